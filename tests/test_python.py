"""The Python layer: kinds of input, connections, `where` and threads."""

import concurrent.futures
import hashlib

import duckdb
import pyarrow as pa
import pyarrow.csv
import pyarrow.dataset
import pyarrow.parquet
import pytest

import episql
from episql import EpiSQLError
from tests.helpers import one, table

DEATHS = table("year, cause, age", (2020, "x", 3), (2020, "y", 70), (2021, "x", 70))
PEOPLE = table("year, age, population", (2020, 0, 100), (2021, 0, 400))


def parts(folder):
    paths = [folder / "it's 1.parquet", folder / "it's 2.parquet"]
    pyarrow.parquet.write_table(DEATHS[:1], paths[0])
    pyarrow.parquet.write_table(DEATHS[1:], paths[1])
    return paths


def csv_file(folder):
    pyarrow.csv.write_csv(DEATHS, folder / "deaths.csv")
    return folder / "deaths.csv"


def polars_frame(folder):
    import polars

    return polars.from_arrow(DEATHS)


INPUTS = {
    "path": csv_file,
    "text path": lambda folder: str(csv_file(folder)),
    "list": parts,
    "glob": lambda folder: str(parts(folder)[0].with_name("*.parquet")),
    "dataset": lambda folder: pyarrow.dataset.dataset(parts(folder)),
    "reader": lambda folder: DEATHS.to_reader(max_chunksize=1),
    "pandas": lambda folder: DEATHS.to_pandas(),
    "pandas index": lambda folder: DEATHS.to_pandas().set_index("year"),
    "polars": polars_frame,
    "lazy polars": lambda folder: polars_frame(folder).lazy(),
    "relation": lambda folder: duckdb.connect().from_arrow(DEATHS),
}


@pytest.mark.parametrize("kind", INPUTS)
@pytest.mark.sweep
def test_every_kind_of_input(kind, tmp_path):
    rates = episql.rate(INPUTS[kind](tmp_path), PEOPLE, by="year", per=100)
    assert rates["estimate"].to_pylist() == [2, 0.25]


def test_a_stream_may_hold_both_events_and_denominators():
    counts = table("age, deaths, population", (0, 1, 10), (50, 3, 10))
    reader = counts.to_reader()
    assert one(episql.smr(reader, reference=reader))["expected"] == 4


def test_tables_and_relations_of_the_users_connection():
    con = duckdb.connect()
    con.register("arrow", DEATHS)
    con.execute('CREATE SCHEMA s; CREATE TABLE s."My deaths" AS FROM arrow')
    for source in ('s."My deaths"', con.sql("FROM arrow")):
        assert one(episql.rate(source, PEOPLE, con=con))["events"] == 3
    assert con.sql("SELECT view_name FROM duckdb_views() WHERE NOT internal").fetchall() == [
        ("arrow",)
    ]


def test_a_connection_describes_its_macros(con):
    query = "SELECT comment FROM duckdb_functions() WHERE function_name = 'epi_smr'"
    assert con.sql(query).fetchall()[0][0].startswith("Standardized mortality")


def test_macros_come_back_after_a_rollback():
    con = duckdb.connect()
    con.begin()
    episql.standards(con=con)
    con.rollback()
    assert episql.standards(con=con).num_rows == 28


def test_only_persistent_writes_to_a_database_file(tmp_path):
    path = tmp_path / "registry.duckdb"
    with duckdb.connect(path) as con:
        con.execute("CREATE TABLE counts AS SELECT 2 AS deaths, 100 AS population")
    query = "SELECT estimate FROM epi_rate('counts')"
    before = hashlib.sha256(path.read_bytes()).digest()
    with duckdb.connect(path, read_only=True) as con:
        assert episql.register(con).sql(query).fetchall() == [(2000,)]
    episql.connect(path).close()
    assert hashlib.sha256(path.read_bytes()).digest() == before
    episql.register(duckdb.connect(path), persistent=True).close()
    with duckdb.connect(path, read_only=True) as con:
        assert con.sql(query).fetchall() == [(2000,)]


def test_each_part_of_where_filters_the_inputs_that_have_its_columns():
    row = one(
        episql.rate(DEATHS, PEOPLE, where="(YEAR BETWEEN 2019 AND 2020 AND cause = 'x') -- why")
    )
    assert (row["events"], row["population"]) == (1, 100)


@pytest.mark.parametrize(
    "where, message",
    [
        ("yaer = 2020", "no input has all of its columns \\(yaer\\)"),
        ("cause = x", "single quotes"),
        ("year = 2020; DROP TABLE t", "not a condition"),
        ("year = = 2", "cannot be read"),
    ],
)
def test_a_bad_where_is_refused(where, message):
    with pytest.raises(EpiSQLError, match=message):
        episql.rate(DEATHS, PEOPLE, where=where)


@pytest.mark.parametrize(
    "source, message",
    [
        ("nowhere.csv", "nowhere.csv"),
        ("nowhere", "neither a file nor a table"),
        (5, "cannot be a int"),
    ],
)
def test_a_bad_input_is_refused(source, message):
    with pytest.raises(episql.InputError, match=message):
        episql.rate(source, PEOPLE)


def test_a_list_for_one_column_is_refused():
    with pytest.raises(episql.EpiSQLError, match="area takes the name of one column"):
        episql.smooth(pa.table({"observed": [1]}), area=["region", "year"])


def test_a_misspelt_standard_lists_the_built_in_ones():
    with pytest.raises(EpiSQLError, match="standard.*'who2000'.*who_2000_2025"):
        episql.standardized_rate(DEATHS, PEOPLE, standard="who2000")


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.sweep
def test_calls_from_several_threads(shared):
    con = duckdb.connect() if shared else None

    def events(n):
        return one(episql.rate(table("deaths, population", (n, 10)), con=con))["events"]

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        assert list(pool.map(events, range(6))) == list(range(6))


def test_where_filters_a_reference_that_is_given_by_name():
    con = duckdb.connect()
    con.register("rates", table("year, age, rate", (2020, 0, 0.01), (2021, 0, 0.5)))
    row = one(episql.smr(DEATHS, PEOPLE, reference="rates", where="year = 2020", con=con))
    assert row["expected"] == 1


def test_a_where_that_cuts_ages_or_matches_nothing_is_warned_of():
    with pytest.warns(episql.EpiSQLWarning) as caught:
        episql.standardized_rate(DEATHS, PEOPLE, by="year", where="age < 100 AND year = 1999")
    assert ["age_to" in str(warning.message) for warning in caught] == [True, False]
    assert "is empty" in str(caught[1].message)


def test_where_may_call_a_macro_that_the_measure_does_not_need():
    rows = table("deaths, population", (1, 100), (30, 100))
    with duckdb.connect() as bare:
        result = episql.rate(rows, per=100, where="epi_ratio(deaths, population) > 0.1", con=bare)
    assert one(result)["estimate"] == 30


def test_a_call_works_after_an_internal_error_of_duckdb():
    """Text that is not UTF-8, which Arrow does not check, makes DuckDB give up its database."""
    broken = pa.array([b"S\xe3o"]).view(pa.string())
    with pytest.raises(episql.EpiSQLError, match="INTERNAL"):
        episql.proportion(
            pa.table({"a": broken, "ill": [1]}), outcome="ill", where="lower(a) = 'x'"
        )
    assert episql.proportion(pa.table({"ill": [1, 0]}), outcome="ill")["total"].to_pylist() == [2]
