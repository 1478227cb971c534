-- Reading a table of results, row by row, for the functions that take the output of another.

-- A row for each row of a table: `place` in its order, `whole_row` (a struct of its columns) and, for each entry of the
-- MAP `roles`, the named column as the role with `_value` added. A column that the table lacks is NULL.
CREATE OR REPLACE MACRO _epi_result_rows(relation, roles) AS TABLE
WITH _epi_numbered AS (
    SELECT *, row_number() OVER () AS _epi_cell_place, _epi_table AS _epi_cell_whole_row FROM _epi_padded(relation) AS _epi_table
)

SELECT * EXCLUDE (group_key, stratum_key) FROM _epi_named('_epi_numbered', [], [], roles);

-- The keys of the CTE `rows`, which _epi_result_rows gave, for a measure that runs along the column `axis` and reads the
-- columns `figures`. Each row becomes the struct `point`, beside:
--   own_key    all other columns that are no figures, if the table is a result: one with a column named `estimate`
--   group_key  the `by` columns, or own_key for a NULL `by`
--   row_key    group_key with the axis
CREATE OR REPLACE MACRO _epi_keyed_results(rows, "by", axis, figures) AS TABLE
WITH _epi_key_choices AS (
    SELECT
        _epi_point AS point,
        struct_pack(*COLUMNS(lambda c: _epi_has_name(_epi_names("by"), c) OR c = '_epi_none')) AS named_key,
        struct_pack(*COLUMNS(lambda c: _epi_has_name(_epi_names("by") || [axis::VARCHAR, '_epi_none'], c))) AS named_row_key,
        struct_pack(*COLUMNS(lambda c: _epi_is_other_key(c, axis, figures))) AS result_key,
        struct_pack(*COLUMNS(lambda c: _epi_is_other_key(c, axis, figures) OR lower(c) = lower(axis::VARCHAR))) AS result_row_key
    FROM (SELECT _epi_point, unnest(whole_row) FROM query_table(rows) AS _epi_point)
)

SELECT
    point,
    _epi_either(_epi_has_name(_epi_fields(point.whole_row), 'estimate'), result_key, {_epi_none: NULL::BOOLEAN}) AS own_key,
    _epi_either("by" IS NULL, own_key, named_key) AS group_key,
    _epi_either("by" IS NULL AND _epi_has_name(_epi_fields(point.whole_row), 'estimate'), result_row_key, named_row_key) AS row_key
FROM _epi_key_choices;

CREATE OR REPLACE MACRO _epi_is_other_key(name, axis, figures) AS
    name <> '_epi_point' AND NOT _epi_is_figure_name(name)
    AND NOT _epi_has_name(figures || [axis::VARCHAR, if(lower(axis::VARCHAR) = 'age_from', 'age_to', NULL)], name);

-- An estimate as a DOUBLE. A ratio may be infinite.
CREATE OR REPLACE MACRO _epi_given_estimate(value) AS
    CASE WHEN isinf(try_cast(value AS DOUBLE)) THEN try_cast(value AS DOUBLE) ELSE _epi_number(value, 'The estimate column') END;

-- Whether the column se would be read as the error of a `figure` that is not the row's `main` estimate.
CREATE OR REPLACE MACRO _epi_borrows_se(se, figure, main) AS
    lower(se) = 'se' AND try_cast(figure AS DOUBLE) <> try_cast(main AS DOUBLE);

-- Whether the column `estimate` of a table with these `columns` holds years lost, which grow with the population.
CREATE OR REPLACE MACRO _epi_is_total_of_years(estimate, columns) AS
    lower(estimate) = 'estimate' AND _epi_has_name(columns, 'standardized_rate');

-- Whether a column of a result holds a figure or a remark on one, and not a key that says what its row is about.
-- Besides those that all results share, each measure declares its own in a line of its comment that starts 'Figures:'.
CREATE OR REPLACE MACRO _epi_is_figure_name(name) AS
    lower(name) IN ('estimate', 'se', 'ci_lower', 'ci_upper', 'method', 'note') OR _epi_is_declared_figure(lower(name))
    OR regexp_matches(lower(name), '_(rate|share|se|lower|upper)$');
