"""Workbooks that are one XML document: it is parsed once, and its rows wait on disk."""

from __future__ import annotations

import contextlib
import datetime
import marshal
import os
import tempfile
from collections.abc import Collection, Iterator
from typing import IO, cast
from xml.etree.ElementTree import Element, XMLPullParser
from xml.parsers import expat

from episql.errors import InputError
from episql.files import limits
from episql.files.streams import CHUNK_BYTES, Stored
from episql.files.workbooks.formulas import Results, column_letters, uncomputed
from episql.files.workbooks.pages import Merges, Page, cell_text


def elements(
    xml: IO[bytes], *, opening: Collection[str], whole: Collection[str]
) -> Iterator[Element]:
    """Elements with these tags, as they open or once they are whole. The whole are then let go."""
    parser: XMLPullParser[Element] = XMLPullParser(("start", "end"))
    parents: list[Element] = []
    prolog, in_prolog = expat.ParserCreate(), True
    prolog.StartDoctypeDeclHandler = _refuse_doctype
    chunk = xml.read(CHUNK_BYTES).lstrip()
    while chunk:
        if in_prolog:
            prolog.Parse(chunk)
        parser.feed(chunk)
        for event, element in cast(Iterator[tuple[str, Element]], parser.read_events()):
            if event == "start":
                in_prolog = False
                parents.append(element)
                if element.tag in opening:
                    yield element
            else:
                parents.pop()
                if element.tag in whole and parents:
                    yield element
                    parents[-1].remove(element)
        chunk = xml.read(CHUNK_BYTES)
    parser.close()


def _refuse_doctype(*_: object) -> None:
    raise ValueError("it has a DOCTYPE, whose entities could grow without bound")


def moment_text(iso: str) -> str:
    """A date, with its time of day if it has one."""
    return cell_text(datetime.datetime.fromisoformat(iso).replace(tzinfo=None), "")


def number_text(written: str, number_format: str) -> str:
    """A number, with every digit of a long whole one."""
    return cell_text(int(written) if written.isdecimal() else float(written), number_format)


class Grid:
    """One sheet, filled a cell at a time. Its faults are raised only if it is the one read."""

    def __init__(self, file: Stored, title: str, store: IO[bytes]) -> None:
        self.title, self.hidden = title, False
        #: The row being filled, from 1.
        self.row = 1
        self._file, self._store = file, store
        self._place = f"{file.name}, sheet {title!r}"
        self._start, self._runs, self._size = store.seek(0, os.SEEK_END), 0, 0
        self._cells: list[str] = []
        self._merges: Merges = {}
        self._results = Results()
        self._fault: InputError | None = None

    def put(self, column: int, text: str, *, across: int = 1, down: int = 1) -> None:
        """Fill `across` cells from this column on. They are merged over `down` rows."""
        if not text:
            return
        if column + across > limits.COLUMNS:
            self._refuse_size(f"{limits.COLUMNS:,} columns")
            return
        self._cells += [""] * (column - len(self._cells)) + [text] * across
        if down > 1:
            self._merges[self.row, column] = self.row + down - 1

    def formula(self, column: int, formula: str, result: str | None) -> None:
        """Note a formula, and its result if it has one."""
        letters = column_letters(column)
        if result is None:
            self._fault = self._fault or uncomputed(self._place, f"{letters}{self.row}")
        else:
            self._results.add(letters, self.row, formula, is_zero=result == cell_text(0, ""))

    def end_row(self, repeats: int = 1) -> None:
        """Keep the row, which stands this many times."""
        if self._cells and self.row + repeats - 1 > limits.SHEET_ROWS:
            self._refuse_size(f"{limits.SHEET_ROWS:,} rows")
        elif self._cells:
            packed = marshal.dumps((self.row, repeats, self._cells))
            self._store.write(len(packed).to_bytes(8) + packed)
            self._runs += 1
            self._size += repeats * (len(self._cells) + sum(map(len, self._cells)))
        self.row += repeats
        self._cells = []

    def page(self, *, is_provisional: bool) -> Page:
        """The finished sheet. A provisional one was last saved by something that cannot compute."""

        def merges() -> Merges:
            if self._fault:
                raise self._fault
            limits.check_workbook(self._file, self._size)
            if is_provisional:
                self._results.refuse_placeholders(self._place)
            return self._merges

        return Page(self.title, self.hidden, self._rows, merges)

    def _rows(self) -> Iterator[list[str]]:
        position, following = self._start, 1
        for _ in range(self._runs):
            self._store.seek(position)
            size = int.from_bytes(self._store.read(8))
            first, repeats, cells = marshal.loads(self._store.read(size))
            position += 8 + size
            for row in range(following, first + repeats):
                yield list(cells) if row >= first else []
            following = first + repeats

    def _refuse_size(self, limit: str) -> None:
        self._fault = self._fault or InputError(
            f"{self._place} has more than the limit of {limit}. Save the table alone, as CSV."
        )


def store(opened: contextlib.ExitStack) -> IO[bytes]:
    """A private file for the rows of every `Grid` of a workbook."""
    return opened.enter_context(tempfile.TemporaryFile(prefix="episql-"))  # noqa: SIM115


def count(element: Element, attribute: str, least: int = 1) -> int:
    """An attribute that counts rows or columns, and is left out when it is the least."""
    written = element.get(attribute)
    if written is None:
        return least
    if int(written) < least:
        raise ValueError(f"{attribute.rpartition('}')[2]} is {written}")
    return int(written)
