"""Follow-up split by age and period."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest

import episql
from tests.helpers import keyed, one, table
from tests.survival.cohorts import column

COLUMNS = "birth, entry, exit, event"


def cells(result):
    return {
        key: (row["events"], row["person_time"])
        for key, row in keyed(result, "age", "period").items()
    }


def test_dates_against_counting_day_by_day():
    random = np.random.default_rng(1)
    people, days, events = [], Counter(), Counter()
    births = [date(1961, 3, 1) + timedelta(int(day)) for day in random.integers(1000, size=150)]
    for birth in births + [date(1960, 2, 29)] * 10:
        entry = date(1999, 1, 1) + timedelta(int(random.integers(1000)))
        length, died = int(random.integers(1, 1500)), int(random.integers(2))
        people.append((birth, entry, entry + timedelta(length), died))
        for day in (entry + timedelta(passed) for passed in range(length)):
            age = day.year - birth.year - ((day.month, day.day) < (birth.month, birth.day))
            days[age, day.year] += 1
        events[age, day.year] += died
    result = episql.person_time(
        table(COLUMNS, *people), age_breaks=range(100), period_breaks=range(1990, 2020)
    )
    ours = {key: figures for key, figures in cells(result).items() if any(figures)}
    assert ours == {key: pytest.approx((events[key], days[key] / 365.25)) for key in days}


def test_nothing_falls_outside_the_bands():
    data = table(
        COLUMNS,
        (1970, 1998, 2012, 1),
        (None, 2001, 2003, 1),
        (1970, 2010, 2010, 1),
        (1970, None, 2003, 1),
    )
    result = episql.person_time(data, age_breaks=[30, 40], period_breaks=[2000, 2005])
    assert cells(result) == {
        (0, None): (0, 2),
        (30, None): (0, 0),
        (30, 2000): (0, 5),
        (30, 2005): (0, 5),
        (40, 2000): (0, 0),
        (40, 2005): (2, 2),
        (None, 2000): (1, 2),
    }
    notes = column(result, "note")
    assert all("1 left out for a missing entry or exit" in note for note in notes)
    assert "before the first" in notes[0]
    assert "age unknown" in notes[-1]


def test_an_event_on_a_cut_belongs_to_the_band_that_ends_there():
    data = table(COLUMNS, (1950.1, 1999.1, 2000.1, 1))
    assert cells(episql.person_time(data, age_breaks=[49, 50])) == {
        (49, None): (1, pytest.approx(1)),
        (50, None): (0, 0),
    }


def test_without_breaks_there_is_one_row_and_no_need_of_births():
    row = one(episql.person_time(table("entry, exit, event", (2000, 2002.5, 1), (2001, 2002, 0))))
    assert (row["events"], row["person_time"], row["note"]) == (1, 3.5, None)


def test_the_rates_take_the_result_and_no_band_is_widened():
    """Ten years in the 40s and five in the 60s, with nobody in the 50s or over 70."""
    data = table(COLUMNS, (1960, 2000, 2010, 1), (1940, 2000, 2005, 1))
    split = episql.person_time(data, age_breaks=range(0, 90, 10), period_breaks=[2000, 2005])
    reference = table("age, deaths, person_time", *[(age, age, 1000) for age in range(0, 90, 10)])
    given = {"denominator": "person_time"}
    assert one(episql.rate(split, per=1, **given))["estimate"] == pytest.approx(2 / 15)
    assert one(episql.smr(split, reference=reference, **given))["expected"] == pytest.approx(0.7)
    standard = table("age, weight", (40, 2), (50, 3), (60, 4), (70, 1))
    standardized = one(episql.standardized_rate(split, standard=standard, per=1, **given))
    assert standardized["estimate"] == pytest.approx(0.2 / 10 + 0.4 / 5)


@pytest.mark.parametrize(
    ("person", "options", "message"),
    [
        ((1950, 2001, 2000, 1), {}, "before the entry"),
        ((1950, 2001, 9999, 1), {}, "more than a lifetime"),
        ((2002, 2001, 2003, 1), {}, "after the entry"),
        ((1950, date(2000, 1, 1), date(2001, 1, 1), 1), {}, "mix dates and numbers"),
        ((1950, 2000, 2001, 1), {"period_breaks": range(1900, 2101)}, "the limit is 200"),
        ((1950, 2000, 2001, 1), {"birth": None}, "age_breaks needs birth"),
    ],
)
def test_faults(person, options, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.person_time(table(COLUMNS, person), age_breaks=[0, 50], **options)


def test_time_since_entry_is_cut_on_anniversaries():
    workers = table(
        "entry, exit, event",
        (date(2003, 7, 1), date(2009, 7, 1), 1),
        (date(2003, 7, 1), date(2004, 7, 1), 1),
        (date(2005, 1, 1), date(2005, 1, 1), 1),
    )
    result = episql.person_time(workers, follow_up_breaks=[5, 1], period_breaks=[2000, 2004])
    rows = [
        (
            r["period"],
            r["follow_up"],
            r["follow_up_to"],
            r["events"],
            round(r["person_time"] * 365.25),
        )
        for r in result.to_pylist()
    ]
    assert rows == [
        (2000, 0, 1, 0, 2 * 184),
        (2004, 0, 1, 2, 2 * 182),
        (2004, 1, 5, 0, 1461),
        (2004, 5, None, 1, 365),
    ]
    assert "follow_up" not in episql.person_time(workers).column_names
    with pytest.raises(episql.EpiSQLError, match="follow_up_breaks must be years since entry"):
        episql.person_time(workers, follow_up_breaks=[0, 365])
