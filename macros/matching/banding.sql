-- Putting cells into age bands.

-- The cells of one table, with the other columns of their row in `places`: a row for each label and total_column, with its
-- kind. Total rows are left out, unless a group has nothing else: they then stand for events or people whose age is not
-- given. A total in any other column cannot be told from its parts, and is an error.
CREATE OR REPLACE MACRO _epi_banded(cells, places, table_argument) AS TABLE
WITH _epi_places AS NOT MATERIALIZED (
    SELECT
        * EXCLUDE (label, kind, total_column, others),
        _epi_cast_like(label, (SELECT age_value FROM query_table(cells))) AS _age,
        total_column AS _marks,
        bool_or(_is_total) OVER () AS _has_totals
    FROM (
        SELECT
            *,
            _epi_is_total(kind, total_column) AS _is_total,
            list_filter(string_split(total_column, ', '), lambda _name: _name <> '' AND NOT _epi_is_age_name(_name)) AS others
        FROM query_table(places)
    )
    QUALIFY _epi_assert(CASE WHEN min(others) OVER () <> max(others) OVER () THEN _epi_total_rows_problem(
        table_argument, arg_max(others, len(others)) OVER (), arg_min(others, len(others)) OVER ()
    ) END)
),

-- Where there are no totals this join has nothing to look for, and the cells are not read.
_epi_only_totals AS (
    SELECT group_key
    FROM query_table(cells)
    JOIN (FROM _epi_places WHERE _has_totals) ON age_value IS NOT DISTINCT FROM _age AND total_column = _marks
    GROUP BY group_key
    HAVING bool_and(_is_total)
)

SELECT * EXCLUDE (_age, _marks, _is_total, _has_totals)
FROM query_table(cells)
JOIN _epi_places ON age_value IS NOT DISTINCT FROM _age AND total_column = _marks
WHERE NOT _is_total OR group_key IN (FROM _epi_only_totals);

CREATE OR REPLACE MACRO _epi_is_total(kind, total_column) AS kind = 'total' OR _epi_is_age_name(total_column);

CREATE OR REPLACE MACRO _epi_total_rows_problem(table_argument, most, fewest) AS
    concat(
        table_argument, ' has total rows beside their parts in the column ''',
        list_filter(most, lambda _name: NOT list_contains(fewest, _name))[1],
        ''', so they would be counted twice. Filter them out, or add that column to by.'
    );

-- The CTE `cells`, of a table without ages, with its total rows treated as _epi_banded treats them.
CREATE OR REPLACE MACRO _epi_without_totals(cells, table_argument) AS TABLE
WITH _epi_ageless AS NOT MATERIALIZED (SELECT *, NULL::BOOLEAN AS age_value FROM query_table(cells)),

_epi_marks AS (SELECT DISTINCT total_column, NULL::BOOLEAN AS label, 'number' AS kind FROM query_table(cells)),
_epi_few_marks AS (FROM _epi_small('_epi_marks'))

FROM _epi_banded('_epi_ageless', '_epi_few_marks', table_argument);

-- The cells of the events or the population in the shared bands of `ages` (see _epi_banded_labels).
CREATE OR REPLACE MACRO _epi_in_bands(cells, ages, table_argument) AS TABLE
WITH _epi_bands AS (
    SELECT label, kind, total_column, age_from, age_to, in_range, n_labels, n_ages FROM _epi_labels_of(ages, table_argument)
)

FROM _epi_banded(cells, '_epi_bands', table_argument);

-- The same for a standard or reference, whose total rows are of no use.
CREATE OR REPLACE MACRO _epi_other_in_bands(cells, ages, table_argument) AS TABLE
SELECT _epi_cell.*, age_from, age_to, in_range
FROM query_table(cells) AS _epi_cell
JOIN _epi_labels_of(ages, table_argument) ON age_value::VARCHAR IS NOT DISTINCT FROM label
WHERE kind <> 'total';
