"""Limits of proportions and risks: a short run of the simulation, and where their notes come."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from scipy import stats

import episql
from benchmarks.coverage import frequencies
from benchmarks.coverage.scores import BAR, rows_with
from tests.helpers import table

pytestmark = pytest.mark.slow


def is_rough(result):
    return np.array(["rough limits: " in (note or "") for note in result["note"].to_pylist()])


def test_the_simulation():
    scores = list(frequencies.scores(200))
    assert [score for score in scores if not score.passes] == []
    large = [s for s in scores if s.setting == "10% of 2,000" and "50% lost" not in s.method]
    assert not any(score.noted or score.blank for score in large)


@pytest.mark.parametrize(
    "method, noted",
    [("exact", []), ("wilson", [1, 2, 198, 199]), ("wald", [*range(10), *range(191, 201)])],
)
def test_no_risk_is_silently_missed_over_the_bar(method, noted):
    """By summing binomial probabilities, with no simulation."""
    sizes = [*range(1, 61), 200]
    data = table("n, k, cases, people", *((n, k, k, n) for n in sizes for k in range(n + 1)))
    result = episql.proportion(data, by=["n", "k"], denominator="people", method=method)
    risks = np.linspace(0.0002, 0.9998, 2500)[:, None]
    for n in sizes:
        rows = rows_with(result, n=n)
        missed = (rows["ci_lower"].to_numpy() > risks) | (rows["ci_upper"].to_numpy() < risks)
        chances = stats.binom.pmf(np.arange(n + 1), n, risks)
        assert (chances * (missed & ~is_rough(rows))).sum(axis=1).max() < BAR, n
    assert list(np.flatnonzero(is_rough(rows))) == noted


def test_the_actuarial_risk_is_rough_where_it_is_far_from_kaplan_and_meiers():
    random = np.random.default_rng(4)
    ill = random.exponential(2, (40, 300)).round(1) + 0.1
    left = random.exponential(np.geomspace(0.7, 20, 40)[:, None], (40, 300)).round(1) + 0.1
    times, events = np.minimum(ill, left).round(1), ill <= left
    people = [(g, times[g, i], events[g, i]) for g in range(40) for i in range(300)]
    result = episql.incidence(table("g, duration, event", *people), by="g", horizon=1, per=100)
    rows = rows_with(result, measure="actuarial")
    curves = [
        100 - 100 * KaplanMeierFitter().fit(times[g], events[g]).predict(1) for g in range(40)
    ]
    far = abs(rows["estimate"].to_numpy() - curves) > rows["se"].to_numpy() / 2
    assert list(is_rough(rows)) == list(far)
    assert 0 < far.sum() == is_rough(result).sum() < 30
