-- Doubts about a column of causes. Those of a whole table are rows as doubts/inputs.sql takes them.

-- Each cause_value of the CTE `cells` that has events and is no total, with their number and its columns in the CTE `map`.
CREATE OR REPLACE MACRO _epi_cause_sums(cells, map) AS TABLE
SELECT _epi_map.*, n
FROM (SELECT cause_value, sum(n) AS n FROM query_table(cells) WHERE NOT isnan(n) GROUP BY cause_value) AS _epi_sum
JOIN query_table(map) AS _epi_map ON _epi_sum.cause_value IS NOT DISTINCT FROM _epi_map.cause_value
WHERE NOT is_total AND n > 0;

-- Causes that the list in the CTE `entries` cannot read.
CREATE OR REPLACE MACRO _epi_coding_doubts(cells, map, entries) AS TABLE
WITH _epi_sums_by_cause AS MATERIALIZED (
    SELECT *, code = 'unclassified' AND ill_defined IS NULL AND NOT _epi_is_missing(cause_value) AS is_unread FROM _epi_cause_sums(cells, map)
)

SELECT blanks, coalesce(note, unread_note) AS note, marks
FROM _epi_icd9_doubt('_epi_sums_by_cause', entries), (
    SELECT CASE WHEN sum(n) FILTER (is_unread) > 0.5 * sum(n) AND EXISTS (FROM query_table(entries) WHERE icd10_from IS NOT NULL) THEN concat(
        'most causes, such as ', _epi_shown(arg_max(cause_value, (n, cause_value)) FILTER (is_unread)),
        ', are not ICD-10 codes: to keep each as it is, give cause_list := ''as_written'''
    ) END AS unread_note
    FROM _epi_sums_by_cause
);

-- The CTE `sums` (cause_value, n) with the first_code and last_code that each cause names, and whether it is_range.
CREATE OR REPLACE MACRO _epi_named_codes(sums) AS TABLE
SELECT
    cause_value, n,
    epi_icd10_codes(cause_value) AS ends,
    _epi_icd10_first(ends[1]) AS first_code,
    _epi_icd10_last(ends[-1]) AS last_code,
    -- The rest of a chapter is often written with the chapter's range.
    len(ends) = 2 AND regexp_matches(lowered, '\d\s*[-–]\s*[a-z]\d') AND NOT regexp_matches(lowered, 'oth|rest|remain') AS is_range
FROM (SELECT cause_value, n, lower(_epi_text(cause_value)) AS lowered FROM query_table(sums) WHERE n > 0);

CREATE OR REPLACE MACRO _epi_nested_note(part, whole) AS concat(
    'the cause ', _epi_shown(part), ' lies within ', _epi_shown(whole),
    ', so its deaths may be counted twice: leave one out, or call a total ''All causes'''
);

-- One row, with the `overlap` among the causes of the CTE `sums`, if any: the `twin` of all the others, or a range beside its parts.
CREATE OR REPLACE MACRO _epi_cause_overlap(sums) AS TABLE
WITH _epi_overlap_spans AS MATERIALIZED (FROM _epi_named_codes(sums))

SELECT coalesce(twin, nested) AS overlap, twin
FROM (
    SELECT CASE WHEN count(*) >= 3 AND abs(2 * max(n) / sum(n) - 1) < 5e-5 AND (max(n) >= 1000 OR max(n) % 1 <> 0) THEN concat(
        'the cause ', _epi_shown(arg_max(cause_value, n)), ' equals the others together, so it may be their total: if so, call it ''All causes'''
    ) END AS twin
    FROM _epi_overlap_spans
), (
    SELECT min(_epi_nested_note(part.cause_value, whole.cause_value)) AS nested
    FROM (FROM _epi_overlap_spans WHERE is_range) AS whole
    JOIN _epi_overlap_spans AS part ON part.first_code >= whole.first_code AND part.last_code <= whole.last_code
    WHERE part.cause_value <> whole.cause_value AND part.n <= whole.n
);

-- Causes that do not add up to all deaths: they overlap, or are of one kind alone.
CREATE OR REPLACE MACRO _epi_cause_sum_doubts(cells, map) AS TABLE
WITH _epi_each_cause AS MATERIALIZED (FROM _epi_cause_sums(cells, map))

SELECT NULL AS blanks, coalesce(overlap, lone) AS note, NULL AS marks
FROM _epi_cause_overlap('_epi_each_cause'), (
    SELECT CASE
        WHEN EXISTS (FROM query_table(map) WHERE is_total) OR sum(n) BETWEEN 1 AND 30 THEN NULL
        WHEN count(*) = 1 OR count(DISTINCT translate(left(first_code, 1), 'BDWXY', 'ACVVV')) = 1 AND count(first_code) = count(*) THEN concat(
            'all the deaths are of one kind, such as ', _epi_shown(arg_max(cause_value, (n, cause_value))),
            ', but a life table needs every cause: add the others, or rows for ''All causes'''
        )
    END AS lone
    FROM _epi_named_codes('_epi_each_cause')
);

-- The groups of the CTE `cells` (see _epi_with_causes) in which many events have no usable cause, with an unspecified_note.
-- Totals and subtotals would pass for such events, so an overlap in the CTE `sums` (see _epi_cause_sums) is told in its place.
CREATE OR REPLACE MACRO _epi_unspecified_doubts(cells, sums) AS TABLE
SELECT group_key, coalesce(
    any_value(overlap),
    _epi_percent(_epi_sum_where(n, is_unspecified) / sum(n))
        || ' of the events have an ill-defined or unknown cause, so the risks of the others are too low: see epi_redistribute'
) AS unspecified_note
FROM query_table(cells), _epi_cause_overlap(sums)
WHERE in_range AND NOT isnan(n)
GROUP BY group_key
HAVING _epi_sum_where(n, is_unspecified) > 0.1 * sum(n) + 2 * sqrt(0.09 * sum(n));
