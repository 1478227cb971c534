"""The deaths and the population of the WHO Mortality Database, as long tables by age.

Column 1 is all ages, 2 to 6 are the ages 0 to 4, 7 is 5-9 and so on to 25, and 26 is unknown age.
`Frmat` says which of them are used; each then holds the ages up to the next that is.
"""

from __future__ import annotations

import itertools
import re

from episql.connection import Connection
from episql.files.attempts import Notice, argument_naming
from episql.files.layouts.layout import is_wanted_as_it_stands
from episql.files.layouts.who_rows import Rows
from episql.files.options import File
from episql.quoting import identifier, literal

_TOTAL, _UNKNOWN = 1, 26
#: The columns that each format uses. Format 9 has no ages.
_FORMATS = {
    0: [*range(2, 26)],
    1: [*range(2, 24)],
    2: [2, 3, *range(7, 24)],
    3: [*range(2, 22)],
    4: [2, 3, *range(7, 22)],
    5: [2, 3, *range(7, 21)],
    6: [2, 3, *range(7, 20)],
    7: [2, 3, *range(7, 22, 2)],
    8: [2, 3, *range(7, 20, 2)],
    9: [],
}
_FIGURES = {"deaths": "deaths", "pop": "population"}
_NO_KEY = re.compile(r"(?:im_)?(?:deaths\d+|frmat)|pop\d+|lb")


def stem_of(columns: list[str]) -> str | None:
    """What the names of the columns of ages start with, if the table is WHO's."""
    have, keys = set(map(str.lower, columns)), ("country", "year", "sex", "frmat")
    return next((stem for stem in _FIGURES if {*keys, f"{stem}1", f"{stem}2"} <= have), None)


def new_names(columns: list[str], options: File) -> list[str]:
    """The names of the age and the figure in the long table, if the table is WHO's."""
    age = next(filter(None, options.header_rows), "age")
    return [age, options.value or _FIGURES[stem]] if (stem := stem_of(columns)) else []


def long(
    table: str, columns: list[str], options: File, con: Connection
) -> tuple[str, list[Notice]] | None:
    """SQL for the long table and its notices, if these columns are WHO's."""
    have = {column.lower(): column for column in columns}
    figures = [name for name in have if _NO_KEY.fullmatch(name)]
    if not (stem := stem_of(columns)) or options.wide is False:
        return None
    rows = Rows(table, [have[name] for name in have if name not in figures], options, con)
    stays_wide = is_wanted_as_it_stands(figures, options)
    if stays_wide and not rows.picked():
        return None
    rows.keep_picked_countries()
    rows.drop_parts()
    common = [] if stays_wide else _common_format(rows)
    if {"cause", "list", "deaths1"} <= have.keys():
        rows.drop_all_causes(have["cause"])
    table, keys, notices = rows.table, rows.keys, rows.notices
    if stays_wide:
        return table, notices
    types = dict(zip(have, map(str, con.sql(f"FROM {table}").types), strict=True))
    cells = {
        place: _figure(have[name], types[name], str(options.path))
        for place in range(_TOTAL, _UNKNOWN + 1)
        if (name := f"{stem}{place}") in have
    }
    if len(cells) < _UNKNOWN:
        text = f"{options.path} lacks some of WHO's columns of ages. They are read as unknown age."
        notices.append(Notice(text))
    listed = ", ".join(map(identifier, keys))
    age, value = map(identifier, new_names(columns, options))
    bands = _bands(cells, common, str(options.path))
    query = f"""(
        SELECT {listed}, _epi_band['age'] AS {age}, _epi_band['figure'] AS {value}
        FROM (SELECT *, unnest({bands}) AS _epi_band FROM {table})
        WHERE _epi_band['age'] <> 'unknown' OR _epi_band['figure'] IS DISTINCT FROM 0
    )"""
    return query, notices


def _figure(name: str, sql_type: str, source: str) -> str:
    """A column that no format of the file uses is empty, and so is typed as text."""
    if sql_type != "VARCHAR":
        return name
    fault = literal(f"{source} has text among the figures in {name!r}. Mend it, or give missing.")
    return f"(CASE WHEN {name} IS NOT NULL THEN error({fault}) END)::BIGINT"


def _bands(cells: dict[int, str], common: list[int], source: str) -> str:
    """SQL for a row's list of ages and figures: in the `common` bands, or else in its own."""
    ages = [place for place in cells if place not in (_TOTAL, _UNKNOWN)]

    def fault(what: str) -> str:
        advice = f", {what}. Download it again, or read it as it stands with wide=False."
        return (
            f"error(concat({literal(f'{source} has Frmat ')}, frmat, ' for ', "
            f"concat_ws(', ', country, year, sex), {literal(advice)}))"
        )

    branches = []
    for number, used in _FORMATS.items():
        is_format = f"try_cast(frmat AS INTEGER) = {number}"
        if stray := " OR ".join(f"{cells[n]} > 0" for n in ages if n not in used):
            what = "and a figure in a column which that format does not use"
            branches.append(f"WHEN {is_format} AND ({stray}) THEN {fault(what)}")
        starts = [place for place in used if place in (common or used)]
        bands = {
            _label(first, end): " + ".join(cells[place] for place in places)
            for first, end in itertools.pairwise([*starts, _UNKNOWN])
            if set(places := [place for place in used if first <= place < end]) <= set(ages)
        }
        if bands and len(cells) == _UNKNOWN:
            bands["unknown"] = f"coalesce({cells[_UNKNOWN]}, 0)"
        else:
            known = "".join(f" - coalesce({figure}, 0)" for figure in bands.values())
            bands["unknown"] = f"{cells[_TOTAL]}{known}"
        listed = ", ".join(f"{{age: '{age}', figure: {figure}}}" for age, figure in bands.items())
        branches.append(f"WHEN {is_format} THEN [{listed}]")
    return f"CASE {' '.join(branches)} ELSE {fault('which is not from 00 to 09')} END"


def _label(place: int, end: int) -> str:
    """The ages from one column up to another."""
    first, after = (column - 2 if column < 7 else 5 * (column - 6) for column in (place, end))
    if end == _UNKNOWN:
        return f"{first}+"
    return str(first) if after == first + 1 else f"{first}-{after - 1}"


def _common_format(rows: Rows) -> list[int]:
    """A measure needs one set of bands: those that all the rows which it picks have."""
    if (picked := rows.picked()) is None:
        return []
    query = f"SELECT DISTINCT try_cast(frmat AS INTEGER) FROM {rows.table} WHERE {picked}"
    formats = [
        used for (code,) in rows.con.execute(query).fetchall() if (used := _FORMATS.get(code))
    ]
    common = [place for place in _FORMATS[0] if all(place in used for used in formats)]
    if len(formats) > 1 and len(common) < len(_FORMATS[2]) and argument_naming("age"):
        bands = ", ".join(itertools.starmap(_label, itertools.pairwise([*common, _UNKNOWN])))
        text = (
            f"{rows.options.path} has some countries or years in wide bands of age, so all are "
            f"put in those: {bands}. For finer ones, pick Country and Year with where."
        )
        rows.notices.append(Notice(text))
    return common
