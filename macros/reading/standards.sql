-- Reading a standard population: built in, pooled, or the user's.

CREATE OR REPLACE MACRO _epi_is_built_in_standard(name) AS
    coalesce(list_contains(_epi_columns_standards()['standard'], lower(name::VARCHAR)), false);

CREATE OR REPLACE MACRO _epi_is_five_year_standard(name) AS
    _epi_is_built_in_standard(name) AND NOT ends_with(lower(name::VARCHAR), '_single');

CREATE OR REPLACE MACRO _epi_is_pooled(name) AS coalesce(lower(name::VARCHAR) = 'pooled', false);

-- The name of a CTE that reads a reference, or NULL if it is pooled.
CREATE OR REPLACE MACRO _epi_if_own(name, cte) AS CASE WHEN NOT _epi_is_pooled(name) THEN cte END;

-- The cells of the `standard` argument, as _epi_other_cells gives them. A pooled standard has none: it comes from the
-- population.
CREATE OR REPLACE MACRO _epi_standard_cells(standard_name, events, "by", adjust := [], age := NULL, population_age := NULL) AS TABLE
WITH _epi_built_in AS (
    SELECT
        cast_to_type({_epi_none: NULL}, (SELECT group_key FROM query_table(events))) AS group_key,
        cast_to_type({_epi_none: NULL}, (SELECT stratum_key FROM query_table(events))) AS stratum_key,
        age_from::INTEGER AS age_value,
        weight AS amount_sum,
        {_epi_none: NULL::BOOLEAN} AS shape
    FROM _epi_seed_standard_populations()
    WHERE standard = lower(standard_name::VARCHAR)
),

_epi_own_standard AS (
    FROM _epi_other_cells(standard_name, 'standard', events, "by", adjust, age, population_age, 'weight', 'a column named weight')
),

_epi_given_standard AS (
    FROM _epi_from_named_table(
        '_epi_own_standard', '_epi_built_in', standard_name, 'standard', ['pooled'] || _epi_columns_standards()['standard']
    )
)

FROM query_table(CASE
    WHEN _epi_is_pooled(standard_name) THEN '_epi_built_in'
    WHEN NOT _epi_is_built_in_standard(standard_name) THEN '_epi_given_standard'
    WHEN age IS NULL OR len(_epi_strata_names("by", adjust)) > 0 THEN error(concat(
        'standard ''', standard_name, ''' has weights for age alone. With adjust, or with no age, set standard to ',
        '''pooled'' or to a table with a weight for each stratum.'
    ))
    ELSE '_epi_built_in'
END);

-- How a result names its standard. Python passes a table under a name of its own, which would tell the reader nothing.
CREATE OR REPLACE MACRO _epi_standard_name(name) AS if(starts_with(name, '_epi_'), 'user', name::VARCHAR);
