-- Follow-up cut to a window of calendar time, or to what comes after a time, and what late entry means for a curve.
--
-- Source: Brenner and Gefeller 1996 for period estimates, which are those of delayed entry.

CREATE OR REPLACE MACRO _epi_is_period(period_start, period_end) AS period_start IS NOT NULL OR period_end IS NOT NULL;

-- The column of years or dates of diagnosis, if a window needs it.
CREATE OR REPLACE MACRO _epi_window_year(period_start, period_end, origin, year) AS
    CASE WHEN _epi_is_period(period_start, period_end) AND origin IS NULL THEN year::VARCHAR END;

CREATE OR REPLACE MACRO _epi_given_problem(given) AS
    CASE WHEN given IS NOT NULL AND NOT coalesce(try_cast(given AS DOUBLE) BETWEEN 0 AND 1e300, false) THEN
        concat('given must be one time of 0 or more, such as 1, not ', _epi_shown(given), '.')
    END;

CREATE OR REPLACE MACRO _epi_period_problem(period_start, period_end, origin, year) AS
    CASE
        WHEN NOT _epi_is_period(period_start, period_end) THEN NULL
        WHEN origin IS NULL AND year IS NULL
            THEN 'A period needs to know when each person''s time starts: name year, or give origin and exit.'
        WHEN _epi_bound_year(period_start, 'period_start') >= _epi_bound_year(period_end, 'period_end') THEN concat(
            'period_end, ', _epi_shown(period_end), ', must be after period_start, ', _epi_shown(period_start),
            '. A year stands for its 1 January, so all of 2020 is from 2020 to 2021.'
        )
    END;

-- The time from the moment `start` to `bound`, a date or a year. A number in `origin` is on the user's own scale, and is
-- subtracted as it is. Without `has_origin`, a number is a year.
CREATE OR REPLACE MACRO _epi_time_until(start, bound, bound_year, unit, has_origin) AS
    CASE
        WHEN has_origin AND NOT start['is_date'] THEN if(bound['is_date'], bound_year, bound['at']) - start['at']
        WHEN start IS NULL THEN NULL
        WHEN _epi_is_solar(bound_year) <> (NOT start['is_date'] AND _epi_is_solar(start['at'])) THEN error(
            'The period and the start of follow-up are in different calendars. Give both as Gregorian years or dates.'
        )
        WHEN NOT start['is_date'] THEN (bound_year - coalesce(_epi_gregorian_year(start['at']), start['at'])) * _epi_units_in_year(unit)
        ELSE (if(bound['is_date'], bound['at'], _epi_new_year(bound_year, true)) - start['at']) / _epi_unit_days(unit)
    END;

-- period_start or period_end as a Gregorian year with its fraction.
CREATE OR REPLACE MACRO _epi_bound_year(bound, argument) AS
    invoke(lambda _year: coalesce(_epi_gregorian_year(_year), _year), _epi_decimal_year(bound, argument));

-- The cohort named by `cells` (see _epi_with_events), at risk only after `given` and on period_start < t <= period_end.
-- Those with no time there are left out for the reason '', which is no fault of theirs.
CREATE OR REPLACE MACRO _epi_in_window(cells, given, period_start := NULL, period_end := NULL, origin := NULL, year := NULL, unit := NULL) AS TABLE
WITH _epi_at_any_date AS (SELECT *, NULL::DOUBLE AS opens, NULL::DOUBLE AS closes FROM query_table(cells)),

_epi_starts AS (
    SELECT
        *,
        _epi_moment(
            _epi_either(origin IS NULL, year_value, origin_value),
            _epi_column_called(if(origin IS NULL, 'year', 'origin'), coalesce(origin, year))
        ) AS start_moment
    FROM query_table(cells), (
        SELECT
            _epi_moment(period_start, 'period_start') AS first_moment, _epi_bound_year(period_start, 'period_start') AS opening_year,
            _epi_moment(period_end, 'period_end') AS last_moment, _epi_bound_year(period_end, 'period_end') AS closing_year
    )
),

_epi_in_period AS (
    SELECT
        * EXCLUDE (start_moment, first_moment, opening_year, last_moment, closing_year)
            REPLACE (coalesce(left_out, CASE WHEN start_moment IS NULL THEN 'a missing year' END) AS left_out),
        _epi_time_until(start_moment, first_moment, opening_year, unit, origin IS NOT NULL) AS opens,
        _epi_time_until(start_moment, last_moment, closing_year, unit, origin IS NOT NULL) AS closes
    FROM _epi_starts
),

_epi_cut AS (
    SELECT * EXCLUDE (opens, closes, enters, is_cut) REPLACE (
        enters AS entry_time,
        if(is_cut, closes, exit_time) AS exit_time,
        is_event AND NOT is_cut AS is_event,
        coalesce(left_out, CASE WHEN _epi_tied(closes) <= 0 OR NOT _epi_is_after(least(exit_time, closes), enters) THEN '' END) AS left_out
    )
    FROM (
        SELECT
            *,
            greatest(entry_time, CASE WHEN _epi_tied(opens) > 0 THEN opens END, try_cast(given AS DOUBLE)) AS enters,
            coalesce(_epi_is_after(exit_time, closes), false) AS is_cut
        FROM query_table(if(_epi_is_period(period_start, period_end), '_epi_in_period', '_epi_at_any_date'))
    )
)

FROM query_table(if(given IS NULL AND NOT _epi_is_period(period_start, period_end), cells, '_epi_cut'));

-- The curves named by `curves` (see _epi_product_limit) with what late entry means for each row: `is_undefined`, the
-- `entry_note` on that or on a time with nobody at risk, `was_thin`, whether an early risk set has been small, and the
-- `thin_note` on an event in one.
CREATE OR REPLACE MACRO _epi_with_entry_notes(curves, has_entry, given, is_period := false) AS TABLE
WITH _epi_from_the_start AS (
    SELECT *, false AS was_thin, false AS is_undefined, NULL::VARCHAR AS entry_note, NULL::VARCHAR AS thin_note FROM query_table(curves)
),

_epi_looking_ahead AS (
    SELECT
        *,
        max(at_risk) OVER (PARTITION BY group_key ORDER BY moment DESC ROWS UNBOUNDED PRECEDING) AS most_to_come,
        at_risk > 0 AND at_risk < 10 AND 3 * at_risk <= most_to_come AS is_thin,
        coalesce(_epi_tied(try_cast(given AS DOUBLE)), CASE WHEN is_period THEN 0 END) AS first_time
    FROM query_table(curves)
),

_epi_looking_back AS (
    SELECT
        *,
        coalesce(bool_or(at_risk = 0 AND moment > first_time AND survival > 0) OVER so_far, false) AS is_broken,
        min({n: at_risk, shown: moment}) FILTER (is_thin AND n_events > 0) OVER so_far AS thinnest,
        bool_or(is_thin) OVER so_far AS was_thin
    FROM _epi_looking_ahead
    WINDOW so_far AS (PARTITION BY group_key ORDER BY moment ROWS UNBOUNDED PRECEDING)
),

_epi_late AS (
    SELECT
        * EXCLUDE (most_to_come, is_thin, first_time, is_broken, thinnest),
        coalesce(moment < first_time, false) OR (is_period AND is_broken) AS is_undefined,
        CASE
            WHEN moment < first_time THEN 'before given: times count from the origin'
            WHEN most_to_come = 0 OR moment = first_time THEN NULL
            WHEN is_undefined THEN 'nobody in the period is at risk for part of this time: widen the period, or set given'
            WHEN after_gap OR (is_broken AND at_risk > 0) THEN 'nobody was at risk for part of the time, which is taken to be free of events'
            WHEN at_risk = 0 THEN 'nobody has entered yet'
        END AS entry_note,
        CASE WHEN thinnest IS NOT NULL AND NOT is_undefined THEN concat(
            'rests on an event among only ', _epi_text(round(thinnest['n'], 6)), ' at risk, at time ',
            _epi_text(round(thinnest['shown'], 3)), ': set given to a time when more have entered'
        ) END AS thin_note
    FROM _epi_looking_back
)

FROM query_table(if(has_entry OR is_period OR given IS NOT NULL, '_epi_late', '_epi_from_the_start'));
