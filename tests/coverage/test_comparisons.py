"""Limits of two compared rates: a short run of the simulation, and where they give way."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import episql
from benchmarks.coverage import comparisons
from tests.helpers import keyed, table

pytestmark = pytest.mark.slow

DIFFERENCES = {"rate_difference", "crude_difference"}
EFFECTS = {"rate_effect", "composition_effect"}


def compare(cells, **options):
    data = table("g, exposed, age, deaths, population", *cells)
    result = episql.compare_rates(data, compare="exposed", by="g", per=1, **options)
    return keyed(result, "g", "measure")


def test_the_simulation():
    scores = list(comparisons.scores(150))
    assert [score for score in scores if not score.passes] == []
    large = ("300 and 300", "5,000 and 5,000", "part and whole")
    assert not any(score.noted or score.blank for score in scores if score.setting in large)
    assert not any(score.noted for score in scores if "fay_feuer" in score.method)


def test_a_skewed_difference_combines_each_sides_exact_limits():
    counts = {"none": (0, 0), "one side": (0, 400), "five": (5, 400), "few": (4, 5)}
    normal = {"six": (6, 400), "plenty": (30, 400)}
    people = np.array([1000, 100_000])
    cells = [
        (g, side == 0, 0, pair[side], people[side])
        for g, pair in (counts | normal).items()
        for side in (0, 1)
    ]
    rows = compare(cells, standard="pooled")
    for g, pair in counts.items():
        d = np.array(pair)
        below = (d - np.nan_to_num(stats.chi2.ppf(0.025, 2 * d) / 2)) / people
        above = (stats.chi2.ppf(0.975, 2 * d + 2) / 2 - d) / people
        gap = d[0] / people[0] - d[1] / people[1]
        expected = gap - np.hypot(below[0], above[1]), gap + np.hypot(above[0], below[1])
        for row in (rows[g, measure] for measure in DIFFERENCES):
            assert (row["ci_lower"], row["ci_upper"]) == approx(expected, rel=1e-9)
            assert (row["method"], row["note"]) == ("mover", None)
    assert {rows[g, measure]["method"] for g in normal for measure in DIFFERENCES} == {"wald"}


# The deaths and people in two strata, against a baseline with 2,000 in 20,000 and in 10,000.
LEVELS = {
    "plenty": [(100, 1000), (200, 1000)],
    "few": [(1, 20), (2, 20)],
    "few, same make-up": [(1, 20), (2, 10)],
    "tiny stratum": [(100, 1000), (1, 10)],
    "missing": [(None, 20), (2, 20)],
}


@pytest.mark.parametrize(
    "method, few, tiny",
    [
        ("fay_feuer", set(), set()),
        ("tiwari", set(), {"rate_ratio", "rate_difference"}),
        ("wald", {"rate_ratio", *DIFFERENCES}, {"rate_ratio", "rate_difference"}),
    ],
)
def test_where_the_notes_come(method, few, tiny):
    cells = [(g, True, 50 * i, *cell) for g, own in LEVELS.items() for i, cell in enumerate(own)]
    cells += [(g, False, age, 2000, n) for g in LEVELS for age, n in ((0, 20000), (50, 10000))]
    rows = compare(cells, standard=table("age, weight", (0, 1), (50, 1)), method=method)
    rough = [key for key, row in rows.items() if "rough limits: " in (row["note"] or "")]
    assert {g: {measure for level, measure in rough if level == g} for g in LEVELS} == {
        "plenty": set(),
        "few": few | EFFECTS,
        "few, same make-up": few | {"rate_effect"},
        "tiny stratum": tiny | EFFECTS,
        "missing": set(),
    }
    assert rows["few", "rate_difference"]["method"] == ("wald" if method == "wald" else "mover")
