-- Deaths with their ill-defined causes shared out among the others, as a table of counts that any measure takes.
--
-- Within each year, group and age, a source's deaths go to its targets in proportion to the deaths registered to them:
-- target × (1 + source / Σ targets). A rule with a fraction moves that part of its source; the rest goes to the source's rules that
-- have none, or stays. Deaths move once, and every total by year, group and age is kept: those with no target stay, with a note.
-- The built-in rules are in seeds/redistribution_rules.csv. Limits computed from the result leave out this step's uncertainty.
-- Figures: deaths, registered. Keys: year, age, cause.
CREATE OR REPLACE MACRO epi_redistribute(
    events, "by" := [], count := NULL, age := 'age', cause := 'cause', rules := 'ill_defined', breaks := NULL, period := NULL
) AS TABLE
WITH _epi_rows_of_events AS MATERIALIZED (FROM _epi_surveyed_events(events, 'events', [NULL], "by", [], count, period, NULL, NULL)),
_epi_dated_rows AS (FROM _epi_with_own_year('_epi_rows_of_events', "by", period)),

_epi_given_cells AS MATERIALIZED (
    SELECT * REPLACE (struct_concat(_epi_either(_epi_is_absent(year_value), {_epi_no_year: true}, {year: year_value}), group_key) AS group_key)
    FROM _epi_cells(
        '_epi_dated_rows', 'events', "by", count := count, count_names := _epi_event_count_names(), find_totals := true,
        roles := MAP {'age': age, 'cause': cause, 'year': '_epi_year'}
    )
    WHERE _epi_assert(_epi_column_problem('period', [period::VARCHAR], 'events', _epi_fields(shape)))
),

_epi_data_doubts AS (
    FROM _epi_data_doubts(events, '_epi_rows_of_events', _epi_names("by"), [age::VARCHAR, cause, period], count, has_ages := age IS NOT NULL)
    UNION ALL FROM _epi_lost_period_doubts('_epi_rows_of_events', '_epi_given_cells', "by", [age::VARCHAR, cause, count::VARCHAR], period)
),

_epi_written_rules AS MATERIALIZED (FROM _epi_rules(rules, '_epi_given_cells', age)),

_age_labels AS (
    FROM _epi_age_labels('_epi_given_cells', 'events')
    UNION ALL SELECT DISTINCT 'rules', age_label, is_number, 1 FROM _epi_written_rules WHERE age_label IS NOT NULL
),

_age_ranges AS MATERIALIZED (FROM _epi_age_ranges('_age_labels')),
_ages AS MATERIALIZED (FROM _epi_shown_ages('_age_ranges', '_epi_given_cells', breaks, age)),
_cells AS MATERIALIZED (FROM _epi_registered_deaths('_epi_given_cells', '_ages')),

_cause_texts AS (SELECT text FROM _cells UNION ALL SELECT unnest([source_text, target_text]) FROM _epi_written_rules),
_spans AS MATERIALIZED (FROM _epi_cause_spans('_cause_texts')),
_rules AS MATERIALIZED (FROM _epi_read_rules('_epi_written_rules', '_spans', '_age_ranges')),

_strata AS MATERIALIZED (
    SELECT _epi_stratum.*, list_distinct(list_value(UNPACK(_epi_rule_mark(COLUMNS(lambda c: NOT starts_with(c, '_epi_') OR c = '_epi_none'))))) AS group_marks
    FROM (SELECT group_key.*, {stratum: stratum, group_key: group_key, shown_age: shown_age, ages: ages} AS _epi_stratum FROM _cells GROUP BY ALL)
),

_registered AS MATERIALIZED (
    SELECT stratum, _strata.shown_age, _strata.ages, group_marks, _spans.*, n, remark
    FROM _cells JOIN _strata USING (stratum) JOIN _spans ON _cells.text IS NOT DISTINCT FROM _spans.text
),

_applying AS MATERIALIZED (FROM _epi_applying_rules('_registered', '_rules')),

-- The causes that give deaths. One is emptied if its rules leave it none.
_givers AS MATERIALIZED (
    SELECT
        stratum, text, source, n,
        (max(stated) > 1 - 1e-9 OR bool_or(fraction IS NULL)) AND NOT bool_or(_epi_is_within(span, target) AND _epi_is_within(target, source)) AS is_emptied
    FROM _applying
    GROUP BY stratum, text, source, n
),

-- A route takes a share of a source: each fraction is one, and the rules with none are together route 0. Fractions that were
-- rounded up are scaled to 1.
_routes AS MATERIALIZED (
    SELECT DISTINCT
        stratum, source, if(fraction IS NULL, 0, rule) AS route, coalesce(fraction, 1 - least(stated, 1)) / greatest(stated, 1) AS share,
        target, target_text, is_single
    FROM _applying
    WHERE share > 1e-12
),

-- A wide target passes over the source itself, and over the causes that are being emptied.
_takers AS MATERIALIZED (
    SELECT DISTINCT stratum, _routes.source, route, share, _registered.text, _registered.n AS weight
    FROM _routes
    JOIN _registered USING (stratum)
    LEFT JOIN _givers ON _registered.stratum = _givers.stratum AND _registered.text IS NOT DISTINCT FROM _givers.text
    WHERE _epi_is_within(span, target) AND _registered.n <> 0
        AND (_givers.source IS NULL OR _epi_is_within(target, _givers.source) OR NOT (is_emptied OR _givers.source = _routes.source))
),

-- A route to one cause needs no proportions, so the stratum need not have it. It is spelt as in the events, if they have it.
_created AS (
    SELECT stratum, source, route, share, coalesce(min(spelt), min(target_text)) AS text, 1e0 AS weight
    FROM _routes
    ANTI JOIN _takers USING (stratum, source, route)
    LEFT JOIN (SELECT span AS target, min(text) AS spelt FROM _registered GROUP BY span) USING (target)
    GROUP BY stratum, source, route, share
    HAVING bool_and(is_single) AND min(target) = max(target)
),

_shares AS MATERIALIZED (
    SELECT *, weight / sum(weight) OVER (PARTITION BY stratum, source, route) AS proportion FROM (FROM _takers UNION ALL FROM _created)
),

_received AS (
    SELECT stratum, text, sum(given * share * proportion) AS n_received
    FROM _shares JOIN (SELECT stratum, source, sum(n) AS given FROM _givers WHERE n <> 0 GROUP BY ALL) USING (stratum, source)
    GROUP BY stratum, text
),

_outflows AS (
    SELECT stratum, source, coalesce(sum(share) FILTER (has_takers), 0) AS moved_share, bool_and(has_takers) AS is_placed
    FROM (
        SELECT stratum, source, route, share, bool_or(has_takers) AS has_takers
        FROM (
            SELECT stratum, source, route, share, false AS has_takers FROM _routes
            UNION ALL SELECT stratum, source, route, share, true FROM _shares
        )
        GROUP BY ALL
    )
    GROUP BY stratum, source
),

_kept AS (
    SELECT
        _registered.stratum, _registered.text, _registered.n AS n_registered, remark,
        if(moved_share > 1 - 1e-12, 0, _registered.n * (1 - coalesce(moved_share, 0))) AS n_kept,
        CASE
            WHEN _registered.n = 0 THEN NULL
            WHEN _givers.source IS NULL THEN doubt
            WHEN NOT is_placed THEN 'some stay, as this group and age has no deaths from their targets: give wider breaks, or fewer columns in by'
        END AS fallback
    FROM _registered
    LEFT JOIN _epi_cause_doubts('_registered', '_rules', _epi_is_built_in_rules(rules)) AS _doubts ON _registered.text IS NOT DISTINCT FROM _doubts.text
    LEFT JOIN _givers ON _registered.stratum = _givers.stratum AND _registered.text IS NOT DISTINCT FROM _givers.text
    LEFT JOIN _outflows ON _givers.stratum = _outflows.stratum AND _givers.source = _outflows.source
),

_redistributed AS (
    SELECT
        group_key, shown_age AS age, _counts.text AS cause, n_deaths AS deaths, n_registered AS registered,
        concat_ws('; ',
            CASE
                WHEN isnan(n_registered) THEN 'the count is missing or suppressed'
                WHEN isnan(n_deaths) THEN 'its share is unknown, as a count of this group and age is missing'
            END,
            nullif(remark, ''),
            nested,
            misspelt
        ) AS note,
        stratum AS _stratum
    FROM (
        SELECT stratum, text, sum(n_kept) AS n_deaths, sum(n_registered) AS n_registered, max(concat_ws('; ', fallback, nullif(remark, ''))) AS remark
        FROM (FROM _kept UNION ALL SELECT stratum, text, 0, NULL, n_received, NULL FROM _received)
        GROUP BY stratum, text
    ) AS _counts
    JOIN _strata USING (stratum)
    LEFT JOIN _epi_nested_strata('_registered') USING (stratum)
    LEFT JOIN _epi_misspelt_targets('_registered', '_rules') AS _misspelt ON _counts.text IS NOT DISTINCT FROM _misspelt.text
),

_doubts AS (FROM _epi_data_doubts UNION ALL FROM _epi_redistribution_doubts('_registered', '_rules', _epi_is_built_in_rules(rules))),
_doubted AS (
    SELECT COLUMNS(lambda c: c <> 'age' OR age IS NOT NULL) FROM _epi_with_data_doubts('_redistributed', '_doubts')
)

SELECT COLUMNS(lambda c: c <> '_epi_no_year')
FROM _epi_result('_doubted', [
    CASE
        WHEN cause IS NULL THEN 'cause must name the column of causes.'
        WHEN rules IS NULL THEN 'rules must be ''ill_defined'', or a table with the columns source and target.'
        WHEN _epi_has_any(_epi_names("by"), [age::VARCHAR, cause]) THEN 'by names the column of ages or causes, which the result always has. Leave it out of by.'
        WHEN age IS NULL AND breaks IS NOT NULL THEN 'breaks needs ages. Name their column with age.'
    END,
    _epi_whole_ages_problem('breaks', breaks)
], '_stratum, cause');
