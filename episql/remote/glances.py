"""What a remote table's other columns hold, where a doubt needs to know: counts, or years.

Each question is first put to a thousand rows, and is answered in sums. Only a column that seems
to hold years is then counted in the whole table.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import sqlglot
from sqlglot import exp

from episql.calls import sources
from episql.calls.arguments import Kind
from episql.calls.filters import Condition
from episql.calls.tables import BASES, EVENTS, Table, keeps_years
from episql.connection import Connection, load
from episql.quoting import literal
from episql.remote import columns, conditions, drivers, queries
from episql.remote.drivers import NUMERIC, Field, Sort
from episql.remote.errors import reported
from episql.remote.plans import Call, Plan
from episql.remote.tables import Remote

_MACROS = (
    *("_epi_column_kind", "_epi_may_be_time", "_epi_has_time_word", "_epi_counts_years"),
    *("_epi_modern_years", "_epi_unnamed_years_doubts"),
)
_ROWS = 1000
#: A table of counts is narrow.
_MOST_COLUMNS = 30
_COUNT_ARGUMENTS = {"births": "birth_count", "cases": "case_count", "fetal_deaths": "fetal_count"}
_DIGITS = [str(digit) for digit in range(10)]


@dataclass(frozen=True)
class Glance:
    """The questions about one table.

    `kinds` has the _epi_column_kind of each column, if the table is read as records. `times` has
    the columns that may be its period, each with whether it is named as a time.
    """

    source: Remote
    argument: str
    fields: Sequence[Field]
    parts: Sequence[Condition]
    is_sized: bool
    kinds: Mapping[Field, str]
    times: Mapping[Field, bool]
    takes_match: bool

    def likely_counts(self) -> frozenset[Field]:
        """The columns that _epi_likely_counts would take for counts by their figures."""
        keys = {
            field: [
                other
                for other, kind in self.kinds.items()
                if kind != "figure"
                and (not self._may_count(other) or self._is_before(other, field))
            ]
            for field in filter(self._may_count, self.kinds)
        }
        keys = {field: found for field, found in keys.items() if found}
        if not keys:
            return frozenset()
        sums = self._sums(keys)
        return frozenset(field for field in keys if _is_keyed(field, keys[field], sums))

    def notes(self, con: Connection, cleanup: contextlib.ExitStack) -> list[str]:
        """Those of _epi_unnamed_years_doubts."""
        if not self.times:
            return []
        ((spans,),) = con.execute("SELECT _epi_modern_years()").fetchall()
        years = {
            field: _year(field, is_named, spans, self.source.dialect)
            for field, is_named in self.times.items()
        }
        shares = ", ".join(
            f"avg(CASE WHEN c{n} <> '0' THEN 1e0 WHEN c{n} = '0' THEN 0e0 END) AS s{n}"
            for n in range(len(years))
        )
        (found,) = self._answer(f"SELECT {shares} FROM records", self._first(list(years.values())))
        notes = []
        for field, share in zip(years, found.values(), strict=True):
            if float(share or 0) >= 0.5:
                held = sources.relation(
                    self._held(field, years[field]), self.argument, con, cleanup
                )
                notes += con.execute(f"""
                    WITH _epi_held AS (FROM {held.sql})
                    SELECT note
                    FROM _epi_unnamed_years_doubts(
                        '_epi_held', {literal(self.argument)}, [], {literal(self.is_sized)},
                        {literal(self.takes_match)}
                    )
                """).fetchall()
        return [note for (note,) in notes]

    def _held(self, field: Field, year: exp.Expr) -> pa.Table:
        tests = [conditions.translated(p, self.fields, self.source.dialect) for p in self.parts]
        counted = "SELECT c0, count(*) AS n FROM records WHERE c0 IS NOT NULL GROUP BY c0"
        rows = self._answer(counted, self._records([year]).where(*tests))
        schema = pa.schema({"name": pa.string(), "year": pa.int32(), "n_rows": pa.int64()})
        held = [{"name": field.name, "year": int(r["c0"]), "n_rows": int(r["n"])} for r in rows]
        return pa.Table.from_pylist(held, schema)

    def _may_count(self, field: Field) -> bool:
        # SQLite's columns have no types, and it reads any text as a number.
        is_numeric = field.sort in NUMERIC or self.source.dialect == "sqlite"
        return self.kinds[field] in ("unknown", "named") and is_numeric

    def _is_before(self, one: Field, other: Field) -> bool:
        return self.fields.index(one) < self.fields.index(other)

    def _sums(self, keys: Mapping[Field, Sequence[Field]]) -> Callable[[str, Field], float]:
        """For each column, how often its values repeat; for a candidate, how often its keys do."""
        fields = list(dict.fromkeys([*keys, *itertools.chain(*keys.values())]))
        place = {field: n for n, field in enumerate(fields)}
        windows = [f"count(*) OVER (PARTITION BY c{n}) AS v{n}" for n in place.values()]
        sums = [
            f"count(*) AS n_rows{n}, sum(v{n} - 1) AS alike{n}, sum(1e0 / v{n}) AS n_values{n}"
            for n in place.values()
        ]
        for field, others in keys.items():
            n, combination = place[field], ", ".join(f"c{place[other]}" for other in others)
            windows.append(f"CAST(c{n} AS DOUBLE) AS f{n}")
            windows.append(f"count(*) OVER (PARTITION BY {combination}) AS k{n}")
            sums += [
                f"max(k{n}) AS most_rows{n}",
                f"CASE WHEN min(f{n}) >= 0 AND max(f{n}) > 1 THEN 1 ELSE 0 END AS are_amounts{n}",
                f"CASE WHEN max(f{n}) + 1 = min(f{n}) + count(*) THEN 1 ELSE 0 END AS is_run{n}",
            ]
        values = [columns.exact(field, self.source.dialect) for field in fields]
        query = f"SELECT {', '.join(sums)} FROM (SELECT {', '.join(windows)} FROM records) AS alike"
        (row,) = self._answer(query, self._first(values))
        return lambda name, field: float(row[f"{name}{place[field]}"] or 0)

    def _records(self, values: Sequence[exp.Expr]) -> exp.Select:
        picked = [exp.alias_(value.copy(), f"c{n}") for n, value in enumerate(values)]
        return exp.select(*picked).from_(queries.table_of(self.source))

    def _first(self, values: Sequence[exp.Expr]) -> exp.Select:
        return self._records(values).limit(_ROWS)

    def _answer(self, query: str, records: exp.Select) -> list[dict[str, Any]]:
        """The rows of a query of ours on `records`, the only part that has the user's names."""
        parsed = sqlglot.parse_one(query, dialect="duckdb")
        next(parsed.find_all(exp.Table)).replace(records.subquery("records"))
        text = queries.written(parsed, self.source.dialect)
        with reported(self.source.table):
            return list(drivers.fetch(self.source.con, text, self.source.dialect).to_pylist())


def planned(
    source: Remote,
    fields: Sequence[Field],
    plan: Plan,
    call: Call,
    tables: Mapping[str, Table],
    argument: str,
    parts: Sequence[Condition],
    con: Connection,
) -> Glance:
    """The questions that a call has of a table, whose rows must meet `parts`. None is asked yet."""
    load(con, _MACROS)
    used = sorted(call.named(Kind.COLUMN, Kind.COLUMNS, Kind.AMOUNT, skipping=["match"]))
    described = con.execute(f"""
        SELECT
            _epi_column_kind(_name, {literal(used)}::VARCHAR[]), _epi_may_be_time(_name),
            _epi_has_time_word(_name)
        FROM (SELECT unnest({literal([field.name for field in fields])}::VARCHAR[]) AS _name)
    """).fetchall()
    readable = {
        field: found
        for field, found in zip(fields, described, strict=True)
        if field.sort is not Sort.OTHER and not plan.whole and call.measure != "check"
    }
    kinds = {field: kind for field, (kind, _, _) in readable.items()}
    is_in_doubt = (
        argument != "population"
        and call.values.get(_COUNT_ARGUMENTS.get(argument, "count")) is None
        and not plan.size
        and "id" not in kinds.values()
        and len(fields) <= _MOST_COLUMNS
    )
    taken = {*used, *_partner_columns(tables, argument)}
    times = {
        field: is_named
        for field, (_, may_be_time, is_named) in readable.items()
        if may_be_time and field.name.lower() not in taken and field.sort is not Sort.BOOLEAN
    }
    is_undated = bool(times) and _lacks_years(call, tables, argument, con)
    return Glance(
        source,
        argument,
        fields,
        parts,
        plan.size is not None,
        kinds if is_in_doubt else {},
        times if is_undated else {},
        "match" in call.values,
    )


def _partner_columns(tables: Mapping[str, Table], argument: str) -> Mapping[str, str]:
    """Those of the table that one is set against."""
    first = next((name for name in EVENTS if name in tables), "")
    wanted = BASES if argument in (first, "cases") else (first,)
    return next((tables[n].types for n in wanted if n in tables and n != argument), {})


def _lacks_years(call: Call, tables: Mapping[str, Table], argument: str, con: Connection) -> bool:
    if keeps_years(call.values):
        return not tables[argument].period
    has_base = "population" in tables or {"deaths", "births"} <= set(tables)
    if "match" not in call.values or "episodes" in tables or tables[argument].period:
        return False
    options = ", ".join(literal(call.values[name]) for name in ("years", "match", "denominator"))
    is_wanted = con.execute(f"SELECT _epi_counts_years({options})").fetchall() == [(True,)]
    return is_wanted and (has_base or argument == "reference")


def _is_keyed(field: Field, keys: Sequence[Field], sums: Callable[[str, Field], float]) -> bool:
    """Whether its keys have a row for each combination, by design and not by chance."""
    n_rows = sums("n_rows", field)
    if n_rows < 3 or sums("most_rows", field) > 1 or not sums("are_amounts", field):
        return False
    if not sums("alike", field) and (sums("is_run", field) or n_rows == _ROWS):
        return False  # The numbers of rows.
    pairs = n_rows * (n_rows - 1)
    repeats = math.prod(sums("alike", key) / pairs for key in keys) * pairs / 2
    n_cells = math.prod(round(sums("n_values", key)) for key in keys)
    return repeats >= 6 or (n_cells == n_rows and all(sums("alike", key) for key in keys))


def _year(field: Field, is_named: bool, spans: Sequence[Sequence[int]], dialect: str) -> exp.Expr:
    """_epi_year_held, as text. A value that is no year stays in the warehouse."""
    text = exp.cast(queries.period_of(field, by_day=False, dialect=dialect), "TEXT")

    def piece(start: int, length: int = 1) -> exp.Expr:
        return exp.Substring(this=text.copy(), start=exp.convert(start), length=exp.convert(length))

    is_year = exp.and_(
        exp.or_(*(piece(1, 4).between(str(first), str(last)) for first, last in spans)),
        *(piece(place).isin(*_DIGITS) for place in range(1, 5)),
    )
    if not is_named and field.sort not in (Sort.DATE, Sort.INSTANT):
        is_year = is_year.and_(piece(5).isin("", ".", "-", "/", "W", "M", "Q"))
    is_given = exp.not_(columns.plain(field).is_(exp.null()))
    return exp.case().when(is_year, piece(1, 4)).when(is_given, exp.Literal.string("0"))
