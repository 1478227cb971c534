"""Trends, and Kitagawa's split of a difference"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import episql
from benchmarks.coverage.scores import Score, of_limits, of_test

SEED = 1955
AGES = np.arange(0, 90, 10)
YOUNGER = np.array([20, 18, 16, 14, 12, 9, 6, 3.5, 1.5]) / 100
OLDER = np.array([10, 11, 12, 13, 14, 14, 12, 9, 5]) / 100
#: Rates double every 10 years of age.
RATES = 2 ** (AGES / 10) / 1e4


@dataclass(frozen=True)
class Setting:
    """A place with so many events in a year. Its split is against a place `baseline` times as big.

    `scatter` is the standard deviation of a year's log rate about the line, beyond chance.
    `change` is in percent a year, and `events` are those of the middle year.
    """

    events: float
    years: int
    baseline: float = 1
    scatter: float = 0
    change: float = -3


SETTINGS = {
    "large": Setting(2000, 20, scatter=0.02),
    "epidemic": Setting(2000, 25, baseline=10, scatter=0.15, change=30),
    "short": Setting(50, 4),
    "small": Setting(10, 10, baseline=50),
    "long decline": Setting(15, 50, change=-6),
    "sparse": Setting(3, 10, baseline=50),
}


def series(setting: Setting, draws: int, changing: bool) -> pa.Table:
    """Yearly rates with their Poisson standard errors."""
    random = np.random.default_rng([SEED, 0])
    years = np.arange(setting.years)
    means = setting.events * (1 + changing * setting.change / 100) ** (years - years.mean())
    counts = random.poisson(means * random.lognormal(0, setting.scatter, (draws, setting.years)))
    return pa.table(
        {
            "draw": np.repeat(np.arange(draws), setting.years),
            "year": np.tile(2000 + years, draws),
            "estimate": counts.ravel() / 10,
            "se": np.sqrt(counts.ravel()) / 10,
        }
    )


def places(setting: Setting, draws: int) -> tuple[pa.Table, dict[str, float]]:
    """Deaths by age in an older place with lower rates and in its baseline, and the true split."""
    random = np.random.default_rng([SEED, 1])
    rates = np.array([0.8 * RATES, RATES])
    people = np.array([OLDER, setting.baseline * YOUNGER]) * setting.events / (OLDER @ rates[0])
    draw, side, band = np.indices((draws, 2, len(AGES))).reshape(3, -1)
    table = pa.table(
        {
            "draw": draw,
            "older": side == 0,
            "age": AGES[band],
            "deaths": random.poisson((people * rates)[side, band]),
            "population": people[side, band],
        }
    )
    return table, {
        "rate_effect": (rates[0] - rates[1]) @ (OLDER + YOUNGER) / 2,
        "composition_effect": (OLDER - YOUNGER) @ rates.mean(axis=0),
    }


def _stacked(tables: dict[str, pa.Table]) -> pa.Table:
    return pa.concat_tables(
        table.append_column("setting", pa.repeat(name, len(table)))
        for name, table in tables.items()
    )


def trend_scores(draws: int) -> Iterator[Score]:
    """The limits of a change, and the test where there is none."""
    by = ["setting", "draw"]
    for changing in True, False:
        data = _stacked({name: series(each, draws, changing) for name, each in SETTINGS.items()})
        for fit, se in ("weighted", "se"), ("unweighted", None):
            # Series of unlike lengths share the call, which puts a harmless note on them.
            result = episql.trend(data, by=by, se=se)
            for name, setting in SETTINGS.items():
                rows = result.filter(pc.field("setting") == name)
                if changing:
                    yield of_limits(f"trend, {fit}", name, rows, setting.change)
                else:
                    yield of_test(f"test of trend, {fit}", name, rows)


def split_scores(draws: int) -> Iterator[Score]:
    """The limits of the two effects."""
    drawn = {name: places(each, draws) for name, each in SETTINGS.items()}
    result = episql.compare_rates(
        _stacked({name: table for name, (table, _) in drawn.items()}),
        compare="older",
        by=["setting", "draw"],
        standard=pa.table({"age": AGES, "weight": YOUNGER}),
        per=1,
    )
    for name, (_, truths) in drawn.items():
        for measure, truth in truths.items():
            rows = result.filter((pc.field("setting") == name) & (pc.field("measure") == measure))
            yield of_limits(f"`{measure}`", name, rows, truth)


def scores(draws: int) -> Iterator[Score]:
    """Every method in every setting."""
    yield from trend_scores(draws)
    yield from split_scores(draws)
