-- Reading a table of results, row by row, for the functions that take the output of another.

-- A row for each row of a table: `place` in its order, `whole_row` (a struct of its columns) and, for each entry of the
-- MAP `roles`, the named column as the role with `_value` added. A column that the table lacks is NULL.
CREATE OR REPLACE MACRO _epi_result_rows(relation, roles) AS TABLE
WITH _epi_numbered AS (
    SELECT *, row_number() OVER () AS _epi_cell_place, _epi_table AS _epi_cell_whole_row FROM _epi_padded(relation) AS _epi_table
)

SELECT * EXCLUDE (group_key, stratum_key) FROM _epi_named('_epi_numbered', [], [], roles);

-- Whether a column of a result holds a figure or a remark on one, and not a key that says what its row is about.
-- Besides those that all results share, each measure declares its own in a line of its comment that starts 'Figures:'.
CREATE OR REPLACE MACRO _epi_is_figure_name(name) AS
    lower(name) IN ('estimate', 'se', 'ci_lower', 'ci_upper', 'method', 'note') OR _epi_is_declared_figure(lower(name))
    OR regexp_matches(lower(name), '_(rate|share|se|lower|upper)$');
