"""Tables that do not cover the same people, or are not what they seem, give no silent answer."""

import itertools

import duckdb
import pytest

import episql
from tests.faults import people, periods

CASES = {
    f"{group}: {title}": case
    for group, cases in {
        "years": periods.MATCHED,
        "where on a period": periods.FILTERED,
        "people": people.COVER,
        "mistaken": people.MISTAKEN,
        "where": people.FILTERED,
    }.items()
    for title, case in cases.items()
}


@pytest.mark.parametrize("title", CASES)
def test_local_tables(title):
    CASES[title].check()


@pytest.mark.parametrize("title", CASES)
def test_remote_tables(title):
    names = (f"t{number}" for number in itertools.count())
    with duckdb.connect() as house:

        def upload(rows):
            house.from_arrow(rows).create(name := next(names))
            return episql.remote(house, name)

        CASES[title].check(upload)
