"""Synthetic populations whose completeness is known, projected a tenth of a year at a time."""

import numpy as np
import pyarrow as pa

STEPS = 10
AGES = (np.arange(110 * STEPS) + 0.5) / STEPS


def project(growth=0.02, level=1.0, boom=0.0, decline=0.0, leaving=0.0, years=10):
    """People at both censuses, and the deaths and net migrants between, by single years of age.

    Without `boom` (waves of births), `decline` (of mortality, a year) or `leaving` (the yearly rate
    of emigration at 30) the population is stable. Also gives the life expectancy at each age.
    """
    hazard = level * (0.03 * np.exp(-AGES) + 0.001 + 5e-5 * np.exp(0.09 * AGES))
    alive = np.exp(-(np.cumsum(hazard) - hazard / 2) / STEPS)
    people = first = alive * np.exp(-growth * AGES) * (1 + boom * np.sin(AGES / 7))
    outflow = leaving * np.exp(-(((AGES - 30) / 10) ** 2))
    deaths, migrants = np.zeros_like(AGES), np.zeros_like(AGES)
    for step in range(years * STEPS):
        time = (step + 0.5) / STEPS
        force = hazard * np.exp(-decline * (time - years / 2))
        # Half of each step is lived in a cell, and half in the next.
        for is_second_half in (False, True):
            if is_second_half:
                born = np.exp(growth * time) * (1 - boom * np.sin(time / 7))
                people = np.concatenate([[born], people[:-1]])
            lost = people * -np.expm1(-(force + outflow) / STEPS / 2)
            deaths += lost * force / (force + outflow)
            migrants -= lost * outflow / (force + outflow)
            people = people - lost
    whole = [each.reshape(-1, STEPS).sum(1) for each in (first, people, deaths, migrants)]
    expectancy = (np.cumsum(alive[::-1])[::-1] / STEPS / alive)[::STEPS]
    return [each / first.sum() for each in whole], expectancy


def registry(size=1e7, registered=0.7, coverage=(1, 1), rng=None, **demography):
    """The columns age, first, second, deaths and migrants. With `rng`, counts are drawn.

    `registered` may be one share for each age.
    """
    (first, second, deaths, migrants), _ = project(**demography)
    counts = [first * coverage[0], second * coverage[1], deaths * registered]
    counts = [rng.poisson(size * each) * 1.0 if rng else size * each for each in counts]
    columns = dict(zip(("first", "second", "deaths"), counts, strict=True))
    return {"age": np.arange(len(first)), **columns, "migrants": size * migrants}


def tables(groups):
    """The deaths and both censuses of some registries by name, which is in the column `case`."""

    def table(**columns):
        return pa.concat_tables(
            pa.table({"case": [case] * len(found["age"]), "age": found["age"]} | picked)
            for case, found in groups.items()
            for picked in [{name: found[source] for name, source in columns.items()}]
        )

    return (
        table(deaths="deaths"),
        table(population="first"),
        table(population="second", migrants="migrants"),
    )
