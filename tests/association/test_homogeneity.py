"""The test that differences are alike, against a plain second implementation."""

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.association.tables import results
from tests.association.test_agreement import ANY_SIZE, RECORDED

CELLS = list(ANY_SIZE.values())
TABLES = {
    **{f"recorded {i}": answer["cells"] for i, answer in enumerate(RECORDED["stratified"])},
    **{f"any size {i}": CELLS[i : i + 4] for i in range(0, len(CELLS) - 4, 4)},
    "no cases in one": [(0, 40, 0, 90), (5, 20, 3, 60), (9, 30, 1, 50)],
    "all cases in one": [(6, 0, 9, 0), (5, 20, 30, 60), (9, 30, 21, 50)],
}


def likeliest(likelihood, low, high):
    """By ternary search, which the digits of mpmath allow."""
    for _ in range(160):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        low, high = (left, high) if likelihood(left) < likelihood(right) else (low, right)
    return (low + high) / 2


def by_likelihood(strata, timed):
    """The weighted scatter of the strata's effects, each linearized at its constrained fit."""
    sides = [[(a, b), (c, d)] if timed else [(a, a + b), (c, c + d)] for a, b, c, d in strata]
    sides = [[(mpmath.mpf(x), mpmath.mpf(n)) for x, n in stratum] for stratum in sides]
    top = sum(a * n0 / (n1 + n0) for (a, n1), (_, n0) in sides)
    bottom = sum(c * n1 / (n1 + n0) for (_, n1), (c, n0) in sides)
    weight = sum(n1 * n0 / (n1 + n0) for (_, n1), (_, n0) in sides)
    gap = (top - bottom) / weight

    def log_chance(x, n, p):
        return x * mpmath.log(p) + (-n * p if timed else (n - x) * mpmath.log(1 - p))

    effects, weights = [], []
    for (a, n1), (c, n0) in sides:
        p0 = likeliest(
            lambda p, a=a, n1=n1, c=c, n0=n0: log_chance(a, n1, p + gap) + log_chance(c, n0, p),
            mpmath.mpf(max(0, -gap)),
            a / n1 + c / n0 + abs(gap) if timed else min(1, 1 - gap),
        )
        p1 = p0 + gap
        spread = [p if timed else p * (1 - p) for p in (p1, p0)]
        effects.append(a / n1 - c / n0 - gap)
        weights.append(1 / (spread[0] / n1 + spread[1] / n0))
    mean = mpmath.fdot(effects, weights) / sum(weights)
    statistic = mpmath.fdot([(effect - mean) ** 2 for effect in effects], weights)
    return stats.chi2.sf(float(statistic), len(effects) - 1)


@pytest.mark.parametrize("kind", ["risk", "rate"])
def test_against_a_search_of_the_likelihood(kind):
    timed = kind == "rate"
    tables = {k: t for k, t in TABLES.items() if not timed or np.array(t)[:, 1::2].min() > 0}
    rows = results(tables, timed=timed, adjust="stratum", correction=0.5)
    for name, strata in tables.items():
        # A double keeps 7 digits of the distance from 1 of a risk such as 1 - 1e-9.
        near_one = not timed and any(a > 1e7 * (b + 1) for a, b, _, _ in strata)
        tolerance = 1e-6 if near_one else 1e-9
        with mpmath.workdps(60):
            expected = by_likelihood(strata, timed)
        assert rows[name, f"{kind}_difference"]["homogeneity_p"] == approx(
            expected, tolerance, 1e-300
        ), name


def test_small_strata():
    rows = results(
        {
            "alike": [(0, 50, 20, 980), *[(3, 47, 20, 980)] * 5],
            "no effect": [(0, 50, 0, 50), (20, 30, 10, 40), (10, 40, 20, 30)],
            "no cases": [(0, 50, 0, 50)] * 2,
            "most ill": [(10, 0, 140, 60), (6, 4, 150, 50)],
            "pairs": [(1, 0, 0, 1)] * 20 + [(0, 1, 1, 0)] * 10,
        },
        adjust="stratum",
    )
    assert rows["alike", "risk_difference"]["homogeneity_p"] == approx(0.68, abs=0.005)
    # Differences of 0.2 and -0.2 at a common risk of 0.3. The empty stratum counts too.
    statistic = 2 * 0.2**2 / (0.3 * 0.7 * 2 / 50)
    assert rows["no effect", "risk_difference"]["homogeneity_p"] == approx(np.exp(-statistic / 2))
    assert {row["homogeneity_p"] for key, row in rows.items() if key[0] == "no cases"} == {None}
    assert "rough test: the strata are too small" in rows["pairs", "odds_ratio"]["note"]
    assert "take homogeneity_p from the odds ratio" in rows["most ill", "risk_ratio"]["note"]
