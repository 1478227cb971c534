"""Figures with a row for each group: rankings and forest plots."""

from __future__ import annotations

import math
from collections.abc import Sequence

from matplotlib.axes import Axes

from episql.plots import text
from episql.plots.chart import BLUE, GREY, INK, ORANGE, PALE, Chart
from episql.plots.results import Result, Row, label_of

#: Thailand has 77 provinces. With more rows than this, only the ends are named.
MOST_NAMED = 80
_MOST_ROOMY = 30
_ENDS_NAMED = 3
#: What an estimate and the figure beside it are called, where they are not rates.
PAIRS: dict[str | None, tuple[str, str]] = {
    "smooth": ("Smoothed", "Crude"),
    "healthy_life_expectancy": ("Healthy life expectancy", "Life expectancy"),
}


def ranked(chart: Chart, result: Result) -> None:
    """Estimates with their limits, the highest first."""
    _ranking(chart, result, "ranked", with_crude=False)


def crude(chart: Chart, result: Result) -> None:
    """The ranking of standardized rates, each with its crude rate."""
    result.require("crude", result.crude or "crude_rate")
    _ranking(chart, result, "crude", with_crude=True)


def _ranking(chart: Chart, result: Result, kind: str, with_crude: bool) -> None:
    result.require(kind, result.figures[0])
    at_first_age(result)
    rows = in_rank_order(result, result.rows)
    axes, rows = _rows_axes(chart, result, rows)
    places = range(len(rows))
    estimates = result.values(result.figures[0], rows)
    crudes = result.values(result.crude, rows) if with_crude and result.crude else []
    from_zero = not result.is_expectancy
    points = _intervals(chart, axes, result, rows, [*crudes, *([0] if from_zero else [])])
    chart.heading = heading(result)
    if result.measure == "smooth":
        axes.axvline(1, color=INK, lw=0.8, zorder=1)
    if crudes:
        is_many = len(rows) > MOST_NAMED
        if not is_many:
            axes.hlines(places, crudes, estimates, color=PALE, lw=1, linestyles=":", zorder=1)
        (rings,) = axes.plot(
            crudes, places, "D", ms=1.5 if is_many else 5, mfc="white", mec=ORANGE, zorder=1.5
        )
        rings.set_markeredgewidth(0.4 if is_many else 1.2)
        own, other = PAIRS.get(result.measure, ("Standardized", "Crude"))
        chart.key = [(points, own), (rings, other)]
        if result.measure == "standardized_rate":
            chart.heading = heading(result, "Standardized and crude rates")
    chart.number_axis(axes.xaxis, result.unit)


def forest(chart: Chart, result: Result) -> None:
    """Ratios on a log scale about 1, or differences about 0, in the order of the result."""
    result.require("forest", "estimate")
    is_ratio = result.is_ratio
    is_many = len(result.rows) > MOST_NAMED
    rows = in_rank_order(result, result.rows) if is_many else result.rows
    axes, rows = _rows_axes(chart, result, rows, share=0.3)
    neutral = 1 if is_ratio else 0
    if is_ratio:
        axes.set_xscale("log")
    axes.axvline(neutral, color=INK, lw=0.8)
    _intervals(chart, axes, result, rows, [neutral])
    chart.number_axis(axes.xaxis, result.unit, log=is_ratio)
    chart.heading = heading(result) if result.measure == "inequality" else result.name
    if baselines := result.distinct("baseline"):
        chart.heading += f" against {text.joined(map(text.key, baselines))}"
    if not is_many and not chart.is_narrow:
        places = text.decimals(result.values("estimate"), 2 if is_ratio else 1)
        figures = [_in_words(row, places) for row in zip(*result.limits(rows), strict=True)]
        beside(axes, figures)


def _in_words(figures: Sequence[float], places: int) -> str:
    shown = [text.number(x, places) if math.isfinite(x) else "–" for x in figures]
    return "" if math.isnan(figures[0]) else "{} ({} to {})".format(*shown)


def heading(result: Result, name: str | None = None, without: str | None = None) -> str:
    """A title: what is drawn, and by which keys."""
    keys = text.joined(map(result.named, result.varying("measure", without)))
    name = name or result.name
    return f"{name} by {keys}" if keys else name


def at_first_age(result: Result) -> None:
    """Life tables are compared by their first row."""
    if result.is_expectancy and (ages := result.distinct("age_from")):
        result.rows = [row for row in result.rows if row["age_from"] in (min(ages), None)]


def in_rank_order(result: Result, rows: Sequence[Row]) -> list[Row]:
    """The highest first. Blank rows go last, by name, so that their place tells nothing."""
    estimates = result.values(result.figures[0], rows)
    known = [(x, row) for x, row in zip(estimates, rows, strict=True) if not math.isnan(x)]
    blank = [row for x, row in zip(estimates, rows, strict=True) if math.isnan(x)]
    return [
        *(row for _, row in sorted(known, key=lambda pair: -pair[0])),
        *sorted(blank, key=lambda row: label_of(row, result.keys)),
    ]


def labels_of(result: Result, rows: Sequence[Row]) -> list[str]:
    """What each row is called."""
    keys = result.varying("measure") or [key for key in result.keys if key != "measure"]
    has_bands = len(result.distinct("age_from")) > 1
    has_bands |= result.measure == "cumulative_risk" and len(result.bands) > 1
    is_paired = "measure" in result.varying()
    labels = []
    for row in rows:
        parts = [label_of(row, keys)]
        if has_bands:
            known = row["age_from"] is not None
            parts.append(text.band(row["age_from"], row.get("age_to")) if known else "unknown age")
        if is_paired:
            parts.append("adjusted" if row["measure"] == result.chosen else "crude")
        labels.append(", ".join(filter(None, parts)) or "All")
    return labels


def named_rows(chart: Chart, labels: Sequence[str], share: float = 0.4, room: float = 1) -> Axes:
    """Axes with a labelled row for each, from the top. Labels get a `share` of the width."""
    is_roomy = len(labels) <= _MOST_ROOMY
    size = 9 if is_roomy and not chart.is_narrow else 8
    width = chart.letters(0.42 if chart.is_narrow else share, size)
    lines = (3 if chart.is_narrow else 2) if is_roomy else 1
    shown = [text.fitted(label, width, lines) for label in labels]
    tallest = max(label.count("\n") + 1 for label in shown)
    pitch = max(0.27 * room, 0.16 * tallest + 0.04) if is_roomy else 0.165
    axes = chart.body(0.7 + pitch * max(len(labels), 2))
    axes.set_yticks(range(len(labels)), shown, size=size)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    return axes


def beside(axes: Axes, figures: Sequence[str]) -> None:
    """A column of figures to the right of the rows."""
    right = axes.secondary_yaxis("right")
    right.set_ticks(range(len(figures)), figures, size=8)
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)


def say_why_blank(axes: Axes, place: float, row: Row) -> None:
    """A word in place of a mark, so that a blank row is not read as zero."""
    word = str(row.get("note") or "").partition(":")[0]
    write_in_row(axes, place, word if word in ("suppressed", "unreliable") else "no estimate")


def write_in_row(axes: Axes, place: float, words: str) -> None:
    """A remark at the start of a row."""
    remark = axes.text(0.015, place, words, size=8, color=GREY, va="center")
    remark.set(transform=axes.get_yaxis_transform(), in_layout=False)


def _rows_axes(
    chart: Chart, result: Result, rows: list[Row], share: float = 0.4
) -> tuple[Axes, list[Row]]:
    """The axes, and the rows that have a place on them."""
    is_blank = [math.isnan(value) for value in result.values(result.figures[0], rows)]
    if len(rows) <= MOST_NAMED:
        axes = named_rows(chart, labels_of(result, rows), share)
        if len(rows) > _MOST_ROOMY / 2:
            axes.grid(True, axis="y", color="#f2f2f2")
        for place, row in enumerate(rows):
            if is_blank[place]:
                say_why_blank(axes, place, row)
        return axes, rows
    known = [row for row, blank in zip(rows, is_blank, strict=True) if not blank]
    axes = chart.body(4.6)
    axes.set(yticks=[], ylim=(len(known) * 1.02 + 1, -len(known) * 0.02 - 1))
    axes.set_ylabel(f"{len(known):,} groups, the highest at the top")
    if known:
        ends = known[:_ENDS_NAMED], known[: -_ENDS_NAMED - 1 : -1]
        highest, lowest = ("; ".join(labels_of(result, end)) for end in ends)
        chart.notes.append(f"Highest: {highest}. Lowest: {lowest}.")
    if any(is_blank):
        chart.notes.append(f"Not drawn, as suppressed or without an estimate: {sum(is_blank):,}.")
    return axes, known


def _intervals(
    chart: Chart, axes: Axes, result: Result, rows: Sequence[Row], also: Sequence[float]
) -> object:
    """Draw points with limits, on an axis that also holds `also`. Gives the points, for a key."""
    estimates, lower, upper = result.limits(rows)
    is_log, is_many = axes.get_xscale() == "log", len(result.rows) > MOST_NAMED
    left, right = span([*estimates, *also], [*lower, *upper], is_log)
    places = range(len(rows))
    starts, ends = ([min(max(x, left), right) for x in side] for side in (lower, upper))
    bars = axes.hlines(places, starts, ends, color=BLUE, lw=1.3)
    (points,) = axes.plot(estimates, places, "o", color=BLUE, ms=4.5, zorder=3, clip_on=is_log)
    axes.set_xlim(left, right)
    if not all(map(math.isnan, [*lower, *upper])):
        widths = [end - start for start, end in zip(starts, ends, strict=True)]
        is_hidden = not is_log and any(width < 0.012 * (right - left) for width in widths)
        aside = "; some are narrower than their points" if is_hidden else ""
        chart.notes.insert(0, f"Solid lines are {result.confidence}{aside}.")
    is_cut = any(x < left for x in lower) or any(x > right for x in upper)
    if is_many:
        bars.set(color="#a9cbe2", linewidth=min(1.3, max(250 / (len(rows) + 1), 0.3)), zorder=1)
        points.set_markersize(2)
        chart.notes += ["Some run past the edge."] * is_cut
        return points
    for edge, side, arrow in ((left, lower, "<"), (right, upper, ">")):
        cut = [place for place in places if side[place] < left or side[place] > right]
        axes.plot([edge] * len(cut), cut, arrow, color=BLUE, ms=5, clip_on=False, in_layout=False)
    chart.notes += ["An arrow marks one that runs past the edge."] * is_cut
    if is_log and (zeros := [place for place in places if estimates[place] == 0]):
        chart.notes.append(f"Estimates of 0 have no point on a log scale: {len(zeros)}.")
    return points


def span(points: Sequence[float], limits: Sequence[float], is_log: bool) -> tuple[float, float]:
    """The ends of an axis. It holds every point, but one vast interval may not squash the rest."""
    inner, outer = (
        [math.log(x) if is_log else x for x in xs if math.isfinite(x) and (x > 0 or not is_log)]
        for xs in (points, limits)
    )
    inner = inner or outer or [0.0]
    low, high = min(inner), max(inner)
    outer = sorted(outer or inner)
    typical = sorted(max(low - x, x - high, 0) for x in outer)[len(outer) * 3 // 4]
    reach = max(high - low, 1.5 * typical, 2 if is_log else 0)
    low, high = min(low, max(outer[0], low - reach)), max(high, min(outer[-1], high + reach))
    margin = 0.04 * (high - low) or 1
    if is_log:
        return math.exp(low - margin), math.exp(high + margin)
    return (0 if low == 0 else low - margin), high + margin
