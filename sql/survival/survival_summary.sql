-- Summaries of a Kaplan-Meier curve: the median and quartiles of the time to the event, the mean restricted to
-- `horizon`, and the median follow-up.
--
-- Source: Brookmeyer and Crowley 1982 for the limits of quantiles; Klein and Moeschberger 2003 for the
-- restricted mean; Schemper and Smith 1996 for follow-up, which is the median with events and censorings exchanged.
-- Input: as for epi_kaplan_meier.
-- Caveats: without `horizon` each group's mean runs to its own last time, so groups cannot be compared.
-- Figures: people, events. Keys: measure, horizon.
CREATE OR REPLACE MACRO epi_survival_summary(
    data, duration := 'duration', event := 'event', event_value := NULL, entry := NULL, horizon := NULL,
    origin := NULL, exit := NULL, unit := 'years', "by" := [], count := NULL, method := 'log_log', level := 0.95,
    missing_value := NULL, given := NULL
) AS TABLE
WITH _epi_rows_of_data AS MATERIALIZED (FROM _epi_surveyed_data(data, 'data', _epi_size_names(count, ['count']))),
_epi_data_doubts AS (FROM _epi_data_doubts(data, '_epi_rows_of_data', _epi_names("by"), [duration, event, entry, origin, exit], count)),

_follow_up AS (FROM _epi_follow_up('_epi_rows_of_data', duration, event, entry, origin, exit, unit, "by", count)),

_people AS (FROM _epi_with_events('_follow_up', event, event_value, missing_value)),

_cohort AS (FROM _epi_in_window('_people', given)),

_groups AS (
    SELECT *, coalesce(_epi_tied(horizon::DOUBLE), last_time) AS end_time, _epi_z(level) AS z
    FROM _epi_cohort_groups('_cohort')
),

_risk_sets AS (FROM _epi_risk_sets('_cohort')),

_products AS (FROM _epi_product_limit('_risk_sets')),

_curve AS (FROM _epi_with_entry_notes('_products', entry IS NOT NULL, given) JOIN _groups USING (group_key) WHERE shown AND usable),

_reverse_risk_sets AS (
    SELECT * REPLACE (n_censored AS n_events, n_events AS n_censored, _epi_people(at_risk - n_censored) AS survivors)
    FROM _risk_sets
),

_quantile_curves AS (
    SELECT group_key, shown_time, survival, greenwood, events_so_far, z, measure, height
    FROM _curve, (VALUES ('median', 0.5::DOUBLE), ('q25', 0.75), ('q75', 0.25)) AS _heights (measure, height)
    UNION ALL
    SELECT group_key, shown_time, survival, greenwood, events_so_far, z, 'median_follow_up', 0.5
    FROM _epi_product_limit('_reverse_risk_sets')
    JOIN _groups USING (group_key)
    WHERE shown AND usable
),

_quantiles AS (
    SELECT
        group_key,
        measure,
        _epi_crossing(shown_time, survival, height) AS estimate,
        _epi_crossing(shown_time, lower_curve, height) AS ci_lower,
        _epi_crossing(shown_time, upper_curve, height) AS ci_upper,
        coalesce(min(events_so_far) FILTER (survival <= height + 1e-10), max(events_so_far)) AS events_behind
    FROM (
        SELECT
            *,
            CASE WHEN survival > 0 THEN survival * sqrt(greenwood) END AS se,
            _epi_survival_limit(survival, se, -z, method) AS lower_curve,
            _epi_survival_limit(survival, se, z, method) AS upper_curve
        FROM _quantile_curves
    )
    GROUP BY group_key, measure
),

-- The curve is 1 up to the first time, and then a step from each time to the next, cut at the horizon.
_steps AS (
    SELECT
        *,
        survival * (least(lead(shown_time) OVER (PARTITION BY group_key ORDER BY moment), end_time) - least(shown_time, end_time))
            AS area
    FROM _curve
),

_means AS (
    SELECT
        group_key,
        'restricted_mean' AS measure,
        CASE WHEN any_value(end_time <= last_time) OR min(survival) = 0
            THEN least(min(shown_time), any_value(end_time)) + sum(area)
        END AS estimate,
        CASE WHEN estimate IS NOT NULL THEN sqrt(sum(area_left ** 2 * _epi_greenwood_term(n_events, at_risk))) END AS se,
        greatest(estimate - any_value(z) * se, 0 * se) AS ci_lower,
        estimate + any_value(z) * se AS ci_upper,
        _epi_sum_where(n_events, moment <= end_time) AS events_behind
    FROM (SELECT *, sum(area) OVER (PARTITION BY group_key ORDER BY moment DESC) AS area_left FROM _steps)
    GROUP BY group_key
),

_summary AS (
    SELECT
        group_key,
        measure,
        total_people AS people,
        total_events AS events,
        CASE WHEN measure = 'restricted_mean' THEN end_time END AS "horizon",
        estimate,
        se,
        ci_lower,
        ci_upper,
        CASE WHEN measure = 'restricted_mean' THEN 'plain' ELSE method END AS "method",
        concat_ws(
            '; ',
            CASE
                WHEN NOT usable THEN NULL
                WHEN estimate IS NULL AND measure = 'restricted_mean' THEN 'the horizon is beyond the end of follow-up'
                WHEN estimate IS NULL THEN 'not reached'
                WHEN ci_lower IS NULL OR ci_upper IS NULL THEN 'a confidence limit is not reached'
            END,
            entry_note,
            CASE WHEN measure <> 'median_follow_up' THEN thin_note END,
            CASE WHEN coalesce(ci_lower, ci_upper) IS NOT NULL THEN _epi_rough_summary_note(measure, events_behind, method, was_thin) END,
            group_note
        ) AS note,
        _place
    FROM _groups
    CROSS JOIN unnest(['median', 'q25', 'q75', 'restricted_mean', 'median_follow_up'])
        WITH ORDINALITY AS _measures (measure, _place)
    LEFT JOIN (FROM _quantiles UNION ALL BY NAME FROM _means) USING (group_key, measure)
    LEFT JOIN (
        SELECT group_key, max(entry_note) AS entry_note, arg_max(thin_note, moment) AS thin_note, bool_or(was_thin) AS was_thin
        FROM _curve
        GROUP BY group_key
    ) USING (group_key)
),

_doubted AS (FROM _epi_with_data_doubts('_summary', '_epi_data_doubts'))

FROM _epi_result('_doubted', order_by := '_place', problems := [
    _epi_follow_up_problem(duration, event, origin, exit, unit),
    CASE WHEN horizon IS NOT NULL THEN _epi_positive_problem('horizon', horizon) END,
    _epi_given_problem(given),
    CASE WHEN try_cast(horizon AS DOUBLE) <= try_cast(given AS DOUBLE) THEN 'horizon must be after given: both count from the origin.' END,
    _epi_survival_method_problem(method),
    _epi_level_problem(level)
]);

-- An aggregate: the time at which a step curve falls to `height`. Where it rests at that height, within rounding,
-- this is the middle of the stretch, which may run to the last time.
CREATE OR REPLACE MACRO _epi_crossing(moment, curve, height) AS
    (
        min(moment) FILTER (curve <= height + 1e-10)
        + coalesce(min(moment) FILTER (curve < height - 1e-10), max(moment))
    ) / 2;
