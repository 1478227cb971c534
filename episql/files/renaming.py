"""The new names of a scanned table's columns, and the check of the options that name columns."""

from __future__ import annotations

from collections.abc import Mapping

from episql.connection import Connection
from episql.errors import InputError
from episql.files.options import File, setting
from episql.quoting import identifier


def renamed(table: str, options: File, con: Connection) -> str:
    """Also checks that every column which an option names is there."""
    dated = options.date_format if isinstance(options.date_format, Mapping) else {}
    if not (options.rename or options.text or dated or options.value):
        return table
    columns = con.sql(f"FROM {table}").columns
    lower = [column.lower() for column in columns]
    if options.value and options.value.lower() not in lower:
        raise InputError(
            f"value names the figures of a wide table. Say what the columns of {options.path} "
            f"stand for with {setting('wide', '...')}, or give a column a new name with rename."
        )
    new = {_meant(old, lower, options): name for old, name in (options.rename or {}).items()}
    for option, names in {"rename": new, "text": options.text, "date_format": dated}.items():
        for name in names:
            if name.lower() not in lower:
                raise InputError(
                    f"{option} names the column {name!r}, which {options.path} does not have. "
                    f"Its columns are: {', '.join(columns)}."
                )
    new = {old.lower(): name for old, name in new.items()}
    result = [new.get(column.lower(), column) for column in columns]
    for name in new.values():
        if not name or [other.lower() for other in result].count(name.lower()) > 1:
            raise InputError(f"rename cannot give the name {name!r}: each column needs its own.")
    return f"(FROM {table} AS _epi_file({', '.join(map(identifier, result))}))"


def _meant(name: str, columns: list[str], options: File) -> str:
    """A number that is no column's name is a place, from 1."""
    if name in columns or not (name.isascii() and name.isdecimal()):
        return name
    if f"column{name}" in columns:
        return f"column{name}"
    added = len([*filter(None, options.header_rows)]) + 1 if options.wide else 0
    return columns[int(name) - 1] if 0 < int(name) <= len(columns) - added else name
