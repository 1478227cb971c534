"""Indices of inequality"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import episql
from benchmarks.coverage.scores import Score, of_limits, rows_with, stacked

SEED = 1991


@dataclass(frozen=True)
class Setting:
    """So many `events` in all, whose risk falls by `ratio` from one end of the ranks to the other.

    With a `risk`, events are binomial and that is about their share. The largest group has
    `unevenness` times the people of the smallest.
    """

    events: float
    groups: int = 5
    ratio: float = 2
    risk: float | None = None
    unevenness: float = 2


SETTINGS = {
    "10 events": Setting(10),
    "30 events": Setting(30),
    "30, steep": Setting(30, ratio=6),
    "100, uneven": Setting(100, 10, unevenness=20),
    "300, steep": Setting(300, 10, ratio=6),
    "5,000 events": Setting(5000, 10),
    "survey": Setting(300, risk=0.3),
    "nearly all": Setting(300, ratio=1.04, risk=0.97),
}
_SCALES = {
    "linear": (lambda y: y, lambda f: f),
    "log": (np.log, np.exp),
    "logit": (lambda y: np.log(y / (1 - y)), lambda f: 1 / (1 + np.exp(-f))),
}


def _groups(setting: Setting, method: str, draws: int) -> tuple[dict[str, np.ndarray], list[float]]:
    """Groups whose true risks lie on a line on the scale of `method`, and the true indices."""
    random = np.random.default_rng([SEED, 0])
    risk = setting.risk or 0.001
    sizes = np.geomspace(1, setting.unevenness, setting.groups)
    people = np.round(sizes / sizes.sum() * setting.events / risk)
    shares = people / people.sum()
    places = np.cumsum(shares) - shares / 2
    last = 2 * risk / (1 + setting.ratio)
    first = last * setting.ratio
    onto, back = _SCALES[method]
    risks = back(onto(first) + places * (onto(last) - onto(first)))
    seen = random.binomial(people.astype(int), risks, (draws, setting.groups)) / people
    columns = {
        "rank": np.arange(1, setting.groups + 1),
        "events": seen * people,
        "total": people,
        "estimate": seen,
        "se": np.sqrt(seen * (1 - seen) / people),
    }
    concentration = np.sum(shares * (2 * places - 1) * risks) / np.sum(shares * risks)
    return columns, [last - first, last / first, concentration]


def scores(draws: int, methods: tuple[str, ...] = tuple(_SCALES)) -> Iterator[Score]:
    """Limits from standard errors and from the scatter, on each scale."""
    for method in methods:
        drawn = {name: _groups(setting, method, draws) for name, setting in SETTINGS.items()}
        data = stacked({name: columns for name, (columns, _) in drawn.items()})
        for se in "se", None:
            result = episql.inequality(data, rank="rank", se=se, method=method)
            for place, index in enumerate(("slope", "relative", "concentration")):
                if index == "concentration" and method != "linear":
                    continue
                title = f"{index} index, `{method}`{'' if se else ', scatter'}"
                for name, (_, truths) in drawn.items():
                    rows = rows_with(result, setting=name, measure=f"{index}_index")
                    yield of_limits(title, name, rows, truths[place])
