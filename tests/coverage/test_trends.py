"""A short run of the simulation of trends."""

import pytest

from benchmarks.coverage import trends

pytestmark = pytest.mark.slow


def test_no_method_is_silently_wrong_and_large_series_have_no_note():
    scores = list(trends.scores(500))
    assert [score for score in scores if not score.passes] == []
    assert {(s.noted, s.blank) for s in scores if s.setting in ("large", "short")} == {(0, 0)}
