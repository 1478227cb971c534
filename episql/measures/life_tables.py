"""Period life tables."""

from __future__ import annotations

import pyarrow as pa

from episql.calls import call, measure
from episql.calls.arguments import Amount, Column, Columns, Numbers, Source
from episql.connection import Connection

__all__ = ["life_table"]


@measure
def life_table(
    events: Source,
    population: Source = None,
    *,
    by: Columns = (),
    count: Amount = None,
    denominator: Amount = "population",
    population_age: Column = None,
    age: Column = "age",
    breaks: Numbers = None,
    rate: Column = None,
    rate_per: float = 1,
    ax: Column = None,
    unknown_age: str = "exclude",
    radix: float = 100000,
    method: str = "silcocks",
    level: float = 0.95,
    empty_groups: bool = True,
    period: Column = None,
    match: Columns = None,
    years: float | None = None,
    qx: Column = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Period life tables, with the life expectancy at every age.

    Args:
        events: One row for each death, rows with counts, or rows with death rates or qx.
        population: The denominators. When omitted, they are a column of events.
        by: Columns to group by: a life table for each group.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The column of people or person-years.
        population_age: The population's age column, when its name differs.
        age: The column of ages: completed years, lower bounds or labels.
        breaks: Lower bounds of the age bands to merge to. The last band is open.
        rate: A column of death rates, in place of counts and denominators.
        rate_per: Those rates are per this many person-years, or qx per this many people.
        ax: A column of the years lived in a band by those who die in it.
        unknown_age: 'exclude' leaves such deaths out; 'spread' shares them out pro rata.
        radix: The survivors at the first age.
        method: The variance: silcocks, or chiang, which leaves out that of the open band.
        level: The confidence level.
        empty_groups: Whether groups with people and no deaths get rows.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
        qx: A column of probabilities of dying, in place of rate. The open band needs its ax.
    """
    return call(life_table, locals())
