"""Rates, mortality ratios and years lost, for each group."""

from __future__ import annotations

from episql.plots import text
from episql.quoting import identifier
from episql.reports import cautions
from episql.reports.publishing import Figures, NotApplicable, Published
from episql.reports.sections import sexes
from episql.reports.sections.parts import LIMITS, Section


def rates(figures: Figures, section: Section) -> None:
    """Those of the groups, and of each sex within them."""
    registry, reason = figures.registry, figures.crude_reason()
    per = f"per {text.number(registry.given['per'])}"
    counts = {"Deaths": ["events"], "Person-years": ["population"]}
    groups = section.results["groups"] = figures.rates(registry.by)
    if reason:
        section.title, section.is_crude = "Crude rates", True
        section.summary = (
            f"The rates, {per} person-years, are not standardized, so differences may come "
            f"from age alone. {reason}"
        )
        section.show(groups, {"Crude rate": LIMITS, **counts})
    else:
        section.summary = (
            f"Deaths {per} person-years. The crude rate is what happened. The standardized rate "
            "is what it would be with the ages of the standard population, so it is the one to "
            "compare."
        )
        section.show(groups, {"Standardized rate": LIMITS, "Crude rate": ["crude_rate"], **counts})
    with section.besides("The rate of all groups together"):
        section.results["all"] = figures.rates([])
    if gap := widest_gap(figures):
        section.results["gap"] = gap
    try:
        apart = sexes.shown(figures)
    except NotApplicable as error:
        section.summary += f" {error}"
        return
    with section.besides("The rates by sex"):
        if apart and (sex := registry.columns.sex):
            results = [figures.rates(by) for by in sexes.groupings(registry.by, sex)]
            section.results["sexes"] = results[0]
            title = f"{'Crude' if reason else 'Standardized'} rates by sex"
            sexes.side_by_side(section, title, results, sex, apart, LIMITS, registry.by)


def widest_gap(figures: Figures) -> Published | None:
    """The rows of the two groups furthest apart beyond chance, the higher first, with `_epi_ratio`.

    It has no rows if there are no such groups, and is None if there are none to compare. Among
    many groups some pair always looks apart, so the limits that must not overlap are widened by
    Bonferroni's rule. A group with no deaths may not have reported them, and is passed over.
    """
    registry = figures.registry
    if not registry.by or registry.period in registry.by or figures.crude_reason():
        return None
    if cautions.unmatched(registry, registry.by) or registry.columns.cause in registry.by:
        return None
    rates = figures.rates(registry.by)
    n_groups = sum(bool(rate) for rate in rates.table["estimate"].to_pylist())
    if n_groups < 2:
        return None
    level = round(1 - (1 - registry.given["level"]) / (n_groups - 1), 10)
    wide = registry.measured("widened", "standardized_rate", by=registry.by, level=level)
    same = " AND ".join(
        f"_row.{key} IS NOT DISTINCT FROM widened.{key}" for key in map(identifier, registry.by)
    )
    groups = registry.step(
        "groups",
        "SELECT _row, _row.estimate AS rate, widened.ci_lower, widened.ci_upper\n"
        f"    FROM {rates.step.name} AS _row JOIN widened ON {same} WHERE _row.estimate > 0",
        rates.step,
        wide,
    )
    pair = registry.step(
        "widest_gap",
        "SELECT unnest([high._row, low._row], max_depth := 2),\n"
        "    high.rate / low.rate AS _epi_ratio\n"
        "FROM (\n"
        "    SELECT high, low FROM groups AS high JOIN groups AS low\n"
        "        ON high.ci_lower > low.ci_upper\n"
        "    ORDER BY high.rate / low.rate DESC, high, low LIMIT 1\n"
        ")",
        groups,
    )
    return figures.described(pair, "standardized_rate", registry.by)


def smr(figures: Figures, section: Section) -> None:
    """Against all the groups pooled."""
    registry = figures.registry
    figures.require_people()
    figures.require_ages()
    population = registry.inputs.get("population", registry.inputs["deaths"])
    if not any(population.column(key) for key in registry.by):
        raise NotApplicable("There are no groups with their own population to compare.")
    section.summary = (
        "Observed deaths over those expected at the age-specific rates of all groups pooled. "
        "Compare each ratio with 1, not with another group's."
    )
    columns = {"SMR": LIMITS, "Observed": ["observed"], "Expected": ["expected"]}
    section.show(figures.measure("ratios", "smr", registry.by), columns).places = 2


def years_lost(figures: Figures, section: Section) -> None:
    """Before the cutoff."""
    registry = figures.registry
    figures.require_ages()
    result = figures.measure("years_lost", "ypll", registry.by)
    cutoff, per = f"{registry.given['cutoff']:g}", text.number(registry.given["per"])
    section.summary = (
        f"Years of potential life lost: each death before age {cutoff} counts the years by which "
        "it falls short."
    ) + (f" Rates are per {per} person-years under {cutoff}." if registry.has_people else "")
    rates = {
        "Standardized rate": ["standardized_rate", "standardized_lower", "standardized_upper"],
        "Crude rate": ["rate"],
    }
    table = result.table
    columns = {name: own for name, own in rates.items() if table[own[0]].null_count < len(table)}
    section.show(
        result, columns | {"Years lost": ["estimate"], f"Deaths under {cutoff}": ["events"]}
    )
