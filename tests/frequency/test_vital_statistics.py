"""The answers are worked by hand from synthetic counts."""

import pytest
from pytest import approx
from scipy.stats import beta, chi2

import episql
from tests.helpers import keyed, limits, table

DEATHS = [  # years, days, cause, deaths
    *[(0, 0, "P07", 4), (0, 6, "P22", 2), (0, 7, "P36", 1), (0, 27, "Q24", 2)],
    *[(0, 28, "J18", 3), (0, 364, "A09", 2), (1, None, "W65", 3), (4, None, "V03", 1)],
    *[(5, None, "V03", 2), (25, 3, "O72.1", 1), (30, None, "a34", 1), (31, None, "O99.4", 1)],
    *[(32, None, "O96", 1), (33, None, "O97.0", 1), (80, None, "I64", 775), (90, None, "O15", 0)],
]
FETAL = [(22, 3), (27.9, 1), (28, 2), (40, 4)]
BIRTHS = table("births", (2000,))
PEOPLE = table("age, population", ("<1", 1900), ("1-4", 8100), ("5+", 90000), ("Total", 100000))


def estimates(result):
    return {measure: row["estimate"] for measure, row in keyed(result, "measure").items()}


def test_every_statistic_from_counts_and_from_records():
    options = {"age_days": "days", "gestation": "weeks"}
    deaths, fetal = table("age, days, cause, deaths", *DEATHS), table("weeks, stillbirths", *FETAL)
    result = episql.vital_statistics(deaths, BIRTHS, PEOPLE, fetal, **options)
    m0, m1 = 14 / 1900, 4 / 8100
    by_five = 1 - (1 - m0 / (1 + 0.9 * m0)) * (1 - 4 * m1 / (1 + 2 * m1))
    assert estimates(result) == approx(
        {
            "crude_birth_rate": 20,
            "crude_death_rate": 8,
            "infant_mortality": 7,
            "neonatal_mortality": 4.5,
            "post_neonatal_mortality": 2.5,
            "fetal_mortality": 1000 * 10 / 2010,
            "perinatal_mortality": 1000 * (6 + 6) / 2006,
            "maternal_mortality_ratio": 150,
            "under_five_mortality": 1000 * by_five,
            "under_five_death_rate": 1.8,
        }
    )
    assert result["note"].null_count == 10
    rows = keyed(result, "measure")
    assert rows["maternal_mortality_ratio"]["per"] == 100000
    assert limits(rows["infant_mortality"])[1:] == approx(chi2.ppf([0.025, 0.975], [28, 30]) / 4)
    young, others = rows["under_five_mortality"], 18 / by_five - 18
    assert young["se"] == approx(1000 * (by_five**2 * (1 - by_five) / 18) ** 0.5)
    assert limits(young)[1:] == approx(
        1000 * beta.ppf([0.025, 0.975], [18, 19], [others + 1, others])
    )
    assert result == episql.vital_statistics(
        table("age, days, cause", *[row[:3] for row in DEATHS for _ in range(row[3])]),
        table("sex", *[("f",), ("m",)] * 1000),
        PEOPLE,
        table("weeks", *[row[:1] for row in FETAL for _ in range(row[1])]),
        **options,
    )


def test_only_what_the_inputs_allow():
    people = table("population", (100000,))
    assert estimates(episql.vital_statistics(None, BIRTHS, people)) == {"crude_birth_rate": 20}
    deaths = table("age, deaths", (0, 10), (70, 490))
    assert estimates(episql.vital_statistics(deaths, BIRTHS, people)) == approx(
        {"crude_birth_rate": 20, "crude_death_rate": 5, "infant_mortality": 5}
    )


def test_ages_with_units_and_a_maternal_flag():
    deaths = table(
        "age, unit, pregnant",
        *[(30, "hours", "n"), (3, "weeks", "n"), (2, "months", "n"), (13, "months", "n")],
        *[(0, "years", "n"), (28, "years", "y"), (None, None, None)],
    )
    result = episql.vital_statistics(deaths, BIRTHS, age_unit="unit", maternal="pregnant")
    assert result["events"].to_pylist() == [4, 2, 1, 1]
    assert result["note"].to_pylist() == [
        "1 of unknown age left out",
        *["1 with no usable age left out; 1 of unknown age left out"] * 2,
        "1 with no usable maternal flag left out",
    ]


@pytest.mark.parametrize("ages", [("0-4", "5-9", "10-14", "15+"), (0, 5, 10, 15)])
def test_what_cannot_be_told_is_not_zero(ages):
    deaths = table("age, cause, deaths", *[(age, "fever", 20) for age in ages])
    people = table("age, population", ("0-4", 10000), ("5+", 90000))
    rows = keyed(episql.vital_statistics(deaths, BIRTHS, people), "measure")
    for measure in ("infant_mortality", "maternal_mortality_ratio"):
        assert limits(rows[measure]) == (None, None, None)
        assert rows[measure]["note"].startswith("too few deaths can be placed")
    assert rows["under_five_mortality"]["estimate"] == approx(1000 * 0.01 / (1 + 4.5 * 0.002))
    assert rows["under_five_mortality"]["note"] == "ages 0-4 taken as one band"


def test_doubtful_ages_are_noted():
    deaths = table(
        "g, age, days, deaths",
        (1, 0, None, 2),
        (1, 15, None, 5),
        (1, 45, None, 9),
        (2, 0, 999, 1),
        (2, 0, 40, 3),
        (2, None, None, None),
    )
    rows = keyed(episql.vital_statistics(deaths, BIRTHS, by="g", age_days="days"), "g", "measure")
    assert "ages are read as single years" in rows[1, "infant_mortality"]["note"]
    row = rows[2, "post_neonatal_mortality"]
    assert row["estimate"] == 1.5
    assert row["note"].startswith("1 with no usable age left out; some of unknown age left out")


def test_groups_are_matched_across_all_four_tables():
    deaths = table("year, age, days, n", (2019, 0, 1, 2), (2021, 0, 1, 1), (2022, 0, 1, None))
    births = table("year, live", ("2019", 100), ("2020", 200), ("2022", 300))
    people = table(
        "year, age, population",
        *[(year, age, 500) for year in (2019, 2020, 2023) for age in ("0-14", "15+")],
    )
    fetal = table("year, dead", (2020.0, 50))
    result = episql.vital_statistics(
        *(deaths, births, people, fetal),
        count="n",
        birth_count="live",
        fetal_count="dead",
        by="year",
        age_days="days",
    )
    rows = {
        k: (row["estimate"], row["note"]) for k, row in keyed(result, "year", "measure").items()
    }
    assert [rows[year, "infant_mortality"] for year in range(2019, 2024)] == [
        (20, None),
        (0, None),
        (None, "no live births"),
        (None, "a count is missing or suppressed"),
        (None, "deaths covers only 2019-2022: for a rate of 0 in other years give match := []"),
    ]
    assert rows[2020, "perinatal_mortality"] == (
        200,
        "no gestation given: every fetal death counts",
    )
    assert rows[2019, "fetal_mortality"] == (
        0,
        "fetal_deaths covers only 2020: filter both to the years that they share",
    )
    assert rows[2021, "crude_death_rate"] == (None, "events with no population")
    assert rows[2019, "under_five_mortality"] == (None, "population has no bands for ages 0-4")


def test_births_serve_every_group_of_a_column_they_lack_but_only_as_a_denominator():
    deaths = table("sex, age, deaths", ("f", 0, 4), ("m", 0, 6))
    people = table("sex, population", ("f", 500), ("m", 600))
    rows = keyed(episql.vital_statistics(deaths, BIRTHS, people, by="sex"), "sex", "measure")
    for measure, estimate in [("infant_mortality", 2), ("crude_birth_rate", None)]:
        row = rows["f", measure]
        assert (row["estimate"], row["note"]) == (estimate, "births has no column 'sex'")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"births": None}, "Give deaths with births or population"),
        ({"age": "years"}, "age names the column 'years'"),
        ({"age": None, "cause": None}, "allow no statistic"),
        ({"birth_count": "n"}, "birth_count names the column 'n'"),
        ({"births": table("area, births", ("B", 5)), "by": "area"}, "no key in common"),
        ({"deaths": table("age", ("young",))}, "deaths holds 'young'"),
        ({"deaths": table("age, deaths", ("<1", 1), ("0-4", 2))}, "overlap"),
        ({"deaths": table("cause, deaths", ("O72", 1), ("All causes", 9))}, "counted twice"),
    ],
)
@pytest.mark.sweep
def test_bad_input(options, message):
    given = {"deaths": table("area, age", ("A", 0)), "births": BIRTHS} | options
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.vital_statistics(**given)


def test_a_population_in_the_place_of_births_is_refused():
    with pytest.raises(episql.EpiSQLError, match="The second table is births"):
        episql.vital_statistics(table("age", (0,)), table("age, population", (0, 1000)))


def test_more_deaths_than_births_give_no_rate():
    result = episql.vital_statistics(table("age, deaths", (0, 10)), table("n", (500,), (500,)))
    (row,) = result.to_pylist()
    assert row["estimate"] is None
    assert "more deaths than births" in row["note"]
    assert "each row is one birth" in row["note"]


def test_a_code_of_99_does_not_turn_bands_into_single_years():
    deaths = table("age, deaths", *[(age, 20) for age in [*range(0, 90, 5), 99]])
    result = episql.vital_statistics(deaths, table("births", (1000,)))
    assert result["estimate"].to_pylist() == [None]
