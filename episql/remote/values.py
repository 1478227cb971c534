"""A translated expression, with what is known of its type."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from sqlglot import exp

from episql.remote.column_types import Form, Sort


class Untranslatable(Exception):
    """An expression that might change its meaning in the warehouse. The message says why."""


class Value(NamedTuple):
    """An expression in the warehouse's terms."""

    sql: exp.Expr
    form: Form | None = None


#: What an expression is for each sort that it can be taken for, the likeliest first.
Readings = Mapping[Sort, Value]


def widest(values: Iterable[Value]) -> Form | None:
    """The form in which DuckDB takes numbers or dates together."""
    return max((value.form for value in values if value.form), default=None)


def rebuilt(node: exp.Expr, operands: Iterable[exp.Expr]) -> exp.Expr:
    """A copy of a node, with others in place of its operands."""
    copy = node.copy()
    for old, new in zip(list(copy.iter_expressions()), operands, strict=True):
        old.replace(new.copy())
    return copy


def function(name: str, *arguments: exp.Expr | str | int) -> exp.Expr:
    """A call of one engine's function, which sqlglot is to leave as it is."""
    return exp.Anonymous(this=name, expressions=[exp.convert(each, True) for each in arguments])
