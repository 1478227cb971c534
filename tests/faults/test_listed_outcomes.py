"""event_value and outcome_value as lists."""

import pytest

import episql
from tests.helpers import one, table

PEOPLE = table(
    "status, code, duration, exposed, count",
    *[("cancer", 1.0, 1, True, 2), ("Heart", 2.0, 1, False, 3), ("alive", 0.0, 2, True, 10)],
    *[("alive", 0.0, 2, False, 5), ("unknown", 9.0, 2, True, 7)],
)


@pytest.mark.parametrize(
    ("name", "values", "missing"),
    [
        ("status", ["cancer", "heart"], "unknown"),
        ("status", "cancer,heart", ["unknown"]),
        ("code", [1, 2, 3], [8, 9]),
        ("code", (1.0, "2"), 9),
    ],
)
@pytest.mark.sweep
def test_every_listed_value_means_yes(name, values, missing):
    outcome = {"outcome": name, "outcome_value": values, "missing_value": missing}
    event = {"event": name, "event_value": values, "missing_value": missing}
    assert one(episql.proportion(PEOPLE, **outcome))["estimate"] == 5 / 20
    row = one(episql.kaplan_meier(PEOPLE, times=[1], **event))
    assert (row["estimate"], row["note"]) == (15 / 20, "7 left out for a missing event")
    ratio = one(episql.two_by_two(PEOPLE, exposure="exposed", measures="risk_ratio", **outcome))
    assert ratio["estimate"] == pytest.approx((2 / 12) / (3 / 8))


def test_a_value_with_a_comma_is_one_value_where_a_row_holds_it():
    answers = table("said, count", ("1,2", 1), ("1", 2), ("2", 7))
    assert one(episql.proportion(answers, outcome="said", outcome_value="1,2"))["estimate"] == 0.1


def test_a_misspelt_word_among_them_is_noted():
    options = {"outcome": "status", "missing_value": "unknown"}
    row = one(episql.proportion(PEOPLE, outcome_value=["cancer", "haert"], **options))
    assert (
        row["estimate"] == 2 / 20
        and "outcome_value lists 'haert', which no row holds" in row["note"]
    )


@pytest.mark.parametrize(
    ("values", "missing", "message"),
    [
        ([], None, "event_value lists no value"),
        ([3, 4], None, "which no row of 'code' holds"),
        ([1, 9], 9, "event_value is '9', which is also in missing_value"),
    ],
)
def test_a_list_that_cannot_be_meant_is_refused(values, missing, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.kaplan_meier(PEOPLE, event="code", event_value=values, missing_value=missing)
