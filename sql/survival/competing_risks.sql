-- Cumulative incidence of each cause when causes compete (Aalen-Johansen): the sum, over the times of events, of
-- survival from all causes just before, times the share of those at risk who have an event of that cause.
--
-- Source: Aalen and Johansen 1978; Marubini and Valsecchi 1995 for the variance, by the delta method.
-- Input: as for epi_kaplan_meier, but `event` holds the cause, or `censored_value`.
-- Caveats: every other value of `event` is a cause, and each group gets rows for all the causes in the table.
-- Figures: at_risk, events. Keys: cause, time.
CREATE OR REPLACE MACRO epi_competing_risks(
    data, duration := 'duration', event := 'event', censored_value := 0, entry := NULL, times := NULL,
    origin := NULL, exit := NULL, unit := 'years', "by" := [], count := NULL, method := 'log_log', level := 0.95,
    missing_value := NULL, given := NULL
) AS TABLE
WITH _epi_rows_of_data AS MATERIALIZED (FROM _epi_surveyed_data(data, 'data', _epi_size_names(count, ['count']))),
_epi_data_doubts AS (FROM _epi_data_doubts(data, '_epi_rows_of_data', _epi_names("by"), [duration, event, entry, origin, exit], count)),

_statuses AS (
    SELECT
        * REPLACE (_epi_with_total_mark(total_column, status, event, n, n_rows) AS total_column),
        CASE
            WHEN _epi_is_declared_missing(status, missing_value) THEN NULL
            WHEN censored_value IS NULL THEN NOT _epi_is_missing(status)
            ELSE NOT _epi_is_value(status, censored_value)
        END AS is_event
    FROM _epi_follow_up('_epi_rows_of_data', duration, event, entry, origin, exit, unit, "by", count)
),

_people AS (
    SELECT
        * REPLACE (coalesce(left_out, CASE WHEN is_event IS NULL THEN 'a missing event' END) AS left_out),
        (
            SELECT CASE WHEN _epi_assert(_epi_totals_problem(total_column)) AND bool_and(is_event) THEN concat(
                'no row holds the censored_value ', _epi_shown(censored_value), ', so every value is taken as a cause'
            ) END
            FROM _statuses
        ) AS caution
    FROM _statuses
    WHERE n <> 0
),

_cohort AS (FROM _epi_in_window('_people', given)),

_risk_sets AS (FROM _epi_risk_sets('_cohort', times)),

_steps AS (FROM _epi_product_limit('_risk_sets')),

_all_causes AS (
    SELECT *, lag(survival, 1, 1) OVER (PARTITION BY group_key ORDER BY moment) AS survival_before
    FROM _epi_with_entry_notes('_steps', entry IS NOT NULL, given)
),

_causes AS (SELECT DISTINCT status AS cause FROM _cohort WHERE is_event),

_cause_events AS (
    SELECT group_key, status AS cause, _epi_tied(exit_time) AS moment, sum(n) AS deaths
    FROM _cohort
    WHERE is_event AND left_out IS NULL
    GROUP BY ALL
),

-- A cause needs only the times at which something happens, and those that are shown.
_incidence AS (
    SELECT
        *,
        coalesce(survival_before * deaths / at_risk, 0) AS rise,
        sum(rise) OVER so_far AS incidence,
        sum(coalesce(deaths, 0)) OVER so_far AS deaths_so_far,
        _epi_greenwood_term(n_events, at_risk) AS greenwood_term,
        CASE WHEN deaths > 0 THEN rise / at_risk ELSE 0 END AS cross_term,
        CASE WHEN deaths > 0 THEN rise ** 2 * (1 / deaths - 1 / at_risk) ELSE 0 END AS own_term
    FROM (FROM _all_causes WHERE n_events > 0 OR shown)
    LEFT JOIN _causes ON true
    LEFT JOIN _cause_events USING (group_key, cause, moment)
    WINDOW so_far AS (PARTITION BY group_key, cause ORDER BY moment ROWS UNBOUNDED PRECEDING)
),

-- With F the incidence now and F_j that at an earlier time, the variance is the sum over those times of
-- (F - F_j)² greenwood_term - 2 (F - F_j) cross_term + own_term. Multiplied out, it needs only running sums.
_variances AS (
    SELECT
        *,
        incidence ** 2 * greenwood
        - 2 * incidence * sum(incidence * greenwood_term + cross_term) OVER so_far
        + sum(incidence ** 2 * greenwood_term + 2 * incidence * cross_term + own_term) OVER so_far AS variance
    FROM _incidence
    WINDOW so_far AS (PARTITION BY group_key, cause ORDER BY moment ROWS UNBOUNDED PRECEDING)
    QUALIFY shown
),

_estimates AS (
    SELECT
        *,
        moment > last_time AS beyond,
        -- One cause that takes everyone has an incidence of exactly 1, whatever the rounding.
        survival = 0 AND incidence > 1 - 1e-12 AS certain,
        CASE WHEN usable AND NOT is_undefined AND cause IS NOT NULL AND (NOT beyond OR survival = 0) THEN if(certain, 1, incidence) END
            AS estimate,
        CASE WHEN estimate IS NOT NULL AND NOT certain THEN sqrt(greatest(variance, 0)) END AS se
    FROM _epi_cohort_groups('_cohort')
    LEFT JOIN _variances USING (group_key)
),

_risks AS (
    SELECT
        group_key,
        cause,
        shown_time AS "time",
        at_risk,
        deaths_so_far - lag(deaths_so_far, 1, 0) OVER (PARTITION BY group_key, cause ORDER BY moment) AS events,
        estimate,
        se,
        _epi_survival_limit(estimate, se, -z, method) AS ci_lower,
        _epi_survival_limit(estimate, se, z, method) AS ci_upper,
        method::VARCHAR AS "method",
        concat_ws(
            '; ',
            CASE WHEN usable AND cause IS NULL THEN 'no events of any cause' END,
            _epi_curve_note(1 - estimate, beyond AND estimate IS NULL),
            CASE WHEN usable THEN entry_note END,
            CASE WHEN estimate IS NOT NULL THEN thin_note END,
            CASE WHEN se IS NOT NULL AND moment > 0 AND at_risk > 0 THEN _epi_rough_curve_note(
                if(times IS NULL, max(deaths_so_far) OVER (PARTITION BY group_key, cause), deaths_so_far),
                CASE WHEN times IS NOT NULL THEN at_risk END, method
            ) END,
            group_note
        ) AS note
    FROM _estimates, (SELECT _epi_z(level) AS z)
),

_doubted AS (FROM _epi_with_data_doubts('_risks', '_epi_data_doubts'))

FROM _epi_result('_doubted', order_by := 'cause, "time"', problems := [
    _epi_follow_up_problem(duration, event, origin, exit, unit),
    _epi_missing_value_problem('censored_value', censored_value, missing_value),
    _epi_time_list_problem('times', times, '[1, 5]'),
    _epi_given_problem(given),
    _epi_survival_method_problem(method),
    _epi_level_problem(level)
]);
