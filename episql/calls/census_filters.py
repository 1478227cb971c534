"""`where` in a call that sets deaths against two censuses."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from episql.calls.filters import Condition, cuts_ages
from episql.calls.tables import Table, listed
from episql.errors import EpiSQLError
from episql.files.names import PEOPLE_NAME


def placed(
    conditions: Sequence[Condition], tables: Mapping[str, Table], values: Mapping[str, Any]
) -> dict[str, tuple[Condition, ...]]:
    """The parts for each input. One that picks the years of the deaths leaves the censuses whole.

    A range of ages is refused: a census that lost its oldest would be read as if it had none.
    """
    for part in conditions:
        if cuts_ages(part, _age_columns(values)):
            raise EpiSQLError(
                f"where has the part {part.sql}, but the methods need everyone above each age. "
                "Choose the ages that are fitted with age_from and age_to. Codes over 130 are "
                "read as unknown ages."
            )
    return {
        name: tuple(
            part
            for part in conditions
            if part.fits(table.types) and (name == "deaths" or not _is_timed(part, tables, values))
        )
        for name, table in tables.items()
    }


def doubts(
    conditions: Sequence[Condition], tables: Mapping[str, Table], values: Mapping[str, Any]
) -> Iterator[str]:
    """Warnings of parts that leave the three tables covering different people."""
    for part in conditions:
        start = f"where has the part {part.sql}"
        unfiltered = [name for name, table in tables.items() if not part.fits(table.types)]
        # A census may need a filter of its own, as on the variant of a projection.
        picks_people = "year" in part.columns or any(map(PEOPLE_NAME.fullmatch, part.columns))
        if part.columns & _age_columns(values):
            if re.search(r"\b(\d\d?|1[0-2]\d)\b", part.sql):
                yield f"{start}, but the methods need every age: use age_from and age_to."
        elif _is_timed(part, tables, values):
            continue
        elif unfiltered and ("deaths" not in unfiltered or picks_people):
            yield (
                f"{start}, which cannot filter {' or '.join(unfiltered)}. The estimate is right "
                "only if the deaths that are left are all those of the people who are left."
            )


def _age_columns(values: Mapping[str, Any]) -> set[str]:
    return {name.lower() for key in ("age", "population_age") for name in listed(values[key])}


def _is_timed(part: Condition, tables: Mapping[str, Table], values: Mapping[str, Any]) -> bool:
    deaths = tables.get("deaths")
    return bool(deaths and part.fits({*deaths.dated, *deaths.seasons, *listed(values["period"])}))
