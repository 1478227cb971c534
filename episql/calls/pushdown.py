"""What a call asks of a table that lives elsewhere. `episql.remote` provides it."""

from __future__ import annotations

import abc
import contextlib
from collections.abc import Callable, Mapping
from typing import Any, Protocol

from episql.calls.narrowing import Narrowing
from episql.calls.tables import Table
from episql.connection import Connection


class Request(Protocol):
    """A query that is ready to be sent."""

    @property
    def query(self) -> str:
        """Its text."""

    def run(self, con: Connection, cleanup: contextlib.ExitStack) -> str:
        """Send it, and give the DuckDB query that stands for the table until `cleanup` closes."""

    def notes(self, con: Connection, cleanup: contextlib.ExitStack) -> list[str]:
        """The doubts about the table that its answer cannot show."""


class RemoteTable(abc.ABC):
    """An input that is filtered and grouped where it lives, before DuckDB sees it."""

    @property
    def duckdb_connection(self) -> Connection | None:
        """The connection that it is read through, if that is DuckDB's."""
        return None

    @abc.abstractmethod
    def opened(self) -> OpenTable:
        """Ask for the names and types of its columns."""


def duckdb_connections(values: Mapping[str, Any]) -> list[Connection]:
    """Those behind the remote tables of a call."""
    found = (each.duckdb_connection for each in values.values() if isinstance(each, RemoteTable))
    return [con for con in found if con is not None]


class OpenTable(Protocol):
    """Such an input, whose columns are known."""

    @property
    def types(self) -> Mapping[str, str]:
        """The DuckDB type that stands for each column's, or 'UNKNOWN'."""

    def request(
        self,
        function: Callable[..., Any],
        values: Mapping[str, Any],
        tables: Mapping[str, Table],
        argument: str,
        narrowing: Narrowing,
        con: Connection,
    ) -> Request:
        """What a call asks of it. `tables` has all its inputs, and this one as `argument`."""
