"""From the values of a call's arguments to the parts of its SQL statement."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import duckdb

from episql import files
from episql.calls import (
    age_filters,
    filter_errors,
    filters,
    narrowing,
    period_filters,
    redistributed,
    sources,
    tables,
)
from episql.calls.arguments import Argument, Kind, arguments_of
from episql.calls.filters import Condition
from episql.calls.narrowing import Narrowing
from episql.calls.pushdown import OpenTable, RemoteTable, Request, duckdb_connections
from episql.calls.tables import Table
from episql.connection import Connection
from episql.errors import EpiSQLWarning
from episql.files import attempts
from episql.quoting import identifier, literal

Values = Mapping[str, Any]

#: The macros that are called in preparing a call with a filter or a remote table.
MACROS = (*tables.MACROS, *period_filters.MACROS, *age_filters.MACROS)


class Prepared(NamedTuple):
    """The CTEs of a call's local inputs, the requests for its remote ones, and its arguments."""

    ctes: list[str]
    requests: Mapping[str, Request]
    passed: list[str]


class _Inputs(NamedTuple):
    """The tables of a call, by argument. One object given twice is opened once, for the first."""

    cte_names: dict[str, str]
    relations: dict[str, sources.Relation]
    remotes: dict[str, OpenTable]


def prepare(
    function: Callable[..., Any], values: Values, con: Connection, cleanup: contextlib.ExitStack
) -> Prepared:
    """Make a call ready to run. Its inputs stay readable until `cleanup` is closed."""
    conditions = filters.split(values.get("where"))
    values = redistributed.keeping_people(conditions, values)
    inputs = _open_inputs(function, values, conditions, con, cleanup)
    _refuse_rereading_streams(inputs)
    described = _describe(inputs, conditions, values, con) if conditions or inputs.remotes else {}
    filter_errors.require_comparable(conditions, described)
    cleanup.enter_context(filter_errors.explained(conditions, described, con))
    narrowed = _narrow(conditions, described, inputs, values, con)
    requests = {
        name: remote.request(function, values, described, name, narrowed[name], con)
        for name, remote in inputs.remotes.items()
    }
    ctes = [
        _filtered_cte(name, inputs, described.get(name), narrowed.get(name), values, con, cleanup)
        for name in inputs.relations
    ]
    ctes += [
        f"_epi_first_{name} AS NOT MATERIALIZED ({relation.first})"
        for name, relation in inputs.relations.items()
        if relation.first
    ]
    settled = {**values, **narrowing.settled_match(narrowed, described, values)}
    return Prepared(ctes, requests, _macro_arguments(function, settled, inputs))


def needs_preparing(values: Values) -> bool:
    """Whether a call uses MACROS."""
    is_remote = any(isinstance(value, RemoteTable) for value in values.values())
    return bool(values.get("where")) or is_remote


def cte_name(argument: str, relation: sources.Relation | None = None) -> str:
    """The name under which a macro is given an input. It tells whether that can be read again."""
    if relation and relation.first:  # See _epi_first_rows_of.
        return f"_epi_parquet_s3_{argument}"
    if relation and (relation.parquet or relation.stream):
        return f"_epi_{'parquet' if relation.parquet else 'stream'}_{argument}"
    return f"_epi_input_{argument}"


def is_input(argument: Argument, value: object) -> bool:
    """A bare word given for a name-or-table goes to the macro, which knows its built-in names."""
    if value is None or argument.kind not in (Kind.SOURCE, Kind.NAME_OR_SOURCE):
        return False
    return argument.kind is Kind.SOURCE or not isinstance(value, str) or _is_path(value)


def _is_path(word: str) -> bool:
    """A folder that happens to be named like a standard does not hide it."""
    return files.is_file(word) and not (word.isidentifier() and os.path.isdir(word))


def _needs_cte(argument: Argument, value: object, is_filtered: bool, con: Connection) -> bool:
    if is_input(argument, value):
        return True
    if argument.kind is Kind.NAME_OR_SOURCE and isinstance(value, str):
        # Unless it has to be filtered, a table keeps its name, which the result shows.
        return sources.names_a_table(value, argument.name, con) and is_filtered
    return False


def _open_inputs(
    function: Callable[..., Any],
    values: Values,
    conditions: list[Condition],
    con: Connection,
    cleanup: contextlib.ExitStack,
) -> _Inputs:
    inputs = _Inputs({}, {}, {})
    first_given_as: dict[int, str] = {}
    may_block = _may_share_a_connection(values)
    for argument in arguments_of(function):
        name, value = argument.name, values[argument.name]
        if not _needs_cte(argument, value, bool(conditions), con):
            continue
        is_local = not isinstance(value, RemoteTable)
        first = first_given_as.setdefault(id(value), name) if is_local else name
        if is_local and first == name:
            relation = sources.relation(value, name, con, cleanup)
            is_in_the_way = relation.stream and may_block
            inputs.relations[name] = relation.stored(con, cleanup) if is_in_the_way else relation
        inputs.cte_names[name] = cte_name(first, inputs.relations.get(first))
    for name in inputs.cte_names:
        if isinstance(values[name], RemoteTable):
            inputs.remotes[name] = values[name].opened()
    return inputs


def _may_share_a_connection(values: Values) -> bool:
    """A DuckDB connection runs no query while a stream of its own is open."""
    relations = {id(each) for each in values.values() if isinstance(each, duckdb.DuckDBPyRelation)}
    return len(relations) > 1 or bool(duckdb_connections(values))


def _macro_arguments(function: Callable[..., Any], values: Values, inputs: _Inputs) -> list[str]:
    passed = []
    for argument in arguments_of(function):
        value = literal(inputs.cte_names.get(argument.name, values[argument.name]))
        if argument.required or value != literal(argument.default):
            passed.append(f"{identifier(argument.name)} := {value}")
    return passed


def _refuse_rereading_streams(inputs: _Inputs) -> None:
    if any(relation.stream for relation in inputs.relations.values()):
        attempts.require_first("another of its inputs is a stream, which is read only once")


def _describe(
    inputs: _Inputs, conditions: list[Condition], values: Values, con: Connection
) -> dict[str, Table]:
    described = {}
    for name in inputs.cte_names:
        if relation := inputs.relations.get(name):
            sql = None if relation.stream else relation.sql
            described[name] = tables.described(name, relation.types(con), sql, values, con)
        elif remote := inputs.remotes.get(name):
            dates = filters.taken_for_dates(conditions)  # Not every warehouse tells their type.
            types = {
                column: "TIMESTAMP" if kind == "UNKNOWN" and column.lower() in dates else kind
                for column, kind in remote.types.items()
            }
            described[name] = tables.described(name, types, None, values, con)
    return described


def _narrow(
    conditions: list[Condition],
    described: Mapping[str, Table],
    inputs: _Inputs,
    values: Values,
    con: Connection,
) -> dict[str, Narrowing]:
    redistributed.require_columns(conditions, described)
    narrowed, doubts = narrowing.narrowings(conditions, described, values, con)
    doubts += redistributed.doubts(conditions, values)
    columns = list(described["population"].types) if "population" in described else None
    filtered = narrowed.get("population", Narrowing()).columns
    for doubt in (*filters.doubts(conditions, values, columns, filtered), *doubts):
        warnings.warn(doubt, EpiSQLWarning, stacklevel=8)
    # A table that is given twice is also its own base.
    names = list(inputs.cte_names.values())
    return {
        name: found.plain() if names.count(inputs.cte_names[name]) > 1 else found
        for name, found in narrowed.items()
    }


def _filtered_cte(
    name: str,
    inputs: _Inputs,
    table: Table | None,
    narrowed: Narrowing | None,
    values: Values,
    con: Connection,
    cleanup: contextlib.ExitStack,
) -> str:
    relation, narrowed = inputs.relations[name], narrowed or Narrowing()
    if table and any(age_filters.compares_labels(p, table, values) for p in narrowed.conditions):
        relation = relation.stored(con, cleanup) if relation.stream else relation
        read = dataclasses.replace(table, sql=relation.sql)
        narrowed = narrowed.on_labels(read, values, con)
    sharing = "" if relation.stream else "NOT MATERIALIZED "
    return f"{inputs.cte_names[name]} AS {sharing}({narrowed.query(relation.sql)})"
