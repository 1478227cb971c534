import collections
import itertools
import os
import shutil
import sys
from pathlib import Path

import pyarrow.parquet
import pytest
from adbc_driver_postgresql import dbapi

from benchmarks.spark import local_spark
from episql.demo import write_registry
from tests.remote.cases import registry
from tests.warehouse.postgres import postgres_server


def pytest_collection_modifyitems(config, items):
    """With EPISQL_DEAL_CASES, each case of matching runs on one kind of connection, in turn."""
    if not os.environ.get("EPISQL_DEAL_CASES"):
        return
    by_case = collections.defaultdict(list)
    for item in items:
        if item.originalname == "test_tables_are_matched_and_doubted_as_local_ones_are":
            by_case[item.callspec.params["title"]].append(item)
    left_out = {
        item
        for turn, runs in enumerate(by_case.values())
        for item in runs
        if item is not runs[turn % len(runs)]
    }
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


@pytest.fixture(scope="session", autouse=True)
def _environment():
    """Programs come from this environment, and dbt reports to no one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
        patch.setenv("DO_NOT_TRACK", "1")
        for name in [name for name in os.environ if name.startswith(("PG", "DBT_"))]:
            patch.delenv(name)
        yield patch


@pytest.fixture(scope="session")
def postgres(_environment):
    """The URL of a server whose schema `Registry` holds the tables of registry.sql."""
    with postgres_server() as variables:
        for name, value in variables.items():
            _environment.setenv(name, value)
        url = "postgresql://{PGUSER}:{PGPASSWORD}@{PGHOST}:{PGPORT}/{PGDATABASE}".format(
            **variables
        )
        with dbapi.connect(url, autocommit=True) as con, con.cursor() as cursor:
            cursor.execute('CREATE SCHEMA "Registry"')
            for name, rows in registry().items():
                cursor.adbc_ingest(name, rows, db_schema_name="Registry")
        yield url


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    with local_spark(tmp_path_factory.mktemp("spark")) as session:
        yield session


@pytest.fixture(scope="session")
def to_spark(spark, tmp_path_factory):
    """Save an Arrow table as Parquet, and give the name under which Spark reads it."""
    folder, numbers = tmp_path_factory.mktemp("parquet"), itertools.count()

    def to_spark(rows):
        name = f"t{next(numbers)}"
        pyarrow.parquet.write_table(rows, folder / name)
        spark.read.parquet(str(folder / name)).createGlobalTempView(name)
        return f"global_temp.{name}"

    return to_spark


@pytest.fixture(scope="session")
def _demo(tmp_path_factory):
    return write_registry(tmp_path_factory.mktemp("demo"), deaths=50_000)


@pytest.fixture
def demo(_demo, tmp_path, monkeypatch):
    """Work in a folder that holds a small demo registry and the example projects."""
    for path in _demo:
        shutil.copy(path, tmp_path)
    left_by_runs = shutil.ignore_patterns("episql-demo", "target", "logs", "*.duckdb*")
    shutil.copytree(
        Path(__file__).parents[2] / "examples", tmp_path / "examples", ignore=left_by_runs
    )
    monkeypatch.chdir(tmp_path)
    return tmp_path
