"""Limits of standardized rates: a short run of the simulation, and where their notes come."""

import pytest

import episql
from benchmarks.coverage import standardized
from tests.helpers import table

pytestmark = pytest.mark.slow

ORDINARY = ("even, 100", "young, 100", "old, 100", "young, 5,000")


def test_the_simulation():
    scores = list(standardized.scores(200))
    assert [score for score in scores if not score.passes] == []
    assert not any(s.noted for s in scores if s.setting in ORDINARY or "fay_feuer" in s.method)
    # Three standard errors above 5%: the default keeps its level, not only the bar.
    assert max(score.wrong for score in scores if score.method == "`fay_feuer`") < 0.096


def test_limits_do_not_hold_the_truth_by_being_far_too_wide():
    for result in standardized.results(50).values():
        assert standardized.width(result, "even, 100") < 0.45


# Two strata of equal weight in the standard, by their deaths and people. With the weights w,
# the effective events are (Σ w² d + W²)³ / (Σ w³ d + W³)², for the heaviest W.
GROUPS = {
    "none": [(0, 1000), (0, 1000)],
    "nine": [(4, 1000), (5, 1000)],
    "ten": [(5, 1000), (5, 1000)],
    "mild, unseen": [(100, 1000), (0, 125)],  # 164³ / 612² = 11.8
    "heavy, few": [(24, 1000), (0, 100)],  # 124³ / 1024² = 1.8, or 1 in 13 events
    "heavy, unseen": [(100, 1000), (0, 50)],  # 500³ / 8100² = 1.9
    "heavy, seen": [(100, 1000), (3, 50)],  # 1700³ / 32100² = 4.8
    "heavy, many": [(100, 1000), (6, 50)],  # 2900³ / 56100² = 7.7
    "missing": [(3, 1000), (None, 50)],
}


@pytest.mark.parametrize(
    "method, noted",
    [
        ("fay_feuer", set()),
        ("tiwari", {"heavy, unseen", "heavy, seen"}),
        ("dobson", {"heavy, few", "heavy, unseen", "heavy, seen"}),
        ("wald", {"none", "nine", "heavy, few", "heavy, unseen", "heavy, seen"}),
    ],
)
def test_where_the_note_comes(method, noted):
    cells = [(g, 50 * i, *cell) for g, strata in GROUPS.items() for i, cell in enumerate(strata)]
    result = episql.standardized_rate(
        table("g, age, deaths, population", *cells),
        by="g",
        standard=table("age, weight", (0, 1), (50, 1)),
        method=method,
    )
    notes = {row["g"]: row["note"] or "" for row in result.to_pylist()}
    assert {g for g, note in notes.items() if "rough limits: " in note} == noted
    assert all("use method fay_feuer" in notes[g] for g in noted)
    assert notes["none"].startswith("Wald limits have no width without") == (method == "wald")
