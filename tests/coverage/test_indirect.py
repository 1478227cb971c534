"""A short run of the simulation of standardized mortality ratios."""

import pytest

from benchmarks.coverage import indirect

pytestmark = pytest.mark.slow


def test_the_simulation():
    scores = list(indirect.scores(200))
    assert [score for score in scores if not score.passes] == []
    assert not any(
        s.noted or s.blank
        for s in scores
        if s.setting == "1,000 expected" and "1 times" not in s.method
    )
