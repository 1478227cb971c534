"""Tables that do not cover the same years. Every right value is a division done by hand."""

from datetime import date, datetime, timedelta

from episql import daly, life_table, rate, smr, standardized_rate, vital_statistics
from tests.faults.cases import Case, case
from tests.helpers import table

ALL = "0+"


def yearly(name, figure, years):
    return table(f"year, age, {name}", *[(year, ALL, figure) for year in years])


def seasonal(part, last):
    return table(f"year, {part}, deaths", *[(2020, n, 10) for n in range(1, last + 1)])


def dated(column, write=lambda day: day):
    """Ten deaths in each of 2019 and 2020, of causes A and B in turn."""
    days = [date(year, 1, 10) + timedelta(38 * step) for year in (2019, 2020) for step in range(10)]
    return table(f"{column}, cause", *[(write(day), "AB"[i % 2]) for i, day in enumerate(days)])


DEATHS = yearly("deaths", 10, range(2015, 2020))
LONG = yearly("population", 1000, range(2010, 2024))
UNDATED = table("age, deaths", (ALL, 50))
TIMED = DEATHS.rename_columns(["Time", "age", "deaths"])
MONTHLY = table("year, month, deaths", *[(2019 + n // 12, 1 + n % 12, 10) for n in range(24)])
CENSUS = yearly("population", 1000, [2017])
PEOPLE = table("year, population", (2019, 990), (2020, 1000))
BUDDHIST = table("ปี, population", (2562, 990), (2563, 1000))
DATES = dated("date_of_death")
BOTH_YEARS = [1e6 / 990, 1000]
BOTH_SPANS = "population covers 2010-2023 and events 2015-2019, so only 2015-2019 is used"
FIRST_HALF = table("date_of_death", *[(date(2020, 1, 1) + timedelta(n),) for n in range(182)])
LONG_AGO = yearly("population", 1000, [1990])
BEGUN = table(
    "year, date_of_death",
    *[(day.year, day) for day in (date(2019, 1, 1) + timedelta(n) for n in range(365 + 182))],
)
HALF = [None, "cover only 50% of 2020"]
REFERENCE = table(
    "year, age, deaths, population", (1990, ALL, 3000, 100_000), (2020, ALL, 1001, 100_100)
)

MATCHED = {
    "a population of more years": case(rate, DEATHS, LONG, [1000], BOTH_SPANS),
    "and its standardized rate": case(standardized_rate, DEATHS, LONG, [1000], BOTH_SPANS),
    "and its life table": case(life_table, DEATHS, LONG, [100], BOTH_SPANS),
    "match settles the note": case(rate, DEATHS, LONG, [1000], match="year"),
    "an empty match adds all up": case(rate, DEATHS, LONG, [5e6 / 14000], match=[]),
    "by year, the others have no estimate": case(
        rate,
        yearly("deaths", 10, [2020]),
        yearly("population", 1000, [2019, 2020, 2021]),
        [None, 1000, None],
        ["events covers only 2020", None, "events covers only 2020"],
        by="year",
    ),
    "events so rare that a year has none": case(
        rate, yearly("deaths", 1, [2019]), PEOPLE, [1e5 / 1990]
    ),
    "a year with no events inside the span": case(
        rate,
        yearly("deaths", 30, [2018, 2020]),
        yearly("population", 1000, [2018, 2019, 2020]),
        [2000],
        "no events in 2019, where 20 would be expected",
    ),
    "events of years that the population lacks": case(
        rate,
        DEATHS,
        yearly("population", 1000, [2018, 2019]),
        [1000],
        r"30 of the events left out, in years with no denominator \(2015-2017\)",
    ),
    "no year in common": case(rate, DEATHS, yearly("population", 9, [1990, 1991]), "no year in"),
    "births of more years": Case(
        vital_statistics,
        {
            "deaths": table("year, age, deaths", (2020, 0, 10)),
            "births": table("year, births", *[(year, 1000) for year in (2019, 2020, 2021)]),
        },
        [10],
        "births covers 2019-2021 and deaths 2020",
    ),
    "one census for five years": case(rate, DEATHS, CENSUS, [5000], "give years := 5"),
    "has no life table": case(life_table, DEATHS, CENSUS, [None], "give years := 5"),
    "until years is given": case(life_table, DEATHS, CENSUS, [100], "^the open band", years=5),
    "which multiplies the people": case(rate, DEATHS, CENSUS, [1000], years=5),
    "a population with no year": case(
        rate, DEATHS, table("population", (1000,)), [5000], "has no year: give years := 5"
    ),
    "person-time with no year": case(
        rate, DEATHS, table("person_years", (5000,)), [1000], denominator="person_years"
    ),
    "events with no year": case(
        rate, UNDATED, LONG, [5e6 / 14000], "no year, so it is set against the population of 2010-"
    ),
    "which may be those of every year": case(rate, UNDATED, LONG, [5e6 / 14000], match="year"),
    "or of those that where picks": case(rate, UNDATED, LONG, [1000], where="year > 2018"),
    "or of a period that both tables name": case(
        rate,
        UNDATED.append_column("period", [["late"]]),
        LONG.slice(9).append_column("period", [["late"] * 5]),
        [1000],
        by="period",
    ),
    "but not of one that only the events name": case(
        rate,
        UNDATED.append_column("period", [["late"]]),
        LONG,
        [5e6 / 14000],
        "no year",
        by="period",
    ),
    "infant deaths with no year": Case(
        vital_statistics,
        {"deaths": table("age, deaths", (0, 10)), "births": yearly("births", 1000, [2019, 2020])},
        [5],
        "deaths has no year, so it is set against the births of 2019-2020",
    ),
    "years beside a population of several": case(
        rate, DEATHS, LONG, "years is for a population of one year", years=5
    ),
    "a reference of more years": case(
        smr,
        yearly("deaths", 10, [2020]),
        yearly("population", 1000, [2020]),
        [1],
        "reference covers 1990-2020 and events 2020",
        reference=REFERENCE,
    ),
    "a date gives a year to by": case(rate, DATES, PEOPLE, BOTH_YEARS, by="year"),
    "as does a day-first text": case(
        rate, dated("date_of_death", "{:%d/%m/%Y}".format), PEOPLE, BOTH_YEARS, by="year"
    ),
    "a year under another name": case(
        rate, dated("death_year", lambda day: day.year), PEOPLE, BOTH_YEARS, by="death_year"
    ),
    "a column named by period": case(
        rate, dated("occurred"), PEOPLE, BOTH_YEARS, by="year", period="occurred"
    ),
    "Buddhist years beside Gregorian ones": case(
        rate, yearly("deaths", 10, [2020]), BUDDHIST, [1000], "so only 2563 is used"
    ),
    "a last year that is only begun": case(
        rate, FIRST_HALF, yearly("population", 1000, [2020]), [18200], "give years := 0.5"
    ),
    "and is then given": case(rate, FIRST_HALF, LONG, [36400], years=0.5, match="year"),
    "a year beside its dates": case(rate, BEGUN, PEOPLE, [36500 / 0.99, 18200], HALF, by="year"),
    "which years does not settle": case(rate, BEGUN, PEOPLE, [54.7e6 / 1990], HALF[1], years=1),
    "half the weeks of a year": case(rate, seasonal("week", 26), CENSUS, [26000], "years := 0.5"),
    "half its months": case(rate, seasonal("month", 6), CENSUS, [6000], "years := 0.5"),
    "all its weeks": case(rate, seasonal("week", 53), CENSUS, [53000]),
    "half its quarters": case(rate, seasonal("quarter", 2), CENSUS, [2000], "years := 0.5"),
    "all its quarters": case(rate, seasonal("ไตรมาส", 4), CENSUS, [4000]),
    "the quarters of a town": case(rate, seasonal("quarter", 9).slice(1), CENSUS, [8000]),
    "months say more than quarters": case(
        rate,
        table("year, quarter, month, deaths", *[(2020, 1 + n // 3, 1 + n, 10) for n in range(10)]),
        CENSUS,
        [10000],
        "years := 0.83",
    ),
    "each month of a begun year": case(rate, seasonal("month", 6), CENSUS, [1000], by="month"),
    "months as labels": case(
        rate,
        table("date, deaths", *[(f"2020-0{month}", 10) for month in range(1, 10)]),
        CENSUS,
        [9000],
        "years := 0.75",
    ),
    "the people of every month": case(
        rate,
        yearly("deaths", 10, [2020]),
        table("year, month, population", (2020, 1, 990), (2020, 7, 1010)),
        [500],
        "2 values of 'month' were added up",
    ),
    "or of every quarter": case(
        rate,
        yearly("deaths", 10, [2020]),
        table("year, quarter, population", (2020, "Q1", 990), (2020, "Q3", 1010)),
        [500],
        "2 values of 'quarter' were added up",
    ),
    "or of several dates": case(
        rate,
        yearly("deaths", 10, [2020]),
        table("date, population", ("2020-01", 990), ("2020-07", 1010)),
        [500],
        "several dates in a year",
    ),
    "or of years under an unknown name": case(
        rate,
        yearly("deaths", 10, [2020]),
        PEOPLE.rename_columns(["Time", "population"]),
        [1e6 / 1990],
        "'Time' of population looks like the years 2019-2020",
    ),
    "events of years under an unknown name": case(
        rate, TIMED, CENSUS, [5000], "'Time' of events looks like the years 2015-2019"
    ),
    "until period names it": case(rate, TIMED, CENSUS, [1000], period="Time", years=5),
    "years of birth are no period": case(
        rate, DEATHS.rename_columns(["cohort", "age", "deaths"]), CENSUS, [5000]
    ),
    "nor are codes beside one": case(
        rate, TIMED.append_column("year", [[2017] * 5]), CENSUS, [5000]
    ),
    "years of two digits": case(
        rate, dated("date_of_death", "{:%d/%m/%y}".format), PEOPLE, [2e6 / 1990], "no years in full"
    ),
    "which give by no year": case(
        rate, dated("date_of_death", "{:%d/%m/%y}".format), PEOPLE, "cannot be read", by="year"
    ),
    "a census of long ago": case(rate, DATES.slice(10), LONG_AGO, [1000], "that of 1990, far"),
    "five years of events on three of people": case(
        rate,
        table("year, deaths", ("2015-2019", 50)),
        yearly("population", 1000, range(2014, 2018)),
        [5e6 / 3000],
        "reaches beyond those of population",
    ),
    "undated events, where years are left out": case(
        rate,
        table("year, deaths", (2018, 10), (2019, 10), (2020, 10), (None, 179)),
        PEOPLE,
        [10000],
        "179 of the events have no year",
        match="year",
    ),
    "cases of fewer years than the deaths": case(
        daly,
        table("year, age, deaths", (2019, 60, 0), (2020, 60, 0)),
        PEOPLE,
        [0, 50],
        ["cases covers only 2020", "^population has no ages[^;]*$"],
        cases=table("year, age, cases, disability_weight", (2020, 60, 100, 0.5)),
        by="year",
    ),
    "a misspelt period": case(rate, DATES, PEOPLE, "period names the column 'daet'", period="daet"),
    "a period that holds no years": case(rate, DATES, PEOPLE, "holds no years", period="cause"),
}


def in_2020(events, where, population=PEOPLE, **options):
    return case(rate, events, population, [1000], where=where, **options)


EITHER_CAUSE = "(year = 2020 AND cause = 'A') OR (year = 2020 AND cause = 'B')"
COVID = table("year, cause, deaths", (2019, "A", 50), (2020, "A", 50), (2020, "U07.1", 199))

FILTERED = {
    "year, where events have dates": in_2020(DATES, "year = 2020"),
    "year, where their dates have an unknown name": case(
        rate,
        dated("occurred"),
        PEOPLE,
        [2000],
        "'occurred' of events",
        "period='occurred'",
        where="year = 2020",
    ),
    "which period then gives": case(
        rate, dated("occurred"), PEOPLE, [1000], where="year = 2020", period="occurred"
    ),
    "year, where they have only dates of birth": case(
        rate, dated("date_of_birth"), PEOPLE, [2000], where="year = 2020"
    ),
    "the year of a date": in_2020(DATES, "year(date_of_death) = 2020"),
    "a first date": in_2020(DATES, "date_of_death >= '2020-01-01'"),
    "two moments": in_2020(
        dated("date_of_death", lambda day: datetime(day.year, day.month, day.day, 23)),
        "date_of_death >= '2020-01-01' AND date_of_death < '2021-01-01'",
    ),
    "a date as text": in_2020(dated("date_of_death", str), "date_of_death LIKE '2020%'"),
    "a year that is compared together with its month": case(
        rate,
        MONTHLY,
        PEOPLE,
        [12000],
        "so only 2020 is used",
        where="year * 100 + month >= 202001",
    ),
    "or a date with another that stands in for it": case(
        rate,
        DATES.append_column("registered", DATES["date_of_death"]),
        PEOPLE,
        [1000],
        "so only 2020 is used",
        where="coalesce(date_of_death, registered) >= '2020-01-01'",
    ),
    "an age at death is no period": case(
        rate,
        table("year, born, deaths", (2019, 1950, 50), (2020, 2018, 199)),
        PEOPLE,
        [10000],
        where="year - born < 5",
    ),
    "year, beside dates as text": in_2020(dated("date_of_death", str), "year = 2020"),
    "a date as a number": in_2020(
        dated("date_of_death", lambda day: int(f"{day:%Y%m%d}")), "date_of_death >= 20200101"
    ),
    "a year of another name": in_2020(dated("death_year", lambda d: d.year), "death_year > 2019"),
    "a year inside an OR": in_2020(dated("year", lambda day: day.year), EITHER_CAUSE),
    "the same with dates": in_2020(DATES, EITHER_CAUSE),
    "a Buddhist year, beside dates": in_2020(DATES, "ปี = 2563", BUDDHIST),
    "dates, beside Buddhist years": in_2020(DATES, "year(date_of_death) = 2020", BUDDHIST),
    "Solar Hijri dates": in_2020(
        dated("date_of_death", lambda day: f"{day.year - 621}/{day:%m/%d}"),
        "date_of_death >= '1399/01/01'",
        table("year, population", (1398, 990), (1399, 1000)),
    ),
    "one census stands for the year that is picked": in_2020(
        DATES, "year(date_of_death) = 2020", CENSUS
    ),
    "a Solar Hijri year, beside Gregorian dates": case(
        rate,
        DATES,
        table("year, population", (1398, 990), (1399, 1000)),
        "in Solar Hijri years",
        where="year = 1399",
    ),
    **{
        f"some values of {part}": case(
            rate, seasonal(part, n), CENSUS, [2000], warns="some of a year", where=f"{part} < 3"
        )
        for part, n in [("month", 12), ("death_month", 12), ("quarter", 4)]
    },
    "every known month": case(rate, seasonal("month", 12), CENSUS, [12000], where="month <> 99"),
    **{
        f"{where}, on years of two eras": in_2020(
            yearly("deaths", 10, [2019, 2020]), where, BUDDHIST.rename_columns(PEOPLE.column_names)
        )
        for where in ("year = 2020", "year >= 2020", "year > 2562")
    },
    "two of the years, on one census": case(
        rate, DEATHS, CENSUS, [2000], "years := 2,", where="year IN (2015, 2017)"
    ),
    "part of a year": case(
        rate,
        DATES,
        PEOPLE,
        [500],
        warns="keeps only some days of a year",
        where="date_of_death >= '2020-07-01'",
    ),
    "part of a year that is named too": case(
        rate,
        DATES,
        PEOPLE,
        [500],
        warns="keeps only some days of a year",
        where="year = 2020 AND month(date_of_death) < 7",
    ),
    "a first date before the year that is named": in_2020(
        DATES, "year = 2020 AND date_of_death >= '2019-07-01'"
    ),
    "a fiscal year, by its months": case(
        rate,
        MONTHLY,
        PEOPLE,
        [12e6 / 1990],
        "cover only 50% of 2019",
        where="(year = 2019 AND month > 6) OR (year = 2020 AND month <= 6)",
    ),
    "a cause of one year is set against all": case(
        rate, COVID, PEOPLE, [10000], where="cause = 'U07.1'"
    ),
    "and has a rate of 0 in the others": case(
        rate, COVID, PEOPLE, [0, 19900], where="cause = 'U07.1'", by="year"
    ),
    "no event passes": case(rate, COVID, PEOPLE, [0], "no rows to count", where="cause = 'Z'"),
    "no event at all": case(rate, COVID.slice(0, 0), PEOPLE, [0], "no rows to count"),
}
