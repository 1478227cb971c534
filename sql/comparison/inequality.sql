-- The slope and relative index of inequality, and the concentration index, across groups ranked from the most deprived.
--
-- Each group stands at the middle of its share of the people, from 0 to 1, and a line is fitted with those shares as weights.
-- The slope index is the line's value at 1 less that at 0, and the relative index their ratio, as in Public Health England's
-- PHEindicatormethods. `log` and `logit` fit it on that scale. The concentration index is the relative one of WHO's healthequal.
-- Limits come from each group's standard error; with `se` NULL, from the scatter about the line, by Student's t.
-- Figures: groups, population, fitted_from, fitted_to. Keys: measure, input_measure.
CREATE OR REPLACE MACRO epi_inequality(
    data, rank, "by" := NULL, estimate := 'estimate', se := 'se', denominator := 'population', levels := NULL,
    method := 'linear', per := 1, level := 0.95
) AS TABLE
WITH _groups AS MATERIALIZED (FROM _epi_ranked_groups(data, rank, "by", estimate, se, denominator, levels)),
_series AS MATERIALIZED (FROM _epi_ranked_series('_groups', levels, method, per)),

-- p is a group's share of the people, and r its place less a half. Groups of one rank stand at the middle of them all.
_shares AS (
    SELECT
        group_key, y, y_se, scale_fault, n_groups,
        people / all_people AS p,
        (sum(people) OVER (PARTITION BY group_key ORDER BY x) - sum(people) OVER (PARTITION BY group_key, x) / 2) / all_people - 0.5 AS r
    FROM _groups
    JOIN _series USING (group_key)
    WHERE fault IS NULL AND x IS NOT NULL AND people > 0
),

-- The concentration index is always that of the estimates as they are.
_scaled AS (
    SELECT
        *,
        _epi_on_scale(y, scale, per::DOUBLE) AS f,
        y_se / _epi_scale_unit(y, scale, per::DOUBLE) AS f_se,
        p * r / sum(p * r * r) OVER (PARTITION BY group_key, scale) AS c
    FROM _shares, (SELECT 'linear' AS scale UNION SELECT method)
    WHERE scale = 'linear' OR scale_fault IS NULL
),

_residuals AS (
    SELECT *, f - sum(p * f) OVER line - r * sum(c * f) OVER line AS residual
    FROM _scaled
    WINDOW line AS (PARTITION BY group_key, scale)
),

-- v is the variance of a group's figure. Scatter is taken to fall with a group's size, as in weighted least squares.
_variances AS (
    SELECT *, CASE
        WHEN se IS NOT NULL THEN if(count(f_se) OVER line = n_groups, f_se * f_se, NULL)
        WHEN n_groups > 2 THEN sum(p * residual * residual) OVER line / (n_groups - 2) / p
    END AS v
    FROM _residuals
    WINDOW line AS (PARTITION BY group_key, scale)
),

_lines AS MATERIALIZED (
    SELECT
        group_key,
        scale,
        nullif(count(*) - 2, 0) AS df,
        sum(p * r * r) AS spread,
        sum(p * f) AS middle,
        sum(c * f) AS slope,
        sum(p * p * v) AS middle_variance,
        sum(c * c * v) AS slope_variance,
        sum(p * c * v) AS covariance,
        -- The events behind the mean, were the errors those of counts.
        CASE WHEN se IS NOT NULL THEN pow(sum(p * y), 2) / nullif(sum(pow(p * y_se, 2)), 0) END AS effective_events,
        -- The log of a rate is biased by half its variance. This is the bias of the slope, in standard errors.
        abs(sum(c * v)) / 2 / nullif(sqrt(slope_variance), 0) AS bias
    FROM _variances
    GROUP BY group_key, scale
),

_normal AS (SELECT DISTINCT df, _epi_z(level) AS critical FROM _lines),
_student AS (SELECT df, epi_t_quantile((1 + level::DOUBLE) / 2, df) AS critical FROM (SELECT DISTINCT df FROM _lines)),

-- On a log or logit scale the limits are those of the slope, with the middle of the line held.
_ends AS MATERIALIZED (
    SELECT
        *,
        sqrt(slope_variance) AS slope_se,
        list_transform([slope, slope - critical * slope_se, slope + critical * slope_se], lambda _slope: {
            low: _epi_off_scale(middle - _slope / 2, scale, per::DOUBLE), high: _epi_off_scale(middle + _slope / 2, scale, per::DOUBLE)
        }) AS ends,
        ends[1].low AS low,
        ends[1].high AS high,
        _epi_scale_unit(low, scale, per::DOUBLE) AS low_unit,
        _epi_scale_unit(high, scale, per::DOUBLE) AS high_unit
    FROM _lines
    LEFT JOIN query_table(if(se IS NULL, '_student', '_normal')) AS _critical ON _critical.df IS NOT DISTINCT FROM _lines.df
),

_slope_indices AS (
    SELECT
        group_key,
        high - low AS figure,
        slope_se * (low_unit + high_unit) / 2 AS error,
        [ends[2].high - ends[2].low, ends[3].high - ends[3].low] AS limits
    FROM _ends
    WHERE scale = method
),

_relative_indices AS (
    SELECT
        group_key,
        -- An end that is 0 but for rounding is 0.
        least(low, high) > 1e-12 * abs(middle) OR scale <> 'linear' AS has_ratio,
        CASE WHEN has_ratio THEN high / low END AS figure,
        middle_variance + slope_variance / 4 + covariance AS high_variance,
        middle_variance + slope_variance / 4 - covariance AS low_variance,
        middle_variance - slope_variance / 4 AS ends_covariance,
        CASE
            WHEN scale = 'linear' THEN sqrt(abs(high_variance - 2 * figure * ends_covariance + figure * figure * low_variance)) / low
            ELSE figure * slope_se * (low_unit / low + high_unit / high) / 2
        END AS error,
        CASE
            WHEN scale <> 'linear' THEN [ends[2].high / ends[2].low, ends[3].high / ends[3].low]
            WHEN has_ratio THEN _epi_fieller_limits(high, low, high_variance, low_variance, ends_covariance, critical)
        END AS limits,
        CASE
            WHEN NOT has_ratio THEN 'an end of the line is not above 0, so there is no ratio: try the method log'
            WHEN limits IS NULL AND error IS NOT NULL THEN 'no limits, as the most deprived end of the line could be 0'
        END AS own_note
    FROM _ends
    WHERE scale = method
),

_concentration_indices AS (
    SELECT
        group_key,
        CASE WHEN least_y >= 0 AND middle > 0 THEN slope / middle END AS gradient,
        2 * spread * gradient AS figure,
        2 * spread * sqrt(abs(slope_variance - 2 * gradient * covariance + gradient * gradient * middle_variance)) / middle AS error,
        [figure - critical * error, figure + critical * error] AS limits,
        CASE WHEN least_y < 0 THEN 'an estimate is negative' WHEN middle = 0 THEN 'every estimate is 0' END AS own_note
    FROM _ends
    JOIN _series USING (group_key)
    WHERE scale = 'linear'
),

_indices AS (
    SELECT 1 AS _place, group_key, figure, error, limits, NULL AS own_note FROM _slope_indices
    UNION ALL SELECT 2, group_key, figure, error, limits, own_note FROM _relative_indices
    UNION ALL SELECT 3, group_key, figure, error, limits, own_note FROM _concentration_indices
),

_inequalities AS (
    SELECT
        _wanted.group_key,
        _wanted._place,
        ['slope_index', 'relative_index', 'concentration_index'][_wanted._place] AS measure,
        n_groups AS groups,
        all_people AS population,
        CASE WHEN _wanted._place < 3 THEN low END AS fitted_from,
        CASE WHEN _wanted._place < 3 THEN high END AS fitted_to,
        figure AS estimate,
        error AS se,
        limits[1] AS ci_lower,
        limits[2] AS ci_upper,
        _wanted.scale || if(se IS NULL, '_scatter', '') AS method,
        concat_ws('; ',
            coalesce(fault, CASE WHEN _wanted._place < 3 THEN scale_fault END, own_note),
            CASE
                WHEN figure IS NULL THEN NULL
                WHEN se IS NULL AND n_groups < 3 THEN 'no limits: the scatter needs 3 groups'
                WHEN se IS NOT NULL AND lacks_se THEN 'no limits, as a standard error is missing: for limits from the scatter, set se to NULL'
                WHEN slope_se <= 1e-12 * abs(middle) THEN
                    if(se IS NULL, 'the groups lie exactly on the line', 'every standard error is 0') || ', so the limits have no width'
                WHEN limits[1] IS NULL THEN NULL
                WHEN least_y >= 0 AND least(effective_events, n_without) < 10 AND se IS NOT NULL THEN
                    'rough limits: few events, so pool years or places'
                WHEN _wanted.scale <> 'linear' AND bias > 0.4 THEN
                    'rough limits: groups with few events bias the line on this scale, so use the method linear'
            END,
            nullif(remarks, '')
        ) AS note
    FROM (SELECT *, if(_place < 3, method, 'linear') AS scale FROM _series, range(1, 4) AS _measures(_place)) AS _wanted
    LEFT JOIN _indices USING (group_key, _place)
    LEFT JOIN _ends USING (group_key, scale)
)

FROM _epi_result('_inequalities', [
    _epi_option_problem('method', method, ['linear', 'log', 'logit']),
    _epi_level_problem(level),
    _epi_positive_problem('per', per),
    CASE WHEN try_cast(per AS DOUBLE) <> 1 AND method <> 'logit' THEN
        'per is the multiplier of proportions for the method logit. The slope index has the unit of the estimates, so leave per out.'
    END,
    _epi_ranking_problem(rank, "by", estimate, denominator, levels)
], '_place');
