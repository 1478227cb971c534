"""DuckDB and SQLite as the warehouse: what their connections see, and SQLite's lack of types."""

import contextlib
import datetime
import sqlite3
from concurrent import futures

import duckdb
import pytest

import episql
from tests.helpers import keyed, one, table
from tests.remote import generated

pytestmark = pytest.mark.slow

PEOPLE = table("population", (1000,))


@pytest.fixture
def house():
    with duckdb.connect() as con:
        con.execute("CREATE TABLE deaths AS SELECT 'f' AS sex FROM range(2)")
        yield con


@pytest.mark.parametrize(
    "statements",
    [
        "CREATE SCHEMA v2; CREATE TABLE v2.deaths AS {}; USE v2",
        "ATTACH ':memory:' AS v2; CREATE TABLE v2.deaths AS {}; USE v2",
        "CREATE TEMPORARY TABLE deaths AS {}",
        "BEGIN; DELETE FROM deaths; INSERT INTO deaths {}",
    ],
)
def test_duckdb_reads_what_its_connection_reads(statements, house):
    house.execute(statements.format("SELECT 'f' AS sex FROM range(5)"))
    assert one(episql.rate(episql.remote(house, "deaths"), PEOPLE))["events"] == 5
    assert house.sql("SELECT count(*) FROM deaths").fetchall() == [(5,)]


def test_streams_of_that_connection_may_be_inputs_too(house):
    source, people = episql.remote(house, "deaths"), house.sql("SELECT 1000 AS population")
    assert one(episql.rate(source, people))["estimate"] == 200
    assert one(episql.rate(source, people.to_arrow_reader()))["estimate"] == 200
    assert one(episql.rate(house.table("deaths"), people))["estimate"] == 200
    assert one(episql.rate(source, PEOPLE, con=house))["estimate"] == 200


def test_threads_take_turns_on_it(house):
    source = episql.remote(house, "deaths")
    with futures.ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda _: one(episql.rate(source, PEOPLE))["events"], range(4))
    assert list(results) == [2] * 4


def test_threads_that_cross_two_connections_do_not_wait_for_each_other(house):
    with house.cursor() as other:
        pool = futures.ThreadPoolExecutor(2)
        calls = [
            pool.submit(episql.rate, episql.remote(source, "deaths"), PEOPLE, con=con)
            for source, con in [(house, other), (other, house)]
        ]
        assert [one(call.result(120))["events"] for call in calls] == [2, 2]


def test_a_read_that_ends_the_callers_transaction_says_so(house):
    house.execute("CREATE VIEW bad AS SELECT sex::INTEGER AS sex FROM deaths; BEGIN")
    with pytest.raises(episql.RemoteError, match="must be rolled back.*Could not convert"):
        episql.rate(episql.remote(house, "bad"), PEOPLE, by="sex")


def test_generated_conditions_on_duckdb(house):
    rows = generated.table()
    house.from_arrow(rows).create("t")
    generated.assert_conditions_agree(episql.remote(house, "t"), rows, 300, keys=["twice"])


@pytest.fixture
def lite():
    """Make a table of one column `x` of a declared type, and give it as an input."""
    with contextlib.closing(sqlite3.connect(":memory:")) as con:

        def lite(declared, values, **options):
            con.execute(f"CREATE TABLE t (x {declared}, ill DEFAULT 1)")
            con.executemany("INSERT INTO t (x) VALUES (?)", [(value,) for value in values])
            return episql.remote(con, "t", **options)

        lite.con = con
        yield lite


TEXT_AGES = [str(age) for age in range(100)]
DAYS = [f"2020-01-0{1 + n % 3}" for n in range(99)]


@pytest.mark.parametrize(
    ("declared", "values", "where", "rows"),
    [
        ("TEXT", TEXT_AGES, "x < 5", 5),
        ("", TEXT_AGES, "x BETWEEN 8 AND 11 OR x = 50", 5),
        ("TEXT", TEXT_AGES, "x < '2'", 12),
        ("", range(100), "x = '7'", 1),
        ("TEXT", ["0", "1", "1", ""], "x = true", 2),
        ("", ["2020-01-02T10:00:00.0000001"], "x <= '2020-01-02 12:00:00'", 1),
        ("INTEGER", [1, 9, ""], "x > 5", 1),
        ("REAL", [0.5, 3, generated.INFINITY], "x * (-2) + ill < -1", 2),
        ("REAL", [0.5, 3], "x * x - x > 0", 1),
        ("DATE", DAYS, "x >= TIMESTAMP '2020-01-02 00:00:00'", 66),
        ("DATE", DAYS, "x >= '2020-01-02 00:00:00'", 66),
        ("DATE", DAYS, "year(x) = 2020 AND day(x) = 3", 33),
        ("DATE", DAYS, "x >= '2020' AND substr(x, 10) = '3'", 33),
        ("", ["2020-01-02T08:00", "2020-01-02 10:00:00"], "x < '2020-01-02 09:00'", 1),
        ("", ["2020-01-02 00:00:00", "2020-01-02 10:00:00"], "x <= DATE '2020-01-02'", 1),
    ],
)
def test_sqlite_compares_values_by_what_they_are(declared, values, where, rows, lite):
    result = episql.proportion(lite(declared, values), outcome="ill", where=where)
    assert one(result)["total"] == rows


def test_sqlite_with_ages_as_text(lite):
    lite("TEXT", TEXT_AGES)
    lite.con.execute("CREATE VIEW v AS SELECT x AS age, ill FROM t")
    result = episql.proportion(episql.remote(lite.con, "v"), outcome="ill", where="age < 5")
    assert one(result)["total"] == 5
    banded = episql.remote(lite.con, "v", age_bands={"age": [0, 5]})
    bands = keyed(episql.proportion(banded, outcome="ill", by="age"), "age")
    assert {band: row["total"] for band, row in bands.items()} == {"0-4": 5, "5+": 95}


@pytest.mark.parametrize(
    ("values", "where", "reason"),
    [
        ([1, "unknown"], "x > 5", "5 is a number where text is needed"),
        (["02/01/2020"], "year(x) = 2020", "x is text where a date is needed"),
        (["2020-01-02 10:00:00+07"], "x > DATE '2020-01-02'", "a date where text is needed"),
        ([3], "x * 0.1 = 0.3", "no exact decimals"),
        ([2.5], "x % 2 = 0.5", "whole numbers only"),
        ([generated.INFINITY], "x - abs(x) > 0", "x holds an infinity"),
        ([-generated.INFINITY], "(x + 1) * (ill - 1) IS NULL", "x holds an infinity"),
        (["1e999"], "x * 0 = 0", "x holds an infinity"),
        ([0], "x * 1e999 > 1", "1e999 holds an infinity"),
    ],
)
def test_sqlite_refuses_what_it_would_get_wrong(values, where, reason, lite):
    with pytest.raises(episql.EpiSQLError, match=f"cannot be sent to sqlite.*{reason}"):
        episql.proportion(lite("", values), outcome="ill", where=where)


def test_sqlite_with_a_year_that_is_asked_of_its_dates(lite):
    lite("", ["2019-12-31", "2020-01-01", "2020-06-01 10:00"])
    lite.con.execute("CREATE VIEW v AS SELECT x AS date_of_death FROM t")
    people = table("year, population", (2019, 100), (2020, 200))
    day = "date_of_death >= {} '2020-01-01'"
    for where in ("year = 2020", "year(date_of_death) = 2020", day.format(""), day.format("DATE")):
        row = one(episql.rate(episql.remote(lite.con, "v"), people, where=where))
        assert (row["events"], row["population"]) == (2, 200)


def test_sqlite_does_not_round_a_word_to_zero(lite):
    with pytest.raises(episql.InputError, match="round_down needs numbers, but 'x' holds text"):
        episql.proportion(lite("", [1, "unknown"], round_down={"x": 5}), outcome="ill", by="x")


def test_sqlite_in_utf16_is_not_asked_to_sort_text(lite):
    lite.con.execute("PRAGMA encoding = 'UTF-16le'")
    source = lite("TEXT", ["b", "ไทย"])
    assert one(episql.proportion(source, outcome="ill", where="x = 'ไทย'"))["total"] == 1
    with pytest.raises(episql.EpiSQLError, match="UTF-16"):
        episql.proportion(source, outcome="ill", where="x > 'a'")


def test_generated_conditions_on_sqlite(lite):
    """It has no NaN, and one kind of fraction."""
    rows = generated.table(without=["exact", "single", "zoned"], holds=lambda value: value == value)
    stored = [
        [str(value) if isinstance(value, datetime.date) else value for value in row.values()]
        for row in rows.to_pylist()
    ]
    lite.con.execute(f"CREATE TABLE t ({', '.join(rows.column_names)})")
    lite.con.executemany(f"INSERT INTO t VALUES ({', '.join('?' * rows.num_columns)})", stored)
    generated.assert_conditions_agree(
        episql.remote(lite.con, "t"), rows, 300, answered=0.7, keys=["name"]
    )
