"""Checks of data quality."""

from __future__ import annotations

import pyarrow as pa

from episql.calls import call, measure
from episql.calls.arguments import Column, Columns, Source
from episql.connection import Connection

__all__ = ["check"]


@measure
def check(
    events: Source,
    population: Source = None,
    *,
    by: Columns = None,
    count: Column = None,
    denominator: Column = "population",
    population_age: Column = None,
    age: Column = "age",
    period: Column = "year",
    cause: Column = "cause",
    sex: Column = "sex",
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """What to mend before trusting a rate: a row for each finding, and none for clean tables.

    Args:
        events: One row for each event, or rows with counts.
        population: The denominators. When omitted, they are a column of events, if it has one.
        by: The columns to match the tables on; by default all that they share.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The column of people or person-time.
        population_age: The population's age column, when its name differs.
        age: The column of ages: completed years, lower bounds or labels.
        period: The matched column that holds years or other periods, if there is one.
        cause: The column of ICD-10 codes, to find those that are impossible for the sex or the
            age; by default the one named so, if there is one.
        sex: The column of sexes; by default the one named so, if there is one.
    """
    return call(check, locals())
