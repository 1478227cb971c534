"""Text in a condition, compared and cut by Unicode's code points as DuckDB does it."""

from __future__ import annotations

import re
import string
from collections.abc import Sequence

from sqlglot import exp

from episql.remote.column_types import Form, can_hold
from episql.remote.values import Untranslatable, Value, function

ORDERINGS = (exp.LT, exp.LTE, exp.GT, exp.GTE, exp.Between)

_RECASING = (exp.Lower, exp.Upper, exp.ILike)
#: The letters outside ASCII that have their other case in it. The second is the kelvin sign.
_LOWERED = {"\u0130": "i", "\u212a": "k"}
_RAISED = {"\u0131": "I", "\u017f": "S"}
#: Those whose own lower and upper follow a locale, or may give two letters for one.
_TRANSLATING = ("postgres", "spark", "databricks", "trino", "snowflake", "bigquery")
#: PostgreSQL's encodings whose bytes sort as their code points do.
_IN_ORDER = ("UTF8", "SQL_ASCII", "LATIN1")


def recased(text: exp.Expr, *, lower: bool, dialect: str, encoding: str) -> exp.Expr:
    """Lower or upper case, right wherever the result is a letter of ASCII."""
    others = _LOWERED if lower else _RAISED
    others = {old: new for old, new in others.items() if can_hold(encoding, old)}
    if dialect not in _TRANSLATING or encoding == "SQL_ASCII":
        for old, new in others.items() if dialect != "duckdb" else ():
            text = function("REPLACE", text, old, new)
        return exp.Lower(this=text) if lower else exp.Upper(this=text)
    old, new = string.ascii_uppercase, string.ascii_lowercase
    old, new = (old, new) if lower else (new, old)
    return function("TRANSLATE", text, old + "".join(others), new + "".join(others.values()))


def counted(text: exp.Expr, encoding: str) -> exp.Expr:
    """A text whose characters are to be counted. In SQL_ASCII, one of several bytes is an error."""
    if encoding != "SQL_ASCII":
        return text
    letters = function("LENGTH", function("CONVERT_TO", text, "UTF8"), "UTF8")
    reason = "a database in SQL_ASCII cannot count the characters of text outside ASCII"
    # It depends on the row, or it would be raised as the query is planned.
    message = function("CONCAT", reason, function("LEFT", text, 0))
    failure = exp.cast(exp.cast(message, "INT"), "TEXT")
    return exp.case().when(letters.neq(function("LENGTH", text)), failure).else_(text)


def compared(
    node: exp.Expr, values: Sequence[Value], dialect: str, encoding: str
) -> list[exp.Expr]:
    """The operands of a comparison of texts."""
    constants = [each.name for each in node.find_all(exp.Literal) if each.is_string]
    is_ordering = isinstance(node, ORDERINGS)
    _require_text(values, constants)
    if node.find(*_RECASING):
        _require_ascii_case(node, "".join(constants), dialect)
    if is_ordering and encoding == "UTF16":
        raise Untranslatable("a database in UTF-16 sorts text in another order")
    is_held = all(can_hold(encoding, text) for text in constants)
    is_sorted_alike = not is_ordering or (encoding in _IN_ORDER and node.find(exp.Column))
    has_wildcard = isinstance(node, exp.Like | exp.ILike) and "_" in node.expression.name
    if dialect != "postgres" or (is_held and is_sorted_alike) or has_wildcard:
        return [value.sql for value in values]
    return [_as_utf8(value.sql) for value in values]


def _as_utf8(text: exp.Expr) -> exp.Expr:
    if text.is_string:
        return function("DECODE", text.name.encode().hex(), "hex")
    return function("CONVERT_TO", text, "UTF8")


def _require_text(values: Sequence[Value], constants: Sequence[str]) -> None:
    forms = {value.form for value in values}
    if Form.SHOWN in forms:
        raise Untranslatable("intervals, bytes and times of day with a zone are not compared")
    are_clocks = all(re.fullmatch(r"\d\d:\d\d:\d\d", text) for text in constants)
    if Form.CLOCK in forms and not are_clocks:
        raise Untranslatable("write a time of day as 08:30:00")


def _require_ascii_case(node: exp.Expr, constants: str, dialect: str) -> None:
    """Outside ASCII `recased` leaves letters as they are, which must not change the answer."""
    beyond = [letter for letter in constants if not letter.isascii()]
    varying = [each for each in node.iter_expressions() if each.find(exp.Column)]
    depends = len(varying) > 1 or (beyond and isinstance(node, ORDERINGS))
    if any(each.lower() != each.upper() for each in beyond) or (depends and dialect != "duckdb"):
        raise Untranslatable("engines differ on the case of letters outside ASCII")
