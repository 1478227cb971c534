"""Ratios and differences of two rates."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import episql
from benchmarks.coverage.scores import Score, of_settings, rows_with, stacked
from benchmarks.coverage.standardized import AGES, OPTIONS, RATES, STANDARD, people_of

SEED = 1999
TRUE_RATIO = 1.5
#: A level's population and expected events, and the expected events of its even baseline.
SETTINGS = {
    "3 and 3": ("young", 3, 3),
    "1 and 1,000": ("old", 1, 1000),
    "8 and 1,000": ("young", 8, 1000),
    "30 and 30": ("old", 30, 30),
    "300 and 300": ("young", 300, 300),
    "5,000 and 5,000": ("old", 5000, 5000),
    "tiny old band, 100": ("tiny old band", 100, 100),
    "tiny old band, 1,500": ("tiny old band", 1500, 15000),
    "part and whole": ("young", 100, 400),
}
DIFFERENCES = ("rate_difference", "crude_difference")
EFFECTS = ("rate_effect", "composition_effect")


def measures(deaths: np.ndarray, people: np.ndarray) -> dict[str, float]:
    """The five measures, from a row of strata for the level and one for its baseline."""
    rates, shares = deaths / people, people / people.sum(axis=1, keepdims=True)
    standardized, crude = rates @ STANDARD, (rates * shares).sum(axis=1)
    return {
        "rate_ratio": standardized[0] / standardized[1],
        "rate_difference": standardized[0] - standardized[1],
        "crude_difference": crude[0] - crude[1],
        "rate_effect": (rates[0] - rates[1]) @ shares.mean(axis=0),
        "composition_effect": (shares[0] - shares[1]) @ rates.mean(axis=0),
    }


def scores(draws: int) -> Iterator[Score]:
    """Each measure by each method that bears on it."""
    random = np.random.default_rng(SEED)
    rates = np.array([RATES, RATES / TRUE_RATIO])
    tables, truths = {}, {}
    for name, (population, events, baseline_events) in SETTINGS.items():
        people = np.array(
            [people_of(population, events), people_of("even", baseline_events, rates[1])]
        )
        expected = people * rates
        deaths = random.poisson(expected, (draws, *expected.shape))
        if name == "part and whole":
            for figures in (people, expected, deaths):
                figures[..., 1, :] += figures[..., 0, :]
        exposed = np.array([[True], [False]])
        tables[name] = {"exposed": exposed, "age": AGES, "deaths": deaths, "population": people}
        truths[name] = measures(expected, people)
    counts = stacked(tables)
    results = {
        method: episql.compare_rates(counts, compare="exposed", method=method, **OPTIONS)
        for method in ("fay_feuer", "tiwari", "wald")
    }
    for measure in ("rate_ratio", *DIFFERENCES, *EFFECTS):
        true = {name: figures[measure] for name, figures in truths.items()}
        for method in ["fay_feuer"] if measure in EFFECTS else results:
            label = f"`{measure}`" + ("" if measure in EFFECTS else f", `{method}`")
            yield from of_settings(label, rows_with(results[method], measure=measure), true)
