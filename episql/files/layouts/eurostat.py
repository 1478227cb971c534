r"""Eurostat's bulk TSV: keys packed under `sex,geo\time`, periods as columns, flagged figures."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Iterator

from episql.errors import InputError
from episql.files import header
from episql.files.cells import EXACT, label
from episql.files.layouts.layout import Layout, Sight, is_wanted_as_it_stands
from episql.files.sheets import Row

_PACKED = re.compile(r"(\w+(?:,\w+)*)\\(\w+)")
_FIGURE = re.compile(r"(?::|(-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?))? *([A-Za-z@|]*)")
_PERIOD = re.compile(r"(\d{4})(?:-?([WMQ]|(?<=-))(\d\d?))?")
_SEASONS = {"W": "week", "M": "month", "": "month", "Q": "quarter"}
_UNKNOWN_SEASON = 99


def is_of(sight: Sight) -> bool:
    """Whether the first name lists the keys, and after a backslash what the other columns are."""
    is_packed = len(sight.names) > 1 and bool(_PACKED.fullmatch(sight.names[0]))
    return is_packed and not is_wanted_as_it_stands(sight.names[1:], sight.options)


def long(sight: Sight, below: Iterable[Row]) -> tuple[list[str], Iterator[Row]]:
    """A row for each figure: the keys, the period and its parts, the figure and its flag."""
    packed, _, across = sight.names[0].partition("\\")
    keys, options = packed.split(","), sight.options
    across = next(filter(None, options.header_rows), across)
    value = options.value or "value"
    taken = {name.lower() for name in (*keys, across, value)}
    periods = [_parts(name) for name in sight.names[1:]]
    unnamed = {name for place, name in enumerate(sight.names) if name == header.unnamed(place)}
    parts = [
        part
        for part in dict.fromkeys(part for period in periods for part in period)
        if part not in taken
    ]
    heads = [
        [name, *(period.get(part, "") for part in parts)]
        for name, period in zip(sight.names[1:], periods, strict=True)
    ]

    def rows() -> Iterator[Row]:
        for line, (first, *cells) in below:
            if len(values := first.split(",")) != len(keys):
                raise InputError(
                    f"{sight.sheet.place(line)} has the keys {first!r}, where the header has "
                    f"{packed!r}. Download the file again."
                )
            for head, cell in zip(heads, cells, strict=True):
                if head[0] not in unnamed or label(cell):
                    yield line, [*values, *head, *_figure_and_flag(cell)]

    return [*keys, across, *parts, value, "flag"], rows()


def _parts(period: str) -> dict[str, str]:
    """The year of a period such as 2020W05 or 2020-03, and its week, month or quarter."""
    if not (match := _PERIOD.fullmatch(period.upper())):
        return {}
    year, kind, number = match.groups()
    if number is None:
        return {"year": year}
    season = "" if int(number) == _UNKNOWN_SEASON else str(int(number))
    return {"year": year, _SEASONS[kind]: season}


@functools.lru_cache(maxsize=1 << 12)
def _figure_and_flag(cell: str) -> tuple[str, str]:
    if not (match := _FIGURE.fullmatch(label(cell))):
        return cell, ""
    return EXACT + match[1] if match[1] else ":", match[2]


LAYOUT = Layout(is_of, long=long)
