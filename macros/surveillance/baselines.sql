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

-- The problem with the years that a call of epi_excess_deaths names, as far as it shows without the data.
CREATE OR REPLACE MACRO _epi_baseline_problem(years, year_from, season_from, trend_until) AS
    CASE
        WHEN NOT coalesce(len(years) = 2 AND years[1] % 1 = 0 AND years[2] % 1 = 0 AND years[1] BETWEEN 0 AND years[2] AND years[2] < 9998, false) THEN concat(
            'baseline_years must be the first and the last year of the baseline, such as [2015, 2019], not ',
            coalesce(replace(years::VARCHAR, '.0', ''), 'what was given'), '.'
        )
        WHEN season_from IS NOT NULL AND year_from IS NULL THEN 'season_from is a season of year_from. Give that too.'
        ELSE coalesce(
            _epi_whole_problem('year_from', year_from, years[2]::INTEGER + 1, years[2]::INTEGER + 100),
            _epi_whole_problem('season_from', season_from, 1, 366),
            _epi_whole_problem('trend_until', trend_until, years[2]::INTEGER, years[2]::INTEGER + 100)
        )
    END;

-- The `calendar` from the start of the baseline, with is_baseline, is_wanted, and `years_held` and `places_held`: how far
-- a period lies past `trend_until`. A span that the table cannot bear out is an error.
CREATE OR REPLACE MACRO _epi_baseline_calendar(calendar, years, year_from, season_from, trend_until) AS TABLE
SELECT
    place, year_number <= years[2] AS is_baseline,
    (year_number, season_number) >= (coalesce(year_from::INTEGER, years[2] + 1), coalesce(season_from::INTEGER, 1)) AS is_wanted,
    greatest(year_number - trend_until::INTEGER, 0) AS years_held,
    (count(*) FILTER (year_number >= trend_until::INTEGER) OVER (ORDER BY year_number RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING))::INTEGER AS places_held
FROM query_table(calendar)
QUALIFY _epi_assert(CASE
    WHEN years[1] <= min(year_number) OVER () - 10 OR years[2] < min(year_number) OVER () THEN 'baseline_years starts in ' || years[1]
    WHEN years[2] >= max(year_number) OVER () THEN 'baseline_years ends in ' || years[2] || ' and must leave a later period'
    WHEN season_from::INTEGER > n_seasons + 1 OR NOT bool_or(is_wanted) OVER () THEN 'year_from and season_from must name one of its later periods'
END || concat(', but data has the years ', min(year_number) OVER (), ' to ', max(year_number) OVER (), '. Correct the span.'))
    AND year_number >= years[1] AND (is_baseline OR is_wanted);
