"""Published figures, and R's, for real series."""

import pandas as pd
import pytest

import episql
from tests.helpers import keyed, one
from tests.surveillance.series import BASELINE, notes

#: The paper's sums start at week 10, March or the first quarter of 2020.
STARTS = {"weekly": 10, "monthly": 3, "quarterly": 1}


@pytest.fixture
def world(real):
    return pd.read_csv(real / "series/wmd_2021_extract.csv")


@pytest.fixture
def swiss(world):
    return world[world.country_name == "Switzerland"].rename(columns={"time": "week"})


@pytest.mark.parametrize("unit", STARTS)
def test_karlinsky_and_kobaks_excess_to_every_digit(real, world, unit):
    published = pd.read_csv(real / "series/wmd_2021_answers.csv", index_col="country_name")
    call = {"baseline_years": BASELINE, "by": "country_name", "season": "time", "method": "linear"}
    call |= {"trend_until": 2020, "year_from": 2020}
    # Weeks, months and quarters share one column.
    excess = keyed(
        episql.excess_deaths(world, **call, season_from=STARTS[unit], total="all"), "country_name"
    )
    years = keyed(episql.excess_deaths(world, **call, total="year"), "country_name", "year")
    for country in world[world.time_unit == unit].country_name.unique():
        row = excess[country]
        share = 100 * row["estimate"] / years[country, 2020]["expected"]
        found = [round(row["estimate"]), round(row["se"]), round(share, 1)]
        assert found == published.loc[country].tolist()


@pytest.mark.parametrize("method, excess", [("linear", 11447), ("mean", 37748)])
def test_thailand_with_the_trend_carried_on_and_with_none(world, method, excess):
    result = episql.excess_deaths(
        world,
        baseline_years=BASELINE,
        season="time",
        method=method,
        total="all",
        where="country_name = 'Thailand' AND year * 100 + time NOT IN (202001, 202002)",
    )
    assert round(one(result)["estimate"]) == excess


def test_rs_quasi_poisson_fit_of_switzerland(real, swiss):
    answer = pd.read_csv(real / "series/quasipoisson_switzerland.csv")
    call = {"baseline_years": BASELINE, "where": "year <= 2020"}
    weeks = episql.excess_deaths(swiss, **call)
    for ours, theirs in ("expected",) * 2, ("expected_se", "se"), ("dispersion",) * 2:
        assert weeks[ours].to_pylist() == pytest.approx(answer[theirs].tolist(), rel=1e-10)
    assert notes(weeks) == set()
    year = one(episql.excess_deaths(swiss, **call, total="year"))
    assert year["expected_se"] == pytest.approx(answer.se_of_total[0], rel=1e-10)
    assert (round(year["expected"], 2), round(year["se"])) == (68744.85, 878)
    assert year["note"].startswith("rough limits: in the baseline, neighbouring periods")


def test_rs_channels_of_switzerland(real, swiss):
    answer = pd.read_csv(real / "series/channel_switzerland.csv")
    quartiles, geometric = (
        episql.epidemic_threshold(swiss, method=method).to_pandas()[:52]
        for method in ("quartiles", "geometric")
    )
    assert (
        quartiles[["channel_lower", "expected", "estimate"]].values.tolist()
        == answer[["q25", "median", "q75"]].values.tolist()
    )
    assert geometric.expected.round(5).tolist() == answer.geometric.tolist()
    reach = ((geometric.estimate + 1) / (geometric.expected + 1)).apply("log")
    assert (reach * 5**0.5 / 2.7764451052).round(5).tolist() == answer.log_sd.tolist()


@pytest.mark.parametrize("name", ["agona", "switzerland"])
def test_noufailys_thresholds_as_r_gives_them(real, name):
    answer = pd.read_csv(real / f"series/farrington_{name}.csv")
    answer = answer.assign(year=2001 + (answer.t - 1) // 52, season=1 + (answer.t - 1) % 52)
    counts = answer[["year", "season", "observed"]]
    result = episql.epidemic_threshold(counts, count="observed", season="season", years_back=4)
    both = result.to_pandas().merge(answer.dropna(subset="noufaily_phi"))
    given = both.dropna(subset="noufaily_upper")  # R has none where 4 weeks hold under 5 cases.
    assert (len(both), notes(result)) == (52, set())
    assert given.estimate.tolist() == given.noufaily_upper.tolist()
    assert given.expected.tolist() == pytest.approx(given.noufaily_expected.tolist(), rel=3e-7)
    assert both.alarm.tolist() == both.noufaily_alarm.astype(bool).tolist()
    assert both.has_trend.tolist() == both.noufaily_trend.astype(bool).tolist()
    # R's dispersion is that of its last round but one.
    assert both.dispersion.tolist() == pytest.approx(both.noufaily_phi.tolist(), rel=1e-4)
