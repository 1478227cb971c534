-- Remaining life expectancy at the age of death, from a built-in life table or the user's.

CREATE OR REPLACE MACRO _epi_is_built_in_life_table(name) AS
    _epi_has_name(_epi_columns_standard_life_tables()['life_table'], name);

-- The `by` columns on which a life table may be matched as they stand: all but age and sex.
CREATE OR REPLACE MACRO _epi_life_table_keys("by", age, sex) AS
    _epi_strata_names([age::VARCHAR, sex::VARCHAR, 'age', 'age_from', 'sex'], "by");

-- A life table as points: group_key (typed as that of the CTE `model`), table_sex, table_age, expectancy (NaN when
-- missing) and shape. Where it has several sexes and no row for both, their mean stands for both.
CREATE OR REPLACE MACRO _epi_life_expectancies(table_name, model, "by", age, sex, male_value, female_value) AS TABLE
WITH _epi_built_in_points AS (
    SELECT
        cast_to_type({_epi_none: NULL}, (SELECT group_key FROM query_table(model))) AS group_key,
        _seed.sex AS table_sex, _seed.age AS table_age, expectancy, {_epi_none: NULL::BOOLEAN} AS shape
    FROM _epi_seed_standard_life_expectancies() AS _seed
    WHERE life_table = lower(table_name::VARCHAR)
),

_epi_life_cells AS MATERIALIZED (
    SELECT
        group_key,
        shape,
        coalesce(bound_value::VARCHAR, named_age_value::VARCHAR, plain_age_value::VARCHAR) AS age_value,
        if(_epi_has_any(_epi_fields(shape), [sex, 'sex']),
            _epi_sex(coalesce(_epi_text(named_sex_value), _epi_text(plain_sex_value)), male_value, female_value), 'both'
        ) AS table_sex,
        _epi_amount(
            struct_extract({expectancy: expectancy_value, ex: ex_value, estimate: estimate_value}, CASE
                WHEN _epi_has_name(_epi_fields(shape), 'expectancy') THEN 'expectancy'
                WHEN _epi_has_name(_epi_fields(shape), 'ex') THEN 'ex'
                ELSE 'estimate'
            END),
            'The life expectancy column of life_table'
        ) AS expectancy
    FROM _epi_cells(
        table_name, 'life_table', "by",
        roles := MAP {
            'bound': 'age_from', 'named_age': age, 'plain_age': 'age', 'named_sex': sex, 'plain_sex': 'sex',
            'expectancy': 'expectancy', 'ex': 'ex', 'estimate': 'estimate'
        },
        count_names := [],
        optional := ['by', 'bound', 'named_age', 'plain_age', 'named_sex', 'plain_sex', 'expectancy', 'ex', 'estimate']
    )
    WHERE _epi_assert(CASE WHEN NOT (
        _epi_has_any(_epi_fields(shape), ['age_from', age, 'age']) AND _epi_has_any(_epi_fields(shape), ['expectancy', 'ex', 'estimate'])
    ) THEN concat(
        'life_table needs a column named age or age_from, and one named expectancy, ex or estimate. Its columns are: ',
        _epi_joined(_epi_fields(shape)), '.'
    ) END)
),

_epi_life_labels AS (FROM _epi_age_labels('_epi_life_cells', 'life_table')),

_epi_life_ages AS (
    SELECT label, coalesce(_epi_exact_age(label), low) AS table_age FROM _epi_read_ages('_epi_life_labels') WHERE low IS NOT NULL
),

_epi_given_points AS (
    SELECT group_key, table_sex, table_age, max(expectancy) AS expectancy, cast_to_type(NULL, any_value(shape)) AS shape
    FROM _epi_conformed('_epi_life_cells', model, "by", 'life_table') AS _epi_point
    JOIN _epi_life_ages ON age_value = label
    WHERE table_sex <> 'unknown'
    GROUP BY group_key, table_sex, table_age
    HAVING _epi_assert(CASE WHEN min(_epi_point.expectancy) <> max(_epi_point.expectancy) THEN concat(
        'life_table has several life expectancies at age ', _epi_text(table_age),
        '. Name the columns that tell its rows apart in by, or filter it to one table.'
    ) END)
),

_epi_named_points AS (
    FROM _epi_from_named_table(
        '_epi_given_points', '_epi_built_in_points', table_name, 'life_table', _epi_columns_standard_life_tables()['life_table']
    )
),
_epi_any_points AS (FROM query_table(if(_epi_is_built_in_life_table(table_name), '_epi_built_in_points', '_epi_named_points'))),
_epi_life_points AS MATERIALIZED (SELECT * EXCLUDE (shape) FROM _epi_any_points)

SELECT *, cast_to_type(NULL, (SELECT shape FROM _epi_any_points)) AS shape
FROM (
    FROM _epi_life_points
    UNION ALL
    SELECT group_key, 'both', table_age, avg(expectancy)
    FROM _epi_life_points
    GROUP BY group_key, table_age
    HAVING count(*) > 1 AND NOT bool_or(table_sex = 'both')
);

-- The CTE `kinds` (table_key, sex_value, mean_age and the shape of the deaths) with `expectancy` at mean_age, NaN where the
-- table has none, and `sex_unknown`. It is linear between the ages of `points`, and level after the last.
CREATE OR REPLACE MACRO _epi_with_expectancy(kinds, points, "by", sex, male_value, female_value) AS TABLE
WITH _epi_table_sexes AS (
    SELECT list_sort(list_distinct(list(table_sex) FILTER (table_sex <> 'both'))) AS sexes FROM query_table(points)
),

_epi_sex_codes AS (
    SELECT
        sex_value,
        CASE
            WHEN sexes IS NULL THEN 'both'
            WHEN NOT has_sex THEN sexes[1]
            ELSE if(coded = 'unknown', 'both', coded)
        END AS table_sex,
        sexes IS NOT NULL AND has_sex AND coded = 'unknown' AS sex_unknown
    FROM (
        SELECT
            sex_value,
            _epi_sex(sex_value, male_value, female_value) AS coded,
            count(sex_value) OVER () AS n_codes,
            _epi_has_name(_epi_fields(any_value(shape)), sex) AS has_sex
        FROM query_table(kinds)
        GROUP BY sex_value
    ), _epi_table_sexes
    WHERE _epi_assert(CASE
        WHEN coded = 'both' AND n_codes > 1 AND NOT _epi_has_name(_epi_names("by"), sex) THEN concat(
            'The sex column ''', sex, ''' holds ', _epi_shown(sex_value), ' beside its parts, which would be counted twice. ',
            'Filter those rows out, or add that column to by.'
        )
        WHEN NOT has_sex THEN CASE WHEN len(sexes) > 1 THEN
            'life_table differs by sex. Name the column that holds the sex of the dead with sex.'
        END
        WHEN coded NOT IN ('male', 'female', 'both', 'unknown') AND NOT list_contains(sexes, coded) THEN concat(
            'The sex column ''', sex, ''' holds ', _epi_shown(sex_value), ', but life_table has ', _epi_joined(sexes),
            '. Recode it, or give male_value and female_value.'
        )
    END)
),

_epi_segments AS (
    SELECT
        group_key AS table_key, table_sex, table_age, expectancy AS start_expectancy,
        (lead(expectancy) OVER by_age - expectancy) / (lead(table_age) OVER by_age - table_age) AS slope
    FROM query_table(points)
    WINDOW by_age AS (PARTITION BY group_key, table_sex ORDER BY table_age)
),

_epi_sought AS (
    SELECT _epi_kind.*, table_sex, sex_unknown, mean_age AS table_age
    FROM query_table(kinds) AS _epi_kind
    JOIN _epi_sex_codes ON _epi_kind.sex_value IS NOT DISTINCT FROM _epi_sex_codes.sex_value
)

SELECT
    _epi_sought.*,
    coalesce(start_expectancy + if(mean_age = segment_age, 0, coalesce(slope, 0) * (mean_age - segment_age)), 'NaN') AS expectancy
FROM _epi_sought
ASOF LEFT JOIN (SELECT *, table_age AS segment_age FROM _epi_segments) USING (table_key, table_sex, table_age);
