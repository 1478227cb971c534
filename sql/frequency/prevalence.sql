-- Prevalence, from episodes of illness with dates, over the population of the period.
--
--   point     people ill on point_date, by default the first day of the period
--   period    people ill on any day from period_start to period_end
--   lifetime  people whose illness began by period_end
--
-- An episode holds both its first and its last day; one with no end is ongoing. A person counts once in a group, however
-- many episodes they have. The episodes must be those of people who are in the population: the dead are not taken off.
-- Limits are binomial (Wilson 1927; Clopper and Pearson 1934).
-- Figures: events, population. Keys: measure.
CREATE OR REPLACE MACRO epi_prevalence(
    episodes, population, period_start, period_end := NULL, point_date := NULL, id := 'id', onset := 'onset',
    resolved := 'resolved', "by" := [], count := NULL, denominator := 'population', population_age := NULL, per := 1,
    method := 'wilson', level := 0.95, empty_groups := true,
    period := NULL, match := NULL, years := NULL
) AS TABLE
-- The people are those of the year asked about, whenever the episodes began. That year is not left to chance.
WITH _epi_dated_episodes AS NOT MATERIALIZED (
    SELECT *, CASE WHEN year(_epi_date(period_start, 'period_start')) = year(_epi_date(coalesce(period_end, period_start), 'period_end'))
        THEN year(_epi_date(period_start, 'period_start'))
    END AS _epi_row_asked
    FROM query_table(coalesce(episodes::VARCHAR, error('episodes is needed: give a table, a view or a path.')))
),

_epi_rows_of_population AS MATERIALIZED (FROM _epi_surveyed(population, 'population', [denominator], "by", period)),

_epi_rows_of_episodes AS MATERIALIZED (
    FROM _epi_surveyed_events(
        '_epi_dated_episodes', 'episodes', ['_epi_rows_of_population'], "by", [], coalesce(count, 'count'),
        coalesce(period, CASE WHEN _epi_year_key("by", NULL) IS NULL THEN '_epi_row_asked' END), match, NULL
    )
),

_epi_coverage AS MATERIALIZED (
    FROM _epi_coverage(
        '_epi_rows_of_episodes', ['_epi_rows_of_population'], "by", [], period,
        _epi_either(_epi_is_unmatched(match) OR _epi_year_key("by", period) IS NOT NULL, match, ['year']), NULL
    )
),

_epi_covered_population AS MATERIALIZED (
    FROM _epi_covered('_epi_rows_of_population', '_epi_rows_of_episodes', '_epi_coverage', "by", [], period, match)
),

_epi_input_doubts AS (
    FROM _epi_input_doubts(
        episodes, '_epi_rows_of_episodes', ['_epi_covered_population'], '_epi_coverage', "by", [], [id, onset, resolved, population_age],
        count, denominator, period, if(_epi_is_unmatched(match), [], _epi_names(match) || ['year']), 1, has_ages := population_age IS NOT NULL
    )
),

_episodes AS (
    SELECT
        group_key,
        id_value,
        n,
        _epi_date(onset_value, 'The onset column ''' || onset || '''') AS first_day,
        -- Warehouses write an open end as 9999-12-31.
        CASE WHEN coalesce(try_cast(resolved_value AS DATE) < DATE '9999-01-01', true) THEN
            _epi_date(resolved_value, 'The resolved column ''' || resolved || '''')
        END AS last_day
    FROM _epi_cells('_epi_rows_of_episodes', 'episodes', "by", roles := MAP {'id': id, 'onset': onset, 'resolved': resolved}, count := count)
),

_days AS (
    SELECT
        start_day,
        coalesce(_epi_date(period_end, 'period_end'), start_day) AS end_day,
        coalesce(_epi_date(point_date, 'point_date'), start_day) AS point_day
    FROM (SELECT _epi_date(period_start, 'period_start') AS start_day)
),

_spells AS (
    SELECT
        *,
        NOT _epi_is_missing(id_value) AND NOT regexp_full_match(_epi_folded(id_value), '[-?]+|unknown|0{5,}|9{9,}') AS has_id,
        first_day <= point_day AND coalesce(last_day >= point_day, true) AS at_point,
        first_day <= end_day AND coalesce(last_day >= start_day, true) AS in_period,
        first_day <= end_day AS ever
    FROM _episodes, _days
    WHERE _epi_assert(CASE
        WHEN last_day < first_day THEN concat(
            'The resolved column ''', resolved, ''' holds ', last_day, ' for an episode with its onset on ', first_day,
            '. Correct it, or leave it empty if the episode is ongoing.'
        )
        WHEN _epi_is_rounded_id(id_value) THEN concat(
            'The id column ''', id, ''' holds ', _epi_shown(id_value), '. A spreadsheet has cut long numbers to six digits, ',
            'so different people would count as one. Export the column again as text.'
        )
    END)
),

-- A row for each person, and one for all the episodes without an id, each of which is a person.
_people AS (
    SELECT
        group_key,
        has_id,
        _epi_people_in(_epi_sum_where(n, at_point), has_id) AS at_point,
        _epi_people_in(_epi_sum_where(n, in_period), has_id) AS in_period,
        _epi_people_in(_epi_sum_where(n, ever), has_id) AS ever,
        _epi_sum_where(n, first_day IS NULL) AS undated,
        sum(n) AS n_episodes
    FROM _spells
    GROUP BY group_key, has_id, id_value
),

_cases AS MATERIALIZED (
    SELECT
        group_key,
        [sum(at_point), sum(in_period), sum(ever)] AS n_cases,
        sum(n_episodes) AS all_episodes,
        CASE WHEN sum(undated) = all_episodes AND all_episodes > 0 THEN 'no episode has an onset' END AS case_fault,
        concat_ws('; ',
            _epi_tally_note(sum(undated), 'episodes with no onset left out'),
            _epi_tally_note(_epi_sum_where(n_episodes, id IS NOT NULL AND NOT has_id), 'episodes with no id counted as a person each')
        ) AS case_note
    FROM _people
    GROUP BY group_key
),

-- Several years of population add up to person-time, which is no denominator for a prevalence.
_years AS (
    SELECT CASE WHEN count(first_year) > 1 AND _epi_year_key("by", period) IS NULL THEN
        'the population of ' || count(first_year) || ' years was added up; filter it to one'
    END AS years_note
    FROM _epi_coverage
    WHERE source = 'population' AND weight IS NOT NULL
),

_fractions AS (
    SELECT
        group_key,
        place,
        coalesce(n_cases[place], 0) AS n_events,
        person_time AS base,
        per AS multiplier,
        coalesce(case_fault, _epi_rate_fault(n_events, base)) AS fault,
        concat_ws('; ', nullif(case_note, ''), population_note, years_note) AS remark
    FROM _epi_denominators('_cases', '_epi_covered_population', "by", denominator, population_age, empty_groups)
    LEFT JOIN _cases USING (group_key), _years, range(1, 4) AS _measures(place)
    WHERE empty_groups OR all_episodes > 0
),

_prevalence AS (
    SELECT
        group_key, place AS _place, ['point', 'period', 'lifetime'][place] AS measure, n_events AS events, base AS population,
        estimate, se, ci_lower, ci_upper, limits_method AS method, note
    FROM _epi_as_proportions('_fractions', method, level)
),

_doubted AS (FROM _epi_with_input_doubts('_prevalence', '_epi_input_doubts', "by"))

FROM _epi_result('_doubted', [
    CASE
        WHEN population IS NULL THEN 'population is needed: give a table, a view or a path.'
        WHEN years::DOUBLE <> 1 THEN 'A prevalence is a share of the people at one time, so years must be 1. Leave it out.'
        WHEN onset IS NULL THEN 'onset must name the column of dates on which episodes began.'
        WHEN _epi_date(period_start, 'period_start') IS NULL THEN 'period_start is needed: give a date such as 2020-01-01.'
        WHEN _epi_date(period_end, 'period_end') < _epi_date(period_start, 'period_start') THEN
            concat('period_end, ', period_end, ', is before period_start, ', period_start, '. Swap them.')
    END,
    _epi_option_problem('method', method, ['wilson', 'exact', 'wald']),
    _epi_positive_problem('per', per),
    _epi_level_problem(level)
], '_place');

-- Whether an id is, or was read from, a text such as 1.10199E+12.
CREATE OR REPLACE MACRO _epi_is_rounded_id(value) AS
    CASE
        WHEN typeof(value) = 'DOUBLE' THEN try_cast(value AS DOUBLE) > 1e11 AND try_cast(value AS DOUBLE) % 1e6 = 0
        ELSE regexp_full_match(value::VARCHAR, '\d[.,]\d+[eE]\+\d\d')
    END;

-- The number of people behind a number of episodes, which are all one person's if `has_id`.
CREATE OR REPLACE MACRO _epi_people_in(n_episodes, has_id) AS
    CASE WHEN has_id AND n_episodes > 0 AND NOT isnan(n_episodes) THEN 1 ELSE n_episodes END;
