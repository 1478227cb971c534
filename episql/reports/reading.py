"""The one reading of a registry of records: its counts by the few sets of columns that are used.

    strata   the groups, sexes, ages and years, and whatever else the population has
    causes   the causes by sex and year
    limits   the causes by sex and age, for the check of those that are impossible
    days     the dates, which show whether years are whole and give the months

Each set becomes a table with the registry's own columns, those that it lacks being NULL. Beside
its rows stand those of `strata` and `days`, marked as _epi_surveyed describes, so that a measure
has the doubts that it would have of the records.
"""

from __future__ import annotations

import contextlib
import dataclasses
import inspect
import uuid
from collections.abc import Iterable, Mapping, Set
from typing import Any

import duckdb

from episql.calls.narrowing import Narrowing
from episql.calls.tables import Table
from episql.connection import Connection, load
from episql.measures.rates import standardized_rate
from episql.quoting import identifier, literal
from episql.remote import aggregates, remote, requests
from episql.remote.column_types import NUMERIC, Field, Sort
from episql.remote.errors import reported
from episql.remote.tallies import ROWS, Key, Tally
from episql.reports.inputs import Input, held

#: The column of counts, which _epi_tally_name knows.
TALLY = "epi_tally"


class Reading:
    """The sets of a registry, each by the columns that are `wanted` for it and its `periods`.

    All are named in lower case. The columns in `labels` hold years or seasons, and never dates.
    """

    def __init__(
        self,
        deaths: Input,
        wanted: Mapping[str, Set[str]],
        periods: Mapping[str, Set[str | None]],
        labels: Set[str],
        con: Connection,
        cleanup: contextlib.ExitStack,
    ) -> None:
        self.con, self.cleanup = con, cleanup
        self.table = deaths.remote or _as_remote(deaths.sql, con, cleanup)
        self.fields = self.table.typed([])

        def key(field: Field, name: str) -> Key | None:
            column = field.name.lower()
            if column in wanted["causes" if name == "days" else name] & wanted[name]:
                return Key(field)
            if column not in wanted[name] and column not in periods.get(name, ()):
                return None
            is_date = field.sort not in NUMERIC and column not in labels
            return Key(field, ("day" if name == "days" else "year") if is_date else None)

        sets = {name: {k for f in self.fields if (k := key(f, name))} for name in wanted}
        self.tally = Tally(self.table, sets)
        with reported(self.table.source.table) if deaths.remote else contextlib.nullcontext():
            self.answer = held(self.tally.fetched(), con, cleanup)
        #: Beside a count, a value such as 'All' would be taken for a total. Records have none.
        self.count = None if aggregates.has_total_words(self.answer, con) else TALLY

    def rows(self, name: str, *, is_matched: bool) -> str:
        """A set as a query. One for a measure that matches tables has the marked rows too."""
        if not is_matched or name == "days":
            return self._part(name, None)
        has_days = self.tally.sets["days"] - self.tally.sets["strata"]
        parts = {"strata": ["keys"], "days": []}
        parts.setdefault(name, []).append("figures")
        parts["days" if has_days else "strata"] += ["span", "periods"]
        return " UNION ALL ".join(f"({self._part(n, uses)})" for n, uses in parts.items() if uses)

    def _part(self, name: str, uses: Iterable[str] | None) -> str:
        values, rows = self.tally.cells(name, self.answer)
        picked = [f"{values.get(f, 'NULL')} AS {identifier(f.name)}" for f in self.fields]
        picked += [f"{ROWS}::BIGINT AS {TALLY}"] * bool(self.count)
        if uses is not None:
            picked.append(aggregates.row_use(dict.fromkeys(uses, "true")))
        return (
            f"SELECT {', '.join(picked)} {rows if self.count else aggregates.repeated(rows, ROWS)}"
        )

    def doubts(self, given: Mapping[str, Any], inputs: Mapping[str, Table]) -> list[str]:
        """Those of a standardized rate about the other columns, which may hold counts or years."""
        arguments = inspect.signature(standardized_rate).parameters
        values = {name: given.get(name, own.default) for name, own in arguments.items()}
        tables = {name: table for name, table in inputs.items() if name == "population"}
        tables["events"] = dataclasses.replace(inputs["deaths"], argument="events")
        request = self.table.request(
            standardized_rate, values, tables, "events", Narrowing(), self.con
        )
        likely = request.glance.likely_counts() if request.glance else frozenset()
        named = request.plan.like_counts if given["count"] is None else frozenset()
        names = [f.name for f in self.fields if f in likely or _is_among(f, named)]
        load(self.con, ["_epi_uncounted_doubt"])
        query = f"SELECT _epi_uncounted_doubt({literal(names or None)}::VARCHAR[], false)"
        notes = [self.con.execute(query).fetchall()[0][0], *request.notes(self.con, self.cleanup)]
        return [f"{note[0].upper()}{note[1:]}." for note in notes if note]


def _is_among(field: Field, names: Set[str]) -> bool:
    return field.name.lower() in names and field.sort in (*NUMERIC, Sort.UNKNOWN)


def _as_remote(sql: str, con: Connection, cleanup: contextlib.ExitStack) -> requests.Opened:
    """A local table is asked in the same way as one in a warehouse."""
    view = f"_epi_registry_{uuid.uuid4().hex}"
    con.execute(f"CREATE TEMPORARY VIEW {view} AS FROM {sql}")

    def drop() -> None:
        with contextlib.suppress(duckdb.Error):
            con.execute(f"DROP VIEW IF EXISTS {view}")

    cleanup.callback(drop)
    return requests.opened(remote(con, view))
