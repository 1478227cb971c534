"""A short run of the simulation of standardized mortality ratios."""

import pytest

from benchmarks.coverage import indirect


def test_the_simulation():
    scores = list(indirect.scores(200))
    assert [score for score in scores if not score.passes] == []
    assert not any(s.noted or s.blank for s in scores if s.setting == "1,000 expected")


@pytest.mark.xfail(strict=True, reason="epi_smr takes a small reference as exact, with no note")
def test_a_reference_with_no_more_deaths_than_the_area():
    assert all(score.passes for score in indirect.against_counts(500, size=1))
