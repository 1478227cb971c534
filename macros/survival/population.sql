-- A population life table, and the hazard that it gives each member of a cohort.

-- The bands of the ages in the CTE named by `cells`: label, low, high, next_low and is_number. Totals and unknown ages
-- have none.
CREATE OR REPLACE MACRO _epi_checked_bands(cells, table_argument, name := NULL) AS TABLE
WITH _epi_band_labels AS (FROM _epi_age_labels(cells, table_argument)),

_epi_band_ranges AS MATERIALIZED (FROM _epi_read_ages('_epi_band_labels', name))

SELECT written.label, low, band.high, next_low, band.is_number
FROM _epi_band_ranges AS written
JOIN (FROM _epi_table_bands('_epi_band_ranges') WHERE _epi_assert(problem)) AS band USING (low);

-- A life table as a death rate for each table_key, single year of age and calendar year within its range, with that
-- range. `names` are the columns to match if the table has them, and it must have those in `adjust`.
CREATE OR REPLACE MACRO _epi_population_rates(life_table, names, adjust, age_column, year_column) AS TABLE
WITH _epi_life_cells AS (
    SELECT
        * EXCLUDE (group_key, stratum_key),
        group_key AS stratum_key,
        list_filter(_epi_fields(shape), lambda _name: NOT _epi_has_name([age_column, year_column], _name)) AS matched
    FROM _epi_cells(
        life_table, 'life_table', names, count_names := [], optional := ['by', 'rate', 'mx', 'qx'],
        roles := MAP {'life_table_age': age_column, 'life_table_year': year_column, 'rate': 'rate', 'mx': 'mx', 'qx': 'qx'}
    )
    WHERE _epi_assert(coalesce(
        _epi_column_problem('adjust', _epi_names(adjust), 'life_table', _epi_fields(shape)),
        CASE WHEN NOT _epi_has_any(_epi_fields(shape), ['rate', 'mx', 'qx']) THEN concat(
            'life_table needs a column of death rates named rate or mx, or of probabilities of dying named qx. ',
            'Its columns are: ', _epi_joined(_epi_fields(shape)), '.'
        ) END
    ))
),

_epi_life_figures AS (
    SELECT
        table_key,
        matched,
        life_table_age_value AS age_value,
        if(year_column IS NULL, 0, _epi_life_table_year(life_table_year_value, year_column)) AS first_year,
        NOT _epi_has_any(_epi_fields(shape), ['rate', 'mx']) AS is_probability,
        _epi_amount(CASE
            WHEN _epi_has_name(_epi_fields(shape), 'rate') THEN rate_value::VARCHAR
            WHEN is_probability THEN qx_value::VARCHAR
            ELSE mx_value::VARCHAR
        END, 'The column of rates or probabilities of life_table') AS figure
    FROM _epi_with_table_key('_epi_life_cells', names)
),

_epi_life_bands AS (
    SELECT *, min(low) OVER () AS youngest, max(if(is_number, low + width, high)) OVER () AS oldest
    FROM (
        -- The last band, unless its end is written, is as wide as the one before it.
        SELECT *, if(high < _epi_open_end(), high - low, coalesce(low - max(low) OVER younger, 1)) AS width
        FROM _epi_checked_bands('_epi_life_figures', 'life_table', age_column)
        WINDOW younger AS (ORDER BY low RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
    )
),

_epi_life_rates AS (
    SELECT
        table_key, matched, first_year, low, youngest, oldest,
        -- The oldest band serves for all later ages.
        if(next_low IS NULL, _epi_oldest_age() + 1, high) AS high,
        CASE
            WHEN count(DISTINCT figure) > 1 THEN error(concat(
                'life_table has several rates for age ', _epi_shown(min(label)),
                CASE WHEN year_column IS NOT NULL THEN ' in ' || first_year END,
                '. Name the columns that tell its rows apart, such as sex, in adjust, or filter it.'
            ))
            WHEN isnan(min(figure)) THEN NULL
            WHEN min(figure) > if(is_probability, 1, 10) THEN error(concat(
                'life_table holds ', _epi_shown(min(figure)), ' at age ', _epi_shown(min(label)),
                '. Give rates per person-year or probabilities, not figures per 1,000 or 100,000.'
            ))
            WHEN NOT is_probability THEN min(figure)
            WHEN min(figure) < 1 THEN -ln(1 - min(figure)) / width
            ELSE 'infinity'::DOUBLE
        END AS given_rate,
        CASE WHEN is_probability AND low < 80 AND min(figure) < 1 THEN min(figure) END AS early_qx
    FROM _epi_life_figures
    JOIN _epi_life_bands ON age_value::VARCHAR = label
    GROUP BY table_key, matched, first_year, low, high, next_low, width, youngest, oldest, is_probability
),

_epi_life_years AS (
    SELECT
        first_year,
        lead(first_year, 1, first_year + 1) OVER (ORDER BY first_year) AS end_year,
        min(first_year) OVER () AS earliest,
        max(first_year) OVER () AS latest
    FROM (SELECT DISTINCT first_year FROM _epi_life_rates)
    WHERE (
        SELECT _epi_assert(CASE WHEN min(early_qx) > 0.5 AND max(early_qx) > 0.9 THEN concat(
            'The qx column of life_table holds ', _epi_shown(arg_min(early_qx, (low, early_qx)) FILTER (early_qx IS NOT NULL)),
            ' at age ', min(low) FILTER (early_qx IS NOT NULL), ', so these are probabilities of surviving. ',
            'qx is the probability of dying: give 1 minus each.'
        ) END)
        FROM _epi_life_rates
    )
)

SELECT
    table_key, matched, youngest, oldest, earliest, latest, table_age, table_year,
    low AS band_from,
    year_column IS NOT NULL AS has_years,
    least(usable_rate, _epi_highest_rate()) AS death_rate,
    usable_rate > _epi_highest_rate() AS is_capped
FROM (
    -- A qx of 1 only closes a table and says nothing of the rate, so the band before lends its own.
    SELECT
        *,
        last_value(CASE WHEN isinf(given_rate) THEN NULL ELSE coalesce(given_rate, 'NaN'::DOUBLE) END IGNORE NULLS)
            OVER (PARTITION BY table_key, first_year ORDER BY low) AS usable_rate
    FROM _epi_life_rates
)
JOIN _epi_life_years USING (first_year),
    unnest(range(low, high)) AS _ages (table_age),
    unnest(range(first_year, end_year)) AS _years (table_year)
WHERE NOT isnan(usable_rate);

-- One row: `doubt`, the note if the result of _epi_population_rates, named by `rates`, is not per year. Its rates rise with age
-- as real ones do, but from 40 on all are under half of the lowest known: about 0.02 at 80, and e times less ten years earlier.
CREATE OR REPLACE MACRO _epi_low_rates_doubt(rates) AS TABLE
SELECT CASE
    WHEN bool_and(mean_rate < 0.01 * exp((band_from - 80) / 10)) FILTER (band_from >= 40)
        AND arg_max(mean_rate, band_from) > 1.5 * min(mean_rate)
    THEN 'the rates of life_table are far too low for its ages: give them per year, not per day or month'
END AS doubt
FROM (SELECT band_from, avg(death_rate) AS mean_rate FROM query_table(rates) GROUP BY band_from);

-- One row: `doubt`, the note if the cohort named by `people` lives too long for its durations to be in `unit`. A registry may
-- have missed a few deaths.
CREATE OR REPLACE MACRO _epi_long_lives_doubt(people, unit) AS TABLE
SELECT CASE WHEN n_too_old >= 2 AND n_too_old > 0.05 * n_all THEN concat(
    round(100 * n_too_old / n_all)::INTEGER, '% of the patients are followed past age 110: if durations are not in ', unit, ', set unit'
) END AS doubt
FROM (
    SELECT sum(n) AS n_all, sum(n) FILTER (first_age + exit_time / _epi_units_in_year(unit) > 110) AS n_too_old
    FROM query_table(people)
    WHERE NOT isnan(n)
);

-- The note on an estimate far above 1, in a group with under half the deaths that the life table expects, and not by chance.
CREATE OR REPLACE MACRO _epi_few_deaths_doubt(estimate, deaths, expected_deaths) AS
    CASE WHEN estimate > 1.5 AND deaths < expected_deaths / 2 AND expected_deaths - deaths > 4 * sqrt(expected_deaths) THEN
        'far fewer deaths than life_table expects: check unit, event_value and that its rates are per year'
    END;

-- No smoothed life table comes near this many deaths per person-year; it bounds the series in _epi_risk_set_totals.
CREATE OR REPLACE MACRO _epi_highest_rate() AS 2;

CREATE OR REPLACE MACRO _epi_life_table_year(value, name) AS
    CASE
        WHEN try_cast(value AS DOUBLE) BETWEEN 0 AND 9999 THEN floor(try_cast(value AS DOUBLE))::INTEGER
        ELSE error(concat(
            'The year column ''', name, ''' of life_table holds ', _epi_shown(value), '. Give a calendar year such as 2020; ',
            'for a period of several years, its first.'
        ))
    END;

-- Each person's follow-up in pieces with a constant population death rate. Every year of follow-up (`block`, from 0)
-- holds a birthday and a new year, and so up to three pieces.
--
-- The CTE named by `people` has person, table_key, first_age, first_year and years (of follow-up); `rates` names the
-- result of _epi_population_rates. Outside its range the nearest age and year serve, and `outside` is true.
-- Gives person, block, starts, ends, death_rate (NULL when the table has none), is_capped and hazard_before, the sum so far.
CREATE OR REPLACE MACRO _epi_population_hazard(people, rates) AS TABLE
WITH _epi_blocks AS (
    SELECT
        *,
        unnest(range(ceil(years)::INTEGER)) AS block,
        1 - (first_age - floor(first_age)) AS to_birthday,
        1 - (first_year - floor(first_year)) AS to_new_year
    FROM query_table(people)
),

_epi_pieces AS (
    SELECT
        person, table_key, block, starts, ends,
        floor(first_age + (starts + ends) / 2) AS attained_age,
        floor(first_year + (starts + ends) / 2) AS attained_year
    FROM (
        SELECT
            *,
            block + unnest([0, least(to_birthday, to_new_year), greatest(to_birthday, to_new_year)]) AS starts,
            least(years, block + unnest([least(to_birthday, to_new_year), greatest(to_birthday, to_new_year), 1])) AS ends
        FROM _epi_blocks
    )
    WHERE ends > starts
),

_epi_range AS (
    SELECT DISTINCT youngest, oldest, earliest, latest, has_years
    FROM query_table(rates)
)

SELECT
    person, block, starts, ends, death_rate, is_capped, outside,
    sum(death_rate * (ends - starts)) OVER (PARTITION BY person ORDER BY starts ROWS UNBOUNDED PRECEDING)
        - death_rate * (ends - starts) AS hazard_before
FROM (
    SELECT
        *,
        least(greatest(attained_age, youngest), _epi_oldest_age())::BIGINT AS table_age,
        least(greatest(attained_year, earliest), latest)::BIGINT AS table_year,
        (attained_age < youngest OR attained_age >= oldest OR (has_years AND attained_year <> table_year))
            AND _epi_tied(ends - starts) > 0 AS outside
    FROM _epi_pieces, _epi_range
)
LEFT JOIN (SELECT table_key, table_age, table_year, death_rate, is_capped FROM query_table(rates)) USING (table_key, table_age, table_year);
