"""A report counts its records once, and gets from those counts what the records would give."""

import contextlib
import sqlite3

import pytest

import episql
from episql.demo import write_registry
from episql.reports.registry import Registry
from tests.helpers import keyed
from tests.remote.cases import assert_same
from tests.reports.pages import computed

pytestmark = pytest.mark.slow

N_DEATHS = 30_000
#: The deaths, the population and the options of registries with a fault or an oddity each.
REGISTRIES = {
    "part of the last year, and odd records": (
        """
        SELECT * REPLACE (
            if(age = 77, 999, age) AS age, if(age = 66, 'C61', cause) AS cause,
            if(age = 55, NULL, sex) AS sex
        )
        FROM records WHERE date_of_death < '2023-08-20'
        """,
        "FROM people",
        {"by": "region"},
    ),
    "only dates, and a region that did not report": (
        "SELECT * EXCLUDE (year) FROM records WHERE region <> 'Capital' AND year < 2022",
        "FROM people",
        {},
    ),
    "one cause, in the regions that both have": (
        "SELECT * EXCLUDE (year) FROM records WHERE region <> 'Capital'",
        "FROM people WHERE year > 2014",
        {"where": "cause LIKE 'C%' AND year < 2023", "match": ["year", "region"], "by": "sex"},
    ),
    "dates as text, and a filter on them": (
        "SELECT * EXCLUDE (year) REPLACE (date_of_death::VARCHAR AS date_of_death) FROM records",
        "FROM people",
        {"where": "date_of_death >= '2014-07-01'", "by": ["year", "region"]},
    ),
    "Buddhist years and months, under a rule": (
        """
        SELECT year + 543 AS ปี, month(date_of_death) AS month, region, sex, age, cause
        FROM records WHERE date_of_death < '2023-10-01' AND (region <> 'Islands' OR age = 20)
        """,
        "SELECT * EXCLUDE (year), year + 543 AS ปี FROM people",
        {"by": "region", "suppress": "wonder"},
    ),
    "a region named like a total": (
        "SELECT * REPLACE (replace(region, 'Coast', 'All') AS region) FROM records",
        "SELECT * EXCLUDE (region) FROM people WHERE year = 2020",
        {"by": "region", "years": 10},
    ),
    "no population": ("FROM records", None, {"by": "region", "suppress": "nchs_2023"}),
    "waves that are no years": (
        "SELECT *, year - 2013 AS wave FROM records",
        "SELECT *, year - 2013 AS wave FROM people",
        {"period": "wave"},
    ),
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_registry(tmp_path_factory.mktemp("registry"), N_DEATHS)


@pytest.fixture
def con(con, files):
    for name, path in zip(("records", "people"), files, strict=True):
        con.execute(f"CREATE TABLE {name} AS FROM query_table(?)", [str(path)])
    return con


@pytest.mark.parametrize("name", REGISTRIES)
def test_each_measure_gives_what_its_sql_gives_on_the_records(con, name):
    deaths, people, options = REGISTRIES[name]
    con.execute(f"CREATE TABLE deaths AS {deaths}")
    con.execute(f"CREATE TABLE population AS {people or 'FROM people'}")
    report = computed("deaths", people and "population", con, **options)
    assert [part.reason for part in report.parts.values() if part.is_fault] == []
    on_cells = [step for step in report.registry._steps.values() if step.shown and step.rows]
    assert len(on_cells) > 3
    for step in on_cells:
        assert_same(step.rows, con.sql(step.script()).to_arrow_table())
    assert ("No trend is claimed" in report.text) == (name.startswith(("part", "dates", "Budd")))


def test_the_registry_is_read_once(con):
    con.execute("CREATE SEQUENCE rows_read")
    con.execute("CREATE VIEW deaths AS FROM records WHERE nextval('rows_read') > 0")
    report = computed("deaths", "people", con, by="region", where="year > 2014")
    assert all(part.table is not None for part in report.parts.values())
    assert con.sql("SELECT currval('rows_read')").fetchall() == [(N_DEATHS,)]


@pytest.mark.parametrize("engine", ["duckdb", "sqlite"])
def test_remote_tables_give_the_report_of_local_ones(con, engine):
    other = con
    if engine == "sqlite":
        other = sqlite3.connect(":memory:")
        for name in ("records", "people"):
            con.sql(f"FROM {name}").df().to_sql(name, other, index=False)
    local = computed("records", "people", con, by="region")
    remote = computed(*(episql.remote(other, n) for n in ("records", "people")), by="region")
    assert remote.text == local.text
    for anchor, part in local.parts.items():
        for theirs, ours in zip(remote.parts[anchor].exhibits, part.exhibits, strict=True):
            assert_same(theirs.table, ours.table)


@pytest.mark.parametrize(
    ("deaths", "doubt"),
    [
        ("SELECT region, sex, count(*) AS qz FROM records GROUP BY ALL", "'qz' may hold counts"),
        ("SELECT region, 2 AS n_deaths FROM records", "'n_deaths' may hold counts"),
        ("SELECT region, year AS qz FROM records", "'qz'.*2014-2023"),
    ],
)
def test_a_column_that_is_not_counted_by_is_still_doubted(con, deaths, doubt):
    con.execute(f"CREATE TABLE deaths AS {deaths}")
    con.execute(
        "CREATE TABLE population AS SELECT region, population FROM people WHERE year = 2020"
    )
    with pytest.warns(episql.EpiSQLWarning, match=doubt):
        episql.report("deaths", "population", con=con)


def test_a_program_runs_its_own_sql_on_the_inputs(con):
    given = {"deaths": "records", "where": "region = 'Coast'", "suppress": "5", "con": con}
    with contextlib.ExitStack() as cleanup:
        registry = Registry(given, con, cleanup)
        steps = {"figures": registry.call("causes")}
        causes, shown = registry.run(steps, registry.published("figures"))
        with registry.holding(causes) as name:
            assert con.sql(f"FROM {name}").fetchall() == con.sql(shown).fetchall()
    tumours = "SELECT count(*) FROM records WHERE region = 'Coast' AND cause LIKE 'C%'"
    assert [(keyed(causes, "label")["Neoplasms"]["events"],)] == con.sql(tumours).fetchall()
