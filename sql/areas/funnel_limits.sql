-- Control limits for a funnel plot of ratios, widened for the scatter between areas that chance does not explain.
--
-- Each area's distance from a ratio of 1 is a z-score. The highest and lowest tenth are set aside, so that outliers do not widen
-- their own limits, and the rest give tau2, the variance of the true ratios, by the method of moments (Spiegelhalter 2005).
--   spiegelhalter  z of the square root; those tenths are pulled in to the 10th and 90th percentiles, as in R's FunnelPlotR.
--   corrected      the same, allowing for the scatter that pulling them in takes away.
--   shmi           z of the log; those tenths are dropped, as in the NHS's Summary Hospital-level Mortality Indicator.
-- Figures: observed, expected, areas, dispersion, tau2, outlier.
CREATE OR REPLACE MACRO epi_funnel_limits(
    data, area, "by" := NULL, observed := 'observed', expected := 'expected', method := 'corrected', level := 0.95
) AS TABLE
WITH _areas AS MATERIALIZED (FROM _epi_pooled_areas(data, area, "by", observed, expected)),

_scores AS MATERIALIZED (
    SELECT
        pool, o, e,
        _epi_funnel_precision(e, method) AS w,
        sqrt(w) * CASE WHEN method <> 'shmi' THEN sqrt(o / e) - 1 WHEN o > 0 THEN ln(o / e) ELSE '-Infinity'::DOUBLE END AS z
    FROM _areas
    WHERE fault IS NULL
),

-- `kept_variance` is what each treatment leaves of a standard normal's variance.
_winsorised AS (
    SELECT pool, w, least(greatest(z, deciles[1]), deciles[2]) AS z, 0.678654558952874e0 AS kept_variance
    FROM _scores
    JOIN (SELECT pool, quantile_cont(z, [0.1, 0.9]) AS deciles FROM _scores GROUP BY pool) USING (pool)
),

-- Tied scores share their mean rank.
_trimmed AS (
    SELECT pool, w, z, 0.437724594903639e0 AS kept_variance
    FROM _scores
    QUALIFY floor(
        10 * (rank() OVER (PARTITION BY pool ORDER BY z) + (count(*) OVER (PARTITION BY pool, z) - 1) / 2) / (count(*) OVER (PARTITION BY pool) + 1)
    ) BETWEEN 1 AND 8
),

_moments AS (
    SELECT
        pool,
        count(*) AS k,
        CASE WHEN isfinite(min(z)) THEN avg(z * z) END AS kept_phi,
        kept_phi / any_value(kept_variance) AS full_phi,
        nullif(sum(w) - sum(w * w) / sum(w), 0) AS all_w
    FROM query_table(if(method = 'shmi', '_trimmed', '_winsorised'))
    GROUP BY pool
),

_variances AS (
    SELECT
        pool,
        if(method = 'corrected', full_phi, kept_phi) AS phi,
        greatest(k * phi - (k - 1), 0) / all_w AS between_variance,
        greatest(k * full_phi - (k - 1), 0) / all_w AS full_variance
    FROM _moments
    WHERE kept_phi IS NOT NULL AND k > 1
),

-- The limits are about 1, so a shift of all the areas counts as scatter. It is told if it makes a quarter of the squared scores,
-- and is beyond both chance and the scatter: 11 is about the chi-square of 1 in 1,000.
_shifts AS (
    SELECT
        pool,
        sum(o) / sum(e) AS common_ratio,
        sum(e) * pow(sqrt(common_ratio) - 1, 2) AS shift,
        sum(pow(sqrt(o) - sqrt(e), 2)) AS all_squares,
        count(*) >= 10 AND 4 * shift > 11 AND shift > all_squares / 4 AND shift > 11 * (all_squares - shift) / (count(*) - 1) AS is_shifted
    FROM _scores
    GROUP BY pool
),

_limits AS (
    SELECT
        row_key AS group_key,
        o AS observed,
        e AS expected,
        CASE WHEN fault IS NULL THEN n_areas END AS areas,
        phi AS dispersion,
        between_variance AS tau2,
        _epi_control_limit(e, between_variance, -_epi_z(level), method) AS control_lower,
        _epi_control_limit(e, between_variance, _epi_z(level), method) AS control_upper,
        -- A few events are far from normal: none against 1.5 expected is outside 95% limits, and has a chance of 22%.
        o / e NOT BETWEEN control_lower AND control_upper AS _is_outside,
        CASE WHEN _is_outside AND method = 'corrected' AND e < 5 THEN
            invoke(lambda _exact: e NOT BETWEEN _exact[1] AND _exact[2], _epi_poisson_limits(o, level))
        ELSE _is_outside END AS outlier,
        o / nullif(e, 0) AS estimate,
        NULL::DOUBLE AS se,
        NULL::DOUBLE AS ci_lower,
        NULL::DOUBLE AS ci_upper,
        method AS method,
        concat_ws('; ',
            fault,
            CASE
                WHEN fault IS NOT NULL THEN NULL
                WHEN between_variance IS NULL THEN 'no limits, as too many areas have no events, and so no logarithm: use the method corrected'
                WHEN e < 5 THEN 'rough limits: under 5 events are expected'
                WHEN (1 + _epi_funnel_precision(e, method) * full_variance) / (1 + _epi_funnel_precision(e, method) * between_variance) > 1.25 THEN
                    'rough limits: too narrow, as this method makes no allowance for the extremes it sets aside: use corrected'
            END,
            CASE WHEN n_areas < 10 AND fault IS NULL THEN 'under 10 areas, so an outlier widens its own limits' END,
            CASE WHEN is_shifted AND fault IS NULL THEN concat(
                'the areas together have a ratio of ', round(common_ratio, 2), ', which limits about 1 take for scatter: use a pooled reference'
            ) END,
            nullif(remarks, '')
        ) AS note
    FROM _areas
    LEFT JOIN _variances ON _variances.pool = _areas.pool AND fault IS NULL
    LEFT JOIN _shifts ON _shifts.pool = _areas.pool
)

FROM _epi_result('_limits', [
    _epi_option_problem('method', method, ['corrected', 'spiegelhalter', 'shmi']),
    _epi_level_problem(level),
    _epi_areas_problem(area, "by", observed, expected)
]);
