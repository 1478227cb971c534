-- Mantel-Haenszel estimates of 2x2 tables. With one stratum each is the crude estimate with its usual variance, so the
-- crude table is treated as a single stratum.
--
-- Variances: Greenland and Robins (1985) for the log risk ratio, the log rate ratio and the rate difference; Robins,
-- Breslow and Greenland (1986) for the log odds ratio; Sato (1989) for the risk difference.

-- The strata of each table (`pooled`) if `adjusted`, and always their sum. n1 and n0 are the people or person-time of the
-- exposed and unexposed. The cells that end in `k` have the correction, which only ratios use. A table in which
-- no one or everyone is a case gets none: it would make up an effect from the sizes of the two sides.
CREATE OR REPLACE MACRO _epi_crude_and_strata(tables, adjusted, timed, correction) AS TABLE
WITH _epi_both AS (
    SELECT * EXCLUDE (stratum), adjusted AS pooled FROM query_table(tables)
    UNION ALL BY NAME
    SELECT
        group_key, exposure_place, exposure_name, level_label, false AS pooled,
        sum(COLUMNS('^([abcd]|all_cases|all_others|n_missing)$')), bool_or(COLUMNS('^(has_missing|overfull|repeated)$')),
        max(caution) AS caution
    FROM query_table(tables)
    WHERE adjusted
    GROUP BY ALL
),

_epi_margins AS (
    SELECT
        *,
        if(timed, b, a + b) AS n1,
        if(timed, d, c + d) AS n0,
        if(least(a, b, c, d) = 0 AND least(n1, n0, a + c, b + d) > 0, correction, 0) AS k
    FROM _epi_both
)

SELECT
    *,
    n1 > 0 AND n0 > 0 AS comparable,
    n1 + n0 AS n,
    a + k AS ak, b + k AS bk, c + k AS ck, d + k AS dk,
    n1 + if(timed, 0, 2 * k) AS n1k, n0 + if(timed, 0, 2 * k) AS n0k, n + if(timed, 0, 4 * k) AS nk
FROM _epi_margins;

-- A row for each table. The standard errors of ratios are of their logs. `excess` is observed less expected exposed cases.
-- exposed_link and unexposed_link are the covariances of ln(ratio) with a and, negated, with c.
-- The `effective` cells are those of one table with the weighted risks of the strata, and their precision (Kish 1965).
CREATE OR REPLACE MACRO _epi_mantel_haenszel(strata, timed) AS TABLE
WITH _epi_sums AS (
    SELECT
        group_key, exposure_place, exposure_name, level_label, pooled,
        sum(COLUMNS('^([abcd]|n[01]|all_cases|all_others|n_missing)$')),
        bool_or(COLUMNS('^(has_missing|overfull|repeated)$')),
        max(caution) AS caution,
        bool_or((a > 0 AND n1 = 0) OR (c > 0 AND n0 = 0)) AS timeless,
        bool_or(k > 0) AS corrected,
        count(*) FILTER (comparable) AS n_strata,
        count(*) FILTER (n > 0 AND NOT comparable) AS n_one_sided,

        sum(ak * n0k / nk) FILTER (comparable) AS ratio_top,
        sum(ck * n1k / nk) FILTER (comparable) AS ratio_bottom,
        sum(if(timed, (ak + ck) * n1k * n0k, ak * dk * n1k + bk * ck * n0k) / (nk * nk)) FILTER (comparable) AS ratio_spread,
        sum(ak * n0k / nk * bk / n1k) FILTER (comparable) AS top_variance,
        sum(ck * n1k / nk * dk / n0k) FILTER (comparable) AS bottom_variance,

        sum(ak * dk / nk) FILTER (comparable) AS odds_top,
        sum(bk * ck / nk) FILTER (comparable) AS odds_bottom,
        sum((ak + dk) * ak * dk / (nk * nk)) FILTER (comparable) AS top_spread,
        sum(((ak + dk) * bk * ck + (bk + ck) * ak * dk) / (nk * nk)) FILTER (comparable) AS cross_spread,
        sum((bk + ck) * bk * ck / (nk * nk)) FILTER (comparable) AS bottom_spread,

        sum(a * n0 / n) FILTER (comparable) AS weighted_a,
        sum(c * n1 / n) FILTER (comparable) AS weighted_c,
        sum(a * d / n) FILTER (comparable) / sum(b * c / n) FILTER (comparable) AS uncorrected_odds_ratio,
        sum(n1 * pow(n0 / n, 2)) FILTER (comparable) AS exposed_squares,
        sum(n0 * pow(n1 / n, 2)) FILTER (comparable) AS unexposed_squares,

        sum((a * d - b * c) / n) FILTER (comparable) AS excess,
        sum(n1 * n0 / n) FILTER (comparable) AS weight,
        sum((n1 * n1 * c - n0 * n0 * a + n1 * n0 * (n0 - n1) / 2) / (n * n)) FILTER (comparable) AS sato_p,
        sum((a * d + b * c) / (2 * n)) FILTER (comparable) AS sato_q,
        sum((a * n0 * n0 + c * n1 * n1) / (n * n)) FILTER (comparable) AS rate_spread,
        -- Pearson's test divides by n, the Cochran-Mantel-Haenszel test by n - 1.
        sum(n1 * n0 * (a + c) / (n * n) * if(timed, 1, (b + d) / (n - pooled::INTEGER))) FILTER (comparable) AS excess_variance
    FROM query_table(strata)
    GROUP BY ALL
)

SELECT
    * EXCLUDE (
        ratio_top, ratio_bottom, ratio_spread, top_variance, bottom_variance, odds_top, odds_bottom, top_spread, cross_spread,
        bottom_spread, weight, sato_p, sato_q, rate_spread, weighted_a, weighted_c, exposed_squares, unexposed_squares
    ),
    ratio_top / ratio_bottom AS ratio,
    sqrt(ratio_spread / (ratio_top * ratio_bottom)) AS ratio_se,
    if(timed, 1, top_variance / ratio_top) AS exposed_link,
    if(timed, 1, bottom_variance / ratio_bottom) AS unexposed_link,
    odds_top / odds_bottom AS odds_ratio,
    sqrt((
        top_spread / (odds_top * odds_top) + cross_spread / (odds_top * odds_bottom) + bottom_spread / (odds_bottom * odds_bottom)
    ) / 2) AS odds_ratio_se,
    weighted_a / weighted_c AS uncorrected_ratio,
    if(pooled, weight * weight / exposed_squares, n1) AS effective_n1,
    if(pooled, weight * weight / unexposed_squares, n0) AS effective_n0,
    if(pooled, least(weighted_a / weight, if(timed, NULL, 1)) * effective_n1, a) AS effective_a,
    if(pooled, least(weighted_c / weight, if(timed, NULL, 1)) * effective_n0, c) AS effective_c,
    excess / weight AS difference,
    CASE
        WHEN timed THEN sqrt(rate_spread) / weight
        WHEN pooled THEN sqrt(greatest(difference * sato_p + sato_q, 0)) / weight
        ELSE sqrt(a * b / pow(n1, 3) + c * d / pow(n0, 3))
    END AS difference_se
FROM _epi_sums;
