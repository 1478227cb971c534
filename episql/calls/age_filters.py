"""Refusing a filter on age that would split a band of the population."""

from __future__ import annotations

from episql.calls.filters import Condition
from episql.connection import Connection
from episql.errors import EpiSQLError
from episql.quoting import identifier

# Filters above this age are there to drop codes for an unknown one.
_OLDEST_CUT = 100


def require_whole_bands(
    conditions: list[Condition], age: str, events: str, population: str, con: Connection
) -> None:
    """A number in `population` stands for a band, and is kept or dropped with all its people.

    So must the events in that band be. They are read only if the filter does fall inside one.
    """
    parts = [f"({part.sql})" for part in conditions if part.columns == {age.lower()}]
    name = identifier(age)
    if not parts or not all(_has_numbers(table, name, con) for table in (events, population)):
        return
    kept = f"SELECT {name} AS age, coalesce({' AND '.join(parts)}, false) AS is_kept"
    split = con.execute(f"""
        SELECT any_age.age, band.age
        FROM ({kept} FROM range({_OLDEST_CUT}) AS ages({name})) AS any_age
        ASOF JOIN ({kept} FROM (SELECT DISTINCT {name} FROM {population})) AS band
            ON any_age.age >= band.age
        WHERE any_age.is_kept <> band.is_kept
    """).fetchall()
    if not split:
        return
    bands = dict(split)
    ages = con.execute(f"SELECT DISTINCT floor({name}) FROM {events} WHERE {name} >= 0").fetchall()
    if found := sorted(int(years) for (years,) in ages if years in bands):
        raise EpiSQLError(
            f"where has the part {parts[0]}, which parts the events at age {found[0]} from their "
            f"people, in the population's band from {bands[found[0]]}; a band is never split. "
            "Cut at a bound of the population, or supply finer bands."
        )


def _has_numbers(table: str, name: str, con: Connection) -> bool:
    column_type = str(con.sql(f"SELECT {name} FROM {table}").types[0])
    return column_type.endswith(("INT", "INTEGER", "FLOAT", "DOUBLE")) or "DECIMAL" in column_type
