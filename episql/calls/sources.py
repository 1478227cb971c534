"""Inputs of every kind as relations that a query can name, with no copy of their data."""

from __future__ import annotations

import contextlib
import sys
import uuid
from dataclasses import dataclass

import duckdb
import pyarrow as pa

from episql import files, library
from episql.connection import Connection
from episql.errors import InputError
from episql.files import paths, s3, scans
from episql.quoting import identifier, literal

#: For an argument that takes a name or a table: the seed that lists the names, and any others.
_BUILT_IN = {
    "standard": ("standards", ["pooled"]),
    "reference": ("", ["pooled"]),
    "cause_list": ("cause_lists", ["as_written"]),
    "life_table": ("standard_life_tables", []),
    "rules": ("", ["ill_defined"]),
}


@dataclass(frozen=True)
class Relation:
    """SQL for a FROM clause. A stream can be read only once, and Parquet cheaply again.

    `first` is a query of its first rows, where `sql` would fetch far more to give them.
    """

    sql: str
    stream: bool = False
    parquet: bool = False
    first: str | None = None

    def columns(self, con: Connection) -> list[str]:
        """The names of its columns."""
        return list(self.types(con))

    def types(self, con: Connection) -> dict[str, str]:
        """The type of each of its columns."""
        return {row[0]: row[1] for row in con.execute(f"DESCRIBE FROM {self.sql}").fetchall()}

    def stored(self, con: Connection, cleanup: contextlib.ExitStack) -> Relation:
        """A copy that can be read again, until `cleanup` is closed."""
        copy = f"_epi_copy_{uuid.uuid4().hex}"
        con.execute(f"CREATE TEMPORARY TABLE {copy} AS FROM {self.sql}")
        cleanup.callback(_drop, con, copy)
        return Relation(copy)


def relation(
    source: object, argument: str, con: Connection, cleanup: contextlib.ExitStack
) -> Relation:
    """Make an input readable from `con` until `cleanup` is closed."""
    if isinstance(source, str) and "/" not in source and _is_table(source, con):
        return Relation(f"query_table({literal(source)})")
    if s3.is_path(source):
        return _in_s3(str(source), argument, con, cleanup)
    if files.is_file(source):
        return Relation(files.scan(source, con, cleanup), parquet=files.is_parquet(source))
    if isinstance(source, str):
        raise InputError(
            f"{argument} is {source!r}, which is neither a file nor a table. "
            "Check the path, or pass the connection that holds the table as con."
        )
    return _registered(source, argument, con, cleanup)


def names_a_table(name: str, argument: str, con: Connection) -> bool:
    """Whether a word names a table and not something built in. It must be one of the two."""
    seed, others = _BUILT_IN[argument]
    names = [*others, *(row[0] for row in (library.seed_rows(seed)[1:] if seed else []))]
    if name.lower() in names:
        return False
    if not _is_table(name, con):
        raise InputError(
            f"{argument} is {name!r}, which is not built in, a file or a table. "
            f"The built-in ones are: {', '.join(names)}."
        )
    return True


def _is_table(name: str, con: Connection) -> bool:
    if files.is_file(name) and "." in name:
        return False
    try:
        con.execute(f"DESCRIBE FROM query_table({literal(name)})").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException, duckdb.ParserException):
        return False
    return True


def _in_s3(path: str, argument: str, con: Connection, cleanup: contextlib.ExitStack) -> Relation:
    found = paths.expand(path)
    sql = files.scan(found, con, cleanup)

    def named(rows: object) -> str:
        return _registered(rows, argument, con, cleanup).sql

    first = scans.first_rows(found, named, cleanup)
    typed = first and f"(FROM {sql} LIMIT 0) UNION ALL BY NAME ({first})"
    return Relation(sql, parquet=True, first=typed)


def _registered(
    source: object, argument: str, con: Connection, cleanup: contextlib.ExitStack
) -> Relation:
    name = f"_epi_data_{uuid.uuid4().hex}"
    source = _with_intervals_as_text(_with_index_as_columns(source))
    try:
        con.register(name, source)
    except duckdb.InvalidInputException:
        if not isinstance(source, duckdb.DuckDBPyRelation):
            raise InputError(
                f"{argument} cannot be a {type(source).__name__}. Give a path, an Arrow table, "
                "a pandas or Polars frame, a DuckDB relation or the name of a table."
            ) from None
        # It belongs to another connection, which streams it to this one.
        source = source.to_arrow_reader()
        con.register(name, source)
    cleanup.callback(_unregister, con, name)
    return Relation(identifier(name), stream=isinstance(source, pa.RecordBatchReader))


def _unregister(con: Connection, name: str) -> None:
    # In a transaction that an error has aborted, this would hide that error.
    with contextlib.suppress(duckdb.Error):
        con.unregister(name)


def _drop(con: Connection, table: str) -> None:
    with contextlib.suppress(duckdb.Error):
        con.execute(f"DROP TABLE IF EXISTS {table}")


def _with_index_as_columns(source: object) -> object:
    """DuckDB ignores a pandas index, where `groupby` leaves the keys."""
    names = getattr(getattr(source, "index", None), "names", ())
    levels = [name for name in names if name and name not in getattr(source, "columns", ())]
    return source.reset_index(levels) if levels and hasattr(source, "reset_index") else source


def _with_intervals_as_text(source: object) -> object:
    """DuckDB refuses a frame with intervals or periods, as `pd.cut` makes, even if unused."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(source, pandas.DataFrame):
        return source
    frame = source.copy(deep=False)
    for place, dtype in enumerate(source.dtypes):
        held = dtype.categories.dtype if isinstance(dtype, pandas.CategoricalDtype) else dtype
        if isinstance(held, pandas.IntervalDtype | pandas.PeriodDtype):
            column = source.iloc[:, place].astype("category").array
            labels = pandas.Index([str(label) for label in column.categories], dtype=object)
            frame.isetitem(place, column.rename_categories(labels))
    return frame
