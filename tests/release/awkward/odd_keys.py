"""Oddities of the `by` and `adjust` columns: their values, types and names."""

import datetime

import pyarrow as pa

from tests.release.awkward.draft import LAYOUT, SPELLING, drop_column, need, oddity, remove
from tests.release.awkward.odd_ages import low
from tests.release.awkward.registries import AGED, ALL, DIRECT, INDIRECT, VALUES

ADJUSTED = [*DIRECT, *INDIRECT]


@oddity(ADJUSTED, LAYOUT)
@oddity(ADJUSTED, LAYOUT)
def adjusted(draft):
    draft.adjust = draft.one_of(["stage"], ["sex"], ["sex", "urban"])


@oddity(ADJUSTED, LAYOUT)
def adjusted_by_a_key(draft):
    need(draft.keys)
    draft.adjust = [draft.rng.choice(draft.keys)]


@oddity([recipe for recipe in ADJUSTED if recipe != "smr:no ages"], LAYOUT)
def strata_that_are_not_ages(draft):
    draft.adjust, draft.bounds = ["stage"], [0, 15, 45, 65]
    draft.other_bounds = [0]
    draft.options["age"] = None


@oddity(ADJUSTED, fault=True)
def adjust_column_absent(draft):
    draft.options["adjust"] = ["stage"]
    for row in draft.rows("events") + draft.tables.get("population", []) * draft.one_of(0, 1):
        row.setdefault("stage", 1)


@oddity(ALL)
@oddity(AGED)
def null_keys(draft):
    need(draft.keys + draft.adjust)
    key = draft.rng.choice(draft.keys + draft.adjust)
    value = draft.rows("events", key)[0][key]
    draft.recode(key, lambda given: None if given == value else given)


@oddity(ALL)
def null_key_in_the_events_alone(draft):
    need(draft.by + draft.adjust)
    key = draft.rng.choice(draft.by + draft.adjust)
    for row in draft.some(draft.rows("events", key), 3):
        row[key] = None


@oddity(ALL)
@oddity(AGED)
def key_that_the_population_lacks(draft):
    need(draft.keys)
    key = draft.rng.choice(draft.keys)
    need(key not in draft.other_keys + draft.adjust)
    drop_column(draft.rows("population"), key)


@oddity(["standardized_rate:given", "standardized_strata:given"], fault=True)
@oddity(["smr:counts"])
def third_table_has_a_key_that_the_population_lacks(draft):
    need(draft.other_keys)
    drop_column(draft.rows("population"), draft.other_keys[0])


@oddity(ALL)
def key_with_one_value_in_old_age(draft):
    need(draft.by_cause and not draft.own_denominators)
    events = draft.rows("events", "age")
    remove(events, [row for row in events if row["cause"] == "I21" and low(row) < 65])


@oddity(ALL, SPELLING)
@oddity(AGED, SPELLING)
def keys_of_differing_types(draft):
    name = draft.one_of(*draft.tables)
    key = draft.one_of("year", "stage")
    need(len(draft.tables) > 1)
    need(not any(isinstance(row[key], datetime.date) for row in draft.rows(name, key)))
    draft.types[name, key] = draft.one_of(
        pa.string(), pa.int16(), pa.float64(), pa.decimal128(24, 1)
    )


@oddity(ALL, SPELLING)
def dates_as_keys(draft):
    need("year" in draft.keys and not any(column == "year" for _, column in draft.types))
    draft.recode("year", lambda year: year and datetime.date(year, 7, 1))
    draft.types["population", "year"] = draft.one_of(pa.date32(), pa.string(), pa.timestamp("us"))


@oddity(ALL, SPELLING)
@oddity(AGED, SPELLING)
def enum_columns(draft):
    name = draft.one_of(*draft.tables)
    need(draft.measure != "prevalence" and {"region", "sex"} & {*draft.keys})
    for column in ("region", "sex", "age", "cause"):
        draft.types[name, column] = pa.dictionary(pa.int32(), pa.string())


@oddity(ALL, SPELLING, fault=True)
def key_that_cannot_match(draft):
    draft.rows("events", "year")
    draft.rng.choice(draft.rows("population", "year"))["year"] = draft.one_of("02020", "2019-20")


@oddity(ALL, SPELLING, fault=True)
def no_key_in_common(draft):
    draft.rows("population", "region")
    draft.recode("region", lambda region: region and region.upper(), ["population"])


@oddity(ALL, SPELLING)
@oddity(AGED, SPELLING)
def keys_with_awkward_names(draft):
    need(draft.keys + draft.adjust)
    names = ["AÑO", "จังหวัด", "Health Board", "it's", 'a "b"', "order", "value", "label", "kind"]
    keys = [key for key in dict.fromkeys(draft.keys + draft.adjust) if key != "sex"]
    for key, name in zip(keys, draft.rng.sample(names, 3), strict=False):
        draft.rename(key, name)


@oddity(ALL, SPELLING)
@oddity(AGED, SPELLING)
def names_in_another_case(draft):
    if "year" in draft.keys:
        draft.rename("year", "año")
    name = draft.one_of(*draft.tables)
    for column in list(draft.tables[name][0]):
        draft.rename(column, draft.one_of(column.upper(), column.title()), [name])


@oddity(ALL, SPELLING)
def thai_values(draft):
    need("region" in draft.keys)
    thai = dict(zip(VALUES["region"], ["เหนือ", "ใต้", "O'Higgins, Ñuble"], strict=True))
    draft.recode("region", lambda region: thai.get(region, region))


@oddity(ALL, SPELLING)
def key_named_twice(draft):
    need(draft.options.get("by"))
    draft.options["by"] = [*draft.options["by"], draft.options["by"][0].upper()]


@oddity(ALL, SPELLING, fault=True)
def key_named_like_a_result_column(draft):
    need("urban" in draft.keys)
    draft.rename("urban", draft.one_of("estimate", "Method"))


@oddity(ALL, SPELLING, fault=True)
def misspelt_key(draft):
    draft.options["by"] = [*draft.options.get("by", []), "regoin"]
