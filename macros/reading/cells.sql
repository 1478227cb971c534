-- Reading an input. Every measure starts here, with one streaming pass that turns records or counts into cells.

-- Whether a column is the one that holds the counts.
CREATE OR REPLACE MACRO _epi_is_count(name, count, count_names, named) AS
    CASE
        WHEN count IS NOT NULL THEN lower(name) = lower(count::VARCHAR)
        ELSE list_contains(count_names::VARCHAR[], lower(name)) AND NOT _epi_has_name(named, name)
    END;

-- The first argument that names a column which the table lacks, or a count column that is in doubt.
CREATE OR REPLACE MACRO _epi_input_problem(argument, columns, counts, "by", adjust, roles, optional) AS
    coalesce(
        list_filter(list_transform(
            list_filter(
                [{key: 'by', value: _epi_names("by")}, {key: 'adjust', value: _epi_names(adjust)}]
                || list_transform(map_entries(roles), lambda _role: {key: _role.key, value: [_role.value]}),
                lambda _given: NOT list_contains(optional::VARCHAR[], _given.key)
            ),
            lambda _given: _epi_column_problem(_given.key, _given.value, argument, columns) || CASE
                WHEN _given.key <> 'denominator' THEN ''
                WHEN argument = 'events' THEN ' Or give a population table after the events.'
                ELSE ' Or check the order of the tables: the events come first.'
            END
        ), lambda _problem: _problem IS NOT NULL)[1],
        CASE WHEN len(counts) > 1 THEN concat(
            argument, ' has several columns that could hold the counts: ', _epi_joined(counts), '. Name one with ',
            coalesce(MAP {'births': 'birth_count', 'fetal_deaths': 'fetal_count'}[argument], 'count'), '.'
        ) END
    );

-- A table as cells: a row for each combination of the columns that a measure names.
--
--   relation, argument  the table, and the name of the argument that gave it, for messages
--   roles               a MAP from argument names to column names. Each becomes a column that keeps its type,
--                       named after the argument with `_value` added, and is NULL when no column is named.
--   count, count_names  the column of counts, or the names to pick it up by; with neither, a row counts 1
--   amount              a second column to add up, such as denominators, given by the argument `amount_argument`
--   optional            the arguments ('by', 'adjust' or a role) whose columns the table may lack
--   find_totals         whether to look for words such as 'Total' in the other text columns of a table of counts
--   five_yearly         the SQL of a condition under which the role `age` is grouped by five years; the oldest age in
--                       a cell then stands for it
--
-- Gives group_key and stratum_key (structs of the `by` and `adjust` columns), the roles, n and amount_sum (NaN when
-- a part is missing), n_rows, amount_repeated (several rows hold one figure, or differ by cause; NULL for a single row),
-- total_column (the columns that mark these rows as totals, or ''), and shape (NULL, typed as a row of the table:
-- _epi_fields(shape) lists its columns).
CREATE OR REPLACE MACRO _epi_cells(
    relation, argument, "by" := [], adjust := [], roles := MAP {}, count := NULL, count_names := ['count'],
    amount := NULL, amount_argument := 'denominator', optional := [], find_totals := false, five_yearly := NULL
) AS TABLE
-- An argument is bound anew wherever a macro uses it, so these are passed on as constants.
FROM query(invoke(
    lambda _by, _adjust, _roles, _amount, _words: concat(
        'FROM _epi_group_rows(',
        _epi_constant(coalesce(relation::VARCHAR, error(argument || ' is needed: give a table, a view or a path.')), 'VARCHAR'),
        _epi_constant(argument, 'VARCHAR'), _epi_constant(_by, 'VARCHAR[]'), _epi_constant(_adjust, 'VARCHAR[]'),
        _epi_constant(_roles, 'MAP(VARCHAR, VARCHAR)'), _epi_constant(count, 'VARCHAR'), _epi_constant(count_names, 'VARCHAR[]'),
        _epi_constant(_amount, 'VARCHAR'), _epi_constant(amount_argument, 'VARCHAR'), _epi_constant(optional, 'VARCHAR[]'),
        _epi_constant(_by || _adjust || map_values(_roles) || [_amount], 'VARCHAR[]'),
        _epi_constant(if(_epi_has_name(_by || _adjust, _roles['age']), NULL, five_yearly), 'VARCHAR'), _words, find_totals, ')'
    ),
    _epi_names("by"), _epi_names(adjust), roles::MAP(VARCHAR, VARCHAR), amount::VARCHAR,
    _epi_constant(_epi_total_words(), 'VARCHAR') || _epi_constant(_epi_loose_total_words(), 'VARCHAR')
));

-- The five-year band of a whole-number age, in that age's type. Ages under 5, or too old to be true, stay as they are.
CREATE OR REPLACE MACRO _epi_five_years(wanted, age) AS
    CASE
        WHEN NOT (wanted AND contains(typeof(age), 'INT')) OR try_cast(age AS INTEGER) NOT BETWEEN 5 AND 129 THEN age
        ELSE coalesce(_epi_cast_like(try_cast(age AS INTEGER) // 5 * 5, age), age)
    END;

-- The work of _epi_cells. `named` lists every column that an argument other than `count` names.
CREATE OR REPLACE MACRO _epi_group_rows(
    relation, argument, "by", adjust, roles, count, count_names, amount, amount_argument, optional, named, five_yearly,
    total_words, loose_total_words, find_totals
) AS TABLE
WITH _epi_picked AS (
    SELECT
        *,
        cast_to_type(NULL, _epi_row) AS _epi_shape,
        struct_pack(*COLUMNS(lambda c: _epi_is_count(c, count, count_names, named) OR c = '_epi_none')) AS _epi_counts,
        struct_pack(*COLUMNS(lambda c: lower(c) = lower(amount::VARCHAR) OR c = '_epi_none')) AS _epi_amounts,
        concat_ws(', ', UNPACK(_epi_marked_column(COLUMNS(
            lambda c: (find_totals AND NOT _epi_has_name("by" || map_values(roles), c)) OR c = '_epi_none'
        ), total_words, loose_total_words))) AS _epi_total_column,
        coalesce(UNPACK(_epi_if_text(COLUMNS(
            lambda c: (_epi_is_cause_name(c) AND NOT _epi_has_name(named, c)) OR c = '_epi_none'
        )))) AS _epi_summed_cause
    FROM (SELECT *, NULL::BOOLEAN AS _epi_none FROM query_table(relation)) AS _epi_row
),

_epi_checked AS (
    SELECT
        * EXCLUDE (_epi_counts, _epi_amounts, _epi_total_column),
        _epi_either(_epi_fields(_epi_counts) = [], NULL, true) AS _epi_has_count,
        _epi_either(_epi_fields(_epi_amounts) = [], NULL, true) AS _epi_has_amount,
        -- Records have no total rows, so their other columns need not be read.
        _epi_either(find_totals AND _epi_fields(_epi_counts) || _epi_fields(_epi_amounts) <> [], true, NULL) AS _epi_has_totals,
        if(_epi_is_absent(_epi_has_totals), '', _epi_total_column) AS _epi_total_column,
        _epi_amount(
            struct_extract_at(_epi_counts, 1),
            concat('The count column ''', _epi_fields(_epi_counts)[1], ''' of ', argument)
        ) AS _epi_count,
        _epi_amount(
            struct_extract_at(_epi_amounts, 1),
            concat('The ', amount_argument, ' column ''', amount, ''' of ', argument)
        ) AS _epi_amount
    FROM _epi_picked
    WHERE _epi_assert(_epi_input_problem(
        argument, _epi_fields(_epi_shape), _epi_fields(_epi_counts), "by", adjust,
        map_concat(roles, MAP {'count': count::VARCHAR, amount_argument: amount::VARCHAR}), optional
    ))
),

-- DuckDB matches names in any case only in ASCII, so a column such as AÑO takes the spelling that it was given.
_epi_respelt AS (
    FROM query(concat(
        'SELECT COLUMNS(lambda c: NOT _epi_has_name(', rtrim(_epi_constant(_epi_accented(named), 'VARCHAR[]'), ', '), ', c)), ',
        _epi_joined(list_transform(_epi_accented(named), lambda _name: concat(
            'struct_extract_at(struct_pack(*COLUMNS(lambda c: lower(c) IN (', _epi_constant(lower(_name), 'VARCHAR'),
            '''_epi_none''))), 1) AS ', _epi_quoted(_name)
        ))),
        ' FROM _epi_checked'
    ))
),

-- A column that the table lacks binds as NULL: it is optional, or the check above names it.
_epi_rows AS (
    FROM query_table(if(len(_epi_accented(named)) = 0, '_epi_checked', '_epi_respelt'))
    UNION ALL BY NAME
    FROM query('SELECT ' || _epi_for_each(named, 'NULL AS ?, ') || 'NULL AS _epi_none WHERE false')
),

-- Grouping by plain columns is faster than by a struct, and their names are known only as text. A DISTINCT aggregate
-- or a histogram would group every row twice, even where it is not used.
_epi_grouped AS (
    FROM query(invoke(
        lambda _twin, _roles: concat(
            'SELECT ', _epi_for_each("by", '?, '), 'NULL::BOOLEAN AS _epi_none,
                struct_pack(', _epi_for_each(adjust, '?, '), '_epi_none := NULL::BOOLEAN) AS _epi_cell_stratum_key, ',
                _epi_joined(list_transform(_roles, lambda _role: format(_role['selected'], _role['column'], _role['name'], _twin)), ''),
                'if(_epi_is_absent(any_value(_epi_has_count)), count(*)::DOUBLE, sum(_epi_count)) AS _epi_cell_n,
                count(*) AS _epi_cell_n_rows,
                if(_epi_is_absent(any_value(_epi_has_amount)), ''NaN''::DOUBLE, sum(_epi_amount)) AS _epi_cell_amount_sum,
                CASE
                    WHEN _epi_is_absent(any_value(_epi_has_amount)) THEN NULL
                    WHEN NOT _epi_is_absent(any_value(_epi_summed_cause)) AND min(_epi_summed_cause) <> max(_epi_summed_cause) THEN true
                    WHEN count(*) > 1 AND max(_epi_amount) > 0 AND NOT isnan(max(_epi_amount)) THEN min(_epi_amount) = max(_epi_amount)
                END AS _epi_cell_amount_repeated,
                _epi_either(_epi_is_absent(_epi_has_totals), ', _twin, ', _epi_total_column) AS _epi_key_total,
                if(_epi_is_absent(any_value(_epi_has_totals)), '''', _epi_key_total::VARCHAR) AS _epi_cell_total_column,
                cast_to_type(NULL, any_value(_epi_shape)) AS _epi_cell_shape
            FROM _epi_rows
            GROUP BY ', _epi_for_each("by" || adjust, '?, '),
                _epi_joined(list_transform(_roles, lambda _role: format(_role['grouped'], _role['column'], _role['name'], concat(five_yearly))), ''),
                '_epi_key_total'
        ),
        -- The twin of another key stands in for one that would be constant: the planner drops only a repeated key.
        coalesce(_epi_quoted(list_any_value(named[:-2])), '_epi_total_column'),
        list_transform(map_entries(roles), lambda _entry: struct_insert(
            CASE
                WHEN _entry['value'] IS NULL THEN {selected: 'NULL AS _epi_cell_{1}_value, ', grouped: ''}
                WHEN _entry['key'] = 'age' AND five_yearly IS NOT NULL
                    THEN {selected: 'max({0}) AS _epi_cell_age_value, ', grouped: '_epi_five_years({2}, {0}), '}
                WHEN _entry['key'] <> 'age' AND find_totals AND list_contains(optional, _entry['key']) THEN {
                    selected: '_epi_either(_epi_is_absent({0}), {2}, {0}) AS _epi_key_{1},
                        if(_epi_is_absent(any_value({0})), NULL, _epi_key_{1}) AS _epi_cell_{1}_value, ',
                    grouped: '_epi_key_{1}, '
                }
                ELSE {selected: '{0} AS _epi_cell_{1}_value, ', grouped: '{0}, '}
            END,
            "column" := concat(_epi_quoted(_entry['value'])), name := _entry['key']
        ))
    ))
)

SELECT
    struct_pack(*COLUMNS(lambda c: NOT starts_with(c, '_epi_cell_'))) AS group_key,
    COLUMNS('^_epi_cell_(.*)') AS '\1'
FROM (
    SELECT _epi_without_enum(COLUMNS(lambda c: NOT regexp_matches(c, '^_epi_(cell|key)_'))) AS '\0', COLUMNS('^_epi_cell_')
    FROM _epi_grouped
);

-- One of two values, in its own type, by a condition that is known when the query is bound.
CREATE OR REPLACE MACRO _epi_either(condition, if_true, if_false) AS
    struct_extract({yes: if_true, no: if_false}, if(condition, 'yes', 'no'));

-- Whether a column is a NULL with no type. Unlike its value, this is known when the query is bound.
CREATE OR REPLACE MACRO _epi_is_absent(value) AS typeof([value]) = '"NULL"[]';

CREATE OR REPLACE MACRO _epi_if_text(value) AS _epi_either(regexp_matches(typeof([value]), '^(VARCHAR\[\]$|ENUM)'), value::VARCHAR, NULL);

-- An ENUM key as text, since another table may have values that it lacks.
CREATE OR REPLACE MACRO _epi_without_enum(value) AS
    _epi_either(starts_with(typeof([value]), 'ENUM'), value::VARCHAR, value);

-- The CTE `rows`, unchanged, in a form that the planner takes for tiny. Its guesses at the size of anything made from
-- an aggregate are far too high, and it would then build a join's hash table from the large side.
CREATE OR REPLACE MACRO _epi_small(rows) AS TABLE
SELECT unnest(_epi_row) FROM (SELECT unnest(list(_epi_row)) AS _epi_row FROM query_table(rows) AS _epi_row);
