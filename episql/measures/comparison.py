"""Comparisons, trends and rules for publishing."""

from __future__ import annotations

import pyarrow as pa

from episql.calls import call, measure
from episql.calls.arguments import Amount, Column, Columns, NameOrSource, Numbers, Source, Value
from episql.connection import Connection

__all__ = ["compare_rates", "joinpoint", "suppress", "trend"]


@measure
def compare_rates(
    events: Source,
    population: Source = None,
    *,
    compare: Column = None,
    baseline: Value = None,
    by: Columns = (),
    count: Amount = None,
    denominator: Amount = "population",
    population_age: Column = None,
    per: float = 100000,
    standard: NameOrSource = "who_2000_2025",
    age: Column = "age",
    adjust: Columns = (),
    age_from: float | None = None,
    age_to: float | None = None,
    unknown_age: str = "exclude",
    breaks: Numbers = None,
    method: str = "fay_feuer",
    level: float = 0.95,
    empty_groups: bool = True,
    period: Column = None,
    match: Columns = None,
    years: float | None = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Ratios and differences of standardized rates, and Kitagawa's split of the crude difference.

    Args:
        events: One row for each event, or rows with counts.
        population: The denominators. When omitted, they are a column of events.
        compare: The column whose levels are compared.
        baseline: The level that the others are compared with. A yes/no column needs none.
        by: Columns within whose groups the levels are compared.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The column of people or person-time.
        population_age: The population's age column, when its name differs.
        per: Rates and differences are per this many.
        standard: A built-in name, 'pooled', or a table with age and weight.
        age: The column of ages: completed years, lower bounds or labels.
        adjust: Further columns to standardize for.
        age_from: The lowest age to include.
        age_to: The age to stop before.
        unknown_age: 'exclude' leaves such events out of the adjusted rates; 'spread' shares them
            out.
        breaks: Lower bounds of the age bands to merge to.
        method: The limits of the ratio, and of a skewed difference: fay_feuer, tiwari or wald.
        level: The confidence level.
        empty_groups: Whether levels with people and no events get rows.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
    """
    return call(compare_rates, locals())


@measure
def trend(
    data: Source,
    *,
    by: Columns = None,
    period: Column = "year",
    estimate: Column = "estimate",
    se: Column = "se",
    level: float = 0.95,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Annual percent change of each series of rates, by weighted log-linear regression.

    Args:
        data: A row for each series and period, such as the result of a rate function by year.
        by: The columns that tell the series apart; by default the key columns of a result.
        period: The column of years, other numbers or dates.
        estimate: The column of rates.
        se: The column of their standard errors. Without one, all periods weigh the same.
        level: The confidence level.
    """
    return call(trend, locals())


@measure
def joinpoint(
    data: Source,
    *,
    by: Columns = None,
    period: Column = "year",
    estimate: Column = "estimate",
    se: Column = "se",
    level: float = 0.95,
    joinpoints: int | None = None,
    max_joinpoints: int | None = None,
    criterion: str = "weighted_bic",
    fitted: bool = False,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """When the trend of each series of rates turned, and its annual change between the turns.

    Args:
        data: A row for each series and period, such as the result of a rate function by year.
        by: The columns that tell the series apart; by default the key columns of a result.
        period: The column of years, other numbers or dates.
        estimate: The column of rates.
        se: The column of their standard errors. Without one, all periods weigh the same.
        level: The confidence level.
        joinpoints: A fixed number of joinpoints, from 0 to 7.
        max_joinpoints: The most to try; by default 1 from 7 periods, and one more for each 5.
        criterion: What picks their number: weighted_bic, bic or bic3.
        fitted: Whether to add a row for each period, with its observed and fitted rates. A plot
            then shows the observed ones too.
    """
    return call(joinpoint, locals())


@measure
def suppress(
    data: Source,
    *,
    rule: str | None = None,
    min_events: float | None = None,
    count: Column = None,
    by: Columns = (),
    level: float = 0.95,
    protect: Columns = (),
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Blank the cells that a rule for publishing forbids.

    Args:
        data: The result of another measure, or any table with counts.
        rule: nchs_2023, wonder or phe.
        min_events: Suppress every count under this, zero included.
        count: The column of counts; by default events or observed.
        by: Further columns to keep on a suppressed row. Those before the first figure are kept.
        level: The confidence level of the limits in data. A result made in Python knows its own.
        protect: Columns whose totals are published. Further cells are blanked, so that no blank
            can be had by subtraction along one of them.
    """
    made_with = (data.schema.metadata if isinstance(data, pa.Table) else None) or {}
    if known := made_with.get(b"episql.level"):
        level = float(known.decode().removesuffix("::DOUBLE").strip("'"))
    published = call(suppress, locals())
    # It is still the result of the measure that made it, which a plot needs to know.
    return published.replace_schema_metadata(made_with) if made_with else published
