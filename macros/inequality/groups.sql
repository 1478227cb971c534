-- Finding the ranked groups of each series in a table of rates, proportions or life expectancies.

-- The place of a label in the order: its place in `levels`, or else the number that it is or holds. NULL if it is missing
-- or a total. 'Top 20%' and '<5' hold a number that is no place.
CREATE OR REPLACE MACRO _epi_rank_number(label, levels) AS
    CASE
        WHEN list_contains(levels, _epi_folded(label)) THEN list_position(levels, _epi_folded(label))
        WHEN _epi_is_missing(label) OR regexp_full_match(label, _epi_loose_total_words()) THEN NULL
        WHEN len(levels) > 0 THEN error(concat(
            'The rank column holds ', _epi_shown(label), ', which is not in levels. Add it in its place, or filter its rows out.'
        ))
        WHEN isfinite(try_cast(_epi_ascii_digits(label) AS DOUBLE)) THEN _epi_ascii_digits(label)::DOUBLE
        WHEN regexp_full_match(_epi_ascii_digits(label), '[^\d%<>≤≥]*\d+[^\d%]*') THEN regexp_extract(_epi_ascii_digits(label), '\d+')::DOUBLE
        ELSE error(concat(
            'The rank column holds ', _epi_shown(label), ', which has no place in an order. ',
            'List its values in levels, the most deprived first, or filter these rows out.'
        ))
    END;

CREATE OR REPLACE MACRO _epi_folded_levels(levels) AS
    list_transform(_epi_names(levels), lambda _level: regexp_replace(_epi_folded(_level), '^(-?\d+)\.0+$', '\1'));

-- The column that weighs the groups. Results that have no `population` have one of the others.
CREATE OR REPLACE MACRO _epi_weight_name(denominator, columns) AS
    CASE
        WHEN lower(denominator) <> 'population' OR _epi_has_name(columns, 'population') THEN denominator
        WHEN _epi_has_name(columns, 'total') THEN 'total'
        WHEN _epi_has_name(columns, 'denominator') THEN 'denominator'
        WHEN _epi_has_name(columns, 'person_time') THEN 'person_time'
        WHEN _epi_has_name(columns, 'expected') AND NOT _epi_has_any(columns, ['p_score', 'alarm', 'at_risk']) THEN 'expected'
        ELSE denominator
    END;

CREATE OR REPLACE MACRO _epi_group_name(value, is_key) AS CASE WHEN is_key OR _epi_is_text(value) THEN value::VARCHAR END;

-- A row for each group: group_key (its series), x (its place in the order), label, y, y_se, people, and what the notes need.
-- A key named `measure` becomes input_measure, as the result has a column of that name.
CREATE OR REPLACE MACRO _epi_ranked_groups(data, rank, "by", estimate, se, denominator, levels) AS TABLE
WITH _epi_read AS (
    FROM _epi_result_rows(data, MAP {
        'rank': rank::VARCHAR, 'figure': estimate::VARCHAR, 'error': se::VARCHAR, 'main': 'estimate', 'note': 'note',
        'method': 'method', 'events': 'events', 'age_from': 'age_from', 'age_to': 'age_to'
    })
    WHERE _epi_assert(coalesce(
        _epi_input_problem('data', _epi_fields(whole_row), [], "by", [], MAP {'rank': rank::VARCHAR, 'estimate': estimate::VARCHAR}, []),
        _epi_column_problem('se', _epi_names(se), 'data', _epi_fields(whole_row)) || ' For limits from the scatter, set it to NULL.',
        _epi_column_problem('denominator', [_epi_weight_name(denominator::VARCHAR, _epi_fields(whole_row))], 'data', _epi_fields(whole_row))
    ))
),

_epi_keys AS MATERIALIZED (
    SELECT *, point.place AS place, _epi_text(point.rank_value) AS label
    FROM _epi_keyed_results('_epi_read', "by", rank, [estimate::VARCHAR, se::VARCHAR, denominator::VARCHAR])
),

_epi_series_keys AS (
    SELECT _epi_place AS place, struct_pack(*COLUMNS(lambda c: c NOT IN ('_epi_place', 'input__epi_none'))) AS group_key
    FROM (
        SELECT
            COLUMNS(lambda c: lower(c) NOT IN ('measure', '_epi_none')), COLUMNS('(?i)^(measure|_epi_none)$') AS 'input_\1', _epi_none
        FROM (SELECT place AS _epi_place, unnest(group_key) FROM _epi_keys)
    )
),

_epi_life_table_keys AS (
    SELECT _epi_place AS place, struct_pack(*COLUMNS(lambda c: lower(c) NOT IN ('_epi_place', 'age_from', 'age_to'))) AS table_key
    FROM (SELECT place AS _epi_place, unnest(own_key) FROM _epi_keys)
),

-- What could name a group within a rank: a result's keys, and in any other table its columns of text.
_epi_group_names AS (
    SELECT _epi_place AS place, list_value(*COLUMNS(lambda c: c <> '_epi_place')) AS group_names
    FROM (
        SELECT _epi_place, _epi_group_name(COLUMNS(lambda c: _epi_is_other_key(
            c, rank, [estimate::VARCHAR, se::VARCHAR, denominator::VARCHAR, '_epi_place', '_epi_is_result']
        )), _epi_is_result) AS '\0'
        FROM (
            SELECT place AS _epi_place, _epi_has_name(_epi_fields(point.whole_row), 'estimate') AS _epi_is_result, unnest(point.whole_row)
            FROM _epi_keys
        )
    )
),

_epi_places AS (
    SELECT label, _epi_rank_number(label, folded_levels) AS x, regexp_full_match(label, _epi_loose_total_words()) AS is_total_label
    FROM (SELECT DISTINCT label FROM _epi_keys), (SELECT _epi_folded_levels(levels) AS folded_levels)
),

_epi_figures AS (
    SELECT
        _epi_series_keys.group_key,
        table_key,
        group_names,
        _epi_keys.label,
        x,
        _epi_given_estimate(point.figure_value) AS y,
        _epi_defined(_epi_amount(point.error_value, 'The se column')) AS y_se,
        _epi_amount(
            _epi_field(point.whole_row, _epi_weight_name(denominator::VARCHAR, _epi_fields(point.whole_row))), 'The denominator column'
        ) AS own_people,
        try_cast(point.events_value AS DOUBLE) AS n_events,
        try_cast(point.age_from_value AS DOUBLE) AS age_from,
        try_cast(point.age_to_value AS DOUBLE) AS age_to,
        nullif(point.note_value::VARCHAR, '') AS y_note,
        _epi_fields(own_key) AS key_names,
        _epi_fields(point.whole_row) AS column_names,
        point.method_value::VARCHAR AS y_method,
        _epi_borrows_se(se, point.figure_value, point.main_value) AS borrows_se
    FROM _epi_keys
    JOIN _epi_series_keys USING (place)
    JOIN _epi_life_table_keys USING (place)
    JOIN _epi_group_names USING (place)
    LEFT JOIN _epi_places ON _epi_places.label = _epi_keys.label
    WHERE x IS NOT NULL OR is_total_label IS NOT true
),

_epi_kinds AS (
    SELECT
        *,
        _epi_weight_name(denominator::VARCHAR, column_names) AS weight_name,
        coalesce(
            lower(denominator) = 'population' AND lower(estimate) IN ('estimate', 'life_expectancy') AND _epi_has_name(key_names, 'age_from')
            AND (_epi_has_any(column_names, ['lx', 'life_expectancy']) OR y_method IN ('silcocks', 'chiang')), false
        ) AS is_expectancy,
        lead(age_from) OVER (PARTITION BY table_key, x ORDER BY age_from) AS next_age
    FROM _epi_figures
),

-- A life expectancy is that of everyone from its age on.
_epi_weighed AS MATERIALIZED (
    SELECT
        *,
        if(is_expectancy, sum(own_people) OVER onward, own_people) AS people,
        is_expectancy AND bool_or(if(next_age IS NULL, age_to < 100, age_to < next_age)) OVER onward AS lacks_ages,
        count(x) OVER (PARTITION BY group_key, x) > 1 AS is_tied,
        count(DISTINCT x) OVER (PARTITION BY group_key) AS n_ranks
    FROM _epi_kinds
    WINDOW onward AS (PARTITION BY table_key, x ORDER BY age_from DESC)
),

-- Groups are nested in the ranks if one column gives each a name of its own. A column such as sex runs across them.
_epi_nested AS (
    SELECT DISTINCT group_key, true AS is_nested
    FROM (
        SELECT group_key, unnest(group_names) AS group_name, generate_subscripts(group_names, 1) AS column_place
        FROM _epi_weighed WHERE x IS NOT NULL
    )
    GROUP BY group_key, column_place
    HAVING count(DISTINCT group_name) = count(*)
)

SELECT
    group_key, x, label, y, y_se, people, n_events, y_note, lacks_ages,
    lower(weight_name) <> lower(denominator) AND weight_name = 'expected' AS has_stand_in_weight,
    lower(weight_name) = 'total' OR y_method = 'wilson' AS is_binomial,
    _epi_is_total_of_years(estimate, column_names) AS is_total
FROM _epi_weighed
LEFT JOIN _epi_nested USING (group_key)
QUALIFY _epi_assert(CASE
    WHEN borrows_se THEN concat(
        'The column se belongs to the column estimate, not to ''', estimate, '''. ',
        'Set se to the column of its own standard errors, or to NULL for limits from the scatter.'
    )
    WHEN x IS NOT NULL AND _epi_folded(label) <> min(_epi_folded(label)) OVER (PARTITION BY group_key, x) THEN concat(
        'The rank column holds ', _epi_shown(label), ' and another value with the same number. List its values in levels.'
    )
    WHEN is_tied AND is_nested IS NULL THEN concat(
        'data has several rows for the rank ', _epi_shown(label), ' in one series. Name in by every column that tells its series apart',
        ' (' || nullif(_epi_joined(key_names), '') || ')', '. Groups may share a rank only if one column gives each its own name.'
    )
    WHEN "by" IS NULL AND count(DISTINCT x) OVER () >= 2 AND max(n_ranks) OVER () = 1 THEN concat(
        'Each series of data has one rank, when they are told apart by: ', _epi_joined(key_names),
        '. Name the right columns with by, or set by to an empty list for a single series.'
    )
END);
