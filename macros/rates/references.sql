-- Reference rates for indirect standardization: pooled from the groups compared, or the user's.

-- The names under which a reference may hold its counts.
CREATE OR REPLACE MACRO _epi_reference_count_names(count) AS
    list_filter([lower(count::VARCHAR)], lambda _name: _name IS NOT NULL) || _epi_event_count_names();

-- A row for each group and stratum of the grid (see _epi_strata), with its reference_rate and the reference's own
-- reference_crude_rate, both per person, and the stratum's `fault`, if it has one.
CREATE OR REPLACE MACRO _epi_reference_strata(
    events, population, "by", count, denominator, population_age, reference, reference_per, age, adjust, breaks
) AS TABLE
WITH _epi_no_reference AS (FROM _epi_no_cells("by", _epi_strata_names("by", adjust))),

_epi_reference AS (
    FROM _epi_other_cells(
        reference, 'reference', "by", _epi_strata_names("by", adjust),
        age, population_age, denominator,
        'a column named rate, or counts (deaths, cases, events or count) and the column ' || denominator,
        _epi_reference_count_names(count), 'rate'
    )
),

_epi_reference_ledger AS (
    FROM _epi_ledger(
        events, population, "by", count, denominator, population_age, age, _epi_strata_names("by", adjust), breaks,
        other := if(_epi_is_pooled(reference), '_epi_no_reference', '_epi_reference'), other_argument := 'reference',
        totals_suffice := NOT _epi_is_pooled(reference)
    )
),

_epi_reference_grid AS (
    SELECT
        *,
        CASE
            WHEN isnan(n_events) OR (age_from IS NOT NULL AND (n_events > 0 OR isnan(person_time)))
            THEN _epi_rate_fault(n_events, if(age_from IS NULL, 1, person_time))
        END AS fault
    FROM _epi_strata('_epi_reference_ledger', "by", true)
),

_epi_given AS (
    FROM _epi_with_key('_epi_reference_grid', 'other_key', "by", '(SELECT other_shape FROM _epi_reference_ledger)')
),

-- Pooled rates are kept apart by the `by` columns that the population lacks, such as cause, and by those in `adjust`.
_epi_pooled AS (
    FROM _epi_with_key(
        '_epi_reference_grid', 'other_key', "by", '(SELECT population_shape FROM _epi_reference_ledger)', adjust,
        lacking := true
    )
),

_epi_keyed_grid AS MATERIALIZED (FROM query_table(if(_epi_is_pooled(reference), '_epi_pooled', '_epi_given'))),

_epi_reference_counts AS (
    SELECT other_key, stratum_key, age_from, age_to, true AS in_range, n_events, person_time, NULL::DOUBLE AS given_rate
    FROM _epi_keyed_grid
    -- A group with a fault stays out of the pool, so that it spares the others.
    ANTI JOIN (SELECT group_key FROM _epi_keyed_grid WHERE fault IS NOT NULL) USING (group_key)
    WHERE _epi_is_pooled(reference)
    UNION ALL
    SELECT
        other_key, stratum_key, age_from, age_to, in_range, n_events, person_time,
        CASE WHEN in_range AND NOT _epi_has_counts(_epi_fields(other_shape), denominator, _epi_reference_count_names(count))
            THEN value / reference_per
        END
    FROM _epi_reference_ledger
    WHERE side = 'other' AND (in_range OR NOT isnan(n_events))
),

_epi_reference_sums AS (
    SELECT other_key, stratum_key, age_from, in_range, sum(n_events) AS n_events,
        sum(if(age_from IS NULL AND isnan(person_time), 0, person_time)) AS person_time,
        CASE WHEN _epi_assert(CASE WHEN min(given_rate) <> max(given_rate) THEN concat(
            'reference has several rates for ages ', _epi_band_label(age_from, max(age_to)), ', and rates cannot be added up. ',
            'Give it counts and denominators, or bands no finer than the population''s; ',
            'name any other column that tells its rows apart in by or adjust.'
        ) END) THEN max(given_rate) END AS given_rate
    FROM _epi_reference_counts
    GROUP BY other_key, stratum_key, age_from, in_range
),

_epi_reference_rates AS (
    SELECT
        other_key, stratum_key, age_from,
        -- Observed events include those of unknown age, so the reference's are spread over all its ages, used or not.
        _epi_spread_factor(
            'spread',
            coalesce(sum(n_events) FILTER (age_from IS NULL AND NOT isnan(n_events)) OVER whole, 0),
            sum(n_events) FILTER (age_from IS NOT NULL) OVER whole
        ) AS factor,
        coalesce(given_rate, CASE WHEN person_time > 0 THEN n_events / person_time * factor END) AS reference_rate,
        CASE WHEN given_rate IS NULL THEN
            (sum(n_events) OVER whole - coalesce(factor * sum(n_events) FILTER (NOT in_range) OVER whole, 0))
            / sum(person_time) FILTER (in_range) OVER whole
        END AS reference_crude_rate
    FROM _epi_reference_sums
    WINDOW whole AS (PARTITION BY other_key)
    QUALIFY in_range
)

SELECT
    _epi_keyed_grid.* EXCLUDE (other_key, fault),
    reference_rate,
    reference_crude_rate,
    (SELECT bool_and(repeated) FROM _epi_reference_ledger WHERE side = 'other') AS reference_repeated,
    coalesce(fault, CASE WHEN age_from IS NOT NULL AND person_time > 0 AND NOT coalesce(isfinite(reference_rate), false)
        THEN 'the reference has no rate for a stratum of this group'
    END) AS fault
FROM _epi_keyed_grid
LEFT JOIN _epi_reference_rates USING (other_key, stratum_key, age_from);
