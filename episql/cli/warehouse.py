"""PostgreSQL tables as inputs on the command line."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Mapping
from typing import Any

import click

from episql.calls.arguments import Kind
from episql.errors import EpiSQLError
from episql.files import is_file
from episql.hiding import hidden
from episql.remote import WarehouseUnreachable, remote, waiting

# With a bare @ or / in a password, part of it would be taken for a host, and shown as one.
_ADDRESS = re.compile(r"postgres(ql)?://([^@/\s]*@)?[^@\s]*")


def _checked(context: click.Context, option: click.Parameter, address: str | None) -> str | None:
    if address is not None and not _ADDRESS.fullmatch(address):
        raise click.BadParameter(
            "it must look like postgresql://user@host:5432/database. Put the password in "
            "PGPASSWORD or ~/.pgpass; in the URL, write @ as %40, / as %2F and a space as %20."
        )
    return address


ADDRESS = click.Option(
    ["--warehouse"],
    metavar="URL",
    callback=_checked,
    help="A postgresql:// URL. Inputs that are not files are then its tables, counted there.",
)
OPTIONS = [
    ADDRESS,
    click.Option(
        ["--show-query"],
        is_flag=True,
        help="Print the queries that --warehouse would be sent, and stop.",
    ),
]


def source(given: object, kind: Kind, options: Mapping[str, Any]) -> object:
    """An input as a table of the warehouse, unless it is a file or may be a built-in name."""
    if not options.get("warehouse") or not isinstance(given, str) or is_file(given):
        return given
    if kind is Kind.NAME_OR_SOURCE and given.isidentifier():
        return given
    context = click.get_current_context()
    if "warehouse" not in context.meta:
        context.meta["warehouse"] = con = _connect(options["warehouse"])
        context.call_on_close(lambda: _close(con))
    return remote(context.meta["warehouse"], given, "postgres")


def _connect(address: str) -> Any:
    try:
        from adbc_driver_postgresql import dbapi
    except ImportError:
        raise EpiSQLError(
            "--warehouse needs the postgres extra, which is the package adbc-driver-postgresql."
        ) from None
    try:
        return waiting.interruptibly(lambda: dbapi.connect(address, autocommit=True))
    except dbapi.Error as error:
        said = " ".join(hidden(str(error), address).split())
        raise WarehouseUnreachable(
            f"Cannot connect to {hidden(address, address)}: {said}"
        ) from None


def _close(con: Any) -> None:
    with contextlib.suppress(Exception):  # On a lost connection, this would hide the cause.
        con.close()
