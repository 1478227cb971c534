"""From a file as it was downloaded to files that can be scanned: text, Parquet or workbooks.

Archives are checked and unpacked (`archives`). The files of Stata, SPSS and SAS are copied as
Parquet (`statistical`), and those of dBase as delimited text (`dbase`).
"""

from __future__ import annotations

import contextlib
import dataclasses
import os
import re

from episql.errors import InputError
from episql.files import limits, streams
from episql.files.formats.copies import Copies
from episql.files.options import File
from episql.files.streams import Stored

_STATISTICAL = ("dta", "sav", "sas7bdat", "xport")


def opened(file: Stored, options: File, cleanup: contextlib.ExitStack) -> list[Stored]:
    """The tables in a file. Any copies last until `cleanup` is closed."""
    if file.form in ("text", "parquet") or file.is_workbook:
        return [file]
    try:
        return _tables(file, options, Copies(file, cleanup), _catalog_beside(file.name), depth=0)
    except OSError as error:
        raise InputError(
            f"{file.name} cannot be unpacked to a temporary file: {error.strerror or error}. If "
            "the disk is full, set TMPDIR to a folder on another."
        ) from None


def _tables(
    file: Stored, options: File, copies: Copies, catalog: str | None, depth: int
) -> list[Stored]:
    if file.form == "zip":
        from episql.files.formats import archives

        file = dataclasses.replace(file, form=archives.form_of(file))
    if (file.compression or file.form == "zip") and depth >= limits.NESTING:
        raise InputError(
            f"{file.name} is packed more than the limit of {limits.NESTING} times. Unpack it first."
        )
    if file.compression:
        if _holds_text(file):
            return [file]
        return _tables(
            copies.unpacked(file.name, file.chunks()), options, copies, catalog, depth + 1
        )
    if file.form == "zip":
        inner = dataclasses.replace(options, member=None)
        return [
            table
            for member, labels in archives.members(
                file, options.member, copies, nested=file.name != copies.name
            )
            for table in _tables(member, inner, copies, labels, depth + 1)
        ]
    if file.form in _STATISTICAL:
        from episql.files.formats import statistical

        return [statistical.as_parquet(file, options, copies, catalog)]
    if file.form == "dbase":
        from episql.files.formats import dbase

        return [dbase.as_text(file, options, copies)]
    if file.form == "sas7bcat":
        raise InputError(
            f"{file.name} is a catalog of SAS formats. Give the .sas7bdat file of the same name."
        )
    return [file]


def _holds_text(file: Stored) -> bool:
    """Packed text stays packed. DuckDB heeds neither checksum nor end, so all is checked here."""
    chunks = file.chunks()
    if streams.form_of(next(chunks, b"")[: streams.START_BYTES]) != "text":
        return False
    for _ in chunks:
        pass
    return True


def _catalog_beside(name: str) -> str | None:
    stem = os.path.splitext(re.sub(r"(?i)\.(gz|zst)$", "", name))[0]
    return next(filter(os.path.isfile, (stem + ".sas7bcat", stem + ".SAS7BCAT")), None)
