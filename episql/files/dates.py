"""Columns of dates that are not in ISO form."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Mapping

from episql.connection import session
from episql.errors import InputError
from episql.files.attempts import argument_naming
from episql.files.cells import FIRST_YEAR, LAST_YEAR, Kind
from episql.files.names import DATE_ARGUMENTS
from episql.files.profiles import Profile
from episql.quoting import literal

_CALENDARS = ("gregorian", "buddhist", "solar_hijri")
_SHARE_OF_DATES = 0.8


def order_of(date_format: str) -> str:
    """dmy, mdy or ymd, from itself or a pattern such as %d/%m/%Y or ddmmyyyy."""
    letters = re.sub(r"%[HMSfpI]|[^dmybDMYB]", "", date_format).lower().replace("b", "m")
    order = "".join(dict.fromkeys(letters))
    if order not in ("dmy", "mdy", "ymd"):
        raise InputError(
            f"date_format cannot be {date_format!r}. Give dmy, mdy or ymd, or a pattern such as "
            "%d/%m/%Y."
        )
    return order


def proven_pattern(profile: Profile) -> str | None:
    """The only pattern that fits all of a column's dates, as when one of its days is the 13th."""
    fitting = fitting_patterns(profile)
    return fitting[0] if len(fitting) == 1 else None


def fitting_patterns(profile: Profile) -> list[str]:
    """The patterns that fit every value of a column."""
    if not profile.is_all("date") or set(profile.kinds) - {Kind.TEXT, Kind.EMPTY, Kind.MARKER}:
        return []
    separator = min(profile.dates).lstrip("0123456789")[0]
    patterns = (
        separator.join(f"%{part}" for part in order) for order in ("dmY", "mdY", "Ymd", "dbY")
    )
    return [p for p in patterns if all(iso(text, p) for text in profile.dates)]


def iso(text: str, pattern: str) -> str | None:
    """A Gregorian date in ISO form, if it fits the pattern."""
    try:
        day = datetime.datetime.strptime(text, pattern).date()
    except ValueError:
        return None
    return day.isoformat() if FIRST_YEAR <= day.year <= LAST_YEAR else None


def declared(profile: Profile) -> tuple[str, str] | None:
    """The order and calendar of a column that `date_format` applies to."""
    given = profile.options.date_format
    if isinstance(given, Mapping):
        formats = {name.lower(): form for name, form in given.items()}
        if profile.name.lower() not in formats:
            return None
        order = order_of(formats[profile.name.lower()])
    elif given is None:
        return None
    else:
        order = order_of(given)
        # Six digits may be the code of a place, unless the call says that they are dates.
        shortest = 6 if argument_naming(profile.name) in DATE_ARGUMENTS else 7
        long_enough = [text for text in profile.sample if len(text) >= shortest]
        if profile.is_amount or 2 * len(long_enough) <= len(profile.sample):
            return None
        if Kind.TIMESTAMP in profile.kinds and Kind.TEXT not in profile.kinds:
            return None
    read = {
        calendar: sum(map(bool, convert(profile.sample, order, calendar).values()))
        for calendar in _CALENDARS
    }
    calendar = max(read, key=lambda name: read[name])
    shaped = sum(bool(re.fullmatch(r"\d\d?([-/.])\d\d?\1\d\d(\d\d)?", t)) for t in profile.sample)
    enough = max(read[calendar], shaped) >= _SHARE_OF_DATES * len(profile.sample)
    return (order, calendar) if enough or isinstance(given, Mapping) else None


def convert(texts: Iterable[str], order: str, calendar: str) -> dict[str, str | None]:
    """Each text as an ISO date, by `epi_date`; None where it is not one."""
    with session(None, ["epi_date"]) as con:
        query = f"""
            SELECT
                written,
                epi_date(written, {literal(order)}, {literal(calendar)}, strict := false)::VARCHAR
            FROM unnest({literal(list(texts))}::VARCHAR[]) AS texts(written)
        """
        return dict(con.execute(query).fetchall())
