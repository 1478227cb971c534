"""Tables that stand one below another, each under a copy of the header."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from episql.errors import InputError
from episql.files.cells import label
from episql.files.header import filled
from episql.files.options import setting
from episql.files.sheets import Row, Sheet
from episql.files.wide.labels import NAMED_LOOKS, usual_look

_MOST_TITLES_SHOWN = 12


def chosen(
    sheet: Sheet, above: list[Row], heading: list[Row], below: Iterable[Row], block: int
) -> Iterator[Row]:
    """The rows of one table."""
    titles = []
    for title, row in _rows(above, heading, below):
        if row is None:
            titles.append(title)
            if len(titles) > block:
                return
        elif len(titles) == block:
            yield row
    if len(titles) < block:
        raise InputError(f"block cannot be {block}: {sheet.file.name} has {_listed(titles)}.")


def only(sheet: Sheet, above: list[Row], heading: list[Row], below: Iterable[Row]) -> Iterator[Row]:
    """The rows, without copies of the header. A copy under a title of its own is refused."""
    titles: list[str] = []
    rows = _rows(above, heading, below)
    for title, row in rows:
        if row is not None:
            yield row
        elif not titles or (title and title != titles[0]):
            titles.append(title)
        else:
            titles.append("")
        if any(titles[1:]):
            titles += [title for title, row in rows if row is None]
            raise InputError(
                f"{sheet.file.name} has {_listed(titles)}. They stand one below another, and "
                f"would be added up. Give the place of one with {setting('block', '...')}."
            )


def _rows(
    above: list[Row], heading: list[Row], below: Iterable[Row]
) -> Iterator[tuple[str, Row | None]]:
    """Each table's title with None, and then its rows. What stands between tables is left out."""
    first, *others = (filled(cells) for _, cells in heading)
    corner, *labels = [label(cell) for cell in heading[0][1]] or [""]
    # Years, sexes or ages are the header again, whatever stands before them.
    labels = filled(labels) if usual_look(labels) in NAMED_LOOKS else []
    yield _title(above) or corner, None
    held: list[Row] = []
    coming: list[list[str]] = []
    for row in below:
        texts = filled(row[1])
        if coming and texts == coming[0]:
            del coming[0]
        elif texts == first or (labels and filled(row[1][1:]) == labels):
            # Rows whose figures are all empty belong to the table above, if nothing parts them.
            gap = next((n for n, (_, cells) in enumerate(held) if not filled(cells)), len(held) - 1)
            yield from (("", earlier) for earlier in held[: max(gap, 0)])
            yield _title(held) or ("" if texts == first else texts[0]), None
            held, coming = [], list(others)
        elif len(texts) <= 1 < len(first) or not texts:
            held.append(row)
        else:
            yield from (("", earlier) for earlier in (*held, row))
            held = []
    yield from (("", row) for row in held)


def _title(rows: list[Row]) -> str:
    return next((texts[0] for _, cells in reversed(rows) if (texts := filled(cells))), "")


def _listed(titles: list[str]) -> str:
    shown = ", ".join(
        f"{n} {title[:60]!r}" for n, title in enumerate(titles[:_MOST_TITLES_SHOWN], 1)
    )
    return f"{len(titles)} {'table' if len(titles) == 1 else 'tables'}: {shown}"
