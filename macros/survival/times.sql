-- Times of follow-up: reading them, their units, and when two of them are the same.

-- A time as it is compared: 0.1 + 0.2 and 0.3 are one time.
CREATE OR REPLACE MACRO _epi_tied(moment) AS
    CASE WHEN abs(moment) < 1e5 THEN round(moment, 9) ELSE round(moment, 4) END;

-- Whether one time is later than another, by more than rounding.
CREATE OR REPLACE MACRO _epi_is_after(later, earlier) AS _epi_tied(later) > _epi_tied(earlier) AND _epi_tied(later - earlier) > 0;

-- For a time that is close to halfway between two rounded ones, the lower of those; else NULL.
CREATE OR REPLACE MACRO _epi_rounding_edge(moment) AS
    nullif(_epi_tied(moment - if(abs(moment) < 1e5, 1e-10, 1e-5)), _epi_tied(moment + if(abs(moment) < 1e5, 1e-10, 1e-5)));

-- The CTE `cells`, in which entry_time and exit_time are moved where rounding alone would part two times that are the same.
CREATE OR REPLACE MACRO _epi_with_ties_kept(cells) AS TABLE
WITH _epi_untied AS MATERIALIZED (
    SELECT *, _epi_rounding_edge(entry_time) AS entry_edge, _epi_rounding_edge(exit_time) AS exit_edge FROM query_table(cells)
),

_epi_parted AS (
    SELECT edge, min(moment) AS lowest
    FROM (
        SELECT unnest([entry_edge, exit_edge]) AS edge, unnest([entry_time, exit_time]) AS moment
        FROM _epi_untied
        WHERE coalesce(entry_edge, exit_edge) IS NOT NULL
    )
    WHERE edge IS NOT NULL
    GROUP BY edge
    HAVING _epi_tied(min(moment)) < _epi_tied(max(moment))
)

SELECT * EXCLUDE (entry_edge, exit_edge, moves) REPLACE (
    coalesce(moves[entry_edge], entry_time) AS entry_time, coalesce(moves[exit_edge], exit_time) AS exit_time
)
FROM _epi_untied, (SELECT map_from_entries(list((edge, lowest))) AS moves FROM _epi_parted);

CREATE OR REPLACE MACRO _epi_unit_days(unit) AS
    CASE unit WHEN 'years' THEN 365.25 WHEN 'months' THEN 30.4375 WHEN 'weeks' THEN 7 WHEN 'days' THEN 1 END::DOUBLE;

-- A FLOAT is read by its digits, since 0.1 widened to a DOUBLE would fall after the time 0.1.
CREATE OR REPLACE MACRO _epi_time_number(value) AS
    CASE WHEN typeof(value) = 'FLOAT' THEN try_cast(value::VARCHAR AS DOUBLE) ELSE try_cast(value AS DOUBLE) END;

-- A column of durations, which are numbers or intervals, as a DOUBLE; NULL when missing.
CREATE OR REPLACE MACRO _epi_duration(value, unit, what) AS
    CASE
        WHEN isfinite(_epi_time_number(value)) THEN _epi_time_number(value)
        WHEN typeof(value) = 'INTERVAL' THEN epoch(try_cast(value AS INTERVAL)) / 86400 / _epi_unit_days(unit)
        WHEN NOT _epi_is_missing(value) THEN error(concat(
            what, ' holds ', _epi_shown(value), ', which is not a length of time. Give numbers, or name columns of dates ',
            'with origin and exit.'
        ))
    END;

-- Whether digits, which may have lost a leading zero, are a date in any usual order, with a year of two digits or four.
CREATE OR REPLACE MACRO _epi_looks_like_date(digits) AS
    regexp_full_match(digits, '([12]\d)?\d\d(0[1-9]|1[0-2])[0-3]\d|([1-3]?\d(0[1-9]|1[0-2])|1?\d[0-3]\d)(1[349]|2[015])?\d\d');

-- A column of numbers or of dates as {at, is_date}, with dates in days since 1970. Both are NULL when it is missing.
CREATE OR REPLACE MACRO _epi_moment(value, what) AS
    CASE
        WHEN _epi_time_number(value) >= 1e5 AND _epi_looks_like_date(_epi_text(_epi_time_number(value))) THEN error(concat(
            what, ' holds ', _epi_shown(value), ', which looks like a date written as a number. Convert it with epi_date, ',
            'or read its file with date_format. If it is a time, subtract the origin and give duration.'
        ))
        WHEN isfinite(_epi_time_number(value)) THEN {'at': _epi_time_number(value), is_date: false}
        WHEN _epi_date(value, what) IS NOT NULL THEN {'at': epoch(try_cast(value AS TIMESTAMP)) / 86400, is_date: true}
    END;

-- The time from one moment to another: in `unit` between dates, and as it is between numbers.
CREATE OR REPLACE MACRO _epi_time_between(earlier, later, unit, what) AS
    CASE
        WHEN earlier['is_date'] <> later['is_date']
            THEN error(what || ' mix dates and numbers. Give dates in both, or numbers in both.')
        WHEN NOT earlier['is_date'] AND unit <> 'days' AND earlier['at'] BETWEEN 1e4 AND 1e5 THEN error(concat(
            what, ' hold numbers such as ', _epi_text(earlier['at']), ', which look like the day numbers of a spreadsheet, ',
            'Stata or R. Convert them to dates or, to count in days, set unit to days.'
        ))
        ELSE (later['at'] - earlier['at']) / CASE WHEN later['is_date'] THEN _epi_unit_days(unit) ELSE 1 END
    END;

-- NULL, one number or a list of them, as a sorted list without repeats.
CREATE OR REPLACE MACRO _epi_time_list(times) AS
    list_sort(list_distinct(list_transform(
        coalesce(try_cast(times AS DOUBLE[]), [try_cast(times AS DOUBLE)]), lambda _time: _epi_tied(_time)
    )));

CREATE OR REPLACE MACRO _epi_time_list_problem(argument, times, example, longest := NULL) AS
    CASE
        WHEN times IS NULL THEN NULL
        WHEN NOT coalesce(list_bool_and(list_transform(
            coalesce(try_cast(times AS DOUBLE[]), [try_cast(times AS DOUBLE)]),
            lambda _time: coalesce(isfinite(_time) AND _time >= 0, false)
        )), false) THEN concat(
            argument, ' must list numbers of 0 or more, such as ', example, ', not ', _epi_shown(times), '.'
        )
        WHEN len(_epi_time_list(times)) > longest THEN concat(
            argument, ' lists ', len(_epi_time_list(times)), ' values, and the limit is ', longest, '. Use wider bands.'
        )
    END;

CREATE OR REPLACE MACRO _epi_units_in_year(unit) AS _epi_unit_days('years') / _epi_unit_days(unit);

-- A year as it is, or a date as a year with a fraction.
CREATE OR REPLACE MACRO _epi_decimal_year(value, what) AS
    CASE
        WHEN isfinite(_epi_time_number(value)) THEN _epi_time_number(value)
        ELSE _epi_year_with_fraction(_epi_date(value, what))
    END;

-- The moment of a decimal calendar year.
CREATE OR REPLACE MACRO _epi_new_year(year, is_date) AS
    CASE
        WHEN NOT is_date OR isinf(year) THEN year
        ELSE make_date(floor(year)::INTEGER, 1, 1) - DATE '1970-01-01'
            + (year - floor(year)) * dayofyear(make_date(floor(year)::INTEGER, 12, 31))
    END;
