-- The risk of an event between two ages if nothing else were to end a life, for each group and, with `cause`, each cause.
--
-- With the rate m in each band of width h, the cumulative rate is Σ h m. The risk is 1 − exp(−H), where H is that rate (IARC), or
-- for the method life_table −Σ ln(1 − q), with q as in a life table (SDG indicator 3.4.1). H has gamma limits (Fay and Feuer 1997).
-- Figures: events, unknown_age, population, cumulative_rate. Keys: code, label, age_from, age_to.
CREATE OR REPLACE MACRO epi_cumulative_risk(
    events, population := NULL, "by" := [], count := NULL, denominator := 'population', population_age := NULL, age := 'age',
    age_from := 0, age_to := 75, per := 100, breaks := NULL, cause := NULL, cause_list := NULL, detail := 'broadest',
    unknown_age := 'exclude', method := 'exponential', level := 0.95, empty_groups := true, period := NULL, match := NULL, years := NULL
) AS TABLE
WITH _epi_listed AS MATERIALIZED (FROM _epi_cause_entries(_epi_list_or_chapters(cause_list))),
_epi_list_lines AS MATERIALIZED (FROM _epi_cause_lines('_epi_listed')),

_epi_rows_of_population AS MATERIALIZED (
    FROM _epi_surveyed(population, 'population', [denominator], "by", period)
),

_epi_rows_of_events AS MATERIALIZED (
    FROM _epi_surveyed_events(
        events, 'events', [_epi_if_given(population, '_epi_rows_of_population')],
        "by", [], count, period, match, years, coalesce(population_age, age)
    )
),

_epi_coverage AS MATERIALIZED (
    FROM _epi_coverage(
        '_epi_rows_of_events', [_epi_if_given(population, '_epi_rows_of_population')],
        "by", [], period, match, years
    )
),

_epi_covered_population AS MATERIALIZED (
    FROM _epi_covered('_epi_rows_of_population', '_epi_rows_of_events', '_epi_coverage', "by", [], period, match)
),

_epi_input_doubts AS (
    FROM _epi_input_doubts(
        events, '_epi_rows_of_events', [_epi_if_given(population, '_epi_covered_population')],
        '_epi_coverage', "by", [], [age, population_age, _epi_cause_column(cause, cause_list)], count, denominator, period, match, years,
        has_own_denominators := population IS NULL, needs_years := true
    )
),

_epi_events AS MATERIALIZED (
    FROM _epi_event_cells(
        '_epi_rows_of_events', population, "by", [], count, denominator, age, cuts := [age_from, age_to],
        cause := _epi_cause_column(cause, cause_list)
    )
),

_epi_counted_once AS (FROM _epi_people_of_causes('_epi_events', population, _epi_cause_column(cause, cause_list), denominator)),

_epi_population AS MATERIALIZED (
    FROM _epi_population_cells(
        _epi_if_given(population, '_epi_covered_population'), '_epi_counted_once', "by", [], denominator, coalesce(population_age, age)
    )
),

_ages AS MATERIALIZED (
    FROM _epi_shared_ages(
        '_epi_events', '_epi_population', breaks := breaks, lowest_age := age_from, age_limit := age_to, events_age := age, people_age := population_age
    )
    WHERE _epi_assert(CASE WHEN first_age > age_from::INTEGER OR end_age < age_to::INTEGER THEN concat(
        'The risk is for ages ', _epi_band_label(age_from::INTEGER, age_to::INTEGER), ', but the population has only ',
        _epi_band_label(first_age, end_age), ' of them. Add the missing ages, or set age_from := ', first_age, ' and age_to := ', end_age, '.'
    ) END)
),

_aged_events AS MATERIALIZED (FROM _epi_in_bands('_epi_events', '_ages', 'events')),
_aged_population AS MATERIALIZED (FROM _epi_in_bands('_epi_population', '_ages', 'population')),
_people AS (FROM _epi_person_time('_aged_population')),
_doubts AS (FROM _epi_table_doubts('_ages', '_epi_population', "by", denominator, breaks, age_to)),

_map AS MATERIALIZED (FROM _epi_cause_map('_aged_events', '_epi_listed', '_epi_list_lines', _epi_list_or_chapters(cause_list), detail)),
_of_causes AS (FROM _epi_with_causes('_aged_events', '_map')),
_of_any_cause AS (SELECT *, NULL::VARCHAR AS code, false AS is_unspecified FROM _aged_events),

_counts AS MATERIALIZED (
    SELECT group_key, stratum_key, code, is_unspecified, cell.age_from, cell.age_to, in_range, sum(n) AS n
    FROM query_table(if(_epi_cause_column(cause, cause_list) IS NULL, '_of_any_cause', '_of_causes')) AS cell
    GROUP BY ALL
),

_bands AS MATERIALIZED (
    SELECT group_key, band.age_from AS band_from, band.age_to AS band_to, (band_to - band_from)::DOUBLE AS width, n_events, person_time
    FROM _epi_strata('_counts', '_people', "by", empty_groups) AS band
),

_groups AS (
    SELECT
        group_key,
        sum(person_time) FILTER (band_from IS NOT NULL) AS people,
        max(width / person_time) AS heaviest,
        people IS NOT NULL AS has_people,
        coalesce(
            arg_min(_epi_rate_fault(nullif(n_events, 'NaN'::DOUBLE), person_time) || ' at ages ' || _epi_band_label(band_from, band_to), band_from),
            CASE WHEN sum(width) IS DISTINCT FROM age_to::INTEGER - age_from::INTEGER THEN 'no population at some of the ages' END
        ) AS fault,
        concat_ws('; ',
            fault,
            min(_epi_excess_events_doubt(n_events, person_time, denominator, band_from)),
            CASE WHEN max(width) FILTER (band_to > 45) > 10 AND fault IS NULL THEN
                'a band past age 45 is over 10 years wide, and its younger people weigh too much in its rate: give narrower ages and breaks'
            END
        ) AS note
    FROM _bands
    GROUP BY group_key
),

_keyed AS (FROM _epi_with_key('_groups', 'population_key', "by", '_aged_population')),
_noted AS (FROM _epi_with_doubts('_keyed', '_doubts', '_aged_population', is_cohort := population IS NULL AND _epi_is_cohort_time(denominator))),

-- Events of unknown age are spread over all ages, and not only over those of the risk.
_spread AS (
    SELECT
        *,
        sum(if(band_from IS NULL, n, 0)) OVER whole AS n_unknown,
        sum(if(band_from IS NULL, 0, n)) OVER whole AS n_known,
        n * _epi_spread_factor(unknown_age, n_unknown, n_known) AS n_used
    FROM (SELECT group_key, code, cell.age_from AS band_from, sum(n) AS n FROM _counts AS cell GROUP BY ALL)
    WINDOW whole AS (PARTITION BY group_key, code)
),

_hazards AS (
    SELECT
        group_key, code,
        _epi_sum_where(n, width IS NOT NULL) AS n_events,
        any_value(n_unknown) AS n_unknown,
        any_value(n_known) AS n_known,
        sum(width * mx) AS cumulative_rate,
        sum(CASE WHEN method = 'exponential' THEN width * mx WHEN qx = 1 THEN 'inf'::DOUBLE ELSE -ln(1 - qx) END) AS hazard,
        sum(if(method = 'exponential', pow(width * mx, 2), qx * qx / (1 - qx)) / n_used) FILTER (n_used <> 0) AS variance
    FROM (
        SELECT *, n_used / person_time AS mx, _epi_qx(nullif(mx, 'NaN'::DOUBLE), width, _epi_usual_ax(band_from, width)) AS qx
        FROM _spread LEFT JOIN _bands USING (group_key, band_from)
    )
    GROUP BY group_key, code
),

-- What is in no line of the list has no risk of its own, unless nothing else is.
_codes AS (
    SELECT DISTINCT code FROM _counts WHERE n <> 0 AND (code = 'unclassified') IS NOT TRUE
    UNION SELECT min(code) FROM _counts HAVING count(*) FILTER (n <> 0 AND (code = 'unclassified') IS NOT TRUE) = 0
),

_totals AS (
    SELECT
        _noted.*, _codes.code, n_unknown, n_known,
        coalesce(n_events, 0) AS n_events,
        CASE
            WHEN isnan(n_events) OR (unknown_age = 'spread' AND n_unknown <> 0 AND isnan(n_unknown + n_known)) THEN 'a count is missing or suppressed'
            WHEN n_unknown > 0 AND n_known = 0 THEN 'no event has a known age'
        END AS count_fault,
        CASE WHEN coalesce(fault, count_fault) IS NULL THEN
            {rate: coalesce(cumulative_rate, 0), hazard: coalesce(hazard, 0), variance: coalesce(variance, 0)}
        END AS sums
    FROM _noted
    CROSS JOIN _codes
    LEFT JOIN _hazards ON _hazards.group_key = _noted.group_key AND _hazards.code IS NOT DISTINCT FROM _codes.code
    WHERE empty_groups OR n_events <> 0 OR n_unknown <> 0
),

_labelled AS (FROM _epi_with_cause_labels('_totals', '_epi_listed', '_epi_list_lines', detail)),
_unlabelled AS (SELECT *, NULL::VARCHAR AS label, NULL::VARCHAR AS _place FROM _totals),
_each_cause AS (FROM _epi_cause_sums('_aged_events', '_map')),
_no_causes AS (SELECT NULL::VARCHAR AS cause_value, 0e0 AS n),

_risks AS (
    SELECT
        group_key, code, label,
        age_from::INTEGER AS age_from,
        age_to::INTEGER AS age_to,
        n_events AS events,
        coalesce(n_unknown, 0) AS unknown_age,
        people AS population,
        per * sums.rate AS cumulative_rate,
        per * (1 - exp(-sums.hazard)) AS estimate,
        per * exp(-sums.hazard) * sqrt(sums.variance) AS se,
        per * (1 - exp(-limits[1])) AS ci_lower,
        per * (1 - exp(-limits[2])) AS ci_upper,
        method AS method,
        concat_ws('; ',
            count_fault,
            CASE WHEN isinf(sums.hazard) THEN 'qx is held at 1 in a band with a very high rate' END,
            CASE WHEN n_unknown <> 0 AND count_fault IS NULL THEN 'events of unknown age ' || if(unknown_age = 'spread', 'spread pro rata', 'left out') END,
            note,
            unspecified_note,
            CASE WHEN limits IS NOT NULL AND unknown_age = 'spread' THEN _epi_rough_spread_note(n_known + n_unknown, n_known) END
        ) AS note,
        _place
    FROM (
        SELECT *, CASE WHEN isfinite(sums.hazard) THEN
            _epi_gamma_limits(level, sums.hazard, sums.variance, sums.hazard + heaviest, sums.variance + pow(heaviest, 2))
        END AS limits
        FROM query_table(if(_epi_cause_column(cause, cause_list) IS NULL, '_unlabelled', '_labelled'))
    )
    LEFT JOIN _epi_unspecified_doubts('_counts', if(_epi_cause_column(cause, cause_list) IS NULL, '_no_causes', '_each_cause')) USING (group_key)
),

_ageless AS (FROM _epi_ageless_doubt('_ages')),
_coding AS (FROM _epi_coding_doubts('_aged_events', '_map', '_epi_listed')),

_doubted AS (
    FROM _epi_with_input_doubts('_risks', ['_epi_input_doubts', '_ageless', _epi_if_given(_epi_cause_column(cause, cause_list), '_coding')], "by")
)

FROM _epi_result('_doubted', [
    _epi_option_problem('method', method, ['exponential', 'life_table']),
    _epi_level_problem(level),
    _epi_positive_problem('per', per),
    _epi_cause_key_problem(_epi_cause_column(cause, cause_list), _epi_names("by")),
    _epi_detail_problem(detail),
    CASE
        WHEN age IS NULL THEN 'A cumulative risk needs an age column. Name it with age.'
        WHEN age_from IS NULL OR age_to IS NULL THEN 'age_from and age_to are both needed: a risk to the end of life is always 100%.'
    END
] || _epi_standardization_problems(age, population_age, age_from, age_to, unknown_age, breaks), '_place, code');
