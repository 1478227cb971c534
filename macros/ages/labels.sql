-- Ages as people write them, read as ranges of whole years. The words are in seeds/age_words.csv and age_units.csv.

-- The upper end of an open band, and the oldest age that is believed.
CREATE OR REPLACE MACRO _epi_open_end() AS 999;
CREATE OR REPLACE MACRO _epi_oldest_age() AS 130;

-- A band as a label: '5-9', '0' or '85+'. `high` is exclusive.
CREATE OR REPLACE MACRO _epi_band_label(low, high) AS
    CASE
        WHEN coalesce(high, _epi_open_end()) >= _epi_open_end() THEN low::INTEGER || '+'
        WHEN high = low + 1 THEN low::INTEGER::VARCHAR
        ELSE low::INTEGER || '-' || (high - 1)::INTEGER
    END;

-- An age as a DOUBLE if it is a plain number. A cast alone would read the labels '05_09' and '+85' as 509 and 85.
CREATE OR REPLACE MACRO _epi_exact_age(value) AS
    CASE WHEN _epi_is_numeric(value) OR NOT regexp_matches(value::VARCHAR, '[_+]') THEN try_cast(value AS DOUBLE) END;

-- A label as the seed spells its words: lower case, no accents, ASCII digits, Persian letters for their Arabic twins,
-- one kind of dash and of space.
CREATE OR REPLACE MACRO _epi_plain_label(label) AS
    trim(regexp_replace(
        translate(lower(nfc_normalize(_epi_ascii_digits(label))), 'àáâãäçèéêíñóôõùúüيك–—‐‑‒−~’', 'aaaaaceeeinooouuuیک-------'''),
        '[\s\p{Z}\p{Cf}]+', ' ', 'g'
    ));

-- An interval as pandas and R write it, such as '(4, 9]' or '[85.0, inf)', as the completed ages that lie in it: '5-<10' and
-- '85-<999'. Any other label is unchanged.
CREATE OR REPLACE MACRO _epi_without_brackets(label) AS
    invoke(
        lambda _part: CASE WHEN _part[1] IN ('(', '[') AND try_cast(_part[2] AS DOUBLE) <= try_cast(_part[3] AS DOUBLE) THEN concat(
            _epi_first_age_from(try_cast(_part[2] AS DOUBLE), _part[1] = '('), '-<',
            _epi_first_age_from(try_cast(_part[3] AS DOUBLE), _part[4] = ']')
        ) ELSE label END,
        string_split(regexp_replace(label, '^([\[(]) ?([-+.\deinf]+) ?, ?([-+.\deinf]+) ?([\])])$', '\1|\2|\3|\4'), '|')
    );

-- The first whole age at `bound` or, with `past`, beyond it.
CREATE OR REPLACE MACRO _epi_first_age_from(bound, past) AS
    least(greatest(if(past, floor(bound) + 1, ceil(bound)), 0), _epi_open_end())::INTEGER;

-- What a word stands for. Any other token stands for itself.
CREATE OR REPLACE MACRO _epi_age_symbol(token, glossary) AS
    coalesce(nullif(split_part(split_part(glossary, '|' || token || ':', 2), '|', 1), ''), token);

-- Each row of `labels` (source, label, is_number, n_rows) as an `entry`, with the numbers in its label, and its form, such as
-- 'N-N', '<N' or 'total'. `units` are those of its first and last number, or NULL if it is all in years.
CREATE OR REPLACE MACRO _epi_age_forms(labels) AS TABLE
-- A label is tried whole, and then without a sort prefix such as '03_', or the 'A' of 'A05-14'.
-- Unless it is materialized, the planner takes four times as long over what follows.
WITH _epi_readings AS MATERIALIZED (
    SELECT entry, entry['label'] AS label, entry['is_number'] AS is_number, unnest([1, 2]) AS attempt,
        unnest([plain, regexp_replace(
            regexp_replace(plain, '^(\d{1,2}\s*[_:)|]|\d{1,2}\. |[a-z][.)] )', ''), '^a(\d+)(?:(-)a?(\d+)|(\+))?$', '\1\2\3\4'
        )]) AS reading
    FROM (SELECT _epi_entry AS entry, _epi_plain_label(label) AS plain FROM query_table(labels) AS _epi_entry)
),

_epi_tokens AS (
    SELECT
        entry, label, attempt,
        CASE
            WHEN _epi_is_missing(label) THEN ['unknown']
            WHEN is_number THEN [label]
            ELSE list_transform(words, lambda _token: _epi_age_symbol(_token, glossary))
        END AS tokens
    FROM (
        SELECT *, _epi_age_glossary() AS glossary, regexp_extract_all(spaced, _epi_age_token_pattern()) AS words
        FROM (
            SELECT *, translate(regexp_replace(_epi_without_brackets(reading), '(\d)_(\d)', '\1-\2'), '_()', '   ') AS spaced
            FROM _epi_readings
            WHERE attempt = 1 OR NOT is_number
        )
    )
),

_epi_forms AS (
    SELECT
        entry, label, attempt,
        list_filter(list_transform(tokens, lambda _token: try_cast(_token AS DOUBLE)), lambda _n: _n IS NOT NULL) AS numbers,
        _epi_joined(list_transform(tokens, lambda _token: if(try_cast(_token AS DOUBLE) >= 0, 'N', _token)), '') AS spelt
    -- A word such as 'infant' stands for several tokens.
    FROM (SELECT * REPLACE (flatten(list_transform(tokens, lambda _token: string_split(_token, ' '))) AS tokens) FROM _epi_tokens)
),

_epi_measured AS (
    SELECT
        *,
        regexp_replace(spelt, 'year|minute|hour|day|week|month', '', 'g') AS form,
        -- A unit counts only after a number.
        CASE WHEN regexp_matches(spelt, '^[^N]*(minute|hour|day|week|month)') THEN ['', '']
        WHEN regexp_matches(spelt, 'minute|hour|day|week|month') THEN [
            regexp_extract(spelt, 'N.*?(year|minute|hour|day|week|month)', 1),
            regexp_extract(spelt, '.*N.*?(year|minute|hour|day|week|month)', 1)
        ] END AS units
    FROM _epi_forms
)

SELECT entry, unnest(arg_min({form: form, numbers: if(units[1] = units[2], list_sort(numbers), numbers), units: units}, attempt) FILTER (
    regexp_full_match(form, 'N|N-<?N|N-<?|N\+|\+N|<N|<=N|Nor_under|>N|open|(total|all)+|unknown|N-?unknown|<Nunknown')
    -- A falling range is a mistake, except in a right-to-left script, where it is typed so in order to read rightly.
    AND NOT (len(numbers) = 2 AND numbers[1] > numbers[2] AND units[1] IS NOT DISTINCT FROM units[2] AND NOT regexp_matches(label, '\p{Arabic}'))
))
FROM _epi_measured
GROUP BY entry;

-- The rows of `labels` (source, label, is_number, n_rows) with their range: kind ('number', 'band', 'total', 'unknown' or
-- 'unreadable'), low, high (exclusive) and `part` (see parts.sql). A number's `high` is the next year; whether it is the
-- lower bound of a wider band depends on its table.
CREATE OR REPLACE MACRO _epi_age_ranges(labels) AS TABLE
WITH _epi_label_forms AS (FROM _epi_age_forms(labels)),

_epi_kinds AS (
    SELECT
        *,
        CASE
            WHEN form IS NULL THEN 'unreadable'
            WHEN regexp_matches(form, 'total|all') THEN 'total'
            WHEN contains(form, 'unknown') OR least_number > _epi_oldest_age() THEN 'unknown'
            WHEN form = 'N' THEN 'number'
            ELSE 'band'
        END AS kind
    FROM (
        SELECT
            entry, entry['source'] AS source, form, part, floor(list_min(numbers)) AS least_number,
            floor(least(list_max(numbers), _epi_open_end()))::INTEGER AS last_number
        FROM _epi_in_whole_years('_epi_label_forms')
    )
),

_epi_written AS MATERIALIZED (
    SELECT *, CASE WHEN kind IN ('number', 'band') THEN if(form IN ('<N', '<=N', 'Nor_under'), 0, least_number::INTEGER) END AS first_age
    FROM _epi_kinds
),

_epi_landmarks AS (
    SELECT
        source,
        list_distinct(list(CASE WHEN form <> '>N' THEN first_age END)) AS starts,
        list_distinct(list(CASE WHEN kind = 'band' AND form <> '>N' THEN first_age END)) AS band_starts,
        list_distinct(list(CASE WHEN form IN ('N-N', '<=N', 'Nor_under') THEN last_number END)) AS written_ends,
        list_distinct(list(CASE
            WHEN form IN ('N', '<=N', 'Nor_under') OR (form = 'N-N' AND (first_age % 5 = 1 OR last_number % 5 <> 0)) THEN last_number
        END)) AS inclusive_ends,
        list_distinct(list(CASE WHEN form = '>N' THEN first_age END)) AS over_ages
    FROM _epi_written
    GROUP BY source
),

_epi_ranges AS (
    SELECT
        entry, source, kind, part, form = 'open' AS follows,
        kind = 'band' OR list_contains(starts, first_age - 1) AS has_end,
        -- '>64' and '> 65' after '55-64' both start at 65; '>65' after '61-65' starts at 66.
        first_age + (form = '>N' AND (
            list_contains(inclusive_ends, first_age)
            OR NOT (first_age % 5 = 0 OR list_contains(inclusive_ends, first_age - 1))
        ))::INTEGER AS low,
        CASE
            WHEN kind = 'number' THEN first_age + 1
            WHEN kind <> 'band' THEN NULL
            WHEN form IN ('N+', '+N', 'N-', 'N-<', '>N') OR last_number > _epi_oldest_age() THEN _epi_open_end()
            WHEN form IN ('<N', 'N-<N') THEN last_number
            WHEN last_number = first_age THEN last_number + 1
            -- A shared boundary: '15-25' before '25-44', or after '5-15', or where another table has a band from 25.
            WHEN list_contains(band_starts, last_number) THEN last_number
            WHEN list_contains(starts, last_number + 1) THEN last_number + 1
            WHEN last_number % 5 = 0 AND first_age % 5 = 0 AND (
                list_contains(written_ends, first_age) OR list_contains(lone_starts || over_ages, last_number)
            ) THEN last_number
            ELSE last_number + 1
        END AS high
    FROM _epi_written
    JOIN (
        SELECT
            *,
            flatten(list(list_filter(
                if(source = 'events', band_starts, starts), lambda _age: NOT list_contains(starts, _age - 1)
            )) OVER ()) AS lone_starts
        FROM _epi_landmarks
    ) USING (source)
),

-- Eurostat's Y_OPEN starts where the other labels end. If it is in more rows than the last of them, it starts sooner in some
-- years or places; if they end in youth, a filter has taken the rest.
_epi_followed AS (
    SELECT
        * EXCLUDE (low),
        if(follows, CASE
            WHEN last['has_end'] AND last['high'] BETWEEN 50 AND _epi_oldest_age() AND last['n_rows'] >= entry['n_rows'] THEN last['high']
        END, low) AS low
    FROM (
        SELECT *, max(CASE WHEN NOT follows AND high > low THEN {high: high, has_end: has_end, n_rows: entry['n_rows']} END)
            OVER (PARTITION BY source) AS last
        FROM _epi_ranges
    )
)

SELECT unnest(entry), if(high <= low OR (follows AND low IS NULL), 'unreadable', kind) AS kind, low, high, part FROM _epi_followed;

-- `advice` is a measure's own. `name` is that of the column.
CREATE OR REPLACE MACRO _epi_unreadable_age(source, label, part, name, advice := '') AS
    concat(
        'The age column of ', source, ' holds ''', label, ''', which cannot be read as an age. ',
        CASE
            WHEN regexp_matches(label, '(?i)y.open|open-ended') THEN
                'It starts where the other labels end, but they do not end at one old age in all years and places. '
                || 'Call once for each, or write it as a band such as ''100+''.'
            WHEN part IS NOT NULL THEN
                'It cuts a year of age and runs into another. Give it and the rest of that year one label, such as ''0-4''.'
            ELSE 'Write a number of years, a band such as ''5-9'', ''<1'' or ''85+'', or ''unknown''.' || advice
        END,
        format(
            ' To relabel it in a file, add recode={{''{}'': {{''{}'': ''...''}}}} to episql.File, or --recode ''{}=...''.',
            regexp_replace(coalesce(name, 'age'), '[''\\]', '\\\0', 'g'), regexp_replace(label, '[''\\]', '\\\0', 'g'),
            replace(concat(coalesce(name, 'age'), ':', label), '''', '''\''''')
        )
    );

CREATE OR REPLACE MACRO _epi_strata_advice() AS ' For strata that are not ages, set age to NULL and name the column in adjust.';

-- The labels in the age_value column of a CTE of cells, as _epi_age_ranges takes them.
CREATE OR REPLACE MACRO _epi_age_labels(cells, table_argument) AS TABLE
SELECT
    table_argument AS source,
    age_value::VARCHAR AS label,
    _epi_is_numeric(age_value) AS is_number,
    count(*) AS n_rows
FROM query_table(cells)
GROUP BY age_value;

-- The same for a table that may have total rows: a row for each label and total_column, with the sum of its `n`.
CREATE OR REPLACE MACRO _epi_event_labels(cells, table_argument) AS TABLE
SELECT
    table_argument AS source, age_value::VARCHAR AS label, _epi_is_numeric(age_value) AS is_number, total_column,
    sum(n) AS amount, sum(n_rows)::BIGINT AS n_rows
FROM query_table(cells)
GROUP BY age_value, total_column;

-- _epi_age_ranges, where a label that cannot be read is an error. `name` is that of the column, and `events_name` the events'.
-- Unless the table's figures `add_up`, as counts do and rates do not, so is a part of a year.
CREATE OR REPLACE MACRO _epi_read_ages(labels, name := NULL, events_name := NULL, add_up := false) AS TABLE
FROM _epi_age_ranges(labels)
WHERE _epi_assert(CASE
    WHEN kind = 'unreadable' THEN _epi_unreadable_age(
        source, label, part, if(source = 'events', events_name::VARCHAR, name::VARCHAR), advice := _epi_strata_advice()
    )
    WHEN part IS NOT NULL AND NOT add_up THEN concat(
        'The age column of ', source, ' holds ''', label, ''', which is only part of age ', low, ', and its figures cannot be ',
        'added up. Give one row for the whole of that year.'
    )
END);
