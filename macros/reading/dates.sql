-- Dates as registries write them. The names of the months are in seeds/month_names.csv.

-- The calendar in which a year is a plausible one. The three spans do not overlap.
CREATE OR REPLACE MACRO _epi_calendar_of(year) AS
    CASE
        WHEN year BETWEEN 1200 AND 1499 THEN 'solar_hijri'
        WHEN year BETWEEN 1700 AND 2199 THEN 'gregorian'
        WHEN year BETWEEN 2343 AND 2742 THEN 'buddhist'
    END;

-- 1 Farvardin of a Solar Hijri year, by the 33-year cycle with 8 leap years. 1 Farvardin 1400 was 21 March 2021.
CREATE OR REPLACE MACRO _epi_nowruz(year) AS
    DATE '2021-03-21' + (365 * (year - 1400) + (8 * year + 21) // 33 - (8 * 1400 + 21) // 33)::INTEGER;

-- A year, month and day as a DATE, in the calendar that the year belongs to; NULL when there is no such day.
CREATE OR REPLACE MACRO _epi_calendar_date(year, month, day) AS
    CASE _epi_calendar_of(year)
        WHEN 'gregorian' THEN try(make_date(year, month, day))
        -- The year comes off first: 29 February 2563 is a day of 2020, and 2563 is no Gregorian leap year.
        WHEN 'buddhist' THEN try(make_date(year - 543, month, day))
        -- Six months of 31 days, five of 30, and one that lasts until the next new year.
        WHEN 'solar_hijri' THEN CASE WHEN day BETWEEN 1 AND CASE
            WHEN month BETWEEN 1 AND 6 THEN 31
            WHEN month BETWEEN 7 AND 11 THEN 30
            WHEN month = 12 THEN _epi_nowruz(year + 1) - _epi_nowruz(year) - 336
        END THEN _epi_nowruz(year) + (30 * (month - 1) + least(month - 1, 6) + day - 1)::INTEGER END
    END;

-- A date's text in lower case and ASCII digits, with Persian letters for their Arabic twins, and without
-- direction marks, a time of day or the ending of '1st'.
CREATE OR REPLACE MACRO _epi_date_text(value) AS
    translate(lower(_epi_ascii_digits(_epi_text(value))), 'يىك' || chr(160), 'ییک ')
        .regexp_replace('\p{Cf}', '', 'g')
        .regexp_replace('[t\s]+\d\d?:\d\d(:\d\d(\.\d+)?)?\s*(am|pm|น\.?|z|[+-]\d\d(:?\d\d)?)?\s*$', '')
        .regexp_replace('(\d)(st|nd|rd|th)\b', '\1')
        .trim();

-- The numbers of a date's text, and the month that it names, if any. `word` is whatever is neither number nor separator.
CREATE OR REPLACE MACRO _epi_date_parts(text) AS
    invoke(
        lambda _word, _months: {
            numbers: regexp_extract_all(text, '\d+'),
            word: _word,
            month: _months.month[list_position(_months.word, _word)]::INTEGER,
            solar_month: _months.calendar[list_position(_months.word, _word)] = 'solar_hijri',
            thai: regexp_matches(text, '\p{Thai}')
        },
        regexp_replace(text, 'วันที่|[พค]\.?\s?ศ|[\d\s/.,،-]', '', 'g'),
        _epi_columns_month_names()
    );

-- The ways to read those parts, each as the texts [year, month, day].
CREATE OR REPLACE MACRO _epi_date_layouts(numbers, word, month, date_order) AS
    CASE
        WHEN word <> '' THEN CASE WHEN month IS NOT NULL AND len(numbers) = 2 THEN
            if(
                length(numbers[1]) = 4 OR (date_order = 'ymd' AND length(numbers[2]) < 4),
                [[numbers[1], month::VARCHAR, numbers[2]]],
                [[numbers[2], month::VARCHAR, numbers[1]]]
            )
        END
        WHEN len(numbers) = 3 AND length(numbers[1]) = 4 THEN [numbers]
        ELSE list_where(
            CASE
                WHEN len(numbers) = 3 THEN [numbers, list_reverse(numbers), [numbers[3], numbers[1], numbers[2]]]
                -- Seven digits have lost the leading zero of a day or a month.
                WHEN len(numbers) = 1 AND length(numbers[1]) IN (7, 8) THEN invoke(
                    lambda _d: [[_d[1:4], _d[5:6], _d[7:8]], [_d[5:8], _d[3:4], _d[1:2]], [_d[5:8], _d[1:2], _d[3:4]]],
                    lpad(numbers[1], 8, '0')
                )
            END,
            list_transform(['ymd', 'dmy', 'mdy'], lambda _order: coalesce(_order = date_order, true))
        )
    END;

-- The real days among those layouts, each with the calendar of its year.
CREATE OR REPLACE MACRO _epi_date_readings(parts, date_order, earliest_year) AS
    _epi_date_layouts(parts.numbers, parts.word, parts.month, date_order)
        .list_transform(lambda _layout: invoke(
            lambda _year, _month, _day: {calendar: _epi_calendar_of(_year), day: _epi_calendar_date(_year, _month, _day)},
            CASE length(_layout[1])
                WHEN 4 THEN _layout[1]::INTEGER
                WHEN 2 THEN earliest_year + (_layout[1]::INTEGER + 100 - earliest_year % 100) % 100
            END,
            try_cast(_layout[2] AS INTEGER),
            try_cast(_layout[3] AS INTEGER)
        ))
        .list_filter(lambda _reading:
            _reading.day IS NOT NULL AND coalesce(parts.solar_month = (_reading.calendar = 'solar_hijri'), true)
        );

-- Whether a year of the calendar `found` is to be believed. Unless `calendar` is given, the text must bear it out.
CREATE OR REPLACE MACRO _epi_calendar_fits(found, calendar, parts) AS
    CASE
        WHEN calendar IS NOT NULL THEN calendar IN (found, 'auto')
        WHEN found = 'buddhist' THEN parts.thai
        WHEN found = 'solar_hijri' THEN coalesce(parts.solar_month, false)
        ELSE true
    END;

-- The one day that fits, or the question that the user must answer.
CREATE OR REPLACE MACRO _epi_chosen_date(shown, readings, days, calendar, strict) AS
    CASE
        WHEN len(days) = 1 THEN days[1]
        WHEN len(days) > 1 THEN error(concat(
            'The date ', shown, ' could be ', _epi_joined(list_sort(days), ' or '),
            '. Give date_order: ''dmy'' for day first, ''mdy'' for month first or ''ymd'' for year first.'
        ))
        WHEN len(readings) > 0 AND (strict OR calendar IS NULL) THEN error(concat(
            'The date ', shown, ' has a year that does not fit the ', coalesce(calendar, 'gregorian'),
            ' calendar. Correct it, or give calendar := ''', readings[1].calendar, ''' (''auto'' if calendars are mixed).'
        ))
        WHEN strict THEN error(concat(
            shown, ' is not a date that epi_date can read. Correct it, check date_order, give earliest_year if years ',
            'have two digits, or give strict := false to make such dates NULL.'
        ))
    END;

-- A date as a registry writes it, as a DATE: ISO, day first, month first, ddmmyyyy, or with the name of the month.
-- date_order ('dmy', 'mdy', 'ymd') is asked for when a date can be read in two ways. calendar is 'gregorian', 'buddhist',
-- 'solar_hijri' or 'auto'. Two-digit years fall in the hundred years from earliest_year. strict := false makes an
-- impossible date NULL.
CREATE OR REPLACE MACRO epi_date(value, date_order := NULL, calendar := NULL, earliest_year := NULL, strict := true) AS
    CASE WHEN _epi_assert(coalesce(
        _epi_option_problem('date_order', coalesce(date_order, 'dmy'), ['dmy', 'mdy', 'ymd']),
        _epi_option_problem('calendar', coalesce(calendar, 'auto'), ['gregorian', 'buddhist', 'solar_hijri', 'auto']),
        CASE WHEN earliest_year IS NOT NULL AND _epi_calendar_of(try_cast(earliest_year AS INTEGER)) IS NULL THEN
            concat('earliest_year must be a full year, such as 1930, 2473 or 1309, not ', _epi_shown(earliest_year), '.')
        END
    )) AND NOT _epi_is_missing(value) THEN invoke(
        lambda _parts: invoke(
            lambda _readings: _epi_chosen_date(
                _epi_shown(value),
                _readings,
                _readings
                    .list_filter(lambda _found: _epi_calendar_fits(_found.calendar, calendar::VARCHAR, _parts))
                    .list_transform(lambda _found: _found.day)
                    .list_distinct(),
                calendar::VARCHAR,
                strict
            ),
            _epi_date_readings(_parts, date_order::VARCHAR, earliest_year::INTEGER)
        ),
        invoke(lambda _text: _epi_date_parts(_text), _epi_date_text(value))
    ) END;

-- A DATE, a TIMESTAMP or ISO text as a DATE, NULL when missing. `what` names the column in the error for anything else.
CREATE OR REPLACE MACRO _epi_date(value, what) AS
    CASE
        -- The cast alone would read '01-02-03' as a day of the year 1, and '2563-01-15' as one five centuries away.
        WHEN try_cast(value AS DATE) BETWEEN DATE '1700-01-01' AND DATE '2199-12-31' THEN try_cast(value AS DATE)
        WHEN NOT _epi_is_missing(value) THEN error(concat(
            what, ' holds ', _epi_shown(value), ', which is not a Gregorian date such as 2020-12-31. Convert other layouts, ',
            'and Buddhist-era or Solar Hijri years, with epi_date; leave a missing date empty.'
        ))
    END;

-- A DATE as its year and the share of that year which has passed.
CREATE OR REPLACE MACRO _epi_year_with_fraction(date) AS
    invoke(lambda _day: year(_day) + (dayofyear(_day) - 1) / dayofyear(make_date(year(_day), 12, 31)), date);
