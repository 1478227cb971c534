"""Trends, their turns, and excess deaths."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import pyarrow.compute as pc

from episql.calls.tables import listed
from episql.errors import EpiSQLError
from episql.plots import text
from episql.quoting import literal
from episql.reports import cautions
from episql.reports.publishing import Figures, NotApplicable, Published, is_suppressed
from episql.reports.sections import sexes
from episql.reports.sections.parts import LIMITS, Section
from episql.reports.steps import Step

_LEAST_PERIODS = 3
#: With fewer, epi_joinpoint allows no joinpoint.
_LEAST_FOR_A_TURN = 7
_BASELINE = 5
_PANDEMIC = range(2020, 2023)
_CHANGE = {"Annual change, %": LIMITS, "From": ["period_from"], "To": ["period_to"]}


def trends(figures: Figures, section: Section) -> None:
    """Of all the groups together, of each sex, and of each group."""
    registry, sex = figures.registry, figures.registry.columns.sex
    period = _period(figures, _LEAST_PERIODS, "A trend")
    section.is_crude = bool(figures.crude_reason())
    section.summary = (
        f"The annual percent change of the {'crude' if section.is_crude else 'standardized'} rate. "
        "It assumes a steady change: check the figure for a turn, a shock or an incomplete year."
    )
    groups = [key for key in registry.by if key != period]
    _show_trends(figures, section, groups)
    with section.besides("The trend of all groups together, or of each sex,"):
        section.results["years"] = figures.rates([period])
        section.results["all"] = _fitted(figures, "trend", [])
        if groups:
            overall = _show_trends(figures, section, [])
            overall.subtitle, overall.drawn = "All groups together", None
        if sex and (apart := sexes.known(figures)):
            exhibit = _show_trends(figures, section, [sex])
            exhibit.subtitle = "By sex"
            exhibit.table, exhibit.drawn = (
                table and table.filter([value in apart for value in table[sex].to_pylist()])
                for table in (exhibit.table, exhibit.drawn)
            )


def _show_trends(figures: Figures, section: Section, keys: Sequence[str]) -> Section:
    exhibit = section.show(_fitted(figures, "trend", keys), _CHANGE)
    exhibit.drawn = figures.rates([*keys, str(figures.registry.period)]).table
    exhibit.kind, exhibit.places = "time", 2
    return exhibit


def joinpoints(figures: Figures, section: Section) -> None:
    """Of all the groups together."""
    _period(figures, _LEAST_FOR_A_TURN, "A search for turns")
    result = _fitted(figures, "joinpoint", [], ", fitted := true")
    segments = result.table.filter(pc.field("measure") == "apc")
    section.results["all"] = dataclasses.replace(result, table=segments)
    section.summary = (
        "The years in which the trend of all groups together changed, by joinpoint regression. "
        "The limits take those years as known, so they are too narrow if the turn is slight."
    )
    if segments.num_rows == 1 and not segments["estimate"].null_count:
        section.summary = "Joinpoint regression finds no turn in the trend of all groups together."
    exhibit = section.show(section.results["all"], _CHANGE)
    exhibit.drawn, exhibit.places = result.table, 2


def excess(figures: Figures, section: Section) -> None:
    """Of all the groups together, by month where the deaths have dates."""
    registry = figures.registry
    first, last = baseline(figures)
    timing = {"year", *registry.tables["deaths"].dated, str(registry.period).lower()}
    if others := [name for name in listed(registry.given["match"]) if name.lower() not in timing]:
        raise NotApplicable(
            f"They would include the deaths that matching on {others[0]!r} leaves out. "
            "Pick its values with where."
        )
    period = registry.hides_counts and registry.has_people and registry.period
    if period and any(map(is_suppressed, figures.rates([period]).table.to_pylist())):
        raise NotApplicable("The deaths of some years are suppressed.")
    result = section.results["all"] = _excess(figures, [first, last])
    section.summary = (
        f"The deaths of all groups together, against those that the trend of {first:g} to "
        f"{last:g} leads one to expect. The further a year is from those, the less sure that is."
    )
    columns = {"Excess": LIMITS, "Of expected, %": ["p_score"], "Deaths": ["observed"]}
    section.show(result, columns).places = 0


def _excess(figures: Figures, years: Sequence[float]) -> Published:
    """By the dates, or by the years and any seasons if the dates are not Gregorian ones."""
    registry, deaths = figures.registry, figures.registry.tables["deaths"]
    timings: list[dict[str, object]] = []
    if registry.columns.date:
        timings.append({"date": registry.columns.date, "unit": "month"})
    if not registry.given["date"] and (deaths.period in deaths.of_years or not timings):
        season = next((name for name in registry.columns.parts if name in deaths.seasons), None)
        timings.append({"year": deaths.period or "year", "season": season})
    own: dict[str, object] = {"baseline_years": years, "total": "year"}
    own |= dict.fromkeys(["population", "denominator", "age", "population_age"])
    for timing in timings:
        step = registry.measured("excess", "excess_deaths", **own, **timing)
        try:
            return figures.published(step, "excess_deaths", [], along=["year"])
        except EpiSQLError as error:
            reason = str(error)
    is_asked = registry.given["baseline_years"] is not None or registry.given["date"]
    raise (EpiSQLError if is_asked else NotApplicable)(reason)


def baseline(figures: Figures) -> Sequence[float]:
    """The first and last year. A pandemic among them would hide any later excess."""
    registry = figures.registry
    if (given := registry.given["baseline_years"]) is not None:
        if len(given := list(given)) != 2:
            raise EpiSQLError(f"baseline_years needs a first and a last year, not {listed(given)}.")
        return given
    periods = literal([text.key(period) for period in registry.periods])
    query = f"""
        SELECT year, _epi_gregorian_year(year) + if(_epi_calendar_of(year) = 'solar_hijri', 621, 0)
        FROM (SELECT try_cast(unnest({periods}::VARCHAR[]) AS INTEGER) AS year)
    """
    own, common = registry.result(Step("years", query)).drop_null().to_pydict().values()
    years = dict(zip(common, own, strict=True))
    for end in (_PANDEMIC[0], max(years, default=0)):
        span = range(end - _BASELINE, end)
        if set(span) <= set(years) and end in years and set(span).isdisjoint(_PANDEMIC):
            return years[span[0]], years[span[-1]]
    raise NotApplicable(
        f"It needs {_BASELINE} years outside {_PANDEMIC[0]} to {_PANDEMIC[-1]} and one after them, "
        "or baseline_years."
    )


def _period(figures: Figures, least: int, subject: str) -> str:
    registry, period = figures.registry, figures.registry.period
    figures.require_people()
    if not period or len(registry.periods) < least:
        raise NotApplicable(f"{subject} needs a column with {least} or more years.")
    if not cautions.has_periods(registry) or registry.given["years"] not in (None, 1):
        raise NotApplicable(f"{subject} needs the population of each {period!r}.")
    return period


def _fitted(figures: Figures, measure: str, keys: Sequence[str], more: str = "") -> Published:
    """A fit to the rates as they are published."""
    registry, period = figures.registry, str(figures.registry.period)
    rates = figures.rates([*keys, period]).step
    query = (
        f"FROM epi_{measure}({literal(rates.name)}, by := {literal(keys)}, "
        f"period := {literal(period)}, level := {registry.given['level']}{more})"
    )
    return figures.described(
        registry.step(figures.named(measure, keys), query, rates), measure, keys
    )
