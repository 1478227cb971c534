-- Events and people as a grid, for the measures that give a row for each stratum.

-- A row for each group and each stratum in which it has people or events: group_key, stratum_key, age_from, age_to,
-- n_events and person_time, which is NULL where the population has no row. `events` are cells in their bands, and `people`
-- come from _epi_person_time. Groups with no events at all are among them if `empty_groups`.
CREATE OR REPLACE MACRO _epi_strata(events, people, "by", empty_groups) AS TABLE
WITH _epi_event_groups AS (
    SELECT group_key, bool_or(in_range AND n <> 0) AS has_events FROM query_table(events) GROUP BY group_key
),

_epi_population_groups AS (SELECT DISTINCT population_key FROM query_table(people)),

_epi_groups AS MATERIALIZED (FROM _epi_all_groups('_epi_event_groups', '_epi_population_groups', "by", people, empty_groups))

SELECT group_key, stratum_key, age_from, age_to, sum(n) AS n_events, sum(person_time) AS person_time
FROM (
    SELECT group_key, stratum_key, age_from, age_to, 0e0 AS n, person_time
    FROM query_table(people) JOIN _epi_groups USING (population_key)
    UNION ALL
    SELECT group_key, stratum_key, age_from, age_to, n, NULL FROM query_table(events) WHERE in_range
)
ANTI JOIN (FROM _epi_groups WHERE NOT empty_groups AND NOT has_events) USING (group_key)
GROUP BY ALL;

-- Why events over person-time give no rate, or NULL.
CREATE OR REPLACE MACRO _epi_rate_fault(n_events, person_time) AS
    CASE
        WHEN isnan(n_events) THEN 'a count is missing or suppressed'
        WHEN isnan(person_time) THEN 'a denominator is missing or suppressed'
        WHEN person_time > 0 THEN NULL
        WHEN n_events > 0 THEN 'events with no population'
        ELSE 'no population'
    END;

-- What unknown ages do to the others: 1, or with 'spread' all events over those of known age.
CREATE OR REPLACE MACRO _epi_spread_factor(unknown_age, n_unknown, n_known) AS
    CASE WHEN unknown_age = 'spread' AND n_unknown <> 0 THEN 1 + n_unknown / n_known ELSE 1e0 END;
