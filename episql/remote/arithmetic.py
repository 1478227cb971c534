"""Numbers in a condition, computed in the precision that DuckDB would use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import Decimal
from math import inf

from sqlglot import exp

from episql.remote.column_types import Field, Form
from episql.remote.values import Untranslatable, Value, function, rebuilt, widest

OPERATIONS = (exp.Add, exp.Sub, exp.Mul, exp.Div, exp.Mod, exp.Neg, exp.Abs, exp.Floor, exp.Ceil)

_FLOATS = {Form.SINGLE: "FLOAT", Form.DOUBLE: "DOUBLE"}
_SPARKS = ("spark", "databricks")
_MOST_DIGITS = 38
#: Every double from here on is a whole number.
_ALL_WHOLE = 2**52


def constant(text: str) -> Value:
    """A number as it is written. To DuckDB 0.1 is exact, and 1e-1 is a double."""
    number = exp.Literal.number(text)
    if "e" in text.lower() or sum(map(str.isdigit, text)) > _MOST_DIGITS:
        return Value(exp.cast(number, "DOUBLE"), Form.DOUBLE)
    return Value(number, Form.DECIMAL if "." in text else Form.WHOLE)


def alike(values: Sequence[Value], form: Form | None = None) -> list[exp.Expr]:
    """Numbers in one precision. DuckDB narrows 0.1 to meet a single, where others widen that."""
    form = form or widest(values)
    return [_in_form(value, form).sql for value in values]


def computed(
    node: exp.Expr, operands: Sequence[Value], dialect: str, fields: Mapping[str, Field]
) -> Value:
    """One of OPERATIONS. `fields` has the table's columns by their names in lower case."""
    form = widest(operands)
    if isinstance(node, exp.Div | exp.Mod) and not (node.right.is_number and node.right.to_py()):
        raise Untranslatable("engines differ on division by 0, so divide by a constant only")
    if dialect == "sqlite":
        _require_sqlite_can(node, form, fields)
    if isinstance(node, exp.Div):
        form = form if form is Form.SINGLE else Form.DOUBLE
        top, bottom = alike(operands, form)
        return _rounded(exp.Div(this=top, expression=bottom, typed=True), form)
    if isinstance(node, exp.Floor | exp.Ceil):
        return _whole(node, operands, dialect)
    if isinstance(node, exp.Mod) and dialect == "postgres" and form in _FLOATS:
        return _rounded(_postgres_remainder(alike(operands)[0], node.right.to_py()), form)
    if form is Form.WHOLE and dialect in _SPARKS:  # Unless in ANSI mode, it overflows in silence.
        return Value(rebuilt(node, [exp.cast(each.sql, "BIGINT") for each in operands]), form)
    is_known = form in _FLOATS or all(each.form for each in operands)
    return _rounded(rebuilt(node, alike(operands)), form if is_known else None)


def _in_form(value: Value, form: Form | None) -> Value:
    if form not in _FLOATS or value.form is form or (form is Form.SINGLE and not value.form):
        return value
    return Value(exp.cast(value.sql, _FLOATS[form]), form)


def _rounded(result: exp.Expr, form: Form | None) -> Value:
    """Some engines give a double of two singles, which rounds to the single that DuckDB gives."""
    return Value(exp.cast(result, "FLOAT") if form is Form.SINGLE else result, form)


def _whole(node: exp.Expr, operands: Sequence[Value], dialect: str) -> Value:
    if len(operands) > 1:
        raise Untranslatable("floor and ceil take one number")
    value, form = operands[0]
    if form is Form.WHOLE:
        return Value(exp.cast(value, "DOUBLE"), Form.DOUBLE)
    result = rebuilt(node, [value])
    if form in _FLOATS and dialect in _SPARKS:  # It gives a BIGINT, and 0 for NaN.
        is_small = exp.Abs(this=value.copy()) < _ALL_WHOLE
        result = exp.case().when(is_small, exp.cast(result, "DOUBLE")).else_(value)
    return _rounded(result, form)


def _postgres_remainder(value: exp.Expr, divisor: int | Decimal) -> exp.Expr:
    """PostgreSQL has no % for floats. Its NaN is above infinity, and both leave NaN."""
    if divisor % 1:
        raise Untranslatable("it has no exact remainder of a float by a fraction")
    infinity, nan = (exp.cast(exp.Literal.string(word), "DOUBLE") for word in ("Infinity", "NaN"))
    whole = function("TRUNC", value)
    remainder = exp.cast(whole, "BIGINT") % int(divisor) + (exp.paren(value) - whole)
    return exp.case().when(exp.Abs(this=value.copy()) >= infinity, nan).else_(remainder)


def _require_sqlite_can(node: exp.Expr, form: Form | None, fields: Mapping[str, Field]) -> None:
    _require_no_nan(node, fields)
    if isinstance(node, exp.Mod) and form is not Form.WHOLE:
        raise Untranslatable("its % takes whole numbers only")
    constants = [each.to_py() for each in node.find_all(exp.Literal) if each.is_number]
    is_inexact = any(Decimal(float(each)) != each for each in constants)
    if form is Form.DECIMAL and is_inexact and isinstance(node, exp.Add | exp.Sub | exp.Mul):
        raise Untranslatable("it has no exact decimals, so that 3 * 0.1 is not 0.3")


def _require_no_nan(node: exp.Expr, fields: Mapping[str, Field]) -> None:
    """SQLite makes NULL of NaN."""
    operands = [each.unnest() for each in node.iter_expressions()]
    found = [_infinities(each, fields) for each in operands]
    has_factor = any(each.is_number and 0 < abs(float(each.to_py())) < inf for each in operands)
    may_cancel = isinstance(node, exp.Add | exp.Sub) and all(found)
    may_meet_zero = isinstance(node, exp.Mul) and any(found) and not has_factor
    if may_cancel or may_meet_zero or (isinstance(node, exp.Div) and all(found)):
        name = min(name for names in found for name in names)
        raise Untranslatable(
            f"{name} holds an infinity, which less another or times 0 is NULL there, and not NaN"
        )


def _infinities(node: exp.Expr, fields: Mapping[str, Field]) -> list[str]:
    names = (each.name for each in node.find_all(exp.Column))
    columns = (name for name in names if fields[name.lower()].infinite)
    numbers = (each.name for each in node.find_all(exp.Literal) if each.is_number)
    return [*columns, *(text for text in numbers if float(text) == inf)]
