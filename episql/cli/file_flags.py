"""The flags that say how to read a file, and their values as the options of `File`."""

from __future__ import annotations

import os
import re
from typing import Any

import click

from episql.files.codings import GROUPS, MACROS

_FLAGS = {
    "encoding": ("NAME", "Such as cp874 (Thai), cp1256 (Persian) or cp1252."),
    "delimiter": ("CHARACTER", "Or tab, comma, semicolon, pipe or space."),
    "decimal": (".|,", "The decimal mark."),
    "sheet": ("NAME|NUMBER", "The sheet of a workbook."),
    "skip": ("NUMBER", "How many lines stand above the header."),
    "date_format": ("[COLUMN=]FORMAT", "dmy, mdy, ymd or a pattern such as %d%m%Y."),
    "rename": ("OLD=NEW", "Rename a column. One with no header is given by its place: 1=age."),
    "missing": ("TEXT", "One more text that stands for a missing value."),
    "text": ("COLUMN", "Keep a column as it is written."),
    "wide": (
        "COLUMN,...",
        "What the headers of a wide table's figures are values of, for each row of the header; "
        "none skips a row. 'no' reads a publisher's wide layout as it stands.",
    ),
    "value": ("COLUMN", "The name of the figures' column in a wide table."),
    "keep": ("COLUMN,...", "The columns of a wide table that stay as keys."),
    "totals": ("yes|no", "Keep a wide table's columns of totals, as rows."),
    "block": ("NUMBER", "Which of the tables that stand one below another to read."),
    "names": ("COLUMN,...", "The names of the columns of a file with no header."),
    "widths": ("COLUMN=FIRST-LAST,...", "The positions of the columns in fixed-width records."),
    "recode": (
        "COLUMN:OLD=NEW",
        "A new value for an old one. Or COLUMN=FILE, a file of two columns, or COLUMN=CODING, "
        "a coding of ages: ci5, seer, seer20, idade or inegi.",
    ),
    "member": ("NAME", "Which file of a zip archive."),
    "labels": ("yes|no", "Whether to give the value labels of Stata, SPSS and SAS, or the codes."),
}
NAMES = tuple(_FLAGS)
#: The flags whose list for one input replaces the list for all, and does not add to it.
LISTS = ("wide", "keep", "names", "widths")

OPTIONS = [
    *(
        click.Option(
            ["--" + name.replace("_", "-"), f"file_{name}"], multiple=True, metavar=form, help=text
        )
        for name, (form, text) in _FLAGS.items()
    ),
    click.Option(["--no-labels"], is_flag=True, help="The same as --labels no."),
]

# Not the sign within a label such as >=85.
_EQUALS = re.compile(r"(?<![<>])=")


def parsed(flag: str, values: list[str]) -> Any:
    """The option that the values of a flag stand for. Of values that conflict, the last holds."""
    if not values:
        return None
    last = values[-1]
    match flag:
        case "missing" | "text":
            return values
        case "rename":
            return dict(_pair(value, flag) for value in values)
        case "date_format" if any("=" in value for value in values):
            return dict(_pair(value, flag) for value in values)
        case "skip" | "block" if last.isdecimal():
            return int(last)
        case "wide" if last.lower() in ("no", "false", "none"):
            return False
        case "wide":
            rows = [row.strip() for value in values for row in value.split(",")]
            return [None if row.lower() in ("", "none", "-") else row for row in rows]
        case "keep" | "names":
            return column_names(tuple(values))
        case "widths":
            return dict(map(_positions, column_names(tuple(values))))
        case "recode":
            return _recodings(values)
        case "totals" | "labels":
            try:
                return click.BOOL(last)
            except click.BadParameter:
                raise _malformed(last, flag) from None
    return last


def column_names(given: tuple[str, ...]) -> list[str]:
    r"""Names from a repeated or comma-separated flag. `\,` is a comma within a name."""
    parts = (part.strip() for text in given for part in re.split(r"(?<!\\),", text))
    return [part.replace("\\,", ",") for part in parts if part]


def is_one_pair(value: str) -> bool:
    """Whether a value of --recode is OLD=NEW, with no column before it."""
    old, _, new = value.partition("=")
    is_coding = new.strip().lower() in (*GROUPS, *MACROS) or os.path.isfile(new.strip())
    return ":" not in old and not is_coding


def _pair(value: str, flag: str) -> tuple[str, str]:
    column, sign, rest = value.rpartition("=")
    if not sign:
        raise _malformed(value, flag)
    return column.strip(), rest.strip()


def _positions(value: str) -> tuple[str, tuple[int, int]]:
    column, positions = _pair(value, "widths")
    if not (match := re.fullmatch(r"([0-9]+)(?: ?[-:] ?([0-9]+))?", positions)):
        raise _malformed(value, "widths")
    return column, (int(match[1]), int(match[2] or match[1]))


def _recodings(values: list[str]) -> dict[str, Any]:
    recodings: dict[str, Any] = {}
    for value in values:
        column, colon, pairs = value.partition(":")
        if not colon or "=" in column:
            column, sign, coding = value.partition("=")
            if not sign or isinstance(recodings.get(column.strip()), dict):
                raise _malformed(value, "recode")
            recodings[column.strip()] = coding.strip()
            continue
        mapping = recodings.setdefault(column.strip(), {})
        if isinstance(mapping, str):
            raise click.BadParameter(
                f"{column!r} is given both {mapping!r} and single values. Put them in one file.",
                param_hint="--recode",
            )
        # A label may hold commas, so they part pairs only where there are several.
        for pair in column_names((pairs,)) if len(_EQUALS.findall(pairs)) > 1 else [pairs]:
            if len(sides := _EQUALS.split(pair)) != 2:
                raise _malformed(value, "recode")
            mapping[sides[0].strip()] = sides[1].strip() or None
    return recodings


def _malformed(value: str, flag: str) -> click.BadParameter:
    return click.BadParameter(
        f"{value!r} is not of the form {_FLAGS[flag][0].replace('[', '').replace(']', '')}.",
        param_hint="--" + flag.replace("_", "-"),
    )
