"""`protect`: tables worked by hand, and random ones that a linear program tries to undo."""

import numpy as np
import pytest

import episql
from benchmarks import suppression
from tests.helpers import keyed, table

FURTHER = "suppressed: to protect another cell from the total along "


def one_way(*counts, **options):
    data = table("region, deaths", *zip("ABCDEFG", counts, strict=False))
    return keyed(episql.suppress(data, min_events=10, protect="region", **options), "region")


def blanks(rows, count="deaths"):
    return {key for key, row in rows.items() if row[count] is None}


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ((3, 50, 20, 40), "AC"),
        ((3, 4, 20, 40), "AB"),
        ((30, 40, 20), ""),
        ((0, 0, 20, 40), "ABC"),  # The total would leave 0 for the two.
        ((9, 9, 20, 40), "ABC"),  # Or 18, which two counts under 10 make in one way.
        ((0, 10, 11, 40), "AC"),  # 10 in a blank under 10 and one that is not are 0 and 10.
        ((1, 1, 20, 40), "ABC"),  # With no 0 in the table, 2 may well be 1 and 1.
        ((None, 50, 20), "AC"),
    ],
)
def test_the_smallest_count_that_leaves_the_others_open_goes_too(counts, expected):
    rows = one_way(*counts)
    assert blanks(rows) == set(expected)
    for (region, row), n in zip(rows.items(), counts, strict=True):
        assert (row["note"] == FURTHER + "region") == (region in expected and (n or 0) >= 10)
        assert "withhold" not in (row["note"] or "")


@pytest.mark.parametrize("counts", [(3,), (0, 0), (9, 9), (2, 3)])
def test_a_total_that_is_small_or_tells_is_named_in_the_same_words(counts):
    assert {row["note"] for row in one_way(*counts).values()} == {
        "suppressed: under 10 events; withhold its total along region, which no further blank "
        "can make safe"
    }


def test_a_blank_between_two_blocks_of_blanks_is_not_left_to_the_totals():
    # None is alone in its line, yet the first two rows less the first two columns give the 7.
    counts = np.array([[1, 2, 7, 50], [3, 4, 60, 70], [80, 20, 5, 6], [90, 95, 2, 3]])
    assert suppression.ranges(counts, counts < 10)[0, 2] == 0
    (notes,) = suppression.notes([counts])
    assert np.argwhere((notes != "") & (counts >= 10)).tolist() == [[2, 1]]
    assert notes[2, 1] == FURTHER + "area or year"


@pytest.mark.parametrize("shape", [(4, 4), (7, 2), (6, 5)])
def test_no_linear_program_recovers_a_blank_unless_its_note_says_so(shape):
    random = np.random.default_rng(shape)
    tables = [random.choice([0, 0, 1, 2, 3, 3, 4, 9, 20, 30, 40], shape) for _ in range(12)]
    pinned_before = 0
    for counts, notes in zip(tables, suppression.notes(tables, least=3), strict=True):
        is_blank, is_told = notes != "", np.char.find(notes, "withhold") >= 0
        is_pinned = suppression.ranges(counts, is_blank, 3) == 0
        has_small_total = (counts.sum(0, keepdims=True) < 3) | (counts.sum(1, keepdims=True) < 3)
        assert (is_told == (is_pinned | has_small_total)).all()
        assert 1 not in {*is_blank.sum(0), *is_blank.sum(1)}
        pinned_before += (suppression.ranges(counts, counts < 3, 3) == 0).sum()
    assert pinned_before > 10


@pytest.mark.slow
@pytest.mark.parametrize("shape", suppression.SHAPES)
def test_registry_tables_get_nearly_the_fewest_blanks(shape):
    sums = suppression.measured(shape, 8)
    assert sums["bare"] > 0
    assert sums["fewest"] <= sums["further"] <= 1.25 * sums["fewest"]
    assert sums["untold"] == 0 or len(shape) > 2


def test_with_three_columns_no_blank_is_alone_along_any():
    tables = suppression.drawn((6, 4, 2), 5, seed=2)
    is_blank = suppression.notes(tables) != ""
    assert is_blank.any()
    assert not any((is_blank.sum(axis) == 1).any() for axis in (1, 2, 3))


def test_each_group_is_protected_apart_whatever_the_order_of_the_rows():
    cells = [("f", "A", 3), ("f", "B", 20), ("f", "C", 20), (None, "A", 30), (None, "B", 2)]
    for rows in (cells, cells[::-1]):
        data = table("Sex, Region, deaths", *rows)
        found = keyed(episql.suppress(data, min_events=10, protect="region"), "Sex", "Region")
        assert blanks(found) == {("f", "A"), ("f", "B"), (None, "A"), (None, "B")}


def test_districts_are_protected_within_their_province_and_names_go_with_codes():
    data = table(
        "province, district, name, deaths",
        *(("N", 1, "a", 3), ("N", 2, "b", 90), ("S", 3, "c", 20), ("S", 4, "d", 4)),
        *(("W", 5, "e", 15), ("W", 6, "f", 16)),
    )
    for protect in (["district"], ["district", "province"]):
        rows = keyed(episql.suppress(data, min_events=10, protect=protect), "district")
        assert blanks(rows) == {1, 2, 3, 4}
        assert not any("withhold" in (row["note"] or "") for row in rows.values())


def test_a_further_blank_of_a_rate_loses_every_figure_and_age_bands_are_one_column():
    data = table("age, deaths, population", (0, 3, 900), (30, 25, 800), (60, 70, 700))
    rates = episql.rate(data, age="age")
    rows = keyed(episql.suppress(rates, rule="wonder", protect="age_from"), "age_from")
    assert {name for name, value in rows[30].items() if value is not None} == {
        *("age_from", "age_to", "population", "note")
    }
    assert rows[60] == keyed(rates, "age_from")[60]


def test_ranks_and_the_ill_defined_share_do_not_tell_a_further_blank():
    counts = {"I21": 90, "C34": 22, "J18": 20, "E11": 21, "R99": 50}
    rows = [("N", code, 2 if code == "E11" else n + 40) for code, n in counts.items()]
    rows += [("S", code, n) for code, n in counts.items()]
    causes = episql.causes(table("region, cause, deaths", *rows), by="region")
    found = episql.suppress(causes, min_events=10, protect=["region", "code"]).to_pylist()
    south = [row for row in found if row["region"] == "S"]
    # 21 lies between two counts that are shown, or above one, until the blanks are put last.
    assert [row["events"] for row in south] == [90, 50, 22, None, None]
    assert {row["ill_defined_share"] for row in found} == {None}
    rows[1], rows[-4] = ("N", "C34", 200), ("S", "C34", 15)
    causes = episql.causes(table("region, cause, deaths", *rows), by="region")
    found = episql.suppress(causes, min_events=10, protect=["region", "code"]).to_pylist()
    south = [(row["events"], row["rank"]) for row in found if row["region"] == "S"]
    assert south == [(90, None), (50, None), (15, None), (None, None), (None, None)]


def test_the_ill_defined_share_is_not_the_total_of_a_blank():
    deaths = table("cause, deaths", ("I219", 60), ("I469", 20), ("R99", 4), ("X42", 6))
    causes = episql.causes(deaths, cause_list="as_written")
    found = episql.suppress(causes, min_events=10, protect="code")
    assert (causes["ill_defined_share"].null_count, found["ill_defined_share"].null_count) == (0, 4)


def test_equal_populations_do_not_divide_a_table():
    data = table("region, pop, deaths", ("A", 1000, 4), ("B", 2000, 30), ("C", 2000, 70))
    rows = keyed(episql.suppress(data, min_events=10, protect="region"), "region")
    assert blanks(rows) == {"A", "B"}


def test_a_heading_does_not_give_away_a_cause_under_it():
    deaths = table("cause, deaths", ("C34", 3), ("C50", 80), ("I21", 12), ("I64", 40), ("J18", 30))
    causes = episql.causes(deaths, cause_list="nchs_113", detail="all")
    rows = keyed(episql.suppress(causes, min_events=10, protect="code"), "label")
    assert sorted(keyed(causes, "label")[label]["events"] for label in blanks(rows, "events")) == [
        *(3, 80)
    ]


def test_one_small_count_of_unknown_ages_takes_the_others_with_it():
    data = table("region, deaths, unknown_age", ("A", 100, 2), ("B", 200, 30))
    rows = keyed(episql.suppress(data, min_events=10, protect="region"), "region")
    assert (blanks(rows, "unknown_age"), blanks(rows)) == ({"A", "B"}, set())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"protect": "regoin"}, "'regoin', which is not one of the keys of data: region"),
        ({"protect": "deaths"}, "'deaths', which is not one of the keys"),
        ({"protect": "region"}, "several rows agree in region. Name what tells them apart in by"),
        ({"protect": "region", "min_events": None, "rule": "phe"}, "phe suppresses none"),
    ],
)
def test_a_call_that_would_protect_nothing_is_refused(options, message):
    data = table("region, deaths, year", ("A", 3, 2020), ("A", 30, 2021), ("B", 40, 2020))
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.suppress(data, **{"min_events": 10, **options})
