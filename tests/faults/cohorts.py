"""A cohort against a reference as it is published, and follow-up that is cut or tied."""

import episql
from tests.faults.cases import Case
from tests.helpers import table

#: 100 person-years in each of 2003-2006, with 12 events, as epi_person_time gives them.
YEARLY = table(
    "age, period, period_to, events, person_time",
    *[(50.0, float(year), year + 1.0, 3.0, 100.0) for year in range(2003, 2007)],
)
BY_FIVES = table(
    "age, period, period_to, events, person_time",
    (50.0, 2000.0, 2005.0, 6.0, 200.0),
    (50.0, 2005.0, 2010.0, 6.0, 200.0),
)
OPEN_ENDED = BY_FIVES.set_column(2, "period_to", [[2005.0, None]])
#: A rate of 0.01 in 2000-2004 and 0.02 in 2005-2009, so either cohort expects 6.
FIVE_YEARS = table("age, year, deaths, population", (50, 2000, 100, 1e4), (50, 2005, 400, 2e4))
LABELLED = table("age, period, rate", (50, "2000-2004", 0.01), (50, "2005-09", 0.02))
SINGLE_YEARS = table(
    "age, year, deaths, population",
    *[
        (50, 2000 + n, deaths, 1000)
        for n, deaths in enumerate([6, 8, 10, 12, 14] + [20] * 5 + [90])
    ],
)


def ratio(cohort, reference, gives, note=None, **options):
    arguments = {"events": cohort, "reference": reference, "denominator": "person_time"}
    return Case(episql.smr, arguments | options, gives, note)


THREE = table("age, events, person_time", (50, 3, 100))
RATIOS = {
    "a reference of people": ratio(THREE, table("age, deaths, population", (50, 100, 10000)), [3]),
    "its denominator named": ratio(
        THREE,
        table("age, deaths, population, Y", (50, 100, 7, 10000)),
        [3],
        reference_denominator="y",
    ),
    "its denominator misnamed": ratio(
        THREE, LABELLED, "reference_denominator names the column 'y'", reference_denominator="y"
    ),
    "years in periods": ratio(YEARLY, FIVE_YEARS, [2], adjust="period"),
    "years in labelled periods": ratio(YEARLY, LABELLED, [2], adjust="period"),
    "each year": ratio(YEARLY, LABELLED, [3, 3, 1.5, 1.5], by="period"),
    "years of another era": ratio(
        YEARLY, FIVE_YEARS.set_column(1, "ปี", [[2543, 2548]]), [2], adjust="period"
    ),
    "periods of years": ratio(BY_FIVES, SINGLE_YEARS, [2], adjust="period"),
    "a missing year is not filled": ratio(
        YEARLY,
        SINGLE_YEARS.take([2, 3, 4, 6]),
        [None],
        "the reference has no rate for a stratum",
        adjust="year",
    ),
    "an open period": ratio(
        OPEN_ENDED, SINGLE_YEARS, [2], "the period from 2005 has no end", adjust="period"
    ),
    "an open period and no later rates": ratio(OPEN_ENDED, FIVE_YEARS, [2], adjust="period"),
    "periods not matched": ratio(
        YEARLY, FIVE_YEARS, [12 / 400 * 60], "2000-2005 together: .* add period to adjust"
    ),
    "many events with no time": ratio(
        table("age, events, person_time", (50, 2, 100), (60, 9, 0)),
        table("age, rate", (50, 0.01), (60, 0.02)),
        [None],
        "events with no population",
    ),
    "an event on the day of entry": ratio(
        table("age, events, person_time", (50, 2, 100), (60, 1, 0)),
        table("age, rate", (50, 0.01), (60, 0.02)),
        [3],
    ),
}

#: In 2020, the first is at risk from 1.5 to 2, the second from 0.5 to 1.5 and the others from 0.
DIAGNOSED = table(
    "year, duration, status",
    *[(2018.5, 2.0, "cancer"), (2019.5, 3.0, "other"), (2020.0, 0.75, "other")],
    *[(2020.0, 4.0, "alive"), (2018.0, 1.0, "cancer"), (2021.0, 0.1, "cancer")],
)
DEATHS = {"data": DIAGNOSED, "event": "status", "event_value": ["cancer", "other"], "times": [1.5]}
FOLLOWED = {
    "a period": Case(
        episql.kaplan_meier, DEATHS | {"period_start": 2020, "period_end": 2021}, [2 / 3]
    ),
    "times that differ by rounding": Case(
        episql.kaplan_meier,
        {"data": table("duration, event", (75.5947980835001, 1), (75.5947980834999, 0), (80, 0))},
        [2 / 3],
    ),
}
