"""Exports of CDC WONDER: their Total rows, footer, provisional years and age codes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from episql.files.cells import label
from episql.files.sheets import Row, Sheet

_AGE_CODE = re.compile(r"(?i)((?:five|ten).year.age.groups|(single).year.ages).code")
_SINGLE_AGES = re.compile(r"(?i)single.year.ages")
_SINGLE_AGE = re.compile(r"(\d+) years?")
_FIGURES = ("deaths", "births", "count", "population")
_PERIOD = re.compile(r"(?i)(?:.* )?(?:year|month)")
_PROVISIONAL = re.compile(r"(.*?) *\(((?:provisional|partial)[a-z ]*)\)")


def notes_place(names: list[str]) -> int | None:
    """Where the column Notes is: first as downloaded, but anywhere once a file has been edited."""
    return next((place for place, name in enumerate(names) if name.lower() == "notes"), None)


def is_export(names: list[str], start: list[Row]) -> bool:
    """Whether a table comes from WONDER, even if its Notes have since been deleted."""
    plain = {re.sub(r"[\W_]+", " ", name.lower()) for name in names}
    has_codes = any(f"{name} code" in plain for name in plain) and not plain.isdisjoint(_FIGURES)
    has_footer = any(cells[:1] == ["---"] for _, cells in start)
    has_notes = notes_place(names) is not None and (has_codes or has_footer)
    return has_notes or any(map(_AGE_CODE.fullmatch, names))


def rows(sheet: Sheet, names: list[str], below: Iterable[Row]) -> Iterator[Row]:
    """The rows of data, without the totals and the footer."""
    ages = {n: match for n, name in enumerate(names) if (match := _AGE_CODE.fullmatch(name))}
    periods = [n for n, name in enumerate(names) if _PERIOD.fullmatch(name)]
    singles = [n for n, name in enumerate(names) if _SINGLE_AGES.fullmatch(name)]
    provisional: dict[str, None] = {}
    notes, below = notes_place(names), iter(below)
    for line, cells in below:
        if "---" in cells and sum(map(bool, cells)) == 1:
            break
        if notes is not None and notes < len(cells) and label(cells[notes]) == "Total":
            continue
        for place, cell in enumerate(cells):
            if place in ages:
                cells[place] = _age(label(cell).removesuffix(".0"), single=bool(ages[place][2]))
            elif place in singles and (match := _SINGLE_AGE.fullmatch(label(cell))):
                cells[place] = f"{match[1]}-{match[1]} years"
            elif place in periods and (match := _PROVISIONAL.fullmatch(label(cell))):
                cells[place], provisional[match[0]] = match[1], None
            elif cell.endswith("(Unreliable)"):
                cells[place] = cell.removesuffix("(Unreliable)")
        yield line, cells
    if provisional:
        sheet.notices.append(f"{sheet.file.name} has figures for {', '.join(provisional)}.")
    footer = " ".join(cell for _, cells in below for cell in cells)
    if re.search(r"(?i)rows with (zero|suppressed) \w+ are hidden", footer):
        sheet.notices.append(
            f"{sheet.file.name} was exported with its zero or suppressed rows hidden, and so "
            "lacks their population. For rates, export it with both kinds shown."
        )


def _age(code: str, *, single: bool) -> str:
    """A bare number would be taken for the start of a band that runs up to the next one."""
    if single and code.isdecimal():
        return "100+" if code == "100" else f"{code}-{code}"
    return "< 1 year" if code == "1" else code
