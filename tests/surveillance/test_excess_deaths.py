"""The models of expected deaths, against statsmodels and sums by hand."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import episql
from tests.helpers import keyed, one, table
from tests.surveillance.series import BASELINE, glm, monthly, notes, weekly, without


def excess(data, **options):
    return episql.excess_deaths(data, **{"baseline_years": BASELINE} | options)


def figures(row):
    return pytest.approx((row["expected"], row["se"]), rel=1e-9)


def test_whole_years_by_hand():
    # The line through 10, 14, 12 and 16 has the slope 1.6 and residuals -0.6, 1.8, -1.8 and 0.6.
    years = table("year, deaths", *zip(range(2016, 2021), [10, 14, 12, 16, 25], strict=True))
    call = {"baseline_years": (2016, 2019), "season": None}
    row = one(excess(years, **call, method="linear"))
    se = np.sqrt(7.2 / 2 * (1 + 1 / 4 + 2.5**2 / 5))
    assert (row["year"], row["season"], row["observed"], row["note"]) == (2020, None, 25, None)
    assert [row[name] for name in ("expected", "p_score", "estimate", "se", "ci_upper")] == (
        pytest.approx([17, 800 / 17, 8, se, 8 + stats.t.ppf(0.975, 2) * se])
    )
    assert (13, np.sqrt(20 / 3 * (1 + 1 / 4))) == figures(one(excess(years, **call, method="mean")))


def test_weeks_years_and_their_total_heed_the_covariance():
    counts = weekly(last=2021)
    weeks = keyed(excess(counts), "year", "season")
    years = keyed(excess(counts, total="year"), "year")
    everything = one(excess(counts, total="all"))
    is_53 = (counts.year == 2020) & (counts.week == 53)
    assert glm(counts, summed=is_53) == figures(weeks[2020, 53])
    assert glm(counts, summed=counts.year == 2021) == figures(years[2021])
    assert glm(counts) == figures(everything)
    assert [row["periods"] for row in (*years.values(), everything)] == [53, 52, 105]
    assert everything["p_score"] == pytest.approx(
        100 * (counts[counts.year > 2019].deaths.sum() / everything["expected"] - 1)
    )
    assert {row["note"] for row in (*weeks.values(), *years.values(), everything)} == {None}


def test_a_straight_line_leaves_week_53_and_a_missing_week_out_of_its_fit():
    counts = without(weekly(last=2021), year=2016, week=7)
    design = np.column_stack([pd.get_dummies(counts.week.clip(upper=52)) * 1.0, counts.year - 2017])
    past, later = ((counts.year < 2020) & (counts.week < 53)).values, (counts.year >= 2020).values
    fit, summed = sm.OLS(counts.deaths.values[past], design[past]).fit(), design[later].sum(0)
    se = np.sqrt(summed @ fit.cov_params() @ summed + fit.scale * later.sum())
    row = one(excess(counts, method="linear", total="all", absent="missing"))
    assert ((summed @ fit.params, se), row["note"]) == (figures(row), None)
    assert row["ci_lower"] == pytest.approx(row["estimate"] - stats.t.ppf(0.975, fit.df_resid) * se)


def test_the_trend_can_be_held_and_a_sum_can_start_at_a_season():
    counts = monthly(years=range(2015, 2023))
    time = counts.month + 12 * counts.year.clip(upper=2021) - 24000
    options = {"trend_until": 2021, "year_from": 2020, "season_from": 3}
    row = one(excess(counts, season="month", total="all", **options))
    assert glm(counts, "month", summed=counts.index >= 62, time=time.values) == figures(row)


def test_a_steep_trend_is_found():
    counts = monthly()
    counts["deaths"] = np.random.default_rng(1).poisson(0.5 * np.exp(counts.index / 5))
    assert glm(counts, "month") == figures(one(excess(counts, season="month", total="all")))


def people(**growth):
    rows = [
        (y, s, 1e5 * (1 + g) ** ((y - 2015) ** 1.5 / 2))
        for s, g in growth.items()
        for y in range(2015, 2021)
    ]
    return pd.DataFrame(rows, columns=["year", "sex", "population"])


def sexes():
    return pd.concat([monthly(300, 1).assign(sex="f"), monthly(900, 2).assign(sex="m")])


def test_strata_are_fitted_apart_on_their_own_people_and_added_up():
    population = people(f=0.03, m=-0.02)
    joined = sexes().merge(population)
    parts = [glm(rows.reset_index(), "month") for _, rows in joined.groupby("sex")]
    answer = sum(part[0] for part in parts), np.hypot(*(part[1] for part in parts))
    call = {"season": "month", "adjust": "sex", "total": "all"}
    buddhist = population.assign(year=population.year + 543).rename(columns={"year": "ปี"})
    for row in map(
        one,
        (
            excess(sexes(), population=population, **call),
            excess(sexes(), population=buddhist, **call),
            excess(joined, denominator="population", **call),
        ),
    ):
        assert (answer, row["note"]) == (figures(row), None)


def test_a_straight_line_with_people_is_that_of_the_rate():
    years = table("year, deaths", (2017, 10), (2018, 40), (2019, 120), (2020, 330))
    population = table("year, n", (2017, 100), (2018, 200), (2019, 400), (2020, 800))
    call = {"baseline_years": (2017, 2019), "season": None, "method": "linear"}
    row = one(excess(years, population=population, denominator="n", **call))
    assert row["expected"] == pytest.approx(0.4 * 800)
    assert "the population changes by 100.0% in 2018" in row["note"]


def test_ages_go_to_the_bands_of_the_population_and_unknown_ones_are_kept():
    ages = {20: monthly(100, 1), 30: monthly(150, 2), 70: monthly(900, 3), None: monthly(8, 4)}
    deaths = pd.concat(rows.assign(age=age) for age, rows in ages.items())
    population = people(**{"0-64": -0.01, "65+": 0.04}).rename(columns={"sex": "age"})
    young = ages[20].assign(deaths=ages[20].deaths + ages[30].deaths)
    parts = [
        glm(young.assign(age="0-64").merge(population), "month"),
        glm(ages[70].assign(age="65+").merge(population), "month"),
        glm(ages[None], "month"),
    ]
    call = {"season": "month", "total": "all", "population": population}
    row = one(excess(deaths.astype({"age": "Int64"}), age="age", **call))
    assert (sum(p[0] for p in parts), np.linalg.norm([p[1] for p in parts])) == figures(row)
    assert (row["observed"], row["note"]) == (deaths[deaths.year == 2020].deaths.sum(), None)


@pytest.mark.parametrize(
    "population, has_estimate, said",
    [
        (people(f=0.01, m=0.01).query("year < 2020"), False, "no population for 2020"),
        (people(f=0.01, m=0.01).query("year > 2015"), True, "in the baseline, no population for"),
        (people(f=0.01, male=0.01), True, "have no population, and were fitted on their counts"),
        (people(female=0.01, male=0.01), False, "no population for"),
    ],
)
@pytest.mark.sweep
def test_a_population_that_does_not_cover_the_deaths_gets_a_note(population, has_estimate, said):
    row = one(excess(sexes(), population=population, season="month", adjust="sex", total="all"))
    assert (row["estimate"] is not None, said in row["note"]) == (has_estimate, True)


def test_a_stratum_with_no_deaths_in_the_baseline_expects_none():
    old, new = monthly(), monthly().assign(deaths=lambda rows: 7 * (rows.year == 2020))
    causes = pd.concat([old.assign(cause="old"), new.assign(cause="new")])
    row = one(excess(causes, season="month", adjust="cause", total="all"))
    assert (glm(old, "month"), row["note"]) == (figures(row), None)
    assert row["observed"] == old.deaths[-12:].sum() + 84
    alone = keyed(excess(causes, season="month", by="cause", total="all"), "cause")["new"]
    assert [alone[name] for name in ("estimate", "p_score", "se", "note")] == (
        [84, None, None, "no deaths in the baseline"]
    )


def test_a_season_that_never_has_deaths_does_not_lower_the_dispersion():
    counts = monthly().assign(deaths=lambda rows: rows.deaths * (rows.month > 6))
    row = one(excess(counts, season="month", total="all", absent="zero"))
    assert glm(counts[counts.month > 6], "month") == figures(row)


def test_deaths_in_one_year_of_the_baseline_give_no_trend():
    counts = monthly().assign(deaths=lambda rows: 5 * (rows.year >= 2019))
    row = one(excess(counts, season="month", total="all"))
    assert row["expected"] == pytest.approx(12)
    assert "no trend was fitted" in row["note"]


@pytest.mark.parametrize(
    "first, method, has, said",
    [
        (2016, "quasi_poisson", "se", "only 2016 to 2019 of baseline_years have counts"),
        (2018, "quasi_poisson", "se", "too short a baseline: it has counts for 2 years"),
        (2019, "mean", "estimate", "no limits"),
        (2019, "linear", "observed", "a trend needs more: lengthen it, or use method mean"),
    ],
)
@pytest.mark.sweep
def test_a_short_baseline_gets_a_note(first, method, has, said):
    counts = monthly(years=range(first, 2021))
    row = one(excess(counts, season="month", method=method, total="all"))
    assert [name for name in ("observed", "estimate", "se") if row[name] is not None][-1] == has
    assert said in row["note"]


def test_a_mean_of_rising_deaths_and_a_line_below_zero_get_a_note():
    falling = monthly().assign(deaths=lambda rows: (0.8 ** (rows.index / 4) * 500).astype(int))
    call = {"season": "month", "total": "all"}
    assert "the baseline has a trend" in one(excess(falling, method="mean", **call))["note"]
    row = one(excess(falling, method="linear", **call))
    assert (row["p_score"], "falls below zero" in row["note"]) == (None, True)


@pytest.mark.parametrize(
    "observed, is_noted", [(1, False), (22, False), (23, True), (29, True), (31, False)]
)
@pytest.mark.sweep
def test_an_excess_over_the_mean_that_a_slope_would_explain_gets_a_note(observed, is_noted):
    # The mean is 13, give or take 3.18 × 2.89 = 9.2. With the slope it is 17, give or take 13.0.
    deaths = [10, 14, 12, 16, observed]
    years = table("year, deaths", *zip(range(2016, 2021), deaths, strict=True))
    row = one(excess(years, baseline_years=(2016, 2019), season=None, method="mean"))
    assert row["estimate"] == observed - 13
    assert "only if the slope" in row["note"] if is_noted else row["note"] is None


def test_correlated_widens_the_limits_by_what_the_residuals_show():
    counts = weekly(1000)
    counts["deaths"] += (80 * np.sin(counts.index / 3.1)).round()
    noted, kept, widened = (
        one(excess(counts, total="year", correlated=choice)) for choice in (None, False, True)
    )
    assert noted["note"].startswith("rough limits: ")
    assert (kept, widened["note"]) == (pytest.approx(noted | {"note": None}), None)

    past = counts[counts.year < 2020]
    design = np.column_stack([pd.get_dummies(past.week.clip(upper=52)) * 1.0, past.index])
    z = sm.GLM(past.deaths.values, design, sm.families.Poisson()).fit().resid_pearson
    correlation = z[1:] @ z[:-1] / (z @ z)
    correlation += (2 + 4 * correlation) / (len(z) - 53)
    factors = [
        np.mean(correlation ** abs(np.subtract.outer(range(n), range(n))), 1).sum()
        for n in (53, 208)
    ]
    assert factors[0] < (widened["se"] / kept["se"]) ** 2 < factors[1]
    assert notes(excess(counts)) == set()


@pytest.mark.parametrize(
    "options, said",
    [
        ({"baseline_years": [2015]}, "the first and the last year"),
        ({"baseline_years": [2019, 2015]}, "the first and the last year"),
        ({"baseline_years": list(range(2015, 2020))}, "the first and the last year"),
        ({"baseline_years": [2015.5, 2019]}, "the first and the last year"),
        ({"baseline_years": "2015-2019"}, "the first and the last year"),
        ({"baseline_years": None}, "the first and the last year"),
        ({"baseline_years": [15, 19]}, "starts in 15, but data has the years 2015 to 2020"),
        ({"baseline_years": [2005, 2019]}, "starts in 2005"),
        ({"baseline_years": [2015, 2091]}, "must leave a later period"),
        ({"baseline_years": [2015, 2020]}, "must leave a later period"),
        ({"baseline_years": [2558, 2562]}, "data has the years 2015 to 2020"),
        ({"year_from": 2019}, "year_from must be a whole number from 2020"),
        ({"year_from": 2021}, "must name a period after the baseline"),
        ({"year_from": 2020, "season_from": 13}, "must name a period after the baseline"),
        ({"season_from": 3}, "a season of year_from"),
        ({"trend_until": 2563}, "trend_until must be a whole number from 2019"),
        ({"trend_until": 2020, "method": "mean"}, "has no trend"),
        ({"total": "years"}, "Use one of: year, all"),
        ({"method": "serfling"}, "Use one of: quasi_poisson, linear, mean"),
        ({"breaks": [0, 65]}, "breaks needs an age column"),
        ({"population": table("population", (100,))}, "population has no column of years"),
    ],
)
@pytest.mark.sweep
def test_a_mistyped_call_is_refused(options, said):
    with pytest.raises(episql.EpiSQLError, match=said):
        excess(monthly(), season="month", **options)


def test_a_population_that_loses_a_small_place_gets_a_note():
    population = people(f=0.01, m=0.01).merge(pd.DataFrame({"place": range(40)}), how="cross")
    call = {"season": "month", "total": "all"}
    assert one(excess(sexes(), population=population, **call))["note"] is None
    row = one(excess(sexes(), population=without(population, place=7, year=2020), **call))
    assert "in 2020, and has fewer rows" in row["note"]


def test_a_code_that_comes_into_use_late_gets_a_note():
    late = monthly().assign(sex="unknown", deaths=lambda rows: 1 * (rows.index >= 47))
    row = one(excess(pd.concat([sexes(), late]), season="month", adjust="sex", total="all"))
    assert "makes the expected too many" in row["note"]


def test_people_on_every_record_are_refused():
    with pytest.raises(episql.EpiSQLError, match="added up over the records"):
        excess(monthly().rename(columns={"deaths": "people"}), season="month", denominator="people")


def test_limits_that_the_baseline_cannot_give_are_not_made_up():
    row = one(excess(monthly().assign(deaths=333), season="month", total="all"))
    assert (row["se"], row["note"]) == (None, "no limits: the baseline has no scatter")
    years = monthly().groupby("year", as_index=False).deaths.sum()
    assert "allow for none" in one(excess(years, season=None, correlated=True))["note"]
