"""Epidemic thresholds, against R's surveillance, NumPy and SciPy."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import episql
from tests.helpers import keyed, one, table
from tests.surveillance.series import monthly, notes, records, weekly, without

RECORDED = pd.read_csv(Path(__file__).parents[1] / "recorded/farrington.csv", parse_dates=["day"])


@pytest.mark.parametrize("way", ["dated", "numbered"])
def test_farrington_equals_r_across_week_53_with_outbreaks_gaps_and_a_steep_trend(way):
    weeks = RECORDED.day.dt.isocalendar()
    answer = RECORDED.assign(year=weeks.year, season=weeks.week)
    columns = ["day"] if way == "dated" else ["year", "season"]
    timing = {"date": "day"} if way == "dated" else {"season": "season"}
    result = episql.epidemic_threshold(answer[["series", *columns, "cases"]], by="series", **timing)
    both = result.to_pandas().merge(answer.dropna(subset=f"{way}_trend"))
    given = both.dropna(subset=f"{way}_threshold")
    assert (len(both), set(both.has_trend), set(both.alarm)) == (80, {True, False}, {True, False})
    assert given.estimate.tolist() == given[f"{way}_threshold"].tolist()
    assert given.expected.tolist() == pytest.approx(given[f"{way}_expected"].tolist(), rel=3e-7)
    assert both.alarm.tolist() == both[f"{way}_alarm"].astype(bool).tolist()
    assert both.has_trend.tolist() == both[f"{way}_trend"].astype(bool).tolist()
    assert set(both.dropna(subset="note").series) == {"gaps"}


def test_the_quantile_of_a_count_is_scipys(con):
    means = [1e-4, 0.03, 0.7, 4, 55, 1400, 3e5]
    grid = itertools.product([0.5, 0.95, 0.99, 0.9999], means, [1, 1.0001, 1.3, 6, 200])
    con.register("grid", table("p, mean, dispersion", *(tuple(map(float, row)) for row in grid)))
    found = con.sql(
        "SELECT *, _epi_count_quantile(p, epi_normal_quantile(p), mean, dispersion) FROM grid"
    )
    for p, mean, dispersion, quantile in found.fetchall():
        if dispersion == 1:
            assert quantile == stats.poisson.ppf(p, mean)
        else:
            assert quantile == stats.nbinom.ppf(p, mean / (dispersion - 1), 1 / dispersion)


def test_after_years_with_no_cases_an_alarm_needs_five():
    counts = weekly().assign(deaths=0)
    counts.loc[[280, 281, 282], "deaths"] = [2, 2, 1]
    rows = episql.epidemic_threshold(counts).to_pylist()[19:23]
    assert [(row["observed"], row["estimate"], row["alarm"]) for row in rows] == [
        (2, 0, False),
        (2, 0, False),
        (1, 0, True),
        (0, 0, False),
    ]


@pytest.mark.parametrize("years_back", [5, 4])
def test_the_channels_are_numpys(years_back):
    counts = weekly(4)
    earlier = counts[counts.week < 53].pivot(index="year", columns="week", values="deaths")
    # Week 53 is set against the weeks 52.
    earlier = earlier.loc[2020 - years_back : 2019, [*range(1, 53), 52]].to_numpy()
    logs, t = np.log1p(earlier), stats.t.ppf(0.975, years_back - 1)
    reach = t * logs.std(0, ddof=1) / np.sqrt(years_back)
    answers = {
        "quartiles": np.percentile(earlier, [25, 50, 75], axis=0),
        "median": [np.full(53, np.nan), np.median(earlier, 0), np.median(earlier, 0)],
        "geometric": np.expm1(logs.mean(0) + np.outer([-1, 0, 1], reach)).clip(0),
    }
    for method, answer in answers.items():
        options = {"method": method, "years_back": years_back, "year_from": 2020}
        found = episql.epidemic_threshold(records(counts), date="died", **options).to_pandas()
        figures = found[["channel_lower", "expected", "estimate"]].to_numpy(float).T
        assert figures == pytest.approx(np.array(answer), nan_ok=True)
        assert found.alarm.tolist() == (counts.deaths[-53:] > answer[2]).tolist()
        assert found.note.isna().all()


def test_a_count_that_equals_every_earlier_one_raises_no_alarm():
    counts = monthly().assign(deaths=lambda rows: rows.month)
    result = episql.epidemic_threshold(counts, season="month", method="geometric")
    assert result["alarm"].to_pylist() == [False] * 12


@pytest.mark.parametrize("method", ["farrington", "quartiles"])
def test_too_few_earlier_years_get_a_note(method):
    rows = keyed(
        episql.epidemic_threshold(weekly(), year_from=2015, method=method), "year", "season"
    )
    found = [rows[year, 20] for year in (2015, 2017, 2018, 2020)]
    assert [row["estimate"] is not None for row in found] == [False, False, True, True]
    assert [row["note"] and row["note"].split(";")[0].split(": give")[0] for row in found] == [
        "too few earlier years: 0 of 5",
        "too few earlier years: 2 of 5",
        "only 3 of the 5 earlier years have counts",
        None,
    ]


def test_a_short_table_gives_its_last_year():
    result = episql.epidemic_threshold(
        monthly(years=range(2017, 2021)), season="month", method="median"
    )
    assert (set(result["year"].to_pylist()), result["estimate"].null_count) == ({2020}, 0)


def test_an_absent_period_is_noted_where_a_threshold_rests_on_it():
    counts = without(monthly(), year=2017, month=4)
    result = episql.epidemic_threshold(counts, season="month", method="median")
    row = one(result.filter(result["note"].is_valid()))
    assert (row["season"], row["estimate"]) == (4, counts[:-12].query("month == 4").deaths.median())
    assert row["note"].startswith("in the earlier years, month 4 of 2017 has no row")


@pytest.mark.parametrize("deaths, alarm", [(100, None), (900, True)])
def test_an_incomplete_week_can_raise_an_alarm_but_not_rule_one_out(deaths, alarm):
    counts = weekly()
    counts.loc[counts.index[-1], "deaths"] = deaths
    dated = records(counts).query("'2015-01-01' <= died <= '2020-12-31'")
    result = episql.epidemic_threshold(dated, date="died")
    assert result["alarm"][-1].as_py() is alarm
    assert notes(result) == {"week 53 of 2020 is incomplete: the dates cover only part of it"}


@pytest.mark.parametrize(
    "options, said",
    [
        ({}, "farrington needs weeks"),
        ({"method": "median", "year_from": 2563}, "data has the years 2015 to 2020"),
        ({"years_back": 0}, "years_back must be a whole number from 1"),
        ({"level": 95}, "level must lie between 0 and 1"),
        ({"method": "cusum"}, "Use one of: farrington, quartiles, median, geometric"),
    ],
)
def test_a_mistyped_call_is_refused(options, said):
    with pytest.raises(episql.EpiSQLError, match=said):
        episql.epidemic_threshold(monthly(), season="month", **options)


def test_a_watch_that_is_kept_in_summer_only_has_all_its_years():
    assert notes(episql.epidemic_threshold(weekly().query("20 <= week <= 35"))) == set()


def test_by_default_the_result_starts_where_the_earlier_years_are_whole():
    result = episql.epidemic_threshold(
        records(weekly()).query("died >= '2015-01-01'"), date="died", method="median"
    )
    assert (result["season"][0].as_py(), notes(result)) == (2, set())
