-- Deaths by cause in a measure that has age bands.

-- The column of causes, where a measure may do without. A list is of no use without one.
CREATE OR REPLACE MACRO _epi_cause_column(cause, cause_list) AS
    coalesce(cause::VARCHAR, CASE WHEN cause_list IS NOT NULL THEN 'cause' END);

CREATE OR REPLACE MACRO _epi_list_or_chapters(cause_list) AS coalesce(cause_list::VARCHAR, 'icd10_chapters');

CREATE OR REPLACE MACRO _epi_cause_key_problem(cause, keys) AS
    CASE WHEN _epi_has_name(keys, cause) THEN
        'The column of causes, ''' || cause || ''', is also among those that make the groups. The result has its own rows by cause, so leave it out there.'
    END;

CREATE OR REPLACE MACRO _epi_detail_problem(detail) AS _epi_option_problem('detail', detail, ['leading', 'finest', 'broadest']);

-- The cells of the events as _epi_population_cells takes them. Denominators beside the counts are repeated for each cause, and
-- are counted once. Those of a row for all causes are preferred; the others must agree.
CREATE OR REPLACE MACRO _epi_people_of_causes(cells, population, cause, denominator) AS TABLE
WITH _epi_people_once AS (
    SELECT
        group_key, stratum_key, age_value, total_column,
        max(amount_sum) AS amount_sum, max(n_rows) AS n_rows, bool_and(amount_repeated) AS amount_repeated, any_value(shape) AS shape
    FROM (
        FROM query_table(cells)
        QUALIFY _epi_is_all_causes(cause_value) = bool_or(_epi_is_all_causes(cause_value)) OVER (PARTITION BY group_key, age_value, total_column)
    ) AS _epi_cell
    GROUP BY group_key, stratum_key, age_value, total_column
    HAVING _epi_assert(CASE WHEN max(_epi_cell.amount_sum) > (1 + 1e-9) * min(_epi_cell.amount_sum) AND NOT isnan(max(_epi_cell.amount_sum)) THEN concat(
        'The denominator column ''', denominator, ''' of events differs between causes at age ', _epi_shown(age_value),
        ', as it does where a cause lacks rows for some years or places. Give the population as a table of its own.'
    ) END)
)

FROM query_table(if(population IS NULL AND cause IS NOT NULL, '_epi_people_once', cells));

-- A row for each group and band of the CTE `cells`, whose _epi_cause_map is `map`:
--
--   n         the deaths of all causes: those of a row for all causes, or else the causes added up
--   causes    a list of the code and n of each line that has deaths. What that row has beyond them is unclassified
--   n_split   their sum, by which to divide them for shares
--   note
CREATE OR REPLACE MACRO _epi_split_by_cause(cells, map) AS TABLE
WITH _epi_by_line AS (
    SELECT group_key, age_from, age_to, code, is_total, sum(n) AS n
    FROM query_table(cells) AS _epi_cell
    JOIN query_table(map) AS _epi_map ON _epi_cell.cause_value IS NOT DISTINCT FROM _epi_map.cause_value
    GROUP BY ALL
),

_epi_by_band AS (
    SELECT
        group_key, age_from, age_to,
        sum(n) FILTER (is_total) AS stated,
        _epi_sum_where(n, NOT is_total) AS parts,
        _epi_sum_where(n, NOT is_total AND code = 'unclassified') + if(stated > (1 + 1e-9) * parts OR isnan(stated + parts), stated - parts, 0)
            AS unclassified,
        coalesce(list({code: code, n: n}) FILTER (code <> 'unclassified' AND n <> 0), []) AS classified
    FROM _epi_by_line
    GROUP BY group_key, age_from, age_to
)

SELECT
    group_key, age_from, age_to,
    coalesce(stated, parts) AS n,
    if(unclassified = 0, classified, list_append(classified, {code: 'unclassified', n: unclassified})) AS causes,
    if(isnan(parts), n, greatest(n, parts)) AS n_split,
    CASE WHEN parts > 1.01 * stated AND NOT isnan(parts) THEN
        'the causes add up to more than the row for all causes, and were scaled down to it: leave out any that overlap'
    END AS note
FROM _epi_by_band;

-- The CTE `cells`, but for rows for all causes beside others, with each one's `code` and whether its cause is_unspecified.
CREATE OR REPLACE MACRO _epi_with_causes(cells, map) AS TABLE
SELECT _epi_cell.*, code, coalesce(ill_defined, code = 'unclassified' AND NOT is_total) AS is_unspecified
FROM query_table(cells) AS _epi_cell
JOIN (FROM query_table(map) QUALIFY NOT is_total OR bool_and(is_total) OVER ()) AS _epi_map
    ON _epi_cell.cause_value IS NOT DISTINCT FROM _epi_map.cause_value;

-- The CTE `rows`, which has a `code` of the list, with its `label` and _place, by which to sort causes in the order of ICD-10.
CREATE OR REPLACE MACRO _epi_with_cause_labels(rows, entries, lines, detail) AS TABLE
SELECT
    _epi_row.*,
    coalesce(_epi_line.label, if(code = 'unclassified', 'Unclassified', code)) AS label,
    if(code = 'unclassified', 'z', coalesce(first_code, 'a')) AS _place
FROM query_table(rows) AS _epi_row
LEFT JOIN (
    SELECT _epi_shown.code, min(_epi_shown.label) AS label, min(icd10_from) AS first_code
    FROM _epi_shown_lines(lines, detail) AS _epi_shown
    JOIN query_table(entries) AS _epi_entry ON line = _epi_entry.code
    GROUP BY _epi_shown.code
) AS _epi_line USING (code);
