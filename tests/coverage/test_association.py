"""A short run of the simulation of 2x2 tables, on the calls that come nearest to the bar."""

import pytest

from benchmarks.coverage import association

pytestmark = pytest.mark.slow

CALLS = [
    call
    for call in association.CALLS
    if (call.design, call.adjusted, call.options) == ("cohort", False, ())
    or (call.design == "cohort" and call.adjusted and call.same in ("ratio", "difference"))
    or (call.design == "person_time" and call.same == "difference" and not call.options)
]


def require_sound(scores):
    assert [score for score in scores if not score.passes] == []
    assert {(score.noted, score.blank) for score in scores if score.setting == "large"} == {(0, 0)}


@pytest.mark.parametrize("call", CALLS, ids=lambda call: f"{call.design}-{call.same}")
def test_no_method_is_silently_wrong_and_large_tables_have_no_note(call):
    require_sound(list(association.call_scores(call, 300, association.SETTINGS)))


def test_fractions_from_published_risks():
    require_sound(list(association.published_scores(300)))
