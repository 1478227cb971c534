"""A filter on one table's years or dates, as a filter on another table's period.

The condition is tried on every day of five centuries, written as its column writes them. So it
means the same whichever years the table happens to have events in.
"""

from __future__ import annotations

import dataclasses
import itertools
import re

from episql.calls.filters import Condition, parsed
from episql.calls.tables import Table
from episql.connection import Connection
from episql.errors import EpiSQLError
from episql.quoting import identifier, literal

MACROS = ("_epi_year_of", "_epi_gregorian_year", "_epi_ascii_digits", "_epi_season_of")

# The calendars of _epi_calendar_of.
_SOLAR, _GREGORIAN, _BUDDHIST = range(1200, 1500), range(1800, 2200), range(2343, 2743)
_ERA = 543
#: A year of living memory in one of them, which a month and a day may follow.
_YEAR = re.compile(r"(?<![\d.])(?:13\d|14[0-2]|19\d|20\d|2[45]\d)\d(?:\d\d){0,2}(?!\d)")
_DIGITS = "0123456789"
#: How many of each _epi_season_of every year has.
_SEASONS = {"M": 12, "W": 52, "Q": 4}
#: A year that keeps this share of its days is whole, so that `>` may stand for `>=`.
_WHOLE = 0.98


@dataclasses.dataclass(frozen=True)
class Years:
    """The years that a condition keeps, Gregorian or Solar Hijri, each with the share of its days.

    `keeps_unknown` says whether it keeps a row with no period.
    """

    shares: dict[int, float]
    calendar: range
    keeps_unknown: bool

    @property
    def is_bounded(self) -> bool:
        """Whether they have both a first and a last."""
        return not {self.calendar[0], self.calendar[-1]} & set(self.shares)

    @property
    def partial(self) -> list[int]:
        """Those of which only some days are kept."""
        return [year for year, share in self.shares.items() if share < _WHOLE]


def years_kept(condition: Condition, source: Table | None, con: Connection) -> Years | None:
    """The years that a condition on one column keeps, or None if they cannot be told.

    With no `source`, the column is the `year` that a date gives.
    """
    (column,) = condition.columns
    name = identifier(column)
    sample = _sample(condition, column, source, con)
    written = re.findall(r"(?<!\d)\d{4}", f"{sample[1]} {condition.sql}")
    calendars = (c for year in written for c in (_SOLAR, _GREGORIAN, _BUDDHIST) if int(year) in c)
    calendar = next(calendars, _GREGORIAN)
    value, has_days = _candidate(column, source, *sample)
    if not value:
        return None
    rows = con.execute(f"""
        SELECT _year, avg({_holds(condition)}::INTEGER)
        FROM (
            SELECT _year, {value} AS {name}
            FROM (SELECT unnest([NULL] || range({calendar.start}, {calendar.stop})) AS _year),
                (SELECT DATE '2001-01-01' + range::INTEGER AS _day
                FROM range({365 if has_days else 1}))
        )
        GROUP BY _year
        ORDER BY _year
    """).fetchall()
    shift = _ERA if calendar is _BUDDHIST else 0
    shares = {year - shift: share for year, share in rows if year and share}
    if not shares:
        return None
    return Years(shares, _SOLAR if calendar is _SOLAR else _GREGORIAN, bool(rows[-1][1]))


def on_period(years: Years, condition: Condition, target: Table) -> Condition:
    """The rows of `target` whose period is in one of these years, in either era."""
    assert target.period
    name = identifier(target.period)
    is_date = target.holds_dates(target.period)
    if is_date and years.calendar is _SOLAR:
        raise EpiSQLError(
            f"where has the part {condition.sql}, in Solar Hijri years, but the column "
            f"{target.period!r} of {target.argument} holds dates of another calendar. "
            f"Give {target.argument} a column of those years."
        )
    is_plain = target.period in target.of_years and target.holds_numbers(target.period)
    year = name if is_plain else f"year({name})" if is_date else f"_epi_year_of({name})"
    tests = [
        f"{year} BETWEEN {first + era} AND {last + era}"
        for era in ([0] if years.calendar is _SOLAR else [0, _ERA])
        for first, last in _runs(list(years.shares))
    ]
    is_local = not (is_plain or is_date) or "ZONE" in target.types[target.period]
    tests += [f"{name} IS NULL"] * years.keeps_unknown
    return Condition(" OR ".join(tests), frozenset(), is_local=is_local)


def in_own_era(condition: Condition, table: Table, con: Connection) -> Condition:
    """A condition in Buddhist-era years for a column of Gregorian ones, or the reverse.

    A table that cannot be looked at gets a condition that is right in either era.
    """
    (column,) = condition.columns
    written = [int(year) for year in re.findall(r"(?<!\d)\d{4}(?!\d)", condition.sql)]
    eras = ((_GREGORIAN, _BUDDHIST), (_BUDDHIST, _GREGORIAN))
    other = next((one for one, own in eras if written and all(y in own for y in written)), None)
    if not other or not (table.sql or table.holds_numbers(column)):
        return condition
    if table.sql and _sample(condition, column, table, con)[1] not in other:
        return condition
    years = years_kept(condition, None, con)
    if not years:
        return condition
    converted = on_period(years, condition, table)
    if table.sql:
        return converted
    is_other = f"{identifier(column)} BETWEEN {other[0]} AND {other[-1]}"
    either = f"(({condition.sql}) AND NOT {is_other}) OR {converted.sql}"
    return dataclasses.replace(condition, sql=either)


def cuts_seasons(condition: Condition, table: Table, con: Connection) -> bool:
    """Whether a condition on a column of months, weeks or quarters may drop some of a year's."""
    (column,) = condition.columns
    if not table.holds_numbers(column):
        return column not in table.dated
    n_seasons = _SEASONS[_season(column, con)]
    seasons = f"SELECT range + 1 AS {identifier(column)} FROM range({n_seasons})"
    kept = f"SELECT bool_and({_holds(condition)}) FROM ({seasons})"
    return con.execute(kept).fetchall() != [(True,)]


def drops_days_between(condition: Condition, table: Table, con: Connection) -> bool:
    """Whether a condition on years and their seasons drops part of a year between days it keeps."""
    written = [int(year) for year in re.findall(r"(?<!\d)\d{4}", condition.sql)]
    years = [year for year in written if any(year in c for c in (_SOLAR, _GREGORIAN, _BUDDHIST))]
    values = {name: _on_day(name, table, con) for name in condition.columns}
    if not years or not all(values.values()):
        return False
    picked = ", ".join(f"{value} AS {identifier(name)}" for name, value in values.items())
    rows = con.execute(f"""
        SELECT list({_holds(condition)} ORDER BY _day)
        FROM (
            SELECT _year, _day, {picked}
            FROM range({min(years) - 1}, {max(years) + 2}) AS _years (_year),
                (SELECT DATE '2001-01-01' + range::INTEGER AS _day FROM range(364))
        )
        GROUP BY _year
        ORDER BY _year
    """).fetchall()
    days = itertools.chain.from_iterable(kept for (kept,) in rows)
    n_runs = sum(is_kept for is_kept, _ in itertools.groupby(days))
    return n_runs > 1 and any(len(set(kept)) > 1 for (kept,) in rows)


def _on_day(column: str, table: Table, con: Connection) -> str | None:
    """SQL for the value of a column of years, seasons or dates on `_day` of `_year`."""
    if column in table.seasons and table.holds_numbers(column):
        return {"M": "month(_day)", "W": "week(_day)", "Q": "quarter(_day)"}[_season(column, con)]
    is_plain = table.holds_dates(column) or (
        column in table.of_years and table.holds_numbers(column)
    )
    return _candidate(column, table, "", None)[0] if is_plain else None


def _season(column: str, con: Connection) -> str:
    return str(con.execute(f"SELECT _epi_season_of({literal(column)})").fetchall()[0][0])


def picks_years(condition: Condition, table: Table) -> bool:
    """Whether a condition is on the period and its seasons alone, or compares it with a year.

    The latter may use other columns too: `year * 100 + month >= 202001`.
    """
    from sqlglot import exp

    if not condition.columns & table.dated:
        return False
    is_single = not parsed(condition).find(exp.And, exp.Or)
    is_of_time = condition.fits(table.dated | table.seasons)
    return is_of_time or (is_single and bool(_YEAR.search(condition.sql)))


def _holds(condition: Condition) -> str:
    """A condition as a test that is never NULL. DuckDB allows no subquery inside try."""
    from sqlglot import exp

    test = condition.sql if parsed(condition).find(exp.Select) else f"try({condition.sql})"
    return f"coalesce({test}, false)"


def _runs(years: list[int]) -> list[tuple[int, int]]:
    groups = itertools.groupby(enumerate(years), lambda entry: entry[1] - entry[0])
    return [(run[0][1], run[-1][1]) for run in (list(group) for _, group in groups)]


def _sample(
    condition: Condition, column: str, source: Table | None, con: Connection
) -> tuple[str, int | None]:
    """A value of the column as text, with its year: from the table, or else from the condition."""
    if source and source.sql:
        values = f"SELECT {identifier(column)} AS _value FROM {source.sql}"
    else:
        constants = re.findall(r"(?<![\w'])\d{6,8}\b|(?<=')\d[\d/.-]{5,}", condition.sql)
        values = f"SELECT unnest({literal(constants)}::VARCHAR[]) AS _value"
    found = con.execute(f"""
        SELECT _value::VARCHAR, _epi_year_of(_value) FROM ({values})
        WHERE _epi_gregorian_year(_epi_year_of(_value)) IS NOT NULL LIMIT 1
    """).fetchall()
    return found[0] if found else ("", None)


def _candidate(
    column: str, source: Table | None, sample: str, year: int | None
) -> tuple[str | None, bool]:
    """SQL for the column's value on `_day` of `_year`, and whether that depends on the day."""
    if not source or (column in source.of_years and source.holds_numbers(column)):
        return "_year", False
    kind = source.types[column]
    if source.holds_dates(column):
        # At noon, a day is the same one in nearly every time zone.
        noon = "make_date(_year, month(_day), day(_day)) + INTERVAL 12 HOUR"
        return f"({noon})::{kind}", True
    zero = next((ord(letter) - int(letter) for letter in sample if letter.isdecimal()), ord("0"))
    digits = "".join(chr(zero + place) for place in range(10))
    plain = re.sub(r"[ T]\d\d?:\d\d.*|\.0$", "", sample.translate(str.maketrans(digits, _DIGITS)))
    form = _form(plain, year) if sample else "{}" if column in source.of_years else "{}-%m-%d"
    if not form:
        return None, False
    text = f"replace(strftime(_day, {literal(form)}), '{{}}', _year::VARCHAR)"
    if source.holds_numbers(column):
        return f"{text}::BIGINT", "%" in form
    return f"translate({text}, '{_DIGITS}', {literal(digits)})", "%" in form


def _form(sample: str, year: int | None) -> str | None:
    """How a value is written, for strftime, with {} for its year."""
    for pattern, form in (
        (f"{year}()", "{{}}"),
        (rf"{year}([-/.]?)\d\d?", "{{}}{0}%m"),
        (rf"{year}([-/.]?)\d\d?\1\d\d?", "{{}}{0}%m{0}%d"),
        (rf"\d\d?([-/.]?)\d\d?(?:\1){year}", "%d{0}%m{0}{{}}"),
    ):
        if found := re.fullmatch(pattern, sample):
            return form.format(found[1])
    return None
