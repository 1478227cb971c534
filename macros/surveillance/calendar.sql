-- The periods that a table spans, from the rows of _epi_period_labels.

-- A row for each period from the table's first to its last.
--
--   year_number, season_number, place   `place` counts the periods from 1
--   n_seasons, season_level             a week 53 that only some years have is_extra, and has the level of week 52
--   is_stub                             a week 53 that every year has, and that is not a whole week
--   is_kept                             false for a season that the table leaves out in every year
--   is_partial                          the table covers only part of it
--   n_days                              how many rows a series of counts with dates should have in it, and else 1
--   start, n, table_doubt               its first day if there are dates, the table's events, and a note for every row
CREATE OR REPLACE MACRO _epi_calendar(labels, rows, season, date, unit, absent) AS TABLE
WITH _epi_totals AS MATERIALIZED (
    SELECT year_number, season_number, sum(n) AS n, count(day) AS n_dates FROM query_table(labels) WHERE year_number IS NOT NULL GROUP BY ALL
),

_epi_days AS MATERIALIZED (FROM _epi_event_days(labels)),
_epi_holed AS (SELECT start, true AS is_cut FROM _epi_holed_periods('_epi_days', unit) WHERE absent IS DISTINCT FROM 'zero'),
_epi_cut AS (SELECT *, true AS is_cut FROM _epi_cut_periods(labels)),

_epi_span AS (
    SELECT
        min((year_number, season_number)) AS first_period, max((year_number, season_number)) AS last_period,
        min(year_number) AS first_year, max(year_number) AS last_year, max(season_number) AS top_season,
        list_sort(list(DISTINCT year_number)) AS years,
        sum(n) FILTER (season_number = 1) AS n_in_first, sum(n) FILTER (season_number = 2) AS n_in_second,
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
    FROM _epi_span, _epi_date_ends('_epi_days', unit)
    WHERE _epi_assert(CASE
        WHEN list_max(list_transform(years, lambda _year, _place: years[_place + 1] - _year)) > 50 THEN concat(
            'The years of data run from ', first_year, ' to ', last_year, ' with a leap of over 50, so they are not of one calendar. ',
            'Convert them to one, written in full, and leave an unknown year empty.'
        )
        WHEN top_season > most_seasons THEN concat(
            'The season column ''', season, ''' holds ', top_season, ', but a year has at most ', most_seasons,
            '. Number the seasons within each year, and leave an unknown one empty.'
        )
    END)
),

_epi_periods AS (
    SELECT
        *, season_number > n_seasons AS is_extra, (row_number() OVER (ORDER BY year_number, season_number))::INTEGER AS place,
        (first_start + (place - 1) * ('1 ' || unit)::INTERVAL)::DATE AS start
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
    (starts_late AND place = 1) OR (stops_early AND place = max(place) OVER ()) OR is_cut IS NOT NULL AS is_partial,
    if(is_daily, (start + ('1 ' || unit)::INTERVAL)::DATE - start, greatest(n_dates, 1))::INTEGER AS n_days,
    start,
    n,
    CASE
        WHEN date IS NOT NULL THEN stamp_doubt
        WHEN has_stubs AND n_in_first < 0.8 * n_in_second - 3 * sqrt(n_in_second) THEN
            'week 1 looks shorter than the others: name the dates with date, or number whole weeks'
        WHEN letter = 'W' AND NOT has_stubs AND list_bool_or(list_transform(long_years, lambda _year, _place: long_years[_place + 1] - _year < 5)) THEN
            'week 53 comes more often than every fifth year: pair ISO weeks with ISO years, or name the dates with date'
        WHEN n_seasons > 2 AND max(in_season) OVER () >= 50 AND _epi_is_about(2 * max(in_season) OVER (), sum(n) OVER ()) THEN
            'season ' || arg_max(season_number, in_season) OVER () || ' equals the others together, and looks like a total: filter it out'
    END AS table_doubt
FROM (
    SELECT *, sum(n) OVER (PARTITION BY season_number) AS in_season
    FROM _epi_periods
    LEFT JOIN _epi_totals USING (year_number, season_number)
    NATURAL LEFT JOIN query_table(if(date IS NULL, '_epi_cut', '_epi_holed'))
);

-- A period as a note names it.
CREATE OR REPLACE MACRO _epi_period_shown(year_number, season_number, n_seasons) AS
    CASE WHEN n_seasons = 1 THEN year_number::VARCHAR ELSE concat(
        CASE WHEN n_seasons IN (52, 53) THEN 'week' WHEN n_seasons = 12 THEN 'month' WHEN n_seasons = 4 THEN 'quarter' ELSE 'season' END,
        ' ', season_number, ' of ', year_number
    ) END;
