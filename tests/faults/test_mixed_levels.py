"""Rows of several years or places, taken for the levels of one exposure."""

import pytest

import episql
from tests.helpers import one, table


def fraction(columns, *rows, **options):
    return episql.attributable_fraction(table(f"{columns}, share, relative_risk", *rows), **options)


@pytest.mark.parametrize("column", ["year", "Region", "sex", "age_group"])
def test_an_unnamed_column_has_a_note_until_it_is_named(column):
    rows = [(2019, 100, 0.2, 3), (2020, 100, 0.2, 3)]
    row = one(fraction(f"{column}, cases", *rows))
    assert row["estimate"] == pytest.approx(0.8 / 1.8)
    assert row["note"] == (
        f"rows that differ in '{column}' were added up as levels of one exposure: "
        "name it with by or adjust"
    )
    for named in ({"by": column}, {"adjust": column}):
        for row in fraction(f"{column}, cases", *rows, **named).to_pylist():
            assert (row["estimate"], row["note"]) == (pytest.approx(0.4 / 1.4), None)


def test_only_the_group_whose_rows_differ_has_it():
    rows = [("a", 2019, 0.2, 3), ("a", 2020, 0.1, 2), (None, 2019, 0.2, 3), (None, 2019, 0.1, 2)]
    notes = fraction("g, year", *rows, by="g")["note"].to_pylist()
    assert [note is not None for note in notes] == [True, False]


@pytest.mark.parametrize(
    ("columns", "first", "second"),
    [("survey, level", ("a", "smoker"), ("b", "smoker")), ("wave, smoking", (1, "y"), (2, "y"))],
)
def test_a_repeated_level(columns, first, second):
    note = one(fraction(columns, (*first, 0.2, 3), (*second, 0.25, 3)))["note"]
    assert note.startswith(f"a level in '{columns.split()[-1]}' is repeated")


@pytest.mark.parametrize(
    ("columns", "rows"),
    [
        ("year, level", [(2020, "light", 0.2, 2), (2020, "heavy", 0.2, 2)]),
        ("exposure, dose", [("smoking", 1, 0.2, 2), ("smoking", 2, 0.1, 4)]),
        ("sex", [("female", 0.5, 1), ("male", 0.5, 2)]),
        ("maternal_age", [("35-39", 0.1, 2), ("40+", 0.05, 4)]),
        ("pack_years", [(10, 0.1, 2), (20, 0.05, 4)]),
    ],
)
def test_levels_of_one_exposure_have_no_note(columns, rows):
    assert one(fraction(columns, *rows))["note"] is None


def test_a_stream_is_read_once():
    data = table("year, share, relative_risk", (2019, 0.2, 3), (2020, 0.2, 3))
    row = one(episql.attributable_fraction(data.to_reader()))
    assert row["estimate"] == pytest.approx(0.8 / 1.8)
    assert "'year'" in row["note"]
