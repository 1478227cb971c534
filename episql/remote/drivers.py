"""Running a SELECT on Spark, ADBC or DB-API, for its columns or for its rows as Arrow."""

from __future__ import annotations

import contextlib
import decimal
import enum
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import duckdb
import pyarrow as pa

from episql.errors import InputError


class Sort(enum.Enum):
    """As much of a column's type as a query depends on. Each value reads well in a message."""

    TEXT = "text"
    NUMBER = "a number"
    SINGLE = "a single-precision number"
    BOOLEAN = "true or false"
    DATE = "a date"
    INSTANT = "a time with a zone"
    OTHER = "a value of another type"
    UNKNOWN = "a value of unknown type"


NUMERIC = (Sort.NUMBER, Sort.SINGLE)


@dataclass(frozen=True)
class Field:
    """A column. `collated` text may compare as equal when it differs in case or accents."""

    name: str
    sort: Sort
    collated: bool = True
    fractional: bool = False


#: The dialect behind a driver's package, or an ADBC driver's vendor.
_DIALECTS = {
    **dict.fromkeys(["psycopg", "psycopg2", "pg8000", "postgresql"], "postgres"),
    **{name: name for name in ("duckdb", "sqlite", "snowflake", "bigquery", "trino", "databricks")},
    "sqlite3": "sqlite",
    "google": "bigquery",
}

#: PostgreSQL's types by their OID. The rest (enums, citext, uuid) are read as text.
_POSTGRES_TYPES = {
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
_POSTGRES_NUMERIC = 1700
_POSTGRES_FRACTIONS = (701, _POSTGRES_NUMERIC)
_BATCH_ROWS = 50_000


def is_spark(con: Any) -> bool:
    """Whether it is a SparkSession, classic or of Spark Connect."""
    return any(kind.__name__ == "SparkSession" for kind in type(con).__mro__)


def dialect_of(con: Any) -> str:
    """sqlglot's name for the SQL that a connection speaks."""
    if is_spark(con):
        return "spark"
    con = _unpooled(con)
    names = [kind.__module__.split(".")[0].lstrip("_") for kind in type(con).__mro__]
    if hasattr(con, "adbc_get_info"):
        with contextlib.suppress(Exception):  # A driver need not say.
            names.append(con.adbc_get_info()["vendor_name"].lower())
    for name in names:
        if name in _DIALECTS:
            return _DIALECTS[name]
    raise InputError(
        f"Cannot tell which SQL a connection from {names[0]} speaks. "
        "Name it with dialect, such as dialect='postgres'."
    )


def fields(con: Any, query: str, dialect: str) -> list[Field]:
    """The columns of a query that has no rows."""
    if is_spark(con):
        return [_spark_field(column) for column in con.sql(query).schema]
    with _executed(con, query) as cursor:
        if reader := _arrow_reader(cursor):
            return [_arrow_field(column, dialect) for column in reader.read_all().schema]
        cursor.fetchall()
        return [
            Field(name, _coded_sort(con, code, dialect), fractional=code in _POSTGRES_FRACTIONS)
            for name, code, *_ in cursor.description
        ]


def fetch(con: Any, query: str, dialect: str) -> pa.Table:
    """All the rows of a query. None is used before the last has come."""
    if is_spark(con):
        return con.sql(query).toArrow()
    with _executed(con, query) as cursor:
        if reader := _arrow_reader(cursor):
            return _with_decimals(reader.read_all())
        values: list[list[Any]] = []
        while rows := cursor.fetchmany(_BATCH_ROWS):
            values = values or [[] for _ in rows[0]]
            in_order = (row.values() if isinstance(row, dict) else row for row in rows)
            for column, more in zip(values, zip(*in_order, strict=True), strict=True):
                column.extend(more)
        described = cursor.description
        arrays = [
            _array(values[place] if values else [], column[1], dialect)
            for place, column in enumerate(described)
        ]
        return pa.table(arrays, names=[column[0] for column in described])


def _unpooled(con: Any) -> Any:
    return getattr(con, "driver_connection", con)


@contextlib.contextmanager
def _executed(con: Any, query: str) -> Iterator[Any]:
    """A cursor that has run the query. A transaction that this opens in psycopg is ended."""
    was_idle = getattr(getattr(con, "info", None), "transaction_status", None) == 0
    cursor = con.cursor()
    try:
        if isinstance(cursor, duckdb.DuckDBPyConnection):
            yield cursor.sql(query)  # Its own way to Arrow, with one copy less.
        else:
            cursor.execute(query)
            yield cursor
    finally:
        with contextlib.suppress(Exception):  # On a lost connection, these would hide the cause.
            cursor.close()
            if was_idle:
                con.rollback()


def _arrow_reader(cursor: Any) -> pa.RecordBatchReader | None:
    for method in ("to_arrow_reader", "fetch_record_batch"):
        if hasattr(cursor, method):
            return getattr(cursor, method)()
    return None


def _spark_field(column: Any) -> Field:
    kind = column.dataType.simpleString()
    sorts = {
        ("string", "varchar", "char"): Sort.TEXT,
        ("tinyint", "smallint", "bigint", "double", "decimal"): Sort.NUMBER,
        ("float",): Sort.SINGLE,
        ("boolean",): Sort.BOOLEAN,
        ("date", "timestamp_ntz"): Sort.DATE,
        ("timestamp",): Sort.INSTANT,
    }
    other = Sort.NUMBER if kind == "int" else Sort.OTHER
    sort = next((sort for starts, sort in sorts.items() if kind.startswith(starts)), other)
    fractional = kind.startswith(("double", "decimal"))
    return Field(column.name, sort, collated="collate" in kind, fractional=fractional)


def _arrow_field(column: pa.Field, dialect: str) -> Field:
    is_exact = pa.types.is_decimal(column.type) or _is_postgres_numeric(column)
    fractional = is_exact or pa.types.is_floating(column.type)
    return Field(column.name, _arrow_sort(column, dialect), fractional=fractional)


def _is_postgres_numeric(column: pa.Field) -> bool:
    """ADBC hands these over as text."""
    return bool((column.metadata or {}).get(b"ADBC:postgresql:typname") == b"numeric")


def _arrow_sort(column: pa.Field, dialect: str) -> Sort:
    kind, types = column.type, pa.types
    if dialect == "sqlite":  # Its driver guesses types from the rows, and there are none.
        return Sort.UNKNOWN
    if types.is_float32(kind):
        return Sort.SINGLE
    if any(test(kind) for test in (types.is_integer, types.is_floating, types.is_decimal)):
        return Sort.NUMBER
    if _is_postgres_numeric(column):
        return Sort.NUMBER
    if types.is_boolean(kind):
        return Sort.BOOLEAN
    if types.is_timestamp(kind) or types.is_date(kind):
        return Sort.INSTANT if getattr(kind, "tz", None) else Sort.DATE
    texts = (types.is_string, types.is_large_string, types.is_string_view, types.is_dictionary)
    return Sort.TEXT if dialect == "postgres" or any(test(kind) for test in texts) else Sort.OTHER


def _coded_sort(con: Any, code: Any, dialect: str) -> Sort:
    """A sort from a DB-API type code, which equals one of its module's type objects."""
    if dialect == "postgres" and isinstance(code, int):
        kind = pa.float64() if code == _POSTGRES_NUMERIC else _POSTGRES_TYPES.get(code, pa.string())
        return _arrow_sort(pa.field("", kind), dialect)
    path = type(_unpooled(con)).__module__.split(".")
    for length in range(len(path), 0, -1):
        module = sys.modules.get(".".join(path[:length]))
        for name, sort in (("STRING", Sort.TEXT), ("NUMBER", Sort.NUMBER)):
            if code is not None and getattr(module, name, None) == code:
                return sort
    return Sort.UNKNOWN


def _array(values: Sequence[Any], code: Any, dialect: str) -> pa.Array:
    if any(isinstance(value, decimal.Decimal) for value in values):
        return _decimals(values)
    if dialect == "postgres" and isinstance(code, int):
        if code == _POSTGRES_NUMERIC:
            return _decimals(values)
        return pa.array(values, _POSTGRES_TYPES.get(code, pa.string()))
    try:
        return pa.array(values)
    except (pa.ArrowInvalid, pa.ArrowTypeError):  # SQLite lets numbers and text share a column.
        return pa.array([None if value is None else str(value) for value in values], pa.string())


def _with_decimals(table: pa.Table) -> pa.Table:
    for place, column in enumerate(table.schema):
        if _is_postgres_numeric(column):
            table = table.set_column(place, column.name, _decimals(table[place].to_pylist()))
    return table


def _decimals(values: Sequence[Any]) -> pa.Array:
    """Decimals stay exact, unless one is NaN, infinite or longer than DuckDB's 38 digits."""
    exact = [None if value is None else decimal.Decimal(value) for value in values]
    given = [value for value in exact if value is not None]
    if all(value.is_finite() for value in given):
        scale = max([0, *(-int(value.as_tuple().exponent) for value in given)])
        digits = max([0, *(value.adjusted() + 1 for value in given)]) + scale
        if digits <= 38:
            return pa.array(exact, pa.decimal128(38, scale))
    return pa.array([None if value is None else float(value) for value in exact], pa.float64())
