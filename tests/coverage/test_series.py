"""Short runs of the simulations of excess deaths, thresholds and joinpoints."""

import pytest

from benchmarks.coverage import excess, joinpoints, thresholds

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "call, setting",
    [
        ("a year, quasi_poisson", "nation"),
        ("a year, quasi_poisson", "village"),
        ("a year, linear", "months"),
        ("a year, mean", "years"),
        ("a year, correlated", "6 strata together"),
    ],
)
def test_with_no_epidemic_the_limits_on_a_years_excess_cover_zero(call, setting):
    score = excess.score(call, setting, 500)
    assert 0.02 < score.wrong < 0.08  # Three standard errors about 5%.
    assert (score.noted < 0.01, score.blank) == (True, 0)


@pytest.mark.parametrize("setting", ["correlated weeks", "6 strata together"])
def test_limits_that_are_too_narrow_say_so(setting):
    score = excess.score("a year, quasi_poisson", setting, 200)
    assert (score.wrong > 0.2, score.noted) == (True, 1)


@pytest.mark.parametrize("setting", ["nation", "months"])
def test_a_trend_that_the_mean_takes_for_an_excess_is_noted(setting):
    score = excess.score("a year, mean despite the rise", setting, 300)
    assert (score.wrong > 0.4, score.silently_wrong < 0.08) == (True, True)


@pytest.mark.parametrize("setting", ["nation", "town", "bursts"])
def test_alarms_come_at_about_their_stated_rate(setting):
    assert 0.03 < thresholds.score(setting, 600).wrong < 0.08


@pytest.mark.parametrize("setting", ["straight", "sharp turn", "epidemic"])
def test_no_change_between_joinpoints_is_silently_wrong(setting):
    for score in joinpoints.score(setting, 300):
        assert score.passes
        assert (score.noted > 0) == (setting == "epidemic")
