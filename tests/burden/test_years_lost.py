import math
import random

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.stats import gamma

import episql
from tests.helpers import keyed, limits, one, table

PEOPLE = table("age, population", ("0-14", 1000), ("15-64", 2000), ("65+", 500))
STANDARD = table("age, weight", ("0-14", 3), ("15-64", 6), ("65+", 1))


def fay_feuer(values, heaviest):
    """The sum of one value for each event, with its gamma limits."""
    total, variance = sum(values), sum(value**2 for value in values)

    def quantile(p, mean, variance):
        return gamma.ppf(p, mean**2 / variance, scale=variance / mean) if mean else 0

    upper = quantile(0.975, total + heaviest, variance + heaviest**2)
    return total, quantile(0.025, total, variance), upper


def rates(row, name="rate"):
    prefix = name.split("_")[0]
    return row[name], row[f"{prefix}_lower"], row[f"{prefix}_upper"]


def weighted(age, span):
    """The years of the 1990 method, by numerical integration."""
    return quad(lambda x: 0.1658 * x * math.exp(-0.04 * x - 0.03 * (x - age)), age, age + span)[0]


@pytest.fixture(scope="module")
def before_65():
    deaths = table(
        "cause, age, deaths",
        *[("injury", 10.5, 2), ("injury", 60, 1), ("injury", 65, 4), ("injury", 90, None)],
        *[("old age", 80, 5), ("old age", 20, 0)],
        *[("partly unknown", 60, 1), ("partly unknown", None, 2), ("unknown", None, 2)],
        *[("suppressed", 60, None), ("suppressed", 20, 1)],
    )
    return keyed(episql.ypll(deaths, PEOPLE, by="cause", cutoff=65, standard=STANDARD), "cause")


def test_ypll_with_its_rates_and_limits(before_65):
    row = before_65["injury"]
    total = fay_feuer([54.5, 54.5, 5], 65)
    assert (row["cutoff"], row["events"], row["population"], row["note"]) == (65, 3, 3000, None)
    assert limits(row) == approx(total)
    assert row["se"] == approx(math.hypot(54.5, 54.5, 5))
    assert rates(row) == approx([1e5 * value / 3000 for value in total])
    weight = 1e5 / 3 / 1000  # In both bands, as the standard is cut to 3 : 6.
    assert rates(row, "standardized_rate") == approx([weight * value for value in total])


def test_no_early_deaths_give_zero_with_an_upper_limit(before_65):
    assert limits(before_65["old age"]) == approx((0, 0, -65 * math.log(0.025)))


def test_unknown_ages_and_missing_counts_never_become_zero(before_65):
    row = before_65["partly unknown"]
    assert (row["estimate"], row["events"], row["unknown_age"]) == (5, 3, 2)
    assert row["note"] == "events of unknown age left out"
    for cause, note in [
        ("unknown", "no deaths of known age"),
        ("suppressed", "a count is missing or suppressed"),
    ]:
        row = before_65[cause]
        assert (*limits(row), *rates(row), *rates(row, "standardized_rate")) == (None,) * 9
        assert row["note"] == note


def test_bands_lose_from_their_midpoints_and_need_no_population():
    expected = {"0": 87, "1-4": 84.5, "15-24": 67.5, "80-84": 5, "85+": 2.5**2 / 2 / 10}
    rows = keyed(episql.ypll(table("age", *zip(expected)), by="age", cutoff=87.5), "age")
    assert {age: row["estimate"] for age, row in rows.items()} == approx(expected)
    assert rows["85+"]["note"] == "deaths at ages 85+ are spread evenly from 85 to 95"
    assert limits(rows["80-84"]) == approx(fay_feuer([5], 5))
    assert [rows["0"][name] for name in ("rate", "standardized_rate", "note")] == [None] * 3


def test_own_denominators_total_rows_and_a_cutoff_inside_a_band():
    counts = table(
        "age, deaths, population",
        *[("0-59", 1, 900), ("60-79", 8, 100), ("80+", 9, 50), ("Total", 18, 1050)],
    )
    row = one(episql.ypll(counts, cutoff=70, standard="pooled", method="wald", per=1000))
    assert (row["estimate"], row["population"]) == (40 + 8 * 0.5 * 5, 1000)
    assert (row["rate"], row["standardized_rate"]) == approx((60, 60))
    assert row["ci_upper"] == approx(60 + 1.959964 * math.sqrt(40**2 + 8 * 2.5**2))
    assert "shared age band that holds the cutoff" in row["note"]


def test_records_equal_counts_and_yll_is_interpolated():
    rng = random.Random(3)
    counts = [
        (area, round(rng.uniform(0, 104), 2), rng.randint(0, 3)) for area in "ab" for _ in range(60)
    ]
    records = [(area, age) for area, age, n in counts for _ in range(n)]
    sizes = {(area, low): rng.randint(500, 900) for area in "abc" for low in (0, 15, 65)}
    people = table("area, age, population", *[(*key, n) for key, n in sizes.items()])
    from_counts, from_records = (
        keyed(episql.yll(deaths, people, by="area", standard=STANDARD), "area")
        for deaths in (table("area, age, deaths", *counts), table("area, age", *records))
    )
    points = episql.standard_life_expectancy().to_pydict()
    for area in "abc":
        assert from_counts[area] == approx(from_records[area])
        ages = [age for place, age in records if place == area]
        years = np.interp(ages, points["age"], points["expectancy"])
        assert limits(from_counts[area]) == approx(fay_feuer(years, 86.02))
        shares = {0: 0.3, 15: 0.6, 65: 0.1}
        weights = {low: 1e5 * share / sizes[area, low] for low, share in shares.items()}
        each = [
            lost * weights[max(low for low in shares if low <= age)]
            for age, lost in zip(ages, years, strict=True)
        ]
        expected = fay_feuer(each, max(weights.values()) * 86.02)
        assert rates(from_counts[area], "standardized_rate") == approx(expected)
    assert from_counts["a"]["life_table"] == "gbd_2010"


def test_the_1990_method_by_sex():
    sexes = {"M": 80, "ชาย": 80, "1": 80, "Female": 82.5, "زن": 82.5, "2": 82.5, "9": 81.25}
    deaths = table("Gender, age", *[(sex, 0) for sex in sexes])
    result = episql.yll(
        deaths, by="gender", sex="gender", male_value=1, female_value=2, preset="gbd_1990"
    )
    rows = keyed(result, result.column_names[0])
    for sex, expectancy in sexes.items():
        assert rows[sex]["estimate"] == approx(weighted(0, expectancy))
        assert (rows[sex]["note"] is not None) == (sex == "9")
    named = [rows["M"][name] for name in ("life_table", "discount", "age_weighting")]
    assert named == ["gbd_1990", 0.03, 1]


def test_yll_against_the_output_of_life_table():
    given = table(
        "year, sex, age, m",
        *[(2020, 1, age, m) for age, m in [(75, 0.04), (80, 0.08), (85, 0.2)]],
        *[(2020, 2, age, m) for age, m in [(75, 0), (80, 0.08), (85, 0.2)]],
        *[(2021, 1, 75, 0.1), (2021, 1, 80, 0.1), (2021, 1, 85, 0)],
    )
    lives = episql.life_table(given, by=["year", "sex"], rate="m")
    deaths = table(
        "year, case, sex, age",
        ("2020", "man", 1, "75-79"),
        ("2020", "woman", 2, "75-79"),
        ("2020", "open", 2, "85+"),
        ("2020", "too young", 2, "70-74"),
        ("2021", "blank table", 1, "75-79"),
        ("2022", "no table", 1, "75-79"),
    )
    rows = keyed(episql.yll(deaths, by=["year", "case"], life_table=lives), "case")
    expected = {"man": (117.5 / 11 + 7.5) / 2, "woman": 10, "open": 5}
    for case, row in rows.items():
        assert row["estimate"] == approx(expected.get(case))
        assert (row["note"] is None) == (case in expected)
    assert len(rows) == 6


def test_yld_from_incidence():
    cases = table(
        "case, age, cases, disability_weight, years",
        *[("Fox-Rushby", 35, 1, 0.6, 10), ("Fox-Rushby", 35, 0, None, None)],
        *[("no weight", 35, 1, None, 10), ("no duration", 35, 1, 0.6, None)],
    )
    rows = keyed(episql.yld(cases, by="case", duration="years", preset="gbd_1990"), "case")
    assert rows["Fox-Rushby"]["estimate"] == approx(6.954776, abs=5e-7)
    assert [(rows[case]["estimate"], rows[case]["note"]) for case in list(rows)[1:]] == [
        (None, "a duration is missing"),
        (None, "a disability weight is missing"),
    ]


def test_yld_from_prevalence_needs_no_ages():
    cases = table("cases, disability_weight, duration", (40, 0.25, 3))
    row = one(episql.yld(cases, table("population", (2000,))))
    exact = (10, gamma.ppf(0.025, 40) / 4, gamma.ppf(0.975, 41) / 4)
    assert limits(row) == approx(exact)
    assert (row["basis"], row["rate"], row["standardized_rate"]) == ("prevalence", 500, None)
    assert "read as prevalent" in row["note"] and "not standardized" in row["note"]


@pytest.fixture(scope="module")
def burden():
    deaths = table(
        "area, cause, age, deaths",
        *[("a", "stroke", 60, 2), ("a", "drowning", 5, 1), ("b", "stroke", 60, 1)],
        *[("c", "stroke", 60, None), ("c", "drowning", 5, 1)],
    )
    cases = table(
        "area, cause, onset, cases, disability_weight, years",
        *[("a", "stroke", "15-64", 4, 0.5, 3), ("a", "migraine", "0-14", 100, 0.1, 2)],
        ("b", "migraine", "15-64", 10, 0.1, 27.81),
    )
    return episql.daly(
        deaths,
        cases,
        PEOPLE,
        by=["area", "cause"],
        case_age="onset",
        duration="years",
        standard=STANDARD,
    )


def test_daly_keeps_causes_that_only_kill_or_only_disable(burden):
    rows = keyed(burden, "area", "cause")
    expected = {"drowning": (81.25, 0, 1), "stroke": (55.62, 6, 2), "migraine": (0, 20, 3)}
    for cause, (yll, yld, rank) in expected.items():
        row = rows["a", cause]
        assert (row["yll"], row["yld"], row["estimate"]) == approx((yll, yld, yll + yld))
        assert (row["share"], row["rank"], row["note"]) == (
            approx((yll + yld) / 162.87),
            rank,
            "population has no column 'area', so each of its values is set against all the people",
        )
    stroke = rows["a", "stroke"]
    assert (stroke["deaths"], stroke["cases"]) == (2, 4)
    assert limits(stroke) == approx(fay_feuer([27.81] * 2 + [1.5] * 4, 86.02))
    assert stroke["standardized_rate"] == approx(1e5 * 0.6 * 61.62 / 2000)


def test_daly_ties_share_a_rank_and_a_fault_blanks_its_peers_shares(burden):
    rows = keyed(burden, "area", "cause")
    assert (rows["b", "stroke"]["rank"], rows["b", "migraine"]["rank"]) == (1, 1)
    row = rows["c", "drowning"]
    assert (row["estimate"], row["share"], row["rank"]) == (81.25, None, None)
    assert "another cause has no estimate" in row["note"]


def test_attributable_burden(burden, con):
    con.register("burden", burden)
    rows = con.sql(
        """WITH smoking (cause, share, relative_risk) AS (
            VALUES ('stroke', 0.5, 1.5), ('stroke', 0.5, 2.5), ('migraine', 0.2, 2),
                ('drowning', 0.2, 1)
        ),
        exposed AS (
            SELECT smoking.*, area, estimate AS dalys FROM smoking JOIN burden USING (cause)
        )
        SELECT attributable_cases, estimate
        FROM epi_attributable_fraction('exposed', cases := 'dalys', by := 'area', adjust := 'cause')
        WHERE area = 'a'"""
    ).fetchall()
    years = 61.62 / 2 + 20 / 6
    assert rows == [approx((years, years / 162.87))]


DEATH = table("age, sex", (30, 1))


@pytest.mark.parametrize(
    ("measure", "data", "options", "message"),
    [
        (episql.ypll, DEATH, {"cutoff": 0}, "cutoff must be a number above 0"),
        (episql.ypll, table("age", (-0.5,)), {}, "'-0.5', which cannot be read as an age"),
        (episql.ypll, table("age", ("0-4",), ("0-14",)), {}, "overlap"),
        (episql.yll, DEATH, {"discount": 3}, "For 3% a year use 0.03"),
        (episql.yll, DEATH, {"preset": "gbd_1990", "discount": 0.05}, "either preset or those"),
        (episql.yll, DEATH, {"life_table": "gbd_1990"}, "holds '1'.*male_value"),
        (episql.yll, table("age", (30,)), {"life_table": "gbd_1990"}, "differs by sex"),
        (episql.yll, table("age, sex", (30, "m"), (30, "Total")), {}, "counted twice"),
        (episql.yll, DEATH, {"life_table": table("age, ex", (0, 70), (0, 71))}, "several life"),
        (episql.yll, DEATH, {"life_table": DEATH}, "expectancy, ex or estimate"),
        (episql.yld, table("disability_weight", (30,)), {}, "holds '30'. Give weights from 0 to 1"),
    ],
)
@pytest.mark.sweep
def test_bad_input_is_refused(measure, data, options, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        measure(data, **options)


def test_the_built_in_tables_are_listed_with_their_sources():
    tables = keyed(episql.standard_life_tables(), "life_table", "sex")
    assert {key: row["expectancy_at_birth"] for key, row in tables.items()} == {
        ("gbd_1990", "female"): 82.5,
        ("gbd_1990", "male"): 80,
        ("gbd_2010", "both"): 86.02,
        ("who_ghe_2013", "both"): 91.94,
    }
    classes = episql.disability_classes().to_pydict()
    assert classes["weight_to"] == [0.02, 0.12, 0.24, 0.36, 0.5, 0.7, 1]
    assert classes["weight_from"] == [0, *classes["weight_to"][:-1]]
    assert all(classes["source"]) and all(row["source"] for row in tables.values())


def test_labels_with_underscores_are_not_numbers():
    deaths = table("age, deaths", ("00_04", 10), ("05_09", 10), ("10_14", 10))
    assert episql.ypll(deaths)["estimate"].to_pylist() == [10 * (72.5 + 67.5 + 62.5)]


def test_a_row_for_all_causes_is_not_ranked_among_them():
    deaths = table("cause, age, deaths", ("All causes", 50, 4), ("x", 50, 3), ("y", 50, 1))
    cases = table("cause, age, cases, disability_weight", ("x", 50, 0, 0.5))
    result = episql.daly(deaths, cases, by="cause")
    assert result["share"].to_pylist() == approx([1, 0.75, 0.25])
    assert result["rank"].to_pylist() == [None, 1, 2]
