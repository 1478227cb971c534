"""What a call asks of a table that lives elsewhere. `episql.remote` provides it."""

from __future__ import annotations

import abc
import contextlib
from collections.abc import Callable, Mapping
from typing import Any, Protocol

from episql.calls.filters import Condition
from episql.connection import Connection


class Request(Protocol):
    """A query that is ready to be sent."""

    @property
    def query(self) -> str:
        """Its text."""

    def run(self, con: Connection, cleanup: contextlib.ExitStack) -> str:
        """Send it, and give the DuckDB query that stands for the table until `cleanup` closes."""


class RemoteTable(abc.ABC):
    """An input that is filtered and grouped where it lives, before DuckDB sees it."""

    @staticmethod
    @abc.abstractmethod
    def requests(
        function: Callable[..., Any],
        values: Mapping[str, Any],
        conditions: list[Condition],
        local_columns: Mapping[str, list[str]],
    ) -> Mapping[str, Request]:
        """The requests for all such inputs of a call, by argument."""
