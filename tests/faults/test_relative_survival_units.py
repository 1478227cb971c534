"""Durations and life tables that are not in the units that they are taken for."""

import math

import pytest

import episql
from tests.helpers import one, table

RATES = {age: 0.05 * math.exp((age - 80) / 10) for age in range(111)}


def life_table(column="rate", figure=lambda rate: rate):
    return table(f"age, {column}", *[(age, figure(rate)) for age, rate in RATES.items()])


def cohort(per_year=1, ages=range(50, 80), event=None):
    rows = [
        (age, per_year * t, t < 4 if event is None else event) for age in ages for t in (1, 3, 6)
    ]
    return table("age, duration, event", *rows)


def net(data, life, time=5, **options):
    return one(episql.relative_survival(data, life, life_table_year=None, times=[time], **options))


def test_right_calls_agree_and_have_no_note():
    right = net(cohort(), life_table())
    assert right["note"] is None
    for row in (
        net(cohort(12), life_table(), 60, unit="months"),
        net(cohort(), life_table("qx", lambda rate: 1 - math.exp(-rate))),
    ):
        assert (row["estimate"], row["note"]) == (pytest.approx(right["estimate"]), None)


@pytest.mark.parametrize("time", [5, 60])
def test_months_given_as_years(time):
    note = net(cohort(12), life_table(), time)["note"]
    assert "39% of the patients are followed past age 110: if durations are not in years" in note


@pytest.mark.parametrize("parts", [12, 365.25])
def test_rates_per_month_or_day(parts):
    assert net(cohort(), life_table("rate", lambda rate: rate / parts))["note"] == (
        "the rates of life_table are far too low for its ages: "
        "give them per year, not per day or month"
    )


@pytest.mark.parametrize("figure", [lambda rate: rate / 2.5, lambda _: 0.0001, lambda _: 0.0])
def test_a_long_lived_or_constant_table_has_no_note(figure):
    assert net(cohort(), life_table("rate", figure))["note"] is None


def test_survival_in_qx_is_refused():
    with pytest.raises(episql.EpiSQLError, match="at age 0, so these are probabilities of surviv"):
        net(cohort(), life_table("qx", lambda rate: math.exp(-rate)))


def test_an_estimate_far_above_one_has_a_note_unless_it_may_be_chance():
    many = net(cohort(ages=[88] * 30, event=False), life_table())
    few = net(cohort(ages=[88], event=False), life_table())
    assert many["estimate"] == pytest.approx(few["estimate"])
    assert many["note"].startswith("far fewer deaths than life_table expects")
    assert few["note"] is None
