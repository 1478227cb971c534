"""Standardized mortality ratios and their tests."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

import episql
from benchmarks.coverage.counts import SETTINGS
from benchmarks.coverage.scores import Score, of_settings, of_test, rows_with, stacked

SEED = 1987
AGES = np.array(["0-44", "45-64", "65+"])
RATES = np.array([1, 6, 45]) / 1e4
#: The make-up of the area that is scored, and of the rest of its region.
AREA, REST = np.array([0.5, 0.3, 0.2]), np.array([0.7, 0.2, 0.1])
METHODS = ("exact", "mid_p", "byar", "wald")
BY = ["setting", "draw"]


def draw(random: np.random.Generator, draws: int, make_up: np.ndarray, size: float) -> pa.Table:
    """Deaths at RATES, `size` times as many as each setting expects."""
    tables = {}
    for name, events in SETTINGS.items():
        people = make_up * size * events / (make_up @ RATES)
        deaths = random.poisson(people * RATES, (draws, len(AGES)))
        tables[name] = {"age": AGES, "deaths": deaths, "population": people}
    return stacked(tables)


def scores(draws: int) -> Iterator[Score]:
    """Every place has the same rates, so the true ratio is 1."""
    random = np.random.default_rng(SEED)
    area, rest = draw(random, draws, AREA, 1), draw(random, draws, REST, 4)
    rates = pa.table({"age": AGES, "rate": RATES})
    for method in METHODS:
        yield from _scored(
            "given rates", method, episql.smr(area, by=BY, reference=rates, method=method)
        )
    for size in 10, 3, 1:
        yield from against_counts(draws, size)
    region = pa.concat_tables(
        part.append_column("place", pa.repeat(place, part.num_rows))
        for place, part in {"area": area, "rest": rest}.items()
    )
    for method in METHODS:
        result = episql.smr(region, by=[*BY, "place"], adjust=BY, method=method)
        yield from _scored("pooled", method, rows_with(result, place="area"))


def against_counts(draws: int, size: float) -> Iterator[Score]:
    """With a reference that is itself drawn, and has `size` times the area's deaths."""
    random = np.random.default_rng([SEED, 1])
    area, reference = draw(random, draws, AREA, 1), draw(random, draws, REST, size)
    result = episql.smr(area, by=BY, reference=reference)
    yield from _scored(f"given counts, {size} times the area's", "exact", result)


def _scored(reference: str, method: str, result: pa.Table) -> Iterator[Score]:
    yield from of_settings(f"{reference}, `{method}`", result, dict.fromkeys(SETTINGS, 1))
    if method in ("exact", "mid_p"):  # The others have the exact test.
        for name in SETTINGS:
            yield of_test(f"{reference}, `{method}` test", name, rows_with(result, setting=name))
