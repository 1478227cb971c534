-- Sexes as people write them. The words are in seeds/sex_words.csv.

-- A sex as 'male', 'female', 'both' or 'unknown'. Any other value stays as its text, or is unknown if the codes for men
-- and women are given.
CREATE OR REPLACE MACRO _epi_sex(value, male_value, female_value) AS
    invoke(lambda _text, _words, _totals: CASE
        WHEN _epi_is_missing(_text) THEN 'unknown'
        WHEN _text = lower(trim(_epi_text(male_value))) THEN 'male'
        WHEN _text = lower(trim(_epi_text(female_value))) THEN 'female'
        WHEN list_contains(_totals, _text) THEN 'both'
        ELSE coalesce(_words['sex'][list_position(_words['word'], _text)], if(male_value IS NULL, _text, 'unknown'))
    END, lower(trim(_epi_text(value))), _epi_columns_sex_words(), _epi_words_for_total());
