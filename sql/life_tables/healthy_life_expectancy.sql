-- The years that people can expect to live in good health, from the start of every band of a period life table.
--
-- Method: Sullivan 1971, as in the guide of Jagger and others. With the share π of a band in ill health, it is Σ L (1 − π) / l.
-- Limits are normal. The variance adds the survey's, L² π (1 − π) / N for each of its bands, to that of the deaths, which is the
-- life table's with healthy years for years. A table of rates or probabilities has only the first.
-- Figures: events, population, prevalence, life_expectancy. Keys: age_from, age_to.
CREATE OR REPLACE MACRO epi_healthy_life_expectancy(
    events, population := NULL, health := NULL, prevalence := 'prevalence', sample_size := 'sample_size', prevalence_per := 1,
    health_age := NULL, "by" := [], count := NULL, denominator := 'population', population_age := NULL, age := 'age', breaks := NULL,
    rate := NULL, rate_per := 1, qx := NULL, ax := NULL, unknown_age := 'exclude', method := 'silcocks', level := 0.95,
    empty_groups := true, period := NULL, match := NULL, years := NULL
) AS TABLE
WITH _epi_rows_of_health AS MATERIALIZED (FROM query_table(health)),

_epi_tables AS MATERIALIZED (
    FROM _epi_life_tables(
        events, population, "by", count, denominator, population_age, age, breaks, rate, rate_per, ax, unknown_age, empty_groups,
        period, match, years, qx, method := method, level := level, health := _epi_if_given(health, '_epi_rows_of_health')
    )
),

_health AS MATERIALIZED (
    FROM _epi_health_bands(
        _epi_if_given(health, '_epi_rows_of_health'), '_epi_tables', "by", coalesce(health_age, age), prevalence, prevalence_per, sample_size
    )
),

-- Bands of the life table that share one of the survey share its error too. `in_survey_band` adds up their years, from the oldest.
_bands AS (
    SELECT
        *,
        1 - coalesce(health_band.share, 'NaN'::DOUBLE) AS healthy,
        band.person_years * healthy AS healthy_years,
        coalesce(sum(healthy_years) OVER older, 0) AS healthy_later,
        sum(band.person_years) OVER (PARTITION BY group_key, health_band.health_from ORDER BY age_from DESC) AS in_survey_band
    FROM (SELECT *, _band AS band FROM _epi_with_health('_epi_tables', '_health', "by"))
    WINDOW older AS (PARTITION BY group_key ORDER BY age_from DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
),

_terms AS (
    SELECT
        *,
        (pow(in_survey_band, 2) - pow(in_survey_band - band.person_years, 2)) * healthy * (1 - healthy) / health_band.surveyed AS survey_term,
        coalesce(
            _epi_closed_term(band.lx * (band.width - band.ax) * healthy, healthy_later, band.width, band.qx, band.deaths) * (1 - band.qx)
            + if(method = 'chiang', 0, _epi_open_term(band.lx * healthy, band.width, band.mx, band.deaths)), 0
        ) AS death_term
    FROM _bands
),

_expectancies AS (
    SELECT
        *,
        CASE WHEN estimate IS NOT NULL THEN nullif(healthy_years + healthy_later, 'NaN'::DOUBLE) / band.lx END AS expectancy,
        sum(survey_term + death_term) OVER onward AS variance,
        CASE WHEN expectancy IS NOT NULL AND isfinite(variance) THEN sqrt(variance) / band.lx END AS error,
        min(age_from) FILTER (isnan(healthy)) OVER onward AS unsurveyed_from,
        arg_max_null(age_to, age_from) FILTER (isnan(healthy)) OVER onward AS unsurveyed_to,
        -- Roughly the people on whom the survey's variance rests: those in ill health, or those in good health if they are fewer.
        pow(sum(band.person_years * healthy * (1 - healthy)) OVER onward, 2) / sum(survey_term) OVER onward AS n_informative
    FROM _terms
    WINDOW onward AS (PARTITION BY group_key ORDER BY age_from DESC ROWS UNBOUNDED PRECEDING)
),

_healthy AS (
    SELECT
        group_key, age_from, age_to, _expectancies.events, _expectancies.population,
        health_band.share AS prevalence,
        _expectancies.estimate AS life_expectancy,
        expectancy AS estimate,
        error AS se,
        CASE WHEN error IS NOT NULL THEN greatest(expectancy - _epi_z(level) * error, 0) END AS ci_lower,
        expectancy + _epi_z(level) * error AS ci_upper,
        _expectancies.method,
        concat_ws('; ',
            CASE
                WHEN health_key NOT IN (SELECT health_key FROM _health) THEN 'health has no rows for this group'
                WHEN unsurveyed_from IS NOT NULL THEN 'health lacks a prevalence for some or all of ages ' || _epi_band_label(unsurveyed_from, unsurveyed_to)
            END,
            CASE WHEN expectancy IS NOT NULL AND NOT isfinite(variance) THEN 'no limits, as a sample size is missing or 0' END,
            health_note,
            nullif(note, ''),
            CASE WHEN error IS NOT NULL THEN coalesce(_rough_limits, CASE WHEN n_informative < 5 OR isnan(n_informative) THEN
                'rough limits: the survey has few people in ill health, or few in good health, from this age on'
            END) END
        ) AS note
    FROM _expectancies LEFT JOIN _epi_health_doubts('_health', prevalence_per) USING (health_key)
)

FROM _epi_result('_healthy', [
    CASE WHEN prevalence IS NULL THEN 'prevalence must name the column of health that holds the share in ill health.' END,
    _epi_positive_problem('prevalence_per', prevalence_per),
    _epi_option_problem('method', method, ['silcocks', 'chiang'])
] || _epi_life_problems(population, count, age, breaks, rate, rate_per, ax, unknown_age, level, period, match, years, qx), 'age_from');
