-- The age bands of a life table, from counts or from given rates. Both give a row for each group and band: group_key,
-- age_from (NULL for an unknown age), age_to, n_events, person_time, given_ax and death_rate, which is NULL on a fault.

-- The years lived in a closed band by those who die in it: half of it, or a tenth of one from birth to age 5 or less.
CREATE OR REPLACE MACRO _epi_usual_ax(age_from, width) AS width * if(age_from = 0 AND width <= 5, 1e-1, 5e-1);

-- The probability of dying in a closed band, from its death rate and the years lived in it by those who die (Chiang).
CREATE OR REPLACE MACRO _epi_qx(mx, width, ax) AS
    CASE WHEN mx * ax >= 1 THEN 1e0 ELSE width * mx / (1 + (width - ax) * mx) END;

-- `events` are counts in their bands. `cells` are those that they come from, whose value_value is the column `ax`.
CREATE OR REPLACE MACRO _epi_counted_bands(events, cells, people, "by", ax, empty_groups) AS TABLE
WITH _epi_life_strata AS (
    SELECT
        group_key, age_from, age_to, n_events, person_time,
        CASE WHEN person_time > 0 AND NOT isnan(n_events + person_time) THEN n_events / person_time END AS death_rate
    FROM _epi_strata(events, people, "by", empty_groups)
    WHERE age_from IS NOT NULL OR n_events <> 0 OR person_time > 0
),

_epi_without_ax AS (SELECT *, NULL::DOUBLE AS given_ax FROM _epi_life_strata),

_epi_with_ax AS (
    FROM _epi_life_strata
    LEFT JOIN (
        SELECT group_key, age_from, max(value) AS given_ax
        FROM (
            SELECT DISTINCT group_key, age_from, age_to, age_value, _epi_number(value_value, 'The column ' || _epi_shown(ax)) AS value
            FROM query_table(cells)
            WHERE n > 0 AND age_from IS NOT NULL
        )
        GROUP BY group_key, age_from, age_to
        HAVING _epi_assert(CASE WHEN count(value) > 1 THEN concat(
            'The ax column ''', ax, ''' of events has several rows or values within ages ', _epi_band_label(age_from, age_to),
            '. Give one ax for each band of the life table, or leave ax out.'
        ) END)
    ) USING (group_key, age_from)
)

FROM query_table(if(ax IS NULL, '_epi_without_ax', '_epi_with_ax'));

-- The labels in the CTE `cells` with the bands that they are written as: label, age_from and age_to. A number is a band's lower bound.
CREATE OR REPLACE MACRO _epi_written_bands(cells, source, age) AS TABLE
WITH _epi_written_labels AS (FROM _epi_age_labels(cells, source)),
_epi_written_ranges AS MATERIALIZED (FROM _epi_read_ages('_epi_written_labels', age))

SELECT _epi_written_ranges.label, low AS age_from, nullif(_epi_band.high, _epi_open_end()) AS age_to
FROM _epi_written_ranges
LEFT JOIN (FROM _epi_table_bands('_epi_written_ranges') WHERE _epi_assert(problem)) AS _epi_band USING (low);

-- Rates cannot be added up over ages, so their bands stay as they are written. The column `qx` is read in the same way, in place
-- of `rate`. With `cause`, there is a row for each cause_value too, whose rate is also in `n`.
CREATE OR REPLACE MACRO _epi_rated_bands(events, "by", age, rate, qx, rate_per, ax, cause) AS TABLE
WITH _epi_rate_cells AS MATERIALIZED (
    FROM _epi_cells(events, 'events', "by", roles := MAP {'age': age, 'rate': rate, 'qx': qx, 'ax': ax, 'cause': cause}, count_names := [])
),

_epi_rate_ages AS (FROM _epi_written_bands('_epi_rate_cells', 'the table of rates', age)),

_epi_given_rates AS (
    SELECT
        group_key, age_from, age_to, cause_value,
        if(qx IS NULL,
            _epi_amount(rate_value, concat('The rate column ''', rate, ''' of events')),
            _epi_amount(qx_value, concat('The qx column ''', qx, ''' of events'))
        ) / rate_per::DOUBLE AS given_rate,
        _epi_number(ax_value, concat('The ax column ''', ax, ''' of events')) AS years_lived
    FROM _epi_rate_cells
    JOIN _epi_rate_ages ON age_value::VARCHAR IS NOT DISTINCT FROM label
)

SELECT
    group_key, age_from, age_to, cause_value,
    max(given_rate) AS n,
    NULL::DOUBLE AS n_events,
    NULL::DOUBLE AS person_time,
    nullif(max(given_rate), 'NaN'::DOUBLE) AS death_rate,
    max(years_lived) AS given_ax
FROM _epi_given_rates
GROUP BY group_key, age_from, age_to, cause_value
HAVING _epi_assert(CASE WHEN age_from IS NOT NULL AND (min(given_rate) <> max(given_rate) OR min(years_lived) <> max(years_lived))
    THEN concat(
        'events has several values of ''', if(min(given_rate) <> max(given_rate), coalesce(rate, qx), ax), ''' for ages ',
        _epi_band_label(age_from, age_to), ', and they cannot be added up. Name the columns that tell its rows apart in by.'
    )
END);

-- The bands of all causes together, from `rates` by cause and their _epi_split_by_cause.
CREATE OR REPLACE MACRO _epi_added_rates(rates, split, ax) AS TABLE
SELECT group_key, age_from, age_to, NULL::DOUBLE AS n_events, NULL::DOUBLE AS person_time, nullif(n, 'NaN'::DOUBLE) AS death_rate, given_ax
FROM query_table(split)
LEFT JOIN (
    SELECT group_key, age_from, max(given_ax) AS given_ax
    FROM query_table(rates)
    WHERE age_from IS NOT NULL
    GROUP BY group_key, age_from, age_to
    HAVING _epi_assert(CASE WHEN min(given_ax) <> max(given_ax) THEN concat(
        'The ax column ''', ax, ''' of events differs between causes at ages ', _epi_band_label(age_from, age_to),
        '. Give that of all causes on each row, or leave ax out.'
    ) END)
) USING (group_key, age_from);

-- Such bands with n_used and `mx`: with unknown_age := 'spread', the deaths of unknown age are spread over them by `factor`.
CREATE OR REPLACE MACRO _epi_spread_bands(bands, unknown_age) AS TABLE
WITH _epi_unspread AS (SELECT *, 1e0 AS factor FROM query_table(bands)),

_epi_spread AS (
    SELECT *, _epi_spread_factor(
        'spread', sum(n_events) FILTER (age_from IS NULL) OVER whole, sum(n_events) FILTER (age_from IS NOT NULL) OVER whole
    ) AS factor
    FROM query_table(bands)
    WINDOW whole AS (PARTITION BY group_key)
)

SELECT *, n_events * factor AS n_used, death_rate * factor AS mx
FROM query_table(if(unknown_age = 'spread', '_epi_spread', '_epi_unspread'));

-- Whether a band has a fault, which _epi_life_faults explains. `width` is NULL for the open band.
CREATE OR REPLACE MACRO _epi_is_faulty_band(age_from, age_to, next_age, width, death_rate, factor) AS
    age_from IS NULL OR death_rate IS NULL OR NOT isfinite(factor)
    OR CASE WHEN next_age IS NULL THEN width IS NOT NULL OR death_rate = 0 ELSE coalesce(next_age > age_to, false) END;

CREATE OR REPLACE MACRO _epi_ax_problem(ax, given_ax, width, age_from, age_to) AS
    CASE WHEN given_ax < 0 OR given_ax > width THEN concat(
        'The ax column ''', ax, ''' of events holds ', _epi_shown(given_ax), ' for ages ', _epi_band_label(age_from, age_to),
        '. Give the years lived in the band by those who die in it, from 0 to its width.'
    ) END;

-- The bands that are `is_faulty`: group_key, fault_age (-1 for a group with no known age) and `fault`.
-- `given` names what a table with no counts holds.
CREATE OR REPLACE MACRO _epi_life_faults(bands, given) AS TABLE
SELECT
    group_key,
    coalesce(age_from, -1) AS fault_age,
    CASE
        WHEN age_from IS NULL THEN 'no known age'
        WHEN death_rate IS NULL THEN concat(
            CASE WHEN n_events IS NULL THEN given || ' is missing' ELSE _epi_rate_fault(n_events, person_time) END, ' at ages ', band
        )
        WHEN NOT isfinite(factor) THEN 'deaths of unknown age cannot be spread, as a count is missing or none has an age'
        WHEN width IS NULL THEN 'no deaths in the open band, ' || age_from || '+'
        ELSE concat(CASE WHEN next_age IS NULL THEN 'no open band: ' END, 'no row for ages ', _epi_band_label(age_to, next_age))
    END AS fault
FROM (SELECT *, _epi_band_label(age_from, age_to) AS band FROM query_table(bands) WHERE is_faulty);
