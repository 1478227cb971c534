-- The age bands of a life table from given probabilities of dying (see bands.sql).
--
-- A closed band's rate follows from its qx and ax. The open band's qx is 1 whatever its rate, which is therefore 1 / ax, or
-- else `is_assumed` to be that of the last closed band. A last qx under 1 is that of a closed band, as wide as the one before.

-- `bands` are those of _epi_rated_bands, with the probability in death_rate.
CREATE OR REPLACE MACRO _epi_probable_bands(bands, qx) AS TABLE
WITH _epi_given_probabilities AS (
    SELECT
        *,
        lead(age_from) OVER by_age IS NULL AND coalesce(age_to, 100) >= 100 AS is_open,
        coalesce(age_to - age_from, age_from - lag(age_from) OVER by_age)::DOUBLE AS span,
        coalesce(death_rate < 1, false) AS has_survivors
    FROM query_table(bands)
    WHERE _epi_assert(CASE WHEN death_rate > 1 AND age_from IS NOT NULL THEN concat(
        'The qx column ''', qx, ''' of events gives a probability of ', _epi_text(death_rate), ' for ages ',
        _epi_band_label(age_from, age_to), '. For figures per 1,000, give rate_per := 1000. For death rates, use rate.'
    ) END)
    WINDOW by_age AS (PARTITION BY group_key ORDER BY age_from NULLS FIRST)
),

_epi_closed_rates AS (
    SELECT *, death_rate / nullif(span - (span - coalesce(given_ax, _epi_usual_ax(age_from, span))) * death_rate, 0) AS closed_rate
    FROM _epi_given_probabilities
)

SELECT
    group_key, age_from, age_to, n_events, person_time, given_ax,
    CASE WHEN NOT is_open THEN _epi_band.death_rate END AS given_qx,
    is_open AND (has_survivors OR NOT coalesce(given_ax > 0, false)) AS is_assumed,
    CASE
        WHEN NOT is_open OR has_survivors THEN closed_rate
        WHEN given_ax > 0 THEN 1 / given_ax
        ELSE lag(closed_rate) OVER (PARTITION BY group_key ORDER BY age_from NULLS FIRST)
    END AS death_rate
FROM _epi_closed_rates AS _epi_band;

-- Rates rise with age, so an assumed one adds too many years, and the error is less than the `years` that it adds.
CREATE OR REPLACE MACRO _epi_rests_on_assumed_rate(years) AS coalesce(years > 0.5, false);

CREATE OR REPLACE MACRO _epi_assumed_rate_note(years) AS
    CASE
        WHEN _epi_rests_on_assumed_rate(years) THEN 'no estimate, as qx does not tell how long people live in the open band'
        WHEN years >= 0.005 THEN 'the open band takes the last closed rate, so the estimate may be up to '
            || round(ceil(100 * years) / 100, 2) || ' years too high'
    END || ': give that band a qx of 1 and its life expectancy as ax';

-- A column that may hold something else than probabilities of dying. `young_qx` is the largest in a band that ends by age 60.
CREATE OR REPLACE MACRO _epi_qx_doubt(qx, young_qx) AS
    CASE
        WHEN regexp_full_match(lower(qx), '(\d*|n)_?m_?\(?x?\)?') THEN
            '''' || qx || ''' is named like a death rate, but was read as a probability of dying: give it as rate'
        WHEN young_qx > 0.7 THEN 'qx is over 0.7 under age 60, like a probability of surviving: give 1 minus it'
    END;
