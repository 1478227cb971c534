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
--   _epi_has_totals, _epi_marks absent if there can be no totals, as in records; and the columns that hold a word for one
--   _epi_cause                  a column of causes that no argument names, and that is therefore added up
--
-- The rows of _epi_surveyed have a weight: their `amount` is multiplied by it, and without one they are left out.
CREATE OR REPLACE MACRO _epi_checked_rows(
    relation, argument, "by", adjust, roles, count, count_names, amount, amount_argument, optional, find_totals
) AS TABLE
WITH _epi_found AS (
    SELECT
        *,
        cast_to_type(NULL, _epi_row) AS _epi_shape,
        struct_pack(*COLUMNS(lambda c:
            _epi_is_count(c, count, count_names, _epi_keys("by", adjust, roles) || [amount::VARCHAR]) OR c = '_epi_none'
        )) AS _epi_counts,
        struct_pack(*COLUMNS(lambda c: lower(c) IN (lower(amount::VARCHAR), '_epi_none'))) AS _epi_amounts,
        coalesce(UNPACK(_epi_if_text(COLUMNS(lambda c:
            (amount IS NOT NULL AND _epi_is_cause_name(c) AND NOT _epi_has_name(_epi_keys("by", adjust, roles), c)) OR c = '_epi_none'
        )))) AS _epi_cause,
        _epi_optional(struct_pack(*COLUMNS('^_epi_(row_weight|none)$'))) AS _epi_weight
    FROM _epi_padded(coalesce(relation::VARCHAR, error(argument || ' is needed: give a table, a view or a path.'))) AS _epi_row
),

_epi_figures AS (
    SELECT
        * EXCLUDE (_epi_weight),
        _epi_either(
            len(_epi_fields(_epi_counts) || _epi_fields(_epi_amounts)) > 0
                AND _epi_holds_text(struct_pack(*COLUMNS(lambda c: _epi_is_searched(c, find_totals, "by", roles)))),
            true, NULL
        ) AS _epi_has_totals,
        _epi_amount(
            struct_extract_at(_epi_counts, 1), concat('The count column ''', _epi_fields(_epi_counts)[1], ''' of ', argument)
        ) AS _epi_count,
        _epi_amount(
            struct_extract_at(_epi_amounts, 1), concat('The ', amount_argument, ' column ''', amount, ''' of ', argument)
        ) * if(_epi_is_absent(_epi_weight), 1, _epi_weight) AS _epi_amount
    FROM _epi_found
    WHERE (_epi_is_absent(_epi_weight) OR _epi_weight IS NOT NULL) AND _epi_assert(_epi_input_problem(
        argument, _epi_fields(_epi_shape), _epi_fields(_epi_counts), "by", adjust,
        map_concat(roles::MAP(VARCHAR, VARCHAR), MAP {'count': nullif(count::VARCHAR, '1'), amount_argument: amount::VARCHAR}), optional
    ))
)

SELECT *, concat_ws(', ', UNPACK(_epi_total_mark(
    COLUMNS(lambda c: _epi_is_searched(c, find_totals, "by", roles)), wanted := _epi_is_absent(_epi_has_totals) = false
))) AS _epi_marks
FROM _epi_figures;

-- Whether a column is searched for words such as 'Total'.
CREATE OR REPLACE MACRO _epi_is_searched(name, find_totals, "by", roles) AS
    name = '_epi_none' OR (find_totals AND NOT starts_with(name, '_epi_')
        AND NOT _epi_has_name(list_concat(_epi_names("by"), map_values(roles::MAP(VARCHAR, VARCHAR))), name));

CREATE OR REPLACE MACRO _epi_keys("by", adjust, roles) AS
    list_concat(_epi_names("by"), _epi_names(adjust), map_values(roles::MAP(VARCHAR, VARCHAR)));

-- A table as cells: a row for each combination of the columns that a measure names.
--
--   relation, argument  the table, and the name of the argument that gave it, for messages
--   roles               a MAP from argument names to column names. Each becomes a column that keeps its type,
--                       named after the argument with `_value` added, and is NULL when no column is named.
--   count, count_names  the column of counts, or the names to pick it up by; with neither, or if count is 1, a row counts 1
--   amount              a second column to add up, such as denominators, given by the argument `amount_argument`
--   optional            the arguments ('by', 'adjust' or a role) whose columns the table may lack
--   find_totals         whether to look for words such as 'Total' in the other text columns of a table of counts
--   banded, in_fives    a column of ages, and whether to group it by five years; if not, rows from _epi_surveyed_events may
--                       say so. It is then absent, and oldest_age stands for it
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
        COLUMNS(lambda c: (starts_with(c, '_epi_') AND NOT starts_with(c, '_epi_row_'))
            OR (_epi_has_name(_epi_keys("by", adjust, roles), c) AND lower(c) IS DISTINCT FROM lower(banded::VARCHAR))),
        struct_extract_at(struct_pack(*COLUMNS(lambda c: lower(c) IN (lower(banded::VARCHAR), '_epi_none'))), 1) AS _epi_age,
        _epi_first_field(struct_pack(*COLUMNS('^_epi_(row_in_fives|none)$'))) AS _epi_in_fives,
        _epi_first_field(struct_pack(*COLUMNS('^_epi_(row_period|none)$'))) AS _epi_period
    FROM _epi_checked_rows(relation, argument, "by", adjust, roles, count, count_names, amount, amount_argument, optional, find_totals)
),

-- Plain columns are grouped faster than a struct. A DISTINCT aggregate would group every row twice, even if it is not used.
_epi_grouped AS (
    SELECT
        * EXCLUDE (_epi_none, _epi_shape, _epi_counts, _epi_amounts, _epi_cause, _epi_has_totals,
            _epi_count, _epi_amount, _epi_marks, _epi_age, _epi_in_fives, _epi_period),
        _epi_extra_key(
            _epi_first_field(struct_pack(*COLUMNS(lambda c: NOT starts_with(c, '_epi_') OR c = '_epi_none'))),
            _epi_has_totals, _epi_marks, banded, _epi_five_years(in_fives OR _epi_in_fives, _epi_age)
        ) AS _epi_key,
        _epi_either(banded IS NULL, NULL, max(_epi_age)) AS _epi_cell_oldest_age,
        CASE WHEN _epi_fields(any_value(_epi_counts)) = [] THEN count(*)::DOUBLE ELSE sum(_epi_count) END AS _epi_cell_n,
        count(*) AS _epi_cell_n_rows,
        CASE WHEN _epi_fields(any_value(_epi_amounts)) = [] THEN 'NaN'::DOUBLE ELSE sum(_epi_amount) END AS _epi_cell_amount_sum,
        CASE
            WHEN _epi_fields(any_value(_epi_amounts)) = [] THEN NULL
            WHEN NOT _epi_is_absent(any_value(_epi_cause)) AND min(_epi_cause) <> max(_epi_cause) THEN true
            -- One count of the people may serve for several years.
            WHEN min(_epi_period) <> max(_epi_period) THEN false
            ELSE _epi_is_repeated(_epi_amount)
        END AS _epi_cell_amount_repeated,
        if(_epi_is_absent(any_value(_epi_has_totals)), '', any_value(_epi_marks)) AS _epi_cell_total_column,
        cast_to_type(NULL, any_value(_epi_shape)) AS _epi_cell_shape
    FROM _epi_rows
    GROUP BY ALL
)

FROM _epi_named('_epi_grouped', "by", adjust, roles);

-- The key that keeps totals and bands of age apart. A constant key slows the grouping, and the planner drops only a
-- repeated one; so where neither is needed, this repeats `first_key`.
CREATE OR REPLACE MACRO _epi_extra_key(first_key, has_totals, marks, banded, band) AS
    struct_extract({a: first_key, b: marks, c: band, d: (marks, band)}, CASE
        WHEN banded IS NULL THEN if(_epi_is_absent(has_totals), 'a', 'b') ELSE if(_epi_is_absent(has_totals), 'c', 'd')
    END);

-- An aggregate: whether several rows all hold one figure. NULL for a single row, for zeros, and where a figure is missing.
CREATE OR REPLACE MACRO _epi_is_repeated(amount) AS
    CASE WHEN count(*) > 1 AND max(amount) > 0 AND NOT isnan(max(amount)) THEN min(amount) = max(amount) END;

-- The five-year band of a whole-number age, in that age's type. Ages under 5, or too old to be true, stay as they are.
CREATE OR REPLACE MACRO _epi_five_years(wanted, age) AS
    CASE
        WHEN NOT (wanted AND contains(typeof(age), 'INT')) OR try_cast(age AS INTEGER) NOT BETWEEN 5 AND 129 THEN age
        ELSE coalesce(_epi_cast_like(try_cast(age AS INTEGER) // 5 * 5, age), age)
    END;
