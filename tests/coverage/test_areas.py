"""Short runs of the simulations of small areas and of inequality."""

import pytest

from benchmarks.coverage import areas, inequality

pytestmark = pytest.mark.slow


def test_small_areas():
    scores = list(areas.scores(150))
    assert [score for score in scores if not score.passes] == []
    usual = [s for s in scores if s.method in ("`epi_smooth`", "funnel, `corrected`")]
    large = [s for s in usual if s.setting in ("77 provinces", "140 hospitals")]
    assert {(s.noted, s.blank) for s in large} == {(0, 0)}
    assert all(0.03 < s.wrong < 0.08 for s in large)


def test_inequality():
    scores = list(inequality.scores(300, ("linear", "log")))
    assert [score for score in scores if not score.passes] == []
    large = [s for s in scores if s.setting in ("5,000 events", "survey")]
    assert {(s.noted, s.blank) for s in large} == {(0, 0)}
