"""A synthetic registry by cause, and the textbooks' formulas worked one band at a time."""

import math
import random
from typing import NamedTuple

from tests.helpers import table

AGES = [0, 1, *range(5, 90, 5)]
#: Codes, and the chapters that they are in.
CHAPTERS = {"C34": "II", "I219": "IX", "X70": "XX"}


class Band(NamedTuple):
    width: float | None
    m: float
    a: float
    q: float
    lx: float
    lived: float


def life_table(rates, ages=AGES):
    bands, alive = [], 1.0
    for age, end, m in zip(ages, [*ages[1:], None], rates, strict=True):
        if end is None:
            bands.append(Band(None, m, 1 / m, 1, alive, alive / m))
        else:
            n = end - age
            a = n * (0.1 if age == 0 else 0.5)
            q = n * m / (1 + (n - a) * m)
            bands.append(Band(n, m, a, q, alive, alive * (n * (1 - q) + a * q)))
            alive *= 1 - q
    return bands


def years_from(bands, place=0):
    return sum(band.lived for band in bands[place:])


def arriaga(first, second):
    """The direct, and the indirect and interaction, terms of each band."""
    parts = []
    for x, (one, two) in enumerate(zip(first, second, strict=True)):
        parts.append(one.lx * (two.lived / two.lx - one.lived / one.lx))
        if one.width:
            later = one.lx / two.lx - first[x + 1].lx / second[x + 1].lx
            parts[-1] += years_from(second, x + 1) * later
    return parts


def gain(cause_rates, other_rates):
    """Chiang's life expectancy without a cause, less that with it."""
    bands = life_table([m + other for m, other in zip(cause_rates, other_rates, strict=True)])
    alive, years = 1.0, 0.0
    for band, other in zip(bands, other_rates, strict=True):
        share = other / band.m if band.m else 1
        if band.width is None:
            break
        q = 1 - (1 - band.q) ** share
        a = band.width + share * band.q / q * (band.a - band.width) if q else band.a
        years += alive * (band.width * (1 - q) + a * q)
        alive *= 1 - q
    return years + alive * band.a / share - years_from(bands)


def slopes(function, values):
    """The derivatives of a function of a list, by differences."""
    for place, value in enumerate(values):
        step = 1e-6 * max(value, 1e-3)
        moved = [*values[:place], value + step, *values[place + 1 :]]
        yield (function(moved) - function(values)) / step


class Registry:
    """Deaths by area, sex, age and cause, of which the young have few."""

    def __init__(self, n_areas, seed):
        draw = random.Random(seed)
        self.groups = [(area, sex) for area in range(n_areas) for sex in ("f", "m")]
        self.people = {group: [draw.randint(3000, 9000) for _ in AGES] for group in self.groups}
        self.counts = {
            (*group, cause): [
                round(people * (1e-4 + 3e-5 * math.exp(0.085 * age)) * draw.uniform(0.2, 1.8))
                for age, people in zip(AGES, self.people[group], strict=True)
            ]
            for group in self.groups
            for cause in CHAPTERS
        }
        self.deaths = table("area, sex, cause, age, deaths", *self._rows(self.counts))
        self.population = table("area, sex, age, population", *self._rows(self.people))

    @staticmethod
    def _rows(figures):
        for key, values in figures.items():
            yield from ((*key, age, n) for age, n in zip(AGES, values, strict=True) if n)

    def rates(self, group, causes=CHAPTERS):
        return [
            sum(self.counts[*group, cause][place] for cause in causes) / people
            for place, people in enumerate(self.people[group])
        ]
