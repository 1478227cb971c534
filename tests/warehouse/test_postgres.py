"""PostgreSQL through ADBC, through psycopg and from the command line."""

import csv
import datetime
import decimal
import io
import os
import uuid

import psycopg
import pyarrow as pa
import pyarrow.parquet
import pytest
from adbc_driver_postgresql import dbapi

import episql
from tests.helpers import keyed, one
from tests.remote import cases, differences
from tests.reports.pages import assert_remote_report_agrees

DEATHS, PEOPLE = '"Registry".deaths', '"Registry".Population'


@pytest.fixture(params=[dbapi.connect, psycopg.connect], ids=["adbc", "psycopg"])
def house(request, postgres):
    con = request.param(postgres)
    yield con
    con.close()


@pytest.fixture
def create(postgres):
    """Run statements in which {t} is a new name, and give that name."""

    def create(statements):
        name = f"t{uuid.uuid4().hex}"
        with psycopg.connect(postgres) as con:
            con.execute(statements.format(t=name))
        return name

    return create


@pytest.fixture
def upload(postgres, house):
    def upload(rows, **options):
        name = f"t{uuid.uuid4().hex}"
        with dbapi.connect(postgres, autocommit=True) as con, con.cursor() as cursor:
            cursor.adbc_ingest(name, rows)
        return episql.remote(house, name, **options)

    return upload


@pytest.mark.parametrize("title", cases.CALLS)
def test_every_measure_agrees(title, house):
    cases.assert_call_agrees(title, lambda name: episql.remote(house, f'"Registry".{name}'))


class TestDifferences(differences.OnEveryEngine):
    pass


def test_times_with_a_zone_and_single_precision(upload, house):
    with house.cursor() as cursor:
        cursor.execute("SET TIME ZONE 'Asia/Tehran'")
    differences.assert_moments_and_singles_agree(upload)


def test_collations_enums_and_odd_numerics(create, house):
    name = create("""
        CREATE COLLATION {t} (provider = icu, locale = 'und-u-ks-level1', deterministic = false);
        CREATE TYPE {t}_sex AS ENUM ('m', 'f');
        CREATE TABLE {t} (area text COLLATE {t}, sex {t}_sex, ill bool, count numeric, more json);
        INSERT INTO {t} VALUES ('a', 'f', true, 1), ('A', 'f', true, 2), ('á', 'f', true, 4),
            ('b', 'f', true, 'NaN'), ('a', 'm', true, 8)
    """)
    result = episql.proportion(
        episql.remote(house, name), outcome="ill", by="area", where="sex < 'g' AND area <> 'á'"
    )
    totals = {area: row["total"] for area, row in keyed(result, "area").items()}
    assert totals == {"a": 1, "A": 2, "b": None}


def test_keys_keep_their_types(house):
    source = episql.remote(house, DEATHS)
    row = episql.ypll(source, by=["died", "share"], where="personid = 1").to_pylist()[0]
    assert (type(row["died"]), type(row["Share"])) == (datetime.date, decimal.Decimal)


def test_nothing_is_written_and_no_transaction_is_left_open(postgres):
    with psycopg.connect(postgres, options="-c default_transaction_read_only=on") as con:
        result = episql.rate(episql.remote(con, DEATHS), cases.registry()["population"])
        assert one(result)["events"] == cases.registry()["deaths"].num_rows
        with pytest.raises(episql.RemoteError, match='"nowhere" does not exist'):
            episql.rate(episql.remote(con, "nowhere"))
        assert con.info.transaction_status == psycopg.pq.TransactionStatus.IDLE


def test_an_open_transaction_is_left_open(postgres):
    with psycopg.connect(postgres, row_factory=psycopg.rows.dict_row) as con:
        con.execute("CREATE TEMPORARY TABLE mine AS SELECT true AS ill")
        assert one(episql.proportion(episql.remote(con, "mine"), outcome="ill"))["estimate"] == 1
        assert con.execute("SELECT ill FROM mine").fetchall() == [{"ill": True}]


@pytest.fixture
def failing(create):
    """A view whose connection ends after many of its rows have been sent."""
    return create("""
        CREATE VIEW {t} AS
        SELECT i AS year, 1.5 AS estimate, 1 AS se, 20 AS events, true AS ill
        FROM generate_series(1, 200000) AS i
        WHERE CASE WHEN i = 150000 THEN pg_terminate_backend(pg_backend_pid()) ELSE true END
    """)


def test_a_connection_lost_in_mid_query(failing, house):
    with pytest.raises(episql.WarehouseUnreachable, match="lost while reading .* nothing was"):
        episql.suppress(episql.remote(house, failing), min_events=10)


def test_a_lost_connection_leaves_the_old_output(failing, postgres, run, tmp_path):
    path = tmp_path / "risks.csv"
    path.write_text("old")
    job = ["proportion", failing, "--outcome", "ill", "--warehouse", postgres]
    status, text, message = run(*job, "-o", path)
    assert (status, text, path.read_text()) == (4, "", "old")
    assert list(tmp_path.iterdir()) == [path]
    assert "connection was lost" in message
    assert os.environ["PGPASSWORD"] not in message


def test_tables_and_files_mix_on_the_command_line(postgres, run, tmp_path):
    tables, path = cases.registry(), tmp_path / "people.parquet"
    pa.parquet.write_table(tables["population"], path)
    job = ["standardized-rate", DEATHS, path, "--by", "sex", "--warehouse", postgres]
    status, text, _ = run(*job, "--standard", '"Registry".standard', "--where", "year = 2020")
    local = episql.standardized_rate(
        tables["deaths"], path, by="sex", standard=tables["standard"], where="year = 2020"
    )
    assert status == 0
    estimates = [float(row["estimate"]) for row in csv.DictReader(io.StringIO(text))]
    assert estimates == pytest.approx(local["estimate"].to_pylist(), rel=1e-9)


def test_the_query_is_shown_and_not_run(failing, postgres, run):
    job = ["standardized-rate", failing, PEOPLE, "--standard", "europe_2013", "--by", "year"]
    status, text, _ = run(*job, "--warehouse", postgres, "--show-query")
    assert status == 0
    assert [line for line in text.splitlines() if "--" in line] == ["-- events", "-- population"]
    assert "estimate" not in text


@pytest.mark.parametrize("password", ["hunter2", "hunter2%zz", "hunter2%40x"])
def test_a_wrong_password_is_not_shown(password, postgres, run):
    url = postgres.replace(os.environ["PGPASSWORD"], password)
    status, text, message = run("rate", DEATHS, PEOPLE, "--warehouse", url)
    assert (status, text) == (4, "")
    assert "Cannot connect to postgresql://analyst:***@" in message
    assert "hunter2" not in message


def test_a_report_is_that_of_the_same_tables_at_home(upload):
    assert_remote_report_agrees(upload)
