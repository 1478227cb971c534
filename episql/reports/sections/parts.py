"""What a section is made of."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from episql.errors import EpiSQLError
from episql.reports.publishing import Published

LIMITS = ("estimate", "ci_lower", "ci_upper")


@dataclass
class Section:
    """A table with its figure and any `more` of them, or the `reason` for having none."""

    anchor: str
    title: str
    summary: str = ""
    table: pa.Table | None = None
    #: The table's headings, each with its column, or with an estimate and its limits.
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    keys: Sequence[str] = ()
    sql: str = ""
    #: The result to draw, and the kind of figure if not the usual one.
    drawn: pa.Table | None = None
    kind: str | None = None
    reason: str | None = None
    is_fault: bool = False
    is_crude: bool = False
    subtitle: str | None = None
    #: The fewest decimal places of an estimate with limits.
    places: int = 1
    more: list[Section] = field(default_factory=list)
    #: The results that the findings are taken from, by name.
    results: dict[str, Published] = field(default_factory=dict)

    @property
    def exhibits(self) -> list[Section]:
        """All that have a table."""
        return [] if self.table is None else [self, *self.more]

    @contextlib.contextmanager
    def besides(self, what: str) -> Iterator[None]:
        """For a further result, whose failure leaves the section its main one."""
        try:
            yield
        except EpiSQLError as error:
            self.summary += f" {what} could not be computed. {error}"

    def add(
        self,
        table: pa.Table,
        keys: Sequence[str],
        columns: Mapping[str, Sequence[str]],
        sql: str,
        subtitle: str | None = None,
    ) -> Section:
        """Add a table, and give the exhibit that has it."""
        exhibit = self
        if self.table is not None:
            self.more.append(exhibit := Section(self.anchor, self.title))
        exhibit.table, exhibit.keys, exhibit.columns = table, keys, columns
        exhibit.sql, exhibit.subtitle = sql, subtitle
        return exhibit

    def show(self, result: Published, columns: Mapping[str, Sequence[str]]) -> Section:
        """Add a result as it stands, with its usual figure."""
        exhibit = self.add(result.table, result.keys, columns, result.step.script())
        exhibit.drawn = result.table
        return exhibit


def by_anchor(sections: Iterable[Section]) -> dict[str, Section]:
    """Some sections, to look up. One that is not among them is empty."""
    return defaultdict(lambda: Section("", ""), {section.anchor: section for section in sections})
