-- Departures from what is expected that are shared by neighbouring periods, or by strata.

-- How the residuals of the groups in the CTE `rows` hang together, for the `fits` of their series:
--
--   between_strata   the variance of the strata's sum, over the sum of their variances
--   correlation      that of neighbouring periods, with Marriott and Pope's correction of its bias
--   n_residuals      the degrees of freedom behind both
CREATE OR REPLACE MACRO _epi_residual_dependence(rows, fits) AS TABLE
WITH _epi_residuals AS (
    SELECT group_id, moment, sum(n - expected) AS residual, sum(pow(n - expected, 2)) AS squares, sum(dispersion * noise) AS variance, avg(df / n_fitted) AS freedom
    FROM query_table(rows) JOIN query_table(fits) USING (series_id, group_id)
    WHERE is_fitted AND dispersion * noise > 0
    GROUP BY group_id, moment
),

_epi_scaled AS NOT MATERIALIZED (SELECT *, residual / sqrt(variance) AS z FROM _epi_residuals)

SELECT
    group_id, sum(_epi_now.freedom) AS n_residuals, sum(_epi_now.z * _epi_now.z) / sum(_epi_now.squares / _epi_now.variance) AS between_strata,
    invoke(lambda _raw: least(_raw + (2 + 4 * _raw) / n_residuals, 0.95), sum(_epi_now.z * _epi_before.z) / sum(_epi_now.z * _epi_now.z)) AS correlation
FROM _epi_scaled AS _epi_now
LEFT JOIN (SELECT group_id, moment + 1 AS moment, z FROM _epi_scaled) AS _epi_before USING (group_id, moment)
GROUP BY group_id
HAVING n_residuals >= 20;

-- What the variance of a sum over so many periods is multiplied by, if neighbours have this correlation, and periods k apart its kth power.
CREATE OR REPLACE MACRO _epi_serial_factor(correlation, n_periods) AS
    CASE WHEN correlation > 0 THEN
        (1 + correlation) / (1 - correlation) - 2 * correlation * (1 - pow(correlation, n_periods)) / (n_periods * pow(1 - correlation, 2))
    ELSE 1 END;
