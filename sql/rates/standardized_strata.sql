-- The working table of a directly standardized rate: a row for each group and stratum.
--
-- `weight` is the stratum's share of the standard, and `expected` the events that the standard population would have
-- at the stratum's `rate`. Σ rate × weight is the standardized rate. `estimate` is the stratum's own rate again, with
-- Poisson limits: Wald's or Byar's for the methods wald and dobson, and otherwise exact.
-- Figures: events, population, rate, standard_population, weight, expected, standard. Keys: age_from, age_to.
CREATE OR REPLACE MACRO epi_standardized_strata(
    events, population := NULL, "by" := [], count := NULL, denominator := 'population', population_age := NULL,
    per := 100000, standard := 'who_2000_2025', age := 'age', adjust := [], age_from := NULL, age_to := NULL,
    unknown_age := 'exclude', breaks := NULL, method := 'fay_feuer', level := 0.95, empty_groups := true
) AS TABLE
WITH _ledger AS (
    FROM _epi_standard_ledger(
        events, population, "by", count, denominator, population_age, standard, age, adjust, age_from, age_to, breaks
    )
),

_strata AS (
    SELECT
        * EXCLUDE (n_events, n_used),
        _grid.age_from AS band_from,
        _grid.age_to AS band_to,
        n_events AS n_recorded,
        n_used AS n_events,
        cast_to_type(stratum_key, (SELECT stratum_shape FROM _ledger)) AS stratum,
        CASE
            WHEN band_from IS NULL THEN 'unknown age'
            WHEN n_used = 0 AND coalesce(person_time, 0) = 0 THEN 'no people and no events'
            ELSE _epi_rate_fault(n_used, person_time)
        END AS fault
    FROM _epi_standardized_grid('_ledger', "by", adjust, standard, unknown_age, empty_groups) AS _grid
),

_working AS (
    SELECT
        group_key,
        stratum,
        CASE WHEN age IS NOT NULL THEN band_from END AS age_from,
        band_to AS age_to,
        n_recorded AS events,
        person_time AS population,
        CASE WHEN fault IS NULL THEN per / person_time END AS _scale,
        n_events * _scale AS rate,
        standard_size AS standard_population,
        weight,
        rate / per * standard_size AS expected,
        _epi_standard_name(standard) AS standard,
        rate AS estimate,
        sqrt(n_events) * _scale AS se,
        count_lower * _scale AS ci_lower,
        count_upper * _scale AS ci_upper,
        count_method AS method,
        concat_ws('; ',
            fault,
            CASE WHEN fault IS NULL AND weight IS NULL THEN 'the standard has no weight for this stratum' END,
            CASE WHEN n_events <> n_recorded THEN 'events of unknown age spread pro rata' END,
            _epi_population_note(repeated, incomplete, table_note)
        ) AS note
    FROM _epi_with_poisson_limits(
        '_strata', CASE method WHEN 'wald' THEN 'wald' WHEN 'dobson' THEN 'byar' ELSE 'exact' END, level
    )
),

-- The `adjust` columns follow those of `by`.
_keyed AS (
    FROM query(
        'SELECT * EXCLUDE (stratum) REPLACE (struct_concat(group_key, struct_pack('
        || rtrim(_epi_for_each(_epi_strata_names("by", adjust), '? := stratum.?, '), ', ') || ')) AS group_key) FROM _working'
    )
)

FROM _epi_result('_keyed', [
    _epi_option_problem('method', method, ['fay_feuer', 'tiwari', 'dobson', 'wald']),
    _epi_level_problem(level),
    _epi_positive_problem('per', per)
] || _epi_standardization_problems(age, population_age, age_from, age_to, unknown_age, breaks), 'age_from');
