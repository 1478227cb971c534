"""`File`: paths, with the answers to whatever the reader should not guess."""

from __future__ import annotations

import codecs
import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from episql.errors import InputError

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
Recoding = Mapping[Any, Any] | str | os.PathLike[str]

_DELIMITERS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}


@dataclass(frozen=True)
class File:
    """A file, glob, folder or list of files, and how to read it. Any measure takes it as a table.

    Args:
        path: Where the data are.
        encoding: Such as cp874, cp1256, cp1252 or utf-16.
        delimiter: One character, or tab, comma, semicolon, pipe or space (aligned columns).
        decimal: The decimal mark, "." or ",". The other one then separates thousands.
        sheet: The name of a workbook's sheet, or its place, from 1.
        skip: How many lines or rows stand above the header.
        date_format: How dates are written: dmy, mdy, ymd or a pattern such as %d%m%Y, or a
            mapping from columns to these.
        rename: New names of columns, by their old ones.
        missing: More texts that stand for a missing value.
        text: Columns to keep exactly as they are written.
        wide: The columns that the headers of the figures are values of, one for each row of the
            header. None skips a row. False reads a layout that is known on sight as it stands.
        value: The name of the figures' column in a wide table.
        keep: The columns of a wide table that stay as keys, by name or by place, from 1.
        totals: Keep the columns of totals of a wide table, as rows.
        block: Which of the tables that stand one below another to read, from 1.
        names: The names of the columns, for a file with no header.
        widths: The first and last position of each column, from 1, in fixed-width records.
        recode: For each column, new values by old ones, a file of two columns that lists them,
            or a coding of ages: ci5, seer, seer20, idade or inegi.
        member: Which file of a zip archive to read.
        labels: False gives the codes of a Stata, SPSS or SAS file in place of their labels.
    """

    path: Paths
    _: KW_ONLY
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    skip: int | None = None
    date_format: str | Mapping[str, str] | None = None
    rename: Mapping[str, str] | None = None
    missing: Sequence[str] = ()
    text: Sequence[str] = ()
    wide: str | Sequence[str | None] | Literal[False] | None = None
    value: str | None = None
    keep: Sequence[str | int] | None = None
    totals: bool = False
    block: int | None = None
    names: Sequence[str] | None = None
    widths: Mapping[str, tuple[int, int]] | None = None
    recode: Mapping[str, Recoding] | None = None
    member: str | None = None
    labels: bool = True

    def __post_init__(self) -> None:
        self._check_shape()
        for name in ("missing", "text"):
            given = getattr(self, name)
            items = given if isinstance(given, list | tuple | set) else [given]
            object.__setattr__(self, name, tuple(str(item) for item in items if item is not None))
        if self.delimiter is not None:
            delimiter = _DELIMITERS.get(self.delimiter.lower(), self.delimiter)
            if len(delimiter) != 1 or delimiter in '"\r\n':
                raise InputError(
                    f"delimiter cannot be {self.delimiter!r}. Give one character, or one of: "
                    "tab, comma, semicolon, pipe, space."
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.encoding is not None:
            object.__setattr__(self, "encoding", _codec(self.encoding))
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal cannot be {self.decimal!r}. Give '.' or ','.")
        if self.skip is not None and (not isinstance(self.skip, int) or self.skip < 0):
            raise InputError(
                f"skip cannot be {self.skip!r}. Give the number of lines above the header."
            )
        if self.rename is not None and not isinstance(self.rename, Mapping):
            raise InputError(f"rename cannot be {self.rename!r}. Give {{'old name': 'new name'}}.")
        if self.rename:
            object.__setattr__(self, "rename", {str(old): new for old, new in self.rename.items()})
        if self.recode is not None and not isinstance(self.recode, Mapping):
            raise InputError(
                f"recode cannot be {self.recode!r}. Give it by column: {{'sex': {{'1': 'male'}}}}."
            )
        for name in ("labels", "totals"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} cannot be {getattr(self, name)!r}. Give True or False.")

    @property
    def header_rows(self) -> list[str | None]:
        """What `wide` says of each row of the header."""
        return [self.wide] if isinstance(self.wide, str) else list(self.wide or ())

    @property
    def new_names(self) -> dict[str, str]:
        """What `rename` gives, by the old names in lower case."""
        return {old.lower(): new for old, new in (self.rename or {}).items()}

    def new_name(self, old: str) -> str:
        """A column's name once it is renamed."""
        return self.new_names.get(old.lower(), old)

    def _check_shape(self) -> None:
        if self.wide not in (None, False):
            rows = _listed(self.wide)
            _require_names("wide", [row for row in rows if row is not None], "['year', 'sex']")
            object.__setattr__(self, "wide", rows)
        if self.value is not None:
            _require_names("value", [self.value], "'deaths'")
        if self.keep is not None:
            object.__setattr__(self, "keep", tuple(map(str, _listed(self.keep))))
        if self.block is not None and (not isinstance(self.block, int) or self.block < 1):
            raise InputError(f"block cannot be {self.block!r}. Give the place of a table, from 1.")
        if self.names is not None:
            object.__setattr__(self, "names", _listed(self.names))
            _require_names("names", self.names, "['age', 'deaths']")
        if self.widths is not None:
            object.__setattr__(self, "widths", _positions(self.widths))
            if self.names or self.wide or self.block:
                raise InputError("widths gives the whole layout. Leave out names, wide and block.")


def _listed(given: Any) -> tuple[Any, ...]:
    return tuple(given) if isinstance(given, list | tuple) else (given,)


def _require_names(option: str, names: Sequence[object], example: str) -> None:
    different = {name.strip().lower() for name in names if isinstance(name, str)} - {""}
    if not names or len(different) < len(names):
        raise InputError(
            f"{option} cannot be {list(names)!r}. Give each column a name of its own, such as "
            f"{example}."
        )


def _positions(widths: object) -> dict[str, tuple[int, int]]:
    advice = "Give the first and last position of each column, from 1, such as {'age': (70, 73)}."
    if not isinstance(widths, Mapping):
        raise InputError(f"widths cannot be {widths!r}. {advice}")
    _require_names("widths", list(widths), "{'age': (70, 73)}")
    positions = {}
    for name, given in widths.items():
        match _listed(given):
            case [int(only)] if only > 0:
                positions[name] = only, only
            case [int(first), int(last)] if 0 < first <= last:
                positions[name] = first, last
            case _:
                raise InputError(f"widths cannot give {name!r} the positions {given!r}. {advice}")
    return positions


def setting(name: str, value: str) -> str:
    """An option as a message advises it, for Python and the command line."""
    return f"episql.File(..., {name}={value}) or --{name.replace('_', '-')}"


def listing(name: str, items: Sequence[str | None]) -> str:
    """An option that takes a list, as a message advises it, with its very value."""
    flag = ",".join("none" if item is None else item.replace(",", r"\,") for item in items)
    return f"episql.File(..., {name}={list(items)!r}) or --{name} {shlex.quote(flag)}"


def _codec(name: str) -> str:
    try:
        codec = codecs.lookup(name.lower().replace("windows-874", "cp874")).name
        "".encode(codec)  # Refuses the codecs that are not of text.
    except LookupError:
        raise InputError(
            f"encoding cannot be {name!r}. Give one such as utf-8, utf-16, cp1252, cp874 or cp1256."
        ) from None
    return codec
