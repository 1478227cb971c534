"""Seeded tables and conditions, on which a warehouse must give DuckDB's answer or refuse."""

import datetime
import os
import random
from decimal import Decimal

import duckdb
import pyarrow as pa
from sqlglot import exp

import episql
from episql.calls import filters
from episql.quoting import literal
from episql.remote import conditions, drivers, queries, requests
from tests.remote.cases import assert_same

SEED = int(os.environ.get("EPISQL_WHERE_SEED", "0"))
NAN, INFINITY = float("nan"), float("inf")
_ROWS = 60
_AT_ONCE = 20

#: Each code page has some of them. ی is Persian's own yeh, which WIN1256 lacks.
WORDS = [
    *("male", "Male", "male ", " male", "", "k", "i", "S", "SS", "O'Hara", "a\\b", "5%", "a_b"),
    *("10", "9", "São", "SÃO", "Évora", "ß", "€", "…", "ไทย", "เลย", "กี่"),
    *("پل", "تهران", "قم", "گل", "ری", "İ", "ı", "\u212a", "\ufb01", "😀x", "a\nb"),
]
_DAYS = ["1999-12-31", "2020-01-01", "2020-01-02", "2020-02-29", "2021-11-30"]
_TIMES = ["00:00:00", "10:30:00", "23:59:59.999999"]
_NUMBERS = ["0", "1", "2", "3", "5", "7", "-7", "0.1", "0.3", "0.5", "2.5", "18.6", "3e-1", "1e1"]
_FLOATS = [0.0, -0.0, 0.1, 0.3, -0.3, 0.5, 2.5, 3.0, -7.0, 18.6, 1e6, NAN, INFINITY, -INFINITY]
_WHOLES = [0, 1, 2, 3, 5, 7, -7, 10, 35, 100]
_MOMENTS = [datetime.datetime.fromisoformat(f"{day} {time}") for day in _DAYS for time in _TIMES]

#: Each column's sort, its type in Arrow, and its values.
COLUMNS = {
    "small": ("number", pa.int16(), _WHOLES),
    "whole": ("number", pa.int32(), _WHOLES),
    "big": ("number", pa.int64(), [*_WHOLES, 16_777_217]),
    "exact": ("number", pa.decimal128(9, 2), [Decimal(each) for each in _NUMBERS]),
    "single": ("number", pa.float32(), _FLOATS),
    "twice": ("number", pa.float64(), _FLOATS),
    "name": ("text", pa.string(), WORDS),
    "place": ("text", pa.string(), WORDS),
    "padded": ("text", pa.string(), [word.rstrip(" ") for word in WORDS]),  # Stored as CHAR(8).
    "flag": ("truth", pa.bool_(), [True, False]),
    "born": ("date", pa.date32(), [moment.date() for moment in _MOMENTS]),
    "seen": ("date", pa.timestamp("us"), _MOMENTS),
    "zoned": ("instant", pa.timestamp("us", "UTC"), _MOMENTS),
}


def table(codec="utf-8", without=(), holds=lambda value: True):
    """Rows numbered by `id`, with the values that a database in this code page can hold."""
    draw = random.Random(SEED)

    def column(kind, values):
        kept = [v for v in values if not isinstance(v, str) or _can_encode(v, codec)]
        kept = [value for value in kept if holds(value)] + [None] * 2
        drawn = kept + draw.choices(kept, k=_ROWS - len(kept))
        return pa.array(draw.sample(drawn, _ROWS), kind)

    made = {name: column(*rest) for name, (_, *rest) in COLUMNS.items() if name not in without}
    return pa.table({"id": range(_ROWS), "ill": [n % 2 for n in range(_ROWS)], **made})


def _can_encode(text, codec):
    return text.encode(codec, "ignore").decode(codec) == text


class _Writer:
    def __init__(self, names):
        self.draw, self.names = random.Random(SEED), [name for name in names if name in COLUMNS]

    def any_of(self, *options):
        chosen = self.draw.choice(options)
        return chosen() if callable(chosen) else chosen

    def column(self, sort):
        return self.any_of(*(name for name in self.names if COLUMNS[name][0] == sort))

    def constant(self, sort):
        day, time = self.any_of(*_DAYS), self.any_of(*_TIMES)
        return self.any_of(
            *{
                "number": [*_NUMBERS, "'3'", "NULL"],
                "text": [*map(literal, WORDS), "NULL"],
                "date": [
                    *(f"'{day}'", f"'{day} {time}'", f"'{day}T{time[:5]}'"),
                    *(f"DATE '{day}'", f"TIMESTAMP '{day} {time}'"),
                ],
                "instant": [f"TIMESTAMPTZ '{day} {time[:8]}{zone}'" for zone in ("+00", "+03:30")],
                "truth": ["true", "false", "'true'"],
            }[sort]
        )

    def value(self, sort, depth):
        def inner(sort=sort):
            return self.value(sort, depth - 1)

        def other():
            return self.any_of(inner, lambda: self.constant(sort))

        if depth == 0 or self.draw.random() < 0.3:
            return self.column(sort)
        place = self.any_of(1, 2, 3)
        return self.any_of(
            lambda: f"coalesce({inner()}, {other()})",
            *{
                "number": [
                    lambda: f"({inner()} {self.any_of(*'+-*')} {other()})",
                    lambda: f"({inner()} {self.any_of(*'/%')} {self.any_of(*_NUMBERS[2:])})",
                    lambda: f"(floor({inner()} / 5) % 2)",
                    lambda: f"{self.any_of('abs', 'floor', 'ceil', '-')}({inner()})",
                    lambda: f"{self.any_of('year', 'month', 'day')}({inner('date')})",
                    lambda: f"length({inner('text')})",
                ],
                "text": [
                    lambda: f"{self.any_of('lower', 'upper')}({inner()})",
                    lambda: f"{self.any_of('left', 'substr')}({inner()}, {place})",
                    lambda: f"substr({inner()}, {place}, 1)",
                ],
            }.get(sort, []),
        )

    def condition(self, depth=1):
        sorts = ["number", "text"] * 3 + ["date"] * 2 + ["truth"]
        sort = self.any_of(*sorts, *["instant"] * ("zoned" in self.names))
        value, text = self.value(sort, 2), self.value("text", 1)
        negated, word = self.any_of("", "NOT "), self.any_of(*WORDS)
        patterns = [f"{word[:1]}%", f"%{word[-1:]}", f"_{word[1:]}", "___", word]
        signs = ["=", "=", "<>", "<", "<=", ">", ">=", "IS DISTINCT FROM", "IS NOT DISTINCT FROM"]

        def other():
            return self.value(sort, 1) if self.draw.random() < 0.25 else self.constant(sort)

        return self.any_of(
            *[lambda: f"{value} {self.any_of(*signs)} {other()}"] * 6,
            lambda: f"{value} {negated}IN ({other()}, {other()}, {other()})",
            lambda: f"{value} {negated}BETWEEN {other()} AND {other()}",
            lambda: self.any_of(f"{value} IS {negated}NULL", f"flag IS {negated}TRUE"),
            f"{text} {negated}{self.any_of('LIKE', 'ILIKE')} {literal(self.any_of(*patterns))}",
            f"{negated}starts_with({text}, {literal(word[:2])})",
            *[lambda: f"{negated}({self.condition(0)} OR {self.condition(0)})"] * depth,
        )


def _local_answers(rows, count):
    """The truth of each condition in each row. Those that DuckDB refuses are left out."""
    writer, answers = _Writer(rows.column_names), {}
    with duckdb.connect() as con:
        con.from_arrow(rows).create("t")
        while len(answers) < count:
            (part,) = filters.split(writer.condition())
            try:
                found = con.execute(f"SELECT {part.sql} FROM t ORDER BY id").fetchall()
            except duckdb.Error:
                continue
            answers[part] = [truth for (truth,) in found]
    return answers


def _remote_answers(source, tests):
    """Several conditions go in one query, and one at a time if the engine refuses that."""
    picked = [exp.alias_(exp.paren(t), f"t{place}") for place, t in enumerate(tests.values())]
    query = exp.select(*picked).from_(queries.table_of(source)).order_by("id")
    try:
        found = drivers.fetch(source.con, queries.written(query, source.dialect), source.dialect)
    except Exception as error:
        if len(tests) == 1:
            # The one refusal that is left to an engine is of a character that it lacks.
            assert "has no equivalent in encoding" in str(error), (list(tests), error)
            return {}
        singly = (_remote_answers(source, {part: test}) for part, test in tests.items())
        return {part: truths for answer in singly for part, truths in answer.items()}
    truths = (column.cast(pa.bool_()).to_pylist() for column in found.columns)
    return dict(zip(tests, truths, strict=True))


def assert_conditions_agree(source, rows, count, answered=0.85, keys=tuple(COLUMNS)):
    """Each of `count` conditions is true, false and NULL in the same rows, or is refused."""
    local = _local_answers(rows, count)
    fields = requests.opened(source).typed(rows.column_names)
    tests, remote = [], {}
    for part in local:
        try:
            tests.append((part, conditions.translated(part, fields, source.dialect)))
        except episql.EpiSQLError as error:
            assert "cannot be sent" in str(error)
    for start in range(0, len(tests), _AT_ONCE):
        remote |= _remote_answers(source, dict(tests[start : start + _AT_ONCE]))
    assert [part.sql for part in remote if remote[part] != local[part]] == []
    assert len(remote) >= answered * count

    # Some also go the whole way, each with one of the keys.
    telling = (part.sql for part in remote if {True, False} <= set(local[part]))
    for key, where in zip(keys, telling, strict=False):
        options = {"outcome": "ill", "by": ["id", key], "where": where}
        assert_same(*(episql.proportion(each, **options) for each in (source, rows)))
