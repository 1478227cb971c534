"""Excess deaths, Farrington's thresholds and joinpoints from other tools.

A slow tool is timed on the first `sample` series, without its reading, and its time scaled to all.
"""

from __future__ import annotations

import itertools
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from scipy import stats

WEEKS, BASELINE_WEEKS = 52, 260


def _by_area(path: str, *columns: str) -> list[np.ndarray]:
    """Each column with a row for each area. The file is sorted by area and time."""
    table = pyarrow.parquet.read_table(path)
    n_areas = len(table["area"].unique())
    return [table[name].to_numpy().reshape(n_areas, -1) for name in columns]


def _timed(table: pa.Table, seconds: float, share: float) -> pa.Table:
    return table.replace_schema_metadata({"seconds": str(seconds / share)})


def statsmodels_excess(path: str, sample: int) -> pa.Table:
    """A quasi-Poisson GLM for each area, with the limits of each week's excess."""
    import statsmodels.api as sm

    (deaths,) = _by_area(path, "deaths")
    start = time.perf_counter()
    weeks = np.arange(deaths.shape[1])
    design = np.column_stack([np.eye(WEEKS)[weeks % WEEKS], weeks / WEEKS])
    past, later = design[:BASELINE_WEEKS], design[BASELINE_WEEKS:]
    t = stats.t.ppf(0.975, BASELINE_WEEKS - WEEKS - 1)
    parts = []
    for area, counts in enumerate(deaths[:sample]):
        fit = sm.GLM(counts[:BASELINE_WEEKS], past, sm.families.Poisson()).fit(scale="X2")
        expected = fit.predict(later)
        of_model = expected**2 * np.einsum("ij,ij->i", later @ fit.cov_params(), later)
        se = np.sqrt(of_model + fit.scale * expected)
        keys = {"area": np.full(WEEKS, area), "season": 1 + np.arange(WEEKS)}
        excess = counts[BASELINE_WEEKS:] - expected
        limits = {"ci_lower": excess - t * se, "ci_upper": excess + t * se}
        parts.append(pa.table(keys | {"estimate": excess} | limits))
    return _timed(pa.concat_tables(parts), time.perf_counter() - start, len(parts) / len(deaths))


def r_farrington(path: str, sample: int) -> pa.Table:
    """farringtonFlexible of R's surveillance, for the last year of each area."""
    (deaths,) = _by_area(path, "deaths")
    with tempfile.TemporaryDirectory() as folder:
        counts, result = Path(folder, "counts.csv"), Path(folder, "result.csv")
        np.savetxt(counts, deaths[:sample].T, fmt="%d", delimiter=",")
        command = ["Rscript", Path(__file__).with_name("farrington.R"), counts, result]
        seconds = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
        share = len(deaths[:sample]) / len(deaths)
        return _timed(pyarrow.csv.read_csv(result), float(seconds), share)


def placings(n_points: int, k: int) -> np.ndarray:
    """Every set of k joinpoints, as places from 0."""
    sets = itertools.combinations(range(2, n_points - 2 * k), k)
    found = [[place + 2 * order for order, place in enumerate(each)] for each in sets]
    return np.array(found, dtype=int).reshape(len(found), k)


def hinges(x: np.ndarray, places: Sequence[int]) -> np.ndarray:
    """The design of a joined line."""
    return np.column_stack([np.ones(len(x)), x - x[0], *(np.maximum(x - x[p], 0) for p in places)])


def residuals(design: np.ndarray, y: np.ndarray, root: np.ndarray) -> np.ndarray:
    """Those of a fit in which a row weighs root², times root."""
    return root * (y - design @ np.linalg.lstsq(design * root[:, None], y * root)[0])


def _weighted_bic(x: np.ndarray, y: np.ndarray, root: np.ndarray, places: Sequence[int]) -> float:
    n, ends, explained = len(x), [-1, *places, len(x) - 1], [0.0]
    for before, place, after in zip(ends, places, ends[2:], strict=False):
        near = slice(before + 1, after + 1)
        line, hinge = hinges(x[near], []), np.maximum(x[near] - x[place], 0)
        a, b = (residuals(line, values, root[near]) for values in (y[near], hinge))
        explained.append((a @ b) ** 2 / (a @ a) / (b @ b))
    sse = np.sum(residuals(hinges(x, places), y, root) ** 2)
    return np.log(sse / n) + ((2 + max(explained)) * len(places) + 2) * np.log(n) / n


def searched(
    x: np.ndarray, y: np.ndarray, root: np.ndarray, sets: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The chosen places and each segment's slope, from a least-squares fit of each of the sets."""
    all_hinges = np.maximum(x[:, None] - x, 0) * root[:, None]
    line, target = hinges(x, []) * root[:, None], y * root

    def sse(places: np.ndarray) -> float:
        return np.linalg.lstsq(np.hstack([line, all_hinges[:, places]]), target)[1][0]

    return _chosen(x, y, root, [min(of_k, key=sse) for of_k in sets])


def searched_at_once(
    x: np.ndarray, y: np.ndarray, root: np.ndarray, sets: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The same, with the normal equations of all the sets of one size solved in a batch."""
    columns = np.column_stack([np.maximum(x[:, None] - x, 0), y]) * root[:, None]
    line = np.linalg.qr(hinges(x, []) * root[:, None])[0]
    columns -= line @ (line.T @ columns)
    products, best = columns.T @ columns, [sets[0][0]]
    for of_k in sets[1:]:
        right = products[of_k, -1]
        solved = np.linalg.solve(products[of_k[:, :, None], of_k[:, None, :]], right[..., None])
        best.append(of_k[np.argmax(np.sum(solved[..., 0] * right, axis=1))])
    return _chosen(x, y, root, best)


def _chosen(
    x: np.ndarray, y: np.ndarray, root: np.ndarray, best: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    places = min(best, key=lambda each: _weighted_bic(x, y, root, list(each)))
    fit = np.linalg.lstsq(hinges(x, places) * root[:, None], y * root)[0]
    return places, np.cumsum(fit[1:])


def numpy_joinpoints(path: str, sample: int, at_once: bool) -> pa.Table:
    """The change in each segment of each area's series, with no limits."""
    years, rates, errors = _by_area(path, "year", "estimate", "se")
    start = time.perf_counter()
    n_points, search = years.shape[1], searched_at_once if at_once else searched
    sets = [placings(n_points, k) for k in range((n_points - 2) // 5 + 1)]
    rows = []
    for area, (x, rate, se) in enumerate(zip(years[:sample] * 1.0, rates, errors, strict=False)):
        places, slopes = search(x, np.log(rate), rate / se, sets)
        rows += [
            {"area": area, "period_from": first, "estimate": 100 * np.expm1(slope)}
            for first, slope in zip([x[0], *x[places]], slopes, strict=True)
        ]
    share = len(years[:sample]) / len(years)
    return _timed(pa.Table.from_pylist(rows), time.perf_counter() - start, share)
