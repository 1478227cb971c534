"""Excel's binary workbooks, by xlrd."""

from __future__ import annotations

import contextlib
import io
from pathlib import Path
from typing import Any

from episql.files.streams import Stored
from episql.files.workbooks.pages import Page, cell_text


def pages(file: Stored, opened: contextlib.ExitStack) -> list[Page]:
    """The sheets of a workbook."""
    import xlrd

    content = Path(file.path).read_bytes()
    _refuse_loops(xlrd.compdoc.CompDoc(content, logfile=io.StringIO()))
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def text(cell: Any) -> str:
        value = cell.value
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(value, book.datemode)
            value = moment.time() if value < 1 else moment
        elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
            value = bool(value)
        elif cell.ctype == xlrd.XL_CELL_ERROR:
            value = xlrd.error_text_from_code[value]
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return cell_text(value, style.format_str if style else "")

    def page(worksheet: Any) -> Page:
        return Page(
            worksheet.name,
            bool(worksheet.visibility),
            lambda: ([text(cell) for cell in row] for row in worksheet.get_rows()),
            lambda: {(top + 1, left): end for top, end, left, _ in worksheet.merged_cells},
        )

    return [page(worksheet) for worksheet in book.sheets()]


def _refuse_loops(document: Any) -> None:
    """xlrd would follow a small workbook's chain of sectors round a loop until memory ran out."""
    following = document.SSAT
    for entry in document.dirlist:
        is_workbook = entry.name.lower() in ("workbook", "book")
        if is_workbook and entry.tot_size < document.min_size_std_stream:
            sector = entry.first_SID
            for _ in following:
                sector = following[sector] if sector >= 0 else sector
            if sector >= 0:
                raise ValueError("its sectors form a loop")
