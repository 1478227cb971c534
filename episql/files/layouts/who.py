"""The deaths and the population of the WHO Mortality Database, as long tables by age.

Column 1 is all ages, 2 to 6 are the ages 0 to 4, 7 is 5-9 and so on to 25, and 26 is unknown age.
`Frmat` says which of them are used; each then holds the ages up to the next that is.
"""

from __future__ import annotations

import re

from episql.connection import Connection
from episql.files.attempts import Notice, argument_naming
from episql.files.layouts.layout import is_wanted_as_it_stands
from episql.files.options import File, listing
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
_PARTS = ("admin1", "subdiv")
#: The code for all causes in each list of causes. Those of ICD-10 in full have AAA.
_ALL_CAUSES = {
    "07A": "A000",
    "08A": "A000",
    "07B": "B000",
    "08B": "B000",
    "09A": "B00",
    "09B": "B00",
    "09N": "B00",
    "09C": "C001",
    "101": "1000",
    "UE1": "CH00",
}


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
    if not (stem := stem_of(columns)):
        return None
    if is_wanted_as_it_stands([name for name in have if _NO_KEY.fullmatch(name)], options):
        return None
    keys = [name for name in have if not _NO_KEY.fullmatch(name)]
    notices: list[Notice] = []
    parts, kept = (
        [name for name in _PARTS if name in have],
        [str(name).lower() for name in options.keep or ()],
    )
    if parts and not any(argument_naming(name) or name in kept for name in parts):
        keys = [name for name in keys if name not in parts]
        table = _without_parts(table, [have[name] for name in parts], options, con, notices)
    if {"cause", "list"} <= have.keys() and not _names_all_causes(options):
        table = _without_all_causes(table, [key for key in keys if key != "cause"], con)
    places = [place for place in range(2, _UNKNOWN + 1) if f"{stem}{place}" in have]
    if len(places) < _UNKNOWN - 1:
        text = f"{options.path} lacks some of WHO's columns of ages. They are read as unknown age."
        notices.append(Notice(text))
    listed = ", ".join(identifier(have[key]) for key in keys)
    age, value = map(identifier, new_names(columns, options))
    labels, figures = _by_age(stem, places, str(options.path))
    query = f"""(
        FROM (SELECT {listed}, unnest({labels}) AS {age}, unnest({figures}) AS {value} FROM {table})
        WHERE {age} <> 'unknown' OR ({age} = 'unknown' AND {value} IS DISTINCT FROM 0)
    )"""
    return query, notices


def _by_age(stem: str, places: list[int], source: str) -> tuple[str, str]:
    """SQL for a row's list of labels, with NULL where a column is not used, and of figures."""
    ages = [place for place in places if place != _UNKNOWN]
    cells = {place: f"{stem}{place}" for place in (_TOTAL, *places)}
    code = "try_cast(frmat AS INTEGER)"

    def fault(what: str) -> str:
        place = "concat_ws(', ', country, year, sex)"
        return (
            f"error(concat({literal(f'{source} has Frmat ')}, frmat, ' for ', {place}, "
            f"{literal(f', {what}. Download it again, or read it as it stands with wide=False.')}))"
        )

    branches = []
    for number, used in _FORMATS.items():
        labels = [_label(place, used) for place in ages]
        stray = " OR ".join(f"{cells[place]}::DOUBLE > 0" for place in ages if place not in used)
        if stray:
            what = "and a figure in a column which that format does not use"
            branches.append(f"WHEN {code} = {number} AND ({stray}) THEN {fault(what)}")
        branches.append(f"WHEN {code} = {number} THEN {literal([*labels, 'unknown'])}")
    if len(places) < _UNKNOWN - 1:
        known = " + ".join(f"coalesce({cells[place]}, 0)" for place in ages)
        unknown = f"greatest({cells[_TOTAL]} - ({known}), 0)"
    else:
        unknown = f"coalesce({cells[_UNKNOWN]}, 0)"
    figures = [*(cells[place] for place in ages), f"if({code} = 9, {cells[_TOTAL]}, {unknown})"]
    labelled = f"CASE {' '.join(branches)} ELSE {fault('which is not from 00 to 09')} END"
    return labelled, f"[{', '.join(figures)}]"


def _label(place: int, used: list[int]) -> str | None:
    if place not in used:
        return None
    first, *later = (
        other - 2 if other < 7 else 5 * (other - 6) for other in used if other >= place
    )
    if not later:
        return f"{first}+"
    return str(first) if later[0] == first + 1 else f"{first}-{later[0] - 1}"


def _without_parts(
    table: str, parts: list[str], options: File, con: Connection, notices: list[Notice]
) -> str:
    """Parts of a country have its code, and would be added to it and to each other."""
    is_whole = " AND ".join(f"{identifier(name)} IS NULL" for name in parts)
    if con.execute(f"SELECT 1 FROM {table} WHERE NOT ({is_whole}) LIMIT 1").fetchall():
        text = (
            f"{options.path} has rows for parts of countries, which are left out. To read them, "
            f"add {listing('keep', parts)}."
        )
        notices.append(Notice(text, quiet=True))
    return f"(FROM {table} WHERE {is_whole})"


def _names_all_causes(options: File) -> bool:
    codes = ("AAA", "1000", "CH00")  # The others are also causes in ICD-10.
    return options.totals or any(argument_naming(code) == "where" for code in codes)


def _without_all_causes(table: str, keys: list[str], con: Connection) -> str:
    """A row for all causes goes where the others add up to it. Elsewhere it is named as a total,
    which no measure adds to its parts."""
    lists = " ".join(f"WHEN '{name}' THEN '{code}'" for name, code in _ALL_CAUSES.items())
    is_total = f"coalesce(cause::VARCHAR = CASE list::VARCHAR {lists} ELSE 'AAA' END, false)"
    group = f"concat({', '.join(f'{identifier(key)}, chr(9)' for key in keys)})"
    unequal = con.execute(f"""
        SELECT {group} FROM {table} GROUP BY ALL
        HAVING sum(deaths1::DOUBLE) FILTER ({is_total})
            <> coalesce(sum(deaths1::DOUBLE) FILTER (NOT {is_total}), 0)
    """).fetchall()
    kept = f"list_contains({literal([row[0] for row in unequal])}::VARCHAR[], {group})"
    return f"""(
        SELECT * REPLACE (if({is_total}, 'All causes', cause::VARCHAR) AS "Cause")
        FROM {table} WHERE CASE WHEN {is_total} THEN {kept} ELSE true END
    )"""
