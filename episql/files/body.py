"""The rows of data below a header, without empty rows, repeated headers and footnotes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from episql.errors import InputError
from episql.files import header
from episql.files.cells import BLANKS, is_number
from episql.files.names import AMOUNT_NAME
from episql.files.options import setting
from episql.files.sheets import Misquoted, Row, Sheet

_NOTE_WORDS = (
    "(?:data )?sources?|(?:foot)?notes?|fontes?|notas?|fuentes?|quelle|legenda"
    "|ที่มา|หมายเหตุ|แหล่งข้อมูล|منبع|ماخذ|مأخذ|توضیح|توضيح|المصدر"
)
_NOTE = re.compile(rf"(?i)\s*(?:(?:{_NOTE_WORDS})\s*:|(?:#|\*+|[†‡©]) )")
_NOTES_HEADING = re.compile(rf"(?i)(?:{_NOTE_WORDS})\s*:")
_FOOTNOTE = re.compile(rf"(?i)(?:{_NOTE_WORDS})\b|[#*†‡©¹²³]|[(\[]\w[)\]] |.*: |.* .* .*\.$")
# The last line of a table from .Stat, as OECD's and Istat's are.
_EXTRACTED = re.compile(r".* .* \d{4} \d\d:\d\d UTC\b")
_TOTAL = re.compile(r"(?i)(grand )?total\b|รวม|جمع|مجموع")
_FILLER = BLANKS + "-=_"
_MOST_FOOTNOTES = 1000


class Body:
    """Iterates over the data rows, each as wide as the header.

    A row in doubt is held back: it is a footnote only if no data follows it.
    """

    def __init__(
        self, sheet: Sheet, heading: list[str], rows: Iterable[Row], *, is_wide: bool = False
    ) -> None:
        self._sheet, self._heading, self._rows = sheet, heading, rows
        self._width = len(heading)
        self._has_counts = is_wide or any(map(AMOUNT_NAME.fullmatch, header.filled(heading)))
        named = [place for place, cell in enumerate(heading) if cell.strip(BLANKS)]
        self._first, self._last = named[0], named[-1]
        self._previous: Row = (0, [])
        self._lone_row_noticed = self._stack_noticed = False
        #: Whether anything but empty lines has been left out, padded or cut so far.
        self.altered = False

    def __iter__(self) -> Iterator[Row]:
        width, first, last = self._width, self._first, self._last
        name, second = self._heading[last].strip(_FILLER), min(first + 1, last)
        held: list[Row] = []
        for row in self._rows:
            cells = row[1]
            if (
                len(cells) == width
                and not held
                and (end := cells[last].strip(_FILLER)) != name
                and (end or (cells[first].strip(_FILLER) and cells[second].strip(_FILLER)))
                and not _NOTE.match(cells[first])
                and width > 1
            ):
                self._previous = row
                yield row
            elif not header.filled(cells) and (width > 1 or cells != [""] or not self._is_text):
                self.altered |= bool(cells) or width == 1
            elif header.repeats(cells, self._heading) and width > 1:
                self.altered = True
                self._notice_stack(row[0], held)
            elif self._may_be_note(cells, held) and len(held) < _MOST_FOOTNOTES:
                held.append(row)
            else:
                yield from self._amid_data(held)
                held = []
                yield self._fitted(row)
        yield from self._at_end(held)
        self._notice_total()

    @property
    def _is_text(self) -> bool:
        return self._sheet.delimiter is not None

    def _fits(self, cells: list[str]) -> bool:
        long_enough = len(cells) > self._last or not self._is_text
        is_split = not isinstance(cells, Misquoted)
        return is_split and long_enough and not header.filled(cells[self._width :])

    def _may_be_note(self, cells: list[str], held: list[Row]) -> bool:
        texts = header.filled(cells)
        if not texts:
            return False
        if _NOTE.match(texts[0]) or not self._fits(cells):
            return True
        if held and _NOTES_HEADING.fullmatch(" ".join(header.filled(held[0][1]))):
            return len(texts) == 1 or any(len(text.split()) > 3 for text in texts[1:])
        if self._width == 1:
            return False
        below_note = bool(held) and bool(_NOTE.match(header.filled(held[0][1])[0]))
        above = self._previous[1]
        lacks_figures = any(map(is_number, above)) and not any(map(is_number, texts))
        return len(texts) == 1 or (below_note and lacks_figures)

    def _amid_data(self, held: list[Row]) -> Iterator[Row]:
        for line, cells in held:
            texts = header.filled(cells)
            if texts[0].startswith("#") and (len(texts) == 1 or not self._fits(cells)):
                self._leave_out(line, f"is left out as a comment: {texts[0][:60]!r}")
            else:
                yield self._fitted((line, cells))

    def _at_end(self, held: list[Row]) -> Iterator[Row]:
        for place, (line, cells) in enumerate(held):
            if self._is_footnote(line, cells):
                more = len(held) - place - 1
                what = f"and {more} more are left out as footnotes" if more else "is left out"
                text = " ".join(header.filled(cells))[:60]
                self._leave_out(line, f"{what}{'' if more else ' as a footnote'}: {text!r}")
                return
            yield self._fitted((line, cells))

    def _notice_stack(self, line: int, held: list[Row]) -> None:
        if held and not self._stack_noticed:
            self._stack_noticed = True
            self._sheet.notices.append(
                f"{self._sheet.place(line)} starts another table, which is read as more rows of "
                f"the first. To read one alone, give its place with {setting('block', '...')}."
            )

    def _notice_total(self) -> None:
        """The measures leave total rows out of tables of counts, but count each row of records."""
        line, cells = self._previous
        texts = header.filled(cells)
        if 1 < len(texts) < len(cells) and _TOTAL.match(texts[0]) and not self._has_counts:
            self._sheet.notices.append(
                f"{self._sheet.place(line)} looks like a total. If rows are people, remove it."
            )

    def _is_footnote(self, line: int, cells: list[str]) -> bool:
        first, *others = header.filled(cells)
        if is_number(first):
            return False
        if _NOTE.match(first.lstrip('"')):
            return True
        last_line, above = self._previous
        set_apart = line > last_line + 1
        if isinstance(cells, Misquoted) and first.count(self._sheet.delimiter or "") >= self._last:
            return False
        below_number = bool(above) and is_number(above[self._first])
        if any(map(is_number, others)):
            return not self._fits(cells) and len(first.split()) > 2 and (set_apart or below_number)
        is_prose = " " in first and (set_apart or below_number or not self._fits(cells))
        return is_prose or bool(_FOOTNOTE.match(first) or _EXTRACTED.match(first))

    def _leave_out(self, line: int, what: str) -> None:
        self.altered = True
        self._sheet.notices.append(f"{self._sheet.place(line)} {what}.")

    def _fitted(self, row: Row) -> Row:
        line, cells = row
        texts = header.filled(cells)
        if isinstance(cells, Misquoted):
            raise self._sheet.misquoted(line)
        if not self._fits(cells):
            raise InputError(
                f"{self._sheet.place(line)} has {len(cells)} cells where the header has "
                f"{self._width}: {' | '.join(texts)[:80]!r}. Mend or remove it; a cell that holds "
                "the delimiter needs quotes. If the layout was misjudged, use "
                f"{setting('delimiter', '...')}, or skip."
            )
        if len(texts) == 1 and self._last - self._first > 1 and not self._lone_row_noticed:
            self._lone_row_noticed = True
            self._sheet.notices.append(
                f"{self._sheet.place(line)} holds only {texts[0][:60]!r}, and is read as a row of "
                "data. Remove it if it is a heading or a note."
            )
        if self._width == 1 and 0 < self._previous[0] < line - 1 and not self._lone_row_noticed:
            self._lone_row_noticed = True
            self._leave_out(line - 1, "is empty and is left out. Write NA if it is a missing value")
        self.altered |= len(cells) != self._width
        self._previous = line, (cells + [""] * self._width)[: self._width]
        return self._previous
