"""Cohorts and recorded answers that the survival tests share."""

import functools
import json
import math
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from tests.helpers import table

#: The teaching example: 20 people followed for 24 months.
TWENTY = table(
    "duration, event, count",
    *[(month, 1, 1) for month in (17, 2, 8, 23, 15, 19)],
    *[(month, 0, 1) for month in (4, 7, 12, 20)],
    (25, 0, 10),
)


@functools.cache
def recorded(name, script="survival"):
    """A table that a script in tests/recorded wrote."""
    path = Path(__file__).parents[1] / "recorded" / f"{script}.json"
    return pa.table(json.loads(path.read_text(encoding="utf-8"))[name])


def column(result, name):
    return result[name].to_pylist()


def assert_agree(ours, theirs, names, tolerance=1e-8):
    """Two rows have the same figures, and the same blanks."""
    expected = {name: theirs[name] for name in names}
    assert {name: ours[name] for name in names} == pytest.approx(expected, abs=tolerance), theirs


def assert_same(first, second, tolerance=1e-10):
    """Two results are equal, and not for being empty."""
    assert first.num_rows == second.num_rows > 0
    for ours, theirs in zip(first.to_pylist(), second.to_pylist(), strict=True):
        assert_agree(ours, theirs, first.column_names, tolerance)


def death_rate(age, year, sex):
    """A synthetic Gompertz life table."""
    return 5e-5 * math.exp(0.09 * age - 0.02 * (year - 2000)) * (1.3 if sex == "male" else 0.8)


LIFE_TABLE = table(
    "age, year, sex, rate",
    *[
        (age, year, sex, death_rate(age, year, sex))
        for age in range(110)
        for year in range(2000, 2020)
        for sex in ("male", "female")
    ],
)


def random_cohort(seed, size=400):
    """Synthetic counts in eight areas, with ties, late entry and counts of 0."""
    random = np.random.default_rng(seed)
    entry = random.integers(0, 3, size)
    cause = random.integers(0, 4, size)
    return pa.table(
        {
            "area": random.integers(0, 8, size),
            "arm": random.integers(0, 3, size),
            "sex": random.choice(["male", "female"], size),
            "age": random.uniform(30, 90, size),
            "year": random.uniform(2000, 2008, size),
            "entry": entry,
            "duration": entry + random.integers(1, 9, size),
            "cause": cause,
            "event": cause > 0,
            "count": random.integers(0, 4, size),
        }
    )
