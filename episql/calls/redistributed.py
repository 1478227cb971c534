"""`where` on both sides of `redistribute`, whose result keeps only the columns in its `by`.

Later measures take that result for the deaths. Without a column of sex or place, they could not
tell that it holds only some of the people, or pick some out.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from episql.calls.filters import Condition, parsed
from episql.calls.tables import EVENTS, Table, keeps_years, listed
from episql.errors import EpiSQLError
from episql.files.names import AGE_NAME, PEOPLE_NAME

Values = Mapping[str, Any]

_OWN_COLUMNS = {"cause", "deaths", "registered"}


def keeping_people(conditions: Sequence[Condition], values: Values) -> Values:
    """With each sex or place that `where` holds at one value in `by`, which changes no figure."""
    pinned = [name for name, part in _dropped(conditions, values) if _is_equality(part)]
    return {**values, "by": [*listed(values["by"]), *dict.fromkeys(pinned)]} if pinned else values


def doubts(conditions: Sequence[Condition], values: Values) -> Iterator[str]:
    """Warnings of the other filters on sex or place that the result will not show."""
    for name, part in _dropped(conditions, values):
        yield (
            f"where has the part {part.sql}, but the result will lack {name!r}, so a later "
            "measure would set these deaths against all the people. Add it to by."
        )


def require_columns(conditions: Sequence[Condition], tables: Mapping[str, Table]) -> None:
    """Refuse a part that would cut the population of redistributed deaths, and not them."""
    deaths = next((table for name, table in tables.items() if name in EVENTS), None)
    if not deaths or not set(deaths.types) >= _OWN_COLUMNS or "population" not in tables:
        return
    people = tables["population"]
    for part in conditions:
        lacked = (part.columns & set(people.types)) - set(deaths.types) - people.dated
        if names := sorted(name for name in lacked if not AGE_NAME.fullmatch(name)):
            raise EpiSQLError(
                f"where has the part {part.sql}, but the redistributed deaths lack {names[0]!r}, "
                "so it would filter the population alone. Redistribute with that column in by; "
                "or, if the deaths are of those people only, filter the population beforehand."
            )


def _dropped(conditions: Sequence[Condition], values: Values) -> Iterator[tuple[str, Condition]]:
    if keeps_years(values):
        kept = {name.lower() for name in listed(values["by"])}
        for part in conditions:
            yield from ((n, part) for n in sorted(part.columns - kept) if PEOPLE_NAME.fullmatch(n))


def _is_equality(part: Condition) -> bool:
    from sqlglot import exp

    tree = parsed(part)
    return isinstance(tree, exp.EQ) and {type(tree.left), type(tree.right)} == {
        exp.Column,
        exp.Literal,
    }
