"""A gap in life expectancy: its parts by age and cause as bars about 0, or the whole of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from episql.errors import EpiSQLError
from episql.plots import text
from episql.plots.causes import REMAINDERS, Cause, cause_of
from episql.plots.chart import BLUE, COLOURS, INK, ORANGE, PALE, Chart
from episql.plots.panels import Rows, panels, say_empty
from episql.plots.results import Result, Row
from episql.plots.rows import beside, forest, named_rows, say_why_blank

_OTHER: Cause = (None, "Other causes")
_MOST_STACKED, _MOST_ROWS, _MOST_ROWS_IN_PANEL = 7, 20, 10
_HATCHES = ("", "////", "....", "", "\\\\\\\\", "xxxx", "----")
_MISSING: dict[str, Any] = {"marker": "x", "color": INK, "mew": 1.2, "ms": 5, "ls": "none"}


def draw(chart: Chart, result: Result) -> None:
    """The figure follows from what the result is split by. Each comparison has a panel."""
    result.require("gap", "baseline", "gap", "estimate")
    keys = result.varying() + ["baseline"] * (len(result.distinct("baseline")) > 1)
    comparisons = result.series(keys)
    if result.distinct("age_from"):
        _by_age(chart, result, comparisons)
    elif result.distinct("label"):
        _by_cause(chart, result, comparisons)
    else:
        forest(chart, result)
    chart.heading = _heading(result, list(comparisons.values()))
    if len(comparisons) == 1:
        result.remarks += _expectancies(result)


def _by_age(chart: Chart, result: Result, comparisons: dict[str, list[Row]]) -> None:
    """Bands differ in width, so each has one place and its own label."""
    drawn = _panels(chart, result, comparisons, height=2.6, shared="y")
    causes = _largest_causes(result, [row for _, rows in drawn for row in rows], _MOST_STACKED)
    fills: dict[Cause, dict[str, Any]] = {
        cause: {"facecolor": colour, "hatch": hatch, "edgecolor": "white", "lw": 0}
        for cause, colour, hatch in zip(causes, COLOURS, _HATCHES, strict=False)
    }
    fills[_OTHER] = {"facecolor": PALE, "lw": 0}
    for axes, rows in drawn:
        bands: dict[tuple[float, float | None], list[Row]] = {}
        for row in sorted(rows, key=lambda row: row["age_from"] or 0):
            if row["age_from"] is not None:
                bands.setdefault((row["age_from"], row.get("age_to")), []).append(row)
        if not bands:
            say_empty(axes)
            continue
        parts = [_parts(result, rows, causes) for rows in bands.values()]
        above, below = [0.0] * len(bands), [0.0] * len(bands)
        for cause in causes:
            years = [band.get(cause, 0.0) for band in parts]
            starts = [below[i] if x < 0 else above[i] for i, x in enumerate(years)]
            bars = axes.bar(range(len(bands)), years, 0.8, bottom=starts, **fills[cause])
            bars.set_label(cause[1])
            above = [top + max(x, 0) for top, x in zip(above, years, strict=True)]
            below = [foot + min(x, 0) for foot, x in zip(below, years, strict=True)]
        axes.axhline(0, color=INK, lw=0.8)
        if holes := [i for i, rows in enumerate(bands.values()) if _count_blank(rows)]:
            axes.plot(holes, [0.035] * len(holes), transform=axes.get_xaxis_transform(), **_MISSING)
        axes.use_sticky_edges = False
        axes.set_ymargin(0.09)
        axes.set_xlim(-0.6, len(bands) - 0.4)
        _band_ticks(chart, axes, [text.band(*band) for band in bands])
        chart.number_axis(axes.yaxis, result.unit)
    if result.distinct("label"):
        chart.key = [(Patch(**fills[cause]), cause[1]) for cause in causes]
    if any(_is_part(row) and row["estimate"] is None for _, rows in drawn for row in rows):
        chart.key.append((Line2D([], [], **_MISSING), "A part is missing"))
    chart.notes.insert(0, _reading(result, "above"))
    chart.notes.append("Each bar is a whole age band, and the bands may differ in width.")
    chart.notes += _shortfall(result, [rows for _, rows in drawn])


def _band_ticks(chart: Chart, axes: Axes, labels: Sequence[str]) -> None:
    """As many labels as there is room for, always with the last, which is the open band."""
    room = chart.letters(0.8 * _share_of_width(axes), size=8)
    is_level = len(labels) * (max(map(len, labels)) + 1) <= room
    step = 1 if is_level else math.ceil(1.9 * len(labels) / room)
    places = [*range(0, len(labels) - step, step), len(labels) - 1]
    axes.set_xticks(places, [labels[i] for i in places], size=8, rotation=0 if is_level else 90)
    axes.set_xlabel("Age in years")


def _by_cause(chart: Chart, result: Result, comparisons: dict[str, list[Row]]) -> None:
    is_alone = len(comparisons) == 1
    causes = _largest_causes(result, result.rows, _MOST_ROWS if is_alone else _MOST_ROWS_IN_PANEL)
    totals = _parts(result, result.rows, causes, is_one_bar=False)
    causes.sort(key=lambda cause: (cause == _OTHER, cause not in totals, -totals.get(cause, 0)))
    labels = [label for _, label in causes]
    if is_alone:
        drawn: list[tuple[Axes, Rows]] = [(named_rows(chart, labels, 0.45), result.rows)]
    else:
        height = 0.9 + (0.3 if chart.is_narrow else 0.17) * len(causes)
        drawn = _panels(chart, result, comparisons, height, shared="x")
    for axes, rows in drawn:
        if all(row["label"] is None for row in rows):
            say_empty(axes)
            continue
        parts = _parts(result, rows, causes)
        years = [parts.get(cause, math.nan) for cause in causes]
        colours = [
            PALE if cause == _OTHER else ORANGE if x < 0 else BLUE
            for cause, x in zip(causes, years, strict=True)
        ]
        axes.barh(range(len(causes)), years, 0.7, color=colours)
        axes.axvline(0, color=INK, lw=0.8)
        for row in rows:
            place = _bar_of(row, causes)
            if row["estimate"] is None and place not in parts:
                say_why_blank(axes, causes.index(place), row)
                parts[place] = math.nan
        if is_alone:
            beside(axes, ["" if math.isnan(x) else _signed(x) for x in years])
        else:
            _cause_ticks(chart, axes, labels)
        chart.number_axis(axes.xaxis, result.unit)
    chart.notes.insert(0, _reading(result, "to the right of"))
    chart.notes += _shortfall(result, [rows for _, rows in drawn])


def _cause_ticks(chart: Chart, axes: Axes, labels: Sequence[str]) -> None:
    """Panels side by side have the same causes, so only those on the left name them."""
    place: Any = axes.get_subplotspec()
    shown = [
        text.fitted(label, chart.letters(0.42, 8), 2 if chart.is_narrow else 1) for label in labels
    ]
    axes.set_yticks(range(len(labels)), shown, size=8)
    axes.tick_params(axis="y", length=0, labelleft=place.is_first_col())
    axes.set_ylim(len(labels) - 0.4, -0.6)


def _share_of_width(axes: Axes) -> float:
    place: Any = axes.get_subplotspec()
    return 1 / int(place.get_gridspec().ncols)


def _panels(
    chart: Chart, result: Result, comparisons: dict[str, list[Row]], height: float, shared: str
) -> list[tuple[Axes, Rows]]:
    if len(comparisons) == 1:
        return [(chart.body(3.8), result.rows)]
    drawn = panels(
        chart,
        comparisons,
        lambda rows: abs(_stated(result, rows, "gap") or 0),
        "with the widest gaps",
        height=height,
        shared=shared,
    )
    for axes, rows in drawn:
        if (gap := _stated(result, rows, "gap")) is not None:
            room = chart.letters(0.6 * _share_of_width(axes)) - 6
            name = text.fitted(axes.get_title("left"), max(room, 12))
            axes.set_title(f"{name}: {_signed(gap)}", loc="left", size=9)
    chart.notes.insert(0, "Each panel's title gives its whole gap in years.")
    return drawn


def _largest_causes(result: Result, rows: Rows, most: int) -> list[Cause]:
    """The causes that get a bar, by the size of their parts. The last may stand for the rest."""
    sizes: dict[Cause, float] = {}
    for row, years in zip(rows, result.values("estimate", rows), strict=True):
        if row.get("label") is not None:
            cause = cause_of(row)
            sizes[cause] = sizes.get(cause, 0) + (0 if math.isnan(years) else abs(years))
    causes = sorted(sizes, key=lambda cause: -sizes[cause])
    if len(causes) <= most:
        return causes or [cause_of({})]
    named = [cause for cause in causes if cause[0] not in REMAINDERS and cause[1] != _OTHER[1]]
    return [*named[: min(most, len(causes) - 2)], _OTHER]


def _bar_of(row: Row, causes: Sequence[Cause]) -> Cause:
    return cause if (cause := cause_of(row)) in causes else _OTHER


def _parts(
    result: Result, rows: Rows, causes: Sequence[Cause], is_one_bar: bool = True
) -> dict[Cause, float]:
    """The years of each of `causes` that has any."""
    if is_one_bar and len(set(map(cause_of, rows))) < len(rows):
        raise EpiSQLError(
            "The result has several rows for one part of a gap. Keep the columns that tell them "
            "apart, or filter the rows."
        )
    parts: dict[Cause, float] = {}
    for row, years in zip(rows, result.values("estimate", rows), strict=True):
        if not math.isnan(years):
            bar = _bar_of(row, causes)
            parts[bar] = parts.get(bar, 0) + years
    return parts


def _is_part(row: Row) -> bool:
    """A comparison with no estimate has one row, of no age or cause."""
    return row.get("age_from") is not None or row.get("label") is not None


def _count_blank(rows: Rows) -> int:
    return sum(row["estimate"] is None for row in rows)


def _shortfall(result: Result, comparisons: Sequence[Rows]) -> list[str]:
    """Why the bars do not add up to the gap, if they do not."""
    parts = [row for rows in comparisons for row in rows if _is_part(row)]
    if blanks := _count_blank(parts):
        return [
            f"Parts that are suppressed or have no estimate are missing: {blanks:,}. "
            "The bars may not add up to the gap."
        ]
    for rows in comparisons:
        gap = _stated(result, rows, "gap")
        if gap is not None and abs(sum(result.values("estimate", rows)) - gap) > 0.05:
            return ["The result has only some of the parts, so the bars do not add up to the gap."]
    return []


def _stated(result: Result, rows: Rows, column: str) -> float | None:
    """A figure of the whole comparison. Each of its rows has it, unless suppressed."""
    return next((x for x in result.values(column, rows) if not math.isnan(x)), None)


def _signed(years: float) -> str:
    return text.signed(years, 2)


def _compared(result: Result) -> str | None:
    """The column whose levels are compared. A result has it after the `by` columns."""
    named = (result.option("compare") or "").lower()
    last = result.keys[-1] if result.keys else None
    return next((key for key in result.keys if key.lower() == named), last)


def _sides(result: Result) -> tuple[str, str]:
    """Who is compared, and with whom."""
    column, baselines = _compared(result), result.distinct("baseline")
    if column is None:
        own = "the group"
    elif column in result.varying():
        own = f"each {text.key(column)}"
    else:
        own = text.key(result.rows[0][column])
    baseline = text.key(baselines[0]) if len(baselines) == 1 else "its baseline"
    return text.isolated(own), text.isolated(baseline)


def _heading(result: Result, comparisons: Sequence[Rows]) -> str:
    ages = result.distinct("age_from")
    # The first band is where the life tables start, unless rows were filtered out.
    is_whole = not _shortfall(result, comparisons)
    age = f" at age {text.key(min(ages))}" if is_whole and ages and min(ages) > 0 else ""
    heading = "Gap in life expectancy{}, {} against {}".format(age, *_sides(result))
    if keys := result.varying(_compared(result)):
        heading += f", by {text.joined(map(text.key, keys))}"
    if len(comparisons) == 1 and (gap := _stated(result, result.rows, "gap")) is not None:
        heading += f": {_signed(gap)} years"
    return heading


def _expectancies(result: Result) -> list[str]:
    """The two life expectancies, and the limits of their difference."""
    columns = ("life_expectancy", "baseline_life_expectancy", "gap_lower", "gap_upper")
    own, baseline, lower, upper = (_stated(result, result.rows, column) for column in columns)
    remarks = []
    if own is not None and baseline is not None:
        remarks.append(f"Life expectancy: {own:.2f} against {baseline:.2f} years.")
    if lower is not None and upper is not None:
        remarks.append(f"The gap's {result.confidence}: {_signed(lower)} to {_signed(upper)}.")
    return remarks


def _reading(result: Result, side: str) -> str:
    return f"Bars {side} 0 are years gained on {_sides(result)[1]}, and the others years lost."
