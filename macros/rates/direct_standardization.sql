-- The sums behind a directly standardized rate, and its limits.
-- Stratum i has d events in n person-time and the share s of the standard; each of its events weighs w = s / n.

-- The faults in the arguments that all directly standardized measures share.
CREATE OR REPLACE MACRO _epi_standardization_problems(age, population_age, age_from, age_to, unknown_age, breaks) AS [
    _epi_option_problem('unknown_age', unknown_age, ['exclude', 'spread']),
    _epi_whole_ages_problem('age_from', [age_from]),
    _epi_whole_ages_problem('age_to', [age_to]),
    _epi_whole_ages_problem('breaks', breaks),
    CASE WHEN age IS NULL AND (population_age IS NOT NULL OR coalesce(age_from, age_to) IS NOT NULL OR breaks IS NOT NULL) THEN
        'population_age, age_from, age_to and breaks need an age column. Name it with age.'
    END
];

-- A pooled standard or reference is kept apart by the columns that are in both `by` and `adjust`.
CREATE OR REPLACE MACRO _epi_pooled_apart(name, adjust) AS if(_epi_is_pooled(name), _epi_names(adjust), []);

-- A ledger whose third table is the standard.
CREATE OR REPLACE MACRO _epi_standard_ledger(
    events, population, "by", count, denominator, population_age, standard_name, age, adjust, lowest_age, age_limit,
    breaks
) AS TABLE
WITH _epi_standard AS (FROM _epi_standard_cells(standard_name, "by", adjust, age, population_age))

FROM _epi_ledger(
    events, population, "by", count, denominator, population_age, age, _epi_strata_names("by", adjust), breaks,
    lowest_age, age_limit, '_epi_standard', 'standard', _epi_pooled_apart(standard_name, adjust)
);

-- _epi_standardized_totals straight from the inputs. The events' cells go to their weights without a second copy.
CREATE OR REPLACE MACRO _epi_standardized_groups(
    events, population, "by", count, denominator, population_age, standard_name, age, adjust, lowest_age, age_limit,
    breaks, unknown_age, empty_groups
) AS TABLE
WITH _epi_standard AS (FROM _epi_standard_cells(standard_name, "by", adjust, age, population_age)),

_epi_group_cells AS MATERIALIZED (
    FROM _epi_event_cells(
        events, population, "by", _epi_strata_names("by", adjust), count, denominator, population_age, age, lowest_age, age_limit,
        five_year_standard := _epi_is_built_in_standard(standard_name) AND NOT ends_with(lower(standard_name), '_single')
    )
),

_epi_group_frame AS MATERIALIZED (
    FROM _epi_frame(
        '_epi_group_cells', population, "by", _epi_strata_names("by", adjust), count, denominator, population_age, age,
        breaks, lowest_age, age_limit, '_epi_standard', 'standard', _epi_pooled_apart(standard_name, adjust), events := events
    )
),

_epi_group_events AS (
    FROM _epi_placed_events('_epi_group_cells', '_epi_group_frame', "by", _epi_strata_names("by", adjust))
)

FROM _epi_standardized_totals('_epi_group_frame', "by", standard_name, unknown_age, empty_groups, '_epi_group_events');

-- What unknown ages do to the others: 1, or with 'spread' all events over those of known age.
CREATE OR REPLACE MACRO _epi_spread_factor(unknown_age, n_unknown, n_known) AS
    CASE WHEN unknown_age = 'spread' AND n_unknown <> 0 THEN 1 + n_unknown / n_known ELSE 1e0 END;

-- A row for each group of a ledger from _epi_standard_ledger:
--   n_events, n_unknown, person_time   the crude figures, unknown ages included
--   n_used                             the events behind the standardized rate
--   rate, variance                     Σ w d and Σ w² d, per person; each event counts its `value` times
--   max_weight, mean_weight, mean_square_weight   over the strata with people, those with no events included
--   note                               `rate` is NULL if it names a fault
-- Only the strata with events are joined to their weights; the rest matter through the population's figures alone.
CREATE OR REPLACE MACRO _epi_standardized_totals(ledger, "by", standard_name, unknown_age, empty_groups, event_rows := NULL) AS TABLE
WITH _epi_weights AS (FROM _epi_standard_weights(ledger, standard_name)),

_epi_weighted_strata AS MATERIALIZED (
    SELECT
        population_key, stratum_key, age_from, person_time, repeated, incomplete, table_note, weight, n_strata,
        CASE WHEN person_time > 0 THEN weight / person_time END AS event_weight
    FROM query_table(ledger)
    LEFT JOIN _epi_weights USING (other_key, stratum_key, age_from)
    WHERE side = 'population' AND in_range
),

_epi_populations AS MATERIALIZED (
    SELECT
        population_key,
        sum(person_time) AS person_time,
        max(event_weight) AS max_weight,
        avg(event_weight) AS mean_weight,
        avg(event_weight * event_weight) AS mean_square_weight,
        bool_or(person_time > 0 AND age_from IS NOT NULL AND weight IS NULL) AS lacks_weight,
        max(n_strata) - count(*) FILTER (event_weight > 0) AS n_empty_strata,
        _epi_population_note(bool_and(repeated), bool_or(incomplete), max(table_note)) AS population_note
    FROM _epi_weighted_strata
    GROUP BY population_key
),

_epi_event_totals AS (
    SELECT
        group_key,
        coalesce(sum(n_events) FILTER (in_range AND age_from IS NOT NULL), 0) AS n_placed,
        coalesce(sum(n_events) FILTER (age_from IS NULL), 0) AS n_unknown,
        coalesce(sum(n_events) FILTER (NOT in_range), 0) AS n_beyond,
        fsum(event_weight * value * n_events) AS weighted,
        fsum(event_weight * event_weight * value * value * n_events) AS square_weighted,
        bool_or(in_range AND age_from IS NOT NULL AND event_weight IS NULL AND n_events > 0) AS lacks_people
    FROM query_table(coalesce(event_rows, ledger))
    LEFT JOIN (SELECT population_key, stratum_key, age_from, event_weight FROM _epi_weighted_strata)
        USING (population_key, stratum_key, age_from)
    WHERE side = 'events'
    GROUP BY group_key
),

_epi_ledger_shape AS (SELECT population_shape FROM query_table(ledger)),

_epi_group_totals AS (
    SELECT
        * REPLACE (coalesce(n_placed, 0) AS n_placed, coalesce(n_unknown, 0) AS n_unknown),
        _epi_spread_factor(unknown_age, coalesce(n_unknown, 0), n_placed + n_beyond) AS factor
    FROM _epi_all_groups(
        '_epi_event_totals', '_epi_populations', "by", '(SELECT population_shape FROM _epi_ledger_shape)', empty_groups
    )
    LEFT JOIN _epi_populations USING (population_key)
),

_epi_judged AS (
    SELECT
        *,
        CASE
            WHEN isnan(n_placed) OR isnan(person_time) THEN _epi_rate_fault(n_placed, person_time)
            WHEN lacks_weight THEN 'the standard has no weight for a stratum of this group'
            WHEN lacks_people OR max_weight IS NULL THEN _epi_rate_fault(n_placed + n_unknown, 0e0)
            WHEN isnan(factor) THEN _epi_rate_fault(factor, person_time)
            WHEN isinf(factor) THEN 'no events of known age to spread the others over'
            -- The upper limit of a rate of 0 allows for 3.7 events.
            WHEN n_unknown >= 4 AND NOT isnan(n_unknown) AND n_placed + n_beyond = 0 THEN 'no events of known age'
        END AS fault
    FROM _epi_group_totals
)

SELECT
    group_key,
    n_placed + n_unknown AS n_events,
    n_unknown,
    person_time,
    n_placed * factor AS n_used,
    CASE WHEN fault IS NULL THEN coalesce(weighted, 0) * factor END AS rate,
    CASE WHEN fault IS NULL THEN coalesce(square_weighted, 0) * factor END AS variance,
    max_weight,
    mean_weight,
    mean_square_weight,
    nullif(concat_ws('; ',
        fault,
        CASE WHEN fault IS NULL THEN CASE
            WHEN isnan(n_unknown) THEN 'the count of unknown age is missing or suppressed'
            WHEN n_unknown > 0 THEN 'events of unknown age ' || if(unknown_age = 'spread', 'spread pro rata', 'left out')
        END END,
        CASE WHEN fault IS NULL AND n_empty_strata > 0 THEN
            n_empty_strata || if(n_empty_strata = 1, ' stratum has', ' strata have') || ' no people and no events'
        END,
        population_note
    ), '') AS note
FROM _epi_judged
WHERE empty_groups OR n_placed + n_unknown > 0;

-- The working table of a ledger from _epi_standard_ledger: the grid of _epi_strata, with a row for every stratum of the
-- standard, and each stratum's standard_size, weight and n_used (its events, with any of unknown age spread over them).
CREATE OR REPLACE MACRO _epi_standardized_grid(ledger, "by", adjust, standard_name, unknown_age, empty_groups) AS TABLE
WITH _epi_grid AS (FROM _epi_strata(ledger, "by", empty_groups)),

_epi_factors AS (
    SELECT
        group_key,
        _epi_spread_factor(
            unknown_age, coalesce(sum(n_events) FILTER (age_from IS NULL), 0),
            coalesce(sum(n_events) FILTER (age_from IS NOT NULL), 0)
        ) AS factor
    FROM query_table(ledger)
    WHERE side = 'events'
    GROUP BY group_key
),

_epi_grid_groups AS (SELECT DISTINCT group_key FROM _epi_grid),
_epi_standard_shape AS (SELECT other_shape FROM query_table(ledger)),

_epi_group_weights AS (
    SELECT group_key, stratum_key, age_from, age_to, standard_size, weight
    FROM _epi_with_key(
        '_epi_grid_groups', 'other_key', "by", '(SELECT other_shape FROM _epi_standard_shape)',
        _epi_pooled_apart(standard_name, adjust)
    )
    JOIN _epi_standard_weights(ledger, standard_name) USING (other_key)
)

SELECT
    group_key, stratum_key, age_from,
    coalesce(_epi_grid.age_to, _epi_group_weights.age_to) AS age_to,
    coalesce(n_events, 0) AS n_events,
    CASE WHEN age_from IS NOT NULL THEN coalesce(n_events, 0) * coalesce(factor, 1) END AS n_used,
    person_time, standard_size, weight, repeated, incomplete, table_note
FROM _epi_grid
FULL JOIN _epi_group_weights USING (group_key, stratum_key, age_from)
LEFT JOIN _epi_factors USING (group_key)
WHERE age_from IS NOT NULL OR n_events <> 0 OR person_time > 0;

-- The quantile of the gamma distribution with this mean and variance; 0 when the mean is 0.
CREATE OR REPLACE MACRO _epi_gamma_limit(p, mean, variance) AS
    CASE WHEN mean = 0 THEN 0e0 ELSE epi_gamma_quantile(p, mean * mean / variance) * variance / mean END;

-- What the upper gamma limit adds to a rate and to its variance: the heaviest possible event (Fay and Feuer 1997),
-- or an average one (Tiwari, Clegg and Zou 2006).
CREATE OR REPLACE MACRO _epi_added_rate(method, max_weight, mean_weight) AS
    if(method = 'tiwari', mean_weight, max_weight);

CREATE OR REPLACE MACRO _epi_added_variance(method, max_weight, mean_square_weight) AS
    if(method = 'tiwari', mean_square_weight, max_weight * max_weight);
