"""The inputs of a report, opened once, and the SQL that is run on them and shown."""

from __future__ import annotations

import contextlib
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import duckdb
import pyarrow as pa

from episql import files, library
from episql.calls import MEASURES, filter_errors, filters, narrowing, sources, tables
from episql.calls.arguments import arguments_of
from episql.calls.narrowing import Narrowing
from episql.calls.preparation import MACROS
from episql.connection import Connection, fetch, load, session
from episql.errors import EpiSQLError, EpiSQLWarning, from_duckdb
from episql.files import attempts, paths, picking, s3
from episql.plots import text
from episql.quoting import identifier, literal

#: The arguments that may be tables, and the names that the SQL gives those.
_TABLES = {
    "deaths": "death_rows",
    "population": "population_rows",
    "standard": "_epi_standard_rows",
    "cause_list": "cause_rows",
}
_NAMED = ("standard", "cause_list")
#: The arguments that every measure which has them is given.
_SHARED = (
    *("count", "denominator", "population_age", "per", "standard", "age"),
    *("cause", "cause_list", "cutoff", "level", "match", "years"),
)
_OF_COVERAGE = re.compile(r"has figures for .*(provisional|partial)|rows hidden")


@dataclass
class Input:
    """A table: how it is read here, and how a reader of the report would read it."""

    sql: str
    shown: str
    #: Its file as the user named it, or its name.
    name: str
    columns: list[str]
    #: What to do before `shown` will run.
    preparation: str | None = None
    #: The clauses that keep the rows of the figures.
    where: str = ""
    #: What the reader had to say of its files.
    notices: list[str] = field(default_factory=list)
    narrowing: Narrowing = field(default_factory=Narrowing)

    def column(self, name: str | None) -> str | None:
        """The column of this name, in the table's own letter case."""
        return next((own for own in self.columns if name and own.lower() == name.lower()), None)


class Registry:
    """Runs the measures on the inputs of one report."""

    def __init__(
        self, given: Mapping[str, Any], con: Connection, cleanup: contextlib.ExitStack
    ) -> None:
        self.given, self.con = given, con
        self.rule = rule_of(given["suppress"])
        self.inputs: dict[str, Input] = {}
        self._check_options()
        named = {"age": "age"} | {
            str(given[name]).lower(): name for name in ("count", "denominator") if given[name]
        }
        load(con, [*MACROS, *library.calls(given["where"] or "")])
        self.conditions = filters.split(given["where"])
        with picking.during_measure({part.sql: part.columns for part in self.conditions}):
            self.inputs = {
                argument: _open(given[argument], argument, con, cleanup, named)
                for argument in _TABLES
                if argument == "deaths" or _is_table(given[argument], argument)
            }
        #: The `period` that the measures are given.
        self.matched_on = self._named_period()
        self.tables, self.filter_doubts = self._narrow()
        by = [given["by"]] if isinstance(given["by"], str) else given["by"] or ()
        self.period = self._period()
        keys = (name if name == self.period else self._required("by", name) for name in by)
        self.by = list(dict.fromkeys(keys))
        if given["count"] is not None:
            self._required("count", given["count"])
        self.has_people = "population" in self.inputs or bool(
            self._optional("denominator", "population")
        )
        self.age, self.cause = (self._optional(name, name) for name in ("age", "cause"))
        self.periods = self._periods()

    def call(self, measure: str, **own: object) -> str:
        """A measure's call on the inputs, with the arguments that differ from its defaults."""
        values = {name: self.given[name] for name in _SHARED} | {"period": self.matched_on} | own
        values |= {name: _TABLES[name] for name in self.inputs}
        tables = [literal(values[name]) for name in ("deaths", "population") if name in self.inputs]
        named = [
            f"{argument.name} := {_constant(value)}"
            for argument in arguments_of(MEASURES[measure])
            if not argument.positional
            and literal(value := values.get(argument.name, argument.default))
            != literal(argument.default)
        ]
        return f"FROM epi_{measure}({', '.join(tables + named)})"

    def published(self, step: str) -> str:
        """The rows of a step, under the rule for publishing."""
        rule = "".join(f", {name} := {literal(value)}" for name, value in self.rule.items())
        return f"FROM epi_suppress({literal(step)}{rule})" if rule else f"FROM {step}"

    def run(self, steps: Mapping[str, str], last: str) -> tuple[pa.Table, str]:
        """The result of `last` after some named steps, and the same query as a reader runs it."""
        body = " ".join([*steps.values(), last])
        used = {_TABLES[k]: table for k, table in self.inputs.items() if _TABLES[k] in body}
        # Only the measures that match tables know what to do with the rows that `where` drops.
        measures = (MEASURES.get(name.removeprefix("epi_")) for name in library.calls(body))
        matches = any(a.name == "match" for m in measures if m for a in arguments_of(m))

        def rows(table: Input, shown: bool) -> str:
            narrowed = table.narrowing if matches else table.narrowing.plain()
            return narrowed.query(table.shown if shown else table.sql)

        def query(shown: bool) -> str:
            ctes = [f"{name} AS NOT MATERIALIZED ({rows(t, shown)})" for name, t in used.items()]
            ctes += [f"{name} AS (\n    {step}\n)" for name, step in steps.items()]
            return ("WITH " + ",\n".join(ctes) + "\n" if ctes else "") + last + ";"

        sql = query(shown=False)
        load(self.con, library.calls(sql))
        try:
            result = fetch(self.con, sql)
        except duckdb.Error as error:
            if "transaction is aborted" in str(error):
                raise
            raise from_duckdb(error) from None
        first = [f"-- {table.preparation}\n" for table in used.values() if table.preparation]
        return result, "".join(first) + query(shown=True)

    @contextlib.contextmanager
    def holding(self, table: pa.Table) -> Iterator[str]:
        """A name by which a query can read a result."""
        with contextlib.ExitStack() as cleanup:
            yield sources.relation(table, "result", self.con, cleanup).sql

    @property
    def notices(self) -> list[str]:
        """What the reader said of the files. Under a rule, only what quotes and counts no cell."""
        said = (notice for table in self.inputs.values() for notice in table.notices)
        return [notice for notice in said if not self.rule or _OF_COVERAGE.search(notice)]

    def _check_options(self) -> None:
        """A fault of the call would be the reason of every section, so it stops the report."""
        level = _constant(self.given["level"])
        problems = [
            f"_epi_level_problem({level})",
            *(
                f"_epi_positive_problem('{name}', {_constant(self.given[name])})"
                for name in ("per", "cutoff")
            ),
        ]
        if self.rule:
            rule, least = (literal(self.rule.get(name)) for name in ("rule", "min_events"))
            problems.append(f"_epi_suppression_problem({rule}, {least}, {level}, [])")
        for argument in _NAMED:
            if not _is_table(self.given[argument], argument):
                sources.names_a_table(str(self.given[argument]), argument, self.con)
        found, _ = self.run({}, f"SELECT coalesce({', '.join(problems)})")
        if problem := found[0][0].as_py():
            raise EpiSQLError(problem)

    def _required(self, argument: str, name: str) -> str:
        deaths = self.inputs["deaths"]
        if column := deaths.column(name):
            return column
        raise EpiSQLError(
            f"{argument} names the column {name!r}, which deaths does not have. "
            f"Its columns are: {', '.join(deaths.columns)}."
        )

    def _optional(self, argument: str, usual: str) -> str | None:
        name = self.given[argument]
        if name in (None, usual):
            return self.inputs["deaths"].column(name)
        return self._required(argument, name)

    def _narrow(self) -> tuple[dict[str, tables.Table], list[str]]:
        """Give each input its part of `where`. Gives their descriptions, and any warnings."""
        values = {**self.given, "period": self.matched_on}
        described = {
            name: tables.described(
                name, sources.Relation(table.sql).types(self.con), table.sql, values, self.con
            )
            for name, table in self.inputs.items()
        }
        filter_errors.require_comparable(self.conditions, described)
        with filter_errors.explained(self.conditions, described, self.con):
            found, doubts = narrowing.narrowings(self.conditions, described, values, self.con)
            self.given = {**self.given, **narrowing.settled_match(found, described, values)}
            for name, table in self.inputs.items():
                table.narrowing = found[name].on_labels(described[name], values, self.con)
                table.where = table.narrowing.plain().clauses
                if table.where:
                    kept = f"FROM {table.sql}{table.where}"
                    self.con.execute(f"SELECT count(*) FROM ({kept})").fetchall()
        return described, doubts

    def _named_period(self) -> str | None:
        """A trend may run over any numbers, but tables are matched on years alone."""
        if self.given["period"] in (None, "year"):
            return None
        name = self._required("period", self.given["period"])
        distinct = f"SELECT DISTINCT {identifier(name)} AS _value FROM {self.inputs['deaths'].sql}"
        query = f"SELECT count(_epi_gregorian_year(_epi_year_of(_value))) > 0 FROM ({distinct})"
        return name if self.con.execute(query).fetchall()[0][0] else None

    def _period(self) -> str | None:
        """The column that a trend runs over. A date gives the deaths a `year`."""
        deaths, named = self.tables["deaths"], self.given["period"]
        name = deaths.period if named == "year" else named and named.lower()
        if not name:
            return None
        is_date = name == deaths.period and name not in deaths.of_years
        is_date = is_date and (named == "year" or not deaths.holds_numbers(name))
        return "year" if is_date else self.inputs["deaths"].column(name)

    def _periods(self) -> list[Any]:
        if not self.period:
            return []
        column = self.tables["deaths"].period
        value = identifier(self.period)
        if self.period == "year" and column and column != "year":
            value = f"_epi_year_of({identifier(column)})"
        query = f"SELECT DISTINCT {value} FROM death_rows ORDER BY 1"
        periods: list[Any] = self.run({}, query)[0][0].drop_null().to_pylist()
        return periods


def rule_of(given: object) -> dict[str, Any]:
    """The arguments of `suppress` for a rule's name, or for the least count to show."""
    if given is None:
        return {}
    return {"min_events": int(str(given))} if str(given).isdecimal() else {"rule": str(given)}


def _constant(value: object) -> str:
    """A constant as a person would write it."""
    return text.key(value) if isinstance(value, float) and 0 < value < 1e15 else literal(value)


def _is_table(value: object, argument: str) -> bool:
    """A bare word for a standard or a list of causes goes to the macro, which knows its names."""
    is_word = isinstance(value, str) and value.isidentifier()
    return value is not None and not (is_word and argument in _NAMED)


def _open(
    source: object,
    argument: str,
    con: Connection,
    cleanup: contextlib.ExitStack,
    named: Mapping[str, str],
) -> Input:
    """Text files and streams are read into a temporary table, since every section scans them."""
    path: Any = source.path if isinstance(source, files.File) else source
    typed = os.fspath(path) if isinstance(path, str | os.PathLike) else ""
    is_file = files.is_file(source)
    is_parquet = source is path and typed.endswith(".parquet") and os.path.isfile(typed)

    def work() -> str:
        relation = sources.relation(source, argument, con, cleanup)
        if is_parquet or s3.is_path(typed) or not (is_file or relation.stream):
            return relation.sql
        return relation.stored(con, cleanup).sql

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EpiSQLWarning)
        sql = attempts.run(work, named=named)
    saved = f"{argument}.parquet"
    table = Input(sql, literal(saved), typed, sources.Relation(sql).columns(con))
    for warning in caught:
        warnings.warn(warning.message, stacklevel=4)
        if warning.category is EpiSQLWarning:
            table.notices += _without_folders(str(warning.message), path).splitlines()

    if not typed:
        table.name = f"a table given as {argument}"
        table.preparation = f"First save the table that was given as {argument} to {saved}."
    elif not is_file:
        table.shown = sql
    elif is_parquet or _reads_alike(con, typed, sql):
        table.shown = literal(typed)
    else:
        options = "" if source is path else ", with the options that it was read with"
        table.preparation = f"First save {text.key(typed)} as {saved} by episql convert{options}."
    return table


def _without_folders(notice: str, given: Any) -> str:
    """A notice names its file in full, which may be more than the user typed."""
    with contextlib.suppress(EpiSQLError, TypeError):
        for path in paths.expand(given):
            notice = notice.replace(path, os.path.basename(path))
    return notice


def _reads_alike(con: Connection, path: str, sql: str) -> bool:
    """Whether DuckDB alone gets the same rows from a file as episql's reader did."""
    if s3.is_path(path) or not re.search(r"\.(csv|tsv|parquet)(\.gz|\.zst)?$", path):
        return False
    digest = "SELECT count(*), sum(hash(_row::VARCHAR)) FROM (FROM {}) AS _row"
    try:
        with session(None) as other:  # A failure must not end the caller's transaction.
            plain = other.sql(digest.format(literal(path))).fetchall()
    except EpiSQLError:
        return False
    return plain == con.sql(digest.format(sql)).fetchall()
