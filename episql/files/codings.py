"""What `recode` is given for a column: a mapping, a file that lists one, or a coding of ages."""

from __future__ import annotations

import contextlib
import decimal
import numbers
import os
from collections.abc import Iterable, Iterator, Mapping

from episql.errors import InputError
from episql.files import streams
from episql.files.cells import label
from episql.files.options import File, Recoding

#: New values by old ones, as text. The empty text is a missing value.
Pairs = dict[str, str]

_FIVES = [f"{age}-{age + 4}" for age in range(0, 90, 5)]
_SEER = {0: "<1", 1: "1-4", **dict(enumerate(_FIVES[1:], 2)), 29: "unknown", 99: "unknown"}

#: The labels of age groups by their numbers: IARC's, and SEER's 19 and 20 groups.
GROUPS = {
    "ci5": {**dict(enumerate(_FIVES, 1)), 18: "85+", 19: "unknown"},
    "seer": {number: band for number, band in _SEER.items() if number != 19} | {18: "85+"},
    "seer20": _SEER | {19: "90+"},
}
#: The macros that read an age with its unit.
MACROS = {"idade": "epi_idade_years", "inegi": "epi_inegi_years"}


def settled(column: str, given: Recoding) -> Pairs | str:
    """The pairs of a mapping or a file, or the name of a coding of ages."""
    if isinstance(given, Mapping):
        return _pairs(
            (f"recode of {column!r}", _text(old), _text(new)) for old, new in given.items()
        )
    if isinstance(given, str) and given.lower() in (*GROUPS, *MACROS):
        return given.lower()
    if isinstance(given, str | os.PathLike) and os.path.isfile(given):
        return _pairs(_listed(os.fspath(given)))
    raise InputError(
        f"recode cannot give {column!r} {given!r}, which is no file and no coding of ages. Give "
        f"new values by old ones, a file of two columns, or one of: {', '.join(GROUPS | MACROS)}."
    )


def group(coding: str, code: str) -> str:
    """The label of an age group, from its number."""
    digits = code.removesuffix(".0")
    number = int(digits) if digits.isdecimal() else -1
    if number in GROUPS[coding]:
        return GROUPS[coding][number]
    if (coding, number) == ("seer", 19):
        raise InputError(
            "19 is not one of SEER's 19 age groups, which end at 18 for 85+. If 18 is 85-89 and "
            "19 is 90+, give seer20. If 19 is an unknown age, give a mapping."
        )
    known = ", ".join(f"{n} for {band}" for n, band in sorted(GROUPS[coding].items()) if n > 17)
    first = min(GROUPS[coding])
    raise InputError(
        f"{code!r} is not a code of {coding}, which runs from {first} for {GROUPS[coding][first]} "
        f"to {known}. For another coding give a mapping."
    )


def _text(value: object) -> str:
    """1.0 is 1, and NaN, which pandas has for None, is missing."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Real | decimal.Decimal):
        return str(value).removesuffix(".0") if value == value else ""
    if isinstance(value, Iterable) and not isinstance(value, str):
        raise InputError(f"recode cannot take {value!r} as a value. Give text, a number or None.")
    return "" if value is None else label(str(value))


def _pairs(entries: Iterable[tuple[str, str, str]]) -> Pairs:
    pairs: Pairs = {}
    for place, old, new in entries:
        if pairs.setdefault(old, new) != new:
            raise InputError(
                f"{place}: {old!r} has two new values, {pairs[old]!r} and {new!r}. Keep one."
            )
    return pairs


def _listed(path: str) -> Iterator[tuple[str, str, str]]:
    """The rows of a file. A header passes as one more pair, whose old value nothing holds."""
    from episql.files import delimited, workbooks

    with contextlib.ExitStack() as cleanup:
        file = streams.stored(path, cleanup)
        if file.is_workbook:
            sheet = workbooks.sheet(file, File(path))
        elif file.form == "parquet":
            raise InputError(f"recode cannot take its codes from {path}. Save them as CSV.")
        else:
            sheet = delimited.sheet(file, File(path), thorough=True)
        for line, cells in cleanup.enter_context(contextlib.closing(sheet.rows)):
            texts = [label(cell) for cell in cells]
            if not any(texts):
                continue
            # A workbook's row ends at its last full cell.
            if any(texts[2:]) or (len(texts) < 2 and sheet.title is None):
                raise InputError(
                    f"{sheet.place(line)}: a file for recode has two columns, the old value and "
                    f"the new, but this row has {len(texts)}. Leave out titles and other columns."
                )
            yield sheet.place(line), texts[0], "".join(texts[1:])
