"""Causes of death."""

from __future__ import annotations

import pyarrow as pa

from episql.calls import call, measure
from episql.calls.arguments import Amount, Column, Columns, NameOrSource, Numbers, Source
from episql.connection import Connection

__all__ = ["cause_list", "cause_lists", "causes", "classify_causes", "redistribute"]


@measure
def causes(
    events: Source,
    population: Source = None,
    *,
    by: Columns = (),
    count: Amount = None,
    denominator: Amount = "population",
    population_age: Column = None,
    per: float = 100000,
    cause: Column = "cause",
    cause_list: NameOrSource = "icd10_chapters",
    detail: str = "leading",
    top: int | None = None,
    method: str = "exact",
    level: float = 0.95,
    empty_groups: bool = True,
    period: Column = None,
    match: Columns = None,
    years: float | None = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Deaths by cause, with each cause's share, rank and rate.

    Args:
        events: One row for each death, or rows with counts.
        population: The denominators. When omitted they are a column of events, or there are no
            rates.
        by: Columns to group by.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The column of people or person-time.
        population_age: The population's age column, if it has total rows to leave out.
        per: Rates are per this many.
        cause: The column of causes, as ICD-10 codes or as the values of a concordance.
        cause_list: A built-in name, a table of ranges or a concordance. 'as_written' makes each
            value its own cause.
        detail: Which lines of the list to show: leading, finest, broadest or all.
        top: Show the causes up to this rank, and add up the others.
        method: The limits of the rates: exact, byar or wald.
        level: The confidence level.
        empty_groups: Whether a group gets rows for causes that only other groups have.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
    """
    return call(causes, locals())


@measure
def classify_causes(
    data: Source,
    *,
    cause: Column = "cause",
    cause_list: NameOrSource = "icd10_chapters",
    detail: str = "leading",
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """A registry with each row's cause group added, for any measure to group by.

    Args:
        data: The registry.
        cause: The column of causes, as ICD-10 codes or as the values of a concordance.
        cause_list: A built-in name, a table of ranges or a concordance.
        detail: Which lines of the list to use: leading, finest or broadest.
    """
    return call(classify_causes, locals())


@measure
def redistribute(
    events: Source,
    *,
    by: Columns = (),
    count: Amount = None,
    age: Column = "age",
    cause: Column = "cause",
    rules: NameOrSource = "ill_defined",
    breaks: Numbers = None,
    period: Column = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Deaths with their ill-defined causes shared out among the others, for any measure to take.

    Args:
        events: One row for each death, or rows with counts, of all causes.
        by: Columns within which deaths are shared out. The result keeps these and the year.
        count: The column of counts; by default the one named deaths, cases, events or count.
        age: The column of ages: completed years, lower bounds or labels.
        cause: The column of causes, as ICD-10 codes or as the values that the rules name.
        rules: 'ill_defined', or a table of source, target and an optional fraction.
        breaks: The lower bounds of wider age bands; by default ages stay as they are written.
        period: The column of years or dates; by default the one named so.
    """
    return call(redistribute, locals())


@measure
def cause_lists(*, where: str | None = None, con: Connection | None = None) -> pa.Table:
    """The built-in lists of causes, each with its source."""
    return call(cause_lists, locals())


@measure
def cause_list(
    *, name: str = "icd10_chapters", where: str | None = None, con: Connection | None = None
) -> pa.Table:
    """The ranges of one built-in list of causes, in the form of a user's list.

    Args:
        name: The name of the list.
    """
    return call(cause_list, locals())
