"""Survival

Patients die of their disease at one rate, and otherwise at the population's rate for their age.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.optimize import brentq

import episql
from benchmarks.coverage.scores import Score, of_limits, of_test

SEED = 1958
TIME = 5
#: Half the patients are young and half are old. Nobody changes band.
AGES = np.array([50, 75])
STANDARD = pa.table({"age": [0, 70], "weight": [0.7, 0.3]})


@dataclass(frozen=True)
class Setting:
    """A cohort. Follow-up ends at an even spread of times up to `longest`."""

    people: int
    excess: float
    longest: float = 20
    old_rate: float = 0.05
    latest_entry: float = 0

    @property
    def rates(self) -> np.ndarray:
        """The population's, at each age."""
        return np.array([self.old_rate / 10, self.old_rate])

    def survival(self, time: float) -> float:
        """From all causes."""
        return float(np.mean(np.exp(-(self.excess + self.rates) * time)))

    def years_lived(self) -> float:
        """On average, up to TIME."""
        total = self.excess + self.rates
        return float(np.mean((1 - np.exp(-total * TIME)) / total))

    def quantile(self, height: float) -> float:
        """The time at which survival falls to a height."""
        return brentq(lambda time: self.survival(time) - height, 0, 1e5)


SETTINGS = {
    "300 people": Setting(300, 0.15),
    "20 people": Setting(20, 0.15),
    "3 deaths": Setting(80, 0.004, old_rate=0.008),
    "few left": Setting(100, 0.25, longest=5.4),
    "late entry": Setting(150, 0.15, latest_entry=6),
    "very old": Setting(150, 0.1, old_rate=0.7),
}


def draw(setting: Setting, draws: int) -> pa.Table:
    """Synthetic cohorts. Of those who enter late, only the survivors are seen."""
    random = np.random.default_rng([SEED, setting.people])
    size = draws * setting.people
    band = random.integers(0, 2, size)
    ends = np.stack(
        [
            random.uniform(0, setting.longest, size),
            random.exponential(1 / setting.excess, size),
            random.exponential(1 / setting.rates[band]),
        ]
    )
    entry = random.uniform(0, setting.latest_entry, size) * (random.random(size) > 0.03)
    cohorts = {
        "draw": np.repeat(np.arange(draws), setting.people),
        "age": AGES[band],
        "entry": entry,
        "duration": ends.min(axis=0),
        "cause": ends.argmin(axis=0),
        "event": ends.argmin(axis=0) > 0,
        "halves": random.integers(0, 2, size),
        "a twentieth": random.random(size) < 0.05,
        "sixths": random.integers(0, 6, size),
    }
    return pa.table(cohorts).filter(pc.field("entry") < pc.field("duration"))


def _results(setting: Setting, data: pa.Table) -> Iterator[tuple[str, pa.Table, float | None]]:
    """The name of each method, its row for each draw, and the truth, which a test has none of."""
    entry = {"entry": "entry"} if setting.latest_entry else {}
    options = {"by": "draw", **entry}
    observed = setting.survival(TIME)
    for method in ("log_log", "log", "plain"):
        curve = episql.kaplan_meier(data, times=[TIME], method=method, **options)
        yield f"Kaplan-Meier, `{method}`", curve, observed
        risks = episql.competing_risks(data, event="cause", times=[TIME], method=method, **options)
        risk = setting.excess * setting.years_lived()
        yield f"competing risks, `{method}`", risks.filter(pc.field("cause") == 1), risk
        if not entry:
            rows = episql.actuarial_table(data, breaks=range(TIME + 1), method=method, **options)
            yield f"actuarial, `{method}`", rows.filter(pc.field("time_to") == TIME), observed
        summary = episql.survival_summary(data, horizon=TIME, method=method, **options)
        truths = {"median": setting.quantile(0.5), "q25": setting.quantile(0.75)}
        if method == "log_log":
            truths |= {"q75": setting.quantile(0.25), "restricted_mean": setting.years_lived()}
            truths |= {"median_follow_up": setting.longest / 2}
        for name, truth in truths.items():
            label = f"`{name}`" + ("" if name == "restricted_mean" else f", `{method}`")
            yield label, summary.filter(pc.field("measure") == name), truth
    life_table = pa.table({"age": ["0-69", "70+"], "rate": setting.rates})
    for method in ("pohar_perme", "ederer_2"):
        for standard in (None, STANDARD):
            net = episql.relative_survival(
                data,
                life_table,
                life_table_year=None,
                times=[TIME],
                standard=standard,
                method=method,
                **options,
            )
            label = f"`{method}`" + (", standardized" if standard else "")
            yield label, net, np.exp(-setting.excess * TIME)
    for arms in ("halves", "a twentieth", "sixths"):
        yield f"log-rank, {arms}", episql.log_rank(data, compare=arms, **options), None


def scores(draws: int, settings: Iterable[str] = SETTINGS) -> Iterator[Score]:
    """Estimates at five years, summaries and the log-rank test."""
    for name in settings:
        for method, rows, truth in _results(SETTINGS[name], draw(SETTINGS[name], draws)):
            yield (
                of_test(method, name, rows)
                if truth is None
                else of_limits(method, name, rows, truth)
            )
