-- The column that says who had the outcome, in a table whose rows are people.

-- Whether a column's value is the one that an argument gives; NULL when it is missing. A boolean matches any spelling of
-- itself, since a CSV column of yes and no is read as one.
CREATE OR REPLACE MACRO _epi_is_value(value, wanted) AS
    CASE
        WHEN 'BOOLEAN' IN (typeof(value), typeof(wanted))
            AND try_cast(_epi_text(value) AS BOOLEAN) = try_cast(_epi_text(wanted) AS BOOLEAN) THEN true
        ELSE _epi_yes_no(value, wanted, '', '')
    END;

-- A yes/no column as a BOOLEAN or, with `yes_value`, whether it holds that value.
CREATE OR REPLACE MACRO _epi_is_yes(value, yes_value, what, value_argument) AS
    CASE WHEN yes_value IS NULL THEN _epi_yes_no(value, NULL, what, value_argument) ELSE _epi_is_value(value, yes_value) END;

CREATE OR REPLACE MACRO _epi_column_called(argument, name) AS
    concat('The ', argument, ' column ''', name, '''');

-- An aggregate: the message when no row holds the value that an argument gives. `matches` is NULL for a missing value.
CREATE OR REPLACE MACRO _epi_unmatched_problem(argument, wanted, column_name, value, matches) AS
    CASE WHEN wanted IS NOT NULL AND NOT bool_or(matches) THEN concat(
        argument, ' is ', _epi_shown(wanted), ', which no row of ''', column_name, ''' holds. Use one of its values, such as ',
        _epi_joined(list_sort(list_distinct(list(_epi_shown(value)) FILTER (NOT matches)))[:5], ' or '), '.'
    ) END;

-- A cell's total_column, or `column_name` where a table of counts has a word for a total in that column, `value`.
CREATE OR REPLACE MACRO _epi_with_total_mark(total_column, value, column_name, n, n_rows) AS
    CASE WHEN n = n_rows THEN total_column WHEN _epi_total_mark(value) IS NULL THEN total_column ELSE column_name END;

-- An aggregate: the message when some cells are totals and others are not.
CREATE OR REPLACE MACRO _epi_totals_problem(total_column) AS
    CASE WHEN min(total_column) <> max(total_column) THEN concat(
        'data has total rows beside their parts in the column ''', arg_max(total_column, len(total_column)),
        ''', so they would be counted twice. Filter them out.'
    ) END;

-- The cells of the CTE named by `cells` with `is_event`, from their `status`, and `caution`. `argument` is 'outcome' or
-- 'event', and `advice` ends the message for a column that is not one of yes and no.
--
-- A `yes_value` that no row holds is a slip if the column has several values. With one value there may have been no
-- events, and `caution` says so.
CREATE OR REPLACE MACRO _epi_with_outcomes(cells, argument, column_name, yes_value, advice := '') AS TABLE
WITH _epi_statuses AS MATERIALIZED (
    SELECT
        status,
        _epi_is_yes(status, yes_value, _epi_column_called(argument, column_name), argument || '_value' || advice) AS is_event,
        totals
    FROM (
        SELECT status, list(DISTINCT marks) AS totals
        FROM (SELECT DISTINCT status, _epi_with_total_mark(total_column, status, column_name, n, n_rows) AS marks FROM query_table(cells))
        GROUP BY status
    )
),

_epi_caution AS (
    SELECT
        CASE WHEN yes_value IS NOT NULL AND NOT coalesce(bool_or(is_event), false) THEN
            concat('no row holds the ', argument, '_value ', _epi_shown(yes_value))
        END AS caution
    FROM (SELECT status, is_event, unnest(totals) AS marks FROM _epi_statuses)
    HAVING _epi_assert(coalesce(
        _epi_totals_problem(marks),
        CASE WHEN count(DISTINCT status) FILTER (NOT is_event) > 1 THEN
            _epi_unmatched_problem(argument || '_value', yes_value, column_name, status, is_event)
        END
    ))
)

SELECT _epi_cell.*, is_event, caution
FROM query_table(cells) AS _epi_cell
LEFT JOIN _epi_statuses USING (status)
CROSS JOIN _epi_caution;
