"""The inputs of a report, read once, and the calls of the measures on them."""

from __future__ import annotations

import contextlib
import re
import threading
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from episql import library
from episql.calls import MEASURES, filter_errors, filters, narrowing, sources, tables
from episql.calls.arguments import arguments_of, rule_of
from episql.calls.preparation import MACROS
from episql.connection import Connection, fetch, load
from episql.errors import EpiSQLError
from episql.files import picking
from episql.plots import text
from episql.quoting import identifier, literal
from episql.reports import inputs, report, steps
from episql.reports.columns import Columns
from episql.reports.inputs import TABLES, Input
from episql.reports.own_queries import OwnQueries
from episql.reports.reading import TALLY, Reading
from episql.reports.steps import Step

_NAMED = ("standard", "cause_list")
#: The arguments that every measure which has them is given.
_SHARED = (
    *("count", "denominator", "population_age", "per", "standard", "age"),
    *("cause", "cause_list", "cutoff", "level", "match", "years", "sex"),
)
#: The set of cells that a measure reads, if not the strata.
_SETS = {"causes": "causes", "excess_deaths": "days"}
_OF_COVERAGE = re.compile(r"has figures for .*(provisional|partial)|rows hidden")


class Registry(OwnQueries):
    """Reads the inputs of one report through `con`. After that, any thread may use it."""

    def __init__(
        self, given: Mapping[str, Any], con: Connection, cleanup: contextlib.ExitStack
    ) -> None:
        usual = {argument.name: argument.default for argument in arguments_of(report)}
        self.given = given = usual | {"where": None, "con": None, **given}
        self.con = con
        self.rule = rule_of(given["suppress"])
        self.hides_counts = "min_events" in self.rule or "wonder" in self.rule.values()
        self._connector = cleanup.enter_context(steps.connections(given["con"]))
        ((self.threads,),) = con.execute("SELECT current_setting('threads')").fetchall()
        self._steps: dict[tuple[str, str, tuple[Step, ...]], Step] = {}
        self._lock = threading.Lock()
        self._check_options()
        named = {"age": "age"} | {
            str(given[name]).lower(): name for name in ("count", "denominator") if given[name]
        }
        load(con, [*MACROS, *library.calls(given["where"] or "")])
        self.conditions = filters.split(given["where"])
        #: The columns that `where` names, in lower case.
        self.filtered = {column for part in self.conditions for column in part.columns}
        with picking.during_measure({part.sql: part.columns for part in self.conditions}):
            self.inputs: dict[str, Input] = {
                argument: inputs.opened(given[argument], argument, con, cleanup, named)
                for argument in TABLES
                if argument == "deaths" or self._is_table(argument)
            }
        #: The `period` that the measures are given.
        self.matched_on = None if given["period"] == "year" else given["period"]
        self._describe()
        self._check_conditions()
        self._reading = self._read(cleanup)
        if self.matched_on and not self._holds_years(self.matched_on):
            self.matched_on = None  # A trend may run over any numbers, but a match needs years.
        self._describe()
        self.by, self.period = self.columns.by, self.columns.period
        self.age, self.cause = self.columns.age, self.columns.cause
        self.has_people = bool(self.columns.population or self.columns.own_people)
        self.doubts = self._narrow()
        if self._reading:
            self.doubts += self._reading.doubts(self._values() | {"by": self.by}, self.tables)
        self._tables = self._narrowed_tables()
        self.periods = self._periods()

    def call(self, measure: str, **own: object) -> str:
        """A measure's call as a reader would write it."""
        step = self.measured("figures", measure, **own)
        return step.shown or step.sql

    def published(self, step: str, keys: Sequence[str] = ()) -> str:
        """The rows of a step under the rule for publishing, protected along its keys."""
        options = self.rule | ({"protect": keys} if keys and self.hides_counts else {})
        rule = "".join(f", {name} := {literal(value)}" for name, value in options.items())
        return f"FROM epi_suppress({literal(step)}{rule})" if rule else f"FROM {step}"

    def step(self, name: str, sql: str, *reads: Step, shown: str | None = None) -> Step:
        """A query on other steps. One that was asked for before is not run again."""
        with self._lock:
            return self._steps.setdefault((name, sql, reads), Step(name, sql, reads, shown))

    def result(self, step: Step) -> pa.Table:
        """The rows of a step."""
        try:
            return step.result(self._connector)
        except EpiSQLError as error:
            raise EpiSQLError(str(error).replace(f", {TALLY}", "")) from None

    def measured(self, name: str, measure: str, **own: object) -> Step:
        """A measure's call on the inputs, with the arguments that differ from its defaults."""
        values = {name: self.given[name] for name in _SHARED} | {"period": self.matched_on}
        values |= {name: TABLES[name] for name in self.inputs} | own
        arguments = {argument.name: argument for argument in arguments_of(MEASURES[measure])}
        given = [n for n in self.inputs if n in arguments and values[n] == TABLES[n]]
        is_plain = measure == "check"  # It has no use for the rows that `where` drops.
        reads = [self._tables[name, is_plain] for name in given]
        reads.insert(0, self.deaths(_SETS.get(measure, "strata"), is_plain=is_plain))
        first = [
            literal(TABLES[name]) for name in ("deaths", "population") if name in ("deaths", *given)
        ]

        def written(macro: str, first: Sequence[str], values: Mapping[str, Any]) -> str:
            named = [
                f"{name} := {_constant(values[name])}"
                for name, argument in arguments.items()
                if name in values and name not in ("population", "deaths")
                if argument.required or literal(values[name]) != literal(argument.default)
            ]
            return f"FROM {macro}({', '.join([*first, *named])})"

        shown = written(f"epi_{measure}", first, values)
        if not self._reading:
            return self.step(name, shown, *reads)
        values["count"] = self._reading.count or "1"
        if measure != "check":
            return self.step(name, written(f"epi_{measure}", first, values), *reads, shown=shown)
        limits = Step("limit_rows", rows=self.deaths("limits").rows)
        first = [first[0], literal(limits.name), *(f"population := {p}" for p in first[1:])]
        values["count"] = self._reading.count
        return self.step(name, written("_epi_findings", first, values), *reads, limits, shown=shown)

    def deaths(self, cells: str = "strata", *, is_plain: bool = True) -> Step:
        """The deaths that `where` picks. A registry of records is there as one set of cells."""
        return self._tables[cells if self._reading else "deaths", is_plain]

    def count_of_records(self) -> Step | None:
        """The `events` of a registry of records, which needs no measure."""
        if not self._reading:
            return None
        query = "SELECT {} AS events FROM death_rows"
        counted = f"coalesce(sum({TALLY}), 0)::BIGINT" if self._reading.count else "count(*)"
        shown = query.format("count(*)")
        return self.step("all_deaths", query.format(counted), self.deaths(), shown=shown)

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
            self._is_table(argument)
        found = self.result(Step("problems", f"SELECT coalesce({', '.join(problems)})"))
        if problem := found[0][0].as_py():
            raise EpiSQLError(problem)

    def _is_table(self, argument: str) -> bool:
        """A bare word for a standard or a list of causes may name one that is built in."""
        value = self.given[argument]
        if argument in _NAMED and isinstance(value, str) and value.isidentifier():
            return sources.names_a_table(value, argument, self.con)
        return value is not None

    def _values(self) -> dict[str, Any]:
        return {**self.given, "period": self.matched_on}

    def _check_conditions(self) -> None:
        """A misspelt name is told before the long reading, not after."""
        columns = {name: list(table.types) for name, table in self.tables.items()}
        dated = [[*names, "year"] for names in columns.values()]
        unknown = [part for part in self.conditions if not any(map(part.fits, dated))]
        filters.require_used(unknown, columns)
        filter_errors.require_comparable(self.conditions, self.tables)

    def _describe(self) -> None:
        self.tables = {
            name: tables.described(name, table.types, table.rows, self._values(), self.con)
            for name, table in self.inputs.items()
        }
        self.columns = Columns(self.given, self.inputs, self.tables["deaths"], self.con)

    def _read(self, cleanup: contextlib.ExitStack) -> Reading | None:
        """Records are counted, and every other table is held as it is."""
        deaths, reading = self.inputs["deaths"], None
        is_records = not (self.columns.count or self.columns.own_people)
        for table in self.inputs.values():
            if table is not deaths or not is_records:
                table.hold(self.con, cleanup)
        if is_records:
            sets = self.columns.sets(self.filtered)
            unnamed = self._values() | {"period": None}
            usual = tables.described("deaths", deaths.types, None, unnamed, self.con)
            timed = (name for name in sets if name != "limits" or self.conditions)
            periods = dict.fromkeys(timed, {usual.period, self.tables["deaths"].period})
            reading = Reading(
                deaths, sets, periods, usual.of_years | usual.seasons, self.con, cleanup
            )
            deaths.rows = f"({reading.rows('strata', is_matched=False)})"
        return reading

    def _holds_years(self, name: str) -> bool:
        distinct = f"SELECT DISTINCT {identifier(name)} AS _value FROM {self.inputs['deaths'].rows}"
        query = f"SELECT count(_epi_gregorian_year(_epi_year_of(_value))) > 0 FROM ({distinct})"
        return bool(self.con.execute(query).fetchall()[0][0])

    def _narrow(self) -> list[str]:
        """Give each input its part of `where`. Gives any warnings."""
        values, con = self._values(), self.con
        with filter_errors.explained(self.conditions, self.tables, con):
            found, doubts = narrowing.narrowings(self.conditions, self.tables, values, con)
            self.given = {**self.given, **narrowing.settled_match(found, self.tables, values)}
            for name, table in self.inputs.items():
                table.narrowing = found[name].on_labels(self.tables[name], values, con)
                table.where = table.narrowing.plain().clauses
        return doubts

    def _narrowed_tables(self) -> dict[tuple[str, bool], Step]:
        """Each input or set of cells, with and without the rows that `where` drops.

        `where` may name the user's macros and tables, so it is applied on their connection.
        """
        wanted = {(name, plain): name for name in self.inputs for plain in (True, False)}
        if self._reading:
            del wanted["deaths", True], wanted["deaths", False]
            wanted |= {(name, True): "deaths" for name in ("strata", "limits")}
            wanted |= {(name, False): "deaths" for name in ("strata", "causes", "days")}
        found, fetched = {}, {}
        for (name, is_plain), argument in wanted.items():
            table = self.inputs[argument]
            narrowed = table.narrowing.plain() if is_plain else table.narrowing
            query = narrowed.query(str(table.rows))
            if self._reading and name != argument:
                rows = self._reading.rows(name, is_matched=not is_plain)
                query = narrowed.query(f"({rows})", has_uses=not is_plain and name != "days")
            if query not in fetched:
                with filter_errors.explained(self.conditions, self.tables, self.con):
                    fetched[query] = fetch(self.con, query)
            found[name, is_plain] = Step(
                TABLES[argument],
                shown=narrowed.query(table.shown),
                comment=table.preparation,
                rows=fetched[query],
            )
        return found

    def _periods(self) -> list[Any]:
        if not self.period:
            return []
        column, value = self.period, "_value"
        if self.period == "year" and (dates := self.tables["deaths"].period) not in (None, "year"):
            column, value = dates, "_epi_year_of(_value)"
        distinct = f"SELECT DISTINCT {identifier(column)} AS _value FROM death_rows"
        query = f"SELECT DISTINCT {value} FROM ({distinct}) ORDER BY 1"
        return list(
            self.result(Step("periods", query, (self.deaths(),)))[0].drop_null().to_pylist()
        )


def _constant(value: object) -> str:
    """A constant as a person would write it."""
    return text.key(value) if isinstance(value, float) and 0 < value < 1e15 else literal(value)
