-- Events over a base, with limits: what proportions, prevalence, incidence, vital statistics and causes end in.
--
-- Each table macro here gives the CTE `rows` with estimate, se, ci_lower, ci_upper, limits_method and note. `rows` has:
--
--   n_events, base  the numerator and the denominator
--   multiplier      what the estimate is per
--   fault, remark   why there is no estimate, and what else the note should say

-- Binomial events. `method` is exact, wald or else wilson.
CREATE OR REPLACE MACRO _epi_as_proportions(rows, method, level) AS TABLE
WITH _epi_ratios AS (
    SELECT
        *,
        CASE WHEN fault IS NULL AND n_events <= base THEN n_events / base END AS ratio,
        sqrt(ratio * (1 - ratio) / base) AS ratio_se
    FROM query_table(rows)
),

-- Only the method in use is bound, which saves much of the time of a small call.
_epi_by_exact AS (
    SELECT *, [_epi_binomial_lower(n_events, base, level), _epi_binomial_upper(n_events, base, level)] AS limits FROM _epi_ratios
),
_epi_by_wilson AS (
    SELECT *, [_epi_wilson_lower(n_events, base, level), _epi_wilson_upper(n_events, base, level)] AS limits FROM _epi_ratios
),
_epi_by_wald AS (
    SELECT *, [greatest(ratio - _epi_z(level) * ratio_se, 0), least(ratio + _epi_z(level) * ratio_se, 1)] AS limits
    FROM _epi_ratios
)

SELECT
    * EXCLUDE (ratio, ratio_se, limits),
    ratio * multiplier::DOUBLE AS estimate,
    ratio_se * multiplier::DOUBLE AS se,
    CASE WHEN ratio IS NOT NULL THEN limits[1] * multiplier::DOUBLE END AS ci_lower,
    CASE WHEN ratio IS NOT NULL THEN limits[2] * multiplier::DOUBLE END AS ci_upper,
    if(method IN ('exact', 'wald'), method, 'wilson') AS limits_method,
    concat_ws('; ',
        coalesce(fault, CASE WHEN n_events > base THEN 'more events than people' END),
        nullif(remark, ''),
        CASE WHEN method = 'wald' AND ratio_se = 0 THEN 'Wald limits have no width at none or all' END,
        CASE WHEN ratio IS NOT NULL THEN _epi_rough_proportion_note(limits_method, n_events, base) END
    ) AS note
FROM query_table('_epi_by_' || if(method IN ('exact', 'wald'), method, 'wilson'));

-- Poisson events. `method` is byar, wald or else exact.
CREATE OR REPLACE MACRO _epi_as_rates(rows, method, level) AS TABLE
SELECT
    * EXCLUDE (count_lower, count_upper, count_method, scale),
    n_events * scale AS estimate,
    sqrt(n_events) * scale AS se,
    count_lower * scale AS ci_lower,
    count_upper * scale AS ci_upper,
    count_method AS limits_method,
    concat_ws('; ', fault, nullif(remark, ''), CASE WHEN scale > 0 THEN
        nullif(concat_ws('; ', _epi_no_width_note(method, n_events), _epi_few_events_note(method, n_events)), '')
    END) AS note
FROM (
    SELECT *, CASE WHEN fault IS NULL THEN multiplier::DOUBLE / base END AS scale
    FROM _epi_with_poisson_limits(rows, if(method IN ('byar', 'wald'), method, 'exact'), level)
);

-- Rows of both kinds, told apart by their column is_proportion.
CREATE OR REPLACE MACRO _epi_as_proportions_or_rates(rows, method, level) AS TABLE
WITH _epi_both_kinds AS MATERIALIZED (FROM query_table(rows)),
_epi_binomial_rows AS (FROM _epi_both_kinds WHERE is_proportion),
_epi_poisson_rows AS (FROM _epi_both_kinds WHERE NOT is_proportion)

FROM _epi_as_proportions('_epi_binomial_rows', method, level)
UNION ALL BY NAME
FROM _epi_as_rates('_epi_poisson_rows', method, level);

-- A note such as '3 with no outcome left out', or NULL when there are none. A missing count is 'some'.
CREATE OR REPLACE MACRO _epi_tally_note(tally, words) AS
    CASE WHEN tally > 0 THEN concat(if(isnan(tally::DOUBLE), 'some', _epi_text(round(tally::DOUBLE, 6))), ' ', words) END;

-- An aggregate: the sum of `n` over the rows that meet a condition, and 0 when none does.
CREATE OR REPLACE MACRO _epi_sum_where(n, condition) AS
    sum(CASE WHEN condition THEN n ELSE 0 END);
