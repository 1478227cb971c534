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

-- A row for each group, from its `events` (cells in their bands), `people` and the standard's `weights`:
--   group_key, population_key, has_people
--   n_events, n_unknown, person_time   the crude figures, unknown ages included
--   n_used                             the events behind the standardized rate
--   rate, variance                     Σ w d and Σ w² d, per person; each event counts its `value` times
--   cubes                              Σ w³ d, from which the rate's skewness follows
--   max_weight, mean_weight, mean_square_weight   over the strata with people, those with no events included
--   fault, n_empty_strata              why `rate` is NULL, and how many of the standard's strata have nobody
--   empty_weight                       the share of the standard in those
--   has_excess                         whether the group or a cell has more events than people
-- Only the strata with events are joined to their weights; the rest matter through the population's figures alone.
-- `apart` is as _epi_pooled_apart gives it.
CREATE OR REPLACE MACRO _epi_standardized_totals(
    events, people, weights, "by", apart := [], unknown_age := 'exclude', empty_groups := true
) AS TABLE
WITH _epi_weighted_strata AS MATERIALIZED (
    SELECT
        population_key, stratum_key, age_from, person_time, weight, n_strata,
        CASE WHEN person_time > 0 THEN weight / person_time END AS event_weight
    FROM _epi_with_key(people, 'standard_key', "by", weights, 'population_key', kept := apart)
    LEFT JOIN query_table(weights) USING (standard_key, stratum_key, age_from)
),

_epi_populations AS (
    SELECT
        population_key,
        sum(person_time) AS person_time,
        max(event_weight) AS max_weight,
        avg(event_weight) AS mean_weight,
        avg(event_weight * event_weight) AS mean_square_weight,
        bool_or(person_time > 0 AND age_from IS NOT NULL AND weight IS NULL) AS lacks_weight,
        max(n_strata) - count(*) FILTER (event_weight > 0) AS n_empty_strata,
        1 - sum(weight) FILTER (event_weight > 0) AS empty_weight
    FROM _epi_weighted_strata
    GROUP BY population_key
),

_epi_weighted_events AS (
    SELECT group_key, age_from, in_range, n, event_weight, event_weight * value AS worth, person_time
    FROM _epi_with_key(events, 'population_key', "by", people)
    LEFT JOIN (SELECT population_key, stratum_key, age_from, event_weight, person_time FROM _epi_weighted_strata)
        USING (population_key, stratum_key, age_from)
),

-- These rows may be records, so the key is grouped as plain columns, which is faster.
_epi_event_sums AS (
    SELECT
        group_key.*,
        sum(CASE WHEN in_range AND age_from IS NOT NULL THEN n END) AS _epi_cell_placed,
        sum(CASE WHEN age_from IS NULL THEN n END) AS _epi_cell_unknown,
        sum(CASE WHEN NOT in_range THEN n END) AS _epi_cell_beyond,
        bool_or(n <> 0 AND age_from IS NOT NULL) AS _epi_cell_has_ages,
        fsum(worth * n) AS _epi_cell_weighted,
        fsum(worth * worth * n) AS _epi_cell_square_weighted,
        sum(worth * worth * worth * n) AS _epi_cell_cube_weighted,
        bool_or(in_range AND age_from IS NOT NULL AND event_weight IS NULL AND n > 0) AS _epi_cell_lacks_people,
        bool_or(_epi_is_excess(n, person_time, age_from)) AS _epi_cell_has_excess_cell
    FROM _epi_weighted_events
    GROUP BY ALL
),

_epi_event_totals AS (FROM _epi_packed('_epi_event_sums')),

_epi_group_totals AS (
    SELECT
        *,
        coalesce(placed, 0) AS n_placed,
        coalesce(unknown, 0) AS n_unknown,
        _epi_spread_factor(unknown_age, n_unknown, n_placed + coalesce(beyond, 0)) AS factor
    FROM _epi_all_groups('_epi_event_totals', '_epi_populations', "by", people, empty_groups)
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
            WHEN n_unknown >= 4 AND NOT isnan(n_unknown) AND NOT has_ages THEN 'no events of known age'
            WHEN _epi_is_mostly_ageless(n_unknown, n_placed + coalesce(beyond, 0)) THEN _epi_ageless_note()
        END AS fault
    FROM _epi_group_totals
)

SELECT
    group_key, population_key, has_people,
    n_placed + n_unknown AS n_events,
    n_unknown,
    person_time,
    n_placed * factor AS n_used,
    CASE WHEN fault IS NULL THEN coalesce(weighted, 0) * factor END AS rate,
    CASE WHEN fault IS NULL THEN coalesce(square_weighted, 0) * factor END AS variance,
    CASE WHEN fault IS NULL THEN coalesce(cube_weighted, 0) * factor END AS cubes,
    max_weight, mean_weight, mean_square_weight, fault, n_empty_strata, empty_weight,
    has_excess_cell OR _epi_is_excess(n_placed + n_unknown, person_time, NULL) AS has_excess
FROM _epi_judged
WHERE empty_groups OR n_placed + n_unknown > 0;

-- What a reader should know about a row of _epi_standardized_totals.
CREATE OR REPLACE MACRO _epi_standardized_note(fault, n_unknown, unknown_age, n_empty_strata, empty_weight, has_excess, denominator) AS
    coalesce(fault, concat_ws('; ',
        CASE
            WHEN isnan(n_unknown) THEN 'the count of unknown age is missing or suppressed'
            WHEN n_unknown > 0 THEN 'events of unknown age ' || if(unknown_age = 'spread', 'spread pro rata', 'left out')
        END,
        _epi_empty_strata_note(n_empty_strata, empty_weight),
        _epi_excess_doubt(has_excess, denominator)
    ));

CREATE OR REPLACE MACRO _epi_empty_strata_note(n_strata, weight) AS
    CASE WHEN n_strata > 0 THEN concat(
        n_strata, if(n_strata = 1, ' stratum has', ' strata have'), ' no people and no events, so the rate is too low: ',
        if(weight > 0.5, 'over half', _epi_percent(weight)), ' of the standard''s weight has nobody (cut the standard, or merge bands with breaks)'
    ) END;

-- The working table: the grid of _epi_strata, with a row for every stratum of the standard, and each stratum's
-- standard_size, weight and n_used (its events, with any of unknown age spread over them).
CREATE OR REPLACE MACRO _epi_standardized_grid(events, people, weights, "by", apart, unknown_age, empty_groups) AS TABLE
WITH _epi_grid AS (FROM _epi_strata(events, people, "by", empty_groups)),

_epi_factors AS (
    SELECT
        group_key,
        _epi_spread_factor(unknown_age, _epi_sum_where(n, age_from IS NULL), _epi_sum_where(n, age_from IS NOT NULL)) AS factor
    FROM query_table(events)
    GROUP BY group_key
),

_epi_grid_keys AS (SELECT DISTINCT group_key FROM _epi_grid),
_epi_grid_groups AS (FROM _epi_with_key('_epi_grid_keys', 'population_key', "by", people)),

_epi_group_weights AS (
    SELECT group_key, stratum_key, age_from, age_to, standard_size, weight
    FROM _epi_with_key('_epi_grid_groups', 'standard_key', "by", weights, 'population_key', kept := apart)
    JOIN query_table(weights) USING (standard_key)
)

SELECT
    group_key, stratum_key, age_from,
    coalesce(_epi_grid.age_to, _epi_group_weights.age_to) AS age_to,
    coalesce(n_events, 0) AS n_events,
    CASE WHEN age_from IS NOT NULL THEN coalesce(n_events, 0) * coalesce(factor, 1) END AS n_used,
    person_time, standard_size, weight
FROM _epi_grid
FULL JOIN _epi_group_weights USING (group_key, stratum_key, age_from)
LEFT JOIN _epi_factors USING (group_key)
WHERE age_from IS NOT NULL OR n_events <> 0 OR person_time > 0;

-- What the upper gamma limit adds to a rate and to its variance: the heaviest possible event (Fay and Feuer 1997),
-- or an average one (Tiwari, Clegg and Zou 2006).
CREATE OR REPLACE MACRO _epi_added_rate(method, max_weight, mean_weight) AS
    if(method = 'tiwari', mean_weight, max_weight);

CREATE OR REPLACE MACRO _epi_added_variance(method, max_weight, mean_square_weight) AS
    if(method = 'tiwari', mean_square_weight, max_weight * max_weight);
