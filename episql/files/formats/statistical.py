"""The files of Stata, SPSS and SAS, copied as Parquet a batch of rows at a time."""

from __future__ import annotations

import codecs
import contextlib
import mmap
import os
import re
from collections.abc import Callable, Iterator

import pyarrow as pa
import pyarrow.parquet

from episql.errors import InputError
from episql.files import attempts, encodings
from episql.files.attempts import Notice
from episql.files.formats import native
from episql.files.formats.copies import Copies
from episql.files.formats.variables import Variable
from episql.files.options import File, setting
from episql.files.streams import Stored

CELLS_IN_BATCH = 3_000_000

_KINDS = {
    "dta": "a Stata file",
    "sav": "an SPSS file",
    "sas7bdat": "a SAS file",
    "xport": "a SAS transport file",
}
# What programs state when they were told nothing.
_DEFAULT_ENCODINGS = ("cp1252", "iso8859-1", "ascii")
_CARD_BYTES = 80


def as_parquet(file: Stored, options: File, copies: Copies, catalog: str | None) -> Stored:
    """The values wait on disk until all have been seen, since they decide each column's type."""
    kind, waiting = _KINDS[file.form], copies.scratch()
    has_catalog = catalog and options.labels and file.form in ("sas7bdat", "xport")
    about = native.run(
        "statistical",
        file,
        kind,
        target=waiting,
        form=file.form,
        catalog=catalog if has_catalog else None,
        cells_in_batch=CELLS_IN_BATCH,
    )
    if fault := _unnoticed_fault(file, about["rows"] * about["row_bytes"]):
        raise native.damaged(file, kind, fault)
    if not all(column["name"] for column in about["columns"]):
        raise native.damaged(file, kind, "a column has no name")
    variables = [Variable(column, file.form, options) for column in about["columns"]]
    for batch in _batches(waiting):
        for variable, values in zip(variables, batch.columns, strict=True):
            variable.survey(values)
    words = "\n".join(sorted(set().union(*(variable.words for variable in variables))))
    encoding = _encoding(file, words.encode("latin-1"), about["encoding"], options, copies)
    decode = _decoder(file, encoding)
    notices = [
        Notice(f"{file.name}: {text}", variable.name)
        for variable in variables
        if (text := variable.settle(decode))
    ]
    copy = copies.new(file.name, "parquet")
    with contextlib.ExitStack() as opened:
        writer = None
        for batch in _batches(waiting):
            rows = _converted(file, variables, batch)
            writer = writer or opened.enter_context(
                pyarrow.parquet.ParquetWriter(copy.path, rows.schema)
            )
            writer.write_batch(rows)
    os.remove(waiting)
    attempts.record(notices)
    return copy


def _batches(path: str) -> Iterator[pa.RecordBatch]:
    with pa.OSFile(path) as stream:
        yield from pa.ipc.open_stream(stream)


def _converted(file: Stored, variables: list[Variable], batch: pa.RecordBatch) -> pa.RecordBatch:
    columns = []
    for variable, values in zip(variables, batch.columns, strict=True):
        try:
            columns.append(variable.converted(values))
        except (ValueError, OverflowError) as error:
            raise InputError(
                f"{file.name}: the column {variable.name!r} cannot be read ({error}). If a code "
                f"in it means missing, say so with {setting('missing', '[...]')}."
            ) from None
    return pa.record_batch(columns, names=[variable.name for variable in variables])


def _unnoticed_fault(file: Stored, data_bytes: int) -> str | None:
    """What the library reads past: a cut among Stata's labels, or anywhere in a transport file."""
    with open(file.path, "rb") as raw, mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if data[:11] == b"<stata_dta>" and b"</stata_dta>" not in data[-_CARD_BYTES:]:
            return "its end is missing"
        if file.form == "xport":
            start = data.find(b"HEADER RECORD*******OBS") + _CARD_BYTES
            if data.find(b"HEADER RECORD*******MEMB", start) >= 0:
                return "it holds several tables"
            if len(data) % _CARD_BYTES or data[start + data_bytes :].strip(b" \0"):
                return "it ends within a row"
    return None


def _encoding(file: Stored, words: bytes, stated: str | None, options: File, copies: Copies) -> str:
    if re.match(rb"<stata_dta><header><release>(?!117)", next(file.chunks())):
        stated = "utf-8"  # As all of Stata's files are, from its version 14.
    try:
        stated = codecs.lookup(re.sub("(?i)^windows-", "cp", stated or "")).name
    except LookupError:
        stated = None
    if not words:
        return "ascii"
    # An encoding given for every input of a command must not spoil a file that is in Unicode.
    if stated == "utf-8" and _is_utf8(words):
        return "utf-8"
    if options.encoding:
        return options.encoding
    if stated and stated not in (*_DEFAULT_ENCODINGS, "utf-8"):
        return stated
    sample = Stored(file.name, copies.scratch(), "text")
    with open(sample.path, "wb") as text:
        text.write(words + b"\n")
    try:
        return encodings.detect(sample, thorough=True)[0]
    except InputError as error:
        if stated in _DEFAULT_ENCODINGS:
            return "cp1252"
        raise InputError(re.sub(r", line \d+", "", str(error), count=1)) from None


def _is_utf8(words: bytes) -> bool:
    """A column's width is in bytes, so a text may end within a letter."""
    try:
        texts = [codecs.utf_8_decode(word, "strict", False)[0] for word in words.split(b"\n")]
    except UnicodeError:
        return False
    return not "".join(texts).isascii()


def _decoder(file: Stored, encoding: str) -> Callable[[str], str]:
    def decode(stored: str) -> str:
        if stored.isascii():
            return stored
        try:
            return codecs.getincrementaldecoder(encoding)().decode(stored.encode("latin-1"))
        except UnicodeError:
            raise InputError(
                f"{file.name} holds text that is not {encoding}: {stored[:60]!r}. Name its "
                f"encoding with {setting('encoding', '...')}."
            ) from None

    return decode
