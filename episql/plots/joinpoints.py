"""A joinpoint fit, with the annual change of each segment."""

from __future__ import annotations

import math

from matplotlib import ticker
from matplotlib.axes import Axes

from episql.plots import text
from episql.plots.chart import COLOURS, DASHES, GREY, Chart
from episql.plots.panels import Rows, panels, say_empty
from episql.plots.results import Result, Row, label_of

_COLUMNS = ("measure", "period_from", "period_to", "fitted_from", "fitted_to", "estimate")
#: The share of a panel's height that one line of its key takes, alone and among others.
_KEY_LINE = {True: 0.065, False: 0.14}


def draw(chart: Chart, result: Result) -> None:
    """A panel for each series. The observed rates are drawn if the result has them."""
    result.require("joinpoint", *_COLUMNS)
    keys = result.varying("measure")
    groups: dict[str, list[Row]] = {}
    for row in result.table.to_pylist():
        groups.setdefault(label_of(row, keys), []).append(row)
    drawn = panels(chart, groups, lambda rows: len(_segments(rows)), "with the most joinpoints")
    for axes, rows in drawn:
        _panel(chart, axes, result, rows, is_alone=len(drawn) == 1)
    by = f" by {text.joined(map(text.key, keys))}" if keys else ""
    chart.heading = f"Joinpoint trend{by}"
    chart.notes.insert(0, f"Changes are in per cent a year, with {result.confidence}.")
    if not any(_points(rows) for rows in groups.values()):
        chart.notes.append("Only the fitted lines are drawn; fitted=True adds the observed rates.")


def _segments(rows: Rows) -> list[Row]:
    found = (row for row in rows if row["measure"] == "apc" and row["estimate"] is not None)
    return sorted(found, key=lambda row: row["period_from"])


def _points(rows: Rows) -> list[Row]:
    return [row for row in rows if row.get("observed_rate") is not None]


def _panel(chart: Chart, axes: Axes, result: Result, rows: Rows, is_alone: bool) -> None:
    segments, points = _segments(rows), _points(rows)
    if not segments:
        say_empty(axes)
        return
    axes.set_yscale("log")
    years, rates = (result.values(column, points) for column in ("period_from", "observed_rate"))
    axes.plot(years, rates, "o", color=GREY, ms=3.5 if is_alone else 2.5)
    for place, row in enumerate(segments):
        ends = [row["period_from"], row["period_to"]], [row["fitted_from"], row["fitted_to"]]
        (line,) = axes.plot(*ends, color=COLOURS[place], ls=DASHES[place], label=_change(row))
        line.set(linewidth=1.8, marker="s", markersize=3.5)
        rates += ends[1]
    # The key stands above the lines.
    low, high = math.log(min(rates)), math.log(max(rates))
    reach, room = max(high - low, 0.02), min(_KEY_LINE[is_alone] * len(segments), 0.7)
    axes.set_ylim(math.exp(low - 0.06 * reach), math.exp(low + 1.1 * reach / (1 - room)))
    axes.legend(loc="upper left", fontsize=8 if is_alone else 7, borderaxespad=0.1)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    chart.number_axis(axes.yaxis, "Rate" if result.label is None else result.label, log=True)


def _change(row: Row) -> str:
    span = "–".join(text.key(round(row[end], 2)) for end in ("period_from", "period_to"))
    change = f"{span}: {'+' * (row['estimate'] > 0)}{text.number(row['estimate'], 1)}"
    if row.get("ci_lower") is None or row.get("ci_upper") is None:
        return change
    return f"{change} ({text.number(row['ci_lower'], 1)} to {text.number(row['ci_upper'], 1)})"
