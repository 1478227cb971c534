-- The weights of direct standardization.

-- A pooled standard or reference is kept apart by the columns that are in both `by` and `adjust`.
CREATE OR REPLACE MACRO _epi_pooled_apart(name, adjust) AS CASE WHEN _epi_is_pooled(name) THEN _epi_names(adjust) ELSE [] END;

-- The standard's share of each stratum: standard_key (the `by` fields on which it differs), stratum_key, age_from, age_to,
-- standard_size (on the standard's own scale), weight (adding up to 1 for each standard_key), n_strata and shape.
-- `standard` names its cells in their bands. If it is pooled, `people` (see _epi_person_time) stand for it.
CREATE OR REPLACE MACRO _epi_standard_weights(standard, people, "by", standard_name, adjust := []) AS TABLE
WITH _epi_given_sizes AS (
    SELECT group_key AS standard_key, stratum_key, age_from, age_to, amount_sum AS size
    FROM (SELECT *, cast_to_type(NULL, (SELECT shape FROM query_table(people))) AS population_shape FROM query_table(standard))
    WHERE in_range AND _epi_assert(
        'standard differs by the column ''' || list_filter(_epi_fields(group_key), lambda _name:
            _epi_has_name(_epi_fields(shape), _name) AND NOT _epi_has_name(_epi_fields(population_shape), _name)
        )[1] || ''', which population does not have. Add it to population, or remove it from standard.'
    )
),

-- A group with a missing denominator stays out of the pool, so that it spares the others.
_epi_pooled_sizes AS (
    SELECT standard_key, stratum_key, age_from, age_to, person_time AS size
    FROM _epi_with_key(people, 'standard_key', "by", standard, 'population_key', kept := adjust)
    ANTI JOIN (FROM query_table(people) WHERE isnan(person_time)) USING (population_key)
),

_epi_shares AS (
    SELECT
        standard_key, stratum_key, age_from, age_to,
        -- fsum makes up for rounding, so the order in which threads add things up seldom shows.
        fsum(size) AS standard_size,
        standard_size / fsum(standard_size) OVER (PARTITION BY standard_key) AS weight,
        count(*) FILTER (standard_size > 0) OVER (PARTITION BY standard_key) AS n_strata
    FROM query_table(if(_epi_is_pooled(standard_name), '_epi_pooled_sizes', '_epi_given_sizes'))
    WHERE age_from IS NOT NULL
    GROUP BY standard_key, stratum_key, age_from, age_to
)

SELECT *, cast_to_type(NULL, (SELECT shape FROM query_table(standard))) AS shape
FROM _epi_small('_epi_shares')
WHERE _epi_assert(CASE
    WHEN isnan(standard_size) THEN concat('standard has a missing weight for ages ', _epi_band_label(age_from, age_to), '. Fill it in.')
    WHEN n_strata = 0 AND NOT _epi_is_pooled(standard_name) THEN 'The weights of standard add up to 0. Correct them.'
END);
