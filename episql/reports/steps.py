"""The queries of a report. Each runs once, on tables in memory, and knows its own SQL."""

from __future__ import annotations

import contextlib
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import duckdb
import pyarrow as pa

from episql import library
from episql.connection import Connection, fetch, load, session
from episql.errors import EpiSQLError, as_ours
from episql.quoting import literal

Connector = Callable[[list[str]], contextlib.AbstractContextManager[Connection]]


@dataclass(eq=False)
class Step:
    """A named query on those that it `reads`.

    `shown` is the query that gives the same from the user's own tables, where `sql` would not,
    and `comment` says what to do before that will run. One with `rows` needs no running.
    """

    name: str
    sql: str = ""
    reads: tuple[Step, ...] = ()
    shown: str | None = None
    comment: str | None = None
    rows: pa.Table | None = None
    fault: EpiSQLError | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)

    def result(self, connector: Connector) -> pa.Table:
        """Its rows. Threads that ask at once wait for the first."""
        with self.lock:
            if self.rows is None and self.fault is None:
                try:
                    self.rows = self._run(connector)
                except EpiSQLError as error:
                    self.fault = error
            if self.rows is None:
                raise EpiSQLError(str(self.fault))
            return self.rows

    def _run(self, connector: Connector) -> pa.Table:
        tables = {step.name: step.result(connector) for step in self.reads}
        with connector(sorted(library.calls(self.sql))) as con:
            for name, table in tables.items():
                con.register(name, table)
            return fetch(con, self.sql)

    def script(self) -> str:
        """One statement that a reader can run."""
        earlier = self._earlier()
        comments = dict.fromkeys(
            f"-- {step.comment}\n" for step in earlier.values() if step.comment
        )
        ctes = [
            f"{name} AS (\n    {step.shown or step.sql}\n)"
            if step.reads
            else f"{name} AS NOT MATERIALIZED ({step.shown})"
            for name, step in earlier.items()
        ]
        opening = "WITH " + ",\n".join(ctes) + "\n" if ctes else ""
        return f"{''.join(comments)}{opening}{self.shown or self.sql};"

    def _earlier(self) -> Mapping[str, Step]:
        found: dict[str, Step] = {}
        for step in self.reads:
            found |= step._earlier()
            if step.shown or step.sql:
                found[step.name] = step
        return found


@contextlib.contextmanager
def connections(like: Connection | None) -> Iterator[Connector]:
    """Connections for several threads. A user's has only one, so they take its settings."""
    if like is None:
        yield lambda macros: session(None, macros)
        return
    names = "('threads', 'memory_limit', 'TimeZone')"
    settings = like.execute(f"SELECT name, value FROM duckdb_settings() WHERE name IN {names}")
    loading = threading.Lock()

    @contextlib.contextmanager
    def connector(macros: list[str]) -> Iterator[Connection]:
        with as_ours():
            with loading:
                load(database, macros, temporary=False)
                cursor = database.cursor()
            with cursor:
                cursor.execute("SET enable_progress_bar_print = false")
                yield cursor

    with (
        tempfile.TemporaryDirectory(prefix="episql-") as folder,
        duckdb.connect(config={"temp_directory": folder}) as database,
    ):
        for name, value in settings.fetchall():
            database.execute(f"SET GLOBAL {name} = {literal(value)}")
        yield connector
