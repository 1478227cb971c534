"""Years lost: percent of 95% limits that miss."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

import episql
from benchmarks.coverage.life_tables import population
from benchmarks.coverage.scores import Score, of_limits

SEED = 1994
AGES = np.arange(0, 90, 5)
LABELS = [f"{age}-{age + 4}" for age in AGES[:-1]] + ["85+"]
MIDDLES = np.append(AGES[:-1] + 2.5, 90)
STANDARD = population(0.02, AGES)[0]
CUTOFF = 75
#: Life expectancy falls in a straight line, from 86 years at birth to 3 at age 95.
LIFE_TABLE = pa.table({"age": [0, 95], "expectancy": [86.0, 3.0]})

#: The share, disability weight and years of each kind of case.
GRADED = np.array([(0.6, 0.04, 2), (0.3, 0.2, 2), (0.1, 0.55, 2)])
INJURIES = np.array([(0.8, 0.05, 0.1), (0.18, 0.25, 0.5), (0.02, 0.3, 35)])


class Setting(NamedTuple):
    """The expected deaths and cases, the kinds of case, and the population's yearly growth."""

    deaths: float
    cases: float
    kinds: np.ndarray
    growth: float = 0.005


SETTINGS = {
    "2 deaths": Setting(2, 6, GRADED),
    "10 deaths": Setting(10, 30, GRADED),
    "rare severe": Setting(1, 50, INJURIES),
    "50, old": Setting(50, 150, INJURIES, growth=-0.015),
    "300 deaths": Setting(300, 900, GRADED),
    "5,000 deaths": Setting(5000, 15000, INJURIES),
}


class Cells(NamedTuple):
    """The rows of a table: their columns, their bands and their expected counts."""

    columns: dict[str, np.ndarray]
    band: np.ndarray
    expected: np.ndarray

    def drawn(self, name: str, draws: int, random: np.random.Generator) -> pa.Table:
        """Poisson counts in the column `name`, with an area for each draw."""
        columns = {"age": np.array(LABELS)[self.band], **self.columns}
        return pa.table(
            {
                "draw": np.repeat(np.arange(draws), len(self.band)),
                **{column: np.tile(values, draws) for column, values in columns.items()},
                name: random.poisson(np.tile(self.expected, draws)),
            }
        )


def _of_figures(result: pa.Table, figure: str) -> pa.Table:
    limits = {f"ci_{side}": result[f"{figure}_{side}"] for side in ("lower", "upper")}
    return pa.table({**limits, "note": result["note"]})


def _setting_scores(name: str, draws: int, measures: tuple[str, ...]) -> Iterator[Score]:
    setting = SETTINGS[name]
    shares, rates = population(setting.growth, AGES)
    people = shares * setting.deaths / (shares @ rates) * 1000
    kinds = np.tile(setting.kinds, (len(AGES), 1))
    band = np.repeat(np.arange(len(AGES)), len(setting.kinds))
    dying = Cells({}, np.arange(len(AGES)), people * rates / 1000)
    columns = {"disability_weight": kinds[:, 1], "lasts": kinds[:, 2]}
    falling_ill = Cells(columns, band, setting.cases * shares[band] * kinds[:, 0])
    random = np.random.default_rng([SEED, list(SETTINGS).index(name)])
    deaths, cases = dying.drawn("deaths", draws, random), falling_ill.drawn("cases", draws, random)

    # The true years of each band.
    ypll = dying.expected * np.maximum(CUTOFF - MIDDLES, 0)
    yll = dying.expected * np.interp(MIDDLES, *LIFE_TABLE.to_pydict().values())
    yld = np.bincount(band, falling_ill.expected * kinds[:, 1] * kinds[:, 2])
    calls = {
        episql.ypll: ([deaths], {"cutoff": CUTOFF}, ypll),
        episql.yll: ([deaths], {"life_table": LIFE_TABLE}, yll),
        episql.yld: ([cases], {"duration": "lasts"}, yld),
        episql.daly: ([deaths, cases], {"life_table": LIFE_TABLE, "duration": "lasts"}, yll + yld),
    }
    shared = {
        "population": pa.table({"age": LABELS, "population": people}),
        "standard": pa.table({"age": LABELS, "weight": STANDARD}),
        "by": "draw",
        "per": 1,
    }
    for measure, (tables, options, years) in calls.items():
        if measure.__name__ not in measures:
            continue
        used = slice(CUTOFF // 5 if measure is episql.ypll else None)
        crude = years.sum() / people[used].sum()
        standardized = np.average((years / people)[used], weights=STANDARD[used])
        for method in ("fay_feuer", "wald"):
            result = measure(*tables, **shared, **options, method=method)
            label = f"{measure.__name__.upper()}, `{method}`"
            yield of_limits(f"{label}, total", name, result, years.sum())
            yield of_limits(f"{label}, crude", name, _of_figures(result, "rate"), crude)
            rows = _of_figures(result, "standardized")
            yield of_limits(f"{label}, standardized", name, rows, standardized)


def scores(
    draws: int,
    settings: tuple[str, ...] = tuple(SETTINGS),
    measures: tuple[str, ...] = ("ypll", "yll", "yld", "daly"),
) -> Iterator[Score]:
    """The total and both rates of each measure, on Poisson deaths and cases."""
    for name in settings:
        yield from _setting_scores(name, draws, measures)
