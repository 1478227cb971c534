-- A value that one table lacks in only some years, such as a province that stopped reporting. From the rows of
-- _epi_value_sums and _epi_coverage; the arguments are as in _epi_lone_value_doubts.
CREATE OR REPLACE MACRO _epi_gap_doubts(sums, coverage, subject, "by", period, match, is_pooled) AS TABLE
WITH _epi_both_sides AS (
    SELECT
        other, lower(name) AS key_name, min(name) AS name, list(value ORDER BY value) FILTER (source = subject) AS spellings,
        sum(size) FILTER (source = subject) AS n_events,
        bit_or(year_bits) FILTER (source = subject) AS event_bits, bit_or(year_bits) FILTER (source <> subject) AS people_bits
    FROM (
        SELECT *, _epi_loosely(value) AS key_value,
            unnest(if(source = subject, list_distinct(list(source) OVER (PARTITION BY lower(name))), [source])) AS other
        FROM query_table(sums)
    )
    WHERE _epi_is_base(other) AND other <> subject AND NOT _epi_is_unmatched(match) AND NOT _epi_is_age_name(name)
        AND _epi_is_stated(value) AND NOT list_contains(_epi_unknown_words(), key_value)
    GROUP BY other, key_name, key_value
),

-- A population of one year, or of none, stands for all.
_epi_sides AS (
    SELECT
        other, name, spellings, n_events, event_bits,
        bit_or(event_bits) OVER whole AS all_event_bits, sum(n_events) OVER whole AS n_all, count(*) OVER whole AS n_values,
        if(bit_count(bit_or(people_bits) OVER whole) > 1, bit_or(people_bits) OVER whole, all_event_bits) AS all_people_bits,
        CASE WHEN bit_count(bit_or(people_bits) OVER whole) > 1 THEN people_bits WHEN people_bits IS NOT NULL THEN all_event_bits END
            AS covered_bits
    FROM _epi_both_sides
    WINDOW whole AS (PARTITION BY other, key_name)
),

-- A column that divides people has several values in every year, where a flag such as 'provisional' comes and goes.
_epi_gaps AS (
    SELECT
        other, name, spellings, n_events, event_bits, n_all, n_values,
        unnest([subject, other]) AS lacking,
        unnest([
            if(count_if(covered_bits = all_people_bits) OVER whole >= 2, covered_bits & all_event_bits & ~event_bits, 0),
            if(count_if(event_bits = all_event_bits) OVER whole >= 2, event_bits & all_people_bits & ~covered_bits, 0)
        ]) AS gap_bits
    FROM _epi_sides
    WHERE n_events > 0 AND covered_bits > 0
    WINDOW whole AS (PARTITION BY other, name)
),

-- A value's events are taken to be spread over the years as all events are.
_epi_gap_years AS (
    SELECT
        *,
        n_events * reported / sum(reported) FILTER (event_bits & year_bit > 0) OVER own AS n_in_year,
        sum(reported) FILTER (gap_bits & year_bit > 0) OVER own / sum(reported) FILTER (event_bits & year_bit > 0) OVER own AS gap_ratio
    FROM _epi_gaps,
        (SELECT first_year, era, labels, reported, _epi_year_bit(first_year) AS year_bit FROM query_table(coverage) WHERE source = subject)
    WHERE gap_bits > 0
    WINDOW own AS (PARTITION BY other, name, spellings, lacking)
    QUALIFY gap_bits & year_bit > 0 AND n_events * gap_ratio >= 30 AND (lacking <> subject OR pow(1 + gap_ratio, -n_events) * n_values < 0.001)
),

_epi_placed AS (
    SELECT
        *,
        NOT is_pooled AND _epi_has_name(_epi_names("by"), name) AS is_by,
        CASE WHEN NOT is_pooled THEN _epi_year_key("by", period) END AS year_key
    FROM _epi_gap_years
)

SELECT
    NULL AS blanks,
    concat(
        lacking, ' lacks ', if(is_by, concat('this ''', name, ''''), concat('the ''', name, ''' ''', arg_max(spellings[1], (n_events, spellings)), '''')),
        ' in ', arg_max(first_year + era, (n_events, spellings, -first_year)),
        CASE WHEN count(DISTINCT first_year) > 1 THEN ', among other gaps' END,
        ', though ', if(lacking = subject, other, subject), ' has it: add those rows or filter them out of both, or give match := []'
    ) AS note,
    CASE WHEN is_by OR year_key IS NOT NULL THEN list_distinct(flatten(list(list_concat(
        if(is_by, list_transform(spellings, lambda _value: _epi_mark(name, _value)), []),
        if(year_key IS NULL, [], _epi_year_marks(year_key, first_year, labels))
    )))) END AS marks
FROM _epi_placed
-- A row of that value and year alone says for itself that it has no people.
WHERE lacking = subject OR NOT is_by OR year_key IS NULL
GROUP BY other, name, lacking, is_by, year_key, CASE WHEN is_by THEN gap_bits END, CASE WHEN year_key IS NOT NULL AND NOT is_by THEN first_year END
HAVING is_by OR sum(n_in_year) >= if(lacking = subject, 0.001, 0.01) * max(n_all) / if(year_key IS NULL, 1, bit_count(bit_or(event_bits | gap_bits)));
