"""The header of a wide table: where it is, which columns are keys, and the labels of the rest."""

from __future__ import annotations

import statistics
from dataclasses import dataclass

from episql.errors import InputError
from episql.files import header
from episql.files.cells import ascii_digits, is_number, label
from episql.files.names import AMOUNT_NAME
from episql.files.options import File, listing, setting
from episql.files.sheets import Row, Sheet
from episql.files.wide import keys as key_columns
from episql.files.wide.labels import (
    NAMED_LOOKS,
    Look,
    is_figure,
    look,
    names_a_key,
    unmarked,
    usual_look,
)

_MOST_HEADER_ROWS = 4


@dataclass(frozen=True)
class Heading:
    """A header that has been understood. Columns are given by their places, from 0."""

    #: Its rows, and the place among the first rows of the one after them.
    rows: list[Row]
    end: int
    width: int
    #: The text above each key, and the labels above each column of figures.
    keys: dict[int, str]
    figures: dict[int, tuple[str, ...]]

    @property
    def line(self) -> int:
        """The number of its last line."""
        return self.rows[-1][0]

    @property
    def years(self) -> frozenset[str]:
        """The years among its labels."""
        texts = {ascii_digits(text) for labels in self.figures.values() for text in labels}
        return frozenset(text for text in texts if look(text) is Look.YEAR)


def find(sheet: Sheet, start: list[Row], options: File) -> Heading:
    """The first rows that tell the columns of figures below them apart."""
    size, texts = len(options.header_rows), header.filled_rows(sheet, start)
    if options.names:
        end = header.first_of_data(sheet, start, options.names)
        return _heading(sheet, [(0, list(options.names))], start, end, options)
    # A title stands in the first column alone.
    places = [place for place in texts if header.filled(start[place][1][1:])]
    if options.skip is not None:
        places = list(texts)
    usual = statistics.median_high([len(texts[place]) for place in places] or [0])
    failure = None
    for count in range(size, len(places)):
        own, cells = places[count - size : count], start[places[count]][1]
        last = start[own[-1]][1]
        if options.skip is None and not _may_be_data(cells, last):
            continue
        if options.skip is None and sheet.delimiter and len(last) < len(texts[places[count]]):
            continue
        may_head = options.skip is None and _may_head(cells)
        if may_head and not _surely_heads(last) and header.is_title(own[-1], texts, usual, last):
            continue
        try:
            found = _heading(sheet, [start[place] for place in own], start, own[-1] + 1, options)
        except InputError as error:
            failure = failure or error
            # Small counts can pass for ages, so those follow only what is short enough for a title.
            if may_head and (_has_years(cells) or 2 * len(texts[own[-1]]) <= usual):
                continue
            raise error from None
        header.require_titles(sheet, start[: own[0]], found.width)
        return found
    raise failure or InputError(
        f"{sheet.file.name} has no figures below a header of {size} "
        f"{'row' if size == 1 else 'rows'}. Give wide one name for each row of the header."
    )


def advice(sheet: Sheet, start: list[Row]) -> str:
    """The option to add, if these rows are those of a wide table with several rows of header."""
    for size in range(2, _MOST_HEADER_ROWS + 1):
        names = [f"row{number}" for number in range(1, size + 1)]
        try:
            found = find(sheet, start, File(sheet.file.name, wide=names))
        except InputError:
            continue
        rows = list(zip(*found.figures.values(), strict=True))
        guessed: list[str | None] = []
        for count, (name, row) in enumerate(zip(names, rows, strict=True)):
            kind = usual_look(row)
            told = [{labels[:n] for labels in found.figures.values()} for n in (count, count + 1)]
            tells_more = len(told[1]) > len(told[0])
            is_named = kind in NAMED_LOOKS and kind not in guessed
            guessed.append(kind.value if is_named else name if tells_more else None)
        if any(name in NAMED_LOOKS for name in guessed):
            return f" It looks like a wide table: add {listing('wide', guessed)}."
    return ""


def _starts_as_data(cells: list[str]) -> bool:
    return is_number(cells[0]) or look(cells[0]) is Look.AGE


def _may_be_data(cells: list[str], above: list[str]) -> bool:
    """Its figures may all be signs such as x or <5."""
    follows_header = _surely_heads(above) and not _surely_heads(cells)
    return any(map(is_figure, cells[1:])) or _starts_as_data(cells) or follows_header


def _may_head(cells: list[str]) -> bool:
    """Whether the numbers in a row are the years or ages that head columns."""
    numbers = list(dict.fromkeys(label(cell) for cell in cells[1:] if is_number(cell)))
    return header.are_years_or_ages(numbers, least=1) and not _starts_as_data(cells)


def _has_years(cells: list[str]) -> bool:
    return all(look(cell) is Look.YEAR for cell in cells[1:] if is_number(cell))


def _surely_heads(cells: list[str]) -> bool:
    return usual_look(set(header.filled(cells[1:]))) in NAMED_LOOKS


def _refuse_data(sheet: Sheet, rows: list[Row]) -> None:
    """A header has no numbers but years, ages, or codes in a row that starts with their name."""
    for place, (line, cells) in enumerate(rows):
        is_named = not label(cells[0]) or names_a_key(label(cells[0]))
        is_named |= place == 0 and look(cells[0]) is not Look.AGE
        if any(map(is_number, cells[1:])) and not (
            is_named or (_may_head(cells) and _has_years(cells))
        ):
            raise InputError(
                f"{sheet.place(line)} looks like data, and wide takes it for a row of the header. "
                "Give wide one name for each row of the header."
            )


def _heading(sheet: Sheet, rows: list[Row], start: list[Row], end: int, options: File) -> Heading:
    if options.skip is None:
        _refuse_data(sheet, rows)
    below = [cells for _, cells in start[end:] if any(map(is_figure, cells[1:]))]
    width = max(len(cells) for _, cells in rows)
    if sheet.delimiter is None:
        width = max([width, *map(len, below)])
    grid = [[label(cell) for cell in (cells + [""] * width)[:width]] for _, cells in rows]
    tops = [next(filter(None, reversed(column)), "") for column in zip(*grid, strict=True)]
    columns = [
        [
            "NA" if label(cell) in options.missing else cell
            for row in below
            for cell in row[n : n + 1]
        ]
        for n in range(width)
    ]
    used = [place for place in range(width) if tops[place] or header.filled(columns[place])]
    if options.keep is None:
        keys = key_columns.told(sheet.file.name, used, list(map(unmarked, tops)), columns)
    else:
        keys = key_columns.kept(sheet.file.name, options.keep, tops)
    figures = _labels(sheet, rows, grid, [place for place in used if place not in keys], options)
    named = {place: tops[place] for place in keys}
    # As pandas and I.Stat write it, the keys' names have a row of their own.
    own = {
        n: text
        for n, cell in enumerate(start[end][1] if start[end:] else [])
        if (text := label(cell))
    }
    if own and own.keys() <= named.keys() and all(map(names_a_key, own.values())):
        return Heading([*rows, start[end]], end + 1, width, named | own, figures)
    return Heading(rows, end, width, named, figures)


def _labels(
    sheet: Sheet, rows: list[Row], grid: list[list[str]], places: list[int], options: File
) -> dict[int, tuple[str, ...]]:
    """An empty cell takes the label to its left, but in the last row not from another group."""
    where, names = sheet.place(rows[-1][0]), options.header_rows
    if not places or (len(places) == 1 and AMOUNT_NAME.fullmatch(grid[-1][places[0]])):
        raise InputError(
            f"{where} does not head a wide table: it has no columns of figures to make into rows. "
            "Leave wide out for this file; on the command line, put the name of the wide input "
            "first, as in --wide events:year."
        )
    figures: dict[int, tuple[str, ...]] = {}
    seen: dict[tuple[str, ...], int] = {}
    left = [""] * len(grid)
    for place in places:
        own = [unmarked(" ".join(row[place].split())) for row in grid]
        if any(text and text != other for text, other in zip(own[:-1], left, strict=False)):
            left[-1] = ""
        left = [text or other for text, other in zip(own, left, strict=True)]
        labels = tuple(text for text, name in zip(left, names, strict=True) if name)
        total = next((text for text in left if look(text) is Look.TOTAL), "")
        labels = labels if any(labels) else (total,) * len(labels)
        if not (labels[0] or total) or labels in seen:
            fault = f"column {place + 1} no label"
            if labels in seen:
                fault = (
                    f"columns {seen[labels] + 1} and {place + 1} one label, {' '.join(labels)!r}"
                )
            raise InputError(
                f"{where} gives {fault}. Give wide a name for each row of the header, name the "
                f"keys with {setting('keep', '[...]')}, or count the lines above it with skip."
            )
        figures[place], seen[labels] = labels, place
    return figures
