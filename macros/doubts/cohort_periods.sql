-- The doubts about a cohort that is split by period and set against a reference. Rows are as _epi_input_doubts collects them.

-- From the rows of _epi_period_map: the cohort's time in its open period may run into later years of the reference.
CREATE OR REPLACE MACRO _epi_open_period_doubt(period_map) AS TABLE
SELECT
    NULL AS blanks,
    'the period from ' || min(people_label) || ' has no end, and takes the rates of its first years: end period_breaks after the last exit' AS note,
    NULL AS marks
FROM query_table(period_map)
WHERE cut_short;

-- The cohort's rows, `events`, have periods that no argument matches, and the reference has several years.
CREATE OR REPLACE MACRO _epi_unmatched_periods_doubt(events, coverage, match) AS TABLE
SELECT
    NULL AS blanks,
    CASE WHEN count(*) > 1 AND _epi_has_name(_epi_columns_of(events), 'period_to') AND match IS NULL THEN concat(
        'the cohort is set against the reference of ', _epi_span(first_year, last_year, era, true),
        ' together: split it with period_breaks and add period to adjust, or give match := []'
    ) END AS note,
    NULL AS marks
FROM query_table(coverage)
WHERE source = 'reference' AND first_year IS NOT NULL AND weight IS NOT NULL;
