-- The models of expected deaths. Each has a level for every season. They read rows with series_id, season_level, x (the time
-- in years), n, people and is_fitted, and add what is `expected` and the parts of its variance:
--
--   weight    how far `expected` moves with its level
--   centred   x less the centre of its level, so that weight × centred is how far it moves with the slope
--   noise     the variance of a count, over the dispersion
--   slope     NULL if the baseline gives none

-- ln expected = ln people + level + slope x.
CREATE OR REPLACE MACRO _epi_quasi_poisson_baseline(rows) AS TABLE
WITH _epi_levels AS MATERIALIZED (
    SELECT series_id, season_level, _epi_level_of(sum(n), list(x), list(people)) AS one_level, sum(n * x) AS moment, min(x) AS first_x, max(x) AS last_x
    FROM query_table(rows)
    WHERE is_fitted
    GROUP BY series_id, season_level
),

_epi_slopes AS (
    SELECT series_id, CASE WHEN _epi_has_slope(levels, moment) THEN _epi_fitted_slope(levels, moment, width) END AS slope
    FROM (
        SELECT series_id, list(one_level) AS levels, sum(moment) AS moment, max(last_x) - min(first_x) AS width FROM _epi_levels GROUP BY series_id
    )
),

_epi_fitted AS (
    SELECT series_id, season_level, slope, fitted['scale'] AS scale, fitted['centre'] AS centre
    FROM (SELECT *, _epi_level_at(one_level, coalesce(slope, 0)) AS fitted FROM _epi_levels JOIN _epi_slopes USING (series_id))
)

SELECT *, people * scale * exp(coalesce(slope, 0) * x) AS expected, expected AS weight, if(slope IS NULL, 0, x - centre) AS centred, expected AS noise
FROM query_table(rows) LEFT JOIN _epi_fitted USING (series_id, season_level);

-- expected = people × (level + slope x), by least squares. Without `with_trend` the slope is found, and not used.
CREATE OR REPLACE MACRO _epi_linear_baseline(rows, with_trend) AS TABLE
WITH _epi_levels AS (
    SELECT
        series_id, season_level, avg(n / people) AS mean_rate, avg(x) AS centre,
        sum(regr_sxy(n / people, x)) OVER own / nullif(sum(regr_sxx(n / people, x)) OVER own, 0) AS slope
    FROM query_table(rows)
    WHERE is_fitted
    GROUP BY series_id, season_level
    WINDOW own AS (PARTITION BY series_id)
)

SELECT
    *, if(slope IS NULL, 0, x - centre) AS centred, people * (mean_rate + if(with_trend, coalesce(slope, 0) * centred, 0)) AS expected,
    people AS weight, people * people AS noise
FROM query_table(rows) LEFT JOIN _epi_levels USING (series_id, season_level);
