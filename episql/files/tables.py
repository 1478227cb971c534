"""One text file or sheet as a table: column names, and rows of texts."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from episql.errors import InputError
from episql.files import blocks, delimited, header, layouts
from episql.files.body import Body
from episql.files.cells import label
from episql.files.layouts.layout import Sight
from episql.files.options import File
from episql.files.sheets import LAYOUT_ROWS, Row, Sheet
from episql.files.streams import Stored
from episql.files.wide import heading as wide_heading
from episql.files.wide import long


@dataclass
class Table:
    """A table that is being read. Its `rows` can be gone through once."""

    sheet: Sheet
    names: list[str]
    #: The line above the rows, which is not a header unless it is `headed`.
    header_line: int
    body: Body
    rows: Iterator[Row]
    #: Columns that are dropped if they turn out to be empty.
    spare: set[str]
    is_wonder: bool
    #: Whether its rows are other than the file's, as in a wide table or a publisher's layout.
    reshaped: bool = False
    headed: bool = True
    #: The years that head its columns, if it is wide.
    years: frozenset[str] = frozenset()

    def close(self) -> None:
        """Let go of the file."""
        self.sheet.rows.close()


def open_table(file: Stored, options: File, *, thorough: bool) -> Table:
    """Find the layout of a file. `thorough` checks the encoding of all of it first."""
    sheet = _sheet(file, options, thorough)
    start = list(itertools.islice(sheet.rows, LAYOUT_ROWS))
    if options.wide and not layouts.is_made_long(sheet, start, options):
        return _wide(sheet, start, options)
    return _plain(sheet, start, options)


def _sheet(file: Stored, options: File, thorough: bool) -> Sheet:
    if file.form == "parquet":
        from episql.files import typed

        return typed.sheet(file)
    if file.is_workbook:
        from episql.files import workbooks

        return workbooks.sheet(file, options)
    return delimited.sheet(file, options, thorough=thorough)


def _plain(sheet: Sheet, start: list[Row], options: File) -> Table:
    try:
        end, line, heading, names = _header(sheet, start, options)
    except InputError as error:
        raise InputError(f"{error}{wide_heading.advice(sheet, start)}") from None
    header.require_titles(sheet, start[:end], len(names))
    spare = {name for name, cell in zip(names, heading, strict=True) if not label(cell)}
    sight = Sight(sheet, start[: max(end - 1, 0)], names, start[end:], options)
    rows: Iterator[Row] = itertools.chain(sight.below, sheet.rows)
    if options.block:
        rows = blocks.chosen(sheet, sight.above, [(line, heading)], rows, options.block)
    layout = layouts.known(sight)
    if layout and layout.rows:
        rows = layout.rows(sight, rows)
        spare |= {name for name in names if name.lower() in layout.spare}
    body = Body(sheet, heading, rows)
    rows = iter(body)
    if layout and layout.long:
        names, rows = layout.long(sight, rows)
    is_wonder, reshaped = layout is layouts.WONDER, bool(layout or options.block)
    return Table(sheet, names, line, body, rows, spare, is_wonder, reshaped, not options.names)


def _header(sheet: Sheet, start: list[Row], options: File) -> tuple[int, int, list[str], list[str]]:
    """The place of the first row below the header, its line, its cells, and the columns' names."""
    if options.names:
        end = header.first_of_data(sheet, start, options.names)
        line = start[end][0] - 1 if start[end:] else start[-1][0]
        return end, line, list(options.names), list(options.names)
    first = options.skip is not None or (bool(start) and start[0][1][:1] == ["Notes"])
    place = header.find(sheet, start, first=first)
    line, heading = start[place]
    if sheet.delimiter is None:
        width = max((len(cells) for _, cells in start[place + 1 :]), default=0)
        heading = heading + [""] * (width - len(heading))
    return place + 1, line, heading, header.names(heading, options.new_names, sheet.place(line))


def _wide(sheet: Sheet, start: list[Row], options: File) -> Table:
    try:
        heading = wide_heading.find(sheet, start, options)
    except InputError as error:
        raise InputError(f"{error}{wide_heading.advice(sheet, start)}") from None
    above = [row for row in start[: heading.end] if row[0] < heading.rows[0][0]]
    last = max((*heading.keys, *heading.figures))
    places = [header.unnamed(place) if place <= last else "" for place in range(heading.width)]
    sight = Sight(sheet, above, places, start[heading.end :], options)
    rows: Iterator[Row] = itertools.chain(sight.below, sheet.rows)
    if options.block:
        rows = blocks.chosen(sheet, above, heading.rows, rows, options.block)
    else:
        rows = blocks.only(sheet, above, heading.rows, rows)
    if (layout := layouts.known(sight)) and layout.rows:
        rows = layout.rows(sight, rows)
    body = Body(sheet, places, rows, is_wide=True)
    names = long.names(sheet, heading, options)
    rows = long.rows(sheet, heading, body, options)
    return Table(
        sheet, names, heading.line, body, rows, set(), False, reshaped=True, years=heading.years
    )
