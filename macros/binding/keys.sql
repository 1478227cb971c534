-- Keys, field by field. Every key is a struct in the events' form, with all the `by` columns; in the key of a table that
-- lacks a column, that field is NULL.

-- The SQL of a key whose fields are `template` (see _epi_for_each).
CREATE OR REPLACE MACRO _epi_key_sql("by", template) AS
    'struct_pack(' || _epi_for_each(_epi_names("by"), '{0} := ' || template || ', ') || '_epi_none := NULL::BOOLEAN)';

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

-- A key value in the type of `model`. It must read the same afterwards: 2020 matches '2020', but '012' is not 12.
CREATE OR REPLACE MACRO _epi_key_value(value, model, name, table_argument) AS
    CASE
        WHEN typeof(value) IN (typeof(model), '"NULL"') OR (_epi_is_whole(value) AND _epi_is_whole(model))
            THEN _epi_cast_like(value, model)
        WHEN value IS NOT NULL THEN invoke(lambda _text: _epi_cast_like(CASE
            WHEN replace(_epi_text(try(_epi_cast_like(_text, model))), ' 00:00:00', '') = replace(_text, ' 00:00:00', '') THEN _text
            ELSE error(concat(
                'The by column ''', name, ''' of ', table_argument, ' holds ''', _text, ''', which cannot match the ',
                typeof(model), ' column of that name in the first table. Give both columns one type, or remove those rows.',
                CASE WHEN _epi_is_age_name(name) THEN ' For a row for each age band, name it with age instead of by.' END
            ))
        END, model), _epi_text(value))
    END;

-- The CTE `rows` with one more key, named by `alias`: its key `source` as the table of the cells `model` would have it.
-- With `lacking`, the fields which that table lacks are kept instead of those it has. The names in `kept` are kept too.
CREATE OR REPLACE MACRO _epi_with_key(rows, alias, "by", model, source := 'group_key', lacking := false, kept := []) AS TABLE
WITH _epi_unkeyed AS (
    SELECT *, cast_to_type(NULL, (SELECT shape FROM query_table(model))) AS _shape, kept AS _kept FROM query_table(rows)
)

FROM query(concat(
    'SELECT * EXCLUDE (_shape, _kept), cast_to_type(',
    _epi_key_sql("by", concat(
        'CASE WHEN ', CASE WHEN lacking THEN 'NOT ' END, '_epi_has_name(_epi_fields(_shape), {1})',
        CASE WHEN len(_epi_names(kept)) > 0 THEN ' OR _epi_has_name(_epi_names(_kept), {1})' END, ' THEN ', source, '.{0} END'
    )),
    ', ', source, ') AS ', alias, ' FROM _epi_unkeyed'
));

-- The CTE `rows` with one more key, named by `alias`: the fields `names` of its key `source`, and no others.
CREATE OR REPLACE MACRO _epi_with_subkey(rows, alias, names, source := 'group_key') AS TABLE
FROM query(concat('SELECT *, ', _epi_key_sql(names, source || '.{0}'), ' AS ', alias, ' FROM ', rows));

-- The CTE `rows` with one more column, named by `alias`: the field `name` of its group_key, or NULL.
CREATE OR REPLACE MACRO _epi_with_field(rows, alias, name) AS TABLE
FROM query(concat('SELECT *, ', coalesce('group_key.' || _epi_quoted(name), 'NULL'), ' AS ', alias, ' FROM ', rows));

-- Each row of the CTE `rows`, which has a population_key, with each spread_key of the CTE `spread`, and the group_key
-- that the two make.
CREATE OR REPLACE MACRO _epi_crossed_keys(rows, spread, "by") AS TABLE
FROM query(concat(
    'SELECT * EXCLUDE (spread_key), cast_to_type(', _epi_key_sql("by", 'coalesce(population_key.{0}, spread_key.{0})'),
    ', population_key) AS group_key FROM ', rows, ', ', spread
));

-- The CTE `cells` with its stratum_key as text, in which any two tables can be matched, and as it was in typed_stratum.
CREATE OR REPLACE MACRO _epi_with_text_strata(cells, "by", adjust) AS TABLE
WITH _epi_typed AS (SELECT *, stratum_key AS typed_stratum FROM query_table(cells)),

_epi_as_text AS (
    FROM query('SELECT * REPLACE (' || _epi_key_sql(_epi_strata_names("by", adjust), '_epi_text(stratum_key.{0})')
        || ' AS stratum_key) FROM _epi_typed')
)

FROM query_table(CASE WHEN len(_epi_names(adjust)) = 0 THEN '_epi_typed' ELSE '_epi_as_text' END);

-- The CTE `rows` with the fields of its key `stratum` that `adjust` names added to its group_key.
CREATE OR REPLACE MACRO _epi_keyed_by_strata(rows, adjust) AS TABLE
FROM query(concat(
    'SELECT * EXCLUDE (stratum) REPLACE (struct_concat(group_key, struct_pack(',
    rtrim(_epi_for_each(adjust, '{0} := stratum.{0}, '), ', '), ')) AS group_key) FROM ', rows
));

-- The CTE `rows` with `table_key`: the text of those `names` in its stratum_key that are in its list `matched`.
CREATE OR REPLACE MACRO _epi_with_table_key(rows, names) AS TABLE
FROM query(
    'SELECT *, ' || _epi_key_sql(names, 'CASE WHEN _epi_has_name(matched, {1}) THEN _epi_text(stratum_key.{0}) END')
    || ' AS table_key FROM ' || rows
);

-- The CTE `rows` once for each of the fields `names` of its stratum_key: field_place, field_text and field_is_boolean.
CREATE OR REPLACE MACRO _epi_by_stratum_field(rows, names) AS TABLE
FROM query(concat(
    'SELECT *, unnest([', _epi_for_each(names, '_epi_text(stratum_key.{0}), '), ']::VARCHAR[]) AS field_text,
        unnest([', _epi_for_each(names, 'typeof(stratum_key.{0}) = ''BOOLEAN'', '), ']::BOOLEAN[]) AS field_is_boolean,
        unnest(range(1, ', len(_epi_unique_names(names)) + 1, ')) AS field_place FROM ', rows
));

-- The CTE `rows` with `_epi_marks`: each field of its group_key as _epi_mark writes it.
CREATE OR REPLACE MACRO _epi_with_marks(rows, "by") AS TABLE
FROM query(concat(
    'SELECT *, CASE WHEN _epi_marked IS NOT NULL THEN [', _epi_for_each(_epi_names("by"), '_epi_mark({1}, group_key.{0}), '),
    ']::VARCHAR[] END AS _epi_marks FROM ', rows
));

CREATE OR REPLACE MACRO _epi_mark(name, value) AS lower(name) || '=' || _epi_text(value);
