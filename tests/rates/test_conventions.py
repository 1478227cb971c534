"""Keys, missing figures, unknown ages and faults. The answers are worked by hand."""

import pyarrow as pa
import pytest
from scipy import stats

import episql
from episql import EpiSQLError
from tests.helpers import keyed, limits, one, table

WEIGHTS = table("age, weight", (0, 3), (50, 1))
PEOPLE = table(
    "area, age, population",
    *[(area, age, n) for area in ("a", "b", None) for age, n in [(0, 1000), (50, 500)]],
)


def deaths(*rows):
    return table("area, age, deaths", *rows)


def adjusted(events, people=PEOPLE, **options):
    options = {"by": "area", "standard": WEIGHTS, **options}
    return keyed(episql.standardized_rate(events, people, **options), "area")


def test_null_is_a_group_and_empty_groups_get_a_row():
    events = deaths(("a", 10, 2), (None, 10, 2), (None, 60, 8), ("b", 10, 0))
    rows = adjusted(events)
    assert list(rows) == ["a", "b", None]
    assert [row["estimate"] for row in rows.values()] == pytest.approx([150, 0, 550])
    assert list(adjusted(events, empty_groups=False)) == ["a", None]
    for measure in (episql.rate, episql.smr):
        assert measure(events, PEOPLE, by="area", empty_groups=False)["area"].to_pylist() == [
            "a",
            None,
        ]


def test_a_column_that_the_population_lacks_is_spread():
    events = table("area, cause, age", ("a", "x", 10), ("b", "y", 60))
    result = episql.rate(events, PEOPLE, by=["cause", "AREA"])
    assert result.column_names[:2] == ["cause", "area"]
    assert [(r["cause"], r["area"], r["events"], r["population"]) for r in result.to_pylist()] == [
        ("x", "a", 1, 1500), ("x", "b", 0, 1500), ("x", None, 0, 1500),
        ("y", "a", 0, 1500), ("y", "b", 1, 1500), ("y", None, 0, 1500),
    ]  # fmt: skip


@pytest.mark.parametrize(
    "mine, theirs", [(2020, "2020"), ("2020", 2020), ("2020", 2020.0), (2020.0, 2020)]
)
@pytest.mark.sweep
def test_keys_match_across_types(mine, theirs):
    row = one(
        episql.rate(table("year", (mine,)), table("Year, population", (theirs, 10)), by="year")
    )
    assert (row["year"], row["estimate"]) == (mine, 10000)


def test_a_leading_zero_is_not_lost():
    events, people = (
        table("area", ("012345",), ("7",)),
        table("area, population", (12345, 10), (7, 10)),
    )
    row = keyed(episql.rate(events, people, by="area"), "area")["012345"]
    assert (row["events"], row["estimate"]) == (1, None)
    assert row["note"].startswith("events with no population; the 'area' values '12345' and")
    with pytest.raises(EpiSQLError, match="'area' of population holds '012345'"):
        episql.rate(table("area", (12345,)), table("area, population", ("012345", 10)), by="area")


@pytest.mark.parametrize("measure", [episql.rate, episql.standardized_rate, episql.smr])
def test_a_fault_of_one_group_spares_the_others(measure):
    data = table(
        "area, age, deaths, population",
        ("good", 0, "2", 1000), ("good", 50, "8", 500),
        ("hidden", 0, "Suppressed", 1000), ("hidden", 50, "8", 500),
        ("uncounted", 0, "2", None), ("uncounted", 50, "8", 500),
        ("unpeopled", 0, "2", 0), ("unpeopled", 50, "0", 0),
    )  # fmt: skip
    options = {"standard": "pooled"} if measure is episql.standardized_rate else {}
    with pytest.warns(episql.EpiSQLWarning, match="3 of 4 rows") as caught:
        rows = measure(data, by="area", **options).to_pylist()
    assert len(caught) == 1
    assert rows[0]["estimate"] == pytest.approx(1 if measure is episql.smr else 1e6 / 1500)
    assert [limits(row) for row in rows[1:]] == [(None, None, None)] * 3
    assert [row["note"].split(";")[0] for row in rows[1:]] == [
        "a count is missing or suppressed",
        "a denominator is missing or suppressed",
        "events with no population",
    ]


def test_unknown_ages():
    events = deaths(("a", 10, 2), ("a", 60, 8), ("a", None, 4), ("a", 999, 1), ("b", None, 1))
    left_out, spread = adjusted(events), adjusted(events, unknown_age="spread")
    for row in (left_out["a"], spread["a"]):
        assert (row["events"], row["unknown_age"], row["crude_rate"]) == (15, 5, 1000)
    assert (left_out["a"]["estimate"], spread["a"]["estimate"]) == pytest.approx((550, 825))
    assert spread["b"]["estimate"] is None
    working = episql.standardized_strata(
        events, PEOPLE, standard=WEIGHTS, unknown_age="spread", where="area = 'a'"
    )
    assert working["events"].to_pylist() == [2, 8, 5]
    assert working["rate"].to_pylist() == [pytest.approx(300), pytest.approx(2400), None]


def test_unknown_ages_are_spread_over_all_ages_before_any_are_cut():
    events = deaths(("a", 10, 2), ("a", 60, 8), ("a", None, 5))
    assert adjusted(events, unknown_age="spread", age_to=50)["a"]["estimate"] == pytest.approx(300)


def test_a_suppressed_count_of_unknown_age_spares_the_adjusted_rate():
    row = adjusted(deaths(("a", 10, 2), ("a", 60, 8), ("a", None, None)))["a"]
    assert (row["estimate"], row["events"], row["unknown_age"]) == (pytest.approx(550), None, None)


def test_truncated_ages():
    data = table("age, deaths, population", (0, 9, 10), (30, 1, 100), (35, 3, 100), (40, 9, 10))
    row = one(episql.standardized_rate(data, age_from=30, age_to=40, per=100))
    assert (row["events"], row["population"], row["note"]) == (4, 200, "standard cut to ages 30-39")
    assert row["estimate"] == pytest.approx((7.61 + 3 * 7.15) / (7.61 + 7.15))


@pytest.mark.parametrize("zero_row", [[], [("a", 50, 0)]])
@pytest.mark.sweep
def test_a_stratum_with_nobody_adds_nothing(zero_row):
    people = table("area, age, population", ("a", 0, 1000), ("b", 0, 1), ("b", 50, 1), *zero_row)
    row = adjusted(deaths(("a", 10, 2)), people)["a"]
    assert row["estimate"] == pytest.approx(150)
    assert row["note"].startswith(
        "1 stratum has no people and no events, so the rate is too low: 25%"
    )
    working = episql.standardized_strata(deaths(("a", 10, 2)), people, by="area", standard=WEIGHTS)
    assert keyed(working, "area", "age_from")["a", 50]["weight"] == 0.25


def test_repeated_denominators_are_noted():
    data = table("cause, deaths, population", ("x", 1, 500), ("y", 2, 500))
    assert "look repeated" in one(episql.rate(data))["note"]
    assert episql.rate(data, by="cause")["note"].null_count == 2


def test_a_population_with_ages_missing_from_a_band_is_noted():
    people = table(
        "area, age, population", ("a", 0, 1), ("a", 25, 1), ("a", 50, 1), ("b", 0, 1), ("b", 50, 1)
    )
    rows = adjusted(deaths(("a", 1, 1)), people)
    assert (rows["a"]["note"], rows["b"]["note"]) == (
        None,
        "population lacks some of the ages in a band",
    )


def test_bands_out_of_step_with_the_standard_are_noted():
    data = table("age, deaths, population", ("0-5", 1, 9), ("6-10", 1, 9), ("11+", 1, 9))
    assert "ages 0+ merged" in one(episql.standardized_rate(data))["note"]


BY_SEX = table(
    "area, sex, age, deaths, population",
    ("a", 1, 0, 1, 100), ("a", 1, 50, 4, 100), ("a", 2, 0, 1, 200), ("a", 2, 50, 6, 200),
    ("b", 1, 0, 3, 100), ("b", 1, 50, 8, 300), ("b", 2, 0, 2, 100), ("b", 2, 50, 2, 200),
)  # fmt: skip


def test_adjusting_for_sex_as_well():
    standard = table("sex, age, weight", ("1", 0, 1), ("1", 50, 2), ("2", 0, 3), ("2", 50, 4))
    row = adjusted(BY_SEX, None, standard=standard, adjust="sex", per=100)["a"]
    assert row["estimate"] == pytest.approx((1 + 2 * 4 + 3 * 0.5 + 4 * 3) / 10)
    working = episql.standardized_strata(BY_SEX, by="area", standard=standard, adjust="sex")
    assert working["sex"].to_pylist() == [1, 1, 2, 2] * 2
    lacking = adjusted(BY_SEX, None, standard=standard.slice(0, 2), adjust="sex")["a"]
    assert (lacking["estimate"], "no weight" in lacking["note"]) == (None, True)


def test_a_column_in_by_and_adjust_keeps_the_pool_apart():
    options = {"by": ["area", "sex"], "adjust": "sex"}
    assert episql.smr(BY_SEX, **options)["expected"][0].as_py() == pytest.approx(
        100 * 4 / 200 + 100 * 12 / 400
    )
    rates = episql.standardized_rate(BY_SEX, standard="pooled", per=100, **options)
    assert rates["estimate"][0].as_py() == pytest.approx((200 * 1 + 400 * 4) / 600)


def test_pooled_and_given_rates_are_kept_apart_by_cause():
    events = table("area, cause, age, deaths", ("a", "x", 1, 6), ("b", "y", 60, 30))
    pooled = keyed(episql.smr(events, PEOPLE, by=["area", "cause"]), "area", "cause")
    assert (pooled["a", "x"]["expected"], pooled["a", "y"]["expected"]) == pytest.approx((2, 10))
    assert pooled["a", "x"]["p_value"] == pytest.approx(2 * stats.poisson.sf(5, 2))
    assert pooled["a", "x"]["indirect_rate"] == pytest.approx(3 * 6 / 4500 * 1e5)
    reference = table("cause, age, rate", ("x", 0, 0.001), ("x", 50, 0.01))
    given = keyed(
        episql.smr(events, PEOPLE, by=["area", "cause"], reference=reference), "area", "cause"
    )
    assert given["a", "x"]["expected"] == pytest.approx(6)
    assert (given["a", "y"]["estimate"], "no rate" in given["a", "y"]["note"]) == (None, True)


def test_mid_p_limits_solve_their_equation():
    reference = table("age, rate", (0, 0.002))
    row = one(episql.smr(deaths(("a", 1, 7)), PEOPLE, reference=reference, method="mid_p"))
    below = [stats.poisson.cdf(6, 9 * r) + stats.poisson.pmf(7, 9 * r) / 2 for r in limits(row)[1:]]
    assert below == pytest.approx([0.975, 0.025])


EVENTS = deaths(("a", 10, 2))


@pytest.mark.parametrize(
    "measure, events, options, message",
    [
        (
            "standardized_rate",
            EVENTS,
            {"by": ["aera"]},
            "by names the column 'aera'.*area, age, deaths",
        ),
        ("standardized_rate", EVENTS, {"age": "years"}, "names the column 'years'"),
        ("standardized_rate", EVENTS, {"count": "n"}, "count names the column 'n'"),
        ("standardized_rate", EVENTS, {"denominator": "pop"}, "denominator names the column 'pop'"),
        ("standardized_rate", EVENTS, {"method": "gamma"}, "'gamma'.*fay_feuer, tiwari"),
        ("standardized_rate", EVENTS, {"unknown_age": "drop"}, "exclude, spread"),
        ("standardized_rate", EVENTS, {"level": 95}, "level must lie between 0 and 1"),
        ("standardized_rate", EVENTS, {"age_from": 20}, "cut at 20"),
        ("standardized_rate", EVENTS, {"age_from": 50, "age_to": 50}, "leave none"),
        ("standardized_rate", EVENTS, {"standard": "icss_1"}, "standard covers ages 15\\+"),
        ("standardized_rate", EVENTS, {"adjust": "area"}, "weights for age alone"),
        ("standardized_rate", EVENTS, {"standard": PEOPLE}, "standard needs a column named weight"),
        (
            "standardized_rate",
            EVENTS,
            {"standard": table("weight", (1,))},
            "standard has no age column",
        ),
        (
            "standardized_rate",
            EVENTS,
            {"standard": table("age, weight", (0, 1), (50, None))},
            "missing weight",
        ),
        ("standardized_rate", deaths(("z", 1, 1)), {"by": "area"}, "no key in common.*z"),
        ("rate", deaths(("a", 1, -2)), {}, "'deaths' of events holds the negative value '-2'"),
        ("rate", deaths(("a", 1, "two")), {}, "'two', which is not a number"),
        ("rate", table("deaths, cases", (1, 2)), {}, "several columns.*deaths, cases"),
        ("rate", EVENTS, {"per": 0}, "per must be a number above 0"),
        (
            "rate",
            table("method", ("x",)),
            {"by": "method"},
            "'method', which is also a column of the result",
        ),
        ("smr", EVENTS, {"reference": WEIGHTS}, "reference needs a column named rate"),
        (
            "smr",
            EVENTS,
            {"reference": table("age, rate", (0, 0.1), (25, 0.2), (50, 0.3))},
            "several rates",
        ),
        ("smr", table("deaths", (1,)), {}, "age names the column 'age'"),
    ],
)
@pytest.mark.sweep
def test_a_fault_of_the_call_is_an_error(measure, events, options, message):
    with pytest.raises(EpiSQLError, match=message):
        getattr(episql, measure)(events, PEOPLE, **options)


def test_users_names_do_not_meet_ours(con):
    names = ["c", "x", "counts", "n", "shape", "value", "group_key_", "a\"b'; --", "{0}?"]
    columns = {name: ["p", "p"] for name in names} | {"age": [0, 50], "rate": [7, 7]}
    con.register("events", pa.table(columns | {"events": [2, 8]}))
    con.register("counts", pa.table(columns | {"population": [1000, 500]}))
    con.register("rate", WEIGHTS)
    row = one(episql.standardized_rate("events", "counts", by=names, standard="rate", con=con))
    assert (list(row)[: len(names)], row["estimate"]) == (names, pytest.approx(550))
    query = """WITH c AS (FROM events), x AS (FROM counts), age AS (FROM rate)
        SELECT estimate FROM epi_standardized_rate('c', 'x', by := ['rate'], standard := 'age')"""
    assert con.sql(query).fetchall() == [(pytest.approx(550),)]
    assert one(episql.smr("events", "counts", by=names, con=con))["expected"] == pytest.approx(10)


def test_categorical_columns_are_read_as_text():
    people = table("sex, area, population", ("M", "a", 9), ("F", "a", 11), ("T", "a", 20))
    categories = people.to_pandas().astype({"sex": "category", "area": "category"})
    with pytest.raises(EpiSQLError, match="total rows .* 'sex'"):
        episql.rate(EVENTS, categories)
    events = EVENTS.to_pandas().astype({"area": "category"})
    assert episql.rate(events, PEOPLE, by="area")["events"].to_pylist() == [2, 0, 0]


def test_accented_names_match_in_any_case():
    events = table("AÑO, Âge", (2020, 10), (2021, 60))
    people = table("Año, âge, population", *[(y, a, y) for y in (2020, 2021) for a in (0, 50)])
    rows = episql.rate(events, people, by="año", age="ÂGE", empty_groups=False).to_pylist()
    assert [(r["año"], r["age_from"], r["events"], r["population"]) for r in rows] == [
        (2020, 0, 1, 2020), (2020, 50, 0, 2020), (2021, 0, 0, 2021), (2021, 50, 1, 2021),
    ]  # fmt: skip


FIVE_YEARS = [(age, 100) for age in range(0, 100, 5)]


@pytest.mark.parametrize(
    "events, people, note",
    [
        (table("age", (3,)), FIVE_YEARS[:15], "70, is read as 70+"),
        (table("age", *[(age,) for age in range(15, 90, 5)]), FIVE_YEARS, "if that means 85+"),
        (table("age", (0,), (15,), (65,)), FIVE_YEARS, "read as single years"),
        (table("age, n", (3, 7)), FIVE_YEARS, "each row is one event"),
        (table("age, deaths", ("Total", 60), ("3", 10)), FIVE_YEARS, "events hold more than"),
    ],
)
@pytest.mark.sweep
def test_doubtful_tables_are_noted(events, people, note):
    assert note in one(episql.standardized_rate(events, table("age, population", *people)))["note"]


def test_an_smr_notes_absent_strata_and_a_repeated_reference():
    people = table("area, age, population", ("a", 0, 9), ("b", 0, 9), ("b", 50, 9))
    rows = [(age, cause, 1, 100) for age in (0, 50) for cause in "xy"]
    reference = table("age, cause, deaths, population", *rows)
    notes = episql.smr(EVENTS, people, by="area", reference=reference)["note"].to_pylist()
    assert ["no people" in note for note in notes] == [True, False]
    assert "reference's denominators look repeated" in notes[1]


@pytest.mark.parametrize("word", ["کل کشور", "جمع كل", "ทั่วราชอาณาจักร", "น่าน Total"])
@pytest.mark.sweep
def test_national_totals_and_subtotals_are_refused(word):
    counts = table("place, deaths", ("a", 10), ("b", 20), (word, 30))
    with pytest.raises(EpiSQLError, match="total rows beside their parts in the column 'place'"):
        episql.rate(counts, table("population", (1000,)))


def test_a_population_that_lacks_sex_is_remarked_on():
    events = table("sex, area, age", ("f", "a", 10), ("m", "a", 60))
    notes = episql.rate(events, PEOPLE, by="sex")["note"].to_pylist()
    assert all("population has no column 'sex'" in note for note in notes)
    assert "spread_column" in episql.check(events, PEOPLE, by="sex")["code"].to_pylist()
    with pytest.warns(episql.EpiSQLWarning, match="but population lacks its columns"):
        episql.rate(events, PEOPLE, where="sex = 'f'")


def test_a_column_in_both_by_and_adjust_may_be_one_that_the_population_lacks():
    deaths = table("cause, age, deaths", ("a", 10, 1), ("a", 60, 5), ("b", 10, 2), ("b", 60, 9))
    people = table("age, population", (0, 100), (50, 200))
    rates = table(
        "cause, age, rate", ("a", 0, 0.01), ("a", 50, 0.02), ("b", 0, 0.03), ("b", 50, 0.04)
    )
    options = {"by": "cause", "adjust": "cause"}
    ratios = episql.smr(deaths, people, reference=rates, **options)
    assert ratios["estimate"].to_pylist() == pytest.approx([6 / 5, 11 / 11])
    strata = episql.standardized_strata(deaths, people, standard="pooled", **options)
    assert strata["weight"].to_pylist() == pytest.approx([1 / 3, 2 / 3] * 2)
    assert strata["note"].null_count == 4


@pytest.mark.parametrize("name", ["_events", "_population", "_standard", "_ages", "_people"])
@pytest.mark.sweep
def test_a_table_may_be_named_like_a_stage(con, name):
    overlapping = "FROM (VALUES ('0-49', 1), ('40-59', 2)) AS t (age, deaths)"
    crude = f"""
        WITH {name} AS ({overlapping}), people AS (SELECT 1000 AS population)
        SELECT note FROM epi_rate('{name}', 'people')"""
    assert "overlap" in con.sql(crude).fetchall()[0][0]
    standardized = f"""
        WITH {name} AS (FROM (VALUES (0, 1), (50, 3)) AS t (age, weight)),
        counts AS (FROM (VALUES (0, 1, 100), (50, 8, 200)) AS t (age, deaths, population))
        SELECT estimate FROM epi_standardized_rate('counts', standard := '{name}', per := 100)"""
    assert con.sql(standardized).fetchall()[0][0] == pytest.approx(1 / 4 + 4 * 3 / 4)
