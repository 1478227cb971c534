"""Gaps, years gained, healthy years and cumulative risks"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import episql
from benchmarks.coverage.life_tables import population
from benchmarks.coverage.scores import Score, of_settings, rows_with, stacked

SEED = 1971
AGES = np.array([0, 1, *range(5, 90, 5)])
WIDTHS = np.diff(AGES)
YEARS_LIVED = WIDTHS * np.where(AGES[:-1], 0.5, 0.1)
#: Person-years, and the people surveyed in each band.
SETTINGS = {
    "2,500": (2.5e3, 10),
    "10,000": (1e4, 25),
    "50,000": (5e4, 100),
    "1 million": (1e6, 500),
}
#: Each cause's share of the deaths at each age.
CAUSES = {"common": 0.05 + 0.5 * AGES / 85, "rare": 0.2 * np.exp(-AGES / 20)}
ILL = 0.02 + 0.6 * (AGES / 85) ** 3


def years_lived(rates: np.ndarray, others: np.ndarray | float = 1.0) -> np.ndarray:
    """The years that a newborn lives in each band, if only the share `others` of deaths stays."""
    others = np.broadcast_to(others, rates.shape)
    dying = WIDTHS * rates[:-1] / (1 + (WIDTHS - YEARS_LIVED) * rates[:-1])
    alive = np.cumprod([1, *(1 - dying) ** others[:-1]])
    in_bands = WIDTHS - others[:-1] * dying * (WIDTHS - YEARS_LIVED)
    return alive * np.array([*in_bands, 1 / (rates[-1] * others[-1])])


def scores(draws: int, settings: tuple[str, ...] = tuple(SETTINGS)) -> Iterator[Score]:
    """Poisson deaths by sex and cause, half as many again in men, and a binomial survey."""
    shares, rates = population(0.005, AGES)
    causes = CAUSES | {"rest": 1 - sum(CAUSES.values())}
    means = np.array([1, 1.5])[:, None, None] * np.array([*causes.values()]) * rates
    counts, surveys = {}, {}
    for name in settings:
        size, surveyed = SETTINGS[name]
        random = np.random.default_rng([SEED, list(SETTINGS).index(name)])
        counts[name] = {
            "deaths": random.poisson(size * shares * means, (draws, *means.shape)),
            "sex": np.array(["f", "m"])[:, None, None],
            "cause": np.array([*causes])[:, None],
            "age": AGES,
            "population": size * shares,
        }
        ill = random.binomial(surveyed, ILL, (draws, len(AGES))) / surveyed
        surveys[name] = {"prevalence": ill, "age": AGES, "sample_size": np.array(surveyed)}
    deaths, by, listed = stacked(counts), ["setting", "draw"], {"cause_list": "as_written"}
    women, lived = rows_with(deaths, sex="f"), years_lived(rates)

    def scored(method, rows, truth):
        return of_settings(method, rows, dict.fromkeys(settings, truth))

    gaps = episql.life_expectancy_gap(
        deaths, compare="sex", baseline="m", by=by, total="all", **listed
    )
    yield from scored("the whole gap", gaps, lived.sum() - years_lived(1.5 * rates).sum())

    gains = episql.cause_deleted(women, by=by, **listed)
    risks = episql.cumulative_risk(women, by=by, **listed)
    for cause, share in CAUSES.items():
        gain = years_lived(rates, 1 - share).sum() - lived.sum()
        yield from scored(f"years gained, {cause} cause", rows_with(gains, code=cause), gain)
        risk = -100 * np.expm1(-(WIDTHS * (rates * share)[:-1])[AGES[:-1] < 75].sum())
        yield from scored(f"risk to 75, {cause} cause", rows_with(risks, code=cause), risk)

    keys = [*by, "age", "population"]
    summed = women.group_by(keys).aggregate([("deaths", "sum")])
    healthy = episql.healthy_life_expectancy(
        summed, health=stacked(surveys), by=by, count="deaths_sum"
    )
    for age in (0, 65, 85):
        older = age <= AGES
        truth = (lived * (1 - ILL))[older].sum() / _survivors(rates, older)
        yield from scored(f"healthy years at {age}", rows_with(healthy, age_from=age), truth)


def _survivors(rates: np.ndarray, older: np.ndarray) -> float:
    dying = WIDTHS * rates[:-1] / (1 + (WIDTHS - YEARS_LIVED) * rates[:-1])
    return float(np.prod(1 - dying[~older[:-1]]))
