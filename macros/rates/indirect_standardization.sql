-- The observed and expected events of indirect standardization. No grid of groups and strata is built: the observed come
-- from the events, and the expected from the people alone.

-- A row for each group (see _epi_all_groups), from its `events` (cells in their bands) and `people`: n_events, all_people, whether any
-- events are of unknown age and of known age, has_empty_stratum, and data_fault, which keeps a group out of a pooled reference.
-- With `keeps_strays`, a few events in a stratum with no person-time are no fault: in a cohort they fall on the day of entry.
CREATE OR REPLACE MACRO _epi_observed(events, people, "by", keeps_strays := false) AS TABLE
WITH _epi_populations AS MATERIALIZED (
    SELECT
        population_key,
        count(age_from) AS n_strata,
        count(age_from) FILTER (person_time > 0) AS n_peopled,
        sum(person_time) AS all_people
    FROM query_table(people)
    GROUP BY population_key
),

_epi_event_totals AS (
    SELECT
        group_key,
        sum(n) AS total,
        bool_or(age_from IS NULL AND n > 0) AS has_unknown,
        bool_or(age_from IS NOT NULL AND n > 0) AS has_known
    FROM query_table(events)
    GROUP BY group_key
),

_epi_groups AS MATERIALIZED (FROM _epi_all_groups('_epi_event_totals', '_epi_populations', "by", people, true)),

_epi_aged_events AS NOT MATERIALIZED (
    FROM _epi_with_key(events, 'population_key', "by", people) WHERE age_from IS NOT NULL AND n > 0
),

_epi_all_strata AS (
    SELECT count(*) AS n_all_strata
    FROM (
        SELECT stratum_key, age_from FROM _epi_aged_events
        UNION
        SELECT stratum_key, age_from FROM query_table(people) WHERE age_from IS NOT NULL
    )
),

-- As a rule every population has people in every stratum, and the large tables need not be joined.
_epi_patchy AS MATERIALIZED (
    SELECT DISTINCT population_key FROM _epi_groups, _epi_all_strata WHERE coalesce(n_peopled, 0) < n_all_strata
),

-- The strata in which a group has events and nobody.
_epi_strays AS (
    SELECT group_key, count(DISTINCT (stratum_key, age_from)) AS n_strays, sum(n) AS n_stray_events
    FROM _epi_aged_events
    SEMI JOIN _epi_patchy USING (population_key)
    ANTI JOIN (FROM query_table(people) SEMI JOIN _epi_patchy USING (population_key) WHERE person_time > 0)
        USING (population_key, stratum_key, age_from)
    GROUP BY group_key
)

SELECT
    group_key, population_key, has_people, has_unknown, has_known, all_people,
    coalesce(total, 0) AS n_events,
    coalesce(n_peopled, 0) + coalesce(n_strays, 0) < (SELECT max(n_strata) FROM _epi_populations) AS has_empty_stratum,
    CASE
        WHEN isnan(n_events) OR isnan(all_people) THEN _epi_rate_fault(n_events, 'NaN'::DOUBLE)
        WHEN n_stray_events > if(keeps_strays, greatest(2, 0.02 * n_events), 0) THEN _epi_rate_fault(n_events, 0e0)
    END AS data_fault
FROM _epi_groups
LEFT JOIN _epi_strays USING (group_key);

-- The `people` of each of the `groups`, with its group_key.
CREATE OR REPLACE MACRO _epi_people_of_groups(groups, people, "by") AS TABLE
WITH _epi_spread AS (FROM _epi_spread_keys(groups, "by", people)), _epi_few AS (FROM _epi_small('_epi_spread'))

FROM _epi_crossed_keys(people, '_epi_few', "by");

-- The next two give the counts of a reference: reference_key, stratum_key, age_from, age_to, in_range, n_events,
-- person_time, given_rate and repeated.

-- Those pooled from the `groups` of _epi_observed, whose `events` and `people` have their reference_key. A group with a
-- fault stays out of the pool, so that it spares the others.
CREATE OR REPLACE MACRO _epi_pooled_counts(groups, events, people) AS TABLE
SELECT
    reference_key, stratum_key, age_from, age_to, true AS in_range, sum(n) AS n_events, sum(person_time) AS person_time,
    NULL::DOUBLE AS given_rate, NULL::BOOLEAN AS repeated
FROM (
    SELECT group_key, reference_key, stratum_key, age_from, age_to, n, NULL::DOUBLE AS person_time FROM query_table(events)
    UNION ALL
    SELECT group_key, reference_key, stratum_key, age_from, age_to, 0, person_time FROM query_table(people)
)
ANTI JOIN (FROM query_table(groups) WHERE data_fault IS NOT NULL) USING (group_key)
GROUP BY ALL;

-- Those of the user's table, from its cells in their bands.
CREATE OR REPLACE MACRO _epi_given_counts(reference, count, denominator, reference_per) AS TABLE
SELECT
    group_key AS reference_key, stratum_key, age_from, age_to, in_range,
    n AS n_events,
    amount_sum AS person_time,
    CASE WHEN in_range AND NOT _epi_has_counts(_epi_fields(shape), denominator, _epi_reference_count_names(count))
        THEN value / reference_per
    END AS given_rate,
    amount_repeated AS repeated
FROM query_table(reference)
WHERE in_range OR NOT isnan(n);

-- From such counts, each stratum's reference_rate and the reference's own reference_crude_rate, both per person.
CREATE OR REPLACE MACRO _epi_reference_rates(counts) AS TABLE
WITH _epi_reference_sums AS (
    SELECT
        reference_key, stratum_key, age_from, in_range,
        sum(n_events) AS n_events,
        sum(if(age_from IS NULL AND isnan(person_time), 0, person_time)) AS person_time,
        CASE WHEN _epi_assert(CASE WHEN min(given_rate) <> max(given_rate) THEN concat(
            'reference has several rates for ages ', _epi_band_label(age_from, max(age_to)), ', and rates cannot be added up. ',
            'Give it counts and denominators, or bands no finer than the population''s; ',
            'name any other column that tells its rows apart in by or adjust.'
        ) END) THEN max(given_rate) END AS given_rate,
        bool_and(repeated) AS repeated
    FROM query_table(counts)
    GROUP BY reference_key, stratum_key, age_from, in_range
),

_epi_spread_sums AS (
    SELECT
        *,
        -- Observed events include those of unknown age, so the reference's are spread over all its ages, used or not.
        _epi_spread_factor(
            'spread',
            coalesce(sum(n_events) FILTER (age_from IS NULL AND NOT isnan(n_events)) OVER whole, 0),
            sum(n_events) FILTER (age_from IS NOT NULL) OVER whole
        ) AS factor,
        sum(n_events) OVER whole AS all_events,
        sum(n_events) FILTER (NOT in_range) OVER whole AS unused_events,
        sum(person_time) FILTER (in_range) OVER whole AS all_person_time
    FROM _epi_reference_sums
    WINDOW whole AS (PARTITION BY reference_key)
),

_epi_rates AS (
    SELECT
        reference_key, stratum_key, age_from, in_range, repeated,
        CASE WHEN given_rate IS NULL THEN person_time END AS reference_time,
        coalesce(given_rate, CASE WHEN person_time > 0 THEN n_events / person_time * factor END) AS reference_rate,
        CASE WHEN given_rate IS NULL THEN (all_events - coalesce(factor * unused_events, 0)) / all_person_time END AS reference_crude_rate
    FROM _epi_spread_sums
)

FROM _epi_small('_epi_rates');

-- The `groups` with n_expected, for their `people` at the reference's `rates`; its expected_variance if those are counted; lacks_rate, top_rate, reference_crude_rate and
-- reference_repeated.
CREATE OR REPLACE MACRO _epi_expected(groups, people, rates) AS TABLE
WITH _epi_expected_sums AS (
    SELECT
        group_key,
        fsum(person_time * reference_rate) FILTER (person_time > 0) AS n_expected,
        sum(person_time * person_time * reference_rate / reference_time) FILTER (person_time > 0) AS expected_variance,
        bool_or(person_time > 0 AND NOT coalesce(isfinite(reference_rate), false)) AS lacks_rate,
        max(reference_rate) FILTER (isfinite(reference_rate)) AS top_rate,
        max(reference_crude_rate) AS reference_crude_rate
    FROM query_table(people)
    LEFT JOIN (FROM query_table(rates) WHERE in_range) USING (reference_key, stratum_key, age_from)
    WHERE age_from IS NOT NULL
    GROUP BY group_key
)

SELECT *, (SELECT bool_and(repeated) FROM query_table(rates)) AS reference_repeated
FROM query_table(groups) LEFT JOIN _epi_expected_sums USING (group_key);

-- Whether a call sets a cohort's own person-time against a given reference.
CREATE OR REPLACE MACRO _epi_is_referred_cohort(population, denominator, reference) AS
    population IS NULL AND _epi_is_cohort_time(denominator) AND NOT _epi_is_pooled(reference);

-- Limits take the expected count as fixed. They miss one time in ten once it adds 0.4 of the variance of the observed.
CREATE OR REPLACE MACRO _epi_rough_reference_note(observed, expected, expected_variance) AS
    CASE WHEN greatest(observed, expected) * expected_variance > 0.4 * expected * expected THEN
        'rough limits: the reference has too few events to be taken as exact, so give a larger one or use epi_compare_rates'
    END;
