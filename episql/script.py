"""The library as one SQL script, and as macros stored in a database file."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
from collections.abc import Container

import duckdb

from episql import dependents, guards, library
from episql.connection import Connection
from episql.errors import EpiSQLError, as_ours
from episql.guards import MARK as MARK
from episql.library import Macro
from episql.quoting import identifier, literal

_DATA_SUFFIXES = (".csv", ".tsv", ".parquet", ".json", ".xlsx")

_HEADER = f"""\
-- episql {library.VERSION}: epidemiological measures as macros, for DuckDB {guards.LEAST_DUCKDB}+.
-- Written by `episql script`. To list what it creates:
--   SELECT function_name, comment FROM duckdb_functions() WHERE function_name LIKE 'epi%';
"""


@functools.cache
def _macros() -> tuple[Macro, ...]:
    """Every macro, and last a digest of them all, by which a database is known to be current."""
    macros = library.macros()
    digest = hashlib.sha256(repr(macros).encode()).hexdigest()
    return (*macros, Macro("_epi_digest", f"_epi_digest() AS {literal(digest)}"))


def _statements(temporary: bool, kept: Container[str] = ()) -> str:
    parts = []
    for macro in _macros():
        description = macro.comment if macro.name.startswith("epi_") else "Internal."
        parts += [
            "" if macro.name in kept else macro.statement(temporary=temporary),
            macro.commenting(f"{description} {MARK}") + "\n",
        ]
    return "\n".join(parts)


def script(temporary: bool = False) -> str:
    """The whole library, reference tables included, as SQL for any DuckDB client.

    Args:
        temporary: Make the macros last for one session, which a read-only database allows.
    """
    checks = guards.statements([macro.name for macro in _macros()], temporary=temporary)
    return f"{_HEADER}\nBEGIN;\n\n{checks}\n\n{_statements(temporary)}\nCOMMIT;\n"


def install(database: str | os.PathLike[str]) -> list[str]:
    """Store the library in a DuckDB file, or upgrade it there, whole or not at all.

    Gives the names of the macros that an earlier version had and this one has not.
    """
    guards.require_duckdb()  # Before the file is made, or opened for writing.
    if not os.path.exists(database) and os.fspath(database).lower().endswith(_DATA_SUFFIXES):
        raise _no_database(os.fspath(database))
    with as_ours(), duckdb.connect(os.fspath(database)) as con:
        _require_file(con, os.fspath(database))
        return store(con)


def store(con: Connection) -> list[str]:
    """`install` for an open connection, which must not be in a transaction."""
    guards.require_duckdb()
    names, was_current = {macro.name for macro in _macros()}, is_current(con)
    con.begin()
    try:
        guards.refuse(guards.own_macro(names, temporary=False), con)
        ours = _stored(con, names)
        cleared = dependents.clear(con, {name for name, _ in ours}, _macros(), was_current)
        for name, kind in ours:
            if name not in cleared.kept:
                con.execute(f"DROP {kind} main.{identifier(name)}")
        con.execute("\n".join([_statements(False, cleared.kept), *cleared.afterwards]))
        con.commit()
    except BaseException:
        with contextlib.suppress(duckdb.Error):
            con.rollback()
        raise
    return sorted({name for name, _ in ours} - names)


def _stored(con: Connection, names: set[str]) -> list[tuple[str, str]]:
    """The name and kind of each macro of ours."""
    found = con.execute(
        """
        SELECT DISTINCT
            lower(function_name),
            if(function_type = 'macro', 'MACRO', 'MACRO TABLE'),
            coalesce(ends_with(comment, $mark), false)
        FROM duckdb_functions()
        WHERE database_name = current_database() AND schema_name = 'main'
        ORDER BY ALL
        """,
        {"mark": MARK},
    ).fetchall()
    return [(name, kind) for name, kind, marked in found if marked or name in names]


def _require_file(con: Connection, database: str) -> None:
    """DuckDB opens a CSV or Parquet file as a view in a database that it does not keep."""
    query = "SELECT path, type FROM duckdb_databases() WHERE database_name = current_database()"
    [(path, kind)] = con.execute(query).fetchall()
    if not path or kind != "duckdb":
        raise _no_database(database)


def _no_database(name: str) -> EpiSQLError:
    return EpiSQLError(
        f"{name} is not a DuckDB database, so nothing can be stored in it. "
        "Give a file such as registry.duckdb, which is made if need be."
    )


def is_current(con: Connection) -> bool:
    """Whether the connection sees this very library."""
    try:
        [(digest,)] = con.execute("SELECT _epi_digest()").fetchall()
    except duckdb.CatalogException:
        return False
    return literal(digest) in _macros()[-1].definition
