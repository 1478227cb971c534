-- A ledger (see ledger.sql) as a grid of groups and strata, and what can be wrong with a stratum.

-- What a reader should know about some denominators, from the flags on the population rows of a ledger.
CREATE OR REPLACE MACRO _epi_population_note(repeated, incomplete, table_note) AS
    nullif(concat_ws('; ',
        nullif(table_note, ''),
        CASE WHEN repeated THEN 'denominators look repeated, and were added up' END,
        CASE WHEN incomplete THEN 'population lacks some of the ages in a band' END
    ), '');

-- Why events over person-time give no rate, or NULL.
CREATE OR REPLACE MACRO _epi_rate_fault(n_events, person_time) AS
    CASE
        WHEN isnan(n_events) THEN 'a count is missing or suppressed'
        WHEN isnan(person_time) THEN 'a denominator is missing or suppressed'
        WHEN person_time > 0 THEN NULL
        WHEN n_events > 0 THEN 'events with no population'
        ELSE 'no population'
    END;

-- A ledger as a grid: a row for each group and each stratum in which it has people or events.
-- Gives the ledger's keys and bands, n_events, person_time (NULL where the population has no row) and its flags.
-- Groups with no events at all are among them if `empty_groups`.
CREATE OR REPLACE MACRO _epi_strata(ledger, "by", empty_groups) AS TABLE
WITH _epi_stratum_people AS NOT MATERIALIZED (FROM query_table(ledger) WHERE side = 'population'),
_epi_stratum_events AS NOT MATERIALIZED (FROM query_table(ledger) WHERE side = 'events'),

_epi_event_groups AS (
    SELECT group_key, sum(n_events) FILTER (in_range) AS group_events FROM _epi_stratum_events GROUP BY group_key
),

_epi_groups AS (
    FROM _epi_all_groups(
        '_epi_event_groups', '_epi_stratum_people', "by", '(SELECT population_shape FROM _epi_stratum_people)', empty_groups
    )
),

_epi_entries AS (
    SELECT _epi_groups.group_key, population_key, stratum_key, age_from, age_to, in_range,
        person_time, repeated, incomplete
    FROM _epi_groups JOIN _epi_stratum_people USING (population_key)
    UNION ALL BY NAME
    SELECT group_key, population_key, stratum_key, age_from, age_to, in_range, n_events FROM _epi_stratum_events
)

SELECT
    group_key, stratum_key, age_from, age_to,
    coalesce(sum(n_events), 0) AS n_events,
    sum(person_time) AS person_time,
    bool_and(repeated) AS repeated,
    bool_or(incomplete) AS incomplete,
    CASE WHEN sum(person_time) IS NOT NULL THEN (SELECT any_value(table_note) FROM _epi_stratum_people) END AS table_note
FROM _epi_entries
ANTI JOIN (FROM _epi_groups WHERE NOT empty_groups AND coalesce(group_events, 0) = 0) USING (group_key)
WHERE in_range
GROUP BY group_key, stratum_key, age_from, age_to;
