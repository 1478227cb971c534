"""Figures of years gained, healthy years, cumulative risks and redistributed deaths."""

import functools

import pyarrow.compute as pc
import pyarrow.csv
import pytest

import episql
from tests.helpers import table
from tests.plots.registries import THAI, TINY, registry
from tests.plots.test_plots import assert_legible, said

pytestmark = pytest.mark.filterwarnings("ignore::episql.EpiSQLWarning")
HEALTH = table("age, prevalence, sample_size", (0, 0.1, 500), (60, 0.4, 500))


@functools.cache
def made(measure):
    deaths, people = registry()
    options = {
        "healthy_life_expectancy": {"health": HEALTH},
        "cumulative_risk": {"age_from": 30, "age_to": 80},
    }
    result = getattr(episql, measure)(deaths, people, by="region", **options.get(measure, {}))
    return result.filter(pc.field("region") != TINY)


def one_region(measure):
    return made(measure).filter(pc.field("region") == THAI)


def points(chart, marker):
    return [
        x for line in chart.axes[0].lines if line.get_marker() == marker for x in line.get_xdata()
    ]


@pytest.mark.parametrize(
    ("measure", "heading", "unit"),
    [
        ("cause_deleted", "Gain in life expectancy at birth by cause, region", "Years gained"),
        ("healthy_life_expectancy", "Healthy life expectancy at birth by region", "Years"),
        ("cumulative_risk", "Cumulative risk at ages 30–79 by region", "Risk (%)"),
    ],
)
@pytest.mark.sweep
def test_the_heading_and_unit_survive_a_csv_file(measure, heading, unit, tmp_path):
    pyarrow.csv.write_csv(made(measure), tmp_path / "result.csv")
    for source in (made(measure), tmp_path / "result.csv"):
        chart = episql.plot(source, width=3.9)
        assert chart.heading == heading
        assert chart.axes[0].get_xlabel().startswith(unit)
    assert "(missing)" not in said(chart)
    assert_legible(chart)


def test_years_gained_are_ranked_by_cause():
    result = one_region("cause_deleted")
    chart = episql.plot(result)
    assert points(chart, "o") == sorted(result["estimate"].to_pylist(), reverse=True)
    assert "gains do not add up" in said(chart)


def test_healthy_years_stand_beside_life_expectancy():
    result = one_region("healthy_life_expectancy")
    healthy, whole = episql.plot(result).axes[0].lines
    assert list(healthy.get_xdata()) == result["age_from"].to_pylist()
    assert list(healthy.get_ydata()) == result["estimate"].to_pylist()
    assert list(whole.get_ydata()) == result["life_expectancy"].to_pylist()

    chart = episql.plot(made("healthy_life_expectancy"))
    at_birth = made("healthy_life_expectancy").filter(pc.field("age_from") == 0)
    assert sorted(points(chart, "D")) == sorted(at_birth["life_expectancy"].to_pylist())
    assert [name for _, name in chart.key] == ["Healthy life expectancy", "Life expectancy"]


@pytest.mark.parametrize(("per", "unit"), [(1, "Risk"), (1000, "Risk per 1,000"), (500, "Risk")])
def test_the_unit_of_risks_over_time_is_read_from_their_cumulative_rate(per, unit):
    rows = [(year, 0, 75, 0.2 * per, 0.181269 * per) for year in (2020, 2021, 2022)]
    chart = episql.plot(table("year, age_from, age_to, cumulative_rate, estimate", *rows))
    assert chart.heading == "Cumulative risk at ages 0–74 over time"
    assert chart.axes[0].get_ylabel() == unit


def test_redistributed_deaths_stand_beside_the_registered_ones():
    counts = [(50, "I219", 30), (50, "C349", 10), (50, "R99", 8), (70, "I219", 5)]
    result = episql.redistribute(table("age, cause, deaths", *counts))
    chart = episql.plot(result.replace_schema_metadata(None))
    axes = chart.axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["R99", "I219", "C349"]
    before, after = ([bar.get_width() for bar in bars] for bars in axes.containers)
    assert (before, after) == ([8, 35, 10], [0, 41, 12])
    assert "Summed over age" in said(chart)
