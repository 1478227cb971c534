"""Run the benchmarks: `python -m benchmarks.run [CASE ...]`.

Each contender runs in a process of its own, for its peak memory, and its best time counts. They
take turns, so that a slow spell of the machine falls on all. No ratio is printed until the answers
have been found to agree.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import duckdb
import pyarrow as pa

from benchmarks import data
from benchmarks.cases import CASES, Case, Rival
from episql import library
from tests.release.versions import unpack_release

TOLERANCE = 1e-7


@dataclass
class Run:
    """The best time, peak memory and answer of one contender."""

    seconds: float
    megabytes: float
    answer: pa.Table | None


def _run_here(name: str, rival: str | None) -> Run:
    warnings.simplefilter("ignore")
    case = CASES[name]()
    work = case.rivals[rival].work if rival else case.ours
    start = time.perf_counter()
    answer = work()
    own_clock = answer is not None and (answer.schema.metadata or {}).get(b"seconds")
    seconds = float(own_clock or time.perf_counter() - start)
    # getrusage would report the parent's peak, which a new process inherits.
    own_peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    peak = max(int(own_peak), resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
    comparable = answer is not None and case.keys and "estimate" in answer.column_names
    return Run(seconds, peak / 1024, answer if comparable else None)


def _process(first_on_path: list[str]) -> ProcessPoolExecutor:
    """A process that looks for its modules in these folders first."""
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with mock.patch.object(sys, "path", [*first_on_path, *sys.path]):
        found = pool.submit(_library_folder).result()
    if first_on_path and found != first_on_path[0]:
        sys.exit(f"The release was to be imported from {first_on_path[0]}, not {found}.")
    return pool


def _library_folder() -> str:
    return str(library.ROOT)


def _race(name: str, case: Case, repeats: dict[str | None, int]) -> dict[str | None, Run]:
    """The best run of each rival, and under None our own."""
    best: dict[str | None, Run] = {}
    with contextlib.ExitStack() as stack:
        pools = {}
        for rival in repeats:
            folders = []
            if rival and case.rivals[rival].in_release:
                folders = [stack.enter_context(tempfile.TemporaryDirectory())]
                unpack_release(Path(folders[0]))
            pools[rival] = stack.enter_context(_process(folders))
        for turn in range(max(repeats.values())):
            for rival in (rival for rival in repeats if turn < repeats[rival]):
                run = pools[rival].submit(_run_here, name, rival).result()
                run.seconds = min(run.seconds, best.get(rival, run).seconds)
                best[rival] = run
    return best


def _difference(case: Case, ours: pa.Table, theirs: pa.Table) -> float:
    """The largest relative difference in any figure that the rival gives."""
    gaps = [
        f"coalesce(abs(ours.{name} - theirs.{name}) / greatest(abs(theirs.{name}), 1e-12), 1)"
        for name in ("estimate", "ci_lower", "ci_upper")
        if name in theirs.column_names
    ]
    (largest,) = duckdb.sql(f"""
        SELECT coalesce(max(greatest({", ".join(gaps)})), 1)
        FROM theirs LEFT JOIN (FROM ours WHERE {case.compared_rows}) AS ours
            USING ({", ".join(case.keys)})
        WHERE isfinite(theirs.estimate) AND theirs.estimate > 0""").fetchall()[0]
    return float(largest)


def _verdict(rival: Rival, ours: Run, theirs: Run) -> str:
    """The ratio of the times, and how it stands to the target."""
    ratio = ours.seconds / theirs.seconds
    if rival.at_least or (ratio < 1 and not rival.at_most):
        text, met = f"{1 / ratio:.2f} times as fast", 1 / ratio >= (rival.at_least or 0)
    else:
        text, met = f"{ratio:.2f} times as long", ratio <= (rival.at_most or ratio)
    targets = []
    if rival.at_least or rival.at_most:
        bound = f"at least {rival.at_least}" if rival.at_least else f"at most {rival.at_most}"
        targets.append(bound + ("" if met else ", missed"))
    if rival.bounds_memory:
        targets.append(
            "no more memory" + ("" if ours.megabytes <= theirs.megabytes else ", missed")
        )
    return f"{text} | {'; '.join(targets)}"


def _has_r(packages: tuple[str, ...]) -> bool:
    if not packages:
        return True
    command = ["Rscript", "-e", "; ".join(f"library({name})" for name in packages)]
    is_installed = shutil.which("Rscript") is not None
    return is_installed and subprocess.run(command, capture_output=True).returncode == 0


def main(names: list[str]) -> None:
    """Print a Markdown table of the named cases."""
    if unknown := set(names) - set(CASES):
        sys.exit(f"No case is named {unknown.pop()}. The cases are: {', '.join(CASES)}.")
    machine = f"{os.cpu_count()} cores, DuckDB {duckdb.__version__}"
    print(f"Synthetic data: {data.DEATHS:,} deaths. {machine}.\n")
    print("| case | episql | against | which takes | episql is | target | answers differ by |")
    print("|---|---|---|---|---|---|---|")
    for name in names or CASES:
        case = CASES[name]()
        repeats: dict[str | None, int] = {None: case.repeats}
        for title, rival in case.rivals.items():
            if _has_r(rival.r_packages):
                repeats[title] = rival.repeats
        runs = _race(name, case, repeats)
        ours = runs[None]
        for title, rival in case.rivals.items():
            if title not in runs:
                needed = " and ".join(rival.r_packages)
                print(f"| {name} | | {title} | not run: needs R with {needed} | | | |")
                continue
            theirs, agreement = runs[title], ""
            if theirs.answer is not None:
                difference = _difference(case, ours.answer, theirs.answer)
                if not difference <= TOLERANCE:
                    sys.exit(
                        f"{name}: the answers of {title} differ from ours by {difference:.1e}."
                    )
                agreement = f"{difference:.0e}"
            cost = [f"{run.seconds:.3g} s, {run.megabytes:,.0f} MB" for run in (ours, theirs)]
            verdict = _verdict(rival, ours, theirs)
            print(
                f"| {name} | {cost[0]} | {title} | {cost[1]} | {verdict} | {agreement} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
