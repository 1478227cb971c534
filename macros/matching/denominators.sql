-- A population for measures that count their events in their own way, by the same rules as for rates.

-- The CTE `cells`, of a table without ages, with its total rows treated as _epi_banded treats them.
CREATE OR REPLACE MACRO _epi_without_totals(cells, table_argument) AS TABLE
WITH _epi_ageless AS (SELECT *, NULL::VARCHAR AS age_value FROM query_table(cells)),

_epi_one_band AS (
    SELECT table_argument AS source, NULL::VARCHAR AS label, 'number' AS kind, 0 AS age_from, NULL::INTEGER AS age_to,
        true AS in_range, 1 AS n_ages
)

FROM _epi_banded('_epi_ageless', '_epi_one_band', [], table_argument);

-- The population of each group_key in the CTE `groups`, and of every other group that has people if `empty_groups`:
-- group_key, person_time, bands (a list of its age_from, age_to and person_time) and population_note.
CREATE OR REPLACE MACRO _epi_denominators(groups, population, "by", denominator, population_age, empty_groups) AS TABLE
WITH _epi_group_list AS (SELECT group_key.* EXCLUDE (_epi_none), 1 AS _epi_one FROM query_table(groups)),

_epi_group_ledger AS (FROM _epi_ledger('_epi_group_list', population, "by", '_epi_one', denominator, population_age, NULL)),
_epi_people_by_age AS (FROM _epi_strata('_epi_group_ledger', "by", empty_groups)),

-- Without ages the ledger is not needed, and binding it would take longer than reading a large registry.
_epi_people_cells AS MATERIALIZED (
    FROM _epi_cells(population, 'population', "by", count_names := [], amount := denominator, optional := ['by'], find_totals := true)
),
_epi_people_parts AS (FROM _epi_without_totals('_epi_people_cells', 'population')),
_epi_people_keyed AS MATERIALIZED (
    SELECT group_key AS population_key, amount_sum, amount_repeated FROM _epi_conformed('_epi_people_parts', groups, "by", 'population')
),
_epi_people_summed AS (FROM _epi_summed_ages(population, 'population', "by", [], [denominator::VARCHAR])),
_epi_people_of_all_ages AS (
    SELECT
        group_key, NULL::INTEGER AS age_from, NULL::INTEGER AS age_to, amount_sum AS person_time, amount_repeated AS repeated,
        false AS incomplete, (FROM _epi_overlap_note('_epi_people_summed')) AS table_note
    FROM _epi_all_groups(groups, '_epi_people_keyed', "by", '(SELECT shape FROM _epi_people_cells)', empty_groups)
    LEFT JOIN _epi_people_keyed USING (population_key)
)

SELECT
    group_key,
    sum(person_time) AS person_time,
    list({age_from: age_from, age_to: age_to, person_time: person_time}) AS bands,
    _epi_population_note(bool_and(repeated), bool_or(incomplete), max(table_note)) AS population_note
FROM query_table(if(population_age IS NULL, '_epi_people_of_all_ages', '_epi_people_by_age'))
GROUP BY group_key;
