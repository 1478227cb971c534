"""OpenDocument spreadsheets."""

from __future__ import annotations

import contextlib
import re
import zipfile
from xml.etree.ElementTree import Element

from episql.files import limits
from episql.files.streams import Stored
from episql.files.workbooks import markup
from episql.files.workbooks.markup import Grid, count
from episql.files.workbooks.pages import Page, cell_text

_OFFICE, _TABLE, _TEXT, _STYLE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}"
    for part in ("office", "table", "text", "style", "datastyle")
)
_SHEET, _COLUMN, _ROW = (_TABLE + tag for tag in ("table", "table-column", "table-row"))
_CELL, _LINK = _TABLE + "table-cell", _TABLE + "table-source"
_STYLES = (_STYLE + "style", _NUMBER + "number-style")
_ACROSS, _STYLE_NAME = _TABLE + "number-columns-repeated", _TABLE + "style-name"
_DEFAULT_STYLE = _TABLE + "default-cell-style-name"
_LAYOUT = {_ACROSS, _STYLE_NAME}
_GAPS = {_TEXT + "s": " ", _TEXT + "tab": "\t", _TEXT + "line-break": "\n"}
_LONGEST_GAP = 100
_LONGEST_CODE = 30
_SPREADSHEET = re.compile(rb"generator>[^<]*(Office|Gnumeric|Calligra|Google)")


class _Styles:
    """Which styles hide a sheet, and which show leading zeros."""

    def __init__(self) -> None:
        self.hiding: set[str] = set()
        self._formats: dict[str | None, str] = {}
        self._sources: dict[str | None, str | None] = {}

    def add(self, style: Element) -> None:
        name = style.get(_STYLE + "name", "")
        if style.tag == _NUMBER + "number-style":
            if [part.tag for part in style] == [_NUMBER + "number"]:
                digits = count(style[0], _NUMBER + "min-integer-digits", 0)
                if not count(style[0], _NUMBER + "decimal-places", 0):
                    self._formats[name] = "0" * min(digits, _LONGEST_CODE)
        elif any(part.get(_TABLE + "display") == "false" for part in style):
            self.hiding.add(name)
        elif style.get(_STYLE + "family") == "table-cell":
            inherited = self._sources.get(style.get(_STYLE + "parent-style-name"))
            self._sources[name] = style.get(_STYLE + "data-style-name", inherited)

    def number_format(self, name: str | None) -> str:
        return self._formats.get(self._sources.get(name), "")


def pages(file: Stored, opened: contextlib.ExitStack) -> list[Page]:
    """The sheets, without the copies that are kept of those in other files."""
    styles, store = _Styles(), markup.store(opened)
    grids: list[Grid] = []
    copies: list[Grid] = []
    columns: list[str | None] = []
    with zipfile.ZipFile(file.path) as archive:
        limits.check_workbook(file, sum(part.file_size for part in archive.infolist()))
        parts = archive.namelist()
        is_provisional = not ("meta.xml" in parts and _SPREADSHEET.search(archive.read("meta.xml")))
        if "styles.xml" in parts:
            with archive.open("styles.xml") as xml:
                for style in markup.elements(xml, opening=(), whole=_STYLES):
                    styles.add(style)
        with archive.open("content.xml") as xml:
            opening, whole = {_SHEET, _COLUMN, _LINK}, {_ROW, *_STYLES}
            for element in markup.elements(xml, opening=opening, whole=whole):
                if element.tag == _ROW:
                    _add_row(element, grids[-1], styles, columns)
                elif element.tag == _SHEET:
                    grids.append(Grid(file, element.get(_TABLE + "name", ""), store))
                    grids[-1].hidden = element.get(_STYLE_NAME) in styles.hiding
                    columns = []
                elif element.tag == _COLUMN:
                    room = limits.COLUMNS - len(columns)
                    columns += [element.get(_DEFAULT_STYLE)] * min(count(element, _ACROSS), room)
                elif element.tag == _LINK:
                    # A linked sheet that is on show is one of the user's own.
                    if grids[-1].hidden or "'#" in grids[-1].title:
                        copies.append(grids[-1])
                else:
                    styles.add(element)
    return [grid.page(is_provisional=is_provisional) for grid in grids if grid not in copies]


def _add_row(row: Element, grid: Grid, styles: _Styles, columns: list[str | None]) -> None:
    column = 0
    for cell in row:
        across = count(cell, _ACROSS)
        # A cell that a merge covers has another tag, and may still hold an old value.
        if cell.tag == _CELL and (len(cell) or not _LAYOUT.issuperset(cell.keys())):
            style = cell.get(_STYLE_NAME) or row.get(_DEFAULT_STYLE)
            style = style or (columns[column] if column < len(columns) else None)
            text = _value(cell, styles.number_format(style))
            if formula := cell.get(_TABLE + "formula"):
                grid.formula(column, formula, text)
            down = count(cell, _TABLE + "number-rows-spanned")
            grid.put(column, text or "", across=across, down=down)
        column += across
    grid.end_row(count(row, _TABLE + "number-rows-repeated"))


def _value(cell: Element, number_format: str) -> str | None:
    """A cell as text, or None if nothing is stored in it."""
    kind = cell.get(_OFFICE + "value-type")
    if kind in ("float", "percentage", "currency"):
        # A formula that failed stores 0, and shows its error.
        shown = _shown(cell) if _TABLE + "formula" in cell.attrib else None
        if shown and re.match(r"#[A-Z]|Err:", shown):
            return shown
        if number := cell.get(_OFFICE + "value"):
            return markup.number_text(number, number_format)
        return _shown(cell) or None
    if kind == "date" and (moment := cell.get(_OFFICE + "date-value")):
        return markup.moment_text(moment)
    if kind == "boolean":
        return cell.get(_OFFICE + "boolean-value")
    text = cell.get(_OFFICE + "string-value") or _shown(cell)
    return cell.get(_OFFICE + "string-value") if text is None else cell_text(text, "")


def _shown(cell: Element) -> str | None:
    """Its own paragraphs, and not those of a comment on it."""
    lines = [_words(part) for part in cell if part.tag == _TEXT + "p"]
    return "\n".join(lines) if lines else None


def _words(element: Element) -> str:
    if gap := _GAPS.get(element.tag):
        return gap * min(count(element, _TEXT + "c", 0) or 1, _LONGEST_GAP)
    return (element.text or "") + "".join(_words(part) + (part.tail or "") for part in element)
