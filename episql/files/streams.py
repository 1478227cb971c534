"""The bytes of a file. What it is, and how it is packed, is told by its first bytes."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import pyarrow as pa

from episql.errors import InputError

CHUNK_BYTES = 1 << 16

#: Enough for the comments that may stand above the root of an XML file.
START_BYTES = 1 << 13

_SAS = rb"\0{12}\xc2\xea\x81"
_SIGNATURES = {
    "parquet": rb"PAR1",
    "zip": rb"PK(\x03\x04|\x05\x06)",  # Also .xlsx and .ods, which `formats` tells apart.
    "xls": rb"\xd0\xcf\x11\xe0",
    "gzip": rb"\x1f\x8b",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0",
    "sav": rb"\$FL[23].{60}[\0-\x03]{4}",
    "sas7bdat": _SAS + rb"\x60",
    "sas7bcat": _SAS + rb"\x63",
    "xport": rb"HEADER RECORD\*{7}LIB",
    # A version, a date, the sizes, and the name and type of the first field.
    "dbase": rb"[\x03\x30-\x32\x43\x63\x83\x8b\xcb\xf5].[\0-\x0c][\0-\x1f].{3}[\0-\x08].{24}"
    rb"[^\0].{10}[A-Z]",
}
_EXCEL_XML = re.compile(
    rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*(<[?!].*?)?"
    rb"<(\w+:)?Workbook\s[^>]*urn:schemas-microsoft-com:office:spreadsheet",
    re.DOTALL,
)


@dataclass(frozen=True)
class Stored:
    """A file that can be read more than once. `name` is the path that the user gave."""

    name: str
    path: str
    form: str
    #: Whether it came down a pipe, so that `name` cannot be opened again.
    piped: bool = False

    @property
    def is_workbook(self) -> bool:
        """Whether it has sheets."""
        return self.form in ("xlsx", "xls", "ods", "excel_xml")

    @property
    def compression(self) -> str | None:
        """gzip, zstd or None."""
        return self.form if self.form in ("gzip", "zstd") else None

    def chunks(self) -> Iterator[bytes]:
        """Its unpacked bytes, a piece at a time."""
        try:
            with open(self.path, "rb") as file:
                stream = pa.CompressedInputStream(file, self.form) if self.compression else file
                while chunk := stream.read(CHUNK_BYTES):
                    yield chunk
        except OSError as error:
            raise InputError(f"{self.name} is damaged or cut short: {error}") from None


def stored(name: str, cleanup: contextlib.ExitStack) -> Stored:
    """Look at a file. What comes down a pipe is first saved."""
    path = name
    try:
        if not os.path.isfile(name):
            with open(name, "rb") as pipe:
                path = saved(pipe, cleanup)
        with open(path, "rb") as file:
            form = form_of(file.read(START_BYTES))
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from None
    if form != "parquet" and name.lower().endswith(".parquet"):
        raise InputError(f"{name} is not a Parquet file, or is damaged. Export it again.")
    return Stored(name, path, form, piped=path != name)


def form_of(start: bytes) -> str:
    """The format of a file that starts with these bytes."""
    for form, signature in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return form
    return "excel_xml" if _EXCEL_XML.match(start.replace(b"\0", b"")) else "text"


def saved(pipe: BinaryIO, cleanup: contextlib.ExitStack) -> str:
    """The path of a private copy of all that comes down a pipe."""
    path = scratch(cleanup)
    with open(path, "wb") as copy:
        shutil.copyfileobj(pipe, copy)
    return path


def scratch(cleanup: contextlib.ExitStack) -> str:
    """A path for a private file, which is removed when `cleanup` is closed."""
    return os.path.join(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="episql-")), "0")
