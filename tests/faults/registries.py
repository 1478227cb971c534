"""Seeded synthetic registries that are right as they stand, and a call of each measure on them."""

import dataclasses
import datetime

import numpy as np
import pandas as pd

import episql

BANDS = [0, 1, *range(5, 90, 5)]
CAUSES = {"I21.9": 0.42, "C34.9": 0.3, "J18.9": 0.2, "V89.2": 0.077, "B50.9": 0.003}
PLACES = [
    *("Ardabil", "Bushehr", "Chiang Mai", "Fars", "Gilan", "Hamadan", "Isfahan", "Khon Kaen"),
    *("Lampang", "Mazandaran", "Nan", "Phuket", "Qazvin", "Ranong", "Semnan", "Trang"),
]
#: These need the deaths of all causes.
OF_ALL_CAUSES = ["life_expectancy_gap", "cause_deleted", "healthy_life_expectancy"]
#: The measures that take `match`, with the arguments of their tables of events.
MEASURES = {
    **dict.fromkeys(
        ["rate", "standardized_rate", "standardized_strata", "smr", "compare_rates"], ["events"]
    ),
    **dict.fromkeys(["life_table", "causes", "ypll", "yll"], ["events"]),
    "yld": ["cases"],
    "daly": ["deaths", "cases"],
    "prevalence": ["episodes"],
    "vital_statistics": ["deaths"],
    **dict.fromkeys([*OF_ALL_CAUSES, "cumulative_risk"], ["events"]),
}


@dataclasses.dataclass(frozen=True)
class Registry:
    """`events` are records, or counts in `deaths`. Their period is `year` or `date_of_death`."""

    events: pd.DataFrame
    population: pd.DataFrame
    by: list[str]
    last_year: int

    def with_(self, **changes):
        return dataclasses.replace(self, **changes)


def synthetic(rng, people, smallest=1.0, as_counts=None, unknown=0.0):
    """So many people in places down to `smallest` times the largest, with a share `unknown`."""
    first = int(rng.integers(2005, 2020))
    years = range(first, first + int(rng.integers(1, 6)))
    places = rng.choice(PLACES, int(rng.integers(3, len(PLACES))), replace=False)
    sizes = smallest ** rng.random(len(places)) * rng.uniform(0.6, 1, len(places))
    population = _population(
        rng, years, dict(zip(places, people * sizes / sizes.sum(), strict=True))
    )
    events = _records(rng, population, unknown)
    if rng.random() < 0.5 if as_counts is None else as_counts:
        events = events.groupby(list(events), dropna=False).size().reset_index(name="deaths")
    elif rng.random() < 0.5:
        days = pd.to_timedelta(rng.integers(0, 365, len(events)), unit="D")
        dates = pd.to_datetime(events.pop("year").astype(str), format="%Y") + days
        events["date_of_death"] = dates.dt.date
    by = [[], ["year"], ["province"], ["sex"], ["year", "sex"], ["province", "year"]]
    return Registry(events, population, by[rng.integers(len(by))], years[-1])


def _population(rng, years, sizes):
    cells = pd.MultiIndex.from_product(
        [years, sizes, ["female", "male"], BANDS], names=["year", "province", "sex", "age"]
    ).to_frame(index=False)
    share = _widths(cells.age) * np.exp(-((cells.age / 70) ** 3)) / 125
    growth = 1.01 ** (cells.year - years[0])
    return cells.assign(population=rng.poisson(cells.province.map(sizes) * share * growth))


def _widths(ages):
    return np.select([ages == 0, ages == 1], [1, 4], 5)


def _records(rng, population, unknown):
    risk = 0.0005 + 0.00006 * np.exp(0.088 * population.age) + 0.012 * (population.age == 0)
    dead = population.loc[population.index.repeat(rng.binomial(population.population, risk))]
    events = dead.drop(columns="population").reset_index(drop=True)
    events["age"] = (events.age + rng.integers(0, _widths(events.age))).astype("Int64")
    events["cause"] = rng.choice(list(CAUSES), len(events), p=list(CAUSES.values()))
    for name, blank in [("age", None), ("sex", "unknown"), ("province", None)]:
        events.loc[rng.random(len(events)) < unknown, name] = blank
    return events


def call(measure, registry, **options):
    """The result of a measure, whose cases, episodes or births are made from the registry."""
    events, population = registry.events, registry.population
    arguments = {MEASURES[measure][0]: events, "population": population, "by": registry.by}
    if measure in ("yld", "daly"):
        arguments["cases"] = events.assign(disability_weight=0.2)
    if measure in ("compare_rates", "life_expectancy_gap"):
        arguments |= {"compare": "sex", "baseline": "female"}
        arguments["by"] = [name for name in registry.by if name != "sex"]
    if measure == "healthy_life_expectancy":
        arguments["health"] = pd.DataFrame({"age": [0, 45, 65], "prevalence": [0.1, 0.2, 0.4]})
    if measure == "prevalence":
        arguments |= _episodes(registry)
    if measure == "vital_statistics":
        infants = population[population.age == population.age.iloc[0]].drop(columns="age")
        arguments["births"] = infants.rename(columns={"population": "births"})
    return getattr(episql, measure)(**arguments, **options)


def _episodes(registry):
    """Each event as an illness that lasts to the end of its year."""
    events = registry.events.rename(columns={"date_of_death": "onset", "deaths": "count"})
    if "year" in events:
        events["onset"] = [datetime.date(year, 1, 1) for year in events.pop("year")]
    events["resolved"] = [day.replace(month=12, day=31) for day in events.onset]
    return {
        "episodes": events,
        "period_start": f"{registry.last_year}-12-31",
        "id": None,
        "by": [name for name in registry.by if name != "year"],
    }
