"""Telling the results of formulas from the zeros that a program left in their place."""

from __future__ import annotations

import re

from episql.errors import InputError

_REFERENCE = re.compile(r"(?<![A-Za-z])\$?([A-Z]{1,3})\$?\d+(?![\w(])")
_CONSTANT = re.compile(r'"[^"]*"|\d+')


def uncomputed(place: str, cell: str) -> InputError:
    """The error for a formula with no result."""
    return InputError(
        f"{place}, cell {cell} holds a formula that was never computed. Open the workbook in a "
        "spreadsheet, recalculate it (in LibreOffice, Ctrl+Shift+F9) and save it."
    )


def column_letters(place: int) -> str:
    """A for 0, and AA for 26."""
    return (column_letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


class Results:
    """The stored results in a sheet that no spreadsheet has saved.

    A program that cannot compute stores 0. So a 0 is believed only if a copy of the same formula,
    down its column or along a row of totals, has another result.
    """

    def __init__(self) -> None:
        self._zeros: dict[tuple[str, str], str] = {}
        self._believed: set[tuple[str, str]] = set()

    def add(self, column: str, row: int, formula: str, *, is_zero: bool) -> None:
        """Take in one formula."""
        if set(_REFERENCE.findall(formula)) == {column}:
            copies = "", _CONSTANT.sub("", _REFERENCE.sub("", formula))
        else:
            copies = column, _CONSTANT.sub("", formula)
        if is_zero:
            self._zeros.setdefault(copies, f"{column}{row}")
        else:
            self._believed.add(copies)

    def refuse_placeholders(self, place: str) -> None:
        """Refuse the first zero that nothing vouches for."""
        for copies, cell in self._zeros.items():
            if copies not in self._believed:
                raise uncomputed(place, cell)
