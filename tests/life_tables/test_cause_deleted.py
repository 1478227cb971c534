import math

import pytest
from pytest import approx
from scipy import stats

import episql
from tests.helpers import keyed, table
from tests.life_tables import textbook
from tests.life_tables.textbook import CHAPTERS

REGISTRY = textbook.Registry(6, seed=1968)


@pytest.fixture(scope="module")
def rows():
    result = episql.cause_deleted(REGISTRY.deaths, REGISTRY.population, by=["area", "sex"])
    return keyed(result, "area", "sex", "code")


def rates(group, cause):
    return REGISTRY.rates(group, [cause]), REGISTRY.rates(group, set(CHAPTERS) - {cause})


def test_the_gain_is_that_of_chiangs_table(rows):
    for group in REGISTRY.groups:
        now = textbook.years_from(textbook.life_table(REGISTRY.rates(group)))
        for cause, code in CHAPTERS.items():
            row, gain = rows[*group, code], textbook.gain(*rates(group, cause))
            assert row["estimate"] == approx(gain, abs=1e-11)
            assert row["life_expectancy"] == approx(now + gain)
            assert row["events"] == sum(REGISTRY.counts[*group, cause])
            other_rate, people = rates(group, cause)[1][-1], REGISTRY.people[group][-1]
            highest_rate = stats.gamma.ppf(0.975, other_rate * people + 1) / people
            words = "past 115" if 85 + 1 / highest_rate > 115 else "few deaths of other causes"
            assert words in row["note"] if 85 + 1 / other_rate > 115 else row["note"] is None


def test_lifetime_risks_add_up_to_one(rows):
    for group in REGISTRY.groups:
        risks = [rows[*group, code]["lifetime_risk"] for code in CHAPTERS.values()]
        assert sum(risks) == approx(1, abs=1e-13)
        bands = textbook.life_table(REGISTRY.rates(group))
        shares = zip(bands, REGISTRY.rates(group, ["C34"]), strict=True)
        assert risks[0] == approx(sum(b.lx * b.q * m / b.m for b, m in shares if m))


def test_the_error_is_the_delta_methods(rows):
    """The SQL takes the slopes of a plain table at the other causes' rates, which is close."""
    for group in REGISTRY.groups:
        own, other = rates(group, "C34")
        slopes = textbook.slopes(lambda m: textbook.gain(m[:19], m[19:]), own + other)
        terms = zip(slopes, own + other, REGISTRY.people[group] * 2, strict=True)
        error = math.sqrt(sum(slope**2 * m / people for slope, m, people in terms))
        assert rows[*group, "II"]["se"] == approx(error, rel=0.005)


def test_awkward_tables():
    cases = {
        "only cause of the oldest": {"a": (20, 200), "b": (20, 0)},
        "nearly": {"a": (20, 190), "b": (20, 10)},
        "by chance": {"a": (20, 190), "b": (20, 28)},
        "absent": {"a": (40, 200)},
        "faulty": {"a": (None, 100), "b": (20, 100)},
    }
    counts = [
        (case, cause, age, n, 1000)
        for case, causes in cases.items()
        for cause, deaths in causes.items()
        for age, n in zip((80, 85), deaths, strict=True)
    ]
    events = table("case, cause, age, deaths, population", *counts)
    rows = keyed(episql.cause_deleted(events, by="case", cause_list="as_written"), "case", "code")
    endless = rows["only cause of the oldest", "a"]
    assert endless["estimate"] is None and "no deaths of other causes" in endless["note"]
    assert endless["lifetime_risk"] == approx(1 - 0.5 * 0.2 / 1.1)
    assert "past 115" in rows["nearly", "a"]["note"] and rows["nearly", "b"]["note"] is None
    # 1000 / 28 is over 30 years, and 1000 / 40.5, at the upper Poisson limit of 28, is under.
    assert rows["by chance", "a"]["note"].endswith("likely too high: pool years or areas")
    absent = rows["absent", "b"]
    assert (absent["estimate"], absent["ci_lower"], absent["age_from"]) == (0, 0, 80)
    assert absent["ci_upper"] > 0
    assert rows["faulty", None]["note"] == "a count is missing or suppressed at ages 80-84"
