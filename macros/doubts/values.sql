-- Doubts about the values of the columns that two tables share, from the rows of _epi_value_sums.

-- A key with its spacing and accents taken out too.
CREATE OR REPLACE MACRO _epi_spelling(text) AS regexp_replace(strip_accents(text), '[\s\p{Z}\p{Cf}_''’]|\.$|-(\pL)', '\1', 'g');

-- Whether a key is not missing. Nan is a province of Thailand.
CREATE OR REPLACE MACRO _epi_is_stated(value) AS NOT _epi_is_missing(value) OR trim(value) IN ('Nan', 'NAN');

-- Values that only one of two tables has. `subject` is the source of the events. Outside `by` they matter to every row, and
-- in it to their own, unless the groups are pooled to make a reference.
CREATE OR REPLACE MACRO _epi_lone_value_doubts(sums, subject, "by", adjust, match, is_pooled := false) AS TABLE
WITH _epi_sides AS (
    SELECT
        *, lower(name) AS key_name, _epi_has_name(_epi_names("by"), name) AS is_by,
        if(is_by, value, _epi_loosely(value)) AS key_value,
        unnest(if(source = subject, list_distinct(list(source) OVER (PARTITION BY lower(name))), [source])) AS other
    FROM query_table(sums)
    WHERE _epi_is_stated(value) AND NOT _epi_is_age_name(name) AND NOT _epi_has_name(_epi_names(match), name)
),

_epi_paired AS MATERIALIZED (
    SELECT
        *,
        n_events / sum(n_events) OVER whole AS event_share,
        n_people / sum(n_people) OVER whole AS people_share,
        sum(n_events) FILTER (in_other) OVER whole * people_share AS expected,
        count(*) FILTER (in_other) OVER whole AS n_values,
        -- Two columns of figures, such as deaths and people under the heading Female, have a value in common only by chance.
        (
            bool_or(in_events AND in_other AND try_cast(key_value AS DOUBLE) IS NULL) OVER whole
            OR 2 * sum(n_events) FILTER (in_other) OVER whole >= sum(n_events) OVER whole
            OR 2 * sum(n_people) FILTER (in_events) OVER whole >= sum(n_people) OVER whole
        ) IS TRUE AND bool_or(in_events AND in_other) OVER whole AS are_alike,
        list_contains(_epi_unknown_words(), key_value) OR regexp_full_match(key_value, '[-?ux]|other|indeterminate')
            OR (regexp_full_match(key_value, '9+') AND NOT list_contains(list(key_value) OVER whole, key_value[:-2] || '8')) AS is_unknown
    FROM (
        SELECT
            other, key_name, is_by, key_value, min(name) AS name, min(value) AS value,
            sum(size) FILTER (source = subject) AS n_events, sum(size) FILTER (source <> subject) AS n_people,
            bool_or(source = subject) AS in_events, bool_or(source <> subject) AS in_other
        FROM _epi_sides
        WHERE other <> subject
        GROUP BY ALL
    )
    WINDOW whole AS (PARTITION BY other, key_name)
    QUALIFY bool_or(in_events) OVER whole
),

_epi_lone AS (
    SELECT
        other, min(name) AS name, bool_or(are_alike) AS are_alike, count(*) FILTER (in_events AND NOT is_unknown) AS n_event_values,
        count(*) FILTER (n_people > 0 AND NOT is_unknown) AS n_people_values, sum(n_events) AS n_events,
        sum(n_events) FILTER (stray) AS n_stray, sum(event_share) FILTER (stray) AS stray_share,
        arg_max(value, n_events) FILTER (stray) AS stray_value,
        sum(people_share) FILTER (silent) AS silent_share, arg_max(value, n_people) FILTER (silent) AS silent_value,
        -- One value, or many small ones together, must be silent beyond chance.
        bool_or(silent AND pow(1 - people_share, expected / people_share) * n_values < 0.005)
            OR sum(expected) FILTER (silent) > 30 + 3 * sum(expected * exp(-expected)) AS is_implausible
    FROM (SELECT *, NOT in_other AND NOT is_unknown AS stray, NOT in_events AND NOT is_unknown AND n_people > 0 AS silent FROM _epi_paired)
    WHERE NOT is_by AND NOT _epi_is_unmatched(match)
        -- A reference is rightly wider than the place of the events, and is matched by `adjust`.
        AND NOT (other = 'reference' AND (_epi_has_name(_epi_names(adjust), name) OR (_epi_is_people_name(name) AND NOT _epi_is_sex_name(name))))
    GROUP BY other, key_name
)

SELECT NULL AS blanks, CASE
    WHEN NOT are_alike THEN CASE WHEN n_event_values <> n_people_values AND n_events >= 20 * n_people_values AND _epi_is_people_name(name) THEN concat(
        'the column ''', name, ''' has ', n_event_values, ' values in ', subject, ' and ', n_people_values, ' others in ', other,
        ': code them alike and give match := [''', name, ''']'
    ) END
    ELSE concat_ws(', and ',
        CASE WHEN (n_stray >= 10 AND stray_share >= 0.01) OR (n_stray >= 3 AND stray_share >= 0.2) THEN concat(
            _epi_percent(stray_share), ' of ', subject, ' has a ''', name, ''' that ', other, ' lacks, such as ''', stray_value, ''''
        ) END,
        CASE WHEN silent_share >= 0.001 AND (is_implausible OR other = 'reference') THEN concat(
            _epi_percent(silent_share), ' of ', other, ' has a ''', name, ''' that ', subject, ' lacks, such as ''', silent_value, ''''
        ) END
    ).nullif('') || ': give match := [''' || name || '''], or [] to add up all'
END AS note, NULL AS marks
FROM _epi_lone

UNION ALL
SELECT
    NULL,
    concat(
        'no ', subject, ' at all for ', if(is_pooled, concat('the ''', name, ''' ''', value, ''', which is pooled with the rest'), concat('this ''', name, '''')),
        if(is_total, ': it looks like a total, so filter it out', ': check that it reported'), ', or give match := [''', name, ''']'
    ),
    CASE WHEN NOT is_pooled THEN [_epi_mark(name, value)] END
FROM (SELECT *, n_values >= 3 AND _epi_is_about(people_share, 0.5) AND expected > 0 AS is_total FROM _epi_paired)
WHERE is_by AND NOT in_events AND other <> 'reference' AND NOT _epi_is_unmatched(match)
    -- A cause may be of one sex alone.
    AND (is_total OR (expected >= 30 AND NOT is_unknown AND NOT _epi_is_sex_name(name)))
QUALIFY NOT is_pooled OR row_number() OVER (ORDER BY expected DESC, value) = 1

UNION ALL
SELECT NULL, concat('the ''', name, ''' ''', value, ''' has no population, and is not pooled with the rest: add it, or give match := [''', name, ''']'), NULL
FROM _epi_paired
WHERE is_pooled AND is_by AND NOT in_other AND NOT is_unknown AND n_events >= 10 AND event_share >= 0.01 AND NOT _epi_is_unmatched(match)
QUALIFY row_number() OVER (ORDER BY n_events DESC, value) = 1

UNION ALL
SELECT
    NULL, concat('the ''', twin.name, ''' values ''', twin.value, ''' and ''', lone.value, ''' look alike, but were kept apart: spell them alike'),
    CASE WHEN NOT is_pooled THEN [_epi_mark(twin.name, twin.value), _epi_mark(twin.name, lone.value)] END
FROM (SELECT *, _epi_spelling(_epi_loosely(value)) AS spelling FROM _epi_paired WHERE is_by AND in_events <> in_other) AS lone
JOIN (SELECT *, _epi_spelling(_epi_loosely(value)) AS spelling FROM _epi_paired WHERE is_by AND in_other) AS twin
    ON lone.other = twin.other AND lone.key_name = twin.key_name
    AND regexp_replace(lone.spelling, '\D', '', 'g') = regexp_replace(twin.spelling, '\D', '', 'g')
WHERE lone.value <> twin.value AND lone.other <> 'reference' AND (lone.in_events OR twin.in_events) AND (
    lone.spelling = twin.spelling OR (lone.in_events AND length(twin.spelling) >= 5 AND damerau_levenshtein(lone.spelling, twin.spelling) = 1)
)
QUALIFY NOT is_pooled OR row_number() OVER (ORDER BY twin.value, lone.value) = 1;

CREATE OR REPLACE MACRO _epi_percent(share) AS _epi_text(round(100 * share::DOUBLE, if(share < 0.1, 1, 0))) || '%';
