"""Handing a text file to DuckDB, as it is or through a copy, with the types of its first rows."""

from __future__ import annotations

import contextlib
import itertools
import re
from dataclasses import dataclass

from episql.connection import Connection, load, session
from episql.errors import EpiSQLError
from episql.files import attempts, columns, conversions, copies, dates, guards, paths, streams
from episql.files.attempts import Notice
from episql.files.cells import BLANK, MARKERS
from episql.files.columns import Column
from episql.files.fields import LINE, Fields, opened
from episql.files.options import File
from episql.files.profiles import Profiles
from episql.files.sheets import Row
from episql.files.streams import Stored
from episql.files.tables import Table
from episql.quoting import identifier, literal

_SAMPLE_ROWS = 2000
_LEAST_ROWS_OF_EACH = 100


@dataclass
class _Part:
    """One file, and its first rows."""

    table: Table
    rows: list[Row]
    #: Whether those are all of its rows, and whether DuckDB can read it where it lies.
    complete: bool
    stays: bool


@dataclass(frozen=True)
class _Layout:
    """What files must share to be read together."""

    delimiter: str
    compression: str
    headed: bool
    names: tuple[str, ...]
    #: The cells that their folders add, where DuckDB does not see to that.
    added: tuple[tuple[str, str], ...]


#: Files in their order, with those of one layout together.
_Groups = list[tuple[_Layout, list[str]]]


def scan(
    files: list[Stored],
    options: File,
    cleanup: contextlib.ExitStack,
    *,
    con: Connection | None = None,
    copied: bool = False,
) -> tuple[str, list[Notice]] | None:
    """A query and its notices, or None if the files need more than DuckDB does.

    `con` is the connection that will run it, which dates in a declared format need.
    """
    if any(file.is_workbook for file in files):
        return None
    most = max(_SAMPLE_ROWS // len(files), _LEAST_ROWS_OF_EACH)
    parts = []
    for file in files:
        if not (part := _sampled(file, options, most, copied=copied)):
            return None
        parts.append(part)
    from_folders = _left_to_duckdb(parts)
    profiles, added = Profiles(), []
    for part in parts:
        cells = paths.partition_cells(part.table.sheet.file.name, part.table.names)
        added.append({} if from_folders else cells)
        first = profiles.add(part.table, part.rows, options, added[-1])
        for name, texts in zip(part.table.names, first, strict=False):
            profiles[name.lower()].find_usual(texts)
    found = columns.decide(profiles)
    complete = all(part.complete for part in parts)
    is_tidy = all(part.stays for part in parts) and all(column.plain for column in found.values())
    is_tidy &= len(found) == len(profiles) and not (options.missing or options.widths)
    if complete and not is_tidy:
        return None
    if len(found) < 2 and not options.widths:
        return None
    if not all(map(conversions.can_convert, found.values())):
        return None
    for part, cells in zip(parts, added, strict=True):
        if len(part.table.names) + len(cells) != len(profiles):
            return None
        if any(found[key.lower()].declared for key in cells):
            return None

    groups = _grouped(parts, added, found, cleanup)
    if not complete:
        if not _look_for_proof(groups, found):
            # The search may have run into the footnotes of a packed file.
            is_packed = any(layout.compression != "none" for layout, _ in groups)
            return scan(files, options, cleanup, con=con, copied=True) if is_packed else None
        if any(len(dates.fitting_patterns(c.profile)) == 1 for c in found.values()):
            found = columns.decide(profiles)
    if any(column.declared for column in found.values()):
        if con is None:
            return None
        load(con, conversions.MACROS)
    queries = [
        _query(group, layout, found, from_folders, files[0].name, complete)
        for layout, group in groups
    ]
    notices = [Notice(text) for part in parts for text in part.table.sheet.notices]
    notices += [notice for column in found.values() for notice in column.notices]
    return " UNION ALL BY NAME ".join(queries), notices


def _sampled(file: Stored, options: File, most: int, *, copied: bool) -> _Part | None:
    with contextlib.closing(opened(file, options, thorough=copied)) as table:
        rows = list(itertools.islice(table.rows, most))
    complete = len(rows) < most
    if isinstance(file, Fields):
        return _Part(table, rows, complete, stays=True)
    delimiter = table.sheet.delimiter or " "
    if table.reshaped or len(table.names) < 2 or delimiter[0] == " " or not delimiter.isascii():
        return None
    stays = not copied and _can_stay(table) and (complete or _ends_in_data(table, rows[-1]))
    if not (stays or complete or copied or options.encoding) and table.sheet.encoding == "utf-8":
        # A copy is decoded whole, and the first letter beyond ASCII may come late.
        return _sampled(file, options, most, copied=True)
    return _Part(table, rows, complete, stays)


def _can_stay(table: Table) -> bool:
    if table.sheet.encoding not in ("utf-8", "utf-8-sig"):
        return False
    if table.header_line != int(table.headed):
        return False
    if table.body.altered or not table.sheet.standard:
        return False
    start = next(table.sheet.file.chunks(), b"").removesuffix(b"\r")
    if b"\r" not in start:
        return True
    # DuckDB wants one kind of line end, and would keep a CR within a cell.
    breaks_a_cell = any(line.count(b'"') % 2 for line in start.splitlines()[:-1])
    return len(set(re.findall(rb"\r\n?|\n", start))) == 1 and not breaks_a_cell


def _ends_in_data(table: Table, last: Row) -> bool:
    file = table.sheet.file
    if file.compression:
        return attempts.trust_end(file.name)
    try:
        return copies.has_plain_end(table, last)
    except EpiSQLError:
        return False


def _left_to_duckdb(parts: list[_Part]) -> dict[str, str]:
    """The folders' columns, if DuckDB can add them. It would put them over a file's own."""
    files = [part.table.sheet.file for part in parts]
    types = paths.partition_types([file.name for file in files])
    own = {name.lower() for part in parts for name in part.table.names}
    in_place = all(part.stays for part in parts) and all(file.path == file.name for file in files)
    return types if in_place and own.isdisjoint(key.lower() for key in types) else {}


def _grouped(
    parts: list[_Part],
    added: list[dict[str, str]],
    found: dict[str, Column],
    cleanup: contextlib.ExitStack,
) -> _Groups:
    groups: _Groups = []
    for part, cells in zip(parts, added, strict=True):
        table, file = part.table, part.table.sheet.file
        names, path = table.names, file.path
        headed = part.stays and table.headed
        if isinstance(file, Fields):
            names, headed = [*names, LINE], False
        elif not part.stays:
            # DuckDB passes over empty cells beyond the last column, and rows may lack them.
            while names[-1].lower() not in found:
                names = names[:-1]
            path = streams.scratch(cleanup)
            copies.write(table, part.rows, path, len(names), complete=part.complete)
        layout = _Layout(
            table.sheet.delimiter or ",",
            (part.stays and file.compression) or "none",
            headed,
            tuple(names),
            tuple(cells.items()),
        )
        if not groups or groups[-1][0] != layout:
            groups.append((layout, []))
        groups[-1][1].append(path)
    return groups


def _look_for_proof(groups: _Groups, found: dict[str, Column]) -> bool:
    """Add to the profile of dates that could be day or month first the next cell that could not.

    A registry that is sorted by date shows its first 13th late. False if that could not be settled.
    """
    for column in found.values():
        profile = column.profile
        patterns = dates.fitting_patterns(profile)
        if len(patterns) < 2 or column.verbatim or column.declared:
            continue
        cell = identifier(profile.name)
        text = conversions.tidied(cell)
        unfit = " OR ".join(f"try_strptime({{0}}, {literal(p)}) IS NULL" for p in patterns)
        blanks = literal(["", *MARKERS, *(text.lower() for text in profile.options.missing)])
        for layout, group in groups:
            query = (
                f"SELECT {cell} FROM {_reader(group, layout, {}, [''], {})} WHERE CASE WHEN "
                f"{unfit.format(cell)} THEN ({unfit.format(text)}) "
                f"AND NOT list_contains({blanks}, lower({text})) END LIMIT 1"
            )
            try:
                with session(None) as con:
                    proof = con.execute(query).fetchone()
            except EpiSQLError:
                return False
            if proof:
                kind, date = profile.parse(proof[0])
                if kind in BLANK:
                    return False
                if any(dates.iso(date, pattern) for pattern in patterns):
                    profile.dates.add(date)
                break
    return True


def _reader(
    group: list[str],
    layout: _Layout,
    types: dict[str, str],
    nulls: list[str],
    from_folders: dict[str, str],
) -> str:
    listed = ", ".join(
        f"{literal(name)}: {literal(types.get(name.lower(), 'VARCHAR'))}" for name in layout.names
    )
    return (
        f"read_csv({paths.in_sql(group)}, auto_detect := false, "
        f"header := {literal(layout.headed)}, delim := {literal(layout.delimiter)}, "
        "quote := '\"', escape := '\"', strict_mode := true, "
        f"compression := {literal(layout.compression)}, nullstr := {literal(nulls)}, "
        f"columns := {{{listed}}}, {paths.folder_options(from_folders)})"
    )


def _query(
    group: list[str],
    layout: _Layout,
    found: dict[str, Column],
    from_folders: dict[str, str],
    source: str,
    complete: bool,
) -> str:
    own = {key: found[key] for key in map(str.lower, layout.names) if key in found}
    ordered = list(own.values())
    # Labels may keep what numbers take for missing, and then DuckDB's one list of those won't do.
    markers = {cell for column in ordered for cell in column.profile.markers}
    kept = {cell for column in ordered for cell in column.profile.markers if column.value(cell)}
    if complete and not kept and not any(column.pattern for column in ordered):
        types = {key: column.type for key, column in own.items()}
        query = f"FROM {_reader(group, layout, types, ['', *sorted(markers)], from_folders)}"
    else:
        types = {key: guards.scanned_type(column) for key, column in own.items()}
        empty = [name for name in layout.names if name.lower() not in found]
        reader = _reader(
            group, layout, types, [""] if empty else guards.nulls(ordered), from_folders
        )
        check_rows = not complete and LINE not in empty
        query = guards.checked(reader, ordered, source, check_rows=check_rows, empty=empty)
    added = "".join(
        f", {literal(found[key.lower()].value(cell) or None)}::{found[key.lower()].type} "
        f"AS {identifier(key)}"
        for key, cell in layout.added
    )
    return f"SELECT *{added} FROM ({query})" if added else query
