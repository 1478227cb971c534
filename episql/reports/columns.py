"""Which column of the deaths plays which part in a report. Only names and types are looked at."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from episql.calls.tables import Table, listed
from episql.connection import Connection, load
from episql.errors import EpiSQLError
from episql.quoting import literal
from episql.remote.plans import sought
from episql.reports.inputs import Input
from episql.seed_files import column_names


class Columns:
    """Each is in the table's own letter case, or None if it has no such column."""

    def __init__(
        self, given: Mapping[str, Any], inputs: Mapping[str, Input], table: Table, con: Connection
    ) -> None:
        self.given, self.deaths, self.table = given, inputs["deaths"], table
        self.population = inputs.get("population")
        self.period = self._period()
        keys = (
            name if name == self.period else self.required("by", name)
            for name in listed(given["by"])
        )
        self.by = list(dict.fromkeys(keys))
        self.count = self._count()
        self.own_people = None if self.population else self._optional("denominator", "population")
        self.age, self.cause = (self._optional(name, name) for name in ("age", "cause"))
        self._optional("sex", "sex")
        self.sex = self.deaths.column(next(iter(self._sought("sex")), None))
        load(con, ["_epi_is_part_name"])
        query = (
            f"SELECT list_filter({literal(list(table.types))}, lambda _n: _epi_is_part_name(_n))"
        )
        #: The dates, months, weeks and quarters, in lower case.
        self.parts: list[str] = con.execute(query).fetchall()[0][0]
        timing = filter(None, (table.period, *self.parts))
        labels = table.of_years | table.seasons
        dates = (name for name in timing if name not in labels and not table.holds_numbers(name))
        self.date = self.required("date", given["date"] or "") if given["date"] else None
        self.date = self.date or self.deaths.column(next(dates, None))

    def sets(self, filtered: set[str]) -> dict[str, set[str]]:
        """The columns by which records are counted, for each set that `reading` describes."""

        def lowered(*names: str | None) -> set[str]:
            return {name.lower() for name in names if name}

        always = filtered | lowered(*listed(self.given["match"]))
        shared = lowered(*self.population.types) if self.population else set()
        named = None if self.given["period"] == "year" else self.period
        return {
            "strata": always | shared | lowered(*self.by, self.age, self.sex, named),
            "causes": always | lowered(self.cause, self.sex),
            "limits": filtered | lowered(*self._sought("cause"), self.sex, self.age),
            "days": always | lowered(*self.parts, self.date),
        }

    def required(self, argument: str, name: str) -> str:
        """The column that an argument names."""
        if column := self.deaths.column(name):
            return column
        raise EpiSQLError(
            f"{argument} names the column {name!r}, which deaths does not have. "
            f"Its columns are: {', '.join(self.deaths.types)}."
        )

    def _optional(self, argument: str, usual: str) -> str | None:
        name = self.given[argument]
        return self.deaths.column(name) if name in (None, usual) else self.required(argument, name)

    def _sought(self, argument: str) -> set[str]:
        return sought(self.given[argument], argument, list(self.table.types))

    def _count(self) -> str | None:
        if (named := self.given["count"]) is not None:
            return None if str(named) == "1" else self.required("count", named)
        usual = set(column_names("event_count")) - {name.lower() for name in self.by}
        return next((name for name in self.deaths.types if name.lower() in usual), None)

    def _period(self) -> str | None:
        """The column that a trend runs over. A date gives the deaths a `year`."""
        deaths, named = self.table, self.given["period"]
        if named not in (None, "year"):
            self.required("period", named)
        name = deaths.period if named == "year" else named and named.lower()
        if not name:
            return None
        is_date = name == deaths.period and name not in deaths.of_years
        is_date = is_date and (named == "year" or not deaths.holds_numbers(name))
        return "year" if is_date else self.deaths.column(name)
