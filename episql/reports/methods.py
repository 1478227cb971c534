"""The methods of a report, in words: only of the sections that it has."""

from __future__ import annotations

from collections.abc import Iterable

from episql.library import VERSION
from episql.plots import text
from episql.plots.results import standard_in_words
from episql.reports.registry import Registry
from episql.reports.sections.parts import Section

_RULES = {
    "wonder": (
        "Under CDC WONDER's rule, a row with under 10 deaths is suppressed, and a rate from under "
        "20 is withheld as unreliable."
    ),
    "nchs_2023": (
        "Under the NCHS standard of 2023, an estimate is withheld as unreliable with under 10 "
        "deaths or people, or when its limits span more than 160% of it. Counts are not suppressed."
    ),
    "phe": (
        "Under Public Health England's rule, an estimate from under 10 deaths is withheld as "
        "unreliable. Counts are not suppressed."
    ),
}


def paragraphs(registry: Registry, sections: Iterable[Section]) -> list[str]:
    """The measures and their limits, the rule for publishing, and the software."""
    shown = {section.anchor: section for section in sections if section.exhibits}
    is_standardized = "rates" in shown and not shown["rates"].is_crude
    level = f"{100 * registry.given['level']:g}%"
    sentences = [
        (True, f"Figures in brackets are {level} confidence limits, which allow for chance alone."),
        (
            "rates" in shown,
            f"Rates are per {text.number(registry.given['per'])} person-years: the populations "
            "are added up over all the years of a row.",
        ),
        (
            is_standardized,
            f"They are directly standardized by age (standard: {_standard(registry)}), with gamma "
            "limits (Fay and Feuer 1997). Deaths of unknown age count in crude rates and not in "
            "standardized ones.",
        ),
        (
            "rates" in shown and ("causes" in shown or not is_standardized),
            "Crude rates have exact Poisson limits (Garwood 1936).",
        ),
        (
            "smr" in shown,
            "SMRs take all groups pooled as their reference, and have exact Poisson limits.",
        ),
        (
            "life" in shown,
            "Life expectancy is from period life tables (Chiang 1984), with normal limits that "
            "include the variance of the open age band (Silcocks, Jenner and Reza 2001).",
        ),
        ("causes" in shown, f"Causes are grouped by the list {_name(registry, 'cause_list')}."),
        (
            "years" in shown,
            "Years of potential life lost follow Romeder and McWhinnie (1977).",
        ),
        (
            "years" in shown and is_standardized,
            "Their standardized rate has gamma limits, and a standard cut to the same ages.",
        ),
        (
            "trends" in shown,
            "The annual percent change is from a line fitted to the logarithms of the rates, "
            "weighted by their precision, with limits from Student's t.",
        ),
        (
            "joinpoints" in shown,
            "Turns are found by joinpoint regression (Kim and others 2000), with the weighted BIC.",
        ),
        (
            "excess" in shown,
            "Expected deaths are from a quasi-Poisson model of the counts, with a trend and any "
            "seasons.",
        ),
        ("gap" in shown, "A gap is split by age after Arriaga (1984), averaging both directions."),
        (
            "rates" in shown and "sexes" in shown["rates"].results,
            "Deaths of a sex that has no population count in the totals alone.",
        ),
    ]
    return [
        " ".join(sentence for applies, sentence in sentences if applies),
        "The opening sentences claim a change only if its limits leave out 0, and a difference "
        "only if one set of limits lies above the other. For the widest gap they are first widened "
        "by Bonferroni's rule, as some pair among many groups would differ by chance.",
        _rule(registry),
        f"Computed with episql {VERSION}. The SQL of each table runs in DuckDB with its macros.",
    ]


def _standard(registry: Registry) -> str:
    if "standard" in registry.inputs:
        return _name(registry, "standard")
    return standard_in_words(registry.given["standard"])


def _name(registry: Registry, argument: str) -> str:
    table = registry.inputs.get(argument)
    return table.name if table else str(registry.given[argument])


def _rule(registry: Registry) -> str:
    if not registry.rule:
        return "No suppression rule was applied: small numbers are shown as they are."
    least = registry.rule.get("min_events")
    words = (
        f"A row with under {least} deaths is suppressed."
        if least
        else _RULES[registry.rule["rule"]]
    )
    if registry.hides_counts:
        words += " Further rows are suppressed where a total would give such a count away."
    return f"{words} The rule applies to tables, figures and the opening sentences alike."
