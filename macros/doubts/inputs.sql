-- The doubts about a call's inputs as they were given, and the way that they reach its result.
--
-- Each is a row of three columns:
--
--   note     what to say, or NULL
--   marks    NULL if it is about every row of the result; else about those whose key holds one of these (see _epi_mark),
--            for each column that they name
--   blanks   NULL, or what those rows lose: their 'estimates', or 'all' their figures

-- Those about one table, which every measure has. `rows` names its surveyed rows and `sums` its _epi_value_sums, which may
-- include other tables'. `keys` and `roles` list the columns that the call names.
CREATE OR REPLACE MACRO _epi_reading_doubts(relation, rows, sums, keys, roles, count, count_argument, has_ages, has_own_denominators) AS TABLE
WITH _epi_no_overlap AS (SELECT NULL AS blanks, NULL AS note, NULL AS marks),
_epi_overlap AS (FROM _epi_overlap_doubts(sums, keys))

SELECT
    NULL AS blanks,
    _epi_uncounted_doubt(likely, has_own_denominators AND count IS NULL AND _epi_holds_records(rows), _epi_source_of(rows), count_argument) AS note,
    NULL AS marks
FROM _epi_likely_counts(relation, rows, keys || roles, count)
UNION ALL FROM _epi_summing_doubts(sums, keys)
UNION ALL FROM query_table(if(has_ages, '_epi_no_overlap', '_epi_overlap'));

-- All those of a measure with no denominator of its own, whose one table is the CTE `rows`. `amounts` lists the columns
-- that it adds up beside its counts.
CREATE OR REPLACE MACRO _epi_data_doubts(
    relation, rows, keys, roles, count, count_argument := 'count', has_ages := false, has_own_denominators := false, amounts := []
) AS TABLE
WITH _epi_sums AS MATERIALIZED (FROM _epi_value_sums(rows, keys::VARCHAR[], roles::VARCHAR[], list_append(amounts::VARCHAR[], count::VARCHAR)))

FROM _epi_reading_doubts(
    relation, rows, '_epi_sums', keys::VARCHAR[], roles::VARCHAR[] || amounts::VARCHAR[], count, count_argument, has_ages, has_own_denominators
);

-- All those of a measure with a denominator. `events` is its first table and `rows` names that table's surveyed rows;
-- `others` lists the CTEs from _epi_covered. With `needs_years`, there is no estimate until it is known how many years the
-- population stands for. `is_pooled` is as in _epi_lone_value_doubts. `amounts` lists more columns that the second of `others` adds up.
CREATE OR REPLACE MACRO _epi_input_doubts(
    events, rows, others, coverage, "by", adjust, roles, count, denominator, period, match, years, has_ages := true,
    has_own_denominators := false, needs_years := false, is_pooled := false, amounts := []
) AS TABLE
WITH _epi_own_sums AS (
    FROM _epi_value_sums(rows, _epi_names("by") || _epi_names(adjust), roles::VARCHAR[] || [period::VARCHAR], [count::VARCHAR, denominator::VARCHAR], others[1], others[2])
),

_epi_first_sums AS (
    FROM _epi_value_sums(others[1], _epi_names("by") || _epi_names(adjust), roles::VARCHAR[] || [period::VARCHAR], [count::VARCHAR, denominator::VARCHAR], rows)
),

_epi_second_sums AS (
    FROM _epi_value_sums(others[2], _epi_names("by") || _epi_names(adjust), roles::VARCHAR[] || [period::VARCHAR], [count::VARCHAR, denominator::VARCHAR] || amounts::VARCHAR[], rows)
),

_epi_sums AS MATERIALIZED (
    FROM _epi_stacked('FROM {0}', ['_epi_own_sums', _epi_if_given(others[1], '_epi_first_sums'), _epi_if_given(others[2], '_epi_second_sums')])
),

_epi_alone AS (SELECT NULL AS blanks, NULL AS note, NULL AS marks),
_epi_lone_values AS (
    FROM _epi_lone_value_doubts('_epi_sums', _epi_source_of(rows), "by", adjust, match, is_pooled)
    UNION ALL FROM _epi_gap_doubts('_epi_sums', coverage, _epi_source_of(rows), "by", period, match, is_pooled)
),

_epi_own_years AS (FROM _epi_unnamed_years(rows, _epi_first_base(others), _epi_names("by") || _epi_names(adjust) || roles || [count::VARCHAR])),
_epi_first_years AS (FROM _epi_unnamed_years(others[1], rows, _epi_names("by") || _epi_names(adjust) || roles || [denominator::VARCHAR])),
_epi_second_years AS (FROM _epi_unnamed_years(others[2], rows, _epi_names("by") || _epi_names(adjust) || roles || [denominator::VARCHAR, count::VARCHAR])),
_epi_third_years AS (FROM _epi_unnamed_years(others[3], rows, _epi_names("by") || roles)),
_epi_unnamed AS (
    FROM _epi_stacked('FROM {0}', [
        '_epi_alone', _epi_if_given(_epi_first_base(others), '_epi_own_years'), _epi_if_given(others[1], '_epi_first_years'),
        _epi_if_given(others[2], '_epi_second_years'), _epi_if_given(others[3], '_epi_third_years')
    ])
)

FROM _epi_period_doubts(coverage, rows, others[1], "by", adjust, period, match, years, denominator, needs_years)
UNION ALL
SELECT NULL, error(coalesce(
    _epi_positive_problem('years', coalesce(years::VARCHAR, '1')),
    _epi_column_problem('period', [period::VARCHAR], _epi_source_of(rows), _epi_own),
    _epi_column_problem('match', _epi_matched_names(match, period), _epi_source_of(rows), _epi_own),
    'match names the column ''' || list_filter(_epi_matched_names(match, period), lambda _name: NOT _epi_has_name(_epi_shared, _name))[1]
        || ''', which only ' || _epi_source_of(rows) || ' has. Add it to the other table, or leave it out of match.'
))::VARCHAR, NULL
FROM (SELECT _epi_columns_of(coalesce(others[1], '_epi_alone')) || _epi_columns_of(coalesce(others[2], '_epi_alone')) AS _epi_shared,
    _epi_columns_of(rows) AS _epi_own)
UNION ALL FROM query_table(if(coalesce(others[1], others[2]) IS NULL, '_epi_alone', '_epi_lone_values'))
UNION ALL
FROM _epi_recounted_doubts('_epi_sums', _epi_names("by") || _epi_names(adjust)) WHERE _epi_counts_years(years, match, denominator)
UNION ALL FROM query_table(if(_epi_counts_years(years, match, denominator), '_epi_unnamed', '_epi_alone'))
UNION ALL FROM _epi_reading_doubts(
    events, rows, '_epi_sums', _epi_names("by") || _epi_names(adjust), [CASE WHEN others[1] IS NULL THEN denominator::VARCHAR END, period::VARCHAR] || roles,
    count, if(rows = '_epi_rows_of_births', 'birth_count', 'count'), has_ages, has_own_denominators
);

-- Those about a second table of events, such as the cases of a DALY, whose CTE `rows` is set against the CTE `population`.
CREATE OR REPLACE MACRO _epi_second_input_doubts(
    relation, rows, population, "by", roles, count, count_argument, denominator, period, match, years, coverage := '_epi_coverage'
) AS TABLE
WITH _epi_own_sums AS MATERIALIZED (
    FROM _epi_value_sums(rows, _epi_names("by"), roles::VARCHAR[] || [period::VARCHAR], [count::VARCHAR, denominator::VARCHAR], population)
),

_epi_people_sums AS (FROM _epi_value_sums(population, _epi_names("by"), [period::VARCHAR], [denominator::VARCHAR], rows)),
_epi_sums AS MATERIALIZED (FROM _epi_own_sums UNION ALL FROM _epi_people_sums),
_epi_alone AS (SELECT NULL AS blanks, NULL AS note, NULL AS marks),
_epi_lone_values AS (
    FROM _epi_lone_value_doubts('_epi_sums', _epi_source_of(rows), "by", [], match)
    UNION ALL FROM _epi_gap_doubts('_epi_sums', coverage, _epi_source_of(rows), "by", period, match, false)
),

_epi_unnamed AS (FROM _epi_unnamed_years(rows, population, _epi_names("by") || roles::VARCHAR[] || [count::VARCHAR]))

FROM _epi_reading_doubts(relation, rows, '_epi_own_sums', _epi_names("by"), roles::VARCHAR[], count, count_argument, true, false)
UNION ALL FROM query_table(if(population IS NULL, '_epi_alone', '_epi_lone_values'))
UNION ALL FROM query_table(if(population IS NOT NULL AND _epi_counts_years(years, match, denominator), '_epi_unnamed', '_epi_alone'));

-- The CTE `rows`, which has a group_key and a note, with the doubts in the CTEs `doubts` applied to it.
CREATE OR REPLACE MACRO _epi_with_input_doubts(rows, doubts, "by") AS TABLE
WITH _epi_collected AS (
    SELECT
        string_agg(note, '; ' ORDER BY note) FILTER (marks IS NULL) AS _epi_note,
        min(blanks) FILTER (marks IS NULL) AS _epi_blanks,
        list({note: note, blanks: blanks, marks: marks, n_columns: n_columns} ORDER BY note) FILTER (marks IS NOT NULL) AS _epi_marked
    FROM (
        SELECT DISTINCT blanks::VARCHAR AS blanks, note::VARCHAR AS note, marks::VARCHAR[] AS marks,
            list_unique(list_transform(marks::VARCHAR[], lambda _mark: split_part(_mark, '=', 1))) AS n_columns
        FROM _epi_stacked('FROM {0}', _epi_names(doubts))
        WHERE note <> ''
    )
),

_epi_beside AS (FROM query_table(rows), _epi_collected),

_epi_judged AS (
    SELECT
        * EXCLUDE (_epi_marked, _epi_marks, _epi_found, _epi_note, _epi_blanks, note),
        coalesce(CASE WHEN _epi_found IS NOT NULL THEN list_min(list_transform(_epi_found, lambda _doubt: _doubt['blanks'])) END, _epi_blanks)
            AS _epi_blanks,
        CASE
            WHEN _epi_found IS NULL AND _epi_note IS NULL THEN note
            ELSE coalesce(
                list_filter(_epi_found, lambda _doubt: _doubt['blanks'] = 'all')[1]['note'],
                concat_ws('; ', nullif(note, ''), _epi_note, nullif(_epi_joined(list_transform(_epi_found, lambda _doubt: _doubt['note']), '; '), ''))
            )
        END AS _epi_note
    FROM (
        SELECT *, CASE WHEN _epi_marks IS NOT NULL THEN
            list_filter(_epi_marked, lambda _doubt: len(list_intersect(_doubt['marks'], _epi_marks)) >= greatest(_doubt['n_columns'], 1))
        END AS _epi_found
        FROM _epi_with_marks('_epi_beside', "by")
    )
)

SELECT
    group_key,
    _epi_blanked(COLUMNS(lambda c: c <> 'group_key' AND NOT starts_with(c, '_epi_')), _epi_blanks) AS '\0',
    nullif(_epi_note, '') AS note
FROM _epi_judged;

-- A column of a result, without its figure if `blanks` says so. What the call was given stays.
CREATE OR REPLACE MACRO _epi_blanked(value, blanks) AS
    CASE
        WHEN blanks IS NULL OR (typeof(value) <> 'DOUBLE' AND alias(value) <> 'rank') THEN value
        WHEN regexp_full_match(alias(value), concat(
            '_.*|per|cutoff|discount|age_weighting', if(blanks = 'all', '', '|(n_)?events|n_unknown|deaths|cases|observed|unknown_age|population|denominator|crude_rate')
        )) THEN value
    END;

-- _epi_with_input_doubts for those of _epi_data_doubts, which blank nothing and are about every row.
CREATE OR REPLACE MACRO _epi_with_data_doubts(rows, doubts) AS TABLE
SELECT * EXCLUDE (_epi_note) REPLACE (CASE WHEN _epi_note IS NULL THEN note ELSE concat_ws('; ', nullif(note, ''), _epi_note) END AS note)
FROM query_table(rows), (SELECT string_agg(note::VARCHAR, '; ' ORDER BY note) AS _epi_note FROM query_table(doubts) WHERE note <> '');
