-- The four inputs of epi_vital_statistics, on common keys.

-- The CTE of the rows of the first table that is given, and those of the others as _epi_coverage lists them. `stage` is
-- 'rows_of' or 'covered'.
CREATE OR REPLACE MACRO _epi_vital_first(deaths) AS if(deaths IS NULL, '_epi_rows_of_births', '_epi_rows_of_deaths');

CREATE OR REPLACE MACRO _epi_vital_others(stage, deaths, births, population, fetal_deaths) AS [
    _epi_if_given(population, '_epi_' || stage || '_population'), _epi_if_given(deaths || births, '_epi_' || stage || '_births'),
    _epi_if_given(fetal_deaths, '_epi_' || stage || '_fetal_deaths')
];

-- Says which `by` column a table lacks, if it is given and lacks one.
CREATE OR REPLACE MACRO _epi_lacking_note(argument, relation, shape, "by") AS
    invoke(
        lambda _columns: CASE WHEN relation IS NOT NULL THEN argument || ' has no column '''
            || list_filter(_epi_names("by"), lambda _name: NOT _epi_has_name(_columns, _name))[1] || ''''
        END,
        _epi_fields(shape)
    );

-- A row for each group that has deaths, births, fetal deaths or people, with the columns of the three CTEs of totals
-- (zero where a table has no row) and of _epi_denominators; has_ages says whether the population has an age column.
-- Keys take the types of the CTE `model`. A `by` column that a table lacks is spread over it.
CREATE OR REPLACE MACRO _epi_vital_groups(
    death_totals, birth_totals, fetal_totals, birth_cells, fetal_cells, model, population, "by", denominator, population_age, age
) AS TABLE
WITH _epi_died AS MATERIALIZED (FROM _epi_conformed(death_totals, model, "by", 'deaths')),

_epi_born AS MATERIALIZED (
    SELECT group_key AS population_key, n_births FROM _epi_conformed(birth_totals, model, "by", 'births')
),

_epi_stillborn AS MATERIALIZED (FROM _epi_conformed(fetal_totals, model, "by", 'fetal_deaths')),

-- Without births there is nothing to match.
_epi_to_match AS (SELECT group_key FROM _epi_died WHERE EXISTS (FROM _epi_born)),

_epi_event_keys AS MATERIALIZED (
    SELECT group_key FROM _epi_died
    UNION
    SELECT group_key FROM _epi_all_groups('_epi_to_match', '_epi_born', "by", birth_cells, true, 'births')
    UNION
    SELECT group_key FROM _epi_stillborn
    WHERE _epi_lacking_note('', '', (SELECT shape FROM query_table(fetal_cells)), "by") IS NULL
),

_epi_no_people AS (
    SELECT
        group_key, NULL::DOUBLE AS person_time, NULL::STRUCT(age_from INTEGER, age_to INTEGER, person_time DOUBLE)[] AS bands,
        NULL::VARCHAR AS population_note, false AS has_ages
    FROM _epi_event_keys
),

-- Unless population_age names it, the population need not have an age column.
_epi_some_people AS (
    SELECT *, _epi_has_name(_epi_fields((SELECT _epi_row FROM _epi_padded(population) AS _epi_row)), coalesce(population_age, age))
        AS has_ages
    FROM _epi_denominators(
        '_epi_event_keys', population, "by", denominator, coalesce(population_age, age), true, ages_optional := population_age IS NULL
    )
),

_epi_peopled_groups AS (FROM query_table(if(population IS NULL, '_epi_no_people', '_epi_some_people')))

SELECT
    _epi_group.* EXCLUDE (population_key),
    age_doubt,
    coalesce(COLUMNS(['n_deaths', 'n_ageless', 'n_births', 'n_fetal']), 0) AS '\0',
    coalesce(
        COLUMNS(['infant', 'first_week', 'neonatal', 'post_neonatal', 'under_five', 'of_mothers', 'late_fetal']),
        {n: 0, undecided: 0}
    ) AS '\0'
FROM _epi_with_key('_epi_peopled_groups', 'population_key', "by", birth_cells) AS _epi_group
LEFT JOIN _epi_born USING (population_key)
LEFT JOIN _epi_died USING (group_key)
LEFT JOIN _epi_stillborn USING (group_key);
