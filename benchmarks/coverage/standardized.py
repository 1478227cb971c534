"""Directly standardized rates.

`python -m benchmarks.coverage.standardized` prints the widths in docs/choosing-limits.md.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

import episql
from benchmarks.coverage.scores import Score, of_settings, rows_with, stacked

SEED = 1997
AGES = np.arange(0, 90, 5)
#: Close to the WHO standard.
STANDARD = np.array([89, 87, 86, 85, 82, 79, 76, 72, 66, 60, 54, 45, 37, 30, 22, 15, 9, 6]) / 1000
#: Rates rise with age, doubling every 15 years.
RATES = 2 ** (AGES / 15) / 1e5
#: The people of each population, by age, relative to the standard's.
POPULATIONS = {
    "even": np.linspace(1.1, 0.9, len(AGES)),
    "young": np.geomspace(2, 0.2, len(AGES)),
    "old": np.geomspace(0.5, 4, len(AGES)),
    "tiny old band": np.where(AGES == 85, 0.02, 1),
    "tiny young band": np.where(AGES == 0, 0.02, 1),
}
#: The population and its expected events.
SETTINGS = {
    f"{population}, {events:,}": (population, events)
    for population, sizes in {
        "even": (3, 10, 100),
        "young": (10, 100, 5000),
        "old": (100,),
        "tiny old band": (10, 100, 1500),
        "tiny young band": (100,),
    }.items()
    for events in sizes
}
TRUE_RATE = float(STANDARD @ RATES)
METHODS = ("fay_feuer", "tiwari", "dobson", "wald")
OPTIONS = {
    "by": ["setting", "draw"],
    "standard": pa.table({"age": AGES, "weight": STANDARD}),
    "per": 1,
}


def people_of(population: str, events: float, rates: np.ndarray = RATES) -> np.ndarray:
    """The people by age, so many that they expect these events."""
    make_up = STANDARD * POPULATIONS[population]
    return make_up * events / (make_up @ rates)


def draw(draws: int, unknown: float = 0) -> pa.Table:
    """Poisson counts for every setting. The share `unknown` of them lose their age."""
    random = np.random.default_rng(SEED)
    tables = {}
    for name, setting in SETTINGS.items():
        ages, people = AGES, people_of(*setting)
        expected = people * RATES
        if unknown:
            ages, people = np.append(ages, np.nan), np.append(people, 0)
            expected = np.append(expected * (1 - unknown), expected.sum() * unknown)
        deaths = random.poisson(expected, (draws, len(ages)))
        tables[name] = {"age": ages, "deaths": deaths, "population": people}
    return stacked(tables)


def results(draws: int) -> dict[str, pa.Table]:
    """The result of each method, on the same draws."""
    counts = draw(draws)
    return {
        method: episql.standardized_rate(counts, method=method, **OPTIONS) for method in METHODS
    }


def scores(draws: int) -> Iterator[Score]:
    """Each method, and the default with events of unknown age spread over the others."""
    truths = dict.fromkeys(SETTINGS, TRUE_RATE)
    for method, result in results(draws).items():
        yield from of_settings(f"`{method}`", result, truths)
    for unknown in (0.2, 0.4):
        result = episql.standardized_rate(draw(draws, unknown), unknown_age="spread", **OPTIONS)
        yield from of_settings(f"`fay_feuer`, {unknown:.0%} spread", result, truths)


def width(result: pa.Table, setting: str) -> float:
    """The median width of the limits, as a multiple of the true rate; NaN if most are blank."""
    rows = rows_with(result, setting=setting)
    widths = rows["ci_upper"].to_numpy() - rows["ci_lower"].to_numpy()
    return np.nanmedian(widths) / TRUE_RATE if np.isnan(widths).mean() < 0.95 else np.nan


def main() -> None:
    """Print the widths."""
    warnings.simplefilter("ignore", episql.EpiSQLWarning)
    found = results(2000)
    rows = [["population", "events", *(f"`{method}`" for method in found)]]
    rows.append(["---"] * len(rows[0]))
    for name, (population, events) in SETTINGS.items():
        widths = [width(result, name) for result in found.values()]
        cells = ["withheld" if np.isnan(value) else f"{value:.2f}" for value in widths]
        rows.append([population, f"{events:,}", *cells])
    print("\n".join(f"| {' | '.join(row)} |" for row in rows))


if __name__ == "__main__":
    main()
