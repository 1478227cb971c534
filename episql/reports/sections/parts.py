"""What a section is made of."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from episql.reports.publishing import Published

LIMITS = ("estimate", "ci_lower", "ci_upper")


@dataclass
class Exhibit:
    """A table with its SQL, and a figure if `drawn` is given."""

    table: pa.Table
    keys: Sequence[str]
    #: The table's headings, each with its column, or with an estimate and its limits.
    columns: Mapping[str, Sequence[str]]
    sql: str
    title: str | None = None
    drawn: pa.Table | None = None
    #: The kind of figure, if not the usual one.
    kind: str | None = None
    #: The fewest decimal places of an estimate with limits.
    places: int = 1


@dataclass
class Section:
    """Some exhibits, or the `reason` for having none."""

    anchor: str
    title: str
    summary: str = ""
    exhibits: list[Exhibit] = field(default_factory=list)
    #: The results that the findings are taken from, by name.
    results: dict[str, Published] = field(default_factory=dict)
    reason: str | None = None
    is_fault: bool = False
    is_crude: bool = False

    def show(self, result: Published, columns: Mapping[str, Sequence[str]]) -> Exhibit:
        """Add a result as it stands, with its usual figure."""
        table = result.table
        self.exhibits.append(
            Exhibit(table, result.keys, columns, result.step.script(), drawn=table)
        )
        return self.exhibits[-1]
