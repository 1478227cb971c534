"""Years of life lost and lived with disability."""

from __future__ import annotations

import pyarrow as pa

from episql.calls import call, measure
from episql.calls.arguments import Amount, Column, Columns, NameOrSource, Source, Value
from episql.connection import Connection

__all__ = [
    "daly",
    "disability_classes",
    "standard_life_expectancy",
    "standard_life_tables",
    "yld",
    "yll",
    "ypll",
]


@measure
def ypll(
    events: Source,
    population: Source = None,
    *,
    by: Columns = (),
    count: Amount = None,
    denominator: Amount = "population",
    population_age: Column = None,
    per: float = 100000,
    age: Column = "age",
    cutoff: float = 75,
    standard: NameOrSource = "who_2000_2025",
    method: str = "fay_feuer",
    level: float = 0.95,
    empty_groups: bool = True,
    period: Column = None,
    match: Columns = None,
    years: float | None = None,
    exact_age: bool = True,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Years of potential life lost before a cutoff age.

    Args:
        events: One row for each death, or rows with counts.
        population: The denominators, unless events holds them. Without any there are no rates.
        by: Columns to group by. One that the population lacks, such as cause, is spread over it.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The column of people or person-time.
        population_age: The population's age column, when its name differs.
        per: Rates are per this many.
        age: The column of ages. A number is used as given, and a band at its midpoint.
        cutoff: The age before which a death loses years.
        standard: A built-in name, 'pooled', or a table with age and weight.
        method: The limits: fay_feuer or wald.
        level: The confidence level.
        empty_groups: Whether groups with people and no events get a row.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
        exact_age: Whether a whole number is an exact age. If not, it is in completed years, and
            the middle of that year is used.
    """
    return call(ypll, locals())


@measure
def yll(
    events: Source,
    population: Source = None,
    *,
    by: Columns = (),
    count: Amount = None,
    denominator: Amount = "population",
    population_age: Column = None,
    per: float = 100000,
    age: Column = "age",
    life_table: NameOrSource = "gbd_2010",
    sex: Column = "sex",
    male_value: Value = None,
    female_value: Value = None,
    discount: float = 0,
    age_weighting: float = 0,
    preset: str | None = None,
    standard: NameOrSource = "who_2000_2025",
    method: str = "fay_feuer",
    level: float = 0.95,
    empty_groups: bool = True,
    period: Column = None,
    match: Columns = None,
    years: float | None = None,
    exact_age: bool = True,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Years of life lost against a life table.

    Args:
        events: One row for each death, or rows with counts.
        population: The denominators, unless events holds them. Without any there are no rates.
        by: Columns to group by. One that the population lacks, such as cause, is spread over it.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The column of people or person-time.
        population_age: The population's age column, when its name differs.
        per: Rates are per this many.
        age: The column of ages. A number is used as given, and a band at its midpoint.
        life_table: gbd_2010, gbd_1990, who_ghe_2013, or a table with age and expectancy.
        sex: The column of sexes, for a life table that differs by sex.
        male_value: The code for men in that column, such as 1.
        female_value: The code for women.
        discount: The yearly discount rate, such as 0.03.
        age_weighting: 1 for the age weights of the 1990 method, 0 for none.
        preset: 'gbd_1990' for that method's life table, 3% discount and age weights.
        standard: A built-in name, 'pooled', or a table with age and weight.
        method: The limits: fay_feuer or wald.
        level: The confidence level.
        empty_groups: Whether groups with people and no events get a row.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
        exact_age: Whether a whole number is an exact age. If not, it is in completed years, and
            the middle of that year is used.
    """
    return call(yll, locals())


@measure
def yld(
    cases: Source,
    population: Source = None,
    *,
    by: Columns = (),
    count: Amount = None,
    denominator: Amount = "population",
    population_age: Column = None,
    per: float = 100000,
    disability_weight: Column = "disability_weight",
    duration: Column = None,
    age: Column = "age",
    discount: float = 0,
    age_weighting: float = 0,
    preset: str | None = None,
    standard: NameOrSource = "who_2000_2025",
    method: str = "fay_feuer",
    level: float = 0.95,
    empty_groups: bool = True,
    period: Column = None,
    match: Columns = None,
    years: float | None = None,
    exact_age: bool = True,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Years lived with disability, from new or prevalent cases.

    Args:
        cases: One row for each case, or rows with counts, with disability weights.
        population: The denominators, unless cases holds them. Without any there are no rates.
        by: Columns to group by. One that the population lacks, such as cause, is spread over it.
        count: The column of counts; by default the one named deaths, cases, events or count.
        denominator: The column of people or person-time.
        population_age: The population's age column, when its name differs.
        per: Rates are per this many.
        disability_weight: The column of disability weights, from 0 to 1.
        duration: The column of the years that a new case lasts. Omit it for prevalent cases.
        age: The column of ages. A number is used as given, and a band at its midpoint.
        discount: The yearly discount rate, such as 0.03.
        age_weighting: 1 for the age weights of the 1990 method, 0 for none.
        preset: 'gbd_1990' for that method's life table, 3% discount and age weights.
        standard: A built-in name, 'pooled', or a table with age and weight.
        method: The limits: fay_feuer or wald.
        level: The confidence level.
        empty_groups: Whether groups with people and no events get a row.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
        exact_age: Whether a whole number is an exact age. If not, it is in completed years, and
            the middle of that year is used.
    """
    return call(yld, locals())


@measure
def daly(
    deaths: Source,
    cases: Source,
    population: Source = None,
    *,
    by: Columns = (),
    cause: Column = "cause",
    count: Amount = None,
    case_count: Amount = None,
    denominator: Amount = "population",
    population_age: Column = None,
    per: float = 100000,
    age: Column = "age",
    case_age: Column = None,
    life_table: NameOrSource = "gbd_2010",
    sex: Column = "sex",
    male_value: Value = None,
    female_value: Value = None,
    disability_weight: Column = "disability_weight",
    duration: Column = None,
    discount: float = 0,
    age_weighting: float = 0,
    preset: str | None = None,
    standard: NameOrSource = "who_2000_2025",
    method: str = "fay_feuer",
    level: float = 0.95,
    empty_groups: bool = True,
    period: Column = None,
    match: Columns = None,
    years: float | None = None,
    exact_age: bool = True,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Disability-adjusted life years, with each cause's share and rank.

    Args:
        deaths: One row for each death, or rows with counts.
        cases: One row for each case, or rows with counts, with disability weights.
        population: The denominators, unless deaths holds them. Without any there are no rates.
        by: Columns to group by. One that the population lacks, such as cause, is spread over it.
        cause: The column of by whose values get a share and a rank.
        count: The column of counts; by default the one named deaths, cases, events or count.
        case_count: The same for the table of cases.
        denominator: The column of people or person-time.
        population_age: The population's age column, when its name differs.
        per: Rates are per this many.
        age: The column of ages. A number is used as given, and a band at its midpoint.
        case_age: The age column of cases, when its name differs.
        life_table: gbd_2010, gbd_1990, who_ghe_2013, or a table with age and expectancy.
        sex: The column of sexes, for a life table that differs by sex.
        male_value: The code for men in that column, such as 1.
        female_value: The code for women.
        disability_weight: The column of disability weights, from 0 to 1.
        duration: The column of the years that a new case lasts. Omit it for prevalent cases.
        discount: The yearly discount rate, such as 0.03.
        age_weighting: 1 for the age weights of the 1990 method, 0 for none.
        preset: 'gbd_1990' for that method's life table, 3% discount and age weights.
        standard: A built-in name, 'pooled', or a table with age and weight.
        method: The limits: fay_feuer or wald.
        level: The confidence level.
        empty_groups: Whether groups with people and no events get a row.
        period: The events' column of years or dates; by default the one named so.
        match: Columns on which only the values that both tables cover are used. By default the
            period; an empty list adds everything up as it stands.
        years: How many years a population of one year stands for.
        exact_age: Whether a whole number is an exact age. If not, it is in completed years, and
            the middle of that year is used.
    """
    return call(daly, locals())


@measure
def standard_life_tables(*, where: str | None = None, con: Connection | None = None) -> pa.Table:
    """The built-in standard life tables, each with its source."""
    return call(standard_life_tables, locals())


@measure
def standard_life_expectancy(
    life_table: str = "gbd_2010", *, where: str | None = None, con: Connection | None = None
) -> pa.Table:
    """The remaining years at each age in one built-in life table.

    Args:
        life_table: Its name, as `standard_life_tables` lists it.
    """
    return call(standard_life_expectancy, locals())


@measure
def disability_classes(*, where: str | None = None, con: Connection | None = None) -> pa.Table:
    """The seven disability classes of the 1990 method, with their weights."""
    return call(disability_classes, locals())
