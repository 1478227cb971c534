-- Reading an input. Every measure starts here, with one streaming pass that turns records or counts into cells.

-- Whether a column is the one that holds the counts.
CREATE OR REPLACE MACRO _epi_is_count(name, count, count_names, named) AS
    CASE
        WHEN count IS NOT NULL THEN lower(name) = lower(count::VARCHAR)
        ELSE list_contains(count_names::VARCHAR[], lower(name)) AND NOT _epi_has_name(named, name)
    END;

-- A table's rows, checked, with these columns added (the arguments are those of _epi_cells):
--
--   _epi_counts, _epi_amounts   the column of counts and that of `amount`, each in a struct that may be empty
--   _epi_count, _epi_amount     their figures
--   _epi_marks                  the columns that hold a word for a total; absent for records, which have no totals
--   _epi_cause                  a column of causes that no argument names, and that is therefore added up
CREATE OR REPLACE MACRO _epi_checked_rows(
    relation, argument, "by", adjust, roles, count, count_names, amount, amount_argument, optional, find_totals
) AS TABLE
SELECT
    * EXCLUDE (_epi_marks),
    _epi_either(find_totals AND len(_epi_fields(_epi_counts) || _epi_fields(_epi_amounts)) > 0, _epi_marks, NULL) AS _epi_marks,
    _epi_amount(
        struct_extract_at(_epi_counts, 1), concat('The count column ''', _epi_fields(_epi_counts)[1], ''' of ', argument)
    ) AS _epi_count,
    _epi_amount(
        struct_extract_at(_epi_amounts, 1), concat('The ', amount_argument, ' column ''', amount, ''' of ', argument)
    ) AS _epi_amount
FROM (
    SELECT
        *,
        cast_to_type(NULL, _epi_row) AS _epi_shape,
        struct_pack(*COLUMNS(lambda c:
            _epi_is_count(c, count, count_names, _epi_keys("by", adjust, roles) || [amount::VARCHAR]) OR c = '_epi_none'
        )) AS _epi_counts,
        struct_pack(*COLUMNS(lambda c: lower(c) IN (lower(amount::VARCHAR), '_epi_none'))) AS _epi_amounts,
        concat_ws(', ', UNPACK(_epi_total_mark(COLUMNS(lambda c:
            (find_totals AND NOT _epi_has_name(_epi_keys("by", NULL, roles), c)) OR c = '_epi_none'
        )))) AS _epi_marks,
        coalesce(UNPACK(_epi_if_text(COLUMNS(lambda c:
            (_epi_is_cause_name(c) AND NOT _epi_has_name(_epi_keys("by", adjust, roles) || [amount::VARCHAR], c)) OR c = '_epi_none'
        )))) AS _epi_cause
    FROM _epi_padded(coalesce(relation::VARCHAR, error(argument || ' is needed: give a table, a view or a path.'))) AS _epi_row
)
WHERE _epi_assert(_epi_input_problem(
    argument, _epi_fields(_epi_shape), _epi_fields(_epi_counts), "by", adjust,
    map_concat(roles::MAP(VARCHAR, VARCHAR), MAP {'count': count::VARCHAR, amount_argument: amount::VARCHAR}), optional
));

CREATE OR REPLACE MACRO _epi_keys("by", adjust, roles) AS
    list_concat(_epi_names("by"), _epi_names(adjust), map_values(roles::MAP(VARCHAR, VARCHAR)));

-- A table as cells: a row for each combination of the columns that a measure names.
--
--   relation, argument  the table, and the name of the argument that gave it, for messages
--   roles               a MAP from argument names to column names. Each becomes a column that keeps its type,
--                       named after the argument with `_value` added, and is NULL when no column is named.
--   count, count_names  the column of counts, or the names to pick it up by; with neither, a row counts 1
--   amount              a second column to add up, such as denominators, given by the argument `amount_argument`
--   optional            the arguments ('by', 'adjust' or a role) whose columns the table may lack
--   find_totals         whether to look for words such as 'Total' in the other text columns of a table of counts
--   banded, in_fives    a column of ages, and whether to group it by five years. The oldest age in a cell stands for it
--
-- Gives group_key and stratum_key (structs of the `by` and `adjust` columns), the roles, n and amount_sum (NaN when
-- a part is missing), n_rows, amount_repeated (several rows hold one figure, or differ by cause; NULL for a single row),
-- total_column (the columns that mark these rows as totals, or ''), and shape (NULL, typed as a row of the table:
-- _epi_fields(shape) lists its columns).
CREATE OR REPLACE MACRO _epi_cells(
    relation, argument, "by" := [], adjust := [], roles := MAP {}, count := NULL, count_names := ['count'],
    amount := NULL, amount_argument := 'denominator', optional := [], find_totals := false, banded := NULL, in_fives := false
) AS TABLE
WITH _epi_rows AS (
    SELECT
        COLUMNS(lambda c: _epi_has_name(_epi_keys("by", adjust, roles), c) OR starts_with(c, '_epi_')),
        struct_extract_at(struct_pack(*COLUMNS(lambda c: lower(c) IN (lower(banded::VARCHAR), '_epi_none'))), 1) AS _epi_age,
        struct_extract_at(struct_pack(*COLUMNS(lambda c: _epi_has_name(_epi_keys("by", adjust, roles), c) OR c = '_epi_none')), 1)
            AS _epi_first
    FROM _epi_checked_rows(relation, argument, "by", adjust, roles, count, count_names, amount, amount_argument, optional, find_totals)
),

-- A constant key slows the grouping, and the planner drops only a repeated one. So a key that is not needed repeats another.
_epi_keyed AS (
    SELECT *, _epi_either(_epi_is_absent(_epi_marks), _epi_band_key, _epi_marks) AS _epi_marks_key
    FROM (SELECT *, _epi_either(banded IS NULL, _epi_first, _epi_five_years(in_fives, _epi_age)) AS _epi_band_key FROM _epi_rows)
),

-- Plain columns are grouped faster than a struct. A DISTINCT aggregate would group every row twice, even if it is not used.
_epi_grouped AS (
    SELECT
        COLUMNS(lambda c: if(starts_with(c, '_epi_'), ends_with(c, '_key'), lower(c) IS DISTINCT FROM lower(banded::VARCHAR))),
        max(COLUMNS(lambda c: lower(c) IN (lower(banded::VARCHAR), '_epi_none'))) AS '\0',
        CASE WHEN _epi_fields(any_value(_epi_counts)) = [] THEN count(*)::DOUBLE ELSE sum(_epi_count) END AS _epi_cell_n,
        count(*) AS _epi_cell_n_rows,
        CASE WHEN _epi_fields(any_value(_epi_amounts)) = [] THEN 'NaN'::DOUBLE ELSE sum(_epi_amount) END AS _epi_cell_amount_sum,
        CASE
            WHEN _epi_fields(any_value(_epi_amounts)) = [] THEN NULL
            WHEN NOT _epi_is_absent(any_value(_epi_cause)) AND min(_epi_cause) <> max(_epi_cause) THEN true
            ELSE _epi_is_repeated(_epi_amount)
        END AS _epi_cell_amount_repeated,
        any_value(_epi_marks) AS _epi_marks,
        cast_to_type(NULL, any_value(_epi_shape)) AS _epi_cell_shape
    FROM _epi_keyed
    GROUP BY ALL
),

_epi_marked AS (SELECT *, if(_epi_is_absent(_epi_marks), '', _epi_marks_key::VARCHAR) AS _epi_cell_total_column FROM _epi_grouped)

FROM _epi_named('_epi_marked', "by", adjust, roles);

-- An aggregate: whether several rows all hold one figure. NULL for a single row, for zeros, and where a figure is missing.
CREATE OR REPLACE MACRO _epi_is_repeated(amount) AS
    CASE WHEN count(*) > 1 AND max(amount) > 0 AND NOT isnan(max(amount)) THEN min(amount) = max(amount) END;

-- The five-year band of a whole-number age, in that age's type. Ages under 5, or too old to be true, stay as they are.
CREATE OR REPLACE MACRO _epi_five_years(wanted, age) AS
    CASE
        WHEN NOT (wanted AND contains(typeof(age), 'INT')) OR try_cast(age AS INTEGER) NOT BETWEEN 5 AND 129 THEN age
        ELSE coalesce(_epi_cast_like(try_cast(age AS INTEGER) // 5 * 5, age), age)
    END;
