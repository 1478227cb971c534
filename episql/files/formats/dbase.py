"""dBase files, and DATASUS's packed form of them (DBC), copied as delimited text.

Their fields are text, and are then read as the same cells of a CSV file would be.
"""

from __future__ import annotations

import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from episql.errors import InputError
from episql.files import attempts
from episql.files.attempts import Notice
from episql.files.formats import native
from episql.files.formats.copies import Copies
from episql.files.options import File, setting
from episql.files.streams import Stored

BATCH_BYTES = 1 << 23

_KIND = "a dBase file"
_BLOCK = 32
_END_OF_FIELDS = b"\r"
_READ, _MEMOS = "CNFDLI", "MGP"
# By the header's language byte. Programs write the bytes for Windows-1252 whatever the text is,
# so those are left to be detected.
_CODE_PAGES = {
    "cp437": b"\x01\x09\x0b\x0d\x0f\x11\x15\x18\x19\x1b",
    "cp850": b"\x02\x0a\x0e\x10\x12\x14\x16\x1a\x1d\x25\x37",
    "cp852": b"\x1f\x22\x23\x40\x64\x87",
    "cp860": b"\x24",
    "cp865": b"\x08\x17\x66",
    "cp866": b"\x26\x65",
    "cp874": b"\x50\x7c",
    "cp932": b"\x13\x7b",
    "cp936": b"\x4d\x7a",
    "cp949": b"\x4e\x79",
    "cp950": b"\x4f\x78",
    "cp1250": b"\xc8",
    "cp1251": b"\xc9",
    "cp1253": b"\xcb",
    "cp1254": b"\xca",
    "cp1255": b"\x7d",
    "cp1256": b"\x7e",
}
#: For each type of field: patterns, and what replaces them.
_TIDYING = {
    # Stars stand for no value. A fourth decimal keeps 1.234 from being taken for thousands.
    "N": [(r"^\*+$|\.0*$", ""), (r"^(-?\d+\.\d\d\d)$", r"\10")],
    "D": [(r"^0+$", ""), (r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3")],
    "L": [(r"^\?$", ""), (r"^[TtYy]$", "true"), (r"^[FfNn]$", "false")],
}


@dataclass(frozen=True)
class _Field:
    name: bytes
    type: str
    start: int
    end: int


@dataclass(frozen=True)
class _Header:
    records: int
    size: int
    record_size: int
    code_page: str | None
    fields: list[_Field]

    @property
    def file_size(self) -> int:
        return self.size + self.records * self.record_size


def as_text(file: Stored, options: File, copies: Copies) -> Stored:
    """The records that are not deleted, with tabs between their fields."""
    _refuse_layout(file, options)
    with open(file.path, "rb") as raw:
        header = _header(file, raw)
        start = raw.read(6)
    is_packed = _is_packed(header, start, os.path.getsize(file.path))
    fields, source = _readable(file, header.fields), file.path
    if is_packed:
        copies.count(header.file_size)
        native.run("dbc", file, "a DBC file", target=(source := copies.scratch()))
        copies.count(max(0, os.path.getsize(source) - header.file_size))
        _check_sum(file, source, header, int.from_bytes(start[:4], "little"))
    copy = copies.new(file.name, "text")
    with open(source, "rb") as raw, open(copy.path, "wb") as text:
        if len(fields) == 1:  # With no tab to go by, the delimiter would be guessed.
            text.write(b"sep=\t\n")
        names = [_quoted(pa.array([field.name])) for field in fields]
        text.write(_in_utf8(file, _lines(names), header, options))
        for block in _blocks(file, raw, header):
            cells = _cells(file, block, header, fields, options)
            text.write(_in_utf8(file, _lines(cells), header, options))
    if is_packed:
        os.remove(source)
    return copy


def _refuse_layout(file: Stored, options: File) -> None:
    """These would be applied to the copy."""
    given = [name for name in ("delimiter", "skip", "names", "widths") if getattr(options, name)]
    if options.encoding and options.encoding.startswith(("utf-16", "utf-32")):
        given.append("encoding")
    if given:
        raise InputError(
            f"{file.name} is {_KIND}, so the {given[0]} given cannot apply to it. Leave it out, or "
            f"give it for another input alone, as in --{given[0]} population:..."
        )


def _header(file: Stored, raw: BinaryIO) -> _Header:
    records, size, record_size, language = struct.unpack("<4xIHH17xB2x", raw.read(_BLOCK))
    rest = raw.read(max(0, size - _BLOCK))
    fields, start = [], 1
    for place in range(0, len(rest) - _BLOCK + 1, _BLOCK):
        if rest[place : place + 1] in (_END_OF_FIELDS, b"\0"):
            break
        name, kind, width = struct.unpack_from("<11sc4xB", rest, place)
        fields.append(
            _Field(name.partition(b"\0")[0], kind.decode("latin-1"), start, start + width)
        )
        start += width
    if not fields or start != record_size or len(rest) != size - _BLOCK:
        raise native.damaged(file, _KIND, "its fields do not add up to a record")
    code_page = next((page for page, marks in _CODE_PAGES.items() if language in marks), None)
    return _Header(records, size, record_size, code_page, fields)


def _is_packed(header: _Header, start: bytes, file_size: int) -> bool:
    """DBC has the same header, a checksum, and the two that open PKWARE's imploded data."""
    is_imploded = len(start) == 6 and start[4] in (0, 1) and start[5] in (4, 5, 6)
    is_plain = start[:1] in b" *" and file_size - header.file_size in (0, 1)
    return is_imploded and not is_plain


def _check_sum(file: Stored, unpacked: str, header: _Header, stated: int) -> None:
    """The library skips the CRC-32 of the dBase file. Some writers leave it at 0."""
    with open(unpacked, "rb") as raw:
        start = raw.read(header.size)
        # The header's last byte is not always kept as it was.
        sums = {zlib.crc32(start[:-1] + last) for last in (start[-1:], _END_OF_FIELDS, b"\0")}
        while block := raw.read(BATCH_BYTES):
            sums = {zlib.crc32(block, so_far) for so_far in sums}
    if stated and stated not in sums:
        raise native.damaged(file, "a DBC file", "its checksum is wrong")


def _readable(file: Stored, fields: list[_Field]) -> list[_Field]:
    memos = [field for field in fields if field.type in _MEMOS]
    for field in fields:
        is_odd = field.type not in _READ + _MEMOS or memos == fields
        if is_odd or (field.type == "I" and field.end - field.start != 4):
            raise InputError(
                f"{file.name}: the field {field.name.decode('latin-1')!r} is of the type "
                f"{field.type!r}, which cannot be read. Export the table as dBase III or CSV."
            )
    names = [field.name.decode("latin-1") for field in memos]
    attempts.record(
        [Notice(f"{file.name}: the memo field {name!r} is left out.", name) for name in names]
    )
    return [field for field in fields if field not in memos]


def _blocks(file: Stored, raw: BinaryIO, header: _Header) -> Iterator[bytes]:
    found = max(0, raw.seek(0, os.SEEK_END) - header.size) // header.record_size
    raw.seek(header.file_size)
    # What follows the mark of the end is left over from records that were removed.
    if found < header.records or (found > header.records and raw.read(1) in b" *"):
        fault = f"it holds {found:,} records, and its header says {header.records:,}"
        raise native.damaged(file, _KIND, fault)
    raw.seek(header.size)
    step = BATCH_BYTES // header.record_size
    for first in range(0, header.records, step):
        yield raw.read(min(step, header.records - first) * header.record_size)


def _cells(
    file: Stored, block: bytes, header: _Header, fields: list[_Field], options: File
) -> list[pa.Array]:
    marks = block[:: header.record_size]
    if marks.translate(None, b" *\0"):
        raise native.damaged(file, _KIND, "a record is out of place")
    records = pa.Array.from_buffers(
        pa.binary(header.record_size), len(marks), [None, pa.py_buffer(block)]
    ).cast(pa.binary())
    if b"*" in marks:
        records = records.filter(pc.invert(pc.starts_with(records, "*")))
    has_zeros, needs_quotes = b"\0" in block, any(mark in block for mark in b'"\t\r\n')
    columns = []
    for field in fields:
        cells = pc.binary_slice(records, field.start, field.end)
        if field.type == "I":
            numbers = cells.cast(pa.binary(4)).view(pa.int32())
            columns.append(numbers.cast(pa.string()).cast(pa.binary()))
            continue
        if has_zeros:
            cells = pc.replace_substring_regex(cells, r"(?s)\x00.*", "")
        # Only bytes are compared, so it does not matter that the view is not UTF-8.
        cells = pc.ascii_trim(cells.view(pa.string()), " ").view(pa.binary())
        cells = _tidied(cells, field.type.replace("F", "N"), options)
        columns.append(_quoted(cells) if needs_quotes or len(fields) == 1 else cells)
    return columns


def _tidied(cells: pa.Array, kind: str, options: File) -> pa.Array:
    if kind not in _TIDYING:
        return cells
    coded = cells.dictionary_encode()
    texts = coded.dictionary
    for pattern, replacement in _TIDYING[kind]:
        texts = pc.replace_substring_regex(texts, pattern, replacement)
    if kind == "N" and options.decimal == ",":
        texts = pc.replace_substring(texts, ".", ",")
    return texts.take(coded.indices)


def _quoted(cells: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(b'"', pc.replace_substring(cells, '"', '""'), b'"', b"")


def _lines(columns: list[pa.Array]) -> bytes:
    lines = pc.binary_join_element_wise(pc.binary_join_element_wise(*columns, b"\t"), b"", b"\n")
    whole = pa.ListArray.from_arrays([0, len(lines)], lines)
    return bytes(pc.binary_join(whole, b"")[0].as_py())


def _in_utf8(file: Stored, lines: bytes, header: _Header, options: File) -> bytes:
    """Without a code page to go by, the bytes stay as they are, and are decoded as any text is."""
    if options.encoding or not header.code_page or lines.isascii():
        return lines
    try:
        return lines.decode(header.code_page).encode()
    except UnicodeError:
        raise InputError(
            f"{file.name} holds text that is not {header.code_page}, as its header has it. Name "
            f"its encoding with {setting('encoding', '...')}."
        ) from None
