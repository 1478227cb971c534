"""Proportions, prevalence and incidence."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import episql
from benchmarks.coverage.scores import Score, of_settings, rows_with, stacked

SEED = 1927
#: The people and their risk. Wilson's limits do worst where 0.17 cases are expected.
SETTINGS = {
    "50% of 5": (5, 0.5),
    "20% of 20": (20, 0.2),
    "95% of 40": (40, 0.95),
    "0.17% of 100": (100, 0.0017),
    "0.3% of 1,000": (1000, 0.003),
    "30% of 100": (100, 0.3),
    "10% of 2,000": (2000, 0.1),
}
RISKS = {name: risk for name, (_, risk) in SETTINGS.items()}
METHODS = ("wilson", "exact", "wald")
BY = ["setting", "draw"]
#: Shares who would leave a cohort during its year, were they not to fall ill first.
LOSSES = (0.0, 0.2, 0.5)
#: Follow-up is recorded as the middle of one of this many parts of the year.
STEPS = 24


def scores(draws: int) -> Iterator[Score]:
    """The three measures, on the same settings."""
    random = np.random.default_rng(SEED)
    counts = stacked(
        {
            name: {"count": random.binomial(people, risk, draws), "population": people}
            for name, (people, risk) in SETTINGS.items()
        }
    )
    for method in METHODS:
        result = episql.proportion(counts, by=BY, denominator="population", method=method)
        yield from of_settings(f"`epi_proportion`, `{method}`", result, RISKS)
    yield from _prevalence(counts)
    yield from _incidence(random, draws)


def _prevalence(counts: pa.Table) -> Iterator[Score]:
    """The point, period and lifetime figures differ only in whom they count."""
    episodes = counts.drop_columns("population")
    episodes = episodes.append_column("onset", pa.repeat("2019-06-01", counts.num_rows))
    people = counts.drop_columns("count")
    for method in METHODS:
        result = episql.prevalence(
            episodes,
            people,
            period_start="2020-01-01",
            id=None,
            resolved=None,
            by=BY,
            method=method,
        )
        point = rows_with(result, measure="point")
        yield from of_settings(f"`epi_prevalence`, `{method}`", point, RISKS)


def _incidence(random: np.random.Generator, draws: int) -> Iterator[Score]:
    """The cumulative risk takes no account of losses, so it is scored on cohorts without any."""
    cohorts = pa.concat_tables(_cohorts(random, draws, loss) for loss in LOSSES)
    rates = {name: -np.log1p(-risk) for name, risk in RISKS.items()}
    results = {
        method: episql.incidence(cohorts, horizon=1, by=[*BY, "loss"], method=method)
        for method in METHODS
    }
    for measure, loss, methods, truths in (
        ("cumulative", 0, METHODS, RISKS),
        ("actuarial", 0.2, METHODS, RISKS),
        ("actuarial", 0.5, METHODS, RISKS),
        ("rate", 0.2, ("exact", "wald"), rates),
    ):
        for method in methods:
            rows = rows_with(results[method], measure=measure, loss=loss)
            label = f"`epi_incidence`, {measure}, {loss:.0%} lost, `{method}`"
            yield from of_settings(label, rows, truths)


def _cohorts(random: np.random.Generator, draws: int, loss: float) -> pa.Table:
    """A year of constant hazards of illness and of leaving, as counts by time and outcome."""
    edges = np.linspace(0, 1, STEPS + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    tables = {}
    for name, (people, risk) in SETTINGS.items():
        hazards = -np.log1p([-risk, -loss])
        followed = np.exp(-hazards.sum() * edges)
        ending = np.outer(hazards / hazards.sum(), -np.diff(followed))
        tables[name] = {
            "count": random.multinomial(people, [*ending.ravel(), followed[-1]], draws),
            "duration": np.array([*middles, *middles, 1]),
            "event": np.arange(2 * STEPS + 1) < STEPS,
            "loss": loss,
        }
    return stacked(tables).filter(pc.field("count") > 0)
