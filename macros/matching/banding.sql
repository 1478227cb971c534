-- Putting cells into the age bands of _epi_age_map.

-- The cells of one table with the band of each. Total rows are left out, unless a group has nothing else: they then
-- stand for events or people whose age is not given. A total in any other column cannot be told from its parts.
CREATE OR REPLACE MACRO _epi_banded(cells, age_map, adjust, table_argument) AS TABLE
WITH _epi_marks AS (
    SELECT
        total_column,
        list_filter(string_split(total_column, ', '), lambda _name: _name <> '' AND NOT _epi_is_age_name(_name)) AS others,
        _epi_is_age_name(total_column) AS marks_age
    FROM (SELECT DISTINCT total_column FROM query_table(cells))
),

_epi_all_places AS (
    SELECT
        _epi_cast_like(label, (SELECT age_value FROM query_table(cells))) AS age_value,
        total_column, age_from, age_to, in_range, n_ages, kind = 'total' OR marks_age AS is_total
    FROM query_table(age_map), _epi_marks
    WHERE source = table_argument AND (
        SELECT _epi_assert(CASE WHEN count(DISTINCT others) > 1 THEN concat(
            table_argument, ' has total rows beside their parts in the column ''',
            list_filter(arg_max(others, len(others)), lambda _name: NOT list_contains(arg_min(others, len(others)), _name))[1],
            ''', so they would be counted twice. Filter them out, or add that column to by.'
        ) END)
        FROM _epi_marks
    )
),

_epi_places AS MATERIALIZED (FROM _epi_small('_epi_all_places')),

_epi_placed AS NOT MATERIALIZED (
    SELECT _epi_cell.*, age_from, age_to, in_range, n_ages, is_total
    FROM query_table(cells) AS _epi_cell
    JOIN _epi_places ON _epi_cell.age_value IS NOT DISTINCT FROM _epi_places.age_value
        AND _epi_cell.total_column = _epi_places.total_column
),

_epi_parts AS (
    FROM _epi_placed WHERE NOT is_total
    UNION ALL
    FROM _epi_placed
    ANTI JOIN (
        SELECT group_key FROM _epi_placed WHERE NOT is_total AND (SELECT bool_or(is_total) FROM _epi_places)
    ) USING (group_key)
    WHERE is_total
)

FROM _epi_with_text_strata('_epi_parts', adjust);

-- The CTE `cells` with its stratum_key as text, in which any two tables can be matched.
CREATE OR REPLACE MACRO _epi_with_text_strata(cells, adjust) AS TABLE
FROM query('SELECT * REPLACE (' || _epi_key_sql(adjust, '_epi_text(stratum_key.{0})') || ' AS stratum_key) FROM ' || cells);
