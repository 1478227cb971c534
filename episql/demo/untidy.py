"""The tutorial's synthetic registry: first as it is, then as an office might hand it over.

The provinces have real names. Their people and deaths are made up.
"""

from __future__ import annotations

import csv
import datetime
import math
import random
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

FILES = ("registry.csv", "people.csv")
POPULATION_YEARS = range(2016, 2025)
DEATH_YEARS = range(2019, 2024)

#: People, the age by which the pyramid has narrowed to half, and the risk of death at any age.
#: The oldest province is the healthiest, so crude rates mislead.
_PROVINCES = {
    "น่าน": (190_000, 76, 0.85),
    "ตาก": (260_000, 52, 1.30),
    "ภูเก็ต": (170_000, 58, 0.95),
    "พระนครศรีอยุธยา": (320_000, 68, 1.10),
}
_SHORT_NAMES = {"พระนครศรีอยุธยา": "อยุธยา"}
_SEX_CODES = {"male": 1, "female": 2, None: 9}
_UNKNOWN_AGE = 999
_BUDDHIST_ERA = 543
_OPEN_AGE = 85

#: The causes from each age on, the commonest first.
_CAUSES = {
    0: ("P07.3", "P22.0", "Q24.9", "J18.9"),
    1: ("W74", "V89.2", "J18.9", "C91.0"),
    15: ("V89.2", "X70", "B24", "K70.3", "I21.9", "R99"),
    45: ("I63.9", "I21.9", "C22.0", "J18.9", "C34.9", "E11.9", "N18.9", "J44.9", "V89.2", "R99"),
}


class Death(NamedTuple):
    """One death. None is a sex or an age that nobody recorded."""

    province: str
    sex: str | None
    age: int | None
    date: datetime.date
    cause: str


def people() -> dict[tuple[int, str, str, int], int]:
    """The population by year, province, sex and single year of age."""
    counts: dict[tuple[int, str, str, int], int] = {}
    for year in POPULATION_YEARS:
        for province, (size, half_age, _) in _PROVINCES.items():
            shape = {
                (sex, age): math.exp(-((age / 92) ** 9))
                / (1 + math.exp((age - half_age - lead - 0.5 * (year - 2020)) / 10))
                for sex, lead in (("male", 0), ("female", 4))
                for age in range(101)
            }
            scale = size / math.fsum(shape.values())
            counts |= {(year, province, *cell): round(scale * shape[cell]) for cell in shape}
    return counts


def deaths() -> list[Death]:
    """The same deaths on every run, in order of date."""
    chance = random.Random(2566)  # Only random() is promised to repeat in every Python.
    records = []
    for (year, province, sex, age), count in people().items():
        if year not in DEATH_YEARS:
            continue
        risk = _PROVINCES[province][2] * (1.3 if sex == "male" else 0.75) * 0.98 ** (year - 2020)
        mortality = 0.006 * math.exp(-2.2 * age) + 0.0005 + 0.00004 * math.exp(0.09 * age)
        causes = _CAUSES[max(start for start in _CAUSES if start <= age)]
        first_day = datetime.date(year, 1, 1)
        days = (datetime.date(year + 1, 1, 1) - first_day).days
        for moment in _moments(count * risk * mortality, chance):
            records.append(
                Death(
                    province,
                    None if chance.random() < 0.001 else sex,
                    None if chance.random() < 0.004 else age,
                    first_day + datetime.timedelta(int(moment * days)),
                    causes[int(len(causes) * chance.random() ** 1.5)],
                )
            )
    return sorted(records, key=lambda death: death.date)


def _moments(expected: float, chance: random.Random) -> Iterator[float]:
    """The events of a Poisson process, as shares of a year."""
    elapsed = 0.0
    while (elapsed := elapsed - math.log(1 - chance.random())) < expected:
        yield elapsed / expected


def write_files(folder: Path) -> tuple[Path, Path]:
    """Write the deaths and the population in their untidy forms, and give their paths."""
    folder.mkdir(parents=True, exist_ok=True)
    registry, population = (folder / name for name in FILES)
    _write(registry, _registry_rows())
    _write(population, _population_rows())
    return registry, population


def _registry_rows() -> Iterator[Sequence[object]]:
    yield "จังหวัด", "เพศ", "อายุ", "วันที่ตาย", "สาเหตุ"
    for province, sex, age, date, cause in deaths():
        yield (
            _SHORT_NAMES.get(province, province),
            _SEX_CODES[sex],
            _UNKNOWN_AGE if age is None else age,
            f"{date:%d/%m}/{date.year + _BUDDHIST_ERA}",
            cause,
        )


def _population_rows() -> Iterator[Sequence[object]]:
    table: dict[tuple[str, str, str], Counter[int]] = {}
    for (year, province, sex, age), count in people().items():
        table.setdefault((province, sex, _band(age)), Counter())[year] += count
    yield ["Mid-year population (synthetic)"]
    yield "province", "sex", "age", *POPULATION_YEARS
    for keys, by_year in table.items():
        yield *keys, *(f"{by_year[year]:,}" for year in POPULATION_YEARS)


def _band(age: int) -> str:
    start = age - age % 5
    return f"{_OPEN_AGE}+" if age >= _OPEN_AGE else f"{start}-{start + 4}"


def _write(path: Path, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="cp874", newline="") as file:
        csv.writer(file).writerows(rows)
