"""Measures of association and impact."""

from __future__ import annotations

from collections.abc import Sequence

import pyarrow as pa

from episql.calls import call, measure
from episql.calls.arguments import Amount, Column, Columns, Numbers, Outcomes, Source, Value, Values
from episql.connection import Connection

__all__ = ["attributable_fraction", "two_by_two"]


@measure
def two_by_two(
    data: Source = None,
    *,
    exposure: Columns = (),
    outcome: Column = None,
    by: Columns = (),
    count: Amount = None,
    baseline: Value = None,
    outcome_value: Outcomes = None,
    adjust: Columns = (),
    person_time: Amount = None,
    denominator: Amount = None,
    counts: Numbers = None,
    design: str = "cohort",
    correction: float = 0,
    method: str = "log",
    test: str = "chi_square",
    measures: str | Sequence[str] | None = None,
    per: float = 1,
    level: float = 0.95,
    missing_value: Values = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Risk, rate and odds ratios, differences and attributable fractions from 2x2 tables.

    Args:
        data: One row for each person, or rows with counts. Not needed with counts.
        exposure: The column of the exposure, or several, each taken in turn.
        outcome: The yes/no column that says who is a case.
        by: Columns to group by.
        count: The column of counts; by default the one named count. With no outcome, it counts
            cases, and may also be named deaths, cases or events.
        baseline: The exposure's value for the unexposed. Every other level is compared with it.
        outcome_value: The outcome's value or values for a case, when it is not a yes/no column.
        adjust: Columns of strata to pool over, by Mantel and Haenszel's method.
        person_time: The column of each row's total time at risk, for rates.
        denominator: The column of people, when rows count cases and there is no outcome.
        counts: A whole table, in place of data: the exposed with and without the outcome, then
            the unexposed with and without. In the person_time design: cases, time, cases, time.
        design: cohort, case_control, cross_sectional or person_time.
        correction: What to add to each cell of a table with a zero, for its ratios, such as 0.5.
        method: The limits: log (for ratios, with Newcombe's for differences; also called
            newcombe), wald, exact or mid_p.
        test: The test of association: chi_square, yates, fisher or mid_p.
        measures: The measures to give, such as risk_ratio; by default all that the design has.
        per: Risks, rates and their differences are per this many.
        level: The confidence level.
        missing_value: The values of outcome that mean unknown. Such rows are left out.
    """
    return call(two_by_two, locals())


@measure
def attributable_fraction(
    data: Source,
    *,
    share: Column = "share",
    relative_risk: Column = "relative_risk",
    cases: Column = None,
    by: Columns = (),
    adjust: Columns = (),
    relative_risk_lower: Column = None,
    relative_risk_upper: Column = None,
    method: str = "levin",
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """The share of cases due to an exposure, from its levels and published relative risks.

    Args:
        data: One row for each level of exposure, in each group and stratum.
        share: The column of the share at that level, from 0 to 1.
        relative_risk: The column of its relative risk against the unexposed.
        cases: The column of all the cases of the stratum, the same on each of its rows; by
            default the one named cases.
        by: Columns to group by.
        adjust: Columns of areas or strata, whose fractions are summed by their cases.
        relative_risk_lower: The column of the relative risk's lower limit.
        relative_risk_upper: The column of its upper limit.
        method: levin for shares of the population, or miettinen for shares of the cases.
    """
    return call(attributable_fraction, locals())
