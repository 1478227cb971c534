"""The numbers that Stata, SPSS and SAS store for dates, which only a column's format gives away."""

from __future__ import annotations

import datetime
import functools
import re
from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

Conversion = Callable[[pa.Array], pa.Array]

_DAY = 86_400
_UNIX, _SAS, _SPSS = (datetime.date(*day) for day in ((1970, 1, 1), (1960, 1, 1), (1582, 10, 14)))
_FIRST, _LAST = ((day - _UNIX).days * _DAY for day in (datetime.date.min, datetime.date.max))


def _seconds(values: pa.Array, epoch: datetime.date, unit: float) -> pa.Array:
    seconds = pc.add(pc.multiply(values, unit), float((epoch - _UNIX).days * _DAY))
    if pc.any(pc.or_(pc.less(seconds, _FIRST), pc.greater_equal(seconds, _LAST + _DAY))).as_py():
        raise ValueError("a date is outside the years 1 to 9999")
    return seconds


def _days(values: pa.Array, epoch: datetime.date, unit: float) -> pa.Array:
    days = pc.floor(pc.divide(_seconds(values, epoch, unit), float(_DAY)))
    return days.cast(pa.int32()).cast(pa.date32())


def _moments(values: pa.Array, epoch: datetime.date, unit: float) -> pa.Array:
    milliseconds = pc.round(pc.multiply(_seconds(values, epoch, unit), 1000.0))
    return milliseconds.cast(pa.int64()).cast(pa.timestamp("ms")).cast(pa.timestamp("us"))


def _periods(values: pa.Array, in_year: int) -> pa.Array:
    """The first day of each of Stata's weeks, months, quarters or half-years since 1960."""

    def first_day(period: float) -> datetime.date:
        years, place = divmod(int(period // 1), in_year)
        if in_year == 52:
            return datetime.date(_SAS.year + years, 1, 1) + datetime.timedelta(weeks=place)
        return datetime.date(_SAS.year + years, 1 + place * 12 // in_year, 1)

    coded = values.dictionary_encode()
    days = pa.array(map(first_day, coded.dictionary.to_pylist()), pa.date32())
    return days.take(coded.indices)


_WIDTH = r"\d*\.?\d*"
_SAS_FORMATS: dict[str, Conversion] = {
    r"(?i)(DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(E|B|IS)8601D[TNXZ]|NLDATM[A-Z]*"
    rf"|EURDFDT){_WIDTH}": functools.partial(_moments, epoch=_SAS, unit=1.0),
    r"(?i)(DATE|(DDMMYY|MMDDYY|YYMMDD|YYMM|MMYY|YYQR?)[BCDNPS]?|MONYY|YYMON|(WEEK|WORD)DAT[EX]"
    r"|JULIAN|YEAR|(E|B|IS)8601DA|NLDATE[A-Z]*|EURDF(DD|DE|MY|WDX|WKX)|MINGUO|NENGO)"
    + _WIDTH: functools.partial(_days, epoch=_SAS, unit=float(_DAY)),
}
_FORMATS: dict[str, dict[str, Conversion]] = {
    "dta": {
        r"%-?t?d.*": functools.partial(_days, epoch=_SAS, unit=float(_DAY)),
        r"%-?t[cC].*": functools.partial(_moments, epoch=_SAS, unit=0.001),
        **{
            rf"%-?t{letter}.*": functools.partial(_periods, in_year=in_year)
            for letter, in_year in {"w": 52, "m": 12, "q": 4, "h": 2}.items()
        },
    },
    "sav": {
        rf"([AEJS]?DATE|MOYR|QYR|WKYR){_WIDTH}": functools.partial(_days, epoch=_SPSS, unit=1.0),
        rf"(DATETIME|YMDHMS){_WIDTH}": functools.partial(_moments, epoch=_SPSS, unit=1.0),
    },
    "sas7bdat": _SAS_FORMATS,
    "xport": _SAS_FORMATS,
}


def conversion(form: str, column_format: str) -> Conversion | None:
    """What turns the numbers of a column with this format into dates, if they are dates."""
    formats = _FORMATS[form].items()
    return next((to for pattern, to in formats if re.fullmatch(pattern, column_format)), None)
