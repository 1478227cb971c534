"""The `episql` command: a subcommand for each measure, and one for each module in `commands`."""

from __future__ import annotations

import contextlib
import functools
import importlib
import io
import os
import pkgutil
import re
import sys
import warnings
from collections.abc import Iterator
from typing import Any, NoReturn

import click
import duckdb

import episql
from episql.calls import MEASURES
from episql.cli import commands, engine, guide, measures, pipes, signals, strict
from episql.errors import EpiSQLError, WarehouseUnreachable, from_duckdb
from episql.hiding import hidden

EXIT_FAULT = 1
EXIT_INCOMPLETE = 3
EXIT_UNREACHABLE = 4
EXIT_INTERRUPTED = 130
EXIT_PIPE_CLOSED = 141

_CUT_URL = re.compile(r"\w+://[^\s:/]*:(?!\d+\b)[^@]*@")


class _PipeClosed(Exception):
    """Stands for a BrokenPipeError, on which click would exit with 1."""


@contextlib.contextmanager
def _past_click() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise _PipeClosed from None


class _Commands(guide.Group):
    """Builds only the subcommand that is asked for, which keeps start-up short."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _past_click():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _past_click():
            return super().invoke(ctx)

    def list_commands(self, ctx: click.Context) -> list[str]:
        names = [*MEASURES, *(module.name for module in pkgutil.iter_modules(commands.__path__))]
        return sorted({name.replace("_", "-") for name in names})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name.replace("_", "-") not in self.list_commands(ctx):
            return None
        name = cmd_name.replace("-", "_")
        if name in MEASURES:
            return measures.command(MEASURES[name])
        command: click.Command = importlib.import_module(f"{commands.__name__}.{name}").command
        return command


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["--help", "-h"]},
    epilog="For a command's flags and an example: episql COMMAND --help",
)
@click.version_option(episql.__version__, prog_name="episql")
def cli() -> None:
    """Epidemiological measures from Parquet and CSV registries. Try: episql demo"""


def main(arguments: list[str] | None = None) -> NoReturn:
    """Run the command line. A fault gives one message and a non-zero exit, never a traceback."""
    if arguments is None:
        # On Windows click would expand a glob, and its second file would become the population.
        arguments = [os.path.expanduser(a) if os.name == "nt" else a for a in sys.argv[1:]]
    tell = functools.partial(_tell, arguments)
    note = functools.cache(tell)  # Each figure of a report may give the same warning.
    with signals.as_interruptions() as received:
        try:
            with pipes.whole_output(), warnings.catch_warnings():
                warnings.simplefilter("always", episql.EpiSQLWarning)
                warnings.showwarning = lambda message, *_, **__: note(f"Note: {message}")
                status = cli.main(arguments, prog_name="episql", standalone_mode=False)
        except (Exception, KeyboardInterrupt) as error:
            message, status = ("Interrupted.", 128 + received[0]) if received else _outcome(error)
            with contextlib.suppress(OSError):
                if message:
                    tell(message)
            pipes.forget_output()
    sys.exit(status if isinstance(status, int) else 0)


def _outcome(error: BaseException) -> tuple[str, int]:
    """The message and the exit code for an error."""
    match error:
        case click.ClickException():
            shown = io.StringIO()
            error.show(shown)
            return shown.getvalue().rstrip(), error.exit_code
        case click.Abort() | KeyboardInterrupt():
            return "Interrupted.", EXIT_INTERRUPTED
        case BrokenPipeError() | _PipeClosed():
            return "", EXIT_PIPE_CLOSED
        case strict.Incomplete():
            return f"Error: {error}", EXIT_INCOMPLETE
        case WarehouseUnreachable():
            return f"Error: {error}", EXIT_UNREACHABLE
        case duckdb.Error():
            return f"Error: {from_duckdb(error)}", EXIT_FAULT
        case EpiSQLError() | OSError():
            return f"Error: {error}", EXIT_FAULT
    raise error


def _tell(arguments: list[str], message: str) -> None:
    """A message may quote a URL that was typed in the wrong place, or that spaces cut in pieces."""
    cut = _CUT_URL.findall(" ".join(arguments))
    for address in (*arguments, *cut):
        message = hidden(message, address)
    engine.erase_bar()
    click.echo(message, err=True)
