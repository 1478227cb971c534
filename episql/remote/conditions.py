"""`where` in a warehouse's dialect. Only what is known to keep its meaning there is let through.

sqlglot passes on what it does not know, and engines differ in silence: on 7 / 2, on a backslash in
LIKE, on text beside a number, and on the day to which a moment belongs.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import sqlglot
from sqlglot import exp

from episql.calls.filters import Condition
from episql.errors import EpiSQLError
from episql.remote import columns
from episql.remote.drivers import NUMERIC, Field, Sort

_COMPARISONS = (
    *(exp.EQ, exp.NEQ, exp.LT, exp.LTE, exp.GT, exp.GTE),
    *(exp.NullSafeEQ, exp.NullSafeNEQ, exp.Between, exp.In),
)
_ARITHMETIC = (exp.Add, exp.Sub, exp.Mul, exp.Neg, exp.Abs, exp.Floor, exp.Ceil)
_DATE_PARTS: dict[type, str] = {exp.Year: "YEAR", exp.Month: "MONTH", exp.Day: "DAY"}
_DAY = r"\d{4}-\d\d-\d\d"
_MOMENT = _DAY + r"([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?"
_TYPED_TEXTS = {
    exp.DataType.Type.DATE: (_DAY, Sort.DATE),
    exp.DataType.Type.TIMESTAMP: (_MOMENT, Sort.DATE),
    exp.DataType.Type.TIMESTAMPNTZ: (_MOMENT, Sort.DATE),
    exp.DataType.Type.TIMESTAMPTZ: (_DAY + r"[ T]\d\d:\d\d:\d\d(Z|[+-]\d\d(:\d\d)?)", Sort.INSTANT),
}
#: The quoted values that every engine reads alike when it compares them with each sort.
_READABLE = {Sort.DATE: _MOMENT, Sort.NUMBER: r"-?\d+", Sort.BOOLEAN: "true|false"}

_Typed = tuple[exp.Expr, Sort]


def translated(condition: Condition, fields: Sequence[Field], dialect: str) -> exp.Expr:
    """A part of `where`, on the columns of a remote table."""
    tree = sqlglot.parse_one(condition.sql, dialect="duckdb")
    return _Translator(condition, fields, dialect).of(tree, Sort.BOOLEAN)


class _Translator:
    def __init__(self, condition: Condition, fields: Sequence[Field], dialect: str) -> None:
        self.condition = condition
        self.fields = {field.name.lower(): field for field in fields}
        self.dialect = dialect

    def refusal(self, reason: str) -> EpiSQLError:
        return EpiSQLError(
            f"where has the part {self.condition.sql}, which cannot be sent to {self.dialect} "
            f"with the same meaning: {reason}. Write it another way, or put it in a view there."
        )

    def of(self, node: exp.Expr, *sorts: Sort) -> exp.Expr:
        """A node that must be of one of these sorts."""
        result, sort = self.typed(node)
        if sort not in (*sorts, Sort.UNKNOWN):
            raise self.mismatch(node, sort, sorts[0])
        return result

    def mismatch(self, node: exp.Expr, sort: Sort, wanted: Sort) -> EpiSQLError:
        reason = f"{node.sql('duckdb')} is {sort.value} where {wanted.value} is needed"
        if Sort.INSTANT in (sort, wanted):
            reason += (
                ". The day of a moment depends on each session's time zone, so compare the column "
                "itself with a value such as TIMESTAMPTZ '2020-01-01 00:00:00+07'"
            )
        return self.refusal(reason)

    def over(self, node: exp.Expr, *sorts: Sort) -> exp.Expr:
        """A node with all its operands translated."""
        for child in list(node.iter_expressions()):
            child.replace(self.of(child, *sorts))
        return node

    def typed(self, node: exp.Expr) -> _Typed:
        """A node in the warehouse's terms, and the sort of its value."""
        match node:
            case exp.Column() if not node.table:
                field = self.fields[node.name.lower()]
                column = columns.exact(field, self.dialect)
                return exp.paren(column) if isinstance(column, exp.Collate) else column, field.sort
            case exp.Literal():
                return node, Sort.TEXT if node.is_string else Sort.NUMBER
            case exp.Boolean():
                return node, Sort.BOOLEAN
            case exp.Null():
                return node, Sort.UNKNOWN
            case exp.Paren():
                inner, sort = self.typed(node.this)
                return exp.paren(inner), sort
            case exp.And() | exp.Or() | exp.Not():
                return self.over(node, Sort.BOOLEAN), Sort.BOOLEAN
            case exp.Is() if isinstance(node.expression, exp.Null | exp.Boolean):
                sorts = Sort if isinstance(node.expression, exp.Null) else [Sort.BOOLEAN]
                return self.over(node, *sorts), Sort.BOOLEAN
            case exp.Coalesce():
                return node, self.alike(node)
        if isinstance(node, _COMPARISONS) and not (node.args.get("field") or node.find(exp.Query)):
            self.alike(node)
            return node, Sort.BOOLEAN
        if found := self.number(node) or self.text(node) or self.date(node):
            return found
        raise self.refusal(f"{node.sql('duckdb')} is not among the expressions that are translated")

    def alike(self, node: exp.Expr) -> Sort:
        """Translate operands that must be of one sort, and give that sort."""
        operands = [(child, *self.typed(child)) for child in list(node.iter_expressions())]
        known = [sort for child, _, sort in operands if not child.is_string]
        known = [sort for sort in known if sort is not Sort.UNKNOWN]
        common = Sort.SINGLE if Sort.SINGLE in known else next(iter(known), Sort.UNKNOWN)
        for child, result, sort in operands:
            if child.is_string and common in _READABLE:
                fits = bool(re.fullmatch(_READABLE[common], child.name))
            else:
                fits = sort is common or Sort.UNKNOWN in (sort, common)
                fits = fits or (sort in NUMERIC and common in NUMERIC)
            if not fits:
                raise self.mismatch(child, sort, common)
            # DuckDB narrows the constant, where others widen the column: 0.1 would not equal 0.1.
            narrow = common is Sort.SINGLE and child.is_number
            child.replace(exp.cast(result, "FLOAT") if narrow else result)
        return common

    def number(self, node: exp.Expr) -> _Typed | None:
        if isinstance(node, _ARITHMETIC):
            return self.over(node, *NUMERIC), Sort.NUMBER
        if not isinstance(node, exp.Div | exp.Mod):
            return None
        if not node.right.is_number or float(node.right.to_py()) == 0:
            raise self.refusal("engines differ on division by 0, so divide by a constant only")
        if isinstance(node, exp.Mod):
            return None if self.dialect == "sqlite" else (self.over(node, *NUMERIC), Sort.NUMBER)
        dividend = columns.double(self.of(node.left, *NUMERIC))
        return exp.Div(this=dividend, expression=node.right, typed=True), Sort.NUMBER

    def text(self, node: exp.Expr) -> _Typed | None:
        if isinstance(node, exp.Lower | exp.Upper | exp.ILike) and any(
            not letter.isascii() and letter.lower() != letter.upper()
            for value in node.root().find_all(exp.Literal)
            for letter in value.name
        ):
            raise self.refusal("engines differ on the case of letters outside ASCII")
        match node:
            case exp.Like() | exp.ILike():
                if not node.expression.is_string or "\\" in node.expression.name:
                    raise self.refusal("a pattern must be a quoted text with no backslash")
                if self.dialect == "sqlite" and isinstance(node, exp.Like):
                    raise self.refusal("its LIKE ignores case")
                return self.over(node, Sort.TEXT), Sort.BOOLEAN
            case exp.Lower() | exp.Upper():
                return self.over(node, Sort.TEXT), Sort.TEXT
            case exp.Length():
                return self.over(node, Sort.TEXT), Sort.NUMBER
            case exp.StartsWith() if node.expression.is_string:
                size = exp.convert(len(node.expression.name))
                start = exp.Substring(this=self.of(node.this, Sort.TEXT), start=_one(), length=size)
                return exp.paren(start.eq(node.expression)), Sort.BOOLEAN
            case exp.Left() | exp.Substring():
                first = node.args.get("start") or _one()
                length = node.args.get("length") or node.args.get("expression")
                if not all(n is None or (n.is_int and n.to_py() > 0) for n in (first, length)):
                    raise self.refusal("a place in a text must be a whole number above 0")
                whole = self.of(node.this, Sort.TEXT)
                return exp.Substring(this=whole, start=first, length=length), Sort.TEXT
        return None

    def date(self, node: exp.Expr) -> _Typed | None:
        if isinstance(node, exp.Cast) and node.this.is_string and node.to.this in _TYPED_TEXTS:
            form, sort = _TYPED_TEXTS[node.to.this]
            if not re.fullmatch(form, node.this.name):
                raise self.refusal("write a date as 2020-01-31, and a time zone as +07")
            return (node.this if self.dialect == "sqlite" else node), sort
        if isinstance(node, exp.Extract) and node.name.upper() in _DATE_PARTS.values():
            part, day = node.name.upper(), node.expression
        elif type(node) in _DATE_PARTS:
            part, day = _DATE_PARTS[type(node)], node.this
        else:
            return None
        return exp.Extract(this=exp.var(part), expression=self.of(day, Sort.DATE)), Sort.NUMBER


def _one() -> exp.Expr:
    return exp.convert(1)
