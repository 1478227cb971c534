"""What the running measure's `where` picks, for the readers whose table depends on it."""

from __future__ import annotations

import contextlib
import contextvars
import re
from collections.abc import Iterable, Iterator, Mapping, Set

#: The AND-ed parts of a condition, each with its columns in lower case.
Parts = Mapping[str, Set[str]]

_current: contextvars.ContextVar[Parts | None] = contextvars.ContextVar("picking", default=None)


@contextlib.contextmanager
def during_measure(parts: Parts) -> Iterator[None]:
    """Let the files that are scanned meanwhile see these parts."""
    token = _current.set(parts)
    try:
        yield
    finally:
        _current.reset(token)


def names(column: str) -> bool:
    """Whether the condition uses this column."""
    return any(column.lower() in columns for columns in (_current.get() or {}).values())


def asks_for(column: str, value: str) -> bool:
    """Whether a part of the condition sets this column against this value."""
    written = re.compile(rf"(?i)(?<![^\s'(]){re.escape(value)}(?![^\s'),])")
    parts = _current.get() or {}
    return any(column.lower() in parts[part] and written.search(part) for part in parts)


def condition_on(columns: Iterable[str]) -> str | None:
    """SQL for the parts that need no other columns than these. None outside a measure."""
    if (parts := _current.get()) is None:
        return None
    known = set(map(str.lower, columns))
    return " AND ".join(["true", *(f"({part})" for part in parts if parts[part] <= known)])
