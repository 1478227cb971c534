"""Limits and tests for one count, against SciPy, statsmodels and their definitions."""

import itertools

import numpy as np
import pytest
from scipy import optimize, stats
from statsmodels.stats.proportion import proportion_confint

from tests.helpers import table

COUNTS = [0, 1, 2, 3, 10, 436, 100_000, 3_000_000_000]
LEVELS = [0.5, 0.95, 0.998, 0.9999]


def both(con, kernel, columns, rows):
    con.register("cases", table(columns, *rows))
    query = f"SELECT _epi_{kernel}_lower({columns}), _epi_{kernel}_upper({columns}) FROM cases"
    return np.array(con.sql(query).fetchall())


def test_exact_poisson_limits(con):
    rows = list(itertools.product([*COUNTS, 0.4, 2.5], LEVELS))
    expected = [
        (stats.gamma.ppf((1 - level) / 2, n) if n else 0, stats.gamma.isf((1 - level) / 2, n + 1))
        for n, level in rows
    ]
    con.register("cases", table("n, level", *rows))
    found = [
        row for (row,) in con.sql("SELECT _epi_poisson_limits(n, level) FROM cases").fetchall()
    ]
    assert np.array(found) == pytest.approx(np.array(expected), 1e-10, 0)


def test_byar_limits(con):
    z = stats.norm.ppf(0.975)
    found = both(con, "byar", "n, level", [(9, 0.95), (8, 0.95), (0, 0.95), (1, 0.9999)])
    assert found[0, 0] == pytest.approx(9 * (80 / 81 - z / 9) ** 3, rel=1e-13)
    assert found[1, 1] == pytest.approx(9 * (80 / 81 + z / 9) ** 3, rel=1e-13)
    assert list(found[2:, 0]) == [0, 0]


def mid_p_mean(n, share):
    def excess(mean):
        return (stats.poisson.cdf(n, mean) + stats.poisson.cdf(n - 1, mean)) / 2 - share

    return optimize.brentq(excess, 0, 2 * n + 50, xtol=1e-18)


def test_mid_p_limits(con):
    rows = list(itertools.product(COUNTS, LEVELS))
    expected = [
        (mid_p_mean(n, (1 + level) / 2) if n else 0, mid_p_mean(n, (1 - level) / 2))
        for n, level in rows
    ]
    assert both(con, "mid_p", "n, level", rows) == pytest.approx(np.array(expected), 1e-10, 0)


def test_poisson_p_values(con):
    rows = list(itertools.product(COUNTS[:6], [0, 0.01, 1, 2.5, 10, 181.12, 450]))
    con.register("cases", table("n, mean", *rows))
    found = con.sql(
        "SELECT _epi_poisson_test(n, mean, 1), _epi_poisson_test(n, mean, 0.5) FROM cases"
    )
    for (n, mean), values in zip(rows, found.fetchall(), strict=True):
        tail = min(stats.poisson.cdf(n, mean), stats.poisson.sf(n - 1, mean))
        expected = min(1, 2 * tail), min(1, 2 * tail - stats.poisson.pmf(n, mean))
        assert values == pytest.approx(expected, rel=1e-10, abs=1e-300), (n, mean)


@pytest.mark.parametrize(("kernel", "method"), [("wilson", "wilson"), ("binomial", "beta")])
def test_limits_of_a_proportion(kernel, method, con):
    pairs = [(0, 1), (1, 1), (0, 50), (50, 50), (46, 75), (2.5, 7.5), (13, 406245), (1e9, 3e9)]
    rows = [(*pair, level) for pair in pairs for level in LEVELS]
    expected = np.array([proportion_confint(k, n, 1 - level, method) for k, n, level in rows])
    assert both(con, kernel, "k, n, level", rows) == pytest.approx(expected, rel=1e-10, abs=1e-15)


def test_missing_and_impossible_counts_give_null(con):
    kernels = ["byar", "mid_p"]
    calls = [f"_epi_{kernel}_{side}(n, 0.95)" for kernel in kernels for side in ("lower", "upper")]
    calls += [
        f"_epi_{kernel}_{side}({counts}, 0.95)"
        for kernel in ("wilson", "binomial")
        for side in ("lower", "upper")
        for counts in ("n, 5", "0, n")
    ]
    calls += [f"_epi_poisson_limits(n, 0.95)[{side}]" for side in (1, 2)]
    calls += [f"_epi_poisson_test({v}, {share})" for share in (1, 0.5) for v in ("n, 1", "1, n")]
    rows = con.sql(
        f"SELECT {', '.join(calls)} FROM unnest([NULL, 'NaN'::DOUBLE, -0.5]) AS cases(n)"
    )
    assert rows.fetchall() == [(None,) * len(calls)] * 3
