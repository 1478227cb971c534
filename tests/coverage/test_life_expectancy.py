"""Limits that rest on a life table keep their level, or say that they are rough."""

import pytest

from benchmarks.coverage import life_expectancy

pytestmark = pytest.mark.slow


def test_no_measure_is_over_the_bar_and_a_large_table_has_no_note():
    scores = list(life_expectancy.scores(200, ("2,500", "1 million")))
    assert [score for score in scores if not score.passes] == []
    large = [score for score in scores if score.setting == "1 million"]
    assert {(score.noted, score.blank) for score in large} == {(0, 0)}
    assert min(score.wrong for score in large) > 0.01
