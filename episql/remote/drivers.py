"""Running a SELECT on Spark, ADBC or DB-API, for its columns or for its rows as Arrow."""

from __future__ import annotations

import contextlib
import dataclasses
import decimal
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import duckdb
import pyarrow as pa

from episql.connection import Connection, turn
from episql.errors import InputError
from episql.remote import column_types, postgres, waiting
from episql.remote.column_types import NUMERIC as NUMERIC
from episql.remote.column_types import Field as Field
from episql.remote.column_types import Sort as Sort

_Result = TypeVar("_Result")

#: The dialect behind a driver's package, or an ADBC driver's vendor.
_DIALECTS = {
    **dict.fromkeys(["psycopg", "psycopg2", "pg8000", "postgresql"], "postgres"),
    **{name: name for name in ("duckdb", "sqlite", "snowflake", "bigquery", "trino", "databricks")},
    "sqlite3": "sqlite",
    "google": "bigquery",
}
_BATCH_ROWS = 50_000


def is_spark(con: Any) -> bool:
    """Whether it is a SparkSession, classic or of Spark Connect."""
    return any(kind.__name__ == "SparkSession" for kind in type(con).__mro__)


def is_duckdb(con: Any) -> bool:
    """Whether it is a connection of DuckDB's own."""
    return isinstance(con, duckdb.DuckDBPyConnection)


def dialect_of(con: Any) -> str:
    """sqlglot's name for the SQL that a connection speaks."""
    if is_spark(con):
        return "spark"
    con = _unpooled(con)
    names = [kind.__module__.split(".")[0].lstrip("_") for kind in type(con).__mro__]
    if hasattr(con, "adbc_get_info"):
        with contextlib.suppress(Exception), turn(con):  # A driver need not say.
            # To ask PostgreSQL's for its vendor would open a transaction.
            is_postgres = postgres.is_idle(con) is not None
            names.append(
                "postgresql" if is_postgres else con.adbc_get_info()["vendor_name"].lower()
            )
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
        return [column_types.of_spark(column) for column in con.sql(query).schema]

    def read(cursor: Any) -> list[Field]:
        if reader := _arrow_reader(cursor):
            return [column_types.of_arrow(column, dialect) for column in reader.read_all().schema]
        cursor.fetchall()
        return [
            column_types.of_code(name, code, dialect, _unpooled(con))
            for name, code, *_ in cursor.description
        ]

    found = _executed(con, query, dialect, read)
    if dialect != "postgres" or is_duckdb(con):
        return found
    encoding = fetch(con, "SELECT current_setting('server_encoding')", dialect)[0][0].as_py()
    return [dataclasses.replace(field, encoding=encoding) for field in found]


def fetch(con: Any, query: str, dialect: str) -> pa.Table:
    """All the rows of a query. None is used before the last has come."""
    if is_spark(con):
        return con.sql(query).toArrow()
    return _executed(con, query, dialect, lambda cursor: _table(cursor, dialect))


def _unpooled(con: Any) -> Any:
    return getattr(con, "driver_connection", con)


def _executed(con: Any, query: str, dialect: str, read: Callable[[Any], _Result]) -> _Result:
    """What is read from a cursor that has run the query. Threads take turns on a connection."""
    driver = _unpooled(con)
    with turn(driver):
        if is_duckdb(con):
            return _in_duckdb(con, query, read)
        with postgres.reading(driver, dialect):
            cursor = con.cursor()

            def work() -> _Result:
                try:
                    cursor.execute(query)
                    return read(cursor)
                finally:
                    with contextlib.suppress(Exception):  # It would hide a lost connection.
                        cursor.close()

            if hasattr(cursor, "adbc_cancel"):
                return waiting.interruptibly(work, [cursor.adbc_cancel, driver.adbc_cancel])
            return work()


def _in_duckdb(con: Connection, query: str, read: Callable[[Any], _Result]) -> _Result:
    """Not on a cursor, which is a new connection with another schema and no temporary tables."""
    try:
        return read(con.sql(query))
    except (duckdb.Error, OSError) as error:  # Arrow passes on DuckDB's errors as its own.
        try:
            con.execute("SELECT 1").fetchall()
        except duckdb.TransactionException:
            said = "the open transaction has failed, and must be rolled back"
            raise duckdb.Error(f"{said}. {error}") from None
        raise


def _arrow_reader(cursor: Any) -> pa.RecordBatchReader | None:
    for method in ("to_arrow_reader", "fetch_record_batch"):
        if hasattr(cursor, method):
            return getattr(cursor, method)()
    return None


def _table(cursor: Any, dialect: str) -> pa.Table:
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


def _array(values: Sequence[Any], code: Any, dialect: str) -> pa.Array:
    if any(isinstance(value, decimal.Decimal) for value in values):
        return _decimals(values)
    if dialect == "postgres" and isinstance(code, int):
        if code == column_types.POSTGRES_NUMERIC:
            return _decimals(values)
        return pa.array(values, column_types.POSTGRES_TYPES.get(code, pa.string()))
    try:
        return pa.array(values)
    except (pa.ArrowInvalid, pa.ArrowTypeError):  # SQLite lets numbers and text share a column.
        return pa.array([None if value is None else str(value) for value in values], pa.string())


def _with_decimals(table: pa.Table) -> pa.Table:
    for place, column in enumerate(table.schema):
        if column_types.is_postgres_numeric(column):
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
