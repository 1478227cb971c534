"""What a job that is left running does to a PostgreSQL session, and what stops it."""

import os
import signal
import subprocess
import time
from concurrent import futures

import psycopg
import pytest
import sqlalchemy
from adbc_driver_postgresql import dbapi

import episql
from tests.helpers import one

CONNECTS = {
    "adbc": dbapi.connect,
    "adbc, autocommit": lambda url: dbapi.connect(url, autocommit=True),
    "psycopg": psycopg.connect,
    "psycopg, autocommit": lambda url: psycopg.connect(url, autocommit=True),
    "sqlalchemy": lambda url: sqlalchemy.create_engine(
        url.replace("postgresql:", "postgresql+psycopg:"), poolclass=sqlalchemy.NullPool
    ).raw_connection(),
}


@pytest.fixture
def watcher(postgres):
    with psycopg.connect(postgres, autocommit=True) as con:
        con.execute("""
            CREATE TABLE IF NOT EXISTS visits AS
            SELECT n % 4 = 0 AS ill, 'เลย' AS "จังหวัด" FROM generate_series(1, 100) AS n;
            CREATE OR REPLACE VIEW slow AS SELECT pg_sleep(600) IS NULL AS ill
        """)
        yield con


@pytest.fixture(params=CONNECTS)
def house(request, postgres):
    con = CONNECTS[request.param](f"{postgres}?application_name=job")
    yield con
    con.close()


def states(watcher):
    query = "SELECT state, wait_event FROM pg_stat_activity WHERE application_name = 'job'"
    return watcher.execute(query).fetchall()


def risk(house, table="visits"):
    return one(episql.proportion(episql.remote(house, table), outcome="ill"))["estimate"]


def test_a_read_leaves_no_transaction_and_no_lock(house, watcher):
    before = {state for state, _ in states(watcher)}  # ADBC before 1.12 is always in one.
    with pytest.raises(episql.RemoteError, match="does not exist"):
        risk(house, "nowhere")
    assert risk(house) == 0.25
    assert {state for state, _ in states(watcher)} <= before
    with watcher.transaction():
        watcher.execute("LOCK visits NOWAIT")


@pytest.mark.parametrize("house", ["adbc", "psycopg", "sqlalchemy"], indirect=True)
def test_the_callers_transaction_outlives_a_read(house, watcher):
    with house.cursor() as cursor:
        cursor.execute("CREATE TEMPORARY TABLE mine AS SELECT true AS ill")
    if not hasattr(house, "adbc_connection"):  # After an error, ADBC runs nothing but a rollback.
        with pytest.raises(episql.RemoteError, match="does not exist"):
            risk(house, "nowhere")
    assert risk(house, "mine") == 1
    house.rollback()  # It was not committed either.
    with pytest.raises(episql.RemoteError, match="does not exist"):
        risk(house, "mine")


@pytest.mark.parametrize("house", ["adbc", "psycopg"], indirect=True)
def test_threads_take_turns(house, watcher):
    with futures.ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda _: risk(house), range(16), timeout=200)) == [0.25] * 16


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_job_and_its_query(number, watcher, postgres):
    url = f"{postgres}?application_name=job"
    with subprocess.Popen(
        ["episql", "proportion", "slow", "--outcome", "ill", "--warehouse", url],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as job:
        try:
            while ("active", "PgSleep") not in states(watcher):
                assert job.poll() is None
                time.sleep(0.05)
            job.send_signal(number)
            message = job.communicate(timeout=60)[1]
        finally:
            job.kill()
    assert (job.returncode, message.strip()) == (128 + number, "Interrupted.")
    assert ("active", "PgSleep") not in states(watcher)


def test_the_query_is_shown_in_utf8_whatever_the_code_page(watcher, postgres):
    job = ["episql", "proportion", "visits", "--outcome", "ill", "--by", "จังหวัด", "--show-query"]
    variables = os.environ | {"PYTHONIOENCODING": "cp1252"}
    shown = subprocess.run([*job, "--warehouse", postgres], capture_output=True, env=variables)
    assert (shown.returncode, '"จังหวัด"' in shown.stdout.decode()) == (0, True)


@pytest.mark.parametrize("password", ['Zq;X9"k', "Zq&X9k", "Zq&X9=k", "Zq=X9k", "Zq%X9k"])
def test_no_part_of_a_password_among_the_settings_is_shown(password, postgres, run):
    status, _, message = run("rate", "visits", "--warehouse", f"{postgres}?password={password}")
    assert (status, "Zq" in message, "X9" in message) == (4, False, False)
