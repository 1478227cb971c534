"""Excel 2003 XML, which statistics offices' web sites hand out under the name .xls."""

from __future__ import annotations

import contextlib
from xml.etree.ElementTree import Element

from episql.files.streams import Stored
from episql.files.workbooks import markup
from episql.files.workbooks.markup import Grid, count
from episql.files.workbooks.pages import Page, cell_text

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
_EXCEL = "{urn:schemas-microsoft-com:office:excel}"
_SHEET, _COLUMN, _ROW, _STYLE = (_SS + tag for tag in ("Worksheet", "Column", "Row", "Style"))
_VISIBLE, _WINDOW = _EXCEL + "Visible", _EXCEL + "WindowHeight"
_INDEX, _STYLE_ID = _SS + "Index", _SS + "StyleID"

#: The first and last place of some columns, from 0, and their style.
_Columns = list[tuple[int, int, str | None]]


def pages(file: Stored, opened: contextlib.ExitStack) -> list[Page]:
    """The sheets of a workbook."""
    store, is_provisional = markup.store(opened), True
    grids: list[Grid] = []
    formats: dict[str | None, str] = {}
    columns: _Columns = []
    with open(file.path, "rb") as xml:
        opening, whole = {_SHEET, _COLUMN, _WINDOW}, {_ROW, _STYLE, _VISIBLE}
        for element in markup.elements(xml, opening=opening, whole=whole):
            _qualify(element)
            if element.tag == _ROW:
                _add_row(element, grids[-1], formats, columns)
            elif element.tag == _SHEET:
                grids.append(Grid(file, element.get(_SS + "Name", ""), store))
                columns = []
            elif element.tag == _COLUMN:
                first = count(element, _INDEX, columns[-1][1] + 2 if columns else 1) - 1
                last = first + count(element, _SS + "Span", 0)
                columns.append((first, last, element.get(_STYLE_ID)))
            elif element.tag == _STYLE:
                own = element.find(f"{_SS}NumberFormat[@{_SS}Format]")
                inherited = formats.get(element.get(_SS + "Parent"), "")
                formats[element.get(_SS + "ID", "")] = (
                    inherited if own is None else own.attrib[_SS + "Format"]
                )
            elif element.tag == _WINDOW:  # A spreadsheet notes the size of its window.
                is_provisional = False
            elif grids:
                grids[-1].hidden = "Hidden" in (element.text or "")
    return [grid.page(is_provisional=is_provisional) for grid in grids]


def _qualify(element: Element) -> None:
    """Some programs write Index for ss:Index, and so on."""
    for name in [name for name in element.attrib if name[0] != "{"]:
        element.set(_SS + name, element.attrib[name])


def _add_row(row: Element, grid: Grid, formats: dict[str | None, str], columns: _Columns) -> None:
    grid.row = count(row, _INDEX, grid.row)
    column = 0
    for cell in row.findall(_SS + "Cell"):
        _qualify(cell)
        formula = cell.get(_SS + "Formula", "")
        if formula.startswith("=DotStatQuery("):  # The hidden button of ISTAT's exports.
            break
        column = count(cell, _INDEX, column + 1) - 1
        style = cell.get(_STYLE_ID) or row.get(_STYLE_ID)
        style = style or next((s for first, last, s in columns if first <= column <= last), None)
        text = _value(cell.find(_SS + "Data"), formats.get(style, ""))
        if formula:
            grid.formula(column, formula, text)
        grid.put(column, text or "", down=1 + count(cell, _SS + "MergeDown", 0))
        column += 1 + count(cell, _SS + "MergeAcross", 0)
    grid.end_row(1 + count(row, _SS + "Span", 0))


def _value(data: Element | None, number_format: str) -> str | None:
    """A cell as text, or None if nothing is stored in it."""
    if data is None:
        return None
    kind, text = data.get(_SS + "Type") or data.get("Type"), "".join(data.itertext())
    if kind not in ("Number", "DateTime", "Boolean"):
        return cell_text(text, "")
    if not (text := text.strip()):
        return None
    if kind == "Boolean":
        return cell_text(text.lower() in ("1", "true"), "")
    try:
        if kind == "Number":
            return markup.number_text(text, number_format)
        return markup.moment_text(text).removeprefix("1899-12-31 ")  # The day of a bare time.
    except ValueError:  # Web sites put their marks for missing figures in cells of any type.
        return cell_text(text, "")
