-- The measures' doubts about ages (see doubts/ages.sql) as findings, so that a check foretells their notes.

-- The findings for `cells` (of _epi_checked_tables) and their `ages` (of _epi_ages_read).
CREATE OR REPLACE MACRO _epi_doubt_findings(cells, ages, denominator, alone) AS TABLE
WITH _epi_label_cells AS (
    SELECT
        source, key, label, _epi_joined(list_filter(total_columns, lambda _name: _epi_is_age_name(_name))[:1]) AS total_column,
        sum(if(source = 'events', n, amount)) AS amount, sum(n_rows) AS n_rows
    FROM query_table(cells)
    WHERE has_age
    GROUP BY ALL
),

_epi_label_rows AS (
    SELECT source, label, total_column, sum(amount) AS amount, min(n_rows) AS fewest_rows, max(n_rows) AS most_rows
    FROM _epi_label_cells
    GROUP BY ALL
),

_epi_doubted_ranges AS MATERIALIZED (
    FROM _epi_label_rows JOIN (SELECT source AS _source, label AS _label, kind, low, high, part FROM query_table(ages))
        ON source = _source AND label IS NOT DISTINCT FROM _label
),

_epi_doubted_ages AS MATERIALIZED (FROM _epi_banded_labels('_epi_doubted_ranges', NULL, NULL, NULL, true)),
_epi_doubts AS MATERIALIZED (FROM _epi_age_doubts('_epi_doubted_ages', denominator))

SELECT
    'warning', 'coarse_ages', 'events',
    'The ages of events look grouped, and coarser than the population''s. If they are the lower bounds of bands, write them '
    || 'as labels such as ''15-24'', or give breaks.',
    sum(n_rows), _epi_joined(list_sort(list_distinct(list(low))))
FROM query_table(ages), _epi_doubts
WHERE source = 'events' AND kind = 'number' AND size > 0 AND coalesce(ladder_of_ages, coarse_ages) IS NOT NULL
HAVING count(*) > 0

UNION ALL
SELECT 'warning', code, if(alone, 'events', source), _epi_as_finding(note), NULL, NULL
FROM (
    SELECT unnest([
        {code: 'early_last_age', source: 'events', note: early_last_age},
        {code: 'merged_bands', source: 'events', note: CASE WHEN problem IS NULL THEN merged_bands END},
        {code: 'numbered_ages', source: 'events', note: numbered_bands},
        {code: 'partial_age', source: 'events', note: CASE WHEN problem IS NULL THEN partial_year END},
        {code: 'repeated_parts', source: 'population', note: repeated_parts},
        {code: 'rare_bound', source: 'population', note: rare_bound},
        {code: 'excess_total', source: 'events', note: CASE WHEN has_all_counts THEN excess_events END},
        {code: 'excess_total', source: 'population', note: CASE WHEN has_all_people THEN excess_people END}
    ], recursive := true)
    FROM _epi_doubts, (SELECT problem FROM _epi_doubted_ages),
        -- A total rightly holds the parts that are suppressed.
        (SELECT count(count_fault) = 0 AS has_all_counts, count(amount_fault) = 0 AS has_all_people FROM query_table(cells))
);

-- A measure's note as a sentence.
CREATE OR REPLACE MACRO _epi_as_finding(note) AS upper(note[1]) || note[2:] || '.';
