"""A cohort's SIR in two calls. popEpi's answer is recorded by tests/recorded/registry.R."""

import pyarrow as pa
import pyarrow.compute as pc
import pytest

import episql
from tests.helpers import one, table
from tests.survival.cohorts import LIFE_TABLE, column, death_rate, recorded

PATIENTS = recorded("patients", "registry")
COHORT = pa.table(
    {
        "birth": pc.subtract(PATIENTS["year"], PATIENTS["age"]),
        "entry": PATIENTS["year"],
        "exit": pc.add(PATIENTS["year"], PATIENTS["duration"]),
        "event": PATIENTS["event"],
        "sex": PATIENTS["sex"],
    }
)
MATCHED = {"denominator": "person_time", "adjust": ["sex", "period"]}


def test_by_time_since_entry_against_popepi():
    split = episql.person_time(
        COHORT,
        by="sex",
        age_breaks=range(110),
        period_breaks=range(2000, 2016),
        follow_up_breaks=[1, 5],
    )
    ours = episql.smr(split, reference=LIFE_TABLE, by="follow_up", **MATCHED)
    theirs = recorded("ratios", "registry")
    names = {"follow_up": "follow_up", "observed": "observed", "expected": "expected"}
    for name, their_name in (names | {"ci_lower": "sir.lo", "ci_upper": "sir.hi"}).items():
        # sir() rounds to four decimals.
        assert [round(figure, 4) for figure in column(ours, name)] == column(theirs, their_name)
    assert column(ours, "note") == [None] * 3


@pytest.mark.parametrize("people", [4, 40, 600])
@pytest.mark.parametrize(("own_width", "their_width"), [(1, 5), (5, 1), (5, 5)])
@pytest.mark.sweep
def test_bands_of_any_width_give_one_answer_and_no_note(people, own_width, their_width):
    """The rates are the same within five years of age and time."""

    def rate(age, year, sex):
        return death_rate(min(age // 5 * 5, 85), year // 5 * 5, sex)

    national = table(
        "age, year, sex, cases, population",
        *[
            (age, year, sex, (1e5 + age + year) * rate(age, year, sex), 1e5 + age + year)
            for age in range(0, 86, their_width)
            for year in range(1990, 2020, their_width)
            for sex in ("male", "female")
        ],
    )
    split = episql.person_time(
        COHORT[:people],
        by="sex",
        age_breaks=range(0, 111, own_width),
        period_breaks=range(2000, 2016, own_width),
    )
    expected = sum(
        c["person_time"] * rate(c["age"], c["period"], c["sex"]) for c in split.to_pylist()
    )
    row = one(episql.smr(split, reference=national, **MATCHED))
    assert (row["expected"], row["note"]) == (pytest.approx(expected), None)


@pytest.mark.parametrize("figures", ["rate", "cases, population"])
@pytest.mark.parametrize("births", [[1953, 1930], [1999.5, 1990, 1982], [1975, 1965]])
@pytest.mark.sweep
def test_ages_that_nobody_is_at_do_not_merge_the_bands_of_the_reference(births, figures):
    """A person is followed for 9 years, so there are gaps, or children only, or no one old."""
    people = table("birth, entry, exit, event", *[(birth, 2000, 2009, 1) for birth in births])
    bands = [(f"{age}-{age + 4}", age + 1, 1000) for age in range(0, 85, 5)]
    rows = [(label, n / size) for label, n, size in bands] if figures == "rate" else bands
    split = episql.person_time(people, age_breaks=range(100))
    row = one(
        episql.smr(split, reference=table(f"age, {figures}", *rows), denominator="person_time")
    )
    halves = [2000 + half / 2 - birth for birth in births for half in range(18)]
    assert row["expected"] == pytest.approx(sum((age // 5 * 5 + 1) / 2000 for age in halves))
    assert row["note"] is None
