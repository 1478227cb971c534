"""Figures with a line for each group: estimates over time, and by age."""

from __future__ import annotations

import datetime
import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from episql.errors import EpiSQLError
from episql.plots import text
from episql.plots.chart import COLOURS, DASHES, INK, MARKERS, Chart
from episql.plots.results import Result, Row
from episql.plots.rows import PAIRS, at_first_age, heading, span

#: The x, estimate, lower limit and upper limit of each point of a line.
Curve = list[list[float]]

MOST_KEYED = len(COLOURS)
_MOST_MARKED = 30


def over_time(chart: Chart, result: Result) -> None:
    """A line with a band for each series. It breaks where an estimate is missing."""
    result.require("time", result.figures[0])
    period = result.period
    if period is None or not result.distinct(period):
        raise EpiSQLError(
            "A plot of kind 'time' needs a column of years or dates. Put it in by, and name it "
            f"with period if need be. The keys here are: {', '.join(result.keys) or 'none'}."
        )
    at_first_age(result)
    axes = chart.body(3.6)
    places = _period_axis(chart, axes, sorted(result.distinct(period)))
    axes.set_xlabel(text.key(period))
    keys = result.varying(period) + ["age_from"] * (len(result.distinct("age_from")) > 1)
    curves = _curves(result, keys, lambda row: places.get(row[period]), sorted(places.values()))
    _lines(chart, axes, result, curves, is_log=False)
    chart.heading = heading(result, f"{result.name} over time", without=period)


def by_age(chart: Chart, result: Result) -> None:
    """Rates at the middle of each age band, on a log scale; or life expectancy at its start.

    An index of inequality may be of either, and may be negative. It is drawn like the second.
    """
    result.require("age", "estimate", "age_from", "age_to")
    if result.measure in ("life_expectancy_gap", "cause_deleted", "cumulative_risk"):
        raise EpiSQLError(
            f"A plot of kind 'age' is for rates or life expectancy by age, and this is a result of "
            f"{result.measure}. Leave out kind for its usual figure."
        )
    starts = sorted(result.distinct("age_from"))
    if len(starts) < 2:
        raise EpiSQLError("A plot of kind 'age' needs rates by age. Compute them with age='age'.")
    is_rate = not result.is_expectancy and result.measure != "inequality"

    def place(row: Row) -> float | None:
        if row["age_from"] is None or not is_rate:
            return row["age_from"]  # type: ignore[no-any-return]
        end = row["age_to"] or row["age_from"] + max(starts[-1] - starts[-2], 1)
        return float(row["age_from"] + end) / 2

    axes = chart.body(3.8)
    _lines(chart, axes, result, _curves(result, result.varying(), place), is_log=is_rate)
    axes.set_xlabel("Age in years")
    names = {
        "life_table": "Remaining life expectancy",
        "healthy_life_expectancy": "Remaining healthy life expectancy",
        "inequality": f"{result.name} at each age",
    }
    chart.heading = heading(result, names.get(result.measure or "", "Age-specific rates"))
    if is_rate:
        is_open = any(row["estimate"] and not row["age_to"] for row in result.rows)
        last = f"; the last is {text.band(starts[-1], None)}" if is_open else ""
        chart.notes.append(f"Points stand at the middle of their age bands{last}.")


def _period_axis(chart: Chart, axes: Axes, periods: list[Any]) -> dict[Any, float]:
    """Set the ticks, and give the place of each period."""
    most = 4 if chart.is_narrow else 8
    if isinstance(periods[0], datetime.date):
        locator = dates.AutoDateLocator(minticks=2, maxticks=most)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return {period: float(dates.date2num(period)) for period in periods}
    labels = [text.key(period) for period in periods]
    if not isinstance(periods[0], str) or all(label.isdecimal() for label in labels):
        axes.xaxis.set_major_locator(ticker.MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]))
        return {period: float(period) for period in periods}
    step = math.ceil(len(periods) / (most - 1))
    shown = [text.fitted(label, 12, 3) for label in labels[::step]]
    axes.set_xticks(range(0, len(periods), step), shown)
    return {period: place for place, period in enumerate(periods)}


def _curves(
    result: Result,
    keys: Sequence[str],
    place: Callable[[Row], float | None],
    everywhere: Sequence[float] = (),
) -> dict[str, Curve]:
    """The line of each series, with a gap at any of `everywhere` for which it has no row."""
    curves = {}
    for label, rows in result.series(keys).items():
        placed = [(x, row) for row in rows if (x := place(row)) is not None]
        points = dict(placed)
        if len(points) < len(placed):
            raise EpiSQLError(
                f"The result has several rows for one point of the line {label or 'drawn'}. "
                "Keep the columns that tell them apart, or filter the rows."
            )
        xs = list(everywhere) or sorted(points)
        along = [points.get(x, {}) for x in xs]
        curves[label] = [xs, *result.limits(along)]
        if result.is_expectancy and result.crude and not keys:
            own, other = PAIRS[result.measure]
            whole = [xs, result.values(result.crude, along), *[[math.nan] * len(xs)] * 2]
            curves = {own: curves[label], other: whole}
    if unplaced := sum(place(row) is None for row in result.rows):
        result.remarks.append(f"Rows of unknown age or period are not drawn: {unplaced:,}.")
    return curves


def _lines(
    chart: Chart, axes: Axes, result: Result, curves: dict[str, Curve], is_log: bool
) -> None:
    blanks = sum(math.isnan(y) for curve in curves.values() for y in curve[1])
    zeros = sum(y == 0 for curve in curves.values() for y in curve[1]) if is_log else 0
    if is_log:
        axes.set_yscale("log")
        for curve in curves.values():
            for part in (3, 2, 1):
                pairs = zip(curve[1], curve[part], strict=True)
                curve[part] = [value if y > 0 else math.nan for y, value in pairs]
    keyed = draw_curves(chart, axes, result, curves)
    points = [y for curve in curves.values() for y in curve[1]]
    limits = [y for curve in keyed.values() for y in (*curve[2], *curve[3])]
    from_zero = [] if is_log or result.is_expectancy else [0.0]
    if result.measure in ("inequality", "life_expectancy_gap"):
        from_zero = [float(result.is_ratio)]
        axes.axhline(from_zero[0], color=INK, lw=0.8)
    axes.set_ylim(span(points + from_zero, limits, is_log))
    chart.number_axis(axes.yaxis, result.unit, log=is_log)
    if blanks:
        chart.notes.append(f"Gaps are points that are suppressed or have no estimate: {blanks:,}.")
    if zeros:
        chart.notes.append(f"Rates of 0 have no point on a log scale: {zeros:,}.")


def draw_curves(
    chart: Chart, axes: Axes, result: Result, curves: Mapping[str, Curve], *, marked: bool = True
) -> Mapping[str, Curve]:
    """Draw lines with bands, and give those that are in the key. Of many, the extremes are."""
    keyed = curves
    if len(curves) > MOST_KEYED:
        lines = [list(zip(curve[0], curve[1], strict=True)) for curve in curves.values()]
        fade = min(0.7, max(5 / math.sqrt(len(lines)), 0.08))
        axes.add_collection(LineCollection(lines, colors="#999999", linewidths=0.6, alpha=fade))
        axes.autoscale_view()
        means = {
            label: statistics.fmean(known)
            for label, curve in curves.items()
            if (known := [y for y in curve[1] if math.isfinite(y)])
        }
        order = sorted(means, key=means.__getitem__)
        keyed = {label: curves[label] for label in order[-1:] + order[:1]}
        chart.notes.append(
            f"Each of the {len(curves):,} groups has a line; those with the highest and the "
            "lowest average are picked out."
        )
    for place, (label, (xs, ys, lower, upper)) in enumerate(keyed.items()):
        colour = COLOURS[place]
        axes.fill_between(xs, lower, upper, color=colour, alpha=0.14, lw=0)
        (line,) = axes.plot(xs, ys, color=colour, lw=1.4, ls=DASHES[place])
        if marked:
            # A point between two gaps has no line or band, so it needs a mark and a bar.
            gaps = [True, *map(math.isnan, ys), True]
            lone = [i for i in range(len(xs)) if gaps[i] and gaps[i + 2] and not gaps[i + 1]]
            where, low, high = ([part[i] for i in lone] for part in (xs, lower, upper))
            axes.vlines(where, low, high, color=colour, alpha=0.3, lw=3)
            marks = {*range(0, len(xs), math.ceil(len(xs) / _MOST_MARKED) or 1), *lone}
            line.set(marker=MARKERS[place], markersize=4, markevery=sorted(marks))
        if label and not all(map(math.isnan, ys)):
            chart.key.append((line, label))
    if any(math.isfinite(y) for curve in keyed.values() for y in curve[2]):
        chart.notes.insert(0, f"Bands are {result.confidence}.")
    return keyed
