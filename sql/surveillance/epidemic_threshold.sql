-- The count above which a week or month is unusual, from the same season of the `years_back` years before it.
--
--   farrington   Farrington and others (1996) as Noufaily and others (2013) improved it, for weeks. A quasi-Poisson fit with a
--                trend and 10 seasonal levels, in which past outbreaks are weighed down. The threshold is the `level`
--                quantile of a negative binomial count. An alarm also needs 5 events in the last 4 weeks.
--   quartiles    the endemic channel: the upper quartile of the earlier years
--   median       their median
--   geometric    Bortman's channel (1999), on counts: the upper limit of the geometric mean of count + 1, less 1
--
-- Only Farrington's threshold is meant to be passed rarely. Ordinary periods often pass the others.
-- Figures: observed, expected, alarm, channel_lower, dispersion, has_trend. Keys: year, season.
CREATE OR REPLACE MACRO epi_epidemic_threshold(
    data, "by" := [], count := NULL, year := 'year', season := 'week', date := NULL, unit := 'week', years_back := 5,
    year_from := NULL, method := 'farrington', level := 0.95, absent := NULL
) AS TABLE
WITH _epi_rows_of_data AS MATERIALIZED (FROM _epi_surveyed_data(data, 'data', _epi_size_names(count, _epi_event_count_names()))),
_epi_data_doubts AS (FROM _epi_data_doubts(data, '_epi_rows_of_data', _epi_names("by"), _epi_timing_names(year, season, date), count)),

_labels AS MATERIALIZED (FROM _epi_period_labels('_epi_rows_of_data', year, season, date, unit, absent)),
_calendar AS MATERIALIZED (FROM _epi_calendar('_labels', '_epi_rows_of_data', season, date, unit, absent)),

_read AS MATERIALIZED (FROM _epi_timed_cells('_epi_rows_of_data', "by", count, year, season, date, unit)),
_parts AS (SELECT *, 0 AS age_from FROM _epi_without_totals('_read', 'data')),
_cells AS MATERIALIZED (FROM _epi_numbered_cells('_parts', '_labels')),
_series AS MATERIALIZED (FROM _epi_series_of('_cells', '_epi_rows_of_data', season, date, unit, absent)),
_grid AS MATERIALIZED (FROM _epi_series_periods('_cells', '_series', '_calendar', '_epi_rows_of_data', absent)),

_periods AS MATERIALIZED (
    SELECT *, CASE WHEN NOT is_partial THEN n END AS whole_count FROM _epi_with_period_doubts('_grid', '_calendar', '_epi_rows_of_data', absent)
),

-- By default, from the first period that has all its earlier years; or if none has, the last year.
_wanted AS MATERIALIZED (
    FROM _calendar
    QUALIFY _epi_assert(CASE WHEN year_from::INTEGER NOT BETWEEN min(year_number) OVER () AND max(year_number) OVER () THEN concat(
        'year_from is ', _epi_text(year_from), ', but data has the years ', min(year_number) OVER (), ' to ', max(year_number) OVER (), '. Give one of those.'
    ) END) AND coalesce(
        year_number >= year_from::INTEGER,
        (year_number - years_back::INTEGER, season_number) >= min((year_number, season_number)) FILTER (NOT is_partial) OVER ()
            OR (year_number = max(year_number) OVER () AND year_number - years_back::INTEGER < min(year_number) OVER ())
    )
),

-- Farrington's method.

_counts AS (
    SELECT series_id, list(CASE WHEN NOT is_stub THEN whole_count END ORDER BY place) AS counts
    FROM _periods
    GROUP BY series_id
    HAVING _epi_assert(CASE WHEN min(n_seasons) NOT IN (52, 53) THEN
        'The method farrington needs weeks. For other periods set method to quartiles, median or geometric.'
    END)
),

_histories AS (
    SELECT
        series_id, place, list_sum(counts[greatest(place - 3, 1):place]) >= 5 AS has_enough,
        _epi_history(counts, place, lags) AS all_levels
    FROM _counts, _epi_farrington_design('_wanted', years_back)
),

_known AS (
    SELECT
        series_id, place, has_enough, list_unique(list_transform(all_levels[1]['xs'], lambda _x: round(_x / 52.2))) AS n_years,
        list_max(list_transform(all_levels, lambda _level: list_max(_level['ys']))) AS largest,
        CASE WHEN n_years > 0 THEN list_filter(all_levels, lambda _level: len(_level['xs']) > 0) END AS history
    FROM _histories
),

-- The trend stays if there are 3 years to show it, and it leads to no more than the largest count that was seen.
_with_trend AS (
    SELECT
        * EXCLUDE (model, history), model AS trending,
        coalesce(model.has_slope AND n_years >= 3 AND model.expected <= largest, false) AS has_trend,
        CASE WHEN NOT has_trend THEN list_transform(history, lambda _level: struct_update(_level, ws := list_transform(_level['ws'], lambda _w: 1e0))) END AS history
    FROM _epi_reweighted_fit('_known', true)
),

_models AS (
    SELECT series_id, place, n_years, has_enough, has_trend, unnest(if(has_trend, trending, model))
    FROM _epi_reweighted_fit('_with_trend', false)
),

_by_farrington AS (
    SELECT
        series_id, place, n_years, has_enough, expected, NULL::DOUBLE AS channel_lower, dispersion, has_trend,
        _epi_count_quantile(level::DOUBLE, z, expected, dispersion) AS threshold
    FROM _models, (SELECT epi_normal_quantile(level) AS z)
),

-- The channels.

_earlier AS MATERIALIZED (
    SELECT
        series_id, place, count(earlier) OVER years AS n_years, quantile_cont(earlier, [0.25, 0.5, 0.75]) OVER years AS quartiles,
        avg(ln(earlier + 1)) OVER years AS log_mean, stddev_samp(ln(earlier + 1)) OVER years AS log_sd
    FROM (SELECT *, CASE WHEN NOT is_extra THEN whole_count END AS earlier FROM _periods)
    WINDOW years AS (PARTITION BY series_id, season_level ORDER BY year_number RANGE BETWEEN years_back::INTEGER PRECEDING AND 1 PRECEDING)
),

_by_quartiles AS (
    SELECT
        series_id, place, n_years, quartiles[2] AS expected, CASE WHEN method = 'quartiles' THEN quartiles[1] END AS channel_lower,
        quartiles[if(method = 'median', 2, 3)] AS threshold
    FROM _earlier
),

-- Rounding keeps a count that equals every earlier one from passing its own threshold.
_by_geometric AS (
    SELECT
        series_id, place, n_years, round(exp(log_mean) - 1, 9) AS expected, greatest(round(exp(log_mean - reach * log_sd) - 1, 9), 0) AS channel_lower,
        round(exp(log_mean + reach * log_sd) - 1, 9) AS threshold
    FROM _earlier
    JOIN (
        SELECT n_years, epi_t_quantile((1 + level::DOUBLE) / 2, n_years - 1) / sqrt(n_years) AS reach
        FROM (SELECT unnest(range(years_back::INTEGER + 1)) AS n_years)
    ) USING (n_years)
),

_by_channel AS (
    SELECT *, true AS has_enough, NULL::DOUBLE AS dispersion, NULL::BOOLEAN AS has_trend
    FROM query_table(if(method = 'geometric', '_by_geometric', '_by_quartiles'))
),

-- The alarms.

-- A channel rests on one season of each year, and Farrington's fit on them all.
_doubted_history AS (
    SELECT _now.series_id, _now.place, arg_max(_then.doubt, _then.place) AS history_doubt
    FROM _periods AS _now
    JOIN (FROM _periods WHERE doubt IS NOT NULL) AS _then ON _now.series_id = _then.series_id AND method <> 'farrington'
        AND _now.season_level = _then.season_level AND _now.year_number - _then.year_number BETWEEN 1 AND years_back::INTEGER AND NOT _then.is_extra
    GROUP BY ALL
    UNION ALL
    SELECT _now.series_id, _now.place, _then.doubt
    FROM _periods AS _now
    ASOF JOIN (FROM _periods WHERE doubt IS NOT NULL) AS _then ON _now.series_id = _then.series_id AND _now.place - 27 >= _then.place
    WHERE method = 'farrington' AND _now.place - _then.place <= years_back::INTEGER * _now.n_seasons + 3
),

_judged AS (
    SELECT
        *,
        CASE
            WHEN is_stub AND method = 'farrington' THEN 'week 53 is not a whole week'
            WHEN n_years < least(years_back::INTEGER, 3) THEN
                'too few earlier years: ' || n_years::INTEGER || ' of ' || years_back::INTEGER || '; give a later year_from, or fewer years_back'
        END AS fault,
        _epi_period_fault(n, is_partial, doubt, year_number, season_number, n_seasons) AS own_fault
    FROM _periods
    SEMI JOIN _wanted USING (place)
    JOIN query_table(if(method = 'farrington', '_by_farrington', '_by_channel')) USING (series_id, place)
    WHERE is_kept
),

_thresholds AS (
    SELECT
        group_key,
        year_number AS year,
        CASE WHEN n_seasons > 1 THEN season_number END AS season,
        n AS observed,
        CASE WHEN fault IS NULL THEN _judged.expected END AS expected,
        -- A period that is still incomplete may have passed its threshold already.
        CASE WHEN fault IS NULL THEN nullif(n > threshold AND has_enough, CASE WHEN is_partial THEN false END) END AS alarm,
        CASE WHEN fault IS NULL THEN _judged.channel_lower END AS channel_lower,
        CASE WHEN fault IS NULL THEN _judged.dispersion END AS dispersion,
        CASE WHEN fault IS NULL THEN _judged.has_trend END AS has_trend,
        CASE WHEN fault IS NULL THEN threshold END AS estimate,
        NULL::DOUBLE AS se,
        NULL::DOUBLE AS ci_lower,
        NULL::DOUBLE AS ci_upper,
        method::VARCHAR AS method,
        concat_ws('; ',
            fault,
            coalesce(own_fault, doubt),
            CASE WHEN fault IS NULL AND n_years < years_back::INTEGER AND history_doubt IS NULL AND absent IS DISTINCT FROM 'missing' THEN
                'only ' || n_years::INTEGER || ' of the ' || years_back::INTEGER || ' earlier years have counts: give a later year_from, or fewer years_back'
            END,
            'in the earlier years, ' || history_doubt,
            group_note
        ) AS note
    FROM _judged
    JOIN _epi_series_groups('_series', '_calendar') USING (group_id)
    LEFT JOIN _doubted_history USING (series_id, place)
),

_doubted AS (FROM _epi_with_data_doubts('_thresholds', '_epi_data_doubts'))

FROM _epi_result('_doubted', [
    _epi_option_problem('method', method, ['farrington', 'quartiles', 'median', 'geometric']),
    _epi_timing_problem("by", [], year, season, date, unit, absent),
    _epi_whole_problem('years_back', coalesce(years_back::VARCHAR, 'NULL'), if(method = 'geometric', 2, 1), 50),
    _epi_whole_problem('year_from', year_from, 0, 9998),
    _epi_level_problem(level)
], 'year, season');
