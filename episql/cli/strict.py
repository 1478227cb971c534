"""`--strict` and `--fail-on-note`: a job fails rather than publish holes or doubts."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import click
import pyarrow as pa

from episql.errors import EpiSQLError, EpiSQLWarning

OPTION = click.Option(
    ["--strict"],
    is_flag=True,
    help="Write nothing and exit with 3 if a row has no estimate, or if check finds an error.",
)
OPTIONS = [
    OPTION,
    click.Option(
        ["--fail-on-note"],
        is_flag=True,
        help="As --strict, and also for any note, an empty result, a doubt about --where, or a "
        "warning of check.",
    ),
]

_REASONS_SHOWN = 3


class Incomplete(EpiSQLError):
    """A result that `--strict` or `--fail-on-note` does not let through."""


@contextlib.contextmanager
def doubts_about_where(*, quiet: bool) -> Iterator[list[str]]:
    """Collect the warnings about `where`. With `quiet`, no warning of ours is shown."""
    doubts: list[str] = []
    show = warnings.showwarning

    def collect(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        is_ours = issubclass(category, EpiSQLWarning)
        if is_ours and str(message).startswith("where "):
            doubts.append(str(message))
        if not (is_ours and quiet):
            show(message, category, *place, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("always", EpiSQLWarning)
        warnings.showwarning = collect
        yield doubts


def require_complete(table: pa.Table, *, explain: bool) -> None:
    """Refuse a result with a blank figure. Its notes are shown only with `explain`."""
    if _is_check(table):
        fault, reasons = "are errors", _findings(table, "error")
    elif figure := _figure(table):
        fault, reasons = f"have no {figure}", _notes(table.filter(table[figure].is_null()))
    else:
        return
    if reasons:
        cause = f"{len(reasons)} of {table.num_rows} rows {fault}"
        raise _stopped("--strict", cause, reasons if explain else [])


def require_no_notes(table: pa.Table, doubts: Sequence[str], *, explain: bool) -> None:
    """Refuse a result that anything was said of, or that is empty. `doubts` are about `where`."""
    if _is_check(table):
        fault, reasons = "are errors or warnings", _findings(table, "error", "warning")
    else:
        figure = _figure(table)
        blanks = table[figure].is_null().to_pylist() if figure else [False] * table.num_rows
        reasons = [note for note, blank in zip(_notes(table), blanks, strict=True) if note or blank]
        fault = "have a note" if all(reasons) else f"have a note or no {figure}"
    if reasons:
        cause = f"{len(reasons)} of {table.num_rows} rows {fault}"
    elif doubts:
        cause = "There is a doubt about --where"
    elif not table.num_rows and not _is_check(table):
        cause = "The result is empty"
    else:
        return
    raise _stopped("--fail-on-note", cause, [*doubts, *reasons] if explain else [])


def _is_check(table: pa.Table) -> bool:
    return bool(table.column_names[:2] == ["severity", "finding"])


def _findings(table: pa.Table, *severities: str) -> list[str | None]:
    return [row["finding"] for row in table.to_pylist() if row["severity"] in severities]


def _figure(table: pa.Table) -> str | None:
    return next((name for name in ("estimate", "statistic") if name in table.column_names), None)


def _notes(table: pa.Table) -> list[str | None]:
    return table["note"].to_pylist() if "note" in table.column_names else [None] * table.num_rows


def _stopped(flag: str, cause: str, reasons: Sequence[str | None]) -> Incomplete:
    shown = list(dict.fromkeys(filter(None, reasons)))[:_REASONS_SHOWN]
    advice = f"Leave it out to see {'them' if cause[0].isdigit() else 'the result'}."
    return Incomplete(
        f"{cause}, so with {flag} nothing was written. {advice}"
        + "".join(f"\n  {reason}" for reason in shown)
    )
