"""The completeness of death registration."""

from __future__ import annotations

import pyarrow as pa

from episql.calls import call, measure
from episql.calls.arguments import Amount, Column, Columns, Source
from episql.connection import Connection

__all__ = ["completeness"]


@measure
def completeness(
    deaths: Source,
    first_census: Source,
    second_census: Source,
    *,
    years_apart: float | None = None,
    years: float = 1,
    by: Columns = (),
    count: Amount = None,
    denominator: Amount = "population",
    second_denominator: Amount = None,
    age: Column = "age",
    population_age: Column = None,
    period: Column = None,
    age_from: int = 25,
    age_to: int = 60,
    open_age: int | None = None,
    open_expectancy: float | None = None,
    migrants: Column = None,
    unknown_age: str = "exclude",
    growth: str = "exponential",
    method: str = "growth_balance",
    points: bool = False,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """The share of adult deaths that are registered, from the deaths between two censuses.

    It assumes no migration, unless that is given, and one completeness at all adult ages.

    Args:
        deaths: One row for each death, or rows with counts.
        first_census: The people of the earlier census, by age.
        second_census: Those of the later one.
        years_apart: The years from the first census to the second. It must be given.
        years: How many years of deaths the table holds.
        by: Columns to group by. All three tables must have them.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The censuses' column of people.
        second_denominator: That of the second census, when its name differs.
        age: The column of ages: completed years, lower bounds or labels.
        population_age: The censuses' age column, when its name differs.
        period: The deaths' column of years or dates, to check years; by default the one named so.
        age_from: The first age that is fitted, a multiple of 5.
        age_to: The age before which the fit stops.
        open_age: The start of the open band; by default the oldest that the tables allow, to 100.
        open_expectancy: The life expectancy at that age, which extinct generations need.
        migrants: A column of second_census with the net migrants of the whole interval.
        unknown_age: 'exclude' leaves out deaths and people of unknown age; 'spread' shares them
            out pro rata.
        growth: The growth balance's rate of growth: exponential, or linear as in R's DDM.
        method: growth_balance, extinct_generations or adjusted_extinct_generations.
        points: Whether to give a row for each age, with the points that are fitted.
    """
    return call(completeness, locals())
