"""Small areas: smoothed ratios, and ordinary areas outside a funnel's limits"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import episql
from benchmarks.coverage.scores import Score, of_limits, of_test, rows_with, stacked

SEED = 1987


@dataclass(frozen=True)
class Setting:
    """A map of `areas` that expect from a third to three times so many `events`.

    Their true ratios are log-normal about 1, and `spread` is the standard deviation of the logs.
    """

    areas: int
    events: float
    spread: float


SETTINGS = {
    "5 regions": Setting(5, 300, 0.15),
    "12 regions": Setting(12, 300, 0.15),
    "20 towns": Setting(20, 10, 0.2),
    "77 provinces": Setting(77, 50, 0.2),
    "100 counties": Setting(100, 5, 0.3),
    "100, alike": Setting(100, 10, 0.08),
    "140 hospitals": Setting(140, 1500, 0.09),
    "500 villages": Setting(500, 1, 0.4),
}
#: A draw is a map of this many areas, so settings with larger maps have fewer.
_AREAS_FOR_A_DRAW = 25


def _maps(setting: Setting, draws: int) -> dict[str, np.ndarray]:
    random = np.random.default_rng([SEED, 0])
    shape = (min(draws, draws * _AREAS_FOR_A_DRAW // setting.areas), setting.areas)
    expected = setting.events * np.geomspace(1 / 3, 3, setting.areas)
    ratios = random.lognormal(-(setting.spread**2) / 2, setting.spread, shape)
    return {
        "area": np.arange(setting.areas),
        "observed": random.poisson(expected * ratios),
        "expected": expected,
        "truth": ratios,
    }


def scores(draws: int) -> Iterator[Score]:
    """A smoothed ratio's limits against its area's true ratio, and control limits as a test."""
    maps = {name: _maps(setting, draws) for name, setting in SETTINGS.items()}
    data, by = stacked(maps), ["setting", "draw"]
    smoothed = episql.smooth(data, area="area", by=by)
    for name, columns in maps.items():
        rows = rows_with(smoothed, setting=name)
        yield of_limits("`epi_smooth`", name, rows, columns["truth"].ravel())
    for method in "corrected", "spiegelhalter", "shmi":
        result = episql.funnel_limits(data, area="area", by=by, method=method)
        as_test = result.append_column("p_value", pc.invert(result["outlier"]).cast(pa.float64()))
        for name in maps:
            yield of_test(f"funnel, `{method}`", name, rows_with(as_test, setting=name))
