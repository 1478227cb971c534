"""A remote column's type, from what each driver says of it."""

from __future__ import annotations

import codecs
import enum
import re
import sys
from dataclasses import dataclass
from typing import Any

import pyarrow as pa


class Sort(enum.Enum):
    """As much of a column's type as a plan depends on. Each value reads well in a message."""

    TEXT = "text"
    NUMBER = "a number"
    SINGLE = "a single-precision number"
    BOOLEAN = "true or false"
    DATE = "a date"
    INSTANT = "a time with a zone"
    OTHER = "a value of another type"
    UNKNOWN = "a value of unknown type"


NUMERIC = (Sort.NUMBER, Sort.SINGLE)


class Form(enum.IntEnum):
    """What a condition depends on besides. Of two numbers or dates, DuckDB takes the later form."""

    WHOLE = enum.auto()
    DECIMAL = enum.auto()
    SINGLE = enum.auto()
    DOUBLE = enum.auto()
    DAY = enum.auto()
    MOMENT = enum.auto()
    PADDED = enum.auto()  # text that is filled to its width with spaces
    CLOCK = enum.auto()  # a time of day, read as text
    SHOWN = enum.auto()  # a value that is read as text, but does not compare as its text does


@dataclass(frozen=True)
class Field:
    """A column. `collated` text may compare as equal when it differs in case or accents.

    `encoding` is its database's, by PostgreSQL's name. `held` has the sorts that the values of a
    column with no type can be read as, the likeliest first, and `infinite` says that one was seen
    to be an infinity.
    """

    name: str
    sort: Sort
    collated: bool = True
    fractional: bool = False
    form: Form | None = None
    encoding: str = "UTF8"
    held: tuple[Sort, ...] = ()
    infinite: bool = False


#: PostgreSQL's types by their OID. The rest (enums, citext, uuid) are read as text.
POSTGRES_TYPES = {
    16: pa.bool_(),
    20: pa.int64(),
    21: pa.int16(),
    23: pa.int32(),
    700: pa.float32(),
    701: pa.float64(),
    1082: pa.date32(),
    1114: pa.timestamp("us"),
    1184: pa.timestamp("us", "UTC"),
}
POSTGRES_NUMERIC = 1700
# bytea, time, interval, time with a zone, and numeric.
_POSTGRES_FORMS = {
    17: Form.SHOWN,
    1083: Form.CLOCK,
    1186: Form.SHOWN,
    1266: Form.SHOWN,
    POSTGRES_NUMERIC: Form.DECIMAL,
}
_FRACTIONS = (Form.DECIMAL, Form.DOUBLE)

#: The names of types in Spark, Databricks and Trino. Only in Trino has a plain timestamp no zone.
_NAMED = {
    r"(string|varchar)\b.*": (Sort.TEXT, None),
    r"char\b.*": (Sort.TEXT, Form.PADDED),
    r"(tiny|small|big)?int(eger)?": (Sort.NUMBER, Form.WHOLE),
    r"decimal\b.*": (Sort.NUMBER, Form.DECIMAL),
    r"double": (Sort.NUMBER, Form.DOUBLE),
    r"float|real": (Sort.SINGLE, Form.SINGLE),
    r"boolean": (Sort.BOOLEAN, None),
    r"date": (Sort.DATE, Form.DAY),
    r"timestamp_ntz(\(\d+\))?": (Sort.DATE, Form.MOMENT),
    r"timestamp.*": (Sort.INSTANT, None),
}


def of_spark(column: Any) -> Field:
    """From a StructField, which says `string` of a CHAR column and has the rest in its metadata."""
    kind = column.dataType.simpleString()
    sort, form = _named((column.metadata or {}).get("__CHAR_VARCHAR_TYPE_STRING", kind))
    return Field(column.name, sort, "collate" in kind, form in _FRACTIONS, form)


def of_arrow(column: pa.Field, dialect: str) -> Field:
    """From a field of Arrow's."""
    if dialect == "sqlite":  # Its driver guesses types from the rows, and there are none.
        return Field(column.name, Sort.UNKNOWN)
    sort, form = _arrow(column, dialect)
    return Field(column.name, sort, fractional=form in (*_FRACTIONS, Form.SINGLE), form=form)


def of_code(name: str, code: Any, dialect: str, driver: Any) -> Field:
    """From a DB-API type code, which at the least equals one of its module's type objects."""
    if dialect == "postgres" and isinstance(code, int):
        kind = pa.float64() if code == POSTGRES_NUMERIC else POSTGRES_TYPES.get(code, pa.string())
        sort, form = _arrow(pa.field(name, kind), dialect)
        form = _POSTGRES_FORMS.get(code, form)
    elif dialect == "trino" and isinstance(code, str):
        sort, form = _named(re.sub(r"^timestamp(?!.*with time zone)", "timestamp_ntz", code))
    else:
        sort, form = _of_type_objects(code, driver), None
    return Field(name, sort, fractional=form in _FRACTIONS, form=form)


def is_postgres_numeric(column: pa.Field) -> bool:
    """ADBC hands these over as text."""
    return _postgres_name(column) == b"numeric"


def can_hold(encoding: str, text: str) -> bool:
    """Whether a database in this encoding has all the characters of a text."""
    names = {"SQL_ASCII": "utf-8", "KOI8R": "koi8-r", "KOI8U": "koi8-u"}
    try:
        codecs.encode(text, names.get(encoding, encoding.replace("WIN", "cp")))
    except (UnicodeError, LookupError):
        return text.isascii()
    return True


def _named(kind: str) -> tuple[Sort, Form | None]:
    found = (typed for pattern, typed in _NAMED.items() if re.fullmatch(pattern, kind))
    return next(found, (Sort.OTHER, None))


def _postgres_name(column: pa.Field) -> bytes | None:
    name: bytes | None = (column.metadata or {}).get(b"ADBC:postgresql:typname")
    return name


def _arrow(column: pa.Field, dialect: str) -> tuple[Sort, Form | None]:
    kind, types = column.type, pa.types
    if types.is_float32(kind):
        return Sort.SINGLE, Form.SINGLE
    if types.is_integer(kind) or types.is_floating(kind):
        return Sort.NUMBER, Form.WHOLE if types.is_integer(kind) else Form.DOUBLE
    if types.is_decimal(kind) or is_postgres_numeric(column):
        return Sort.NUMBER, Form.DECIMAL
    if types.is_boolean(kind):
        return Sort.BOOLEAN, None
    if getattr(kind, "tz", None):
        return Sort.INSTANT, None
    if types.is_timestamp(kind) or types.is_date(kind):
        return Sort.DATE, Form.DAY if types.is_date(kind) else Form.MOMENT
    if dialect == "postgres":
        is_bytes = types.is_binary(kind) and not _postgres_name(column)
        is_shown = is_bytes or types.is_interval(kind) or _postgres_name(column) == b"timetz"
        return Sort.TEXT, Form.SHOWN if is_shown else Form.CLOCK if types.is_time(kind) else None
    texts = (types.is_string, types.is_large_string, types.is_string_view, types.is_dictionary)
    return Sort.TEXT if any(test(kind) for test in texts) else Sort.OTHER, None


def _of_type_objects(code: Any, driver: Any) -> Sort:
    path = type(driver).__module__.split(".")
    for length in range(len(path), 0, -1):
        module = sys.modules.get(".".join(path[:length]))
        for name, sort in (("STRING", Sort.TEXT), ("NUMBER", Sort.NUMBER)):
            if code is not None and getattr(module, name, None) == code:
                return sort
    return Sort.UNKNOWN
