"""Tables that do not cover the same people, or are not what they seem, give no silent answer."""

import pytest

from tests.faults.cover import CASES
from tests.faults.periods import DATES, dated, in_2020


@pytest.mark.parametrize("title", CASES)
def test_local_tables(title):
    CASES[title].check()


@pytest.mark.parametrize("year", ["year", "year(date_of_death)"])
def test_a_year_that_a_subquery_picks(year):
    in_2020(DATES, f"{year} = (SELECT max(range) FROM range(2021))").check()


@pytest.mark.parametrize("form", ["{:%d/%m/%Y}", "{:%d.%m.%Y}"])
def test_a_year_that_ends_a_text(form):
    in_2020(dated("date_of_death", form.format), "date_of_death LIKE '%2020'").check()
