-- Labels as people write them. The words are in seeds/age_words.csv.

-- Thai, Persian and Arabic-Indic digits, and the Arabic decimal mark, in ASCII.
CREATE OR REPLACE MACRO _epi_ascii_digits(label) AS
    translate(label, '๐๑๒๓๔๕๖๗๘๙۰۱۲۳۴۵۶۷۸۹٠١٢٣٤٥٦٧٨٩٫', '012345678901234567890123456789.');

-- The words for any of `symbols`.
CREATE OR REPLACE MACRO _epi_words(symbols) AS
    invoke(
        lambda _seed: list_where(_seed['word'], list_transform(_seed['symbol'], lambda _symbol: list_contains(symbols, _symbol))),
        _epi_columns_age_words()
    );

-- Those words as a pattern, which takes the Arabic yeh and kaf for the Persian ones, and a spreadsheet's 'North Total'.
CREATE OR REPLACE MACRO _epi_totals_pattern(symbols) AS
    '(?i)\s*(' || replace(replace(_epi_joined(_epi_words(symbols), '|'), 'ی', '[یي]'), 'ک', '[کك]') || '|.+ total)\s*';

-- Words such as 'all' and 'both' mark a total only in a column of ages or sexes: ALL is also a leukaemia.
CREATE OR REPLACE MACRO _epi_total_words() AS _epi_totals_pattern(['total']);
CREATE OR REPLACE MACRO _epi_loose_total_words() AS _epi_totals_pattern(['total', 'all', 'both']) || '|T';

-- The name of a text column whose value here is a word for a total.
CREATE OR REPLACE MACRO _epi_total_mark(value) AS _epi_marked_column(value, _epi_total_words(), _epi_loose_total_words());

-- The same with the words given, which spares making them for each column of a wide table.
CREATE OR REPLACE MACRO _epi_marked_column(value, words, loose_words) AS
    CASE WHEN typeof(value) = 'VARCHAR' OR starts_with(typeof(value), 'ENUM') THEN
        CASE WHEN regexp_full_match(value::VARCHAR, loose_words) THEN
            CASE
                WHEN _epi_is_age_name(alias(value)) OR regexp_matches(lower(alias(value)), '^(sex[oe]?|gender)$|เพศ|جنس')
                    OR regexp_full_match(value::VARCHAR, words)
                THEN alias(value)
            END
        END
    END;
