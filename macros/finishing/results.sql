-- The last step of every measure.

-- The rows of the CTE named by `rows` as a result: group_key spread into the `by` columns, NaN as NULL, an empty note
-- as NULL, sorted by `by` and then by the SQL text `order_by`. Columns whose names start with `_` serve only that sort.
-- `problems` lists the checks of the measure's arguments; the first that is not NULL is raised before any data is read.
CREATE OR REPLACE MACRO _epi_result(rows, problems := [], order_by := NULL) AS TABLE
WITH _epi_sorted AS (
    SELECT COLUMNS(lambda c: NOT starts_with(c, '_'))
    FROM query(CASE WHEN _epi_assert(list_filter(problems::VARCHAR[], lambda _problem: _problem IS NOT NULL)[1]) THEN
        concat('FROM ', rows, ' ORDER BY group_key', ', ' || order_by)
    END)
)

SELECT
    group_key.* EXCLUDE (_epi_none),
    _epi_cleaned(COLUMNS(_epi_row.* EXCLUDE (group_key, _epi_none))) AS '\0'
FROM (SELECT *, NULL::BOOLEAN AS _epi_none FROM _epi_sorted) AS _epi_row
WHERE _epi_assert(
    'by names the column '''
    || list_filter(_epi_fields(group_key), lambda _name: _epi_has_name(_epi_fields(_epi_row), _name))[1]
    || ''', which is also a column of the result. Rename it in the input.'
);

CREATE OR REPLACE MACRO _epi_cleaned(value) AS
    CASE
        WHEN typeof(value) = 'DOUBLE' THEN CASE WHEN NOT isnan(try_cast(value AS DOUBLE)) THEN value END
        WHEN alias(value) = 'note' THEN CASE WHEN value::VARCHAR <> '' THEN value END
        ELSE value
    END;
