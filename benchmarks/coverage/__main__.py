"""Prints a table for each family of measures."""

from __future__ import annotations

import argparse
import importlib
import pkgutil
import sys
import warnings

import episql
from benchmarks import coverage
from benchmarks.coverage.scores import markdown

FAMILIES = [
    module.name
    for module in pkgutil.iter_modules(coverage.__path__)
    if module.name not in ("__main__", "scores")
]


def main() -> None:
    """Exit with the methods that are over the bar, if there are any."""
    parser = argparse.ArgumentParser(description=coverage.__doc__)
    parser.add_argument("families", nargs="*", help=f"any of {', '.join(FAMILIES)}; by default all")
    parser.add_argument("--draws", type=int, default=2000, help="tables drawn for each setting")
    options = parser.parse_args()
    warnings.simplefilter("ignore", episql.EpiSQLWarning)
    failed = []
    for name in options.families or FAMILIES:
        family = importlib.import_module(f"benchmarks.coverage.{name}")
        scores = list(family.scores(options.draws))
        print(f"{family.__doc__.splitlines()[0]}\n\n{markdown(scores)}\n", flush=True)
        failed += [f"Over the bar: {s.method}, {s.setting}" for s in scores if not s.passes]
    sys.exit("\n".join(failed) or None)


if __name__ == "__main__":
    main()
