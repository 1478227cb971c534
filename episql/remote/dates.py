"""Dates in a warehouse: as constants, by their parts, and on their way to DuckDB."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence

from sqlglot import exp

from episql.quoting import identifier
from episql.remote import drivers, sqlite
from episql.remote.column_types import Field, Form, Sort
from episql.remote.tables import Remote
from episql.remote.values import Readings, Untranslatable, Value, function

PARTS: dict[type, str] = {exp.Year: "YEAR", exp.Month: "MONTH", exp.Day: "DAY"}

_DAY = r"\d{4}-\d\d-\d\d"
_MOMENT = _DAY + r"([ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?"
_INSTANT = _DAY + r"[ T]\d\d:\d\d:\d\d(Z|[+-]\d\d(:\d\d)?)"
_TYPES = exp.DataType.Type
#: The types that a constant may be given.
FORMS = {
    _TYPES.DATE: Form.DAY,
    _TYPES.TIMESTAMP: Form.MOMENT,
    _TYPES.TIMESTAMPNTZ: Form.MOMENT,
    _TYPES.TIMESTAMPTZ: None,
}
_IN_DUCKDB = {Form.DAY: "DATE", Form.MOMENT: "TIMESTAMP", None: "TIMESTAMPTZ"}
#: Where each part stands in a date's text, and its length.
_PLACES = {"YEAR": (1, 4), "MONTH": (6, 2), "DAY": (9, 2)}


def is_constant(text: str, dialect: str) -> bool:
    """Whether a text is a date, or a date and time, that the engine reads as DuckDB does."""
    return _is_infinite(text, dialect) or _is_real(text, _MOMENT)


def constant(text: str, form: Form | None, dialect: str) -> exp.Expr:
    """Such a text with its type, as not every engine compares a date with text.

    Beside a date, DuckDB drops its time of day.
    """
    if not _is_infinite(text, dialect):
        moment = datetime.datetime.fromisoformat(text)
        text = str(moment.date() if form is Form.DAY else moment)
    if dialect == "sqlite":
        return exp.Literal.string(sqlite.in_full(text))
    moment_type = "TIMESTAMP(6)" if dialect == "trino" else "TIMESTAMP"  # Trino's own has 3 digits.
    kind = exp.DataType.build("DATE" if form is Form.DAY else moment_type, dialect="duckdb")
    return exp.Cast(this=exp.Literal.string(text), to=kind)


def typed_constant(node: exp.Cast, dialect: str) -> Readings:
    """One such as DATE '2020-01-31'."""
    text, form = node.this.name, FORMS[node.to.this]
    if form and is_constant(text, dialect):
        return {Sort.DATE: Value(constant(text, form, dialect), form)}
    if not form and (_is_real(text, _INSTANT) or _is_infinite(text, dialect)):
        return {Sort.INSTANT: Value(node.copy())}
    raise Untranslatable("write a date as 2020-01-31, and a time zone as +07")


def part(name: str, day: exp.Expr, dialect: str) -> exp.Expr:
    """The YEAR, MONTH or DAY of a date. An infinite one has none."""
    if dialect == "sqlite":
        return exp.cast(function("SUBSTR", day, *_PLACES[name]), "INT")
    found = exp.Extract(this=exp.var(name), expression=day.copy())
    return exp.case().when(function("ISFINITE", day), found) if dialect == "postgres" else found


def for_moving(query: exp.Query, keys: Sequence[Field], source: Remote) -> exp.Query:
    """PostgreSQL's dates as ISO text, since its drivers refuse or garble 'infinity'."""
    dated = {field.name for field in _moved_as_text(keys, source)}
    if not dated:
        return query

    def moved(name: str) -> exp.Expr:
        column = exp.column(name, quoted=True)
        text = function("BTRIM", exp.cast(function("TO_JSON", column), "TEXT"), '"')
        return exp.alias_(text, name, quoted=True) if name in dated else column

    return exp.select(*map(moved, query.named_selects)).from_(query.subquery("answer"))


def as_stored(answer: str, keys: Sequence[Field], source: Remote) -> str:
    """The relation `answer`, with those texts as dates again."""
    restored = []
    for field in _moved_as_text(keys, source):
        name = identifier(field.name)
        text = rf"regexp_replace({name}, '^([^T]*)T?(.*) BC$', '\1 (BC) \2')"
        restored.append(f"trim({text})::{_IN_DUCKDB[field.form]} AS {name}")
    return f"(SELECT * REPLACE ({', '.join(restored)}) FROM {answer})" if restored else answer


def _moved_as_text(keys: Sequence[Field], source: Remote) -> list[Field]:
    is_postgres = source.dialect == "postgres" and not drivers.is_duckdb(source.con)
    return [field for field in keys if is_postgres and field.sort in (Sort.DATE, Sort.INSTANT)]


def _is_infinite(text: str, dialect: str) -> bool:
    return dialect in ("postgres", "duckdb") and text in ("infinity", "-infinity")


def _is_real(text: str, pattern: str) -> bool:
    try:
        datetime.datetime.fromisoformat(text)
    except ValueError:
        return False
    return bool(re.fullmatch(pattern, text))
