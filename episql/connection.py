"""DuckDB connections with the library loaded."""

from __future__ import annotations

import atexit
import contextlib
import functools
import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator

import duckdb
import pyarrow as pa

from episql import guards, library
from episql.errors import as_ours
from episql.quoting import literal

Connection = duckdb.DuckDBPyConnection

_lock = threading.RLock()
_loaded: weakref.WeakKeyDictionary[Connection, set[str]] = weakref.WeakKeyDictionary()
# By id, since not every driver's connection can be a weak key.
_turns: weakref.WeakValueDictionary[int, threading.RLock] = weakref.WeakValueDictionary()


def connect(database: str | os.PathLike[str] = ":memory:", read_only: bool = False) -> Connection:
    """Open a DuckDB database with every episql macro loaded. Nothing is written to its file."""
    guards.require_duckdb()
    with as_ours():
        con = duckdb.connect(os.fspath(database), read_only=read_only)
    # Temporary macros are hidden from cursors, so a database with no file gets lasting ones.
    return _with_library(con, temporary=database != ":memory:")


def register(con: Connection, persistent: bool = False) -> Connection:
    """Load every episql macro into a connection, and return it.

    The macros are temporary, so a read-only database will do. With `persistent=True` they are
    stored in the database instead.
    """
    if persistent:
        with as_ours():
            names = [macro.name for macro in library.macros()]
            guards.refuse(guards.own_macro(names, temporary=False), con)
    return _with_library(con, temporary=not persistent)


def _with_library(con: Connection, *, temporary: bool) -> Connection:
    with _lock:
        _loaded.pop(con, None)
    with as_ours():
        load(con, temporary=temporary)
        public = [macro for macro in library.macros() if macro.name.startswith("epi_")]
        con.execute("\n".join(macro.commenting(macro.comment) for macro in public))
    return con


def load(con: Connection, names: Iterable[str] | None = None, *, temporary: bool = True) -> None:
    """Create the named macros (by default all) and those they call, unless that was done before."""
    guards.require_duckdb()
    with _lock:
        done = _loaded.setdefault(con, set())
        wanted = [macro for macro in library.macros(names) if macro.name not in done]
        if wanted:
            con.execute("\n".join(macro.statement(temporary=temporary) for macro in wanted))
            if not _in_transaction(con):  # A rollback would take them away again.
                done.update(macro.name for macro in wanted)


def fetch(con: Connection, query: str) -> pa.Table:
    """The result of a query. CALL plans it once, where a plain relation is planned twice."""
    return con.sql(f"CALL query({literal(query)})").to_arrow_table()


def _in_transaction(con: Connection) -> bool:
    first, second = (con.execute("SELECT txid_current()").fetchall() for _ in range(2))
    return first == second


@functools.cache
def _shared_database(process: int) -> Connection:
    """The database behind calls with no `con`: one for each process, spilling to its own folder."""
    folder = tempfile.mkdtemp(prefix="episql-")

    def remove_folder() -> None:
        if os.getpid() == process:
            shutil.rmtree(folder, ignore_errors=True)

    atexit.register(remove_folder)
    return duckdb.connect(config={"temp_directory": folder})


def _shared_cursor(names: Iterable[str]) -> Connection:
    with _lock:
        try:
            _shared_database(os.getpid()).execute("SELECT 1").fetchall()
        except duckdb.FatalException:  # An internal error leaves a database unusable for good.
            _shared_database.cache_clear()
        shared = _shared_database(os.getpid())
        load(shared, names, temporary=False)
        return shared.cursor()


def turn(con: object) -> threading.RLock:
    """The lock by which threads take turns on a connection, of any driver."""
    with _lock:
        return _turns.setdefault(id(con), threading.RLock())


@contextlib.contextmanager
def session(con: Connection | None, names: Iterable[str] = ()) -> Iterator[Connection]:
    """A connection that has the named macros, for this thread alone. Errors become ours."""
    with as_ours():
        if con is None:
            with _shared_cursor(names) as cursor:
                cursor.execute("SET enable_progress_bar_print = false")  # It prints to stdout.
                yield cursor
        else:
            with turn(con):
                load(con, names)
                yield con
