"""Writes macros/statistics/distributions/coefficients.sql. Needs mpmath, NumPy and SciPy.

Each polynomial interpolates a smooth function at the Chebyshev nodes of [-1, 1]. The changes of
variable here are undone in normal.sql and gamma.sql.
"""

import textwrap
from collections.abc import Callable
from pathlib import Path

import mpmath as mp
import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import special

TARGET = Path(__file__).parents[1] / "macros" / "statistics" / "distributions" / "coefficients.sql"
QUADRATURE_NODES = 48
QUADRATURE_END = 36
mp.mp.dps = 60


def interpolate(function: Callable[[mp.mpf], mp.mpf], terms: int) -> np.ndarray:
    """The coefficients of 1, t, t^2 and so on."""
    nodes = [mp.cospi(mp.mpf(2 * k + 1) / (2 * terms)) for k in range(terms)]
    powers = mp.matrix([[node**k for k in range(terms)] for node in nodes])
    return np.array([float(c) for c in mp.lu_solve(powers, [function(node) for node in nodes])])


def normal_tail(t: mp.mpf) -> mp.mpf:
    """(x + 4) exp(x^2 / 2) P(Z > x), where t = (x - 4) / (x + 4)."""
    x = 4 * (1 + t) / (1 - t)
    return (x + 4) * mp.exp(x * x / 2) * mp.ncdf(-x)


def normal_quantile(t: mp.mpf) -> mp.mpf:
    """|z| / sqrt(w), where w = -ln(4 p (1 - p)) and t = 1.2 - 2.2 / sqrt(1 + w / 6)."""
    w = 6 * ((11 / (6 - 5 * t)) ** 2 - 1)
    z = mp.findroot(lambda z: mp.log(4 * mp.ncdf(z) * mp.ncdf(-z)) + w, mp.sqrt(1.8 * w))
    return z / mp.sqrt(w)


def gamma_quantile(shape_terms: int = 26, z_terms: int = 34) -> np.ndarray:
    """((x / shape)^(1/3) - 1) sqrt(shape): Wilson and Hilferty's variable, which is nearly z / 3.

    A row for each power of 2 / sqrt(shape) - 1, a column for each Chebyshev polynomial of z / 4.
    """
    shape_nodes, z_nodes = chebyshev.chebpts1(shape_terms), chebyshev.chebpts1(z_terms)
    shape, z = 4 / (shape_nodes[:, None] + 1) ** 2, 4 * z_nodes
    tail = special.ndtr(-abs(z))
    x = np.where(z < 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail))
    values = (np.cbrt(x / shape) - 1) * np.sqrt(shape)
    by_z = chebyshev.chebfit(z_nodes, values.T, z_terms - 1)
    by_both = chebyshev.chebfit(shape_nodes, by_z.T, shape_terms - 1)
    return np.array([chebyshev.cheb2poly(column) for column in by_both.T]).T


def quadrature() -> tuple[np.ndarray, np.ndarray]:
    """The Gauss-Legendre rule in ln(1 + u), as nodes and weights in u."""
    nodes, weights = legendre.leggauss(QUADRATURE_NODES)
    half = np.log1p(QUADRATURE_END) / 2
    u = np.expm1(half * (nodes + 1))
    return u, weights * half * (1 + u)


def even_and_odd(terms: np.ndarray) -> np.ndarray:
    """Coefficients in the form that _epi_polynomial takes."""
    return np.array([terms[::2], terms[1::2]])


def macro(name: str, comment: str, numbers: np.ndarray) -> str:
    body = textwrap.indent(textwrap.fill(str(numbers.tolist()), 112), "    ").lstrip()
    kind = "DOUBLE" + "[]" * numbers.ndim
    return f"\n-- {comment}\nCREATE OR REPLACE MACRO _epi_{name}() AS\n    '{body}'::{kind};\n"


def main() -> None:
    nodes, weights = quadrature()
    constants = [
        ("normal_tail_terms", "For the normal tail.", even_and_odd(interpolate(normal_tail, 24))),
        (
            "normal_quantile_terms",
            "For the normal quantile.",
            even_and_odd(interpolate(normal_quantile, 42)),
        ),
        (
            "gamma_quantile_terms",
            "For the gamma quantile from a shape of 1: the even powers, then the odd ones.",
            np.vstack(even_and_odd(gamma_quantile())),
        ),
        ("tail_nodes", f"Where a tail is sampled, from 0 to {QUADRATURE_END}.", nodes),
        ("tail_weights", "The weight of each of those nodes.", weights),
    ]
    heading = (
        "-- Written by tools/fit_distributions.py; do not edit.\n"
        "-- Each list is one string, which DuckDB binds far faster than its numbers one by one.\n"
    )
    TARGET.write_text(heading + "".join(macro(*constant) for constant in constants))


if __name__ == "__main__":
    main()
