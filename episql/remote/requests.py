"""The request that a call makes of each of its remote inputs."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from episql.calls import filters, sources
from episql.calls.arguments import Kind, arguments_of
from episql.connection import Connection
from episql.errors import EpiSQLError, InputError
from episql.remote import aggregates, drivers, plans, queries
from episql.remote.drivers import Field
from episql.remote.errors import hidden, reported
from episql.remote.tables import Remote


@dataclass(frozen=True)
class Request:
    """A query that is ready to be sent."""

    source: Remote
    fields: Sequence[Field]
    plan: plans.Plan
    query: str

    def run(self, con: Connection, cleanup: contextlib.ExitStack) -> str:
        """Send it, and give the DuckDB query that stands for the table until `cleanup` closes."""
        with reported(self.source.table):
            table = drivers.fetch(self.source.con, self.query, self.source.dialect)
        answer = sources.relation(table, self.source.table, con, cleanup)
        return aggregates.relation(answer.sql, self.fields, self.plan, con)


def prepare(
    function: Callable[..., Any],
    values: Mapping[str, Any],
    conditions: list[filters.Condition],
    local_columns: Mapping[str, list[str]],
) -> dict[str, Request]:
    """The requests of a call, by argument. Only the names and types of columns are read."""
    arguments = arguments_of(function)
    remotes = {a.name: values[a.name] for a in arguments if isinstance(values[a.name], Remote)}
    fields = {argument: _fields(source) for argument, source in remotes.items()}
    columns = {
        **local_columns,
        **{argument: [field.name for field in found] for argument, found in fields.items()},
    }
    filters.require_used(conditions, columns)
    call = plans.Call(function.__name__, arguments, values, columns)
    _require_keys(call)
    requests = {}
    for argument, source in remotes.items():
        plan = plans.plan(call, argument, fields[argument])
        parts = [part for part in conditions if part.fits(columns[argument])]
        query = queries.for_rows(source, fields[argument], plan, parts)
        requests[argument] = Request(source, fields[argument], plan, query)
    return requests


def _require_keys(call: plans.Call) -> None:
    """The macros would refuse a misspelt key too, but only after the warehouse's long scan."""
    known = {name.lower() for names in call.columns.values() for name in names}
    for argument in call.arguments:
        is_keys = argument.kind is Kind.COLUMNS
        if is_keys and (lacking := plans.names(call.values[argument.name]) - known):
            listed = "; ".join(f"{k} has {', '.join(names)}" for k, names in call.columns.items())
            raise EpiSQLError(
                f"{argument.name} names the column {min(lacking)!r}, which no input has. "
                f"Check its spelling: {listed}."
            )


def _fields(source: Remote) -> list[Field]:
    query = queries.for_columns(source)
    with reported(hidden(source.table)):
        fields = drivers.fields(source.con, query, source.dialect)
    names = [field.name.lower() for field in fields]
    if twins := [field.name for field in fields if names.count(field.name.lower()) > 1]:
        raise InputError(
            f"{source.table} has columns whose names differ only in case: {', '.join(twins)}. "
            "Rename one in a view."
        )
    return fields
