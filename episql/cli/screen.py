"""A result on a terminal that is too narrow for its sentences.

A row that runs on to further lines cannot be read. So the findings of `check` become paragraphs,
and notes become footnotes.
"""

from __future__ import annotations

import textwrap
from typing import Any

import pyarrow as pa
from wcwidth import wcswidth

from episql.cli import terminal

_FINDING = ["severity", "finding", "rows", "example", "code", "source"]
_WIDEST_PROSE = 100


def fitted(table: pa.Table, width: int) -> str:
    """The table as it is, if it fits in `width` columns."""
    is_check = table.column_names == _FINDING
    if is_check and not table.num_rows:
        return "No findings."
    whole = terminal.render(table)
    if max(map(wcswidth, whole.split("\n"))) <= width:
        return whole
    width = min(width - 1, _WIDEST_PROSE)
    if is_check:
        return "\n\n".join(_finding(row, width) for row in table.to_pylist())
    if table.column_names.count("note") == 1 and table["note"].type == pa.string():
        return _with_footnotes(table, width)
    return whole


def _finding(row: dict[str, Any], width: int) -> str:
    heading = f"{row['severity']}: {row['code']} in {row['source']}"
    if (rows := row["rows"]) is not None:
        heading += f" ({rows:,} {'row' if rows == 1 else 'rows'})"
    lines = [terminal.printable(heading), _wrapped("  ", row["finding"], width)]
    if row["example"]:
        lines.append(_wrapped("  Example: ", row["example"], width))
    return "\n".join(lines)


def _with_footnotes(table: pa.Table, width: int) -> str:
    numbers: dict[str, int] = {}
    marks = [
        "".join(
            f"[{numbers.setdefault(part, len(numbers) + 1)}]" for part in note.split("; ") if part
        )
        for note in table["note"].slice(0, terminal.MOST_ROWS).fill_null("").to_pylist()
    ]
    marks += [""] * (table.num_rows - len(marks))
    marked = table.set_column(table.column_names.index("note"), "note", pa.array(marks, "string"))
    footnotes = [_wrapped(f"[{number}] ", part, width) for part, number in numbers.items()]
    return "\n\n".join(filter(None, [terminal.render(marked), "\n".join(footnotes)]))


def _wrapped(start: str, text: object, width: int) -> str:
    """Flags and codes stay whole."""
    return textwrap.fill(
        terminal.printable(str(text)),
        max(width, 2 * len(start)),
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_long_words=False,
        break_on_hyphens=False,
    )
