"""Rates of one count: crude, of a stratum and of a cause."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import episql
from benchmarks.coverage.scores import Score, of_settings, rows_with, stacked

SEED = 1936
#: The expected count. At 0.17 Wilson's limits do worst, and at 3 and 8 Wald's do badly.
SETTINGS = {f"{events:,} expected": events for events in (0.17, 1, 3, 8, 16, 100, 1000)}
PEOPLE = 100_000
#: The deaths of all causes, for each one of the cause that is scored.
ALL_CAUSES = 200
OPTIONS = {"by": ["setting", "draw"], "per": PEOPLE}


def scores(draws: int) -> Iterator[Score]:
    """At `per=PEOPLE`, the true rate is the expected count."""
    random = np.random.default_rng(SEED)
    yield from _rates(random, draws)
    yield from _spread_strata(random, draws)
    yield from _causes(random, draws)


def _rates(random: np.random.Generator, draws: int) -> Iterator[Score]:
    counts = stacked(
        {
            name: {"age": 0, "deaths": random.poisson(events, draws), "population": PEOPLE}
            for name, events in SETTINGS.items()
        }
    )
    for method in ("exact", "byar", "wald"):
        result = episql.rate(counts.drop_columns("age"), method=method, **OPTIONS)
        yield from of_settings(f"`epi_rate`, `{method}`", result, SETTINGS)
    for method in ("fay_feuer", "tiwari", "dobson", "wald"):
        result = episql.standardized_strata(counts, standard="pooled", method=method, **OPTIONS)
        yield from of_settings(f"`epi_standardized_strata`, `{method}`", result, SETTINGS)


def _spread_strata(random: np.random.Generator, draws: int) -> Iterator[Score]:
    """A band with a tenth of the deaths, of which some are of unknown age."""
    for unknown in (0.2, 0.4):
        shares = np.array([1 - unknown, 9 * (1 - unknown), 10 * unknown])
        counts = stacked(
            {
                name: {
                    "age": np.array(["0-49", "50+", "unknown"]),
                    "deaths": random.poisson(events * shares, (draws, 3)),
                    "population": np.array([PEOPLE, PEOPLE, 0]),
                }
                for name, events in SETTINGS.items()
            }
        )
        result = episql.standardized_strata(
            counts, standard="pooled", unknown_age="spread", **OPTIONS
        )
        label = f"`epi_standardized_strata`, {unknown:.0%} spread"
        yield from of_settings(label, rows_with(result, age_from=0), SETTINGS)


def _causes(random: np.random.Generator, draws: int) -> Iterator[Score]:
    deaths = stacked(
        {
            name: {
                "cause": np.array(["rare", "common"]),
                "deaths": random.poisson([events, events * (ALL_CAUSES - 1)], (draws, 2)),
                "population": 100 * PEOPLE,
            }
            for name, events in SETTINGS.items()
        }
    )
    options = OPTIONS | {"per": 100 * PEOPLE, "cause_list": "as_written"}
    results = {
        method: episql.causes(deaths, method=method, **options)
        for method in ("exact", "byar", "wald")
    }
    for method, result in results.items():
        rare = rows_with(result, code="rare")
        yield from of_settings(f"`epi_causes`, `{method}`", rare, SETTINGS)
    shares = rows_with(results["exact"], code="rare").drop_columns(["ci_lower", "ci_upper"])
    shares = shares.rename_columns({"share_lower": "ci_lower", "share_upper": "ci_upper"})
    yield from of_settings("`epi_causes`, share", shares, dict.fromkeys(SETTINGS, 1 / ALL_CAUSES))
