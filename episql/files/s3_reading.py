"""Files in S3, lent to DuckDB's own reader of Parquet, which asks only for the bytes that it needs.

So they give what they would on a disk, and DuckDB needs no extension.
"""

from __future__ import annotations

import contextlib
import datetime
import functools
import io
import re
import threading
import uuid
from collections.abc import Iterator
from typing import Any

import duckdb
import fsspec
import pyarrow as pa
import pyarrow.parquet

from episql.connection import Connection
from episql.errors import EpiSQLError, InputError, from_duckdb
from episql.files import s3, streams
from episql.files.streams import Stored

#: Not s3, which belongs to DuckDB's extension if the user has that.
_PROTOCOL = "episql-s3"
_LOAN = re.compile(rf"{_PROTOCOL}://([0-9a-f]{{32}})/")
_MAGIC = b"PAR1"
#: The types that DuckDB takes from Parquet, but not from Arrow.
_NOT_FROM_ARROW = re.compile("halffloat|decimal256")
_FIRST_ROWS = 1000
_BUFFER_BYTES = 1 << 15

_lock = threading.Lock()


class _Loan:
    """One file, for the time of one call. `failure` is what stopped a read of it."""

    def __init__(self, file: s3.Object) -> None:
        self.file, self.size = file, int(file.info.size)
        self.token = uuid.uuid4().hex
        self.path = f"{_PROTOCOL}://{self.token}/{file.info.path}"
        self.failure: BaseException | None = None
        self._opened: pa.NativeFile | None = None
        self._end = b""

    def read(self, start: int, length: int) -> bytes:
        """The end of the file is kept, as it is asked for whenever a query is planned."""
        length = max(min(length, self.size - start), 0)
        end = self._end
        if (place := start - self.size + len(end)) >= 0:
            return end[place : place + length]
        try:
            data = self._fetched(start, length)
        except (EpiSQLError, KeyboardInterrupt) as error:
            self.failure = error
            raise OSError(str(error)) from None
        if start + length == self.size:
            self._end = data
        return data

    def _fetched(self, start: int, length: int) -> bytes:
        try:
            self._opened = self._opened or self.file.store.open_input_file(self.file.info.path)
            data: bytes = self._opened.read_at(length, start)
            if len(data) != length or self._opened.size() != self.size:
                raise OSError("it was cut short, or changed while it was read")
        except OSError as error:
            raise s3.failure(self.file, error) from None
        if start + length == self.size and not data.endswith(_MAGIC[-length:]):
            raise _not_parquet(self.file)
        return data


_loans: dict[str, _Loan] = {}


class _Reader(io.RawIOBase):
    def __init__(self, loan: _Loan) -> None:
        self.loan, self.place = loan, 0

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self.place = offset + (0, self.place, self.loan.size)[whence]
        return self.place

    def readinto(self, buffer: Any) -> int:
        data = self.loan.read(self.place, len(buffer))
        buffer[: len(data)] = data
        self.place += len(data)
        return len(data)


class _Filesystem(fsspec.AbstractFileSystem):  # type: ignore[misc, unused-ignore]
    """The files that are on loan, in the form in which DuckDB takes a filesystem from Python."""

    protocol = _PROTOCOL

    def _loan(self, path: str) -> _Loan:
        found = re.search("[0-9a-f]{32}", path)
        if not found or found[0] not in _loans:
            raise FileNotFoundError(path)
        return _loans[found[0]]

    def info(self, path: str, **_: object) -> dict[str, object]:
        return {"name": path, "size": self._loan(path).size, "type": "file"}

    def modified(self, path: str) -> datetime.datetime:
        moment: datetime.datetime = self._loan(path).file.info.mtime
        return moment

    def glob(self, path: str, **_: object) -> list[str]:
        return [self._loan(path).path]

    def open(self, path: str, *_: object, **__: object) -> _Reader:
        return _Reader(self._loan(path))


class FirstRows:
    """A stream that fetches nothing until it is read, and then the first page of each column."""

    def __init__(self, file: pyarrow.parquet.ParquetFile) -> None:
        self.file, self.names = file, file.schema_arrow.names

    @functools.cached_property
    def _batch(self) -> pa.RecordBatch:
        return next(self.file.iter_batches(_FIRST_ROWS, use_threads=False))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        batches = (self._batch for _ in range(1))
        reader = pa.RecordBatchReader.from_batches(self.file.schema_arrow, batches)
        return reader.__arrow_c_stream__(requested_schema)


def first_rows(file: s3.Object, cleanup: contextlib.ExitStack) -> FirstRows | None:
    """The first thousand rows as Arrow, if it has so many. For those DuckDB fetches row groups."""
    cleanup.enter_context(_on_loan(loan := _Loan(file)))
    try:
        opened = pyarrow.parquet.ParquetFile(
            _Reader(loan), buffer_size=_BUFFER_BYTES, pre_buffer=False
        )
    except (OSError, pa.ArrowException):  # DuckDB may yet read it, or will say what is wrong.
        return None
    is_plain = not any(_NOT_FROM_ARROW.search(str(each.type)) for each in opened.schema_arrow)
    return FirstRows(opened) if is_plain and opened.metadata.num_rows >= _FIRST_ROWS else None


def lent(file: s3.Object, con: Connection, cleanup: contextlib.ExitStack) -> Stored:
    """A file under a path that `con` can read until `cleanup` is closed."""
    if file.info.size < 2 * len(_MAGIC):
        raise _not_parquet(file)
    with _lock:
        if not con.filesystem_is_registered(_PROTOCOL):
            con.register_filesystem(_Filesystem())
    return Stored(str(file), cleanup.enter_context(_on_loan(_Loan(file))), "parquet")


def copied(file: s3.Object, cleanup: contextlib.ExitStack) -> Stored:
    """A copy on the disk, for a table of which every cell is needed."""
    loan = _Loan(file)
    with _on_loan(loan), io.BufferedReader(_Reader(loan)) as reader:
        loan.read(max(loan.size - len(_MAGIC), 0), len(_MAGIC))
        return Stored(str(file), streams.saved(reader, cleanup), "parquet")


@contextlib.contextmanager
def _on_loan(loan: _Loan) -> Iterator[str]:
    """DuckDB hides the cause of a failed read in an error of its own, and names our path."""
    _loans[loan.token] = loan
    try:
        yield loan.path
    except (duckdb.Error, EpiSQLError, OSError) as error:
        if loan.failure:
            raise loan.failure from None
        if loan.token not in str(error):
            raise
        ours = from_duckdb(error) if isinstance(error, duckdb.Error) else error
        raise InputError(_LOAN.sub(s3.SCHEME, str(ours))) from None
    finally:
        del _loans[loan.token]
    if loan.failure:  # A report goes on without a section that fails.
        raise loan.failure


def _not_parquet(file: s3.Object) -> InputError:
    return InputError(
        f"{file} is not a Parquet file, or is damaged. Only Parquet is read from S3: export it "
        "again, or copy it to a disk and give that path."
    )
