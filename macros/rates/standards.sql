-- Standard populations: built in, pooled, or the user's.

CREATE OR REPLACE MACRO _epi_is_built_in_standard(name) AS
    _epi_has_name(_epi_columns_standards()['standard'], name);

CREATE OR REPLACE MACRO _epi_is_pooled(name) AS coalesce(lower(name::VARCHAR) = 'pooled', false);

-- The `adjust` columns that are not also in `by`: the ones that make strata within a group.
CREATE OR REPLACE MACRO _epi_strata_names("by", adjust) AS
    list_filter(_epi_names(adjust), lambda _adjusted: NOT _epi_has_name(_epi_names("by"), _adjusted));

-- The cells of a standard or a reference, as _epi_ledger takes them. Its age column may be named like the population's,
-- like the events', or `age`. The table must have `rate_column`, which becomes `value`, or else `amount` and (if any
-- are given) one of `count_names`; `needs` says so in words.
CREATE OR REPLACE MACRO _epi_other_cells(
    relation, argument, "by", adjust, age, population_age, amount, needs, count_names := [], rate_column := NULL
) AS TABLE
WITH _epi_other_read AS (
    FROM _epi_cells(
        relation, argument, "by", adjust,
        MAP {
            'first': population_age::VARCHAR, 'second': age::VARCHAR,
            'third': if(coalesce(population_age, age) IS NULL, NULL, 'age'), 'rate': rate_column::VARCHAR
        },
        count_names := count_names, amount := amount, amount_argument := 'weight or denominator',
        optional := ['by', 'first', 'second', 'third', 'rate', 'weight or denominator']
    )
)

SELECT
    group_key, stratum_key, n, amount_sum, amount_repeated, total_column, shape,
    struct_extract({a: first_value, b: second_value, c: third_value}, CASE
        WHEN _epi_has_name(_epi_fields(shape), population_age) THEN 'a'
        WHEN _epi_has_name(_epi_fields(shape), age) THEN 'b'
        ELSE 'c'
    END) AS age_value,
    _epi_amount(rate_value, 'The rate column of ' || argument) AS value
FROM _epi_other_read
WHERE _epi_assert(invoke(lambda _columns: CASE
    WHEN coalesce(population_age, age) IS NOT NULL AND NOT _epi_has_any(_columns, [population_age::VARCHAR, age, 'age'])
        THEN concat(argument, ' has no age column. Name it ''', coalesce(population_age, age), '''.')
    WHEN NOT _epi_has_name(_columns, rate_column) AND NOT _epi_has_counts(_columns, amount, count_names)
        THEN concat(argument, ' needs ', needs, '.')
END || ' Its columns are: ' || _epi_joined(_columns) || '.', _epi_fields(shape)));

CREATE OR REPLACE MACRO _epi_has_counts(columns, amount, count_names) AS
    _epi_has_name(columns, amount) AND (len(count_names) = 0 OR _epi_has_any(columns, count_names));

-- The cells of the `standard` argument. A pooled standard has none: it comes from the population.
CREATE OR REPLACE MACRO _epi_standard_cells(standard_name, "by", adjust, age, population_age) AS TABLE
WITH _epi_built_in AS (
    SELECT _epi_key.* REPLACE (age_from::INTEGER AS age_value, weight AS amount_sum)
    FROM _epi_blank_cell("by", _epi_strata_names("by", adjust)) AS _epi_key, _epi_seed_standard_populations()
    WHERE standard = lower(standard_name::VARCHAR)
),

_epi_given_standard AS (
    FROM _epi_other_cells(
        standard_name, 'standard', "by", _epi_strata_names("by", adjust), age, population_age, 'weight', 'a column named weight'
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

-- The standard's share of each stratum, from a ledger: other_key, stratum_key, age_from, age_to, standard_size (on the
-- standard's own scale), weight (adding up to 1 for each other_key) and n_strata.
CREATE OR REPLACE MACRO _epi_standard_weights(ledger, standard_name) AS TABLE
WITH _epi_known_strata AS NOT MATERIALIZED (FROM query_table(ledger) WHERE in_range AND age_from IS NOT NULL),

_epi_sizes AS (
    SELECT other_key, stratum_key, age_from, age_to, person_time
    FROM _epi_known_strata
    WHERE side = 'other' AND _epi_assert(
        'standard differs by the column ''' || list_filter(_epi_fields(group_key), lambda _name:
            _epi_has_name(_epi_fields(other_shape), _name) AND NOT _epi_has_name(_epi_fields(population_shape), _name)
        )[1] || ''', which population does not have. Add it to population, or remove it from standard.'
    )
    UNION ALL
    -- A group with a missing denominator stays out of the pool, so that it spares the others.
    SELECT other_key, stratum_key, age_from, age_to, person_time
    FROM _epi_known_strata
    ANTI JOIN (FROM _epi_known_strata WHERE side = 'population' AND isnan(person_time)) USING (population_key)
    WHERE side = 'population' AND _epi_is_pooled(standard_name)
),

_epi_shares AS (
    SELECT
        other_key, stratum_key, age_from, age_to,
        -- fsum makes up for rounding, so the order in which threads add things up seldom shows.
        fsum(person_time) AS standard_size,
        standard_size / fsum(standard_size) OVER (PARTITION BY other_key) AS weight,
        count(*) FILTER (standard_size > 0) OVER (PARTITION BY other_key) AS n_strata
    FROM _epi_sizes
    GROUP BY other_key, stratum_key, age_from, age_to
)

FROM _epi_small('_epi_shares')
WHERE _epi_assert(CASE
    WHEN isnan(standard_size) THEN concat(
        'standard has a missing weight for ages ', _epi_band_label(age_from, age_to), '. Fill it in.'
    )
    WHEN n_strata = 0 AND NOT _epi_is_pooled(standard_name) THEN 'The weights of standard add up to 0. Correct them.'
END);

-- How a result names its standard. Python passes a table under a name of its own, which would tell the reader nothing.
CREATE OR REPLACE MACRO _epi_standard_name(name) AS if(starts_with(name, '_epi_'), 'user', name::VARCHAR);
