-- Directly standardized rate: the rate that a group would have with the standard's make-up, Σ s d / n over strata
-- with d events, n person-time and the share s of the standard.
--
-- Limits: gamma (Fay and Feuer 1997), modified gamma (Tiwari, Clegg and Zou 2006), Dobson et al. 1991 with Byar's
-- approximation (withheld under 10 events, as PHE does), or normal. All take the events to be independent.
-- Figures: events, unknown_age, population, standard.
CREATE OR REPLACE MACRO epi_standardized_rate(
    events, population := NULL, "by" := [], count := NULL, denominator := 'population', population_age := NULL,
    per := 100000, standard := 'who_2000_2025', age := 'age', adjust := [], age_from := NULL, age_to := NULL,
    unknown_age := 'exclude', breaks := NULL, method := 'fay_feuer', level := 0.95, empty_groups := true,
    period := NULL, match := NULL, years := NULL
) AS TABLE
WITH _epi_rows_of_population AS MATERIALIZED (
    FROM _epi_surveyed(population, 'population', [denominator], _epi_names("by") || _epi_names(adjust), period)
),

_epi_rows_of_events AS MATERIALIZED (
    FROM _epi_surveyed_events(
        events, 'events', [_epi_if_given(population, '_epi_rows_of_population')],
        "by", adjust, count, period, match, years, coalesce(population_age, age)
    )
),

_epi_coverage AS MATERIALIZED (
    FROM _epi_coverage(
        '_epi_rows_of_events', [_epi_if_given(population, '_epi_rows_of_population')],
        "by", adjust, period, match, years
    )
),

_epi_covered_population AS MATERIALIZED (
    FROM _epi_covered('_epi_rows_of_population', '_epi_rows_of_events', '_epi_coverage', "by", adjust, period, match)
),

_epi_input_doubts AS (
    FROM _epi_input_doubts(
        events, '_epi_rows_of_events', [_epi_if_given(population, '_epi_covered_population')],
        '_epi_coverage', "by", adjust, [age, population_age], count, denominator, period, match, years,
        has_ages := age IS NOT NULL, has_own_denominators := population IS NULL
    )
),

-- Records that go straight to their groups are read apart, or they would all wait in memory for the population.
_epi_reread_events AS NOT MATERIALIZED (
    FROM _epi_surveyed_events(events, 'events', ['_epi_rows_of_population'], "by", adjust, count, period, match, years, coalesce(population_age, age))
),

_epi_grouped_events AS MATERIALIZED (
    FROM _epi_event_cells(
        if(_epi_may_stream(events, population, "by", adjust), '_epi_reread_events', '_epi_rows_of_events'), population, "by", adjust, count,
        denominator, age, cuts := [age_from, age_to], standard_name := standard, may_stream := _epi_may_stream(events, population, "by", adjust)
    )
),

_epi_streamed AS NOT MATERIALIZED (FROM _epi_cells_or_records('_epi_grouped_events', '_epi_reread_events', "by", adjust, count, age)),

_epi_events AS NOT MATERIALIZED (
    FROM query_table(if(_epi_may_stream(events, population, "by", adjust), '_epi_streamed', '_epi_grouped_events'))
),

_epi_population AS MATERIALIZED (
    FROM _epi_population_cells(
        _epi_if_given(population, '_epi_covered_population'),
        '_epi_events', "by", adjust, denominator, coalesce(population_age, age)
    )
),

_epi_standard AS MATERIALIZED (FROM _epi_standard_cells(standard, '_epi_events', "by", adjust, age, population_age)),

_ages AS MATERIALIZED (
    FROM _epi_shared_ages(
        '_epi_events', '_epi_population', '_epi_standard',
        by_age := age IS NOT NULL, breaks := breaks, lowest_age := age_from, age_limit := age_to,
        events_age := age, people_age := population_age
    )
),

_aged_events AS (SELECT *, 1e0 AS value FROM _epi_in_bands('_epi_events', '_ages', 'events')),
_aged_population AS MATERIALIZED (FROM _epi_in_bands('_epi_population', '_ages', 'population')),
_aged_standard AS (FROM _epi_other_in_bands('_epi_standard', '_ages', 'standard')),
_people AS (FROM _epi_person_time('_aged_population')),
_weights AS (FROM _epi_standard_weights('_aged_standard', '_people', "by", standard, adjust)),

_doubts AS (FROM _epi_table_doubts('_ages', '_epi_population', "by", denominator, breaks, age_to)),

_totals AS (
    SELECT
        * EXCLUDE (rate, variance),
        method = 'dobson' AND n_used < 10 AND rate IS NOT NULL AS withheld,
        CASE WHEN NOT withheld THEN rate END AS adjusted,
        CASE WHEN NOT withheld THEN variance END AS adjusted_variance,
        _epi_effective_events(variance, cubes, max_weight) AS effective_events,
        concat_ws('; ',
            CASE WHEN withheld THEN 'under 10 events' END,
            _epi_no_width_note(method, adjusted),
            nullif(_epi_standardized_note(fault, n_unknown, unknown_age, n_empty_strata, empty_weight, has_excess, denominator), ''),
            -- The default method's plan drops this, and the sum of cubes with it.
            CASE WHEN method <> 'fay_feuer' AND adjusted IS NOT NULL THEN
                _epi_rough_sum_note(method, _epi_is_skewed(n_used, effective_events), _epi_is_lopsided(method, n_used, effective_events))
            END
        ) AS note
    FROM _epi_standardized_totals(
        '_aged_events', '_people', '_weights', "by", _epi_pooled_apart(standard, adjust), unknown_age, empty_groups
    )
),

-- Only the method in use is bound.
_gamma_limits AS (
    SELECT *, _epi_gamma_limits(level, adjusted, adjusted_variance, raised, raised_variance) AS limits
    FROM (
        SELECT
            *,
            adjusted + _epi_added_rate(method, max_weight, mean_weight) AS raised,
            adjusted_variance + _epi_added_variance(method, max_weight, mean_square_weight) AS raised_variance
        FROM _totals
    )
),

_dobson_limits AS (
    SELECT *, [
        greatest(adjusted + sqrt(adjusted_variance / n_used) * (_epi_byar_lower(n_used, level) - n_used), 0),
        adjusted + sqrt(adjusted_variance / n_used) * (_epi_byar_upper(n_used, level) - n_used)
    ] AS limits
    FROM _totals
),

_wald_limits AS (SELECT *, _epi_wald_limits(level, adjusted, adjusted_variance) AS limits FROM _totals),

_rates AS (
    SELECT
        group_key,
        n_events AS events,
        n_unknown AS unknown_age,
        person_time AS population,
        CASE WHEN person_time > 0 THEN per * n_events / person_time END AS crude_rate,
        _epi_standard_name(standard) AS standard,
        per * adjusted AS estimate,
        per * sqrt(adjusted_variance) AS se,
        CASE WHEN adjusted IS NOT NULL THEN per * limits[1] END AS ci_lower,
        per * limits[2] AS ci_upper,
        method AS method,
        note
    FROM _epi_with_doubts(
        CASE method WHEN 'dobson' THEN '_dobson_limits' WHEN 'wald' THEN '_wald_limits' ELSE '_gamma_limits' END,
        '_doubts', '_aged_population', is_cohort := population IS NULL AND _epi_is_cohort_time(denominator)
    )
),

_ageless AS (FROM _epi_ageless_doubt('_ages')),
_doubted AS (FROM _epi_with_input_doubts('_rates', ['_epi_input_doubts', '_ageless'], "by"))

FROM _epi_result('_doubted', [
    _epi_option_problem('method', method, ['fay_feuer', 'tiwari', 'dobson', 'wald']),
    _epi_level_problem(level),
    _epi_positive_problem('per', per)
] || _epi_standardization_problems(age, population_age, age_from, age_to, unknown_age, breaks));
