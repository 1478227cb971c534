"""Finding the header below any titles, and naming the columns."""

from __future__ import annotations

import itertools
import re
import statistics
from collections.abc import Mapping, Sequence

from episql.errors import InputError
from episql.files import limits
from episql.files.cells import Kind, is_number, label, parse
from episql.files.options import setting
from episql.files.sheets import Misquoted, Row, Sheet

_RULE = re.compile(r"[-=_+|` ]{3,}")
_OLDEST_AGE = 130


def filled(cells: list[str]) -> list[str]:
    """The texts of a row's cells that are not empty. A ruled line has none."""
    texts = [text for cell in cells if (text := label(cell))]
    return [] if all(_RULE.fullmatch(text) for text in texts) else texts


def filled_rows(sheet: Sheet, start: list[Row]) -> dict[int, list[str]]:
    """The texts of the first rows that have any, by their place. There must be some."""
    if any(len(cells) > limits.COLUMNS for _, cells in start):
        raise InputError(
            f"{sheet.file.name} has more than the limit of {limits.COLUMNS:,} columns. "
            "Check its delimiter and its line ends."
        )
    rows = {place: texts for place, (_, cells) in enumerate(start) if (texts := filled(cells))}
    if not rows:
        raise InputError(f"{sheet.file.name} is empty: it has no header.")
    return rows


def require_titles(sheet: Sheet, above: list[Row], width: int) -> None:
    """Refuse a misquoted line above the table that has cells enough to be a row of it."""
    for line, cells in above:
        if isinstance(cells, Misquoted) and cells[0].count(sheet.delimiter or "") + 1 >= width:
            raise sheet.misquoted(line)


def first_of_data(sheet: Sheet, start: list[Row], names: Sequence[str]) -> int:
    """The place of the first row of a file whose columns the user has named."""
    rows = filled_rows(sheet, start)
    place = next((place for place, texts in rows.items() if len(texts) > 1), min(rows))
    while place - 1 in rows and sheet.delimiter and len(start[place - 1][1]) == len(names):
        place -= 1
    line, cells = start[place]
    if [text.lower() for text in rows[place]] == [name.lower() for name in names]:
        return place + 1
    size = len(cells) if sheet.delimiter else max(len(cells) for _, cells in start[place:])
    if size < len(names) or any(filled(row[len(names) :]) for _, row in start[place : place + 2]):
        raise InputError(
            f"names has {len(names)} names, and {sheet.place(line)} has {size} cells. Give a name "
            f"for each, or the number of lines above the data with {setting('skip', '...')}."
        )
    columns = itertools.zip_longest(*(row for _, row in start[place + 1 :]), fillvalue="")
    heads = [
        cell
        for cell, column in zip(cells, columns, strict=False)
        if (texts := filled(list(column))) and 10 * sum(map(is_number, texts)) > 9 * len(texts)
    ]
    words = [parse(cell)[0] is Kind.TEXT and label(cell)[0].isalpha() for cell in heads]
    if words and (all(words) or _are_names(rows[place], [rows[n] for n in rows if n > place])):
        raise InputError(
            f"{sheet.place(line)} looks like a header, not data: {', '.join(rows[place][:6])}. To "
            f"put names in its place, add {setting('skip', str(line))} {line}. If they are "
            "meant for another input, put its name first, as in --names events:age,deaths."
        )
    if place > min(rows):
        sheet.notices.append(f"{sheet.place(start[min(rows)][0])} is left out as a title.")
    return place


def find(sheet: Sheet, start: list[Row], *, first: bool) -> int:
    """The place of the header among the first rows. With `first`, no row is taken for a title."""
    rows = filled_rows(sheet, start)
    sizes = [len(texts) for texts in rows.values() if len(texts) > 1]
    if first or not sizes:
        place = min(rows)
        if place == 0 and start[0][0] > 1 and _is_data(start[0][1], []):
            sheet.notices.append(f"{sheet.place(start[0][0])} looks like data. Check skip.")
        return place
    if len(start[0][1]) == 2 and not start[0][1][0] and 0 in rows and sheet.delimiter:
        return 0  # As pandas saves one column with its index.
    usual = statistics.median_high(sizes)
    place = next(
        place
        for place, texts in rows.items()
        if len(texts) > 1 and not is_title(place, rows, usual, start[place][1])
    )
    if _is_data(start[place][1], [cells for _, cells in start[place + 1 :]]):
        require_titles(sheet, start[:place], len(start[place][1]))
        raise InputError(
            f"{sheet.place(start[place][0])} looks like data, not a header: "
            f"{', '.join(rows[place][:6])}. Name the columns with {setting('names', '[...]')}, or "
            f"give the number of lines above the header with {setting('skip', '...')}."
        )
    return place


def is_title(place: int, rows: dict[int, list[str]], usual: int, cells: list[str]) -> bool:
    """Whether a row of several cells is prose, with the real header further down."""
    texts = rows[place]
    below = [later for later in rows if later > place and len(rows[later]) >= usual]
    if not below:
        return False
    if texts[0].endswith(":") or (texts[0].startswith("# ") and len(texts) != usual):
        return True
    if not _are_names(rows[below[0]], [rows[later] for later in below[1:]]):
        return False
    if texts[0].startswith("# "):
        return True
    has_figures = any(is_number(text) for later in below[1:] for text in rows[later])
    if len(texts) < usual:
        # Above nothing but words, a row that lacks one name is no more a title than the next is.
        is_full = len(texts) > 2 and not has_figures and place + 1 in rows
        return len(texts) + 1 < usual or (bool(label(cells[0])) and not is_full)
    # A header has more cells than its rows fill, too.
    is_long = len(texts) > usual and not any(map(is_number, rows[below[0]][:1]))
    is_prose = is_long or len(texts[0].split()) > 2 or any(map(is_number, texts))
    set_apart = place + 1 not in rows
    return has_figures and (is_prose or set_apart) and not are_years_or_ages(texts[1:], least=2)


def _are_names(texts: list[str], below: list[list[str]]) -> bool:
    """Whether all are words that no row repeats, or the years or ages that head a wide table."""
    data = [row for row in below if row != texts]
    if any(not is_number(text) and text in row for row in data for text in texts):
        return False
    figures = [text for text in texts if is_number(text)]
    words = [text for text in texts if not is_number(text)]
    if figures:
        runs = (are_years_or_ages([t for t in row if is_number(t)], least=2) for row in data)
        return bool(words and data) and are_years_or_ages(figures, least=2) and not any(runs)
    return all(parse(word)[0] is Kind.TEXT for word in words) and not re.match(r"[<>\d]", words[0])


def are_years_or_ages(texts: list[str], least: int) -> bool:
    if len(texts) < least or any(parse(text)[0] is not Kind.WHOLE for text in texts):
        return False
    numbers = [int(parse(text)[1]) for text in texts]
    steps = [later - earlier for earlier, later in itertools.pairwise(numbers)]
    if min(numbers) > 1300 and max(numbers) < 2700:
        return all(0 < abs(step) <= 25 for step in steps)
    return len(steps) > 1 and numbers[-1] <= _OLDEST_AGE and all(0 < step <= 20 for step in steps)


def _is_data(cells: list[str], below: list[list[str]]) -> bool:
    texts = filled(cells)
    figures = [text for text in texts if is_number(text)]
    repeated = [
        cell
        for place, cell in enumerate(cells)
        if label(cell)
        and not is_number(cell)
        and any(row[place : place + 1] == [cell] and not repeats(row, cells) for row in below)
    ]
    if figures:
        return bool(repeated) or figures == texts or not are_years_or_ages(figures, least=1)
    return len(repeated) > 1


def repeats(cells: list[str], header: list[str]) -> bool:
    """Whether a row is the header again, as where files were joined end to end."""
    return filled(cells) == filled(header)


def names(cells: list[str], rename: Mapping[str, str], place: str) -> list[str]:
    """The name of each column. `rename` has the old names in lower case."""
    given = [re.sub(r"\s*[\n\xa0]\s*", " ", label(cell)) for cell in cells]
    result: dict[str, str] = {}
    doubled: dict[str, str] = {}
    for number, written in enumerate(given):
        name = written or unnamed(number)
        for copy in itertools.count(1):
            if name.lower() not in result:
                break
            name = f"{written or unnamed(number)}_{copy}"
        is_renamed = name.lower() in rename or str(number + 1) in rename
        if written and written in given[:number] and not is_renamed:
            doubled[name] = written
        result[name.lower()] = name
    if doubled:
        raise InputError(
            f"{place} names two columns {', '.join(map(repr, dict.fromkeys(doubled.values())))}. "
            f"The later ones are read as {', '.join(map(repr, doubled))}: give each its own name "
            f"in the file, or with {setting('rename', '{...}')}."
        )
    return list(result.values())


def unnamed(place: int) -> str:
    """The name of a column that has none."""
    return f"column{place + 1}"
