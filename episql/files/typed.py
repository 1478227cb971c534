"""A Parquet file as rows of texts, so that a wide one is read as any other is."""

from __future__ import annotations

import decimal
from collections.abc import Generator

import pyarrow as pa
import pyarrow.parquet

from episql.errors import InputError
from episql.files.cells import EXACT, stored_text
from episql.files.sheets import Row, Sheet
from episql.files.streams import Stored

_CELLS_IN_BATCH = 100_000


def sheet(file: Stored) -> Sheet:
    """The names as the first row, and the records below them."""
    return Sheet(file, _rows(file))


def _rows(file: Stored) -> Generator[Row, None, None]:
    line = 1
    try:
        with pyarrow.parquet.ParquetFile(file.path) as parquet:
            names = parquet.schema_arrow.names
            yield line, names
            for batch in parquet.iter_batches(max(1, _CELLS_IN_BATCH // len(names))):
                for values in zip(*(column.to_pylist() for column in batch), strict=True):
                    line += 1
                    yield line, [_text(value) for value in values]
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{file.name} is damaged or cut short: {error}") from None


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float | decimal.Decimal) and not isinstance(value, bool):
        return EXACT + str(value).removesuffix(".0")
    return stored_text(value)
