"""Prints the manual's table of errors and notes: python -m tests.completeness.simulation."""

import warnings

import numpy as np

import episql
from tests.completeness.populations import project, registry, tables

DRAWS = 100
METHODS = ["growth_balance", "extinct_generations", "adjusted_extinct_generations"]
AGE = np.arange(110)


def heaped(found):
    """A tenth of each age from 10 to 89 is given as the nearest multiple of ten."""
    given = np.where((AGE >= 10) & (AGE < 90), (AGE + 5) // 10 * 10, AGE)
    names = ("first", "second", "deaths")
    return found | {n: 0.9 * found[n] + 0.1 * np.bincount(given, found[n], 110) for n in names}


def swapped(found):
    return found | {"first": found["second"], "second": found["first"]}


CASES = {
    "right, 10 million people": ({}, dict),
    "right, 200,000": ({"size": 2e5}, dict),
    "right, 20,000": ({"size": 2e4}, dict),
    "a tenth of ages rounded to tens": ({}, heaped),
    "the first census misses 5% (truth 0.72)": ({"coverage": (0.95, 1)}, dict),
    "emigration peaks at 1% a year at age 30": ({"leaving": 0.01}, dict),
    "immigration, the same": ({"leaving": -0.01}, dict),
    "90% registered at 25, and 50% at 85": (
        {"registered": np.interp(AGE, [25, 85], [0.9, 0.5])},
        dict,
    ),
    "censuses swapped, with no years in them": ({}, swapped),
}


def main():
    warnings.simplefilter("ignore", episql.EpiSQLWarning)
    rng = np.random.default_rng(1)
    ranges = {
        "growth": (-0.005, 0.03),
        "level": (0.8, 1.25),
        "boom": (0, 0.25),
        "decline": (0, 0.02),
    }
    groups = {
        f"{case}/{draw}": change(
            registry(
                rng=rng, **{name: rng.uniform(*ends) for name, ends in ranges.items()}, **options
            )
        )
        for case, (options, change) in CASES.items()
        for draw in range(DRAWS)
    }
    options = {"by": "case", "years_apart": 10, "years": 10, "open_age": 85}
    options["open_expectancy"] = project()[1][85]
    results = [episql.completeness(*tables(groups), method=m, **options) for m in METHODS]
    for case in CASES:
        cells = []
        for result in results:
            rows = [row for row in result.to_pylist() if row["case"].startswith(f"{case}/")]
            low, high = np.percentile([r["estimate"] for r in rows if r["estimate"]], [2.5, 97.5])
            cells.append(f"{low:.2f}-{high:.2f} ({sum(bool(row['note']) for row in rows)})")
        print(f"| {case} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
