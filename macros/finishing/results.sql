-- The last step of every measure.

-- The rows of the CTE named by `rows` as a result: group_key spread into the `by` columns, NaN as NULL, an empty note
-- as NULL, sorted by `by` and then by the SQL text `order_by`. Columns whose names start with `_` are left out.
-- `problems` lists the checks of the measure's arguments; the first that is not NULL is raised before any data is read.
CREATE OR REPLACE MACRO _epi_result(rows, problems := [], order_by := NULL) AS TABLE
SELECT
    group_key.* EXCLUDE (_epi_none),
    _epi_cleaned(COLUMNS(_epi_row.* EXCLUDE (group_key, _epi_none))) AS '\0'
FROM (
    SELECT COLUMNS(lambda c: NOT starts_with(c, '_')), NULL::BOOLEAN AS _epi_none
    FROM _epi_sorted(rows, order_by, list_filter(problems::VARCHAR[], lambda _problem: _problem IS NOT NULL)[1])
) AS _epi_row
WHERE _epi_assert(
    'by names the column '''
    || list_filter(struct_keys(cast_to_type({_epi_none: NULL}, group_key)), lambda _name: _epi_has_name(_epi_fields(_epi_row), _name))[1]
    || ''', which is also a column of the result. Rename it in the input.'
);

CREATE OR REPLACE MACRO _epi_cleaned(value) AS
    CASE
        WHEN typeof(value) = 'DOUBLE' THEN CASE WHEN NOT isnan(try_cast(value AS DOUBLE)) THEN value END
        WHEN alias(value) = 'note' THEN CASE WHEN value::VARCHAR <> '' THEN value END
        ELSE value
    END;
