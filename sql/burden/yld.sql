-- Years lived with disability: new cases × disability weight × duration (Murray 1994), or, with no `duration`,
-- prevalent cases × disability weight (Murray et al. 2012).
--
-- `disability_weight` and `duration` (in years) name columns. The age of a new case is that at onset; it is needed only
-- for age weights and the standardized rate. The limits allow for chance in the counts, not for doubt about the weights.
-- Figures: events, unknown_age, population, rate, standard. Keys: basis, discount, age_weighting.
CREATE OR REPLACE MACRO epi_yld(
    cases, population := NULL, "by" := [], count := NULL, denominator := 'population', population_age := NULL,
    per := 100000, disability_weight := 'disability_weight', duration := NULL, age := 'age', discount := 0,
    age_weighting := 0, preset := NULL, standard := 'who_2000_2025', method := 'fay_feuer', level := 0.95,
    empty_groups := true,
    period := NULL, match := NULL, years := NULL, exact_age := true
) AS TABLE
WITH _epi_rows_of_population AS MATERIALIZED (
    FROM _epi_surveyed(population, 'population', [denominator], "by", period)
),

_epi_rows_of_cases AS MATERIALIZED (
    FROM _epi_surveyed_events(
        cases, 'cases', [_epi_if_given(population, '_epi_rows_of_population')],
        "by", [], count, period, match, years
    )
),

_epi_coverage AS MATERIALIZED (
    FROM _epi_coverage(
        '_epi_rows_of_cases', [_epi_if_given(population, '_epi_rows_of_population')],
        "by", [], period, match, years
    )
),

_epi_covered_population AS MATERIALIZED (
    FROM _epi_covered('_epi_rows_of_population', '_epi_rows_of_cases', '_epi_coverage', "by", [], period, match)
),

_epi_input_doubts AS (
    FROM _epi_input_doubts(
        cases, '_epi_rows_of_cases', [_epi_if_given(population, '_epi_covered_population')],
        '_epi_coverage', "by", [], [age, population_age, disability_weight, duration], count, denominator, period, match, years,
        has_ages := true
    )
),

_losses AS MATERIALIZED (
    FROM _epi_case_losses(
        '_epi_rows_of_cases', "by", count, _epi_event_count_names(), CASE WHEN population IS NULL THEN denominator END, age,
        disability_weight, duration, _epi_preset_discount(preset, discount), _epi_preset_age_weighting(preset, age_weighting),
        exact_age
    )
),

_years AS (
    SELECT
        group_key,
        if(duration IS NULL, 'prevalence', 'incidence') AS basis,
        _epi_preset_discount(preset, discount) AS discount,
        _epi_preset_age_weighting(preset, age_weighting) AS age_weighting,
        * EXCLUDE (group_key, n_deaths, n_cases, death_years, case_years)
    FROM _epi_years_lost(
        '_losses', _epi_if_given(population, '_epi_covered_population'),
        "by", denominator, population_age, age, standard, per, method, level, empty_groups
    )
),

_doubted AS (FROM _epi_with_input_doubts('_years', '_epi_input_doubts', "by"))

FROM _epi_result('_doubted', _epi_years_problems(per, method, level, exact_age) || _epi_discounting_problems(discount, age_weighting, preset)
    || _epi_case_problems(age, disability_weight, _epi_preset_age_weighting(preset, age_weighting)));
