"""Random tables, with zeros and with counts in the billions, against R, SciPy and statsmodels."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats import contingency_tables, proportion, rates

from tests.association.tables import results
from tests.helpers import limits

RECORDED = json.loads((Path(__file__).parents[1] / "recorded" / "two_by_two.json").read_text())
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def random_tables(scales, each):
    random = np.random.default_rng(4)
    drawn = [tuple(map(int, random.exponential(scale, 4))) for scale in scales for _ in range(each)]
    return dict(enumerate(t for t in drawn if min(np.r_[square(t).sum(0), square(t).sum(1)]) > 0))


def square(cells):
    return np.reshape(cells, (2, 2))


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=1e-300)


SMALL = random_tables([3, 20, 500], 15)
ANY_SIZE = random_tables([3, 20, 500, 3e9, [20, 3e9, 20, 3e9], [3e9, 5, 3e9, 5]], 10)


def test_default_limits_and_chi_square():
    rows = results(ANY_SIZE)
    assert sum(min(cells) == 0 for cells in ANY_SIZE.values()) > 5
    for name, cells in ANY_SIZE.items():
        a, b, c, d = map(float, cells)
        newcombe = proportion.confint_proportions_2indep(a, a + b, c, c + d, method="newcomb")
        assert limits(rows[name, "risk_difference"])[1:] == pytest.approx(newcombe, 1e-9, 1e-15)
        test = stats.chi2_contingency(square([a, b, c, d]), correction=False)
        assert rows[name, "risk_ratio"]["p_value"] == close(test.pvalue, 1e-6)
        if min(cells) > 0:
            theirs = contingency_tables.Table2x2(square(cells))
            odds = (theirs.oddsratio, *theirs.oddsratio_confint())
            assert limits(rows[name, "odds_ratio"]) == close(odds)
            risks = (theirs.riskratio, *theirs.riskratio_confint())
            assert limits(rows[name, "risk_ratio"]) == close(risks)
    for row in rows.values():
        assert not any(isinstance(value, float) and math.isnan(value) for value in row.values())
        assert None not in limits(row) or row["note"]
        assert None in limits(row) or row["ci_lower"] <= row["estimate"] <= row["ci_upper"], row


def test_exact_and_score_limits_and_fishers_test():
    rows = results(SMALL, method="exact", test="fisher", level=0.99)
    for name, (a, b, c, d) in SMALL.items():
        odds = rows[name, "odds_ratio"]
        exact = stats.contingency.odds_ratio([[a, b], [c, d]]).confidence_interval(0.99)
        assert limits(odds)[1:] == close(tuple(exact), 1e-8)
        assert odds["p_value"] == close(stats.fisher_exact([[a, b], [c, d]]).pvalue)
        # At each of Koopman's limits, the score test has a p-value of 1 - level.
        for limit in limits(rows[name, "risk_ratio"])[1:]:
            if 0 < limit < math.inf:
                score = proportion.score_test_proportions_2indep(
                    a, a + b, c, c + d, limit, compare="ratio", correction=False
                )
                assert score.pvalue == close(0.01, 1e-7)
        assert (rows[name, "risk_ratio"]["ci_lower"] == 0) == (a == 0)
        assert (rows[name, "risk_ratio"]["ci_upper"] == math.inf) == (c == 0)


def test_mid_p_limits_and_yates_test():
    rows = results(SMALL, method="mid_p", test="yates", measures="odds_ratio")
    for name, (a, b, c, d) in SMALL.items():
        row = rows[name, "odds_ratio"]
        assert row["p_value"] == close(stats.chi2_contingency([[a, b], [c, d]]).pvalue)
        for limit, below in (row["ci_lower"], 0.975), (row["ci_upper"], 0.025):
            if 0 < limit < math.inf:
                law = stats.nchypergeom_fisher(a + b + c + d, a + b, a + c, limit)
                assert law.cdf(a) - law.pmf(a) / 2 == close(below, 1e-7)


def test_exact_methods_on_huge_counts_stay_exact_or_say_that_they_switched():
    tables = {
        "rare": (7, 3e9, 2, 4e9),
        "huge": (1e9, 2e9, 1.0001e9, 2e9),
        "weighted": (2.5, 9, 4, 9),
    }
    rows = results(tables, method="exact", test="fisher", measures="odds_ratio")
    rare, huge, weighted = (rows[name, "odds_ratio"] for name in tables)
    # With so few cases among so many, the hypergeometric distribution is the binomial.
    test = stats.binomtest(7, 9, 3 / 7)
    assert limits(rare)[1:] == close([p / (1 - p) * 4 / 3 for p in test.proportion_ci()], 1e-7)
    assert (rare["p_value"], rare["note"]) == (close(test.pvalue, 1e-7), None)
    for row, reason in (huge, "very large counts"), (weighted, "fractional counts"):
        assert (row["method"], row["test"]) == ("log", "chi_square")
        assert row["note"].count(reason) == 2


def test_rates():
    tables = {name: t for name, t in ANY_SIZE.items() if min(t[1], t[3]) > 0 and t[0] + t[2] < 1e5}
    exact = results(tables, timed=True, method="exact", test="fisher")
    usual = results(tables, timed=True)
    for name, (a, b, c, d) in tables.items():
        test = stats.binomtest(a, a + c, b / (b + d))
        shares = stats.beta.ppf(0.025, a, c + 1) if a else 0, stats.beta.isf(0.025, a + 1, c)
        bounds = [p / (1 - p) * d / b if p < 1 else math.inf for p in shares]
        assert limits(exact[name, "rate_ratio"])[1:] == close(bounds)
        assert exact[name, "rate_ratio"]["p_value"] == close(test.pvalue)
        cells = map(float, (a, b, c, d))
        score = rates.confint_poisson_2indep(*cells, "mover", "diff", method_mover="score")
        assert limits(usual[name, "rate_difference"])[1:] == close(score)
        score_test = rates.test_poisson_2indep(a, b, c, d, method="score")
        assert usual[name, "rate_ratio"]["p_value"] == close(score_test.pvalue)


def test_recorded_tables_from_epir_and_epitools():
    answers = RECORDED["tables"]
    tables = {place: tuple(answer["cells"]) for place, answer in enumerate(answers)}
    cohort = results(tables, method="wald", test="mid_p")
    control = results(tables, design="case_control", test="fisher")
    timed = results(tables, timed=True, method="wald", test="mid_p")
    exact = results(tables, timed=True, method="exact")
    same = ["risk_ratio", "odds_ratio", "risk_difference", "af_exposed", "af_population"]
    ours = {
        **{name: (cohort, name) for name in same},
        "control_af_population": (control, "af_population"),
        "rate_difference": (timed, "rate_difference"),
        "rate_ratio_exact": (exact, "rate_ratio"),
        "epitools_risk_ratio": (cohort, "risk_ratio"),
        "epitools_odds_ratio": (cohort, "odds_ratio"),
        "epitools_rate_ratio": (timed, "rate_ratio"),
    }
    tests = {"mid_p": cohort, "fisher": control, "rate_mid_p": timed}
    assert {key for answer in answers for key in answer} == {"cells", *ours, *tests}
    for place, answer in enumerate(answers):
        for key in answer.keys() & ours:
            rows, measure = ours[key]
            assert limits(rows[place, measure]) == close(answer[key]), (key, answer["cells"])
        for key in answer.keys() & tests:
            # epitools takes one tail from 1, which costs it the digits of a tiny p-value.
            expected = pytest.approx(answer[key], rel=1e-9, abs=1e-14)
            assert tests[key][place, "efficacy"]["p_value"] == expected, (key, answer["cells"])


def test_recorded_strata_from_epir():
    answers = RECORDED["stratified"]
    tables = {place: answer["cells"] for place, answer in enumerate(answers)}
    rows = results(tables, timed=True, adjust="stratum") | results(tables, adjust="stratum")
    for place, answer in enumerate(answers):
        for name in "risk_ratio", "odds_ratio", "risk_difference", "rate_ratio", "rate_difference":
            assert limits(rows[place, name]) == close(answer[name]), name
        ratio = rows[place, "risk_ratio"]
        assert ratio["p_value"] == close(answer["p_value"])
        assert ratio["homogeneity_p"] == pytest.approx(
            answer["risk_ratio_homogeneity"], 1e-9, 1e-14
        )
        a, b, c, d = np.array(answer["cells"], float).T
        effect, variance = np.log(a * d / (b * c)), 1 / a + 1 / c
        spread = sum((effect - np.average(effect, weights=1 / variance)) ** 2 / variance)
        assert rows[place, "rate_ratio"]["homogeneity_p"] == close(
            stats.chi2.sf(spread, len(a) - 1)
        )


def test_sparse_and_huge_strata():
    cells = list(ANY_SIZE.values())
    tables = {start: cells[start : start + 4] for start in range(0, 36, 4)}
    rows = results(tables, adjust="stratum")
    for name, strata in tables.items():
        theirs = contingency_tables.StratifiedTable([square(t).astype(float) for t in strata])
        odds = rows[name, "odds_ratio"]
        assert limits(odds) == close((theirs.oddsratio_pooled, *theirs.oddsratio_pooled_confint()))
        assert odds["chi_square"] == close(theirs.test_null_odds().statistic)
        tarone = theirs.test_equal_odds(adjust=True).statistic
        assert odds["homogeneity_p"] == close(stats.chi2.sf(tarone, 3), 1e-7)
        assert rows[name, "risk_ratio"]["estimate"] == close(theirs.riskratio_pooled)
        a, b, c, d = np.sum(strata, axis=0, dtype=float)
        assert rows[name, "crude_odds_ratio"]["estimate"] == close(a * d / (b * c))


def test_the_adjusted_attributable_fraction_covers_its_true_value():
    # Two strata that differ in exposure and in risk, with a risk ratio of 2 in each.
    chances = np.array([[0.02, 0.08, 0.04, 0.36], [0.2, 0.2, 0.025, 0.075]])
    truth = chances[:, 0].sum() / chances[:, ::2].sum() / 2
    draws = np.random.default_rng(1).multinomial(3000, chances.ravel(), 2000).reshape(-1, 2, 4)
    rows = results(dict(enumerate(draws)), adjust="stratum", measures="af_population").values()
    # Three standard errors of the simulation, each.
    covered = np.mean([row["ci_lower"] < truth < row["ci_upper"] for row in rows])
    assert covered == pytest.approx(0.95, abs=0.015)
    spread = np.std([row["estimate"] for row in rows])
    assert np.mean([row["se"] for row in rows]) == pytest.approx(spread, rel=0.05)
