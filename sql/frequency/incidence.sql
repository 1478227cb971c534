-- Incidence in a cohort, from each person's time of follow-up and whether it ended in the event.
--
--   cumulative  new cases / people at risk at the start
--   actuarial   new cases / (people at risk - withdrawals / 2)
--   rate        new cases / person-time
--
-- People with no follow-up, or marked in `prevalent`, were ill at entry and never at risk. Follow-up stops at `horizon`,
-- by default the group's longest; whoever left before it without the event is a withdrawal.
-- Risks have binomial limits (Wilson 1927; Clopper and Pearson 1934), and the rate Poisson limits (Garwood 1936).
-- Figures: events, at_risk, withdrawals, person_time. Keys: measure, horizon.
CREATE OR REPLACE MACRO epi_incidence(
    data, duration := 'duration', event := 'event', event_value := NULL, horizon := NULL, prevalent := NULL, "by" := [],
    count := NULL, per := 1, method := 'wilson', level := 0.95, missing_value := NULL
) AS TABLE
WITH _epi_rows_of_data AS MATERIALIZED (FROM _epi_surveyed_data(data, 'data', _epi_size_names(count, ['count']))),
_epi_data_doubts AS (FROM _epi_data_doubts(data, '_epi_rows_of_data', _epi_names("by"), [duration, event, prevalent], count)),

_cells AS MATERIALIZED (
    FROM _epi_cells(
        '_epi_rows_of_data', 'data', "by", roles := MAP {'duration': duration, 'event': event, 'prevalent': prevalent}, count := count,
        find_totals := true
    )
),

_answers AS MATERIALIZED (
    SELECT
        * REPLACE ('' AS total_column),
        _cell.event_value AS status,
        _epi_duration(duration_value, 'years', _epi_column_called('duration', duration)) AS length
    FROM _epi_without_totals('_cells', 'data') AS _cell
),

_people AS (
    SELECT
        group_key,
        n,
        nullif(_epi_amount(length, _epi_column_called('duration', duration)), 'NaN'::DOUBLE) AS followed,
        is_event AS is_case,
        caution,
        prevalent IS NOT NULL AND _epi_yes_no(
            prevalent_value, NULL, _epi_column_called('prevalent', prevalent), 'such people a duration of 0'
        ) AS was_ill
    FROM _epi_with_outcomes('_answers', 'event', event, event_value, missing_value)
),

_follow_up AS (
    SELECT
        *,
        CASE
            WHEN was_ill OR followed = 0 THEN 'not at risk'
            WHEN was_ill IS NULL OR followed IS NULL OR is_case IS NULL THEN 'incomplete'
            ELSE 'at risk'
        END AS standing,
        max(followed) FILTER (standing = 'at risk' AND n > 0) OVER (PARTITION BY group_key) AS longest,
        coalesce(horizon::DOUBLE, longest) AS study_end,
        sign(_epi_tied(followed) - _epi_tied(study_end)) AS past_end
    FROM _people
),

_cohorts AS (
    SELECT
        group_key,
        any_value(study_end) AS study_end,
        _epi_sum_where(n, standing = 'at risk') AS at_risk,
        _epi_sum_where(n, standing = 'at risk' AND is_case AND past_end <= 0) AS n_events,
        _epi_sum_where(n, standing = 'at risk' AND NOT is_case AND past_end < 0) AS withdrawals,
        _epi_sum_where(n * least(followed, study_end), standing = 'at risk') AS person_time,
        CASE WHEN isnan(at_risk) THEN 'a count is missing or suppressed' WHEN at_risk = 0 THEN 'nobody at risk' END AS fault,
        concat_ws('; ',
            _epi_tally_note(_epi_sum_where(n, standing = 'not at risk'), 'ill at entry or with no follow-up left out'),
            _epi_tally_note(_epi_sum_where(n, standing = 'incomplete'), 'with missing values left out'),
            max(caution),
            CASE WHEN bool_or(_epi_tied(longest) < _epi_tied(study_end)) AND withdrawals > 0 THEN 'nobody was followed to the horizon' END
        ) AS remark
    FROM _follow_up
    GROUP BY group_key
),

-- The actuarial risk takes a withdrawal to have run half the risk. Kaplan and Meier's (1958) does not, so it is the check on that.
_times AS (
    SELECT
        group_key,
        _epi_sum_where(n, is_case AND past_end <= 0) AS n_new,
        sum(sum(n)) OVER (PARTITION BY group_key ORDER BY followed DESC) AS n_left
    FROM _follow_up
    WHERE standing = 'at risk' AND n > 0
    GROUP BY group_key, followed
),

_curves AS (SELECT group_key, 1 - product(1 - n_new / n_left) AS curve_risk FROM _times GROUP BY group_key),

_fractions AS (
    SELECT *, per AS multiplier, unnest([
        {place: 1, measure: 'cumulative', base: at_risk, is_proportion: true},
        {place: 2, measure: 'actuarial', base: at_risk - withdrawals / 2, is_proportion: true},
        {place: 3, measure: 'rate', base: person_time, is_proportion: false}
    ], recursive := true)
    FROM _cohorts LEFT JOIN _curves USING (group_key)
),

_incidence AS (
    SELECT
        group_key, place AS _place, measure, study_end AS horizon, n_events AS events, at_risk, withdrawals, person_time,
        estimate, se, ci_lower, ci_upper, limits_method AS method,
        concat_ws('; ', nullif(note, ''), CASE WHEN measure = 'actuarial' AND withdrawals > 0 THEN
            _epi_rough_actuarial_note(estimate / per, se / per, curve_risk)
        END) AS note
    FROM _epi_as_proportions_or_rates('_fractions', method, level)
),

_doubted AS (FROM _epi_with_data_doubts('_incidence', '_epi_data_doubts'))

FROM _epi_result('_doubted', [
    CASE WHEN duration IS NULL OR event IS NULL THEN
        'duration and event must each name a column. For a risk without times of follow-up, use epi_proportion.'
    END,
    _epi_positive_problem('horizon', coalesce(horizon::VARCHAR, '1')),
    _epi_option_problem('method', method, ['wilson', 'exact', 'wald']),
    _epi_positive_problem('per', per),
    _epi_level_problem(level)
], '_place');

-- A bias of 0.65 standard errors makes 95% limits miss one time in ten. The gap is itself uncertain, so half of one is noted.
CREATE OR REPLACE MACRO _epi_rough_actuarial_note(risk, se, curve_risk) AS
    CASE WHEN isfinite(risk + curve_risk) AND abs(risk - curve_risk) > se / 2 THEN
        'rough limits: the actuarial method gives each withdrawal half the risk, which these times do not bear out (use epi_kaplan_meier, or an earlier horizon)'
    END;
