"""Corrections, the error of the share exposed, and the limits and notes of sparse tables."""

import math

import numpy as np
from pytest import approx
from statsmodels.stats import proportion

from tests.association.tables import results
from tests.helpers import limits

Z = 1.959963984540054


def test_a_table_with_one_outcome_is_not_corrected():
    informative = (5, 95, 50, 950)
    tables = {
        "empty strata": [informative, *[(0, 10, 0, 1000)] * 10],
        "full strata": [informative, *[(10, 0, 1000, 0)] * 10],
        "no cases": (0, 10, 0, 1000),
        "all cases": (10, 0, 1000, 0),
    }
    rows = results(tables, adjust="stratum", correction=0.5)
    margin = Z * math.sqrt(1 / 5 - 1 / 100 + 1 / 50 - 1 / 1000)
    assert limits(rows["empty strata", "risk_ratio"]) == approx(np.exp([0, -margin, margin]))
    margin = Z * math.sqrt(sum(1 / cell for cell in informative))
    for name in "empty strata", "full strata":
        assert limits(rows[name, "odds_ratio"]) == approx(np.exp([0, -margin, margin]))
        assert rows[name, "risk_ratio"]["estimate"] == approx(1)
    for name in "no cases", "all cases":
        assert limits(rows[name, "crude_odds_ratio"]) == (None, None, None)
    assert rows["no cases", "crude_risk_ratio"]["note"] == "no cases"
    assert rows["all cases", "crude_risk_ratio"]["estimate"] == 1
    timed = results(tables, timed=True, adjust="stratum", correction=0.5)
    assert timed["empty strata", "rate_ratio"]["estimate"] == approx(1)
    assert timed["no cases", "crude_rate_ratio"]["estimate"] is None


def test_the_population_risk_difference_has_the_error_of_the_share_exposed():
    cells = (60, 40, 95, 1805)
    a, b, c, d = chances = np.array(cells) / 2000
    # The multinomial delta method, for (a + c) - c / (c + d).
    slopes = np.array([1, 0, 1 - d / (c + d) ** 2, c / (c + d) ** 2])
    se = math.sqrt((chances @ slopes**2 - (chances @ slopes) ** 2) / 2000)
    for options in {}, {"method": "wald"}, {"adjust": "stratum"}:
        row = results({"x": cells}, **options)["x", "population_risk_difference"]
        assert (row["se"], *limits(row)) == approx((se, 0.0275, 0.0275 - Z * se, 0.0275 + Z * se))
        assert limits(row)[1:] == approx((0.0204, 0.0346), abs=5e-5)
    # With few exposed, the margins are Newcombe's and Wilson's.
    lower, upper = proportion.confint_proportions_2indep(6, 10, 9.5, 190, method="newcomb")
    shares = np.array(proportion.proportion_confint(10, 200, method="wilson"))
    margins = np.hypot((a + b) * (np.array([lower, upper]) - 0.55), 0.55 * (shares - 0.05))
    row = results({"x": (6, 4, 9.5, 180.5)}, per=100)["x", "population_risk_difference"]
    assert limits(row)[1:] == approx(100 * (0.0275 + margins * [-1, 1]))


def test_with_no_exposed_cases_the_fraction_has_the_error_of_the_share_exposed():
    for design, people in ("cohort", 100), ("case_control", 92):
        rows = results({"x": (0, 20, 8, 72)}, design=design)
        share, (low, high) = 20 / people, proportion.proportion_confint(20, people, method="wilson")
        excess = math.hypot(share * (1 - rows["x", "efficacy"]["ci_lower"]), share - low) - share
        expected = [x / (1 + x) for x in (-share, -high, excess)]
        assert limits(rows["x", "af_population"]) == approx(expected)


def test_a_sparse_pooled_difference_has_newcombes_limits():
    tables = {
        "alike": [(0, 10, 4, 196)] * 3,
        "no cases": [(0, 10, 0, 200)] * 3,
        "confounded": [(20, 980, 0, 20), (1, 19, 20, 980)],
    }
    rows = results(tables, adjust="stratum")
    # With equal weights, a side is the mean of two risks, in 1,000 and in 20 people.
    size = 4 / (1 / 1000 + 1 / 20)
    effective = {
        "alike": (0, 30, 12, 600),
        "no cases": (0, 30, 0, 600),
        "confounded": (0.035 * size, size, 0.01 * size, size),
    }
    for name, cells in effective.items():
        row = rows[name, "risk_difference"]
        expected = proportion.confint_proportions_2indep(*cells, method="newcomb")
        assert (limits(row)[1:], row["method"]) == (approx(expected), "newcombe")
    named = results(tables, adjust="stratum", method="wald")["alike", "risk_difference"]
    assert named["ci_upper"] == approx(-0.02 + Z * math.sqrt(0.02 * 0.98 / 600))
    assert "set method to newcombe" in named["note"]


def test_each_cause_of_roughness_is_named():
    tables = {
        "most ill": (15, 0, 160, 40),
        "lone case": (1, 9, 10, 990),
        "turned": (0, 10, 5, 995),
        "few exposed": (2, 98, 60, 1940),
        "added up": [(30, 70, 300, 700), *[(0, 2, 1, 999)] * 30],
        "confounded": [(50, 0, 1, 1), (1, 1, 0, 50)],
        "ordinary": (43, 11, 3, 18),
    }
    rows = results(tables, adjust="stratum", correction=0.5)
    for key, words in {
        ("most ill", "crude_risk_ratio"): "rough limits: nearly all on one side are cases",
        ("most ill", "af_population"): "rough limits: ",
        ("lone case", "crude_odds_ratio"): "rough limits: a cell holds 1",
        ("turned", "crude_risk_ratio"): "rough limits: the correction moves the ratio",
        ("added up", "odds_ratio"): "rough limits: the correction moves the ratio",
        ("few exposed", "af_population"): "rough limits: few cases are exposed",
        ("confounded", "risk_ratio"): "rough test: the strata leave few cases",
    }.items():
        assert words in rows[key]["note"], key
    assert {row["note"] for (name, _), row in rows.items() if name == "ordinary"} == {None}
    exact = results(tables, method="exact")
    for key in ("most ill", "risk_ratio"), ("lone case", "odds_ratio"), ("turned", "risk_ratio"):
        assert "rough limits" not in (exact[key]["note"] or "")
