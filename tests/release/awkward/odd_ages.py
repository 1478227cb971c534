"""Oddities of ages and their bands."""

import re

import pyarrow as pa

from tests.release.awkward.draft import (
    FIVE_YEARS,
    LAYOUT,
    SPELLING,
    drop_column,
    need,
    oddity,
    remove,
)
from tests.release.awkward.registries import (
    ABRIDGED,
    AGED,
    AGELESS,
    ALL,
    BANDED,
    DIRECT,
    INDIRECT,
    LIFE,
    LOSSES,
)

#: The recipes whose events may be banded apart from their population.
APART = [recipe for recipe in AGED if recipe != "life_table:ax"]
UNKNOWN = [None, "unknown", "Not Stated", "ไม่ทราบ"]


def low(row):
    """The age at which a row's band starts; -1 if it has none."""
    digits = re.match(r"\d+", str(row.get("age")))
    return int(digits[0]) if digits else -1


def _band_events(draft, bounds, style):
    need(not draft.own_denominators)
    draft.event_bounds, draft.event_style = bounds, style


@oddity(APART, LAYOUT)
def ladder_of_tens(draft):
    _band_events(draft, list(range(0, draft.one_of(50, 70, 90), 10)), "numbers")
    draft.bounds = draft.one_of(FIVE_YEARS, ABRIDGED, list(range(0, 90, 10)))


@oddity(APART, LAYOUT)
def ladder_of_fives(draft):
    _band_events(draft, draft.one_of(FIVE_YEARS, ABRIDGED, [*FIVE_YEARS, 99]), "numbers")
    draft.bounds = draft.one_of(FIVE_YEARS, list(range(91)))


@oddity(BANDED[:-1], LAYOUT)
def round_ages_that_stop_early(draft):
    _band_events(draft, [0, 5, 15, 20, 30, 35, 45, 60, 65, 70], "numbers")
    draft.bounds = FIVE_YEARS


@oddity(BANDED[:-1], LAYOUT)
def uneven_round_ages(draft):
    _band_events(draft, draft.one_of([0, 15, 45, 65], [0, 25, 65], [20, 40, 50, 70]), "numbers")
    draft.bounds = FIVE_YEARS


@oddity(AGED, LAYOUT)
def single_year_population(draft):
    draft.bounds = list(range(draft.one_of(86, 101, 106)))


@oddity(APART, LAYOUT)
def single_years_with_holes(draft):
    draft.bounds, draft.people_style = [*range(93), 94, 97, 100, 105], "numbers"


@oddity(APART, LAYOUT)
def events_out_of_step(draft):
    _band_events(draft, draft.one_of([0, 10, 20, 40, 60, 80], [0, 18, 45, 67]), "labels")
    draft.bounds = draft.one_of([0, *range(5, 95, 10)], [0, 15, 45, 65], FIVE_YEARS)


@oddity(AGED, LAYOUT)
def population_off_the_fives(draft):
    draft.bounds = draft.one_of([0, 3, 18, 25, 45, 62, 65, 85], [0, 1, 2, 5, 12, 15, 40, 75])


@oddity(AGED, LAYOUT)
def last_number_is_young(draft):
    draft.bounds, draft.people_style = FIVE_YEARS[: draft.one_of(10, 13, 16)], "numbers"
    if draft.own_denominators or draft.recipe == "life_table:ax":
        draft.event_style = "numbers"


@oddity(AGED, LAYOUT)
def adults_only(draft):
    draft.bounds = FIVE_YEARS[draft.one_of(3, 4, 8) :]


@oddity(APART, LAYOUT)
def events_below_the_population(draft):
    _band_events(draft, draft.one_of(FIVE_YEARS, [0, 15, 45, 65]), "years")
    draft.bounds = FIVE_YEARS[3:]


@oddity(["standardized_rate:given", "smr:counts", "yll:given"], LAYOUT)
def third_table_has_other_bands(draft):
    draft.other_bounds = draft.one_of(ABRIDGED, [0, 20, 40, 60, 80], [0, 18, 45, 67], [*range(96)])


@oddity(["standardized_rate:given", "smr:counts", "smr:rates", "yll:given"], LAYOUT, fault=True)
def third_table_lacks_the_young(draft):
    draft.other_bounds = draft.bounds[2:]


@oddity(["smr:rates"], LAYOUT, fault=True)
def rates_finer_than_the_population(draft):
    draft.bounds, draft.other_bounds = [0, 15, 45, 65], FIVE_YEARS


@oddity([*AGED, "life_table:rates"])
@oddity(["life_table:rates"])
def no_open_band(draft):
    need(draft.people_style == "labels")
    people = draft.people("age")
    remove(people, [row for row in people if str(row["age"]).endswith("+")])


@oddity([*AGED, "life_table:rates"])
@oddity(["life_table:rates"])
def last_band_closed_at_a_great_age(draft):
    need(draft.people_style == "labels")
    end = draft.one_of("-99", "-120")
    names = ["events"] if draft.own_denominators else ["population"]
    draft.recode("age", lambda age: age.replace("+", end) if isinstance(age, str) else age, names)


@oddity(["smr:counts", "smr:rates"])
def event_band_beyond_the_population(draft):
    need(draft.people_style == draft.event_style == "labels" and len(draft.bounds) > 10)
    people, events = draft.rows("population"), draft.rows("events")
    remove(people, [row for row in people if low(row) >= 75])
    for row in events:
        if low(row) >= 65:
            row["age"] = "65+"


def _ageless(draft, row):
    is_number = not isinstance(row["age"], str)
    row["age"] = draft.one_of(None, None, 999) if is_number else draft.one_of(*UNKNOWN)


@oddity([*AGED, "vital_statistics", "life_table:rates"])
@oddity([*DIRECT, *INDIRECT, *LIFE])
@oddity(LOSSES)
@oddity(["yld"])
def unknown_ages(draft):
    events = draft.rows("events", "age")
    for row in draft.some(events, 4):
        events.append(dict(row))
        _ageless(draft, events[-1])
        if "population" in row:
            events[-1]["population"] = draft.one_of(None, 0)


@oddity([*DIRECT, *LIFE])
@oddity(DIRECT)
def unknown_ages_spread(draft):
    unknown_ages(draft)
    draft.options["unknown_age"] = "spread"


@oddity(AGED)
@oddity([*DIRECT, *LIFE, *LOSSES])
@oddity(["yld"])
def group_with_no_known_age(draft):
    need(not draft.own_denominators)
    for row in draft.group(draft.rows("events", "age")):
        _ageless(draft, row)
    if draft.recipe in DIRECT + LIFE and draft.chance(0.5):
        draft.options["unknown_age"] = "spread"


@oddity([*DIRECT, *INDIRECT, *LIFE, *LOSSES])
@oddity(DIRECT)
def missing_count_of_unknown_age(draft):
    events = draft.rows("events", "age", "deaths")
    events.append(draft.rng.choice(events) | {"age": None, "deaths": None})
    if draft.recipe in DIRECT + LIFE and draft.chance(0.5):
        draft.options["unknown_age"] = "spread"


@oddity(APART)
def ages_over_130(draft):
    need(draft.event_style in ("years", "fractions") and not draft.own_denominators)
    for row in draft.some(draft.rows("events", "age"), 4):
        row["age"] = draft.one_of(128, 130, 131, 134, 999)


@oddity(AGED)
def people_of_unknown_age(draft):
    people = draft.people("age")
    for row in draft.some(people):
        people.append(row | {"population": draft.one_of(40, 40, None)})
        _ageless(draft, people[-1])


@oddity(["smr:counts", "smr:no ages"])
def reference_of_unknown_age(draft):
    reference = draft.rows("reference")
    figures = {"age": None, "deaths": draft.one_of(90, 90, None), "population": None}
    reference.append(draft.rng.choice(reference) | figures)


@oddity(AGED)
def one_year_has_wider_bands(draft):
    need(draft.people_style == "numbers")
    people = draft.people("age")
    people += [row | {"wave": 2} for row in people if low(row) <= draft.bounds[-3]]
    for row in people:
        wave = row.setdefault("wave", 1)
        if isinstance(row["population"], int):
            row["population"] += wave


@oddity(AGELESS)
def summed_bands_overlap(draft):
    need(draft.people_style == "labels")
    rows, _ = draft.counts("age")
    need(isinstance(rows[0]["age"], str))
    rows.append(rows[0] | {"age": "0-24"})


@oddity([*AGED, "life_table:rates"], fault=True)
def bands_overlap(draft):
    rows = draft.rows(draft.one_of(*draft.tables), "age")
    need(isinstance(rows[0]["age"], str))
    rows.append(rows[0] | {"age": "0-24"})


@oddity([*AGED, "life_table:rates"], fault=True)
def gap_between_bands(draft):
    rows = draft.rows(draft.one_of(*draft.tables), "age")
    need(isinstance(rows[0]["age"], str))
    remove(rows, [row for row in rows if low(row) == draft.bounds[2]])


@oddity(AGED, fault=True)
def code_for_under_one(draft):
    need(draft.bounds == ABRIDGED and draft.people_style == "labels")
    names = ["events"] if draft.own_denominators else ["population"]
    draft.recode("age", lambda age: "1" if age == "0" else age, names)


@oddity([*AGED, "life_table:rates"], fault=True)
@oddity([*LOSSES, "life_table:rates"], fault=True)
def unreadable_age(draft):
    rows = draft.rows(draft.one_of(*draft.tables), "age")
    draft.rng.choice(rows)["age"] = draft.one_of("adult", -1)


@oddity(BANDED[:-1])
def breaks(draft):
    need(draft.event_bounds is None and draft.other_bounds is None and draft.recipe != "smr:rates")
    shared = [age for age in draft.bounds[1:] if age % 5 == 0 and age <= 85]
    draft.options["breaks"] = draft.one_of([], [0]) + sorted(draft.some(shared, 4))


@oddity(BANDED, fault=True)
def breaks_inside_a_band(draft):
    draft.options["breaks"] = draft.one_of([0, 42], [0, 17, 65])


@oddity(DIRECT)
@oddity(DIRECT)
def age_range(draft):
    need(draft.event_bounds is None and draft.other_bounds is None)
    shared = [age for age in draft.bounds[1:] if age % 5 == 0 and age <= 85]
    need(len(shared) > 1)
    ends = sorted(draft.rng.sample(shared, 2))
    draft.options |= draft.one_of(
        {"age_from": ends[0]}, {"age_to": ends[1]}, {"age_from": ends[0], "age_to": ends[1]}
    )


@oddity(DIRECT, fault=True)
def age_range_inside_a_band(draft):
    draft.options |= draft.one_of({"age_to": 62}, {"age_from": 18})


@oddity(["standardized_rate:pooled", "standardized_rate:given"], LAYOUT)
def age_range_off_the_fives(draft):
    need(not draft.own_denominators)
    draft.bounds, draft.event_style = list(range(91)), "years"
    draft.options |= {"age_from": 18, "age_to": draft.one_of(62, 65)}


@oddity([*LOSSES, *AGELESS])
@oddity(["ypll"])
@oddity(["yll"])
def population_without_ages(draft):
    people = draft.rows("population", "age")
    remove(people, [row for row in people if low(row) != draft.bounds[0]])
    drop_column(people, "age")


@oddity(["causes", "prevalence", "vital_statistics", "rate"])
def population_age_named(draft):
    draft.rows("population", "age")
    draft.options["population_age"] = "age"


@oddity(["rate", "ypll", "yll", "yld"])
def by_age(draft):
    need(draft.event_style == draft.people_style or "population" not in draft.tables)
    draft.options["by"] = [*draft.by, "age"]


@oddity(["rate"], fault=True)
def by_ages_that_cannot_match(draft):
    need(draft.event_style == "years" and draft.people_style == "labels")
    need("population" in draft.tables)
    draft.options["by"] = [*draft.by, "age"]


@oddity(ALL, SPELLING)
def labels_in_other_words(draft):
    name = draft.one_of(*draft.tables)
    need(
        isinstance(draft.rows(name, "age")[0]["age"], str)
        and "age" not in draft.options.get("by", ())
    )
    closed, opened = draft.one_of(
        (r"\1 to \2", r"\1 and over"), (r"Y\1-\2", r"Y_GE\1"), (r"\1-\2 ปี", r"\1 ปีขึ้นไป")
    )

    def reworded(age):
        if not isinstance(age, str):
            return age
        return (
            "<1" if age == "0" else re.sub(r"(\d+)\+", opened, re.sub(r"(\d+)-(\d+)", closed, age))
        )

    draft.recode("age", reworded, [name])


@oddity(APART, SPELLING)
def ages_of_another_type(draft):
    need(draft.event_style == "years")
    need(
        all(
            isinstance(row["age"], int) and 0 <= row["age"] < 128
            for row in draft.rows("events", "age")
        )
    )
    kind = draft.one_of(pa.int8(), pa.uint8(), pa.int16(), pa.float32(), pa.string())
    draft.types["events", "age"] = kind


@oddity(AGED, SPELLING)
def age_columns_named_apart(draft):
    draft.rows("population", "age")
    need("age" not in draft.options.get("by", ()))
    draft.rename("age", "age_band", ["population"])
    draft.options["population_age"] = "age_band"


@oddity(AGED, SPELLING)
def age_column_renamed(draft):
    need(draft.options.get("age", "age"))
    draft.rename("age", draft.one_of("Age_Group", "อายุ", "ÂGE"))


@oddity(["standardized_rate:pooled", "standardized_strata:given"])
@oddity(["rate:ages", "smr", "life_table"])
def part_of_a_merged_band_missing(draft):
    need(draft.bounds == FIVE_YEARS and draft.event_bounds is None and draft.other_bounds is None)
    need(draft.keys)
    people = draft.people("age")
    remove(people, [row for row in draft.group(people) if low(row) == 20])
    draft.options["breaks"] = [0, 15, 45, 65]


@oddity(["standardized_rate", "smr", "life_table"], fault=True)
def gap_in_the_population(draft):
    need(draft.people_style == "labels")
    people = draft.rows("population", "age")
    remove(people, [row for row in people if low(row) == draft.bounds[2]])


@oddity(["standardized_rate:given"], LAYOUT, fault=True)
@oddity(["yll:given"], LAYOUT)
def third_table_starts_at_45(draft):
    draft.other_bounds = [45, 65]


@oddity(["life_table"])
def unknown_ages_that_cannot_be_spread(draft):
    missing_count_of_unknown_age(draft)
    draft.options["unknown_age"] = "spread"
