-- Column names: lists of them, quoting, and finding them in a table. All of it is settled when a query is bound.

-- NULL, one name or a list of names, as a list.
CREATE OR REPLACE MACRO _epi_names(names) AS
    invoke(
        lambda _given: coalesce(if(typeof(_given) = 'VARCHAR', [_given::VARCHAR], try_cast(_given AS VARCHAR[])), []), names
    );

-- The place of a name in a list, in any letter case; NULL when it is not there.
CREATE OR REPLACE MACRO _epi_name_position(names, name) AS
    list_position(list_transform(names, lambda _listed: lower(_listed)), lower(name::VARCHAR));

CREATE OR REPLACE MACRO _epi_has_name(names, name) AS
    _epi_name_position(names, name) IS NOT NULL;

CREATE OR REPLACE MACRO _epi_has_any(names, wanted) AS
    len(list_filter(wanted::VARCHAR[], lambda _sought: _epi_has_name(names, _sought))) > 0;

CREATE OR REPLACE MACRO _epi_has_all(names, wanted) AS
    len(list_filter(wanted, lambda _sought: NOT _epi_has_name(names, _sought))) = 0;

-- A list without its NULLs and repeats, in its order.
CREATE OR REPLACE MACRO _epi_unique_names(names) AS
    invoke(lambda _all: list_filter(_all, lambda _name, _place: _epi_name_position(_all, _name) = _place), names);

-- The names that have a letter outside ASCII with an upper and a lower case.
CREATE OR REPLACE MACRO _epi_accented(names) AS
    _epi_unique_names(list_filter(names, lambda _spelt: regexp_matches(_spelt, '[^\x00-\x7f\P{Ll}]|[^\x00-\x7f\P{Lu}]')));

CREATE OR REPLACE MACRO _epi_quoted(name) AS '"' || replace(name, '"', '""') || '"';

-- A value as the SQL text of a constant of the named type.
CREATE OR REPLACE MACRO _epi_constant(value, type_name) AS
    concat(coalesce('''' || replace(value::VARCHAR, '''', '''''') || '''', 'NULL'), '::', type_name, ', ');

CREATE OR REPLACE MACRO _epi_joined(texts, separator := ', ') AS
    coalesce(list_aggregate(texts, 'string_agg', separator), '');

-- `template` once for each name, with the quoted name in place of each `?`: the SQL text for a list of columns.
CREATE OR REPLACE MACRO _epi_for_each(names, template) AS
    _epi_joined(list_transform(_epi_unique_names(names), lambda _each: replace(template, '?', _epi_quoted(_each))), '');

-- The field names of a row or key, as a constant: only its type is looked at.
-- Each such struct ends in the NULL field `_epi_none`, since DuckDB cannot select or cast an empty set of columns.
CREATE OR REPLACE MACRO _epi_fields(shape) AS
    list_filter(struct_keys(cast_to_type({_epi_none: NULL}, shape)), lambda _field: _field <> '_epi_none');

-- The message for the first of `names` that is not among a table's `columns`.
CREATE OR REPLACE MACRO _epi_column_problem(argument, names, table_argument, columns) AS
    argument || ' names the column ''' || list_filter(names, lambda _wanted: NOT _epi_has_name(columns, _wanted))[1]
    || ''', which ' || table_argument || ' does not have. Set ' || argument || ' to one of its columns: '
    || _epi_joined(columns) || '.';
