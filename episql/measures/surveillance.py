"""Whether a week, month or year has more events than usual."""

from __future__ import annotations

import pyarrow as pa

from episql.calls import call, measure
from episql.calls.arguments import Amount, Column, Columns, Numbers, Source
from episql.connection import Connection

__all__ = ["epidemic_threshold", "excess_deaths"]


@measure
def excess_deaths(
    data: Source,
    *,
    baseline_years: Numbers,
    by: Columns = (),
    count: Amount = None,
    year: Column = "year",
    season: Column = "week",
    date: Column = None,
    unit: str = "week",
    population: Source = None,
    adjust: Columns = (),
    total: str | None = None,
    trend_until: int | None = None,
    method: str = "quasi_poisson",
    level: float = 0.95,
    year_from: int | None = None,
    season_from: int | None = None,
    absent: str | None = None,
    correlated: bool | None = None,
    denominator: Amount = None,
    age: Column = None,
    population_age: Column = None,
    breaks: Numbers = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Deaths beyond those that earlier years lead one to expect, and P-scores.

    Args:
        data: One row for each death, or counts by week, month, quarter or year.
        baseline_years: The first and the last year of the baseline, such as 2015 and 2019.
        by: Columns whose groups each get a series.
        count: The column of counts; by default the one named deaths, cases, events or count.
        year: The column of years, in any calendar.
        season: The column of weeks, months or quarters. Without one, the periods are whole years.
        date: A column of dates, in place of year and season.
        unit: The periods that the dates are put in: week (ISO), month, quarter or year.
        population: A table of people by year. The trend is then that of the death rate.
        adjust: Columns whose strata are fitted apart, then added up.
        total: 'year' or 'all', for a sum in place of a row for each period.
        trend_until: The year at which the trend is held.
        method: quasi_poisson, linear or mean.
        level: The confidence level.
        year_from: The first year of the result; by default the one after the baseline.
        season_from: The first season of that year.
        absent: What a period with no row is: 'zero', as in records, or 'missing', as in counts.
        correlated: Whether the limits allow for periods and strata that rise and fall together.
            By default they do not, and a note says where that matters.
        denominator: The column of people: in population, where it is 'population' by default, or
            else in data.
        age: A column of ages, whose bands are strata too.
        population_age: The population's age column, when its name differs.
        breaks: Lower bounds of the age bands to merge to.
    """
    return call(excess_deaths, locals())


@measure
def epidemic_threshold(
    data: Source,
    *,
    by: Columns = (),
    count: Amount = None,
    year: Column = "year",
    season: Column = "week",
    date: Column = None,
    unit: str = "week",
    years_back: int = 5,
    year_from: int | None = None,
    method: str = "farrington",
    level: float = 0.95,
    absent: str | None = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """The count above which a week or month is unusual for its season, and the alarms.

    Args:
        data: One row for each event, or counts by week, month, quarter or year.
        by: Columns whose groups each get a series.
        count: The column of counts; by default the one named deaths, cases, events or count.
        year: The column of years, in any calendar.
        season: The column of weeks, months or quarters. Without one, the periods are whole years.
        date: A column of dates, in place of year and season.
        unit: The periods that the dates are put in: week (ISO), month, quarter or year.
        years_back: How many earlier years each threshold rests on.
        year_from: The first year of the result; by default it starts once there are that many.
        method: farrington, for weeks; quartiles or geometric, the endemic channels; or median.
        level: The share of ordinary weeks that Farrington's threshold is meant to lie above, and
            the confidence level of the geometric channel.
        absent: What a period with no row is: 'zero', as in records, or 'missing', as in counts.
    """
    return call(epidemic_threshold, locals())
