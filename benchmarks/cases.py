"""What is compared with what, and the target for each ratio."""

from __future__ import annotations

import compileall
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

import episql
from benchmarks import data, lean, peers, series_peers
from episql.quoting import literal

Work = Callable[[], pa.Table | None]

LEAN, RELEASE = "the lean plan", "the last release"


@dataclass(frozen=True)
class Rival:
    """Ours may take `at_most` times as long, or must be `at_least` times as fast.

    With `bounds_memory`, ours may use no more. With `in_release`, the work imports the release.
    `r_packages` are those that it needs.
    """

    work: Work
    at_most: float | None = None
    at_least: float | None = None
    repeats: int = 3
    bounds_memory: bool = False
    in_release: bool = False
    r_packages: tuple[str, ...] = ()


@dataclass(frozen=True)
class Case:
    """Where a rival gives estimates or limits, they must equal ours on the columns `keys`."""

    ours: Work
    rivals: dict[str, Rival]
    keys: tuple[str, ...] = ()
    compared_rows: str = "true"
    repeats: int = 3


def _group_by(path: str, columns: str) -> pa.Table:
    query = f"SELECT {columns}, count(*) FROM {literal(path)} GROUP BY ALL"
    con = duckdb.connect()
    con.execute("SET enable_progress_bar = false")
    return con.sql(query).to_arrow_table()


def _measure(
    function: Callable[..., pa.Table], by: list[str], plan: Work, keys: tuple[str, ...] = ()
) -> Case:
    ours = partial(function, data.path("deaths.parquet"), data.path("population.parquet"), by=by)
    return Case(ours, {LEAN: Rival(plan, at_most=1.3, repeats=5)}, (*by, *keys), repeats=5)


def _polars(by: list[str], **target: Any) -> dict[str, Rival]:
    inputs = data.path("deaths.parquet"), data.path("population.parquet"), by, peers.weights()
    return {"Polars + SciPy": Rival(partial(peers.polars_rates, *inputs), **target)}


def _few_rates() -> Case:
    inputs = data.path("deaths.parquet"), data.path("population.parquet")
    ours = partial(episql.standardized_rate, *inputs, by=NATION)
    rivals = {
        LEAN: Rival(partial(lean.rates, NATION), repeats=9),
        RELEASE: Rival(ours, at_most=1, repeats=9, in_release=True),
    }
    return Case(ours, rivals | _polars(NATION, repeats=9), tuple(NATION), repeats=9)


def _many_rates(by: list[str]) -> Case:
    case = _measure(episql.standardized_rate, by, partial(lean.rates, by))
    case.rivals.update(_polars(by, at_least=1.4, bounds_memory=True, repeats=5))
    if by == AREAS:
        population, shares = data.path("population.parquet"), peers.weights()
        in_r = partial(peers.r_rates, data.path("deaths.csv"), population, shares)
        in_pandas = partial(
            peers.phstats_rates, data.path("deaths.parquet"), population, by, shares
        )
        case.rivals["pandas + PHStatsMethods"] = Rival(in_pandas, repeats=1)
        case.rivals["data.table + epitools"] = Rival(in_r, r_packages=("data.table", "epitools"))
    return case


def _csv_rates() -> Case:
    inputs = data.path("deaths.csv"), data.path("population.parquet")
    ours = partial(episql.standardized_rate, *inputs, by=NATION)
    return Case(ours, {LEAN: Rival(partial(lean.rates, NATION, "deaths.csv"))}, tuple(NATION))


def _untidy(work: Callable[[str], pa.Table], keys: tuple[str, ...]) -> Case:
    clean = Rival(partial(work, data.path("registry.csv")), at_most=3, repeats=5)
    return Case(partial(work, data.untidy_registry()), {"the clean file": clean}, keys, repeats=5)


def _registry_rates(path: str) -> pa.Table:
    """A call that uses the Thai labels, the decimal commas and the dates."""
    population = data.path("registry_population.parquet")
    return episql.standardized_rate(
        path, population, by=["province", "sex"], count="weight", period="died"
    )


def _registry_read(path: str) -> pa.Table:
    """All of the file. The answer is a sum over every cell, and is not timed."""
    start = time.perf_counter()
    registry = episql.read(path)
    seconds = time.perf_counter() - start
    query = "SELECT died, sum(hash(registry) >> 44)::DOUBLE AS estimate FROM registry GROUP BY died"
    with duckdb.connect() as con:
        sums = con.register("registry", registry).sql(query).to_arrow_table()
    return sums.replace_schema_metadata({"seconds": str(seconds)})


def _small(function: Callable[..., pa.Table]) -> Case:
    """A call whose time is nearly all planning."""
    if function is episql.kaplan_meier:
        ours, keys = partial(function, data.path("few_patients.parquet"), by="arm"), ["arm", "time"]
    else:
        inputs = data.path("few_deaths.parquet"), data.path("few_people.parquet")
        ours = partial(function, *inputs, by=NATION)
        keys = [*NATION, "age_from"] if function is episql.life_table else NATION
    rival = Rival(ours, at_most=0.6, repeats=25, in_release=True)
    return Case(ours, {RELEASE: rival}, tuple(keys), repeats=25)


def _tenfold(**settings: str) -> Case:
    def rates(deaths: str, population: str) -> pa.Table:
        spill = str(data.FOLDER / "spill")
        with duckdb.connect(config={"temp_directory": spill, **settings}) as con:
            con.execute("SET enable_progress_bar = false")
            return episql.standardized_rate(deaths, population, by=AREAS, con=con)

    large, usual = (
        partial(rates, data.path(name), data.path("population.parquet"))
        for name in ("deaths_tenfold.parquet", "deaths.parquet")
    )
    return Case(large, {"a tenth of the rows": Rival(usual, at_most=12)}, repeats=1)


def _causes() -> Case:
    deaths = data.path("deaths.parquet")
    floor = Rival(partial(_group_by, deaths, "icd10"), at_most=1.5, repeats=9)
    return Case(partial(episql.causes, deaths, cause="icd10"), {"GROUP BY": floor}, repeats=9)


def _two_by_two() -> Case:
    path = data.path("two_by_two.parquet")
    loop = Rival(partial(peers.statsmodels_odds_ratios, path), at_least=10, repeats=1)
    ours = partial(episql.two_by_two, path, exposure="exposed", outcome="ill", by="id")
    return Case(ours, {"statsmodels": loop}, ("id",), "measure = 'odds_ratio'")


def _kaplan_meier() -> Case:
    path = data.path("cohort.parquet")
    rivals = {
        LEAN: Rival(lean.kaplan_meier, at_most=1.3, repeats=9),
        "statsmodels": Rival(
            partial(peers.survival_curves, path, "statsmodels"), at_least=1.8, repeats=9
        ),
        "lifelines": Rival(partial(peers.survival_curves, path, "lifelines")),
    }
    return Case(partial(episql.kaplan_meier, path, by="arm"), rivals, ("arm", "time"), repeats=9)


def _excess_deaths() -> Case:
    path = data.path("weeks.parquet")
    loop = Rival(partial(series_peers.statsmodels_excess, path, 500), at_least=10)
    ours = partial(episql.excess_deaths, path, baseline_years=(2015, 2019), by="area")
    return Case(ours, {"statsmodels, on 500 areas": loop}, ("area", "season"))


def _farrington() -> Case:
    path = data.path("weeks.parquet")
    work = partial(series_peers.r_farrington, path, 30)
    in_r = Rival(work, at_least=20, r_packages=("surveillance",))
    ours = partial(episql.epidemic_threshold, path, by="area", years_back=4, year_from=2020)
    return Case(ours, {"R surveillance, on 30 areas": in_r}, ("area", "season"))


def _joinpoint() -> Case:
    path = data.path("trends.parquet")
    search = partial(series_peers.numpy_joinpoints, path, 1000)
    rivals = {
        "NumPy, a fit for each set": Rival(partial(search, at_once=False), at_least=10),
        "NumPy, sets in batches": Rival(partial(search, at_once=True)),
    }
    return Case(partial(episql.joinpoint, path), rivals, ("area", "period_from"), "measure = 'apc'")


def _life_table_growth() -> Case:
    many, few = (
        partial(episql.life_table, data.path(f"tables_{groups}.parquet"), by="id")
        for groups in (100_000, 25_000)
    )
    return Case(many, {"a quarter of the tables": Rival(few, at_most=4.4)})


def _gap() -> Case:
    inputs = data.path("deaths.parquet"), data.path("population.parquet")
    tables = Rival(partial(episql.life_table, *inputs, by=["area", "sex", "cause"]), at_most=2)
    ours = partial(
        episql.life_expectancy_gap,
        *inputs,
        by="area",
        compare="sex",
        baseline="male",
        cause_list="as_written",
    )
    return Case(ours, {"life tables by cause": tables})


def _report(deaths: str, population: str, by: str, repeats: int) -> Case:
    inputs = data.path(deaths), data.path(population)

    def ours() -> None:
        episql.report(*inputs, by=by)

    rivals = {
        f"one rate by {', '.join(keys)}": Rival(
            partial(episql.standardized_rate, *inputs, by=keys), at_most=3
        )
        for keys in ([by], [by, "sex", "year"])
    }
    return Case(ours, rivals, repeats=repeats)


def _start_up() -> Case:
    def python(*arguments: str) -> None:
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

    compileall.compile_dir(Path(episql.__file__).parent, quiet=1)  # As installing does.
    imports = Rival(partial(python, "-c", "import duckdb, pyarrow"), at_most=2.5, repeats=9)
    ours = partial(python, "-m", "episql", "standardized-rate", data.path("small.csv"))
    return Case(ours, {"import duckdb, pyarrow": imports}, repeats=9)


NATION = ["year", "sex"]
AREAS = [*NATION, "area"]

CASES: dict[str, Callable[[], Case]] = {
    "rates-40": _few_rates,
    "rates-120000": partial(_many_rates, AREAS),
    "rates-1200000": partial(_many_rates, [*AREAS, "cause"]),
    "rates-csv": _csv_rates,
    "untidy-csv": partial(_untidy, _registry_rates, ("province", "sex")),
    "untidy-csv-read": partial(_untidy, _registry_read, ("died",)),
    "rates-tenfold": partial(_tenfold, memory_limit="2GB"),
    "rates-tenfold-unlimited": _tenfold,
    "smr": partial(_measure, episql.smr, AREAS, lean.smr),
    "life-table": partial(_measure, episql.life_table, AREAS, lean.life_table, ("age_from",)),
    "yll": partial(_measure, episql.yll, AREAS, lean.yll),
    "life-table-growth": _life_table_growth,
    "life-expectancy-gap": _gap,
    "causes": _causes,
    "two-by-two": _two_by_two,
    "kaplan-meier": _kaplan_meier,
    "excess-deaths": _excess_deaths,
    "farrington": _farrington,
    "joinpoint": _joinpoint,
    "report-77": partial(_report, "dated_deaths.parquet", "provinces.parquet", "province", 3),
    "report-3000": partial(_report, "deaths.parquet", "population.parquet", "area", 1),
    "small-rates": partial(_small, episql.standardized_rate),
    "small-smr": partial(_small, episql.smr),
    "small-life-table": partial(_small, episql.life_table),
    "small-yll": partial(_small, episql.yll),
    "small-kaplan-meier": partial(_small, episql.kaplan_meier),
    "start-up": _start_up,
}
