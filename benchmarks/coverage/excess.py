"""Excess deaths, where there is no epidemic"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

import episql
from benchmarks.coverage.scores import Score, of_limits, rows_with

SEED = 1918
FIRST_YEAR, BASELINE_YEARS = 2015, 5


@dataclasses.dataclass(frozen=True)
class Setting:
    """A place with so many deaths in a period, whose variance is `dispersion` times as much.

    `correlation` is that of the departures of neighbouring periods, beyond chance. Strata share
    those departures.
    """

    deaths: float
    dispersion: float = 1
    seasons: int = 52
    correlation: float = 0
    strata: int = 1
    change: float = 0.01


SETTINGS = {
    "nation": Setting(1400, 5),
    "town": Setting(12),
    "village": Setting(1),
    "hamlet": Setting(0.1),
    "months": Setting(5000, 10, seasons=12),
    "years": Setting(50_000, 20, seasons=1),
    "correlated weeks": Setting(1400, 5, correlation=0.7),
    "30 sparse strata": Setting(0.4, seasons=12, strata=30),
    "6 strata together": Setting(250, 3, strata=6),
}


def counts(setting: Setting, draws: int, years: int = BASELINE_YEARS + 1) -> pa.Table:
    """Counts with a winter peak and a trend."""
    random = np.random.default_rng([SEED, 0])
    periods = np.arange(years * setting.seasons)
    time = periods / setting.seasons
    means = setting.deaths * np.exp(0.12 * np.cos(2 * np.pi * time) + setting.change * time)
    departures = random.normal(size=(draws, len(periods)))
    for period in periods[1:]:
        fresh = np.sqrt(1 - setting.correlation**2) * departures[:, period]
        departures[:, period] = setting.correlation * departures[:, period - 1] + fresh
    spread = np.sqrt(np.log1p((setting.dispersion - 1) / means))
    rates = means * np.exp(spread * departures - spread**2 / 2)
    deaths = random.poisson(rates[:, None, :], (draws, setting.strata, len(periods)))
    draw, stratum, period = (places.ravel() for places in np.indices(deaths.shape))
    return pa.table(
        {
            "draw": draw,
            "stratum": stratum,
            "year": FIRST_YEAR + period // setting.seasons,
            "season": 1 + period % setting.seasons,
            "deaths": deaths.ravel(),
        }
    )


#: What sets each call apart.
CALLS: dict[str, dict[str, object]] = {
    "a year, quasi_poisson": {"total": "year"},
    "a year, linear": {"total": "year", "method": "linear"},
    "a year, mean": {"total": "year", "method": "mean"},
    "a year, mean despite the rise": {"total": "year", "method": "mean"},
    "a year, correlated": {"total": "year", "correlated": True},
    "one period, quasi_poisson": {},
    "one period, linear": {"method": "linear"},
}


def score(call: str, name: str, draws: int) -> Score:
    """How often the limits leave out 0. The single period is the first, at the winter's peak."""
    setting = SETTINGS[name]
    if call == "a year, mean":  # It assumes that there is no trend.
        setting = dataclasses.replace(setting, change=0)
    result = episql.excess_deaths(
        counts(setting, draws),
        baseline_years=(FIRST_YEAR, FIRST_YEAR + BASELINE_YEARS - 1),
        by="draw",
        season="season",
        adjust=["stratum"] * (setting.strata > 1),
        **CALLS[call],
    )
    is_by_season = result["season"].null_count == 0
    return of_limits(call, name, rows_with(result, season=1) if is_by_season else result, 0)


def scores(draws: int) -> Iterator[Score]:
    """Every call in every setting."""
    return (score(call, name, draws) for call in CALLS for name in SETTINGS)
