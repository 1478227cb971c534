"""The leading causes, and the share of deaths whose cause is ill defined."""

from __future__ import annotations

import dataclasses

import pyarrow as pa

from episql.errors import EpiSQLError
from episql.plots import text
from episql.reports.publishing import Figures, NotApplicable, Published
from episql.reports.sections import sexes
from episql.reports.sections.parts import LIMITS, Section

_TOP = 10


def causes(figures: Figures, section: Section) -> None:
    """Of all the groups together, and the same causes for each sex."""
    registry, sex = figures.registry, figures.registry.columns.sex
    if not registry.columns.cause:
        raise NotApplicable("The deaths have no column of causes.")
    if registry.columns.cause in registry.by and registry.hides_counts:
        raise NotApplicable("The totals of their groups could give a suppressed cause away.")
    step = registry.measured("causes", "causes", top=_TOP)
    result = section.results["all"] = figures.published(step, "causes", [], along=["code"])
    table = result.table
    if set(table["code"].to_pylist()) == {"unclassified"}:
        raise EpiSQLError(
            f"No value of {registry.columns.cause!r} is in the list of causes. If they are not "
            "ICD-10 codes, set cause_list to 'as_written' or to a concordance."
        )
    section.summary = "The causes of all the deaths together, ranked by number."
    if (share := ill_defined_share(result)) is not None:
        section.summary += (
            f" Ill-defined causes, such as senility or cardiac arrest, are {percent(share)} of the "
            "deaths: the higher that is, the more the other causes are understated."
        )
    columns = {"Rank": ["rank"], "Cause": ["label"], "Deaths": ["events"], "Share": ["share"]}
    rates, has_rates = {"Crude rate": LIMITS}, table["estimate"].null_count < table.num_rows
    section.show(dataclasses.replace(result, keys=[]), columns | (rates if has_rates else {}))
    with section.besides("The causes by sex"):
        if sex and (apart := sexes.known(figures)):
            step = registry.measured("causes_by_sex", "causes", by=[sex])
            hidden = [result, *figures.hidden_groups([sex])] if registry.hides_counts else []
            each = figures.published(step, "causes", [sex], along=["code"], hidden=hidden)
            order = [code for code in table["code"].to_pylist() if code != "other"]
            rows = [row for code in order for row in each.table.to_pylist() if row["code"] == code]
            listed = pa.Table.from_pylist(rows, each.table.schema).rename_columns(
                {"label": "Cause"}
            )
            listed_result = dataclasses.replace(each, table=listed)
            title = "The share of each in the deaths of each sex"
            sexes.side_by_side(section, title, [listed_result], sex, apart, ["share"], ["Cause"])


def percent(share: float) -> str:
    """A share in words."""
    return f"{text.number(100 * share, 1)}%"


def ill_defined_share(result: Published) -> float | None:
    """That of all the deaths, if the causes are ICD-10 codes and the rule lets it be shown."""
    return next(iter(result.table["ill_defined_share"].drop_null().to_pylist()), None)
