"""`episql.remote`: the name of a table in a warehouse, with the connection that reaches it."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from episql.calls.pushdown import OpenTable, RemoteTable
from episql.connection import Connection
from episql.errors import InputError
from episql.remote import drivers

#: An age above this is a code for "unknown", as in macros/ages/labels.sql.
OLDEST_AGE = 130


@dataclass(frozen=True, eq=False)
class Remote(RemoteTable):
    """A table in a warehouse. `remote` makes one."""

    con: Any = field(repr=False)  # Some connections print their address, password and all.
    table: str
    dialect: str
    round_down: Mapping[str, float]
    round_up: Mapping[str, float]
    age_bands: Mapping[str, Sequence[int]]

    @property
    def duckdb_connection(self) -> Connection | None:
        """The connection that it is read through, if that is DuckDB's."""
        return self.con if drivers.is_duckdb(self.con) else None

    def opened(self) -> OpenTable:
        """Ask the warehouse for the names and types of its columns."""
        # Imported here, as it loads sqlglot, which takes longer than a small call takes to run.
        from episql.remote.requests import opened

        return opened(self)


def remote(
    con: Any,
    table: str,
    dialect: str | None = None,
    *,
    round_down: Mapping[str, float] | None = None,
    round_up: Mapping[str, float] | None = None,
    age_bands: Mapping[str, Sequence[int]] | None = None,
) -> Remote:
    """A table in a warehouse, as an input to any measure. Nothing is sent until one is called.

    Args:
        con: A SparkSession, or an ADBC or DB-API connection.
        table: Its name as the warehouse's SQL writes it, such as `registry.deaths`.
        dialect: sqlglot's name for that SQL. By default it is told from the connection.
        round_down: Columns to round down in the warehouse, each to a multiple of its step.
        round_up: Columns to round up, which suits times to an event.
        age_bands: Columns of ages to turn into labels, each with the lower bounds of its bands.
    """
    if not isinstance(table, str):
        raise InputError(
            f"table must be the name of a table, not a {type(table).__name__}. "
            "Give a data frame or a query a name first, as a view."
        )
    if not drivers.is_spark(con) and not hasattr(con, "cursor"):
        raise InputError(
            f"con must be a SparkSession or an open ADBC or DB-API connection, not a "
            f"{type(con).__name__}. From a SQLAlchemy engine, take raw_connection()."
        )
    steps = dict(round_down or {}), dict(round_up or {})
    bands = {column: _bounds(column, bounds) for column, bounds in (age_bands or {}).items()}
    for column, step in itertools.chain(*(given.items() for given in steps)):
        if not isinstance(step, numbers.Real) or not 1e-6 <= float(step) < math.inf:
            raise InputError(f"The step for {column!r} must be 0.000001 or more, not {step!r}.")
    changed = [column.lower() for column in itertools.chain(*steps, bands)]
    if twice := [column for column in changed if changed.count(column) > 1]:
        raise InputError(f"The column {twice[0]!r} is rounded or banded twice. Choose one way.")
    return Remote(
        con, table, dialect.lower() if dialect else drivers.dialect_of(con), *steps, bands
    )


def _bounds(column: str, bounds: Sequence[int]) -> list[int]:
    given = list(bounds) if hasattr(bounds, "__iter__") else []
    is_whole = all(bound in range(OLDEST_AGE + 1) for bound in given)
    if not is_whole or given[:1] != [0] or given != sorted(set(given)):
        raise InputError(
            f"age_bands for {column!r} must be whole years that rise from 0, such as [0, 15, 65], "
            f"not {bounds!r}."
        )
    return [int(bound) for bound in given]
