"""Running a query on files: trusting their first rows, and reading them whole if that fails."""

from __future__ import annotations

import contextvars
import inspect
import itertools
import re
import traceback
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import duckdb

from episql.errors import EpiSQLWarning, InputError, from_duckdb

_Result = TypeVar("_Result")

#: What a direct scan says, after the name of the file, on meeting a cell that it did not expect.
SURPRISE = "has a row unlike its first ones. Put it through episql.read or episql convert."
_NOTICES_SHOWN = 8
_CSV_FAULT = re.compile(r"CSV (Error|Parser)|Invalid unicode|sniffing file|line size", re.I)


@dataclass(frozen=True)
class Notice:
    """Something to tell of a file. A `quiet` one matters only to those who use its column."""

    text: str
    column: str | None = None
    quiet: bool = False


@dataclass
class Attempt:
    """What the scans behind one run of a query have done."""

    #: The files to read whole, and those that were scanned on trust.
    distrusted: set[str] = field(default_factory=set)
    trusted: set[str] = field(default_factory=set)
    notices: list[Notice] = field(default_factory=list)
    #: The argument that names each column, by its name in lower case.
    named: Mapping[str, str] = field(default_factory=dict)
    #: The packed files to scan through a copy, and those that were scanned with their end unseen.
    suspected: set[str] = field(default_factory=set)
    unseen: set[str] = field(default_factory=set)

    @property
    def failed(self) -> set[str]:
        """The files that stopped an earlier run."""
        return self.distrusted | self.suspected


_current: contextvars.ContextVar[Attempt | None] = contextvars.ContextVar("attempt", default=None)


def may_trust(paths: Iterable[str]) -> bool:
    """Whether these files may be scanned directly."""
    attempt = _current.get()
    return attempt is None or attempt.distrusted.isdisjoint(paths)


def trust_end(path: str) -> bool:
    """Take it that no footnote ends a packed file, unless an earlier run has stopped at it."""
    attempt = _current.get()
    if attempt and path in attempt.suspected:
        return False
    if attempt:
        attempt.unseen.add(path)
    return True


def argument_naming(column: str) -> str | None:
    """The argument of the running call that names this column, if any does."""
    attempt = _current.get()
    return attempt.named.get(column.lower()) if attempt else None


def record(notices: list[Notice], trusted: Iterable[str] = ()) -> None:
    """Keep the outcome of a scan for the running attempt. With none, warn at once."""
    if attempt := _current.get():
        attempt.notices += notices
        attempt.trusted.update(trusted)
    else:
        _warn([notice for notice in notices if not notice.quiet])


def run(
    work: Callable[[], _Result],
    *,
    every_column: bool = False,
    named: Mapping[str, str] | None = None,
) -> _Result:
    """Do some work that scans files, and again if one of them held a surprise."""
    distrusted: set[str] = set()
    suspected: set[str] = set()
    while True:
        attempt = Attempt(distrusted, suspected=suspected, named=named or {})
        token = _current.set(attempt)
        try:
            result = work()
        except duckdb.Error as error:
            message = str(error)
            if attempt.trusted and (SURPRISE in message or _CSV_FAULT.search(message)):
                blamed = {path for path in attempt.trusted if path in message} or attempt.trusted
                if blamed & attempt.unseen:
                    suspected = suspected | attempt.unseen
                else:
                    distrusted = distrusted | blamed
                continue
            raise _explained(error, attempt) from None
        finally:
            _current.reset(token)
        _warn([notice for notice in attempt.notices if every_column or not notice.quiet])
        return result


def require_first(reason: str) -> None:
    """Refuse to go on if the running attempt follows one that failed."""
    attempt = _current.get()
    if attempt and attempt.failed:
        raise _not_repeated(attempt, reason)


def _not_repeated(attempt: Attempt, reason: str) -> InputError:
    found = " ".join(notice.text for notice in attempt.notices)
    return InputError(
        f"{min(attempt.failed)} has a row unlike its first ones, and the call cannot start "
        f"again because {reason}. Pass episql.read(path) in place of the path. {found}".strip()
    )


def _explained(error: duckdb.Error, attempt: Attempt) -> Exception:
    """A query's error, with the lines of the odd values in any column that it speaks of."""
    if attempt.failed and "transaction is aborted" in str(error):
        return _not_repeated(attempt, "that ended the open transaction")
    ours = from_duckdb(error)
    lines = [
        notice.text
        for notice in attempt.notices
        if notice.column
        and (
            f"'{notice.column.lower()}'" in str(ours).lower()
            or any(value in str(ours) for value in re.findall(r"holds ('.*?')", notice.text))
        )
    ]
    return type(ours)(" ".join([str(ours), *dict.fromkeys(lines)]))


def _warn(notices: list[Notice]) -> None:
    texts = list(dict.fromkeys(notice.text for notice in notices))
    if len(texts) > _NOTICES_SHOWN:
        texts[_NOTICES_SHOWN:] = [f"There are {len(texts) - _NOTICES_SHOWN} more such notes."]
    if texts:
        callers = traceback.walk_stack(inspect.currentframe())
        ours = itertools.takewhile(
            lambda caller: caller[0].f_globals.get("__name__", "").startswith("episql."), callers
        )
        warnings.warn("\n".join(texts), EpiSQLWarning, stacklevel=len(list(ours)) + 1)
