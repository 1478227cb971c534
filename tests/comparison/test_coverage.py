"""A short run of the simulation behind docs/choosing-limits.md."""

import numpy as np

from benchmarks.coverage import standardized as coverage

DRAWS = 200
# Three standard errors of a coverage of 95%, over the draws of four cases.
NOISE = 3 * np.sqrt(0.95 * 0.05 / (4 * DRAWS))


def covered(scores, *, population=None, events=None):
    """The mean coverage of the cases with this population or this many events."""
    cases = zip(coverage.CASES, scores, strict=True)
    return np.mean([found.coverage for case, found in cases if {population, events} & set(case)])


def test_gamma_and_f_limits_keep_their_level():
    rates = [coverage.rate_scores(DRAWS, method) for method in ("fay_feuer", "tiwari")]
    ratios, _ = coverage.comparison_scores(DRAWS, "tiwari")  # The narrower of the two.
    for scores in (*rates, ratios):
        for population in coverage.POPULATIONS:
            assert covered(scores, population=population) > 0.95 - NOISE
        # Limits that held the truth by being far too wide would fail here.
        assert scores[coverage.CASES.index(("even", 100))].width < 0.6


def test_wald_limits_fall_short_with_few_events():
    scores = coverage.rate_scores(DRAWS, "wald")
    assert covered(scores, events=3) < 0.95 - NOISE
    assert scores[coverage.CASES.index(("even", 100))].coverage > 0.95 - 2 * NOISE


def test_dobson_limits_fall_short_only_under_a_heavy_stratum():
    scores = dict(zip(coverage.CASES, coverage.rate_scores(DRAWS, "dobson"), strict=True))
    assert scores["even", 3].withheld > 0.95
    assert scores["even", 30].coverage > 0.95 - 2 * NOISE
    assert scores["tiny old band", 100].coverage < 0.95 - 2 * NOISE
