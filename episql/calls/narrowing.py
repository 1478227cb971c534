"""What `where` does to each input of a call.

A part filters every input that has its columns, and what it implies filters the others. Events
that it drops for their cause or place still say which years and places their table covers.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from episql.calls import age_filters, census_filters, filters, period_filters
from episql.calls.carrying import Carrier
from episql.calls.filters import Condition
from episql.calls.implications import implied, joined, within
from episql.calls.tables import BASES, EVENTS, Table, is_unmatched, timing_columns
from episql.connection import Connection
from episql.files.names import AGE_NAME

Conditions = tuple[Condition, ...]


@dataclass(frozen=True)
class Narrowing:
    """The conditions on one input.

    A row that fails those in `rows` is dropped. So is one that fails those in `if_any`, unless
    all do: one census may stand for other years. Each of the rest is for one use of the rows that
    stay, as _epi_surveyed lists them.
    """

    rows: Conditions = ()
    if_any: Conditions = ()
    figures: Conditions = ()
    periods: Conditions = ()
    keys: Conditions = ()

    @property
    def conditions(self) -> Conditions:
        """Those that a row must meet to be in the figures."""
        return (*self.rows, *self.if_any, *self.figures)

    def each(self, change: Callable[[Condition], Condition | None]) -> Narrowing:
        """With every condition changed, or left out for None."""
        once = functools.cache(change)
        return Narrowing(
            *(tuple(filter(None, map(once, parts))) for parts in vars(self).values()),
        )

    @property
    def columns(self) -> set[str]:
        """The columns by which the table is cut."""
        return {name for part in self.conditions for name in part.columns}

    def plain(self) -> Narrowing:
        """For a reader that wants only the rows of the figures."""
        return Narrowing((*self.rows, *self.figures), self.if_any)

    def on_labels(self, table: Table, values: Mapping[str, Any], con: Connection) -> Narrowing:
        """With its comparisons of labelled ages as lists of the labels that `table` has."""
        return self.each(lambda part: age_filters.on_labels(part, table, values, con))

    def query(self, relation: str, *, has_uses: bool = False) -> str:
        """The rows of a relation. With `has_uses`, it has an _epi_row_use already."""
        query = f"FROM {relation}"
        if self.figures:
            picks = {"figures": self.figures, "kept": self.figures, "span": ()}
            picks |= {"periods": self.periods, "keys": self.keys}
            fields = ", ".join(
                f"{use}: {f'_epi_row_use.{use} AND ' * has_uses}{_holds(parts)}"
                for use, parts in picks.items()
            )
            uses = f"{{{fields}}} AS _epi_row_use"
            query = f"SELECT {f'* REPLACE ({uses})' if has_uses else f'*, {uses}'} {query}"
        return query + self.clauses

    @property
    def clauses(self) -> str:
        """What follows FROM in a query that drops rows."""
        where = " AND ".join(f"({part.sql})" for part in self.rows)
        holds = _holds(self.if_any)
        qualify = f" QUALIFY {holds} OR NOT bool_or({holds}) OVER ()" if self.if_any else ""
        return (where and f" WHERE {where}") + qualify


def _holds(parts: Conditions) -> str:
    return f"coalesce({joined(list(parts)).sql}, false)" if parts else "true"


def narrowings(
    conditions: Sequence[Condition],
    tables: Mapping[str, Table],
    values: Mapping[str, Any],
    con: Connection,
) -> tuple[dict[str, Narrowing], list[str]]:
    """The narrowing of each input, and the warnings to give. A part that fits none is refused."""
    matched = [t for name, t in tables.items() if "match" in values and name in (*EVENTS, *BASES)]
    carrier = Carrier(conditions, matched, values, con)
    derived = {table.argument: carrier.on_derived_year(table) for table in matched}
    filters.require_used(
        [part for part in conditions if not any(part in found for found in derived.values())],
        {name: list(table.types) for name, table in tables.items() if name != "rules"},
    )
    if "years_apart" in values:
        placed = census_filters.placed(conditions, tables, values)
        doubts = list(census_filters.doubts(conditions, tables, values))
        return {name: Narrowing(parts) for name, parts in placed.items()}, doubts
    found = {
        name: Narrowing(tuple(part for part in conditions if part.fits(table.types)))
        for name, table in tables.items()
    }
    if "rules" in tables:  # An empty cell there stands for every value, and would fail a filter.
        found["rules"] = Narrowing()
    for name, table in carrier.tables.items():
        own = [*found[name].rows, *_implied(conditions, table, values), *derived[name].values()]
        own = [carrier.in_own_era(part, table) for part in own]
        others = [other for other in carrier.tables.values() if other is not table]
        carried = carrier.carried(table)
        if name not in EVENTS:
            found[name] = Narrowing(tuple(own), if_any=tuple(carried))
        elif not others or is_unmatched(values):
            found[name] = Narrowing(tuple(dict.fromkeys([*own, *carried])))
        else:
            found[name] = _by_use(own, carried, table, others)
    if "season" in values and "data" in tables:
        found["data"] = _of_series(found["data"].rows, tables["data"], values)
    if "population" in tables:
        age_filters.require_uncut_population(found["population"].rows, tables, values, con)
    return found, list(dict.fromkeys(carrier.doubts()))


def settled_match(
    narrowed: Mapping[str, Narrowing], tables: Mapping[str, Table], values: Mapping[str, Any]
) -> dict[str, list[str]]:
    """The `match` that `where` stands for, if it picks a base's years for events with none."""
    events = [table for name, table in tables.items() if name in EVENTS]
    if values.get("match", ()) is not None or not events or any(t.period for t in events):
        return {}
    bases = [name for name in ("population", "births") if name in tables and tables[name].period]
    is_picked = bases and all(tables[name].dated & narrowed[name].columns for name in bases)
    return {"match": ["year"]} if is_picked else {}


def _implied(
    conditions: Sequence[Condition], table: Table, values: Mapping[str, Any]
) -> list[Condition]:
    """What the parts that do not fit a table say of its own columns."""
    foreign = [part for part in conditions if not part.fits(table.types)]
    columns = frozenset(name for name in table.types if not AGE_NAME.fullmatch(name))
    found = [part for whole in foreign if (part := within(whole, columns))]
    if table.argument == "population":
        found += age_filters.carried(conditions, table, values)
    return found


def _of_series(own: Conditions, table: Table, values: Mapping[str, Any]) -> Narrowing:
    """Only a filter on time narrows the span, so a rare cause keeps its periods with no events."""
    times = table.dated | table.seasons | timing_columns(values)
    picks = tuple(part for part in own if not part.fits(times))
    return Narrowing(tuple(part for part in own if part not in picks), figures=picks, keys=picks)


def _by_use(
    own: list[Condition], carried: list[Condition], table: Table, others: list[Table]
) -> Narrowing:
    """Only a filter on the period narrows the span. Those that a base shares narrow its cover."""

    def known_to(arguments: Iterable[str]) -> Conditions:
        columns = (frozenset(other.types) for other in others if other.argument in arguments)
        found = (within(part, names) for names in columns for part in picks)
        return tuple(dict.fromkeys(filter(None, found)))

    def on_years(part: Condition) -> Condition | None:
        return part if period_filters.picks_years(part, table) else None

    picks = [part for part in own if not part.fits(table.dated)]
    timed = [part for part in own if part not in picks] + carried
    timed += [part for whole in picks if (part := implied(whole, on_years)[0])]
    timed, keys = list(dict.fromkeys(timed)), known_to(BASES)
    if not table.period:
        return Narrowing((*timed, *keys), figures=tuple(part for part in picks if part not in keys))
    periods = known_to(["population", "births"])
    return Narrowing(tuple(timed), figures=tuple(picks), periods=periods, keys=keys)
