-- Labels as people write them. The words are in seeds/age_words.csv.

-- Thai, Persian and Arabic-Indic digits, and the Arabic decimal mark, in ASCII.
CREATE OR REPLACE MACRO _epi_ascii_digits(label) AS
    translate(label, '๐๑๒๓๔๕๖๗๘๙۰۱۲۳۴۵۶۷۸۹٠١٢٣٤٥٦٧٨٩٫', '012345678901234567890123456789.');

-- The name of a text column whose value here is a word for a total. Words such as 'all' and 'both' mark one only in a
-- column of ages or sexes: ALL is also a leukaemia.
CREATE OR REPLACE MACRO _epi_total_mark(value) AS
    CASE WHEN regexp_matches(typeof(value), '^(VARCHAR$|ENUM)') AND regexp_full_match(value::VARCHAR, _epi_loose_total_words()) THEN
        CASE
            WHEN _epi_is_age_name(alias(value)) OR regexp_matches(lower(alias(value)), '^(sex[oe]?|gender)$|เพศ|جنس')
                OR regexp_full_match(value::VARCHAR, _epi_total_words())
            THEN alias(value)
        END
    END;
