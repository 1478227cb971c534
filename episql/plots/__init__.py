"""Figures of results.

`results` works out what a table is, `kinds` chooses its figure, and a module for each family of
figures draws it on a `chart`. They are imported at the first plot, not before.
"""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from episql.calls.arguments import Source
from episql.connection import Connection
from episql.errors import EpiSQLError
from episql.writing import whole_file

if TYPE_CHECKING:
    from episql.plots.chart import Chart

KINDS = (
    "ranked",
    "crude",
    "time",
    "age",
    "funnel",
    "forest",
    "survival",
    "causes",
    "dalys",
    "pyramid",
    "expected",
    "joinpoint",
    "gap",
)
FORMATS = (".png", ".svg", ".pdf")
INSTALL = 'In the folder of episql, run: pip install ".[plot]"'

#: The first matplotlib that joins Persian letters and stacks Thai marks.
_LEAST_MATPLOTLIB = (3, 11)
_LEAST_WIDTH, _MOST_WIDTH = 3.5, 40


def plot(
    result: Source,
    path: str | os.PathLike[str] | None = None,
    *,
    kind: str | None = None,
    title: str | None = None,
    label: str | None = None,
    measure: str | None = None,
    period: str | None = None,
    width: float = 7.5,
    con: Connection | None = None,
) -> Chart:
    """Draw the result of a measure, and return it as a matplotlib figure.

    Args:
        result: A result from Python, SQL or a saved file; for a pyramid, a population table.
        path: A file to write: .png, .svg or .pdf.
        kind: ranked, crude, time, age, funnel, forest, survival, causes, dalys, pyramid,
            expected, joinpoint or gap. By default, the usual one for the result.
        title: In place of the measure's name.
        label: In place of the unit on the axis of the estimates.
        measure: Which rows to draw, when the result has a `measure` column.
        period: The column of years or dates, when its name does not say so.
        width: In inches. The height follows from what is drawn.
        con: The connection that holds `result`, if that is the name of a table.
    """
    require_matplotlib()
    if kind is not None and kind not in KINDS:
        raise EpiSQLError(f"kind cannot be {kind!r}. Give one of: {', '.join(KINDS)}.")
    if not _LEAST_WIDTH <= width <= _MOST_WIDTH:
        raise EpiSQLError(
            f"width cannot be {width!r}. Give inches, from {_LEAST_WIDTH} to {_MOST_WIDTH}."
        )
    target = None if path is None else checked_path(path, FORMATS)

    from episql.plots import kinds, results

    read = results.read(result, con, measure=measure, period=period, label=label)
    chart = kinds.draw(read, kind, title, width)
    if target:
        with whole_file(target) as file:
            chart.savefig(file, format=target.suffix[1:].lower())
    return chart


def require_matplotlib() -> None:
    """Say how to get the `plot` extra, if it is missing or too old."""
    try:
        import matplotlib
    except ImportError:
        raise EpiSQLError(f"Plots need matplotlib, from the plot extra. {INSTALL}") from None
    if tuple(map(int, re.findall(r"\d+", matplotlib.__version__)[:2])) < _LEAST_MATPLOTLIB:
        raise EpiSQLError(
            f"Plots need matplotlib {'.'.join(map(str, _LEAST_MATPLOTLIB))} or later, "
            f"not {matplotlib.__version__}. {INSTALL}"
        )


def checked_path(path: str | os.PathLike[str], suffixes: tuple[str, ...]) -> Path:
    """Refuse a path that cannot be written before the work is done, not after."""
    target = Path(path)
    if target.suffix.lower() not in suffixes:
        raise EpiSQLError(f"{target} must end in one of: {', '.join(suffixes)}.")
    if not target.parent.is_dir():
        raise EpiSQLError(f"The folder {target.parent} does not exist. Make it first.")
    return target
