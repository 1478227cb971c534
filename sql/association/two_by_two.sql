-- Association between an exposure and an outcome: ratios, differences and measures of impact, a row for each.
--
--                  cases   others (people without the outcome, controls, or person-time)
--     exposed        a       b
--     unexposed      c       d
--
-- Input is records or counts with exposure and outcome columns, counts of cases with their denominators or person-time, or
-- the four `counts`. With `adjust` the estimates are Mantel and Haenszel's (1959).
-- Zero cells are corrected only when asked. Measures of impact assume that the association is causal, and in a
-- case-control study that the odds ratio stands for the risk ratio. The formulas are in macros/two_by_two/.
-- Figures: a, b, c, d, risk_exposed, risk_unexposed, chi_square, p_value, homogeneity_p, test. Keys: exposure, exposure_level, measure.
CREATE OR REPLACE MACRO epi_two_by_two(
    data := NULL, exposure := [], outcome := NULL, "by" := [], count := NULL, baseline := NULL, outcome_value := NULL,
    adjust := [], person_time := NULL, denominator := NULL, counts := NULL, design := 'cohort', correction := 0,
    method := 'log', test := 'chi_square', measures := NULL, per := 1, level := 0.95, missing_value := NULL
) AS TABLE
WITH _epi_typed AS (
    SELECT
        unnest([true, true, false, false]) AS exposure,
        unnest([true, false, true, false]) AS outcome,
        unnest(try_cast(counts AS DOUBLE[])) AS _figure
),

_epi_counts_table AS (
    SELECT
        * EXCLUDE (_figure),
        if(design = 'person_time' AND NOT _epi_typed.outcome, 0, _figure) AS count,
        if(_epi_typed.outcome, 0, _figure) AS person_time
    FROM _epi_typed
),

_epi_rows_of_data AS MATERIALIZED (
    FROM _epi_surveyed_data(data, 'data', _epi_size_names(count, if(outcome IS NULL, _epi_event_count_names(), ['count'])))
),

_epi_data_doubts AS (
    FROM _epi_data_doubts(
        data, '_epi_rows_of_data', _epi_names("by") || _epi_names(adjust), _epi_names(exposure) || [outcome::VARCHAR], count,
        amounts := [person_time, denominator]
    )
),

_epi_table_cells AS MATERIALIZED (
    FROM _epi_exposure_cells(
        CASE WHEN _epi_assert(_epi_two_by_two_input_problem(
            data, counts, exposure, outcome, person_time, denominator, design,
            concat(count, baseline, outcome_value::VARCHAR, missing_value::VARCHAR, _epi_joined(_epi_names("by") || _epi_names(adjust)))
        )) THEN if(data IS NULL, '_epi_counts_table', '_epi_rows_of_data') END,
        _epi_names(exposure) || if(data IS NULL, ['exposure'], []),
        if(data IS NULL, 'outcome', outcome),
        "by", count, outcome_value, missing_value, _epi_names(adjust),
        coalesce(person_time, denominator, if(design = 'person_time', 'person_time', NULL)),
        design = 'person_time' OR person_time IS NOT NULL,
        data IS NULL
    )
),

_epi_tables AS (
    FROM _epi_stratum_tables('_epi_table_cells', _epi_names(exposure) || if(data IS NULL, ['exposure'], []), baseline)
)

FROM _epi_two_by_two_measures(
    '_epi_tables', if(design = 'cohort' AND person_time IS NOT NULL, 'person_time', design), _epi_names(adjust) <> [],
    correction, method, test, measures, per, level, _epi_if_given(data, '_epi_data_doubts')
);

CREATE OR REPLACE MACRO _epi_two_by_two_measures(tables, design, adjusted, correction, method, test, measures, per, level, doubts) AS TABLE
WITH _strata AS (FROM _epi_crude_and_strata(tables, adjusted, design = 'person_time', try_cast(correction AS DOUBLE))),

_estimates AS (FROM _epi_mantel_haenszel('_strata', design = 'person_time')),

_tested AS (FROM _epi_tested_tables('_estimates', design = 'person_time', method, test, try_cast(level AS DOUBLE))),

_contrasts AS (
    SELECT _contrast.*, homogeneity_p, homogeneity_note, n_strata - coalesce(n_tested, 0) AS n_untested
    FROM _epi_contrasts('_tested', design = 'person_time', method, correction, try_cast(level AS DOUBLE)) AS _contrast
    LEFT JOIN (FROM _epi_homogeneity('_strata', '_estimates', design = 'person_time') WHERE adjusted) AS _homogeneity
        USING (group_key, exposure_place, level_label, contrast)
),

_bases AS (
    SELECT
        *,
        [effect, CASE WHEN isfinite(effect_se) THEN effect_se END, effect_lower, effect_upper] AS plain,
        -- The population's difference takes in every level of the exposure. Levin's formula takes this table's.
        if(contrast = 'odds', b, n1) AS n_exposed,
        CASE contrast
            WHEN 'difference' THEN if(design = 'person_time', all_others, all_cases + all_others)
            WHEN 'odds' THEN b + d
            ELSE n1 + n0
        END AS n_sampled,
        kind IN ('af_population', 'attributable_cases') AS is_fraction,
        kind = 'population_risk_difference' AND (method = 'wald' OR support >= 10) AS is_normal,
        is_fraction AND NOT pooled AND (a = 0 OR c = 0) AND n_exposed > 0 AND n_exposed < n_sampled AS by_levin
    FROM _contrasts JOIN _epi_wanted_measures(design, measures, adjusted) USING (contrast, pooled)
),

-- Person-time is not a sample of people, so its share has no error.
_shares AS (
    SELECT
        *,
        CASE
            WHEN design = 'person_time' THEN [n_exposed / n_sampled, 0, n_exposed / n_sampled, n_exposed / n_sampled]
            WHEN fault IS NULL THEN _epi_exposed_share(n_exposed, n_sampled, try_cast(level AS DOUBLE), is_normal)
        END AS exposed_share
    FROM _bases
),

_figures AS (
    SELECT
        *,
        CASE
            WHEN kind LIKE '%_ratio' THEN [effect, plain[2] * effect, effect_lower, effect_upper]
            WHEN kind = 'af_exposed' THEN [1 - 1 / effect, plain[2] / effect, 1 - 1 / effect_lower, 1 - 1 / effect_upper]
            WHEN kind = 'efficacy' THEN [1 - effect, plain[2] * effect, 1 - effect_upper, 1 - effect_lower]
            WHEN kind = 'nnt' THEN _epi_nnt_figures(effect, effect_se, effect_lower, effect_upper)
            WHEN is_normal AND has_limits THEN _epi_times_share(
                effect, effect_se, effect - _epi_z(try_cast(level AS DOUBLE)) * effect_se, effect + _epi_z(try_cast(level AS DOUBLE)) * effect_se,
                exposed_share
            )
            WHEN kind LIKE 'population%' THEN _epi_times_share(effect, plain[2], effect_lower, effect_upper, exposed_share)
            WHEN by_levin THEN _epi_levin_figures((a + c) / all_cases, exposed_share, effect, effect_lower, effect_upper)
            WHEN is_fraction THEN _epi_population_fraction(
                a, all_cases, effect, CASE WHEN effect_se > 0 THEN effect_se END,
                if(contrast = 'odds', 1, exposed_link), if(contrast = 'odds', 1, unexposed_link), _epi_z(try_cast(level AS DOUBLE))
            )
            ELSE plain
        END AS figures,
        CASE
            WHEN kind = 'attributable_cases' THEN all_cases
            WHEN kind LIKE '%_difference' THEN try_cast(per AS DOUBLE)
            ELSE 1
        END AS scale
    FROM _shares
),

_measures AS (
    SELECT
        group_key,
        exposure_name AS exposure,
        level_label AS exposure_level,
        measure,
        a, b, c, d,
        CASE WHEN design <> 'case_control' AND n1 > 0 AND NOT overfull THEN try_cast(per AS DOUBLE) * a / n1 END AS risk_exposed,
        CASE WHEN design <> 'case_control' AND n0 > 0 AND NOT overfull THEN try_cast(per AS DOUBLE) * c / n0 END AS risk_unexposed,
        chi_square,
        p_value,
        CASE WHEN pooled AND is_contrast AND fault IS NULL THEN homogeneity_p END AS homogeneity_p,
        test_used AS test,
        CASE WHEN kind LIKE '%_ratio' THEN plain[2] END AS log_se,
        figures[1] * scale AS estimate,
        CASE WHEN isfinite(figures[2]) THEN figures[2] * scale END AS se,
        figures[3] * scale AS ci_lower,
        figures[4] * scale AS ci_upper,
        CASE WHEN (is_fraction AND NOT by_levin) OR (is_normal AND effect_method = 'newcombe') THEN 'delta' ELSE effect_method END AS method,
        concat_ws('; ',
            table_note,
            CASE WHEN is_fraction AND NOT by_levin AND has_limits AND NOT coalesce(isfinite(figures[3]), false)
                THEN 'a zero cell leaves no limits' ELSE effect_note END,
            CASE WHEN kind = 'nnt' AND effect_lower <= 0 AND effect_upper >= 0 THEN 'the limits of the difference include 0' END,
            CASE WHEN pooled AND is_contrast AND fault IS NULL AND n_untested > 0 THEN
                n_untested || ' of the strata have a zero cell and are not in the test of homogeneity'
            END,
            CASE WHEN pooled AND is_contrast AND fault IS NULL THEN homogeneity_note END,
            coalesce(CASE WHEN is_fraction AND NOT by_levin THEN
                _epi_rough_fraction(figures[1], figures[2], a / all_cases * (1 - 1 / uncorrected), a, all_cases, mostly_cases)
            END, rough_note)
        ) AS note,
        exposure_place AS _exposure_place,
        try_cast(level_label AS DOUBLE) AS _level_number,
        measure_place AS _measure_place
    FROM _figures
),

_doubted AS (FROM _epi_with_data_doubts('_measures', doubts))

FROM _epi_result(if(doubts IS NULL, '_measures', '_doubted'), [
    _epi_option_problem('design', design, ['cohort', 'case_control', 'cross_sectional', 'person_time']),
    _epi_option_problem('method', method, ['log', 'newcombe', 'wald', 'exact', 'mid_p']),
    _epi_option_problem('test', test, ['chi_square', 'yates', 'fisher', 'mid_p']),
    _epi_measures_problem(design, measures, adjusted),
    _epi_level_problem(level),
    _epi_positive_problem('per', per),
    CASE WHEN NOT coalesce(try_cast(correction AS DOUBLE) BETWEEN 0 AND 1, false) THEN
        concat('correction must lie from 0 to 1, not ', _epi_shown(correction), '. The usual one is 0.5.')
    END
], '_exposure_place, _level_number, exposure_level, _measure_place');
