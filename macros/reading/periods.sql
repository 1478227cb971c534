-- The period of a row: which column holds it, and the year that a value stands for.

CREATE OR REPLACE MACRO _epi_is_year_name(name) AS
    regexp_full_match(lower(name), _epi_year_pattern() || '|' || _epi_event_year_pattern());

-- Every name under which a period is found. A birth is an event only in a table of births.
CREATE OR REPLACE MACRO _epi_period_pattern(of_births) AS concat_ws('|',
    _epi_year_pattern(), _epi_event_year_pattern(), _epi_event_date_pattern(), _epi_date_pattern(),
    CASE WHEN of_births THEN _epi_birth_year_pattern() || '|' || _epi_birth_date_pattern() END
);

-- How good a claim a column has to be the period: the lower the better, and NULL for none.
CREATE OR REPLACE MACRO _epi_period_rank(name, period, year_key, of_births) AS
    CASE
        WHEN name = lower(period::VARCHAR) THEN 1
        WHEN name = lower(year_key) THEN 2
        WHEN name = 'year' THEN 3
        WHEN _epi_is_year_name(name) OR (of_births AND regexp_full_match(name, _epi_birth_year_pattern())) THEN 4
        WHEN regexp_full_match(name, if(of_births, _epi_birth_date_pattern(), _epi_event_date_pattern() || '|dod')) THEN 5
        WHEN regexp_full_match(name, _epi_date_pattern()) THEN 6
    END;

-- The columns with the best claim. The first is the period; any others are its rivals.
CREATE OR REPLACE MACRO _epi_period_names(columns, period, year_key, of_births) AS
    invoke(
        lambda _ranks: list_where(columns, list_transform(_ranks, lambda _rank: coalesce(_rank = list_min(_ranks), false))),
        list_transform(_epi_lowered(columns), lambda _name: _epi_period_rank(_name, period, year_key, of_births))
    );

-- The first of a call's `names` that stands for the year of its events, or NULL. A date gives them one, named `year`.
CREATE OR REPLACE MACRO _epi_year_key(names, period) AS
    list_filter(_epi_names(names), lambda _name: CASE
        WHEN period IS NULL THEN _epi_is_year_name(_name)
        ELSE lower(_name) IN ('year', lower(period::VARCHAR))
            AND NOT regexp_full_match(lower(_name), _epi_event_date_pattern() || '|' || _epi_date_pattern())
    END)[1];

-- 'M', 'W' or 'Q' for a column of months, weeks or quarters.
CREATE OR REPLACE MACRO _epi_season_of(name) AS
    CASE WHEN _epi_is_month_name(name) THEN 'M' WHEN _epi_is_week_name(name) THEN 'W' WHEN _epi_is_quarter_name(name) THEN 'Q' END;

CREATE OR REPLACE MACRO _epi_is_season_name(name) AS _epi_season_of(name) IS NOT NULL;

-- Whether a column says when in its year an event fell: by its date, month, week or quarter.
CREATE OR REPLACE MACRO _epi_is_part_name(name) AS
    _epi_is_season_name(name) OR regexp_full_match(lower(name), _epi_event_date_pattern() || '|' || _epi_date_pattern());

-- The names in `match` other than the period's.
CREATE OR REPLACE MACRO _epi_matched_names(match, period) AS
    list_filter(_epi_names(match), lambda _name:
        lower(_name) IS DISTINCT FROM lower(period::VARCHAR) AND NOT regexp_full_match(lower(_name), _epi_period_pattern(false))
    );

-- Whether a call adds everything up as it stands.
CREATE OR REPLACE MACRO _epi_is_unmatched(match) AS coalesce(match::VARCHAR = '[]', false);

CREATE OR REPLACE MACRO _epi_is_moment(value) AS regexp_matches(typeof([value]), '^(DATE|TIMESTAMP[^(]*)\[\]$');

-- A period without its time of day, so that a table has few.
CREATE OR REPLACE MACRO _epi_without_time(value) AS
    struct_extract({day: try_cast(value AS DATE), text: regexp_replace(value::VARCHAR, '[ T]\d\d?:\d\d.*', ''), other: value}, CASE
        WHEN _epi_is_moment(value) THEN 'day' WHEN regexp_matches(typeof([value]), '^(VARCHAR\[\]$|ENUM)') THEN 'text' ELSE 'other'
    END);

-- The first year in a text, in its own calendar: '2020', '31/12/2563', '1399-01-15', '2015-2019', '20201231' or '31122020'.
CREATE OR REPLACE MACRO _epi_year_in(text) AS
    try_cast(regexp_replace(
        text, '^(?:(?:.*?\D)??(\d{4})(?:\D.*)?|(\d{4})(?:\d\d|(?:0[1-9]|1[0-2])\d\d)|\d{3,4}(\d{4})|.*)$', '\1\2\3'
    ) AS INTEGER);

-- The same for a value of any type. Whether it is a year at all is left to _epi_gregorian_year.
CREATE OR REPLACE MACRO _epi_year_of(value) AS
    CASE
        WHEN _epi_is_moment(value) THEN year(try_cast(value AS DATE))::INTEGER
        WHEN _epi_is_whole(value) AND try_cast(value AS INTEGER) < 10000 THEN try_cast(value AS INTEGER)
        ELSE coalesce(_epi_year_in(value::VARCHAR), _epi_year_in(_epi_ascii_digits(value::VARCHAR)))
    END;

-- A Buddhist-era year as a Gregorian one, and NULL for a number that is no year. Solar Hijri years, which start in March,
-- stay as they are.
CREATE OR REPLACE MACRO _epi_gregorian_year(year) AS
    year - 543 * (_epi_calendar_of(year) = 'buddhist')::INTEGER;

-- A year of either era as one bit, so that a set of years costs no more than a sum. Years that are 126 apart share a bit.
CREATE OR REPLACE MACRO _epi_year_bit(year) AS 1::HUGEINT << abs(if(year < 2200, year, year - 543) % 126)::HUGEINT;

-- How many years a label such as '2015-2019' or '2015-19' covers. '2019/20' is one year, and '2005-12' a month.
CREATE OR REPLACE MACRO _epi_years_in(label) AS
    invoke(
        lambda _ends: if(_ends[2] > 12 AND (_ends[2] - _ends[1] + 10000) % 100 BETWEEN 2 AND 50, (_ends[2] - _ends[1] + 10000) % 100 + 1, 1),
        try_cast(regexp_extract_all(regexp_extract(_epi_ascii_digits(label), '^\D*\d{4}\s*(-|–|to)\s*(\d\d){1,2}\D*$'), '\d+') AS INTEGER[])
    );

-- The two numbers of a date's text that are not its year: the month first, unless the date starts with the month.
CREATE OR REPLACE MACRO _epi_month_and_day(label) AS
    try_cast(string_split(regexp_replace(
        regexp_replace(_epi_ascii_digits(label), '^(?:(\d{4})(0[1-9]|1[0-2])(\d\d)|(\d\d?)(\d\d)(\d{4}))$', '\1\4-\2\5-\3\6'),
        '^(?:\d{4}[-/.](\d\d?)[-/.](\d\d?)|(\d\d?)[-/.](\d\d?)[-/.]\d{4}|.*)$', '\1\4 \2\3'
    ), ' ') AS INTEGER[]);

-- A value as tables are matched on it outside `by`: in any case, and with no leading zeros.
CREATE OR REPLACE MACRO _epi_loosely(value) AS
    coalesce(regexp_replace(_epi_ascii_digits(_epi_folded(value)), '^0+(\d+)$| 00:00:00$', '\1'), '');
