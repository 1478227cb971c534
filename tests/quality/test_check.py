import numpy as np
import pyarrow as pa
import pytest

import episql
from tests.helpers import keyed, one, table

BANDS = [f"{age}-{age + 4}" for age in range(0, 85, 5)] + ["85+"]
KEYS = [(year, region) for year in (2020, 2021) for region in ("north", "south", "west")]
PEOPLE = [
    (year, region, band, 5000 + 31 * place + 7 * key)
    for key, (year, region) in enumerate(KEYS)
    for place, band in enumerate(BANDS)
]
DEATHS = [(year, region, band, 3) for year, region, band, _ in PEOPLE]


def people(rows=PEOPLE):
    return table("year, region, age, population", *rows)


def deaths(rows=DEATHS):
    return table("Year, Region, age, deaths", *rows)


def records(ages):
    keys = [KEYS[place % len(KEYS)] for place in range(len(ages))]
    year, region = zip(*keys, strict=True)
    return pa.table({"year": year, "region": region, "age": ages, "id": range(len(ages))})


def findings(*tables, **options):
    """{(code, source): (severity, rows, example)}"""
    rows = keyed(episql.check(*tables, **options), "code", "source")
    return {key: (row["severity"], row["rows"], row["example"]) for key, row in rows.items()}


def natural_ages(size):
    return np.random.default_rng(3).triangular(0, 80, 105, size).astype(int)


@pytest.mark.parametrize("size", [40, 20000])
def test_clean_records_have_no_findings(size):
    assert findings(records(natural_ages(size)), people()) == {}


def test_clean_counts_have_no_findings_in_two_tables_or_one():
    text_years = people([(str(year), *rest) for year, *rest in PEOPLE])
    assert findings(deaths(), text_years) == {}
    assert findings(deaths().append_column("population", people()["population"])) == {}


def test_keys_and_years_in_one_table_only():
    rows = [(y, r.replace("west", "West"), a, n) for y, r, a, n in DEATHS if y == 2020]
    assert findings(deaths(rows), people()) == {
        ("key_only_in_events", "events"): ("error", 18, "region 'West'"),
        ("key_only_in_population", "population"): ("warning", 36, "region 'west'"),
        ("period_without_events", "population"): ("warning", 54, "year '2021'"),
        ("events_without_population", "events"): (
            "error",
            18,
            "; ".join(f"region 'West', year '2020', age '{a}'" for a in sorted(BANDS)[:5])
            + "; and 13 more",
        ),
    }
    assert set(findings(deaths(rows), people(), by="year")) == {
        ("period_without_events", "population")
    }


def test_a_code_that_lost_its_leading_zero():
    found = findings(table("area", ("012345",)), table("area, population", (12345, 9)), age=None)
    assert found["key_only_in_events", "events"] == ("error", 1, "area '012345'")


def test_holes_in_either_table():
    population = [row for row in PEOPLE if row[:3] != (2020, "north", "5-9")]
    population[0] = (2020, "north", "0-4", 0)
    population[1] = (2020, "north", "10-14", 5)
    events = [row for row in DEATHS if row[:2] != (2021, "south")] + [(2020, "north", "10-14", 9)]
    north = "region 'north', year '2020', age"
    assert findings(deaths(events), people(population)) == {
        ("events_without_population", "events"): ("error", 2, f"{north} '0-4'; {north} '5-9'"),
        ("incomplete_population", "population"): ("warning", None, f"{north} 5-9"),
        ("more_events_than_people", "events"): (
            "warning",
            2,
            f"12 events among 5 at {north} '10-14'",
        ),
        ("group_without_events", "events"): ("warning", 18, "region 'south', year '2021'"),
    }


def test_bad_figures_and_labels_are_reported_not_raised():
    events = table(
        "age, deaths",
        *[("0-4", "-2"), ("0-4", "x"), ("20+", "Suppressed"), ("0-9", "1"), ("old", "1")],
        *[("-1", "1"), ("427", "1"), ("unknown", "1"), (None, "1"), ("Total", "9")],
    )
    population = table(
        "age, population",
        *[("0-4", "100"), ("5-9", "-5"), ("15-19", None), ("20+", "1,000"), ("NS", None)],
    )
    assert findings(events, population) == {
        ("negative_count", "events"): ("error", 1, "'-2' at age '0-4'"),
        ("unreadable_count", "events"): ("error", 1, "'x' at age '0-4'"),
        ("missing_count", "events"): ("warning", 1, "'Suppressed' at age '20+'"),
        ("negative_denominator", "population"): ("error", 1, "'-5' at age '5-9'"),
        ("unreadable_denominator", "population"): ("error", 1, "'1,000' at age '20+'"),
        ("missing_denominator", "population"): ("warning", 1, "NULL at age '15-19'"),
        ("unreadable_age", "events"): ("error", 1, "'old'"),
        ("gap_in_bands", "population"): ("error", 1, "'5-9'"),
        ("overlapping_bands", "events"): ("error", 2, "'0-4'"),
        ("negative_age", "events"): ("error", 1, "'-1'"),
        ("impossible_age", "events"): ("warning", 1, "'427'"),
        ("unknown_age", "events"): ("warning", 2, "'unknown'; NULL"),
        ("unknown_age", "population"): ("info", 1, "'NS'"),
        ("total_rows", "events"): ("warning", 1, "'Total'"),
        ("coarse_bands", "events"): ("info", 1, "0-9"),
    }


def test_rows_that_would_count_twice():
    nation = [
        (year, "Thailand", band, sum(n for y, _, b, n in PEOPLE if (y, b) == (year, band)))
        for year in (2020, 2021)
        for band in BANDS
    ]
    found = findings(deaths([*DEATHS, (2020, "รวม", "0-4", 9)]), people(PEOPLE + nation), by="year")
    assert found == {
        ("total_rows", "events"): ("error", 1, "Region"),
        ("unlabelled_total", "population"): ("warning", 36, "region 'Thailand'"),
    }
    assert findings(deaths(), people([*PEOPLE, (2021, "west", "85+", 1)])) == {
        ("duplicate_population", "population"): (
            "error",
            2,
            "region 'west', year '2021', age '85+'",
        )
    }


def test_denominators_repeated_for_each_cause():
    twice = pa.concat_tables(
        people().append_column("cause", [[cause] * len(PEOPLE)]) for cause in ("C", "I")
    )
    found = findings(deaths(), twice)
    assert found.pop(("repeated_denominators", "population"))[:2] == ("warning", 216)
    assert found == {("unmatched_column", "population"): ("info", None, "cause")}


def test_one_table_is_checked_row_by_row():
    data = table("place, age, deaths, population", ("a", 0, 2, 0), ("b", 0, 2, 50))
    assert findings(data) == {
        ("events_without_population", "events"): ("error", 1, "place 'a', age '0'")
    }


def test_grouped_ages_that_look_coarser_than_the_populations():
    found = findings(records([0, 15, 45, 65, 65] * 6), people())
    assert found == {("coarse_ages", "events"): ("warning", 30, "0, 15, 45, 65")}
    assert findings(records(natural_ages(3000) // 5 * 5), people()) == {}


def test_digit_preference_is_whipples_index():
    ages = [age for age in range(90) for _ in range(60 if age % 5 == 0 else 30)]
    # Each run of five ages has 60 of its 180 on a 0 or a 5, and 500 / 3 is 167.
    assert findings(records(ages), people()) == {
        ("digit_preference", "events"): ("warning", 480, "Whipple's index 167, where 100 is none")
    }
    assert findings(records(list(range(60, 90)) * 200), people()) == {}


@pytest.mark.parametrize(("top", "severity"), [(80, "warning"), (90, "info")])
def test_top_coded_ages_matter_under_older_bands(top, severity):
    ages = np.minimum(natural_ages(5000), top)
    found = findings(records(ages), people())
    assert list(found) == [("top_coded_age", "events")]
    assert found["top_coded_age", "events"][:2] == (severity, (ages == top).sum())


def test_columns_that_are_missing_or_doubtful():
    assert findings(deaths().rename_columns({"deaths": "Freq"}), people()) == {
        ("unused_count_column", "events"): ("warning", None, "Freq")
    }
    assert findings(deaths().rename_columns({"deaths": "Freq"}), people(), count="freq") == {}
    assert findings(table("deaths, cases", (1, 2)), table("age, pop", (0, 9))) == {
        ("missing_column", "events"): ("error", None, "age"),
        ("several_count_columns", "events"): ("error", None, "deaths, cases"),
        ("no_denominators", "population"): ("error", None, "population"),
        ("unmatched_column", "population"): ("info", None, "pop"),
    }


def test_empty_tables_and_events_alone():
    assert set(findings(deaths().slice(0, 0), people().slice(0, 0))) == {
        ("empty_table", "events"),
        ("empty_table", "population"),
    }
    assert one(episql.check(deaths()))["severity"] == "info"


def test_a_misspelt_argument_is_raised():
    with pytest.raises(episql.EpiSQLError, match="by names the column 'regio'"):
        episql.check(deaths(), people(), by="regio")


def test_any_names_in_sql(con):
    con.execute("""
        CREATE TABLE cells AS SELECT 1 AS "it's ""x\""", 2 AS source, 'k' AS key,
            3 AS label, 4 AS parts, 0 AS age;
        CREATE TABLE ages AS SELECT * REPLACE (9 AS source), 10 AS population FROM cells
    """)
    found = con.sql(
        "SELECT example FROM epi_check('cells', 'ages') WHERE code = 'key_only_in_events'"
    )
    assert found.fetchall() == [("source '2'",)]


@pytest.mark.parametrize(("unknown", "severities"), [(3, ["info"]), (30, ["error", "error"])])
def test_a_few_deaths_of_unknown_sex_are_no_error(unknown, severities):
    deaths = table("sex, deaths", ("f", 400), ("m", 500), (None, unknown))
    people = table("sex, population", ("f", 9000), ("m", 8000))
    assert episql.check(deaths, people, age=None)["severity"].to_pylist() == severities
