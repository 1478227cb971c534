"""A doubt that a rate notes is a finding of epi_check, and the reverse."""

import pytest

import episql
from tests.helpers import table

FIVES = list(range(0, 90, 5))


def counts(ages, column="deaths", n=9):
    return table(f"age, {column}", *[(age, n + place) for place, age in enumerate(ages)])


def people(ages=FIVES):
    return counts(ages, "population", 5000)


DOUBTS = {
    "a ladder": ("coarse_ages", "read as lower bounds", counts(range(0, 90, 10)), people()),
    "skipped bands": ("coarse_ages", "read as single years", counts([0, 15, 45, 65]), people()),
    "three adult bands": ("coarse_ages", "read as single years", counts([15, 45, 65]), people()),
    "round ages inside bands": (
        "coarse_ages",
        "read as single years",
        counts([0, 15, 45, 65]),
        people(range(0, 90, 10)),
    ),
    "an early stop": ("early_last_age", "above age 75", counts(FIVES[1:9] + [70, 75]), people()),
    "bands out of step": (
        "merged_bands",
        "ages 0-29 merged",
        counts(["0-14", "15-29", "30+"]),
        people(["0-9", "10-19", "20-29", "30+"]),
    ),
    "a bound in one year": (
        "rare_bound",
        "age 85 is in fewer",
        counts(FIVES),
        table(
            "year, age, population",
            *[(y, age, y + age) for y in (2020, 2021) for age in FIVES if (y, age) != (2020, 85)],
        ),
    ),
    "a large total": (
        "excess_total",
        "total rows of events",
        table("age, deaths", ("0-49", 3), ("50+", 4), ("Total", 9)),
        people(["0-49", "50+"]),
    ),
    "no count": ("no_count_column", "each row is one event", people(), None),
    "a likely count": (
        "unused_count_column",
        "each row is one event",
        counts(FIVES, "n"),
        people(),
    ),
}


@pytest.mark.filterwarnings("ignore::episql.EpiSQLWarning")
@pytest.mark.parametrize("code, words, events, population", DOUBTS.values(), ids=DOUBTS)
@pytest.mark.sweep
def test_a_note_has_its_finding(code, words, events, population):
    notes = episql.rate(events, population, age="age")["note"].to_pylist()
    assert any(words in note for note in notes if note)
    assert code in episql.check(events, population)["code"].to_pylist()


@pytest.mark.parametrize("ages", [FIVES, [5, 40, 70], [3, 41, 67, 88]])
@pytest.mark.sweep
def test_sound_tables_have_neither(ages):
    assert episql.rate(counts(ages, n=1), people(), age="age")["note"].null_count == len(FIVES)
    assert episql.check(counts(ages, n=1), people()).num_rows == 0
