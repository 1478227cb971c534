-- Causes as spans on one scale, so that a code, a range and any other value are all matched by one test.

-- A cause as text, or NULL if it is missing.
CREATE OR REPLACE MACRO _epi_cause_text(value) AS CASE WHEN NOT _epi_is_missing(value) THEN trim(_epi_text(value)) END;

-- Each distinct `text` of the CTE `texts`, with its `span`: the first and last subdivision of an ICD-10 code or of a range such as
-- 'C00-C97'. Any other value spans only itself, in any letter case, and a missing one is the word 'unknown'.
CREATE OR REPLACE MACRO _epi_cause_spans(texts) AS TABLE
WITH _epi_cause_ends AS MATERIALIZED (
    SELECT text, epi_icd10(coalesce(nullif(ends[1], ''), text)) AS low, epi_icd10(coalesce(nullif(ends[2], ''), text)) AS high
    FROM (
        SELECT text, string_split(regexp_replace(text, '^\(?([^|]+\d)\s*[-–]\s*([A-Za-z][^|)]+)\)?$|^.*$', '\1|\2'), '|') AS ends
        FROM (SELECT DISTINCT text FROM query_table(texts))
    )
)

SELECT
    text, low IS NOT NULL AND high IS NOT NULL AS is_icd10, is_icd10 AND low <> high AS is_range,
    CASE
        WHEN is_icd10 THEN {low: _epi_icd10_first(low), high: _epi_icd10_last(high)}
        ELSE {low: '~' || coalesce(lower(text), 'unknown'), high: '~' || coalesce(lower(text), 'unknown')}
    END AS span
FROM _epi_cause_ends;

CREATE OR REPLACE MACRO _epi_is_within(inner_span, outer_span) AS inner_span['low'] >= outer_span['low'] AND inner_span['high'] <= outer_span['high'];
