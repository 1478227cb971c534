-- Ages as people write them, read as ranges of whole years. The words are in seeds/age_words.csv.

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
        translate(lower(nfc_normalize(_epi_ascii_digits(label))), 'àáâãçèéêíñóôõúيك–—‐‑‒−~’', 'aaaaceeeinooouیک-------'''),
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

-- A number, a word or any other character. In descending order a word comes before those that it starts with.
CREATE OR REPLACE MACRO _epi_age_token_pattern() AS
    '\d+(?:\.\d+)?|'
    || _epi_joined(list_transform(list_reverse_sort(_epi_columns_age_words()['word']), lambda _word: regexp_escape(_word)), '|')
    || '|\S';

-- Each row of `labels` (source, label, is_number) as an `entry`, with the numbers in its label, and its form, such as 'N-N',
-- '<N' or 'total'.
CREATE OR REPLACE MACRO _epi_age_forms(labels) AS TABLE
-- A label is tried whole, and then without a sort prefix such as '03_'.
WITH _epi_readings AS (
    SELECT entry, entry['label'] AS label, entry['is_number'] AS is_number, unnest([1, 2]) AS attempt,
        unnest([plain, regexp_replace(plain, '^(\d{1,2}\s*[_:)|]|\d{1,2}\. |[a-z][.)] )', '')]) AS reading
    FROM (SELECT _epi_entry AS entry, _epi_plain_label(label) AS plain FROM query_table(labels) AS _epi_entry)
),

_epi_tokens AS (
    SELECT
        entry, label, attempt,
        CASE
            WHEN _epi_is_missing(label) THEN ['unknown']
            WHEN is_number THEN [label]
            ELSE list_transform(
                regexp_extract_all(
                    translate(regexp_replace(_epi_without_brackets(reading), '(\d)_(\d)', '\1-\2'), '_()', '   '),
                    _epi_age_token_pattern()
                ),
                lambda _token: coalesce(replace(seed['symbol'][list_position(seed['word'], _token)], 'year', ''), _token)
            )
        END AS tokens
    FROM (SELECT *, _epi_columns_age_words() AS seed FROM _epi_readings WHERE attempt = 1 OR NOT is_number)
),

_epi_forms AS (
    SELECT
        entry, label, attempt,
        list_filter(list_transform(tokens, lambda _token: try_cast(_token AS DOUBLE)), lambda _n: _n IS NOT NULL) AS numbers,
        _epi_joined(list_transform(tokens, lambda _token: if(try_cast(_token AS DOUBLE) >= 0, 'N', _token)), '') AS form
    FROM _epi_tokens
)

SELECT entry, unnest(arg_min({form: form, numbers: numbers}, attempt) FILTER (
    regexp_full_match(form, 'N|N-<?N|N-<?|N\+|\+N|<N|<=N|Nor_under|>N|(total|all)+|unknown|N-?unknown')
    -- A falling range is a mistake, except in a right-to-left script, where it is typed so in order to read rightly.
    AND NOT (len(numbers) = 2 AND numbers[1] > numbers[2] AND NOT regexp_matches(label, '\p{Arabic}'))
))
FROM _epi_forms
GROUP BY entry;

-- The rows of `labels` (source, label, is_number) with their range: kind ('number', 'band', 'total', 'unknown' or
-- 'unreadable'), low and high (exclusive). A number's `high` is the next year; whether it is the lower bound of a wider
-- band depends on its table.
CREATE OR REPLACE MACRO _epi_age_ranges(labels) AS TABLE
WITH _epi_kinds AS (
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
            entry, entry['source'] AS source, form, floor(list_min(numbers)) AS least_number,
            floor(least(list_max(numbers), _epi_open_end()))::INTEGER AS last_number
        FROM _epi_age_forms(labels)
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
        entry, kind,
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
)

SELECT unnest(entry), if(high <= low, 'unreadable', kind) AS kind, low, high FROM _epi_ranges;

CREATE OR REPLACE MACRO _epi_unreadable_age(source, label) AS
    concat(
        'The age column of ', source, ' holds ''', label, ''', which cannot be read as an age. ',
        'Write a number of years, a band such as ''5-9'', ''<1'' or ''85+'', or ''unknown''. ',
        'For strata that are not ages, set age to NULL and name the column in adjust.'
    );

-- The labels in the age_value column of a CTE of cells, as _epi_age_ranges takes them.
CREATE OR REPLACE MACRO _epi_age_labels(cells, table_argument) AS TABLE
SELECT
    table_argument AS source,
    age_value::VARCHAR AS label,
    _epi_is_numeric(age_value) AS is_number
FROM (SELECT DISTINCT age_value FROM query_table(cells));

-- The same for a table that may have total rows: a row for each label and total_column, with the sum of its `n`.
CREATE OR REPLACE MACRO _epi_event_labels(cells, table_argument) AS TABLE
SELECT table_argument AS source, age_value::VARCHAR AS label, _epi_is_numeric(age_value) AS is_number, total_column, sum(n) AS amount
FROM query_table(cells)
GROUP BY age_value, total_column;

-- _epi_age_ranges, where a label that cannot be read is an error.
CREATE OR REPLACE MACRO _epi_read_ages(labels) AS TABLE
FROM _epi_age_ranges(labels) WHERE _epi_assert(CASE WHEN kind = 'unreadable' THEN _epi_unreadable_age(source, label) END);
