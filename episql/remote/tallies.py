"""A table of records counted by several sets of columns, in one scan."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass

import pyarrow as pa
from sqlglot import exp

from episql.quoting import identifier
from episql.remote import columns, dates, drivers, queries
from episql.remote.column_types import Field, Form, Sort
from episql.remote.requests import Opened

ROWS = queries.ROWS
_SET = "_epi_set"
#: These scan the table once for each set.
_WITHOUT_GROUPING_SETS = ("sqlite", "mysql")


@dataclass(frozen=True)
class Key:
    """A column as it is, or only the `part` of a date: its 'year' or its 'day'."""

    field: Field
    part: str | None = None


class Tally:
    """The query for some named sets of keys, and the way to read its answer."""

    def __init__(self, table: Opened, sets: Mapping[str, Set[Key]]) -> None:
        self.source, self.sets = table.source, sets
        self.changed = columns.coarsened(table.source, table.fields)
        used = {key for keys in sets.values() for key in keys}
        ordered = sorted(used, key=lambda key: (table.fields.index(key.field), key.part or ""))
        self.names = {key: f"_epi_key_{place}" for place, key in enumerate(ordered)}

    def fetched(self) -> pa.Table:
        """The answer."""
        return drivers.fetch(self.source.con, self.query(), self.source.dialect)

    def query(self) -> str:
        """One SELECT. Its `_epi_set` has a bit for each key that a row is added up over."""
        names = {key: exp.column(name, quoted=True) for key, name in self.names.items()}
        values = [
            exp.alias_(self._value(key), name, quoted=True) for key, name in self.names.items()
        ]
        records = exp.select(*values or [exp.alias_(exp.convert(1), "_epi_one", quoted=True)])
        records = records.from_(queries.table_of(self.source))

        def counted(picked: Iterable[exp.Expr], mark: exp.Expr) -> exp.Select:
            counts = exp.alias_(exp.Count(this=exp.Star()), ROWS, quoted=True)
            selected = exp.select(*picked, exp.alias_(mark, _SET, quoted=True), counts)
            return selected.from_(records.subquery("records"))

        distinct = {self._mark(keys): keys for keys in self.sets.values()}
        query: exp.Query
        if len(distinct) == 1 or self.source.dialect in _WITHOUT_GROUPING_SETS:
            query, *others = (
                counted(
                    (n if k in keys else exp.alias_(exp.null(), n.this) for k, n in names.items()),
                    exp.convert(mark),
                ).group_by(*(name for key, name in names.items() if key in keys))
                for mark, keys in distinct.items()
            )
            for other in others:
                query = query.union(other, distinct=False)
        else:
            mark: exp.Expr = exp.convert(0)
            for place, name in enumerate(names.values()):
                mark = mark + exp.Anonymous(this="GROUPING", expressions=[name.copy()]) * 2**place
            groupings = [
                exp.Tuple(expressions=[name.copy() for key, name in names.items() if key in keys])
                for keys in distinct.values()
            ]
            query = counted(names.values(), mark)
            query.set("group", exp.Group(grouping_sets=[exp.GroupingSets(expressions=groupings)]))
        moved = dates.for_moving(query, self._moved(), self.source)
        return queries.written(moved, self.source.dialect)

    def cells(self, name: str, answer: str) -> tuple[dict[Field, str], str]:
        """In DuckDB's SQL: the value of each column of a set, and the clauses for its rows."""
        keys = self.sets[name]
        stored = dates.as_stored(answer, self._moved(), self.source)
        rows = f"FROM {stored} WHERE {_SET} = {self._mark(keys)} AND {ROWS} > 0"
        return {key.field: self._restored(key) for key in keys}, rows

    def _mark(self, keys: Set[Key]) -> int:
        return sum(2**place for place, key in enumerate(self.names) if key not in keys)

    def _moved(self) -> list[Field]:
        """The keys that are moved as they are, under their names in the answer."""
        kept = (key for key in self.names if self._is_plain(key))
        return [dataclasses.replace(key.field, name=self.names[key]) for key in kept]

    def _is_plain(self, key: Key) -> bool:
        return key.part is None or (key.part == "day" and key.field.form is Form.DAY)

    def _value(self, key: Key) -> exp.Expr:
        dialect = self.source.dialect
        if self._is_plain(key):
            return self.changed.get(key.field, columns.exact(key.field, dialect))
        return queries.period_of(key.field, by_day=key.part == "day", dialect=dialect)

    def _restored(self, key: Key) -> str:
        name = identifier(self.names[key])
        if self._is_plain(key) or key.field.sort not in (Sort.DATE, Sort.INSTANT):
            return name
        return f"try_strptime(try_cast({name} AS INTEGER)::VARCHAR, '%Y%m%d')::DATE"
