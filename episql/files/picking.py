"""What the running measure or query picks, for the readers whose table depends on it."""

from __future__ import annotations

import contextlib
import contextvars
import re
from collections.abc import Iterable, Iterator, Mapping, Set

#: The AND-ed parts of a condition, each with its columns in lower case.
Parts = Mapping[str, Set[str]]

_current: contextvars.ContextVar[tuple[str, Parts | None]] = contextvars.ContextVar(
    "picking", default=("", None)
)


def during_measure(parts: Parts) -> contextlib.AbstractContextManager[None]:
    """Let the files that are scanned meanwhile see the parts of a measure's `where`."""
    return _during(" AND ".join(parts), parts)


def during_query(sql: str) -> contextlib.AbstractContextManager[None]:
    """Let them see which values a user's own query asks for."""
    return _during(sql, None)


@contextlib.contextmanager
def _during(sql: str, parts: Parts | None) -> Iterator[None]:
    token = _current.set((sql, parts))
    try:
        yield
    finally:
        _current.reset(token)


def names(column: str) -> bool:
    """Whether a measure's condition uses this column."""
    return any(column.lower() in columns for columns in (_current.get()[1] or {}).values())


def asks_for(column: str, value: str) -> bool:
    """Whether this column is compared with this value, by = or IN."""
    name = rf"(?:lower\(|upper\()?\"?(?<!\w){re.escape(column)}\"?\)?"
    written = rf"'{re.escape(value)}'|\b{re.escape(value)}\b(?!')"
    return bool(
        re.search(rf"(?i){name}\s*(?:=\s*|IN\s*\((?:[^()]*,)?\s*)(?:{written})", _current.get()[0])
    )


def condition_on(columns: Iterable[str]) -> str | None:
    """SQL for the parts that need no other columns than these. None outside a measure."""
    if (parts := _current.get()[1]) is None:
        return None
    known = set(map(str.lower, columns))
    return " AND ".join(["true", *(f"({part})" for part in parts if parts[part] <= known)])
