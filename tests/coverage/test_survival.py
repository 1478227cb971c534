"""A short run of the simulation of survival, and the rows on which it puts a note."""

import pytest

import episql
from benchmarks.coverage import survival
from tests.helpers import one, table

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("setting", ["20 people", "3 deaths"])
def test_few_people_or_deaths_are_not_silently_wrong(setting):
    scores = list(survival.scores(150, [setting]))
    assert [score for score in scores if not score.passes] == []
    assert max(score.wrong for score in scores if score.blank < 0.5) > 0.15


def test_a_large_cohort_has_no_note():
    assert [score for score in survival.scores(20, ["300 people"]) if score.noted] == []


@pytest.mark.parametrize(
    ("deaths", "left", "options", "words"),
    [
        (0, 50, {}, "no events"),
        (1, 50, {}, None),
        (4, 50, {"method": "plain"}, "under 5 events"),
        (5, 5, {"method": "plain"}, None),
        (9, 4, {"method": "log"}, "under 5 at risk"),
    ],
)
def test_where_a_curve_is_rough(deaths, left, options, words):
    patients = table("duration, event, count", (1, 1, deaths), (3, 0, left))
    note = one(episql.kaplan_meier(patients, times=[2], **options))["note"]
    assert words in note if words else note is None
