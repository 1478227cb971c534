"""Carrying the parts of `where` that are about one table's period over to the other tables."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from episql.calls import period_filters
from episql.calls.filters import Condition, renamed
from episql.calls.implications import implied, joined, within
from episql.calls.period_filters import Years
from episql.calls.tables import EVENTS, Table, is_unmatched, listed
from episql.connection import Connection
from episql.files.names import BIRTH_NAME, TIME_NAME
from episql.seed_files import column_names

#: Days that add up to a year, give or take this share of one, may be set against a year's people.
_SLACK = 0.02


class Carrier:
    """The parts of one call's `where`, and the tables that the call matches."""

    def __init__(
        self,
        conditions: Sequence[Condition],
        tables: Iterable[Table],
        values: Mapping[str, Any],
        con: Connection,
    ) -> None:
        self.conditions, self.values, self.con = conditions, values, con
        self.used = frozenset(name for part in conditions for name in part.columns)
        self.tables = {table.argument: self._with_any_time(table) for table in tables}
        self._years: dict[Condition, Years | None] = {}

    def on_derived_year(self, table: Table) -> dict[Condition, Condition]:
        """The parts that fit no input until a period gives this one a `year`, as they then read."""

        def rewrite(part: Condition) -> Condition | None:
            if part.fits(table.types):
                return part
            return self._on_period(part, table) if part.columns == {"year"} else None

        homeless = [
            part
            for part in self.conditions
            if "year" in part.columns and not any(part.fits(t.types) for t in self.tables.values())
        ]
        found = {part: implied(part, rewrite) for part in homeless if table.period}
        return {part: read for part, (read, is_exact) in found.items() if read and is_exact}

    def carried(self, table: Table) -> list[Condition]:
        """What the parts on other tables' periods say of this table's."""
        parts = self._foreign(table)
        if parts and self._own_years(table):
            return []
        return [found for part in parts if (found := self._on_period(part, table))]

    def doubts(self) -> Iterator[str]:
        """Warnings of parts that cannot be carried, or not in full."""
        for table in self.tables.values():
            for part in self._foreign(table):
                years = self._kept(part)
                if not years and not self._own_years(table):
                    yield (
                        f"where has the part {part.sql}, whose years cannot be told, so "
                        f"{table.argument} is not filtered by it. Write it on year: year = 2020."
                    )
                elif years and self._cuts_a_year(years, part, table):
                    yield (
                        f"where has the part {part.sql}, which keeps only some days of a year, but "
                        f"{table.argument} is of whole years. Cut at whole years, or give years."
                    )
            yield from self._other_times(table)
            yield from self._unreached(table)
        yield from self._seasons()

    def in_own_era(self, part: Condition, table: Table) -> Condition:
        """A part on the year, for a table that may write its years in the other era."""
        if part.columns != {table.period} or table.period not in table.of_years:
            return part
        return period_filters.in_own_era(part, table, self.con) if len(self.tables) > 1 else part

    def _seasons(self) -> Iterator[str]:
        people = self.tables.get("population")
        if not people or is_unmatched(self.values) or self.values["years"] is not None:
            return
        keys = {name.lower() for name in listed(self.values.get("by"))}
        finer = self.used - set(people.types) - keys
        for part in list(self._cutting_alone(finer)) or self._cutting_together(finer):
            yield (
                f"where has the part {part.sql}, which keeps only some of a year, but "
                "population is of whole years. Give years, or years=1 if that is meant."
            )

    def _cutting_alone(self, columns: frozenset[str]) -> Iterator[Condition]:
        """The parts that drop some months, weeks or quarters of every year."""
        for name in sorted(columns):
            part = self._all_on(name)
            source = next((table for table in self.tables.values() if name in table.seasons), None)
            if part and source and period_filters.cuts_seasons(part, source, self.con):
                yield part

    def _cutting_together(self, columns: frozenset[str]) -> Iterator[Condition]:
        """Those that drop some of one year's. A year that is cut at an end gets a note."""
        for table in self.tables.values():
            times = table.dated | table.seasons
            for part in filter(None, (within(whole, times) for whole in self.conditions)):
                is_joint = len(part.columns) > 1 and part.columns & (columns - table.of_years)
                if is_joint and period_filters.drops_days_between(part, table, self.con):
                    yield part

    def _foreign(self, table: Table) -> list[Condition]:
        """For each column of periods that a table lacks, all that `where` says of that column."""
        columns = [
            name
            for name in sorted(self.used - set(table.types))
            if name == "year" or (self._source(name) and not is_unmatched(self.values))
        ]
        if not table.period or not columns:
            return []
        return [part for name in columns if (part := self._all_on(name))]

    def _own_years(self, table: Table) -> Years | None:
        """The years to which `where` holds a table by its own columns. Nothing is then carried.

        So a fiscal year of events may be set against a calendar year of people.
        """
        own = (self._kept(part) for name in sorted(table.dated) if (part := self._all_on(name)))
        return next((years for years in own if years and years.is_bounded), None)

    def _all_on(self, column: str) -> Condition | None:
        parts = [part for whole in self.conditions if (part := within(whole, frozenset([column])))]
        return joined(parts) if parts else None

    def _on_period(self, part: Condition, table: Table) -> Condition | None:
        assert table.period
        if self._is_by_day(part, table):
            return renamed(part, table.period)
        years = self._kept(part)
        return period_filters.on_period(years, part, table) if years else None

    def _is_by_day(self, part: Condition, table: Table) -> bool:
        """Whether a part on dates is carried to dates of events, such as births, as it stands."""
        (column,) = part.columns
        source = self._source(column)
        return bool(
            source
            and table.period
            and table.argument in EVENTS
            and source.holds_dates(column)
            and table.holds_dates(table.period)
        )

    def _cuts_a_year(self, years: Years, part: Condition, table: Table) -> bool:
        own = self._own_years(table)
        shares = years.shares
        if own and not years.is_bounded:
            shares = {year: share for year, share in shares.items() if year in own.shares}
        return (
            table.argument in ("population", "births")
            and any(year in shares for year in years.partial)
            and not self._is_by_day(part, table)
            and self.values["years"] is None
            and abs(sum(shares.values()) - (sum(own.shares.values()) if own else 1)) > _SLACK
        )

    def _kept(self, part: Condition) -> Years | None:
        if part not in self._years:
            (column,) = part.columns
            self._years[part] = period_filters.years_kept(part, self._source(column), self.con)
        return self._years[part]

    def _source(self, column: str) -> Table | None:
        return next((table for table in self.tables.values() if column in table.dated), None)

    def _times(self, table: Table) -> set[str]:
        """The columns in `where` that may hold a time of the events, by their type or name."""
        return {
            name
            for name in self.used & set(table.types)
            if table.argument in EVENTS
            and (table.argument == "births" or not BIRTH_NAME.search(name))
            and (table.holds_dates(name) or TIME_NAME.fullmatch(name))
        }

    def _with_any_time(self, table: Table) -> Table:
        """Events with no period by name are dated by the date or year that they are picked by."""
        times = set() if table.period else self._times(table)
        of_years = {name for name in times if re.search("year|yr", name)}
        return dataclasses.replace(
            table, dated=table.dated | times, of_years=table.of_years | of_years
        )

    def _other_times(self, table: Table) -> Iterator[str]:
        """A last date, such as one for late registrations, leaves the span as it is."""
        is_settled = is_unmatched(self.values) or self.values["period"] or len(self.tables) < 2
        if is_settled or self.used & (table.dated | {"year"}):
            return
        for part in filter(None, map(self._all_on, sorted(self._times(table)))):
            years = period_filters.years_kept(part, table, self.con)
            if years and years.calendar[0] not in years.shares:
                yield (
                    f"where has the part {part.sql}, but the period of {table.argument} is "
                    f"{table.period!r}, so the events that it picks are set against all the years. "
                    f"Give period={min(part.columns)!r}, or {table.period!r} if that is meant."
                )

    def _unreached(self, table: Table) -> Iterator[str]:
        """Events with no period may be of the years that are picked, unless they seem dated."""
        if table.argument not in EVENTS or table.dated or is_unmatched(self.values):
            return
        times = [
            name
            for name in table.types
            if (table.holds_dates(name) or name in column_names("time"))
            and not BIRTH_NAME.search(name)
            and not any(name in other.types for other in self.tables.values() if other is not table)
        ]
        picked = (name for other in self.tables.values() for name in sorted(other.dated))
        part = next(filter(None, map(self._all_on, picked)), None)
        if times and part:
            yield (
                f"where has the part {part.sql}, but {table.argument} has no period, so it is not "
                f"filtered by it. Give period={times[0]!r}, or match=[] if that is meant."
            )
