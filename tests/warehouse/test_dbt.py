"""The example project, built by dbt, and the script in DuckDB's own shell."""

import json
import subprocess
from pathlib import Path

import duckdb
import pytest
from dbt.adapters.duckdb.plugins import BasePlugin

import episql
from episql.script import script
from tests.remote.cases import assert_same

PROJECT = Path("examples/dbt")
DATABASE = PROJECT / "mortality.duckdb"


def build(*flags):
    """The status of each model and test."""
    command = ["dbt", "build", "--vars", "{registry: ../..}", *flags]
    finished = subprocess.run(command, cwd=PROJECT, capture_output=True, text=True)
    results = PROJECT / "target/run_results.json"
    assert results.exists(), finished.stdout + finished.stderr
    print(finished.stdout)
    listed = json.loads(results.read_text())["results"]
    return {result["unique_id"].split(".")[2]: result["status"] for result in listed}


def test_the_example_builds_with_the_numbers_that_python_gives(demo):
    statuses = build()
    assert set(statuses.values()) == {"success", "pass"}
    assert statuses["registry_has_no_errors"] == "pass"
    files = "deaths.parquet", "population.csv"
    with duckdb.connect(DATABASE, read_only=True) as con:
        rates = con.sql("FROM regional_rates").to_arrow_table()
        assert_same(rates, episql.standardized_rate(*files, by=["region", "year"]))
        assert con.sql("SELECT sum(events) FROM cause_rates").fetchall() == [(50_000,)]
        lives = con.sql("SELECT estimate FROM life_expectancy ORDER BY region, sex").fetchall()
    expected = episql.life_table(*files, by=["region", "sex"]).to_pylist()
    assert lives == [pytest.approx((r["estimate"],)) for r in expected if r["age_from"] == 0]


def test_a_bad_registry_stops_the_build_and_temporary_macros_are_not_stored(demo):
    profile = PROJECT / "profiles.yml"
    profile.write_text(
        profile.read_text().replace("episql.dbt", "episql.dbt, config: { persistent: 'false' }")
    )
    lines = Path("population.csv").read_text().splitlines()
    Path("population.csv").write_text("\n".join([*lines, lines[1]]))
    statuses = build()
    assert (statuses["registry_has_no_errors"], statuses["cause_rates"]) == ("fail", "skipped")
    with duckdb.connect(DATABASE) as con, pytest.raises(duckdb.CatalogException):
        con.sql("SELECT epi_version()")


@pytest.mark.parametrize(("setting", "stored"), [(False, 0), ("False", 0), ("no", 0), ("true", 1)])
def test_persistent_may_be_text(setting, stored):
    plugin = BasePlugin.create("episql.dbt", config={"persistent": setting})
    with duckdb.connect() as con:
        plugin.configure_connection(con)
        assert len(con.sql("FROM duckdb_functions() WHERE function_name = 'epi_version'")) == stored


def test_persistent_is_not_guessed():
    with pytest.raises(episql.EpiSQLError, match="persistent cannot be 'flase'"):
        BasePlugin.create("episql.dbt", config={"persistent": "flase"})


def test_a_shell_that_runs_on_after_an_error_keeps_the_users_macro(tmp_path):
    path = tmp_path / "mine.duckdb"
    with duckdb.connect(path) as con:
        con.execute("CREATE MACRO epi_rate(x) AS 2 * x")
    shell = subprocess.run(["duckdb", path], input=script().encode(), capture_output=True)
    assert b"of its own named epi_rate" in shell.stderr
    with duckdb.connect(path) as con:
        ours = "SELECT count(*) FROM duckdb_functions() WHERE NOT internal"
        assert con.sql(f"SELECT epi_rate(2), ({ours})").fetchall() == [(4, 1)]


def test_a_read_only_database_gets_temporary_macros(tmp_path):
    duckdb.connect(tmp_path / "shared.duckdb").close()
    plugin = BasePlugin.create("episql.dbt")
    with duckdb.connect(tmp_path / "shared.duckdb", read_only=True) as con, con.cursor() as cursor:
        plugin.configure_connection(con)
        plugin.configure_cursor(cursor)
        assert cursor.sql("SELECT epi_ratio(1, 4)").fetchall() == [(0.25,)]


@pytest.mark.parametrize(
    ("flags", "opening"), [([], ["shell.duckdb"]), (["--temporary"], ["-readonly", "shell.duckdb"])]
)
def test_the_script_runs_in_the_duckdb_shell(flags, opening, demo):
    duckdb.connect("shell.duckdb").close()
    script = subprocess.run(["episql", "script", *flags], capture_output=True, check=True).stdout
    query = """
        SELECT estimate, epi_version() AS version
        FROM epi_standardized_rate('deaths.parquet', 'population.csv');
    """
    command = ["duckdb", "-bail", "-json", *opening]
    shell = subprocess.run(command, input=script + query.encode(), capture_output=True)
    assert (shell.returncode, shell.stderr) == (0, b"")
    expected = episql.standardized_rate("deaths.parquet", "population.csv")["estimate"][0].as_py()
    assert json.loads(shell.stdout) == [
        {"estimate": pytest.approx(expected, rel=1e-9), "version": episql.__version__}
    ]
