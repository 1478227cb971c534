-- A value of any type as text.

-- Whole numbers lose their decimals, so that 2020.0 reads like 2020.
CREATE OR REPLACE MACRO _epi_text(value) AS
    CASE
        WHEN regexp_matches(typeof(value), '^(DOUBLE$|FLOAT$|DECIMAL)')
            THEN regexp_replace(value::VARCHAR, '\.0*$|(\.\d*[1-9])0+$', '\1')
        ELSE value::VARCHAR
    END;

-- A value as a message shows it.
CREATE OR REPLACE MACRO _epi_shown(value) AS
    coalesce('''' || _epi_text(value) || '''', 'NULL');
