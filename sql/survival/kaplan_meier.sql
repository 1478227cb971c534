-- Kaplan-Meier survival: the product, over the times of events, of the share of those at risk who survive.
-- A row for each time at which someone leaves, or for each of `times`.
--
-- Source: Kaplan and Meier 1958; Greenwood 1926 for the variance; Nelson 1972 and Aalen 1978 for the hazard.
-- Input: a row per person, or with a count, holding a duration (or the dates `origin` and `exit`) and an event.
-- Caveats: a person is at risk on entry < t <= exit, and censoring must say nothing of the prognosis. With delayed
-- entry the curve is conditional on surviving to the first entry, or to `given`. A period estimate uses only the time
-- from period_start to period_end, counted from `origin` or `year`.
-- Figures: at_risk, events, censored, cumulative_hazard. Keys: time.
CREATE OR REPLACE MACRO epi_kaplan_meier(
    data, duration := 'duration', event := 'event', event_value := NULL, entry := NULL, times := NULL,
    origin := NULL, exit := NULL, unit := 'years', "by" := [], count := NULL, method := 'log_log', level := 0.95,
    missing_value := NULL, period_start := NULL, period_end := NULL, given := NULL, year := 'year'
) AS TABLE
WITH _epi_rows_of_data AS MATERIALIZED (FROM _epi_surveyed_data(data, 'data', _epi_size_names(count, ['count']))),
_epi_data_doubts AS (
    FROM _epi_data_doubts(
        data, '_epi_rows_of_data', _epi_names("by"),
        [duration, event, entry, origin, exit, _epi_window_year(period_start, period_end, origin, year)], count
    )
),

_follow_up AS (
    FROM _epi_follow_up(
        '_epi_rows_of_data', duration, event, entry, origin, exit, unit, "by", count,
        roles := MAP {'year': _epi_window_year(period_start, period_end, origin, year)}
    )
),

_people AS (FROM _epi_with_events('_follow_up', event, event_value, missing_value)),

_cohort AS (FROM _epi_in_window('_people', given, period_start, period_end, origin, year, unit)),

_risk_sets AS (FROM _epi_risk_sets('_cohort', times)),

_steps AS (FROM _epi_product_limit('_risk_sets')),

_curve AS (
    SELECT
        *,
        moment > last_time AS beyond,
        -- A curve that has reached 0 stays there, however long the follow-up.
        CASE WHEN usable AND NOT is_undefined AND (NOT beyond OR survival = 0) THEN survival END AS estimate,
        CASE WHEN estimate > 0 THEN estimate * sqrt(greenwood) END AS se
    FROM _epi_cohort_groups('_cohort')
    LEFT JOIN (
        FROM _epi_with_entry_notes('_steps', entry IS NOT NULL, given, _epi_is_period(period_start, period_end)) WHERE shown
    ) USING (group_key)
),

_survival AS (
    SELECT
        group_key,
        shown_time AS "time",
        at_risk,
        CASE WHEN times IS NULL THEN n_events ELSE events_so_far - lag(events_so_far, 1, 0) OVER shown_times END
            AS events,
        CASE WHEN times IS NULL THEN n_censored ELSE censored_so_far - lag(censored_so_far, 1, 0) OVER shown_times END
            AS censored,
        CASE WHEN estimate IS NOT NULL AND NOT beyond THEN nelson_aalen END AS cumulative_hazard,
        estimate,
        se,
        _epi_survival_limit(estimate, se, -z, method) AS ci_lower,
        _epi_survival_limit(estimate, se, z, method) AS ci_upper,
        method::VARCHAR AS "method",
        concat_ws(
            '; ',
            _epi_curve_note(estimate, beyond),
            CASE WHEN usable THEN entry_note END,
            CASE WHEN estimate IS NOT NULL THEN thin_note END,
            CASE WHEN se IS NOT NULL AND moment > 0 AND at_risk > 0 THEN _epi_rough_curve_note(
                if(times IS NULL, total_events, events_so_far), CASE WHEN times IS NOT NULL THEN at_risk END, method
            ) END,
            group_note
        ) AS note
    FROM _curve, (SELECT _epi_z(level) AS z)
    WINDOW shown_times AS (PARTITION BY group_key ORDER BY moment)
),

_doubted AS (FROM _epi_with_data_doubts('_survival', '_epi_data_doubts'))

FROM _epi_result('_doubted', order_by := '"time"', problems := [
    _epi_follow_up_problem(duration, event, origin, exit, unit),
    _epi_time_list_problem('times', times, '[1, 5]'),
    _epi_period_problem(period_start, period_end, origin, year),
    _epi_given_problem(given),
    _epi_survival_method_problem(method),
    _epi_level_problem(level)
]);
