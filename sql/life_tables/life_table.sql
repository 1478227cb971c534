-- Period life table, abridged or by single years, with the life expectancy at the start of every band.
--
-- Input: deaths and population by age, or a column of death rates (`rate`) or of probabilities of dying (`qx`). `ax` names a
-- column of the years lived in a band by those who die in it; without it they live half the band, or a tenth of one from
-- birth to age 5 or less.
-- Method: Chiang 1984. Limits are normal, and need counts; Silcocks, Jenner and Reza 2001 add the open band's variance.
-- A band with a fault leaves no life expectancy at or below its age, and no lx above it.
-- Figures: events, unknown_age, population, mx, qx, ax, lx, dx, person_years, tx. Keys: age_from, age_to.
CREATE OR REPLACE MACRO epi_life_table(
    events, population := NULL, "by" := [], count := NULL, denominator := 'population', population_age := NULL,
    age := 'age', breaks := NULL, rate := NULL, rate_per := 1, ax := NULL, unknown_age := 'exclude', radix := 100000,
    method := 'silcocks', level := 0.95, empty_groups := true,
    period := NULL, match := NULL, years := NULL, qx := NULL
) AS TABLE
WITH _epi_rated AS (FROM _epi_rated_bands(events, "by", age, rate, qx, rate_per, ax)),
_epi_probable AS (FROM _epi_probable_bands('_epi_rated', qx)),

_epi_rows_of_population AS MATERIALIZED (
    FROM _epi_surveyed(population, 'population', [denominator], "by", period)
),

_epi_rows_of_events AS MATERIALIZED (
    FROM _epi_surveyed_events(
        events, 'events', [_epi_if_given(population, '_epi_rows_of_population')],
        "by", [], count, period, match, years, coalesce(population_age, age)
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
        '_epi_coverage', "by", [], [age, population_age, ax], count, denominator, period, match, years,
        has_ages := true, has_own_denominators := population IS NULL, needs_years := true
    )
),

_epi_events AS MATERIALIZED (
    FROM _epi_event_cells('_epi_rows_of_events', population, "by", [], count, denominator, age, value_column := ax)
),

_epi_population AS MATERIALIZED (
    FROM _epi_population_cells(
        _epi_if_given(population, '_epi_covered_population'),
        '_epi_events', "by", [], denominator, coalesce(population_age, age)
    )
),

_ages AS MATERIALIZED (
    FROM _epi_shared_ages('_epi_events', '_epi_population', breaks := breaks, events_age := age, people_age := population_age)
),

_aged_events AS (FROM _epi_in_bands('_epi_events', '_ages', 'events')),
_aged_population AS MATERIALIZED (FROM _epi_in_bands('_epi_population', '_ages', 'population')),
_people AS (FROM _epi_person_time('_aged_population')),

_doubts AS (FROM _epi_table_doubts('_ages', '_epi_population', "by", denominator, breaks)),

_counted AS (FROM _epi_counted_bands('_aged_events', '_people', "by", ax, empty_groups)),

_from_rates AS (
    SELECT *, NULL::DOUBLE AS given_qx, false AS is_assumed FROM query_table(if(rate IS NULL, '_counted', '_epi_rated'))
),

-- Here every band but one with no end is taken to be closed.
_probabilities AS (
    SELECT *, coalesce(given_qx, _epi_qx(mx, closed_width, closed_ax)) AS closed_qx
    FROM (
        SELECT
            *,
            (age_to - age_from)::DOUBLE AS closed_width,
            coalesce(given_ax, _epi_usual_ax(age_from, closed_width)) AS closed_ax
        FROM _epi_spread_bands(if(qx IS NULL, '_from_rates', '_epi_probable'), unknown_age)
    )
),

-- `alive` passes over a band with no rate: life expectancy above it needs only the ratios of survivors.
-- The row of unknown age comes first, and gives way to n_unknown.
_survivors AS (
    SELECT
        *,
        radix::DOUBLE * coalesce(product(CASE WHEN age_from IS NOT NULL THEN 1 - closed_qx END) OVER younger, 1) AS alive,
        lead(age_from) OVER by_age AS next_age,
        if(first_value(age_from) OVER by_age IS NULL, first_value(n_events) OVER by_age, 0) AS n_unknown,
        ax IS NOT NULL AND max(given_ax) FILTER (age_from >= 5 AND closed_width >= 5) OVER whole <= 1 AS ax_looks_fractional
    FROM _probabilities
    WINDOW
        by_age AS (PARTITION BY group_key ORDER BY age_from NULLS FIRST ROWS UNBOUNDED PRECEDING),
        younger AS (PARTITION BY group_key ORDER BY age_from NULLS FIRST ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING),
        whole AS (PARTITION BY group_key ORDER BY age_from NULLS FIRST ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)
),

-- The last band is open, and has no width. Too few live past 100 for an end there to matter.
_bands AS MATERIALIZED (
    SELECT
        *,
        CASE WHEN width IS NOT NULL THEN closed_ax WHEN mx > 0 THEN 1 / mx END AS years_lived,
        CASE WHEN width IS NOT NULL THEN closed_qx WHEN mx IS NOT NULL THEN 1e0 END AS dying,
        alive * (coalesce(width, 0) * (1 - dying) + years_lived * dying) AS lived,
        _epi_is_faulty_band(age_from, age_to, next_age, width, death_rate, factor) AS is_faulty
    FROM (SELECT *, CASE WHEN next_age IS NOT NULL OR age_to < 100 THEN closed_width END AS width FROM _survivors)
    WHERE (age_from IS NOT NULL OR next_age IS NULL) AND _epi_assert(_epi_ax_problem(ax, given_ax, width, age_from, age_to))
),

_years_ahead AS (
    SELECT
        *,
        coalesce(sum(lived) OVER older, 0) AS lived_later,
        CASE WHEN width IS NULL AND n_used > 0 THEN alive * alive / (n_used * mx * mx) ELSE 0 END AS open_term,
        -- l² (h - a + e of the next band)² q² / d, which times 1 - q is the band's part of the variance.
        CASE
            WHEN n_used = 0 OR width IS NULL OR dying = 1 THEN 0
            ELSE pow(alive * (width - years_lived) + lived_later / (1 - dying), 2) * dying * dying / n_used
        END AS closed_term
    FROM _bands
    WINDOW older AS (PARTITION BY group_key ORDER BY age_from DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
),

_expectancies AS (
    SELECT
        *,
        min(coalesce(age_from, -1)) FILTER (is_faulty) OVER onward AS fault_age,
        coalesce(min(age_from) FILTER (is_faulty) OVER whole < age_from, false) AS follows_fault,
        bool_or(dying = 1 AND width IS NOT NULL AND given_qx IS NULL) OVER onward AS is_capped,
        -- The first row of this window is the open band.
        first_value(age_from) OVER onward AS open_age,
        first_value(lived) OVER onward AS open_lived,
        first_value(given_ax) OVER onward AS open_ax,
        first_value(mx) OVER onward AS open_mx,
        CASE WHEN first_value(is_assumed) OVER onward AND fault_age IS NULL AND alive > 0 THEN open_lived / alive END AS assumed_years,
        fault_age IS NULL AND NOT _epi_rests_on_assumed_rate(assumed_years) AS is_known,
        CASE WHEN is_known AND alive > 0 THEN (lived + lived_later) / alive END AS expectancy,
        if(method = 'chiang', first_value(open_term) OVER onward, 0) AS omitted_variance,
        sum(closed_term * (1 - dying) + if(method = 'chiang', 0, open_term)) OVER onward AS variance,
        sum(closed_term / pow(1 + coalesce(width - years_lived, 0) * mx, 2) + open_term) OVER onward AS poisson_variance,
        sum(n_events) OVER onward AS n_onward,
        sum(CASE WHEN width > 10 AND given_ax IS NULL THEN alive * dying * width END) OVER onward AS wide_years,
        max(CASE WHEN age_to <= 60 THEN given_qx END) OVER whole AS young_qx
    FROM _years_ahead
    WINDOW
        onward AS (PARTITION BY group_key ORDER BY age_from DESC ROWS UNBOUNDED PRECEDING),
        whole AS (PARTITION BY group_key ORDER BY age_from DESC ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)
),

_errors AS (
    SELECT
        *,
        CASE WHEN expectancy IS NOT NULL AND coalesce(rate, qx) IS NULL THEN sqrt(variance) / alive END AS error,
        -- The open band of a published life table is stationary, and its ax shows that it is one.
        coalesce(qx IS NOT NULL OR (rate IS NOT NULL AND abs(open_ax * open_mx - 1) < 0.05), false) AS is_stationary
    FROM _expectancies
),

_table AS (
    SELECT
        group_key,
        age_from,
        age_to,
        n_events AS events,
        CASE WHEN coalesce(rate, qx) IS NULL THEN n_unknown END AS unknown_age,
        person_time AS population,
        CASE WHEN NOT is_assumed THEN mx END AS mx,
        dying AS qx,
        CASE WHEN NOT is_assumed THEN years_lived END AS ax,
        CASE WHEN NOT follows_fault THEN alive END AS lx,
        lx * dying AS dx,
        CASE WHEN NOT follows_fault AND NOT is_assumed THEN lived END AS person_years,
        CASE WHEN is_known THEN person_years + lived_later END AS tx,
        expectancy AS estimate,
        error AS se,
        CASE WHEN error IS NOT NULL THEN greatest(expectancy - _epi_z(level) * error, 0) END AS ci_lower,
        expectancy + _epi_z(level) * error AS ci_upper,
        CASE WHEN qx IS NOT NULL THEN 'given_probabilities' WHEN rate IS NOT NULL THEN 'given_rates' ELSE method END AS method,
        concat_ws('; ',
            CASE
                WHEN fault IS NOT NULL THEN fault
                WHEN alive = 0 THEN 'nobody survives to this age'
                WHEN is_capped THEN 'qx is held at 1 in a band with a very high rate'
            END,
            CASE WHEN follows_fault AND fault IS NULL THEN 'no lx, as a younger band has a fault' END,
            CASE WHEN n_unknown <> 0 THEN 'deaths of unknown age ' || if(unknown_age = 'spread', 'spread pro rata', 'left out') END,
            CASE WHEN width IS NULL AND age_to IS NOT NULL THEN 'the last band is read as open' END,
            CASE WHEN ax IS NOT NULL AND given_ax IS NULL AND death_rate > 0 AND width IS NOT NULL THEN 'ax is missing, so assumed' END,
            CASE WHEN ax_looks_fractional OR (qx IS NOT NULL AND open_ax > 0 AND open_ax <= 1 AND open_age < 100) THEN
                'ax looks like a fraction of the band, but is read as years'
            END,
            _epi_probability_doubt(rate),
            _epi_qx_doubt(qx, young_qx),
            _epi_assumed_rate_note(assumed_years),
            _epi_excess_events_doubt(n_events, person_time, denominator, age_from),
            CASE WHEN expectancy IS NOT NULL AND NOT is_stationary THEN _epi_young_open_band_doubt(open_age, open_lived / radix) END,
            CASE WHEN expectancy IS NOT NULL THEN _epi_wide_bands_doubt(wide_years / alive) END,
            CASE WHEN error IS NOT NULL THEN _epi_rough_life_limits(n_onward, variance, poisson_variance, omitted_variance) END
        ) AS note,
        {_epi_none: NULL::BOOLEAN} AS _stratum_key,
        age_from AS _age_from,
        person_time IS NOT NULL AS _has_people
    FROM _errors
    LEFT JOIN _epi_life_faults('_bands', if(qx IS NULL, 'a rate', 'qx')) USING (group_key, fault_age)
),

_noted AS (
    FROM _epi_with_stratum_doubts(
        '_table', '_doubts', '_aged_population', "by", is_cohort := population IS NULL AND _epi_is_cohort_time(denominator)
    )
),

_ageless AS (FROM _epi_ageless_doubt('_ages')),
_doubted AS (FROM _epi_with_input_doubts('_noted', ['_epi_input_doubts', '_ageless'], "by"))

FROM _epi_result(if(coalesce(rate, qx) IS NULL, '_doubted', '_table'), [
    _epi_option_problem('method', method, ['silcocks', 'chiang']),
    _epi_option_problem('unknown_age', unknown_age, ['exclude', 'spread']),
    _epi_level_problem(level),
    _epi_positive_problem('radix', radix),
    _epi_positive_problem('rate_per', rate_per),
    _epi_whole_ages_problem('breaks', breaks),
    CASE WHEN age IS NULL THEN 'A life table needs an age column. Name it with age.' END,
    CASE WHEN qx IS NOT NULL AND coalesce(
        rate, population, count::VARCHAR, breaks::VARCHAR, period::VARCHAR, match::VARCHAR, years::VARCHAR
    ) IS NOT NULL THEN
        'qx takes the place of rate, and of counts. Leave out rate, count, population, breaks, period, match and years.'
    END,
    CASE WHEN breaks IS NOT NULL AND coalesce(rate, ax) IS NOT NULL THEN
        'breaks cannot merge bands whose rate or ax is given. Leave out breaks, or give deaths and population alone.'
    END,
    CASE WHEN rate IS NOT NULL AND coalesce(population, count) IS NOT NULL THEN
        'rate takes the place of count and population. Give either rate or those.'
    END,
    CASE WHEN rate IS NOT NULL AND coalesce(period::VARCHAR, match::VARCHAR, years::VARCHAR) IS NOT NULL THEN
        'period, match and years are for counts. Leave them out with rate.'
    END
], 'age_from');
