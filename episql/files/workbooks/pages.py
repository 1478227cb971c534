"""A sheet as each format's reader gives it."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from episql.files.cells import EXACT, stored_text

#: For the cells that a merge spreads down, by their first row and column: their last row.
Merges = dict[tuple[int, int], int]


@dataclass
class Page:
    """One sheet. `merges` goes through all of it, and refuses what must not be read."""

    title: str
    hidden: bool
    rows: Callable[[], Iterator[list[str]]]
    merges: Callable[[], Merges]


def cell_text(value: object, number_format: str) -> str:
    """A cell's value as text. A code shown with leading zeros keeps them."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        if value != int(value) or abs(value) >= 1e18:
            return EXACT + repr(float(value))
        if re.fullmatch("00+", number_format):
            return str(int(value)).zfill(len(number_format))
        return EXACT + str(int(value))
    if isinstance(value, datetime.datetime):
        return str(value.date() if value.time() == datetime.time() else value)
    return stored_text(value)
