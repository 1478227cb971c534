import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import episql
from tests.helpers import keyed, limits, table

COLUMNS = "place, age, deaths, population"
SPLIT = ("crude_difference", "rate_effect", "composition_effect")


def rows(place, ages, deaths, people):
    return [(place, *cell) for cell in zip(ages, deaths, people, strict=True)]


def within(case, *parts):
    return [(case, *row) for part in parts for row in part]


def compare(data, **options):
    options = {"compare": "place", "baseline": "B", "standard": "pooled", **options}
    return episql.compare_rates(data, **options)


AGES = ["30-49", "50-69", "70+"]
PERIODS = table(
    COLUMNS,
    *rows("A", AGES, [60, 396, 406], [500000, 300000, 100000]),
    *rows("B", AGES, [30, 400, 700], [300000, 400000, 200000]),
)


def test_single_against_married_men():
    ages = ["15-24", "25-44", "45-64", "65-74", "75+"]
    men = table(
        COLUMNS,
        *rows("A", ages, [39745, 26372, 37125, 33679, 64386], [17724, 5390, 1210, 364, 199]),
        *rows("B", ages, [7327, 60337, 286535, 275818, 275135], [3427, 23083, 18088, 5500, 2331]),
    )
    result = keyed(compare(men, per=1), "measure")
    assert result["rate_ratio"]["estimate"] == approx(2.102047, abs=5e-7)
    assert result["rate_difference"]["estimate"] == approx(27.678359 - 13.167337, abs=1e-6)


def test_two_populations_on_two_standards():
    ages = ["0-14", "15-25", "25-44", "45-64", "65+"]
    data = table(
        COLUMNS,
        *rows("A", ages, [174, 115, 620, 1435, 5657], [190703, 115928, 289441, 180396, 116404]),
        *rows("B", ages, [116, 63, 498, 1421, 10326], [138986, 83815, 239396, 190427, 223576]),
    )
    us = table("age, weight", *zip(ages, [55961, 36124, 82366, 48345, 32283], strict=True))
    for standard, ratio in (("pooled", 1.055472), (us, 1.057139)):
        result = keyed(compare(data, standard=standard), "measure")
        assert result["rate_ratio"]["estimate"] == approx(ratio, abs=5e-7)


def test_kitagawa_on_two_periods():
    result = compare(PERIODS)
    assert result["measure"].to_pylist() == ["rate_ratio", "rate_difference", *SPLIT]
    assert result["estimate"].to_pylist()[2:] == approx([-29.777778, 22.666667, -52.444444])
    assert set(result["place"].to_pylist()) == {"A"}
    assert result["note"].null_count == 5


@pytest.mark.parametrize("method", ["fay_feuer", "tiwari", "wald"])
@pytest.mark.sweep
def test_every_figure_against_numpy(method):
    deaths = np.array([[3, 0, 11], [5, 2, 4]], float)
    people = np.array([[900, 40, 300], [500, 450, 120]], float)
    data = table(COLUMNS, *(r for i in (0, 1) for r in rows("AB"[i], AGES, deaths[i], people[i])))
    result = keyed(compare(data, method=method, level=0.9, per=1), "measure")

    def figures(d):
        y = (people.sum(0) / people.sum() * d / people).sum(1)
        p, r = people / people.sum(1, keepdims=True), d / people
        crude = (p * r).sum(1)
        effects = [(r[0] - r[1]) @ p.mean(0), (p[0] - p[1]) @ r.mean(0)]
        return np.array([y[0] / y[1], y[0] - y[1], crude[0] - crude[1], *effects])

    # The delta method, with each derivative taken by a complex step.
    slopes = [figures(deaths + 1e-20j * unit.reshape(2, 3)).imag / 1e-20 for unit in np.eye(6)]
    se = np.sqrt(deaths.ravel() @ np.square(slopes))
    estimate, z = figures(deaths), stats.norm.ppf(0.95)
    lower, upper = estimate - z * se, estimate + z * se
    lower[0], upper[0] = estimate[0] * np.exp(np.array([-z, z]) * se[0] / estimate[0])
    if method != "wald":
        w = people.sum(0) / people.sum() / people
        y, v = (w * deaths).sum(1), (w * w * deaths).sum(1)
        pick = np.max if method == "fay_feuer" else np.mean
        y_star, v_star = y + pick(w, axis=1), v + pick(w * w, axis=1)
        df, df_star = 2 * y**2 / v, 2 * y_star**2 / v_star
        lower[0] = y[0] / y_star[1] * stats.f.ppf(0.05, df[0], df_star[1])
        upper[0] = y_star[0] / y[1] * stats.f.ppf(0.95, df_star[0], df[1])
        # A stratum has only 40 people, so the difference of the rates has MOVER limits.
        below = y - stats.gamma.ppf(0.05, df / 2, scale=v / y)
        above = stats.gamma.ppf(0.95, df_star / 2, scale=v_star / y_star) - y
        lower[1] = estimate[1] - np.hypot(below[0], above[1])
        upper[1] = estimate[1] + np.hypot(above[0], below[1])
    found = [(*limits(row), row["se"]) for row in result.values()]
    np.testing.assert_allclose(found, np.transpose([estimate, lower, upper, se]), rtol=1e-9)


def test_one_stratum_gives_the_exact_conditional_limits():
    counts = [(a, b) for a in (0, 1, 2, 7, 30, 4000) for b in (0, 1, 3, 25, 900) if a + b]
    data = table(
        "pair, place, deaths, population",
        *((i, "A", a, 1300) for i, (a, _) in enumerate(counts)),
        *((i, "B", b, 2900) for i, (_, b) in enumerate(counts)),
    )
    result = keyed(compare(data, by="pair", age=None), "pair", "measure")
    for i, (a, b) in enumerate(counts):
        lower = stats.beta.ppf(0.025, a, b + 1) if a else 0
        upper = stats.beta.ppf(0.975, a + 1, b) if b else 1
        exact = [
            p / (1 - p) * 2900 / 1300 if p < 1 else math.inf for p in (a / (a + b), lower, upper)
        ]
        assert limits(result[i, "rate_ratio"]) == approx(exact, rel=1e-9)


def test_the_effects_add_up_on_random_tables_with_empty_strata_and_unknown_ages():
    random = np.random.default_rng(6)
    cells, crude = [], {}
    for case in range(100):
        for place in "ABC":
            people = random.integers(50, 5000, 5) * (random.random(5) > [0, 0.2, 0.2, 0.2, 0.7])
            people[-1] //= 20  # Most ages are known.
            deaths = random.poisson(people * 0.01 + [5, 0, 0, 0, 1]) + np.array([1, 0, 0, 0, 0])
            cells += within(case, rows(place, ["0", "20", "40", "60", "unknown"], deaths, people))
            crude[case, place] = 1e5 * deaths.sum() / people.sum()
    result = keyed(
        compare(table("case, " + COLUMNS, *cells), by="case"), "case", "place", "measure"
    )
    assert len(result) == 100 * 2 * 5
    for case, place in {key[:2] for key in result}:
        whole, *effects = (result[case, place, measure]["estimate"] for measure in SPLIT)
        assert whole == approx(crude[case, place] - crude[case, "B"], abs=1e-8)
        assert sum(effects) == approx(whole, abs=1e-8)


def test_a_fault_of_one_group_spares_the_others():
    def side(place, deaths, people=(100, 100)):
        return rows(place, [0, 50], deaths, people)

    data = table(
        "case, " + COLUMNS,
        *within("fine", side("A", [4, 4]), side("B", [2, 2])),
        *within("no baseline", side("A", [4, 4])),
        *within("only baseline", side("B", [4, 4])),
        *within("no events", side("A", [0, 0]), side("B", [0, 0])),
        *within("suppressed", side("A", [4, 4]), side("B", [2, None])),
        *within("no people", side("A", [4, 4], [100, 0]), side("B", [2, 2])),
        *within("total", side("Total", [4, 4]), side("B", [2, 2])),
    )
    result = keyed(compare(data, by="case"), "case", "measure")
    assert result["fine", "rate_ratio"]["estimate"] == approx(2)
    assert "not independent" in result["total", "rate_ratio"]["note"]
    assert result["no events", "rate_difference"]["estimate"] == 0
    for case, note in {
        "no baseline": "this group has no baseline",
        "only baseline": "this group has only the baseline",
        "no events": "no events on either side",
        "suppressed": "baseline: a count is missing or suppressed",
        "no people": "events with no population",
    }.items():
        assert limits(result[case, "rate_ratio"]) == (None, None, None)
        assert result[case, "rate_ratio"]["note"] == note
        if case != "no events":
            assert limits(result[case, "rate_effect"]) == (None, None, None)


def test_records_against_a_population_table_and_a_yes_no_column():
    deaths = table("Smoker, age", *[(True, 61)] * 3, (True, 20), (False, 70), (False, 75))
    people = table(
        "smoker, age, population",
        *((smoker, age, 100) for smoker in (True, False, None) for age in ("0-49", "50+")),
    )
    options = {"compare": "SMOKER", "standard": "pooled"}
    result = keyed(episql.compare_rates(deaths, people, **options), "Smoker", "measure")
    assert result[True, "rate_ratio"]["estimate"] == approx(2)
    assert result[None, "rate_ratio"]["estimate"] == 0
    assert episql.compare_rates(deaths, people, **options, empty_groups=False).num_rows == 5


def test_levels_that_share_a_denominator_are_noted():
    people = table("age, population", *((age, 1e6) for age in AGES))
    result = episql.compare_rates(PERIODS, people, compare="place", baseline="b")
    assert all("share one denominator" in note for note in result["note"].to_pylist())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": "C"}, "baseline is 'C'.*one of: 'A', 'B'"),
        ({"baseline": None}, "give baseline"),
        ({"compare": None}, "compare is needed"),
        ({"compare": "plaice"}, "compare names the column 'plaice'"),
        ({"by": "place"}, "also in by or adjust"),
        ({"method": "dobson"}, "fay_feuer, tiwari, wald"),
        (
            {"standard": PERIODS.rename_columns({"population": "weight"})},
            "standard differs by 'place'",
        ),
    ],
)
@pytest.mark.sweep
def test_faults_of_the_call(options, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        compare(PERIODS, **options)


def test_a_baseline_of_no_matches_a_column_that_was_read_as_boolean():
    data = table("smokes, age, deaths, population", (True, 0, 6, 100), (False, 0, 2, 100))
    result = episql.compare_rates(data, compare="smokes", baseline="no", standard="pooled")
    assert keyed(result, "measure")["rate_ratio"]["estimate"] == approx(3)
