-- The test and the three contrasts of a 2x2 table, each with the limits that the call and the table allow.

-- Each table with its fault, its test of association, its exact limits where they are wanted, and its notes.
CREATE OR REPLACE MACRO _epi_tested_tables(estimates, timed, method, test, level) AS TABLE
WITH _epi_checked AS (
    SELECT
        *,
        CASE
            WHEN isnan(all_cases + all_others) THEN if(timed, 'a count or person-time is missing', 'a count is missing')
            WHEN overfull THEN 'more cases than the denominator'
            WHEN timeless THEN 'cases with no person-time'
            WHEN n1 = 0 THEN 'no one is exposed'
            WHEN n0 = 0 THEN 'no one is unexposed'
            WHEN n_strata = 0 THEN 'no stratum has both exposed and unexposed'
        END AS fault,
        CASE WHEN NOT timed THEN b END AS exact_b,
        CASE WHEN NOT timed THEN d END AS exact_d,
        (a + c) * n1 / (n1 + n0) AS expected_a,
        (exact_b + d) * n1 / (n1 + n0) AS expected_b,
        (a + c) * n0 / (n1 + n0) AS expected_c,
        (exact_b + d) * n0 / (n1 + n0) AS expected_d
    FROM query_table(estimates)
),

_epi_planned AS (
    SELECT
        *,
        if(pooled, 'strata', _epi_inexact_reason(a, exact_b, c, exact_d)) AS no_exact_limits,
        fault IS NULL AND no_exact_limits IS NULL AND a + c > 0 AND b + d > 0
            AND (method IN ('exact', 'mid_p') OR (least(a, b, c, d) = 0 AND NOT corrected)) AS exact_limits,
        CASE WHEN test IN ('fisher', 'mid_p') THEN CASE
            WHEN pooled OR no_exact_limits = 'fractional counts' THEN no_exact_limits
            WHEN _epi_shift_spread(expected_a, expected_b, expected_c, expected_d) > 300 THEN 'very large counts'
        END END AS no_exact_test,
        test IN ('fisher', 'mid_p') AND no_exact_test IS NULL AS exact_test,
        CASE WHEN fault IS NULL AND _epi_is_positive(excess_variance) AND NOT exact_test THEN
            pow(greatest(abs(excess) - if(test = 'yates', 0.5, 0), 0), 2) / excess_variance
        END AS chi_square
    FROM _epi_checked
)

SELECT
    *,
    CASE WHEN exact_limits THEN
        _epi_conditional_lower(a, exact_b, c, exact_d, (1 - level) / 2, if(method = 'mid_p', 0.5, 1)) * if(timed, n0 / n1, 1)
    END AS exact_lower,
    CASE WHEN exact_limits THEN
        if(timed, n0 / n1, 1) / _epi_conditional_lower(c, exact_d, a, exact_b, (1 - level) / 2, if(method = 'mid_p', 0.5, 1))
    END AS exact_upper,
    CASE
        WHEN NOT exact_test THEN 2 * epi_normal_cdf(-sqrt(chi_square))
        WHEN fault IS NOT NULL THEN NULL
        WHEN excess_variance = 0 THEN 1
        ELSE _epi_conditional_p_value(a, exact_b, c, exact_d, [expected_a, expected_b, expected_c, expected_d], test = 'mid_p')
    END AS p_value,
    CASE WHEN exact_test OR test = 'yates' THEN test ELSE 'chi_square' END AS test_used,
    nullif(concat_ws('; ',
        fault,
        CASE WHEN has_missing THEN concat(
            CASE WHEN _epi_is_positive(n_missing) THEN _epi_text(n_missing) ELSE 'rows' END,
            ' with a missing exposure or outcome left out'
        ) END,
        caution,
        CASE WHEN fault IS NULL THEN nullif(concat_ws('; ',
            CASE WHEN a + c = 0 THEN 'no cases' WHEN b + d = 0 THEN 'everyone is a case' END,
            CASE WHEN repeated THEN 'denominators look repeated: rows that hold the same figure were added up' END,
            CASE WHEN n_one_sided > 0 THEN n_one_sided || ' of the strata lack exposed or unexposed and carry no weight' END,
            CASE WHEN no_exact_test IS NOT NULL THEN 'no exact test with ' || no_exact_test || ': chi-square used' END,
            CASE WHEN chi_square IS NOT NULL AND least(expected_a, expected_b, expected_c, expected_d) < 5 THEN
                'an expected count is under 5, so chi-square is rough'
            WHEN chi_square IS NOT NULL AND pooled AND test <> 'yates' AND excess_variance < 1 THEN
                'rough test: the strata leave few cases to compare, so set test to yates'
            END
        ), '') END
    ), '') AS table_note
FROM _epi_planned;

-- Whether a correction turns a ratio to the other side of 1 or, added up over strata, moves it by a third of its standard error.
CREATE OR REPLACE MACRO _epi_correction_matters(ratio, uncorrected, log_se, pooled) AS
    CASE
        WHEN pooled THEN NOT uncorrected / ratio BETWEEN exp(-log_se / 3) AND exp(log_se / 3)
        ELSE (ratio > 1) <> (uncorrected > 1)
    END;

-- A row for each table and contrast: 'ratio' (of risks or rates), 'difference' and 'odds' (their ratio).
CREATE OR REPLACE MACRO _epi_contrasts(tables, timed, method, correction, level) AS TABLE
WITH _epi_methods AS (
    SELECT
        *,
        CASE WHEN fault IS NULL THEN
            CASE contrast WHEN 'ratio' THEN ratio WHEN 'odds' THEN odds_ratio ELSE difference END
        END AS effect,
        CASE WHEN fault IS NULL THEN
            CASE contrast WHEN 'ratio' THEN ratio_se WHEN 'odds' THEN odds_ratio_se ELSE difference_se END
        END AS effect_se,
        contrast = 'odds' OR (contrast = 'ratio' AND timed) AS is_conditional,
        -- The standard error of a difference or log risk ratio, in people of the smaller side. Squared, it is about the
        -- number of cases, or of people who are not, that it rests on.
        pow(effect_se * least(effective_n1, effective_n0), 2) AS support,
        contrast = 'ratio' AND NOT timed AND support < 3 AS mostly_cases,
        if(contrast = 'odds', uncorrected_odds_ratio, uncorrected_ratio) AS uncorrected,
        (excess > 0.75 AND (a = 1 OR exact_d = 1)) OR (excess < -0.75 AND (c = 1 OR exact_b = 1)) AS rests_on_one,
        CASE
            WHEN pooled AND contrast = 'difference' AND method <> 'wald' AND support < 5 THEN 'newcombe'
            WHEN pooled THEN 'mantel_haenszel'
            WHEN contrast = 'difference' THEN if(method = 'wald', 'wald', 'newcombe')
            WHEN is_conditional THEN CASE WHEN NOT exact_limits THEN 'log' WHEN method = 'mid_p' THEN 'mid_p' ELSE 'exact' END
            WHEN method IN ('exact', 'mid_p') OR (a + c > 0 AND NOT _epi_is_positive(effect_se)) THEN 'koopman'
            ELSE 'log'
        END AS effect_method,
        NOT isnan(effect)
            AND (effect_method NOT IN ('mantel_haenszel', 'log', 'wald') OR _epi_is_positive(effect_se)) AS has_limits
    FROM query_table(tables), (VALUES ('ratio'), ('difference'), ('odds')) AS _epi_kinds(contrast)
)

SELECT
    *,
    CASE WHEN has_limits THEN CASE
        WHEN effect_method = 'newcombe' THEN effect
            - _epi_newcombe_margin(effective_a, effective_n1, effective_c, effective_n0, level, false, timed)
        WHEN contrast = 'difference' THEN effect - _epi_z(level) * effect_se
        WHEN effect_method = 'koopman' THEN _epi_koopman_lower(a, b, c, d, _epi_z(level))
        WHEN effect_method IN ('exact', 'mid_p') THEN exact_lower
        ELSE effect * exp(-_epi_z(level) * effect_se)
    END END AS effect_lower,
    CASE WHEN has_limits THEN CASE
        WHEN effect_method = 'newcombe' THEN effect
            + _epi_newcombe_margin(effective_a, effective_n1, effective_c, effective_n0, level, true, timed)
        WHEN contrast = 'difference' THEN effect + _epi_z(level) * effect_se
        WHEN effect_method = 'koopman' THEN 1 / _epi_koopman_lower(c, d, a, b, _epi_z(level))
        WHEN effect_method IN ('exact', 'mid_p') THEN exact_upper
        ELSE effect * exp(_epi_z(level) * effect_se)
    END END AS effect_upper,
    CASE
        WHEN fault IS NOT NULL THEN NULL
        WHEN isnan(effect) THEN CASE WHEN a + c > 0 AND b + d > 0 THEN 'no stratum has both outcomes to compare' END
        WHEN NOT has_limits THEN 'a zero cell leaves no limits'
        WHEN corrected AND contrast <> 'difference' THEN _epi_text(correction) || ' added to the cells of a table with a zero'
        WHEN is_conditional AND method IN ('exact', 'mid_p') AND NOT exact_limits
            THEN 'no exact limits with ' || no_exact_limits || ': log limits used'
        WHEN contrast <> 'difference' AND NOT _epi_is_positive(effect_se) THEN 'a cell is zero'
    END AS effect_note,
    CASE WHEN has_limits THEN 'rough limits: ' || CASE
        WHEN effect_method IN ('exact', 'mid_p') THEN NULL
        WHEN contrast = 'difference' AND method = 'wald' AND support < 5 THEN
            'few on one side are cases, or few are not, so set method to newcombe'
        WHEN contrast <> 'difference' AND corrected AND _epi_correction_matters(effect, uncorrected, effect_se, pooled) THEN
            'the correction moves the ratio, so set correction to 0'
        WHEN rests_on_one THEN
            'a cell holds 1 where under 0.25 is expected, so use the crude odds or rate ratio and set method to exact'
        WHEN mostly_cases AND effect_method <> 'koopman' THEN
            'nearly all on one side are cases, so ' || if(pooled, 'choose the difference with measures', 'set method to exact')
    END END AS rough_note
FROM _epi_methods;
