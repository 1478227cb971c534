"""Reading files whole, a batch at a time, into a clean temporary CSV file."""

from __future__ import annotations

import contextlib
import csv
import itertools
import marshal
import tempfile
from collections.abc import Iterator, Sequence
from typing import IO

from episql.errors import InputError
from episql.files import columns, dates, limits, paths, streams
from episql.files.attempts import Notice
from episql.files.columns import Column
from episql.files.fields import opened
from episql.files.options import File
from episql.files.profiles import Profiles
from episql.files.streams import Stored
from episql.files.tables import Table
from episql.quoting import literal

_CELLS_IN_BATCH = 50_000
_BYTES_IN_MEMORY = 1 << 22
_LINE_BYTES = 4 * limits.LINE_CHARACTERS


def scan(
    files: list[Stored], options: File, cleanup: contextlib.ExitStack
) -> tuple[str, list[Notice]]:
    """A query and its notices. The cells wait on disk until every column's type is known."""
    path = streams.scratch(cleanup)
    profiles = Profiles()
    tables: list[Table] = []
    with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as waiting:
        for file in files:
            table = opened(file, options, thorough=True)
            added = paths.partition_cells(file.name, table.names)
            size = max(1, _CELLS_IN_BATCH // len(table.names))
            profiles.add(table, [], options, added)
            with contextlib.closing(table):
                while rows := list(itertools.islice(table.rows, size)):
                    lines = [line for line, _ in rows]
                    _put(waiting, (len(tables), lines, profiles.add(table, rows, options, added)))
            table.names = [*table.names, *added]
            tables.append(table)
        found = columns.decide(profiles)
        waiting.seek(0)
        with open(path, "w", encoding="utf-8", newline="") as clean:
            writer = csv.writer(clean, lineterminator="\n", quoting=csv.QUOTE_ALL)
            for number, lines, batch in _batches(waiting):
                table = tables[number]
                cells = dict(zip(map(str.lower, table.names), batch, strict=True))
                values = [
                    _values(column, cells.get(key, [""] * len(lines)), lines, table)
                    for key, column in found.items()
                ]
                writer.writerows(zip(*values, strict=True))
    types = ", ".join(f"{literal(c.profile.name)}: {literal(c.type)}" for c in found.values())
    query = (
        f"FROM read_csv({paths.in_sql([path])}, auto_detect := false, header := false, "
        "delim := ',', quote := '\"', escape := '\"', new_line := '\\n', "
        f"hive_partitioning := false, max_line_size := {_LINE_BYTES}, "
        f"buffer_size := {2 * _LINE_BYTES}, columns := {{{types}}})"
    )
    notices = [Notice(text) for table in tables for text in table.sheet.notices]
    notices += [notice for column in found.values() for notice in column.notices]
    return query, notices + _absences(tables, found) + _overlaps(tables)


def _put(waiting: IO[bytes], batch: tuple[int, list[int], list[tuple[str, ...]]]) -> None:
    packed = marshal.dumps(batch)
    waiting.write(len(packed).to_bytes(8) + packed)


def _batches(waiting: IO[bytes]) -> Iterator[tuple[int, list[int], list[tuple[str, ...]]]]:
    while size := int.from_bytes(waiting.read(8)):
        yield marshal.loads(waiting.read(size))


def _values(column: Column, cells: Sequence[str], lines: list[int], table: Table) -> Iterator[str]:
    values = {cell: column.value(cell) for cell in dict.fromkeys(cells)}
    if column.declared:
        days = dates.convert(filter(None, values.values()), *column.declared)
        for cell, text in values.items():
            if text and not days[text]:
                raise InputError(
                    f"{table.sheet.place(lines[cells.index(cell)])}: {text!r} in the column "
                    f"{column.profile.name!r} is not a date in the order {column.declared[0]} and "
                    f"the {column.declared[1]} calendar. Correct it or date_format. Two-digit "
                    "years and mixed calendars need epi_date."
                )
            values[cell] = days.get(text) or ""
    return map(values.__getitem__, cells)


def _absences(tables: list[Table], found: dict[str, Column]) -> list[Notice]:
    return [
        Notice(
            f"{lacking[0].sheet.file.name} has no column {column.profile.name!r}, which is "
            f"therefore missing in its rows ({len(lacking)} of {len(tables)} files lack it).",
            column.profile.name,
        )
        for key, column in found.items()
        if (lacking := [table for table in tables if key not in map(str.lower, table.names)])
    ]


def _overlaps(tables: list[Table]) -> list[Notice]:
    """Wide files with the same years are taken to be of different places. Shifted years are not."""
    spans = {table.years: table.sheet.file.name for table in tables if table.years}
    return [
        Notice(
            f"{spans[one]} and {spans[other]} both have the column {min(one & other)}. If they "
            "are of the same people, it counts twice: remove it from one."
        )
        for one, other in itertools.combinations(spans, 2)
        if one & other
    ]
