"""The findings of epi_check."""

from __future__ import annotations

from episql.reports.publishing import Figures
from episql.reports.sections.parts import Section


def quality(figures: Figures, section: Section) -> None:
    """Under a rule, without their counts and examples."""
    registry = figures.registry
    period = registry.inputs["deaths"].column(registry.period)
    step = registry.measured("findings", "check", age=registry.columns.age, period=period)
    columns = {"Severity": ["severity"], "Finding": ["finding"]}
    if registry.rule:
        finding = r"regexp_replace(finding, ' \([0-9.]+%\)', '')"
        step = registry.step("kinds", f"SELECT severity, {finding} AS finding FROM findings", step)
    else:
        columns |= {"Rows": ["rows"], "Examples": ["example"]}
    table = registry.result(step)
    section.add(table, [], columns, step.script())
    if not table.num_rows:
        section.summary = "The checks found nothing to mend."
        return
    section.summary = "An error stops a rate, blanks it or makes it wrong; a warning may."
    if registry.rule:
        section.summary += " Counts and examples are withheld, as they could reveal small numbers."
