"""What the readers of a report, and its author, should know before they use it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from episql.calls import filters, tables
from episql.reports.registry import Registry

if TYPE_CHECKING:
    from episql.reports.sections.parts import Section


def to_author(registry: Registry, sections: Sequence[Section]) -> list[str]:
    """The warnings of the call."""
    faults = (section for section in sections if section.is_fault)
    found = [f"{section.title} could not be computed: {section.reason}" for section in faults]
    if not registry.has_people:
        found.append(
            "The report has no rates. Give a population, or name its column with denominator."
        )
    found += [s.summary for s in sections if s.anchor == "rates" and s.is_crude]
    if errors := count_errors(sections):
        found.append(f"The data have errors ({errors}), listed in the report under Data quality.")
    found += doubts(registry)
    shown = (exhibit.table for section in sections for exhibit in section.exhibits)
    notes = [str(row.get("note")) for table in shown if table for row in table.to_pylist()]
    if any("withhold its total" in note for note in notes):
        found.append(
            "Some totals give a suppressed count away, or are small themselves: see the notes "
            "that start with 'withhold'. Merge those groups before circulating the report."
        )
    elif registry.hides_counts and any(note.startswith("suppressed") for note in notes):
        found.append(
            "Suppressed counts are protected from subtraction within each table of the report. "
            "Before circulating it, check that no other publication shows the rows that it hides."
        )
    return found


def count_errors(sections: Sequence[Section]) -> int:
    """How many findings on quality are errors."""
    findings = (s.table for s in sections if s.anchor == "quality")
    return sum(table["severity"].to_pylist().count("error") for table in findings if table)


def doubts(registry: Registry) -> list[str]:
    """Ways in which the deaths and the population may not be those of the same people."""
    found = [_span_doubt(registry), *registry.doubts]
    if column := unmatched(registry):
        found.append(
            f"The population has no column {column!r}, so the deaths with each of its values "
            "are set against all the people. That is right only if it describes the death, "
            "not the person."
        )
    if cuts_ages(registry):
        found.append(
            "The filter cuts the ages, but not the standard population. Standardized rates are "
            "right only if the population's bands are written as labels and end where it does."
        )
    return [doubt for doubt in found if doubt]


def unmatched(registry: Registry, among: Sequence[str] | None = None) -> str | None:
    """A column that divides the deaths and not the population, other than cause or period.

    It is looked for in `by` and `where`, or else `among` some columns.
    """
    population, columns = registry.inputs.get("population"), registry.columns
    usual = {name.lower() for name in (columns.cause, columns.period, columns.age) if name}
    usual |= {"year", *registry.tables["deaths"].dated}
    filtered = sorted(registry.filtered)
    names = (name for name in among or [*registry.by, *filtered] if name.lower() not in usual)
    return next((name for name in names if population and not population.column(name)), None)


def cuts_ages(registry: Registry) -> bool:
    """Whether `where` leaves some ages out."""
    ages = [registry.columns.age, registry.given["population_age"]]
    return any(filters.cuts_ages(part, ages) for part in registry.conditions)


def has_periods(registry: Registry) -> bool:
    """Whether the people of each period are known."""
    population = registry.inputs.get("population")
    if not population or population.column(registry.period):
        return True
    is_year = registry.given["period"] == "year" or registry.matched_on
    return bool(is_year and registry.tables["population"].period)


def _span_doubt(registry: Registry) -> str | None:
    """Several years of deaths over one year's people would multiply every rate."""
    is_settled = registry.given["years"] is not None or tables.is_unmatched(registry.given)
    if len(registry.periods) < 2 or is_settled or has_periods(registry):
        return None
    return (
        f"The deaths cover {len(registry.periods)} values of {registry.period!r}, but the "
        "population has no such column. Rates over them all are right only if it holds "
        "person-years for the whole span: if it is that of one year, give years."
    )
