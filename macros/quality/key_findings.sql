-- Findings on how events meet their population.

-- Keys that only one table has, events with too few people behind them, and holes in either table.
CREATE OR REPLACE MACRO _epi_key_findings(cells, ages, period, alone) AS TABLE
WITH _epi_sides AS MATERIALIZED (
    SELECT
        source, key, key_parts, has_age, label, kind, low, band_end,
        sum(n_rows) AS n_rows, sum(n) AS n, sum(amount) AS amount, bool_or(amount_fault IS NOT NULL) AS is_doubtful
    FROM _epi_cells_with_ages(cells, ages)
    WHERE (SELECT count(DISTINCT source) FROM query_table(cells)) = 2
    GROUP BY ALL
),

_epi_groups AS MATERIALIZED (
    SELECT source, key, key_parts, sum(n_rows) AS n_rows, sum(n) AS n FROM _epi_sides GROUP BY source, key, key_parts
),

_epi_lone_values AS MATERIALIZED (
    SELECT part, min(source) AS source, sum(n_rows) AS n_rows, part.name = lower(period::VARCHAR) AS is_period
    FROM (SELECT source, n_rows, unnest(key_parts) AS part FROM _epi_groups)
    GROUP BY part
    HAVING min(source) = max(source)
),

-- A few events of unknown sex or place are in every registry, and no population has such people.
_epi_few_unknown AS MATERIALIZED (
    SELECT part
    FROM (SELECT n, unnest(key_parts) AS part FROM _epi_groups WHERE source = 'events')
    SEMI JOIN (FROM _epi_lone_values WHERE part.value = 'NULL' AND NOT coalesce(is_period, false)) USING (part)
    GROUP BY part
    HAVING sum(n) < 0.01 * (SELECT sum(n) FROM _epi_groups WHERE source = 'events')
),

_epi_bands AS MATERIALIZED (SELECT DISTINCT source, low, band_end FROM _epi_sides WHERE kind IN ('number', 'band')),

-- The people behind each band of events: those of every population band that it touches.
_epi_behind AS (
    SELECT key, own.low, own.band_end, sum(amount) AS people, bool_or(is_doubtful) AS is_doubtful
    FROM _epi_bands AS own
    JOIN _epi_bands AS touched ON touched.low < own.band_end AND own.low < touched.band_end
    JOIN _epi_sides AS side ON side.source = touched.source AND side.low = touched.low AND side.band_end = touched.band_end
    WHERE own.source = 'events' AND touched.source = 'population'
    GROUP BY key, own.low, own.band_end
),

_epi_exposed AS (
    SELECT n_rows, n, coalesce(people, 0) AS people, key, has_age, label
    FROM _epi_sides AS side
    LEFT JOIN _epi_behind USING (key, low, band_end)
    WHERE NOT alone AND source = 'events' AND n > 0 AND NOT coalesce(_epi_behind.is_doubtful, false) AND CASE
        WHEN list_has_any(key_parts, (SELECT list(part) FROM _epi_few_unknown)) THEN false
        WHEN kind IN ('number', 'band') THEN true
        ELSE key NOT IN (SELECT key FROM _epi_groups WHERE source = 'population')
    END
    UNION ALL
    SELECT n_rows, n, amount, _epi_row_shown(all_parts), has_age, label
    FROM _epi_cells_with_ages(cells, ages)
    WHERE alone AND source = 'events' AND n > 0 AND kind IN ('number', 'band')
),

-- A place that has people in every period, and many events in some but none in another.
_epi_reporting AS (
    SELECT
        people.key, people.key_parts, people.n_rows, own.key IS NULL AS is_silent,
        avg(own.n) OVER (
            PARTITION BY list_filter(people.key_parts, lambda _part: _part.name <> lower(period::VARCHAR))
        ) AS usual_events
    FROM _epi_groups AS people
    LEFT JOIN _epi_groups AS own ON people.key = own.key AND own.source = 'events'
    WHERE people.source = 'population' AND period IS NOT NULL
)

SELECT
    CASE WHEN is_few THEN 'info' WHEN source = 'events' THEN 'error' ELSE 'warning' END,
    CASE WHEN source = 'population' AND is_period THEN 'period_without_events' ELSE 'key_only_in_' || source END,
    source,
    CASE
        WHEN is_few THEN 'Under 1% of events have no ''' || part.name || '''. They count in totals, and are a row with no rate in rates by it.'
        WHEN source = 'events' THEN
            'Values of ''' || part.name || ''' are found only in events, so they have no population. Code both tables alike.'
        WHEN is_period THEN
            'population covers a ' || part.name || ' that events does not. Its rates would be 0, and its people would lower '
            || 'any rate over several periods. Filter it out.'
        ELSE 'Values of ''' || part.name || ''' are found only in population, so their rates will be 0. Check that they had no events.'
    END,
    n_rows, _epi_parts_shown([part])
FROM (SELECT *, part IN (FROM _epi_few_unknown) AS is_few FROM _epi_lone_values)

UNION ALL
SELECT
    'error', 'events_without_population', 'events',
    'There are events with no population, so their groups will have no rate. Add the people, or correct the events.',
    n_rows, _epi_cell_shown(key, has_age, label)
FROM _epi_exposed
WHERE people = 0

UNION ALL
SELECT
    'warning', 'more_events_than_people', 'events',
    'A stratum has more events than people. Check that the population is not in thousands, and covers the same periods.',
    n_rows, concat(_epi_text(n), ' events among ', _epi_text(people), ' at ' || _epi_cell_shown(key, has_age, label))
FROM _epi_exposed
WHERE people > 0 AND n > people AND n >= 10

UNION ALL
SELECT
    'warning', 'group_without_events', 'events',
    'A group with many events in other periods has no rows in one. Its rate will be 0: check that it reported.',
    n_rows, key
FROM _epi_reporting
WHERE is_silent AND usual_events >= 20
    AND NOT list_has_any(key_parts, (SELECT coalesce(list(part), []) FROM _epi_lone_values))

-- Very old ages are often left out where nobody has reached them.
UNION ALL
SELECT
    'warning', 'incomplete_population', if(alone, 'events', 'population'),
    'Some groups of the population lack ages that others have. Add the rows, with 0 if there is nobody.',
    NULL, key || ', age ' || _epi_band_label(low, band_end)
FROM (
    SELECT key, low, band_end FROM _epi_groups JOIN _epi_bands USING (source) WHERE source = 'population' AND low < 90
    EXCEPT
    SELECT key, low, band_end FROM _epi_sides WHERE source = 'population'
);
