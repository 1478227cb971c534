"""Inequality between groups that are ranked by deprivation, wealth or education."""

from __future__ import annotations

import pyarrow as pa

from episql.calls import call, measure
from episql.calls.arguments import Column, Columns, Source, Values
from episql.connection import Connection

__all__ = ["inequality"]


@measure
def inequality(
    data: Source,
    *,
    rank: Column,
    by: Columns = None,
    estimate: Column = "estimate",
    se: Column = "se",
    denominator: Column = "population",
    levels: Values = None,
    method: str = "linear",
    per: float = 1,
    level: float = 0.95,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """The slope and relative index of inequality, and the concentration index.

    Args:
        data: A row for each ranked group, such as a rate, proportion or life table by quintile.
        rank: The column that orders the groups. The lowest is the most deprived.
        by: The columns that tell the series apart; by default the key columns of a result.
        estimate: The column of rates, proportions or life expectancies.
        se: The column of their standard errors. Without one, limits come from the scatter.
        denominator: The column of people, which weighs the groups.
        levels: The values of rank in order, the most deprived first, where they are not numbered.
        method: The scale on which the line is fitted: linear, log or logit.
        per: For logit, the multiplier of the proportions, such as 100.
        level: The confidence level.
    """
    return call(inequality, locals())
