"""Figures of a gap in life expectancy. The tables are written out, so the bars can be checked."""

import pytest

import episql
from tests.helpers import table
from tests.plots.test_plots import assert_legible, said

COLUMNS = "region, baseline, age_from, age_to, code, label, gap, estimate, ci_lower, ci_upper, note"
BANDS = ((0, 1), (1, 5), (5, None))
WHOLE = ((None, None),)


def gap(causes, bands=BANDS, regions=("North",)):
    """Each cause has the same years in every band. None is a suppressed part."""
    whole = len(bands) * sum(years or 0 for years in causes.values())
    rows = [
        (region, "South", *band, cause, cause)
        + ((whole, years, None, None, None) if years else (None,) * 4 + ("suppressed: few",))
        for region in regions
        for band in bands
        for cause, years in causes.items()
    ]
    return table(COLUMNS, *rows)


def stacks(axes):
    """The foot and the height of each cause's bar in the first band."""
    return {bars.get_label(): (bars[0].get_y(), bars[0].get_height()) for bars in axes.containers}


def test_gains_and_losses_are_stacked_apart_in_labelled_bands():
    chart = episql.plot(gap({"$a$": 4.0, "b": -3.0, "_c": 2.0, "d": -1.0}))
    axes = chart.axes[0]
    assert stacks(axes) == {"$a$": (0, 4), "b": (0, -3), "_c": (4, 2), "d": (-3, -1)}
    assert [label.get_text() for label in axes.get_xticklabels()] == ["0", "1–4", "5+"]
    assert chart.heading == "Gap in life expectancy, North against South: +6.00 years"
    assert "$a$ b _c d" in said(chart)
    assert "add up" not in said(chart)


def test_the_smallest_causes_go_together_and_the_bars_still_add_up():
    axes = episql.plot(gap({f"c{n}": n * (-1.0) ** n for n in range(1, 11)})).axes[0]
    assert list(stacks(axes)) == [*(f"c{n}" for n in range(10, 3, -1)), "Other causes"]
    assert sum(bar.get_height() for bar in axes.patches) == 15


def test_missing_parts_are_told():
    chart = episql.plot(gap({"a": None, "b": 1.0}))
    assert "are missing: 3" in said(chart)
    assert list(chart.axes[0].lines[-1].get_xdata()) == [0, 1, 2]
    filtered = episql.plot(gap({None: 1.0}).slice(1))
    assert "only some of the parts" in said(filtered)
    assert "at age" not in filtered.heading


def test_totals_by_cause_are_horizontal_bars():
    chart = episql.plot(gap({"a": -2.0, "b": None, "c": 1.0}, WHOLE))
    axes = chart.axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["c", "a", "b"]
    assert [bar.get_width() for bar in axes.patches[:2]] == [1, -2]
    assert [words.get_text() for words in axes.texts] == ["suppressed"]
    assert chart.heading.endswith("−1.00 years")


def test_whole_gaps_are_points_with_limits_about_0():
    rows = [(r, "South", *[None] * 4, x, x, x - 1, x + 1, None) for r, x in (("a", 3), ("b", 4))]
    chart = episql.plot(table(COLUMNS, *rows))
    assert chart.axes[0].collections[0].get_segments()[0].tolist() == [[2, 0], [4, 0]]
    assert chart.axes[0].get_xlim()[0] <= 0
    assert chart.heading == "Gap in life expectancy, each region against South"


@pytest.mark.parametrize("bands", [BANDS, WHOLE])
def test_comparisons_have_a_panel_each_even_with_no_estimate(bands):
    rows = gap({"a": 1.0, "b": -2.0}, bands, ("East", "West")).to_pylist()
    blank = ("Isle", "South", *[None] * 9)
    chart = episql.plot(table(COLUMNS, blank, *(tuple(row.values()) for row in rows)), width=3.9)
    titles = [axes.get_title("left") for axes in chart.axes]
    assert titles == ["Isle", f"East: −{len(bands)}.00", f"West: −{len(bands)}.00"]
    assert "no estimate" in said(chart)
    assert_legible(chart)


def test_single_years_of_age_are_labelled_where_there_is_room():
    chart = episql.plot(gap({None: 0.1}, [*((n, n + 1) for n in range(60, 110)), (110, None)]))
    assert "110+" in said(chart)
    assert "at age 60" in chart.heading
    assert_legible(chart)


def test_what_would_mislead_is_refused():
    with pytest.raises(episql.EpiSQLError, match="several rows for one part"):
        episql.plot(gap({"a": 1.0}, regions="ab").drop_columns("region"))
    with pytest.raises(episql.EpiSQLError, match="Leave out kind"):
        episql.plot(gap({None: 1.0}), kind="age")
