-- What an analyst looks for before trusting a rate: a row for each finding, and none for clean tables.
--
-- An 'error' stops a rate, blanks it or makes it wrong; a 'warning' may; 'info' says how the tables will be read. `rows`
-- counts the input rows concerned, and `example` shows up to five cases. Bad data is reported and never raised.
-- With `by` NULL the tables are matched on all the columns that they share.
-- Keys: severity, finding, rows, example, code, source.
CREATE OR REPLACE MACRO epi_check(
    events, population := NULL, "by" := NULL, count := NULL, denominator := 'population', population_age := NULL,
    age := 'age', period := 'year', cause := 'cause', sex := 'sex'
) AS TABLE
WITH _epi_events_to_check AS MATERIALIZED (FROM query_table(events)),

_epi_checked AS MATERIALIZED (
    FROM _epi_checked_tables('_epi_events_to_check', population, "by", count, denominator, age, coalesce(population_age, age))
),

_epi_checked_causes AS MATERIALIZED (FROM _epi_cause_cells('_epi_events_to_check', "by", count, denominator, age, cause, sex)),
_epi_checked_ages AS MATERIALIZED (FROM _epi_ages_read('_epi_checked')),

_cases AS (
    FROM _epi_column_findings('_epi_checked', events, population, "by", count, denominator, age, coalesce(population_age, age), period)
    UNION ALL FROM _epi_figure_findings('_epi_checked', '_epi_checked_ages', population IS NULL)
    UNION ALL FROM _epi_row_findings('_epi_checked', '_epi_checked_ages', period, population IS NULL)
    UNION ALL FROM _epi_key_findings('_epi_checked', '_epi_checked_ages', period, population IS NULL)
    UNION ALL FROM _epi_age_findings('_epi_checked_ages', population IS NULL)
    UNION ALL FROM _epi_age_pattern_findings('_epi_checked_ages', population IS NULL)
    UNION ALL FROM _epi_doubt_findings('_epi_checked', '_epi_checked_ages', denominator, population IS NULL)
    UNION ALL FROM _epi_cause_findings('_epi_checked_causes', '_epi_checked_ages')
),

_findings AS (
    SELECT severity, code, source, finding, sum(n_rows)::BIGINT AS n_rows, list_sort(list(DISTINCT example)) AS examples
    FROM _cases
    WHERE finding IS NOT NULL
    GROUP BY severity, code, source, finding
)

SELECT
    severity,
    finding,
    n_rows AS "rows",
    nullif(_epi_joined(examples[:5], '; '), '') || if(len(examples) > 5, '; and ' || len(examples) - 5 || ' more', '') AS example,
    code,
    source
FROM _findings
ORDER BY list_position(['error', 'warning', 'info'], severity), code, source, finding;
