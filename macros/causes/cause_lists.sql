-- Lists of causes, built in or the user's, and the line of a list that each distinct code falls in.

CREATE OR REPLACE MACRO _epi_is_built_in_cause_list(name) AS
    _epi_has_name(_epi_columns_cause_lists()['cause_list'], name);

-- With no list, each value is its own cause.
CREATE OR REPLACE MACRO _epi_is_no_cause_list(name) AS coalesce(lower(name::VARCHAR) = 'as_written', true);

-- Whether a cause is a word for a total, such as 'All causes'.
CREATE OR REPLACE MACRO _epi_is_all_causes(cause) AS
    coalesce(list_contains(_epi_words_for_total(), lower(trim(cause::VARCHAR))), false);

-- The first and the last subdivision of a code, on one scale: 'I25' runs from I25000 to I25999. A code is in a range when
-- all its subdivisions are, so a three-character code is in no line that takes only a part of it.
CREATE OR REPLACE MACRO _epi_icd10_first(icd10) AS rpad(regexp_extract(icd10, '^[A-Z]\d+'), 6, '0');
CREATE OR REPLACE MACRO _epi_icd10_last(icd10) AS rpad(regexp_extract(icd10, '^[A-Z]\d+'), 6, '9');

-- A user's list in the form of the built-in ones, with two more columns for a concordance: `written`, a value to be matched
-- as it stands, and `specificity`, by which a longer code overrides a shorter one.
CREATE OR REPLACE MACRO _epi_own_cause_entries(relation) AS TABLE
WITH _epi_own_rows AS (
    SELECT
        nullif(trim(_epi_text(COLUMNS(['code', 'label', 'parent', 'icd10_from', 'icd10_to', 'cause', 'rankable']))), '') AS '\0'
    FROM (
        SELECT NULL AS code, NULL AS label, NULL AS parent, NULL AS icd10_from, NULL AS icd10_to, NULL AS cause, NULL AS rankable
        WHERE false
        UNION ALL BY NAME
        FROM query_table(relation)
    )
),

_epi_own_ranges AS MATERIALIZED (
    SELECT
        *,
        regexp_extract(coalesce(icd10_from, cause), '^(.+\d)\s*[-–]\s*([A-Za-z].+)$', ['low', 'high']) AS ends,
        coalesce(epi_icd10(coalesce(icd10_from, cause)), if(epi_icd10(ends['high']) IS NULL, NULL, epi_icd10(ends['low']))) AS low,
        epi_icd10(coalesce(icd10_to, nullif(ends['high'], ''), icd10_from, cause)) AS high
    FROM _epi_own_rows
)

SELECT
    coalesce(code, label) AS code,
    parent,
    coalesce(label, code) AS label,
    _epi_yes_no(rankable, NULL, 'The rankable column of cause_list', 'no such column') AS rankable,
    false AS of_which,
    low AS icd10_from,
    high AS icd10_to,
    CASE WHEN low IS NULL THEN lower(cause) END AS written,
    if(cause IS NOT NULL AND low = high, length(low), 0) AS specificity
FROM _epi_own_ranges
WHERE (
    SELECT _epi_assert(CASE
        WHEN count(coalesce(icd10_from, cause)) = 0 OR count(coalesce(code, label)) < count(*) THEN
            'cause_list needs a code or a label on every row, and either ranges in icd10_from and icd10_to or single values in cause.'
        ELSE min(concat(
            'cause_list has the range ', _epi_shown(coalesce(icd10_from, cause)), ' to ', _epi_shown(icd10_to),
            '. Give two ICD-10 codes, the lower one first.'
        )) FILTER (
            coalesce(icd10_from, icd10_to, low) IS NOT NULL AND NOT coalesce(_epi_icd10_first(low) <= _epi_icd10_last(high), false)
        )
    END)
    FROM _epi_own_ranges
);

-- The rows of the `cause_list` argument: one for each range or value of each line.
CREATE OR REPLACE MACRO _epi_cause_entries(list_name) AS TABLE
WITH _epi_built_in_entries AS (
    SELECT code, parent, label, rankable, coalesce(of_which, false) AS of_which, icd10_from, icd10_to,
        NULL::VARCHAR AS written, 0 AS specificity
    FROM _epi_seed_cause_lines() JOIN _epi_seed_cause_ranges() USING (cause_list, code)
    WHERE cause_list = lower(list_name::VARCHAR)
),

_epi_own_entries AS (FROM _epi_own_cause_entries(list_name)),

_epi_named_entries AS (
    FROM _epi_from_named_table(
        '_epi_own_entries', '_epi_built_in_entries', list_name, 'cause_list', ['as_written'] || _epi_columns_cause_lists()['cause_list']
    )
)

FROM query_table(if(
    _epi_is_no_cause_list(list_name) OR _epi_is_built_in_cause_list(list_name), '_epi_built_in_entries', '_epi_named_entries'
));

-- The lines of the CTE `entries`. `path` lists a line's headings from the top, and then the line itself. Where the list
-- does not say which lines are rankable, they are those with none under them.
CREATE OR REPLACE MACRO _epi_cause_lines(entries) AS TABLE
WITH RECURSIVE _epi_lines AS MATERIALIZED (
    SELECT code, min(parent) AS parent, min(label) AS label, bool_or(rankable) AS flagged, bool_or(of_which) AS of_which
    FROM query_table(entries)
    GROUP BY code
    HAVING _epi_assert(CASE WHEN min(label) <> max(label) OR min(parent) <> max(parent) THEN
        concat('cause_list gives the code ', _epi_shown(code), ' more than one label or parent. Give each line its own code.')
    END)
),

_epi_paths AS (
    SELECT code, [code] AS path FROM _epi_lines WHERE parent IS NULL
    UNION ALL
    SELECT _epi_lines.code, list_append(path, _epi_lines.code) FROM _epi_lines JOIN _epi_paths ON parent = _epi_paths.code
)

SELECT
    code, parent, label, of_which,
    coalesce(path, error(concat(
        'cause_list puts ', _epi_shown(code), ' under ', _epi_shown(parent), ', which leads to no top line. ',
        'Give each parent a row of its own, and leave the parent of a top line empty.'
    ))) AS path,
    if(
        count(flagged) OVER () > 0, coalesce(flagged, false), NOT list_contains(list(parent) OVER (), code)
    ) AS rankable
FROM _epi_lines LEFT JOIN _epi_paths USING (code);

-- The line under which each line's deaths are shown at a `detail`: `line`, and the code, parent and label shown.
-- is_rest marks a heading that keeps only what the lines shown under it leave over.
CREATE OR REPLACE MACRO _epi_shown_lines(lines, detail) AS TABLE
WITH _epi_choices AS (
    SELECT
        _epi_line.code AS line,
        CASE detail
            WHEN 'broadest' THEN any_value(_epi_line.path[1])
            WHEN 'finest' THEN arg_max(_epi_above.code, len(_epi_above.path)) FILTER (NOT _epi_above.of_which)
            ELSE coalesce(arg_max(_epi_above.code, len(_epi_above.path)) FILTER (_epi_above.rankable), _epi_line.code)
        END AS code
    FROM (SELECT *, unnest(path) AS step FROM query_table(lines)) AS _epi_line
    JOIN query_table(lines) AS _epi_above ON step = _epi_above.code
    GROUP BY _epi_line.code
)

SELECT
    line, code, parent,
    list_contains(flatten(list(path[:-2]) OVER ()), code) AS is_rest,
    if(is_rest, label || ' (rest)', label) AS label,
    if(detail IN ('broadest', 'finest'), NOT is_rest, rankable) AS is_ranked
FROM _epi_choices JOIN query_table(lines) USING (code);

-- Each distinct cause_value of the CTE `cells`, with: the code, parent and label that it is shown under, is_ranked,
-- the `path` of the finest line that holds it, ill_defined, and is_total for a word such as 'All causes'.
CREATE OR REPLACE MACRO _epi_cause_map(cells, entries, lines, list_name, detail) AS TABLE
WITH _epi_codes AS MATERIALIZED (
    SELECT
        cause_value,
        CASE WHEN NOT _epi_is_missing(cause_value) THEN trim(_epi_text(cause_value)) END AS text,
        epi_icd10(cause_value) AS icd10,
        _epi_icd10_first(icd10) AS first_code,
        _epi_icd10_last(icd10) AS last_code
    FROM (SELECT DISTINCT cause_value FROM query_table(cells))
),

_epi_hits AS (
    SELECT cause_value, code, specificity
    FROM _epi_codes
    JOIN query_table(entries) ON first_code >= _epi_icd10_first(icd10_from) AND last_code <= _epi_icd10_last(icd10_to)
    UNION ALL
    SELECT cause_value, code, specificity FROM _epi_codes JOIN query_table(entries) ON lower(text) = written
),

-- The lines that hold a code must be one line and its headings.
_epi_finest AS (
    SELECT
        cause_value,
        arg_max(path, len(path)) AS finest_path,
        list_filter(list(code), lambda _code: NOT list_contains(finest_path, _code))[1] AS rival
    FROM (FROM _epi_hits QUALIFY specificity = max(specificity) OVER (PARTITION BY cause_value))
    JOIN query_table(lines) USING (code)
    GROUP BY cause_value
),

_epi_ill_defined AS (
    SELECT _epi_icd10_first(icd10_from) AS ill_defined_from, _epi_icd10_last(icd10_to) AS ill_defined_to
    FROM _epi_seed_cause_ranges()
    WHERE cause_list = 'ill_defined'
)

SELECT
    cause_value,
    CASE WHEN _epi_is_no_cause_list(list_name) AND NOT _epi_is_all_causes(text) THEN nullif(coalesce(icd10, text), 'unclassified') END AS own_code,
    coalesce(_epi_line.code, own_code, 'unclassified') AS code,
    parent,
    coalesce(_epi_line.label, own_code, 'Unclassified') AS label,
    -- A user's own 'other' is no cause to rank, and joins the row of that name under `top`.
    coalesce(_epi_line.is_ranked, own_code IS NOT NULL) AND lower(coalesce(_epi_line.code, own_code, '')) <> 'other' AS is_ranked,
    finest_path AS path,
    CASE WHEN icd10 IS NOT NULL THEN ill_defined_from IS NOT NULL END AS ill_defined,
    _epi_is_all_causes(text) AND path IS NULL AS is_total
FROM _epi_codes
LEFT JOIN _epi_ill_defined ON first_code >= ill_defined_from AND last_code <= ill_defined_to
LEFT JOIN _epi_finest USING (cause_value)
LEFT JOIN _epi_shown_lines(lines, detail) AS _epi_line ON line = finest_path[-1]
WHERE _epi_assert(CASE WHEN rival IS NOT NULL THEN concat(
    'cause_list puts ', _epi_shown(cause_value), ' in both ', _epi_shown(finest_path[-1]), ' and ', _epi_shown(rival),
    '. Remove the overlap, or make one the parent of the other.'
) END);
