"""The two SELECTs that a warehouse is sent: one for a table's columns, one for its counts."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Sequence

import sqlglot
from sqlglot import exp
from sqlglot.optimizer.normalize_identifiers import normalize_identifiers

from episql import library
from episql.calls.filters import Condition
from episql.errors import EpiSQLError, EpiSQLWarning, InputError
from episql.remote import columns, conditions
from episql.remote.drivers import Field, Sort
from episql.remote.errors import hidden
from episql.remote.plans import Plan
from episql.remote.tables import Remote

#: The number of rows in a group.
ROWS = "_epi_rows"
#: What is asked of an amount besides its sum: a sum alone hides missing and negative values, and
#: whether one figure was repeated.
SUMMARIES = {"sum": exp.Sum, "given": exp.Count, "least": exp.Min, "most": exp.Max}

_SPACES = "' ' || chr(9) || chr(10) || chr(13)"


def summary_name(summary: str, place: int) -> str:
    """The column of the answer that holds one summary of one amount."""
    return f"_epi_{summary}_{place + 1}"


def for_columns(source: Remote) -> str:
    """A query that reads no row."""
    return _written(exp.select("*").from_(_table(source)).where("1 = 0"), source.dialect)


def for_rows(source: Remote, fields: Sequence[Field], plan: Plan, parts: list[Condition]) -> str:
    """The query that carries out a plan."""
    dialect = source.dialect
    changed = columns.coarsened(source, fields)
    values = {
        **{key: columns.exact(key, dialect) for key in plan.keys},
        **{text: _total_word(text, dialect) for text in plan.searched},
        **{amount: columns.double(columns.plain(amount)) for amount in plan.sums},
    }
    picked = [_named(changed.get(field, value), field.name) for field, value in values.items()]
    rows = exp.select(*picked or [_named(exp.convert(1), "_epi_one")]).from_(_table(source))
    rows = rows.where(*(conditions.translated(part, fields, dialect) for part in parts))
    if plan.whole:
        return _written(rows, dialect)

    if dialect not in columns.COLLATIONS:
        warnings.warn(
            f"{source.table} is grouped by the collation of {dialect}, which may take 'a' and 'A' "
            "for one value.",
            EpiSQLWarning,
            stacklevel=2,
        )
    keys = [columns.plain(field) for field in (*plan.keys, *plan.searched)]
    summaries = [
        _named(function(this=columns.plain(amount)), summary_name(summary, place))
        for place, amount in enumerate(plan.sums)
        for summary, function in SUMMARIES.items()
    ]
    grouped = exp.select(*keys, _named(exp.Count(this=exp.Star()), ROWS), *summaries)
    return _written(grouped.from_(rows.subquery("records")).group_by(*keys), dialect)


def _named(value: exp.Expr, name: str) -> exp.Expr:
    return value if isinstance(value, exp.Column) else exp.alias_(value, name, quoted=True)


def _table(source: Remote) -> exp.Table:
    """The table, its parts folded to the case that the warehouse would give them, and quoted."""
    try:
        dialect = sqlglot.Dialect.get_or_raise(source.dialect)
    except ValueError:
        raise InputError(
            f"dialect cannot be {source.dialect!r}. Use one of: {', '.join(columns.COLLATIONS)}."
        ) from None
    try:
        statements = sqlglot.parse(f"SELECT 1 FROM {source.table}", dialect=dialect)
    except sqlglot.errors.SqlglotError:
        statements = []
    table = statements[0].find(exp.Table) if len(statements) == 1 and statements[0] else None
    if table and all(isinstance(part, exp.Identifier) for part in table.parts):
        bare = exp.Table(**{key: table.args.get(key) for key in ("this", "db", "catalog")})
        if statements[0] == exp.select("1").from_(bare):
            return bare if dialect == "spark" else normalize_identifiers(bare, dialect=dialect)
    raise InputError(
        f"{hidden(source.table)!r} is not the name of a table. Write it as {source.dialect} does, "
        "such as registry.deaths, with quotes around a part that needs them. "
        "For a query, make a view."
    )


def _written(query: exp.Expr, dialect: str) -> str:
    try:
        text = query.sql(
            dialect,
            identify=True,
            pretty=True,
            max_text_width=2000,  # Keeps a list of words on one line.
            comments=False,
            unsupported_level=sqlglot.ErrorLevel.RAISE,
        )
    except sqlglot.errors.UnsupportedError as error:
        raise EpiSQLError(f"The query cannot be written for {dialect}: {error}") from None
    if dialect in ("spark", "databricks") and "${" in text:
        raise EpiSQLError("Spark would take ${ in a name or in where for a variable. Avoid it.")
    return text


_TWINS = [("ي", "ك"), ("ي", "ک"), ("ی", "ك")]


@functools.cache
def _total_words() -> list[str]:
    """What _epi_total_mark finds: in lower case, also as ASCII alone would lower it."""
    seed = library.seed_rows("age_words")
    words = [word for symbol, _, word in seed if symbol in ("total", "all", "both")] + ["t"]
    words += [word.replace("ی", yeh).replace("ک", k) for word in words for yeh, k in _TWINS]
    lowered = (form.encode().lower().decode() for word in words for form in (word, word.upper()))
    return list(dict.fromkeys(lowered))


def _total_word(field: Field, dialect: str) -> exp.Expr:
    """A text where it marks a row of totals, and NULL elsewhere: no other value is moved."""
    text = columns.exact(field, dialect)
    if field.sort is Sort.UNKNOWN:
        text = exp.cast(columns.plain(field), "TEXT")
    trimmed = exp.Trim(this=text.copy(), expression=sqlglot.parse_one(_SPACES, dialect="duckdb"))
    word = exp.Lower(this=trimmed)
    return exp.case().when(exp.or_(word.isin(*_total_words()), word.like("% total")), text)
