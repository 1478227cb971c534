"""A misspelt name of something built in, in plain SQL."""

import contextlib

import duckdb
import pytest

import episql
from tests.helpers import table

DATA = "d (age, deaths, population, cause) AS (VALUES (0, 2, 1000, 'I21'), (50, 8, 1000, 'I21'))"
WEIGHTS = "(SELECT unnest([0, 50]) AS age, unnest([3, 1]) AS weight)"


def rate(name, ctes=""):
    call = f"epi_standardized_rate('d', standard := '{name}')"
    return f"WITH {DATA}{ctes} SELECT round(estimate), note FROM {call}"


@pytest.mark.parametrize("name", ["who2000", "segy", "europe_2031", "who_2000", "WHO 2000-2025"])
@pytest.mark.sweep
def test_a_standard(con, name):
    with pytest.raises(duckdb.Error, match=f"standard is '{name}', which is not built.*segi_1960"):
        con.execute(rate(name)).fetchall()


@pytest.mark.parametrize(
    ("call", "listed"),
    [
        ("epi_causes('d', cause_list := 'nchs113')", "nchs_113"),
        ("epi_yll('d', life_table := 'gbd2010')", "gbd_2010"),
    ],
)
def test_other_names(con, call, listed):
    with pytest.raises(duckdb.Error, match=f"The built-in ones are: .*{listed}"):
        con.execute(f"WITH {DATA} FROM {call}")


@pytest.mark.parametrize("kind", ["TABLE", "VIEW", "TEMP TABLE"])
@pytest.mark.sweep
def test_a_table_of_such_a_name_works(con, kind):
    con.execute(f"CREATE {kind} who_2000 AS {WEIGHTS}")
    assert con.execute(rate("who_2000")).fetchall() == [(350, None)]
    assert con.sql(rate("who_2000")).fetchall() == [(350, None)]


def test_a_relation_gives_the_same_message(con):
    with pytest.raises(duckdb.Error, match="standard is 'who_2000', which is not built"):
        con.sql(rate("who_2000")).fetchall()


def test_a_cte_works_even_in_a_view_or_a_macro(con):
    query = rate("us_2010", f", US_2010 AS {WEIGHTS}")
    con.execute(f"CREATE VIEW v AS {query}")
    con.execute(f"CREATE MACRO m() AS TABLE {query}")
    for statement in (query, "FROM v", "FROM m()"):
        assert con.execute(statement).fetchall() == [(350, None)]
        assert con.sql(statement).fetchall() == [(350, None)]


def test_a_python_variable_or_a_registered_table_works(con):
    who_2000 = table("age, weight", (0, 3), (50, 1))
    assert con.execute(rate("who_2000")).fetchall() == [(350, None)]
    con.register("us_2010", who_2000)
    assert con.sql(rate("us_2010")).fetchall() == [(350, None)]


def test_a_relation_works_after_a_failed_query():
    with episql.connect() as con:
        con.execute(f"CREATE TABLE who_2000 AS {WEIGHTS}")
        for earlier in ("SELEC", "FROM nowhere", "SELECT error('x')", "FROM range(10)"):
            with contextlib.suppress(duckdb.Error):
                con.execute(earlier).fetchall()
            assert con.sql(rate("who_2000")).fetchall() == [(350, None)]
