-- Doubts about the deaths and the two censuses as they were given. Each table macro gives rows with a `note`.

-- Those that every measure has, for each table, and the values that only some of the tables hold. The surveyed rows are in
-- the CTEs `_epi_rows_of_` and each argument's name. `roles` and `amounts` list the columns that the call names.
CREATE OR REPLACE MACRO _epi_census_input_doubts(deaths, "by", roles, count, amounts) AS TABLE
WITH _epi_sums AS MATERIALIZED (
    FROM _epi_value_sums('_epi_rows_of_deaths', _epi_names("by"), roles, amounts, '_epi_rows_of_first_census', '_epi_rows_of_second_census')
    UNION ALL
    FROM _epi_value_sums('_epi_rows_of_first_census', _epi_names("by"), roles, amounts, '_epi_rows_of_deaths', '_epi_rows_of_second_census')
    UNION ALL
    FROM _epi_value_sums('_epi_rows_of_second_census', _epi_names("by"), roles, amounts, '_epi_rows_of_deaths', '_epi_rows_of_first_census')
)

SELECT note FROM _epi_reading_doubts(deaths, '_epi_rows_of_deaths', '_epi_sums', _epi_names("by"), roles || amounts, count, 'count', true, false)
UNION ALL FROM _epi_unshared_value_doubts('_epi_sums', _epi_names("by"));

-- A value that holds a twentieth of one table, in a column that is added up, and that another table lacks. Columns with no
-- value in common are coded differently, or mean different things.
CREATE OR REPLACE MACRO _epi_unshared_value_doubts(sums, keys) AS TABLE
WITH _epi_held_values AS MATERIALIZED (
    SELECT
        source, lower(name) AS name, _epi_loosely(value) AS loose, min(value) AS shown, sum(size) AS amount,
        amount / sum(amount) OVER (PARTITION BY source, lower(name)) AS share
    FROM query_table(sums)
    WHERE NOT _epi_has_name(keys, name) AND NOT _epi_is_age_name(name) AND NOT _epi_is_season_name(name) AND NOT _epi_is_missing(value)
        AND NOT starts_with(value, '_epi_rest_')
    GROUP BY source, lower(name), _epi_loosely(value)
),

_epi_held_columns AS (SELECT source, name, list(loose) AS held FROM _epi_held_values GROUP BY source, name)

SELECT arg_min(concat(
    '''', shown, ''' in the column ''', name, ''' is ', round(100 * share)::INTEGER, '% of ', own.source, ' and is not in ', other.source,
    ': filter it out, or add the column to by'
), (-round(share, 6), own.source, other.source, shown)) AS note
FROM _epi_held_values
JOIN _epi_held_columns AS own USING (source, name)
JOIN _epi_held_columns AS other USING (name)
WHERE share >= 0.05 AND amount >= 20 AND NOT list_contains(other.held, loose) AND list_has_any(own.held, other.held)
GROUP BY name;

-- From the rows of _epi_five_year_places.
CREATE OR REPLACE MACRO _epi_census_age_doubts(places) AS TABLE
SELECT concat_ws('; ',
    _epi_excess_total_doubt(source, source, _epi_is_total(kind, total_column), nullif(amount, 'NaN'::DOUBLE)),
    CASE WHEN bool_or(is_bound AND label = '99' AND amount > 0) THEN
        'age 99 among the five-year bands of deaths was read as an age: if it means unknown, recode it'
    END
) AS note
FROM query_table(places)
GROUP BY source;

-- What the tables' own years say of `years` and `years_apart`, from the rows of _epi_coverage. With `is_one_table` the
-- censuses may be two columns of a table, whose year is then that of neither.
CREATE OR REPLACE MACRO _epi_census_period_doubts(coverage, period, years, years_apart, is_one_table) AS TABLE
WITH _epi_death_years AS (
    SELECT
        first_year, last_year, era, last_year - first_year + 1 AS length, spanning / length AS yearly,
        -- A few late entries do not make another year.
        yearly < 0.05 * max(yearly) OVER () AS is_stray
    FROM query_table(coverage)
    WHERE is_events AND first_year IS NOT NULL AND spanning > 0
),

-- Without dates, a first or last year with far fewer deaths than its neighbour may be part of a year, or a poor one.
_epi_death_span AS (
    SELECT
        _epi_span(first_year, last_year, era, NOT is_stray) AS span,
        sum(length) FILTER (NOT is_stray) AS n_years,
        sum(length * (first_year + last_year + 1) / 2) FILTER (NOT is_stray) / n_years AS middle,
        list(yearly ORDER BY first_year) FILTER (NOT is_stray) AS sizes,
        arg_min(is_stray, first_year) AS starts_stray,
        arg_max(is_stray, first_year) AS ends_stray,
        count(*) AS n_periods
    FROM _epi_death_years
),

_epi_durations AS (
    SELECT
        *,
        n_years - if(starts_stray, 0, unreported[1]) - if(ends_stray, 0, unreported[2]) AS longest,
        least(longest, n_years - _epi_shortfall(sizes[1], sizes[2]) - _epi_shortfall(sizes[-1], sizes[-2])) AS shortest
    FROM _epi_death_span, _epi_unreported_ends(coverage, []::VARCHAR[])
),

_epi_censuses AS (
    SELECT
        source, count(*) AS n_periods, _epi_span(first_year, last_year, era, true) AS span,
        CASE WHEN count(*) = 1 AND max(last_year) = min(first_year) THEN min(first_year) END AS taken,
        CASE WHEN bool_and(is_moment AND len(labels) = 1) THEN min(try_cast(labels[1] AS DATE)) END AS day
    FROM query_table(coverage)
    WHERE NOT is_events AND first_year IS NOT NULL AND spanning > 0
    GROUP BY source
),

_epi_interval AS (
    SELECT
        *,
        CASE WHEN _epi_is_solar(earlier.taken) = _epi_is_solar(later.taken) AND NOT (is_one_table AND earlier.taken = later.taken) THEN
            coalesce((later.day - earlier.day) / 365.25, later.taken - earlier.taken)
        END AS apart,
        (earlier.taken + later.taken + 1) / 2 AS midpoint
    FROM (
        SELECT any_value(_epi_censuses) FILTER (source = 'first_census') AS earlier, any_value(_epi_censuses) FILTER (source = 'second_census') AS later
        FROM _epi_censuses
    )
)

SELECT concat_ws('; ',
    CASE WHEN years::DOUBLE NOT BETWEEN 0.96 * shortest - 0.02 AND 1.04 * longest + 0.02 THEN concat(
        'deaths covers ', span, ', about ', _epi_text(round(longest::DOUBLE, 1)), ' years, but years is ', _epi_text(years), ': set years'
    ) END,
    CASE
        WHEN apart < 0 THEN concat('first_census is of ', earlier.span, ' and second_census of ', later.span, ': swap them')
        WHEN abs(apart - years_apart::DOUBLE) >= if(later.day - earlier.day IS NULL, 1, 0.1) THEN concat(
            'the censuses are of ', coalesce(earlier.day::VARCHAR, earlier.span), ' and ', coalesce(later.day::VARCHAR, later.span),
            ', but years_apart is ', _epi_text(years_apart)
        )
    END,
    CASE WHEN apart > 0 AND _epi_is_solar(middle) = _epi_is_solar(midpoint) AND abs(middle - midpoint) > 2 THEN concat(
        'the deaths of ', span, ' are not centred between the censuses of ', earlier.span, ' and ', later.span, ': give those of the years between'
    ) END
) AS note
FROM _epi_durations, _epi_interval
WHERE _epi_assert(coalesce(
    _epi_column_problem('period', [period::VARCHAR], 'deaths', _epi_columns_of('_epi_rows_of_deaths')),
    CASE WHEN period IS NOT NULL AND n_periods = 0 THEN concat(
        'period names the column ''', period, ''', which holds no years or dates. Write years in full, such as 2020, 2563 or 1399.'
    ) END
))

UNION ALL
SELECT concat(source, ' holds ', n_periods, ' years, ', span, ', whose people were added up: filter it to one')
FROM _epi_censuses
WHERE n_periods > 1;

-- The share of a year that its deaths fall short of those of the next, if that is more than growth would explain.
CREATE OR REPLACE MACRO _epi_shortfall(size, neighbour) AS CASE WHEN size < 0.9 * neighbour THEN 1 - size / neighbour ELSE 0 END;
