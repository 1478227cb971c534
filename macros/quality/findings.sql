-- The result of epi_check. `rows` and `cause_rows` are both the events, though in a report each is tallied by its own columns.
CREATE OR REPLACE MACRO _epi_findings(
    rows, cause_rows, population := NULL, "by" := NULL, count := NULL, denominator := 'population', population_age := NULL,
    age := 'age', period := 'year', cause := 'cause', sex := 'sex'
) AS TABLE
WITH _epi_checked AS MATERIALIZED (
    FROM _epi_checked_tables(rows, population, "by", count, denominator, age, coalesce(population_age, age))
),

_epi_checked_causes AS MATERIALIZED (FROM _epi_cause_cells(cause_rows, "by", count, denominator, age, cause, sex)),
_epi_checked_ages AS MATERIALIZED (FROM _epi_ages_read('_epi_checked')),

_cases AS (
    FROM _epi_column_findings(
        '_epi_checked', rows, population, "by", nullif(count::VARCHAR, _epi_tally_name()), denominator, age, coalesce(population_age, age), period
    )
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
