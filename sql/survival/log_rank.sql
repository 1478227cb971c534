-- The log-rank test that survival is the same at every level of `compare`: (O - E)' V⁻ (O - E), with observed and
-- expected events and their hypergeometric covariance summed over the times of events and the `adjust` strata.
--
-- Source: Mantel 1966; Peto and Peto 1972; Klein and Moeschberger 2003.
-- Input: as for epi_kaplan_meier, with the column `compare`.
-- Caveats: the test has little power when curves cross. The degrees of freedom are the rank of V, so a level that
-- shares no risk set with another adds none.
-- Figures: people, events, groups, statistic, df, p_value.
CREATE OR REPLACE MACRO epi_log_rank(
    data, compare, duration := 'duration', event := 'event', event_value := NULL, entry := NULL, adjust := [],
    origin := NULL, exit := NULL, unit := 'years', "by" := [], count := NULL, missing_value := NULL
) AS TABLE
WITH _epi_rows_of_data AS MATERIALIZED (FROM _epi_surveyed_data(data, 'data', _epi_size_names(count, ['count']))),
_epi_data_doubts AS (FROM _epi_data_doubts(data, '_epi_rows_of_data', _epi_names("by") || _epi_names(adjust), [duration, event, entry, origin, exit, compare], count)),

_follow_up AS (
    SELECT * REPLACE (
        coalesce(left_out, CASE WHEN compare_value IS NULL OR trim(compare_value::VARCHAR) IN ('', 'nan')
            THEN 'a missing value of compare'
        END) AS left_out,
        _epi_with_total_mark(total_column, compare_value, compare, n, n_rows) AS total_column
    )
    FROM _epi_follow_up('_epi_rows_of_data', duration, event, entry, origin, exit, unit, "by", count, adjust, MAP {'compare': compare})
),

_cohort AS (FROM _epi_with_events('_follow_up', event, event_value, missing_value)),

_groups AS (FROM _epi_cohort_groups('_cohort')),

_members AS (FROM _cohort SEMI JOIN (FROM _groups WHERE usable) USING (group_key) WHERE left_out IS NULL),

_arms AS (
    SELECT group_key, compare_value, row_number() OVER (PARTITION BY group_key ORDER BY compare_value) AS arm
    FROM (SELECT DISTINCT group_key, compare_value FROM _members)
),

-- The number at risk at a time is the sum of n_leaving from that time on.
_moves AS (
    SELECT group_key, stratum_key, arm, moment, sum(n_leaving) AS n_leaving, sum(n_events) AS n_events
    FROM (
        SELECT *, _epi_tied(exit_time) AS moment, n AS n_leaving, if(is_event, n, 0) AS n_events FROM _members
        UNION ALL
        SELECT *, _epi_tied(entry_time), -n, 0 FROM _members WHERE entry_time IS NOT NULL
    )
    JOIN _arms USING (group_key, compare_value)
    GROUP BY ALL
),

_pooled AS (
    SELECT
        group_key,
        stratum_key,
        moment,
        sum(n_events) AS deaths,
        _epi_people(sum(sum(n_leaving)) OVER (PARTITION BY group_key, stratum_key ORDER BY moment DESC)) AS all_at_risk,
        CASE WHEN deaths > 0 THEN deaths / all_at_risk ELSE 0 END AS hazard,
        CASE WHEN all_at_risk > 1 THEN hazard * (1 - hazard) / (all_at_risk - 1) ELSE 0 END AS spread
    FROM _moves
    GROUP BY group_key, stratum_key, moment
),

_risk_sets AS (
    SELECT
        * EXCLUDE (n_leaving),
        _epi_people(sum(coalesce(n_leaving, 0)) OVER (PARTITION BY group_key, stratum_key, arm ORDER BY moment DESC))
            AS at_risk
    FROM _pooled
    JOIN (SELECT DISTINCT group_key, stratum_key, arm FROM _moves) USING (group_key, stratum_key)
    LEFT JOIN _moves USING (group_key, stratum_key, arm, moment)
),

_scores AS (
    SELECT
        group_key,
        arm,
        sum(coalesce(n_events, 0) - hazard * at_risk) AS excess,
        sum(hazard * at_risk) AS n_expected,
        sum(spread * at_risk * all_at_risk) AS diagonal
    FROM _risk_sets
    GROUP BY group_key, arm
),

-- V[j, k] sums spread * at_risk[j] * (all_at_risk if j = k, less at_risk[k]) over time. The products are summed by
-- parts, so the work grows with the number of arms and not with its square.
_products AS (
    SELECT group_key, running.arm AS j, _moves.arm AS k, sum(running.so_far * _moves.n_leaving) AS product
    FROM (
        SELECT *, sum(spread * at_risk) OVER (PARTITION BY group_key, stratum_key, arm ORDER BY moment) AS so_far
        FROM _risk_sets
    ) AS running
    JOIN _moves USING (group_key, stratum_key, moment)
    GROUP BY ALL
),

_covariances AS (
    SELECT group_key, arm AS j, k, if(arm = k, diagonal, 0) - coalesce(product, 0) AS covariance, excess, diagonal
    FROM (FROM _scores JOIN (SELECT group_key, arm AS k FROM _arms) USING (group_key))
    LEFT JOIN (SELECT * RENAME (j AS arm) FROM _products) USING (group_key, arm, k)
),

_tests AS (
    SELECT
        group_key,
        total_people AS people,
        total_events AS events,
        CASE WHEN usable THEN n_arms END AS groups,
        CASE WHEN rank > 0 THEN quadratic_form END AS statistic,
        nullif(rank, 0) AS df,
        CASE WHEN rank > 0 THEN epi_chi2_sf(quadratic_form, rank) END AS p_value,
        'log_rank' AS method,
        concat_ws(
            '; ',
            CASE
                WHEN n_arms = 1 THEN 'compare has only one value'
                WHEN usable AND total_events = 0 THEN 'no events'
                WHEN rank = 0 THEN 'no event tells the groups apart'
                WHEN rank < n_arms - 1 THEN 'some groups share no risk set with the others, and add no degree of freedom'
            END,
            CASE WHEN rank > 0 AND least_expected < 3 THEN 'rough test: under 3 events are expected at a value of compare, so join its values' END,
            group_note
        ) AS note
    FROM _groups
    LEFT JOIN _epi_quadratic_form('_covariances') USING (group_key)
    LEFT JOIN (SELECT group_key, min(n_expected) AS least_expected FROM _scores WHERE n_expected > 0 GROUP BY group_key) USING (group_key)
),

_doubted AS (FROM _epi_with_data_doubts('_tests', '_epi_data_doubts'))

FROM _epi_result('_doubted', problems := [
    _epi_follow_up_problem(duration, event, origin, exit, unit),
    CASE
        WHEN compare IS NULL THEN 'compare is needed: name the column whose groups are compared.'
        WHEN _epi_has_name(_epi_names("by") || _epi_names(adjust), compare) THEN concat(
            'compare names the column ', _epi_shown(compare), ', which is also in by or adjust. Take it out of there.'
        )
    END
]);

-- excess' V⁻ excess and the rank of V for each group, by Gaussian elimination. The CTE named by `matrix` has a row
-- for each entry V[j, k], with the `excess` of row j. A pivot that is only rounding error beside its row's
-- `diagonal` is skipped, which gives a generalized inverse.
CREATE OR REPLACE MACRO _epi_quadratic_form(matrix) AS TABLE
WITH RECURSIVE _epi_eliminated AS (
    SELECT group_key, j, k, covariance, excess, diagonal, 1 AS step FROM query_table(matrix)
    UNION ALL
    SELECT
        group_key, j, k,
        covariance - factor * pivot_row_entry,
        excess - factor * pivot_excess,
        diagonal,
        step + 1
    FROM (
        SELECT
            *,
            any_value(covariance) FILTER (j = step AND k = step AND covariance > 1e-10 * diagonal) OVER whole AS divisor,
            any_value(excess) FILTER (j = step) OVER whole AS pivot_excess,
            any_value(covariance) FILTER (j = step) OVER (PARTITION BY group_key, k) AS pivot_row_entry,
            coalesce(any_value(covariance) FILTER (k = step) OVER (PARTITION BY group_key, j) / divisor, 0) AS factor
        FROM _epi_eliminated
        WINDOW whole AS (PARTITION BY group_key)
    )
    WHERE j > step AND k > step
)

SELECT
    group_key,
    count(*) AS n_arms,
    sum(excess ** 2 / covariance) FILTER (covariance > 1e-10 * diagonal) AS quadratic_form,
    count(*) FILTER (covariance > 1e-10 * diagonal) AS rank
FROM _epi_eliminated
WHERE j = step AND k = step
GROUP BY group_key;
