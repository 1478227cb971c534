-- Columns that the user names. Their names are known only as text, so the SQL that picks them is written as text.

CREATE OR REPLACE MACRO _epi_quoted(name) AS '"' || replace(name, '"', '""') || '"';

CREATE OR REPLACE MACRO _epi_string(name) AS '''' || replace(name, '''', '''''') || '''';

-- `template` once for each name, with {0} for the name as an identifier and {1} for it as a string.
CREATE OR REPLACE MACRO _epi_for_each(names, template) AS
    _epi_joined(list_transform(
        _epi_unique_names(names), lambda _each: format(template, _epi_quoted(_each), _epi_string(_each))
    ), '');

-- The SQL for a column in any letter case, or for `_epi_absent` if there is none. DuckDB itself matches names in any case
-- only in ASCII.
CREATE OR REPLACE MACRO _epi_found_sql(name) AS
    'struct_extract_at(struct_pack(*COLUMNS(lambda c: lower(c) IN (' || _epi_string(lower(name)) || ', ''_epi_absent''))), 1)';

-- The CTE `rows` with the user's columns under our names: the structs group_key (of `by`) and stratum_key (of `adjust`),
-- and for each entry of the MAP `roles`, its column as the role with `_value` added. A column that `rows` lacks is
-- absent. Of the other columns, only those that start with `_epi_cell_` are kept, without that prefix.
CREATE OR REPLACE MACRO _epi_named(rows, "by", adjust, roles) AS TABLE
WITH _epi_picked AS (
    FROM query(concat(
        'SELECT _epi_without_enum(COLUMNS(lambda c: NOT starts_with(c, ''_epi_cell_''))) AS ''\0'', COLUMNS(''^_epi_cell_'')
        FROM (SELECT ', _epi_for_each(_epi_names("by"), '{0}, '), 'NULL::BOOLEAN AS _epi_none, COLUMNS(''^_epi_cell_''),
            struct_pack(', _epi_for_each(_epi_names(adjust), '{0}, '), '_epi_none := NULL::BOOLEAN) AS _epi_cell_stratum_key
        FROM (SELECT ',
            -- A key keeps the table's spelling, unless it has an accent.
            _epi_joined(list_transform(_epi_unique_names(_epi_names("by") || _epi_names(adjust)), lambda _name: concat(
                CASE WHEN _epi_has_accent(_name) THEN _epi_found_sql(_name) || ' AS ' END, _epi_quoted(_name), ', '
            )), ''),
            _epi_joined(list_transform(map_entries(roles::MAP(VARCHAR, VARCHAR)), lambda _role: concat(
                coalesce(_epi_found_sql(_role['value']), 'NULL'), ' AS _epi_cell_', _role['key'], '_value, '
            )), ''),
            'COLUMNS(''^_epi_cell_'')
            FROM (FROM ', rows, ' UNION ALL BY NAME
                SELECT ', _epi_for_each(_epi_names("by") || _epi_names(adjust), 'NULL AS {0}, '), 'NULL AS _epi_absent WHERE false)))'
    ))
)

FROM _epi_packed('_epi_picked');

-- The CTE `rows` with the columns that start with `_epi_cell_` freed of that prefix, and all the others as group_key.
CREATE OR REPLACE MACRO _epi_packed(rows) AS TABLE
SELECT struct_pack(*COLUMNS(lambda c: NOT starts_with(c, '_epi_cell_'))) AS group_key, COLUMNS('^_epi_cell_(.*)') AS '\1'
FROM query_table(rows);

-- Whether a name has a letter outside ASCII with an upper and a lower case.
CREATE OR REPLACE MACRO _epi_has_accent(name) AS
    lower(regexp_replace(name, '[ -~]', '', 'g')) <> upper(regexp_replace(name, '[ -~]', '', 'g'));

-- The CTE `rows`, sorted by group_key and then by the SQL text `order_by`. `problem`, unless NULL, is raised as the query
-- is bound, which is before any data is read.
CREATE OR REPLACE MACRO _epi_sorted(rows, order_by, problem) AS TABLE
FROM query(coalesce(error(problem), concat('FROM ', rows, ' ORDER BY group_key', ', ' || order_by)));
