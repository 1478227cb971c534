-- Deaths by cause: each cause's share of all deaths (proportionate mortality), its rank and its rate.
--
-- Each death is in one row, so the rows of a group add up to its deaths: a code in no line of the list is 'unclassified',
-- and the causes beyond `top` are 'other'. Only detail := 'all' shows headings beside the lines under them.
-- Rates have Poisson limits (Garwood 1936), and shares Wilson's (1927) as Brown, Cai and DasGupta (2001) modify them for
-- 1 or 2 deaths. Without denominators the rates are NULL.
-- Figures: events, share, rank, population. Keys: code, label, parent.
CREATE OR REPLACE MACRO epi_causes(
    events, population := NULL, "by" := [], count := NULL, denominator := 'population', population_age := NULL,
    per := 100000, cause := 'cause', cause_list := 'icd10_chapters', detail := 'leading', top := NULL, method := 'exact',
    level := 0.95, empty_groups := true,
    period := NULL, match := NULL, years := NULL
) AS TABLE
-- The list comes first: DuckDB keeps all the rows of a CTE in memory if a recursive one follows it.
WITH _epi_listed AS MATERIALIZED (FROM _epi_cause_entries(cause_list)),
_epi_list_lines AS MATERIALIZED (FROM _epi_cause_lines('_epi_listed')),

_epi_rows_of_population AS MATERIALIZED (
    FROM _epi_surveyed(population, 'population', [denominator], "by", period)
),

_epi_rows_of_events AS MATERIALIZED (
    FROM _epi_surveyed_events(
        events, 'events', [_epi_if_given(population, '_epi_rows_of_population')],
        "by", [], count, period, match, years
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
        '_epi_coverage', "by", [], [cause, population_age], count, denominator, period, match, years,
        has_ages := false, has_own_denominators := population IS NULL AND _epi_has_name(_epi_columns_of('_epi_rows_of_events'), denominator)
    )
),

_cells AS MATERIALIZED (
    FROM _epi_cells(
        '_epi_rows_of_events', 'events', "by", count := count, count_names := _epi_event_count_names(),
        -- As an amount, a denominator that may be absent would have every column of a registry searched for totals.
        roles := MAP {'cause': cause, 'denominator': CASE WHEN population IS NULL THEN denominator END}, amount_argument := 'amount',
        optional := [if(denominator = 'population', 'denominator', '')], find_totals := true
    )
),

_map AS MATERIALIZED (FROM _epi_cause_map('_cells', '_epi_listed', '_epi_list_lines', cause_list, detail)),

-- Codes are added up to lines at once, as there are far fewer of those.
_line_cells AS MATERIALIZED (
    SELECT
        group_key, stratum_key, total_column, code, parent, label, is_ranked, path, ill_defined, is_total AS is_all_causes,
        sum(n) AS n,
        min(_map.cause_value) FILTER (n <> 0) AS cause_value
    FROM _cells JOIN _map ON _cells.cause_value IS NOT DISTINCT FROM _map.cause_value
    GROUP BY ALL
),

-- A row for all causes keeps only what it has beyond the causes given, which no line can take.
_deaths AS MATERIALIZED (
    SELECT * REPLACE (if(is_all_causes AND unlisted IS NOT NULL, unlisted * n / stated, n) AS n)
    FROM (
        SELECT
            *,
            sum(n) FILTER (is_all_causes) OVER whole AS stated,
            stated - sum(n) FILTER (NOT is_all_causes) OVER whole AS unlisted
        FROM _epi_without_totals('_line_cells', 'events')
        WINDOW whole AS (PARTITION BY group_key)
    )
    WHERE NOT is_all_causes OR coalesce(unlisted > 1e-9 * stated AND NOT isnan(unlisted), true)
),

_totals AS MATERIALIZED (
    SELECT
        group_key,
        sum(n) AS total,
        bool_or(is_all_causes AND unlisted > 0) AS has_unlisted,
        CASE WHEN count(ill_defined) > 0 THEN _epi_sum_where(n, ill_defined) END AS all_ill_defined
    FROM _deaths
    GROUP BY group_key
),

_cells_with_people AS MATERIALIZED (
    FROM _cells WHERE _epi_has_name(_epi_fields(shape), denominator)
),

-- Denominators beside the counts are repeated for each cause, and must agree.
_own_denominators AS (
    SELECT
        group_key,
        CASE WHEN max(people) - min(people) <= 1e-9 * max(people) OR isnan(max(people)) THEN max(people) END * coalesce(years::DOUBLE, 1)
            AS person_time,
        _epi_repeated_doubt(bool_and(repeated)) AS population_note
    FROM _totals LEFT JOIN (
        SELECT
            group_key,
            sum(n_rows * _epi_amount(denominator_value, concat('The denominator column ''', denominator, ''' of events'))) AS people,
            count(denominator_value) = 1 AND sum(n_rows) > 1 AS repeated
        FROM _epi_without_totals('_cells_with_people', 'events')
        GROUP BY group_key, cause_value
        QUALIFY NOT _epi_is_all_causes(cause_value) OR count(*) OVER (PARTITION BY group_key) = 1
    ) USING (group_key)
    GROUP BY group_key
),

_given_denominators AS (
    FROM _epi_denominators('_totals', '_epi_covered_population', "by", denominator, population_age, empty_groups)
),

_groups AS MATERIALIZED (
    SELECT
        group_key, coalesce(total, 0) AS total, all_ill_defined, has_unlisted, person_time, population_note,
        population IS NOT NULL OR _epi_has_name(_epi_fields((SELECT shape FROM _cells)), denominator) AS has_rates
    FROM query_table(if(population IS NULL, '_own_denominators', '_given_denominators'))
    LEFT JOIN _totals USING (group_key)
),

_placed AS (
    SELECT group_key, code, parent, label, is_ranked, cause_value, n, ill_defined FROM _deaths WHERE detail <> 'all' OR path IS NULL
    UNION ALL
    SELECT group_key, _epi_list_lines.code, _epi_list_lines.parent, _epi_list_lines.label, rankable, cause_value, n, ill_defined
    FROM (SELECT *, unnest(path) AS step FROM _deaths WHERE detail = 'all')
    JOIN _epi_list_lines ON step = _epi_list_lines.code
),

_counted AS MATERIALIZED (
    SELECT
        group_key, code, parent, label, is_ranked,
        sum(n) AS n_events,
        CASE WHEN code = 'unclassified' THEN 'such as ' || _epi_shown(min(cause_value)) END AS example
    FROM _placed
    WHERE n <> 0
    GROUP BY group_key, code, parent, label, is_ranked
),

-- Every cause seen anywhere has a row in every group. A missing count leaves the whole order in doubt.
_ranked AS (
    SELECT
        *,
        CASE WHEN is_ranked AND n_events > 0 AND NOT isnan(total) THEN
            rank() OVER (PARTITION BY group_key, is_ranked ORDER BY n_events DESC)
        END AS place,
        top IS NOT NULL AND code <> 'unclassified' AND NOT isnan(total) AND coalesce(place > top::DOUBLE, true) AS is_other
    FROM (
        FROM _counted
        UNION ALL BY NAME
        SELECT *, 0e0 AS n_events
        FROM (SELECT group_key FROM _groups WHERE empty_groups)
        CROSS JOIN (SELECT DISTINCT code, parent, label, is_ranked FROM _counted)
        ANTI JOIN _counted USING (group_key, code)
    )
    JOIN _groups USING (group_key)
),

_shown AS (
    SELECT
        group_key,
        if(is_other, 'other', code) AS code,
        if(is_other, 'All other causes', label) AS label,
        if(is_other, NULL, parent) AS parent,
        if(is_other, NULL, place) AS place,
        is_other,
        sum(n_events) AS n_events,
        min(example) AS example
    FROM _ranked
    GROUP BY ALL
),

_fractions AS (
    SELECT
        *,
        CASE WHEN has_rates THEN person_time END AS base,
        per AS multiplier,
        _epi_modified_wilson_limits(n_events, total, level) AS share_limits,
        CASE
            WHEN NOT has_rates THEN CASE WHEN isnan(n_events) THEN _epi_rate_fault(n_events, base) END
            WHEN population IS NULL AND base IS NULL THEN 'denominators differ between causes: give them as population'
            ELSE _epi_rate_fault(n_events, base)
        END AS fault,
        concat_ws('; ',
            'in no line of the list, ' || example,
            CASE WHEN code = 'unclassified' AND has_unlisted THEN 'includes what the total has beyond the causes given' END,
            CASE WHEN isnan(total) THEN 'no shares or ranks, as a count of the group is missing' END,
            population_note,
            _epi_excess_events_doubt(total, person_time, denominator)
        ) AS remark
    FROM _shown JOIN _groups USING (group_key)
),

_causes AS (
    SELECT
        group_key, code, label, parent,
        n_events AS events,
        n_events / total AS share,
        share_limits[1] AS share_lower,
        share_limits[2] AS share_upper,
        place AS rank,
        all_ill_defined / total AS ill_defined_share,
        base AS population,
        estimate, se, ci_lower, ci_upper,
        CASE WHEN has_rates THEN limits_method END AS method,
        note,
        (code = 'unclassified', is_other) AS _last
    FROM _epi_as_rates('_fractions', method, level)
),

_coding AS (FROM _epi_icd9_doubt('_cells', '_epi_listed')),
_doubted AS (FROM _epi_with_input_doubts('_causes', ['_epi_input_doubts', '_coding'], "by"))

FROM _epi_result('_doubted', [
    CASE
        WHEN cause IS NULL THEN 'cause must name the column of causes.'
        WHEN top IS NULL THEN NULL
        WHEN NOT coalesce(try_cast(top AS DOUBLE) >= 1 AND try_cast(top AS DOUBLE) % 1 = 0, false) THEN
            concat('top must be a whole number above 0, not ', _epi_shown(top), '.')
        WHEN detail = 'all' THEN 'top needs rows that do not overlap. Set detail to leading, finest or broadest.'
    END,
    _epi_option_problem('detail', detail, ['leading', 'finest', 'broadest', 'all']),
    _epi_option_problem('method', method, ['exact', 'byar', 'wald']),
    _epi_positive_problem('per', per),
    _epi_level_problem(level)
], '_last, rank, events DESC, code');
