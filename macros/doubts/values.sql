-- Doubts about the values of the columns that a call matches or adds up, from the rows of _epi_value_sums. Each macro gives
-- rows as _epi_input_doubts collects them.

-- Columns of a table of counts that should not be added up: one value is the others together, or they are different kinds
-- of figure. A table that is matched with another has a total only where the other has none, or one too.
CREATE OR REPLACE MACRO _epi_summing_doubts(sums, keys) AS TABLE
WITH _epi_summed_columns AS (
    SELECT
        source, name, count(*) AS n_values,
        max(size) AS top_size, arg_max_null(value, size) AS top_value, arg_max(checksum, size) AS top_checksum,
        is_sized AND count(*) FILTER (size > 0) >= 3 AND top_size >= 10 AND _epi_is_about(top_size, sum(size) - top_size)
            AND (_epi_is_about(top_checksum, sum(checksum) - top_checksum) OR (2 * top_size = sum(size) AND top_size > 1000 AND top_size % 50 <> 0))
            -- An age may hold half the events by chance, and the words for all ages are known.
            AND NOT (_epi_is_age_name(name) AND (
                coalesce(try_cast(regexp_extract(_epi_ascii_digits(top_value), '\d+') AS INTEGER) <= _epi_oldest_age(), false)
                OR regexp_full_match(coalesce(top_value, ''), _epi_loose_total_words())
            )) AS has_total,
        is_sized AND n_values > 1 AND (
            _epi_is_measure_name(name) OR bool_or(regexp_full_match(lower(value), '(.+ )?(rates?|percent(age)?|%)( .*)?'))
        ) AS has_kinds,
        list(_epi_loosely(value)) AS all_values,
        bool_and(is_stacked) AND sum(size) >= 20 AS is_stacked
    FROM (SELECT * REPLACE (kept_size AS size) FROM query_table(sums) WHERE is_kept)
    WHERE NOT _epi_has_name(keys, name)
    GROUP BY source, name, is_sized
)

SELECT NULL AS blanks, concat(
    coalesce('''' || nullif(top_value, '') || '''', 'the empty value'), ' in the column ''', name, ''' of ', source,
    ' equals the others together, and looks like a total: filter it out, or add the column to by'
) AS note, NULL AS marks
FROM (
    SELECT *, list({values: all_values, has_total: has_total}) OVER (PARTITION BY lower(name)) AS tables FROM _epi_summed_columns
)
WHERE has_total AND len(list_filter(tables, lambda _table: NOT _table['has_total'] AND list_contains(_table['values'], _epi_loosely(top_value)))) = 0

UNION ALL
SELECT NULL, concat_ws('; ',
    source || ' holds different kinds of figure in ' || string_agg('''' || name || '''', ' and ' ORDER BY name) FILTER (has_kinds)
        || ', which were added up: filter it to one',
    CASE WHEN bool_or(is_stacked AND name = '_epi_none') THEN
        source || ' has rows that nothing tells apart, and one equals the others together, like a total: filter it out'
    END
), NULL
FROM _epi_summed_columns
GROUP BY source;

-- People who are counted at several times and added up: in each month or week, or in years under a name that is not known.
CREATE OR REPLACE MACRO _epi_recounted_doubts(sums, keys) AS TABLE
SELECT
    NULL AS blanks,
    concat('the people of ', count(*), ' values of ''', name, ''' were added up: filter population to one, or ',
        if(_epi_is_season_name(name), 'add the column to by', 'name the column year')) AS note,
    NULL AS marks
FROM query_table(sums)
WHERE source = 'population' AND is_kept AND value IS NOT NULL AND NOT _epi_has_name(keys, name) AND _epi_is_recount_name(name)
GROUP BY name
HAVING count(*) > 1 AND (_epi_is_season_name(name) OR count(_epi_gregorian_year(try_cast(value AS INTEGER))) = count(*));

CREATE OR REPLACE MACRO _epi_is_recount_name(name) AS _epi_is_season_name(name) OR lower(name) IN ('time', 'period');

-- Bands of age that overlap in a column that is added up. It is no error, since they may be those of different years.
CREATE OR REPLACE MACRO _epi_overlap_doubts(sums, keys) AS TABLE
WITH _epi_summed_ages AS (
    SELECT source, value AS label, false AS is_number
    FROM query_table(sums)
    WHERE is_kept AND _epi_is_age_name(name) AND NOT _epi_has_name(keys, name)
    QUALIFY name = min(name) OVER (PARTITION BY source)
),

_epi_summed_ranges AS (FROM _epi_age_ranges('_epi_summed_ages'))

SELECT
    NULL AS blanks,
    min(concat('the age bands ''', label, ''' and ''', next_label, ''' of ', source, ' overlap, and were added up')) AS note,
    NULL AS marks
FROM _epi_table_bands('_epi_summed_ranges')
WHERE overlaps_next;

-- A key with its spacing and accents taken out too.
CREATE OR REPLACE MACRO _epi_spelling(text) AS regexp_replace(strip_accents(text), '[\s\p{Z}\p{Cf}_''’]|\.$|-(\pL)', '\1', 'g');

-- Values that only one of two tables has. `subject` is the source of the events. Outside `by` they matter to every row, and
-- in it to their own, unless the groups are pooled to make a reference.
CREATE OR REPLACE MACRO _epi_lone_value_doubts(sums, subject, "by", adjust, match, is_pooled := false) AS TABLE
WITH _epi_sides AS (
    SELECT
        *, lower(name) AS key_name, _epi_has_name(_epi_names("by"), name) AS is_by,
        if(is_by, value, _epi_loosely(value)) AS key_value,
        unnest(if(source = subject, list_distinct(list(source) OVER (PARTITION BY lower(name))), [source])) AS other
    FROM query_table(sums)
    -- Nan is a province of Thailand.
    WHERE (NOT _epi_is_missing(value) OR value = 'Nan') AND NOT _epi_is_age_name(name) AND NOT _epi_has_name(_epi_names(match), name)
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
