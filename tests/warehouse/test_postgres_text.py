"""PostgreSQL in other encodings than UTF-8, and its values that no file has."""

import functools

import duckdb
import psycopg
import pytest
from adbc_driver_postgresql import dbapi

import episql
from tests.helpers import keyed, one, table
from tests.remote import generated
from tests.remote.cases import assert_same

CODECS = {"UTF8": "utf-8", "LATIN1": "latin-1", "WIN874": "cp874", "WIN1256": "cp1256"}
#: A place and a word for all ages that each encoding holds.
WORDS = {
    "LATIN1": ("São Paulo", "Tous âges"),
    "WIN874": ("เชียงใหม่", "รวม"),
    "WIN1256": ("تهران", "جمع"),
    "SQL_ASCII": ("São Paulo", "รวม"),
}


@pytest.fixture(scope="session")
def database(postgres):
    """The URL of a database in an encoding. The one in UTF-8 has Turkish rules of case."""

    @functools.cache
    def database(encoding):
        rules = "LOCALE_PROVIDER icu ICU_LOCALE 'tr'" * (encoding == "UTF8")
        name = f"in_{encoding.lower()}"
        with psycopg.connect(postgres, autocommit=True) as con:
            con.execute(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING '{encoding}' {rules}")
        return f"{postgres.removesuffix('postgres')}{name}"

    return database


@pytest.fixture(params=[dbapi.connect, psycopg.connect], ids=["adbc", "psycopg"])
def stored(request, database):
    """Store rows in such a database, and read them on a connection that asks for no encoding."""

    def stored(encoding, rows, then="SELECT 1"):
        url = f"{database(encoding)}?client_encoding=UTF8"
        with dbapi.connect(url, autocommit=True) as con, con.cursor() as cursor:
            cursor.adbc_ingest("t", rows, mode="replace")
            cursor.executescript(then)
        house = request.param(database(encoding))
        request.addfinalizer(house.close)
        return episql.remote(house, "t")

    return stored


@pytest.mark.parametrize("encoding", CODECS)
def test_generated_conditions(encoding, stored):
    rows = generated.table(CODECS[encoding])
    # ADBC 1.8 cannot write a decimal 0.
    sent = rows.drop_columns("exact").append_column("exact", rows["exact"].cast("string"))
    typing = "ALTER padded TYPE char(8), ALTER exact TYPE numeric(9, 2) USING exact::numeric"
    source = stored(encoding, sent, then=f"ALTER TABLE t {typing}")
    keys = generated.COLUMNS if encoding == "UTF8" else ["name", "padded"]
    generated.assert_conditions_agree(source, rows, 1000, keys=keys)


@pytest.mark.parametrize("encoding", WORDS)
def test_text_is_picked_grouped_and_searched_for_totals(encoding, stored):
    place, total = WORDS[encoding]
    rows = table(
        f"{place[:3]}, age, deaths, population",
        *[(place, "0-9", 3, 50), (place, "10+", 4, 60), ("Rio", "0-9", 1, 20)],
    )
    source = stored(encoding, rows)
    options = {"by": place[:3], "where": f"\"{place[:3]}\" IN ('{place}', '😀')"}
    assert one(episql.rate(source, **options))["events"] == 7
    assert_same(episql.rate(source, by=place[:3]), episql.rate(rows, by=place[:3]))
    with source.con.cursor() as cursor:
        cursor.execute(
            "SELECT current_setting('client_encoding') = current_setting('server_encoding')"
        )
        assert cursor.fetchall() == [(True,)]
    source.con.rollback()
    source.con.close()

    with_total = table("age, deaths, population", ("0-9", 1, 10), ("10+", 2, 30), (total, 3, 40))
    assert_same(episql.rate(stored(encoding, with_total)), episql.rate(with_total))
    assert one(episql.rate(with_total))["events"] == 3


def test_the_command_line_in_a_code_page(stored, database, run):
    stored("LATIN1", table("region, ill", ("São Paulo", 1), ("São Paulo", 0), ("Rio", 1)))
    job = ["proportion", "t", "--outcome", "ill", "--by", "region", "--where", "region > 'S'"]
    status, text, _ = run(*job, "--warehouse", database("LATIN1"))
    assert (status, text.splitlines()[1].split(",")[:3]) == (0, ["São Paulo", "1", "2"])


def test_sql_ascii_cuts_ascii_and_refuses_to_cut_other_text(stored):
    source = stored("SQL_ASCII", table("cause, place, ill", ("C50", "São", 1), ("I21", "Rio", 1)))
    assert one(episql.proportion(source, outcome="ill", where="left(cause, 1) = 'C'"))["total"] == 1
    with pytest.raises(episql.RemoteError, match="cannot count the characters"):
        episql.proportion(source, outcome="ill", where="length(place) = 3")


ENDLESS = """
    SELECT ill, ends::DATE AS ends, ends::TIMESTAMP AS seen, (ends || zone)::TIMESTAMPTZ AS zoned
    FROM (
        VALUES (1, '2020-03-01', ' 10:00:00+07'), (0, '2021-03-01', ' 10:00:00.5+00'),
            (1, 'infinity', ''), (0, 'infinity', ''), (1, '-infinity', ''), (1, NULL, '')
    ) AS given (ill, ends, zone)
"""


@pytest.mark.parametrize(
    "options",
    [
        {"by": ["ends", "seen", "zoned"]},
        {"by": "ends", "where": "year(ends) > 2020 OR month(seen) IS NULL"},
        {"by": "ends", "where": "ends > '2021-01-01' AND seen <> 'infinity'"},
    ],
)
def test_infinite_dates(options, stored):
    source = stored("UTF8", table("a", (1,)), then=f"DROP TABLE t; CREATE TABLE t AS {ENDLESS}")
    local = duckdb.sql(ENDLESS).to_arrow_table()
    results = [episql.proportion(each, outcome="ill", **options) for each in (source, local)]
    as_text = "SELECT COLUMNS(*)::VARCHAR FROM result"
    texts = [duckdb.from_arrow(result).query("result", as_text).fetchall() for result in results]
    assert texts[0] == texts[1] != []


def test_an_infinite_date_of_death_is_treated_as_in_a_file(stored):
    query = f"SELECT ends AS date_of_death FROM ({ENDLESS}) AS endless"
    source = stored("UTF8", table("a", (1,)), then=f"DROP TABLE t; CREATE TABLE t AS {query}")
    people = table("year, population", (2020, 100), (2021, 100))
    local = episql.rate(duckdb.sql(query).to_arrow_table(), people, by="year")
    assert_same(episql.rate(source, people, by="year"), local)
    assert keyed(local, "year")[2020]["events"] == 1


def test_dates_before_our_era_and_types_that_are_read_as_text(stored):
    made = """
        DROP TABLE t;
        CREATE TABLE t AS SELECT 1 AS ill, DATE '0044-03-15 BC' AS day, TIME '10:00' AS clock,
            TIMESTAMP '0044-03-15 10:00 BC' AS seen, INTERVAL '10 days' AS wait
    """
    source = stored("UTF8", table("a", (1,)), then=made)
    result = episql.proportion(
        source, outcome="ill", by=["day", "seen"], where="clock = '10:00:00'"
    )
    texts = duckdb.from_arrow(result).select("day::VARCHAR, seen::VARCHAR").fetchall()
    assert texts == [("0044-03-15 (BC)", "0044-03-15 (BC) 10:00:00")]
    for where in ("clock = '10:00'", "wait > '9 days'"):
        with pytest.raises(episql.EpiSQLError, match="cannot be sent"):
            episql.proportion(source, outcome="ill", where=where)
