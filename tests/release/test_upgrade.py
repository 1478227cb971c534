"""A database that holds the release's macros is upgraded, and its owner's work goes on."""

import re

import duckdb
import pytest

import episql.script
from episql.script import is_current
from tests.release import versions
from tests.release.comparison import table_differences

TABLES = """
CREATE TABLE synthetic AS
SELECT region, age, 1 + (age * age + len(region)) // 300 AS deaths, 9000 - 70 * age AS population
FROM (VALUES ('north'), ('far south')) AS regions(region), range(0, 90, 5) AS ages(age);

CREATE TABLE cohort AS SELECT 1 + n % 7 AS duration, n % 3 > 0 AS event FROM range(30) AS people(n);

CREATE MACRO epi_own(x) AS x + 1;
"""

VIEWS = {
    "rates": "FROM epi_standardized_rate('synthetic', by := ['region'], standard := 'europe_2013')",
    "ratios": "FROM epi_smr('synthetic', NULL, ['region'])",
    "lives": "FROM epi_life_table('synthetic', by := 'region')",
    "losses": "FROM epi_yll('synthetic', by := 'region')",
    "curve": "SELECT *, epi_own(events) AS own FROM epi_kaplan_meier('cohort')",
}


def install(version, database):
    versions.output(version, "-m", "episql", "install", database)


def script(version, database):
    with duckdb.connect(database) as con:
        con.execute(versions.output(version, "-m", "episql", "script"))


def contents(con):
    names = ["synthetic", "cohort", *VIEWS]
    return {name: con.sql(f"FROM {name}").to_arrow_table() for name in names}


@pytest.mark.parametrize("upgrade", [install, script])
@pytest.mark.parametrize("write", [install, script])
def test_tables_are_kept_and_views_give_the_same_figures(write, upgrade, release, tmp_path):
    database = tmp_path / "registry.duckdb"
    write(release, database)
    with duckdb.connect(database) as con:
        con.execute(TABLES)
        for name, query in VIEWS.items():
            con.execute(f"CREATE VIEW {name} AS {query}")
        before = contents(con)
        # Stale whether or not the library has changed, so an upgrade that does nothing fails.
        con.execute("CREATE OR REPLACE MACRO _epi_digest() AS 'stale'")
        con.execute("COMMENT ON MACRO _epi_digest IS 'Internal. [episql]'")
    assert all(before[name]["estimate"].null_count == 0 < len(before[name]) for name in VIEWS)

    upgrade(versions.CHECKOUT, database)

    with duckdb.connect(database, read_only=True) as con:
        assert is_current(con)
        after = contents(con)
    for name in before:
        assert table_differences(before[name], after[name]) == [], name


def test_a_table_and_an_index_that_use_the_macros_come_through(release, tmp_path):
    database = tmp_path / "registry.duckdb"
    install(release, database)
    with duckdb.connect(database) as con:
        con.execute("""
            CREATE TABLE people (age INTEGER, lost AS (epi_ratio(90 - age, 90)));
            INSERT INTO people VALUES (3), (70);
            CREATE TABLE counts AS SELECT 1 AS deaths, 4 AS population;
            CREATE INDEX risks ON counts (epi_ratio(deaths, population));
        """)
        before = con.sql("FROM people, counts ORDER BY age").fetchall()
    try:
        episql.script.install(database)
    except episql.EpiSQLError as refusal:  # As it is if epi_ratio has changed.
        for statements in re.findall(r"(?s)BEGIN;.*?COMMIT;", str(refusal)):
            with duckdb.connect(database) as con:
                con.execute(statements)
            episql.script.install(database)
    with duckdb.connect(database, read_only=True) as con:
        assert is_current(con)
        assert con.sql("FROM people, counts ORDER BY age").fetchall() == before
        assert con.sql("SELECT index_name FROM duckdb_indexes()").fetchall() == [("risks",)]
