"""Filters on age: they work on labelled bands, and never split one."""

from __future__ import annotations

import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from episql.calls.filters import Condition, parsed, renamed
from episql.calls.implications import implied, joined
from episql.calls.sources import Relation
from episql.calls.tables import EVENTS, Table
from episql.connection import Connection
from episql.errors import EpiSQLError
from episql.files.names import AGE_NAME
from episql.quoting import identifier, literal

MACROS = ("_epi_age_labels", "_epi_age_ranges", "_epi_table_bands", "_epi_text")

# Filters above this age are there to drop codes for an unknown one.
_OLDEST_CUT = 100
_ORDERED = re.compile(r" [<>]=? |BETWEEN")
#: The label whose start is the end of the others.
OPEN_LABEL = re.compile(r"(?i)y.open|open-ended")


def on_numbers(condition: Condition) -> bool:
    """Whether a condition takes its column for a number: it has numbers, and no other text."""
    from sqlglot import exp

    tree = parsed(condition)
    constants = list(tree.find_all(exp.Literal))
    is_ordered = bool(_ORDERED.search(condition.sql))
    reads_text = any(
        not isinstance(column.parent, exp.Predicate | exp.Binary | exp.Floor | exp.Paren)
        for column in tree.find_all(exp.Column)
    )
    return (
        bool(constants)
        and not reads_text
        and all(each.is_number or (is_ordered and each.name.isdecimal()) for each in constants)
    )


def carried(
    conditions: Sequence[Condition], population: Table, values: Mapping[str, Any]
) -> list[Condition]:
    """The filters on the events' age, for a population whose own has another name."""
    age, theirs = (values.get("age") or "age").lower(), str(values.get("population_age")).lower()
    is_cut = any(
        part.columns & {age, theirs} and part.fits(population.types) for part in conditions
    )
    if theirs not in population.types or is_cut:
        return []
    return [renamed(p, theirs) for p in conditions if p.columns == {age} and on_numbers(p)]


def compares_labels(condition: Condition, table: Table, values: Mapping[str, Any]) -> bool:
    """Whether a condition compares a column of ages that holds text with numbers."""
    labels = _labelled(condition, table, values)
    pieces: list[Condition] = []
    if labels:
        implied(condition, lambda part: pieces.append(part))
    return any(_is_on(part, labels) for part in pieces)


def on_labels(
    condition: Condition, table: Table, values: Mapping[str, Any], con: Connection
) -> Condition:
    """The condition with each such comparison turned into a list of the labels that meet it."""
    if not compares_labels(condition, table, values):
        return condition
    labels = _labelled(condition, table, values)

    def rewrite(part: Condition) -> Condition | None:
        if _is_on(part, labels):
            return _listed(part, table, con)
        return None if compares_labels(part, table, values) else part

    return implied(condition, rewrite)[0] or condition


def _labelled(condition: Condition, table: Table, values: Mapping[str, Any]) -> set[str]:
    named = {str(values.get(key)).lower() for key in ("age", "population_age")}
    return {
        name
        for name in condition.columns & set(table.types)
        if table.holds_text(name) and (name in named or AGE_NAME.fullmatch(name))
    }


def _is_on(part: Condition, labels: set[str]) -> bool:
    return len(part.columns) == 1 and part.columns <= labels and on_numbers(part)


def _listed(part: Condition, table: Table, con: Connection) -> Condition:
    (column,) = part.columns
    name = identifier(column)
    source = "events" if table.argument in (*EVENTS, "data", "episodes") else "population"
    # A number stands for its whole band, unless it is merely named.
    is_band = "true" if _ORDERED.search(part.sql) else "kind = 'band'"
    found = con.execute(f"""
        WITH _epi_labels AS (
            SELECT '{source}' AS source, label, false AS is_number, n_rows
            FROM (SELECT {name}::VARCHAR AS label, count(*) AS n_rows FROM {table.sql} GROUP BY 1)
        ),
        _epi_ranges AS MATERIALIZED (FROM _epi_age_ranges('_epi_labels')),
        _epi_ages AS (
            SELECT ranges.label AS _label, kind AS _kind, low AS _low, ranges.high AS _high,
            unnest(CASE
                WHEN low IS NULL OR NOT ({is_band}) THEN [try_cast(ranges.label AS INTEGER)]
                ELSE range(low, greatest(low + 1, least(
                    if(kind = 'number', bands.high, ranges.high), {_OLDEST_CUT}
                )))
            END) AS {name}
            FROM _epi_ranges AS ranges
            LEFT JOIN (
                SELECT low, max(high) AS high FROM _epi_table_bands('_epi_ranges') GROUP BY low
            ) AS bands USING (low)
        )
        SELECT _label, _kind, bool_or({part.sql}), bool_and({part.sql}), _low, _high
        FROM _epi_ages GROUP BY ALL ORDER BY ALL
    """).fetchall()
    start = f"where has the part {part.sql}"
    kept_ends = {high for _, _, is_kept, _, _, high in found if is_kept}
    for label, kind, any_kept, all_kept, low, _ in found:
        if kind == "unreadable":
            raise EpiSQLError(
                f"{start}, but {label!r} in the column {column!r} of {table.argument} is not an "
                "age. Recode it, or compare the column with labels in single quotes. "
                + _relabelling(column, label, "...")
            )
        if any_kept != all_kept:
            raise EpiSQLError(
                f"{start}, which keeps only some of the ages in the band {label!r} of "
                f"{table.argument}; a band is never split. Cut at a bound, or supply finer bands."
            )
        if any_kept and low not in kept_ends and OPEN_LABEL.search(label):
            raise EpiSQLError(
                f"{start}, which keeps {label!r} of {table.argument} without the label before it, "
                f"and so loses its start. {_relabelling(column, label, f'{low}+')}"
            )
    kept = ", ".join(literal(label) for label, _, is_kept, *_ in found if is_kept and label)
    return Condition(f"{name}::VARCHAR IN ({kept})" if kept else "false", part.columns)


def _relabelling(column: str, label: str, new: str) -> str:
    return (
        f"To relabel it in a file, add recode={ {column: {label: new}} } to episql.File, or "
        f"--recode {shlex.quote(f'{column}:{label}={new}')}."
    )


def require_uncut_population(
    conditions: Sequence[Condition],
    tables: Mapping[str, Table],
    values: Mapping[str, Any],
    con: Connection,
) -> None:
    """Refuse conditions on the population's ages that split a band, if its tables can be read."""
    age = (values.get("age") or "age").lower()
    population = tables["population"]
    events = next((table for table in tables.values() if age in table.types), population)
    if events is not population and events.sql and population.sql:
        column = values.get("population_age")
        require_whole_bands(conditions, age, events.sql, population.sql, con, column)


def require_whole_bands(
    conditions: Sequence[Condition],
    age: str,
    events: str,
    population: str,
    con: Connection,
    population_age: str | None = None,
) -> None:
    """A number in `population` stands for a band, and is kept or dropped with all its people.

    So must the events in that band be. They are read only if the filter does fall inside one.
    """
    column = (population_age or age).lower()
    parts = [part for part in conditions if part.columns == {column}]
    types = Relation(population).types(con) if parts else {}
    people = Table("population", {name.lower(): kind for name, kind in types.items()})
    if column not in people.types or not people.holds_numbers(column):
        return
    name = identifier(column)
    kept = f"SELECT {name} AS age, coalesce({joined(parts).sql}, false) AS is_kept"
    split = con.execute(f"""
        SELECT any_age.age, band.age
        FROM ({kept} FROM range({_OLDEST_CUT}) AS ages({name})) AS any_age
        ASOF JOIN ({kept} FROM (SELECT DISTINCT {name} FROM {population})) AS band
            ON any_age.age >= band.age
        WHERE any_age.is_kept <> band.is_kept
    """).fetchall()
    bands = dict(split)
    if not bands:
        return
    # A label counts by its first age.
    ages = con.execute(f"""
        WITH _epi_cells AS (SELECT {identifier(age)} AS age_value FROM {events}),
        _epi_labels AS (FROM _epi_age_labels('_epi_cells', 'events'))
        SELECT DISTINCT low FROM _epi_age_ranges('_epi_labels')
    """).fetchall()
    if found := sorted(years for (years,) in ages if years in bands):
        raise EpiSQLError(
            f"where has the part ({parts[0].sql}), which parts the events at age {found[0]} from "
            f"their people, in the population's band from {bands[found[0]]}; a band is never "
            "split. Cut at a bound of the population, or supply finer bands."
        )
