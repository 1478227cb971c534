-- The gap in life expectancy between each level of a column and its baseline, split by age and, with `cause`, by cause of death.
--
-- Method: Arriaga 1984. With the baseline's survivors l₀, the years y lived in a band by each who enters it, and the other table's
-- life expectancy e₁ at the band's end, its part is l₀ (y₁ − y₀ + (q₀ − q₁) e₁). The symmetric method takes the mean of the two
-- directions, so that swapping the sides changes only the signs. A band's part is shared among causes as the difference of
-- its rates is (Preston, Heuveline and Guillot 2001). The parts add up to the gap, and have no limits; the gap has normal ones.
-- Figures: events, baseline_events, life_expectancy, baseline_life_expectancy, gap. Keys: baseline, age_from, age_to, code, label.
CREATE OR REPLACE MACRO epi_life_expectancy_gap(
    events, population := NULL, compare := NULL, baseline := NULL, "by" := [], count := NULL, denominator := 'population',
    population_age := NULL, age := 'age', breaks := NULL, cause := NULL, cause_list := NULL, detail := 'leading',
    total := NULL, rate := NULL, rate_per := 1, qx := NULL, ax := NULL, unknown_age := 'exclude', method := 'symmetric',
    level := 0.95, empty_groups := true, period := NULL, match := NULL, years := NULL
) AS TABLE
WITH _epi_listed AS MATERIALIZED (FROM _epi_cause_entries(_epi_list_or_chapters(cause_list))),
_epi_list_lines AS MATERIALIZED (FROM _epi_cause_lines('_epi_listed')),

_tables AS MATERIALIZED (
    FROM _epi_life_tables(
        events, population, _epi_compared_by("by", compare), count, denominator, population_age, age, breaks, rate, rate_per, ax,
        unknown_age, empty_groups, period, match, years, qx, level := level, first_age_only := true,
        cause := _epi_cause_column(cause, cause_list), cause_list := _epi_list_or_chapters(cause_list), detail := detail,
        compare := compare
    )
),

_summaries AS (FROM _epi_life_summaries('_tables')),
_keyed AS (FROM _epi_with_subkey('_summaries', 'by_key', "by")),
_levels AS (SELECT *, _epi_text(compared_value) AS compared_level FROM _epi_with_field('_keyed', 'compared_value', compare)),
_sides AS MATERIALIZED (SELECT *, count(*) OVER (PARTITION BY by_key) AS n_levels FROM _epi_with_baseline('_levels', baseline)),

_pairs AS MATERIALIZED (
    SELECT
        row_number() OVER () AS pair,
        own.group_key,
        base.group_key AS baseline_key,
        own.baseline_level,
        own.expectancy,
        base.expectancy AS baseline_expectancy,
        CASE WHEN own.ages = base.ages THEN own.expectancy - base.expectancy END AS gap,
        CASE WHEN gap IS NOT NULL THEN sqrt(pow(own.error, 2) + pow(base.error, 2)) END AS gap_se,
        concat_ws('; ',
            CASE WHEN gap IS NULL AND own.expectancy + base.expectancy IS NOT NULL THEN 'the two life tables do not have the same ages' END,
            nullif(_epi_pair_note(own, base, own.population_key = base.population_key), ''),
            CASE WHEN gap_se IS NOT NULL THEN coalesce(own.rough_limits, base.rough_limits) END
        ) AS note
    FROM _sides AS own
    LEFT JOIN _sides AS base ON own.by_key = base.by_key AND base.is_baseline AND NOT own.is_baseline
    WHERE NOT own.is_baseline OR own.n_levels = 1
),

-- Where nobody survives a band in one table, the other's life expectancy stands for both, and older ages have no part.
_bands AS (
    SELECT
        pair, own.age_from, own.age_to, own, base,
        own._band AS b1,
        base._band AS b0,
        lead(coalesce(own._band.ex, base._band.ex)) OVER by_age AS ahead1,
        lead(coalesce(base._band.ex, own._band.ex)) OVER by_age AS ahead0,
        if(own._band.lx > 0, if(method = 'arriaga', 1, 0.5) * base._band.lx, 0) AS l0,
        if(base._band.lx > 0, if(method = 'arriaga', 0, 0.5) * own._band.lx, 0) AS l1
    FROM _pairs
    JOIN _tables AS own USING (group_key)
    JOIN _tables AS base ON base.group_key = baseline_key AND base.age_from = own.age_from
    WHERE gap IS NOT NULL
    WINDOW by_age AS (PARTITION BY pair ORDER BY own.age_from)
),

_age_parts AS (
    SELECT
        *,
        (l0 + l1) * (_epi_years_in_band(b1) - _epi_years_in_band(b0)) + (b0.qx - b1.qx) * coalesce(l0 * ahead1 + l1 * ahead0, 0) AS part,
        l0 * _epi_years_per_rate(b0.width, (b0.ax + b1.ax) / 2, coalesce(ahead1, 0), b0.mx, b1.mx)
            + l1 * _epi_years_per_rate(b0.width, (b0.ax + b1.ax) / 2, coalesce(ahead0, 0), b0.mx, b1.mx) AS sensitivity
    FROM _bands
),

-- Each cause takes `weight` years for each unit by which its rate is lower. The usual weight, the part over the difference of
-- the rates, is 0/0 where those are equal, and wild where the part comes from a difference in ax. The sensitivity then stands
-- for it, and what is left of the part goes to the causes by their rates.
_weighted AS MATERIALIZED (
    SELECT
        pair, age_from, age_to,
        abs(part - sensitivity * (b0.mx - b1.mx)) < 0.25 * abs(sensitivity * (b0.mx - b1.mx)) AS is_usual,
        if(is_usual, part / (b0.mx - b1.mx), sensitivity) AS weight,
        if(is_usual OR b0.mx + b1.mx = 0, 0, (part - weight * (b0.mx - b1.mx)) / (b0.mx + b1.mx)) AS rest,
        own._causes AS causes1, (rest - weight) * b1.mx / own._split AS years1,
        base._causes AS causes0, (rest + weight) * b0.mx / base._split AS years0
    FROM _age_parts
),

_deaths AS MATERIALIZED (
    SELECT pair, age_from, age_to, line.code, line.n * years1 AS part, line.n AS n1, 0e0 AS n0 FROM (SELECT *, unnest(causes1) AS line FROM _weighted)
    UNION ALL
    SELECT pair, age_from, age_to, line.code, line.n * years0, 0e0, line.n FROM (SELECT *, unnest(causes0) AS line FROM _weighted)
),

_by_cause AS (
    FROM _deaths
    UNION ALL
    SELECT pair, age_from, age_to, code, 0e0, 0e0, 0e0 FROM _weighted, (SELECT DISTINCT code FROM _deaths) WHERE empty_groups
),

_by_age AS (SELECT pair, age_from, age_to, NULL::VARCHAR AS code, part, own.events AS n1, base.events AS n0 FROM _age_parts),

_parts AS (
    SELECT
        pair,
        if(total IN ('cause', 'all'), NULL, age_from) AS age_from,
        if(total IN ('cause', 'all'), NULL, age_to) AS age_to,
        code,
        sum(part) AS part, sum(n1) AS n1, sum(n0) AS n0
    FROM query_table(if(_epi_cause_column(cause, cause_list) IS NULL OR total IN ('age', 'all'), '_by_age', '_by_cause'))
    GROUP BY ALL
),

_labelled AS (FROM _epi_with_cause_labels('_parts', '_epi_listed', '_epi_list_lines', detail)),
_unlabelled AS (SELECT *, NULL::VARCHAR AS label, NULL::VARCHAR AS _place FROM _parts),

_gaps AS (
    SELECT
        group_key,
        baseline_level AS baseline,
        age_from, age_to, code, label,
        CASE WHEN rate IS NULL THEN n1 END AS events,
        CASE WHEN rate IS NULL THEN n0 END AS baseline_events,
        expectancy AS life_expectancy,
        baseline_expectancy AS baseline_life_expectancy,
        gap,
        gap - _epi_z(level) * gap_se AS gap_lower,
        gap + _epi_z(level) * gap_se AS gap_upper,
        if(total = 'all', gap, part) AS estimate,
        CASE WHEN total = 'all' THEN gap_se END AS se,
        CASE WHEN total = 'all' THEN gap_lower END AS ci_lower,
        CASE WHEN total = 'all' THEN gap_upper END AS ci_upper,
        method AS method,
        if(isnan(part), concat_ws('; ', 'a figure of this cause is missing or suppressed', nullif(note, '')), note) AS note,
        _place
    FROM _pairs
    LEFT JOIN query_table(if(_epi_cause_column(cause, cause_list) IS NULL, '_unlabelled', '_labelled')) USING (pair)
)

FROM _epi_result('_gaps', [
    _epi_compare_problem(compare, _epi_names("by"), 'by'),
    _epi_option_problem('method', method, ['symmetric', 'arriaga']),
    _epi_option_problem('total', coalesce(total::VARCHAR, 'all'), ['age', 'cause', 'all']),
    CASE WHEN total = 'cause' AND _epi_cause_column(cause, cause_list) IS NULL THEN 'Totals by cause need a column of causes. Name it with cause.' END,
    _epi_cause_key_problem(_epi_cause_column(cause, cause_list), _epi_compared_by("by", compare)),
    _epi_detail_problem(detail)
] || _epi_life_problems(
    population, count, age, breaks, rate, rate_per, ax, unknown_age, level, period, match, years, qx, _epi_cause_column(cause, cause_list)
), 'age_from, _place, code');
