"""How often 95% limits hold the true value, on seeded synthetic tables with few events.

`python -m benchmarks.coverage` prints the tables of docs/choosing-limits.md.
"""

from __future__ import annotations

import argparse
import warnings
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import episql

SEED = 1997
AGES = np.arange(0, 90, 10)
STANDARD = np.array([17.5, 17.1, 16.1, 14.8, 12.6, 9.9, 6.7, 3.7, 1.6]) / 100
#: Rates rise with age, doubling every 15 years.
RATE_CURVE = 2 ** (AGES / 15)
#: The people of each population, by age, relative to the standard's.
POPULATIONS = {
    "even": np.linspace(1.1, 0.9, len(AGES)),
    "young": np.geomspace(2, 0.2, len(AGES)),
    "tiny old band": np.array([1, 1, 1, 1, 1, 1, 1, 1, 0.02]),
    "tiny young band": np.array([0.02, 1, 1, 1, 1, 1, 1, 1, 1]),
}
EXPECTED_EVENTS = (3, 10, 30, 100)
CASES = [(name, events) for name in POPULATIONS for events in EXPECTED_EVENTS]
TRUE_RATE = float(STANDARD @ RATE_CURVE) / 1e5
TRUE_RATIO = 1.5

RATE_METHODS = ("fay_feuer", "tiwari", "dobson", "wald")
RATIO_METHODS = ("fay_feuer", "tiwari", "wald")

_STANDARD_TABLE = pa.table({"age": AGES, "weight": STANDARD})


@dataclass(frozen=True)
class Score:
    """Of the draws that have limits: the share that hold the truth, and their median width."""

    coverage: float
    width: float
    withheld: float


def draw(draws: int, *, baseline: bool = False) -> pa.Table:
    """Poisson counts for every case. A baseline is even, with rates lower by TRUE_RATIO."""
    random = np.random.default_rng([SEED, baseline])
    rates = RATE_CURVE / 1e5 / (TRUE_RATIO if baseline else 1)
    tables = []
    for case, (name, events) in enumerate(CASES):
        people = STANDARD * POPULATIONS["even" if baseline else name]
        people *= events / (people @ rates)
        columns = {
            "case": np.full(draws * len(AGES), case),
            "draw": np.repeat(np.arange(draws), len(AGES)),
            "exposed": np.full(draws * len(AGES), not baseline),
            "age": np.tile(AGES, draws),
            "deaths": random.poisson(np.tile(people * rates, draws)),
            "population": np.tile(people, draws),
        }
        tables.append(pa.table(columns))
    return pa.concat_tables(tables)


def score(result: pa.Table, truth: float) -> list[Score]:
    """The score of each case. Width is relative to the truth."""
    case, lower, upper = (result[name].to_numpy() for name in ("case", "ci_lower", "ci_upper"))
    given = ~np.isnan(lower + upper)
    scores = []
    for place in range(len(CASES)):
        low, high = lower[given & (case == place)], upper[given & (case == place)]
        held = np.mean((low <= truth) & (truth <= high)) if len(low) else np.nan
        width = np.median(high - low) / truth if len(low) else np.nan
        scores.append(Score(held, width, 1 - given[case == place].mean()))
    return scores


def rate_scores(draws: int, method: str) -> list[Score]:
    """How the limits of a standardized rate do."""
    result = episql.standardized_rate(
        draw(draws), by=["case", "draw"], standard=_STANDARD_TABLE, per=1, method=method
    )
    return score(result, TRUE_RATE)


def comparison_scores(draws: int, method: str) -> tuple[list[Score], list[Score]]:
    """How the limits of the ratio and of the difference of two standardized rates do."""
    result = episql.compare_rates(
        pa.concat_tables([draw(draws), draw(draws, baseline=True)]),
        compare="exposed",
        by=["case", "draw"],
        standard=_STANDARD_TABLE,
        per=1,
        method=method,
    )
    ratios, differences = (
        result.filter(pc.field("measure") == name) for name in ("rate_ratio", "rate_difference")
    )
    return score(ratios, TRUE_RATIO), score(differences, TRUE_RATE * (1 - 1 / TRUE_RATIO))


def _cell(found: Score) -> str:
    if found.withheld > 0.95:
        return "withheld"
    withheld = f", {found.withheld:.0%} blank" if found.withheld >= 0.01 else ""
    return f"{100 * found.coverage:.1f} ({found.width:.2f}){withheld}"


def _markdown(columns: dict[str, list[Score]]) -> str:
    rows = [["population", "events", *columns], ["---"] * (2 + len(columns))]
    for (name, events), *scores in zip(CASES, *columns.values(), strict=True):
        rows.append([name, str(events), *map(_cell, scores)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main() -> None:
    """Print a table for rates and one for comparisons."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2000, help="tables drawn for each case")
    draws = parser.parse_args().draws
    warnings.simplefilter("ignore", episql.EpiSQLWarning)
    print(_markdown({f"`{method}`": rate_scores(draws, method) for method in RATE_METHODS}))
    compared = {method: comparison_scores(draws, method) for method in RATIO_METHODS}
    ratios = {f"ratio, `{method}`": scores[0] for method, scores in compared.items()}
    print("\n" + _markdown({**ratios, "difference": compared["wald"][1]}))


if __name__ == "__main__":
    main()
