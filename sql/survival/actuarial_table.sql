-- The actuarial life table of a cohort: survival to the end of each interval, with those withdrawn during an
-- interval at risk for half of it.
--
-- Source: Cutler and Ederer 1958; Greenwood 1926 for the variance.
-- Input: as for epi_kaplan_meier. Intervals have one `width` (by default 1) or lie between `breaks`.
-- Caveats: an interval holds its start and not its end. The last break ends the table.
-- Figures: entered, events, censored, at_risk, q. Keys: time_from, time_to.
CREATE OR REPLACE MACRO epi_actuarial_table(
    data, duration := 'duration', event := 'event', event_value := NULL, width := NULL, breaks := NULL,
    origin := NULL, exit := NULL, unit := 'years', "by" := [], count := NULL, method := 'log_log', level := 0.95,
    missing_value := NULL
) AS TABLE
WITH _epi_rows_of_data AS MATERIALIZED (FROM _epi_surveyed_data(data, 'data', _epi_size_names(count, ['count']))),
_epi_data_doubts AS (FROM _epi_data_doubts(data, '_epi_rows_of_data', _epi_names("by"), [duration, event, origin, exit], count)),

_follow_up AS (FROM _epi_follow_up('_epi_rows_of_data', duration, event, NULL, origin, exit, unit, "by", count)),

_cohort AS (FROM _epi_with_events('_follow_up', event, event_value, missing_value)),

_groups AS (FROM _epi_cohort_groups('_cohort')),

_bounds AS (
    SELECT _epi_tied(unnest(CASE
        WHEN breaks IS NOT NULL THEN list_distinct([0] || _epi_time_list(breaks))
        WHEN longest / step > 1e5 THEN error(concat(
            'A width of ', _epi_text(step), ' cuts follow-up of ', _epi_text(longest),
            ' into more than 100000 intervals. Give a greater width, or breaks.'
        ))
        ELSE list_transform(range(floor(longest / step)::BIGINT + 3), lambda _place: _place * step)
    END)) AS time_from
    FROM (SELECT coalesce(max(last_time), 0) AS longest, coalesce(width::DOUBLE, 1) AS step FROM _groups)
),

_intervals AS (SELECT time_from, lead(time_from) OVER (ORDER BY time_from) AS time_to FROM _bounds),

_leavers AS (
    SELECT
        group_key,
        time_from,
        sum(n) FILTER (is_event) AS n_events,
        sum(n) FILTER (NOT is_event) AS n_censored
    FROM (FROM _cohort WHERE left_out IS NULL)
    ASOF JOIN _intervals ON _epi_tied(exit_time) >= time_from
    GROUP BY group_key, time_from
),

_counts AS (
    SELECT
        * EXCLUDE (n_events, n_censored),
        coalesce(n_events, 0) AS events,
        coalesce(n_censored, 0) AS censored,
        sum(events + censored) OVER (PARTITION BY group_key ORDER BY time_from DESC) AS entered,
        entered - censored / 2 AS at_risk,
        CASE WHEN usable AND entered > 0 THEN events / at_risk END AS q
    FROM _groups
    JOIN _intervals ON breaks IS NOT NULL OR time_from <= coalesce(last_time, 0)
    LEFT JOIN _leavers USING (group_key, time_from)
),

_curve AS (
    SELECT
        *,
        product(1 - q) OVER so_far AS survival,
        sum(events) OVER so_far AS events_so_far,
        CASE WHEN q IS NOT NULL OR survival = 0 THEN survival END AS estimate,
        CASE WHEN estimate > 0 THEN estimate * sqrt(sum(_epi_greenwood_term(events, at_risk)) OVER so_far) END AS se
    FROM _counts
    WHERE time_to IS NOT NULL
    WINDOW so_far AS (PARTITION BY group_key ORDER BY time_from)
),

_table AS (
    SELECT
        group_key, time_from, time_to, entered, events, censored, at_risk, q, estimate, se,
        _epi_survival_limit(estimate, se, -z, method) AS ci_lower,
        _epi_survival_limit(estimate, se, z, method) AS ci_upper,
        method::VARCHAR AS "method",
        concat_ws(
            '; ',
            _epi_curve_note(estimate, time_from > last_time),
            CASE WHEN se IS NOT NULL THEN _epi_rough_curve_note(events_so_far, at_risk, method) END,
            group_note
        ) AS note
    FROM _curve, (SELECT _epi_z(level) AS z)
),

_doubted AS (FROM _epi_with_data_doubts('_table', '_epi_data_doubts'))

FROM _epi_result('_doubted', order_by := 'time_from', problems := [
    _epi_follow_up_problem(duration, event, origin, exit, unit),
    CASE WHEN width IS NOT NULL AND breaks IS NOT NULL THEN 'Give either width or breaks, not both.' END,
    CASE WHEN width IS NOT NULL THEN _epi_positive_problem('width', width) END,
    _epi_time_list_problem('breaks', breaks, '[0, 1, 2, 5]'),
    CASE WHEN list_max(_epi_time_list(breaks)) = 0 THEN 'breaks needs a value above 0, such as [0, 1, 2, 5].' END,
    _epi_survival_method_problem(method),
    _epi_level_problem(level)
]);
