-- Each value's share of its table, in the columns that a call matches or adds up.

-- Whether a column that no argument names may tell a table's rows apart.
CREATE OR REPLACE MACRO _epi_may_be_key(name) AS
    NOT (starts_with(name, '_epi_') OR _epi_has_figure_word(name) OR _epi_has_counted_word(name) OR _epi_has_counting_words(name)
        OR _epi_is_id_name(name) OR _epi_is_person_time_name(name));

-- A column if its values are wanted, and else absent. They are if another table has it too. In a table of counts they also
-- are if it is added up, unless it holds fractions.
CREATE OR REPLACE MACRO _epi_if_summed(value, shared, is_sized, keys) AS
    _epi_either(
        (_epi_has_name(shared, _epi_name_of(value)) AND NOT _epi_is_age_name(_epi_name_of(value)))
            OR (is_sized AND NOT _epi_has_name(keys, _epi_name_of(value)) AND regexp_matches(typeof([value]), '^(U?[A-Z]*INT|VARCHAR|ENUM)')),
        value, NULL
    );

CREATE OR REPLACE MACRO _epi_or_filler(value, filler) AS _epi_either(_epi_is_absent(value), filler, value);

CREATE OR REPLACE MACRO _epi_named_value(value) AS {name: _epi_name_of(value), value: replace(_epi_text(value), ' 00:00:00', '')};

-- A row for each column and value of the CTE `rows` (see _epi_surveyed): source, name, value, size, is_sized, and
--
--   kept_size    the size of the rows that are added up; is_kept says whether there are any
--   checksum     their sizes, each times a number that stands for the row's period, `keys`, age and `roles`. Two sets of rows
--                have one checksum only if they agree in every such cell
--   year_bits    the years in which it has rows (see _epi_year_bit); in a base, rows with people
--   is_stacked   whether the rows that nothing tells apart are always two or more parts and their sum
--
-- `figures` lists the columns that are added up. A column that is not wanted has the one value NULL.
-- The columns of the CTEs `other` and `second_other` count as shared.
CREATE OR REPLACE MACRO _epi_value_sums(rows, keys, roles, figures, other := NULL, second_other := NULL) AS TABLE
WITH _epi_nothing AS (SELECT NULL AS _epi_nothing),

_epi_candidates AS (
    SELECT
        COLUMNS(lambda c: c = '_epi_none' OR (
            (_epi_has_name(keys, c) OR (_epi_may_be_key(c) AND NOT _epi_has_name(roles || figures, c)))
            AND NOT regexp_full_match(lower(c), _epi_period_pattern(_epi_source_of(rows) = 'births'))
        )),
        _epi_row_size, _epi_row_sized, _epi_row_picked, _epi_row_kept, _epi_row_figures,
        CASE WHEN coalesce(other, second_other) IS NOT NULL AND (NOT _epi_is_base(_epi_source_of(rows)) OR _epi_row_size IS DISTINCT FROM 0) THEN
            _epi_year_bit(coalesce(_epi_row_year, if(_epi_is_base(_epi_source_of(rows)), 0, NULL)))
        END AS _epi_row_year_bit,
        hash(UNPACK(COLUMNS(lambda c: c = '_epi_row_period' OR _epi_has_name(keys || roles, c) OR _epi_is_age_name(c)))) AS _epi_row_cell,
        hash(UNPACK(COLUMNS(lambda c: c = '_epi_none' OR (_epi_has_name(roles, c) AND _epi_is_age_name(c))))) AS _epi_row_age,
        cast_to_type(NULL, (SELECT _epi_row FROM _epi_padded(coalesce(other, '_epi_nothing')) AS _epi_row)) AS _epi_row_other,
        cast_to_type(NULL, (SELECT _epi_row FROM _epi_padded(coalesce(second_other, '_epi_nothing')) AS _epi_row)) AS _epi_row_second
    FROM _epi_padded(rows)
    WHERE _epi_row_keys
),

_epi_wanted AS (
    SELECT
        _epi_if_summed(
            COLUMNS(lambda c: NOT starts_with(c, '_epi_row_')), _epi_fields(_epi_row_other) || _epi_fields(_epi_row_second),
            NOT _epi_is_absent(_epi_row_sized), keys
        ) AS '\0',
        _epi_row_size, _epi_row_sized, _epi_row_year_bit,
        _epi_either(_epi_is_absent(_epi_row_sized), NULL::BOOLEAN, _epi_row_cell) AS _epi_row_cell,
        _epi_either(_epi_is_absent(_epi_row_sized), NULL::BOOLEAN, _epi_row_age) AS _epi_row_age,
        _epi_either(_epi_is_absent(_epi_row_sized) OR _epi_is_absent(_epi_row_picked), NULL,
            CASE WHEN NOT _epi_row_kept THEN 0 WHEN _epi_row_figures THEN 1 ELSE 2 END) AS _epi_row_kept,
        NULL::BOOLEAN AS _epi_row_filler
    FROM _epi_candidates
),

-- The planner drops a repeated key, but no constant one. So the columns that are not wanted all become the same column.
_epi_combinations AS (
    SELECT
        _epi_or_filler(COLUMNS(lambda c: NOT starts_with(c, '_epi_row_')), _epi_row_filler) AS '\0',
        _epi_either(_epi_is_absent(_epi_row_sized), _epi_row_filler, _epi_row_age) AS _epi_row_age,
        _epi_or_filler(_epi_row_kept, _epi_row_filler) AS _epi_row_kept,
        NOT _epi_is_absent(any_value(_epi_row_sized)) AS _epi_row_is_sized,
        if(_epi_row_is_sized, sum(_epi_row_size), count(*)) AS _epi_row_sum,
        bit_or(_epi_row_year_bit) AS _epi_row_year_bits,
        CASE WHEN _epi_row_is_sized THEN sum(_epi_row_size * (1 + _epi_row_cell::UBIGINT % 1000)) END AS _epi_row_checksum,
        CASE WHEN _epi_row_is_sized AND _epi_row_sum > 0 THEN
            count(*) >= 3 AND min(_epi_row_cell) = max(_epi_row_cell) AND _epi_is_about(2 * max(_epi_row_size), _epi_row_sum)
        END AS _epi_row_is_stacked
    FROM (
        SELECT *, list_contains(list_value(UNPACK(_epi_is_absent(COLUMNS(lambda c: NOT starts_with(c, '_epi_row_'))))), false) AS _epi_row_has_values
        FROM _epi_wanted
    )
    WHERE NOT _epi_is_absent(_epi_row_sized) OR _epi_row_has_values
    GROUP BY ALL
)

SELECT
    _epi_source_of(rows) AS source, name, value, any_value(is_sized) AS is_sized, sum(sum) AS size, bit_or(year_bits) AS year_bits,
    bool_or(kept::INTEGER IS DISTINCT FROM 0) AS is_kept, sum(sum) FILTER (kept::INTEGER IS DISTINCT FROM 0) AS kept_size,
    sum(checksum) FILTER (kept::INTEGER IS DISTINCT FROM 0) AS checksum, bool_and(is_stacked) FILTER (kept::INTEGER IS DISTINCT FROM 0) AS is_stacked
FROM (
    SELECT
        unnest(list_value(UNPACK(_epi_named_value(COLUMNS(lambda c: NOT starts_with(c, '_epi_row_'))))), max_depth := 2),
        COLUMNS('^_epi_row_(.*)') AS '\1'
    FROM _epi_combinations
)
-- A warehouse sums up one column at a time. It marks the others so, or leaves them NULL where `kept` is 2.
WHERE value IS DISTINCT FROM '_epi_none' AND (value IS NOT NULL OR name = '_epi_none' OR kept::INTEGER IS DISTINCT FROM 2)
GROUP BY name, value;

-- Whether two sums differ by no more than the rounding of their parts would make them.
CREATE OR REPLACE MACRO _epi_is_about(one, other) AS abs(one - other) <= 5e-4 * other;
