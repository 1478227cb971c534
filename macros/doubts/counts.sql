-- The doubt that a table of counts is being read as records. It looks at a thousand rows at most.

-- Whether a column is named as counts are. One that is `sure` is so even beside a column of identifiers.
CREATE OR REPLACE MACRO _epi_is_sure_count_name(name) AS
    list_contains(_epi_count_like_names(), lower(name)) OR (_epi_has_counted_word(name) AND NOT _epi_has_figure_word(name));

CREATE OR REPLACE MACRO _epi_looks_like_count(name) AS _epi_is_sure_count_name(name) OR _epi_has_counting_words(name);

-- What a column's name and use say of it: 'named' like a count, a 'figure' of another kind, an 'id', a 'key', or 'unknown'.
CREATE OR REPLACE MACRO _epi_column_kind(name, used) AS
    CASE
        WHEN _epi_has_name(used, name) THEN if(_epi_has_figure_word(name) OR _epi_is_person_time_name(name), 'figure', 'key')
        WHEN _epi_is_id_name(name) THEN 'id'
        WHEN _epi_is_age_name(name) OR _epi_is_cause_name(name) OR _epi_is_people_name(name) THEN 'key'
        WHEN _epi_looks_like_count(name) THEN 'named'
        WHEN _epi_has_figure_word(name) OR _epi_is_person_time_name(name) THEN 'figure'
        WHEN _epi_has_key_word(name) OR regexp_full_match(lower(name), _epi_period_pattern(true)) THEN 'key'
        ELSE 'unknown'
    END;

-- The name, kind and is_numeric of each column in `shape`. `numbers` has a field for each, absent unless it holds numbers.
-- Only their types are used, so that a table with no column in doubt is not read.
CREATE OR REPLACE MACRO _epi_described(shape, numbers, used) AS
    list_transform(list_zip(_epi_fields(shape), regexp_extract_all(typeof([numbers]), 'BOOLEAN|NULL'), true), lambda _column: {
        name: _column[1], kind: _epi_column_kind(_column[1], used), is_numeric: _column[2] = 'BOOLEAN'
    });

CREATE OR REPLACE MACRO _epi_if_numbers(value) AS _epi_either(regexp_matches(typeof([value]), '^(U?[A-Z]*INT|DOUBLE|FLOAT|DECIMAL)'), true, NULL);

-- A name that can be read again at no risk: a file, or one of Python's inputs. Any other may be that of a stream.
CREATE OR REPLACE MACRO _epi_can_reread(relation) AS regexp_matches(relation::VARCHAR, '(?i)^_epi_(parquet|input)_|\.(parquet|csv)$');

-- Python gives the first rows of files in S3 apart, since DuckDB would fetch every column of several row groups for them.
CREATE OR REPLACE MACRO _epi_first_rows_of(relation) AS regexp_replace(relation::VARCHAR, '^_epi_parquet_s3_', '_epi_first_');

-- The columns that may hold the counts of a table that was given none, in one row: `likely`, a list that may be NULL.
-- `rows` names its surveyed rows, and `used` the columns that the call names.
--
-- A column is likely by its name, or if it holds numbers and the columns before it, with all the keys, have a row for each
-- combination. Records repeat a combination sooner or later, so that must be by design: chance would have given six
-- repeats, or the combinations fill a grid.
CREATE OR REPLACE MACRO _epi_likely_counts(relation, rows, used, count) AS TABLE
WITH _epi_own_columns AS (
    SELECT COLUMNS(lambda c: NOT starts_with(c, '_epi_row_')) FROM _epi_padded(if(_epi_can_reread(relation), _epi_first_rows_of(relation), rows))
),

-- A table of counts is narrow, and a wide one that cannot be read again is looked at only for a column's name.
_epi_doubted_rows AS (
    SELECT whole_row
    FROM (SELECT _epi_own_columns AS whole_row, row(UNPACK(_epi_if_numbers(COLUMNS(*)))) AS numbers FROM _epi_own_columns)
    WHERE count IS NULL AND _epi_holds_records(rows) AND list_max(list_transform(_epi_described(whole_row, numbers, used), lambda _column: CASE
        WHEN _column['kind'] = 'named' THEN 3 WHEN _column['kind'] = 'id' THEN 2 WHEN _column['kind'] = 'unknown' AND _column['is_numeric'] THEN 1
    END)) IN (3, if(_epi_can_reread(relation) OR len(_epi_fields(whole_row)) <= 15, 1, 3))
),

-- A LIMIT on rows that the measure reads too would keep them all in memory. So one is taken for each hash, twice if it is repeated.
_epi_hashed_rows AS (
    SELECT unnest(list_resize([first(whole_row)], if(min(row_hash) = max(row_hash), least(count(*), 2), 1), first(whole_row))) AS whole_row
    FROM (SELECT whole_row, hash(whole_row) AS row_hash FROM _epi_doubted_rows)
    GROUP BY row_hash % 65536
    ORDER BY row_hash % 65536
),

_epi_first_rows AS (
    SELECT _epi_described(shape, numbers, used) AS described, texts[:-2] AS first_texts, row_number() OVER () AS row_place
    FROM (
        SELECT _epi_taken AS shape, row(UNPACK(_epi_if_numbers(COLUMNS(*)))) AS numbers, list_value(UNPACK(COLUMNS(*)::VARCHAR)) AS texts
        FROM (SELECT whole_row.* FROM query_table(if(_epi_can_reread(relation), '_epi_doubted_rows', '_epi_hashed_rows')) LIMIT 1000) AS _epi_taken
    )
),

_epi_entries AS MATERIALIZED (
    SELECT row_place, generate_subscripts(first_texts, 1) AS place, unnest(first_texts) AS text, unnest(described, max_depth := 2) FROM _epi_first_rows
),

_epi_described_columns AS MATERIALIZED (
    SELECT
        place, name, kind, count(*) AS n_values, sum(n) AS n_rows,
        sum(n * (n - 1)) / greatest(n_rows * (n_rows - 1), 1) AS chance_alike,
        count(text) = 0 AND is_numeric AS is_unseen,
        -- A warehouse judges its own rows, and marks a likely column so.
        bool_and(figure = '-infinity') AS is_marked,
        min(figure) >= 0 AND max(figure) > 1 AND sum(n) FILTER (figure IS NOT NULL) >= 0.8 * sum(n) FILTER (NOT _epi_is_missing(text))
            -- Numbers of rows are no counts.
            AND NOT (n_rows > 2 AND chance_alike = 0 AND max(figure) - min(figure) + 1 = n_rows AND (kind <> 'named' OR min(figure) <= 1))
            AND NOT (n_rows = 1000 AND chance_alike = 0 AND bool_and(figure % 1 = 0)) AS may_count,
        -- Ages in records differ from row to row too, until there are many.
        chance_alike > 0 OR (kind = 'key' AND CASE WHEN _epi_is_age_name(name) THEN count(figure) < n_values OR n_rows >= 10
            ELSE _epi_is_cause_name(name) OR _epi_is_people_name(name) OR _epi_is_year_name(name) END) AS may_span_grid,
        is_numeric
    FROM (SELECT place, name, kind, is_numeric, text, try_cast(text AS DOUBLE) AS figure, count(*) AS n FROM _epi_entries GROUP BY ALL)
    GROUP BY place, name, kind, is_numeric
),

_epi_keyed AS (
    SELECT candidate, count(DISTINCT combination) = count(*) AND count(*) >= 3 AND (
        any_value(chance) * count(*) * (count(*) - 1) / 2 >= 6 OR (bool_and(is_grid) AND round(any_value(n_cells)) = count(*))
    ) AS is_keyed
    FROM (
        SELECT
            candidate.name AS candidate, bit_xor(hash(concat(key.place, ':', text))) AS combination, product(key.chance_alike) AS chance,
            product(key.n_values) AS n_cells, bool_and(key.may_span_grid) AS is_grid
        FROM _epi_described_columns AS candidate
        JOIN _epi_described_columns AS key ON CASE
            WHEN key.kind IN ('unknown', 'named') AND key.is_numeric THEN key.place < candidate.place ELSE key.kind <> 'figure'
        END
        JOIN _epi_entries ON _epi_entries.place = key.place
        WHERE candidate.kind = 'unknown' AND candidate.is_numeric AND candidate.may_count
        GROUP BY candidate.name, row_place
    )
    GROUP BY candidate
)

SELECT coalesce(
    list(name ORDER BY place) FILTER (is_named AND NOT (has_id AND NOT _epi_is_sure_count_name(name))),
    CASE WHEN count_if(heads_figures) > 1 THEN list(name ORDER BY place) FILTER (heads_figures) END,
    list(name ORDER BY place) FILTER ((is_keyed OR is_marked) AND NOT has_id)
) AS likely
FROM (
    SELECT
        *,
        bool_or(kind = 'id') OVER () AS has_id,
        _epi_is_wide_label(name) AND may_count AND NOT has_id AS heads_figures,
        -- Beside T and M, N is the stage of a tumour.
        kind = 'named' AND (may_count OR is_unseen) AND NOT (lower(name) = 'n' AND list_has_all(list(lower(name)) OVER (), ['t', 'm'])) AS is_named
    FROM _epi_described_columns
)
LEFT JOIN _epi_keyed ON candidate = name;

-- The note for the table `source`. One that holds its own denominators must have counts.
CREATE OR REPLACE MACRO _epi_uncounted_doubt(likely, has_own_denominators, source := 'events', argument := 'count') AS
    CASE WHEN likely IS NOT NULL OR has_own_denominators THEN concat(
        CASE WHEN argument <> 'count' THEN source || ' has ' END, 'no count column: each row is one ', if(source = 'births', 'birth', 'event'),
        CASE WHEN likely IS NOT NULL THEN concat(
            ', but ''', _epi_joined(likely[:3], ''' or '''), ''' may hold counts: name it with ', argument, ', or give ', argument, ' := 1',
            '; ' || nullif(_epi_wide_advice(likely), '')
        ) END
    ) END;
