-- The stage of doubts. They are worked out on summaries, apart from the figures, and reach a result only through its notes.

-- One row: the `note` for every group that has people. `ages` is the row of _epi_shared_ages, and `population`
-- names its cells.
CREATE OR REPLACE MACRO _epi_table_doubts(ages, population, "by", denominator, breaks := NULL, age_to := NULL) AS TABLE
SELECT nullif(concat_ws('; ',
    numbered_bands, cut_standard, overhanging_band, early_open_band, ladder_of_ages, coalesce(early_last_age, coarse_ages), merged_bands,
    partial_year, repeated_parts, _epi_spread_doubt("by", _epi_fields(shape)), coalesce(excess_events, excess_people),
    population_without_age, rare_bound
), '') AS table_doubt
FROM (
    SELECT *, cast_to_type(NULL, (SELECT shape FROM query_table(population))) AS shape
    FROM _epi_age_doubts(ages, denominator, breaks, age_to)
);

-- The CTE `rows`, a row for each group with its population_key and has_people, with the doubts added to its `note`.
-- `table_doubts` comes from _epi_table_doubts, and `population` is as in _epi_stratum_doubts.
CREATE OR REPLACE MACRO _epi_with_doubts(rows, table_doubts, population, is_cohort := false) AS TABLE
WITH _epi_group_doubts AS (
    SELECT population_key, bool_and(repeated) AS _repeated, bool_or(incomplete) AS _incomplete
    FROM _epi_stratum_doubts(population, is_cohort)
    GROUP BY population_key
)

SELECT * EXCLUDE (table_doubt, _repeated, _incomplete) REPLACE (_epi_noted(note, has_people, table_doubt, _repeated, _incomplete) AS note)
FROM query_table(rows)
LEFT JOIN _epi_group_doubts USING (population_key)
CROSS JOIN query_table(table_doubts);

-- The same for a row for each group and stratum, with its group_key, _stratum_key, _age_from and _has_people.
CREATE OR REPLACE MACRO _epi_with_stratum_doubts(rows, table_doubts, population, "by", is_cohort := false) AS TABLE
WITH _epi_doubted AS (
    SELECT population_key AS _key, stratum_key AS _stratum, age_from AS _age, repeated AS _repeated, incomplete AS _incomplete
    FROM _epi_stratum_doubts(population, is_cohort)
    WHERE repeated OR incomplete
)

SELECT * EXCLUDE (table_doubt) REPLACE (_epi_noted(note, _has_people, table_doubt, _repeated, _incomplete) AS note)
FROM _epi_with_key(rows, '_population_key', "by", population)
LEFT JOIN _epi_doubted ON _population_key = _key AND _stratum_key = _stratum AND _age_from IS NOT DISTINCT FROM _age
CROSS JOIN query_table(table_doubts);

CREATE OR REPLACE MACRO _epi_noted(note, has_people, table_doubt, repeated, incomplete) AS
    nullif(concat_ws('; ',
        nullif(note, ''), CASE WHEN has_people THEN table_doubt END, _epi_repeated_doubt(repeated), _epi_incomplete_doubt(incomplete)
    ), '');
