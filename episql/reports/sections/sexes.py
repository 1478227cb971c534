"""The sexes side by side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from episql.errors import EpiSQLError
from episql.plots import text
from episql.reports.publishing import Figures, NotApplicable, Published
from episql.reports.sections.parts import Section

#: The sexes are not shown apart if more of the deaths than this have no people of their sex.
_MOST_UNMATCHED = 0.1
EVERYONE = "All"


def shown(figures: Figures) -> list[Any]:
    """The sexes that have their own people, if there are several and `by` does not part them."""
    registry = figures.registry
    sex, population = registry.columns.sex, registry.columns.population
    if not sex or sex in registry.by or not registry.has_people:
        return []
    if population and not population.column(sex):
        return []
    try:
        rows = figures.unpublished_rates([sex]).to_pylist()
    except EpiSQLError as error:
        raise NotApplicable(f"The sexes are not shown apart. {error}") from None
    matched = [row for row in rows if row["population"] and row[sex] is not None]
    deaths = [sum(row["events"] or 0 for row in each) for each in (matched, rows)]
    if deaths[0] < (1 - _MOST_UNMATCHED) * deaths[1]:
        raise NotApplicable(
            f"Over {_MOST_UNMATCHED:.0%} of the deaths have a value of {sex!r} that the population "
            "lacks, so the sexes are not shown apart."
        )
    return [row[sex] for row in matched] if len(matched) > 1 else []


def known(figures: Figures) -> list[Any]:
    """Those of `shown`, or none where it has a reason."""
    try:
        return shown(figures)
    except NotApplicable:
        return []


def groupings(by: Sequence[str], sex: str) -> list[list[str]]:
    """The keys of the sexes in all groups together, and then in each group if there are any."""
    return [[sex], [*by, sex]] if by else [[sex]]


def label(column: str, value: object) -> str:
    """A key's value for a sentence. A code says nothing without its column."""
    written = text.key(value)
    return f"{column} {written}" if written.isdecimal() else written


def side_by_side(
    section: Section,
    title: str,
    results: Sequence[Published],
    sex: str,
    sexes: Sequence[Any],
    names: Sequence[str],
    keys: Sequence[str],
) -> None:
    """Add a table with a column for each sex, of the figures `names`.

    A result without the keys gives a row for all groups.
    """
    rows: dict[tuple[str, ...], dict[str, Any]] = {}
    for result in results:
        for row in result.table.to_pylist():
            if row[sex] in sexes:
                own = tuple(text.key(row[key]) if key in row else EVERYONE for key in keys)
                joined = rows.setdefault(
                    (result.step.name, *own), dict(zip(keys, own, strict=True))
                )
                joined |= {f"{name}:{sexes.index(row[sex])}": row[name] for name in names}
                parts = [*joined.get("notes", ()), *(row["note"] or "").split("; ")]
                joined["notes"] = list(dict.fromkeys(filter(None, parts)))
    columns = {
        label(sex, value): [f"{name}:{place}" for name in names]
        for place, value in enumerate(sexes)
    }
    schema = {key: pa.string() for key in (*keys, "note")}
    schema |= {name: pa.float64() for own in columns.values() for name in own}
    listed = [row | {"note": "; ".join(row["notes"]) or None} for row in rows.values()]
    sql = "\n\n".join(result.step.script() for result in results)
    section.add(pa.Table.from_pylist(listed, pa.schema(schema)), keys, columns, sql, title)
