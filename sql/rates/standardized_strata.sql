-- The working table of a directly standardized rate: a row for each group and stratum.
--
-- `weight` is the stratum's share of the standard, and `expected` the events that the standard population would have
-- at the stratum's `rate`. Σ rate × weight is the standardized rate. `estimate` is the stratum's own rate again, with
-- Poisson limits: Wald's or Byar's for the methods wald and dobson, and otherwise exact.
-- Figures: events, population, rate, standard_population, weight, expected, standard. Keys: age_from, age_to.
CREATE OR REPLACE MACRO epi_standardized_strata(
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

_epi_events AS MATERIALIZED (
    FROM _epi_event_cells(
        '_epi_rows_of_events', population, "by", adjust, count, denominator, age, cuts := [age_from, age_to]
    )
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

_strata AS (
    SELECT
        * EXCLUDE (n_events, n_used),
        _grid.age_from AS band_from,
        _grid.age_to AS band_to,
        n_events AS n_recorded,
        n_used AS n_events,
        cast_to_type(stratum_key, (SELECT typed_stratum FROM _epi_events)) AS stratum,
        CASE
            WHEN band_from IS NULL THEN 'unknown age'
            WHEN n_used = 0 AND coalesce(person_time, 0) = 0 THEN 'no people and no events'
            ELSE _epi_rate_fault(n_used, person_time)
        END AS fault
    FROM _epi_standardized_grid(
        '_aged_events', '_people', '_weights', "by", _epi_pooled_apart(standard, adjust), unknown_age, empty_groups
    ) AS _grid
),

_working AS (
    SELECT
        group_key,
        stratum,
        CASE WHEN age IS NOT NULL THEN band_from END AS age_from,
        band_to AS age_to,
        n_recorded AS events,
        person_time AS population,
        CASE WHEN fault IS NULL THEN per / person_time END AS _scale,
        n_events * _scale AS rate,
        standard_size AS standard_population,
        weight,
        rate / per * standard_size AS expected,
        _epi_standard_name(standard) AS standard,
        rate AS estimate,
        sqrt(n_events) * _scale AS se,
        count_lower * _scale AS ci_lower,
        count_upper * _scale AS ci_upper,
        count_method AS method,
        concat_ws('; ',
            fault,
            CASE WHEN fault IS NULL AND weight IS NULL THEN 'the standard has no weight for this stratum' END,
            CASE WHEN n_events <> n_recorded THEN 'events of unknown age spread pro rata' END,
            CASE WHEN fault IS NULL THEN coalesce(
                _epi_few_events_note(method, n_events, better := 'fay_feuer'), _epi_rough_spread_note(n_events, n_recorded)
            ) END,
            _epi_excess_events_doubt(n_recorded, person_time, denominator, band_from)
        ) AS note,
        stratum_key AS _stratum_key,
        band_from AS _age_from,
        person_time IS NOT NULL AS _has_people
    FROM _epi_with_poisson_limits(
        '_strata', CASE method WHEN 'wald' THEN 'wald' WHEN 'dobson' THEN 'byar' ELSE 'exact' END, level
    )
),

_noted AS (
    FROM _epi_with_stratum_doubts(
        '_working', '_doubts', '_aged_population', "by", is_cohort := population IS NULL AND _epi_is_cohort_time(denominator)
    )
),

_ageless AS (FROM _epi_ageless_doubt('_ages')),
_doubted AS (FROM _epi_with_input_doubts('_noted', ['_epi_input_doubts', '_ageless'], "by")),

-- The `adjust` columns follow those of `by`.
_keyed AS (FROM _epi_keyed_by_strata('_doubted', _epi_strata_names("by", adjust)))

FROM _epi_result('_keyed', [
    _epi_option_problem('method', method, ['fay_feuer', 'tiwari', 'dobson', 'wald']),
    _epi_level_problem(level),
    _epi_positive_problem('per', per)
] || _epi_standardization_problems(age, population_age, age_from, age_to, unknown_age, breaks), 'age_from');
