"""Relative and net survival."""

import math
from datetime import date

import numpy as np
import pyarrow.compute as pc
import pytest
from scipy import stats

import episql
from tests.helpers import keyed, limits, one, table
from tests.survival.cohorts import LIFE_TABLE, assert_same, column, death_rate, random_cohort


def population_hazard(person, time):
    """The integral of the life table along one person's life line."""
    age, year = person["age"], person["year"]
    cuts = {0, time} | {
        whole - start
        for start in (age, year)
        for whole in range(math.ceil(start), math.ceil(start + time))
    }
    cuts = sorted(cuts)
    return sum(
        (b - a) * death_rate(int(age + (a + b) / 2), int(year + (a + b) / 2), person["sex"])
        for a, b in zip(cuts, cuts[1:], strict=False)
    )


def slow_curves(people):
    """(Pohar Perme, expected survival) at each time at which someone leaves, person by person."""
    net, expected, before = 1, 1, 0
    exits = {person["duration"] for person in people}
    for time in sorted(exits | {person["entry"] for person in people} - {0}):
        at_risk = [person for person in people if person["entry"] < time <= person["duration"]]
        now, then = (np.array([population_hazard(p, t) for p in at_risk]) for t in (time, before))
        dies = [p["event"] and p["duration"] == time for p in at_risk]
        weights = np.exp(now)
        net *= (1 - weights[dies].sum() / weights.sum()) * weights.sum() / np.exp(then).sum()
        expected *= math.exp(-np.mean(now - then))
        before = time
        if time in exits:
            yield net, expected


@pytest.mark.parametrize(
    ("unit", "in_year", "entry"),
    [
        ("years", 1, None),
        ("weeks", 365.25 / 7, None),
        ("years", 1, "entry"),
        ("months", 12, "entry"),
    ],
)
@pytest.mark.sweep
def test_against_a_sum_over_people_at_every_time(unit, in_year, entry):
    data = random_cohort(1, 80).drop_columns("count").to_pandas()
    data["duration"] = data.duration - data.area / 7 * (data.arm > 0)
    data["entry"] = data.entry * (1 - data.area / 11) * bool(entry)
    data = data[data.entry < data.duration].copy()
    net, expected = zip(*slow_curves(data.to_dict("records")), strict=True)
    data[["entry", "duration"]] *= in_year
    result = episql.relative_survival(data, LIFE_TABLE, adjust="sex", unit=unit, entry=entry)
    assert column(result, "estimate") == pytest.approx(net, abs=1e-8)
    assert column(result, "expected") == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("method", ["pohar_perme", "ederer_2"])
def test_one_rate_for_all_divides_the_kaplan_meier_curve(method):
    data, times = random_cohort(2), [0, 0.5, 3, 7.25]
    result = episql.relative_survival(
        data, table("age, mx", ("0+", 0.1)), life_table_year=None, times=times, method=method
    )
    curve = episql.kaplan_meier(data, times=times, method="log")
    expected = np.exp(-0.1 * np.array(times))
    assert column(result, "expected") == pytest.approx(expected)
    assert column(result, "observed") == pytest.approx(column(curve, "estimate"))
    for name in ["estimate", "se", "ci_upper"] if method == "ederer_2" else ["estimate"]:
        assert column(result, name) == pytest.approx(column(curve, name) / expected)
    assert column(result, "note") == [None] * 4


def test_abridged_probabilities_and_the_edges_of_the_table():
    """Rates of 0.01 at 60-64 and 0.02 from 65; twice those from 2005."""
    life_table = table(
        "band, period, qx",
        *[
            (band, period, 1 - math.exp(-5 * rate * factor))
            for band, rate in [("60-64", 0.01), ("65-69", 0.02), ("70+", math.inf)]
            for period, factor in [(2000, 1), (2005, 2)]
        ],
    )
    hazards = {
        ("birthday", 64.5, date(2000, 1, 1)): 0.5 * 0.01 + 1.5 * 0.02,
        ("open band", 90, date(2001, 1, 1)): 0.04,
        ("new period", 60, date(2004, 1, 1)): 0.01 + 0.02,
        ("too young", 40, date(2001, 1, 1)): 0.02,
        ("too early", 60, date(1990, 1, 1)): 0.02,
        ("too late", 60, date(2005, 7, 1)): 0.04,
    }
    data = table("case, age, year, duration, event", *[(*person, 2, 0) for person in hazards])
    result = episql.relative_survival(
        data, life_table, life_table_age="band", life_table_year="period", by="case"
    )
    rows = keyed(result, "case")
    for (case, _, _), hazard in hazards.items():
        assert rows[case]["expected"] == pytest.approx(math.exp(-hazard)), case
        assert ("1 followed outside" in (rows[case]["note"] or "")) == case.startswith("too"), case


def test_by_columns_are_matched_but_the_year_of_diagnosis_is_not():
    data = random_cohort(3).to_pandas().assign(year=lambda d: d.year // 4 * 4)
    data = data.assign(diagnosed=data.year)
    matched = episql.relative_survival(data, LIFE_TABLE, by=["sex", "year"], times=[5])
    adjusted = episql.relative_survival(
        data, LIFE_TABLE, by=["sex", "diagnosed"], adjust="sex", times=[5]
    )
    assert_same(matched.drop_columns("year"), adjusted.drop_columns("diagnosed"))
    assert matched["estimate"].null_count == 0


def test_icss_standardization_is_the_weighted_mean_of_the_bands():
    data = random_cohort(4)
    data = data.append_column("band", [np.digitize(data["age"], [45, 55, 65, 75])])
    options = {"adjust": "sex", "times": [5]}
    bands = episql.relative_survival(data, LIFE_TABLE, by="band", **options)
    weights = np.array([0.07, 0.12, 0.23, 0.29, 0.29])
    estimate = weights @ column(bands, "estimate")
    se = np.linalg.norm(weights * column(bands, "se"))
    factor = math.exp(1.959963984540054 * se / estimate)
    own = table("age, weight", *zip([15, 45, 55, 65, 75], weights, strict=True))
    for standard in ("icss_1", own):
        row = one(episql.relative_survival(data, LIFE_TABLE, standard=standard, **options))
        assert limits(row) == pytest.approx((estimate, estimate / factor, estimate * factor))

    young = data.filter(pc.field("age") < 75)
    row = one(episql.relative_survival(young, LIFE_TABLE, standard="icss_1", **options))
    assert (row["estimate"], row["observed"]) == (None, None)
    assert "band from 75" in row["note"]


def test_faults_of_one_group():
    data = table(
        "case, sex, age, year, duration, event",
        ("short", "male", 50, 2001, 0.5, 0),
        ("unrated", "other", 50, 2001, 2, 0),
        ("unknown", "male", 999, 2001, 2, 0),
        ("child", "male", 5, 2001, 2, 0),
    )
    adults = table("age, weight", ("15+", 1))
    result = episql.relative_survival(
        data, LIFE_TABLE, adjust="sex", by="case", times=[1], standard=adults
    )
    assert column(result, "estimate") == [None] * 4
    assert column(result, "note") == [
        "1 left out for an age outside the standard",
        "beyond the end of follow-up",
        "1 left out for an unknown age",
        "life_table has no rate for 1 of the group, such as 'sex': other",
    ]


@pytest.mark.parametrize(
    ("life_table", "options", "message"),
    [
        (LIFE_TABLE, {}, "several rates for age.*adjust"),
        (LIFE_TABLE, {"adjust": "sex"}, "no key in common"),
        (LIFE_TABLE, {"standard": "icss_1"}, "standard needs times"),
        (table("age, year, rate", (0, 2000, 0.1)), {"adjust": "sex"}, "life_table does not have"),
        (table("age, year, rate", (0, 2000, 0.1)), {"duration": "days"}, "Set unit"),
        (table("age, year, rate", (0, 2543, 0.1)), {}, "one calendar"),
        (table("age, year, rate", (0, 2000, 45)), {}, "per 1,000"),
        (table("age, year, lx", (0, 2000, 1)), {}, "rate or mx"),
        (table("age, year, mx", ("0-4", 2000, 0.1), ("10+", 2000, 0.1)), {}, "gap"),
    ],
)
@pytest.mark.sweep
def test_faults_of_the_call(life_table, options, message):
    data = table("sex, age, year, duration, days, event", (1, 50, 2001, 2, 730, 0))
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.relative_survival(data, life_table, **options)


@pytest.mark.parametrize("method", ["pohar_perme", "ederer_2"])
def test_with_no_deaths_the_lower_limit_is_exact(method):
    patients = table("age, duration, event, count", (50, 2, 0, 181))
    row = one(
        episql.relative_survival(
            patients,
            table("age, mx", ("0+", 0.005)),
            life_table_year=None,
            times=[1],
            method=method,
        )
    )
    lower = stats.binomtest(181, 181).proportion_ci().low
    assert limits(row) == pytest.approx(math.exp(0.005) * np.array([1, lower, 1]))
    assert (round(row["ci_lower"], 3), row["note"]) == (0.985, None)


def test_a_capped_rate_is_noted_from_the_time_that_it_is_used():
    patients = table("age, duration, event, count", (97, 0.5, 1, 20), (97, 4, 0, 20))
    life_table = table("age, mx", ("0-98", 0.4), ("99+", 3.95))
    result = episql.relative_survival(
        patients, life_table, life_table_year=None, times=[2, 2.1], method="ederer_2"
    )
    assert column(result, "expected") == pytest.approx(np.exp([-0.8, -0.8 - 0.1 * 2]))
    before, after = column(result, "note")
    assert before is None and "over 2 a year, used as 2" in after


def test_completed_ages_stand_for_the_middle_of_the_year():
    patients = table("age, duration, event", (69, 1, 0), (69.25, 1, 0))
    life_table = table("age, mx", ("0-69", 0.01), ("70+", 0.03))
    options = {"life_table_year": None, "times": [1], "by": "age"}
    exact, completed = (
        column(
            episql.relative_survival(patients, life_table, exact_age=flag, **options), "expected"
        )
        for flag in (True, False)
    )
    assert exact == pytest.approx(np.exp([-0.01, -0.015]))
    assert completed == pytest.approx(np.exp([-0.02, -0.015]))
