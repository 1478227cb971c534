-- Disability-adjusted life years: years of life lost (see epi_yll) plus years lived with disability (see epi_yld).
--
-- Both tables need the `by` columns; a group that only one has is kept. When `cause` is among them, each cause gets its
-- share and rank within the other groups. A death's years are valued at the age of death and a case's at onset, as in
-- Murray and Lopez 1996. The limits take deaths and cases to be independent.
-- Figures: deaths, cases, yll, yld, share, rank, unknown_age, population, rate, standard. Keys: life_table, basis, discount, age_weighting.
CREATE OR REPLACE MACRO epi_daly(
    deaths, cases, population := NULL, "by" := [], cause := 'cause', count := NULL, case_count := NULL,
    denominator := 'population', population_age := NULL, per := 100000, age := 'age', case_age := NULL,
    life_table := 'gbd_2010', sex := 'sex', male_value := NULL, female_value := NULL,
    disability_weight := 'disability_weight', duration := NULL, discount := 0, age_weighting := 0, preset := NULL,
    standard := 'who_2000_2025', method := 'fay_feuer', level := 0.95, empty_groups := true,
    period := NULL, match := NULL, years := NULL, exact_age := true
) AS TABLE
WITH _epi_rows_of_population AS MATERIALIZED (
    FROM _epi_surveyed(population, 'population', [denominator], "by", period)
),

_epi_rows_of_cases AS MATERIALIZED (
    FROM _epi_surveyed(cases, 'cases', _epi_size_names(case_count, _epi_reference_count_names(count)), "by", period)
),

_epi_rows_of_deaths AS MATERIALIZED (
    FROM _epi_surveyed_events(
        deaths, 'deaths', [_epi_if_given(population, '_epi_rows_of_population'), NULL, '_epi_rows_of_cases'],
        "by", [], count, period, match, years
    )
),

_epi_coverage AS MATERIALIZED (
    FROM _epi_coverage(
        '_epi_rows_of_deaths', [_epi_if_given(population, '_epi_rows_of_population'), NULL, '_epi_rows_of_cases'],
        "by", [], period, match, years
    )
),

_epi_covered_population AS MATERIALIZED (
    FROM _epi_covered('_epi_rows_of_population', '_epi_rows_of_deaths', '_epi_coverage', "by", [], period, match)
),

_epi_covered_cases AS MATERIALIZED (FROM _epi_covered('_epi_rows_of_cases', '_epi_rows_of_deaths', '_epi_coverage', "by", [], period, match)),

_epi_case_doubts AS (
    FROM _epi_second_input_doubts(
        cases, '_epi_covered_cases', _epi_if_given(population, '_epi_covered_population'), "by",
        [coalesce(case_age, age), disability_weight, duration], case_count, 'case_count', denominator, period, match, years
    )
),

_epi_input_doubts AS (
    FROM _epi_input_doubts(
        deaths, '_epi_rows_of_deaths', [_epi_if_given(population, '_epi_covered_population')],
        '_epi_coverage', "by", [], [age, population_age], count, denominator, period, match, years,
        has_ages := true
    )
),

_epi_deaths AS MATERIALIZED (
    FROM _epi_death_cells('_epi_rows_of_deaths', 'deaths', "by", count, CASE WHEN population IS NULL THEN denominator END, age, sex, exact_age)
),

_epi_death_years AS MATERIALIZED (
    FROM _epi_death_tariff(
        '_epi_deaths', "by", age, _epi_preset_life_table(preset, life_table), sex, male_value, female_value,
        _epi_preset_discount(preset, discount), _epi_preset_age_weighting(preset, age_weighting)
    )
),

_death_losses AS NOT MATERIALIZED (FROM _epi_death_losses('_epi_deaths', '_epi_death_years', "by", age, sex)),

_case_losses AS MATERIALIZED (
    FROM _epi_case_losses(
        '_epi_covered_cases', "by", case_count, _epi_reference_count_names(count), NULL, coalesce(case_age, age), disability_weight, duration,
        _epi_preset_discount(preset, discount), _epi_preset_age_weighting(preset, age_weighting),
        exact_age
    )
),

_losses AS NOT MATERIALIZED (
    FROM _death_losses
    UNION ALL BY NAME
    FROM _epi_conformed('_case_losses', '_death_losses', "by", 'cases')
),

_totals AS (
    FROM _epi_years_lost(
        '_losses', _epi_if_given(population, '_epi_covered_population'),
        "by", denominator, population_age, age, standard, per, method, level, empty_groups, cause := cause
    )
),

-- The groups within which causes are compared.
_peers AS (
    SELECT
        *,
        _epi_has_name(_epi_names("by"), cause) AS has_cause,
        count(estimate) OVER peers = count(*) OVER peers AS is_complete,
        sum(estimate) OVER peers AS all_causes,
        -- Rounded, so that the order of a sum does not break a tie.
        rank() OVER (peers ORDER BY round(estimate, 6) DESC) AS place,
        bool_or(n_deaths > 0) OVER () AND bool_or(n_cases > 0) OVER () AND NOT bool_or(n_deaths > 0 AND n_cases > 0) OVER ()
            AS none_shared
    FROM (
        SELECT *, coalesce(regexp_full_match(
            struct_extract(group_key, if(_epi_has_name(_epi_names("by"), cause), cause, '_epi_none'))::VARCHAR,
            _epi_total_words()
        ), false) AS _is_total
        FROM _epi_with_subkey('_totals', 'peer_key', _epi_strata_names(cause, "by"))
    )
    -- A row for all causes is not one of them.
    WINDOW peers AS (PARTITION BY peer_key, _is_total)
),

_years AS (
    SELECT
        group_key,
        _epi_standard_name(_epi_preset_life_table(preset, life_table)) AS life_table,
        if(duration IS NULL, 'prevalence', 'incidence') AS basis,
        _epi_preset_discount(preset, discount) AS discount,
        _epi_preset_age_weighting(preset, age_weighting) AS age_weighting,
        n_deaths AS deaths,
        n_cases AS cases,
        death_years AS yll,
        case_years AS yld,
        CASE WHEN has_cause AND is_complete AND all_causes > 0 THEN estimate / all_causes END AS share,
        CASE WHEN has_cause AND is_complete AND NOT _is_total THEN place END AS rank,
        * EXCLUDE (
            group_key, n_deaths, n_cases, death_years, case_years, events, peer_key, has_cause, is_complete, all_causes, place,
            none_shared, note
        ),
        concat_ws('; ',
            note,
            CASE WHEN has_cause AND NOT is_complete AND estimate IS NOT NULL THEN 'no share or rank, as another cause has no estimate' END,
            CASE WHEN none_shared THEN 'no group has both deaths and cases: check that they are coded alike' END
        ) AS note
    FROM _peers
),

_doubted AS (FROM _epi_with_input_doubts('_years', ['_epi_input_doubts', '_epi_case_doubts'], "by"))

FROM _epi_result('_doubted', _epi_years_problems(per, method, level, exact_age) || _epi_death_problems(age, male_value, female_value)
    || _epi_discounting_problems(discount, age_weighting, preset, life_table) || _epi_case_problems(age, disability_weight, 0)
    || [CASE WHEN cause <> 'cause' AND NOT _epi_has_name(_epi_names("by"), cause) THEN
        concat('cause names the column ''', cause, ''', which is not in by. Add it to by.')
    END]);
