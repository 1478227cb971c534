"""A wide table's rows as those of a long one: a row for each figure."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

from episql.errors import InputError
from episql.files import header, picking
from episql.files.cells import Kind, label, parse
from episql.files.options import File, setting
from episql.files.sheets import LAYOUT_ROWS, Row, Sheet
from episql.files.wide import totals
from episql.files.wide.heading import Heading
from episql.files.wide.labels import Look, look

_MOST_KEYS_REMEMBERED = 200_000


def names(sheet: Sheet, heading: Heading, options: File) -> list[str]:
    """The keys, the columns that the header gives, and the figure."""
    rename = options.new_names
    added = [*filter(None, options.header_rows), options.value or "value"]
    taken = [name.lower() for name in added]
    if len(set(taken)) < len(taken):
        raise InputError(f"value and wide both name {added[-1]!r}. Give each its own name.")
    tops = [heading.keys.get(place, "") for place in range(heading.width)]
    for place, top in enumerate(tops):
        if top.lower() in taken and str(place + 1) not in rename:
            raise InputError(
                f"{sheet.place(heading.line)} has a key named {top!r}, as wide or value names "
                "another column. Choose another name there, or name the key by its place with "
                f"{setting('rename', repr({str(place + 1): '...'}))} {place + 1}=..."
            )
    tops = ["" if top.lower() in taken else top for top in tops]
    found = header.names(tops, rename, sheet.place(heading.line))
    return [*(found[place] for place in heading.keys), *added]


def rows(sheet: Sheet, heading: Heading, body: Iterable[Row], options: File) -> Iterator[Row]:
    """A missing figure has its row too. A column of totals has none, unless it is asked for."""
    body = iter(body)
    sample = list(itertools.islice(body, LAYOUT_ROWS))
    left_out = _totals_left_out(sheet, heading, [cells for _, cells in sample], options)
    figures = {n: list(labels) for n, labels in heading.figures.items() if n not in left_out}
    spare = set(range(heading.width)) - {*heading.keys, *heading.figures}
    for line, cells in _distinct(sheet, heading, itertools.chain(sample, body), options):
        if stray := [place for place in spare if label(cells[place])]:
            raise InputError(
                f"{sheet.place(line)} has {label(cells[stray[0]])!r} in column {stray[0] + 1}, "
                "which has no header. Give it one, or remove the cell."
            )
        for place, total in left_out.items():
            if excess := totals.mismatch(place, total, cells):
                _tell_of_mismatch(sheet, line, total.label, excess, options)
                left_out = {}
                break
        keys = [cells[place] for place in heading.keys]
        for place, labels in figures.items():
            yield line, [*keys, *labels, cells[place]]


def _tell_of_mismatch(sheet: Sheet, line: int, total: str, excess: float, options: File) -> None:
    fault = (
        f"{sheet.place(line)}: {total!r} is {'more' if excess > 0 else 'less'} than the columns "
        "beside it together"
    )
    if excess < 0 and options.keep is None:
        raise InputError(
            f"{fault}, so some of those are subtotals, or overlap. List the keys and any subtotals "
            f"in {setting('keep', '[...]')}, so that they are not made into rows."
        )
    sheet.notices.append(
        f"{fault}, and is left out. To read it too, add {setting('totals', 'True')} yes."
    )


def _totals_left_out(
    sheet: Sheet, heading: Heading, sample: list[list[str]], options: File
) -> dict[int, totals.Total]:
    """A condition such as sex = 'Total' asks for that column."""
    if options.totals:
        return {}
    levels = list(filter(None, options.header_rows))
    found = {
        place: total
        for place, total in totals.find(heading.figures, sample).items()
        if not picking.asks_for(levels[total.level], total.label)
    }
    sheet.notices += [
        f"{sheet.file.name}: {name!r} is the sum of the columns beside it, and is left out. To "
        f"read it too, add {setting('totals', 'True')} yes."
        for name in {total.label for total in found.values() if total.by_figures}
    ]
    return found


def _distinct(sheet: Sheet, heading: Heading, body: Iterable[Row], options: File) -> Iterator[Row]:
    """Keys that come twice are a sign of a key taken for figures, or of a table in sections."""
    seen: dict[tuple[str, ...], int] | None = {}
    has_sections, previous = False, heading.line
    for line, cells in body:
        keys = tuple(label(cells[place]) for place in heading.keys)
        is_set_apart, previous = line > previous + 1, line
        is_named = any(keys) and keys == tuple(heading.keys.values())
        if is_named or (is_set_apart and _are_years([cells[n] for n in heading.figures])):
            raise InputError(
                f"{sheet.place(line)} is the header of another table, with other columns. Read the "
                "tables apart: save each in a file or sheet of its own."
            )
        has_sections |= not (all(keys) and any(label(cells[n]) for n in heading.figures))
        if seen is not None and keys in seen:
            fault = f"{sheet.place(line)} has the same keys as line {seen[keys]}: {keys!r:.80}."
            if has_sections or options.keep is None:
                raise InputError(
                    f"{fault} If the table is in sections, such as one for each sex, put what "
                    "tells them apart in a column of every row. If it has more keys, or such rows "
                    f"are to be added up, name the keys with {setting('keep', '[...]')}."
                )
            sheet.notices.append(f"{fault} Measures add such rows up.")
            seen = None
        elif seen is not None and len(seen) < _MOST_KEYS_REMEMBERED:
            seen[keys] = line
        yield line, cells


def _are_years(cells: list[str]) -> bool:
    years = [int(text) for kind, text in map(parse, cells) if kind is Kind.WHOLE]
    is_run = len(years) > 1 and all(b == a + 1 for a, b in itertools.pairwise(years))
    return is_run and look(str(years[0])) is Look.YEAR
