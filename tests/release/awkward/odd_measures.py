"""Oddities of one family of measures: its options, and its standard, reference or life table."""

from tests.release.awkward.draft import SPELLING, drop_column, need, oddity, remove
from tests.release.awkward.odd_ages import low
from tests.release.awkward.registries import ALL, DIRECT, INDIRECT, LIFE, LOSSES, weights

GIVEN_STANDARD = ["standardized_rate:given", "standardized_strata:given"]
GIVEN_REFERENCE = ["smr:counts", "smr:rates", "smr:no ages"]
DEATH_LOSSES = ["yll", "yll:given", "daly"]
CASE_LOSSES = ["yld", "daly"]

_METHODS = {
    "rate": ["byar", "wald"],
    "standardized_rate": ["tiwari", "dobson", "wald"],
    "standardized_strata": ["dobson", "wald"],
    "compare_rates": ["tiwari", "wald"],
    "smr": ["mid_p", "byar", "wald"],
    "life_table": ["chiang"],
}


def _third(draft):
    """The standard, reference or life table, and its column of figures."""
    name = {"smr": "reference", "yll": "life_table"}.get(draft.measure, "standard")
    rows = draft.rows(name, "age")
    return rows, list(rows[0])[-1]


@oddity([recipe for recipe in ALL if recipe != "check"])
@oddity([*DIRECT, *INDIRECT])
def other_limits(draft):
    methods = _METHODS.get(draft.measure, ["wald"])
    draft.options |= {"method": draft.rng.choice(methods), "level": draft.one_of(0.9, 0.99)}
    if draft.measure not in ("life_table", "vital_statistics"):
        draft.options["per"] = 1000


@oddity([recipe for recipe in ALL if recipe != "check"], fault=True)
def bad_option(draft):
    draft.options |= draft.one_of({"method": "guess"}, {"level": 95})


@oddity(ALL)
def filtered(draft):
    need("sex" in draft.keys)
    draft.options["where"] = "sex = 'female'"


@oddity([*GIVEN_STANDARD, *GIVEN_REFERENCE, "yll:given"])
@oddity(GIVEN_REFERENCE)
@oddity(["standardized_strata:given"])
@oddity(["standardized_rate:given"])
def third_table_lacks_a_group(draft):
    need(draft.other_keys)
    rows, _ = _third(draft)
    key = draft.other_keys[0]
    group = [row for row in rows if row[key] == draft.tables["events"][0].get(key)]
    remove(rows, draft.one_of(group, group[-1:]))


@oddity([*GIVEN_STANDARD, *GIVEN_REFERENCE])
def zero_in_the_third_table(draft):
    rows, column = _third(draft)
    for row in draft.some(rows):
        row[column] = 0


@oddity([*GIVEN_REFERENCE, "yll:given"])
@oddity(GIVEN_STANDARD, fault=True)
def figure_missing_from_the_third_table(draft):
    rows, column = _third(draft)
    draft.rng.choice(rows)[draft.one_of(column, "deaths" if "deaths" in rows[0] else column)] = None


@oddity([*GIVEN_STANDARD, *GIVEN_REFERENCE, "yll:given"])
@oddity(["smr:counts"])
def third_table_twice(draft):
    rows, _ = _third(draft)
    rows += [dict(row) for row in rows]


@oddity([*GIVEN_STANDARD, *GIVEN_REFERENCE, "yll:given"])
def total_row_in_the_third_table(draft):
    rows, _ = _third(draft)
    rows.append(rows[0] | {"age": "Total"})


@oddity(GIVEN_STANDARD, fault=True)
@oddity(["smr:rates"])
def third_table_is_all_zeros(draft):
    rows, column = _third(draft)
    for row in rows:
        row[column] = 0


@oddity(GIVEN_STANDARD, SPELLING, fault=True)
@oddity(GIVEN_REFERENCE, SPELLING, fault=True)
@oddity(["yll:given"], SPELLING, fault=True)
def third_table_lacks_its_figures(draft):
    drop_column(*_third(draft))


@oddity([*GIVEN_STANDARD, *GIVEN_REFERENCE], SPELLING, fault=True)
def third_table_lacks_its_ages(draft):
    drop_column(_third(draft)[0], "age")


@oddity(["compare_rates"], fault=True)
def standard_differs_by_the_compared(draft):
    draft.options.pop("standard", None)
    rows = weights(draft)
    draft.tables["standard"] = [{"income": side} | row for row in rows for side in ("high", "low")]


@oddity(["compare_rates"])
def one_side_missing(draft):
    need(draft.keys)
    side, model = draft.one_of("high", "low"), draft.tables["events"][0]
    for rows in draft.tables.values():
        alike = [row for row in rows if all(row.get(key) == model[key] for key in draft.keys)]
        remove(rows, [row for row in alike if row.get("income") == side])


@oddity(["smr:rates"])
def reference_per_thousand(draft):
    draft.recode("rate", lambda rate: rate and rate * 1000)
    if draft.chance(0.5):
        draft.options["reference_per"] = 1000


@oddity(["smr:counts"])
def reference_has_rates_beside_its_counts(draft):
    for row in draft.rows("reference"):
        row["rate"] = 7.0


@oddity(LIFE)
def no_deaths_in_the_open_band(draft):
    for row in draft.group(draft.rows("events", "deaths")):
        if low(row) >= draft.bounds[-1]:
            row["deaths"] = 0


@oddity(LIFE)
def band_that_nobody_survives(draft):
    draft.rng.choice(draft.rows("events", "deaths"))["deaths"] = 50000
    draft.options["radix"] = 1000


@oddity(["life_table:ax", "life_table:rates"])
def ax_missing(draft):
    for row in draft.some(draft.rows("events", "lived"), 3):
        row["lived"] = None


@oddity(["life_table:ax", "life_table:rates"])
def ax_as_a_fraction(draft):
    for row in draft.rows("events", "lived"):
        row["lived"] = 0.5


@oddity(["life_table:ax", "life_table:rates"], fault=True)
def ax_beyond_its_band(draft):
    draft.rng.choice(draft.rows("events", "lived"))["lived"] = draft.one_of(-1.0, 40.0)


@oddity(["life_table:ax"], fault=True)
@oddity(["life_table:rates"], fault=True)
def two_values_for_a_band(draft):
    events = draft.rows("events")
    events.append(events[0] | {"lived" if "lived" in events[0] else "mx": 0.125})


@oddity(["life_table:rates"])
def rates_missing_and_zero(draft):
    for row, rate in zip(draft.some(draft.rows("events"), 3), [None, 0.0, None], strict=False):
        row["mx"] = rate


@oddity(["life_table:rates"])
def rates_per_thousand(draft):
    draft.recode("mx", lambda rate: rate and rate * 1000)
    draft.options["rate_per"] = 1000


@oddity(["life_table:rates"])
def group_of_rates_with_no_age(draft):
    for row in draft.group(draft.rows("events")):
        row["age"] = None


@oddity([*DEATH_LOSSES, "yld"])
@oddity(CASE_LOSSES)
def discounted(draft):
    draft.options |= draft.one_of(
        {"discount": 0.03}, {"age_weighting": 1}, {"discount": 0.03, "age_weighting": 0.5}
    )


@oddity(["yll", "yld", "daly"])
def method_of_1990(draft):
    need("sex" in draft.keys and not {"life_table", "discount", "age_weighting"} & {*draft.options})
    draft.options["preset"] = "gbd_1990"


@oddity(LOSSES)
@oddity(LOSSES)
def another_standard_for_losses(draft):
    standard = draft.one_of(None, "pooled", "europe_2013", "given")
    if standard == "given":
        draft.tables["standard"] = weights(draft)
    else:
        draft.options["standard"] = standard


def _give_sexes(draft, *values):
    need("sex" not in draft.keys and "preset" not in draft.options)
    need(len(draft.rows("events")) >= len(values))
    for place, row in enumerate(draft.rows("events")):
        row["sex"] = values[place % len(values)]
    if "life_table" in draft.tables:
        rows, column = _third(draft)
        rows[:] = [
            {"sex": sex} | row | {column: row[column] and row[column] + extra}
            for row in rows
            for sex, extra in (("Male", 0), ("Female", 4))
        ]
    else:
        draft.options["life_table"] = "gbd_1990"


@oddity(DEATH_LOSSES)
@oddity(["yll:given"])
def deaths_of_unknown_sex(draft):
    _give_sexes(draft, "M", "f", "หญิง", None, "unknown")


@oddity(["yll", "daly"])
def sexes_as_codes(draft):
    _give_sexes(draft, 1, 2, 9)
    draft.options |= {"male_value": 1, "female_value": 2}


@oddity(DEATH_LOSSES, fault=True)
def sex_that_the_life_table_lacks(draft):
    _give_sexes(draft, "male", "female", "x")


@oddity(DEATH_LOSSES, fault=True)
def both_sexes_beside_each(draft):
    need(draft.records)
    _give_sexes(draft, "male", "female", "Total")


@oddity(DEATH_LOSSES, fault=True)
def life_table_by_sex_and_deaths_without(draft):
    _give_sexes(draft, "male")
    drop_column(draft.tables["events"], "sex")


@oddity(["yll:given"], fault=True)
def two_expectancies_at_an_age(draft):
    rows, column = _third(draft)
    rows.append(rows[1] | {column: 33.0})


@oddity(["yll:given"], SPELLING)
def life_table_as_episql_gives_it(draft):
    draft.rename("age", "age_from", ["life_table"])


def _cases(draft, *columns):
    return draft.rows("cases" if draft.measure == "daly" else "events", *columns)


@oddity(CASE_LOSSES)
def disability_weight_missing(draft):
    for row in draft.some(_cases(draft), 4):
        row["disability_weight"] = None


@oddity(CASE_LOSSES)
def duration_missing(draft):
    draft.rng.choice(_cases(draft, "duration"))["duration"] = None


@oddity(CASE_LOSSES)
def duration_not_named(draft):
    need("duration" in draft.options)
    del draft.options["duration"]
    if "preset" not in draft.options:
        draft.options["discount"] = 0.03


@oddity(CASE_LOSSES, fault=True)
def disability_weight_as_a_percentage(draft):
    draft.rng.choice(_cases(draft))["disability_weight"] = 20.0


@oddity(CASE_LOSSES, SPELLING)
def cases_without_ages(draft):
    need(not draft.own_denominators and not {"age_weighting", "preset"} & {*draft.options})
    need("age" not in draft.options.get("by", ()))
    drop_column(_cases(draft), "age")


@oddity(["daly"])
def cases_banded_apart(draft):
    for row in _cases(draft):
        row["age"] = draft.one_of("0-17", "18-44", "45+")


@oddity(["daly"])
def causes_coded_apart(draft):
    need(draft.by_cause)
    draft.recode("cause", lambda cause: cause and cause.lower(), ["cases"])


@oddity(["daly"])
def cause_with_no_estimate(draft):
    need(draft.by_cause)
    draft.rng.choice(draft.rows("events", "deaths"))["deaths"] = None


@oddity(["ypll"])
def cutoff_inside_a_band(draft):
    need(draft.event_style == "labels")
    draft.options["cutoff"] = draft.one_of(72.5, 88)


@oddity(["smr:rates"], fault=True)
@oddity(["yll:given"], fault=True)
def negative_figure_in_the_third_table(draft):
    rows, column = _third(draft)
    draft.rng.choice(rows)[column] = -2.0


@oddity(["life_table:rates"], fault=True)
def negative_rate(draft):
    draft.rng.choice(draft.rows("events"))["mx"] = -0.1
