"""The columns of a wide table that are totals of others."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from episql.files.cells import NUMBERS, Kind, parse
from episql.files.wide.labels import Look, is_word_for_total, look

# The sums that a column must match, multiplied together, to be a total by its figures alone.
_EVIDENCE = 1e4
# A larger share that is lacking in the parts is not rounding.
_ROUNDING = 0.001


@dataclass(frozen=True)
class Total:
    """A column of totals: its label, in which row of the header, and the columns of its parts."""

    label: str
    level: int
    parts: list[int]
    by_figures: bool


def find(figures: Mapping[int, tuple[str, ...]], rows: list[list[str]]) -> dict[int, Total]:
    """The totals by place: those with a word for one, and any that is the sum of its siblings."""
    totals: dict[int, Total] = {}
    for level in range(len(next(iter(figures.values())))):
        named = {place for place, labels in figures.items() if look(labels[level]) is Look.TOTAL}
        if len(named) == len(figures):
            continue
        siblings: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for place, labels in figures.items():
            siblings[labels[:level] + labels[level + 1 :]].append(place)
        for places in siblings.values():
            others = [place for place in places if place not in named]
            named -= {
                place
                for place in named.intersection(places)
                if not is_word_for_total(figures[place][level])
                and _is_below_a_part(place, others, rows)
            }
        summed = _summed(figures, level, list(siblings.values()), rows) if not named else None
        for places in siblings.values():
            own = [n for n in places if n in named or figures[n][level] == summed]
            parts = [place for place in places if place not in own]
            for place in own:
                # One with no parts stays, as that of a year which has nothing else.
                if parts or not all(figures[place]) or len(set(figures[place])) == 1:
                    total = Total(figures[place][level], level, parts, bool(summed))
                    totals.setdefault(place, total)
    return totals


def mismatch(place: int, total: Total, cells: Sequence[str]) -> float:
    """How much more than its parts a row's total holds: 0 if it is rounding, if a part is missing,
    or if the total lies among its parts, as a rate does."""
    whole, *parts = (_number(cells[n]) for n in (place, *total.parts))
    if not parts or not math.isfinite(excess := whole - sum(parts)) or whole <= max(parts):
        return 0
    # One more in the total may be a person of unknown sex. One fewer can only be rounding.
    step = _step([whole, *parts]) or (excess < 0)
    return excess if abs(excess) > _ROUNDING * abs(whole) + step * (len(parts) + 1) / 2 else 0


def _is_below_a_part(place: int, others: list[int], rows: list[list[str]]) -> bool:
    """Whether a count is less than one beside it, so that it cannot be their total."""
    for cells in rows:
        own, *parts = (_number(cells[n]) for n in (place, *others))
        if all(part % 1 == 0 for part in (own, *parts)) and own < max(parts, default=0):
            return True
    return False


def _summed(
    figures: Mapping[int, tuple[str, ...]],
    level: int,
    groups: list[list[int]],
    rows: list[list[str]],
) -> str | None:
    """The label, first or last in its group, whose figures are always the sum of the others."""
    for end in (0, -1):
        name, matched = figures[groups[0][end]][level], set()
        if look(name) is Look.YEAR and name.isdecimal():
            continue
        for places in groups:
            if len(places) < 3 or figures[places[end]][level] != name:
                continue
            for cells in rows:
                numbers = [_number(cells[place]) for place in places]
                whole = numbers.pop(end)
                if abs(whole - sum(numbers)) > 1e-4 * whole:
                    matched.add(math.nan)
                elif sum(number > 0 for number in numbers) > 1 and whole - sum(numbers) < math.inf:
                    matched.add(whole)
        if len(matched) > 1 and math.prod(matched) >= _EVIDENCE:
            return name
    return None


def _number(cell: str) -> float:
    """A figure, or NaN. One such as 1.234 is taken for thousands, so it only serves to compare."""
    kind, text = parse(cell)
    if kind not in NUMBERS:
        return math.nan
    if kind in (Kind.EITHER_POINT, Kind.EITHER_COMMA):
        return float(re.sub("[.,]", "", text))
    if kind is Kind.COMMA:
        return float(text.replace(".", "").replace(",", "."))
    return float(text.replace(",", ""))


def _step(figures: list[float]) -> float:
    """What the figures were all rounded to, if not to ones: counts add up exactly."""
    steps = (1000, 100, 10, 5, 3, 1, 0.1, 0.01, 0.001)
    step = next((s for s in steps if all(abs(math.remainder(n, s)) < 1e-6 for n in figures)), 0)
    return 0 if step == 1 else step
