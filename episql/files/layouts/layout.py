"""What a publisher's layout is told by, and what it may do."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from episql.files import picking
from episql.files.attempts import argument_naming
from episql.files.options import File
from episql.files.sheets import Row, Sheet


@dataclass(frozen=True)
class Sight:
    """The start of a table: the rows above its header, its names, and its first rows."""

    sheet: Sheet
    above: list[Row]
    names: list[str]
    below: list[Row]
    options: File


@dataclass(frozen=True)
class Layout:
    """How to tell a publisher's tables, and how to read them."""

    is_of: Callable[[Sight], bool]
    #: From all that stands below the header, the rows to go on with.
    rows: Callable[[Sight, Iterable[Row]], Iterator[Row]] | None = None
    #: From the rows of data, the names and rows of a long table.
    long: Callable[[Sight, Iterable[Row]], tuple[list[str], Iterator[Row]]] | None = None
    #: Columns that are dropped if they are left empty, in lower case.
    spare: tuple[str, ...] = ()


def is_wanted_as_it_stands(figures: Iterable[str], options: File) -> bool:
    """Whether a wide layout stays wide: by `wide=False`, or since one of its columns is named."""
    named = {*options.new_names, *map(str.lower, options.text)}
    return options.wide is False or any(
        name.lower() in named or argument_naming(name) or picking.names(name) for name in figures
    )
