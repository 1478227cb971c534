-- What a reader should know about the periods of a call's tables, from the rows of _epi_coverage.

-- An aggregate: the span of the periods that meet a condition, such as '2014-2023', in their own calendar.
CREATE OR REPLACE MACRO _epi_span(first_year, last_year, era, condition) AS
    min(first_year + era) FILTER (condition)
    || coalesce('-' || nullif(max(last_year + era) FILTER (condition), min(first_year + era) FILTER (condition)), '');

-- The marks of a year's rows, in either era or under any of its `labels`.
CREATE OR REPLACE MACRO _epi_year_marks(year_key, year, labels) AS
    list_transform([year, year + 543]::VARCHAR[] || coalesce(labels, []), lambda _label: _epi_mark(year_key, _label));

-- Rows as _epi_input_doubts collects them. `events` names the events' surveyed rows, and `base` those of the first other table.
CREATE OR REPLACE MACRO _epi_period_doubts(coverage, events, base, "by", adjust, period, match, years, denominator, needs_years) AS TABLE
WITH _epi_tables AS (
    SELECT
        source, is_events,
        count(first_year) AS n_periods,
        _epi_span(first_year, last_year, era, spans) AS span,
        _epi_span(first_year, last_year, era, NOT isnan(weight)) AS used_span,
        _epi_span(first_year, last_year, era, is_lacked AND counted > 0) AS lacked_span,
        min(first_year) FILTER (spans) AS year_from, max(last_year) FILTER (spans) AS year_to,
        max(last_year - first_year) AS longest,
        sum(last_year - first_year + 1) FILTER (spans) AS n_years,
        count(*) FILTER (NOT isnan(weight) AND first_year IS NOT NULL) AS n_used,
        max(last_year) FILTER (counts AND NOT is_lacked) AS kept_to,
        max(len(labels)) FILTER (NOT isnan(weight) AND first_year IS NOT NULL) AS most_labels,
        sum(counted) FILTER (first_year IS NULL) AS n_undated,
        sum(counted) FILTER (NOT is_lacked) AS n_kept,
        sum(counted) FILTER (is_lacked) AS n_lacked,
        bool_or(counts AND NOT is_lacked) AS has_rows,
        bool_or(counts) AS had_rows,
        sum(spanning) AS size,
        max(spanning) FILTER (first_year = last_year) / sum(spanning) FILTER (first_year IS NOT NULL) AS top_share,
        bool_or(is_outside) AS has_outside,
        bool_or(is_matched) AS is_matched,
        bool_or(meets_events) AS meets_events,
        bool_or(is_matched AND is_inside AND (first_year < span_from OR last_year > span_to)) AS overhangs,
        list_sort(list({
            first_year: first_year, last_year: last_year, era: era, reported: reported, lacks_size: lacks_size, labels: labels,
            weight: weight, is_inside: is_inside
        }) FILTER (first_year IS NOT NULL)) AS periods
    FROM query_table(coverage)
    GROUP BY source, is_events
),

_epi_call AS MATERIALIZED (
    SELECT
        *,
        _epi_source_of(events) AS subject,
        _epi_columns_of(coalesce(base, events)) AS base_columns,
        _epi_year_key("by", period) AS year_key,
        _epi_period_names(_epi_columns_of(events), period, _epi_year_key(_epi_names("by") || _epi_names(adjust), period), subject = 'births')
            AS period_names,
        -- A few late entries do not make a second year, and a year with none of many events is not covered.
        if(own.top_share >= 0.9 AND unreported = [0, 0], 1,
            least(own.year_to - own.year_from + 1, CASE WHEN own.size >= 10 * own.n_years THEN own.n_years END) - unreported[1] - unreported[2]
        ) AS duration,
        _epi_is_unmatched(match) OR _epi_names_period(match, period) AS is_settled
    FROM (SELECT any_value(_epi_tables) FILTER (is_events) AS own, list(_epi_tables) FILTER (NOT is_events) AS other_tables FROM _epi_tables),
        _epi_unreported_ends(coverage, _epi_names("by") || _epi_names(adjust))
    WHERE _epi_assert(CASE WHEN period IS NOT NULL AND own.had_rows AND own.n_periods = 0 THEN concat(
        'period names the column ''', period, ''', which holds no years or dates. Write years in full, such as 2020, 2563 or 1399.'
    ) END)
),

_epi_pairs AS MATERIALIZED (
    SELECT
        * EXCLUDE (other_tables),
        _epi_is_base(other.source) AS is_base,
        regexp_matches(list_intersect(_epi_lowered(_epi_names("by")), _epi_lowered(base_columns))::VARCHAR, 'period') AS shares_period,
        year_key IS NOT NULL OR _epi_has_name(_epi_names("by"), period_names[1]) AS is_by_period,
        -- Births with no period are taken for those of all the years, unless they are the only base.
        is_base AND other.n_periods <= 1 AND years IS NULL AND NOT _epi_is_unmatched(match) AND NOT is_by_period
            AND _epi_year_key(adjust, period) IS NULL AND CASE other.source
                WHEN 'population' THEN NOT _epi_is_person_time_name(denominator) OR other.longest = 0
                ELSE other.n_periods = 1 OR len(other_tables) = 1
            END AS is_of_one_year,
        -- A second table of events, whose span is shorter than chance would make it.
        NOT is_base AND other.source <> 'reference' AND NOT _epi_is_unmatched(match)
            AND pow((other.year_to - other.year_from + 1) / (own.year_to - own.year_from + 1), other.size) < 0.001 AS is_shorter
    FROM (SELECT *, unnest(other_tables) AS other FROM _epi_call)
    WHERE _epi_assert(CASE
        WHEN other.is_matched AND _epi_is_base(other.source) AND year_key IS NULL AND own.had_rows AND NOT own.has_rows THEN concat(
            subject, ' and ', other.source, if(own.longest > 0, ' have no whole period in common: ', ' have no year in common: '), subject, ' covers ', own.span, ' and ', other.source, ' ', other.span,
            '. Add those years to ', other.source, ', or filter it to the one that stands for them.'
        )
        WHEN other.source = 'population' AND other.n_periods > 1 AND years::DOUBLE <> 1 AND year_key IS NULL AND other.is_matched
            AND NOT (years::DOUBLE < 1 AND other.n_used = 1) THEN concat(
            'years is for a population of one year, but population covers ', other.span, '. Leave out years, or filter population to one.'
        )
    END)
),

-- Each period of a base that the events' span includes, with the events that it has and its share of the people.
_epi_shares AS (
    SELECT
        year_key, is_settled, entry, own,
        entry.reported / sum(entry.reported) OVER whole AS share,
        list_filter(own.periods, lambda _period: _period['first_year'] <= entry.last_year AND _period['last_year'] >= entry.first_year) AS found,
        coalesce(list_sum(list_transform(found, lambda _period: _period['reported'])), 0) AS n_found,
        list_sum(list_transform(own.periods, lambda _period: _period['reported'])) AS n_all,
        count(*) OVER whole AS n_periods,
        entry.first_year + entry.era AS shown,
        (entry.first_year = own.year_from AND unreported[1] > 0) OR (entry.last_year = own.year_to AND unreported[2] > 0) AS is_partial
    FROM (SELECT *, unnest(other.periods) AS entry FROM _epi_pairs WHERE is_base AND other.is_matched AND own.n_periods > 0)
    WHERE entry.is_inside AND entry.weight IS NOT NULL
    WINDOW whole AS (PARTITION BY other.source)
),

_epi_thin_years AS (
    SELECT
        year_key, min(shown) AS shown, min(entry.first_year) AS thin_year,
        concat(if(max(n_found) = 0, 'no', 'only ' || _epi_text(round(max(n_found), 1))), ' ', _epi_source_of(events), ' in ', min(shown),
            if(count(DISTINCT shown) > 1, ' and few or none in ' || count(DISTINCT shown) - 1 || ' more years', ''), ', where ',
            _epi_text(round(arg_min(n_all * share, shown))), ' would be expected: check the reporting, or give match := [''year'']') AS note
    FROM _epi_shares
    WHERE NOT is_settled AND NOT is_partial AND NOT coalesce(found[1].lacks_size, false)
        AND n_found * 20 < n_all * share AND pow(1 - share, n_all) * n_periods < 0.002
    GROUP BY year_key, CASE WHEN year_key IS NOT NULL THEN shown END
),

_epi_yearly AS (
    SELECT year_key, thin_year AS year, note, false AS blanks FROM _epi_thin_years
    UNION ALL
    SELECT
        year_key, entry.first_year, concat(subject, ' covers only ', own.span, ': for a rate of 0 in other years give match := []'), true
    FROM (SELECT *, unnest(other.periods) AS entry FROM _epi_pairs)
    WHERE isnan(entry.weight)
    UNION ALL
    SELECT
        year_key, year,
        concat('the dates of ', subject, ' cover only ', round(100 * (1 - gap))::INTEGER, '% of ', year + own.periods[1].era,
            ': leave out that year', CASE WHEN year_key IS NULL THEN ', or filter ' || other.source || ' to one year and give years' END),
        false
    FROM (
        SELECT *, unnest([own.year_from, own.year_to]) AS year,
            unnest(if(own.year_from = own.year_to, [unreported[1] + unreported[2], 0], unreported)) AS gap
        FROM _epi_pairs
        WHERE is_base AND (years IS NULL OR own.n_periods > 1) AND NOT _epi_is_unmatched(match) AND NOT is_of_one_year
            AND (year_key IS NOT NULL OR (other.n_periods > 1 AND NOT is_by_period))
    )
    WHERE gap > 0
    UNION ALL
    SELECT
        year_key, min(hole.year),
        concat(
            any_value(subject), ' has none in ', arg_min(concat(
                CASE hole.per_year WHEN 12 THEN 'month ' WHEN 4 THEN 'quarter ' ELSE 'week ' END, hole.part, ' of ', hole.year + own.periods[1].era
            ), (hole.year, hole.part)), CASE WHEN count(DISTINCT hole) > 1 THEN ' and ' || count(DISTINCT hole) - 1 || ' more' END,
            ', but many before and after: check the reporting and any filter, or give match := []'
        ),
        false
    FROM (
        SELECT *, unnest(holes) AS hole
        FROM _epi_pairs
        WHERE is_base AND coalesce(years::DOUBLE > 1 AND years::DOUBLE % 1 = 0, true) AND NOT _epi_is_unmatched(match)
            AND (year_key IS NOT NULL OR NOT is_by_period)
            AND NOT (other.source = 'population' AND (other.most_labels > 1 OR list_bool_or(list_transform(base_columns, lambda _name: _epi_is_season_name(_name)))))
    )
    -- Years that are left out have no say.
    WHERE other.n_periods <= 1 OR hole.year BETWEEN other.year_from AND other.year_to
    GROUP BY year_key, CASE WHEN year_key IS NOT NULL THEN hole.year END
    UNION ALL
    SELECT year_key, entry.first_year, concat(other.source, ' covers only ', other.span, ': filter both to the years that they share'), false
    FROM (SELECT *, unnest(own.periods) AS entry FROM _epi_pairs WHERE is_shorter AND year_key IS NOT NULL)
    WHERE entry.first_year NOT BETWEEN other.year_from AND other.year_to
)

SELECT
    if(blanks, 'all', NULL) AS blanks, note,
    CASE WHEN year_key IS NOT NULL THEN
        _epi_year_marks(year_key, year, (SELECT flatten(list(labels)) FROM query_table(coverage) WHERE first_year = year))
    END AS marks
FROM _epi_yearly

UNION ALL
SELECT NULL, CASE
    WHEN NOT coalesce(own.had_rows, false) THEN subject || ' has no rows to count: check the table and any filter'
    WHEN own.n_lacked > 0 AND year_key IS NULL AND NOT is_settled THEN concat(
        _epi_text(round(own.n_lacked, 6)), ' of the ', subject, ' left out, in years with no denominator (', own.lacked_span,
        '): add those years, or give match := [''year'']'
    )
END, NULL
FROM _epi_call

UNION ALL
SELECT
    CASE WHEN needs_years AND is_of_one_year AND abs(duration - 1) > 0.1 THEN 'estimates' END,
    CASE
        WHEN is_of_one_year AND abs(duration - 1) > 0.1 THEN concat(
            subject, ' covers ', _epi_text(round(duration, 2)), ' years (', own.span, '), but ', other.source,
            coalesce(' is that of ' || other.span, ' has no year'), ': give years := ', _epi_text(round(duration, 2)),
            ', or years := 1 if it is already that of the whole span'
        )
        WHEN _epi_is_unmatched(match) OR other.n_periods = 0 THEN NULL
        WHEN other.n_periods > 1 AND _epi_is_solar(own.year_from) <> _epi_is_solar(other.year_from) THEN concat(
            subject, ' (', own.span, ') and ', other.source, ' (', other.span, ') are in different calendars, and were not matched: recode one'
        )
        WHEN other.n_periods > 1 AND len(period_names) > 1 AND NOT _epi_is_year_name(period_names[1]) THEN concat(
            'the years of ', subject, ' are taken from ''', period_names[1], ''', not ''', period_names[2], ''': name one with period'
        )
        WHEN is_base AND other.n_periods > 1 AND is_by_period AND year_key IS NULL AND other.used_span LIKE '%-%' THEN concat(
            'each ''', period_names[1], ''' is set against the ', other.source, ' of ', other.used_span, ' together: add year to by'
        )
        WHEN other.overhangs THEN concat(
            'a period of ', other.source, ' (', other.used_span, ') reaches beyond those of ', subject, ' (', own.span, '): make them alike'
        )
        WHEN is_base AND other.is_matched AND own.longest > 0 AND own.kept_to > other.year_to AND year_key IS NULL THEN concat(
            'a period of ', subject, ' (', own.span, ') reaches beyond those of ', other.source, ' (', other.span, '): make them alike'
        )
        WHEN other.source = 'population' AND other.most_labels > 1 AND years IS NULL AND NOT _epi_is_person_time_name(denominator)
            AND len(list_filter(_epi_names("by"), lambda _name: _epi_is_part_name(_name))) = 0 AND NOT (is_by_period AND own.most_labels > 1) THEN
            'population has several dates in a year, which were added up: filter it to one a year'
        WHEN is_base AND other.n_periods > 1 AND len(period_names) > 0 AND own.n_periods = 0 AND own.had_rows AND NOT is_by_period
            AND subject <> 'episodes' THEN concat(
            '''', period_names[1], ''' of ', subject, ' holds no years in full, so ', other.source, ' (', other.span,
            ') was added up: convert it with epi_date, or give match := []'
        )
        WHEN other.source = 'population' AND other.n_periods = 1 AND years IS NULL
            AND greatest(own.year_from - other.year_to, other.year_from - own.year_to) BETWEEN 11 AND 300 THEN concat(
            'population is that of ', other.span, ', far from the ', subject, ' of ', own.span, ': check it, or give years := 1'
        )
        WHEN is_shorter AND year_key IS NULL THEN concat(
            other.source, ' covers ', other.span, ' but ', subject, ' ', own.span, ': filter both to the years that they share'
        )
        WHEN is_settled OR year_key IS NOT NULL THEN NULL
        WHEN is_base AND other.n_periods > 1 AND len(period_names) = 0 AND years IS NULL AND subject <> 'episodes'
            AND NOT shares_period THEN concat(
            subject, ' has no year, so it is set against the ', other.source, ' of ', other.span, ' together: filter ', other.source,
            ', name the year with period, or give match := [''year''] if it covers them all'
        )
        WHEN other.has_outside THEN concat(
            other.source, ' covers ', other.span, coalesce(' and ' || subject || ' ' || own.span, ''), ', so only ', coalesce(other.used_span, 'none'),
            ' is used: settle it with match := [''year''], or [] to use all'
        )
        WHEN other.is_matched AND NOT other.meets_events AND _epi_year_key(adjust, period) IS NULL THEN concat(
            other.source, ' has no year of the ', subject, ', so its ', other.span, ' were added up: filter it, or give match := []'
        )
    END,
    NULL
FROM _epi_pairs

UNION ALL
SELECT NULL, concat(_epi_text(round(own.n_undated, 6)), ' of the ', subject, ' have no year, and count though some years are left out: filter them'), NULL
FROM _epi_call
WHERE own.n_lacked > 0 AND year_key IS NULL AND own.n_undated >= greatest(10, 0.05 * own.n_kept) AND NOT _epi_is_unmatched(match)

UNION ALL
SELECT NULL, 'each row is of one year, but years multiplies its population: leave out years', NULL
FROM _epi_call
WHERE years::DOUBLE > 1 AND year_key IS NOT NULL AND own.longest = 0 AND own.year_to - own.year_from < own.n_periods AND own.n_periods > 1;
