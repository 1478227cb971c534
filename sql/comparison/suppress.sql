-- A table of results with the cells blanked that a rule for publishing forbids, and the reason in `note`.
--
--   min_events  a count under it is suppressed
--   wonder      CDC WONDER: a count under 10 is suppressed; with under 20 events the rate is unreliable
--   nchs_2023   NCHS, Vital and Health Statistics 2(200): a rate is unreliable with under 10 events or people, or when
--               its 95% limits span more than 160% of it
--   phe         Public Health England: a rate is unreliable with under 10 events
--
-- A count is suppressed for what it is, but reliability goes by all the events behind the estimate: in a life table those
-- from the row's age on, and on a survival curve those up to its time. An unreliable row keeps its counts. A suppressed row keeps
-- only its keys and what is known not to depend on the count, so a column that this macro has never heard of is blanked.
-- `protect` names the columns whose totals are published: further rows are suppressed, so that those give no blank away.
-- Figures: events, observed, deaths, cases, count.
CREATE OR REPLACE MACRO epi_suppress(
    data, rule := NULL, min_events := NULL, count := NULL, "by" := [], level := 0.95, protect := []
) AS TABLE
WITH _rows AS MATERIALIZED (
    SELECT
        *,
        _epi_judged_counts(_epi_fields(whole_row), count) AS count_names,
        -- The limits of a comparison say nothing of how reliable either rate is.
        rule = 'nchs_2023' AND NOT list_has_any(count_names, ['baseline_events', 'd']) AS tests_width,
        CASE WHEN count_names = ['events'] THEN _epi_curve_axis(_epi_fields(whole_row), method_value::VARCHAR) END AS axis
    FROM _epi_result_rows(
        CASE WHEN _epi_assert(_epi_suppression_problem(rule, min_events, level, _epi_names(protect))) THEN data END,
        MAP {
            'named': count::VARCHAR, 'events': 'events', 'observed': 'observed', 'deaths': 'deaths', 'cases': 'cases',
            'count': 'count', 'registered': 'registered', 'baseline_events': 'baseline_events', 'a': 'a', 'b': 'b', 'c': 'c', 'd': 'd',
            'unknown_age': 'unknown_age', 'population': 'population', 'estimate': 'estimate', 'ci_lower': 'ci_lower',
            'ci_upper': 'ci_upper', 'se': 'se', 'share': 'share', 'ill_defined_share': 'ill_defined_share', 'note': 'note',
            'method': 'method', 'age_from': 'age_from', 'age_to': 'age_to', 'time': 'time', 'time_from': 'time_from',
            'measure': 'measure', 'rank': 'rank', 'risk_exposed': 'risk_exposed', 'risk_unexposed': 'risk_unexposed'
        }
    )
    WHERE _epi_assert(coalesce(
        _epi_input_problem('data', _epi_fields(whole_row), [], "by", [], MAP {'count': count::VARCHAR}, []),
        CASE
            WHEN len(count_names) = 0 THEN 'data has no column of counts for a rule to judge by. Name one with count.'
            WHEN tests_width AND NOT (
                _epi_has_name(_epi_fields(whole_row), 'estimate') AND _epi_has_name(_epi_fields(whole_row), 'ci_lower')
                AND _epi_has_name(_epi_fields(whole_row), 'ci_upper')
            ) THEN 'The rule nchs_2023 needs the columns estimate, ci_lower and ci_upper. Add them to data.'
        END || ' Its columns are: ' || _epi_joined(_epi_fields(whole_row)) || '.'
    ))
),

_spread_rows AS (
    SELECT unnest(whole_row), place AS _epi_place, axis AS _epi_axis, cast_to_type(NULL, whole_row) AS _epi_shape FROM _rows
),

-- Which life table or curve each row is on.
_curves AS (
    SELECT _epi_place AS place, list_value(*COLUMNS(lambda c: c <> '_epi_place')) AS curve
    FROM (
        SELECT _epi_place, _epi_curve_key(
            COLUMNS(lambda c: NOT starts_with(c, '_epi_')), _epi_fields(_epi_shape), _epi_names("by"), _epi_axis
        ) AS '\0'
        FROM _spread_rows
    )
),

_keys AS (
    SELECT _epi_place AS place, list_value(*COLUMNS(lambda c: c <> '_epi_place')) AS maybe_keys
    FROM (
        SELECT _epi_place, _epi_table_key(
            COLUMNS(lambda c: NOT starts_with(c, '_epi_')), _epi_fields(_epi_shape), _epi_kept_columns("by", protect), count
        ) AS '\0'
        FROM _spread_rows
    )
),

_counts AS (
    SELECT
        *,
        list_transform(
            CASE
                WHEN count IS NOT NULL THEN [named_value::VARCHAR]
                WHEN count_names[1] = 'a' AND _epi_has_person_time(
                    measure_value::VARCHAR, try_cast(a_value AS DOUBLE), try_cast(b_value AS DOUBLE), try_cast(c_value AS DOUBLE),
                    try_cast(d_value AS DOUBLE), try_cast(risk_exposed_value AS DOUBLE) / try_cast(risk_unexposed_value AS DOUBLE)
                ) THEN [a_value::VARCHAR, c_value::VARCHAR]
                WHEN count_names[1] = 'a' THEN
                    list_filter([a_value, b_value, c_value, d_value]::VARCHAR[], lambda _cell: _cell IS NOT NULL)
                ELSE list_transform(count_names, lambda _name: CASE _name
                    WHEN 'events' THEN events_value::VARCHAR
                    WHEN 'baseline_events' THEN baseline_events_value::VARCHAR
                    WHEN 'observed' THEN observed_value::VARCHAR
                    WHEN 'deaths' THEN deaths_value::VARCHAR
                    WHEN 'registered' THEN registered_value::VARCHAR
                    WHEN 'cases' THEN cases_value::VARCHAR
                    ELSE count_value::VARCHAR
                END)
            END,
            lambda _count: _epi_amount(_count, 'The count column of data')
        ) AS counts,
        coalesce(try_cast(unknown_age_value AS DOUBLE), 0) AS n_unknown,
        -- A life table's unknown ages are those of all its rows, and are not among its events.
        if(axis = 'age_from' OR _epi_has_name(_epi_fields(whole_row), 'lx'), 0, n_unknown) AS n_own_unknown,
        CASE axis
            WHEN 'age_from' THEN -try_cast(age_from_value AS DOUBLE)
            WHEN 'time_from' THEN try_cast(time_from_value AS DOUBLE)
            WHEN 'time' THEN try_cast(time_value AS DOUBLE)
        END AS step,
        greatest(min_events::DOUBLE, CASE WHEN rule = 'wonder' THEN 10 END) AS least_count,
        CASE rule WHEN 'wonder' THEN 20 WHEN 'nchs_2023' THEN 10 WHEN 'phe' THEN 10 END AS least_reliable
    FROM _rows JOIN _curves USING (place)
),

-- Where ages or times repeat, a key is lacking and the rows are of several curves. Each then stands alone.
_behind AS (
    SELECT
        *,
        step IS NOT NULL AND count(DISTINCT step) OVER whole = count(step) OVER whole AS is_linked,
        if(is_linked, sum(n) OVER so_far, n) AS n_behind,
        if(is_linked, sum(try_cast(population_value AS DOUBLE)) OVER so_far, try_cast(population_value AS DOUBLE)) AS people_behind,
        is_linked AND axis = 'age_from' AND try_cast(first_value(age_to_value) OVER so_far AS DOUBLE) < 100 AS lacks_older_rows
    -- A missing count is NaN, which sorts above every number.
    FROM (SELECT *, CASE WHEN NOT isnan(list_max(counts)) THEN list_min(counts) END AS n FROM _counts)
    WINDOW whole AS (PARTITION BY axis, curve), so_far AS (PARTITION BY axis, curve ORDER BY step ROWS UNBOUNDED PRECEDING)
),

_epi_verdicts AS (
    SELECT
        *,
        CASE
            WHEN least_count IS NULL THEN NULL
            WHEN n IS NULL THEN 'suppressed: the count is missing'
            WHEN n < least_count THEN 'suppressed: under ' || _epi_text(least_count) || ' events'
            WHEN n - n_own_unknown > 0 AND n - n_own_unknown < least_count
                THEN 'suppressed: under ' || _epi_text(least_count) || ' events of known age'
        END AS suppressed,
        NULL::VARCHAR AS exposure,
        NULL::BIGINT AS place_of_blank,
        CASE
            WHEN rule IS NULL THEN NULL
            WHEN n IS NULL THEN 'unreliable: the count is missing'
            WHEN n_behind < least_reliable THEN 'unreliable: under ' || least_reliable || ' events' || if(
                lacks_older_rows AND estimate_value IS NOT NULL, ' in these rows, so suppress the whole life table before picking ages', ''
            )
            WHEN n_behind - n_own_unknown < least_reliable THEN 'unreliable: under ' || least_reliable || ' events of known age'
            WHEN rule = 'nchs_2023' AND people_behind < 10 THEN 'unreliable: a population under 10'
            WHEN tests_width AND try_cast(estimate_value AS DOUBLE) IS NOT NULL THEN CASE coalesce(
                (try_cast(ci_upper_value AS DOUBLE) - try_cast(ci_lower_value AS DOUBLE))
                / abs(try_cast(estimate_value AS DOUBLE)) > 1.6, true
            ) WHEN true THEN 'unreliable: limits missing or wider than 160% of the estimate' END
        END AS unreliable,
        round(n * try_cast(ill_defined_share_value AS DOUBLE) / try_cast(share_value AS DOUBLE), 6) AS n_ill_defined,
        -- Columns that tell another small count: the events of unknown age and, by subtraction, the rest; the ill-defined deaths.
        coalesce(n_unknown > 0 AND least(n_unknown, n - n_unknown) < least_count, false) AS hides_unknown,
        -- Where all events weigh the same, the estimate and its error tell how many had an age.
        hides_unknown AND _epi_has_name(_epi_fields(whole_row), 'crude_rate') AND coalesce(
            abs(pow(try_cast(estimate_value AS DOUBLE) / try_cast(se_value AS DOUBLE), 2) - (n - n_unknown)) < 0.5, false
        ) AS hides_total,
        list_where(['unknown_age', 'events', 'crude_rate', 'ill_defined_share'], [
            hides_unknown, hides_total, hides_total,
            coalesce(n_ill_defined > 0 AND n_ill_defined < least_count, false)
        ]) AS hidden,
        -- The rates of a single band or interval do rest on its own events. PHE's rule spares crude rates.
        CASE WHEN is_linked AND rule <> 'phe' AND unreliable IS NULL AND n < least_reliable THEN list_filter(
            if(axis = 'age_from', ['mx', 'qx'], ['q']), lambda _name: _epi_has_name(_epi_fields(whole_row), _name)
        ) ELSE [] END AS own_rates
    FROM _behind
),

_epi_keyed_verdicts AS (
    SELECT *, list_filter(maybe_keys, lambda _key: _key IS NOT NULL) AS keys FROM _epi_verdicts JOIN _keys USING (place)
),
_epi_protected_verdicts AS (FROM _epi_protected('_epi_keyed_verdicts', _epi_names(protect))),

_spread AS (
    SELECT
        unnest(whole_row),
        cast_to_type(NULL, whole_row) AS _epi_shape,
        suppressed IS NOT NULL AS _epi_suppressed,
        unreliable IS NOT NULL AS _epi_unreliable,
        hidden || own_rates AS _epi_hidden,
        count_names || [
            'unknown_age', 'total', 'denominator', 'person_time', 'people', 'rank', 'standard', 'method',
            if(rule = 'phe', 'crude_rate', '')
        ] AS _epi_counts,
        -- The old note goes with the count: 'no events' would give it away.
        nullif(concat_ws('; ', coalesce(
            suppressed || if(_epi_has_any(_epi_fields(whole_row), ['lx', 'at_risk']), '; the rows around it can give the count away', ''),
            nullif(concat_ws('; ',
                unreliable,
                nullif(_epi_joined(own_rates, ' and '), '') || ' left out, as this row alone has under ' || least_reliable || ' events',
                nullif(_epi_joined(hidden), '') || ' suppressed',
                nullif(note_value::VARCHAR, '')
            ), '')
        ), exposure), '') AS _epi_note,
        -- In a ranking the order of rows tells too, so each run of suppressed rows is sorted by its keys.
        CASE
            WHEN suppressed IS NULL OR NOT _epi_has_name(_epi_fields(whole_row), 'rank') THEN place
            ELSE coalesce(place_of_blank, max(place) FILTER (suppressed IS NULL) OVER (ORDER BY place), 0) + 0.5
        END AS _epi_place
    FROM query_table(if(len(_epi_names(protect)) = 0, '_epi_verdicts', '_epi_protected_verdicts'))
),

_blanked AS (
    SELECT
        _epi_place,
        _epi_published(
            COLUMNS(lambda c: NOT starts_with(c, '_epi_') AND lower(c) <> 'note'), _epi_fields(_epi_shape), _epi_kept_columns("by", protect),
            count, _epi_suppressed, _epi_unreliable, _epi_counts, _epi_hidden
        ) AS '\0',
        _epi_note AS note
    FROM _spread
)

SELECT * EXCLUDE (_epi_place) FROM (FROM _blanked ORDER BY ALL);

CREATE OR REPLACE MACRO _epi_suppression_problem(rule, min_events, level, protect) AS
    CASE
        WHEN rule IS NULL AND min_events IS NULL THEN 'Give a rule (nchs_2023, wonder or phe), or min_events, or both.'
        ELSE coalesce(
            CASE WHEN rule IS NOT NULL THEN _epi_option_problem('rule', rule, ['nchs_2023', 'wonder', 'phe']) END,
            CASE WHEN min_events IS NOT NULL THEN _epi_positive_problem('min_events', min_events) END,
            _epi_level_problem(level),
            CASE WHEN rule::VARCHAR = 'nchs_2023' AND try_cast(level AS DOUBLE) <> 0.95 THEN
                'The rule nchs_2023 judges 95% limits, but level is ' || level || '. Compute the rates with level 0.95.'
            END,
            CASE WHEN len(protect) > 0 AND min_events IS NULL AND rule::VARCHAR <> 'wonder' THEN
                'protect guards suppressed counts, and the rule ' || rule || ' suppresses none. Give min_events too, or the rule wonder.'
            END
        )
    END;
