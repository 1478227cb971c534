-- Reading when the rows of a table happened: from a date, or from a year and a season. A season is a week, a month, a
-- quarter or any other numbered part of a year.

-- The first problem with the arguments that say so, or NULL.
CREATE OR REPLACE MACRO _epi_timing_problem("by", adjust, year, season, date, unit, absent) AS
    coalesce(
        _epi_option_problem('unit', unit, ['week', 'month', 'quarter', 'year']),
        _epi_option_problem('absent', coalesce(absent, 'zero'), ['zero', 'missing']),
        CASE
            WHEN coalesce(date, year) IS NULL THEN 'Name the column of years with year, or the column of dates with date.'
            WHEN date IS NULL AND unit <> 'week' AND upper(unit[1]) <> coalesce(_epi_season_of(season), upper(unit[1])) THEN
                'unit is for a column of dates. Name one with date; or name the column of weeks, months or quarters with season, '
                || 'which is NULL for whole years.'
            WHEN date IS NOT NULL AND _epi_season_of(season) NOT IN ('W', upper(unit[1])) THEN
                'With date, the periods are set by unit and not by season. Give unit := ''month'' or ''quarter''.'
        END,
        '''' || list_filter(_epi_timing_names(year, season, date), lambda _name: _epi_has_name(_epi_names("by") || _epi_names(adjust), _name))[1]
            || ''' says when a row happened, so each series would have a single period. Remove it from by and adjust.'
    );

CREATE OR REPLACE MACRO _epi_timing_names(year, season, date) AS
    if(date IS NULL, [year::VARCHAR, season::VARCHAR], [date::VARCHAR]);

-- 'W', 'M', 'Q' or 'Y' for the periods of a call; NULL if the name of its season column does not say.
CREATE OR REPLACE MACRO _epi_unit_of(season, date, unit) AS
    CASE WHEN date IS NOT NULL THEN upper(unit[1]) WHEN season IS NULL THEN 'Y' ELSE _epi_season_of(season) END;

-- Whether a period with no row in the CTE `rows` had no events. Otherwise its count is missing.
CREATE OR REPLACE MACRO _epi_absent_is_zero(rows, absent) AS coalesce(absent = 'zero', _epi_holds_records(rows));

-- Surveyed rows with _epi_row_day, and with _epi_start, the first day of its period.
CREATE OR REPLACE MACRO _epi_with_days(rows, date, unit) AS TABLE
SELECT * EXCLUDE (_epi_none), date_trunc(unit, _epi_row_day)::DATE AS _epi_start
FROM (
    SELECT * EXCLUDE (_epi_written), _epi_date(_epi_written, 'The date column') AS _epi_row_day
    FROM (
        SELECT *, _epi_optional(struct_pack(*COLUMNS(lambda c: lower(c) IN (lower(date::VARCHAR), '_epi_none')))) AS _epi_written
        FROM _epi_padded(rows)
    )
);

-- The cells (see _epi_cells) of surveyed rows, with year_value, season_value and age_value. Of dates, year_value is the
-- first day of the period.
CREATE OR REPLACE MACRO _epi_timed_cells(
    rows, "by", count, year, season, date, unit, adjust := [], age := NULL, denominator := NULL
) AS TABLE
WITH _epi_named_rows AS (
    SELECT * EXCLUDE (_epi_none)
    FROM _epi_padded(rows) AS _epi_row
    WHERE _epi_assert(coalesce(
        _epi_column_problem('date', [date::VARCHAR], 'data', _epi_fields(_epi_row)),
        CASE WHEN date IS NULL THEN coalesce(
            _epi_column_problem('year', [year::VARCHAR], 'data', _epi_fields(_epi_row)) || ' Or name a column of dates with date.',
            _epi_column_problem('season', [season::VARCHAR], 'data', _epi_fields(_epi_row))
                || ' Or name a column of dates with date, or set season to NULL for whole years.'
        ) END
    ))
),

_epi_dated_rows AS (FROM _epi_with_days('_epi_named_rows', date, unit))

FROM _epi_cells(
    if(date IS NULL, '_epi_named_rows', '_epi_dated_rows'), 'data', "by", adjust,
    MAP {'year': if(date IS NULL, year::VARCHAR, '_epi_start'), 'season': CASE WHEN date IS NULL THEN season::VARCHAR END, 'age': age::VARCHAR},
    count, _epi_event_count_names(), denominator, find_totals := true
);

-- The number of a season that is written as 5, 'W05', '2020-W05', 'Q1' or the name of a month.
CREATE OR REPLACE MACRO _epi_season_number(text) AS
    coalesce(
        try_cast(regexp_extract(text, '^(?:\d{4}\W?)?[\pL\pM_ .]*(\d{1,3})$', 1) AS INTEGER),
        _epi_columns_month_names()['month'][list_position(_epi_columns_month_names()['word'], regexp_replace(text, '[\s.]', '', 'g'))]::INTEGER
    );

CREATE OR REPLACE MACRO _epi_is_unknown_time(text) AS _epi_is_missing(text) OR list_contains(_epi_unknown_words(), text);

-- How late in its period of the unit `letter` a row lies, by a date or else a season that the call does not name. Every whole
-- period reaches the same highest number.
CREATE OR REPLACE MACRO _epi_lateness(letter, day, finer_season) AS
    CASE letter
        WHEN 'W' THEN isodow(day)
        WHEN 'M' THEN least(dayofmonth(day), 28)
        WHEN 'Q' THEN (month(day) - 1) % 3 * 28 + least(dayofmonth(day), 28)
        WHEN 'Y' THEN coalesce(month(day) * 31 + dayofmonth(day), CASE WHEN finer_season <= 53 THEN least(finer_season, 52) END)
    END;

-- A row for each way in which surveyed rows say when they happened: year_value and season_value as in _epi_timed_cells,
-- `day`, `lateness`, their events `n`, is_total, and year_number and season_number, which are NULL if either is unknown.
--
-- Where absent periods are zero, the rows that `where` drops for their cause or place are among them: they show the span.
CREATE OR REPLACE MACRO _epi_period_labels(rows, year, season, date, unit, absent) AS TABLE
WITH _epi_spanning AS (FROM query_table(rows) WHERE if(_epi_absent_is_zero(rows, absent), _epi_row_span, _epi_row_figures)),

_epi_days AS (
    SELECT
        _epi_start AS year_value, NULL AS season_value, _epi_row_day AS day, NULL AS lateness, coalesce(sum(_epi_row_size), 0) AS n, false AS is_total,
        if(unit = 'week', isoyear(day), extract('year' FROM day))::INTEGER AS year_read,
        CASE unit WHEN 'week' THEN week(day) WHEN 'month' THEN month(day) WHEN 'quarter' THEN quarter(day) ELSE 1 END::INTEGER AS season_read
    FROM (SELECT _epi_start, _epi_row_day, _epi_row_size FROM _epi_with_days('_epi_spanning', date, unit))
    GROUP BY _epi_start, _epi_row_day
),

_epi_written AS (
    SELECT
        year_value, season_value, NULL::DATE AS day, coalesce(sum(_epi_row_size), 0) AS n,
        _epi_lateness(_epi_unit_of(season, NULL, unit), other_day, _epi_season_number(_epi_date_text(other_season))) AS lateness,
        _epi_date_text(year_value) AS year_text, _epi_date_text(season_value) AS season_text
    FROM (
        SELECT
            _epi_row_size,
            try_cast(_epi_optional(struct_pack(*COLUMNS(lambda c:
                c = '_epi_none' OR (_epi_is_part_name(c) AND NOT _epi_is_season_name(c))
            ))) AS DATE) AS other_day,
            _epi_optional(struct_pack(*COLUMNS(lambda c: c = '_epi_none' OR (season IS NULL AND _epi_is_season_name(c))))) AS other_season,
            _epi_optional(struct_pack(*COLUMNS(lambda c: lower(c) IN (lower(year::VARCHAR), '_epi_none')))) AS year_value,
            _epi_optional(struct_pack(*COLUMNS(lambda c: lower(c) IN (lower(season::VARCHAR), '_epi_none')))) AS season_value
        FROM _epi_padded('_epi_spanning')
    )
    GROUP BY year_value, season_value, other_day, other_season
),

_epi_numbers AS (
    SELECT
        * EXCLUDE (year_text, season_text),
        regexp_full_match(coalesce(year_text, ''), _epi_loose_total_words())
            OR regexp_full_match(coalesce(season_text, ''), _epi_loose_total_words()) AS is_total,
        CASE WHEN NOT (is_total OR _epi_is_unknown_time(year_text)) THEN coalesce(
            _epi_year_in(year_text), try_cast(regexp_extract(year_text, '^\d+$') AS INTEGER),
            error(concat('The year column holds ', _epi_shown(year_value), ', which is not a year. Correct it, or leave it empty if it is unknown.'))
        ) END AS year_read,
        CASE
            WHEN season IS NULL THEN 1
            WHEN NOT (is_total OR _epi_is_unknown_time(season_text)) THEN coalesce(nullif(_epi_season_number(season_text), 0), error(concat(
                'The season column holds ', _epi_shown(season_value), '. Number the seasons of a year from 1, or leave it empty if it is unknown.'
            )))
        END AS season_read
    FROM _epi_written
),

_epi_labels AS MATERIALIZED (FROM query_table(if(date IS NULL, '_epi_numbers', '_epi_days'))),

-- Codes such as 9999 and 1900 stand for an unknown year. They lie far from the others, or are of no calendar.
_epi_years AS (
    SELECT year_read
    FROM (
        SELECT *, sum(is_far::INTEGER) OVER (ORDER BY year_read) AS stretch
        FROM (
            SELECT year_read, sum(n) AS n_in_year, coalesce(year_read - lag(year_read) OVER (ORDER BY year_read) > 10, false) AS is_far
            FROM _epi_labels
            WHERE year_read <> 9999
            GROUP BY year_read
            QUALIFY _epi_calendar_of(year_read) IS NOT NULL OR count(_epi_calendar_of(year_read)) OVER () = 0
        )
    )
    QUALIFY sum(n_in_year) OVER (PARTITION BY stretch) >= 0.01 * sum(n_in_year) OVER ()
)

SELECT year_value, season_value, day, lateness, n, is_total, CASE WHEN is_known THEN year_read END AS year_number, CASE WHEN is_known THEN season_read END AS season_number
FROM (
    -- 99 is the usual code for an unknown week or month.
    SELECT *, year_read IN (FROM _epi_years) AND (season_read <> 99 OR bool_or(season_read = 100) OVER ()) AS is_known FROM _epi_labels
);
