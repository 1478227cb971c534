"""Crude, specific and standardized rates."""

from __future__ import annotations

import pyarrow as pa

from episql.calls import call, measure
from episql.calls.arguments import Amount, Column, Columns, NameOrSource, Numbers, Source
from episql.connection import Connection

__all__ = [
    "cumulative_risk",
    "rate",
    "smr",
    "standard_population",
    "standardized_rate",
    "standardized_strata",
    "standards",
]


@measure
def rate(
    events: Source,
    population: Source = None,
    *,
    by: Columns = (),
    count: Amount = None,
    denominator: Amount = "population",
    population_age: Column = None,
    per: float = 100000,
    age: Column = None,
    breaks: Numbers = None,
    method: str = "exact",
    level: float = 0.95,
    empty_groups: bool = True,
    period: Column = None,
    match: Columns = None,
    years: float | None = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Crude rates, or rates specific to age bands or any other group.

    Args:
        events: One row for each event, or rows with counts.
        population: The denominators. When omitted, they are a column of events.
        by: Columns to group by. One that the population lacks, such as cause, is spread over it.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The column of people or person-time.
        population_age: The population's age column, when its name differs.
        per: Rates are per this many.
        age: The column of ages: completed years, lower bounds or labels.
        breaks: Lower bounds of the age bands to merge to.
        method: The limits: exact, byar or wald.
        level: The confidence level.
        empty_groups: Whether groups with people and no events get a row.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
    """
    return call(rate, locals())


@measure
def standardized_rate(
    events: Source,
    population: Source = None,
    *,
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
    """Directly standardized rates.

    Args:
        events: One row for each event, or rows with counts.
        population: The denominators. When omitted, they are a column of events.
        by: Columns to group by. One that the population lacks, such as cause, is spread over it.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The column of people or person-time.
        population_age: The population's age column, when its name differs.
        per: Rates are per this many.
        standard: A built-in name, 'pooled', or a table with age and weight.
        age: The column of ages: completed years, lower bounds or labels.
        adjust: Further columns to standardize for.
        age_from: The lowest age to include.
        age_to: The age to stop before.
        unknown_age: 'exclude' leaves such events out of the adjusted rate; 'spread' shares them
            out.
        breaks: Lower bounds of the age bands to merge to.
        method: The limits: fay_feuer, tiwari, dobson or wald.
        level: The confidence level.
        empty_groups: Whether groups with people and no events get a row.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
    """
    return call(standardized_rate, locals())


@measure
def standardized_strata(
    events: Source,
    population: Source = None,
    *,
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
    """The working table of a standardized rate: a row for each stratum.

    Args:
        events: One row for each event, or rows with counts.
        population: The denominators. When omitted, they are a column of events.
        by: Columns to group by. One that the population lacks, such as cause, is spread over it.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The column of people or person-time.
        population_age: The population's age column, when its name differs.
        per: Rates are per this many.
        standard: A built-in name, 'pooled', or a table with age and weight.
        age: The column of ages: completed years, lower bounds or labels.
        adjust: Further columns to standardize for.
        age_from: The lowest age to include.
        age_to: The age to stop before.
        unknown_age: 'exclude' leaves such events out of the adjusted rate; 'spread' shares them
            out.
        breaks: Lower bounds of the age bands to merge to.
        method: The limits: fay_feuer, tiwari, dobson or wald.
        level: The confidence level.
        empty_groups: Whether groups with people and no events get a row.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
    """
    return call(standardized_strata, locals())


@measure
def smr(
    events: Source,
    population: Source = None,
    *,
    by: Columns = (),
    count: Amount = None,
    denominator: Amount = "population",
    population_age: Column = None,
    per: float = 100000,
    reference: NameOrSource = "pooled",
    reference_per: float = 1,
    age: Column = "age",
    adjust: Columns = (),
    breaks: Numbers = None,
    method: str = "exact",
    level: float = 0.95,
    empty_groups: bool = True,
    period: Column = None,
    match: Columns = None,
    years: float | None = None,
    reference_denominator: str | None = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Standardized mortality or incidence ratios: indirect standardization.

    Args:
        events: One row for each event, or rows with counts.
        population: The denominators. When omitted, they are a column of events.
        by: Columns to group by. One that the population lacks, such as cause, is spread over it.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The column of people or person-time.
        population_age: The population's age column, when its name differs.
        per: Rates are per this many.
        reference: 'pooled', or a table with the age column and either rate or counts and
            denominators.
        reference_per: The rates of the reference are per this many.
        age: The column of ages: completed years, lower bounds or labels.
        adjust: Further columns to standardize for.
        breaks: Lower bounds of the age bands to merge to.
        method: The limits: exact, mid_p, byar or wald.
        level: The confidence level.
        empty_groups: Whether groups with people and no events get a row.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
        reference_denominator: The reference's column of people or person-time; by default the one
            named as denominator, or else population.
    """
    return call(smr, locals())


@measure
def standards(*, where: str | None = None, con: Connection | None = None) -> pa.Table:
    """The built-in standard populations, each with its source."""
    return call(standards, locals())


@measure
def standard_population(
    standard: str = "who_2000_2025", *, where: str | None = None, con: Connection | None = None
) -> pa.Table:
    """The weights of one built-in standard population.

    Args:
        standard: Its name, as `standards` lists it.
    """
    return call(standard_population, locals())


@measure
def cumulative_risk(
    events: Source,
    population: Source = None,
    *,
    by: Columns = (),
    count: Amount = None,
    denominator: Amount = "population",
    population_age: Column = None,
    age: Column = "age",
    age_from: float = 0,
    age_to: float = 75,
    per: float = 100,
    breaks: Numbers = None,
    cause: Column = None,
    cause_list: NameOrSource = None,
    detail: str = "broadest",
    unknown_age: str = "exclude",
    method: str = "exponential",
    level: float = 0.95,
    empty_groups: bool = True,
    period: Column = None,
    match: Columns = None,
    years: float | None = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """The risk of an event between two ages, such as cancer by 75 or death from 30 to 70.

    Args:
        events: One row for each event, or rows with counts.
        population: The denominators. When omitted, they are a column of events.
        by: Columns to group by.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The column of people or person-years.
        population_age: The population's age column, when its name differs.
        age: The column of ages: completed years, lower bounds or labels.
        age_from: The age at which the risk starts.
        age_to: The birthday at which it ends.
        per: The risk is per this many people.
        breaks: Lower bounds of the age bands to merge to.
        cause: A column of causes, for a risk of each.
        cause_list: A built-in list such as sdg_3_4_1, a table of your own, or as_written; by
            default ICD-10's chapters. It implies the column 'cause'.
        detail: The lines of the list to show: leading, finest or broadest.
        unknown_age: 'exclude' leaves such events out; 'spread' shares them out pro rata.
        method: exponential (IARC), or life_table (SDG indicator 3.4.1).
        level: The confidence level.
        empty_groups: Whether groups and causes with no events get rows.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
    """
    return call(cumulative_risk, locals())
