-- A population for measures that count their events in their own way, by the same rules as for rates.

-- The population of each group_key in the CTE `groups`, and of every other group that has people if `empty_groups`:
-- group_key, person_time, population_note and, by population_age, bands (a list of age_from, age_to and person_time).
CREATE OR REPLACE MACRO _epi_denominators(
    groups, population, "by", denominator, population_age, empty_groups, ages_optional := false
) AS TABLE
WITH _epi_group_list AS (SELECT group_key FROM query_table(groups)),

_epi_population AS MATERIALIZED (
    FROM _epi_population_cells(population, groups, "by", denominator := denominator, age := population_age, ages_optional := ages_optional)
),

_epi_no_events AS (SELECT NULL AS age_value, '' AS total_column, 0e0 AS n, 0 AS n_rows WHERE false),
_epi_ages AS MATERIALIZED (FROM _epi_shared_ages('_epi_no_events', '_epi_population', people_age := population_age)),
_epi_aged_population AS MATERIALIZED (FROM _epi_in_bands('_epi_population', '_epi_ages', 'population')),

_epi_people_by_age AS (
    SELECT population_key, sum(person_time) AS person_time, list({age_from: age_from, age_to: age_to, person_time: person_time}) AS bands
    FROM _epi_person_time('_epi_aged_population')
    GROUP BY population_key
),

_epi_doubts AS (FROM _epi_table_doubts('_epi_ages', '_epi_population', "by", denominator)),
_epi_aged_groups AS (
    SELECT *, NULL::VARCHAR AS note FROM _epi_all_groups('_epi_group_list', '_epi_people_by_age', "by", '_epi_population', empty_groups)
),
_epi_by_age AS (FROM _epi_with_doubts('_epi_aged_groups', '_epi_doubts', '_epi_aged_population')),

-- Without ages their stage is not needed, and binding it would take longer than reading a large registry.
_epi_counted_population AS (SELECT * EXCLUDE (age_value) FROM _epi_population),
_epi_people_of_all_ages AS (
    SELECT group_key AS population_key, sum(amount_sum) AS person_time, _epi_is_usual(bool_and(amount_repeated)) AS repeated
    FROM _epi_without_totals('_epi_counted_population', 'population')
    GROUP BY group_key
),
_epi_of_all_ages AS (
    SELECT *, NULL::STRUCT(age_from INTEGER, age_to INTEGER, person_time DOUBLE)[] AS bands, _epi_repeated_doubt(repeated) AS note
    FROM _epi_all_groups('_epi_group_list', '_epi_people_of_all_ages', "by", '_epi_population', empty_groups)
)

SELECT group_key, person_time, bands, nullif(note, '') AS population_note
FROM query_table(if(population_age IS NULL, '_epi_of_all_ages', '_epi_by_age'));
