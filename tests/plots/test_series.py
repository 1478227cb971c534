"""Figures of observed against expected counts, and of joinpoint fits."""

import math

import pandas as pd
import pytest

import episql
from tests.plots.registries import TURNING
from tests.plots.test_plots import assert_legible, said
from tests.surveillance.series import BASELINE, monthly, records, weekly


def epidemic():
    counts = weekly(400)
    counts.loc[280:283, "deaths"] *= 2
    return counts


def band_at(axes, place):
    corners = axes.collections[0].get_paths()[0].vertices
    return sorted({y for x, y in corners if x == place})


def test_the_band_holds_the_counts_whose_excess_could_be_zero():
    result = episql.excess_deaths(epidemic(), baseline_years=BASELINE)
    (axes,), rows = episql.plot(result).axes, result.to_pandas()
    expected, observed, alarms = axes.lines
    reach = rows.ci_upper[5] - rows.estimate[5]
    assert band_at(axes, 5) == pytest.approx([rows.expected[5] - reach, rows.expected[5] + reach])
    assert list(expected.get_ydata()) == rows.expected.tolist()
    assert list(observed.get_ydata()) == rows.observed.tolist()
    assert {19, 20, 21, 22} <= set(alarms.get_xdata()) == set(rows.index[rows.ci_lower > 0])


def test_alarms_are_marked_and_an_incomplete_week_is_no_fall():
    deaths = records(epidemic()).query("died <= '2020-12-31'")
    result = episql.epidemic_threshold(deaths, date="died")
    chart, rows = episql.plot(result), result.to_pandas()
    _, observed, alarms = chart.axes[0].lines
    assert band_at(chart.axes[0], 5) == [rows.expected[5], rows.estimate[5]]
    assert list(alarms.get_xdata()) == [place for place, alarm in enumerate(rows.alarm) if alarm]
    assert math.isnan(observed.get_ydata()[-1])
    assert "Farrington" in said(chart)


def test_of_many_groups_those_with_most_alarms_get_panels():
    counts = pd.concat(
        monthly(seed=n).assign(
            area=f"area {n}",
            deaths=lambda rows, n=n: rows.deaths + 999 * (n == 14) * (rows.year == 2020),
        )
        for n in range(15)
    )
    chart = episql.plot(
        episql.excess_deaths(counts, baseline_years=BASELINE, season="month", by="area")
    )
    assert len(chart.axes) == 12
    assert "area 14" in said(chart) and "Of 15 groups, the 12" in said(chart)
    assert_legible(chart)


def test_a_suppressed_period_is_a_gap():
    result = episql.excess_deaths(weekly(12), baseline_years=BASELINE)
    chart = episql.plot(episql.suppress(result, min_events=10))
    drawn = [n for n in chart.axes[0].lines[1].get_ydata() if not math.isnan(n)]
    assert drawn == [n for n in result["observed"].to_pylist() if n >= 10]
    assert f"suppressed or have no estimate: {53 - len(drawn)}" in said(chart)


def test_totals_are_a_forest():
    result = episql.excess_deaths(epidemic(), baseline_years=BASELINE, total="all")
    assert "Excess deaths" in said(episql.plot(result))
    with pytest.raises(episql.EpiSQLError, match="needs periods"):
        episql.plot(result, kind="expected")


def test_each_segment_is_drawn_with_its_change():
    result = episql.joinpoint(TURNING, se=None, fitted=True)
    chart = episql.plot(result)
    points, rising, _ = chart.axes[0].lines
    assert list(points.get_ydata()) == pytest.approx(TURNING["estimate"].to_pylist())
    assert rising.get_xydata().ravel() == pytest.approx([2000, 20, 2006, 20 * 1.1**6])
    assert "2000–2006: +10.0 (10.0 to 10.0)" in said(chart) and "2006–2012: −5.0" in said(chart)
    assert "Average annual percent change" in said(episql.plot(result, measure="aapc"))


def test_the_lines_break_between_summers():
    counts = monthly(years=range(2015, 2022)).query("month in (6, 7, 8)")
    chart = episql.plot(episql.excess_deaths(counts, baseline_years=BASELINE, season="month"))
    assert [math.isnan(n) for n in chart.axes[0].lines[1].get_ydata()] == [0, 0, 0, 1, 0, 0, 0]
