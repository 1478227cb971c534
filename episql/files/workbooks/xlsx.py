"""Excel's workbooks since 2007, by openpyxl."""

from __future__ import annotations

import contextlib
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from episql.files import limits
from episql.files.streams import Stored
from episql.files.workbooks.formulas import Results, uncomputed
from episql.files.workbooks.pages import Merges, Page, cell_text

_MERGE = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_UNCOMPUTED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_COMPUTED = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*><f([^>]*)(?:/>|>([^<]*)</f>)<v>([^<]*)</v>')
# A spreadsheet clears this flag when it saves what it has computed.
_TO_BE_COMPUTED = re.compile(rb'fullCalcOnLoad="(1|true)"')
_WINDOW_BYTES = 1 << 20
_LONGEST_CELL_BYTES = 1 << 15


def pages(file: Stored, opened: contextlib.ExitStack) -> list[Page]:
    """The sheets of a workbook, which can be read until `opened` is closed."""
    import openpyxl
    from openpyxl.utils.escape import unescape

    stream = opened.enter_context(open(file.path, "rb"))  # noqa: SIM115
    archive = zipfile.ZipFile(stream)
    limits.check_workbook(file, sum(part.file_size for part in archive.infolist()))
    with warnings.catch_warnings(action="ignore"):  # Of styles and the like, which are not used.
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    # openpyxl takes the flag to be set where it is absent.
    is_provisional = any(
        _TO_BE_COMPUTED.search(archive.read(part))
        for part in archive.namelist()
        if part.endswith("workbook.xml")
    )

    def page(worksheet: Any) -> Page:
        worksheet.reset_dimensions()  # Some programs state a size that cuts the sheet short.

        def rows() -> Iterator[list[str]]:
            for row in worksheet.iter_rows():
                texts = (cell_text(cell.value, cell.number_format or "") for cell in row)
                yield [
                    unescape(text).replace("\r\n", "\n") if "_x" in text else text for text in texts
                ]

        def merges() -> Merges:
            with archive.open(worksheet._worksheet_path) as xml:
                return _merges(xml, f"{file.name}, sheet {worksheet.title!r}", is_provisional)

        return Page(worksheet.title, worksheet.sheet_state != "visible", rows, merges)

    return [page(worksheet) for worksheet in book.worksheets]


def _merges(xml: IO[bytes], place: str, is_provisional: bool) -> Merges:
    """What openpyxl's streaming reader does not tell: merges, and formulas with no result."""
    from openpyxl.utils import column_index_from_string

    merges, window, results = {}, b"", Results()
    while chunk := xml.read(_WINDOW_BYTES):
        window = window[-_LONGEST_CELL_BYTES:] + chunk
        if b"<f" in window:
            if formula := _UNCOMPUTED.search(window):
                raise uncomputed(place, formula[1].decode())
            computed = _COMPUTED.findall(window) if is_provisional else []
            for column, row, attributes, text, value in computed:
                written = "shared" if b'"shared"' in attributes else text.decode()
                results.add(column.decode(), int(row), written, is_zero=value == b"0")
        for letters, top, bottom in _MERGE.findall(window):
            merges[int(top), column_index_from_string(letters.decode()) - 1] = int(bottom)
    results.refuse_placeholders(place)
    return merges
