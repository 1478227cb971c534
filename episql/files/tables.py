"""One text file or sheet as a table: column names, and rows of texts."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from episql.files import delimited, header, wonder
from episql.files.body import Body
from episql.files.cells import label
from episql.files.options import File
from episql.files.sheets import LAYOUT_ROWS, Row, Sheet
from episql.files.streams import Stored


@dataclass
class Table:
    """A table that is being read. Its `rows` can be gone through once."""

    sheet: Sheet
    names: list[str]
    header_line: int
    body: Body
    rows: Iterator[Row]
    #: Columns that are dropped if they turn out to be empty.
    spare: set[str]
    #: Whether its rows are other than the file's, as in a wide table or a publisher's layout.
    reshaped: bool

    def close(self) -> None:
        """Let go of the file."""
        self.sheet.rows.close()


def open_table(file: Stored, options: File, *, thorough: bool) -> Table:
    """Find the layout of a file. `thorough` checks the encoding of all of it first."""
    if file.form in ("xlsx", "xls"):
        from episql.files import workbooks

        sheet = workbooks.sheet(file, options)
    else:
        sheet = delimited.sheet(file, options, thorough=thorough)
    start = list(itertools.islice(sheet.rows, LAYOUT_ROWS))
    first = options.skip is not None or (bool(start) and start[0][1][:1] == ["Notes"])
    place = header.find(sheet, start, first=first)
    (line, heading), start = start[place], start[place + 1 :]
    if sheet.delimiter is None:
        width = max((len(cells) for _, cells in start), default=0)
        heading = heading + [""] * (width - len(heading))
    rename = {old.lower(): new for old, new in (options.rename or {}).items()}
    names = header.names(heading, rename, sheet.place(line))
    spare = {name for name, cell in zip(names, heading, strict=True) if not label(cell)}
    rows: Iterator[Row] = itertools.chain(start, sheet.rows)
    if is_wonder := wonder.is_export(names, start):
        rows = wonder.rows(sheet, names, rows)
        spare |= {name for name in names if name.lower() == "notes"}
    body = Body(sheet, heading, rows)
    return Table(sheet, names, line, body, iter(body), spare, is_wonder)
