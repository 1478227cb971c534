"""Trends"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import episql
from benchmarks.coverage.scores import Score, of_limits, of_test

SEED = 1955


@dataclass(frozen=True)
class Setting:
    """A place with so many events in a year.

    `scatter` is the standard deviation of a year's log rate about the line, beyond chance.
    `change` is in percent a year, and `events` are those of the middle year.
    """

    events: float
    years: int
    scatter: float = 0
    change: float = -3


SETTINGS = {
    "large": Setting(2000, 20, scatter=0.02),
    "epidemic": Setting(2000, 25, scatter=0.15, change=30),
    "short": Setting(50, 4),
    "small": Setting(10, 10),
    "long decline": Setting(15, 50, change=-6),
    "sparse": Setting(3, 10),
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


def _stacked(tables: dict[str, pa.Table]) -> pa.Table:
    return pa.concat_tables(
        table.append_column("setting", pa.repeat(name, len(table)))
        for name, table in tables.items()
    )


def scores(draws: int) -> Iterator[Score]:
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
