"""The list of measures, and running one."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import pyarrow as pa

from episql import library
from episql.calls import filters, results
from episql.calls.arguments import Kind, arguments_of
from episql.calls.preparation import MACROS, cte_name, needs_preparing, prepare
from episql.calls.pushdown import duckdb_connections
from episql.connection import Connection, fetch, session, turn
from episql.errors import EpiSQLError
from episql.files import attempts, picking
from episql.quoting import literal

Measure = Callable[..., pa.Table]
_Function = TypeVar("_Function", bound=Measure)

#: Every measure by its Python name. Its macro is that name after `epi_`.
MEASURES: dict[str, Measure] = {}


def measure(function: _Function) -> _Function:
    """List a function as a measure, which gives it a subcommand."""
    MEASURES[function.__name__] = function
    return function


def call(function: Measure, values: Mapping[str, Any]) -> pa.Table:
    """Run the macro of a measure with the values of its arguments, `where` and `con`."""
    _require_single_columns(function, values)
    macros = [f"epi_{function.__name__}", *_helping_macros(values)]

    def work() -> pa.Table:
        with contextlib.ExitStack() as cleanup:
            return fetch(con, statement(function, values, con, cleanup))

    parts = {part.sql: part.columns for part in filters.split(values.get("where"))}
    with _session(values, macros) as con, picking.during_measure(parts):
        table = attempts.run(work, named=_named_columns(function, values))
    results.warn_of_notes(table)
    results.warn_if_filtered_out(table, values.get("where"))
    return table.replace_schema_metadata(results.description(function, values))


def statement(
    function: Measure, values: Mapping[str, Any], con: Connection, cleanup: contextlib.ExitStack
) -> str:
    """The SQL of a call. Each input is a CTE, which holds until `cleanup` is closed."""
    prepared = prepare(function, values, con, cleanup)
    ctes = prepared.ctes + [
        f"{cte_name(name)} AS NOT MATERIALIZED ({request.run(con, cleanup)})"
        for name, request in prepared.requests.items()
    ]
    prefix = "WITH " + ",\n".join(ctes) + "\n" if ctes else ""
    notes = [note for request in prepared.requests.values() for note in request.notes(con, cleanup)]
    if notes:
        prefix += f"SELECT * REPLACE (concat_ws('; ', note, {literal('; '.join(notes))}) AS note) "
    return f"{prefix}FROM epi_{function.__name__}({', '.join(prepared.passed)})"


def remote_queries(function: Measure, /, *inputs: Any, **options: Any) -> dict[str, str]:
    """The query that a call would send for each remote input, by argument, without sending it.

    Give the measure and then its arguments. Only the names and types of columns are read.
    """
    if function not in MEASURES.values():
        raise EpiSQLError(f"Give a measure first, such as episql.rate, not {function!r}.")
    given = inspect.signature(function).bind(*inputs, **options)
    given.apply_defaults()
    macros = _helping_macros(given.arguments)
    with _session(given.arguments, macros) as con, contextlib.ExitStack() as cleanup:
        requests = prepare(function, given.arguments, con, cleanup).requests
    return {name: request.query for name, request in requests.items()}


@contextlib.contextmanager
def _session(values: Mapping[str, Any], macros: list[str]) -> Iterator[Connection]:
    """Connections are taken in one order, or two threads could each wait for the other's."""
    con = values.get("con")
    with contextlib.ExitStack() as held:
        for each in sorted([con, *duckdb_connections(values)], key=id) if con is not None else ():
            held.enter_context(turn(each))
        yield held.enter_context(session(con, macros))


def _helping_macros(values: Mapping[str, Any]) -> list[str]:
    return [*MACROS, *library.calls(values.get("where") or "")] if needs_preparing(values) else []


def _require_single_columns(function: Measure, values: Mapping[str, Any]) -> None:
    for argument in arguments_of(function):
        given = values[argument.name]
        if argument.kind in (Kind.COLUMN, Kind.AMOUNT) and isinstance(given, list | tuple):
            raise EpiSQLError(
                f"{argument.name} takes the name of one column, not the list {list(given)!r}. "
                "Name one, and put any that only tell groups apart in by."
            )


def _named_columns(function: Measure, values: Mapping[str, Any]) -> dict[str, str]:
    """The argument that names each column of a call, by its name in lower case."""
    named: dict[str, str] = {}
    for argument in arguments_of(function):
        if argument.kind in (Kind.COLUMN, Kind.COLUMNS, Kind.AMOUNT):
            given = values[argument.name]
            names = given if isinstance(given, list | tuple) else [given]
            named |= {name.lower(): argument.name for name in names if isinstance(name, str)}
    return named
