"""How often a suppressed count can be worked out from a table's totals, by linear programming.

    python -m benchmarks.suppression [tables of each shape]

The reader is given every total, every count that is shown, and each blank's reason: so a blank of
the rule is from 0 to the threshold less 1, and a further blank is the threshold or more.
"""

from __future__ import annotations

import functools
import sys
import warnings
from collections import Counter

import numpy as np
import pyarrow as pa
from scipy import optimize, sparse

import episql

LEAST = 10
SHAPES = [(8, 10), (20, 5), (77, 2), (77, 10), (30, 20), (10, 5, 2)]
AXES = ("area", "year", "sex")


def drawn(shape, count, seed):
    """Synthetic tables: Poisson counts about a product of log-normal sizes, some of them small."""
    random = np.random.default_rng([seed, *shape])
    tables = []
    for _ in range(count):
        mean = random.uniform(20, 120)
        for size, spread in zip(shape, (0.9, 0.5, 0.2), strict=False):
            mean = np.multiply.outer(mean, random.lognormal(0, spread, size))
        tables.append(random.poisson(mean))
    return tables


def notes(tables, least=LEAST, protect=True, con=None):
    """The note of each cell that epi_suppress blanks, and '' for the others. One call does all."""
    stacked = np.stack(tables)
    names = ["draw", *AXES[: stacked.ndim - 1]]
    keys = dict(zip(names, np.indices(stacked.shape).reshape(len(names), -1), strict=True))
    data = pa.table(keys | {"deaths": stacked.ravel()})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", episql.EpiSQLWarning)
        result = episql.suppress(data, min_events=least, protect=names[1:] * protect, con=con)
    assert result.select(names) == data.select(names)
    assert result["deaths"].is_null() == result["note"].is_valid()
    return np.array(result["note"].fill_null("").to_pylist()).reshape(stacked.shape)


def lines(shape):
    """A row for each total, with 1 for the cells that it adds up."""
    blocks = []
    for axis in range(len(shape)):
        parts = [np.ones((1, n)) if i == axis else sparse.eye(n) for i, n in enumerate(shape)]
        blocks.append(functools.reduce(sparse.kron, parts))
    return sparse.vstack(blocks).tocsc()


def ranges(table, blank, least=LEAST):
    """For each blank of the rule, the highest less the lowest count that fits what is published."""
    places = np.flatnonzero(blank)
    counts, sums = table.ravel()[places], lines(table.shape)[:, places]
    bounds = [(0, least - 1) if n < least else (least, None) for n in counts]
    found = np.full(table.size, np.nan)
    for own in np.flatnonzero(counts < least):
        aim = np.eye(1, len(places), own)[0]
        low, high = (
            way * optimize.linprog(way * aim, A_eq=sums, b_eq=sums @ counts, bounds=bounds).fun
            for way in (1, -1)
        )
        found[places[own]] = np.floor(high + 1e-6) - np.ceil(low - 1e-6)
    return found.reshape(table.shape)


def fewest_blanks(table, least=LEAST):
    """The fewest blanks with none alone in a line, by integer programming. No fewer are safe."""
    sums, small = lines(table.shape).tocsr(), table.ravel() < least
    line, cell = sums.nonzero()
    own = sparse.csr_array(
        (np.ones(len(cell)), (np.arange(len(cell)), cell)), (len(cell), table.size)
    )
    best = optimize.milp(
        np.ones(table.size),
        integrality=np.ones(table.size),
        bounds=optimize.Bounds(small, 1),
        constraints=optimize.LinearConstraint(sums[line] - 2 * own, 0),
    )
    return best.x.round().astype(bool).reshape(table.shape)


def measured(shape, count, seed=1):
    """Sums over some tables of one shape."""
    tables, sums = drawn(shape, count, seed), Counter()
    for table, said in zip(tables, notes(tables), strict=True):
        small, fewest = table < LEAST, fewest_blanks(table)
        if not small.any():
            continue
        is_told = np.char.find(said, "withhold") >= 0
        left = ranges(table, said != "")
        sums.update(
            small=small.sum(),
            bare=(ranges(table, small) == 0).sum(),
            none_alone=(ranges(table, fewest) == 0).sum(),
            told=((left == 0) & is_told).sum(),
            untold=((left == 0) & ~is_told).sum(),
            narrow=((left == 1) & ~is_told).sum(),
            further=(said != "").sum() - small.sum(),
            fewest=fewest.sum() - small.sum(),
        )
    return sums


if __name__ == "__main__":
    for shape in SHAPES:
        sums = measured(shape, int(sys.argv[1]) if sys.argv[1:] else 100)
        shares = (sums[name] for name in ("bare", "none_alone", "told", "untold", "narrow"))
        print(
            f"| {' × '.join(map(str, shape))} | {sums['small']:,} | "
            + " | ".join(f"{n / sums['small']:.1%}" if n else "0" for n in shares)
            + f" | {sums['further']:,} | {sums['fewest']:,} |",
            flush=True,
        )
