"""A place or a month that a table lacks in only some years. All are made up, and worked by hand."""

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


def by_part(part, per_year, lacking=(), deaths=100):
    cells = [(year, n) for year in YEARS for n in range(1, per_year + 1)]
    return table(f"year, {part}, deaths", *[(*c, deaths) for c in cells if c not in lacking])


JUNE = [(2020, 6)]
NO_JUNE = "events has none in month 6 of 2020, but many before and after"
WITHOUT_JUNE = "NOT (year = 2020 AND month = 6)"
#: A hundred deaths add 1 to the rate of the three years.
LIVES = table("year, population", *[(year, 1e7 / 3) for year in YEARS])
DAYS = table(
    "date_of_death",
    *[
        (date(row["year"], row["month"], 1 + n % 28),)
        for row in by_part("month", 12, JUNE).to_pylist()
        for n in range(100)
    ],
)
CENTURY = [(place, year) for place in DEATHS for year in range(1930, 2021)]

HOLES = {
    "a month that is missing": case(rate, by_part("month", 12, JUNE), LIVES, [35], NO_JUNE),
    "in records with dates": case(rate, DAYS, LIVES, [35], NO_JUNE),
    "is noted on its year": case(
        rate, by_part("month", 12, JUNE), LIVES, [36, 33, 36], [None, NO_JUNE, None], by="year"
    ),
    "beside one census": case(
        rate, by_part("month", 12, JUNE), LIVES.slice(1, 1), [35], NO_JUNE, years=3
    ),
    "an empty match settles it": case(rate, by_part("month", 12, JUNE), LIVES, [35], match=[]),
    "two weeks, across a new year": case(
        rate,
        by_part("week", 52, [(2019, 52), (2020, 1)]),
        LIVES,
        [154],
        "week 52 of 2019 and 1 more",
    ),
    "a quarter": case(rate, by_part("quarter", 4, [(2020, 2)]), LIVES, [11], "quarter 2 of 2020"),
    "a month with none of a few events": case(rate, by_part("month", 12, JUNE, 2), LIVES, [0.7]),
    "dates that are stamped on each quarter": case(
        rate,
        table("date, deaths", *[(date(y, m, 15), 100) for y in YEARS for m in (2, 5, 8, 11)]),
        LIVES,
        [12],
    ),
    "a month that where drops": case(
        rate, by_part("month", 12), LIVES, [35], NO_JUNE, "some of a year", where=WITHOUT_JUNE
    ),
    "however few its events": case(
        rate, by_part("month", 12, deaths=2), LIVES, [0.7], None, "some of a", where=WITHOUT_JUNE
    ),
    "a whole year that where drops": case(
        rate, by_part("month", 12), LIVES, [36], where="year <> 2020"
    ),
    "an unknown month that where drops": case(
        rate, by_part("month", 12), LIVES, [36], where="NOT (year = 2020 AND month = 99)"
    ),
    "a place that lacks one year of ninety": case(
        rate,
        table("region, year, deaths", *[(*c, 100) for c in CENTURY if c != ("south", 1940)]),
        table("region, year, population", *[(*cell, 10000) for cell in CENTURY]),
        [1000 * 272 / 273],
        "events lacks the 'region' 'south' in 1940",
    ),
}
