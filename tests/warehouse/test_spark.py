"""A local Spark, reading Parquet files."""

import functools
import subprocess
import sys

import pytest

import episql
from tests.helpers import keyed, table
from tests.remote import cases, differences, generated
from tests.reports.pages import assert_remote_report_agrees


@pytest.fixture(scope="module")
def named(spark, to_spark):
    return functools.cache(lambda name: episql.remote(spark, to_spark(cases.registry()[name])))


@pytest.fixture
def upload(spark, to_spark):
    return lambda rows, **options: episql.remote(spark, to_spark(rows), **options)


@pytest.mark.parametrize("title", cases.CALLS)
def test_every_measure_agrees(title, named):
    cases.assert_call_agrees(title, named)


class TestDifferences(differences.OnEveryEngine):
    pass


def test_times_with_a_zone_and_single_precision(upload, spark):
    spark.conf.set("spark.sql.session.timeZone", "Asia/Tehran")
    try:
        differences.assert_moments_and_singles_agree(upload)
    finally:
        spark.conf.unset("spark.sql.session.timeZone")


def test_a_collation_that_ignores_case_and_a_name_with_a_dot_and_a_backtick(spark):
    spark.sql("""
        CREATE TEMPORARY VIEW collated AS
        SELECT area COLLATE UTF8_LCASE AS `a.b``c`, true AS ill, array(1) AS more
        FROM VALUES ('a'), ('a'), ('A'), ('b'), ('B') AS t (area)
    """)
    source = episql.remote(spark, "collated")
    result = episql.proportion(source, outcome="ill", by="a.b`c", where="\"a.b`c\" <> 'B'")
    totals = {area: row["total"] for area, row in keyed(result, "a.b`c").items()}
    assert totals == {"a": 2, "A": 1, "b": 1}


@pytest.mark.parametrize("is_ansi", [True, False])
def test_generated_conditions(is_ansi, spark, to_spark):
    rows, name = generated.table(), f"generated_{is_ansi}"
    saved = spark.table(to_spark(rows))
    listed = ", ".join(f"{column} {kind}" for column, kind in saved.dtypes)
    spark.sql(f"CREATE TABLE {name} ({listed.replace('padded string', 'padded CHAR(8)')})")
    saved.write.insertInto(name)
    spark.conf.set("spark.sql.ansi.enabled", is_ansi)
    try:
        source = episql.remote(spark, name)
        generated.assert_conditions_agree(
            source, rows, 300, keys=generated.COLUMNS if is_ansi else ()
        )
    finally:
        spark.conf.unset("spark.sql.ansi.enabled")


@pytest.mark.parametrize("name", ["padded", "padded_view"])
def test_text_of_a_fixed_width_matches_plain_text(name, spark):
    spark.sql("CREATE TABLE IF NOT EXISTS padded (sex CHAR(6)) USING parquet")
    spark.sql("INSERT OVERWRITE padded VALUES ('male'), ('male'), ('female')")
    spark.sql("CREATE OR REPLACE VIEW padded_view AS SELECT sex FROM padded")
    people = table("sex, population", ("male", 100), ("female", 100))
    rates = keyed(episql.rate(episql.remote(spark, name), people, by="sex", per=100), "sex")
    assert {sex: row["estimate"] for sex, row in rates.items()} == {"male": 2, "female": 1}


def test_text_is_not_taken_for_a_variable(named):
    with pytest.raises(episql.EpiSQLError, match="for a variable"):
        episql.rate(named("deaths"), where="sex = '${spark.app.name}'")


def test_a_missing_table_gives_one_line(spark):
    with pytest.raises(episql.RemoteError, match="`nowhere` cannot be found") as error:
        episql.rate(episql.remote(spark, "nowhere"))
    assert "\n" not in str(error.value)
    assert not isinstance(error.value, episql.WarehouseUnreachable)


LOSING_SPARK = """
import sys, threading, time
import episql
from benchmarks.spark import local_spark

with local_spark(sys.argv[1]) as spark:
    spark.sql('''
        CREATE TEMPORARY VIEW slow AS
        SELECT java_method('java.lang.Thread', 'sleep', 1000L) IS NULL AS ill FROM range(600)
    ''')

    def end_it_once_it_works():
        while not spark.sparkContext.statusTracker().getActiveJobsIds():
            time.sleep(0.1)
        spark.sparkContext._gateway.proc.kill()

    threading.Thread(target=end_it_once_it_works, daemon=True).start()
    try:
        episql.proportion(episql.remote(spark, "slow"), outcome="ill")
    except episql.WarehouseUnreachable as error:
        print(error)
"""


def test_a_session_lost_in_mid_query(tmp_path):
    """In a process of its own, since a Python process cannot outlive its JVM and start another."""
    command = [sys.executable, "-c", LOSING_SPARK, tmp_path]
    finished = subprocess.run(command, capture_output=True, text=True, timeout=280)
    assert "connection was lost while reading slow" in finished.stdout, finished.stderr[-2000:]


def test_a_report_is_that_of_the_same_tables_at_home(upload):
    assert_remote_report_agrees(upload)
