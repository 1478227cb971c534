"""The DuckDB connection behind a command: its limits, its spill folder and its progress bar."""

from __future__ import annotations

import contextlib
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from typing import Any

import click
import duckdb

from episql.connection import Connection, session
from episql.errors import EpiSQLError
from episql.quoting import literal

OPTIONS = [
    click.Option(
        ["--database"],
        type=click.Path(exists=True, dir_okay=False),
        help="A DuckDB file, opened read-only, whose tables can be named as inputs.",
    ),
    click.Option(
        ["--threads"], type=click.IntRange(1), metavar="N", help="Default: one for each core."
    ),
    click.Option(["--memory-limit"], metavar="SIZE", help="Such as 2GB; the rest spills to disk."),
]

_SECONDS_BEFORE_BAR = 2.0
_BAR_WIDTH = 30
_bar_is_shown = threading.Event()


@contextlib.contextmanager
def connection(options: Mapping[str, Any]) -> Iterator[Connection]:
    """A connection set up as `OPTIONS` ask. What it spills is removed when it closes."""
    database = options.get("database")
    with (
        tempfile.TemporaryDirectory(prefix="episql-") as folder,
        duckdb.connect(
            database or ":memory:", read_only=bool(database), config={"temp_directory": folder}
        ) as con,
        session(con),
    ):
        # DuckDB's own bar goes to standard output, where it would mix with a result.
        con.execute("SET enable_progress_bar_print = false")
        if options.get("threads"):
            con.execute(f"SET threads = {options['threads']:d}")
        if limit := options.get("memory_limit"):
            try:
                con.execute(f"SET memory_limit = {literal(limit)}")
            except duckdb.Error:
                raise EpiSQLError(
                    f"--memory-limit cannot be {limit!r}. Give a size such as 2GB or 500MB."
                ) from None
        with _progress_bar(con) if sys.stderr.isatty() else contextlib.nullcontext():
            yield con


def erase_bar() -> None:
    """Clear the line of the progress bar, if there is one, so that a message can start on it."""
    if _bar_is_shown.is_set():
        _bar_is_shown.clear()
        click.echo("\r\033[K", err=True, nl=False)


@contextlib.contextmanager
def _progress_bar(con: Connection) -> Iterator[None]:
    con.execute("SET enable_progress_bar = true")
    finished = threading.Event()

    def draw() -> None:
        if finished.wait(_SECONDS_BEFORE_BAR):
            return
        while not finished.wait(0.2):
            percent = max(con.query_progress(), 0.0)
            bar = "#" * round(_BAR_WIDTH * percent / 100)
            _bar_is_shown.set()
            click.echo(f"\r[{bar:<{_BAR_WIDTH}}] {percent:3.0f}%", err=True, nl=False)
        erase_bar()

    drawer = threading.Thread(target=draw, daemon=True)
    drawer.start()
    try:
        yield
    finally:
        finished.set()
        drawer.join()
