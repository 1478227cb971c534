"""The funnel plot of SMRs: each ratio against its expected count (Spiegelhalter 2005)."""

from __future__ import annotations

import math

from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from episql.plots import text
from episql.plots.chart import BLUE, COLOURS, GREY, INK, ORANGE, Chart
from episql.plots.results import Result, Row, ask
from episql.plots.rows import heading, labels_of

_LEVELS = {0.95: "--", 0.998: "-"}
_MOST_NAMED = 15
#: For a count, the expectations at which its exact limits touch a ratio of 1.
_LIMITS = """
    SELECT
        CASE WHEN n > 0 THEN epi_gamma_quantile((1 - $2::DOUBLE) / 2, n) ELSE 0 END,
        epi_gamma_quantile((1 + $2::DOUBLE) / 2, n + 1)
    FROM unnest($1::DOUBLE[]) WITH ORDINALITY AS counts(n, place)
    ORDER BY place
"""
_LEAST_OVERDISPERSED = 10
#: Under this many expected events, epi_funnel_limits calls its limits rough.
_LEAST_EXPECTED = 5
#: The overdispersed limits at each of some expected counts, or no rows if they add nothing.
_WIDENED = """
    WITH units AS (
        SELECT unnest($1::DOUBLE[]) AS expected, expected * unnest($2::DOUBLE[]) AS observed,
            generate_subscripts($1::DOUBLE[], 1) AS unit
    )
    SELECT
        x,
        _epi_control_limit(x, tau2, -_epi_z($4::DOUBLE), 'corrected'),
        _epi_control_limit(x, tau2, _epi_z($4::DOUBLE), 'corrected')
    FROM (SELECT max(tau2) AS tau2 FROM epi_funnel_limits('units', 'unit')),
        unnest($3::DOUBLE[]) AS places(x)
    WHERE tau2 > 0
    ORDER BY x
"""


def control_limits(counts: list[float], level: float) -> list[tuple[float, float]]:
    """For each count, the expected counts at which it lies on the upper and the lower curve."""
    return ask(_LIMITS, [counts, level])


def draw(chart: Chart, result: Result) -> None:
    """A point is outside a Poisson curve just when its exact limits at that level exclude 1.

    The result of `funnel_limits` is drawn with its own limits in their place.
    """
    result.require("funnel", "expected", "estimate")
    rows = _drawn(result)
    xs, ys = result.values("expected", rows), result.values("estimate", rows)
    axes = chart.body(4)
    least, most = min(xs, default=1), max(xs, default=10)
    is_log = most / least > 50
    axes.set_xscale("log" if is_log else "linear")
    axes.set_xlim((least / 1.3, most * 1.3) if is_log else (0, most * 1.12))
    axes.axhline(1, color=INK, lw=0.8)

    is_given = result.measure == "funnel_limits"
    if is_given:
        edges = _given_limits(chart, axes, result, rows)
    else:
        _poisson_limits(chart, axes, most)
        edges = _widened_limits(chart, axes, xs, ys)
    outer = "the limits" if is_given else "99.8%"

    size = 5.5 if len(rows) <= 100 else 2.5
    is_outside = _outside(result, rows)
    for outside, marker, colour, name in (
        (False, "o", BLUE, f"Within {outer}"),
        (True, "D", ORANGE, f"Outside {outer}"),
        (None, "s", GREY, "Without limits"),
    ):
        points = [(x, y) for x, y, out in zip(xs, ys, is_outside, strict=True) if out == outside]
        if points:
            (marks,) = axes.plot(*zip(*points, strict=True), marker, color=colour, ms=size, mew=0)
            marks.set(alpha=1 if len(rows) <= 100 else 0.6, clip_on=False, in_layout=False)
            chart.key.append((marks, name))

    # Wide enough for every point, and for the mouth of the funnel around the largest group.
    reach = 5 / math.sqrt(most)
    low, high = min([*ys, *edges, 1 - reach]), max([*ys, *edges, 1 + reach])
    axes.set_ylim(max(low - 0.1 * (high - low), 0), high + 0.1 * (high - low))
    chart.number_axis(axes.xaxis, "Expected events", log=is_log)
    chart.number_axis(axes.yaxis, result.unit)
    chart.heading = heading(result)
    if result.option("reference") == "pooled":
        result.remarks.append("Reference: the rates of the groups pooled.")
    if left_out := len(result.rows) - len(rows):
        chart.notes.append(f"Not drawn, as suppressed or without an estimate: {left_out:,}.")


def _poisson_limits(chart: Chart, axes: Axes, most: float) -> None:
    top = 2 * most + 30
    counts = sorted({float(round(top ** (step / 150))) for step in range(151)} | {0.0})
    for level, dashes in _LEVELS.items():
        for side in zip(*control_limits(counts, level), strict=True):
            curve = [(x, n / x) for n, x in zip(counts, side, strict=True) if x > 0]
            (line,) = axes.plot(*zip(*curve, strict=True), color=GREY, lw=0.9, ls=dashes)
        chart.key.append((line, f"{100 * level:g}% limits"))


def _widened_limits(chart: Chart, axes: Axes, xs: list[float], ys: list[float]) -> list[float]:
    """Draw the overdispersed limits, if there are any, and give them where they are narrowest."""
    curve, end = [], axes.get_xlim()[1]
    if len(xs) >= _LEAST_OVERDISPERSED and max(xs) > _LEAST_EXPECTED:
        places = [_LEAST_EXPECTED * (end / _LEAST_EXPECTED) ** (step / 150) for step in range(151)]
        curve = ask(_WIDENED, [xs, ys, places, max(_LEVELS)])
    if not curve:
        chart.notes.append("Limits are exact Poisson, and allow for chance alone.")
        return []
    across, *sides = zip(*curve, strict=True)
    for side in sides:
        (line,) = axes.plot(across, side, color=COLOURS[2], lw=1.2, ls="-.")
    chart.key.append((line, "99.8%, overdispersed"))
    chart.notes.append(
        "Grey limits are exact Poisson, allow for chance alone, and decide the marks. "
        "The overdispersed ones also allow for the usual scatter between the groups."
    )
    return [side[-1] for side in sides]


def _given_limits(chart: Chart, axes: Axes, result: Result, rows: list[Row]) -> list[float]:
    """Draw the limits that a result holds, and give those of its largest group."""
    columns = ("expected", "control_lower", "control_upper")
    result.require("funnel", *columns)
    limits = zip(*(result.values(column, rows) for column in columns), strict=True)
    curve = sorted(point for point in limits if not math.isnan(point[1]))
    if not curve:
        return []
    across, *sides = zip(*curve, strict=True)
    # Areas that were not pooled together have limits on different curves.
    is_one_curve = len(result.distinct("tau2")) == 1
    for side in sides:
        (line,) = axes.plot(across, side, "-" if is_one_curve else "_", color=GREY, lw=0.9)
    level = result.option("level")
    chart.key.append((line, f"{100 * float(level):g}% limits" if level else "Control limits"))
    chart.notes.append("Limits allow for chance and for the usual scatter between the groups.")
    if any(_is_excused(row) for row in rows):
        chart.notes.append("Points past the limits count as within if their few events allow it.")
    if not is_one_curve:
        chart.notes.append("Each point has its own, above and below it.")
    return [side[-1] for side in sides]


def _is_excused(row: Row) -> bool:
    """Whether a point is past its limits, and yet no outlier: small counts are tested exactly."""
    lower, upper = row["control_lower"], row["control_upper"]
    is_past = None not in (lower, upper) and not lower <= row["estimate"] <= upper
    return is_past and not row.get("outlier")


def name_outliers(chart: Chart, result: Result) -> None:
    """Name all of a few points, or the furthest out of many, wherever a name covers nothing."""
    rows, axes = _drawn(result), chart.axes[0]
    if not result.keys or not rows:
        return
    points = list(
        zip(result.values("expected", rows), result.values("estimate", rows), strict=True)
    )
    is_outside, labels = _outside(result, rows), labels_of(result, rows)
    wanted = [i for i in range(len(rows)) if is_outside[i] or len(rows) <= _MOST_NAMED]
    wanted.sort(key=lambda i: -abs(points[i][1] - 1) * math.sqrt(points[i][0]))
    chart.draw_without_rendering()
    pixels = axes.transData.transform(points)
    taken: list[Bbox] = []
    sides = [(6, 0, "left", "center"), (-6, 0, "right", "center")]
    sides += [(0, 5, "center", "bottom"), (0, -5, "center", "top")]
    for i in wanted[:_MOST_NAMED]:
        for x, y, across, down in sides:
            name = axes.annotate(
                text.fitted(labels[i], 26), points[i], (x, y), textcoords="offset points", size=8
            )
            name.set(ha=across, va=down, in_layout=False)
            box = name.get_window_extent()
            is_inside = axes.bbox.count_contains(box.corners()) == 4
            if (
                is_inside
                and not box.count_overlaps(taken)
                and not box.padded(3).count_contains(pixels)
            ):
                taken.append(box.padded(8, 1))
                if len(rows) > _MOST_NAMED:  # In a crowd, a ring says which point is meant.
                    axes.plot(*points[i], "o", ms=7, mfc="none", mec=INK, mew=0.7)
                break
            name.remove()


def _drawn(result: Result) -> list[Row]:
    pairs = zip(result.values("expected"), result.values("estimate"), strict=True)
    return [row for row, (x, y) in zip(result.rows, pairs, strict=True) if x > 0 and y >= 0]


def _outside(result: Result, rows: list[Row]) -> list[bool | None]:
    """Whether each point is outside its limits, or None if it has none."""
    if result.measure == "funnel_limits":
        result.require("funnel", "outlier")
        return [None if row["control_upper"] is None else bool(row["outlier"]) for row in rows]
    expected, ratios = result.values("expected", rows), result.values("estimate", rows)
    counts = [x * y for x, y in zip(expected, ratios, strict=True)]
    limits = control_limits(counts, max(_LEVELS))
    return [not low <= x <= high for x, (low, high) in zip(expected, limits, strict=True)]
