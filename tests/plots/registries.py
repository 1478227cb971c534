"""A small synthetic registry with awkward labels, and its report, which is made only once."""

import functools
import itertools
import warnings
from types import SimpleNamespace
from unittest import mock

import episql
from episql.reports import page
from tests.helpers import table

SCRIPT = "<script>alert(1)</script>"
THAI, PERSIAN, TINY = "แม่ฮ่องสอน", "آذربایجان شرقی", "Tiny Isle"
#: The deaths of each region, year, age and cause are this many times the age's.
SCALES = {SCRIPT: 1, THAI: 2, PERSIAN: 3}
AGES = {0: 2, 30: 3, 60: 15, 80: 60}
YEARS = (2020, 2021, 2022)
#: A rate that rises by 10% a year until 2006, and then falls by 5%.
TURNING = table(
    "year, estimate",
    *((2000 + n, 20 * 1.1 ** min(n, 6) * 0.95 ** max(n - 6, 0)) for n in range(13)),
)


def registry():
    """Deaths and population. Tiny Isle has 7 deaths, and a single death has an impossible age."""
    cells = itertools.product(SCALES, YEARS, AGES, ("I219", "C349"))
    deaths = table(
        "region, year, age, cause, deaths",
        *((r, y, a, c, SCALES[r] * AGES[a] + (y - 2020) ** 2 * (a == 80)) for r, y, a, c in cells),
        (TINY, 2021, 60, "J189", 7),
        (THAI, 2020, 777, "I219", 1),
    )
    cells = itertools.product([*SCALES, TINY], YEARS, AGES)
    population = table(
        "region, year, age, population",
        *((r, y, a, 111 if r == TINY else 1000) for r, y, a in cells),
    )
    return deaths, population


@functools.cache
def suppressed_report():
    """The page under WONDER's rule, the figures on it, and the warnings to its author."""
    charts = []

    def plot(*arguments, **options):
        charts.append(episql.plot(*arguments, **options))
        return charts[-1]

    with mock.patch.object(page, "plot", plot), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        html = episql.report(
            *registry(), by="region", suppress="wonder", title=SCRIPT, notice="Synthetic <b>data"
        )
    return SimpleNamespace(html=html, charts=charts, warnings=[str(w.message) for w in caught])
