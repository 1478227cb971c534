"""A remote column as an expression that compares as it would in DuckDB."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from fractions import Fraction

from sqlglot import exp

from episql.errors import InputError
from episql.remote import sqlite
from episql.remote.column_types import NUMERIC, Field, Form, Sort
from episql.remote.tables import OLDEST_AGE, Remote

#: How each dialect asks for text to be compared byte by byte. Trino knows no other way.
COLLATIONS: dict[str, exp.Expr | None] = {
    "postgres": exp.to_identifier("C", quoted=True),
    "spark": exp.var("UTF8_BINARY"),
    "databricks": exp.var("UTF8_BINARY"),
    "duckdb": exp.to_identifier("C", quoted=True),
    "sqlite": exp.var("BINARY"),
    "snowflake": exp.Literal.string(""),
    "bigquery": exp.Literal.string(""),
    "trino": None,
}

# Keeps a value that is a multiple of its step from slipping to the next: 1.1 / 0.1 > 11.
_SLACK = 1e-9


def plain(field: Field) -> exp.Expr:
    """The column as it is."""
    return exp.column(field.name, quoted=True)


def exact(field: Field, dialect: str) -> exp.Expr:
    """The column, such that 'male' and 'Male' stay apart whatever its collation."""
    column = plain(field)
    is_text = field.sort is Sort.TEXT or (field.sort is Sort.UNKNOWN and dialect == "sqlite")
    collation = COLLATIONS.get(dialect)
    if field.form is Form.PADDED:  # As PostgreSQL's cast to text does.
        column = exp.Trim(this=exp.cast(column, "TEXT"), position="TRAILING")
    if not is_text or not field.collated or collation is None:
        return column
    if dialect in ("postgres", "duckdb"):  # Enums and citext take no collation.
        column = exp.cast(column, "TEXT")
    return exp.Collate(this=column, expression=collation.copy())


def double(value: exp.Expr) -> exp.Expr:
    """A number in double precision, in which the macros compute."""
    return exp.cast(value, "DOUBLE")


def number(field: Field) -> exp.Expr:
    """A column of numbers, however it stores them."""
    return sqlite.as_number(plain(field), field) if field.held else plain(field)


def coarsened(source: Remote, fields: Sequence[Field]) -> dict[Field, exp.Expr]:
    """The columns that the user asked to have rounded or banded."""
    by_name = {field.name.lower(): field for field in fields}

    def found(option: str, name: str) -> Field:
        if (field := by_name.get(name.lower())) is None:
            raise InputError(
                f"{option} names the column {name!r}, which {source.table} does not have. "
                f"Its columns are: {', '.join(field.name for field in fields)}."
            )
        sorts = field.held or (field.sort,)
        if {*NUMERIC, Sort.UNKNOWN}.isdisjoint(sorts):
            raise InputError(f"{option} needs numbers, but {name!r} holds {sorts[0].value}.")
        return field

    changed = {}
    for option, steps in (("round_down", source.round_down), ("round_up", source.round_up)):
        for name, step in steps.items():
            field = found(option, name)
            changed[field] = _rounded(double(number(field)), step, up=option == "round_up")
    for name, bounds in source.age_bands.items():
        field = found("age_bands", name)
        changed[field] = _banded(number(field), bounds)
    return changed


def _rounded(value: exp.Expr, step: float, *, up: bool) -> exp.Expr:
    """A negative value is a fault or a code, and is left as it is."""
    top, bottom = Fraction(float(step)).limit_denominator(10**6).as_integer_ratio()
    steps = _scaled(value, bottom, top)
    whole = exp.Ceil(this=steps - _SLACK) if up else exp.Floor(this=steps + _SLACK)
    # The absolute value, since rounding 0 up gives -0. NaN and infinity fail the test.
    result = _scaled(double(exp.Abs(this=whole)), top, bottom)
    return exp.case().when(value.between(0, 1e9), result).else_(value)


def _scaled(value: exp.Expr, times: int, over: int) -> exp.Expr:
    value = value * times if times != 1 else value
    if over == 1:
        return value
    return exp.Div(this=value.copy(), expression=exp.convert(over), typed=True)


def _banded(age: exp.Expr, bounds: Sequence[int]) -> exp.Expr:
    """Labels such as '15-64'. A code such as 999 does not join the last band."""
    bands = exp.case().when(age < 0, exp.cast(age, "TEXT"))
    for low, high in itertools.pairwise(bounds):
        bands = bands.when(age < high, exp.Literal.string(f"{low}-{high - 1}"))
    return bands.when(age < OLDEST_AGE + 1, exp.Literal.string(f"{bounds[-1]}+"))
