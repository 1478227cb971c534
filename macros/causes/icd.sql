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
