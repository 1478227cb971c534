"""From the values of a call's arguments to the parts of its SQL statement."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from episql import files
from episql.calls import age_filters, filters, sources
from episql.calls.arguments import Argument, Kind, arguments_of
from episql.calls.filters import Condition
from episql.calls.pushdown import RemoteTable, Request
from episql.connection import Connection
from episql.errors import EpiSQLWarning
from episql.files import attempts
from episql.quoting import identifier, literal

Values = Mapping[str, Any]


class Prepared(NamedTuple):
    """The CTEs of a call's local inputs, the requests for its remote ones, and its arguments."""

    ctes: list[str]
    requests: Mapping[str, Request]
    passed: list[str]


class _Inputs(NamedTuple):
    """The tables of a call, by argument. One object given twice is opened once, for the first."""

    cte_names: dict[str, str]
    relations: dict[str, sources.Relation]
    columns: dict[str, list[str]]


def prepare(
    function: Callable[..., Any], values: Values, con: Connection, cleanup: contextlib.ExitStack
) -> Prepared:
    """Make a call ready to run. Its inputs stay readable until `cleanup` is closed."""
    conditions = filters.split(values.get("where"))
    inputs = _open_inputs(function, values, conditions, con, cleanup)
    passed = _macro_arguments(function, values, inputs)
    _refuse_rereading_streams(inputs)
    _warn_of_doubtful_filters(conditions, values, inputs)
    _refuse_split_bands(conditions, values, inputs, con)
    requests = _push_down(function, values, conditions, inputs)
    return Prepared(_filtered_ctes(conditions, inputs), requests, passed)


def cte_name(argument: str, relation: sources.Relation | None = None) -> str:
    """The name under which a macro is given an input. `_epi_may_stream` chooses a plan by it."""
    return f"_epi_{'parquet' if relation and relation.parquet else 'input'}_{argument}"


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


def _first_remote(values: Values) -> RemoteTable | None:
    return next((value for value in values.values() if isinstance(value, RemoteTable)), None)


def _open_inputs(
    function: Callable[..., Any],
    values: Values,
    conditions: list[Condition],
    con: Connection,
    cleanup: contextlib.ExitStack,
) -> _Inputs:
    needs_columns = bool(conditions) or _first_remote(values) is not None
    inputs = _Inputs({}, {}, {})
    first_given_as: dict[int, str] = {}
    for argument in arguments_of(function):
        name, value = argument.name, values[argument.name]
        if not _needs_cte(argument, value, bool(conditions), con):
            continue
        is_local = not isinstance(value, RemoteTable)
        first = first_given_as.setdefault(id(value), name) if is_local else name
        if is_local and first == name:
            relation = inputs.relations[name] = sources.relation(value, name, con, cleanup)
            inputs.columns[name] = relation.columns(con) if needs_columns else []
        inputs.cte_names[name] = cte_name(first, inputs.relations.get(first))
    return inputs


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


def _warn_of_doubtful_filters(conditions: list[Condition], values: Values, inputs: _Inputs) -> None:
    for doubt in filters.doubts(conditions, values, inputs.columns.get("population")):
        warnings.warn(doubt, EpiSQLWarning, stacklevel=7)


def _refuse_split_bands(
    conditions: list[Condition], values: Values, inputs: _Inputs, con: Connection
) -> None:
    age = values.get("age") or "age"
    aged = {
        name: relation.sql
        for name, relation in inputs.relations.items()
        if not relation.stream and age.lower() in map(str.lower, inputs.columns[name])
    }
    if "population" in aged and (events := next(iter(aged))) != "population":
        age_filters.require_whole_bands(conditions, age, aged[events], aged["population"], con)


def _push_down(
    function: Callable[..., Any], values: Values, conditions: list[Condition], inputs: _Inputs
) -> Mapping[str, Request]:
    """The requests for remote inputs. A condition that fits no input at all is refused."""
    if remote := _first_remote(values):
        return remote.requests(function, values, conditions, inputs.columns)
    filters.require_used(conditions, inputs.columns)
    return {}


def _filtered_ctes(conditions: list[Condition], inputs: _Inputs) -> list[str]:
    ctes = []
    for name, relation in inputs.relations.items():
        parts = [f"({part.sql})" for part in conditions if part.fits(inputs.columns[name])]
        where = f" WHERE {' AND '.join(parts)}" if parts else ""
        sharing = "" if relation.stream else "NOT MATERIALIZED "
        ctes.append(f"{inputs.cte_names[name]} AS {sharing}(FROM {relation.sql}{where})")
    return ctes
