"""SQLite's columns, typed by their values: it keeps dates as text, and often numbers too."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import pyarrow as pa
import sqlglot
from sqlglot import exp

from episql.remote.column_types import Field, Form, Sort

#: What completes a date or a time, so that the order of the texts is that of the moments.
_LONGEST = "0000-00-00 00:00:00.000000"
_IN_FULL = f"substr(replace(value, 'T', ' ') || substr('{_LONGEST}', length(value) + 1), 1, 26)"
_MOMENT = _LONGEST.replace("0", "[0-9]")
#: The kind of one value. A blank is a missing number or date, as it is in a CSV file.
_KIND = f"""CASE
    WHEN typeof(value) = 'integer' THEN CASE WHEN value IN (0, 1) THEN 'bit' ELSE 'whole' END
    WHEN typeof(value) <> 'text' THEN typeof(value)
    WHEN length(value) = 0 THEN 'blank'
    WHEN value IN ('0', '1') THEN 'flag'
    WHEN CAST(value AS REAL) = value THEN 'figures'
    WHEN length(value) = 10 AND {_IN_FULL} GLOB '{_MOMENT}' THEN 'day'
    WHEN substr(value, 27) GLOB '*[^0-9]*' THEN 'text'
    WHEN length(value) > 15 AND {_IN_FULL} GLOB '{_MOMENT}' THEN 'moment'
    ELSE 'text'
END"""
_MARK = "CASE WHEN abs(CAST(value AS REAL)) = 9e999 THEN ',infinite' ELSE '' END"

#: The first entry that has all the kinds of a column's values says how it can be read.
_READINGS: list[tuple[set[str], tuple[Sort, ...], Form | None]] = [
    (set(), (Sort.TEXT, Sort.NUMBER, Sort.BOOLEAN, Sort.DATE), None),
    ({"bit"}, (Sort.NUMBER, Sort.BOOLEAN, Sort.TEXT), Form.WHOLE),
    ({"bit", "whole"}, (Sort.NUMBER, Sort.TEXT), Form.WHOLE),
    ({"bit", "whole", "real"}, (Sort.NUMBER,), Form.DOUBLE),
    ({"blank"}, (Sort.TEXT, Sort.NUMBER, Sort.DATE), None),
    ({"blank", "flag"}, (Sort.TEXT, Sort.NUMBER, Sort.BOOLEAN), None),
    ({"blank", "flag", "figures"}, (Sort.TEXT, Sort.NUMBER), None),
    ({"blank", "flag", "bit"}, (Sort.NUMBER, Sort.BOOLEAN, Sort.TEXT), None),
    ({"blank", "flag", "figures", "bit", "whole", "real"}, (Sort.NUMBER, Sort.TEXT), None),
    ({"blank", "day"}, (Sort.DATE, Sort.TEXT), Form.DAY),
    ({"blank", "day", "moment"}, (Sort.DATE, Sort.TEXT), Form.MOMENT),
]


def survey(fields: Sequence[Field]) -> exp.Select:
    """A SELECT, still without its table, of the kinds of values in each column."""
    listed = f"group_concat(DISTINCT {_KIND} || {_MARK})"
    kinds = (_on(listed, exp.column(field.name, quoted=True)) for field in fields)
    is_utf8 = sqlglot.parse_one("hex('a') = '61'", dialect="sqlite")
    return exp.select(*(exp.alias_(each, f"c{n}") for n, each in enumerate([*kinds, is_utf8])))


def typed(fields: Sequence[Field], answer: pa.Table) -> dict[Field, Field]:
    """Each of the columns with what the answer to `survey` says of it."""
    *listed, is_utf8 = (column[0].as_py() for column in answer.columns)
    found = {}
    for field, text in zip(fields, listed, strict=True):
        words = set((text or "null").split(","))
        kinds = words - {"null", "infinite"}
        fitting = ((held, form) for allowed, held, form in _READINGS if kinds <= allowed)
        held, form = next(fitting, ((Sort.OTHER if "blob" in kinds else Sort.TEXT,), None))
        encoding = "UTF8" if is_utf8 else "UTF16"
        found[field] = dataclasses.replace(
            field, held=held, form=form, encoding=encoding, infinite="infinite" in words
        )
    return found


def as_number(column: exp.Expr, field: Field) -> exp.Expr:
    """A column that can be read as numbers."""
    is_stored_so = field.form in (Form.WHOLE, Form.DOUBLE)
    return column if is_stored_so else _on("(nullif(value, '') + 0)", column)


def as_moment(column: exp.Expr) -> exp.Expr:
    """One that can be read as dates, in the form that `in_full` gives."""
    return _on(f"CASE WHEN length(value) > 0 THEN {_IN_FULL} END", column)


def in_full(moment: str) -> str:
    """A date or a time in the one form in which they are compared."""
    return moment + _LONGEST[len(moment) :]


def _on(sql: str, column: exp.Expr) -> exp.Expr:
    tree = sqlglot.parse_one(sql, dialect="sqlite")
    return tree.transform(lambda node: column.copy() if isinstance(node, exp.Column) else node)
