-- Setting each level of a column against one of them, the baseline.

-- The columns that tell the compared groups apart.
CREATE OR REPLACE MACRO _epi_compared_by("by", compare) AS _epi_names("by") || _epi_names(compare);

-- The CTE `rows` of the events, which must have the column. Later stages would blame `by` for its lack.
CREATE OR REPLACE MACRO _epi_having_compare(rows, compare) AS TABLE
SELECT * EXCLUDE (_epi_none)
FROM _epi_padded(rows) AS _epi_row
WHERE _epi_assert(_epi_column_problem('compare', _epi_names(compare), 'events', _epi_fields(_epi_row)));

-- The rows of the CTE `rows` with baseline_level, is_baseline and is_total, for its column compared_level.
-- A level that is spelt exactly like the baseline wins over one that differs in case.
CREATE OR REPLACE MACRO _epi_with_baseline(rows, baseline) AS TABLE
WITH _epi_compared_rows AS MATERIALIZED (FROM query_table(rows)),

_epi_levels AS (
    SELECT
        compared_level,
        _epi_total_mark(compared_level) IS NOT NULL AS is_total,
        CASE
            WHEN baseline IS NOT NULL THEN _epi_is_value(compared_value, baseline)
            ELSE lower(trim(compared_level)) IN ('0', 'false', 'no', 'n')
                AND bool_and(lower(trim(compared_level)) IN ('0', 'false', 'no', 'n', '1', 'true', 'yes', 'y')) OVER ()
        END AS is_like
    FROM (SELECT DISTINCT compared_level, compared_value FROM _epi_compared_rows)
),

_epi_baseline AS (
    SELECT
        coalesce(
            list(compared_level) FILTER (compared_level = _epi_text(baseline)), list(compared_level) FILTER (is_like), []
        ) AS matches,
        list(compared_level) FILTER (is_total) AS totals,
        list(_epi_shown(compared_level) ORDER BY compared_level) AS levels
    FROM _epi_levels
)

SELECT
    _epi_compared_rows.*,
    matches[1] AS baseline_level,
    compared_level IS NOT DISTINCT FROM matches[1] AS is_baseline,
    list_contains(totals, compared_level) AS is_total
FROM _epi_compared_rows, _epi_baseline
WHERE _epi_assert(CASE WHEN len(matches) <> 1 AND len(levels) > 0 THEN concat(
    if(
        baseline IS NULL, 'To say which level of the compare column the others are compared with, give baseline.',
        'baseline is ' || _epi_shown(baseline) || ', which does not pick one level of the compare column.'
    ),
    ' Set it to one of: ',
    _epi_joined(levels[:20]), if(len(levels) > 20, ' ...', '.')
) END);

CREATE OR REPLACE MACRO _epi_compare_problem(compare, keys, key_arguments) AS
    CASE
        WHEN compare IS NULL THEN 'compare is needed: name the column whose levels are compared.'
        WHEN _epi_has_name(keys, compare) THEN
            'compare names the column ''' || compare || ''', which is also in ' || key_arguments || '. Remove it there.'
    END;

-- The note on a pair of such rows, `own` and `base`, each of which has a by_key and a note.
CREATE OR REPLACE MACRO _epi_pair_note(own, base, shares_people) AS
    concat_ws('; ',
        CASE
            WHEN own['is_baseline'] THEN 'this group has only the baseline'
            WHEN base['by_key'] IS NULL THEN 'this group has no baseline'
        END,
        own['note'],
        'baseline: ' || nullif(base['note'], own['note']),
        CASE WHEN own['is_total'] OR base['is_total'] THEN 'a total and its part are not independent, as the limits assume' END,
        CASE WHEN shares_people THEN 'population lacks the compare column, so the levels share one denominator' END
    );
