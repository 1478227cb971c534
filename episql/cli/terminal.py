"""A result as a table for people to read."""

from __future__ import annotations

import math
import re

import pyarrow as pa
from wcwidth import wcswidth

MOST_ROWS = 200
_DIGITS = 5


def render(table: pa.Table) -> str:
    """Aligned columns. Figures are rounded for reading; files and pipes get them in full."""
    shown = table.slice(0, MOST_ROWS)
    columns = [
        _column(name, column)
        for name, column in zip(shown.column_names, shown.columns, strict=True)
    ]
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    if table.num_rows > MOST_ROWS:
        lines.append(f"... and {table.num_rows - MOST_ROWS:,} more rows; -o FILE saves them all")
    return "\n".join(lines)


def printable(text: str) -> str:
    """Control characters in a label would move the cursor or recolour the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def _column(name: str, column: pa.ChunkedArray) -> list[str]:
    values = column.to_pylist()
    style = f",.{_decimals(values)}f" if pa.types.is_floating(column.type) else ""
    if style and name == "p_value":
        style = ".3g"
    elif name in ("period", "period_from", "period_to"):  # Years.
        style = style.lstrip(",")
    texts = [name, *("" if value is None else format(value, style) for value in values)]
    texts = [printable(text) for text in texts]
    width = max(wcswidth(text) for text in texts)
    right = bool(style) or pa.types.is_integer(column.type)
    cells = [
        pad + text if right else text + pad
        for text in texts
        for pad in [" " * (width - wcswidth(text))]
    ]
    return [cells[0], "-" * width, *cells[1:]]


def _decimals(values: list[float | None]) -> int:
    """Enough for five digits of the largest figure and two of the smallest."""
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    if all(size.is_integer() for size in sizes):
        return 0
    largest, smallest = (math.floor(math.log10(size)) for size in (max(sizes), min(sizes)))
    return min(max(_DIGITS - 1 - largest, 1 - smallest, 1), 12)
