"""Values as text for people to read, in figures and reports."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

import wcwidth

MISSING = "(missing)"

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]")
_ISOLATE, _END_ISOLATE = "\u2068", "\u2069"


def key(value: object) -> str:
    """The value of a key column, on one line."""
    if value is None:
        return MISSING
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return _CONTROL.sub(" ", str(value))


def joined(parts: Iterable[str]) -> str:
    """Labels in a list. Right-to-left ones are isolated, or they would swap with neighbours."""
    return ", ".join(isolated(part) for part in parts)


def isolated(label: str) -> str:
    """A label that keeps its own direction inside other text."""
    is_rtl = any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in label)
    return f"{_ISOLATE}{label}{_END_ISOLATE}" if is_rtl else label


def band(age_from: float, age_to: float | None) -> str:
    """An age band, whose `age_to` is exclusive."""
    if age_to is None:
        return f"{age_from:g}+"
    return f"{age_from:g}" if age_to - age_from <= 1 else f"{age_from:g}–{age_to - 1:g}"


def decimals(values: Iterable[float | None], least: int = 1) -> int:
    """The decimal places that give a typical value three digits."""
    sizes = sorted(abs(value) for value in values if value and math.isfinite(value))
    if not sizes:
        return least
    return min(max(2 - math.floor(math.log10(sizes[len(sizes) // 2])), least), 10)


def number(value: float, places: int | None = None) -> str:
    """A number with its thousands marked. One that is not zero never rounds to zero."""
    if places is None:
        shown = f"{value:,.10f}".rstrip("0").rstrip(".") if abs(value) < 1e4 else f"{value:,.0f}"
    else:
        if value and round(value, places) == 0:
            places = min(-math.floor(math.log10(abs(value))), 12)
        shown = f"{value:,.{places}f}"
    return "0" if shown == "-0" else shown.replace("-", "−")


def signed(value: float, places: int) -> str:
    """A gain or a loss, with its sign. One that rounds to zero has none."""
    shown = round(value, places) or 0.0
    return ("+" if shown > 0 else "") + number(shown, places)


def wrapped(text: str, width: int) -> str:
    """Text broken into lines, never between a letter and its marks."""
    return "\n".join(wcwidth.wrap(text, max(width, 8)))


def fitted(label: str, width: int, lines: int = 1) -> str:
    """A label in so many lines. It loses its middle, since labels tend to differ at their ends."""
    letters = list(wcwidth.iter_graphemes(label))
    keep = min(len(letters), width * lines + 1)
    while (shown := wrapped(label, width)).count("\n") >= lines:
        keep -= 1
        label = "".join([*letters[: keep * 3 // 5], " … ", *letters[-(keep * 2 // 5) :]])
    return shown
