"""Period life tables, and the measures that rest on them."""

from __future__ import annotations

import pyarrow as pa

from episql.calls import call, measure
from episql.calls.arguments import Amount, Column, Columns, NameOrSource, Numbers, Source, Value
from episql.connection import Connection

__all__ = ["cause_deleted", "healthy_life_expectancy", "life_expectancy_gap", "life_table"]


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


@measure
def life_expectancy_gap(
    events: Source,
    population: Source = None,
    *,
    compare: Column = None,
    baseline: Value = None,
    by: Columns = (),
    count: Amount = None,
    denominator: Amount = "population",
    population_age: Column = None,
    age: Column = "age",
    breaks: Numbers = None,
    cause: Column = None,
    cause_list: NameOrSource = None,
    detail: str = "leading",
    total: str | None = None,
    rate: Column = None,
    rate_per: float = 1,
    qx: Column = None,
    ax: Column = None,
    unknown_age: str = "exclude",
    method: str = "symmetric",
    level: float = 0.95,
    empty_groups: bool = True,
    period: Column = None,
    match: Columns = None,
    years: float | None = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """The gap in life expectancy between groups or years, split by age and cause.

    Args:
        events: One row for each death, rows with counts, or rows with death rates or qx.
        population: The denominators. When omitted, they are a column of events.
        compare: The column whose levels are compared, such as sex or year.
        baseline: The level that the others are compared with.
        by: Columns to group by.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The column of people or person-years.
        population_age: The population's age column, when its name differs.
        age: The column of ages: completed years, lower bounds or labels.
        breaks: Lower bounds of the age bands to merge to. The last band is open.
        cause: The column of causes: ICD-10 codes, or other values with cause_list as_written.
        cause_list: A built-in list of causes, a table of your own, or as_written; by default
            ICD-10's chapters. It implies the column 'cause'.
        detail: The lines of the list to show: leading, finest or broadest.
        total: 'age' or 'cause' for a row for each of those, or 'all' for the whole gap.
        rate: A column of death rates, in place of counts and denominators.
        rate_per: Those rates are per this many person-years, or qx per this many people.
        qx: A column of probabilities of dying, in place of rate. The open band needs its ax.
        ax: A column of the years lived in a band by those who die in it.
        unknown_age: 'exclude' leaves such deaths out; 'spread' shares them out pro rata.
        method: symmetric, or arriaga, which weighs ages by the baseline's survivors.
        level: The confidence level of the whole gap.
        empty_groups: Whether groups and causes with no deaths get rows.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
    """
    return call(life_expectancy_gap, locals())


@measure
def cause_deleted(
    events: Source,
    population: Source = None,
    *,
    by: Columns = (),
    count: Amount = None,
    denominator: Amount = "population",
    population_age: Column = None,
    age: Column = "age",
    breaks: Numbers = None,
    cause: Column = "cause",
    cause_list: NameOrSource = "icd10_chapters",
    detail: str = "leading",
    rate: Column = None,
    rate_per: float = 1,
    ax: Column = None,
    unknown_age: str = "exclude",
    level: float = 0.95,
    empty_groups: bool = True,
    period: Column = None,
    match: Columns = None,
    years: float | None = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """The years of life that would be gained without each cause, and its lifetime risk.

    Args:
        events: Deaths of all causes: one row for each, or rows with counts or death rates.
        population: The denominators. When omitted, they are a column of events.
        by: Columns to group by.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The column of people or person-years.
        population_age: The population's age column, when its name differs.
        age: The column of ages: completed years, lower bounds or labels.
        breaks: Lower bounds of the age bands to merge to. The last band is open.
        cause: The column of causes: ICD-10 codes, or other values with cause_list as_written.
        cause_list: A built-in list of causes, a table of your own, or as_written.
        detail: The lines of the list to show: leading, finest or broadest.
        rate: A column of death rates, in place of counts and denominators.
        rate_per: Those rates are per this many person-years.
        ax: A column of the years lived in a band by those who die in it.
        unknown_age: 'exclude' leaves such deaths out; 'spread' shares them out pro rata.
        level: The confidence level.
        empty_groups: Whether groups and causes with no deaths get rows.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
    """
    return call(cause_deleted, locals())


@measure
def healthy_life_expectancy(
    events: Source,
    population: Source = None,
    *,
    health: Source = None,
    prevalence: Column = "prevalence",
    sample_size: Column = "sample_size",
    prevalence_per: float = 1,
    health_age: Column = None,
    by: Columns = (),
    count: Amount = None,
    denominator: Amount = "population",
    population_age: Column = None,
    age: Column = "age",
    breaks: Numbers = None,
    rate: Column = None,
    rate_per: float = 1,
    qx: Column = None,
    ax: Column = None,
    unknown_age: str = "exclude",
    method: str = "silcocks",
    level: float = 0.95,
    empty_groups: bool = True,
    period: Column = None,
    match: Columns = None,
    years: float | None = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """The years that people can expect to live in good health, by Sullivan's method.

    Args:
        events: One row for each death, rows with counts, or rows with death rates or qx.
        population: The denominators. When omitted, they are a column of events.
        health: A table of the prevalence of ill health, by age.
        prevalence: Its column of the share in ill health.
        sample_size: Its column of the number surveyed. Without one there are no limits.
        prevalence_per: That share is per this many people: 100 for percentages.
        health_age: Its age column, when its name differs.
        by: Columns to group by.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The column of people or person-years.
        population_age: The population's age column, when its name differs.
        age: The column of ages: completed years, lower bounds or labels.
        breaks: Lower bounds of the age bands to merge to. The last band is open.
        rate: A column of death rates, in place of counts and denominators.
        rate_per: Those rates are per this many person-years, or qx per this many people.
        qx: A column of probabilities of dying, in place of rate. The open band needs its ax.
        ax: A column of the years lived in a band by those who die in it.
        unknown_age: 'exclude' leaves such deaths out; 'spread' shares them out pro rata.
        method: The variance of the deaths: silcocks, or chiang, without that of the open band.
        level: The confidence level.
        empty_groups: Whether groups with people and no deaths get rows.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
    """
    return call(healthy_life_expectancy, locals())
