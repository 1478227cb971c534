"""The limits of years lost keep their level, or say that they are rough."""

import pytest

import episql
from benchmarks.coverage import burden
from tests.helpers import keyed, one, table

pytestmark = pytest.mark.slow


def test_few_events_are_under_the_bar():
    scores = burden.scores(200, ("rare severe",), ("ypll", "yld"))
    assert [score for score in scores if not score.passes] == []


def test_many_events_have_no_note():
    scores = list(burden.scores(100, ("5,000 deaths",), ("daly",)))
    assert all(score.passes and score.noted == 0 for score in scores)


def test_a_heavy_kind_of_case_is_known_from_other_areas_but_not_from_other_causes():
    cases = table(
        "cause, area, cases, disability_weight",
        *[("a", "north", 9, 0.01), ("a", "south", 9, 0.01), ("a", "south", 1, 0.6)],
        ("b", "north", 9, 0.01),
    )
    rows = keyed(episql.yld(cases, by=["cause", "area"]), "cause", "area")
    assert [key for key, row in rows.items() if row["note"]] == [("a", "north")]


def test_or_from_a_row_with_no_cases():
    row = one(episql.yld(table("cases, disability_weight", (9, 0.01), (0, 0.6))))
    assert row["note"].startswith("rough limits: the upper one")
