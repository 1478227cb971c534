"""Observed counts against those expected, with the band of the usual and the alarms."""

from __future__ import annotations

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from episql.errors import EpiSQLError
from episql.plots import text
from episql.plots.chart import BLUE, INK, ORANGE, Chart
from episql.plots.panels import Rows, panels, say_empty
from episql.plots.results import Result, Row

_OBSERVED: dict[str, Any] = {"color": INK, "lw": 1}
_EXPECTED: dict[str, Any] = {"color": BLUE, "lw": 1.3, "ls": "--"}
_BAND: dict[str, Any] = {"color": BLUE, "alpha": 0.16, "lw": 0}
_ALARM: dict[str, Any] = {"color": ORANGE, "marker": "^", "ms": 4, "ls": "none"}
_MOST_MARKED = 30
_THRESHOLDS = {
    "farrington": "Up to Farrington's threshold",
    "quartiles": "Between the quartiles",
    "geometric": "Endemic channel",
}


def draw(chart: Chart, result: Result) -> None:
    """A panel for each group of a result of excess_deaths or epidemic_threshold."""
    is_excess = not result.has("alarm")
    limits = ("ci_lower", "ci_upper") if is_excess else ()
    result.require("expected", "year", "observed", "expected", "estimate", *limits)
    if any(row["year"] is None for row in result.rows):
        raise EpiSQLError("A plot of kind 'expected' needs periods. Leave out total='all'.")
    result.keys = [key for key in result.keys if key not in ("year", "season")]
    keys = result.varying()
    groups = result.series(keys)
    drawn = panels(chart, groups, lambda rows: sum(map(_is_alarm, rows)), "most often above")
    for axes, rows in drawn:
        _panel(chart, axes, result, _in_order(rows), is_alone=len(drawn) == 1)

    method = next(iter(result.distinct("method")), "")
    band = f"Usual range ({result.confidence})" if is_excess else _THRESHOLDS.get(method)
    chart.key = [
        (Line2D([], [], **_OBSERVED), "Observed"),
        (Line2D([], [], **_EXPECTED), "Median" if method == "median" else "Expected"),
        *([(Patch(**_BAND), band)] if band else []),
        (Line2D([], [], **_ALARM), "Above the range" if is_excess else "Alarm"),
    ]
    name = "Observed and expected deaths" if is_excess else "Events and their epidemic threshold"
    chart.heading = f"{name} by {text.joined(map(text.key, keys))}" if keys else name
    if len(lengths := sorted(set(result.distinct("periods")) - {0})) > 1:
        chart.notes.append(f"Years have from {lengths[0]} to {lengths[-1]} periods.")
    if blanks := sum(row["observed"] is None or row["estimate"] is None for row in result.rows):
        chart.notes.append(f"Gaps are periods that are suppressed or have no estimate: {blanks:,}.")


def _in_order(rows: Rows) -> Rows:
    """With a blank row wherever seasons are left out, so that the lines break there."""
    if len(set(map(_period, rows))) < len(rows):
        raise EpiSQLError(
            "The result has several rows for one period. Keep the columns that tell them apart."
        )
    ordered: list[Row] = []
    for row in sorted(rows, key=_period):
        year, season = _period(row)
        before = (year, season - 1) if season > 1 else None
        if ordered and before and _period(ordered[-1]) != before:
            ordered.append(dict.fromkeys(row) | {"year": year, "season": season - 1})
        ordered.append(row)
    return ordered


def _period(row: Row) -> tuple[int, int]:
    return row["year"], row.get("season") or 0


def _is_alarm(row: Row) -> bool:
    return bool(row["alarm"]) if "alarm" in row else (row["ci_lower"] or 0) > 0


def _band(result: Result, rows: Rows) -> list[list[float]]:
    """The counts that would raise no alarm, or give an excess whose limits hold 0."""
    if result.has("alarm"):
        lower = "channel_lower" if result.distinct("channel_lower") else "expected"
        return [result.values(lower, rows), result.values("estimate", rows)]
    observed = result.values("observed", rows)
    return [
        [max(n - limit, 0) for n, limit in zip(observed, result.values(column, rows), strict=True)]
        for column in ("ci_upper", "ci_lower")
    ]


def _panel(chart: Chart, axes: Axes, result: Result, rows: Rows, is_alone: bool) -> None:
    periods = [_period(row) for row in rows]
    # An incomplete period would look like a fall.
    observed = [
        math.nan if row["estimate"] is None or row.get("alarm", False) is None else n
        for row, n in zip(rows, result.values("observed", rows), strict=True)
    ]
    if all(map(math.isnan, observed)):
        say_empty(axes)
        return
    places = range(len(rows))
    marker = "o" if len(rows) <= _MOST_MARKED else None
    band = _band(result, rows)
    axes.fill_between(places, band[0], band[1], **_BAND)
    axes.plot(places, result.values("expected", rows), **_EXPECTED)
    axes.plot(places, observed, marker=marker, ms=3, **_OBSERVED)
    alarms = [place for place in places if _is_alarm(rows[place])]
    axes.plot(alarms, [observed[place] for place in alarms], **_ALARM)
    counted = "Events" if result.has("alarm") else "Deaths"
    chart.number_axis(axes.yaxis, counted if result.label is None else result.label)
    _period_ticks(axes, periods, most=8 if is_alone and not chart.is_narrow else 5)


def _period_ticks(axes: Axes, periods: list[tuple[int, int]], most: int) -> None:
    """The start of each year; or in a short series, some seasons."""
    ticks = {place: str(year) for place, (year, season) in enumerate(periods) if season <= 1}
    if len(ticks) < 3 and periods[0][1]:
        ticks = {place: f"{season}\n{year}" for place, (year, season) in enumerate(periods)}
    shown = list(ticks)[:: math.ceil(len(ticks) / most)]
    axes.set_xticks(shown, [ticks[place] for place in shown])
