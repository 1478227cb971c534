"""Oddities of the rows of events and populations: totals, holes, repeats and bad figures."""

import pyarrow as pa

from tests.release.awkward.draft import SPELLING, drop_column, need, oddity, remove
from tests.release.awkward.odd_ages import low
from tests.release.awkward.registries import AGED, AGELESS, ALL, BANDED, DIRECT, LIFE, LOSSES

WITH_EMPTY_GROUPS = [recipe for recipe in ALL if recipe not in ("check", "vital_statistics")]


def _totals(draft, rows, column, word, scale=1):
    """A row for each group of a table, with its sums and with `word` in `column`."""
    totals = {}
    for row in rows:
        key = tuple(row.get(name) for name in [*draft.by, *draft.adjust, "income"])
        figures = [name for name in ("deaths", "population") if name in row]
        total = totals.setdefault(key, row | {column: word} | dict.fromkeys(figures, 0))
        for name in figures:
            total[name] += row[name] * scale if isinstance(row[name], int | float) else 0
    return list(totals.values())


@oddity(ALL)
@oddity(AGED)
def total_rows_of_age(draft):
    rows, _ = draft.counts("age")
    rows += _totals(draft, rows, "age", draft.one_of("Total", "All ages", "รวม"))


@oddity(AGED)
def total_rows_over_their_parts(draft):
    rows, _ = draft.counts("age")
    rows += _totals(draft, rows, "age", "Total", scale=2)


@oddity(ALL)
@oddity(AGED)
def group_with_only_a_total_row(draft):
    rows, _ = draft.counts("age")
    group = draft.group(rows)
    rows += _totals(draft, draft.one_of(rows, group), "age", "Total")
    remove(rows, group)


@oddity(ALL)
def column_that_is_all_totals(draft):
    for row in draft.counts()[0]:
        row["ethnicity"] = "Total"


@oddity(ALL, fault=True)
@oddity([*AGELESS, *LOSSES], fault=True)
def total_rows_in_another_column(draft):
    rows, _ = draft.counts()
    column, word = draft.one_of(("ethnicity", "Total"), ("gender", "Both"), ("zone", "North Total"))
    rows[:] = [row | {column: value} for row in rows for value in ("a", word)]


@oddity(ALL)
def total_is_a_group(draft):
    need("region" in draft.keys or draft.by_cause)
    draft.recode("region", lambda region: "Total" if region == "north" else region)
    draft.recode("cause", lambda cause: "Total" if cause == "C34" else cause)


@oddity(ALL)
def word_for_all_that_is_no_total(draft):
    for row in draft.rows("events"):
        row["diagnosis"] = draft.one_of("ALL", "AML", "Total" if draft.records else "CLL")


@oddity(ALL)
@oddity(AGED)
def missing_counts(draft):
    for row in draft.some(draft.rows("events", "deaths")):
        row["deaths"] = draft.one_of(None, None, "Suppressed", "..")


@oddity(ALL)
@oddity(AGED)
def missing_denominators(draft):
    for row in draft.some(draft.people("population")):
        row["population"] = draft.one_of(None, None, "NA")


@oddity(ALL)
def stratum_of_zero_people(draft):
    for row in draft.some(draft.people("population")):
        row["population"] = 0


@oddity(ALL)
def group_of_zero_people(draft):
    for row in draft.group(draft.people("population")):
        row["population"] = 0


@oddity(AGED)
@oddity(BANDED)
def stratum_with_no_people_and_no_events(draft):
    people, events = draft.people("age", "population"), draft.rows("events", "age")
    need(draft.event_bounds is None)
    group = draft.group(people)
    model, start = group[0], draft.rng.choice(draft.bounds[1:-1])
    end = draft.bounds[draft.bounds.index(start) + 1]

    def inside(rows):
        alike = [row for row in rows if all(row.get(key) == model.get(key) for key in draft.keys)]
        return [row for row in alike if start <= low(row) < end]

    remove(events, inside(events))
    if draft.chance(0.5):
        remove(people, inside(people))
    for row in inside(people):
        row["population"] = 0


@oddity(ALL)
@oddity(BANDED)
def rows_missing_from_the_population(draft):
    people = draft.people()
    remove(people, draft.some(people, 3))


@oddity(ALL)
@oddity(AGED)
def group_missing_from_the_population(draft):
    people = draft.rows("population")
    remove(people, draft.group(people))


@oddity(ALL)
@oddity(AGED)
def group_with_no_events(draft):
    events = draft.rows("events")
    group = draft.group(events)
    if "deaths" in group[0] and (draft.own_denominators or draft.chance(0.4)):
        for row in group:
            row["deaths"] = 0
    else:
        remove(events, group)


@oddity(WITH_EMPTY_GROUPS)
@oddity(WITH_EMPTY_GROUPS)
def empty_groups_left_out(draft):
    group_with_no_events(draft)
    draft.options["empty_groups"] = False


@oddity([*DIRECT, *LIFE, "smr"])
@oddity(["standardized_rate"])
def few_events(draft):
    events = draft.rows("events")
    need(not draft.own_denominators)
    remove(events, events[3:])
    if draft.recipe in DIRECT and draft.measure != "compare_rates":
        draft.options["method"] = "dobson"


@oddity(ALL)
@oddity(AGED)
def population_twice(draft):
    people = draft.people("population")
    people += [dict(row) for row in draft.one_of(people, draft.group(people))]


@oddity(ALL)
def population_repeated_by_cause(draft):
    people = draft.people("population")
    need("cause" not in people[0])
    people[:] = [row | {"cause": cause} for row in people for cause in ("C34", "I21")]
    if draft.chance(0.5):
        remove(people, draft.some(people, 3))


@oddity(ALL)
def population_in_parts(draft):
    people = draft.people("population")
    people[:] = [
        row | {"tenure": tenure, "population": draft.rng.randint(100, 5000)}
        for row in people
        for tenure in ("owned", "rented")
    ]


@oddity(ALL)
def weighted_counts(draft):
    for row in draft.rows("events", "deaths"):
        if isinstance(row["deaths"], int):
            row["deaths"] *= draft.one_of(0.25, 1.5)


@oddity(ALL)
def more_events_than_people(draft):
    for row in draft.some(draft.people("population"), 3):
        row["population"] = 0.5


@oddity(ALL, fault=True)
@oddity(AGED, fault=True)
def figure_that_is_no_count(draft):
    rows, column = draft.counts()
    draft.rng.choice(rows)[column] = draft.one_of(-3, "many")


@oddity(ALL, SPELLING)
@oddity(AGED, SPELLING)
def no_events(draft):
    draft.emptied.add("events")


@oddity(ALL, SPELLING, fault=True)
@oddity(["standardized_rate:given", "smr:counts", "yll:given", "daly"], SPELLING, fault=True)
def another_table_is_empty(draft):
    need(len(draft.tables) > 1)
    draft.emptied.add(list(draft.tables)[-1])


@oddity([*LOSSES, "causes", "check"])
@oddity(LOSSES)
def no_denominators(draft):
    draft.rows("population")
    need("population_age" not in draft.options)
    del draft.tables["population"]


@oddity(BANDED, SPELLING, fault=True)
def population_without_denominators(draft):
    drop_column(draft.rows("population", "population"), "population")


@oddity(BANDED, SPELLING, fault=True)
def events_without_denominators(draft):
    drop_column(draft.rows("events", "population"), "population")


@oddity(ALL, SPELLING)
def count_under_another_name(draft):
    draft.rows("events", "deaths")
    name = draft.one_of("Cases", "events", "count", "n", "freq", "died")
    draft.rename("deaths", name, ["events"])
    if name == "died" or "count" in draft.options:
        draft.options["count"] = name


@oddity(BANDED, SPELLING)
def count_that_is_not_picked_up(draft):
    draft.rows("events", "deaths")
    draft.rename("deaths", draft.one_of("n", "Freq", "died"), ["events"])


@oddity(ALL, SPELLING, fault=True)
def two_columns_of_counts(draft):
    for row in draft.rows("events", "deaths"):
        row["cases"] = 1


@oddity(ALL, SPELLING)
def cohort_time(draft):
    people = draft.people("population")
    remove(people, draft.some(people, 3))
    draft.rename("population", "person_time")
    draft.options["denominator"] = "person_time"


@oddity(ALL, SPELLING)
def figures_of_other_types(draft):
    draft.types["events", "deaths"] = draft.one_of(pa.int32(), pa.float32(), pa.string())
    draft.types["population", "population"] = draft.one_of(pa.decimal128(24, 2), pa.float64())
