-- Standardized mortality or incidence ratio: observed events over those expected at the reference rates.
--
-- Limits and the two-sided p-value treat the expected count as fixed (Breslow and Day 1987). `indirect_rate` is the
-- ratio times the reference's crude rate, which a reference of rates alone does not have. Events of unknown age are
-- among the observed. With a given reference, the events need no age.
-- The rows of epi_person_time serve as the events: with `period` or `year` in `adjust`, each period takes its own rates.
-- Figures: observed, expected, p_value.
CREATE OR REPLACE MACRO epi_smr(
    events, population := NULL, "by" := [], count := NULL, denominator := 'population', population_age := NULL,
    per := 100000, reference := 'pooled', reference_per := 1, age := 'age', adjust := [], breaks := NULL,
    method := 'exact', level := 0.95, empty_groups := true,
    period := NULL, match := NULL, years := NULL, reference_denominator := NULL
) AS TABLE
WITH _epi_rows_of_population AS MATERIALIZED (
    FROM _epi_surveyed(population, 'population', [denominator], _epi_names("by") || _epi_names(adjust), period)
),

_epi_given_reference AS NOT MATERIALIZED (
    FROM _epi_with_copied_column(reference, 'reference', 'population', CASE WHEN reference_denominator IS NULL THEN denominator END)
    WHERE reference_denominator IS NULL
        OR _epi_assert(_epi_column_problem('reference_denominator', [reference_denominator::VARCHAR], 'reference', _epi_columns_of(reference)))
),

_epi_rows_of_reference AS MATERIALIZED (
    FROM _epi_surveyed(
        '_epi_given_reference', 'reference', [coalesce(reference_denominator, denominator)], _epi_names("by") || _epi_names(adjust), period
    )
),

_epi_cohort AS NOT MATERIALIZED (
    FROM _epi_with_copied_column(events, 'events', 'period', CASE WHEN population IS NULL THEN _epi_year_key(adjust, NULL) END)
),

_epi_rows_of_events AS MATERIALIZED (
    FROM _epi_surveyed_events(
        '_epi_cohort', 'events', [_epi_if_given(population, '_epi_rows_of_population'), _epi_if_own(reference, '_epi_rows_of_reference')],
        "by", adjust, count, period, match, years, coalesce(population_age, age)
    )
),

_epi_coverage AS MATERIALIZED (
    FROM _epi_coverage(
        '_epi_rows_of_events', [_epi_if_given(population, '_epi_rows_of_population'), _epi_if_own(reference, '_epi_rows_of_reference')],
        "by", adjust, period, match, years
    )
),

_epi_covered_population AS MATERIALIZED (
    FROM _epi_covered('_epi_rows_of_population', '_epi_rows_of_events', '_epi_coverage', "by", adjust, period, match)
),

_epi_covered_reference AS MATERIALIZED (
    FROM _epi_covered('_epi_rows_of_reference', '_epi_rows_of_events', '_epi_coverage', "by", adjust, period, match)
),

_epi_input_doubts AS (
    FROM _epi_input_doubts(
        events, '_epi_rows_of_events', [_epi_if_given(population, '_epi_covered_population'), _epi_if_own(reference, '_epi_covered_reference')],
        '_epi_coverage', "by", adjust, [age, population_age, 'rate'], count, denominator, period, match, years,
        has_ages := age IS NOT NULL, has_own_denominators := population IS NULL, is_pooled := _epi_is_pooled(reference),
        amounts := [reference_denominator]
    )
),

_epi_period_map AS MATERIALIZED (
    FROM _epi_period_map(
        if(population IS NULL, '_epi_rows_of_events', '_epi_covered_population'), '_epi_covered_reference',
        _epi_period_key("by", adjust, period), adjust
    )
),

_epi_reference_by_period AS (
    FROM _epi_in_mapped_periods(
        '_epi_covered_reference', '_epi_period_map', _epi_period_key("by", adjust, period), "by", adjust,
        _epi_reference_count_names(count) || [coalesce(reference_denominator, denominator)::VARCHAR]
    )
),

_epi_events AS MATERIALIZED (
    FROM _epi_event_cells(
        '_epi_rows_of_events', population, "by", adjust, count, denominator, age, totals_suffice := NOT _epi_is_pooled(reference)
    )
),

_epi_population AS MATERIALIZED (
    FROM _epi_population_cells(
        _epi_if_given(population, '_epi_covered_population'),
        '_epi_events', "by", adjust, denominator, coalesce(population_age, age)
    )
),

_epi_reference AS MATERIALIZED (
    FROM _epi_other_cells(
        if(_epi_period_key("by", adjust, period) IS NULL, '_epi_covered_reference', '_epi_reference_by_period'),
        'reference', '_epi_events', "by", adjust, age, population_age, coalesce(reference_denominator, denominator),
        'a column named rate, or counts (deaths, cases, events or count) and the column ' || coalesce(reference_denominator, denominator),
        _epi_reference_count_names(count), 'rate'
    )
),

_ages AS MATERIALIZED (
    FROM _epi_shared_ages(
        '_epi_events', '_epi_population', CASE WHEN NOT _epi_is_pooled(reference) THEN '_epi_reference' END, 'reference',
        by_age := coalesce(population_age, age) IS NOT NULL, breaks := breaks, merge_to_events := _epi_is_pooled(reference),
        is_cohort := _epi_is_referred_cohort(population, denominator, reference), events_age := age, people_age := population_age
    )
),

-- Events that lack an `adjust` column are in no stratum, like those of unknown age.
_aged_events AS (
    SELECT * REPLACE (CASE WHEN _epi_has_all(_epi_fields(shape), _epi_strata_names("by", adjust)) THEN age_from END AS age_from)
    FROM _epi_in_bands('_epi_events', '_ages', 'events')
),

_aged_population AS MATERIALIZED (FROM _epi_in_bands('_epi_population', '_ages', 'population')),
_aged_reference AS (FROM _epi_other_in_bands('_epi_reference', '_ages', 'reference')),
_people AS (FROM _epi_person_time('_aged_population')),

_doubts AS (FROM _epi_table_doubts('_ages', '_epi_population', "by", denominator, breaks)),

_observed AS MATERIALIZED (
    FROM _epi_observed('_aged_events', '_people', "by", keeps_strays := _epi_is_referred_cohort(population, denominator, reference))
),

_exposed AS NOT MATERIALIZED (FROM _epi_people_of_groups('_observed', '_people', "by")),

-- Pooled rates are kept apart by the `by` columns that the population lacks, such as cause, and by those in `adjust`.
_pooled_events AS (FROM _epi_with_key('_aged_events', 'reference_key', "by", '_epi_population', lacking := true, kept := adjust)),

_pooled_people AS NOT MATERIALIZED (
    FROM _epi_with_key('_exposed', 'reference_key', "by", '_epi_population', lacking := true, kept := adjust)
),

_pooled_counts AS (FROM _epi_pooled_counts('_observed', '_pooled_events', '_pooled_people')),

_given_people AS (FROM _epi_with_key('_exposed', 'reference_key', "by", '_epi_reference')),
_given_counts AS (FROM _epi_given_counts('_aged_reference', count, coalesce(reference_denominator, denominator), reference_per)),

_reference_rates AS (FROM _epi_reference_rates(if(_epi_is_pooled(reference), '_pooled_counts', '_given_counts'))),

_sums AS (
    SELECT
        *,
        coalesce(data_fault, CASE WHEN lacks_rate THEN 'the reference has no rate for a stratum of this group' END) AS stratum_fault,
        concat_ws('; ',
            CASE WHEN has_unknown AND (_epi_is_pooled(reference) OR has_known) THEN 'observed includes events of unknown age' END,
            CASE WHEN has_empty_stratum AND NOT _epi_is_cohort_time(denominator) THEN 'a stratum has no people and no events' END,
            _epi_excess_events_doubt(n_events, all_people, denominator),
            _epi_repeated_reference_doubt(reference_repeated),
            CASE WHEN top_rate > 1 AND NOT _epi_is_pooled(reference) THEN 'a reference rate is over 1 per person: check reference_per' END
        ) AS note
    FROM _epi_expected('_observed', if(_epi_is_pooled(reference), '_pooled_people', '_given_people'), '_reference_rates')
),

_totals AS (
    SELECT
        *,
        CASE
            WHEN stratum_fault IS NOT NULL THEN stratum_fault
            WHEN n_expected IS NULL THEN _epi_rate_fault(n_events, 0e0)
            WHEN n_expected = 0 THEN 'no events are expected'
        END AS fault
    FROM _epi_with_doubts('_sums', '_doubts', '_aged_population', is_cohort := population IS NULL AND _epi_is_cohort_time(denominator))
    WHERE empty_groups OR n_events > 0
),

_ratios AS (
    SELECT
        group_key,
        n_events AS observed,
        CASE WHEN stratum_fault IS NULL THEN n_expected END AS expected,
        CASE WHEN fault IS NULL THEN n_expected END AS _expected,
        _epi_poisson_test(n_events, _expected, share := if(method = 'mid_p', 5e-1, 1e0)) AS p_value,
        per * n_events / _expected * reference_crude_rate AS indirect_rate,
        n_events / _expected AS estimate,
        sqrt(n_events) / _expected AS se,
        count_lower / _expected AS ci_lower,
        count_upper / _expected AS ci_upper,
        count_method AS method,
        concat_ws('; ',
            fault,
            _epi_no_width_note(method, n_events),
            note,
            CASE WHEN fault IS NULL THEN _epi_few_events_note(method, n_events) END,
            CASE WHEN NOT _epi_is_pooled(reference) AND fault IS NULL THEN _epi_rough_reference_note(n_events, n_expected, expected_variance) END
        ) AS note
    FROM _epi_with_poisson_limits('_totals', method, level)
),

_ageless AS (FROM _epi_ageless_doubt('_ages') WHERE _epi_is_pooled(reference)),
_open_period AS (FROM _epi_open_period_doubt('_epi_period_map')),
_unmatched_periods AS (FROM _epi_unmatched_periods_doubt('_epi_rows_of_events', '_epi_coverage', match)),

_doubted AS (
    FROM _epi_with_input_doubts('_ratios', ['_epi_input_doubts', '_ageless', CASE
        WHEN _epi_is_pooled(reference) OR population IS NOT NULL THEN NULL
        WHEN _epi_period_key([], adjust, period) IS NULL THEN '_unmatched_periods'
        ELSE '_open_period'
    END], "by")
)

FROM _epi_result('_doubted', [
    _epi_option_problem('method', method, ['exact', 'mid_p', 'byar', 'wald']),
    _epi_level_problem(level),
    _epi_positive_problem('per', per),
    _epi_positive_problem('reference_per', reference_per),
    _epi_whole_ages_problem('breaks', breaks),
    CASE WHEN reference_denominator IS NOT NULL AND _epi_is_pooled(reference) THEN
        'reference_denominator names a column of reference. Give that table, or leave it out.'
    END,
    CASE WHEN age IS NULL AND population_age IS NOT NULL AND _epi_is_pooled(reference) THEN
        'A pooled reference needs the ages of the events. Name their column with age, or give a reference.'
    END
]);
