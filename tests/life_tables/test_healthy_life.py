import math

import pytest
from pytest import approx

import episql
from tests.helpers import keyed, table
from tests.life_tables import textbook
from tests.life_tables.textbook import AGES

REGISTRY = textbook.Registry(5, seed=1971)
SURVEY = {"0-14": 0.03, "15-44": 0.1, "45-64": 0.25, "65+": 0.5}
STARTS = (0, 15, 45, 65)
COLUMNS = "area, age, prevalence, sample_size"


def healthy(health, **options):
    return episql.healthy_life_expectancy(
        REGISTRY.deaths, REGISTRY.population, health=health, **options
    )


def sullivan(rates, shares, place):
    bands = textbook.life_table(rates)
    ill = [shares[sum(age >= start for start in STARTS) - 1] for age in AGES]
    years = [band.lived * (1 - share) for band, share in zip(bands, ill, strict=True)]
    return sum(years[place:]) / bands[place].lx


@pytest.fixture(scope="module")
def rows():
    survey = [(sex, age, 100 * share, 400) for sex in "fm" for age, share in SURVEY.items()]
    health = table("sex, band, percent, n", *survey)
    options = {"prevalence": "percent", "prevalence_per": 100, "sample_size": "n"}
    result = healthy(health, by=["area", "sex"], health_age="band", **options)
    return keyed(result, "area", "sex", "age_from")


def test_each_band_takes_the_prevalence_of_the_one_that_holds_it(rows):
    for group in REGISTRY.groups:
        for place, age in enumerate(AGES):
            years = sullivan(REGISTRY.rates(group), [*SURVEY.values()], place)
            assert rows[*group, age]["estimate"] == approx(years, rel=1e-12)


@pytest.mark.parametrize("place", [0, 6, 14, 18])
def test_the_error_counts_each_band_of_the_survey_once(rows, place):
    rates, shares = REGISTRY.rates((0, "f")), [*SURVEY.values()]
    of_shares = textbook.slopes(lambda moved: sullivan(rates, moved, place), shares)
    variance = sum(s**2 * p * (1 - p) / 400 for s, p in zip(of_shares, shares, strict=True))
    of_rates = textbook.slopes(lambda moved: sullivan(moved, shares, place), rates)
    bands = zip(of_rates, textbook.life_table(rates), REGISTRY.people[0, "f"], strict=True)
    for slope, band, people in bands:
        # Chiang's deaths are binomial.
        binomial = (1 - band.q) * (1 + (band.width - band.a) * band.m) ** 2 if band.width else 1
        variance += slope**2 * band.m / people * binomial
    assert rows[0, "f", AGES[place]]["se"] == approx(math.sqrt(variance), rel=1e-5)


def test_with_nobody_in_ill_health_it_is_life_expectancy():
    result = healthy(table(COLUMNS, *[(area, "0+", 0, 50) for area in range(5)]), by="area")
    life = episql.life_table(REGISTRY.deaths, REGISTRY.population, by="area")
    for column in ("estimate", "se", "ci_lower"):
        assert result[column].to_pylist() == approx(life[column].to_pylist(), rel=1e-12)
    assert result["life_expectancy"].to_pylist() == approx(life["estimate"].to_pylist())


def test_surveys_with_faults():
    health = table(
        COLUMNS,
        *[(0, age, share, 400) for age, share in list(SURVEY.items())[1:]],
        *[(1, age, 1 - share, 400) for age, share in SURVEY.items()],
        *[(2, age, share, None if age == "45-64" else 400) for age, share in SURVEY.items()],
        *[(3, age, share, 400) for age, share in SURVEY.items()],
    )
    rows = keyed(healthy(health, by="area"), "area", "age_from")
    assert rows[0, 0]["estimate"] is None and "all of ages 0-14" in rows[0, 0]["note"]
    assert rows[0, 15]["ci_lower"] > 0 and rows[0, 15]["note"] is None
    assert "like that of good health" in rows[1, 0]["note"]
    assert rows[2, 0]["estimate"] > 0 and rows[2, 0]["se"] is None
    assert "sample size is missing" in rows[2, 0]["note"] and rows[2, 65]["note"] is None
    assert {rows[3, age]["note"] for age in AGES} == {None}
    assert rows[4, 0]["estimate"] is None and "no rows for this group" in rows[4, 0]["note"]


@pytest.mark.parametrize(
    "survey, message",
    [
        ([(0, "0+", 12, 50)], "give prevalence_per := 100"),
        ([(0, "0+", 0.1, 50), (1, "0+", 0.1, 50)], "several rows for ages 0\\+"),
        ([(0, "0-17", 0.1, 50), (0, "18+", 0.2, 50)], "starts at 18, inside the band 15-19"),
    ],
)
@pytest.mark.sweep
def test_surveys_that_cannot_be_used(survey, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        healthy(table(COLUMNS, *survey))


def test_a_survey_of_one_sex_stands_only_for_that_sex():
    health = table("sex, age, prevalence", *[("m", *band) for band in SURVEY.items()])
    assert "health is only of sex 'm'" in healthy(health)["note"][0].as_py()
    assert healthy(health.to_reader(), where="sex = 'm'")["note"][0].as_py() is None


def test_proportions_are_not_taken_for_percentages_unseen():
    health = table("age, prevalence", *SURVEY.items())
    assert "leave out prevalence_per" in healthy(health, prevalence_per=100)["note"][0].as_py()
