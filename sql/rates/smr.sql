-- Standardized mortality or incidence ratio: observed events over those expected at the reference rates.
--
-- Limits and the two-sided p-value treat the expected count as fixed (Breslow and Day 1987). `indirect_rate` is the
-- ratio times the reference's crude rate, which a reference of rates alone does not have. Events of unknown age are
-- among the observed. With a given reference, the events need no age.
-- Figures: observed, expected, p_value.
CREATE OR REPLACE MACRO epi_smr(
    events, population := NULL, "by" := [], count := NULL, denominator := 'population', population_age := NULL,
    per := 100000, reference := 'pooled', reference_per := 1, age := 'age', adjust := [], breaks := NULL,
    method := 'exact', level := 0.95, empty_groups := true
) AS TABLE
WITH _sums AS (
    SELECT
        group_key,
        sum(n_events) AS n_events,
        fsum(person_time * reference_rate) FILTER (age_from IS NOT NULL AND person_time > 0) AS n_expected,
        max(reference_crude_rate) AS reference_crude_rate,
        min(fault) AS stratum_fault,
        concat_ws('; ',
            CASE WHEN bool_or(age_from IS NULL AND n_events > 0) AND (
                _epi_is_pooled(reference) OR bool_or(age_from IS NOT NULL AND n_events > 0)
            ) THEN 'observed includes events of unknown age' END,
            CASE WHEN count(age_from) FILTER (person_time > 0 OR n_events <> 0) < max(count(age_from) FILTER (person_time IS NOT NULL)) OVER () THEN
                'a stratum has no people and no events'
            END,
            CASE WHEN bool_or(reference_repeated) THEN 'the reference''s denominators look repeated, and were added up' END,
            CASE WHEN bool_or(reference_rate > 1 AND isfinite(reference_rate)) AND NOT _epi_is_pooled(reference) THEN
                'a reference rate is over 1 per person: check reference_per'
            END,
            _epi_population_note(bool_and(repeated), bool_or(incomplete), max(table_note))
        ) AS remarks
    FROM _epi_reference_strata(
        events, population, "by", count, denominator, population_age, reference, reference_per, age, adjust, breaks
    )
    GROUP BY group_key
),

_totals AS (
    SELECT
        *,
        CASE
            WHEN stratum_fault IS NOT NULL THEN stratum_fault
            WHEN n_expected IS NULL THEN _epi_rate_fault(n_events, 0e0)
            WHEN n_expected = 0 THEN 'no events are expected'
        END AS fault
    FROM _sums
    WHERE empty_groups OR n_events > 0
),

_ratios AS (
    SELECT
        group_key,
        n_events AS observed,
        CASE WHEN stratum_fault IS NULL THEN n_expected END AS expected,
        CASE WHEN fault IS NULL THEN n_expected END AS _expected,
        CASE
            WHEN count_method = 'mid_p' THEN _epi_mid_p_value(n_events, _expected)
            ELSE _epi_poisson_p_value(n_events, _expected)
        END AS p_value,
        per * n_events / _expected * reference_crude_rate AS indirect_rate,
        n_events / _expected AS estimate,
        sqrt(n_events) / _expected AS se,
        count_lower / _expected AS ci_lower,
        count_upper / _expected AS ci_upper,
        count_method AS method,
        concat_ws('; ', fault, _epi_wald_note(method, n_events), nullif(remarks, '')) AS note
    FROM _epi_with_poisson_limits('_totals', method, level)
)

FROM _epi_result('_ratios', [
    _epi_option_problem('method', method, ['exact', 'mid_p', 'byar', 'wald']),
    _epi_level_problem(level),
    _epi_positive_problem('per', per),
    _epi_positive_problem('reference_per', reference_per),
    _epi_whole_ages_problem('breaks', breaks),
    CASE WHEN age IS NULL AND population_age IS NOT NULL AND _epi_is_pooled(reference) THEN
        'A pooled reference needs the ages of the events. Name their column with age, or give a reference.'
    END
]);
