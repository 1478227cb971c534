-- Joinpoint regression, as the US National Cancer Institute's program does it (Kim and others 2000): straight lines in
-- ln(rate) that meet at observed periods. Each period weighs (rate / se)², or with `se` NULL all weigh the same.
--
-- Every placing of the joinpoints is tried. Their number k is the one with the least ln(SSE / n) + ((2 + W) k + 2) ln(n) / n,
-- where W is 0 for `bic`, 1 for `bic3`, and for `weighted_bic` the largest share of the nearby scatter that one joinpoint explains.
--
-- `apc` is a segment's annual percent change, and `aapc` their average by length (Clegg and others 2009). Limits are the
-- program's parametric ones, which take the joinpoints as known.
-- Figures: joinpoints, fitted_from, fitted_to, observed_rate, p_value. Keys: measure, period_from, period_to.
CREATE OR REPLACE MACRO epi_joinpoint(
    data, "by" := NULL, period := 'year', estimate := 'estimate', se := 'se', level := 0.95, joinpoints := NULL,
    max_joinpoints := NULL, criterion := 'weighted_bic', fitted := false
) AS TABLE
WITH _rates AS MATERIALIZED (FROM _epi_series(data, "by", period, estimate, se)),

_series AS MATERIALIZED (
    SELECT
        * REPLACE (coalesce(fault, CASE WHEN joinpoints::INTEGER > _epi_room_for_joinpoints(periods) THEN
            concat('too few periods: joinpoints := ', joinpoints::INTEGER, ' needs ', 3 * joinpoints::INTEGER + 2)
        END) AS fault),
        (row_number() OVER ())::INTEGER AS series_id,
        coalesce(joinpoints::INTEGER, least(coalesce(max_joinpoints::INTEGER, least((periods - 2) // 5, 7)), _epi_room_for_joinpoints(periods))) AS most
    FROM _epi_series_summaries('_rates', se)
),

_allowed AS (
    SELECT group_key, series_id, most, fault, first_rate, periods::INTEGER AS n_points
    FROM (SELECT *, _epi_search_size(periods, 0, most) AS n_sets FROM _series WHERE fault IS NULL)
    QUALIFY _epi_assert(_epi_search_problem(max(periods) OVER (), max(most) OVER (), max(n_sets) OVER (), sum(n_sets) OVER ()))
),

-- Every model holds the straight line, so the search is on what that line leaves. This keeps its sums accurate.
_points AS MATERIALIZED (
    SELECT
        series_id, most, n_points, place, x, w, first_rate * exp(y) AS rate, line_slope, y - line AS y, first_rate * exp(line) AS rate_on_line
    FROM (
        SELECT *, sum(w * dx * y) OVER own / sum(w * dx * dx) OVER own AS line_slope, mean_y + line_slope * dx AS line
        FROM (
            SELECT
                *, x - sum(w * x) OVER own / sum(w) OVER own AS dx, sum(w * y) OVER own / sum(w) OVER own AS mean_y,
                (row_number() OVER (own ORDER BY x))::INTEGER AS place
            FROM _epi_log_rates('_rates', '_series') JOIN _allowed USING (group_key)
            WINDOW own AS (PARTITION BY series_id)
        )
        WINDOW own AS (PARTITION BY series_id)
    )
),

-- An exact fit would make ln(SSE) infinite. What is under `least_sse` is rounding.
_searched AS MATERIALIZED (
    SELECT series_id, most, n_points, sum(w * y * y) AS squares, greatest(1e-11 * squares, 1e-24 * sum(w)) AS least_sse FROM _points GROUP BY ALL
),

_segments AS MATERIALIZED (FROM _epi_segments('_points')),

_models AS MATERIALIZED (
    SELECT series_id, k, n_points, least_sse, greatest(sse, least_sse) AS sse, [1] || places || [n_points] AS ends
    FROM _epi_best_joinpoints('_searched', '_segments') JOIN _searched USING (series_id)
    WHERE k >= coalesce(joinpoints::INTEGER, 0)
),

-- For each joinpoint, the squared partial correlation of y and its hinge, between its neighbours.
_weights AS (
    SELECT series_id, k, max(explained) AS explained
    FROM (
        SELECT
            series_id, k,
            least(pow(_epi_partial_moment(w, dx, y, hinge), 2) / _epi_partial_moment(w, dx, hinge, hinge)
                / greatest(_epi_partial_moment(w, dx, y, y), any_value(least_sse)), 1) AS explained
        FROM (
            SELECT series_id, k, j, least_sse, _near.w, _near.y, _near.x - _turn.x AS dx, greatest(dx, 0) AS hinge
            FROM (SELECT *, unnest(range(1, k + 1)) AS j FROM _models) AS _model
            JOIN _points AS _turn USING (series_id)
            JOIN _points AS _near USING (series_id)
            WHERE _turn.place = ends[j + 1] AND _near.place BETWEEN ends[j] + (j > 1)::INTEGER AND ends[j + 2]
        )
        GROUP BY series_id, k, j
    )
    GROUP BY series_id, k
),

_chosen AS MATERIALIZED (
    SELECT series_id, k, j, n_points, sse <= least_sse AS is_exact, ends[j] AS first_place, ends[j + 1] AS last_place
    FROM (
        SELECT *, unnest(range(1, k + 2)) AS j
        FROM (
            FROM _models LEFT JOIN _weights USING (series_id, k)
            QUALIFY row_number() OVER (PARTITION BY series_id ORDER BY ln(sse / n_points) + ln(n_points) / n_points * (
                2 + k * (2 + CASE criterion WHEN 'bic' THEN 0 WHEN 'bic3' THEN 1 ELSE coalesce(explained, 0) END)
            ), k) = 1
        )
    )
),

_heights AS (
    SELECT series_id, _epi_joined_heights(segments) AS heights
    FROM (
        SELECT series_id, list({uu: uu, uv: uv, vv: vv, uy: uy, vy: vy} ORDER BY j) AS segments
        FROM _chosen JOIN _segments USING (series_id, first_place, last_place)
        GROUP BY series_id
    )
),

-- The errors come from a separate line through each segment, without the points that lie on a joinpoint.
_pieces AS MATERIALIZED (
    SELECT
        series_id, k, j, is_exact, n_points - 3 * k - 2 AS df, min(x) AS x_from, max(x) AS x_to,
        arg_min(rate_on_line, x) * exp(any_value(heights[j])) AS rate_from, arg_max(rate_on_line, x) * exp(any_value(heights[j + 1])) AS rate_to,
        any_value(line_slope) + any_value(heights[j + 1] - heights[j]) / (x_to - x_from) AS slope,
        _epi_co_moment(inner_w, dx, dx) AS information, greatest(_epi_partial_moment(inner_w, dx, y, y), 0) AS squares,
        min(w) AS least_w, max(w) AS most_w, sum(w) FILTER (place > first_place OR j = 1) / n_points AS mean_w
    FROM (
        SELECT
            *, x - min(x) OVER (PARTITION BY series_id, j) AS dx,
            if(place IN (first_place, last_place) AND place NOT IN (1, n_points), 0, w) AS inner_w
        FROM _chosen JOIN _heights USING (series_id) JOIN _points USING (series_id, n_points)
        WHERE place BETWEEN first_place AND last_place
    )
    GROUP BY series_id, k, j, is_exact, n_points
),

_slopes AS MATERIALIZED (
    SELECT
        *, CASE WHEN df > 0 THEN if(is_exact, 0, sum(squares) OVER own / df) END AS dispersion, sqrt(dispersion / information) AS slope_se,
        (x_to - x_from) / sum(x_to - x_from) OVER own AS share,
        -- Scatter beyond chance is the same in every period, so it makes the heavy ones look far more exact than they are.
        greatest(dispersion - 1, 0) / sum(mean_w) OVER own AS scatter,
        dispersion > 3 AND 1 + scatter * max(most_w) OVER own > 8 * (1 + scatter * min(least_w) OVER own) AS is_misweighted
    FROM _pieces
    WINDOW own AS (PARTITION BY series_id)
),

-- An average over several segments has normal limits.
_changes AS MATERIALIZED (
    SELECT series_id, 'apc' AS kind, k, df, df AS t_df, is_exact, x_from, x_to, rate_from, rate_to, slope, slope_se, is_misweighted FROM _slopes
    UNION ALL
    SELECT
        series_id, 'aapc', k, df, CASE WHEN k = 0 THEN df END, is_exact, min(x_from), max(x_to), arg_min(rate_from, j), arg_max(rate_to, j),
        sum(share * slope), sqrt(sum(pow(share * slope_se, 2))), bool_or(is_misweighted)
    FROM _slopes
    GROUP BY series_id, k, df, is_exact
),

_critical_values AS (
    SELECT t_df, coalesce(epi_t_quantile((1 + level::DOUBLE) / 2, t_df), epi_normal_quantile((1 + level::DOUBLE) / 2)) AS t
    FROM (SELECT DISTINCT t_df FROM _changes)
),

_rows AS (
    SELECT
        series_id, kind, k, x_from, x_to, rate_from, rate_to, NULL::DOUBLE AS rate,
        CASE WHEN abs(slope) > 1e-12 OR NOT is_exact THEN -abs(slope / slope_se) END AS statistic,
        2 * if(_changes.t_df IS NULL, epi_normal_cdf(statistic), epi_t_cdf(statistic, df)) AS p,
        100 * (exp(slope) - 1) AS figure, 100 * exp(slope) * slope_se AS figure_se,
        100 * (exp(slope - t * slope_se) - 1) AS lower, 100 * (exp(slope + t * slope_se) - 1) AS upper,
        CASE
            WHEN df = 0 THEN 'no limits: too few periods are left beside the joinpoints'
            WHEN is_exact THEN 'the rates lie exactly on the lines, so the limits have no width'
            WHEN is_misweighted THEN 'rough limits: a few periods carry the weight, yet the rates scatter beyond their errors, so set se to NULL'
        END AS caution
    FROM _changes JOIN _critical_values ON _changes.t_df IS NOT DISTINCT FROM _critical_values.t_df
    UNION ALL BY NAME
    SELECT series_id, 'fitted' AS kind, k, x AS x_from, x AS x_to, rate, rate_from * exp(slope * (x - _pieces.x_from)) AS figure
    FROM _points JOIN _pieces USING (series_id)
    WHERE fitted::BOOLEAN AND x <= _pieces.x_to AND (x > _pieces.x_from OR j = 1)
    UNION ALL BY NAME
    SELECT series_id, unnest(['apc', 'aapc']) AS kind, period_from AS x_from, period_to AS x_to FROM _series WHERE fault IS NOT NULL
),

_joinpoints AS (
    SELECT
        group_key,
        kind AS measure,
        x_from AS period_from,
        x_to AS period_to,
        k AS joinpoints,
        rate_from AS fitted_from,
        rate_to AS fitted_to,
        rate AS observed_rate,
        p AS p_value,
        figure AS estimate,
        figure_se AS se,
        lower AS ci_lower,
        upper AS ci_upper,
        if(se IS NULL, 'joinpoint', 'weighted_joinpoint') AS method,
        concat_ws('; ', fault, caution, nullif(remarks, '')) AS note
    FROM _rows JOIN _series USING (series_id)
)

FROM _epi_result('_joinpoints', [
    _epi_level_problem(level),
    _epi_series_problem("by", period, estimate),
    _epi_option_problem('criterion', criterion, ['weighted_bic', 'bic', 'bic3']),
    _epi_option_problem('fitted', fitted, ['true', 'false']),
    _epi_whole_problem('joinpoints', joinpoints, 0, 7),
    _epi_whole_problem('max_joinpoints', max_joinpoints, 0, 7),
    CASE WHEN joinpoints IS NOT NULL AND max_joinpoints IS NOT NULL THEN 'Give joinpoints, a fixed number, or max_joinpoints, but not both.' END
], 'list_position([''apc'', ''aapc'', ''fitted''], measure), period_from');
