"""The lean plans: the same figures from SQL written by hand for the benchmark's one schema.

They have no checks, notes or empty groups, and are the yardstick for what episql's plumbing costs.
Only the quantiles of their limits come from episql.
"""

from __future__ import annotations

import duckdb
import pyarrow as pa

from benchmarks import data, peers
from episql import connection, library
from episql.quoting import literal

KEYS = "year, sex, area"
BAND = "least(age // 5, 17)"
Z = 1.959963984540054


def _run(query: str) -> pa.Table:
    with duckdb.connect() as con:
        con.execute("SET enable_progress_bar = false")
        connection.load(con, library.calls(query))
        return connection.fetch(con, query)


def _table(name: str) -> str:
    return literal(data.path(name))


def _people(keys: str) -> str:
    """`n` people in each band, whose deaths each weigh `u`."""
    return f"""p AS (
        SELECT *, ({peers.weights()}::DOUBLE[])[band + 1] / n AS u
        FROM (
            SELECT {keys}, {BAND} AS band, sum(population)::DOUBLE AS n
            FROM {_table("population.parquet")} GROUP BY ALL
        )
    )"""


def _cells(keys: str, deaths: str = "deaths.parquet") -> str:
    return f"c AS (SELECT {keys}, {BAND} AS band, count(*) AS d FROM {_table(deaths)} GROUP BY ALL)"


def _weighted_records(keys: str) -> str:
    """The deaths with their weights, from one list for each key."""
    return f"""(
        SELECT *, weights[{BAND} + 1] AS u
        FROM {_table("deaths.parquet")}
        JOIN (SELECT {keys}, list(u ORDER BY band) AS weights FROM p GROUP BY ALL) USING ({keys})
    )"""


def _gamma(total: str, variance: str, heaviest: str, prefix: str = "ci", per: float = 1) -> str:
    def quantile(p: float, mean: str, spread: str) -> str:
        return f"{per} * epi_gamma_quantile({p}, pow({mean}, 2) / {spread}, {spread} / {mean})"

    upper = quantile(0.975, f"({total} + {heaviest})", f"({variance} + pow({heaviest}, 2))")
    return f"{quantile(0.025, total, variance)} AS {prefix}_lower, {upper} AS {prefix}_upper"


def rates(by: list[str], deaths: str = "deaths.parquet") -> pa.Table:
    """Group, then join. With a cause, cells would be nearly as many as records: none are made."""
    keys, groups = ", ".join(name for name in by if name != "cause"), ", ".join(by)
    rows = f"c JOIN p USING ({keys}, band)"
    sums = "sum(d) AS events, sum(d * u) AS y, sum(d * u * u) AS v"
    if "cause" in by:
        rows, sums = _weighted_records(keys), "count(*) AS events, sum(u) AS y, sum(u * u) AS v"
    return _run(f"""
        WITH {_people(keys)}, {_cells(keys, deaths)}
        SELECT {groups}, events, {peers.PER} * y AS estimate, {_gamma("y", "v", "m", per=peers.PER)}
        FROM (SELECT {groups}, {sums} FROM {rows} GROUP BY ALL)
        JOIN (SELECT {keys}, max(u) AS m FROM p GROUP BY ALL) USING ({keys})
        ORDER BY {groups}""")


def smr() -> pa.Table:
    """No grid: the observed come from the cells, and the expected from the population alone."""
    return _run(f"""
        WITH {_people(KEYS)}, {_cells(KEYS)},
        r AS (
            SELECT band, d / n AS rate
            FROM (SELECT band, sum(d) AS d FROM c GROUP BY 1)
            JOIN (SELECT band, sum(n) AS n FROM p GROUP BY 1) USING (band)
        )
        SELECT
            {KEYS}, observed, expected, _epi_poisson_test(observed, expected, 1e0) AS p_value,
            observed / expected AS estimate,
            epi_gamma_quantile(0.025, observed) / expected AS ci_lower,
            epi_gamma_quantile(0.975, observed + 1) / expected AS ci_upper
        FROM (SELECT {KEYS}, sum(d)::DOUBLE AS observed FROM c GROUP BY ALL)
        RIGHT JOIN (
            SELECT {KEYS}, sum(n * rate) AS expected FROM p JOIN r USING (band) GROUP BY ALL
        ) USING ({KEYS})
        ORDER BY {KEYS}""")


def life_table() -> pa.Table:
    """One running product up the ages, and running sums down them: of years, then of variance."""
    down = f"(PARTITION BY {KEYS} ORDER BY band DESC ROWS UNBOUNDED PRECEDING)"
    return _run(f"""
        WITH {_people(KEYS)}, {_cells(KEYS)},
        bands AS (
            SELECT
                {KEYS}, band, n, coalesce(d, 0) AS deaths, deaths / n AS mx,
                CASE band WHEN 0 THEN 0.5 WHEN 17 THEN 1 / mx ELSE 2.5 END AS ax,
                if(band = 17, 1, least(5 * mx / (1 + (5 - ax) * mx), 1)) AS qx
            FROM p LEFT JOIN c USING ({KEYS}, band)
        ),
        survivors AS (
            SELECT *, 1e5 * coalesce(product(1 - qx) OVER (
                PARTITION BY {KEYS} ORDER BY band ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
            ), 1) AS lx
            FROM bands
        ),
        years AS (
            SELECT *, lx * (5 * (1 - qx) + ax * qx) AS lived, sum(lived) OVER {down} AS tx
            FROM survivors
        ),
        errors AS (
            SELECT *, sqrt(sum(CASE
                WHEN deaths = 0 THEN 0
                WHEN band = 17 THEN lx * lx / (deaths * mx * mx)
                WHEN qx = 1 THEN 0
                ELSE pow(lx * (5 - ax) + (tx - lived) / (1 - qx), 2) * qx * qx * (1 - qx) / deaths
            END) OVER {down}) / lx AS se
            FROM years
        )
        SELECT
            {KEYS}, 5 * band AS age_from, deaths, n, mx, qx, ax, lx, lx * qx AS dx, lived, tx,
            tx / lx AS estimate, se, greatest(estimate - {Z} * se, 0) AS ci_lower,
            estimate + {Z} * se AS ci_upper
        FROM errors
        ORDER BY {KEYS}, age_from""")


def yll() -> pa.Table:
    """The records go straight to their groups, and look their years up in a constant list."""
    import numpy as np

    points = [row for row in library.seed_rows("standard_life_expectancies") if "gbd_2010" in row]
    ages, years = ([float(row[place]) for row in points] for place in (2, 3))
    lost = np.interp(range(101), ages, years).tolist()
    return _run(f"""
        WITH {_people(KEYS)},
        sums AS (
            SELECT
                {KEYS}, count(*) AS events, sum(years) AS estimate, sum(years * years) AS v,
                sum(years * u) AS y, sum(pow(years * u, 2)) AS w
            FROM (SELECT *, ({lost}::DOUBLE[])[age + 1] AS years FROM {_weighted_records(KEYS)})
            GROUP BY ALL
        )
        SELECT
            {KEYS}, events, estimate, {_gamma("estimate", "v", f"{lost[0]}e0")},
            {peers.PER} * y AS standardized_rate, {_gamma("y", "w", "m", "standardized", peers.PER)}
        FROM sums JOIN (SELECT {KEYS}, {lost[0]} * max(u) AS m FROM p GROUP BY ALL) USING ({KEYS})
        ORDER BY {KEYS}""")


def kaplan_meier() -> pa.Table:
    """One GROUP BY, one running sum down the times, and one window up them."""
    return _run(f"""
        WITH risk_sets AS (
            SELECT *, sum(n) OVER (
                PARTITION BY arm ORDER BY time DESC ROWS UNBOUNDED PRECEDING
            ) AS at_risk
            FROM (
                SELECT arm, duration AS time, count(*)::DOUBLE AS n, sum(event)::DOUBLE AS events
                FROM {_table("cohort.parquet")} GROUP BY ALL
            )
        ),
        curves AS (
            SELECT
                *, product(1 - events / at_risk) OVER up AS estimate,
                sqrt(sum(events / (at_risk * (at_risk - events))) OVER up) AS spread,
                sum(events / at_risk) OVER up AS cumulative_hazard
            FROM risk_sets
            WINDOW up AS (PARTITION BY arm ORDER BY time ROWS UNBOUNDED PRECEDING)
        )
        SELECT
            arm, time, at_risk, events, n - events AS censored, cumulative_hazard, estimate,
            estimate * spread AS se,
            pow(estimate, exp(-{Z} * spread / ln(estimate))) AS ci_lower,
            pow(estimate, exp({Z} * spread / ln(estimate))) AS ci_upper
        FROM curves
        ORDER BY arm, time""")
