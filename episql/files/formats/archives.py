"""Zip archives: which of their files to read, and unpacking those."""

from __future__ import annotations

import contextlib
import fnmatch
import os
import posixpath
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator

from episql.errors import InputError
from episql.files.formats.copies import Copies
from episql.files.options import setting
from episql.files.streams import CHUNK_BYTES, Stored

_BY_PRODUCT = re.compile(r"(?i)(^|/)(__MACOSX/|\.[^./]|~\$|(_SUCCESS|Thumbs\.db|desktop\.ini)$)|/$")
_NOT_DATA = re.compile(
    r"(?i)(^|/)(read[-_ ]?me[^/]*|(citation|licen[cs]e|copyright|leia[-_ ]?me|l[eé]eme)(\.txt)?)$"
    r"|\.(pdf|docx?|rtf|odt|md|html?|png|jpe?g|gif|sas7bcat|sas|sps|do|r|py|shp|shx|prj|cpg|dbt)$"
)
_ENCRYPTED, _UTF8 = 1, 0x800
_END_RECORD, _LONGEST_END_BYTES, _MANY_FILES = b"PK\x05\x06", 22 + 0xFFFF, 0xFFFF
_NAMES_SHOWN = 20


def form_of(file: Stored) -> str:
    """xlsx, ods or zip."""
    with _archive(file) as archive:
        names = set(archive.namelist())
    if "[Content_Types].xml" in names:
        return "xlsx"
    return "ods" if {"content.xml", "META-INF/manifest.xml"} <= names else "zip"


def members(
    file: Stored, wanted: str | None, copies: Copies, *, nested: bool
) -> list[tuple[Stored, str | None]]:
    """Copies of the files to read, each with the path of its catalog of SAS formats, if any."""
    with _archive(file) as archive:
        _check_directory(file, archive)
        parts = [part for part in archive.infolist() if not _BY_PRODUCT.search(_name(part))]
        by_name = {_name(part).lower(): part for part in parts}

        def unpacked(part: zipfile.ZipInfo) -> Stored:
            return copies.unpacked(f"{file.name}/{_name(part)}", _chunks(file, archive, part))

        found = []
        for part in _chosen(file, parts, wanted, nested):
            catalog = by_name.get(posixpath.splitext(_name(part).lower())[0] + ".sas7bcat")
            found.append((unpacked(part), unpacked(catalog).path if catalog else None))
        return found


@contextlib.contextmanager
def _archive(file: Stored) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(file.path) as archive:
            # A cut archive may end in another that it holds, which zipfile would take for it.
            if min((part.header_offset for part in archive.infolist()), default=0):
                raise zipfile.BadZipFile("its list of files is missing")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"{file.name} is damaged or cut short, and cannot be read as an Excel workbook or a "
            f"zip archive ({str(error) or 'it ends too soon'}). Get it again."
        ) from None


def _check_directory(file: Stored, archive: zipfile.ZipFile) -> None:
    """The list of files has no checksum, and damage to it could hide one of them."""
    parts, size = archive.infolist(), os.path.getsize(file.path)
    with open(file.path, "rb") as raw:
        raw.seek(max(0, size - _LONGEST_END_BYTES))
        stated = int.from_bytes(raw.read().rpartition(_END_RECORD)[2][6:8], "little")
        if stated not in (len(parts) & _MANY_FILES, _MANY_FILES):
            raise zipfile.BadZipFile("its list of files is not whole")
        for part in parts:  # Each name is also stored beside the file's bytes.
            raw.seek(min(part.header_offset, size))
            heading = raw.read(30)
            name = raw.read(int.from_bytes(heading[26:28], "little"))
            listed = part.orig_filename.encode("utf-8" if part.flag_bits & _UTF8 else "cp437")
            if not heading.startswith(b"PK\x03\x04") or name != listed:
                raise zipfile.BadZipFile("its list of files does not match them")


def _name(part: zipfile.ZipInfo) -> str:
    return unicodedata.normalize("NFC", part.filename.replace("\\", "/"))


def _chosen(
    file: Stored, parts: list[zipfile.ZipInfo], wanted: str | None, nested: bool
) -> list[zipfile.ZipInfo]:
    data = sorted((part for part in parts if not _NOT_DATA.search(_name(part))), key=_name)
    if wanted is None:
        found, is_glob = data, False
        fault = f"holds {len(data)} files of data" if data else "holds no file of data"
    else:
        wanted = unicodedata.normalize("NFC", str(wanted))
        found = [part for part in parts if _name(part) == wanted] or [
            part for part in parts if wanted.lower() in _spellings(part)
        ]
        if is_glob := not found:
            found = [part for part in data if fnmatch.filter(_spellings(part), wanted.lower())]
        fault = f"holds {len(found) or 'no'} files named {wanted!r}"
    if len(found) == 1 or (found and is_glob and len(set(map(_name, found))) == len(found)):
        return found
    names = [_name(part) for part in found or data or parts]
    if len(names) > _NAMES_SHOWN:
        names[_NAMES_SHOWN:] = [f"and {len(names) - _NAMES_SHOWN} more"]
    mend = f"Choose one, or several by a glob such as '*.csv', with {setting('member', '...')}."
    raise InputError(
        f"{file.name} {fault}. Its files are: {', '.join(names) or 'none'}. "
        + ("Unpack the outer archive first." if nested else mend)
    )


def _spellings(part: zipfile.ZipInfo) -> list[str]:
    """Its name in lower case, with its folders and without."""
    name = _name(part).lower()
    return [name, posixpath.basename(name)]


def _chunks(file: Stored, archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    if part.flag_bits & _ENCRYPTED:
        raise InputError(f"{file.name} has a password. Unpack it first, and give the file in it.")
    # zipfile unpacks the other methods that it knows with no bound on memory.
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        method = getattr(zipfile, "compressor_names", {}).get(part.compress_type, "a rare method")
        raise InputError(
            f"{file.name} is packed with {method}. Unpack it first, and give the file in it."
        )
    with archive.open(part) as stream:
        while chunk := stream.read(CHUNK_BYTES):
            yield chunk
