"""Tidy synthetic cohorts, a plain call of each measure on them, and their oddities."""

import datetime

import pyarrow as pa

from tests.release.awkward.draft import SPELLING, Draft, need, oddity
from tests.release.awkward.registries import combinations

CURVES = ["kaplan_meier"] * 5 + ["competing_risks"]
DELAYED = [*CURVES, "survival_summary", "log_rank"]
TIMED = [*DELAYED, "actuarial_table"]
ALL = [*TIMED, "incidence", "proportion"]
YES_NO = [recipe for recipe in ALL if recipe != "competing_risks"]


def layout(rng, recipe):
    keys = rng.sample(["region", "sex", "year", "urban"], rng.choice([0, 1, 1, 2, 3, 4]))
    return Draft(rng, recipe, keys, records=rng.random() < 0.6)


def draw(draft):
    rng = draft.rng
    groups = combinations(draft.keys)
    endings = [0, 1, 2] if draft.recipe == "competing_risks" else [0, 1, 1]
    draft.tables["events"] = [
        group
        | {"duration": rng.randint(1, 16) / 2, "event": rng.choice(endings), "arm": "ab"[place % 2]}
        | ({} if draft.records else {"count": rng.randint(1, 6)})
        for group in rng.sample(groups, min(len(groups), 3))
        for place in range(rng.randint(4, 14))
    ]
    if draft.keys:
        draft.options["by"] = draft.keys
    draft.options |= {"log_rank": {"compare": "arm"}, "proportion": {"outcome": "event"}}.get(
        draft.recipe, {}
    )


def _value_option(draft):
    return "outcome_value" if draft.recipe == "proportion" else "event_value"


@oddity(DELAYED)
@oddity(CURVES)
def delayed_entry(draft):
    draft.options["entry"] = "entered"
    for row in draft.rows("events"):
        row["entered"] = (row["duration"] or 0) * draft.one_of(0, 0, 0.25, 0.5, 0.5, 1)
    if draft.chance(0.5):
        draft.rng.choice(draft.rows("events"))["entered"] = None


@oddity(DELAYED)
@oddity(["kaplan_meier"])
def risk_set_that_empties(draft):
    draft.options["entry"] = "entered"
    for row in draft.rows("events"):
        row["entered"] = 6.0 if (row["duration"] or 0) > 6 else 0.25
        row["event"] = row["event"] if row["entered"] == 6 else 0
    if draft.recipe in CURVES:
        draft.options["times"] = [0.1, 3, 5.75, 7]


@oddity(CURVES)
@oddity(CURVES)
def chosen_times(draft):
    draft.options["times"] = draft.one_of([0, 1, 2.5], [5, 1, 1, 30], [0.3], [8, 9])


@oddity(TIMED)
@oddity(CURVES)
def near_ties(draft):
    need("entry" not in draft.options)
    for row in draft.some(draft.rows("events"), 9):
        row["duration"] = draft.one_of(0.1 + 0.2, 0.3, 0.3 + 1e-7, 1 - 1e-12, 1.0)


@oddity(CURVES)
def near_ties_of_long_times(draft):
    for row in draft.some(draft.rows("events"), 6):
        row["duration"] = 2e5 + draft.one_of(0, 1e-6, 1e-3)


@oddity(ALL)
def durations_of_zero(draft):
    need("entry" not in draft.options)
    for row in draft.some(draft.rows("events"), 3):
        row["duration"] = 0.0


@oddity(ALL)
@oddity(CURVES)
def missing_durations_and_events(draft):
    for row in draft.some(draft.rows("events"), 5):
        row[draft.one_of("duration", "event")] = None


@oddity(ALL)
def group_that_is_all_left_out(draft):
    column = draft.one_of("duration", "event")
    for row in draft.group(draft.rows("events")):
        row[column] = None


@oddity(ALL)
def group_with_one_ending(draft):
    ending = draft.one_of(0, 1)
    for row in draft.group(draft.rows("events")):
        row["event"] = ending


@oddity(ALL)
def missing_count_of_people(draft):
    draft.rng.choice(draft.rows("events", "count"))["count"] = None


@oddity(ALL)
@oddity(CURVES)
def zero_and_fractional_people(draft):
    for row in draft.some(draft.rows("events", "count"), 9):
        row["count"] = draft.one_of(0, 0, 0.1, 0.2, 1.7)


@oddity(ALL)
def group_of_nobody(draft):
    for row in draft.group(draft.rows("events", "count")):
        row["count"] = 0


@oddity(ALL)
def null_group(draft):
    need(draft.keys)
    for row in draft.some(draft.rows("events"), 5):
        row[draft.keys[0]] = None


@oddity([*CURVES, "survival_summary", "actuarial_table"])
def other_survival_limits(draft):
    draft.options |= {"method": draft.one_of("log", "plain"), "level": 0.9}


@oddity(YES_NO, SPELLING)
def events_in_words(draft):
    no, yes = draft.one_of((False, True), ("no", "Yes"), ("N", "y"))
    draft.recode("event", lambda event: {0: no, 1: yes}.get(event, event))


@oddity(YES_NO, SPELLING)
def events_in_codes(draft):
    need(all(row["event"] in (0, 1, None) for row in draft.rows("events", "event")))
    draft.recode("event", {0: "alive", 1: "Dead", None: "NA"}.get)
    draft.options[_value_option(draft)] = "dead"


@oddity(YES_NO, SPELLING)
def event_value_in_a_column_of_one_value(draft):
    draft.recode("event", lambda event: "alive")
    draft.options[_value_option(draft)] = "dead"


@oddity(YES_NO, SPELLING, fault=True)
def event_value_that_no_row_holds(draft):
    draft.options[_value_option(draft)] = 7


@oddity(YES_NO, fault=True)
def event_that_is_not_yes_or_no(draft):
    draft.rng.choice(draft.rows("events"))["event"] = 2


@oddity(ALL, fault=True)
@oddity(["kaplan_meier"], fault=True)
def total_rows_in_a_cohort(draft):
    rows = draft.rows("events", "count")
    rows.append(rows[0] | {"arm": "Total", "count": 40})


@oddity(YES_NO, fault=True)
def total_among_the_events(draft):
    rows = draft.rows("events", "count")
    rows.append(rows[0] | {"event": "Total", "count": 40})
    draft.options[_value_option(draft)] = 1


@oddity(TIMED, SPELLING, fault=True)
def duration_that_cannot_be(draft):
    need("entry" not in draft.options)
    draft.rng.choice(draft.rows("events", "duration"))["duration"] = draft.one_of(-1.0, "long")


@oddity(DELAYED, fault=True)
def negative_entry(draft):
    delayed_entry(draft)
    draft.rng.choice(draft.rows("events"))["entered"] = -9.0


@oddity(DELAYED, fault=True)
def entry_after_exit(draft):
    delayed_entry(draft)
    draft.rng.choice(draft.rows("events")).update(duration=2.0, entered=9.0)


def _date(draft, start, after):
    """Give origins and exits in place of durations: `after(origin, duration)` is a later moment."""
    rows = draft.rows("events", "duration")
    need(all(isinstance(row["duration"], float | None) for row in rows))
    need(all((row["duration"] or 0) < 1e3 for row in rows))
    draft.options |= {"origin": "diagnosed", "exit": "left"}
    for row in rows:
        origin = row["diagnosed"] = after(start, draft.rng.randrange(4))
        duration = row.pop("duration")
        row["left"] = None if duration is None else after(origin, duration)
        if row.get("entered") is not None:
            row["entered"] = after(origin, row["entered"] or draft.one_of(0, -1))
    return rows


@oddity(TIMED, SPELLING)
@oddity(CURVES, SPELLING)
def dates(draft):
    start = datetime.date(2010, 3, 1)
    _date(draft, start, lambda day, years: day + datetime.timedelta(round(years * 360)))
    draft.types["events", "left"] = draft.one_of(pa.date32(), pa.string(), pa.timestamp("us"))
    if draft.recipe != "actuarial_table":
        draft.options["unit"] = draft.one_of("years", "months", "weeks", "days")


@oddity(TIMED, SPELLING)
def decimal_years(draft):
    _date(draft, 2010.1, lambda year, years: year + years)


@oddity(TIMED, SPELLING, fault=True)
def exit_before_origin(draft):
    dates(draft)
    draft.rng.choice(draft.rows("events"))["left"] = datetime.date(2001, 1, 1)


@oddity(TIMED, SPELLING)
def durations_of_another_type(draft):
    draft.rows("events", "duration")
    draft.types["events", "duration"] = draft.one_of(
        pa.float32(), pa.string(), pa.decimal128(12, 3)
    )


@oddity(CURVES, SPELLING)
def durations_as_intervals(draft):
    need(all(not isinstance(row["duration"], str) for row in draft.rows("events", "duration")))
    need(("events", "duration") not in draft.types)
    draft.recode(
        "duration", lambda years: None if years is None else datetime.timedelta(years * 365.25)
    )


@oddity(ALL, SPELLING)
def cohort_with_awkward_names(draft):
    need(draft.keys)
    draft.rename(draft.keys[0], draft.one_of("AÑO", "ภาค", "Study Site", "status", "moment"))


@oddity(ALL, SPELLING)
def empty_cohort(draft):
    draft.emptied.add("events")
