"""Columns whose names say nothing of what they hold. All are made up, with rates worked by hand."""

from datetime import date

from episql import daly, proportion, rate, smr, vital_statistics
from tests.faults.cases import Case, case
from tests.helpers import table

YEARS = range(2015, 2020)
CENSUS = table("year, population", (2017, 1000))
DAYS = [date(year, 1 + n, 15) for year in YEARS for n in range(10)]
FIVE = "'{}' of {} looks like the years {}, which were added up".format


def records(column, values):
    return table(f"sex, {column}", *[("fm"[n % 2], value) for n, value in enumerate(values)])


def added_up(column, write, years="2015-2019"):
    events = records(column, map(write, DAYS))
    return case(rate, events, CENSUS, [5000], FIVE(column, "events", years))


JAHR = records("Jahr", [day.year for day in DAYS])
BORN = [date(1925 + n * n % 83, 6, 1) for n in range(50)]

YEARS_OF_ROWS = {
    "records of five years, on one census": added_up("Jahr", lambda day: day.year),
    "as dates": added_up("Sterbedatum", lambda day: day),
    "as text": added_up("Sterbedatum", "{:%d.%m.%Y}".format),
    "as fractions": added_up("Jahr", lambda day: day.year + 0.5),
    "as months": added_up("registration_period", lambda day: int(f"{day:%Y%m}")),
    "in the Buddhist era": added_up("ปีงบ", lambda day: day.year + 543, "2558-2562"),
    "with a code for unknown": added_up("Jahr", lambda day: 9999 if day == DAYS[0] else day.year),
    "until period names them": case(rate, JAHR, CENSUS, [1000], period="Jahr", years=5),
    "or years is given": case(rate, JAHR, CENSUS, [1000], years=5),
    "or where picks one": case(rate, JAHR, CENSUS, [1000], where="Jahr = 2017"),
    "or they are in by": case(rate, JAHR, CENSUS, [1000], by="Jahr"),
    "counts by the date of a week": case(
        rate,
        table("week_ending, deaths", *[(day, 2) for day in DAYS]),
        CENSUS,
        [10000],
        FIVE("week_ending", "events", "2015-2019"),
    ),
    "or by a month with its year": added_up("month", "{:%Y-%m}".format),
    "people of three censuses": case(
        rate,
        table("year, deaths", (2020, 30)),
        table("Jahr, population", (2000, 1000), (2010, 1000), (2020, 1000)),
        [1000],
        FIVE("Jahr", "population", "2000-2020"),
    ),
    **{
        f"people by {name}, whose areas were split": case(
            rate,
            table("year, deaths", (2020, 20)),
            table(
                f"{name}, area, population", (first, "a", 1000), (2020, "a", 400), (2020, "b", 600)
            ),
            [1000],
            FIVE(name, "population", f"{first}-2020"),
        )
        for name, first in [("Time", 2010), ("Jahr", 2019)]
    },
    "counts of fifty years, with more rows in the later ones": case(
        rate,
        table("Jahr, deaths", *[(year, 2) for year in (*range(1971, 2021), *range(2001, 2021))]),
        CENSUS,
        [14000],
        FIVE("Jahr", "events", "1971-2020"),
    ),
    "births of two years": Case(
        vital_statistics,
        {
            "deaths": table("year, age, deaths", (2020, 0, 10)),
            "births": table("Jahr, births", (2019, 1000), (2020, 1000)),
        },
        [5],
        FIVE("Jahr", "births", "2019-2020"),
    ),
    "a reference of two years": case(
        smr,
        table("year, age, deaths", (2020, "0+", 10)),
        table("age, population", ("0+", 1000)),
        [0.5],
        FIVE("Jahr", "reference", "1990-2020"),
        reference=table(
            "Jahr, age, deaths, population", (1990, "0+", 300, 10000), (2020, "0+", 100, 10000)
        ),
    ),
    "the cases of a DALY": case(
        daly,
        table("year, age, deaths", (2017, "0+", 0)),
        CENSUS.append_column("age", [["0+"]]),
        [10],
        FIVE("Jahr", "cases", "2016-2017"),
        cases=table(
            "Jahr, age, cases, disability_weight", (2016, "0+", 10, 0.5), (2017, "0+", 10, 0.5)
        ),
    ),
    "years that both tables have": case(
        rate, JAHR, table("Jahr, population", *[(year, year - 1017) for year in YEARS]), [1000]
    ),
    "a few late entries": case(rate, records("Jahr", [2017] * 47 + [2016] * 3), CENSUS, [5000]),
    "dates of birth": case(rate, records("Geburtsdatum", BORN), CENSUS, [5000]),
    "the days that rows were changed": case(rate, records("updated_at", DAYS), CENSUS, [5000]),
    "weights": case(rate, records("gewicht", [1900, 2500, 3100, 3400, 3900] * 10), CENSUS, [5000]),
    "codes of places": case(rate, records("tambon", [200101, 200201] * 25), CENSUS, [5000]),
}

CELLS = [(sex, area, 3 + n) for sex in "fm" for n, area in enumerate("abc")]
ANZAHL = table("sex, area, Anzahl", *CELLS)
UNITS = table("unit, deaths", ("Number", 40), ("Rate per 100", 4), ("Percent", 1))

FIGURES = {
    "counts": case(rate, ANZAHL, CENSUS, [600], "'Anzahl' may hold counts"),
    "until they are named": case(rate, ANZAHL, CENSUS, [2400], count="Anzahl"),
    "or the rows are records": case(rate, ANZAHL, CENSUS, [600], count=1),
    "counts of people": case(
        proportion,
        table("area, ill, Anzahl", *[(area, sex == "f", n) for sex, area, n in CELLS]),
        None,
        [0.5],
        "'Anzahl' may hold counts",
        outcome="ill",
    ),
    "a measurement of each person": case(
        rate, table("sex, area, bmi", *CELLS, *CELLS), CENSUS, [1200]
    ),
    "the numbers of rows": case(rate, ANZAHL.set_column(2, "Zeile", [range(1, 7)]), CENSUS, [600]),
    "kinds of figure": case(
        rate, UNITS, CENSUS, [4500], "^events holds different kinds of figure in 'unit'[^;]*$"
    ),
    "until one is picked": case(rate, UNITS, CENSUS, [4000], where="unit = 'Number'"),
    "one kind alone": case(rate, UNITS.slice(1, 1), CENSUS, [400]),
}
