"""The request that a call makes of each of its remote inputs."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from episql.calls import age_filters, sources
from episql.calls.arguments import Kind, arguments_of
from episql.calls.filters import Condition, columns_in, parsed
from episql.calls.narrowing import Narrowing, narrowings
from episql.calls.preparation import MACROS
from episql.calls.tables import Table, described, reads_period
from episql.connection import Connection, load, session
from episql.errors import EpiSQLError, InputError
from episql.remote import aggregates, dates, drivers, glances, plans, queries, sqlite, summaries
from episql.remote.drivers import Field, Sort
from episql.remote.errors import hidden, reported
from episql.remote.tables import Remote

_TYPES = {
    Sort.TEXT: "VARCHAR",
    Sort.NUMBER: "DOUBLE",
    Sort.SINGLE: "FLOAT",
    Sort.BOOLEAN: "BOOLEAN",
    Sort.DATE: "TIMESTAMP",
    Sort.INSTANT: "TIMESTAMP WITH TIME ZONE",
    Sort.OTHER: "OTHER",
    Sort.UNKNOWN: "UNKNOWN",
}


@dataclass(frozen=True)
class Request:
    """A query that is ready to be sent, and the conditions to apply to its answer."""

    source: Remote
    fields: Sequence[Field]
    plan: plans.Plan
    query: str
    table: Table | None = None
    narrowing: Narrowing = Narrowing()
    values: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    glance: glances.Glance | None = None

    def notes(self, con: Connection, cleanup: contextlib.ExitStack) -> list[str]:
        """The doubts that the answer cannot show, which take small queries of their own."""
        return self.glance.notes(con, cleanup) if self.glance else []

    def run(self, con: Connection, cleanup: contextlib.ExitStack) -> str:
        """Send it, and give the DuckDB query that stands for the table until `cleanup` closes."""
        with reported(self.source.table):
            table = drivers.fetch(self.source.con, self.query, self.source.dialect)
        answer = sources.relation(table, self.source.table, con, cleanup)
        answer = sources.Relation(dates.as_stored(answer.sql, self.plan.keys, self.source))
        plan = self.plan
        if likely := self.glance and self.glance.likely_counts():
            plan = dataclasses.replace(
                plan, rows_matter=True, glanced_at=True, likely_counts=likely
            )
        if aggregates.has_open_label(answer.sql, plan, con):
            plan = dataclasses.replace(plan, rows_matter=True)
        rows = aggregates.relation(answer.sql, self.fields, plan, con)
        if not (self.table and self.narrowing.conditions):
            return rows
        types = {name.lower(): kind for name, kind in answer.types(con).items()}
        fetched = dataclasses.replace(self.table, types=types, sql=answer.sql)
        narrowing = self.narrowing.on_labels(fetched, self.values, con)
        return narrowing.query(f"({rows})", has_uses=bool(self.plan.summaries))


@dataclass(frozen=True)
class Opened:
    """A remote table with its columns."""

    source: Remote
    fields: Sequence[Field]

    @property
    def _coarsened(self) -> set[str]:
        source = self.source
        return plans.names([*source.age_bands, *source.round_down, *source.round_up])

    @property
    def types(self) -> Mapping[str, str]:
        """The DuckDB type that stands for each column's."""
        numbers = self._coarsened
        return {
            field.name: _TYPES[Sort.NUMBER if field.name.lower() in numbers else field.sort]
            for field in self.fields
        }

    def request(
        self,
        function: Callable[..., Any],
        values: Mapping[str, Any],
        tables: Mapping[str, Table],
        argument: str,
        narrowing: Narrowing,
        con: Connection,
    ) -> Request:
        """What a call asks of it. No row is moved."""
        columns = {name: list(table.types) for name, table in tables.items()}
        read = plans.as_read(values, argument)
        call = plans.Call(function.__name__, arguments_of(function), read, columns)
        _require_keys(call, has_year=any(table.period for table in tables.values()))
        table = tables[argument]

        def placed(part: Condition) -> Condition:
            stays = part in narrowing.if_any or age_filters.compares_labels(part, table, values)
            return dataclasses.replace(part, is_local=part.is_local or stays)

        both = narrowing.each(placed)
        sent = both.each(lambda part: None if part.is_local else part)
        fields = self.typed(name for part in sent.conditions for name in columns_in(parsed(part)))
        load(con, summaries.MACROS)
        plan = plans.plan(call, argument, fields)
        plan = summaries.added(plan, call, tables, argument, fields, both, con)
        query = queries.for_narrowed(self.source, fields, plan, sent)
        kept = both.each(lambda part: part if part.is_local else None)
        glance = glances.planned(
            self.source, fields, plan, call, tables, argument, sent.conditions, con
        )
        return Request(self.source, fields, plan, query, table, kept, values, glance)

    def typed(self, compared: Iterable[str]) -> Sequence[Field]:
        """Its columns. In SQLite, those that are compared or coarsened are typed by a scan."""
        source = self.source
        names = plans.names(compared) | self._coarsened
        used = [field for field in self.fields if field.name.lower() in names]
        if source.dialect != "sqlite" or drivers.is_duckdb(source.con) or not used:
            return self.fields
        query = queries.written(sqlite.survey(used).from_(queries.table_of(source)), "sqlite")
        with reported(source.table):
            typed = sqlite.typed(used, drivers.fetch(source.con, query, "sqlite"))
        return [typed.get(field, field) for field in self.fields]


def opened(source: Remote) -> Opened:
    """Read the names and types of a table's columns."""
    return Opened(source, _fields(source))


def prepare(
    function: Callable[..., Any],
    values: Mapping[str, Any],
    conditions: list[Condition],
    local_columns: Mapping[str, list[str]],
) -> dict[str, Request]:
    """The requests of a call, by argument, where only the names of its local columns are known."""
    remotes = {name: opened(value) for name, value in values.items() if isinstance(value, Remote)}
    types: dict[str, Mapping[str, str]] = {
        **{name: dict.fromkeys(names, "UNKNOWN") for name, names in local_columns.items()},
        **{name: remote.types for name, remote in remotes.items()},
    }
    with session(None, MACROS) as con:
        tables = {name: described(name, found, None, values, con) for name, found in types.items()}
        narrowed, _ = narrowings(conditions, tables, values, con)
        return {
            name: remote.request(function, values, tables, name, narrowed[name], con)
            for name, remote in remotes.items()
        }


def _require_keys(call: plans.Call, has_year: bool) -> None:
    """The macros would refuse a misspelt key too, but only after the warehouse's long scan."""
    known = {name.lower() for names in call.columns.values() for name in names}
    known |= {"year"} if has_year and reads_period(call.values) else set()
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
