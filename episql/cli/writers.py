"""The formats in which a result is saved. Each is written a batch at a time."""

from __future__ import annotations

import codecs
import datetime
import decimal
import io
import json
import math
import re
import shutil
import tempfile
import traceback
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, TypeAlias

import pyarrow as pa

from episql.errors import EpiSQLError
from episql.files.cells import FORMULA

Result: TypeAlias = pa.Table | pa.RecordBatchReader

_ROWS_IN_BATCH = 10_000
_ROWS_IN_GROUP = 122_880  # DuckDB's own size of a row group.
_FORMULA = re.compile(rf"(?!-\d+(\.\d+)?([eE][-+]?\d+)?\Z){FORMULA}", re.ASCII)
# Semicolons and tabs too, since a spreadsheet may be set to split at them.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_CHARACTERS, _EXCEL_DIGITS = 1_048_576, 16_384, 32_767, 15


def _batches(result: Result, size: int) -> Iterator[pa.RecordBatch]:
    for batch in result.to_batches() if isinstance(result, pa.Table) else result:
        for start in range(0, batch.num_rows, size):
            yield batch.slice(start, size)


def _columns(result: Result) -> Iterator[list[list[Any]]]:
    for batch in _batches(result, _ROWS_IN_BATCH):
        yield [_values(column) for column in batch.columns]


def _values(column: pa.Array) -> list[Any]:
    try:
        return list(column.to_pylist())
    except (OverflowError, ValueError):  # Such as a date past the year 9999.
        return list(column.cast(pa.string()).to_pylist())


def _text(value: object) -> str:
    """Lists and structs are written as JSON."""
    if isinstance(value, list | dict):
        return json.dumps(_for_json(value), ensure_ascii=False, default=str)
    return value.hex() if isinstance(value, bytes) else str(value)


def _for_json(value: object) -> object:
    if isinstance(value, dict):
        return {key: _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    if isinstance(value, decimal.Decimal):
        return int(value) if value == int(value) else float(value)
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def csv_stream(result: Result, file: BinaryIO, raw: bool) -> bool:
    """Plain UTF-8. Unless `raw`, text that a spreadsheet would run gets an apostrophe before it.

    Gives whether all of it was ASCII.
    """

    def cell(value: object) -> str:
        if value is None:
            return ""
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, int | float):
            return repr(value).removesuffix(".0")
        if isinstance(value, decimal.Decimal):
            return format(value, "f")
        text = _text(value)
        if not raw and _FORMULA.match(text):
            text = "'" + text
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

    def write(columns: list[list[Any]]) -> bool:
        rows = zip(*(map(cell, column) for column in columns), strict=True)
        text = "".join((",".join(row) or '""') + "\n" for row in rows)
        file.write(text.encode())
        return text.isascii()

    is_ascii = write([[name] for name in result.schema.names])
    for columns in _columns(result):
        is_ascii &= write(columns)
    return is_ascii


def _csv(result: Result, file: BinaryIO, raw: bool) -> None:
    """Without a byte-order mark, Excel takes text beyond ASCII to be in the local code page."""
    with tempfile.TemporaryFile() as draft:
        if not csv_stream(result, draft, raw):
            file.write(codecs.BOM_UTF8)
        draft.seek(0)
        shutil.copyfileobj(draft, file)


def _parquet(result: Result, file: BinaryIO, raw: bool) -> None:
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetWriter(file, result.schema) as writer:
            if isinstance(result, pa.Table):
                writer.write_table(result, _ROWS_IN_GROUP)
            else:
                for batch in _batches(result, _ROWS_IN_GROUP):
                    writer.write_batch(batch)
    except pa.ArrowNotImplementedError as error:
        raise EpiSQLError(f"Parquet cannot hold a column ({error}). Cast it to VARCHAR.") from None


def _json(result: Result, file: BinaryIO, raw: bool) -> None:
    file.write(b"[")
    rows = (row for columns in _columns(result) for row in zip(*columns, strict=True))
    for place, row in enumerate(rows):
        text = _text(dict(zip(result.schema.names, row, strict=True)))
        file.write(f"{',' if place else ''}\n{text}".encode())
    file.write(b"\n]\n")


def _xlsx(result: Result, file: BinaryIO, raw: bool) -> None:
    try:
        import xlsxwriter
    except ImportError:
        raise EpiSQLError(
            "To write .xlsx, install the extra: pip install 'episql[excel]'"
        ) from None
    # In memory, since XlsxWriter leaves its archive open on an error, to fail again as it is freed.
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory(prefix="episql-") as folder:
        book = xlsxwriter.Workbook(packed, {"constant_memory": True, "tmpdir": folder})
        try:
            with book:
                _fill(book, result)
        except xlsxwriter.exceptions.FileCreateError as error:
            traceback.clear_frames(error.args[0].__traceback__)  # Frees it while `packed` is open.
            raise error.args[0] from None
    file.write(packed.getbuffer())


def _fill(book: Any, result: Result) -> None:
    """Text goes in text cells, which are never run, and never turned into dates."""
    names = result.schema.names
    sheet = book.add_worksheet("result")
    bold, as_text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
    day = book.add_format({"num_format": "yyyy-mm-dd"})
    moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})

    def write(row: int, place: int, value: Any, style: Any = as_text) -> None:
        if isinstance(value, bool):
            sheet.write_boolean(row, place, value)
        elif _is_excel_number(value):
            sheet.write_number(row, place, value)
        elif _is_excel_date(value):
            sheet.write_datetime(row, place, value, moment if hasattr(value, "hour") else day)
        elif value is not None:
            if len(text := _text(value)) > _EXCEL_CHARACTERS:
                raise _too_big(f"{_EXCEL_CHARACTERS:,} characters in a cell")
            # XlsxWriter would take <r>...</r> for markup, but not when it is given in pieces.
            if text.startswith("<r>") and text.endswith("</r>"):
                sheet.write_rich_string(row, place, text[0], text[1], text[2:], style)
            else:
                sheet.write_string(row, place, text, style)

    if len(names) > _EXCEL_COLUMNS:
        raise _too_big(f"{_EXCEL_COLUMNS:,} columns")
    sheet.freeze_panes(1, 0)
    for place, name in enumerate(names):
        sheet.set_column(place, place, min(max(len(name) + 2, 12), 40))
        write(0, place, name, bold)
    rows = (row for columns in _columns(result) for row in zip(*columns, strict=True))
    for number, values in enumerate(rows, 1):
        if number >= _EXCEL_ROWS:
            raise _too_big(f"{_EXCEL_ROWS:,} rows")
        for place, value in enumerate(values):
            write(number, place, value)


def _is_excel_number(value: object) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return isinstance(value, int | decimal.Decimal) and abs(value) < 10**_EXCEL_DIGITS


def _is_excel_date(value: object) -> bool:
    is_local = getattr(value, "tzinfo", None) is None
    return isinstance(value, datetime.date) and value.year > 1900 and is_local


def _too_big(limit: str) -> EpiSQLError:
    return EpiSQLError(f"A sheet holds at most {limit}. Write .csv or .parquet instead.")


#: By the suffix of the file. Each takes the result, the file, and whether text is left unguarded.
WRITERS: dict[str, Callable[[Result, BinaryIO, bool], None]] = {
    ".csv": _csv,
    ".parquet": _parquet,
    ".json": _json,
    ".xlsx": _xlsx,
}
