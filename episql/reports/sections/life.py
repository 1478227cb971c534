"""Life expectancy, and the ages at which a gap in it opens."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from episql.plots import text
from episql.quoting import identifier, literal
from episql.reports import cautions
from episql.reports.publishing import Figures, NotApplicable, Published
from episql.reports.sections import rates, sexes
from episql.reports.sections.parts import LIMITS, Section

#: No population lives this long on average, so a life table that says so lacks deaths.
_LONGEST_LIFE = 100


def life_expectancy(figures: Figures, section: Section) -> None:
    """At the first age of each life table."""
    registry, sex = figures.registry, figures.registry.columns.sex
    groups = section.results["groups"] = _of_whole_lives(figures)
    heading = f"Life expectancy {start(groups)}"
    section.summary = (
        f"The years left to live {start(groups)} if the death rates of this period lasted. "
        "It is too high if deaths, or causes of death, are missing from the data."
    )
    section.show(groups, {heading: LIMITS})
    with section.besides("That of all groups together, or of each sex,"):
        section.results["all"] = _first_rows(figures, [])
        if sex and (apart := sexes.known(figures)):
            results = [_first_rows(figures, by) for by in sexes.groupings(registry.by, sex)]
            section.results["sexes"] = results[0]
            sexes.side_by_side(
                section, f"{heading}, by sex", results, sex, apart, LIMITS, registry.by
            )


def start(result: Published) -> str:
    """The age from which the years are counted."""
    age = _first_age(result)
    return f"at age {age:g}" if age else "at birth"


def gap(figures: Figures, section: Section) -> None:
    """Between the two groups whose rates are furthest apart, and between two sexes."""
    registry, sex = figures.registry, figures.registry.columns.sex
    pairs = {}
    groups = _of_whole_lives(figures)
    if len(registry.by) == 1 and (widest := rates.widest_gap(figures)):
        pairs[registry.by[0]] = groups, widest.table[registry.by[0]].to_pylist()
    if sex and (apart := sexes.known(figures)):
        pairs[sex] = _first_rows(figures, [sex]), apart
    for key, (result, values) in pairs.items():
        rows = [row for row in result.table.to_pylist() if row[key] in values and row["estimate"]]
        if len(rows) == len(values) == 2 and None not in values:
            shorter, longer = (row[key] for row in sorted(rows, key=lambda row: row["estimate"]))
            _add_parts(figures, section, key, longer, shorter)
    if not section.exhibits:
        raise NotApplicable(
            "It needs two sexes with their own people, or one column in by with two groups whose "
            "rates clearly differ, and enough deaths at most ages to be shown."
        )
    section.summary = (
        "The years of a gap in life expectancy that come from the death rates at each age. "
        "The parts add up to the gap, and have no limits of their own."
    )


def _add_parts(figures: Figures, section: Section, key: str, longer: Any, shorter: Any) -> None:
    registry = figures.registry
    name = figures.named("gaps", [key])
    own = {"compare": key, "baseline": shorter, "cause": None, "cause_list": None}
    gaps = registry.measured(name, "life_expectancy_gap", **own)
    query = f"FROM {name} WHERE {identifier(key)} = {literal(longer)}"
    parts = registry.step(f"parts_of_{name}", query, gaps)
    result = figures.published(parts, "life_expectancy_gap", [], along=["age_from"])
    if 2 * result.table["estimate"].null_count > result.table.num_rows:
        return
    bands = [text.band(row["age_from"], row["age_to"]) for row in result.table.to_pylist()]
    table = pa.table({"Age": bands, "part": result.table["estimate"], "note": result.table["note"]})
    title = " against ".join(text.isolated(sexes.label(key, value)) for value in (longer, shorter))
    columns = {"Years of the gap": ["part"]}
    section.add(table, ["Age"], columns, result.step.script(), title).drawn = result.table


def _of_whole_lives(figures: Figures) -> Published:
    """The life expectancy of each group, if the deaths are those of all causes and ages."""
    registry, cause = figures.registry, figures.registry.columns.cause
    figures.require_people()
    figures.require_ages()
    if cause and (cause in registry.by or cause.lower() in registry.filtered):
        raise NotApplicable("A life table needs the deaths from all causes together.")
    if unmatched := cautions.unmatched(registry):
        raise NotApplicable(f"A life table needs the population of each {unmatched!r}.")
    if cautions.cuts_ages(registry):
        raise NotApplicable("A life table needs the deaths at all ages.")
    groups = _first_rows(figures, registry.by)
    years = groups.table["estimate"].drop_null().to_pylist()
    if years and statistics.median(years) > max(_LONGEST_LIFE - _first_age(groups), 20):
        raise NotApplicable(
            f"These deaths would give a life of over {_LONGEST_LIFE} years, so they cannot be all "
            "the deaths of this population. A life table needs every cause."
        )
    return groups


def _first_age(result: Published) -> float:
    return float(min(result.table["age_from"].drop_null().to_pylist(), default=0))


def _first_rows(figures: Figures, by: Sequence[str]) -> Published:
    """The rule judges by all the deaths of a life table, not by those of its first band."""
    registry, keys = figures.registry, ", ".join(map(identifier, by))
    tables = registry.measured(figures.named("life_tables", by), "life_table", by=list(by))
    query = (
        f"SELECT {keys + ', ' if keys else ''}age_from, sum(events) OVER own AS events,\n"
        "        estimate, se, ci_lower, ci_upper, method, note\n"
        f"    FROM {tables.name}\n"
        f"    WINDOW own AS ({'PARTITION BY ' + keys if keys else ''})\n"
        "    QUALIFY row_number() OVER (own ORDER BY age_from) = 1\n"
        "    ORDER BY ALL"
    )
    first = registry.step(figures.named("expectancy", by), query, tables)
    return figures.published(first, "life_table", by, hidden=figures.hidden_groups(by))
