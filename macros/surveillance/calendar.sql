-- The periods that a table spans, from the rows of _epi_period_labels.

-- 'W', 'M', 'Q' or 'Y' for the periods of a call; NULL if the name of its season column does not say.
CREATE OR REPLACE MACRO _epi_unit_of(season, date, unit) AS
    CASE WHEN date IS NOT NULL THEN upper(unit[1]) WHEN season IS NULL THEN 'Y' ELSE _epi_season_of(season) END;

-- One row about the dates, if there are any: whether they start late in the first period or stop early in the last, by
-- enough that 4 events are lacking, and a doubt if they are stamps that do not suit the unit. Days on which the table
-- never has events, such as Sundays, are not missed.
CREATE OR REPLACE MACRO _epi_date_ends(labels, unit) AS TABLE
WITH _epi_days AS (
    SELECT
        day, n, date_trunc(unit, day)::DATE AS start, day - start AS days_before, (start + ('1 ' || unit)::INTERVAL)::DATE - day AS days_after
    FROM query_table(labels)
    WHERE day IS NOT NULL AND year_number IS NOT NULL
),

_epi_ends AS (
    SELECT
        min(start) AS first_start, 1 + date_sub(unit, min(start), max(start)) AS n_periods,
        arg_min({before: days_before, after: days_after}, day) AS first_day, arg_max({before: days_before, after: days_after}, day) AS last_day,
        CASE
            WHEN count(*) < 12 THEN NULL
            WHEN unit = 'week' AND (count(DISTINCT dayofmonth(day)) = 1 OR bool_and(day = last_day(day))) THEN
                'the dates stand for whole months: give unit := ''month'''
            WHEN unit <> 'week' AND count(DISTINCT isodow(day)) = 1 THEN
                'the dates stand for whole weeks, which do not add up to a ' || unit || ': give unit := ''week'''
        END AS stamp_doubt
    FROM _epi_days
)

SELECT
    first_start, stamp_doubt,
    coalesce(sum(n) FILTER (days_before < first_day.before AND days_after > first_day.after) >= 4 * n_periods, false) AS starts_late,
    coalesce(sum(n) FILTER (days_before > last_day.before AND days_after < last_day.after) >= 4 * n_periods, false) AS stops_early
FROM _epi_ends LEFT JOIN _epi_days ON true
GROUP BY first_start, stamp_doubt, n_periods;

-- A row for each period from the table's first to its last.
--
--   year_number, season_number, place   `place` counts the periods from 1
--   n_seasons, season_level             a week 53 that only some years have is_extra, and has the level of week 52
--   is_stub                             a week 53 that every year has, of one or two days
--   is_kept                             false for a season that the table leaves out in every year
--   is_partial                          the dates cover only part of it
--   start, n, table_doubt               its first day if there are dates, the table's events, and a note for every row
CREATE OR REPLACE MACRO _epi_calendar(labels, rows, season, date, unit, absent) AS TABLE
WITH _epi_totals AS MATERIALIZED (
    SELECT year_number, season_number, sum(n) AS n FROM query_table(labels) WHERE year_number IS NOT NULL GROUP BY ALL
),

_epi_span AS (
    SELECT
        min((year_number, season_number)) AS first_period, max((year_number, season_number)) AS last_period,
        min(year_number) AS first_year, max(year_number) AS last_year, max(season_number) AS top_season,
        count(DISTINCT _epi_calendar_of(year_number)) AS n_calendars,
        coalesce(list(year_number ORDER BY year_number) FILTER (season_number = 53), []) AS years_with_53,
        coalesce(list(year_number ORDER BY year_number) FILTER (season_number = 53 AND n > 0), []) AS years_filling_53
    FROM _epi_totals
    HAVING count(*) > 0
),

_epi_shape AS (
    SELECT
        *,
        coalesce(_epi_unit_of(season, date, unit), CASE WHEN top_season IN (52, 53) THEN 'W' END) AS letter,
        -- A table that was filled out with zeros has a week 53 in every year.
        if(len(years_with_53) > 1 + (last_year - first_year) // 4, years_filling_53, years_with_53) AS long_years,
        letter = 'W' AND len(long_years) >= greatest(last_year - first_year, 3) AS has_stubs,
        -- The Ethiopian calendar has 13 months.
        CASE letter WHEN 'W' THEN 52 + has_stubs::INTEGER WHEN 'M' THEN greatest(top_season, 12) WHEN 'Q' THEN 4 ELSE top_season END AS n_seasons,
        CASE letter WHEN 'W' THEN 53 WHEN 'M' THEN 13 WHEN 'Q' THEN 4 ELSE 366 END AS most_seasons
    FROM _epi_span, _epi_date_ends(labels, unit)
    WHERE _epi_assert(CASE
        WHEN n_calendars > 1 OR last_year - first_year > 500 THEN concat(
            'The years of data run from ', first_year, ' to ', last_year, ', which are not of one calendar. Convert them to one.'
        )
        WHEN top_season > most_seasons THEN concat(
            'The season column ''', season, ''' holds ', top_season, ', but a year has at most ', most_seasons,
            '. Number the seasons within each year, and leave an unknown one empty.'
        )
    END)
),

_epi_periods AS (
    SELECT *, season_number > n_seasons AS is_extra, (row_number() OVER (ORDER BY year_number, season_number))::INTEGER AS place
    FROM (SELECT *, unnest(range(1, n_seasons + 2))::INTEGER AS season_number FROM (
        SELECT *, unnest(range(first_year, last_year + 1))::INTEGER AS year_number FROM _epi_shape
    ))
    WHERE (year_number, season_number) BETWEEN first_period AND last_period AND (season_number <= n_seasons OR (
        letter = 'W' AND NOT has_stubs
        AND if(date IS NULL, list_contains(long_years, year_number), week(make_date(year_number, 12, 28)) = 53)
    ))
)

SELECT
    year_number, season_number, place, n_seasons, least(season_number, n_seasons) AS season_level, is_extra,
    coalesce(has_stubs AND season_number = 53, false) AS is_stub,
    -- Among few events a season may have none by chance.
    is_extra OR in_season IS NOT NULL OR (_epi_absent_is_zero(rows, absent) AND min(in_season) FILTER (NOT is_extra) OVER () < 20) AS is_kept,
    (starts_late AND place = 1) OR (stops_early AND place = max(place) OVER ()) AS is_partial,
    (first_start + (place - 1) * ('1 ' || unit)::INTERVAL)::DATE AS start,
    n,
    coalesce(stamp_doubt, CASE WHEN date IS NULL AND letter = 'W' AND NOT has_stubs AND list_bool_or(
        list_transform(long_years, lambda _year, _place: long_years[_place + 1] - _year < 5)
    ) THEN
        'week 53 comes more often than every fifth year: pair ISO weeks with ISO years, or name the dates with date'
    END) AS table_doubt
FROM (SELECT *, sum(n) OVER (PARTITION BY season_number) AS in_season FROM _epi_periods LEFT JOIN _epi_totals USING (year_number, season_number));

-- A period as a note names it.
CREATE OR REPLACE MACRO _epi_period_shown(year_number, season_number, n_seasons) AS
    CASE WHEN n_seasons = 1 THEN year_number::VARCHAR ELSE concat(
        CASE WHEN n_seasons IN (52, 53) THEN 'week' WHEN n_seasons = 12 THEN 'month' WHEN n_seasons = 4 THEN 'quarter' ELSE 'season' END,
        ' ', season_number, ' of ', year_number
    ) END;
