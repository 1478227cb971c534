-- The formulas of the period life table (Chiang 1984), which every measure of life expectancy rests on.

-- The columns of epi_life_table, from the CTE `bands` (see bands.sql). `rate`, `qx`, `ax` and `denominator` name the user's columns.
--
-- For a measure that goes on from these, and so lacks `shows_table`, there are two more:
--   _band           width (NULL if open), mx, qx, ax, lx, person_years, deaths and ex, as worked out, whether or not they may be shown
--   _rough_limits   the note on the limits
-- With `first_age_only`, what concerns a row's life expectancy is noted only for that at the first age.
CREATE OR REPLACE MACRO _epi_life_columns(
    bands, rate, qx, ax, denominator, unknown_age, radix, method, level, shows_table, first_age_only
) AS TABLE
-- Here every band but one with no end is taken to be closed.
WITH _probabilities AS (
    SELECT *, coalesce(given_qx, _epi_qx(mx, closed_width, closed_ax)) AS closed_qx
    FROM (
        SELECT
            *,
            (age_to - age_from)::DOUBLE AS closed_width,
            coalesce(given_ax, _epi_usual_ax(age_from, closed_width)) AS closed_ax
        FROM _epi_spread_bands(bands, unknown_age)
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
        _epi_open_term(alive, width, mx, n_used) AS open_term,
        _epi_closed_term(alive * (width - years_lived), lived_later, width, dying, n_used) AS closed_term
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
        max(CASE WHEN age_to <= 60 THEN given_qx END) OVER whole AS young_qx,
        NOT first_age_only OR age_from IS NOT DISTINCT FROM min(age_from) OVER whole AS is_reported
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
        coalesce(qx IS NOT NULL OR (rate IS NOT NULL AND abs(open_ax * open_mx - 1) < 0.05), false) AS is_stationary,
        CASE WHEN error IS NOT NULL THEN _epi_rough_life_limits(n_onward, variance, poisson_variance, omitted_variance) END AS rough_limits
    FROM _expectancies
)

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
            WHEN NOT is_reported THEN NULL
            WHEN fault IS NOT NULL THEN fault
            WHEN alive = 0 THEN 'nobody survives to this age'
            WHEN is_capped THEN 'qx is held at 1 in a band with a very high rate'
        END,
        CASE WHEN follows_fault AND fault IS NULL AND is_reported AND shows_table THEN 'no lx, as a younger band has a fault' END,
        CASE WHEN n_unknown <> 0 THEN 'deaths of unknown age ' || if(unknown_age = 'spread', 'spread pro rata', 'left out') END,
        CASE WHEN width IS NULL AND age_to IS NOT NULL THEN 'the last band is read as open' END,
        CASE WHEN ax IS NOT NULL AND given_ax IS NULL AND death_rate > 0 AND width IS NOT NULL THEN 'ax is missing, so assumed' END,
        CASE WHEN ax_looks_fractional OR (qx IS NOT NULL AND open_ax > 0 AND open_ax <= 1 AND open_age < 100) THEN
            'ax looks like a fraction of the band, but is read as years'
        END,
        _epi_probability_doubt(rate),
        _epi_qx_doubt(qx, young_qx),
        CASE WHEN is_reported THEN _epi_assumed_rate_note(assumed_years) END,
        _epi_excess_events_doubt(n_events, person_time, denominator, age_from),
        CASE WHEN expectancy IS NOT NULL AND NOT is_stationary THEN _epi_young_open_band_doubt(open_age, open_lived / radix) END,
        CASE WHEN expectancy IS NOT NULL AND is_reported THEN _epi_wide_bands_doubt(wide_years / alive) END,
        CASE WHEN shows_table THEN rough_limits WHEN is_reported THEN _epi_long_life_doubt(age_from, ci_lower, expectancy) END
    ) AS note,
    {
        width: width, mx: _errors.mx, qx: dying, ax: years_lived, lx: alive, person_years: lived, deaths: n_used,
        ex: CASE WHEN alive > 0 THEN (lived + lived_later) / alive END
    } AS _band,
    rough_limits AS _rough_limits,
    {_epi_none: NULL::BOOLEAN} AS _stratum_key,
    age_from AS _age_from,
    person_time IS NOT NULL AS _has_people
FROM _errors
LEFT JOIN _epi_life_faults('_bands', if(qx IS NULL, 'a rate', 'qx')) USING (group_key, fault_age);

-- The open band's part of the variance of the years lived: l² / (d m²) (Silcocks, Jenner and Reza 2001).
CREATE OR REPLACE MACRO _epi_open_term(lx, width, mx, deaths) AS
    CASE WHEN width IS NULL AND deaths > 0 THEN lx * lx / (deaths * mx * mx) ELSE 0 END;

-- l² (h - a + e of the next band)² q² / d, which times 1 - q is a closed band's part. `at_stake` is l (h - a), and `later` is
-- the next band's T.
CREATE OR REPLACE MACRO _epi_closed_term(at_stake, later, width, qx, deaths) AS
    CASE WHEN deaths = 0 OR width IS NULL OR qx = 1 THEN 0 ELSE pow(at_stake + later / (1 - qx), 2) * qx * qx / deaths END;

-- The years lived in a band by each person who enters it.
CREATE OR REPLACE MACRO _epi_years_in_band(band) AS coalesce(band['width'], 0) * (1 - band['qx']) + band['ax'] * band['qx'];

-- The years that each person who enters a band loses for each unit by which its death rate rises, from `mx` to `other_mx`.
-- `ahead` is the life expectancy at its end.
CREATE OR REPLACE MACRO _epi_years_per_rate(width, ax, ahead, mx, other_mx) AS
    CASE
        WHEN width IS NULL THEN 1 / (mx * other_mx)
        ELSE width * (width - ax + ahead) / ((1 + (width - ax) * mx) * (1 + (width - ax) * other_mx))
    END;
