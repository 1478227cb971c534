-- Finding the series in a table of rates by period.

-- A period as a number. A date counts in years.
CREATE OR REPLACE MACRO _epi_period_number(value) AS
    CASE
        WHEN regexp_matches(typeof(value), '^(DATE|TIMESTAMP)') THEN _epi_year_with_fraction(try_cast(value::VARCHAR AS DATE))
        ELSE _epi_number(_epi_ascii_digits(value::VARCHAR), 'The period column')
    END;

-- The points of each series: group_key, x (the period), rate, rate_se, rate_note, own_key and is_total (of years lost).
-- The keys are those of _epi_keyed_results. Two rows for one period of a series are an error.
CREATE OR REPLACE MACRO _epi_series(data, "by", period, estimate, se) AS TABLE
WITH _epi_read AS (
    FROM _epi_result_rows(data, MAP {
        'period': period::VARCHAR, 'figure': estimate::VARCHAR, 'error': se::VARCHAR, 'main': 'estimate', 'note': 'note'
    })
    WHERE _epi_assert(coalesce(
        _epi_input_problem(
            'data', _epi_fields(whole_row), [], "by", [], MAP {'period': period::VARCHAR, 'estimate': estimate::VARCHAR}, []
        ),
        _epi_column_problem('se', _epi_names(se), 'data', _epi_fields(whole_row)) || ' For an unweighted fit, set it to NULL.'
    ))
),

_epi_keys AS (FROM _epi_keyed_results('_epi_read', "by", period, [estimate::VARCHAR, se::VARCHAR])),

_epi_points AS (
    SELECT
        own_key,
        group_key,
        point.period_value,
        _epi_period_number(point.period_value) AS x,
        _epi_given_estimate(point.figure_value) AS rate,
        _epi_number(point.error_value, 'The se column') AS rate_se,
        nullif(point.note_value::VARCHAR, '') AS rate_note,
        _epi_is_total_of_years(estimate, _epi_fields(point.whole_row)) AS is_total,
        _epi_borrows_se(se, point.figure_value, point.main_value) AS borrows_se
    FROM _epi_keys
)

SELECT group_key, own_key, x, rate, rate_se, rate_note, is_total
FROM _epi_points
QUALIFY _epi_assert(CASE
    WHEN borrows_se THEN concat(
        'The column se belongs to the column estimate, not to ''', estimate, '''. ',
        'Set se to the column of its own standard errors, or to NULL for an unweighted fit.'
    )
    WHEN count(x) OVER (PARTITION BY group_key, x) > 1 THEN concat(
        'data has several rows for the period ', _epi_shown(period_value), ' in one series. ',
        'Name in by every column that tells its series apart',
        ' (' || nullif(_epi_joined(_epi_fields(own_key)), '') || ')', ', or remove the rows that repeat.'
    )
    WHEN "by" IS NULL AND count(DISTINCT x) OVER () >= 3 AND count(DISTINCT group_key) OVER () = count(*) OVER () THEN concat(
        'No two rows of data agree in the columns taken to tell its series apart: ', _epi_joined(_epi_fields(own_key)),
        '. Name the right ones with by, or set by to an empty list for a single series.'
    )
END);

CREATE OR REPLACE MACRO _epi_series_problem("by", period, estimate) AS
    CASE
        WHEN period IS NULL OR estimate IS NULL THEN 'period and estimate must each name a column.'
        WHEN _epi_has_name(_epi_names("by"), period) THEN
            'by names ''' || period || ''', the period column, so each series would have one period. Remove it from by.'
    END;

-- A row for each series of the CTE `points`: its span, the `fault` for which it has no trend, and `remarks` for its note.
CREATE OR REPLACE MACRO _epi_series_summaries(points, se) AS TABLE
SELECT
    group_key,
    min(x) AS period_from,
    max(x) AS period_to,
    count(x) AS periods,
    CASE
        WHEN bool_or(rate IS NULL) FILTER (x IS NOT NULL) THEN 'a rate is missing or suppressed'
        WHEN min(rate) FILTER (x IS NOT NULL) = 0 THEN 'a rate is zero, and has no logarithm'
        WHEN min(rate) FILTER (x IS NOT NULL) < 0 THEN 'a figure is negative, and has no logarithm'
        WHEN bool_or(isinf(rate)) FILTER (x IS NOT NULL) THEN 'a figure is infinite'
        WHEN count(x) < 3 THEN 'too few periods: a trend needs 3'
        WHEN se IS NOT NULL AND count(x) FILTER (rate_se > 0) < count(x) THEN 'a standard error is missing or not above 0'
    END AS fault,
    arg_min(rate, x) AS first_rate,
    concat_ws('; ',
        CASE WHEN count(x) < count(*) THEN 'a row with no period left out' END,
        -- A period may be absent because it had no events, which would bias the line.
        CASE WHEN count(x) < (SELECT count(DISTINCT x) FROM query_table(points)) THEN 'lacks periods that other series have' END,
        CASE WHEN max(step) > 50 * greatest(min(step), 1) THEN concat(
            'its periods leap from ', _epi_text(arg_max(x - step, step)), ' to ', _epi_text(arg_max(x, step)),
            ': give years of one calendar in full, or dates, and leave out codes'
        ) END,
        CASE WHEN count(DISTINCT own_key) > 1 THEN 'its rows differ in a key column that is not in by' END,
        CASE WHEN bool_or(is_total) THEN 'this is the trend of a total; for that of a rate, set estimate and se' END,
        CASE WHEN count(rate_note) > 0 THEN 'its rates have notes, such as: ' || arg_min(rate_note, x) END
    ) AS remarks
FROM (SELECT *, x - lag(x) OVER (PARTITION BY group_key ORDER BY x) AS step FROM query_table(points))
GROUP BY group_key;

-- The points of the `series` that have no fault: x, y (the log of the rate) and its weight w, the inverse of its variance.
-- Rates are taken relative to the first, so that a flat series has a slope of exactly 0.
CREATE OR REPLACE MACRO _epi_log_rates(points, series) AS TABLE
SELECT group_key, x, ln(rate / first_rate) AS y, coalesce(pow(rate / rate_se, 2), 1) AS w
FROM query_table(points)
JOIN query_table(series) USING (group_key)
WHERE fault IS NULL AND x IS NOT NULL;
