"""Sizes past which a file is refused. Each is far above real use."""

import os

from episql.errors import InputError
from episql.files.streams import Stored

LINE_CHARACTERS = 2_000_000
COLUMNS = 5_000
SHEET_ROWS = 2_000_000
#: What a workbook or an archive may unpack to.
WORKBOOK_BYTES = 2_000_000_000
#: Past LARGE_WORKBOOK_BYTES, it may unpack to this many times its size.
WORKBOOK_RATIO = 200
LARGE_WORKBOOK_BYTES = 100_000_000
#: How many layers of packing may lie around a table.
NESTING = 3
#: A native library is stopped after this long on one batch, and a second more for each megabyte.
NATIVE_SECONDS = 60.0


def unpacked_bytes(file: Stored) -> int:
    """The most that this file may unpack to."""
    by_ratio = max(LARGE_WORKBOOK_BYTES, WORKBOOK_RATIO * os.path.getsize(file.path))
    return min(by_ratio, WORKBOOK_BYTES)


def check_workbook(file: Stored, size: int) -> None:
    """Refuse a workbook that unpacks to this size, if that is too much."""
    if size > (most := unpacked_bytes(file)):
        raise InputError(
            f"{file.name} unpacks to more than the limit of {most:,} bytes. Save the sheet as CSV."
        )
