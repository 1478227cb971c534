"""Files as people save them.

`scans` is the way in, and takes these steps:

1. Find the files (`paths`, `streams`, `s3`), and make each Parquet, text or a workbook
   (`formats`). Fixed-width records are cut into `fields`, by `fixed` and `record_lengths`. Parquet
   in S3 stays there (`s3_reading`).
2. Open each that is not Parquet as a table of texts (`tables`): rows from `delimited` or
   `workbooks`, found by `header` and `body`, and reshaped by `wide`, `blocks` or `layouts`.
3. Gather what the columns hold (`profiles`), and settle their types (`columns`).
4. Let DuckDB read the files as they are or transcoded (`direct`, with `copies`, `guards` and
   `conversions`), or else a clean copy (`rewrite`). `attempts` falls back from one to the other.
5. Give the columns new names (`renaming`) and new values (`recoding`).
"""

from __future__ import annotations

import contextlib
from typing import Any

import pyarrow as pa

from episql.connection import session
from episql.errors import InputError
from episql.files import attempts
from episql.files.options import File, Paths
from episql.files.scans import is_file, scan
from episql.files.scans import is_parquet as is_parquet

__all__ = ["File", "read"]


def read(path: Paths | File, **options: Any) -> pa.Table:
    """A file as the measures see it: decoded, typed, and without its titles and footnotes.

    Args:
        path: A file, glob, folder or list of files, or a `File`.
        options: Those of `File`, such as `encoding` or `sheet`.
    """
    if options:
        path = File(**vars(path) | options) if isinstance(path, File) else File(path, **options)
    if not (isinstance(path, str) or is_file(path)):
        raise InputError(f"path cannot be a {type(path).__name__}. Give the path of a file.")

    def work() -> pa.Table:
        with contextlib.ExitStack() as cleanup:
            return con.sql(f"FROM {scan(path, con, cleanup)}").to_arrow_table()

    with session(None) as con:
        return attempts.run(work, every_column=True)
