-- What can be known from types alone. `query()` cannot see a table's columns, so a choice that depends on them is made
-- with these. The optimizer folds each to a constant, and drops the branch that is not taken.

-- The field names of a row or key. Each such struct ends in the NULL field `_epi_none`, since DuckDB cannot select or
-- cast an empty set of columns.
CREATE OR REPLACE MACRO _epi_fields(shape) AS struct_keys(cast_to_type({_epi_none: NULL}, shape))[:-2];

-- The name of a column. With alias(), whatever depends on the name is worked out again for every row.
CREATE OR REPLACE MACRO _epi_name_of(value) AS
    struct_keys(cast_to_type({_epi_named: NULL}, struct_pack(value, _epi_named := NULL::BOOLEAN)))[1];

-- One of two values, in its own type, by a condition that is known when the query is bound.
CREATE OR REPLACE MACRO _epi_either(condition, if_true, if_false) AS
    struct_extract({yes: if_true, no: if_false}, CASE WHEN condition THEN 'yes' ELSE 'no' END);

-- The first field of a struct, in a form that the optimizer reduces to that column.
CREATE OR REPLACE MACRO _epi_first_field(fields) AS struct_extract(fields, struct_keys(cast_to_type({_epi_none: NULL}, fields))[1]);

-- The same, and absent if the struct has only its `_epi_none`.
CREATE OR REPLACE MACRO _epi_optional(fields) AS _epi_either(_epi_fields(fields) = [], NULL, _epi_first_field(fields));

-- Whether a column is a NULL with no type, as one that a table lacks is.
CREATE OR REPLACE MACRO _epi_is_absent(value) AS typeof([value]) = '"NULL"[]';

CREATE OR REPLACE MACRO _epi_is_whole(value) AS regexp_matches(typeof([value]), '^U?[A-Z]*INT(EGER)?\[\]$');

CREATE OR REPLACE MACRO _epi_is_numeric(value) AS NOT regexp_matches(typeof(value), '^(VARCHAR|ENUM|BOOL|DATE|TIME)');

CREATE OR REPLACE MACRO _epi_is_text(value) AS typeof(value) = 'VARCHAR' OR starts_with(typeof(value), 'ENUM');

CREATE OR REPLACE MACRO _epi_holds_text(fields) AS regexp_matches(typeof([fields]), 'VARCHAR|ENUM');

-- A column of text; any other is absent.
CREATE OR REPLACE MACRO _epi_if_text(value) AS
    _epi_either(regexp_matches(typeof([value]), '^(VARCHAR\[\]$|ENUM)'), value::VARCHAR, NULL);

-- An ENUM key as text, since another table may have values that it lacks.
CREATE OR REPLACE MACRO _epi_without_enum(value) AS _epi_either(starts_with(typeof([value]), 'ENUM'), value::VARCHAR, value);

-- cast_to_type, also for a `model` that is absent.
CREATE OR REPLACE MACRO _epi_cast_like(value, model) AS struct_extract(cast_to_type({v: value}, {v: model}), 'v');

-- A table with the last column `_epi_none`, so that its rows serve as shapes and any choice of its columns has one.
CREATE OR REPLACE MACRO _epi_padded(relation) AS TABLE SELECT *, NULL::BOOLEAN AS _epi_none FROM query_table(relation);

-- The CTE `rows`, unchanged, in a form that the planner takes for tiny. Its guesses at the size of anything made from
-- an aggregate are far too high, and it would then build a join's hash table from the large side.
CREATE OR REPLACE MACRO _epi_small(rows) AS TABLE
SELECT unnest(_epi_row) FROM (SELECT unnest(list(_epi_row)) AS _epi_row FROM query_table(rows) AS _epi_row);
