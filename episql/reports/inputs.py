"""The tables of a report, opened: how each is read here, and how its reader would read it."""

from __future__ import annotations

import contextlib
import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from episql import files
from episql.calls import sources
from episql.calls.narrowing import Narrowing
from episql.connection import Connection, session
from episql.errors import EpiSQLError, EpiSQLWarning
from episql.files import attempts, paths, s3
from episql.plots import text
from episql.quoting import literal
from episql.remote import Remote, plans, queries, requests
from episql.remote.errors import hidden

#: The arguments that may be tables, and the names that the SQL gives those.
TABLES = {
    "deaths": "death_rows",
    "population": "population_rows",
    "standard": "_epi_standard_rows",
    "cause_list": "cause_rows",
}
#: A larger text file is not read again only to learn whether DuckDB alone could have read it.
_MOST_COMPARED = 100_000


@dataclass
class Input:
    """A table. One in a warehouse has no `sql`."""

    sql: str
    shown: str
    #: Its file as the user named it, or its name.
    name: str
    columns: list[str]
    #: What to do before `shown` will run.
    preparation: str | None = None
    #: The clauses that keep the rows of the figures.
    where: str = ""
    #: What the reader had to say of its files.
    notices: list[str] = field(default_factory=list)
    narrowing: Narrowing = field(default_factory=Narrowing)
    types: Mapping[str, str] = field(default_factory=dict)
    remote: requests.Opened | None = None
    #: What stands for it once it has been read.
    rows: str | None = None

    def column(self, name: str | None) -> str | None:
        """The column of this name, in the table's own letter case."""
        return next((own for own in self.columns if name and own.lower() == name.lower()), None)

    def hold(self, con: Connection, cleanup: contextlib.ExitStack) -> None:
        """Read all its rows, once."""
        if not self.remote:
            self.rows = held(con.sql(f"FROM {self.sql}").to_arrow_table(), con, cleanup)
            return
        source, fields = self.remote.source, self.remote.fields
        plan = plans.Plan(tuple(fields), whole=True)
        query = queries.for_rows(source, fields, plan, [])
        self.rows = f"({requests.Request(source, fields, plan, query).run(con, cleanup)})"


def held(table: pa.Table, con: Connection, cleanup: contextlib.ExitStack) -> str:
    """A name by which `con` can read a table."""
    return sources.relation(table, "result", con, cleanup).sql


def opened(
    source: object,
    argument: str,
    con: Connection,
    cleanup: contextlib.ExitStack,
    named: Mapping[str, str],
) -> Input:
    """Text files and streams are read into a temporary table. No other has a row read yet."""
    saved = f"{argument}.parquet"
    if isinstance(source, Remote):
        remote, name = requests.opened(source), hidden(source.table)
        preparation = f"First save the table {text.key(name)} as {saved}."
        types = remote.types
        return Input("", literal(saved), name, list(types), preparation, types=types, remote=remote)

    path: Any = source.path if isinstance(source, files.File) else source
    typed = os.fspath(path) if isinstance(path, str | os.PathLike) else ""
    is_file = files.is_file(source)
    is_parquet = source is path and typed.endswith(".parquet") and os.path.isfile(typed)

    def work() -> str:
        relation = sources.relation(source, argument, con, cleanup)
        if relation.parquet or not (is_file or relation.stream):
            return relation.sql
        return relation.stored(con, cleanup).sql

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EpiSQLWarning)
        sql = attempts.run(work, named=named)
    types = sources.Relation(sql).types(con)
    table = Input(sql, literal(saved), typed, list(types), types=types)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=4)
        if warning.category is EpiSQLWarning:
            table.notices += _without_folders(str(warning.message), path).splitlines()

    if not typed:
        table.name = f"a table given as {argument}"
        table.preparation = f"First save the table that was given as {argument} to {saved}."
    elif not is_file:
        table.shown = sql
    elif is_parquet or _reads_alike(con, typed, sql):
        table.shown = literal(typed)
    else:
        options = "" if source is path else ", with the options that it was read with"
        table.preparation = f"First save {text.key(typed)} as {saved} by episql convert{options}."
    return table


def _without_folders(notice: str, given: Any) -> str:
    """A notice names its file in full, which may be more than the user typed."""
    with contextlib.suppress(EpiSQLError, TypeError):
        for path in paths.expand(given):
            notice = notice.replace(path, os.path.basename(path))
    return notice


def _reads_alike(con: Connection, path: str, sql: str) -> bool:
    """Whether DuckDB alone is known to get the same rows from a file as episql's reader did."""
    if s3.is_path(path) or not re.search(r"\.(csv|tsv|parquet)(\.gz|\.zst)?$", path):
        return False
    if con.sql(f"SELECT count(*) FROM {sql}").fetchall()[0][0] > _MOST_COMPARED:
        return False
    digest = "SELECT count(*), sum(hash(_row::VARCHAR)) FROM (FROM {}) AS _row"
    try:
        with session(None) as other:  # A failure must not end the caller's transaction.
            plain = other.sql(digest.format(literal(path))).fetchall()
    except EpiSQLError:
        return False
    return plain == con.sql(digest.format(sql)).fetchall()
