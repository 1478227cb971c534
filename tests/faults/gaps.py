"""A place that one table lacks in only some years. All are made up, with rates worked by hand."""

from datetime import date

from episql import daly, rate, smr
from tests.faults.cases import case
from tests.helpers import table

YEARS = (2019, 2020, 2021)
#: Each place has a rate of 1,000 in each year.
DEATHS = {"east": 150, "north": 250, "south": 200}
GAP = ("south", 2021)


def places(name, times, lacking=None, era=0):
    cells = [(place, year) for place in DEATHS for year in YEARS if (place, year) != lacking]
    return table(
        f"region, year, age, {name}",
        *[(place, year + era, "0+", DEATHS[place] * times) for place, year in cells],
    )


EVENTS, STOPPED = places("deaths", 1), places("deaths", 1, GAP)
PEOPLE, UNCOUNTED = places("population", 100), places("population", 100, GAP)
RECORDS = table(
    "region, date_of_death",
    *[
        (row["region"], date(row["year"], 1 + n % 12, 1 + n % 28))
        for row in STOPPED.to_pylist()
        for n in range(row["deaths"])
    ],
)
SOUTH = "events lacks the 'region' 'south' in 2021, though population has it"
THIS = "events lacks this 'region' in 2021"
EIGHT_NINTHS = [8000 / 9]

GAPS = {
    "a place that stopped reporting": case(rate, STOPPED, PEOPLE, EIGHT_NINTHS, SOUTH),
    "in records with dates": case(rate, RECORDS, PEOPLE, EIGHT_NINTHS, SOUTH),
    "beside people of another era": case(
        rate, STOPPED, places("population", 100, era=543), EIGHT_NINTHS, SOUTH
    ),
    "beside one census": case(
        rate, STOPPED, PEOPLE.take([0, 3, 6]).drop_columns("year"), EIGHT_NINTHS, SOUTH, years=3
    ),
    "is noted on its year": case(
        rate, STOPPED, PEOPLE, [1000, 1000, 2000 / 3], [None, None, SOUTH], by="year"
    ),
    "or on its place": case(
        rate, STOPPED, PEOPLE, [1000, 1000, 2000 / 3], [None, None, THIS], by="region"
    ),
    "or on the one row of both": case(
        rate, STOPPED, PEOPLE, [1000] * 8 + [0], [None] * 8 + [THIS], by=["region", "year"]
    ),
    "or on every row that is pooled with it": case(
        smr, STOPPED, PEOPLE, [9 / 8, 9 / 8, 3 / 4], SOUTH, by="region"
    ),
    "which matching the places does not mend": case(
        rate, STOPPED, PEOPLE, EIGHT_NINTHS, SOUTH, match=["region", "year"]
    ),
    "but a filter does": case(
        rate, STOPPED, PEOPLE, [1000], where="NOT (region = 'south' AND year = 2021)"
    ),
    "and an empty match settles": case(rate, STOPPED, PEOPLE, EIGHT_NINTHS, match=[]),
    "a place with no population in one year": case(
        rate, EVENTS, UNCOUNTED, [1125], "population lacks the 'region' 'south' in 2021"
    ),
    "whose own row says so once": case(
        rate,
        EVENTS,
        UNCOUNTED,
        [1000] * 8 + [None],
        [None] * 8 + ["^events with no population$"],
        by=["region", "year"],
    ),
    "a place that both lack in that year": case(rate, STOPPED, UNCOUNTED, [1000]),
    "a gap in the cases of a DALY": case(
        daly,
        places("deaths", 0),
        PEOPLE,
        [800],
        "cases lacks the 'region' 'south' in 2021",
        cases=places("cases", 1, GAP).append_column("disability_weight", [[0.5] * 8]),
    ),
    "a year with none of a few events": case(rate, places("deaths", 0.02, GAP), PEOPLE, [160 / 9]),
    "a cause that one place lacks in one year": case(
        rate,
        EVENTS.append_column("cause", [["malaria"] * 8 + ["stroke"]]),
        PEOPLE,
        EIGHT_NINTHS,
        where="cause = 'malaria'",
    ),
    "figures that are provisional in other years": case(
        rate,
        EVENTS.append_column("status", [["final", "final", "provisional"] * 3]),
        PEOPLE.append_column("status", [["final", "provisional", "provisional"] * 3]),
        [1000],
    ),
}
