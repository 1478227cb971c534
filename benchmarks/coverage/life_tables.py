"""Life expectancy: percent of 95% limits that miss."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import episql
from benchmarks.coverage.scores import Score, of_limits

SEED = 1984


class Setting(NamedTuple):
    """The size of a population, its yearly growth, and the age at which its last band opens."""

    person_years: float
    growth: float
    open_age: int


SETTINGS = {
    "1,000": Setting(1e3, 0.005, 85),
    "2,500, 90+": Setting(2.5e3, 0.005, 90),
    "5,000, young": Setting(5e3, 0.025, 85),
    "25,000, 90+": Setting(25e3, 0.005, 90),
    "1 million": Setting(1e6, 0.005, 85),
    "1 million, 100+": Setting(1e6, 0.005, 100),
}
#: The rows that are scored, by their age or, from the end, by their place.
ROWS = {"at birth": 0, "at 65": 65, "last closed band": -2, "open band": -1}


def population(growth: float, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each band's share of a stable population, and its death rate. Lives average 80 years."""
    age = np.arange(0.05, 115, 0.1)
    hazard = 0.012 * np.exp(-3 * age) + 2e-4 + 1.1e-5 * np.exp(0.107 * age)
    people = np.exp(-0.1 * np.cumsum(hazard) - growth * age)
    in_bands, deaths = (np.add.reduceat(figure, 10 * ages) for figure in (people, people * hazard))
    return in_bands / people.sum(), deaths / in_bands


def expectancies(ages: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Life expectancy at the true rates, in the same bands: limits allow for chance alone."""
    left = [1 / rates[-1]]
    for age, width, rate in list(zip(ages, np.diff(ages), rates, strict=False))[::-1]:
        lived = width * (0.5 if age else 0.1)
        dying = min(width * rate / (1 + (width - lived) * rate), 1)
        left.insert(0, dying * lived + (1 - dying) * (width + left[0]))
    return np.array(left)


def scores(draws: int, settings: tuple[str, ...] = tuple(SETTINGS)) -> Iterator[Score]:
    """Both methods, at four ages, on Poisson deaths."""
    for name in settings:
        size, growth, open_age = SETTINGS[name]
        ages = np.array([0, 1, *range(5, open_age + 1, 5)])
        shares, rates = population(growth, ages)
        truth = dict(zip(ages, expectancies(ages, rates), strict=True))
        random = np.random.default_rng([SEED, list(SETTINGS).index(name)])
        counts = {
            "draw": np.repeat(np.arange(draws), len(ages)),
            "age": np.tile(ages, draws),
            "deaths": random.poisson(np.tile(size * shares * rates, draws)),
            "population": np.tile(size * shares, draws),
        }
        for method in ("silcocks", "chiang"):
            result = episql.life_table(pa.table(counts), by="draw", method=method)
            for label, where in ROWS.items():
                age = ages[where] if where < 0 else where
                rows = result.filter(pc.field("age_from") == age)
                yield of_limits(f"`{method}`, {label}", name, rows, truth[age])
