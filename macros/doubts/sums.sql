-- Doubts about the columns that a call adds up, from the rows of _epi_value_sums. Each macro gives rows as
-- _epi_input_doubts collects them.

-- Columns of a table of counts that should not be added up: one value is the others together, or they are different kinds
-- of figure. A table that is matched with another has a total only where the other has none, or one too.
CREATE OR REPLACE MACRO _epi_summing_doubts(sums, keys) AS TABLE
WITH _epi_summed_columns AS (
    SELECT
        source, name, count(*) AS n_values,
        max(size) AS top_size, arg_max_null(value, size) AS top_value, arg_max(checksum, size) AS top_checksum,
        is_sized AND count(*) FILTER (size > 0) >= 3 AND top_size >= 10 AND (
                _epi_is_about(top_size, sum(size) - top_size)
                    AND (_epi_is_about(top_checksum, sum(checksum) - top_checksum) OR (2 * top_size = sum(size) AND top_size > 1000 AND top_size % 50 <> 0))
                -- A world or a nation has a few people who are in none of its regions.
                OR (_epi_names_a_whole(coalesce(top_value, '')) AND abs(top_size - sum(size) / 2) <= 0.001 * sum(size))
            )
            AND NOT starts_with(coalesce(top_value, ''), '_epi_rest_')
            -- An age may hold half the events by chance, and the words for all ages are known.
            AND NOT (_epi_is_age_name(name) AND (
                coalesce(try_cast(regexp_extract(_epi_ascii_digits(top_value), '\d+') AS INTEGER) <= _epi_oldest_age(), false)
                OR regexp_full_match(coalesce(top_value, ''), _epi_loose_total_words())
            )) AS has_total,
        is_sized AND n_values > 1 AND (
            _epi_is_measure_name(name) OR bool_or(regexp_full_match(lower(value), _epi_kind_pattern()))
        ) AS has_kinds,
        list(_epi_loosely(value)) AS all_values,
        bool_and(is_stacked) AND sum(size) >= 20 AS is_stacked
    FROM (SELECT * REPLACE (kept_size AS size) FROM query_table(sums) WHERE is_kept)
    WHERE NOT _epi_has_name(keys, name)
    GROUP BY source, name, is_sized
)

SELECT NULL AS blanks, concat(
    coalesce('''' || nullif(top_value, '') || '''', 'the empty value'), ' in the column ''', name, ''' of ', source,
    ' equals the others together, and looks like a total: filter it out, or add the column to by'
) AS note, NULL AS marks
FROM (
    SELECT *, list({values: all_values, has_total: has_total}) OVER (PARTITION BY lower(name)) AS tables FROM _epi_summed_columns
)
WHERE has_total AND len(list_filter(tables, lambda _table: NOT _table['has_total'] AND list_contains(_table['values'], _epi_loosely(top_value)))) = 0

UNION ALL
SELECT NULL, concat_ws('; ',
    source || ' holds different kinds of figure in ' || string_agg('''' || name || '''', ' and ' ORDER BY name) FILTER (has_kinds)
        || ', which were added up: filter it to one',
    CASE WHEN bool_or(is_stacked AND name = '_epi_none') THEN
        source || ' has rows that nothing tells apart, and one equals the others together, like a total: filter it out'
    END
), NULL
FROM _epi_summed_columns
GROUP BY source;

-- People who are counted in each month, week or quarter, and added up.
CREATE OR REPLACE MACRO _epi_recounted_doubts(sums, keys) AS TABLE
SELECT
    NULL AS blanks,
    concat('the people of ', count(*), ' values of ''', name, ''' were added up: filter population to one, or add the column to by') AS note,
    NULL AS marks
FROM query_table(sums)
WHERE source = 'population' AND is_kept AND value IS NOT NULL AND _epi_is_season_name(name) AND NOT _epi_has_name(keys, name)
GROUP BY name
-- A town has quarters too.
HAVING count(*) > 1 AND (NOT _epi_is_quarter_name(name) OR bool_and(regexp_full_match(value, '(?i)(\d{4}\W?)?q?[1-4]')));

-- Bands of age that overlap in a column that is added up. It is no error, since they may be those of different years.
CREATE OR REPLACE MACRO _epi_overlap_doubts(sums, keys) AS TABLE
WITH _epi_summed_ages AS (
    SELECT source, value AS label, false AS is_number, 1 AS n_rows
    FROM query_table(sums)
    WHERE is_kept AND _epi_is_age_name(name) AND NOT _epi_has_name(keys, name)
    QUALIFY name = min(name) OVER (PARTITION BY source)
),

_epi_summed_ranges AS (FROM _epi_age_ranges('_epi_summed_ages'))

SELECT
    NULL AS blanks,
    min(concat('the age bands ', overlap, ' of ', source, ' overlap, and were added up')) AS note,
    NULL AS marks
FROM _epi_table_bands('_epi_summed_ranges')
WHERE overlap IS NOT NULL;
