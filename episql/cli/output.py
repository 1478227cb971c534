"""Where a result goes: a table on a terminal, CSV in a pipe, a file, or a DuckDB table."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click
import pyarrow as pa

from episql.cli import tables, writers
from episql.writing import whole_file

_SUFFIXES = (*writers.WRITERS, *tables.SUFFIXES)
_TABLE_ADVICE = "A DuckDB file and a table go together, as in -o results.duckdb --table rates."


def checked_path(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
    """Refuse a path that cannot be written before the work is done, not after."""
    if path and path.suffix.lower() not in _SUFFIXES:
        raise click.BadParameter(f"{path} must end in one of: {', '.join(_SUFFIXES)}.")
    if path and (path.suffix.lower() in tables.SUFFIXES) != bool(context.params.get("table")):
        raise click.BadParameter(_TABLE_ADVICE)
    if path and not path.parent.is_dir():
        raise click.BadParameter(f"the folder {path.parent} does not exist. Make it first.")
    return path


def _checked_output(
    context: click.Context, option: click.Parameter, path: Path | None
) -> Path | None:
    if context.params.get("table") and not path:
        raise click.UsageError(_TABLE_ADVICE)
    return checked_path(context, option, path)


OPTIONS = [
    click.Option(
        ["-o", "--output"],
        type=click.Path(dir_okay=False, path_type=Path),
        callback=_checked_output,
        help=f"Write to a file, whole or not at all: {', '.join(_SUFFIXES)}.",
    ),
    click.Option(
        ["--table"],
        metavar="NAME",
        is_eager=True,  # The check of -o needs it.
        callback=tables.checked_name,
        help="The table to create or replace in the DuckDB file given with -o.",
    ),
    click.Option(
        ["--raw"],
        is_flag=True,
        help="In CSV, put no apostrophe before text that a spreadsheet would run as a formula.",
    ),
]


def write(table: writers.Result, options: Mapping[str, Any]) -> None:
    """Send a result where `OPTIONS` ask."""
    raw = bool(options.get("raw"))
    path = options.get("output")
    if path and path.suffix.lower() in tables.SUFFIXES:
        tables.replace(path, options["table"], table)
    elif path:
        with whole_file(path) as file:
            writers.WRITERS[path.suffix.lower()](table, file, raw)
    elif sys.stdout.isatty() and isinstance(table, pa.Table):
        from episql.cli import screen

        click.echo(screen.fitted(table, shutil.get_terminal_size().columns))
    else:
        writers.csv_stream(table, sys.stdout.buffer, raw)
        sys.stdout.flush()
