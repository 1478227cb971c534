"""With exact_age false, a whole number stands for the middle of that year of age."""

import csv
import io

import pytest
from pytest import approx

import episql
from tests.helpers import limits, one, table

#: Life expectancy is 100 less the age.
LIFE = table("age, expectancy", (0, 100), (100, 0))


@pytest.mark.parametrize(
    ("ages", "exact", "completed"),
    [
        ([0, 42, 74, 75], 75 + 33 + 1, 74.5 + 32.5 + 0.5),
        ([0.25, 42.0, 74.75], 74.75 + 33 + 0.25, 74.75 + 32.5 + 0.25),
        (["42", "unknown", "85+"], 33, 32.5),
        (["0", "1-4", "70-74"], 74.5 + 72 + 2.5, 74.5 + 72 + 2.5),
    ],
)
@pytest.mark.sweep
def test_only_whole_numbers_move(ages, exact, completed):
    deaths = table("age", *((age,) for age in ages))
    assert one(episql.ypll(deaths))["estimate"] == approx(exact)
    assert one(episql.ypll(deaths, exact_age=False))["estimate"] == approx(completed)


def test_years_of_life_lost_and_their_rates():
    people = table("age, population", ("0-42", 900), ("43+", 100))
    deaths = table("age, deaths", (42, 2), (81, 3))
    options = {"life_table": LIFE, "standard": table("age, weight", ("0-42", 1), ("43+", 1))}
    row = one(episql.yll(deaths, people, **options, per=1, exact_age=False))
    assert row["estimate"] == approx(2 * 57.5 + 3 * 18.5)
    assert row["standardized_rate"] == approx((115 / 900 + 55.5 / 100) / 2)


def test_cases_move_with_the_deaths():
    def tables(shift):
        cases = table("age, disability_weight, lasts", (7 + shift, 0.3, 4), (33 + shift, 0.3, 9))
        return table("age", (42 + shift,)), cases

    options = {"duration": "lasts", "age_weighting": 1}
    row = one(episql.daly(*tables(0), **options, exact_age=False))
    assert limits(row) == approx(limits(one(episql.daly(*tables(0.5), **options))))
    assert one(episql.yld(tables(0)[1], **options, exact_age=False))["estimate"] == approx(
        row["yld"]
    )


@pytest.mark.parametrize("value", ["NULL", "'age'"])
def test_anything_but_true_or_false_is_refused(value):
    with episql.connect() as con, pytest.raises(Exception, match="exact_age must be true or false"):
        con.sql(f"WITH d AS (SELECT 42 AS age) FROM epi_ypll('d', exact_age := {value})").fetchall()


def test_the_command_line(run, tmp_path):
    path = tmp_path / "deaths.csv"
    path.write_text("id,age\n1,42\n2,74\n")
    status, text, _ = run("ypll", path, "--no-exact-age")
    assert (status, float(next(csv.DictReader(io.StringIO(text)))["estimate"])) == (0, 33)
