"""Tables that do not cover the same people, or are not what they seem, give no silent answer."""

import pytest

from tests.faults.cover import CASES
from tests.faults.periods import DATES, dated, in_2020


@pytest.mark.parametrize("title", CASES)
@pytest.mark.sweep
def test_local_tables(title):
    CASES[title].check()


@pytest.mark.parametrize("year", ["year", "year(date_of_death)"])
def test_a_year_that_a_subquery_picks(year):
    in_2020(DATES, f"{year} = (SELECT max(range) FROM range(2021))").check()


@pytest.mark.parametrize("form", ["{:%d/%m/%Y}", "{:%d.%m.%Y}"])
def test_a_year_that_ends_a_text(form):
    in_2020(dated("date_of_death", form.format), "date_of_death LIKE '%2020'").check()


def test_columns_of_any_type_are_looked_at_for_years(con):
    found = con.execute("""
        WITH records AS (
            SELECT
                [1, 2] AS listed, {a: 1} AS nested, '\\xAA'::BLOB AS bytes, INTERVAL 1 DAY AS lapse,
                'inf'::DOUBLE AS endless, 'infinity'::DATE AS never, NULL AS nothing,
                TIMESTAMP '2019-07-02' + INTERVAL (range) DAY AS "it's"
            FROM range(365)
        ),
        people AS (SELECT 1000 AS population)
        SELECT estimate, note FROM epi_rate('records', 'people')
    """).fetchall()
    assert [(rate, note[:48]) for rate, note in found] == [
        (36500, "'it's' of events looks like the years 2019-2020,")
    ]
