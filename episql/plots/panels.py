"""Figures with a small panel for each group."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

from matplotlib.axes import Axes

from episql.plots import text
from episql.plots.chart import Chart
from episql.plots.results import Row

_MOST_PANELS = 12
_MOST_WIDE = 3

Rows = Sequence[Row]


def panels(
    chart: Chart,
    groups: Mapping[str, Rows],
    interest: Callable[[Rows], float],
    picked: str,
    *,
    height: float = 1.9,
    shared: str | None = None,
) -> list[tuple[Axes, Rows]]:
    """Axes for each group. Of many, those of most `interest` are drawn, as `picked` says.

    Each is `height` inches high. `shared` names the axis, x or y, that has one scale in all.
    """
    labels = list(groups)
    if len(labels) > _MOST_PANELS:
        kept = set(sorted(labels, key=lambda label: -interest(groups[label]))[:_MOST_PANELS])
        chart.notes.append(f"Of {len(labels):,} groups, the {len(kept)} {picked} are drawn.")
        labels = [label for label in labels if label in kept]
    columns = 1 if len(labels) <= _MOST_WIDE or chart.is_narrow else 2
    lines = math.ceil(len(labels) / columns)
    chart.set_figheight(3.6 if lines == 1 else 0.3 + height * lines)
    drawn: list[tuple[Axes, Rows]] = []
    for place, label in enumerate(labels, 1):
        scale = {f"share{shared}": drawn[0][0]} if shared and drawn else {}
        axes = chart.add_subplot(lines, columns, place, **scale)
        axes.set_title(text.fitted(label, chart.letters(0.75 / columns)), loc="left", size=9)
        drawn.append((axes, groups[label]))
    if len(labels) > 1 and not shared:
        chart.notes.append("Each panel has its own scale.")
    return drawn


def say_empty(axes: Axes) -> None:
    """A word in a panel with nothing to draw, so that it is not read as zero."""
    axes.text(0.5, 0.5, "no estimate", ha="center", transform=axes.transAxes)
    # Ticks are hidden and not removed, since other panels may share them.
    axes.tick_params(left=False, bottom=False, labelleft=False, labelbottom=False)
