-- Labels as people write them. The words are in seeds/age_words.csv.

-- Thai, Persian and Arabic-Indic digits, and the Arabic decimal mark, in ASCII.
CREATE OR REPLACE MACRO _epi_ascii_digits(label) AS
    translate(label, '๐๑๒๓๔๕๖๗๘๙۰۱۲۳۴۵۶۷۸۹٠١٢٣٤٥٦٧٨٩٫', '012345678901234567890123456789.');

-- The name of a text column whose value here is a word for a total. Words such as 'all' and 'both' mark one only in a
-- column of ages or sexes: ALL is also a leukaemia.
-- A column that is not text is not read. The words take a millisecond to compile, so they too are left out then, and
-- where the mark is not `wanted`.
CREATE OR REPLACE MACRO _epi_total_mark(value, wanted := true) AS
    CASE WHEN _epi_is_text(value) THEN CASE WHEN _epi_is_word(value, wanted, _epi_loose_total_words()) THEN
        CASE
            WHEN _epi_is_age_name(alias(value)) OR regexp_matches(lower(alias(value)), '^(sex[oe]?|gender)$|เพศ|جنس')
                OR _epi_is_word(value, wanted, _epi_total_words())
            THEN alias(value)
        END
    END END;

CREATE OR REPLACE MACRO _epi_is_word(value, wanted, words) AS
    regexp_full_match(value::VARCHAR, CASE WHEN wanted AND _epi_is_text(value) THEN words END);
