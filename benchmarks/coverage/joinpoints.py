"""Joinpoints: each limit against the true change over its own span"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

import episql
from benchmarks.coverage.scores import Score, of_limits, rows_with

SEED = 2000


@dataclass(frozen=True)
class Setting:
    """A place with so many events in its middle year, and the slope from each of some years on.

    `scatter` is the standard deviation of a year's log rate about the lines, beyond chance.
    """

    events: float
    years: int
    slopes: dict[int, float]
    scatter: float = 0

    def logs(self) -> np.ndarray:
        """The true log rate of each year."""
        steps = [
            self.slopes[max(y for y in self.slopes if y <= year)] for year in range(self.years)
        ]
        return np.cumsum([0, *steps[:-1]])


SETTINGS = {
    "straight": Setting(2500, 22, {0: -0.02}),
    "sharp turn": Setting(2500, 22, {0: 0.03, 11: -0.03}),
    "faint turn": Setting(2500, 22, {0: 0, 11: -0.006}),
    "two turns": Setting(2500, 26, {0: 0.02, 9: -0.02, 18: 0.01}),
    "epidemic": Setting(2000, 25, {0: 0.26}, scatter=0.15),
    "small": Setting(10, 10, {0: -0.03}),
    "long decline": Setting(15, 26, {0: -0.11}),
}


def score(name: str, draws: int) -> list[Score]:
    """The limits of the segments' changes, and of their average."""
    setting, random = SETTINGS[name], np.random.default_rng([SEED, 0])
    logs = setting.logs()
    means = setting.events * np.exp(logs - logs[setting.years // 2])
    counts = random.poisson(means * random.lognormal(0, setting.scatter, (draws, setting.years)))
    draw, year = (places.ravel() for places in np.indices(counts.shape))
    rates = {"draw": draw, "year": year, "estimate": counts.ravel(), "se": np.sqrt(counts.ravel())}
    result = episql.joinpoint(pa.table(rates))
    found = []
    for measure in "apc", "aapc":
        rows = rows_with(result, measure=measure)
        first, last = (rows[end].to_numpy().astype(int) for end in ("period_from", "period_to"))
        truth = 100 * np.expm1((logs[last] - logs[first]) / (last - first))
        found.append(of_limits(measure, name, rows, truth))
    return found


def scores(draws: int) -> Iterator[Score]:
    """Every setting."""
    return (each for name in SETTINGS for each in score(name, draws))
