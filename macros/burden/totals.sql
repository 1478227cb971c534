-- Total years lost, with their rates and limits. The count of events in each cell is Poisson, and the years that each
-- loses are fixed, so a total Σ v d has the variance Σ v² d, like a standardized rate.

CREATE OR REPLACE MACRO _epi_years_problems(per, method, level, is_exact) AS [
    _epi_exact_age_problem(is_exact),
    _epi_option_problem('method', method, ['fay_feuer', 'wald']),
    _epi_level_problem(level),
    _epi_positive_problem('per', per)
];

-- Whether Wald limits are rough. A sum is as precise as a plain count of sum² / variance events. A few deaths of the
-- young may be missing from it by chance, so its error must also be larger than one such death, of size `heaviest`.
-- benchmarks/coverage/burden.py measures this rule and the next.
CREATE OR REPLACE MACRO _epi_is_too_few_for_wald(total, variance, heaviest) AS
    total * total <= 25 * variance OR variance < heaviest * heaviest;

-- The upper limit of a group knows only its own events, and by chance these may lack a rare and heavy kind.
CREATE OR REPLACE MACRO _epi_unseen_losses(total, upper_limit, heaviest, heaviest_elsewhere) AS
    CASE WHEN heaviest_elsewhere > 2 * heaviest AND total + 2 * heaviest_elsewhere > upper_limit THEN
        'the upper one does not allow for the far heavier losses that such cases can have, so pool years or groups'
    END;

-- A row for each group of the CTE `losses` (see losses.sql), with the columns that all the years-lost measures share,
-- and n_deaths, n_cases, death_years and case_years. Events at `age_limit` and over are not counted.
CREATE OR REPLACE MACRO _epi_years_lost(
    losses, population, "by", denominator, population_age, age, standard_name, per, method, level, empty_groups,
    age_limit := NULL, cause := 'cause'
) AS TABLE
-- Cells that count for nothing raise no fault and no remark, so that records and counts agree.
WITH _epi_counted_losses AS NOT MATERIALIZED (
    SELECT *, n <> 0 AND (age_limit IS NULL OR years IS DISTINCT FROM 0) AS counts FROM query_table(losses)
),

_epi_caveats AS (
    SELECT group_key, part, min(fault) AS loss_fault, flatten(list(string_split(remark, '; ')) FILTER (remark <> '')) AS remarks
    FROM (SELECT DISTINCT group_key, part, fault, remark FROM _epi_counted_losses WHERE counts AND (fault IS NOT NULL OR remark <> ''))
    GROUP BY group_key, part
),

_epi_raw_sums AS (
    SELECT
        group_key,
        part,
        sum(if(counts, n, 0)) AS n_events,
        coalesce(sum(n) FILTER (counts AND age_from IS NULL), 0) AS n_unknown,
        n_unknown <> 0 AND NOT bool_or(n <> 0 AND age_from IS NOT NULL) AS no_ages,
        sum(n) AS n_all,
        bool_or(counts AND years IS NULL) AS left_out,
        bool_or(counts AND years IS NOT NULL AND isnan(n)) AS lacks_count,
        coalesce(sum(if(counts, n * years, 0)), 0) AS years_sum,
        coalesce(sum(if(counts, n * years * years, 0)), 0) AS variance,
        max(CASE WHEN counts AND NOT isnan(heaviest) THEN heaviest END) AS part_heaviest,
        min(CASE WHEN counts AND years > 0 THEN years END) AS part_lightest,
        max(CASE WHEN part = 'cases' AND NOT isnan(heaviest) THEN heaviest END) AS listed_heaviest,
        bool_and(amount_repeated) FILTER (has_people) AS repeated
    FROM _epi_counted_losses
    GROUP BY group_key, part
),

_epi_part_sums AS MATERIALIZED (
    SELECT
        *,
        coalesce(
            CASE WHEN lacks_count THEN _epi_rate_fault('NaN'::DOUBLE, 1) END,
            loss_fault,
            CASE WHEN left_out THEN nullif(concat_ws('; ',
                CASE WHEN no_ages THEN 'no ' || part || ' of known age' END,
                CASE WHEN (_epi_is_mostly_ageless(n_unknown, n_all - n_unknown) AND NOT no_ages)
                    OR _epi_is_mostly_ageless(sum(n_unknown) OVER (PARTITION BY part), sum(n_all - n_unknown) OVER (PARTITION BY part), 4)
                    THEN _epi_ageless_note()
                END
            ), '') END
        ) AS part_fault,
        CASE WHEN part_fault IS NULL THEN years_sum ELSE 'NaN' END AS total
    FROM _epi_raw_sums LEFT JOIN _epi_caveats USING (group_key, part)
),

_epi_group_sums AS (
    SELECT
        group_key,
        sum(n_events) FILTER (part = 'deaths') AS n_deaths,
        sum(n_events) FILTER (part = 'cases') AS n_cases,
        sum(n_unknown) AS n_unknown,
        sum(total) FILTER (part = 'deaths') AS death_years,
        sum(total) FILTER (part = 'cases') AS case_years,
        sum(total) AS total,
        sum(variance) AS variance,
        max(part_heaviest) AS group_heaviest,
        min(part_lightest) FILTER (part = 'cases') AS lightest_case,
        max(listed_heaviest) AS listed_heaviest,
        min(part_fault) AS fault,
        bool_or(no_ages) AS no_ages,
        bool_or(left_out) AS left_out,
        _epi_is_usual(bool_and(repeated)) AS repeated,
        nullif(_epi_joined(list_sort(list_distinct(flatten(list(remarks)))), '; '), '') AS remarks
    FROM _epi_part_sums
    GROUP BY group_key
),

_epi_figures AS (
    SELECT
        *,
        CASE WHEN fault IS NULL THEN coalesce(total, 0) END AS years,
        CASE WHEN fault IS NULL THEN coalesce(variance, 0) END AS years_variance,
        coalesce(group_heaviest, age_limit, (SELECT max(part_heaviest) FROM _epi_part_sums)) AS heaviest,
        -- Groups of one cause whose lightest cases are alike could have the same heaviest. So could a row with a count of 0.
        CASE WHEN lightest_case IS NOT NULL THEN greatest(listed_heaviest, max(group_heaviest) OVER (
            PARTITION BY lightest_case, struct_extract(group_key, if(_epi_has_name(_epi_names("by"), cause), cause, '_epi_none'))
        )) END AS heaviest_elsewhere,
        CASE WHEN person_time > 0 THEN per::DOUBLE / person_time END AS scale,
        CASE WHEN fault IS NULL AND no_ages IS NOT true THEN adjusted END AS standardized
    FROM _epi_group_sums
    FULL JOIN _epi_loss_rates(
        losses, population, "by", denominator, population_age, age,
        -- A group of one age has no make-up to standardize.
        CASE WHEN NOT _epi_has_name(_epi_names("by"), age) THEN standard_name END, age_limit
    ) USING (group_key)
),

-- The upper gamma limit allows for one more event, of size `heaviest` (Fay and Feuer 1997).
_epi_by_gamma AS (
    SELECT
        *,
        _epi_gamma_limits(level, years, years_variance, years + heaviest, years_variance + heaviest * heaviest) AS years_limits,
        _epi_gamma_limits(level, standardized, adjusted_variance, standardized + added, adjusted_variance + added * added)
            AS standardized_limits
    FROM (SELECT *, max_weight * heaviest AS added FROM _epi_figures)
),

_epi_by_wald AS (
    SELECT
        *,
        _epi_wald_limits(level, years, years_variance) AS years_limits,
        _epi_wald_limits(level, standardized, adjusted_variance) AS standardized_limits
    FROM _epi_figures
)

SELECT
    group_key,
    coalesce(n_deaths, 0) AS n_deaths,
    coalesce(n_cases, 0) AS n_cases,
    coalesce(death_years, 0) AS death_years,
    coalesce(case_years, 0) AS case_years,
    coalesce(n_deaths, 0) + coalesce(n_cases, 0) AS events,
    coalesce(n_unknown, 0) AS unknown_age,
    person_time AS population,
    years * scale AS rate,
    sqrt(years_variance) * scale AS rate_se,
    years_limits[1] * scale AS rate_lower,
    years_limits[2] * scale AS rate_upper,
    CASE WHEN standardized IS NOT NULL THEN _epi_standard_name(standard_name) END AS standard,
    per::DOUBLE * standardized AS standardized_rate,
    CASE WHEN standardized IS NOT NULL THEN per::DOUBLE * sqrt(adjusted_variance) END AS standardized_se,
    per::DOUBLE * standardized_limits[1] AS standardized_lower,
    per::DOUBLE * standardized_limits[2] AS standardized_upper,
    years AS estimate,
    sqrt(years_variance) AS se,
    years_limits[1] AS ci_lower,
    years_limits[2] AS ci_upper,
    method AS method,
    nullif(concat_ws('; ',
        fault,
        CASE
            WHEN fault IS NOT NULL THEN NULL
            WHEN left_out THEN 'events of unknown age left out'
            WHEN no_ages AND (adjusted IS NOT NULL OR is_ageless) THEN 'no ages, so the rate is not standardized'
            WHEN is_ageless THEN 'the rate is not standardized, as ' || _epi_ageless_note()
            WHEN n_unknown <> 0 AND adjusted IS NOT NULL THEN 'events of unknown age left out of the standardized rate'
        END,
        _epi_no_width_note(method, years),
        remarks,
        nullif(rate_note, ''),
        CASE WHEN NOT contains(rate_note, _epi_repeated_doubt(true)) THEN _epi_repeated_doubt(repeated) END,
        CASE WHEN years IS NOT NULL THEN 'rough limits: ' || coalesce(
            CASE WHEN method = 'wald' AND (
                _epi_is_too_few_for_wald(years, years_variance, heaviest)
                OR (standardized IS NOT NULL AND _epi_is_too_few_for_wald(standardized, adjusted_variance, max_weight * heaviest))
            ) THEN 'too few events carry these years for Wald limits, so use method fay_feuer' END,
            _epi_unseen_losses(years, years_limits[2], heaviest, heaviest_elsewhere)
        ) END
    ), '') AS note
FROM query_table(if(method = 'wald', '_epi_by_wald', '_epi_by_gamma'))
WHERE empty_groups OR coalesce(n_deaths, 0) + coalesce(n_cases, 0) <> 0;
