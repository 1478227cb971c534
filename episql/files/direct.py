"""Handing a tidy CSV file to DuckDB as it is, in one scan, with the types of its first rows."""

from __future__ import annotations

import contextlib
import itertools
import re
from collections import defaultdict

from episql.files import columns, encodings, guards, paths, streams
from episql.files.attempts import Notice
from episql.files.columns import Column
from episql.files.options import File
from episql.files.profiles import Profiles
from episql.files.streams import Stored
from episql.files.tables import Table, open_table
from episql.quoting import literal

_SAMPLE_ROWS = 2000
_LEAST_ROWS_OF_EACH = 100

#: A file's delimiter, compression and column names.
_Layout = tuple[str, str, tuple[str, ...]]


def scan(
    files: list[Stored], options: File, cleanup: contextlib.ExitStack
) -> tuple[str, list[Notice]] | None:
    """A query and its notices, or None if the files need more than DuckDB does."""
    if options.missing or any(file.is_workbook for file in files):
        return None
    profiles, tables, complete = Profiles(), [], True
    most = max(_SAMPLE_ROWS // len(files), _LEAST_ROWS_OF_EACH)
    for file in files:
        table = open_table(file, options, thorough=False)
        rows = list(itertools.islice(table.rows, most))
        table.close()
        if not _is_tidy(table):
            return None
        complete &= len(rows) < most
        profiles.add(table, rows, options)
        tables.append(table)
    found = columns.decide(profiles)
    in_place = all(_can_stay(table) for table in tables)
    if not all(column.plain for column in found.values()) or (complete and not in_place):
        return None
    if any(len(table.names) != len(found) for table in tables):
        return None
    keys = {key.lower() for file in files for key in paths.partition(file.name)}
    if keys and (not in_place or not keys.isdisjoint(found)):
        return None

    groups: dict[_Layout, list[str]] = defaultdict(list)
    for table in tables:
        file, stays = table.sheet.file, _can_stay(table)
        layout = table.sheet.delimiter or ",", (stays and file.compression) or "none"
        groups[*layout, tuple(table.names)].append(file.path if stays else _copy(table, cleanup))
    partitions = paths.partition_options([file.name for file in files])
    queries = [
        _query(group, layout, found, partitions, files[0].name, complete)
        for layout, group in groups.items()
    ]
    notices = [Notice(text) for table in tables for text in table.sheet.notices]
    notices += [notice for column in found.values() for notice in column.notices]
    return " UNION ALL BY NAME ".join(queries), notices


def _is_tidy(table: Table) -> bool:
    is_irregular = table.body.altered or table.spare or table.reshaped
    return table.sheet.standard and not is_irregular and len(table.names) > 1


def _can_stay(table: Table) -> bool:
    if table.sheet.encoding not in ("utf-8", "utf-8-sig") or table.header_line != 1:
        return False
    start = next(table.sheet.file.chunks(), b"").removesuffix(b"\r")
    if b"\r" not in start:
        return True
    # DuckDB wants one kind of line end, and would keep a CR within a cell.
    breaks_a_cell = any(line.count(b'"') % 2 for line in start.splitlines()[:-1])
    return len(set(re.findall(rb"\r\n?|\n", start))) == 1 and not breaks_a_cell


def _copy(table: Table, cleanup: contextlib.ExitStack) -> str:
    """The file in UTF-8 from its header on, which is far quicker to make than a rewrite."""
    path, skip = streams.scratch(cleanup), table.header_line - 1
    with open(path, "w", encoding="utf-8", newline="") as copy:
        for text in encodings.decode(table.sheet.file, table.sheet.encoding or "utf-8"):
            *skipped, text = text.split("\n", skip)
            skip -= len(skipped)
            copy.write("" if skip else text)
    return path


def _query(
    group: list[str],
    layout: _Layout,
    found: dict[str, Column],
    partitions: str,
    source: str,
    complete: bool,
) -> str:
    delimiter, compression, names = layout
    ordered = [found[name.lower()] for name in names]
    # Labels may keep what numbers take for missing, and then DuckDB's one list of those won't do.
    markers = {cell for column in ordered for cell in column.profile.markers}
    kept = {cell for column in ordered for cell in column.profile.markers if column.value(cell)}
    native = complete and not kept and not any(column.pattern for column in ordered)
    nulls = ["", *sorted(markers)] if native else guards.nulls(ordered)
    types = ", ".join(
        f"{literal(column.profile.name)}: "
        + literal(column.type if native else guards.scanned_type(column))
        for column in ordered
    )
    reader = (
        f"read_csv({paths.in_sql(group)}, auto_detect := false, header := true, "
        f"delim := {literal(delimiter)}, quote := '\"', escape := '\"', strict_mode := true, "
        f"compression := {literal(compression)}, nullstr := {literal(nulls)}, "
        f"columns := {{{types}}}, {partitions})"
    )
    if native:
        return f"FROM {reader}"
    return guards.checked(reader, ordered, source, check_rows=not complete)
