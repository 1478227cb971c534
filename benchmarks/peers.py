"""The same figures from other tools, each written to be as fast as that tool allows."""

from __future__ import annotations

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import pyarrow as pa

from episql import library

PER = 100_000


def weights() -> list[float]:
    """The WHO standard's share of each five-year band, to 85+."""
    header, *rows = library.seed_rows("standard_populations")
    sizes = [float(row[header.index("weight")]) for row in rows if row[0] == "who_2000_2025"]
    return [size / sum(sizes) for size in [*sizes[:17], sum(sizes[17:])]]


def polars_rates(deaths: str, population: str, by: list[str], shares: list[float]) -> pa.Table:
    """Streaming Polars, with SciPy's quantiles. Like episql it never builds the empty strata."""
    import numpy as np
    import polars as pl
    from scipy.special import gammaincinv

    keys = [name for name in by if name != "cause"]
    band = (pl.col("age") // 5).clip(0, 17).cast(pl.UInt8).alias("band")
    share = pl.col("band").replace_strict(range(18), shares, return_dtype=pl.Float64)
    strata = (
        pl.scan_parquet(population)
        .group_by(*keys, band)
        .agg(pl.col("population").cast(pl.Int64).sum())
        .select(*keys, "band", w=PER * share / pl.col("population"))
        .collect(engine="streaming")
        .lazy()
    )
    w, n = pl.col("w"), pl.col("len")
    totals = (
        pl.scan_parquet(deaths)
        .group_by(*by, band)
        .len()
        .join(strata, on=[*keys, "band"])
        .group_by(by)
        .agg(estimate=(w * n).sum(), v=(w * w * n).sum())
        .join(strata.group_by(keys).agg(w.max()), on=keys)
        .sort(by)
        .collect(engine="streaming")
    )
    y, v, top = (totals[name].to_numpy() for name in ("estimate", "v", "w"))

    def quantile(p: float, mean: Any, variance: Any) -> Any:
        return gammaincinv(np.square(mean) / variance, p) * variance / mean

    return totals.with_columns(
        ci_lower=quantile(0.025, y, v), ci_upper=quantile(0.975, y + top, v + top * top)
    ).to_arrow()


def phstats_rates(deaths: str, population: str, by: list[str], shares: list[float]) -> pa.Table:
    """pandas and PHStatsMethods, whose only limits are Dobson's."""
    import pandas as pd
    from PHStatsMethods import ph_dsr

    records = pd.read_parquet(deaths, columns=[*by, "age"])
    records["age"] = (records["age"] // 5).clip(upper=17) * 5
    counts = records.groupby([*by, "age"], observed=True).size().rename("deaths").reset_index()
    strata = pd.read_parquet(population).merge(counts, how="left").fillna({"deaths": 0})
    strata["weight"] = (strata["age"] // 5).map(dict(enumerate(shares))) * PER
    rates = ph_dsr(strata, "deaths", "population", "weight", by, euro_standard_pops=False)
    return pa.Table.from_pandas(rates.rename(columns={"Value": "estimate"})[[*by, "estimate"]])


def r_rates(deaths: str, population: str, shares: list[float]) -> pa.Table:
    """R's data.table and epitools, from CSV. Its own clock leaves the reading out."""
    import duckdb
    import pyarrow.csv

    with tempfile.TemporaryDirectory() as folder:
        people, result = Path(folder, "people.csv"), Path(folder, "result.csv")
        duckdb.read_parquet(population).write_csv(str(people))
        script = Path(__file__).with_name("epitools.R")
        command = ["Rscript", script, deaths, people, result, *map(repr, shares)]
        seconds = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
        return pyarrow.csv.read_csv(result).replace_schema_metadata({"seconds": seconds})


def statsmodels_odds_ratios(path: str) -> pa.Table:
    """A loop over tables, for the risk ratio and odds ratio with their limits, and the test."""
    import pyarrow.parquet
    from statsmodels.stats.contingency_tables import Table2x2

    rows = []
    for place, cells in enumerate(
        pyarrow.parquet.read_table(path)["count"].to_numpy().reshape(-1, 2, 2)
    ):
        table = Table2x2(cells)
        lower, upper = table.oddsratio_confint()
        rows.append(
            {
                "id": place,
                "estimate": table.oddsratio,
                "ci_lower": lower,
                "ci_upper": upper,
                "risk_ratio": [table.riskratio, *table.riskratio_confint()],
                "p_value": table.test_nominal_association().pvalue,
            }
        )
    return pa.Table.from_pylist(rows)


def survival_curves(path: str, library: str) -> pa.Table:
    """A Kaplan-Meier curve for each arm, from statsmodels or lifelines."""
    import pandas as pd

    curves = []
    for arm, people in pd.read_parquet(path).groupby("arm"):
        if library == "statsmodels":
            from statsmodels.duration.survfunc import SurvfuncRight

            fit = SurvfuncRight(people["duration"].to_numpy(), people["event"].to_numpy())
            times, survival = fit.surv_times, fit.surv_prob
        else:
            from lifelines import KaplanMeierFitter

            curve = KaplanMeierFitter().fit(people["duration"], people["event"]).survival_function_
            times, survival = curve.index[1:], curve.iloc[1:, 0].to_numpy()
        curves.append(pd.DataFrame({"arm": arm, "time": times, "estimate": survival}))
    return pa.Table.from_pandas(pd.concat(curves), preserve_index=False)
