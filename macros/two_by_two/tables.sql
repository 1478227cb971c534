-- From records, counts or four typed numbers to 2x2 tables.

-- The cells of the input, once for each exposure: its value as text, the cases, and the others, which are people without
-- the outcome or, if `timed`, person-time. `amount` names the column of person-time or of denominators.
CREATE OR REPLACE MACRO _epi_exposure_cells(
    relation, exposures, outcome, "by", count, yes_value, missing_value, adjust, amount, timed, typed
) AS TABLE
WITH _epi_read AS MATERIALIZED (
    SELECT *, outcome_value AS status
    FROM _epi_cells(
        relation, 'data', "by", exposures || adjust || [outcome], MAP {'outcome': outcome}, count,
        if(outcome IS NULL, _epi_event_count_names(), ['count']), amount, if(timed, 'person_time', 'denominator'),
        optional := ['adjust'], find_totals := true
    )
    WHERE _epi_assert(coalesce(
        _epi_column_problem('exposure', exposures, 'data', _epi_fields(shape)),
        _epi_column_problem('adjust', adjust, 'data', _epi_fields(shape)),
        CASE WHEN outcome IS NULL AND count IS NULL AND NOT _epi_has_any(_epi_fields(shape), _epi_event_count_names()) THEN
            'Nothing says who the cases are. Name a yes/no column with outcome, or a column that counts them with count.'
        END
    ))
    -- A count of 0 stands for no records. Typed counts always make a table.
    AND (n <> 0 OR (amount IS NOT NULL AND amount_sum <> 0) OR typed)
),

_epi_outcomes AS (
    SELECT *, is_event OR outcome IS NULL AS is_case
    FROM _epi_with_outcomes(
        '_epi_read', 'outcome', outcome, yes_value, missing_value,
        '. If it counts cases, name it with count instead, beside denominator or person_time'
    )
),

_epi_split AS (
    SELECT
        *,
        amount IS NOT NULL AND NOT timed AND _epi_is_usual(amount_repeated) AS looks_repeated,
        if(is_case, n, 0) AS n_cases,
        CASE WHEN timed THEN amount_sum WHEN amount IS NOT NULL THEN amount_sum - n WHEN is_case THEN 0 ELSE n END AS n_others
    FROM _epi_outcomes
),

_epi_stratified AS (FROM _epi_with_subkey('_epi_split', 'stratum', adjust, 'stratum_key'))

SELECT
    group_key, is_case, n, n_cases, n_others, looks_repeated, caution, stratum,
    field_text AS exposure_text, field_is_boolean AS is_boolean, field_place AS exposure_place
FROM _epi_by_stratum_field('_epi_stratified', exposures);

-- A table for each group, exposure, exposed level and stratum, against the baseline. Every group gets every level.
-- a and c are the cases among the exposed and unexposed; b and d are the others. all_cases and all_others take in every
-- level of the exposure. n_missing counts those with no exposure or outcome, who are in none of these.
CREATE OR REPLACE MACRO _epi_stratum_tables(cells, exposures, baseline) AS TABLE
WITH _epi_values AS MATERIALIZED (
    SELECT
        exposure_place,
        exposure_text,
        _epi_unique_names(exposures)[exposure_place] AS exposure_name,
        CASE
            WHEN baseline IS NULL THEN _epi_yes_no(
                exposure_text, NULL, _epi_column_called('exposure', exposure_name), 'baseline, the value of the unexposed'
            )
            WHEN is_boolean THEN NOT _epi_is_value(try_cast(exposure_text AS BOOLEAN), baseline)
            ELSE NOT _epi_is_value(exposure_text, baseline)
        END AS is_exposed,
        CASE WHEN baseline IS NULL THEN 'yes' ELSE trim(exposure_text) END AS label
    FROM (SELECT DISTINCT exposure_place, exposure_text, is_boolean FROM query_table(cells))
),

_epi_levels AS (
    SELECT exposure_place, exposure_name, min(exposed_label) AS level_label
    FROM (SELECT *, CASE WHEN is_exposed OR baseline IS NULL THEN label END AS exposed_label FROM _epi_values)
    WHERE baseline IS NULL OR (
        SELECT _epi_assert(
            _epi_unmatched_problem('baseline', baseline, _epi_joined(exposures, ''' or '''), exposure_text, NOT is_exposed)
        )
        FROM _epi_values
    )
    GROUP BY exposure_place, exposure_name, lower(exposed_label)
    QUALIFY level_label IS NOT NULL OR count(*) OVER (PARTITION BY exposure_place) = 1
),

_epi_sides AS (
    SELECT
        exposure_place, exposure_text, _epi_levels.exposure_name, level_label, is_exposed,
        is_exposed AND lower(label) = lower(level_label) AS in_level
    FROM _epi_values JOIN _epi_levels USING (exposure_place)
),

_epi_placed AS (
    SELECT _epi_cell.*, exposure_name, level_label, is_exposed, in_level, is_exposed IS NOT NULL AND is_case IS NOT NULL AS known
    FROM query_table(cells) AS _epi_cell
    JOIN _epi_sides ON _epi_cell.exposure_place = _epi_sides.exposure_place
        AND _epi_cell.exposure_text IS NOT DISTINCT FROM _epi_sides.exposure_text
)

SELECT
    group_key, exposure_place, exposure_name, level_label, stratum,
    sum(if(known AND in_level, n_cases, 0)) AS a,
    sum(if(known AND in_level, n_others, 0)) AS b,
    sum(if(known AND NOT is_exposed, n_cases, 0)) AS c,
    sum(if(known AND NOT is_exposed, n_others, 0)) AS d,
    sum(if(known, n_cases, 0)) AS all_cases,
    sum(if(known, n_others, 0)) AS all_others,
    sum(if(known, 0, n)) AS n_missing,
    bool_or(NOT known) AS has_missing,
    max(caution) AS caution,
    bool_and(looks_repeated) AS repeated,
    bool_or(known AND n_others < 0) AS overfull
FROM _epi_placed
GROUP BY ALL;
