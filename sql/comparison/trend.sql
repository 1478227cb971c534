-- Annual percent change: 100 (exp(b) − 1), for the slope b of ln(rate) on the period, as the US National Cancer Institute
-- defines it. Each period weighs (rate / se)², the inverse of the variance of its log; with `se` NULL all weigh the same.
--
-- Limits and the p-value come from the scatter about the line, by Student's t on two fewer degrees of freedom than there
-- are periods. One straight line is fitted: epi_joinpoint is for a series that turns.
-- Figures: p_value. Keys: period_from, period_to, periods.
CREATE OR REPLACE MACRO epi_trend(
    data, "by" := NULL, period := 'year', estimate := 'estimate', se := 'se', level := 0.95
) AS TABLE
WITH _points AS MATERIALIZED (FROM _epi_series(data, "by", period, estimate, se)),

_series AS (FROM _epi_series_summaries('_points', se)),
_logs AS (FROM _epi_log_rates('_points', '_series')),

_centred AS (
    SELECT
        group_key,
        w,
        x - sum(w * x) OVER series / sum(w) OVER series AS dx,
        y - sum(w * y) OVER series / sum(w) OVER series AS dy
    FROM _logs
    WINDOW series AS (PARTITION BY group_key)
),

_lines AS (
    SELECT
        group_key,
        count(*) - 2 AS df,
        any_value(b) AS slope,
        sqrt(sum(w * pow(dy - b * dx, 2)) / df / sum(w * dx * dx)) AS slope_se,
        sum(w * pow(dy - b * dx, 2)) / df AS dispersion,
        -- The log of a rate is biased by half its variance, which is 1 / w, or without weights about its squared residual.
        -- This is the bias of the slope, in standard errors.
        abs(sum(dx * if(se IS NULL, pow(dy - b * dx, 2), 1))) / 2
            / sqrt(sum(w * dx * dx) * greatest(dispersion, if(se IS NULL, 1e-12, 1))) AS bias,
        -- The slope's variance over the one that is given, were every period to scatter alike whatever its weight.
        sum(pow(w * dx, 2)) / sum(w * dx * dx) AS leading_weight,
        leading_weight * df / (sum(w) - sum(w * w) / sum(w) - leading_weight) AS understatement
    FROM (
        SELECT *, sum(w * dx * dy) OVER series / sum(w * dx * dx) OVER series AS b
        FROM _centred
        WINDOW series AS (PARTITION BY group_key)
    )
    GROUP BY group_key
),

_critical_values AS (
    SELECT df, epi_t_quantile((1 + level::DOUBLE) / 2, df) AS t FROM (SELECT DISTINCT df FROM _lines)
),

_trends AS (
    SELECT
        group_key,
        period_from,
        period_to,
        periods,
        -abs(slope / slope_se) AS _statistic,
        2 * epi_t_cdf(_statistic, df) AS p_value,
        100 * (exp(slope) - 1) AS estimate,
        100 * exp(slope) * slope_se AS se,
        100 * (exp(slope - t * slope_se) - 1) AS ci_lower,
        100 * (exp(slope + t * slope_se) - 1) AS ci_upper,
        if(se IS NULL, 'log_linear', 'weighted_log_linear') AS method,
        concat_ws('; ',
            fault,
            CASE WHEN slope_se < 1e-12 THEN 'the rates lie exactly on the line, so the limits have no width' END,
            'rough limits: ' || CASE
                WHEN bias > 0.4 THEN if(
                    se IS NULL, 'wide scatter at one end biases the slope, so give se or a longer period',
                    'periods with few events bias the slope, so give a longer period'
                )
                WHEN se IS NOT NULL AND dispersion > 3 AND understatement > 1.4 THEN
                    'a few periods carry the weight, yet the rates scatter beyond their errors, so set se to NULL'
            END,
            nullif(remarks, '')
        ) AS note
    FROM _series
    LEFT JOIN _lines USING (group_key)
    LEFT JOIN _critical_values USING (df)
)

FROM _epi_result('_trends', [_epi_level_problem(level), _epi_series_problem("by", period, estimate)]);
