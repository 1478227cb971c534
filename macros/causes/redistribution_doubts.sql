-- The doubts of epi_redistribute. `deaths` has a row for each stratum and cause, and `rules` is from _epi_read_rules.

-- Those about each cause: its text, and the `doubt` about its deaths if no rule moves them.
-- A registry coded to three characters cannot show Y87.2, which is no fault of a call on the built-in rules.
CREATE OR REPLACE MACRO _epi_cause_doubts(deaths, rules, is_built_in) AS TABLE
SELECT text, CASE
    WHEN bool_or(_epi_is_within(span, source)) THEN 'not moved, as no rule is for this group and age: add one, with the fraction 0 if they should stay'
    WHEN bool_or(span['low'] <= source['high'] AND span['high'] >= source['low']) AND (is_range OR NOT is_built_in) THEN
        'not moved, as only a part of it is a source: give finer codes, or rules with it as a source'
    WHEN NOT is_icd10 AND bool_or(is_icd10_source OR is_icd10_target) AND NOT bool_or(span = target) AND text IS DISTINCT FROM 'unclassified' THEN
        'no ICD-10 code, so it neither gives nor takes deaths: recode it, or name it in rules'
END AS doubt
FROM (SELECT DISTINCT text, span, is_icd10, is_range FROM query_table(deaths)), query_table(rules)
GROUP BY text, span, is_icd10, is_range;

-- The strata in which a range stands beside its parts, so that both would take a share.
CREATE OR REPLACE MACRO _epi_nested_strata(deaths) AS TABLE
SELECT stratum, min(_epi_nested_note(part.text, whole.text)) AS nested
FROM (FROM query_table(deaths) WHERE is_range) AS whole
JOIN query_table(deaths) AS part USING (stratum)
WHERE _epi_is_within(part.span, whole.span) AND part.span <> whole.span AND part.n > 0 AND part.n <= whole.n
GROUP BY stratum;

-- A target that is no code and that nobody was certified to is usual after verbal autopsies, unless it is nearly a cause of the events.
CREATE OR REPLACE MACRO _epi_misspelt_targets(deaths, rules) AS TABLE
SELECT target_text AS text, 'only rules has this cause, and events has ' || _epi_shown(min(own_text)) || ': check its spelling' AS misspelt
FROM (SELECT DISTINCT target_text, target FROM query_table(rules) WHERE NOT is_icd10_target),
    (SELECT DISTINCT text AS own_text, span FROM query_table(deaths))
WHERE jaro_winkler_similarity(lower(target_text), lower(own_text)) > 0.9
GROUP BY target_text
HAVING NOT bool_or(span = target);

-- Those about the whole table, as doubts/inputs.sql gives them.
CREATE OR REPLACE MACRO _epi_redistribution_doubts(deaths, rules, is_built_in) AS TABLE
WITH _epi_by_cause AS MATERIALIZED (
    SELECT text, text AS cause_value, span, is_icd10, coalesce(sum(n) FILTER (NOT isnan(n)), 0) AS n FROM query_table(deaths) GROUP BY ALL
),

_epi_coded_rules AS (SELECT source_text AS icd10_from FROM query_table(rules) WHERE is_icd10_source),

_epi_chapters AS (
    SELECT code, {low: _epi_icd10_first(icd10_from), high: _epi_icd10_last(icd10_to)} AS chapter
    FROM _epi_seed_cause_ranges()
    WHERE cause_list = 'icd10_chapters'
),

-- Chapter XVIII has the ill-defined causes, and XX the injuries, which may well be a table of their own.
_epi_spread AS (
    SELECT
        list_distinct(list(code) FILTER (code NOT IN ('XVIII', 'XIX', 'XX', 'XXI'))) AS natural_chapters,
        bool_or(code = 'XVIII') OR NOT bool_or(code = 'XX') AS needs_all
    FROM _epi_by_cause JOIN _epi_chapters ON _epi_is_within(span, chapter)
    WHERE n > 0 AND is_built_in
)

SELECT NULL AS blanks, coalesce(
    (SELECT replace(note, 'a cause_list', 'rules') FROM _epi_icd9_doubt('_epi_by_cause', '_epi_coded_rules')),
    CASE WHEN is_built_in AND sum(n) FILTER (NOT is_icd10 AND text <> 'unclassified') > 0.5 * sum(n) THEN
        'most causes are not ICD-10 codes, such as ' || _epi_shown(arg_max(text, (n, text)) FILTER (NOT is_icd10))
        || ': name the column of codes with cause, or give rules of their values'
    END
) AS note, NULL AS marks
FROM _epi_by_cause

UNION ALL
SELECT NULL, twin, NULL FROM _epi_cause_overlap('_epi_by_cause')

UNION ALL
SELECT NULL, 'the only natural causes are of chapter ' || natural_chapters[1] || ', but the rules need every cause: redistribute before filtering', NULL
FROM _epi_spread
WHERE len(natural_chapters) = 1 AND needs_all

UNION ALL
SELECT NULL, 'no cause of events is a source of rules, so nothing was moved: check how both are written', NULL
WHERE NOT is_built_in AND NOT EXISTS (FROM _epi_by_cause JOIN query_table(rules) ON _epi_is_within(span, source))

-- A list, or a range of other codes than ICD-10's, is one value.
UNION ALL
SELECT NULL, 'rules has ''' || min(written) || ''', which is no ICD-10 code or range and is not in events: give each code or range its own row', NULL
FROM (SELECT unnest([source_text, target_text]) AS written, unnest([source, target]) AS span FROM query_table(rules))
ANTI JOIN _epi_by_cause USING (span)
WHERE starts_with(span['low'], '~') AND regexp_matches(written, '^[A-Za-z]?\d\d[\d.]*\s*([-–,; ]|to)\s*[A-Za-z]?\d');

-- What a later rate could no longer see in the periods of the surveyed `rows`, whose cells are the CTE `cells`: years that are lost,
-- and years that are only partly covered.
CREATE OR REPLACE MACRO _epi_lost_period_doubts(rows, cells, "by", roles, period) AS TABLE
-- The parts of a year are summed up only beside a second table, so here is an empty one.
WITH _epi_no_columns AS (SELECT NULL AS _epi_nothing WHERE false),
_epi_no_partner AS (FROM _epi_surveyed('_epi_no_columns', 'population', ['population'])),
_epi_own_coverage AS MATERIALIZED (FROM _epi_coverage(rows, ['_epi_no_partner'], "by", [], period, NULL, NULL))

FROM _epi_unnamed_years(rows, '_epi_no_columns', _epi_names("by") || roles, takes_match := false)

UNION ALL
SELECT NULL, 'the period of events holds no years in full, so they were added up: convert it with epi_date', NULL
FROM query_table(cells)
HAVING count(*) FILTER (NOT _epi_is_absent(year_value)) > 0 AND count(_epi_gregorian_year(_epi_year_of(year_value))) = 0

UNION ALL
SELECT NULL, concat(
    'the dates of events cover only ', round(100 * (1 - gap))::INTEGER, '% of ', year, ', which a later rate will take as whole: leave out that year'
), NULL
FROM (
    SELECT unnest([year_from, year_to]) AS year, unnest(if(year_from = year_to, [unreported[1] + unreported[2], 0], unreported)) AS gap
    FROM (SELECT min(first_year + era) AS year_from, max(first_year + era) AS year_to FROM _epi_own_coverage),
        _epi_unreported_ends('_epi_own_coverage', _epi_names("by"))
)
WHERE gap > 0 AND len(list_filter(_epi_names("by"), lambda _name: _epi_is_part_name(_name))) = 0;
