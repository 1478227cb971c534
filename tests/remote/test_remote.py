"""Remote inputs with no server: a second DuckDB and SQLite stand as the warehouse."""

import contextlib
import inspect
import itertools
import re
import sqlite3
import string

import duckdb
import pytest
import sqlglot

import episql
from episql import library
from episql.calls import MEASURES, filters
from episql.calls.arguments import Kind, arguments_of
from episql.remote import column_types, conditions, drivers, plans, queries, requests
from episql.remote.columns import COLLATIONS
from episql.remote.errors import hidden, reported
from tests.helpers import keyed, one, table
from tests.remote import cases, differences


@pytest.fixture
def house():
    with duckdb.connect() as con:
        yield con


@pytest.fixture
def upload(house):
    numbers = itertools.count()

    def upload(rows, **options):
        house.from_arrow(rows).create(name := f"t{next(numbers) or ''}")
        return episql.remote(house, f"main.{name}", **options)

    return upload


@pytest.mark.parametrize("name", MEASURES)
def test_every_input_of_every_measure_has_a_remote_case(name):
    given = {
        argument
        for title, values in cases.CALLS.items()
        for argument, value in values.items()
        if title.split(":")[0] == name and isinstance(value, cases.Table)
    }
    assert {a.name for a in arguments_of(MEASURES[name]) if a.kind is Kind.SOURCE} <= given


def test_a_remote_call_may_be_the_first_on_a_connection(upload):
    source = upload(table("sex", ("f",), ("f",), ("m",)))
    with duckdb.connect() as bare:
        result = episql.rate(source, table("population", (1000,)), per=1000, con=bare)
    assert one(result)["estimate"] == 3


class TestDifferences(differences.OnEveryEngine):
    pass


def test_every_word_that_the_macros_take_for_a_total_is_moved(upload, con):
    words = [*(row[2] for row in library.seed_rows("age_words")[1:]), *string.ascii_letters]
    rows = table("age, sex, deaths", *[(word, word, 1) for word in words])
    is_marked = "concat(_epi_total_mark(age), _epi_total_mark(sex)) <> ''"
    marked = con.sql(f"SELECT sex FROM rows WHERE {is_marked}").fetchall()
    source = upload(rows)
    (query,) = episql.remote_queries(episql.rate, source).values()
    assert ("total",) in marked
    assert set(source.con.sql(query).select("sex").fetchall()) == {*marked, (None,)}


def test_a_group_of_more_rows_than_are_repeated_at_once(house):
    house.execute("CREATE TABLE t AS SELECT 2 AS deaths, range = 0 AS ill FROM range(250001)")
    row = one(episql.proportion(episql.remote(house, "t"), outcome="ill"))
    assert (row["events"], row["total"]) == (1, 250001)


def test_records_are_counted_in_the_warehouse_beside_a_local_input(upload):
    deaths, people = cases.registry()["deaths"], cases.registry()["population"]
    options = {"by": "sex", "where": "year = 2020 AND population > 0"}
    source = upload(deaths)
    (query,) = episql.remote_queries(episql.rate, source, people, **options).values()
    answer = source.con.sql(query)
    assert [name for name in answer.columns if not name.startswith("_epi_")] == ["sex", "Year"]
    assert len(answer) == 2 + 4  # The sexes, and the regions that the population has too.
    cases.assert_same(
        episql.rate(source, people, **options), episql.rate(deaths, people, **options)
    )


def test_a_misspelt_key_is_refused_before_the_scan(upload):
    with pytest.raises(episql.EpiSQLError, match="by names the column 'nmae', which no input has"):
        episql.remote_queries(episql.rate, upload(differences.PEOPLE), by=["age", "nmae"])


def test_a_column_that_was_left_behind_is_never_read_as_missing(upload, monkeypatch):
    monkeypatch.setattr(plans, "plan", lambda *_: plans.Plan((), rows_matter=False))
    with pytest.raises(episql.EpiSQLError, match="'ill', which was left in the warehouse"):
        episql.proportion(upload(differences.PEOPLE.drop_columns("n")), outcome="ill")


def test_sqlite_with_a_collation_that_ignores_case():
    with contextlib.closing(sqlite3.connect(":memory:")) as con:
        con.execute("CREATE TABLE t (area TEXT COLLATE NOCASE, ill, count)")
        rows = [("a", 1, 2), ("a", 1, 2), ("A", 0, 3), ("b", 1, "Suppressed"), ("B", 1, 1)]
        con.executemany("INSERT INTO t VALUES (?, ?, ?)", rows)
        source = episql.remote(con, "t")
        result = episql.proportion(source, outcome="ill", by="area", where="area <> 'B'")
    totals = {area: row["total"] for area, row in keyed(result, "area").items()}
    assert totals == {"a": 4, "A": 3, "b": None}


@pytest.mark.parametrize("dialect", COLLATIONS)
@pytest.mark.sweep
def test_one_select_is_written_in_each_dialect(dialect, upload, monkeypatch):
    rows = cases.registry()["counts"]
    source = upload(rows, dialect=dialect, age_bands={"age": [0, 65]})
    monkeypatch.setattr(queries, "for_columns", lambda _: "FROM t LIMIT 0")
    (query,) = episql.remote_queries(episql.smr, source, where="sex = 'x''; --'").values()
    (statement,) = sqlglot.parse(query, dialect=dialect)
    assert isinstance(statement, sqlglot.exp.Query)
    assert "x'; --" in [value.name for value in statement.find_all(sqlglot.exp.Literal)]
    assert all(column.this.quoted for column in statement.find_all(sqlglot.exp.Column))


def test_trino_is_given_dates_and_not_text():
    """Its driver names the types. It would refuse text, and round a plain TIMESTAMP to 3 digits."""
    types = {"born": "date", "seen": "timestamp(6)", "sex": "char(6)"}
    fields = [column_types.of_code(name, code, "trino", None) for name, code in types.items()]
    parts = filters.split("born >= '2020-01-31' AND seen < '2020-01-31T10:00' AND sex = 'male'")
    assert [conditions.translated(part, fields, "trino").sql("trino") for part in parts] == [
        "\"born\" >= CAST('2020-01-31' AS DATE)",
        "\"seen\" < CAST('2020-01-31 10:00:00' AS TIMESTAMP(6))",
        "RTRIM(CAST(\"sex\" AS VARCHAR)) = 'male'",
    ]


@pytest.mark.parametrize(
    ("where", "reason"),
    [
        ("age // 2 = 3", "not among the expressions"),
        ("age::INTEGER = 3", "not among the expressions"),
        ("pg_sleep(age) IS NULL", "not among the expressions"),
        ("epi_ratio(age, 2) > 1", "not among the expressions"),
        ("age IN (SELECT 1)", "not among the expressions"),
        ("name ~ 'a'", "not among the expressions"),
        ("1 / age > 0", "division by 0"),
        ("name = 7", "7 is a number where text is needed"),
        ("age < '6.5'", "is text where a number is needed"),
        ("born > '01/02/2003'", "is text where a date is needed"),
        ("born + 1 > DATE '2000-01-01'", "born is a date where a number is needed"),
        ("name LIKE 'a\\b'", "no backslash"),
        ("lower(name) = 'é'", "outside ASCII"),
        ("substr(name, -1) = 'a'", "above 0"),
    ],
)
def test_a_condition_that_might_change_its_meaning_is_refused(where, reason, upload):
    with pytest.raises(episql.EpiSQLError, match=f"cannot be sent to duckdb.*{reason}"):
        episql.remote_queries(episql.rate, upload(differences.PEOPLE), where=where)


@pytest.mark.parametrize("name", ["t; DROP TABLE t", "t WHERE false", "range(3)", "(FROM t)", ""])
def test_only_the_name_of_a_table_is_taken(name, house):
    with pytest.raises(episql.InputError, match="is not the name of a table"):
        episql.rate(episql.remote(house, name))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dialect": "postgress"}, "dialect cannot be 'postgress'"),
        ({"round_up": {"age": 0}}, "step for 'age'"),
        ({"round_up": {"ages": 1}}, "round_up names the column 'ages'"),
        ({"round_down": {"name": 1}}, "needs numbers"),
        ({"round_down": {"age": 1}, "round_up": {"AGE": 1}}, "twice"),
        ({"age_bands": {"age": [15, 65]}}, "rise from 0"),
    ],
)
def test_bad_options(options, message, upload):
    with pytest.raises(episql.InputError, match=message):
        episql.remote_queries(episql.rate, upload(differences.PEOPLE, **options))


def test_what_is_not_a_connection_is_refused_without_being_shown():
    with pytest.raises(episql.InputError, match="not a str") as error:
        episql.remote("postgresql://ana:hunter2@127.0.0.1/db", "t")
    assert "hunter2" not in str(error.value)


def test_a_missing_table_and_a_closed_connection(house):
    with pytest.raises(episql.RemoteError, match="could not read nowhere.*does not exist"):
        episql.rate(episql.remote(house, "nowhere"))
    house.close()
    with pytest.raises(episql.WarehouseUnreachable):
        episql.rate(episql.remote(house, "nowhere"))


@pytest.mark.parametrize(
    "text",
    [
        "postgresql://ana:hunter2@127.0.0.1/db failed",
        "postgresql://ana:a@b/hunter2@127.0.0.1/db",
        "postgresql://127.0.0.1/db?sslpassword=hunter2&user=ana",
        "host=127.0.0.1 password='a hunter2' user=ana",
    ],
)
def test_passwords_are_hidden(text):
    assert "hunter2" not in hidden(text)
    assert "127.0.0.1" in hidden(text)


@pytest.mark.parametrize("cause, is_lost", [("", True), (".\n: java.lang.Error: refused", False)])
def test_a_call_that_java_does_not_answer_is_a_lost_connection(cause, is_lost):
    with pytest.raises(episql.RemoteError) as raised, reported("deaths"):
        raise RuntimeError(f"An error occurred while calling o85.getResult{cause}")
    assert isinstance(raised.value, episql.WarehouseUnreachable) == is_lost


def test_a_request_can_be_made_from_the_names_of_local_columns(upload):
    source = upload(table("sex, year", ("f", 2019), ("f", 2020), ("m", 2020)))
    given = inspect.signature(episql.proportion).bind(source, outcome="sex")
    given.apply_defaults()
    parts = filters.split("year = 2020")
    (request,) = requests.prepare(episql.proportion, given.arguments, parts, {}).values()
    assert sorted(source.con.sql(request.query).fetchall()) == [("f", 1), ("m", 1)]
    assert queries.for_rows(source, request.fields, request.plan, parts) == request.query


def test_a_glance_moves_years_and_sums_but_no_other_value(upload, monkeypatch):
    rows = [(2018 + n % 2, f"name {n}", 7001 + 3 * n) for n in range(20)]
    source = upload(table("Jahr, Vorname, Einkommen", *rows))
    answers, fetch = [], drivers.fetch
    monkeypatch.setattr(drivers, "fetch", lambda *a: answers.append(fetch(*a)) or answers[-1])
    result = episql.rate(source, table("population", (1000,)))
    assert "looks like the years 2018-2019" in one(result)["note"]
    assert [answer.num_rows for answer in answers] == [1, 1, 1, 2]
    assert not re.search(r"name \d|\b70\d\d", str([answer.to_pylist() for answer in answers]))


def test_sqlite_has_no_types_but_its_counts_and_years_are_seen():
    with contextlib.closing(sqlite3.connect(":memory:")) as con:
        con.execute("CREATE TABLE t (Jahr, Ort, Anzahl)")
        rows = [(year, place, 7 + year % 2) for year in (2019, 2020) for place in "abc"]
        con.executemany("INSERT INTO t VALUES (?, ?, ?)", rows)
        result = episql.rate(episql.remote(con, "t"), table("population", (1000,)))
    assert re.search("'Anzahl' may hold counts.*'Jahr' of events", one(result)["note"])
