-- The years of life expectancy that would be gained without each cause of death, and the lifetime risk of dying of it.
--
-- Method: Chiang's, as in Preston, Heuveline and Guillot 2001. With the share R of a band's deaths that have other causes,
-- q* = 1 − (1 − q)^R and a* = h + R (q / q*) (a − h), so that each who enters it lives h − R q (h − a) years there; in the open band,
-- e / R. The causes are taken to act independently, and their gains do not add up. The lifetime risk is Σ dx (1 − R).
-- The gain has gamma limits (Fay and Feuer 1997), from its variance by the delta method for Poisson deaths.
-- Figures: events, lifetime_risk, baseline_life_expectancy, life_expectancy. Keys: code, label, age_from.
CREATE OR REPLACE MACRO epi_cause_deleted(
    events, population := NULL, "by" := [], count := NULL, denominator := 'population', population_age := NULL, age := 'age',
    breaks := NULL, cause := 'cause', cause_list := 'icd10_chapters', detail := 'leading', rate := NULL, rate_per := 1, ax := NULL,
    unknown_age := 'exclude', level := 0.95, empty_groups := true, period := NULL, match := NULL, years := NULL
) AS TABLE
WITH _epi_listed AS MATERIALIZED (FROM _epi_cause_entries(cause_list)),
_epi_list_lines AS MATERIALIZED (FROM _epi_cause_lines('_epi_listed')),

_tables AS MATERIALIZED (
    FROM _epi_life_tables(
        events, population, "by", count, denominator, population_age, age, breaks, rate, rate_per, ax, unknown_age, empty_groups,
        period, match, years, NULL, level := level, first_age_only := true,
        cause := coalesce(cause, 'cause'), cause_list := cause_list, detail := detail
    )
),

_groups AS MATERIALIZED (SELECT *, row_number() OVER () AS life_table FROM _epi_life_summaries('_tables')),

_bands AS MATERIALIZED (
    SELECT
        life_table, age_from, band, _causes, _split,
        -- The years lost for each unit of the band's rate, and for each of its deaths.
        band.lx * _epi_years_per_rate(band.width, band.ax, coalesce(lead(band.ex) OVER by_age, 0), band.mx, band.mx) / _tables.population
            AS per_death
    FROM (SELECT *, _band AS band FROM _tables) AS _tables JOIN _groups USING (group_key)
    WHERE expectancy IS NOT NULL
    WINDOW by_age AS (PARTITION BY life_table ORDER BY age_from)
),

_deaths AS MATERIALIZED (SELECT life_table, age_from, unnest(_causes, recursive := true) FROM _bands),

_shares AS (
    SELECT
        life_table, code, age_from, band, per_death,
        coalesce(n, 0) AS n_events,
        if(n_events = 0, 0, n_events / _split) AS share,
        1 - share AS others,
        if(band.width IS NULL, 0, pow(1 - band.qx, others)) AS surviving
    FROM _bands
    CROSS JOIN (SELECT DISTINCT code FROM _deaths)
    LEFT JOIN _deaths USING (life_table, age_from, code)
),

_survivors AS (
    SELECT
        *,
        coalesce(product(surviving) OVER younger, 1) AS alive,
        CASE WHEN alive = 0 THEN 0 ELSE alive * coalesce(band.width - others * band.qx * (band.width - band.ax), band.ax / others) END AS lived
    FROM _shares
    WINDOW younger AS (PARTITION BY life_table, code ORDER BY age_from ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
),

-- A death of the cause shortens lives only in the table of all causes; any other death, in both.
_sensitivities AS (
    SELECT
        *,
        if(surviving > 0 AND alive > 0, sum(lived) OVER older / (alive * surviving), 0) AS ahead,
        if(band.deaths > 0 AND others > 0,
            alive * _epi_years_per_rate(band.width, band.ax, ahead, others * band.mx, others * band.mx) * band.mx / band.deaths - per_death, 0
        ) AS per_other_death
    FROM _survivors
    WINDOW older AS (PARTITION BY life_table, code ORDER BY age_from DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
),

_gains AS (
    SELECT
        life_table, code,
        sum(n_events) AS n_events,
        sum(band.lx * band.qx * share) AS lifetime_risk,
        if(sum(share) = 0, 0, sum(lived) - sum(band.person_years)) AS years_gained,
        sum(band.deaths * (share * pow(per_death, 2) + others * pow(per_other_death, 2))) AS variance,
        max(per_death) AS heaviest,
        any_value(band.ax / others) FILTER (band.width IS NULL AND alive > 0) AS last_years,
        any_value(band.deaths * others) FILTER (band.width IS NULL AND rate IS NULL) AS last_deaths
    FROM _sensitivities
    GROUP BY life_table, code
    HAVING empty_groups OR sum(share) <> 0
),

_limits AS (
    SELECT *, CASE WHEN gain IS NOT NULL AND rate IS NULL THEN
        _epi_gamma_limits(level, gain, variance, gain + heaviest, variance + pow(heaviest, 2))
    END AS limits
    FROM (SELECT *, CASE WHEN isfinite(years_gained) THEN greatest(years_gained, 0) END AS gain FROM _gains)
),

_deleted AS (
    SELECT
        group_key, code, label,
        ages[1] AS age_from,
        CASE WHEN rate IS NULL THEN n_events END AS events,
        lifetime_risk,
        expectancy AS baseline_life_expectancy,
        expectancy + gain AS life_expectancy,
        gain AS estimate,
        CASE WHEN limits IS NOT NULL THEN sqrt(variance) END AS se,
        limits[1] AS ci_lower,
        limits[2] AS ci_upper,
        'chiang' AS method,
        concat_ws('; ',
            CASE
                WHEN isnan(n_events) THEN 'a figure of this cause is missing or suppressed'
                WHEN isinf(years_gained) THEN 'no estimate, as the open band has no deaths of other causes'
                -- Where the upper limit of its other deaths would bring the open band under that age, their number is the cause.
                WHEN last_years > greatest(115 - ages[-1], 10) THEN if(
                    last_years * last_deaths / _epi_byar_upper(last_deaths, 0.95) <= greatest(115 - ages[-1], 10),
                    'few deaths of other causes in the open band, so the gain is likely too high: pool years or areas',
                    'without this cause, those in the open band would live past 115 on average, so the gain is too high'
                )
            END,
            note
        ) AS note,
        _place
    FROM _groups LEFT JOIN _epi_with_cause_labels('_limits', '_epi_listed', '_epi_list_lines', detail) USING (life_table)
)

FROM _epi_result('_deleted', [
    CASE WHEN cause IS NULL THEN 'cause must name the column of causes.' END,
    _epi_cause_key_problem(cause, _epi_names("by")),
    _epi_detail_problem(detail)
] || _epi_life_problems(population, count, age, breaks, rate, rate_per, ax, unknown_age, level, period, match, years, NULL), '_place, code');
