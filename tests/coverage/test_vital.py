"""A short run of the simulation of vital statistics."""

import pytest

from benchmarks.coverage import vital

pytestmark = pytest.mark.slow


def test_the_simulation():
    scores = list(vital.scores(200))
    assert [score for score in scores if not score.passes] == []
    assert not any(score.blank for score in scores)
    quiet = [s for s in scores if s.setting == "500,000 births" or "exact" in s.method]
    assert not any(score.noted for score in quiet)
