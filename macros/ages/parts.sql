-- Labels in minutes, hours, days, weeks or months, such as '0-27 days'. They are measured in days, 365 to each year of age.
--
-- One that is less than a year of age is a `part`, and the parts of a year add up to it:
--
--   first_day, end_day   where it starts and ends (exclusive)
--   sure_end             where it ends if it shares a boundary with the next, as '0-7 days' does with '7-28 days'
--   slack                the days by which it may miss its neighbour: a first month ends anywhere from day 28 to day 31
--   is_single            whether it is one completed age, such as '3 days'

CREATE OR REPLACE MACRO _epi_day_of_life(amount, unit) AS
    CASE unit
        WHEN 'minute' THEN amount / 1440
        WHEN 'hour' THEN amount / 24
        WHEN 'day' THEN amount
        WHEN 'week' THEN if(amount % 52 = 0, amount / 52 * 365, amount * 7)
        WHEN 'month' THEN amount * 365 / 12
        WHEN 'year' THEN amount * 365
    END;

-- The rows of `forms` (see _epi_age_forms), with those labels as the whole years that hold them, and their `part`. A label
-- that runs from inside one year of age into another has no form.
CREATE OR REPLACE MACRO _epi_in_whole_years(forms) AS TABLE
WITH _epi_written_days AS (
    SELECT
        *,
        _epi_day_of_life(numbers[-1], units[2]) AS written_end,
        _epi_day_of_life(numbers[-1] + 1, units[2]) AS next_day,
        if(form[1] = '<' OR form = 'Nor_under', 0, _epi_day_of_life(numbers[1], units[1])) AS written_start
    FROM query_table(forms)
),

_epi_days AS (
    SELECT
        *,
        if(form = '>N' AND written_end % 365 <> 0, next_day, written_start) AS first_day,
        CASE
            WHEN form IN ('N+', '+N', '>N') THEN 365 * _epi_open_end()
            WHEN form IN ('<N', 'N-<N') THEN written_end
            WHEN form NOT IN ('N', 'N-N', '<=N', 'Nor_under') OR written_end < written_start THEN NULL
            -- '1-12 months' and '28 days to 1 year' end at the birthday.
            WHEN written_end > written_start AND written_end % 365 = 0 AND (units[2] <> 'year' OR written_end = 365) THEN written_end
            ELSE next_day
        END AS end_day
    FROM _epi_written_days
)

SELECT
    entry,
    CASE
        WHEN form = '<Nunknown' THEN CASE WHEN numbers = [1] AND units IS NULL THEN '<N' END
        WHEN units IS NULL THEN form
        WHEN end_day > first_day AND (first_day % 365 + end_day % 365 = 0 OR ceil(end_day / 365) = floor(first_day / 365) + 1) THEN 'N-<N'
    END AS form,
    if(units IS NULL, numbers, [floor(first_day / 365), ceil(end_day / 365)]) AS numbers,
    CASE
        -- TabNet's 'Menor 1 ano (ign)' holds the infants that are in none of the other parts.
        WHEN _epi_days.form = '<Nunknown' THEN {first_day: 0, end_day: 0, sure_end: 0, slack: 0, is_single: true}
        WHEN end_day > first_day AND first_day % 365 + end_day % 365 > 0 THEN {
            first_day: first_day, end_day: end_day, sure_end: if(written_end > first_day, written_end, end_day),
            slack: if(list_contains(units, 'month'), 3, 0), is_single: _epi_days.form = 'N'
        }
    END AS part
FROM _epi_days;

-- The first two labels that overlap, or NULL. `pieces` lists those of one band, each with its `part`, in order.
CREATE OR REPLACE MACRO _epi_overlapping_parts(pieces) AS
    list_filter(list_zip(pieces[:-2], pieces[2:]), lambda _pair:
        _pair[2]['first_day'] < _pair[1]['sure_end'] - greatest(_pair[1]['slack'], _pair[2]['slack']) * (_pair[2]['first_day'] > _pair[1]['first_day'])::INTEGER
        AND (_pair[1]['first_day'] <> _pair[2]['first_day'] OR _pair[1]['end_day'] <> _pair[2]['end_day'])
    )[1];

-- Whether such labels leave out some of the days from age `low` to `high`.
CREATE OR REPLACE MACRO _epi_lacks_days(pieces, low, high) AS
    pieces[1]['first_day'] > 365 * low OR pieces[-1]['end_day'] < 365 * high
    OR len(list_filter(list_zip(pieces[:-2], pieces[2:]), lambda _pair:
        _pair[2]['first_day'] > _pair[1]['end_day'] + greatest(_pair[1]['slack'], _pair[2]['slack'])
    )) > 0;

CREATE OR REPLACE MACRO _epi_no_part() AS
    NULL::STRUCT(first_day DOUBLE, end_day DOUBLE, sure_end DOUBLE, slack INTEGER, is_single BOOLEAN);
