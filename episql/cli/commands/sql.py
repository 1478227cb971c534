"""`episql sql`."""

from __future__ import annotations

import contextlib
import re
from typing import Any

import click

from episql import files, library
from episql.cli import engine, guide, inputs, output, pipes
from episql.connection import Connection, load
from episql.files import attempts, picking
from episql.quoting import identifier


def _tables(context: click.Context, option: click.Parameter, given: list[str]) -> dict[str, str]:
    tables = {}
    for name, _, path in (text.partition("=") for text in given):
        if not name.isidentifier() or name.lower() in tables or not path:
            raise click.BadParameter("Give each file a name of its own, as in deaths=deaths.csv.")
        tables[name.lower()] = path if path == "-" or files.is_file(path) else f"./{path}"
    return tables


_FILE = click.Option(
    ["--file", "tables"],
    multiple=True,
    metavar="NAME=PATH",
    callback=_tables,
    help="Read a file as the measures do, into a table of this name.",
)


@click.command(
    "sql", cls=guide.Command, params=[_FILE, *output.OPTIONS, *inputs.OPTIONS, *engine.OPTIONS]
)
@click.argument("query", default="-")
def command(query: str, **options: Any) -> None:
    """Run any DuckDB SQL with the macros loaded. With no QUERY, read it from standard input."""
    if query == "-":
        if "-" in options["tables"].values():
            raise click.UsageError("Standard input cannot be both the query and a file.")
        query = pipes.text()
    if not query.strip():
        raise click.UsageError('Give a query, such as: episql sql "FROM epi_standards()"')
    with engine.connection(options) as con:
        with picking.during_query(query):
            for name, path in options["tables"].items():
                _store(name, inputs.source(path, name, options), con)
        # A view in a database may call any macro, and a search of the catalog should find them all.
        everything = options["database"] or re.search(r"(?i)duckdb_functions|\battach\b", query)
        load(con, None if everything else library.calls(query))
        result = con.sql(query)
        table = None if result is None else result.to_arrow_table()
    if table is not None:
        output.write(table, options)


def _store(name: str, source: object, con: Connection) -> None:
    """A table and not a view: a scan may have to start again, and the user's query must not."""

    def work() -> None:
        with contextlib.ExitStack() as cleanup:
            rows = files.scan(source, con, cleanup)
            con.execute(f"CREATE TEMPORARY TABLE {identifier(name)} AS FROM {rows}")

    attempts.run(work, every_column=True)
