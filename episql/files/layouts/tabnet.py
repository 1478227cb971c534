"""Tables saved from DATASUS TabNet, where a dash is zero."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from episql.files.cells import label
from episql.files.layouts.layout import Layout, Sight
from episql.files.sheets import Row

_PERIOD = re.compile(r"Per[ií]odo: ?(?:\w{3}/)?\d{4}")
_SOURCE = re.compile(r"Fonte:.*(?:MS/|DATASUS|Ministério da Saúde)")
_FOOTER = re.compile(r"(?:Fonte|Notas?):|&$")


def is_of(sight: Sight) -> bool:
    """Whether it has semicolons, and TabNet's last title or the ministry as its source."""
    return sight.sheet.delimiter == ";" and (
        any(_PERIOD.match(label(cells[0])) for _, cells in sight.above if cells)
        or any(_SOURCE.match(label(cells[0])) for _, cells in sight.below if cells)
    )


def rows(sight: Sight, below: Iterable[Row]) -> Iterator[Row]:
    """The rows with their zeros, and without the footer unless more figures follow it."""
    zero = "-" if "-" in sight.options.missing else "0"
    footer: list[Row] = []
    for line, cells in below:
        is_full = len(cells) == len(sight.names) and any(map(label, cells[1:]))
        if not is_full and (footer or (cells and _FOOTER.match(label(cells[0])))):
            footer.append((line, cells))
            continue
        yield from footer
        footer = []
        cells[1:] = [zero if label(cell) == "-" else cell for cell in cells[1:]]
        yield line, cells


LAYOUT = Layout(is_of, rows=rows)
