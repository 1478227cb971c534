-- Directly standardized rate: the rate that a group would have with the standard's make-up, Σ s d / n over strata
-- with d events, n person-time and the share s of the standard.
--
-- Limits: gamma (Fay and Feuer 1997), modified gamma (Tiwari, Clegg and Zou 2006), Dobson et al. 1991 with Byar's
-- approximation (withheld under 10 events, as PHE does), or normal. All take the events to be independent.
-- Figures: events, unknown_age, population, standard.
CREATE OR REPLACE MACRO epi_standardized_rate(
    events, population := NULL, "by" := [], count := NULL, denominator := 'population', population_age := NULL,
    per := 100000, standard := 'who_2000_2025', age := 'age', adjust := [], age_from := NULL, age_to := NULL,
    unknown_age := 'exclude', breaks := NULL, method := 'fay_feuer', level := 0.95, empty_groups := true
) AS TABLE
WITH _totals AS (
    SELECT
        * EXCLUDE (rate, variance),
        _epi_z(level) AS z,
        method = 'dobson' AND n_used < 10 AND rate IS NOT NULL AS withheld,
        CASE WHEN NOT withheld THEN rate END AS adjusted,
        CASE WHEN NOT withheld THEN variance END AS adjusted_variance
    FROM _epi_standardized_groups(
        events, population, "by", count, denominator, population_age, standard, age, adjust, age_from, age_to, breaks,
        unknown_age, empty_groups
    )
),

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
        per * CASE
            WHEN adjusted IS NULL THEN NULL
            WHEN method = 'wald' THEN greatest(adjusted - z * sqrt(adjusted_variance), 0)
            WHEN method = 'dobson' THEN
                greatest(adjusted + sqrt(adjusted_variance / n_used) * (_epi_byar(n_used, -z) - n_used), 0)
            ELSE _epi_gamma_limit((1 - level::DOUBLE) / 2, adjusted, adjusted_variance)
        END AS ci_lower,
        per * CASE
            WHEN method = 'wald' THEN adjusted + z * sqrt(adjusted_variance)
            WHEN method = 'dobson' THEN
                adjusted + sqrt(adjusted_variance / n_used) * (_epi_byar(n_used + 1, z) - n_used)
            ELSE _epi_gamma_limit(
                (1 + level::DOUBLE) / 2,
                adjusted + _epi_added_rate(method, max_weight, mean_weight),
                adjusted_variance + _epi_added_variance(method, max_weight, mean_square_weight)
            )
        END AS ci_upper,
        method AS method,
        concat_ws('; ', CASE WHEN withheld THEN 'under 10 events' END, _epi_wald_note(method, adjusted), note) AS note
    FROM _totals
)

FROM _epi_result('_rates', [
    _epi_option_problem('method', method, ['fay_feuer', 'tiwari', 'dobson', 'wald']),
    _epi_level_problem(level),
    _epi_positive_problem('per', per)
] || _epi_standardization_problems(age, population_age, age_from, age_to, unknown_age, breaks));
