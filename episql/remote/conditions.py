"""`where` in a warehouse's dialect. Only what is known to keep its meaning there is let through.

sqlglot passes on what it does not know, and engines differ in silence: on 7 / 2, on a backslash in
LIKE, on text beside a number, and on the day to which a moment belongs. This module finds the sort
of each operand; `arithmetic`, `texts` and `dates` know how the engines differ on each sort.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import sqlglot
from sqlglot import exp

from episql.calls.filters import Condition
from episql.errors import EpiSQLError
from episql.remote import arithmetic, columns, dates, sqlite, texts
from episql.remote.column_types import Field, Form, Sort
from episql.remote.values import Readings, Untranslatable, Value, rebuilt, widest

_COMPARISONS = (exp.EQ, exp.NEQ, exp.NullSafeEQ, exp.NullSafeNEQ, exp.In, *texts.ORDERINGS)
_ANY_SORT = (Sort.TEXT, Sort.NUMBER, Sort.BOOLEAN, Sort.DATE, Sort.INSTANT, Sort.OTHER)


def translated(condition: Condition, fields: Sequence[Field], dialect: str) -> exp.Expr:
    """A part of `where`, on the columns of a remote table."""
    tree = sqlglot.parse_one(condition.sql, dialect="duckdb")
    try:
        return _Translator(fields, dialect).of(tree, Sort.BOOLEAN).sql
    except Untranslatable as reason:
        raise EpiSQLError(
            f"where has the part {condition.sql}, which cannot be sent to {dialect} "
            f"with the same meaning: {reason}. Write it another way, or put it in a view there."
        ) from None


class _Translator:
    def __init__(self, fields: Sequence[Field], dialect: str) -> None:
        self.fields = {field.name.lower(): field for field in fields}
        self.dialect = dialect
        self.encoding = next((f.encoding for f in fields if f.encoding != "UTF8"), "UTF8")

    def of(self, node: exp.Expr, sort: Sort) -> Value:
        """A node that must be of this sort."""
        readings = self.readings(node)
        if sort not in readings:
            raise _mismatch(node, readings, sort)
        return readings[sort]

    def readings(self, node: exp.Expr) -> Readings:
        """A node in the warehouse's terms."""
        match node:
            case exp.Column() if not node.table:
                return self.column(self.fields[node.name.lower()])
            case exp.Literal() if node.is_string:
                return self.quoted(node.name)
            case exp.Literal():
                return {Sort.NUMBER: arithmetic.constant(node.name)}
            case exp.Boolean():
                return _truth(node.copy())
            case exp.Null():
                return dict.fromkeys(_ANY_SORT, Value(node.copy()))
            case exp.Paren():
                inner = self.readings(node.this)
                return {sort: Value(exp.paren(sql), form) for sort, (sql, form) in inner.items()}
            case exp.And() | exp.Or() | exp.Not():
                return _truth(rebuilt(node, [each.sql for each in self.all(node, Sort.BOOLEAN)]))
            case exp.Is() if isinstance(node.expression, exp.Boolean):
                return _truth(rebuilt(node, [each.sql for each in self.all(node, Sort.BOOLEAN)]))
            case exp.Is() if isinstance(node.expression, exp.Null):
                likeliest = next(iter(self.readings(node.this).values()))
                return _truth(rebuilt(node, [likeliest.sql, exp.null()]))
            case exp.Coalesce():
                return {
                    sort: Value(rebuilt(node, self.alike(node, sort, values)), widest(values))
                    for sort, values in self.shared(node).items()
                }
        if isinstance(node, _COMPARISONS) and not (node.args.get("field") or node.find(exp.Query)):
            sort, values = next(iter(self.shared(node).items()))
            if sort is Sort.TEXT:
                return self.comparison(node, values)
            return _truth(rebuilt(node, self.alike(node, sort, values)))
        if isinstance(node, arithmetic.OPERATIONS):
            operands = self.all(node, Sort.NUMBER)
            return {Sort.NUMBER: arithmetic.computed(node, operands, self.dialect, self.fields)}
        if found := self.text(node) or self.date(node):
            return found
        raise Untranslatable(
            f"{node.sql('duckdb')} is not among the expressions that are translated"
        )

    def all(self, node: exp.Expr, sort: Sort) -> list[Value]:
        return [self.of(child, sort) for child in node.iter_expressions()]

    def column(self, field: Field) -> Readings:
        plain, exact = columns.plain(field), columns.exact(field, self.dialect)
        if field.held:
            text = exp.Collate(this=exp.cast(plain, "TEXT"), expression=exp.var("BINARY"))
            read = {
                Sort.TEXT: Value(exp.paren(text)),
                Sort.NUMBER: Value(columns.number(field), field.form),
                Sort.BOOLEAN: Value(columns.number(field)),
                Sort.DATE: Value(sqlite.as_moment(plain), field.form),
            }
            return {sort: read.get(sort, Value(plain)) for sort in field.held}
        value = Value(exp.paren(exact) if isinstance(exact, exp.Collate) else exact, field.form)
        if field.sort is Sort.UNKNOWN:
            return dict.fromkeys(_ANY_SORT, value)
        return {Sort.NUMBER if field.sort is Sort.SINGLE else field.sort: value}

    def quoted(self, text: str) -> Readings:
        """DuckDB reads a quoted value as whatever it is compared with."""
        readings = {Sort.TEXT: Value(exp.Literal.string(text))}
        if re.fullmatch(r"-?[0-9]+", text):
            readings[Sort.NUMBER] = Value(exp.paren(exp.convert(int(text))), Form.WHOLE)
        if text in ("true", "false"):
            readings[Sort.BOOLEAN] = Value(exp.convert(text == "true"))
        if dates.is_constant(text, self.dialect):
            readings[Sort.DATE] = Value(dates.constant(text, None, self.dialect))
        return readings

    def shared(self, node: exp.Expr) -> dict[Sort, list[Value]]:
        """A node's operands in each sort that all of them can be read as, the likeliest first."""
        operands = [(child, self.readings(child)) for child in node.iter_expressions()]
        typed = [read for child, read in operands if not _is_untyped(child)] or [operands[0][1]]
        sorts = [sort for sort in typed[0] if all(sort in read for _, read in operands)]
        if not sorts:
            wanted = next(iter(typed[0]))
            wanted = next((s for s in typed[0] if all(s in read for read in typed)), wanted)
            raise _mismatch(*next(each for each in operands if wanted not in each[1]), wanted)
        return {sort: [read[sort] for _, read in operands] for sort in sorts}

    def alike(self, node: exp.Expr, sort: Sort, values: Sequence[Value]) -> list[exp.Expr]:
        """Operands of one sort, in the one form that DuckDB would give them."""
        if sort is Sort.NUMBER:
            return arithmetic.alike(values)
        constants = (child.unnest() for child in node.iter_expressions())
        return [
            dates.constant(constant.name, widest(values), self.dialect)
            if sort is Sort.DATE and constant.is_string
            else value.sql
            for constant, value in zip(constants, values, strict=True)
        ]

    def comparison(self, node: exp.Expr, values: Sequence[Value]) -> Readings:
        return _truth(rebuilt(node, texts.compared(node, values, self.dialect, self.encoding)))

    def recased(self, node: exp.Expr, *, lower: bool) -> exp.Expr:
        text = self.of(node, Sort.TEXT).sql
        return texts.recased(text, lower=lower, dialect=self.dialect, encoding=self.encoding)

    def counted(self, node: exp.Expr) -> exp.Expr:
        return texts.counted(self.of(node, Sort.TEXT).sql, self.encoding)

    def text(self, node: exp.Expr) -> Readings | None:
        match node:
            case exp.Like() | exp.ILike():
                return self.like(node)
            case exp.Lower() | exp.Upper():
                return {
                    Sort.TEXT: Value(self.recased(node.this, lower=isinstance(node, exp.Lower)))
                }
            case exp.Length():
                return {Sort.NUMBER: Value(rebuilt(node, [self.counted(node.this)]), Form.WHOLE)}
            case exp.StartsWith() if node.expression.is_string:
                size = exp.convert(len(node.expression.name))
                start = exp.Substring(this=self.counted(node.this), start=_one(), length=size)
                values = [Value(start), Value(node.expression.copy())]
                first, second = texts.compared(node, values, self.dialect, self.encoding)
                return _truth(exp.paren(first.eq(second)))
            case exp.Left() | exp.Substring():
                first = node.args.get("start") or _one()
                length = node.args.get("length") or node.args.get("expression")
                if not all(n is None or (n.is_int and n.to_py() > 0) for n in (first, length)):
                    raise Untranslatable("a place in a text must be a whole number above 0")
                places = {"start": first.copy(), "length": length and length.copy()}
                return {Sort.TEXT: Value(exp.Substring(this=self.counted(node.this), **places))}
        return None

    def like(self, node: exp.Like | exp.ILike) -> Readings:
        pattern = node.expression.name
        if not node.expression.is_string or "\\" in pattern:
            raise Untranslatable("a pattern must be a quoted text with no backslash")
        if self.dialect == "sqlite" and isinstance(node, exp.Like):
            raise Untranslatable("its LIKE ignores case")
        text = self.of(node.this, Sort.TEXT).sql
        if isinstance(node, exp.ILike):
            text, pattern = self.recased(node.this, lower=True), pattern.lower()
        text = texts.counted(text, self.encoding) if "_" in pattern else text
        values = [Value(text), Value(exp.Literal.string(pattern))]
        text, written = texts.compared(node, values, self.dialect, self.encoding)
        like = exp.paren(exp.Like(this=text, expression=written))
        return _truth(exp.paren(exp.not_(like)) if node.args.get("negate") else like)

    def date(self, node: exp.Expr) -> Readings | None:
        if isinstance(node, exp.Cast) and node.this.is_string and node.to.this in dates.FORMS:
            return dates.typed_constant(node, self.dialect)
        if isinstance(node, exp.Extract) and node.name.upper() in dates.PARTS.values():
            name, day = node.name.upper(), node.expression
        elif type(node) in dates.PARTS:
            name, day = dates.PARTS[type(node)], node.this
        else:
            return None
        found = dates.part(name, self.of(day, Sort.DATE).sql, self.dialect)
        return {Sort.NUMBER: Value(found, Form.WHOLE)}


def _is_untyped(node: exp.Expr) -> bool:
    return node.unnest().is_string or isinstance(node.unnest(), exp.Null)


def _truth(test: exp.Expr) -> Readings:
    return {Sort.BOOLEAN: Value(test)}


def _mismatch(node: exp.Expr, readings: Readings, wanted: Sort) -> Untranslatable:
    sort = next(iter(readings))
    reason = f"{node.sql('duckdb')} is {sort.value} where {wanted.value} is needed"
    if Sort.INSTANT in (sort, wanted):
        reason += (
            ". The day of a moment depends on each session's time zone, so compare the column "
            "itself with a value such as TIMESTAMPTZ '2020-01-01 00:00:00+07'"
        )
    return Untranslatable(reason)


def _one() -> exp.Expr:
    return exp.convert(1)
