-- The doubt that a table with no period has its years under a name that is not known, such as `Jahr` or `week_ending`.

-- Whether a call needs to know the years of its tables.
CREATE OR REPLACE MACRO _epi_counts_years(years, match, denominator) AS
    years IS NULL AND NOT _epi_is_unmatched(match) AND NOT _epi_is_person_time_name(denominator);

-- The CTE of the population among `others` (see _epi_coverage), or else that of the births.
CREATE OR REPLACE MACRO _epi_first_base(others) AS coalesce(others[1]::VARCHAR, CASE WHEN _epi_is_base(_epi_source_of(others[2])) THEN others[2]::VARCHAR END);

-- Whether a name leaves it open that its column holds the time of the rows.
CREATE OR REPLACE MACRO _epi_may_be_time(name) AS
    NOT starts_with(name, '_epi_') AND NOT _epi_has_other_time_word(name)
    AND (_epi_has_time_word(name) OR _epi_column_kind(name, []) = 'unknown');

-- The year of a date, or the four digits that a year or a date is written with; 0 for any other value.
CREATE OR REPLACE MACRO _epi_year_held(value) AS
    CASE
        WHEN value IS NULL THEN NULL
        WHEN _epi_is_moment(value) THEN year(try_cast(value AS DATE))::INTEGER
        WHEN _epi_is_numeric(value) THEN _epi_year_in_number(try_cast(value AS DOUBLE), _epi_has_time_word(_epi_name_of(value)))
        ELSE coalesce(try_cast(regexp_extract(value::VARCHAR, '^(?:\d\d?[-/.]\d\d?[-/.])?(\d{4})(?:$|[ T]\d\d?:|[-/.]\d|\W?[WMQ]\d)', 1) AS INTEGER), 0)
    END;

-- 202012 and 20201231 could as well be codes of places, unless the column is named as a time.
CREATE OR REPLACE MACRO _epi_year_in_number(number, is_named) AS
    CASE
        WHEN isnan(number) THEN NULL
        WHEN number BETWEEN 1300 AND 2700 THEN floor(number)::INTEGER
        WHEN is_named AND number BETWEEN 1e5 AND 1e8 THEN left(number::VARCHAR, 4)::INTEGER
        ELSE 0
    END;

-- The first and last of the years that people now live in, in each calendar.
CREATE OR REPLACE MACRO _epi_modern_years() AS [[1300, 1450], [1900, 2100], [2443, 2643]];

-- A row for each column of the surveyed `rows` that may be their time, and each year that it holds: name, year and n_rows.
CREATE OR REPLACE MACRO _epi_years_held(rows, used) AS TABLE
SELECT name, unnest(map_keys(held)) AS year, unnest(map_values(held)) AS n_rows
FROM (
    SELECT unnest(list_value(UNPACK(COLUMNS(*)))) AS held, unnest(list_value(UNPACK(_epi_name_of(COLUMNS(*))))) AS name
    FROM (
        SELECT histogram(_epi_year_held(COLUMNS(lambda c: c = '_epi_none' OR (_epi_may_be_time(c) AND NOT _epi_has_name(used, c))))) AS '\0'
        FROM _epi_padded(rows)
        WHERE _epi_row_figures
    )
);

-- Rows as _epi_input_doubts collects them, from the CTE `held` of _epi_years_held. A column that is `shared` with another
-- table is doubted by its values, as any other is. `is_sized` says that the rows are counts, and not records, and `takes_match`
-- that the measure has that argument to offer.
CREATE OR REPLACE MACRO _epi_unnamed_years_doubts(held, source, shared, is_sized, takes_match) AS TABLE
SELECT NULL AS blanks, concat(
    '''', name, ''' of ', source, ' looks like the years ', min(year) FILTER (is_main), '-', max(year) FILTER (is_main),
    ', which were added up: ', if(source IN ('events', 'deaths'), 'name it with period', 'name the column year'),
    CASE WHEN takes_match THEN ', or give match := []' END
) AS note, NULL AS marks
FROM (
    SELECT
        *,
        list_bool_or(list_transform(_epi_modern_years(), lambda _ends: year BETWEEN _ends[1] AND _ends[2])) AS is_year,
        -- A few stray or late entries make no further year.
        is_year AND 20 * n_rows >= max(n_rows) OVER (PARTITION BY name) AS is_main
    FROM query_table(held)
    WHERE NOT _epi_has_name(shared, name)
)
GROUP BY name
HAVING sum(n_rows) FILTER (is_year) >= 0.9 * sum(n_rows) AND max(n_rows) < 0.9 * sum(n_rows) FILTER (is_year)
    AND max(year) FILTER (is_main) > min(year) FILTER (is_main)
    AND CASE
        WHEN _epi_is_time_name(name) THEN true
        -- A table by year has counts, or about as many rows in each. Years of birth are spread over a lifetime, and unevenly.
        WHEN (is_sized OR min(n_rows) FILTER (is_year) >= 0.8 * max(n_rows)) AND max(year) FILTER (is_year) - min(year) FILTER (is_year) < count_if(is_year) THEN true
        WHEN source = 'population' THEN min(n_rows) FILTER (is_year) >= 0.8 * max(n_rows) AND max(year) FILTER (is_year) - min(year) FILTER (is_year) <= 100
        ELSE max(year) FILTER (is_main) - min(year) FILTER (is_main) <= 40
    END;

-- The same for the surveyed `rows`, which are set against the CTE `partner`. The types alone show whether they have a
-- period, and nothing is then read.
CREATE OR REPLACE MACRO _epi_unnamed_years(rows, partner, used, takes_match := true) AS TABLE
WITH _epi_held AS (FROM _epi_years_held(rows, used))

FROM _epi_unnamed_years_doubts('_epi_held', _epi_source_of(rows), _epi_columns_of(partner), NOT _epi_holds_records(rows), takes_match)
WHERE typeof(_epi_cast_like(NULL, (SELECT _epi_row_period FROM query_table(rows)))) = 'BOOLEAN';
