"""A large text file as plain CSV in UTF-8, without its titles and footnotes.

Only its first and last rows are looked at. What lies between them is transcoded as it stands.
"""

from __future__ import annotations

import collections
import csv
import dataclasses
import io
import itertools
import os
import re
from collections.abc import Iterable, Iterator

from episql.files import delimited, encodings
from episql.files.body import Body
from episql.files.cells import label
from episql.files.sheets import Row, Sheet
from episql.files.streams import CHUNK_BYTES
from episql.files.tables import Table

# The end that is looked at has at least this many lines, more than the longest footer takes.
_LAST_LINES = 2000


def has_plain_end(table: Table, last: Row) -> bool:
    """Whether a file in UTF-8 that is not packed ends in rows of data, as far as is soon seen."""
    with open(table.sheet.file.path, "rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - CHUNK_BYTES))
        end = file.read()
    try:
        text = end[len(re.split(rb"[\r\n]", end, maxsplit=1)[0]) :].decode()
    except UnicodeDecodeError:
        return False
    lines = io.StringIO(text, newline=None).readlines()
    sheet = dataclasses.replace(table.sheet, notices=[])
    body = _body(table, sheet, [last], lines[_first_row(lines, table) :], last[0])
    collections.deque(body, maxlen=0)
    return not (body.altered or sheet.notices)


def write(table: Table, first: list[Row], path: str, width: int, *, complete: bool) -> None:
    """Save a table's rows, with no header. `first` are those that have been read from it.

    The cells beyond `width` are left for DuckDB to refuse, unless they are empty.
    """
    sheet = table.sheet
    with open(path, "w", encoding="utf-8", newline="") as copy:
        writer = csv.writer(copy, delimiter=sheet.delimiter or ",", lineterminator="\n")
        if complete:
            writer.writerows(_cut(cells, width) for _, cells in first)
            return
        *before, (line, _) = first
        writer.writerows(_cut(cells, width) for _, cells in before)
        held: collections.deque[tuple[str, int]] = collections.deque()
        held_lines = 0
        for text, count in _from_line(sheet, line):
            held.append((text, count))
            held_lines += count
            while held_lines - held[0][1] > _LAST_LINES:
                text, count = held.popleft()
                copy.write(text)
                line, held_lines = line + count, held_lines - count
        lines = io.StringIO("".join(text for text, _ in held), newline="\n").readlines()
        start = 0 if line == first[-1][0] else 1 + _first_row(lines[1:], table)
        copy.writelines(lines[:start])
        rows = _body(table, sheet, before, lines[start:], line + start - 1)
        writer.writerows(
            _cut(cells, width) for _, cells in itertools.islice(rows, len(before), None)
        )


def _cut(cells: list[str], width: int) -> list[str]:
    return cells if any(map(label, cells[width:])) else cells[:width]


def _from_line(sheet: Sheet, line: int) -> Iterator[tuple[str, int]]:
    """The text from this line on, a piece at a time, each with its number of line ends."""
    skip = line - 1
    for text, count in encodings.pieces(sheet.file, sheet.encoding or "utf-8"):
        if count >= skip:
            yield text.split("\n", skip)[-1] if skip else text, count - skip
        skip = max(0, skip - count)


def _first_row(lines: list[str], table: Table) -> int:
    """The place of a line that starts a row, and does not lie within a cell of several lines."""
    delimiter = table.sheet.delimiter or ","
    for place, line in enumerate(lines):
        if (
            line.count('"') % 2 == 0
            and line.count(delimiter) >= len(table.names) - len(table.spare) - 1
        ):
            return place
    return 0


def _body(table: Table, sheet: Sheet, above: list[Row], lines: Iterable[str], skip: int) -> Body:
    """The rows of data among the last lines. The rows above are what they are judged against."""
    heading = ["" if name in table.spare else name for name in table.names]
    rows = delimited.numbered(lines, sheet.delimiter or ",", skip, sheet.file.name)
    return Body(sheet, heading, itertools.chain(above, rows))
