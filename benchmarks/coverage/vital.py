"""Vital statistics."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import episql
from benchmarks.coverage.scores import Score, of_settings, rows_with, stacked

SEED = 1984
#: Live births expected, and how many times the mortality below the place has.
SETTINGS = {
    "40 births": (40, 1),
    "500 births": (500, 1),
    "3,000 births": (3000, 1),
    "100 births, high mortality": (100, 15),
    "3,000 births, high mortality": (3000, 15),
    "500,000 births": (500_000, 1),
}
#: Deaths for each live birth: in the first week, the rest of the first month and of the first
#: year, at ages 1-4, and of mothers.
RISKS = np.array([2, 0.7, 1.3, 0.8, 0.1]) / 1000
STILLBORN = 0.003
#: People under 1, aged 1-4 and older, and other deaths, for each birth expected.
PEOPLE, OTHER_DEATHS = np.array([1, 4, 75]), 0.7
DEATHS = {
    "age": np.array([0, 0, 0, 2, 27, 73]),
    "days": np.array([2, 14, 120, 900, 9900, 26700]),
    "cause": np.array(["P07", "P36", "J18", "W74", "O72", "I64"]),
}


def truths(mortality: float) -> dict[str, float]:
    """Each statistic, from the expected counts."""
    week, month, year, child, mother = RISKS * mortality
    infant, still = week + month + year, STILLBORN * mortality
    q0, q1 = infant / (1 + 0.9 * infant), child / (1 + 0.5 * child)
    per_person = {
        "crude_birth_rate": 1 / PEOPLE.sum(),
        "crude_death_rate": (infant + child + mother + OTHER_DEATHS) / PEOPLE.sum(),
        "infant_mortality": infant,
        "neonatal_mortality": week + month,
        "post_neonatal_mortality": year,
        "fetal_mortality": still / (1 + still),
        "perinatal_mortality": (still + week) / (1 + still),
        "maternal_mortality_ratio": 100 * mother,
        "under_five_mortality": 1 - (1 - q0) * (1 - q1),
        "under_five_death_rate": (infant + child) / 5,
    }
    return {measure: 1000 * value for measure, value in per_person.items()}


def scores(draws: int) -> Iterator[Score]:
    """The births are drawn too, and the deaths of infants and mothers from among them."""
    random = np.random.default_rng(SEED)
    deaths, births, people, stillbirths = {}, {}, {}, {}
    for name, (size, mortality) in SETTINGS.items():
        born = random.poisson(size, draws)
        risks = RISKS * mortality
        died = np.column_stack(
            [
                random.multinomial(born, [*risks[:3], 1 - risks[:3].sum()])[:, :3],
                random.poisson(size * risks[3], draws),
                random.binomial(born, risks[4]),
                random.poisson(size * OTHER_DEATHS, draws),
            ]
        )
        deaths[name] = {**DEATHS, "deaths": died}
        births[name] = {"births": born}
        stillbirths[name] = {"stillbirths": random.poisson(size * STILLBORN * mortality, draws)}
        people[name] = {
            "age": np.array(["0", "1-4", "5+"]),
            "population": np.tile(size * PEOPLE, (draws, 1)),
        }
    tables = [stacked(table) for table in (deaths, births, people, stillbirths)]
    results = {
        method: episql.vital_statistics(
            *tables, by=["setting", "draw"], age_days="days", method=method
        )
        for method in ("exact", "byar", "wald")
    }
    for measure in truths(1):
        true = {name: truths(mortality)[measure] for name, (_, mortality) in SETTINGS.items()}
        for method, result in results.items():
            rows = rows_with(result, measure=measure)
            yield from of_settings(f"`{measure}`, `{method}`", rows, true)
