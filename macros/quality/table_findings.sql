-- Findings on the columns, figures and rows of each table.

-- Columns that are missing, doubtful or not matched. A misspelt `by` or `count` is a fault of the call, and is raised.
CREATE OR REPLACE MACRO _epi_column_findings(cells, events, population, "by", count, denominator, age, population_age, period) AS TABLE
WITH _epi_columns AS (
    SELECT
        own AS event_columns,
        other AS population_columns,
        list_filter(own, lambda _name:
            _epi_is_count(_name, count, _epi_event_count_names(), _epi_names("by") || [denominator::VARCHAR])
        ) AS counts,
        list_filter(own, lambda _name:
            _epi_looks_like_count(_name) AND NOT _epi_has_name(_epi_names("by") || [denominator::VARCHAR], _name)
        ) AS likely_counts,
        _epi_spread_people("by", other) AS spread,
        list_filter(own, lambda _name:
            _epi_has_name([period::VARCHAR, 'ปี', 'سال', 'ano', 'año', 'année'], _name) AND NOT _epi_has_name(other, _name)
                AND len(_epi_period_names(other, NULL, NULL, false)) = 0
        ) AS periods
    FROM _epi_columns_of_both(events, coalesce(population, events))
    WHERE _epi_assert(_epi_input_problem('events', own, [], "by", [], MAP {'count': count::VARCHAR}, []))
)

SELECT severity, code, source, finding, NULL::HUGEINT AS n_rows, example
FROM (
    SELECT unnest([
        {
            severity: 'error', code: 'missing_column', source: 'events', example: age::VARCHAR,
            finding: _epi_column_problem('age', _epi_names(age), 'events', event_columns) || ' If it has no ages, set age to NULL.'
        },
        {
            severity: 'error', code: 'missing_column', source: 'population', example: population_age::VARCHAR,
            finding: CASE WHEN population IS NOT NULL THEN
                _epi_column_problem('population_age', _epi_names(population_age), 'population', population_columns)
            END
        },
        {
            severity: if(population IS NULL, 'info', 'error'), code: 'no_denominators', source: 'population',
            example: denominator::VARCHAR,
            finding: CASE
                WHEN _epi_has_name(population_columns, denominator) THEN NULL
                WHEN population IS NULL THEN 'There is no population and no column of denominators, so only events was checked.'
                ELSE _epi_column_problem('denominator', [coalesce(denominator::VARCHAR, '')], 'population', population_columns)
            END
        },
        {
            severity: 'error', code: 'several_count_columns', source: 'events', example: _epi_joined(counts),
            finding: _epi_input_problem('events', event_columns, counts, [], [], MAP {}::MAP(VARCHAR, VARCHAR), [])
        },
        {
            severity: 'warning', code: 'unused_count_column', source: 'events',
            example: _epi_joined(list_filter(event_columns, lambda _name: _epi_looks_like_count(_name))),
            finding: CASE WHEN counts = [] AND likely_counts <> [] THEN
                'A column of events looks like a count, but each row will count as one event. If it is, name it with count.'
            END
        },
        {
            severity: 'warning', code: 'wide_table', source: 'events', example: NULL::VARCHAR,
            finding: CASE WHEN counts = [] AND count IS NULL THEN _epi_as_finding(nullif(_epi_wide_advice(event_columns), '')) END
        },
        {
            severity: 'warning', code: 'no_count_column', source: 'events', example: NULL::VARCHAR,
            finding: CASE WHEN likely_counts = [] THEN
                _epi_as_finding(_epi_uncounted_doubt(
                    NULL::VARCHAR[], counts = [] AND count IS NULL AND population IS NULL AND _epi_has_name(event_columns, denominator)
                ))
            END
        },
        {
            severity: 'info', code: 'unmatched_column', source: 'population',
            example: _epi_joined(_epi_unmatched(population_columns, event_columns, denominator, population_age)),
            finding: CASE WHEN _epi_unmatched(population_columns, event_columns, denominator, population_age) <> [] THEN
                'population has columns that events lacks, and is added up over them. To match one, name it alike in both.'
            END
        },
        {
            severity: 'warning', code: 'spread_column', source: 'population', example: _epi_joined(spread),
            finding: CASE WHEN spread <> [] THEN
                'population lacks a column of by that divides people, so each of its values is set against them all. Add it.'
            END
        },
        {
            severity: 'info', code: 'population_without_period', source: 'population', example: _epi_joined(periods),
            finding: CASE WHEN periods <> [] THEN
                'events has a column of periods that population lacks. Rates over several are right only if it holds person-years for them all.'
            END
        }
    ], recursive := true)
    FROM _epi_columns
)
UNION ALL
SELECT 'error', 'empty_table', source, source || ' has no rows. Check the table and any filter.', 0, NULL
FROM (
    SELECT 'events' AS source WHERE NOT EXISTS (FROM query_table(cells) WHERE source = 'events')
    UNION ALL
    SELECT 'population' FROM _epi_columns
    WHERE population IS NOT NULL AND _epi_has_name(population_columns, denominator)
        AND NOT EXISTS (FROM query_table(cells) WHERE source = 'population')
);

CREATE OR REPLACE MACRO _epi_unmatched(population_columns, event_columns, denominator, population_age) AS
    list_filter(population_columns, lambda _name:
        NOT _epi_has_name(event_columns || [denominator::VARCHAR, population_age::VARCHAR], _name)
            AND NOT (_epi_is_year_name(_name) AND len(_epi_period_names(event_columns, NULL, NULL, false)) > 0)
    );

-- Counts and denominators that are negative, missing or not numbers. An unknown age needs no denominator.
CREATE OR REPLACE MACRO _epi_figure_findings(cells, ages, alone) AS TABLE
SELECT
    if(bad.fault = 'missing', 'warning', 'error'),
    bad.fault || '_' || figure,
    if(alone, 'events', source),
    CASE bad.fault
        WHEN 'missing' THEN 'A ' || figure || ' is missing or suppressed, so the rates that it enters will be blank.'
        WHEN 'negative' THEN 'A ' || figure || ' is negative. Correct it, or leave it empty if it is missing.'
        ELSE 'A ' || figure || ' is not a number. Correct it, or leave it empty if it is missing.'
    END,
    n_rows,
    concat(bad.shown, ' at ' || _epi_cell_shown(coalesce(_epi_row_shown(all_parts), key), has_age, label))
FROM (
    SELECT *, if(source = 'events', 'count', 'denominator') AS figure, if(source = 'events', count_fault, amount_fault) AS bad
    FROM _epi_cells_with_ages(cells, ages)
)
WHERE bad IS NOT NULL AND NOT (figure = 'denominator' AND bad.fault = 'missing' AND kind = 'unknown');

-- Rows that would be counted twice: totals beside their parts, and populations that are listed again.
CREATE OR REPLACE MACRO _epi_row_findings(cells, ages, period, alone) AS TABLE
WITH _epi_tables AS NOT MATERIALIZED (FROM query_table(cells) WHERE source = 'events' OR NOT alone),

_epi_totals AS (
    SELECT source, name, sum(n_rows) AS n_rows
    FROM (SELECT source, n_rows, unnest(total_columns) AS name FROM _epi_tables)
    GROUP BY source, name
),

_epi_people AS MATERIALIZED (
    SELECT key, all_parts, has_age, label, sum(n_rows) AS n_rows, sum(amount) AS amount, bool_or(total_columns <> []) AS is_total
    FROM query_table(cells)
    WHERE source = 'population'
    GROUP BY key, all_parts, has_age, label
),

-- A value that, at every age, holds as many people as the rest of its column: a nation among its regions, or sex 9.
_epi_value_sizes AS (
    SELECT
        part, label, sum(n_rows) AS n_rows, sum(amount) AS people,
        sum(people) OVER same_column - people AS others,
        count(*) OVER same_column AS n_values
    FROM (SELECT unnest(all_parts) AS part, label, n_rows, amount FROM _epi_people WHERE NOT is_total AND amount > 0)
    WHERE part.name IS DISTINCT FROM lower(period::VARCHAR)
    GROUP BY part, label
    WINDOW same_column AS (PARTITION BY part.name, label)
)

SELECT
    if(_epi_is_age_name(name), 'warning', 'error'), 'total_rows', source,
    source || ' has total rows beside their parts in the column ''' || name || '''. Filter them out, or they may count twice.',
    n_rows, name
FROM _epi_totals
JOIN (SELECT source, sum(n_rows) AS all_rows FROM _epi_tables GROUP BY source) USING (source)
WHERE n_rows < all_rows

UNION ALL
SELECT
    'warning', 'unlabelled_total', if(alone, 'events', 'population'),
    'One value of ''' || part.name || ''' has as many people as all the others together. If it is their total, filter it out.',
    sum(n_rows), _epi_parts_shown([part])
FROM _epi_value_sizes
GROUP BY part
HAVING bool_and(n_values >= 3 AND abs(people - others) <= 1e-3 * people)

UNION ALL
SELECT
    'error', 'duplicate_population', if(alone, 'events', 'population'),
    'Duplicate population rows agree in every column but their figures, and would be added up. Remove the repeats.',
    n_rows, _epi_cell_shown(_epi_row_shown(all_parts), has_age, label)
FROM _epi_people
WHERE n_rows > 1

UNION ALL
SELECT
    if(alone AND key = '', 'info', 'warning'), 'repeated_denominators', if(alone, 'events', 'population'),
    'Denominators look repeated: the rows of a stratum all hold one figure, and would be added up. '
    || 'Keep one row of each, or name in by the column that tells them apart.',
    sum(n_rows), _epi_cell_shown(key, has_age, label)
FROM _epi_people
GROUP BY key, has_age, label
HAVING count(amount) > 1
QUALIFY bool_and(_epi_is_repeated(amount)) OVER (PARTITION BY key) AND max(amount) > 0;
