"""The forms that the three tables may take, and what is said of those that are wrong."""

import warnings

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import episql
from tests.completeness.populations import registry, tables
from tests.helpers import keyed, one
from tests.remote.cases import assert_same

pytestmark = pytest.mark.filterwarnings("ignore::episql.EpiSQLWarning")
DECADE = {"years_apart": 10, "years": 10}
FIVES = "least(age // 5 * 5, 85)"
LABELS = f"if(age >= 85, '85+', concat({FIVES}, '-', {FIVES} + 4))"


@pytest.fixture(scope="module")
def sql():
    """Runs a query on `base`, a right registry by single years, and `records`, its deaths."""
    base = pa.table({name: values.round() for name, values in registry(size=4e5).items()})
    with duckdb.connect() as con:
        con.from_arrow(base).create("base")
        con.execute("""
            CREATE TABLE records AS
            SELECT age, DATE '2000-07-01' + (37 * place % 3652)::INTEGER AS date_of_death,
                if(place % 2 = 0, 'female', 'male') AS sex
            FROM (
                SELECT age, row_number() OVER (ORDER BY age) AS place
                FROM (SELECT age, unnest(range(deaths::INTEGER)) FROM base)
            )
        """)
        yield lambda query: con.sql(query).to_arrow_table()


def three(
    sql, deaths="age, deaths FROM base", first="age, first AS population FROM base", second=None
):
    second = second or first.replace("first", "second")
    return [sql(f"SELECT {query}") for query in (deaths, first, second)]


def by_sex(sql, first_year, second_year):
    """Both censuses, with a year and a sex."""
    sexes = "FROM base, unnest(['female', 'male']) AS _(sex)"
    return [
        sql(f"SELECT {year} AS year, sex, age, {name} / 2 AS population {sexes}")
        for name, year in (("first", first_year), ("second", second_year))
    ]


def test_records_counts_single_years_bounds_and_labels_agree(sql):
    options = DECADE | {"method": "adjusted_extinct_generations", "open_expectancy": 6}
    counts = episql.completeness(*three(sql), open_age=85, **options)
    labelled = f"{LABELS} AS band, first AS population FROM base"
    labelled += " UNION ALL SELECT 'Total', sum(first) FROM base"
    bounds = f"{FIVES} AS band, sum(second) AS population FROM base GROUP BY ALL"
    mixed = three(sql, "* FROM records", labelled, bounds)
    banded = three(sql, f"{FIVES} AS age, deaths FROM base")
    for found in (
        episql.completeness(*mixed, population_age="band", **options),
        episql.completeness(*banded, **options),
    ):
        assert_same(found, counts)
    assert (one(counts)["open_age"], one(counts)["note"]) == (85, None)


def spoilt(**changes):
    """A right registry in which each named column is changed by a function of it and the ages."""
    found = registry()
    return found | {name: change(found[name], found["age"]) for name, change in changes.items()}


def test_the_faults_and_doubts_of_each_group():
    right = registry()
    cases = {
        "right": right,
        "missing for children": spoilt(deaths=lambda n, age: np.where(age == 3, np.nan, n)),
        "count of deaths is missing at ages 70-74": spoilt(
            deaths=lambda n, age: np.where(age == 71, np.nan, n)
        ),
        "second_census is missing at ages 85+": spoilt(
            second=lambda n, age: np.where(age == 90, np.nan, n)
        ),
        "count of migrants is missing": spoilt(migrants=lambda n, _: n * np.nan),
        "or a missing count, at ages 20-24": spoilt(
            first=lambda n, age: np.where(age == 22, np.nan, n)
        ),
        "first_census has nobody at ages 40-44": spoilt(first=lambda n, age: n * (age // 5 != 8)),
        "no deaths from age 25": spoilt(deaths=lambda n, _: n * 0),
        "no fit": spoilt(second=lambda n, age: n * np.exp(age**2 / 3000)),
        "only in deaths and first_census": right,
        "poor fit": spoilt(second=lambda n, age: n * np.where(age // 5 % 2, 0.8, 1.2)),
        "more deaths than the censuses allow": registry(registered=1.2),
        "under 2,000 deaths": registry(size=2e4),
        "look swapped": right | {"first": right["second"], "second": right["first"]},
        "far from 1": registry(coverage=(0.7, 1)),
        "same figures": right | {"second": right["first"]},
        "no deaths at ages 85+": spoilt(deaths=lambda n, age: n * (age < 85)),
        "first_census lacks some of the ages in 35-39": right,
        "denominators look repeated": right,
        "of deaths is of unknown age": right
        | {"age": np.where(right["age"] == 0, 999, right["age"])},
    }
    deaths, first, second = (duckdb.from_arrow(each) for each in tables(cases))
    first = first.filter("""NOT ("case" LIKE '%lacks%' AND age = 37)""")
    first = first.union(first.filter(""""case" LIKE '%repeated'"""))
    second = second.filter(""""case" NOT LIKE 'only in%'""")
    given = [each.to_arrow_table() for each in (deaths, first, second)]
    result = episql.completeness(*given, by="case", open_age=85, migrants="migrants", **DECADE)
    rows = list(keyed(result, "case").items())
    rows.sort(key=lambda entry: list(cases).index(entry[0]))
    assert len(rows) == len(cases)
    for _, row in rows[:2]:
        assert (row["estimate"], row["note"]) == (pytest.approx(0.7, abs=0.01), None)
    for place, (case, row) in enumerate(rows[2:], 2):
        assert case in (row["note"] or "")
        assert (row["estimate"] is None) == (place < 10), case


def test_unknown_ages_are_spread_in_all_three_tables(sql):
    def ageless(source, name, share):
        known = f"age, {source} * {1 - share} AS {name} FROM base"
        return f"{known} UNION ALL SELECT NULL, {share} * sum({source}) FROM base"

    parts = [
        ("deaths", "deaths", 0.2),
        ("first", "population", 0.1),
        ("second", "population", 0.05),
    ]
    given = three(sql, *(ageless(*part) for part in parts))
    row = one(episql.completeness(*given, unknown_age="spread", **DECADE))
    whole = one(episql.completeness(*three(sql), **DECADE))
    assert row["unknown_age"] > 0
    for name in ("deaths", "census_ratio", "estimate"):
        assert row[name] == pytest.approx(whole[name], rel=1e-12)


@pytest.fixture
def house():
    with duckdb.connect() as con:
        yield con


def test_doubts_about_whole_tables_are_the_same_from_a_warehouse(sql, house):
    deaths = sql("""
        SELECT age, year(date_of_death) + 4 AS year, month(date_of_death) AS month, sex,
            count(*) AS deaths
        FROM records WHERE sex = 'female' GROUP BY ALL
    """)
    house.from_arrow(deaths).create("deaths")
    censuses = by_sex(sql, 2000, 2010)
    local, remote = (
        episql.completeness(each, *censuses, years_apart=8, years=11)
        for each in (deaths, episql.remote(house, "deaths"))
    )
    assert_same(remote, local)
    for part in (
        "deaths covers 2004-2014, about 10 years, but years is 11",
        "the censuses are of 2000 and 2010, but years_apart is 8",
        "not centred between the censuses",
        "'male' in the column 'sex' is 50% of first_census and is not in deaths",
    ):
        assert part in one(local)["note"]


def test_a_named_period_in_a_warehouse_and_censuses_in_the_wrong_order(sql, house):
    house.from_arrow(sql("SELECT age, date_of_death AS fell FROM records")).create("deaths")
    deaths, censuses = episql.remote(house, "deaths"), by_sex(sql, 2553, 2000)
    note = one(episql.completeness(deaths, *censuses, years_apart=10, period="fell"))["note"]
    assert "deaths covers 2000-2010, about 10 years, but years is 1" in note
    assert "first_census is of 2553 and second_census of 2000: swap them" in note


def test_a_census_of_several_years_a_total_and_an_unnamed_count(sql):
    first = "age, year, first AS population FROM base, range(2000, 2002) AS _(year)"
    second = """age, area, second * share AS population
        FROM base, (VALUES ('north', 0.4), ('south', 0.6), ('nation', 1)) AS _(area, share)"""
    given = three(sql, "age, deaths AS number_of_deaths FROM base", first, second)
    note = one(episql.completeness(*given, **DECADE))["note"]
    assert "first_census holds 2 years, 2000-2001" in note
    assert "'nation' in the column 'area' of second_census equals the others together" in note
    assert "'number_of_deaths' may hold counts" in note


def test_where_picks_the_years_of_the_deaths_and_the_people_of_all_three(sql):
    deaths = sql("SELECT age, sex, year(date_of_death) AS year FROM records")
    where = "year BETWEEN 2001 AND 2009 AND sex = 'female'"
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        given = (deaths, *by_sex(sql, 2000, 2010))
        row = one(episql.completeness(*given, years_apart=10, years=9, where=where))
    assert row["estimate"] == pytest.approx(0.7, abs=0.02)
    with pytest.raises(episql.EpiSQLError, match="everyone above each age"):
        episql.completeness(*given, where="age < 80", **DECADE)
    with pytest.warns(episql.EpiSQLWarning, match="cannot filter first_census or second_census"):
        episql.completeness(deaths, *three(sql)[1:], where="sex = 'male'", **DECADE)


@pytest.mark.parametrize(
    ("deaths", "first", "options", "message"),
    [
        (
            "age // 10 * 10",
            "age",
            {},
            r"'20' \(20-29\) of deaths does not lie within one five-year",
        ),
        (
            "age",
            "least(age, 75)",
            {"open_age": 85},
            "of first_census .* Set open_age to 75 or less",
        ),
        ("age", f"nullif({LABELS}, '85+')", {}, "'80-84'.* of first_census is its last"),
        ("age", "greatest(age, 25)", {}, "first_census starts at age 25"),
        ("'old'", "age", {}, "The age column of deaths holds 'old'"),
        ("age", "age", {"by": "side"}, "No group of by is in all three tables"),
        ("age", "age", {"years_apart": None}, "years_apart is needed"),
        ("age", "age", {"method": "extinct_generations"}, "needs open_expectancy"),
        ("age", "age", {"age_to": 59}, "age_to must be a multiple of 5"),
    ],
)
@pytest.mark.sweep
def test_refusals(sql, deaths, first, options, message):
    given = three(
        sql,
        f"{deaths} AS age, 'a' AS side, deaths FROM base",
        f"{first} AS age, 'b' AS side, first AS population FROM base",
    )
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.completeness(*given, **DECADE | options)
