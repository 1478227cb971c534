"""An estimate of each cause for several groups: the years gained without it, or its risk."""

from __future__ import annotations

import math

from episql.errors import EpiSQLError
from episql.plots import text
from episql.plots.causes import MOST_CAUSES, Cause, cause_of
from episql.plots.chart import BLUE, COLOURS, GREY, MARKERS, Chart
from episql.plots.results import Result, Row
from episql.plots.rows import named_rows, say_why_blank, span


def draw(chart: Chart, result: Result) -> None:
    """A row for each cause, the highest first, with a mark for each group."""
    result.require("causes", "label", "estimate")
    causes: dict[Cause, list[Row]] = {}
    for row in result.rows:
        if row["label"] is not None:
            causes.setdefault(cause_of(row), []).append(row)
    if not causes:
        raise EpiSQLError("A plot of kind 'causes' needs causes. Name their column with cause.")
    order = sorted(causes, key=lambda cause: -_height(result, causes[cause]))[:MOST_CAUSES]
    places = {cause: place for place, cause in enumerate(order)}
    groups = result.series(result.varying())
    is_keyed = len(groups) <= len(COLOURS)
    room = max(1, 0.5 + 0.2 * len(groups)) if is_keyed else 1
    axes = named_rows(chart, [label for _, label in order], 0.45, room)
    points: list[float] = [0]
    limits: list[float] = []
    for index, (label, rows) in enumerate(groups.items() if is_keyed else [("", result.rows)]):
        rows = [row for row in rows if cause_of(row) in places]
        estimates, lower, upper = result.limits(rows)
        points += estimates
        shift = 0.8 * ((index + 0.5) / len(groups) - 0.5) if is_keyed else 0
        ys = [places[cause_of(row)] + shift for row in rows]
        if not is_keyed:
            fade = max(0.08, min(0.7, 4 / len(groups) ** 0.5))
            axes.plot(estimates, ys, "|", color=BLUE, ms=11, alpha=fade)
            chart.notes.append(f"Each mark is one of {len(groups):,} groups, without its limits.")
            continue
        limits += [*lower, *upper]
        axes.hlines(ys, lower, upper, color=COLOURS[index], lw=1)
        (marks,) = axes.plot(estimates, ys, MARKERS[index], color=COLOURS[index], ms=4)
        marks.set(clip_on=False, in_layout=False)
        chart.key += [(marks, label)] if label else []
    for place, cause in enumerate(order):
        if place % 2 == 0:
            axes.axhspan(place - 0.5, place + 0.5, color=GREY, alpha=0.07, lw=0)
        if all(row["estimate"] is None for row in causes[cause]):
            say_why_blank(axes, place, causes[cause][0])
    left, right = span(points, limits, is_log=False)
    axes.set_xlim(left, right)
    chart.number_axis(axes.xaxis, result.unit)
    keys = text.joined(["cause", *map(text.key, result.varying())])
    chart.heading = f"{result.name} by {keys}"
    if any(map(math.isfinite, limits)):
        cut = "; some run past the edge" if any(x > right for x in limits) else ""
        chart.notes.insert(0, f"Lines are {result.confidence}{cut}.")
    if len(order) < len(causes):
        chart.notes.append(f"The {len(order)} highest of {len(causes):,} causes are drawn.")
    if blanks := sum(row["estimate"] is None for row in result.rows):
        chart.notes.append(f"Not drawn, as suppressed or without an estimate: {blanks:,}.")


def _height(result: Result, rows: list[Row]) -> float:
    """What places a cause. One with no estimate goes last."""
    known = [x for x in result.values("estimate", rows) if not math.isnan(x)]
    return sum(known) / len(known) if known else -math.inf
