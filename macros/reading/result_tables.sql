-- Reading a table of results, row by row, for the functions that take the output of another.

-- A row for each row of a table: `place` in its order, `whole_row` (a struct of its columns) and, for each entry of the
-- MAP `roles`, the named column as the role with `_value` added. A column that the table lacks is NULL.
CREATE OR REPLACE MACRO _epi_result_rows(relation, roles) AS TABLE
WITH _epi_padded AS (
    SELECT *, _epi_table AS _epi_whole_row, row_number() OVER () AS _epi_place
    FROM (SELECT *, NULL::BOOLEAN AS _epi_none FROM query_table(relation)) AS _epi_table
    UNION ALL BY NAME
    FROM query('SELECT ' || _epi_for_each(map_values(roles), 'NULL AS ?, ') || 'NULL AS _epi_none WHERE false')
)

FROM query(concat(
    'SELECT _epi_place AS place, _epi_whole_row AS whole_row',
    _epi_joined(list_transform(map_entries(roles), lambda _role: concat(
        ', ', coalesce(_epi_quoted(_role['value']), 'NULL'), ' AS ', _role['key'], '_value'
    )), ''),
    ' FROM _epi_padded'
));

-- Whether a column of a result holds a figure or a remark on one, and not a key that says what its row is about.
-- Besides those that all results share, each measure declares its own in a line of its comment that starts 'Figures:'.
CREATE OR REPLACE MACRO _epi_is_figure_name(name) AS
    lower(name) IN ('estimate', 'se', 'ci_lower', 'ci_upper', 'method', 'note') OR _epi_is_declared_figure(lower(name))
    OR regexp_matches(lower(name), '_(rate|share|se|lower|upper)$');

-- The name of a column, as a constant. With alias(), whatever depends on the name is worked out again for every row.
CREATE OR REPLACE MACRO _epi_name_of(value) AS
    struct_keys(cast_to_type({_epi_named: NULL}, struct_pack(value, _epi_named := NULL::BOOLEAN)))[1];
