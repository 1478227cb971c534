-- The people behind the events, and the groups of a result.

-- The population in its bands (see _epi_in_bands) as one row for each population_key and stratum within the ages asked
-- for: stratum_key, age_from, age_to, person_time and shape. population_key has the fields that the population has.
CREATE OR REPLACE MACRO _epi_person_time(population) AS TABLE
WITH _epi_parts AS NOT MATERIALIZED (
    SELECT
        group_key AS population_key, stratum_key, age_from, age_to,
        -- Publishers give no denominator for an unknown age, and none is needed.
        CASE WHEN age_from IS NULL AND isnan(amount_sum) THEN 0 ELSE amount_sum END AS person_time,
        -- Two spellings of a day, with its midnight and without, have become one key.
        n_labels = 1 AND NOT regexp_matches(typeof(group_key), 'DATE|TIMESTAMP') AS is_whole
    FROM query_table(population)
    WHERE in_range
)

SELECT *, cast_to_type(NULL, (SELECT shape FROM query_table(population))) AS shape
FROM (
    -- A cell that is a whole band need not be grouped again.
    SELECT * EXCLUDE (is_whole) FROM _epi_parts WHERE is_whole
    UNION ALL
    SELECT population_key, stratum_key, age_from, age_to, sum(person_time) FROM _epi_parts WHERE NOT is_whole GROUP BY ALL
);

-- Every group of a result, with the columns of its row in `event_groups` (one for each group_key), those of its row in
-- `population_groups` (one for each population_key), and has_people. `model` names cells that have the population's shape.
-- A group with people and no events is among them if `empty_groups`. A `by` column that the population lacks is spread
-- over it: every cause seen anywhere, in every place.
CREATE OR REPLACE MACRO _epi_all_groups(
    event_groups, population_groups, "by", model, empty_groups, table_argument := 'population'
) AS TABLE
WITH _epi_peopled AS MATERIALIZED (SELECT *, true AS has_people FROM query_table(population_groups)),

_epi_seen AS MATERIALIZED (
    FROM _epi_with_key(event_groups, 'population_key', "by", model) LEFT JOIN _epi_peopled USING (population_key)
),

_epi_spread AS (FROM _epi_spread_keys('_epi_seen', "by", model)),

_epi_matched AS (
    SELECT _epi_assert(CASE
        WHEN n_matched > 0 OR seen IS NULL THEN NULL
        WHEN peopled IS NULL THEN table_argument || ' has no rows to use. Check the table and any filter.'
        ELSE concat(
            'The tables have no key in common in the by columns: one has ', _epi_key_shown(seen),
            ' where ', table_argument, ' has ', _epi_key_shown(peopled), '. Code them alike.'
        )
    END) AS is_matched
    FROM (SELECT count(has_people) AS n_matched, min(population_key) FILTER (has_people IS NULL) AS seen FROM _epi_seen),
        (SELECT min(population_key) AS peopled FROM _epi_peopled)
)

SELECT _epi_seen.* FROM _epi_seen, _epi_matched WHERE is_matched
UNION ALL BY NAME
FROM _epi_crossed_keys('_epi_peopled', '_epi_spread', "by") ANTI JOIN _epi_seen USING (group_key) WHERE empty_groups;

-- The values, among the group keys of `rows`, of the `by` columns that the cells `model` lack: each a spread_key. If they
-- lack none, there is one, of NULLs.
CREATE OR REPLACE MACRO _epi_spread_keys(rows, "by", model) AS TABLE
SELECT spread_key FROM _epi_with_key(rows, 'spread_key', "by", model, lacking := true)
UNION
SELECT cast_to_type({_epi_none: NULL}, (SELECT group_key FROM query_table(rows)))
WHERE _epi_has_all(_epi_fields((SELECT shape FROM query_table(model))), _epi_names("by"));

-- A key as a message shows it.
CREATE OR REPLACE MACRO _epi_key_shown(key) AS
    regexp_replace(
        regexp_replace(key::VARCHAR, ', ''_epi_none'': NULL}$|^{|''[^'']*'': NULL, ', '', 'g'),
        '^''_epi_none.*', 'empty values, or dates that cannot be read,'
    );
