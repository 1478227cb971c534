"""Epidemic thresholds: the share of ordinary weeks with an alarm"""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

import episql
from benchmarks.coverage.excess import Setting, counts
from benchmarks.coverage.scores import Score, of_test

SETTINGS = {
    "nation": Setting(1400, 5),
    "town": Setting(12),
    "bursts": Setting(12, 4),
    "village": Setting(1),
    "correlated weeks": Setting(1400, 5, correlation=0.7),
}
#: Each series gives a year of weeks.
_WEEKS_FOR_A_DRAW = 5


def score(name: str, draws: int, level: float = 0.95) -> Score:
    """Farrington's alarms, as a test at the level of 5%."""
    data = counts(SETTINGS[name], draws * _WEEKS_FOR_A_DRAW // 52)
    result = episql.epidemic_threshold(data, by="draw", season="season", level=level)
    as_test = result.append_column("p_value", pc.invert(result["alarm"]).cast(pa.float64()))
    return of_test(f"farrington, level {level}", name, as_test)


def scores(draws: int) -> Iterator[Score]:
    """At the default level, and at one that is often used."""
    return (score(name, draws, level) for level in (0.95, 0.99) for name in SETTINGS)
