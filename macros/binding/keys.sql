-- Matching the `by` columns of two tables. Every key is a struct in the events' form, with all the `by` columns;
-- in the key of a table that lacks a column, that field is NULL.

-- The SQL text of a key whose fields are `template`, with {0} for a column's quoted name and {1} for it as a string.
CREATE OR REPLACE MACRO _epi_key_sql("by", template) AS
    'struct_pack(' || _epi_joined(list_transform(_epi_unique_names(_epi_names("by")), lambda _name: format(
        '{0} := ' || template || ', ', _epi_quoted(_name), '''' || replace(_name, '''', '''''') || ''''
    )), '') || '_epi_none := NULL::BOOLEAN)';

-- A key value in the type of `model`. It must read the same afterwards: 2020 matches '2020', but '012' is not 12.
CREATE OR REPLACE MACRO _epi_key_value(value, model, name, table_argument) AS
    CASE
        WHEN typeof(value) IN (typeof(model), '"NULL"') OR (_epi_is_whole(value) AND _epi_is_whole(model))
            THEN _epi_cast_like(value, model)
        WHEN value IS NULL THEN NULL
        WHEN replace(_epi_text(try(_epi_cast_like(_epi_text(value), model))), ' 00:00:00', '')
            = replace(_epi_text(value), ' 00:00:00', '') THEN _epi_cast_like(_epi_text(value), model)
        ELSE error(concat(
            'The by column ''', name, ''' of ', table_argument, ' holds ', _epi_shown(value), ', which cannot match the ',
            typeof(model), ' column of that name in the first table. Give both columns one type, or remove those rows.',
            if(_epi_is_age_name(name), ' For a row for each age band, name it with age instead of by.', '')
        ))
    END;

-- The CTE `cells` with its group_key in the form and types of the group_key of the CTE `model`.
CREATE OR REPLACE MACRO _epi_conformed(cells, model, "by", table_argument) AS TABLE
WITH _epi_unconformed AS (
    SELECT *, cast_to_type(NULL, (SELECT group_key FROM query_table(model))) AS _model, table_argument AS _table
    FROM query_table(cells)
)

FROM query(
    'SELECT * EXCLUDE (_model, _table) REPLACE (cast_to_type('
    || _epi_key_sql("by", '_epi_key_value(group_key.{0}, _model.{0}, {1}, _table)')
    || ', _model) AS group_key) FROM _epi_unconformed'
);

-- The CTE `rows` with one more column, named by `alias`: its group_key as another table would have it. `shape` is the
-- SQL for that table's shape (see _epi_cells). The names in `kept` are kept too; with `lacking`, the fields that the
-- other table lacks are kept instead of those it has.
CREATE OR REPLACE MACRO _epi_with_key(rows, alias, "by", shape, kept := [], lacking := false) AS TABLE
WITH _epi_unkeyed AS (SELECT *, _epi_names(kept) AS _kept FROM query_table(rows))

FROM query(
    'SELECT * EXCLUDE (_kept), cast_to_type(' || _epi_key_sql("by", concat(
        'CASE WHEN ', if(lacking, 'NOT ', ''), '_epi_has_name(_epi_fields(', shape, '), {1})',
        if(len(_epi_names(kept)) > 0, ' OR _epi_has_name(_kept, {1})', ''), ' THEN group_key.{0} END'
    )) || ', group_key) AS ' || alias || ' FROM _epi_unkeyed'
);

-- A key as a message shows it.
CREATE OR REPLACE MACRO _epi_key_shown(key) AS
    regexp_replace(key::VARCHAR, ', ''_epi_none'': NULL}$|^{|''[^'']*'': NULL, ', '', 'g');

-- Every group of a result: the rows of the CTE `event_groups` (one for each group_key) with their population_key, and,
-- if `empty_groups`, a row of NULLs for each group that has people but is not among them. `population_groups` has the
-- column population_key, and `shape` is the SQL for the population's shape. A `by` column that the population lacks is
-- spread over it: every cause seen anywhere, in every place.
CREATE OR REPLACE MACRO _epi_all_groups(event_groups, population_groups, "by", shape, empty_groups, table_argument := 'population') AS TABLE
WITH _epi_seen AS MATERIALIZED (FROM _epi_with_key(event_groups, 'population_key', "by", shape)),

_epi_peopled AS MATERIALIZED (SELECT DISTINCT population_key FROM query_table(population_groups)),

_epi_spread AS (
    SELECT spread_key FROM _epi_with_key('_epi_seen', 'spread_key', "by", shape, lacking := true)
    UNION
    FROM query(
        'SELECT cast_to_type({_epi_none: NULL}, (SELECT group_key FROM _epi_seen)) WHERE list_has_all(
            list_transform(_epi_fields(' || shape || '), lambda c: lower(c)),
            list_transform(_epi_fields((SELECT group_key FROM _epi_seen)), lambda c: lower(c)))'
    )
),

_epi_possible AS (
    FROM query(
        'SELECT cast_to_type(' || _epi_key_sql("by", 'coalesce(population_key.{0}, spread_key.{0})')
        || ', population_key) AS group_key, population_key FROM _epi_peopled, _epi_spread'
    )
)

FROM _epi_seen
WHERE (
    SELECT _epi_assert(CASE
        WHEN count(*) = 0 OR count(_epi_peopled.population_key) > 0 THEN NULL
        WHEN NOT EXISTS (FROM _epi_peopled) THEN table_argument || ' has no rows to use. Check the table and any filter.'
        ELSE concat(
            'The tables have no key in common in the by columns: one has ', _epi_key_shown(min(_epi_seen.population_key)),
            ' where ', table_argument, ' has ', (SELECT _epi_key_shown(min(population_key)) FROM _epi_peopled),
            '. Code them alike.'
        )
    END)
    FROM _epi_seen
    LEFT JOIN _epi_peopled ON _epi_seen.population_key = _epi_peopled.population_key
)
UNION ALL BY NAME
FROM _epi_possible ANTI JOIN _epi_seen USING (group_key) WHERE empty_groups;
