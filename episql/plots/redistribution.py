"""Deaths by cause as registered, and after the ill-defined ones are shared out."""

from __future__ import annotations

import math

from episql.plots import text
from episql.plots.causes import MOST_CAUSES
from episql.plots.chart import BLUE, PALE, Chart
from episql.plots.results import Result
from episql.plots.rows import beside, named_rows, write_in_row


def draw(chart: Chart, result: Result) -> None:
    """A pair of bars for each of the causes that changed most, summed over the other columns."""
    result.require("causes", "cause", "deaths", "registered")
    causes = result.series(["cause"])
    sums: dict[str, tuple[float, float]] = {}
    blanks = 0
    for cause, rows in causes.items():
        pairs = zip(result.values("registered", rows), result.values("deaths", rows), strict=True)
        # A row with one count alone would look like deaths that were moved.
        known = [pair for pair in pairs if not math.isnan(sum(pair))]
        blanks += len(rows) - len(known)
        if known:
            sums[cause] = sum(n for n, _ in known), sum(n for _, n in known)
    order = sorted(sums, key=lambda c: (-abs(sums[c][1] - sums[c][0]), -sums[c][1]))
    shown = [*order, *sorted(causes.keys() - sums.keys())][:MOST_CAUSES]
    before, after = zip(*(sums.get(cause, (math.nan, math.nan)) for cause in shown), strict=True)

    axes = named_rows(chart, shown, room=1.15)
    for shift, counts, colour, name in (
        (-0.19, before, PALE, "Registered"),
        (0.19, after, BLUE, "After redistribution"),
    ):
        places = [place + shift for place in range(len(shown))]
        chart.key.append((axes.barh(places, counts, 0.38, color=colour), name))
    for place, cause in enumerate(shown):
        if cause not in sums:
            write_in_row(axes, place, "no count")
    beside(axes, [_change(new - old) for old, new in zip(before, after, strict=True)])
    axes.set_xlim(left=0)
    chart.number_axis(axes.xaxis, result.unit)
    chart.heading = "Deaths by cause, before and after redistribution"
    chart.notes.append("Figures are the deaths gained or lost.")
    if summed := result.varying("cause"):
        chart.notes.append(f"Summed over {text.joined(map(text.key, summed))}.")
    if len(causes) > len(shown):
        chart.notes.append(f"Of {len(causes):,} causes, the {len(shown)} most changed are drawn.")
    if blanks:
        chart.notes.append(f"Rows left out of the sums, as suppressed or missing: {blanks:,}.")


def _change(deaths: float) -> str:
    return "" if math.isnan(deaths) else text.signed(deaths, 0)
