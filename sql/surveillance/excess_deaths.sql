-- Excess deaths: those observed after `baseline_years`, less those that the baseline leads one to expect. The P-score is the
-- excess as a percentage of the expected. Each model has a level for every season, and a week 53 takes that of week 52.
--
--   quasi_poisson   a log-linear trend, with the population as an offset and a variance in proportion to the mean
--   linear          a straight trend by least squares, without week 53 (Karlinsky and Kobak 2021)
--   mean            the same with no trend
--
-- The strata of `adjust` and `age` are fitted apart, then added up. The variance of a sum of periods is their own noise, plus
-- that of the levels and the slope which they share. Limits are by Student's t, on Satterthwaite's degrees of freedom.
-- Figures: observed, expected, expected_se, p_score, dispersion. Keys: year, season, periods.
CREATE OR REPLACE MACRO epi_excess_deaths(
    data, baseline_years, "by" := [], count := NULL, year := 'year', season := 'week', date := NULL, unit := 'week',
    population := NULL, adjust := [], total := NULL, trend_until := NULL, method := 'quasi_poisson', level := 0.95,
    year_from := NULL, season_from := NULL, absent := NULL, correlated := NULL, denominator := NULL, age := NULL,
    population_age := NULL, breaks := NULL
) AS TABLE
WITH _epi_rows_of_data AS MATERIALIZED (FROM _epi_surveyed_data(data, 'data', _epi_size_names(count, _epi_event_count_names()))),

_epi_data_doubts AS (
    FROM _epi_data_doubts(
        data, '_epi_rows_of_data', _epi_names("by") || _epi_names(adjust), _epi_timing_names(year, season, date) || [age::VARCHAR], count,
        has_ages := age IS NOT NULL, amounts := [denominator]
    )
),

_epi_read AS MATERIALIZED (
    FROM _epi_timed_cells('_epi_rows_of_data', "by", count, year, season, date, unit, adjust, age, CASE WHEN population IS NULL THEN denominator END)
),

_epi_population AS MATERIALIZED (
    FROM _epi_yearly_people(
        population, '_epi_read', "by", adjust, coalesce(denominator, 'population'), CASE WHEN age IS NOT NULL THEN coalesce(population_age, age) END,
        year, season, date, unit
    )
),

_labels AS MATERIALIZED (FROM _epi_period_labels('_epi_rows_of_data', year, season, date, unit, absent)),
_calendar AS MATERIALIZED (FROM _epi_calendar('_labels', '_epi_rows_of_data', season, date, unit, absent)),
_span AS (FROM _epi_baseline_calendar('_calendar', _epi_years_given(baseline_years)::INTEGER[], year_from, season_from, trend_until)),

-- The strata.

_any_ages AS (FROM _epi_every_age()),

_ages AS MATERIALIZED (
    FROM _epi_shared_ages(
        '_epi_read', if(population IS NULL, '_any_ages', '_epi_population'), breaks := breaks, events_age := age, people_age := population_age
    )
),

_aged_deaths AS (FROM _epi_in_bands('_epi_read', '_ages', 'events')),
_aged_people AS (FROM _epi_in_bands('_epi_population', '_ages', 'population')),
_ageless_deaths AS (SELECT *, 0 AS age_from FROM _epi_without_totals('_epi_read', 'data')),
_ageless_people AS (SELECT *, 0 AS age_from FROM _epi_without_totals('_epi_population', 'population')),
_deaths AS (FROM _epi_with_text_strata(if(age IS NULL, '_ageless_deaths', '_aged_deaths'), "by", adjust)),
_people AS MATERIALIZED (FROM query_table(if(age IS NULL, '_ageless_people', '_aged_people'))),

-- Every period of every series.

_cells AS MATERIALIZED (FROM _epi_numbered_cells('_deaths', '_labels')),
_series AS MATERIALIZED (FROM _epi_series_of('_cells', '_epi_rows_of_data', season, date, unit, absent)),
_grid AS MATERIALIZED (FROM _epi_series_periods('_cells', '_series', '_calendar', '_epi_rows_of_data', absent)),

_spanned AS NOT MATERIALIZED (
    FROM _epi_with_period_doubts('_grid', '_calendar', '_epi_rows_of_data', absent) JOIN _epi_small('_span') USING (place) WHERE is_kept
),

_with_own_people AS (
    SELECT *, NULL::VARCHAR AS people_doubt, CASE WHEN denominator IS NULL THEN 1 WHEN amount_sum > 0 THEN nullif(amount_sum, 'NaN') END AS people
    FROM _spanned
    WHERE _epi_assert(CASE WHEN denominator IS NOT NULL AND _epi_holds_records('_epi_rows_of_data') THEN
        'denominator would be added up over the records of data. Name its column of counts with count, or give the people as population.'
    END)
),

_with_population AS (FROM _epi_with_people('_spanned', '_series', '_people', "by", adjust)),

_periods AS MATERIALIZED (
    SELECT
        series_id, group_id, year_number, season_number, moment, season_level, n_seasons, is_baseline, is_partial, n, people, people_doubt,
        coalesce(doubt, CASE WHEN people IS NULL AND n IS NOT NULL THEN 'no population for ' || year_number END) AS doubt,
        is_baseline AND n IS NOT NULL AND people IS NOT NULL AND NOT is_partial AND (method = 'quasi_poisson' OR NOT is_extra) AS is_fitted,
        CASE
            WHEN method = 'quasi_poisson' AND moment = place THEN (place - places_held) / n_seasons
            ELSE year_number - years_held - _epi_years_given(baseline_years)[1]
        END AS x
    FROM query_table(if(population IS NULL, '_with_own_people', '_with_population'))
),

-- The fit of each series.

_by_quasi_poisson AS (FROM _epi_quasi_poisson_baseline('_periods')),
_by_least_squares AS (FROM _epi_linear_baseline('_periods', method = 'linear')),

_fitted AS MATERIALIZED (
    SELECT * EXCLUDE (x) FROM query_table(if(method = 'quasi_poisson', '_by_quasi_poisson', '_by_least_squares'))
),

-- A season with no deaths in the baseline says nothing of the dispersion of a Poisson count.
_levels AS MATERIALIZED (
    SELECT
        series_id, group_id, season_level, count(*) AS n_years, min(year_number) AS first_year, max(year_number) AS last_year,
        sum(n) AS n_deaths, any_value(slope) AS slope, count(*) FILTER (noise > 0) AS n_informative,
        sum(weight * weight / noise) FILTER (noise > 0) AS level_information,
        sum(pow(weight * centred, 2) / noise) FILTER (noise > 0) AS slope_information,
        -- What an exact fit leaves is rounding.
        sum(if(abs(n - expected) < 1e-11 * n, 0, pow(n - expected, 2) / noise)) FILTER (noise > 0) AS squares
    FROM _fitted
    WHERE is_fitted
    GROUP BY series_id, group_id, season_level
),

_fits AS MATERIALIZED (
    SELECT
        series_id, group_id, avg(n_years) AS n_years, min(first_year) AS first_year, max(last_year) AS last_year, sum(n_deaths) AS n_deaths,
        any_value(slope) AS slope, sum(slope_information) AS slope_information, sum(n_informative) AS n_fitted,
        n_fitted - count(level_information) - (any_value(slope) IS NOT NULL AND method <> 'mean')::INTEGER AS df,
        CASE WHEN n_fitted = 0 THEN 0 WHEN df > 0 THEN sum(squares) / df END AS dispersion,
        method <> 'mean' AND max(n_years) < 2 AS lacks_trend
    FROM _levels
    GROUP BY series_id, group_id
),

-- The later periods, and their sums. A period is used if every stratum has both a count and an expectation.

_later AS MATERIALIZED (
    SELECT
        * EXCLUDE (expected), CASE WHEN NOT lacks_trend THEN _fitted.expected END AS expected,
        CASE WHEN total IS DISTINCT FROM 'all' THEN year_number ELSE -1 END AS span_year,
        CASE WHEN total IS NULL AND n_seasons > 1 THEN season_number ELSE -1 END AS span_season,
        coalesce(
            _epi_period_fault(n, is_partial, doubt, year_number, season_number, n_seasons),
            CASE
                WHEN people IS NULL THEN doubt
                WHEN lacks_trend THEN 'the baseline has one year, and a trend needs more: lengthen it, or use method mean'
                WHEN _fitted.expected IS NULL THEN concat(
                    'the baseline has no count for ', if(lacks_trend IS NULL, 'any period', 'this season'),
                    CASE WHEN absent IS NULL AND NOT _epi_holds_records('_epi_rows_of_data') THEN ': if that is for want of deaths, give absent := ''zero''' END
                )
            END
        ) AS fault
    FROM _fitted LEFT JOIN (SELECT series_id, lacks_trend FROM _fits) USING (series_id)
    WHERE NOT is_baseline
),

_unusable AS MATERIALIZED (SELECT group_id, moment, min(fault) AS fault FROM _later WHERE fault IS NOT NULL GROUP BY ALL),

_level_sums AS (
    SELECT
        series_id, span_year, span_season, sum(expected) AS expected, sum(noise) AS noise, sum(weight * centred) AS lever,
        coalesce(pow(sum(weight), 2) / any_value(level_information), 0) AS of_level
    FROM _later
    ANTI JOIN _unusable USING (group_id, moment)
    JOIN (SELECT series_id, season_level, level_information FROM _levels) USING (series_id, season_level)
    GROUP BY series_id, span_year, span_season, season_level
),

_series_sums AS (
    SELECT
        *,
        -- A stratum with too few deaths to show its dispersion is taken as Poisson.
        coalesce(dispersion, CASE WHEN method = 'quasi_poisson' AND n_years >= 3 THEN 1 END) AS spread,
        spread * CASE WHEN method <> 'mean' AND slope_information > 0 THEN lever * lever / slope_information ELSE 0 END AS of_slope,
        spread * (of_levels + noise) + of_slope AS variance
    FROM (
        SELECT series_id, span_year, span_season, sum(expected) AS expected, sum(noise) AS noise, sum(lever) AS lever, sum(of_level) AS of_levels
        FROM _level_sums
        GROUP BY ALL
    )
    JOIN _fits USING (series_id)
),

_group_sums AS (
    SELECT
        group_id, span_year, span_season, sum(expected) AS expected, min(expected) < 0 AS is_negative,
        CASE WHEN count(variance) = count(*) THEN sum(variance) END AS variance, sum(spread * noise) AS of_noise, sum(of_slope) AS of_slope,
        pow(sum(variance), 2) / sum(variance * variance / greatest(df, 1)) AS df,
        CASE WHEN method = 'quasi_poisson' AND sum(n_deaths) > 0 THEN if(count(*) = 1, any_value(dispersion), sum(spread * noise) / sum(noise)) END AS dispersion,
        -- What a trend would have added to the mean, and that amount's variance.
        sum(slope * lever) AS drift, sum(spread * lever * lever / slope_information) AS drift_variance,
        -- An unsure slope makes its exponential too large on average, and that adds up over strata. A steep one runs away.
        CASE WHEN method = 'quasi_poisson' THEN sum(CASE
            WHEN slope * lever > ln(8) * expected THEN expected
            WHEN has_strata AND expected > 0 THEN expected * (1 - exp(-of_slope / (2 * expected * expected)))
        END) END AS overshoot
    FROM _series_sums, (SELECT age IS NOT NULL OR len(_epi_names(adjust)) > 0 AS has_strata)
    GROUP BY group_id, span_year, span_season
),

_observed AS (
    SELECT
        group_id, span_year, span_season,
        count(DISTINCT moment) FILTER (_unusable.fault IS NULL) AS n_periods, count(DISTINCT moment) - n_periods AS n_unusable,
        coalesce(sum(n) FILTER (_unusable.fault IS NULL), CASE WHEN count(n) = count(*) THEN sum(n) END) AS observed,
        arg_min(_unusable.fault, moment) AS fault, arg_min(doubt, moment) FILTER (_unusable.fault IS NULL) AS doubt,
        CASE WHEN total = 'year' AND max(season_level) < least(any_value(n_seasons), (SELECT max(season_level) FROM _calendar WHERE is_kept)) THEN
            'the year is incomplete: it ends with ' || _epi_period_shown(span_year, max(season_number), any_value(n_seasons))
        END AS part_year
    FROM _later
    LEFT JOIN _unusable USING (group_id, moment)
    GROUP BY group_id, span_year, span_season
),

-- The published methods take periods and strata as independent. The baseline shows whether they are.
_dependent AS (FROM _epi_residual_dependence('_fitted', '_fits')),
_independent AS (SELECT 0 AS group_id, 0e0 AS n_residuals, 1e0 AS between_strata, 0e0 AS correlation),

_sums AS MATERIALIZED (
    SELECT
        *,
        greatest(between_strata, 1) * (
            (variance - of_slope) * _epi_serial_factor(correlation, n_periods) + of_slope * _epi_serial_factor(correlation, n_residuals)
        ) / variance AS understatement,
        if(correlated::BOOLEAN AND variance > 0, understatement, 1) AS widening,
        floor(df / if(correlated::BOOLEAN AND correlation > 0, (1 + correlation) / (1 - correlation), 1) + 1e-6) AS whole_df
    FROM _observed
    LEFT JOIN _group_sums USING (group_id, span_year, span_season)
    LEFT JOIN query_table(if(
        coalesce(correlated::BOOLEAN, total IS NOT NULL OR age IS NOT NULL OR len(_epi_names(adjust)) > 0), '_dependent', '_independent'
    )) USING (group_id)
),

_critical_values AS (
    SELECT whole_df, epi_t_quantile((1 + level::DOUBLE) / 2, greatest(whole_df, 1)) AS t FROM (SELECT DISTINCT whole_df FROM _sums)
),

_excess AS (
    SELECT
        group_key,
        nullif(span_year, -1) AS year,
        nullif(span_season, -1) AS season,
        n_periods AS periods,
        observed,
        expected,
        sqrt(greatest(variance - of_noise, 0) * widening) * CASE WHEN variance > 0 THEN 1 END AS expected_se,
        CASE WHEN expected > 0 THEN 100 * (observed - expected) / expected END AS p_score,
        dispersion,
        observed - expected AS estimate,
        CASE WHEN variance > 0 THEN sqrt(variance * widening) END AS se,
        estimate - t * se AS ci_lower,
        estimate + t * se AS ci_upper,
        method::VARCHAR AS method,
        concat_ws('; ',
            CASE WHEN n_periods > 0 THEN concat('leaves out ', n_unusable, ' of ', n_periods + n_unusable, ' periods, as ') ELSE '' END || fault,
            part_year,
            doubt,
            baseline_note,
            CASE WHEN is_negative THEN 'the straight line falls below zero: use method quasi_poisson' END,
            CASE
                WHEN estimate IS NULL OR baseline_deaths = 0 THEN NULL
                WHEN variance IS NULL THEN 'no limits: the baseline has too few periods to show their scatter'
                WHEN variance = 0 THEN 'no limits: ' || if(expected = 0, 'the baseline has no deaths in this season', 'the baseline has no scatter')
                WHEN overshoot > 0.7 * sqrt(variance) THEN
                    'rough limits: a trend that is steep, or rests on few deaths, makes the expected too many (merge strata, or use method mean or trend_until)'
                WHEN expected BETWEEN 0 AND 2 OR baseline_deaths < 20 THEN
                    'rough limits: too few deaths, so give a total or larger groups'
                WHEN method = 'mean' AND drift * drift > greatest(variance / 2, pow(2.58, 2) * drift_variance) THEN
                    'rough limits: the baseline has a trend, which biases its mean (use method linear or quasi_poisson)'
                -- A slope too unsure to be called a trend can still account for the whole excess.
                WHEN method = 'mean' AND drift * drift > variance / 2 AND abs(estimate) > t * se
                    AND sign(estimate) * (estimate - drift) < t * sqrt((variance + drift_variance) * widening) THEN
                    'rough limits: they leave out 0 only if the slope in the baseline is chance (use method linear or quasi_poisson)'
                WHEN correlated::BOOLEAN AND n_residuals IS NULL THEN 'the baseline has too few periods to show a correlation, so the limits allow for none'
                WHEN correlated IS NULL AND understatement > 1.6
                    AND greatest(CASE WHEN n_periods > 1 THEN correlation END, ln(between_strata) / sqrt(2)) * sqrt(n_residuals) > 4 THEN
                    'rough limits: in the baseline, neighbouring periods or the strata rise and fall together (correlated := true widens the limits, false keeps them)'
            END,
            group_note
        ) AS note
    FROM _sums
    JOIN _epi_series_groups('_series', '_calendar') USING (group_id)
    LEFT JOIN _epi_baseline_notes('_fits', '_periods', _epi_years_given(baseline_years), method) USING (group_id)
    LEFT JOIN _critical_values USING (whole_df)
),

_doubted AS (FROM _epi_with_data_doubts('_excess', '_epi_data_doubts'))

FROM _epi_result('_doubted', [
    _epi_baseline_problem(_epi_years_given(baseline_years), year_from, season_from, trend_until),
    _epi_option_problem('method', method, ['quasi_poisson', 'linear', 'mean']),
    _epi_option_problem('total', coalesce(total, 'all'), ['year', 'all']),
    _epi_option_problem('correlated', coalesce(correlated::VARCHAR, 'true'), ['true', 'false']),
    _epi_timing_problem("by", adjust, year, season, date, unit, absent),
    _epi_level_problem(level),
    _epi_whole_ages_problem('breaks', breaks),
    CASE WHEN age IS NULL AND breaks IS NOT NULL THEN 'breaks needs an age column. Name it with age.' END,
    CASE WHEN method = 'mean' AND trend_until IS NOT NULL THEN 'The method mean has no trend. Leave trend_until out, or choose another method.' END
], 'year, season');
