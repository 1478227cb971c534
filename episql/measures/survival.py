"""Survival and person-time."""

from __future__ import annotations

import pyarrow as pa

from episql.calls import call, measure
from episql.calls.arguments import (
    Amount,
    Column,
    Columns,
    Moment,
    NameOrSource,
    Numbers,
    Outcomes,
    Source,
    Value,
    Values,
)
from episql.connection import Connection

__all__ = [
    "actuarial_table",
    "competing_risks",
    "kaplan_meier",
    "log_rank",
    "person_time",
    "relative_survival",
    "survival_summary",
]


@measure
def kaplan_meier(
    data: Source,
    *,
    duration: Column = "duration",
    event: Column = "event",
    event_value: Outcomes = None,
    entry: Column = None,
    times: Numbers = None,
    origin: Column = None,
    exit: Column = None,
    unit: str = "years",
    by: Columns = (),
    count: Amount = None,
    method: str = "log_log",
    level: float = 0.95,
    missing_value: Values = None,
    period_start: Moment = None,
    period_end: Moment = None,
    given: float | None = None,
    year: Column = "year",
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Kaplan-Meier survival with Greenwood errors, and the Nelson-Aalen hazard.

    Args:
        data: One row for each person, or rows with counts.
        duration: The column of times from the origin to the event or to censoring.
        event: The yes/no column that says whether follow-up ended in the event.
        event_value: The value or values of event that mean yes; every other one is censored.
        entry: The column of times, or with origin of dates, at which people came under observation.
        times: The times to report; by default every time at which someone leaves.
        origin: The column of dates at which time starts. With exit, it replaces duration.
        exit: The column of dates at which follow-up ends.
        unit: The unit of times that come from dates: years, months, weeks or days.
        by: Columns to group by.
        count: The column of counts of people; by default the one named count.
        method: The limits: log_log, log or plain.
        level: The confidence level.
        missing_value: The values of event that mean unknown. Such rows are left out.
        period_start: For a period estimate, the date after which time counts. A year is its
            1 January.
        period_end: The last date that counts. A year is its 1 January, so 2021 takes in 2020.
        given: A time to which people have survived. Other times still count from the origin.
        year: The column of years or dates at which duration starts; only for a period.
    """
    return call(kaplan_meier, locals())


@measure
def survival_summary(
    data: Source,
    *,
    duration: Column = "duration",
    event: Column = "event",
    event_value: Outcomes = None,
    entry: Column = None,
    horizon: float | None = None,
    origin: Column = None,
    exit: Column = None,
    unit: str = "years",
    by: Columns = (),
    count: Amount = None,
    method: str = "log_log",
    level: float = 0.95,
    missing_value: Values = None,
    given: float | None = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Median and quartiles of survival, the restricted mean and the median follow-up.

    Args:
        data: One row for each person, or rows with counts.
        duration: The column of times from the origin to the event or to censoring.
        event: The yes/no column that says whether follow-up ended in the event.
        event_value: The value or values of event that mean yes; every other one is censored.
        entry: The column of times, or with origin of dates, at which people came under observation.
        horizon: The end of the restricted mean; by default each group's last time.
        origin: The column of dates at which time starts. With exit, it replaces duration.
        exit: The column of dates at which follow-up ends.
        unit: The unit of times that come from dates: years, months, weeks or days.
        by: Columns to group by.
        count: The column of counts of people; by default the one named count.
        method: The limits: log_log, log or plain.
        level: The confidence level.
        missing_value: The values of event that mean unknown. Such rows are left out.
        given: A time to which people have survived. Other times still count from the origin.
    """
    return call(survival_summary, locals())


@measure
def actuarial_table(
    data: Source,
    *,
    duration: Column = "duration",
    event: Column = "event",
    event_value: Outcomes = None,
    width: float | None = None,
    breaks: Numbers = None,
    origin: Column = None,
    exit: Column = None,
    unit: str = "years",
    by: Columns = (),
    count: Amount = None,
    method: str = "log_log",
    level: float = 0.95,
    missing_value: Values = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Survival by intervals, with withdrawals at risk for half of theirs.

    Args:
        data: One row for each person, or rows with counts.
        duration: The column of times from the origin to the event or to censoring.
        event: The yes/no column that says whether follow-up ended in the event.
        event_value: The value or values of event that mean yes; every other one is censored.
        width: The length of every interval; 1 unless breaks is given.
        breaks: The bounds of the intervals. The last one ends the table.
        origin: The column of dates at which time starts. With exit, it replaces duration.
        exit: The column of dates at which follow-up ends.
        unit: The unit of times that come from dates: years, months, weeks or days.
        by: Columns to group by.
        count: The column of counts of people; by default the one named count.
        method: The limits: log_log, log or plain.
        level: The confidence level.
        missing_value: The values of event that mean unknown. Such rows are left out.
    """
    return call(actuarial_table, locals())


@measure
def log_rank(
    data: Source,
    *,
    compare: Column,
    duration: Column = "duration",
    event: Column = "event",
    event_value: Outcomes = None,
    entry: Column = None,
    adjust: Columns = (),
    origin: Column = None,
    exit: Column = None,
    unit: str = "years",
    by: Columns = (),
    count: Amount = None,
    missing_value: Values = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """The log-rank test of equal survival in any number of groups.

    Args:
        data: One row for each person, or rows with counts.
        compare: The column whose groups are compared.
        duration: The column of times from the origin to the event or to censoring.
        event: The yes/no column that says whether follow-up ended in the event.
        event_value: The value or values of event that mean yes; every other one is censored.
        entry: The column of times, or with origin of dates, at which people came under observation.
        adjust: Columns to stratify the test by.
        origin: The column of dates at which time starts. With exit, it replaces duration.
        exit: The column of dates at which follow-up ends.
        unit: The unit of times that come from dates: years, months, weeks or days.
        by: Columns to group by; each group gets a test of its own.
        count: The column of counts of people; by default the one named count.
        missing_value: The values of event that mean unknown. Such rows are left out.
    """
    return call(log_rank, locals())


@measure
def competing_risks(
    data: Source,
    *,
    duration: Column = "duration",
    event: Column = "event",
    censored_value: Value = 0,
    entry: Column = None,
    times: Numbers = None,
    origin: Column = None,
    exit: Column = None,
    unit: str = "years",
    by: Columns = (),
    count: Amount = None,
    method: str = "log_log",
    level: float = 0.95,
    missing_value: Values = None,
    given: float | None = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Aalen-Johansen cumulative incidence of each of several competing causes.

    Args:
        data: One row for each person, or rows with counts.
        duration: The column of times from the origin to the event or to censoring.
        event: The column that holds the cause, or censored_value.
        censored_value: The value of event that means censored. With None, a missing value does.
        entry: The column of times, or with origin of dates, at which people came under observation.
        times: The times to report; by default every time at which someone leaves.
        origin: The column of dates at which time starts. With exit, it replaces duration.
        exit: The column of dates at which follow-up ends.
        unit: The unit of times that come from dates: years, months, weeks or days.
        by: Columns to group by.
        count: The column of counts of people; by default the one named count.
        method: The limits: log_log, log or plain.
        level: The confidence level.
        missing_value: The values of event that mean unknown. Such rows are left out.
        given: A time to which people have survived. Other times still count from the origin.
    """
    return call(competing_risks, locals())


@measure
def person_time(
    data: Source,
    *,
    birth: Column = "birth",
    entry: Column = "entry",
    exit: Column = "exit",
    event: Column = "event",
    event_value: Outcomes = None,
    age_breaks: Numbers = None,
    period_breaks: Numbers = None,
    by: Columns = (),
    count: Amount = None,
    missing_value: Values = None,
    follow_up_breaks: Numbers = None,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Events and person-years by attained age, calendar period and time since entry.

    Args:
        data: One row for each person, or rows with counts.
        birth: The column of births, as dates or decimal years; needed with age_breaks.
        entry: The column of starts of follow-up, as dates or decimal years.
        exit: The column of ends of follow-up, in the same form.
        event: The yes/no column that says whether follow-up ended in the event.
        event_value: The value or values of event that mean yes; every other one is censored.
        age_breaks: Lower bounds of the age bands, at most 200. The last band is open.
        period_breaks: First years of the periods, at most 200. The last period is open.
        by: Columns to group by.
        count: The column of counts of people; by default the one named count.
        missing_value: The values of event that mean unknown. Such rows are left out.
        follow_up_breaks: Lower bounds of bands of years since entry. The last band is open.
    """
    return call(person_time, locals())


@measure
def relative_survival(
    data: Source,
    life_table: Source,
    *,
    duration: Column = "duration",
    event: Column = "event",
    event_value: Outcomes = None,
    age: Column = "age",
    year: Column = "year",
    adjust: Columns = (),
    times: Numbers = None,
    standard: NameOrSource = None,
    life_table_age: Column = "age",
    life_table_year: Column = "year",
    origin: Column = None,
    exit: Column = None,
    unit: str = "years",
    by: Columns = (),
    count: Amount = None,
    method: str = "pohar_perme",
    level: float = 0.95,
    missing_value: Values = None,
    period_start: Moment = None,
    period_end: Moment = None,
    given: float | None = None,
    entry: Column = None,
    exact_age: bool = True,
    where: str | None = None,
    con: Connection | None = None,
) -> pa.Table:
    """Net or relative survival against a population life table.

    Args:
        data: One row for each person, or rows with counts.
        life_table: The population's death rates (rate or mx) or probabilities (qx) by age and year.
        duration: The column of times from the origin to the event or to censoring.
        event: The yes/no column that says whether follow-up ended in the event.
        event_value: The value or values of event that mean yes; every other one is censored.
        age: The column of ages at diagnosis, in years.
        year: The column of years or dates of diagnosis.
        adjust: Further columns that pick a person's life table, such as sex.
        times: The times to report; by default every time at which someone leaves.
        standard: Age weights: icss_1, icss_2, icss_3, or a table with age and weight.
        life_table_age: The life table's column of ages: lower bounds or labels.
        life_table_year: The life table's column of years; None if one table serves for all years.
        origin: The column of dates at which time starts. With exit, it replaces duration.
        exit: The column of dates at which follow-up ends.
        unit: The unit of duration and times: years, months, weeks or days.
        by: Columns to group by.
        count: The column of counts of people; by default the one named count.
        method: The estimator: pohar_perme or ederer_2.
        level: The confidence level.
        missing_value: The values of event that mean unknown. Such rows are left out.
        period_start: For a period estimate, the date after which time counts. A year is its
            1 January.
        period_end: The last date that counts. A year is its 1 January, so 2021 takes in 2020.
        given: A time to which people have survived. Other times still count from the origin.
        entry: The column of times, or with origin of dates, at which people came under observation.
        exact_age: If false, a whole age is in completed years, and stands for the middle of one.
    """
    return call(relative_survival, locals())
