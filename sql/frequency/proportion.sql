-- A proportion: an attack rate, case fatality, or prevalence in a survey.
--
-- Either rows are people with a yes/no `outcome`, or they hold a `count` of events and its `denominator`.
-- Limits are Wilson's (1927), Clopper and Pearson's (1934) or Wald's. All assume a simple random sample.
-- Figures: events, total.
CREATE OR REPLACE MACRO epi_proportion(
    data, outcome := NULL, outcome_value := NULL, "by" := [], count := NULL, denominator := NULL, per := 1,
    method := 'wilson', level := 0.95, missing_value := NULL
) AS TABLE
WITH _epi_rows_of_data AS MATERIALIZED (FROM _epi_surveyed_data(data, 'data', _epi_size_names(count, if(outcome IS NULL, _epi_event_count_names(), ['count'])))),
_epi_data_doubts AS (
    FROM _epi_data_doubts(
        data, '_epi_rows_of_data', _epi_names("by"), [outcome], count, has_own_denominators := outcome IS NULL, amounts := [denominator]
    )
),

_cells AS MATERIALIZED (
    FROM _epi_cells(
        '_epi_rows_of_data', 'data', "by", roles := MAP {'outcome': outcome}, count := count, amount := denominator,
        count_names := if(outcome IS NULL, _epi_event_count_names(), ['count']), find_totals := true
    )
),

_answers AS MATERIALIZED (
    SELECT * REPLACE ('' AS total_column), _cell.outcome_value AS status FROM _epi_without_totals('_cells', 'data') AS _cell
),

_totals AS (
    SELECT
        group_key,
        _epi_sum_where(n, is_event OR outcome IS NULL) AS n_events,
        if(outcome IS NULL, sum(amount_sum), _epi_sum_where(n, is_event IS NOT NULL)) AS base,
        per AS multiplier,
        if(outcome IS NOT NULL AND isnan(base), 'a count is missing or suppressed', _epi_rate_fault(n_events, base)) AS fault,
        concat_ws('; ',
            _epi_tally_note(_epi_sum_where(n, outcome IS NOT NULL AND is_event IS NULL), 'with no outcome left out'),
            max(caution),
            _epi_repeated_doubt(outcome IS NULL AND _epi_is_usual(bool_and(amount_repeated))),
            CASE WHEN outcome IS NOT NULL AND bool_or(n <> round(n)) THEN 'counts are not whole; limits treat them as people, not weights' END
        ) AS remark
    FROM _epi_with_outcomes('_answers', 'outcome', outcome, outcome_value, missing_value)
    GROUP BY group_key
),

_proportions AS (
    SELECT group_key, n_events AS events, base AS total, estimate, se, ci_lower, ci_upper, limits_method AS method, note
    FROM _epi_as_proportions('_totals', method, level)
),

_doubted AS (FROM _epi_with_data_doubts('_proportions', '_epi_data_doubts'))

FROM _epi_result('_doubted', [
    CASE WHEN (outcome IS NULL) = (denominator IS NULL) OR (outcome IS NULL AND (outcome_value IS NOT NULL OR missing_value IS NOT NULL)) THEN
        'Give either outcome, a yes/no column where rows are people, or denominator, where rows hold a count and its total.'
    END,
    _epi_option_problem('method', method, ['wilson', 'exact', 'wald']),
    _epi_positive_problem('per', per),
    _epi_level_problem(level)
]);
