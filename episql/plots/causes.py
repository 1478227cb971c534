"""Leading causes, and DALYs stacked as YLL and YLD."""

from __future__ import annotations

import math

from matplotlib import ticker

from episql.plots import text
from episql.plots.chart import BLUE, COLOURS, GREY, INK, LIGHT_ORANGE, MARKERS, PALE, Chart
from episql.plots.results import Result, Row
from episql.plots.rows import (
    beside,
    heading,
    in_rank_order,
    labels_of,
    named_rows,
    say_why_blank,
    span,
)

MOST_CAUSES = 20
_MOST_BARS = 30
#: The rows of `epi_causes` that are no cause.
REMAINDERS = ("other", "unclassified")

#: A code and its label.
Cause = tuple[object, str]


def cause_of(row: Row) -> Cause:
    """What tells a row's cause from the others."""
    return row.get("code"), text.key(row.get("label"))


def leading(chart: Chart, result: Result) -> None:
    """Bars of deaths for one group; for several, a mark at each group's share of each cause."""
    result.require("causes", "label", "events", "share")
    groups = result.series(result.varying())
    causes: dict[Cause, list[Row]] = {}
    for row in result.rows:
        causes.setdefault(cause_of(row), []).append(row)
    order = list(causes)
    if len(groups) > 1:
        order.sort(
            key=lambda c: (c[0] in REMAINDERS, -sum(r["events"] or 0 for r in causes[c]), c[1])
        )
    if len(order) > MOST_CAUSES:
        chart.notes.append(f"The first {MOST_CAUSES} of {len(order):,} rows are drawn.")
    shown = [causes[cause] for cause in order[:MOST_CAUSES]]
    labels = [label for _, label in order[:MOST_CAUSES]]
    axes = named_rows(chart, labels, 0.45, room=1 if len(groups) == 1 else 1.4)
    for place, rows in enumerate(shown):
        if all(row["events" if len(groups) == 1 else "share"] is None for row in rows):
            say_why_blank(axes, place, rows[0])
    chart.heading = heading(result, "Leading causes")
    if len(groups) == 1:
        rows = [rows[0] for rows in shown]
        is_ranked = [row.get("rank", 0) is not None for row in rows]
        colours = [BLUE if ranked else PALE for ranked in is_ranked]
        axes.barh(range(len(rows)), result.values("events", rows), 0.7, color=colours)
        beside(axes, ["" if math.isnan(x) else f"{x:.1%}" for x in result.values("share", rows)])
        axes.set_xlim(left=0)
        chart.number_axis(axes.xaxis, result.label or "Deaths")
        chart.notes.append("Percentages are shares of all deaths.")
        if any(row["events"] and not ranked for row, ranked in zip(rows, is_ranked, strict=True)):
            chart.notes.append("Pale bars are not ranked.")
        return

    places = {id(row): place for place, rows in enumerate(shown) for row in rows}
    is_keyed = len(groups) <= len(COLOURS)
    for index, (label, rows) in enumerate(groups.items() if is_keyed else [("", result.rows)]):
        rows = [row for row in rows if id(row) in places]
        shift = 0.6 * (index / (len(groups) - 1) - 0.5) if is_keyed else 0
        ys = [places[id(row)] + shift for row in rows]
        (marks,) = axes.plot(result.values("share", rows), ys, MARKERS[index], ms=4.5)
        marks.set_color(COLOURS[index])
        if is_keyed:
            chart.key.append((marks, label))
        else:
            marks.set(marker="|", markersize=11, alpha=max(0.08, min(0.7, 4 / len(groups) ** 0.5)))
            chart.notes.append(f"Each mark is one of {len(groups):,} groups.")
    for place in range(0, len(shown), 2):
        axes.axhspan(place - 0.5, place + 0.5, color=GREY, alpha=0.07, lw=0)
    axes.set_xlim(left=0)
    chart.number_axis(axes.xaxis, result.label or "Share of the group's deaths")
    axes.xaxis.set_major_formatter(
        ticker.PercentFormatter(1, 0 if axes.get_xlim()[1] > 0.2 else None)
    )
    if any(row["share"] is None for row in result.rows) or any(len(r) < len(groups) for r in shown):
        chart.notes.append("A group has no mark where the result gives it no share of its own.")


def dalys(chart: Chart, result: Result) -> None:
    """The largest burdens, split into years of life lost and years lived with disability."""
    result.require("dalys", "yll", "yld", "estimate")
    rows = in_rank_order(result, result.rows)[:_MOST_BARS]
    if len(rows) < len(result.rows):
        chart.notes.append(f"The {len(rows)} largest of {len(result.rows):,} rows are drawn.")
    axes = named_rows(chart, labels_of(result, rows))
    places = range(len(rows))
    totals, lower, upper = result.limits(rows)
    # Half of a sum that is not known would be read as the whole.
    lost, lived = (
        [math.nan if row["estimate"] is None else x for row, x in zip(rows, part, strict=True)]
        for part in (result.values("yll", rows), result.values("yld", rows))
    )
    chart.key = [
        (axes.barh(places, lost, 0.7, color=BLUE), "Years of life lost (YLL)"),
        (
            axes.barh(places, lived, 0.7, left=lost, color=LIGHT_ORANGE),
            "Years lived with disability (YLD)",
        ),
    ]
    if any(map(math.isfinite, upper)):
        axes.hlines(places, lower, upper, color=INK, lw=1)
        chart.notes.insert(0, f"Lines are {result.confidence} of the sum.")
    for place, row in enumerate(rows):
        if row["estimate"] is None:
            say_why_blank(axes, place, row)
    axes.set_xlim(span([0, *totals], upper, is_log=False))
    chart.number_axis(axes.xaxis, result.unit)
    chart.heading = heading(result)
    if tables := result.distinct("life_table"):
        result.remarks.append(f"Life table: {text.joined(map(text.key, tables))}.")
