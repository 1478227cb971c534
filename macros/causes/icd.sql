-- ICD-10 codes as registries write them.

-- An ICD-10 code in one form: upper case, without dot, dagger, asterisk or the filler of 'R58X' and 'R58.-'. Of a
-- dagger and asterisk pair, the dagger code is kept. Anything that is not one code gives NULL. dot := true writes 'I21.9'.
CREATE OR REPLACE MACRO epi_icd10(code, dot := false) AS
    upper(_epi_ascii_digits(code::VARCHAR))
        .regexp_replace('[\s\p{Z}\p{Cf}.]', '', 'g')
        .regexp_replace('^([A-Z]\d+)[†+][,/]?\(?[A-Z]\d+\*\)?$|^[A-Z]\d+\*[,/]?([A-Z]\d+)[†+]$', '\1\2')
        .regexp_extract('^[*†+]?([A-Z]\d\d(?:[\dX]{1,3}[A-Z]?)??)[X-]*[*†‡+!]?$', 1)
        .regexp_replace('^(...)X+$', '\1')
        .regexp_replace('^(...)(.)', if(dot, '\1.\2', '\1\2'))
        .nullif('');

-- Every ICD-10 code in a text, such as the certificate line '*I219*I10X', as a list in the form of epi_icd10.
CREATE OR REPLACE MACRO epi_icd10_codes(text, dot := false) AS
    list_transform(
        regexp_extract_all(upper(_epi_ascii_digits(text::VARCHAR)), '\b[A-Z]\d\d(?:\.?[\dX]{1,3}[A-Z]?)?\b'),
        lambda _written: epi_icd10(_written, dot)
    );

-- The doubt (see doubts/inputs.sql) that the CTE `cells` is coded in ICD-9, where `entries` has ranges of ICD-10. Its codes are
-- all digits, but for the external causes, E800-E999, some of which pass for ICD-10's endocrine diseases. Nines or zeros
-- alone are a code for an unknown cause.
CREATE OR REPLACE MACRO _epi_icd9_doubt(cells, entries) AS TABLE
SELECT NULL AS blanks, CASE WHEN sum(n) FILTER (is_icd9) >= 0.05 * sum(n) AND EXISTS (FROM query_table(entries) WHERE icd10_from IS NOT NULL) THEN
    'the causes look like ICD-9 codes, such as ''' || arg_max(text, (n, text)) FILTER (is_icd9)
    || ''', but were read as ICD-10: recode them, or give a cause_list of their values'
END AS note, NULL AS marks
FROM (
    SELECT *, regexp_full_match(upper(text), '\d{3}\.?\d{0,2}|E8\d\d\.?\d|E9[1-9]\d\.?\d?') AND NOT regexp_full_match(text, '[09.]+') AS is_icd9
    FROM (SELECT trim(_epi_text(cause_value)) AS text, sum(n) AS n FROM query_table(cells) WHERE NOT isnan(n) GROUP BY cause_value)
);
