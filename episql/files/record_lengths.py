"""Telling from the lengths of fixed-width records whether any is cut, shifted or too short."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from episql.errors import InputError
from episql.files.cells import is_number
from episql.files.options import setting

_RARE_SHARE = 0.01


@dataclass
class Length:
    """The first record of some length, and how many there are."""

    line: int
    record: str | bytes
    count: int = 0


@dataclass
class Survey:
    """What the records of one file are like."""

    name: str
    widths: Mapping[str, tuple[int, int]]
    lengths: dict[int, Length] = field(default_factory=dict)
    #: The fields in which some whole value has blanks after it, and those with blanks before.
    flush_left: set[str] = field(default_factory=set)
    flush_right: set[str] = field(default_factory=set)
    #: The lengths in bytes of UTF-8.
    sizes: set[int] = field(default_factory=set)
    #: Whether some record ends in a blank, holds a tab, or goes beyond ASCII.
    padded: bool = False
    tabs: bool = False
    accents: bool = False
    #: The line and length of a last record that has no line end.
    unended: tuple[int, int] | None = None

    @property
    def total(self) -> int:
        """The number of records."""
        return sum(length.count for length in self.lengths.values())


def check(survey: Survey) -> list[str]:
    """Refuse records that are surely misread, and give notices of those that may be."""
    if not survey.lengths:
        raise InputError(f"{survey.name} has no records. Check the file, and skip.")
    longest = max(survey.lengths)
    for name, (first, last) in survey.widths.items():
        if last > longest:
            raise InputError(
                f"{name!r} is at positions {first} to {last}, but no record of {survey.name} is "
                f"longer than {longest}. Correct {setting('widths', '{...}')}."
            )
    if len(survey.lengths) == 1:
        return []
    if survey.tabs:
        raise InputError(
            f"{survey.name} holds tabs, and its records differ in length, so positions cannot be "
            "counted. Replace the tabs by spaces, or leave widths out if they are delimiters."
        )
    _refuse_cut_file(survey)
    _refuse_cut_figures(survey)
    return _odd_lengths(survey)


def _field_around(survey: Survey, length: int) -> str | None:
    return next((name for name, (a, b) in survey.widths.items() if a <= length < b), None)


def _refuse_cut_file(survey: Survey) -> None:
    if not survey.unended or survey.unended[1] == max(survey.lengths):
        return
    line, length = survey.unended
    is_alone = len(survey.lengths) == 2 and survey.lengths[length].count == 1
    needed = max(last for _, last in survey.widths.values())
    if is_alone or length < needed:
        raise InputError(
            f"{survey.name}, line {line} stops at position {length} with no line end, so the file "
            "seems cut short. Get it again, or add a line end if the record is whole."
        )


def _refuse_cut_figures(survey: Survey) -> None:
    """Trimming shortens only a value that is set to the left of its field."""
    for length, seen in survey.lengths.items():
        name = _field_around(survey, length)
        if name is None or name in survey.flush_left:
            continue
        first, last = survey.widths[name]
        piece = seen.record[first - 1 :]
        text = piece.decode(errors="replace") if isinstance(piece, bytes) else piece
        count = sum(like.count for size, like in survey.lengths.items() if first <= size < last)
        is_rare = count <= max(1, _RARE_SHARE * survey.total)
        if text.isspace() or (is_number(text) and (is_rare or name in survey.flush_right)):
            raise InputError(
                f"{survey.name}, line {seen.line} stops at position {length}, within {name!r} "
                f"({first} to {last}), so {text!r} may be part of a longer value. Mend the record, "
                "or pad it with spaces if it is whole."
            )


def _odd_lengths(survey: Survey) -> list[str]:
    usual = max(survey.lengths, key=lambda length: (survey.lengths[length].count, length))
    odd = {length: seen for length, seen in survey.lengths.items() if length != usual}
    count = sum(seen.count for seen in odd.values())
    if not survey.padded and count > _RARE_SHARE * survey.total:
        return []  # Their trailing blanks were trimmed.
    length = min(odd, key=lambda length: odd[length].line)
    return [
        f"{survey.name}, line {odd[length].line} is {length} long where most records are {usual} "
        f"({count} of {survey.total} differ). Check that its fields are in place."
    ]
