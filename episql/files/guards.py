"""A query that types a CSV file's cells as they are scanned, and stops at a row that does not fit.

Only the columns that a query uses are checked.
"""

from __future__ import annotations

from collections.abc import Sequence

from episql.files import conversions
from episql.files.attempts import SURPRISE, argument_naming
from episql.files.cells import BLANK, BLANKS, MISSING
from episql.files.columns import Column
from episql.files.names import AGE_NAME, AMOUNT_NAME
from episql.quoting import identifier, literal


def nulls(columns: list[Column]) -> list[str]:
    """The texts that the scan itself can take for missing in every column."""
    shared = [text for text in MISSING if not any(column.value(text) for column in columns)]
    return [text for text in shared if not text or text >= conversions.LEAST_PLAIN]


def scanned_type(column: Column) -> str:
    """Text, but for whole ages and years: a leading zero changes neither, and DuckDB's own parser
    is quicker. Where a point may separate thousands, 1.000 would pass for 1."""
    profile = column.profile
    is_plain = column.type == "BIGINT" and column.plain and not profile.markers
    is_plain &= profile.delimiter == "," and not profile.options.missing
    return "DOUBLE" if is_plain and profile.name.lower() in ("age", "year") else "VARCHAR"


def checked(
    reader: str, columns: list[Column], source: str, *, check_rows: bool, empty: Sequence[str] = ()
) -> str:
    """A query on `reader`, which knows `nulls` and gives each column its `scanned_type`.

    The columns named in `empty` must stay so, and are dropped.
    """
    surprise = f"error({literal(f'{source} {SURPRISE}')})"
    firsts, values = {}, []
    for place, column in enumerate(columns):
        cell, name = identifier(column.profile.name), f"_epi_step_{place}"
        if scanned_type(column) == "DOUBLE":
            odd = f"{cell} <> floor({cell}) OR abs({cell}) > 1e15"
            values.append(f"(CASE WHEN {odd} THEN {surprise} ELSE {cell} END)::BIGINT AS {cell}")
            continue
        first, value = conversions.steps(column, cell, name, surprise)
        if first:
            firsts[name] = first
        values.append(f"{value} AS {cell}")
    dropped = [*firsts, *map(identifier, empty)]
    hidden = f"EXCLUDE ({', '.join(dropped)}) " if dropped else ""
    added = "".join(f", {first} AS {name}" for name, first in firsts.items())
    clauses = [f"WHEN trim({identifier(name)}) <> '' THEN {surprise}" for name in empty]
    rows = f" WHERE CASE {' '.join(clauses + _is_data(columns))} ELSE {surprise} END"
    return (
        f"SELECT * {hidden}REPLACE ({', '.join(values)}) "
        f"FROM (SELECT *{added} FROM {reader}{rows if check_rows else ''})"
    )


def _is_data(columns: list[Column]) -> list[str]:
    """WHEN clauses that an empty or ruled row, a footnote and a repeated header all fail.

    Reading every column would slow each query. Two that are always filled are asked, and for choice
    those that a measure reads anyway.
    """
    later = {column.profile.name: column for column in columns[1:]}
    full = [name for name in later if not later[name].profile.count(*BLANK)]
    full.sort(key=lambda name: not (AMOUNT_NAME.fullmatch(name) or AGE_NAME.fullmatch(name)))
    full[1:] = sorted(full[1:], key=lambda n: not (argument_naming(n) or AMOUNT_NAME.fullmatch(n)))
    return [f"WHEN {_is_value(later[name])} THEN true" for name in full[:2] or later]


def _is_value(column: Column) -> str:
    name, cell = column.profile.name, identifier(column.profile.name)
    if scanned_type(column) == "DOUBLE":
        return f"{cell} IS NOT NULL"
    starts = f"{cell} >= '0' AND {cell} < '=' OR {cell} >= 'A' AND {cell} < '_'"
    starts += f" OR {cell} >= 'a' AND {cell} < '|'"
    filled = f"regexp_matches({cell}, {literal(f'[^-=_+|`{BLANKS}]')})"
    is_name = f"if(contains({cell}, {literal(name)}), {conversions.trimmed(cell)}, '')"
    return f"if({starts}, true, {filled}) AND {is_name} <> {literal(name)}"
