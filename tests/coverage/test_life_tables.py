"""The limits of life expectancy keep their level, or say that they are rough."""

import pytest

from benchmarks.coverage import life_tables

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def scores():
    found = life_tables.scores(300, ("1,000", "1 million", "1 million, 100+"))
    return {(score.method, score.setting): score for score in found}


def test_no_method_is_over_the_bar(scores):
    assert [score for score in scores.values() if not score.passes] == []


def test_a_large_table_has_no_note(scores):
    methods = [f"`silcocks`, {row}" for row in life_tables.ROWS] + ["`chiang`, at birth"]
    assert {scores[method, "1 million"].noted for method in methods} == {0}
    assert scores["`silcocks`, at birth", "1 million, 100+"].noted == 0


@pytest.mark.parametrize(
    "case",
    [("`chiang`, open band", "1 million"), ("`silcocks`, last closed band", "1 million, 100+")],
)
def test_except_on_rows_whose_variance_is_too_small_at_any_size(scores, case):
    assert scores[case].wrong > 0.2
    assert scores[case].noted == 1
