"""Tables that do not cover the same people: each gives the right figure, a note or a refusal."""

import pytest

import episql
from episql import EpiSQLError
from tests.helpers import keyed, one, table


@pytest.mark.parametrize("unknown_people", [0, None])
def test_a_reference_spreads_unknown_ages_over_those_that_the_cohort_lacks_too(unknown_people):
    reference = table(
        "age, deaths, population",
        *[("0-14", 10, 10000), ("15-64", 100, 50000), ("65+", 890, 10000)],
        ("unknown", 50, unknown_people),
    )
    workers = table("age, population", ("15-64", 50000))
    row = one(episql.smr(table("deaths", (105,)), workers, reference=reference))
    assert (row["expected"], row["indirect_rate"]) == pytest.approx((100 * 1050 / 1000, 210))


def test_observed_ages_beyond_the_population_are_noted():
    events = table("age, deaths", ("0-64", 100), ("65+", 300))
    people = table("age, population", ("0-64", 9000), ("65-74", 1000))
    rates = table("age, rate", ("0-64", 0.01), ("65-74", 0.03), ("75+", 0.1))
    assert "'65+' reaches beyond" in one(episql.smr(events, people, reference=rates))["note"]


def test_a_row_left_out_of_a_table_with_its_own_denominators_is_noted():
    rows = [(area, *band) for area in "ab" for band in [("<1", 6, 1000), ("5+", 600, 95000)]]
    data = table("area, age, deaths, population", *rows, ("a", "1-4", 0, 4000))
    found = keyed(episql.standardized_rate(data, by="area"), "area")
    assert found["a"]["note"] is None
    assert "lacks some of the ages" in found["b"]["note"]


def test_the_open_band_may_lack_only_its_oldest_ages():
    ages = {"all": ["65-74", "75+"], "young": ["65-74"], "holed": ["75+"]}
    people = [(area, age, 900) for area in ages for age in ["0-64", *ages[area]]]
    events = table("area, age", *[(area, age) for area in ages for age in ("0-64", "65+")])
    result = episql.standardized_rate(events, table("area, age, population", *people), by="area")
    assert {area: row["note"] for area, row in keyed(result, "area").items()} == {
        "all": None,
        "young": None,
        "holed": "population lacks some of the ages in a band",
    }


def test_a_filter_may_not_split_a_band_of_the_population():
    events = table("age, deaths", (2, 10), (16, 10), (19, 10), (40, 50))
    people = table("age, population", (0, 5000), (5, 10200), (15, 4900), (20, 60000))
    with pytest.raises(EpiSQLError, match="events at age 19 .* band from 15"):
        episql.rate(events, people, where="age < 18")
    row = one(episql.rate(events, people, where="age < 20"))
    assert (row["events"], row["population"]) == (30, 20100)
    banded = table("age, deaths", (0, 10), (15, 20), (20, 50))
    assert one(episql.rate(banded, people, where="age <= 15"))["events"] == 30


def test_a_filter_on_ages_that_misses_the_population_warns():
    people = table("age_group, population", ("0-14", 100), ("15+", 900))
    with pytest.warns(episql.EpiSQLWarning, match="but population lacks its columns"):
        episql.rate(table("age", (3,)), people, where="age < 15")


def test_denominators_added_up_over_causes_are_noted():
    rows = [(cause, *band) for cause in "ab" for band in [("0-64", 5, 9000), ("65+", 50, 1000)]]
    assert (
        "look repeated" in one(episql.rate(table("cause, age, deaths, population", *rows)))["note"]
    )


def test_people_with_no_age_are_noted_and_are_not_under_a_cutoff():
    events = table("age, deaths", ("0-64", 115), ("65+", 890))
    people = table("age, population", ("0-64", 60000), ("65+", 10000), (None, 70000))
    assert "population has no age" in one(episql.standardized_rate(events, people))["note"]
    assert one(episql.ypll(events, people, cutoff=65))["population"] == 60000


def test_many_events_with_none_of_known_age_give_no_rate():
    events = table("area, age, deaths", ("a", "0-64", 50), ("b", "Total", 450), ("c", None, 1))
    people = [(area, age, 9000) for area in "abc" for age in ("0-64", "65+")]
    result = episql.standardized_rate(events, table("area, age, population", *people), by="area")
    found = keyed(result, "area")
    assert found["b"]["estimate"] is None
    assert found["b"]["note"].startswith("no events of known age")
    assert found["c"]["estimate"] == 0


@pytest.mark.parametrize(
    "measure, options",
    [
        (episql.rate, {}),
        (episql.proportion, {"denominator": "population"}),
        (episql.ypll, {"denominator": "population"}),
        (episql.two_by_two, {"denominator": "population", "exposure": "exposed"}),
    ],
)
@pytest.mark.parametrize("n_equal, n_noted", [(1, 0), (3, 3)])
@pytest.mark.sweep
def test_equal_denominators_are_a_doubt_only_where_they_are_usual(
    measure, options, n_equal, n_noted
):
    rows = [
        (area, sex, exposed, 40, 5, 900 + (area >= n_equal and sex == "m"))
        for area in range(4)
        for sex in "fm"
        for exposed in (0, 1)
    ]
    data = table("area, sex, exposed, age, deaths, population", *rows)
    found = measure(data, by="area", count="deaths", **options).to_pylist()
    assert len({row["area"] for row in found if "repeated" in (row["note"] or "")}) == n_noted
