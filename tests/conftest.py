import collections
import os
from pathlib import Path

import pytest

import episql

#: Of the cases of a sweep, `make test` runs one in so many, and `make test-slow` the others.
SWEEP_STEP = 10


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    places = collections.Counter()
    for item in items:
        if item.get_closest_marker("sweep"):
            if places[item.function] % SWEEP_STEP:
                item.add_marker("slow")
            places[item.function] += 1


@pytest.fixture(scope="session")
def _database():
    with episql.connect() as database:
        yield database


@pytest.fixture
def con(_database):
    """A connection with every macro. What a test creates in it is rolled back."""
    with _database.cursor() as cursor:
        cursor.begin()
        yield cursor
        cursor.rollback()


@pytest.fixture
def real():
    """The folder of publishers' files, which are not ours to ship."""
    folder = os.environ.get("EPISQL_REAL_DATA")
    if not folder:
        pytest.skip("EPISQL_REAL_DATA is not set")
    return Path(folder)


@pytest.fixture
def run(capfd):
    """Run the command line in this process: gives (exit status, output, messages)."""
    from episql.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capfd.readouterr())

    return run
