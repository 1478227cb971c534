-- Reading a population, and a third table such as a standard or a reference. Their keys take the form of the events'.

-- The cells of the population (see _epi_cells), with age_value and a stratum_key of text. `events` names the events'
-- cells, which hold the denominators if there is no population. With `ages_optional`, the table may lack its age column.
CREATE OR REPLACE MACRO _epi_population_cells(
    population, events, "by", adjust := [], denominator := NULL, age := NULL, ages_optional := false
) AS TABLE
WITH _epi_read_population AS (
    SELECT *, population_age_value AS age_value
    FROM _epi_cells(
        population, 'population', "by", adjust, MAP {'population_age': age}, count_names := [], amount := denominator,
        optional := ['by', if(ages_optional, 'population_age', '')], find_totals := true
    )
),

_epi_keyed_population AS (FROM _epi_conformed('_epi_read_population', events, "by", 'population')),
_epi_given_population AS (FROM _epi_with_text_strata('_epi_keyed_population', "by", adjust))

SELECT group_key, stratum_key, age_value, amount_sum, n_rows, amount_repeated, total_column, shape
FROM query_table(if(population IS NULL, events, '_epi_given_population'));

-- The cells of a standard or a reference: group_key, stratum_key, age_value, n, amount_sum, amount_repeated, `value` and
-- shape. Its age column may be named like the population's, like the events', or `age`. The table must have
-- `rate_column`, which becomes `value`, or else `amount` and (if any are given) one of `count_names`; `needs` says so in words.
CREATE OR REPLACE MACRO _epi_other_cells(
    relation, argument, events, "by", adjust, age, population_age, amount, needs, count_names := [], rate_column := NULL
) AS TABLE
WITH _epi_read_other AS (
    FROM _epi_cells(
        relation, argument, "by", adjust,
        MAP {
            'first': population_age::VARCHAR, 'second': age::VARCHAR,
            'third': if(coalesce(population_age, age) IS NULL, NULL, 'age'), 'rate': rate_column::VARCHAR
        },
        count_names := count_names, amount := amount, amount_argument := 'weight or denominator',
        optional := ['by', 'first', 'second', 'third', 'rate', 'weight or denominator']
    )
),

_epi_checked_other AS (
    SELECT
        group_key, stratum_key, n, amount_sum, amount_repeated, shape,
        struct_extract({a: first_value, b: second_value, c: third_value}, CASE
            WHEN _epi_has_name(_epi_fields(shape), population_age) THEN 'a'
            WHEN _epi_has_name(_epi_fields(shape), age) THEN 'b'
            ELSE 'c'
        END) AS age_value,
        _epi_amount(rate_value, 'The rate column of ' || argument) AS value
    FROM _epi_read_other
    WHERE _epi_assert(invoke(lambda _columns: CASE
        WHEN coalesce(population_age, age) IS NOT NULL AND NOT _epi_has_any(_columns, [population_age::VARCHAR, age, 'age'])
            THEN concat(argument, ' has no age column. Name it ''', coalesce(population_age, age), '''.')
        WHEN NOT _epi_has_name(_columns, rate_column) AND NOT _epi_has_counts(_columns, amount, count_names)
            THEN concat(argument, ' needs ', needs, '.')
    END || ' Its columns are: ' || _epi_columns_shown(_columns) || '.', _epi_fields(shape)))
),

_epi_keyed_other AS (FROM _epi_conformed('_epi_checked_other', events, "by", argument))

FROM _epi_with_text_strata('_epi_keyed_other', "by", adjust);

CREATE OR REPLACE MACRO _epi_has_counts(columns, amount, count_names) AS
    _epi_has_name(columns, amount) AND (len(count_names) = 0 OR _epi_has_any(columns, count_names));

-- The names under which a reference may hold its counts.
CREATE OR REPLACE MACRO _epi_reference_count_names(count) AS
    list_filter([lower(count::VARCHAR)], lambda _name: _name IS NOT NULL) || _epi_event_count_names();
