"""Proportions, prevalence, incidence and vital statistics."""

from __future__ import annotations

import datetime

import pyarrow as pa

from episql.calls import call, measure
from episql.calls.arguments import Amount, Column, Columns, Outcomes, Source, Values
from episql.connection import Connection

__all__ = ["incidence", "prevalence", "proportion", "vital_statistics"]


@measure
def proportion(
    data: Source,
    *,
    outcome: Column = None,
    outcome_value: Outcomes = None,
    by: Columns = (),
    count: Amount = None,
    denominator: Amount = None,
    per: float = 1,
    method: str = "wilson",
    level: float = 0.95,
    missing_value: Values = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """A proportion: an attack rate, case fatality, or prevalence in a survey.

    Args:
        data: People with an outcome, or rows with a count and its denominator.
        outcome: The yes/no column, where rows are people.
        outcome_value: The value or values of outcome that mean yes, for any other coding.
        by: Columns to group by.
        count: With outcome, the column of how many people a row stands for; with denominator,
            the column of events.
        denominator: The column of totals, where rows hold counts.
        per: The proportion is per this many; 100 gives per cent.
        method: The limits: wilson, exact or wald.
        level: The confidence level.
        missing_value: The values of outcome that mean unknown. Such rows are left out.
    """
    return call(proportion, locals())


@measure
def incidence(
    data: Source,
    *,
    duration: Column = "duration",
    event: Column = "event",
    event_value: Outcomes = None,
    horizon: float | None = None,
    prevalent: Column = None,
    by: Columns = (),
    count: Amount = None,
    per: float = 1,
    method: str = "wilson",
    level: float = 0.95,
    missing_value: Values = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Cumulative incidence, actuarial risk and the incidence rate of a cohort.

    Args:
        data: One row for each person, or rows with counts.
        duration: The column of time until the event or the end of follow-up.
        event: The yes/no column of whether follow-up ended in the event.
        event_value: The value or values of event that mean yes, for any other coding.
        horizon: The time at which follow-up stops; by default each group's longest.
        prevalent: A yes/no column of who was ill at entry. A duration of 0 says the same.
        by: Columns to group by.
        count: The column of how many people a row stands for; by default the one named count.
        per: Risks and rates are per this many.
        method: The limits of the risks: wilson, exact or wald. The rate's are exact, or wald.
        level: The confidence level.
        missing_value: The values of event that mean unknown. Such rows are left out.
    """
    return call(incidence, locals())


@measure
def prevalence(
    episodes: Source,
    population: Source,
    *,
    period_start: str | datetime.date,
    period_end: str | datetime.date | None = None,
    point_date: str | datetime.date | None = None,
    id: Column = "id",
    onset: Column = "onset",
    resolved: Column = "resolved",
    by: Columns = (),
    count: Amount = None,
    denominator: Amount = "population",
    population_age: Column = None,
    per: float = 1,
    method: str = "wilson",
    level: float = 0.95,
    empty_groups: bool = True,
    period: Column = None,
    match: Columns = None,
    years: float | None = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Point, period and lifetime prevalence, from episodes of illness.

    Args:
        episodes: One row for each episode, or rows with counts.
        population: The people among whom the episodes arose, for one period.
        period_start: The first day of the period, such as 2020-01-01.
        period_end: Its last day; by default the first.
        point_date: The day of the point prevalence; by default the first of the period.
        id: The column that tells people apart. With none, each episode is a person.
        onset: The column of each episode's first day.
        resolved: The column of its last day, empty while it goes on. With none, all go on.
        by: Columns to group by. One that the population lacks, such as disease, is spread over it.
        count: The column of how many episodes a row stands for; by default the one named count.
        denominator: The population's column of people.
        population_age: The population's age column, if it has total rows to leave out.
        per: Prevalence is per this many.
        method: The limits: wilson, exact or wald.
        level: The confidence level.
        empty_groups: Whether groups with people and no episodes get rows.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
    """
    return call(prevalence, locals())


@measure
def vital_statistics(
    deaths: Source = None,
    births: Source = None,
    population: Source = None,
    fetal_deaths: Source = None,
    *,
    by: Columns = (),
    count: Amount = None,
    birth_count: Amount = None,
    fetal_count: Amount = None,
    denominator: Amount = "population",
    population_age: Column = None,
    age: Column = "age",
    age_days: Column = None,
    age_unit: Column = None,
    cause: Column = "cause",
    maternal: Column = None,
    gestation: Column = None,
    min_gestation: float = 28,
    method: str = "exact",
    level: float = 0.95,
    period: Column = None,
    match: Columns = None,
    years: float | None = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Birth, death, infant, perinatal, maternal and under-five rates: those the inputs allow.

    Args:
        deaths: One row for each death, or rows with counts.
        births: One row for each live birth, or rows with counts. On the command line, none
            stands for a table that is left out.
        population: The mid-period population, by age for the under-five measures.
        fetal_deaths: One row for each fetal death, or rows with counts.
        by: Columns to group by.
        count: The counts of deaths; by default the column named deaths, cases, events or count.
        birth_count: The counts of births; by default the column named births, live_births or count.
        fetal_count: The counts of fetal deaths; by default the column named fetal_deaths,
            stillbirths, deaths, cases, events or count.
        denominator: The population's column of people.
        population_age: The population's age column, when its name differs.
        age: The column of ages at death: completed years or labels, or amounts of age_unit.
        age_days: The column of ages at death in completed days, needed only for infants.
        age_unit: The column of units of age, such as hours, days, months or years.
        cause: The column of underlying causes in ICD-10, which picks out maternal deaths.
        maternal: A yes/no column of maternal deaths, used in place of cause.
        gestation: The fetal deaths' column of completed weeks.
        min_gestation: The weeks from which a fetal death is perinatal.
        method: The limits: exact, byar or wald.
        level: The confidence level.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
    """
    return call(vital_statistics, locals())
