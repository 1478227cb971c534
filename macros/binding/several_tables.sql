-- Several tables at once, and columns that one lends to another.

-- The name of a CTE, or NULL if the call was not given the table that it reads.
CREATE OR REPLACE MACRO _epi_if_given(relation, cte) AS CASE WHEN relation IS NOT NULL THEN cte END;

-- The rows of the SQL `template` for each name in `ctes` that is not NULL, with {1} for that name as a string.
CREATE OR REPLACE MACRO _epi_stacked(template, ctes) AS TABLE
FROM query(_epi_for_each(ctes, template || ' UNION ALL ')[:-12]);

-- The CTE `rows` with its column `source` under the name `name` too, if it has no column of that name and has one that
-- matches `pattern`. No SQL adds a column on a condition, so one is made for each match, and the spare ones are dropped.
CREATE OR REPLACE MACRO _epi_with_lent_column(rows, name, source, pattern) AS TABLE
FROM query(if(name IS NULL, 'FROM ' || rows, concat(
    'SELECT COLUMNS(lambda c: NOT regexp_full_match(c, ', _epi_string('(?i)_epi_none|' || regexp_escape(name) || '(_\d|_epi_none)'), '))
    FROM (SELECT *, _epi_either(true, ', source, ', COLUMNS(',
        _epi_string('(?i)^(?:(_epi_none)|' || pattern || ')$'), ')) AS ', _epi_string(name || '\1'), ' FROM _epi_padded(''', rows, '''))'
)));

-- The columns of a CTE, from its type alone.
CREATE OR REPLACE MACRO _epi_columns_of(cte) AS _epi_fields((SELECT _epi_whole FROM _epi_padded(cte) AS _epi_whole));

-- A field of a row, named in any letter case, or else its `_epi_none`.
CREATE OR REPLACE MACRO _epi_field(whole_row, name) AS
    struct_extract(whole_row, coalesce(_epi_fields(whole_row)[_epi_name_position(_epi_fields(whole_row), name)], '_epi_none'));

-- The CTE `rows` with `_epi_row_matches`: whether the SQL `template` holds for each of `names` and each of the CTEs
-- `others`. It has {0} for the name and {1} for the CTE, both as strings, and `_epi_row` for the row.
CREATE OR REPLACE MACRO _epi_with_matches(rows, others, names, template) AS TABLE
FROM query(if(len(names) = 0, 'SELECT *, true AS _epi_row_matches FROM ' || rows, concat(
    'SELECT * EXCLUDE (_epi_none), true',
    _epi_joined(flatten(list_transform(_epi_unique_names(others), lambda _other: list_transform(
        names, lambda _name: format(' AND (' || template || ')', _epi_string(_name), _epi_string(_other))
    ))), ''),
    ' AS _epi_row_matches FROM _epi_padded(''', rows, ''') AS _epi_row'
)));

-- The table of an `argument` with its column `source` under the name `name` too, if it has the one and lacks the other.
CREATE OR REPLACE MACRO _epi_with_copied_column(relation, argument, source, name) AS TABLE
WITH _epi_uncopied AS (
    SELECT *, struct_extract_at(struct_pack(*COLUMNS(lambda c: lower(c) IN (source, '_epi_none'))), 1) AS _epi_copy
    FROM _epi_padded(coalesce(relation::VARCHAR, error(argument || ' is needed: give a table, a view or a path.')))
),

_epi_unpadded AS (SELECT * EXCLUDE (_epi_none) FROM _epi_uncopied),

_epi_copied AS (SELECT * EXCLUDE (_epi_copy) FROM _epi_with_lent_column('_epi_unpadded', name, '_epi_copy', source))

FROM query_table(if(coalesce(lower(name) <> source, false) OR relation IS NULL, '_epi_copied', relation::VARCHAR));

-- A column, or `other` in its place if it has one of `names`.
CREATE OR REPLACE MACRO _epi_replaced(value, names, other) AS _epi_either(_epi_has_name(names, _epi_name_of(value)), other, value);
