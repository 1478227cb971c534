"""A program's own SQL on the inputs of a report. Each such query reads them again."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping

import pyarrow as pa

from episql import library
from episql.connection import Connection, fetch, session
from episql.reports.inputs import TABLES, Input, held


class OwnQueries:
    """The part of a registry that the report itself does not use."""

    con: Connection
    inputs: dict[str, Input]

    def run(self, steps: Mapping[str, str], last: str) -> tuple[pa.Table, str]:
        """The result of `last` after some named steps, and the same query as a reader runs it."""

        def query(shown: bool) -> str:
            ctes = [
                f"{TABLES[name]} AS NOT MATERIALIZED (FROM {t.shown if shown else t.sql}{t.where})"
                for name, t in self.inputs.items()
            ]
            ctes += [f"{name} AS ({step})" for name, step in steps.items()]
            return "WITH " + ",\n".join(ctes) + f"\n{last};"

        with session(self.con, library.calls(query(shown=False))) as con:
            return fetch(con, query(shown=False)), query(shown=True)

    @contextlib.contextmanager
    def holding(self, table: pa.Table) -> Iterator[str]:
        """A name by which a query can read a result."""
        with contextlib.ExitStack() as cleanup:
            yield held(table, self.con, cleanup)
