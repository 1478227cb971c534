"""The two main SELECTs that a warehouse is sent: one for a table's columns, one for its counts."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Sequence

import sqlglot
from sqlglot import exp
from sqlglot.optimizer.normalize_identifiers import normalize_identifiers

from episql import library
from episql.calls.filters import Condition
from episql.calls.narrowing import Narrowing
from episql.errors import EpiSQLError, EpiSQLWarning, InputError
from episql.remote import columns, conditions, dates
from episql.remote.column_types import Field, Sort, can_hold
from episql.remote.errors import hidden
from episql.remote.plans import Plan, Summary, Summed
from episql.remote.tables import Remote
from episql.seed_files import column_names

#: The number of rows in a group.
ROWS = "_epi_rows"
#: What is asked of an amount besides its sum: a sum alone hides missing and negative values, and
#: whether one figure was repeated.
SUMMARIES = {"sum": exp.Sum, "given": exp.Count, "least": exp.Min, "most": exp.Max}
#: The date of a row, as the number 20201231 or as text. As a rule, cells have only its year.
PERIOD = "_epi_period"
#: In an answer with summaries: the place of a row's summary, or 0 for a cell; the value that it
#: adds up, as text; and whether `where` picks its rows, or for a likely total the sum of all.
PART, VALUE, MARK = "_epi_part", "_epi_value", "_epi_mark"
#: The sum of a likely total.
SHARE = "_epi_share"

#: The texts of dates, by where their year starts.
_DATE_TEXTS = {
    1: ["____-__-__%", "____/_%/_%"],
    7: ["__/__/____%", "__-__-____%", "__.__.____%"],
}
_SPACES = "' ' || chr(9) || chr(10) || chr(13)"


def summary_name(summary: str, place: int) -> str:
    """The column of the answer that holds one summary of one amount."""
    return f"_epi_{summary}_{place + 1}"


def for_columns(source: Remote) -> str:
    """A query that reads no row."""
    return written(exp.select("*").from_(table_of(source)).where("1 = 0"), source.dialect)


def for_rows(
    source: Remote, fields: Sequence[Field], plan: Plan, parts: Sequence[Condition]
) -> str:
    """The query that carries out a plan on the rows that meet all of `parts`."""
    return for_narrowed(source, fields, plan, Narrowing(tuple(parts)))


def for_narrowed(source: Remote, fields: Sequence[Field], plan: Plan, narrowing: Narrowing) -> str:
    """The query that carries out a plan: the table's cells, and under them any summaries."""
    query = _carrying_out(source, fields, plan, narrowing)
    return written(dates.for_moving(query, plan.keys, source), source.dialect)


def _carrying_out(
    source: Remote, fields: Sequence[Field], plan: Plan, narrowing: Narrowing
) -> exp.Query:
    writer = _Writer(source, fields, plan, narrowing)
    if plan.whole:
        return writer.records(writer.cell_keys, narrowing.conditions)
    if source.dialect not in columns.COLLATIONS:
        warnings.warn(
            f"{source.table} is grouped by the collation of {source.dialect}, which may take 'a' "
            "and 'A' for one value.",
            EpiSQLWarning,
            stacklevel=2,
        )
    cells = writer.grouped(writer.cell_keys, narrowing.conditions)
    if not plan.summaries:
        return cells
    names = cells.named_selects
    blanks = {VALUE: exp.cast(exp.null(), "TEXT"), MARK: columns.double(exp.null())}
    blanks |= {SHARE: columns.double(exp.null())}
    query: exp.Query = cells.select(_named(exp.convert(0), PART))
    query = query.select(*(_named(value, name) for name, value in blanks.items()))
    for place, summary in enumerate(plan.summaries, 1):
        rows = writer.summary(summary)
        found: dict[str, exp.Expr] = {name: _column(name) for name in rows.named_selects}
        found |= {PART: exp.convert(place)}
        found |= {VALUE: exp.cast(found[VALUE], "TEXT")} if VALUE in found else {}
        picked = [_named(found.get(name, exp.null()), name) for name in (*names, PART, *blanks)]
        query = query.union(exp.select(*picked).from_(rows.subquery("sums")), distinct=False)
    return query


class _Writer:
    def __init__(
        self, source: Remote, fields: Sequence[Field], plan: Plan, narrowing: Narrowing
    ) -> None:
        self.source, self.fields, self.plan, self.narrowing = source, fields, plan, narrowing
        self.changed = columns.coarsened(source, fields)
        self.cell_keys = {
            **self.keys(plan.keys),
            **{text.name: _total_word(text, source.dialect) for text in plan.searched},
            **({PERIOD: self.period(plan.period, by_day=plan.by_day)} if plan.period else {}),
        }

    def keys(self, fields: Sequence[Field]) -> dict[str, exp.Expr]:
        dialect = self.source.dialect
        return {f.name: self.changed.get(f, columns.exact(f, dialect)) for f in fields}

    def period(self, field: Field, *, by_day: bool) -> exp.Expr:
        return period_of(field, by_day=by_day, dialect=self.source.dialect)

    def tests(self, parts: Sequence[Condition]) -> list[exp.Expr]:
        return [conditions.translated(part, self.fields, self.source.dialect) for part in parts]

    def records(self, keys: dict[str, exp.Expr], parts: Sequence[Condition]) -> exp.Select:
        amounts = {
            amount.name: self.changed.get(amount, columns.double(columns.plain(amount)))
            for amount in self.plan.sums
        }
        picked = [_named(value, name) for name, value in (keys | amounts).items()]
        rows = exp.select(*picked or [_named(exp.convert(1), "_epi_one")])
        return rows.from_(table_of(self.source)).where(*self.tests(parts))

    def grouped(self, keys: dict[str, exp.Expr], parts: Sequence[Condition]) -> exp.Select:
        summaries = [
            _named(function(this=columns.plain(amount)), summary_name(summary, place))
            for place, amount in enumerate(self.plan.sums)
            for summary, function in SUMMARIES.items()
        ]
        names = [_column(name) for name in keys]
        grouped = exp.select(*names, _named(exp.Count(this=exp.Star()), ROWS), *summaries)
        return grouped.from_(self.records(keys, parts).subquery("records")).group_by(*names)

    def summary(self, summary: Summary) -> exp.Select:
        plan, narrowing = self.plan, self.narrowing
        keys = self.keys(plan.beside)
        if plan.period:
            by_day = plan.by_day or summary.of is Summed.PERIODS
            keys[PERIOD] = self.period(plan.period, by_day=by_day)
        if not summary.field:
            keys |= {VALUE: self.period(plan.part, by_day=True)} if plan.part else {}
            return self.grouped(keys | self.mark(narrowing.periods), narrowing.rows)
        (value,) = self.keys([summary.field]).values()
        keys[summary.field.name if summary.field in plan.keys else VALUE] = value
        if summary.of is Summed.VALUES:
            picks = [part for part in narrowing.figures if part not in narrowing.keys]
            return self.grouped(keys | self.mark(picks), (*narrowing.rows, *narrowing.keys))
        return self.likely_total(summary.field, keys)

    def mark(self, parts: Sequence[Condition]) -> dict[str, exp.Expr]:
        tests = self.tests(parts)
        return {MARK: exp.case().when(exp.and_(*tests), "1").else_("0")} if tests else {}

    def likely_total(self, field: Field, keys: dict[str, exp.Expr]) -> exp.Select:
        """The value that holds half of the table, and any such as 'Rate'. No other is moved."""
        assert self.plan.size
        keys = {name: key for name, key in keys.items() if name != self.plan.size.name}
        size = {"_epi_size": columns.double(columns.plain(self.plan.size))}
        names = [_column(name) for name in keys]

        def over(*columns: exp.Expr) -> exp.Expr:
            total = exp.Sum(this=exp.Sum(this=_column("_epi_size")))
            return exp.Window(this=total, partition_by=[each.copy() for each in columns])

        sums = exp.select(
            *names,
            _named(exp.Sum(this=_column("_epi_size")), SHARE),
            _named(over(*(name for name in names if name.name != VALUE)), MARK),
            _named(over(_column(VALUE)), "_epi_own"),
            _named(over(), "_epi_all"),
        )
        records = self.records(keys | size, self.narrowing.conditions)
        sums = sums.from_(records.subquery("records")).group_by(*names)
        own, whole = _column("_epi_own"), _column("_epi_all")
        halves = exp.select(*names, _column(SHARE), _column(MARK)).from_(sums.subquery("shares"))
        is_wanted: exp.Expr = own.between(whole * 0.499, whole * 0.501)
        if field.sort is Sort.TEXT:
            is_kind = _names_a_kind(_column(VALUE), field.encoding)
            is_wanted = exp.or_(is_wanted, exp.and_(own < whole, is_kind))
        return halves.where(is_wanted)


def _names_a_kind(text: exp.Expr, encoding: str) -> exp.Expr:
    """Whether a text has a word for a kind of figure, as _epi_kind_pattern finds."""
    space = exp.Literal.string(" ")
    spaced = exp.DPipe(
        this=exp.DPipe(this=space, expression=exp.Lower(this=text)), expression=space
    )
    held = (word for word in column_names("kind_word") if can_hold(encoding, word))
    words = (exp.Literal.string(f" {word} ") for word in held)
    return exp.or_(*(exp.StrPosition(this=spaced.copy(), substr=word) > 0 for word in words))


def period_of(field: Field, *, by_day: bool, dialect: str = "") -> exp.Expr:
    """A date as the number 20201231 or as text, or without `by_day` only its year."""
    column = columns.plain(field)
    if field.sort in (Sort.DATE, Sort.INSTANT):
        year, month, day = (dates.part(name, column, dialect) for name in dates.PARTS.values())
        return year * 10000 + (month * 100 + day if by_day else 101)

    def piece(start: int, length: int) -> exp.Expr:
        return exp.Substring(this=text.copy(), start=exp.convert(start), length=exp.convert(length))

    text, cases = exp.cast(column, "TEXT"), exp.case()
    for start, patterns in _DATE_TEXTS.items():
        is_date = exp.or_(*(text.like(pattern) for pattern in patterns))
        cases = cases.when(is_date, piece(1, 10) if by_day else piece(start, 4))
    return cases.else_(text)


def _column(name: str) -> exp.Expr:
    return exp.column(name, quoted=True)


def _named(value: exp.Expr, name: str) -> exp.Expr:
    is_named = isinstance(value, exp.Column) and value.name == name
    return value if is_named else exp.alias_(value, name, quoted=True)


def table_of(source: Remote) -> exp.Table:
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
        f"{hidden(source.table, source.table)!r} is not the name of a table. Write it as "
        f"{source.dialect} does, such as registry.deaths, with quotes around a part that needs "
        "them. For a query, make a view."
    )


def written(query: exp.Expr, dialect: str) -> str:
    """A query in a dialect's SQL."""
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
    words = [each for each in _total_words() if can_hold(field.encoding, each)]
    return exp.case().when(exp.or_(word.isin(*words), word.like("% total")), text)
