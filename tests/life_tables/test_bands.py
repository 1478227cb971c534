"""Notes on bands that are too coarse for a life table."""

import numpy as np
import pytest
from pytest import approx

import episql
from benchmarks.coverage.life_tables import expectancies, population
from tests.helpers import keyed, table

YOUNG = "starts too young"
WIDE = "bands over 10 years wide"
FIVE_YEARS = [0, 1, *range(5, 90, 5)]


def counts(growth=0.015):
    """A million people by single years, and their true life expectancy."""
    ages = np.arange(106)
    shares, rates = population(growth, ages)
    rows = zip(ages.tolist(), 1e6 * shares * rates, 1e6 * shares, strict=True)
    return table("age, deaths, population", *rows), expectancies(ages, rates)[0]


@pytest.mark.parametrize(
    ("breaks", "note"),
    [
        (FIVE_YEARS[:15], "the open band, 65+, starts too young"),
        (FIVE_YEARS[:17], "the open band, 75+, starts too young"),
        ([0, 65, 85], WIDE),
        ([0, 1, 5, 15, 45, 65, 85], WIDE),
    ],
)
@pytest.mark.sweep
def test_coarse_bands_are_noted(breaks, note):
    data, truth = counts()
    born = episql.life_table(data, breaks=breaks).to_pylist()[0]
    assert abs(born["estimate"] - truth) > 0.4
    assert note in born["note"]


@pytest.mark.parametrize("breaks", [FIVE_YEARS, [*FIVE_YEARS, 90], [0, 1, *range(5, 90, 10)]])
@pytest.mark.sweep
def test_usual_bands_are_not(breaks):
    data, truth = counts()
    result = episql.life_table(data, breaks=breaks)
    assert result["estimate"][0].as_py() == approx(truth, abs=0.3)
    assert set(result["note"].to_pylist()) == {None}


def test_an_early_open_band_that_few_reach_is_no_doubt():
    rows = [(age, 250, 10000) for age in range(0, 75, 5)]
    result = episql.life_table(table("age, deaths, population", *rows, (75, 1500, 10000)))
    assert set(result["note"].to_pylist()) == {None}


def test_the_rates_of_a_published_table_are_known_by_their_ax():
    rates = table(
        "case, age, m, a",
        *[("observed", "45-64", 0.02, None), ("observed", "65+", 0.05, None)],
        *[("published", "45-64", 0.02, 12), ("published", "65+", 0.05, 20)],
    )
    rows = keyed(episql.life_table(rates, by="case", rate="m", ax="a"), "case", "age_from")
    assert YOUNG in rows["observed", 45]["note"]
    assert WIDE in rows["observed", 45]["note"]
    assert rows["published", 45]["note"] is None


def test_danish_women_in_2012():
    # Statistics Denmark's figures from age 60, summed from M.dk in R's package Epi. By single
    # years, life expectancy at 60 is 24.3.
    data = table(
        "age, deaths, population",
        *[(60, 1263, 174814), (65, 2016, 175856), (70, 2305, 123896), (75, 3119, 93480)],
        *[(80, 4300, 69189), (85, 11097, 78105)],
    )
    usual = episql.life_table(data).to_pylist()[0]
    early = episql.life_table(data, breaks=[60, 65]).to_pylist()
    assert (usual["estimate"], usual["note"]) == (approx(24.3, abs=0.15), None)
    assert early[0]["estimate"] > usual["estimate"] + 3
    assert all(YOUNG in row["note"] and "up to 85+" in row["note"] for row in early)
