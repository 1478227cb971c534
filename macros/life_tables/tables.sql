-- Life tables from the user's tables: their reading, matching and doubts, around the formulas in columns.sql.

-- The rows of _epi_life_columns, with every doubt in their notes, and _population_key. The arguments are those of epi_life_table.
--
-- With `cause`, the deaths or rates are by cause, and the rows have the _causes and _split of _epi_split_by_cause. `cause_list` and
-- `detail` are as in epi_causes, and the caller starts with that measure's CTEs _epi_listed and _epi_list_lines.
-- `compare` is the one of `by` that the user gave under that name. `health` names a CTE of prevalences, which must be of the
-- same people.
CREATE OR REPLACE MACRO _epi_life_tables(
    events, population, "by", count, denominator, population_age, age, breaks, rate, rate_per, ax, unknown_age, empty_groups,
    period, match, years, qx, radix := 1, method := 'silcocks', level := 0.95, shows_table := false, first_age_only := false,
    cause := NULL, cause_list := NULL, detail := NULL, compare := NULL, health := NULL
) AS TABLE
WITH _epi_rated AS (FROM _epi_rated_bands(events, "by", age, rate, qx, rate_per, ax, cause)),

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
        '_epi_coverage', "by", [], [age, population_age, ax, cause], count, denominator, period, match, years,
        has_ages := true, has_own_denominators := population IS NULL, needs_years := true
    )
),

_epi_compared_events AS NOT MATERIALIZED (FROM _epi_having_compare('_epi_rows_of_events', compare)),

_epi_events AS MATERIALIZED (
    FROM _epi_event_cells('_epi_compared_events', population, "by", [], count, denominator, age, value_column := ax, cause := cause)
),

_epi_counted_once AS (FROM _epi_people_of_causes('_epi_events', population, cause, denominator)),

_epi_population AS MATERIALIZED (
    FROM _epi_population_cells(
        _epi_if_given(population, '_epi_covered_population'),
        '_epi_counted_once', "by", [], denominator, coalesce(population_age, age)
    )
),

_ages AS MATERIALIZED (
    FROM _epi_shared_ages('_epi_events', '_epi_population', breaks := breaks, events_age := age, people_age := population_age)
),

_aged_events AS (FROM _epi_in_bands('_epi_events', '_ages', 'events')),
_aged_population AS MATERIALIZED (FROM _epi_in_bands('_epi_population', '_ages', 'population')),
_people AS (FROM _epi_person_time('_aged_population')),

_doubts AS (FROM _epi_table_doubts('_ages', '_epi_population', "by", denominator, breaks)),

_by_cause AS MATERIALIZED (FROM query_table(if(rate IS NULL, '_aged_events', '_epi_rated'))),
_map AS MATERIALIZED (FROM _epi_cause_map('_by_cause', '_epi_listed', '_epi_list_lines', cause_list, detail)),
_split AS MATERIALIZED (FROM _epi_split_by_cause('_by_cause', '_map')),

_of_all_causes AS (SELECT *, {_epi_none: NULL::BOOLEAN} AS stratum_key, true AS in_range FROM _split),

_counted AS (
    FROM _epi_counted_bands(
        if(cause IS NULL, '_aged_events', '_of_all_causes'), if(cause IS NULL, '_aged_events', '_by_cause'), '_people', "by", ax, empty_groups
    )
),

_added_rates AS (FROM _epi_added_rates('_by_cause', '_split', ax)),

_from_rates AS (
    SELECT *, NULL::DOUBLE AS given_qx, false AS is_assumed
    FROM query_table(CASE WHEN rate IS NULL THEN '_counted' WHEN cause IS NULL THEN '_epi_rated' ELSE '_added_rates' END)
),

_from_probabilities AS (FROM _epi_probable_bands('_epi_rated', qx)),

_table AS (
    FROM _epi_life_columns(
        if(qx IS NULL, '_from_rates', '_from_probabilities'), rate, qx, ax, denominator, unknown_age, radix, method, level,
        shows_table, first_age_only
    )
),

_noted AS (
    FROM _epi_with_stratum_doubts(
        '_table', '_doubts', '_aged_population', "by", is_cohort := population IS NULL AND _epi_is_cohort_time(denominator)
    )
),

_ageless AS (FROM _epi_ageless_doubt('_ages')),
_partial AS (FROM _epi_partial_health_doubt(health, if(population IS NULL, '_epi_rows_of_events', '_epi_rows_of_population'), "by")),
_of_counts AS (FROM _epi_with_input_doubts('_noted', ['_epi_input_doubts', '_ageless', _epi_if_given(health, '_partial')], "by")),
_of_rates AS (SELECT *, group_key AS _population_key FROM _table),
_doubted AS (FROM query_table(if(coalesce(rate, qx) IS NULL, '_of_counts', '_of_rates'))),

_cause_doubts AS (FROM _epi_coding_doubts('_by_cause', '_map', '_epi_listed') UNION ALL FROM _epi_cause_sum_doubts('_by_cause', '_map')),

_with_causes AS (
    SELECT _doubted.* REPLACE (concat_ws('; ', nullif(_doubted.note, ''), _split.note) AS note), causes AS _causes, n_split AS _split
    FROM _doubted LEFT JOIN _split USING (group_key, age_from)
),

_with_cause_doubts AS (FROM _epi_with_data_doubts('_with_causes', '_cause_doubts'))

FROM query_table(if(cause IS NULL, '_doubted', '_with_cause_doubts'));

-- A row for each group of the CTE `tables`: `ages`, the expectancy and its error at the first of them, rough_limits,
-- population_key, and each of its bands' notes once.
CREATE OR REPLACE MACRO _epi_life_summaries(tables) AS TABLE
WITH _epi_remarks AS (
    SELECT group_key, string_agg(remark, '; ' ORDER BY place) AS note
    FROM (
        SELECT group_key, remark, min((age_from, place)) AS place
        FROM (
            SELECT group_key, age_from, unnest(string_split(note, '; ')) AS remark, generate_subscripts(string_split(note, '; '), 1) AS place
            FROM query_table(tables)
            WHERE note <> ''
        )
        GROUP BY group_key, remark
    )
    GROUP BY group_key
)

FROM (
    SELECT
        group_key,
        list_sort(list(age_from)) AS ages,
        arg_min_null(estimate, age_from) AS expectancy,
        arg_min_null(se, age_from) AS error,
        arg_min_null(_rough_limits, age_from) AS rough_limits,
        any_value(_population_key) AS population_key
    FROM query_table(tables)
    GROUP BY group_key
)
LEFT JOIN _epi_remarks USING (group_key);

-- The checks of the arguments that the measures of life expectancy share.
CREATE OR REPLACE MACRO _epi_life_problems(
    population, count, age, breaks, rate, rate_per, ax, unknown_age, level, period, match, years, qx, cause := NULL
) AS [
    _epi_option_problem('unknown_age', unknown_age, ['exclude', 'spread']),
    _epi_level_problem(level),
    _epi_positive_problem('rate_per', rate_per),
    _epi_whole_ages_problem('breaks', breaks),
    CASE WHEN age IS NULL THEN 'A life table needs an age column. Name it with age.' END,
    CASE WHEN qx IS NOT NULL AND coalesce(
        rate, population, count::VARCHAR, breaks::VARCHAR, period::VARCHAR, match::VARCHAR, years::VARCHAR
    ) IS NOT NULL THEN
        'qx takes the place of rate, and of counts. Leave out rate, count, population, breaks, period, match and years.'
    END,
    CASE WHEN breaks IS NOT NULL AND coalesce(rate, ax) IS NOT NULL THEN
        'breaks cannot merge bands whose rate or ax is given. Leave out breaks, or give deaths and population alone.'
    END,
    CASE WHEN rate IS NOT NULL AND coalesce(population, count) IS NOT NULL THEN
        'rate takes the place of count and population. Give either rate or those.'
    END,
    CASE WHEN rate IS NOT NULL AND coalesce(period::VARCHAR, match::VARCHAR, years::VARCHAR) IS NOT NULL THEN
        'period, match and years are for counts. Leave them out with rate.'
    END,
    CASE WHEN qx IS NOT NULL AND cause IS NOT NULL THEN
        'Probabilities of dying do not add up over causes. Give deaths by cause, or their rates with rate, in place of qx.'
    END
];
