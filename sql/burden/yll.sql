-- Years of life lost: the sum, over deaths, of a life table's expectancy at the age of death (Murray 1994).
--
-- A number is used as given and a band at its midpoint; with exact_age := false a whole number is the middle of that year.
-- Life expectancy is interpolated between the table's ages.
-- `life_table` is a built-in name, or a table that is matched on sex and on any `by` columns that it has.
-- Discounting and age weights are off by default; preset := 'gbd_1990' gives the whole 1990 method.
-- Figures: events, unknown_age, population, rate, standard. Keys: life_table, discount, age_weighting.
CREATE OR REPLACE MACRO epi_yll(
    events, population := NULL, "by" := [], count := NULL, denominator := 'population', population_age := NULL,
    per := 100000, age := 'age', life_table := 'gbd_2010', sex := 'sex', male_value := NULL, female_value := NULL,
    discount := 0, age_weighting := 0, preset := NULL, standard := 'who_2000_2025', method := 'fay_feuer', level := 0.95,
    empty_groups := true,
    period := NULL, match := NULL, years := NULL, exact_age := true
) AS TABLE
WITH _epi_rows_of_population AS MATERIALIZED (
    FROM _epi_surveyed(population, 'population', [denominator], "by", period)
),

_epi_rows_of_events AS MATERIALIZED (
    FROM _epi_surveyed_events(
        events, 'events', [_epi_if_given(population, '_epi_rows_of_population')],
        "by", [], count, period, match, years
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
        has_ages := true
    )
),

_epi_deaths AS MATERIALIZED (
    FROM _epi_death_cells('_epi_rows_of_events', 'events', "by", count, CASE WHEN population IS NULL THEN denominator END, age, sex, exact_age)
),

_epi_death_years AS MATERIALIZED (
    FROM _epi_death_tariff(
        '_epi_deaths', "by", age, _epi_preset_life_table(preset, life_table), sex, male_value, female_value,
        _epi_preset_discount(preset, discount), _epi_preset_age_weighting(preset, age_weighting)
    )
),

_losses AS NOT MATERIALIZED (FROM _epi_death_losses('_epi_deaths', '_epi_death_years', "by", age, sex)),

_years AS (
    SELECT
        group_key,
        _epi_standard_name(_epi_preset_life_table(preset, life_table)) AS life_table,
        _epi_preset_discount(preset, discount) AS discount,
        _epi_preset_age_weighting(preset, age_weighting) AS age_weighting,
        * EXCLUDE (group_key, n_deaths, n_cases, death_years, case_years)
    FROM _epi_years_lost(
        '_losses', _epi_if_given(population, '_epi_covered_population'),
        "by", denominator, population_age, age, standard, per, method, level, empty_groups
    )
),

_doubted AS (FROM _epi_with_input_doubts('_years', '_epi_input_doubts', "by"))

FROM _epi_result('_doubted', _epi_years_problems(per, method, level, exact_age) || _epi_death_problems(age, male_value, female_value)
    || _epi_discounting_problems(discount, age_weighting, preset, life_table));
