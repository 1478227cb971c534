"""Names and values as SQL text."""

from __future__ import annotations

import datetime
import decimal
import numbers
from collections.abc import Iterable

from episql.errors import EpiSQLError


def identifier(name: str) -> str:
    """A name in double quotes."""
    return '"' + name.replace('"', '""') + '"'


def literal(value: object) -> str:
    """A Python value as a DuckDB constant."""
    if value is None:
        return "NULL"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str):
        if "\0" in value:
            raise EpiSQLError(f"{value!r} holds a NUL character, which SQL text cannot. Remove it.")
        return "'" + value.replace("'", "''") + "'"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real | decimal.Decimal):
        return f"'{float(value)!r}'::DOUBLE"
    if isinstance(value, datetime.datetime):
        return f"TIMESTAMP '{value.isoformat(sep=' ')}'"
    if isinstance(value, datetime.date):
        return f"DATE '{value.isoformat()}'"
    if hasattr(value, "tolist"):  # NumPy scalars and arrays
        return literal(value.tolist())
    if isinstance(value, Iterable) and not isinstance(value, bytes | dict | set | frozenset):
        items = list(value)
        if any(isinstance(item, str) for item in items):  # DuckDB would cast the text to a number.
            items = [_digits(item) if isinstance(item, numbers.Real) else item for item in items]
        return "[" + ", ".join(map(literal, items)) + "]"
    raise EpiSQLError(f"Cannot pass {value!r} to SQL. Give a text, a number, a date or a list.")


def _digits(number: object) -> str:
    """A number as the macros write it: 1.0 is 1."""
    return str(number).removesuffix(".0")
