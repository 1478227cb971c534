"""What is known of an input before it is read: its columns, and which of them holds its period."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from episql.connection import Connection
from episql.quoting import literal

#: The inputs that hold events, and those that events are set against. Births can be either.
EVENTS = ("events", "deaths", "cases", "births", "fetal_deaths")
BASES = ("population", "births", "reference")

MACROS = (
    *("_epi_period_names", "_epi_year_key", "_epi_period_rank"),
    *("_epi_is_year_name", "_epi_is_season_name"),
)


@dataclass(frozen=True)
class Table:
    """An input, with the DuckDB type of each column by its name in lower case.

    `sql` reads it, and is None if that cannot be done twice. `period` is the column on which it is
    matched with the others. `dated` lists that and any other that is named as the time of its
    rows, `of_years` those named as years, and `seasons` those named as months, weeks or quarters.
    """

    argument: str
    types: Mapping[str, str]
    sql: str | None = None
    period: str | None = None
    dated: frozenset[str] = frozenset()
    of_years: frozenset[str] = frozenset()
    seasons: frozenset[str] = frozenset()

    def holds_numbers(self, column: str) -> bool:
        """Whether a column is of a numeric type."""
        return bool(re.match(r"U?[A-Z]*INT(EGER)?$|FLOAT|DOUBLE|DECIMAL", self.types[column]))

    def holds_text(self, column: str) -> bool:
        """Whether it is of text, or may be."""
        return bool(re.match(r"VARCHAR$|ENUM|UNKNOWN", self.types[column]))

    def holds_dates(self, column: str) -> bool:
        """Whether it is of dates, with or without a time of day."""
        return bool(re.match(r"DATE$|TIMESTAMP", self.types[column]))


def described(
    argument: str,
    types: Mapping[str, str],
    sql: str | None,
    values: Mapping[str, Any],
    con: Connection,
) -> Table:
    """An input of a call with these `values`. The macros say which column is its period."""
    types = {name.lower(): kind for name, kind in types.items()}
    if argument not in (*EVENTS, *BASES, "data", "episodes"):
        return Table(argument, types, sql)
    keys = [name for key in ("by", "compare", "adjust") for name in listed(values.get(key))]
    given = values["period"] if reads_period(values) else None
    named, of_births = literal(given), literal(argument == "births")
    ((periods, dated, of_years, seasons),) = con.execute(f"""
        SELECT
            _epi_period_names(_all, {named}, _epi_year_key({literal(keys)}, {named}), {of_births}),
            list_filter(_all, lambda _name: _epi_period_rank(_name, NULL, NULL, {of_births}) > 0),
            list_filter(_all, lambda _name: _epi_is_year_name(_name)),
            list_filter(_all, lambda _name: _epi_is_season_name(_name))
        FROM (SELECT {literal(list(types))}::VARCHAR[] AS _all)
    """).fetchall()
    period = periods[0] if periods else None
    if period and period == str(given).lower() != "year":
        # The name `year` then stands for the year of that column, as it does in `by`.
        types.pop("year", None)
        dated = []
    dated = frozenset([*dated, *periods[:1]])
    return Table(argument, types, sql, period, dated, frozenset(of_years), frozenset(seasons))


def listed(value: str | Iterable[str] | None) -> list[str]:
    """No name, one or several, as a list."""
    return [] if value is None else [value] if isinstance(value, str) else list(map(str, value))


def timing_columns(values: Mapping[str, Any]) -> set[str]:
    """The columns, in lower case, that say when the rows of a series of counts happened."""
    arguments = ["date"] if values["date"] else ["year", "season"]
    return {name.lower() for argument in arguments for name in listed(values[argument])}


def reads_period(values: Mapping[str, Any]) -> bool:
    """Whether a call finds the period of its events: to match tables on, or for its result."""
    return "match" in values or keeps_years(values)


def keeps_years(values: Mapping[str, Any]) -> bool:
    """Whether a call's result stands for its events in later ones, and so keeps their years."""
    return "rules" in values


def is_unmatched(values: Mapping[str, Any]) -> bool:
    """Whether a call adds everything up as it stands, or has no tables to match."""
    return "match" not in values or (values["match"] is not None and not listed(values["match"]))
