-- Crude and specific rates: events over population or person-time, for each group and, with `age`, each age band.
--
-- Limits are those of a Poisson count (exact: Garwood 1936; Byar: Breslow and Day 1987), over the denominator.
-- Events of unknown age get a row of their own, with no rate.
-- Figures: events, population. Keys: age_from, age_to.
CREATE OR REPLACE MACRO epi_rate(
    events, population := NULL, "by" := [], count := NULL, denominator := 'population', population_age := NULL,
    per := 100000, age := NULL, breaks := NULL, method := 'exact', level := 0.95, empty_groups := true,
    period := NULL, match := NULL, years := NULL
) AS TABLE
WITH _epi_rows_of_population AS MATERIALIZED (
    FROM _epi_surveyed(population, 'population', [denominator], "by", period)
),

_epi_rows_of_events AS MATERIALIZED (
    FROM _epi_surveyed_events(
        events, 'events', [_epi_if_given(population, '_epi_rows_of_population')],
        "by", [], count, period, match, years, coalesce(population_age, age)
    )
),

_epi_coverage AS MATERIALIZED (
    FROM _epi_coverage(
        '_epi_rows_of_events', [_epi_if_given(population, '_epi_rows_of_population')],
        "by", [], period, match, years
    )
),

_epi_covered_population AS MATERIALIZED (
    FROM _epi_covered('_epi_rows_of_population', '_epi_rows_of_events', '_epi_coverage', "by", [], period, match)
),

_epi_input_doubts AS (
    FROM _epi_input_doubts(
        events, '_epi_rows_of_events', [_epi_if_given(population, '_epi_covered_population')],
        '_epi_coverage', "by", [], [age, population_age], count, denominator, period, match, years,
        has_ages := age IS NOT NULL, has_own_denominators := population IS NULL
    )
),

_epi_events AS MATERIALIZED (FROM _epi_event_cells('_epi_rows_of_events', population, "by", [], count, denominator, age)),

_epi_population AS MATERIALIZED (
    FROM _epi_population_cells(
        _epi_if_given(population, '_epi_covered_population'),
        '_epi_events', "by", [], denominator, CASE WHEN age IS NOT NULL THEN coalesce(population_age, age) END
    )
),

_ages AS MATERIALIZED (
    FROM _epi_shared_ages(
        '_epi_events', '_epi_population', by_age := age IS NOT NULL, breaks := breaks, events_age := age, people_age := population_age
    )
),

_aged_events AS (FROM _epi_in_bands('_epi_events', '_ages', 'events')),
_aged_population AS MATERIALIZED (FROM _epi_in_bands('_epi_population', '_ages', 'population')),
_people AS (FROM _epi_person_time('_aged_population')),

_doubts AS (FROM _epi_table_doubts('_ages', '_epi_population', "by", denominator, breaks)),

_strata AS (
    SELECT
        *,
        age_from AS band_from,
        if(age_from IS NULL, 'unknown age', _epi_rate_fault(n_events, person_time)) AS fault
    FROM _epi_strata('_aged_events', '_people', "by", empty_groups)
    WHERE age_from IS NOT NULL OR n_events <> 0 OR person_time > 0
),

_rates AS (
    SELECT
        group_key,
        CASE WHEN age IS NOT NULL THEN age_from END AS age_from,
        age_to,
        n_events AS events,
        person_time AS population,
        CASE WHEN fault IS NULL THEN per / person_time END AS _scale,
        n_events * _scale AS estimate,
        sqrt(n_events) * _scale AS se,
        count_lower * _scale AS ci_lower,
        count_upper * _scale AS ci_upper,
        count_method AS method,
        concat_ws('; ',
            fault,
            _epi_no_width_note(method, n_events),
            CASE WHEN fault IS NULL THEN _epi_few_events_note(method, n_events) END,
            _epi_excess_events_doubt(n_events, person_time, denominator, band_from)
        ) AS note,
        stratum_key AS _stratum_key,
        band_from AS _age_from,
        person_time IS NOT NULL AS _has_people
    FROM _epi_with_poisson_limits('_strata', method, level)
),

_noted AS (
    FROM _epi_with_stratum_doubts(
        '_rates', '_doubts', '_aged_population', "by", is_cohort := population IS NULL AND _epi_is_cohort_time(denominator)
    )
),

_ageless AS (FROM _epi_ageless_doubt('_ages')),
_doubted AS (FROM _epi_with_input_doubts('_noted', ['_epi_input_doubts', '_ageless'], "by"))

FROM _epi_result('_doubted', [
    _epi_option_problem('method', method, ['exact', 'byar', 'wald']),
    _epi_level_problem(level),
    _epi_positive_problem('per', per),
    _epi_whole_ages_problem('breaks', breaks),
    CASE WHEN age IS NULL AND breaks IS NOT NULL THEN 'breaks needs an age column. Name it with age.' END
], 'age_from');
