-- Reading the tables for epi_check. Unlike _epi_cells, this keeps bad values, and finds its keys in the tables.
--
-- Each `_findings` macro in this folder gives rows of (severity, code, source, finding, n_rows, example), in that order.
-- A row whose finding is NULL is none.

-- One row, whose columns `own` and `other` list the columns of two tables.
CREATE OR REPLACE MACRO _epi_columns_of_both(relation, other_relation) AS TABLE
SELECT
    _epi_fields((SELECT _epi_row FROM _epi_padded(relation) AS _epi_row)) AS own,
    _epi_fields((SELECT _epi_row FROM _epi_padded(other_relation) AS _epi_row))
        AS other;

-- Whether the tables are matched on a column. `named` lists the columns of counts, denominators and ages.
CREATE OR REPLACE MACRO _epi_is_matched(name, "by", other_columns, named) AS
    _epi_has_name(other_columns, name) AND CASE
        WHEN "by" IS NOT NULL THEN _epi_has_name(_epi_names("by"), name)
        ELSE NOT _epi_has_name(named || ['notes'], name) AND NOT _epi_is_figure_name(name)
    END;

-- What is wrong with a count or denominator, and its text; NULL for a good one.
CREATE OR REPLACE MACRO _epi_figure_fault(value) AS
    CASE
        WHEN try_cast(value AS DOUBLE) >= 0 AND isfinite(try_cast(value AS DOUBLE)) THEN NULL
        WHEN _epi_is_missing(value) THEN {fault: 'missing', shown: _epi_shown(value)}
        ELSE {fault: if(try_cast(value AS DOUBLE) < 0, 'negative', 'unreadable'), shown: _epi_shown(value)}
    END;

-- A column's name and value, as part of a key.
CREATE OR REPLACE MACRO _epi_key_part(value) AS {name: lower(_epi_name_of(value)), value: replace(_epi_shown(value), ' 00:00:00''', '''')};

CREATE OR REPLACE MACRO _epi_parts_shown(parts) AS
    _epi_joined(list_transform(parts, lambda _part: _part.name || ' ' || _part.value));

-- The first few of a row's columns other than rates, or NULL for a table that was not grouped by all.
CREATE OR REPLACE MACRO _epi_row_shown(parts) AS
    nullif(_epi_parts_shown(list_filter(parts, lambda _part: NOT regexp_matches(_part.name, '\brate\b|_rate$'))[:6]), '');

-- A table as cells, in one streaming pass. It is grouped by the columns that are matched with `other_relation` or, if it
-- holds the denominators, by all but its figures. Columns that are not wanted bind as NULL, and are not read.
CREATE OR REPLACE MACRO _epi_checked_cells(
    relation, other_relation, "by", count, count_names, denominator, age_column, named, alone
) AS TABLE
WITH _epi_marked AS (
    SELECT
        *,
        cast_to_type(NULL, _epi_row) AS _epi_shape,
        cast_to_type(NULL, (
            SELECT _epi_other FROM _epi_padded(other_relation) AS _epi_other
        )) AS _epi_other_shape,
        struct_pack(*COLUMNS(lambda c: _epi_is_count(c, count, count_names, _epi_names("by") || [denominator::VARCHAR])
            OR c = '_epi_none')) AS _epi_counts,
        struct_extract_at(struct_pack(*COLUMNS(lambda c: lower(c) = lower(denominator::VARCHAR) OR c = '_epi_none')), 1)
            AS _epi_amount,
        struct_extract_at(struct_pack(*COLUMNS(lambda c: lower(c) = lower(age_column::VARCHAR) OR c = '_epi_none')), 1)
            AS _epi_age,
        concat_ws(chr(31), UNPACK(_epi_total_mark(COLUMNS(
            lambda c: lower(c) IS DISTINCT FROM lower(age_column::VARCHAR) OR c = '_epi_none'
        )))) AS _epi_marks
    FROM _epi_padded(relation) AS _epi_row
),

_epi_grouped AS (
    SELECT
        _epi_if_wanted(
            COLUMNS(lambda c: c = '_epi_none' OR NOT (
                starts_with(c, '_epi_') OR _epi_has_name([denominator::VARCHAR, age_column::VARCHAR], c)
                OR _epi_is_count(c, count, count_names, _epi_names("by"))
            )),
            _epi_has_name(_epi_fields(_epi_shape), denominator), "by", if(alone, _epi_names("by"), _epi_fields(_epi_other_shape)),
            named
        ) AS '\0',
        _epi_age,
        CASE WHEN _epi_fields(_epi_counts) <> [] THEN _epi_figure_fault(struct_extract_at(_epi_counts, 1)) END AS _epi_count_fault,
        CASE WHEN _epi_has_name(_epi_fields(_epi_shape), denominator) THEN _epi_figure_fault(_epi_amount) END AS _epi_amount_fault,
        -- Records have no total rows, so their other columns need not be read.
        CASE WHEN _epi_fields(_epi_counts) <> [] OR _epi_has_name(_epi_fields(_epi_shape), denominator) THEN _epi_marks END
            AS _epi_total_columns,
        if(count::VARCHAR = _epi_tally_name(), sum(try_cast(struct_extract_at(_epi_counts, 1) AS DOUBLE))::BIGINT, count(*)) AS _epi_n_rows,
        sum(try_cast(struct_extract_at(_epi_counts, 1) AS DOUBLE)) AS _epi_count_sum,
        sum(try_cast(_epi_amount AS DOUBLE)) AS _epi_amount_sum,
        _epi_fields(any_value(_epi_counts)) <> [] AS _epi_has_count,
        _epi_has_name(_epi_fields(any_value(_epi_shape)), denominator) AS _epi_has_amount,
        _epi_has_name(_epi_fields(any_value(_epi_shape)), age_column) AS _epi_has_age,
        if(alone, _epi_names("by"), _epi_fields(any_value(_epi_other_shape))) AS _epi_other_columns
    FROM _epi_marked
    GROUP BY ALL
),

_epi_parted AS (
    SELECT
        list_sort(list_value(UNPACK(_epi_key_part(COLUMNS(lambda c: c = '_epi_none' OR NOT starts_with(c, '_epi_')))))) AS parts,
        COLUMNS('^_epi_(.*)') AS '\1'
    FROM _epi_grouped
)

SELECT
    list_filter(parts, lambda _part: _epi_is_matched(_part.name, "by", other_columns, named)) AS key_parts,
    CASE WHEN has_amount THEN list_filter(parts, lambda _part: _part.name <> '_epi_none') END AS all_parts,
    has_age,
    has_amount,
    age::VARCHAR AS label,
    _epi_is_numeric(age) AS is_number,
    n_rows,
    CASE WHEN NOT has_count THEN n_rows WHEN count_fault IS NULL THEN count_sum END AS n,
    CASE WHEN amount_fault IS NULL THEN amount_sum END AS amount,
    count_fault,
    amount_fault,
    coalesce(string_split(nullif(total_columns, ''), chr(31)), []) AS total_columns
FROM _epi_parted;

CREATE OR REPLACE MACRO _epi_if_wanted(value, all_wanted, "by", other_columns, named) AS
    CASE WHEN all_wanted OR _epi_is_matched(_epi_name_of(value), "by", other_columns, named) THEN value END;

-- The cells of both tables, told apart by `source`, with their matched columns as the text `key`. Events that hold their
-- own denominators are read once, and stand for both.
CREATE OR REPLACE MACRO _epi_checked_tables(events, population, "by", count, denominator, age, population_age) AS TABLE
WITH _epi_checked_events AS MATERIALIZED (
    FROM _epi_checked_cells(
        events, coalesce(population, events), "by", count, _epi_event_count_names(), if(population IS NULL, denominator, NULL),
        age, [count, denominator, age, population_age]::VARCHAR[], population IS NULL
    )
),

_epi_checked_people AS (
    FROM _epi_checked_cells(
        coalesce(population, events), events, "by", NULL, [], denominator, population_age,
        [count, denominator, age, population_age]::VARCHAR[], false
    )
)

SELECT *, _epi_parts_shown(key_parts) AS key
FROM (
    SELECT 'events' AS source, * FROM _epi_checked_events
    UNION ALL
    SELECT 'population', * FROM query_table(if(population IS NULL, '_epi_checked_events', '_epi_checked_people'))
    WHERE has_amount
);

-- A row for each source and age label of those cells: its range (see _epi_age_ranges), n_rows, and its `size` in events or
-- people. `band_end` and `problem` are the `high` and `problem` of _epi_table_bands.
CREATE OR REPLACE MACRO _epi_ages_read(cells) AS TABLE
WITH _epi_found_labels AS MATERIALIZED (
    SELECT source, label, is_number, sum(n_rows) AS n_rows, coalesce(sum(if(source = 'events', n, amount)), 0) AS size
    FROM query_table(cells)
    WHERE has_age
    GROUP BY source, label, is_number
),

_epi_found_ranges AS MATERIALIZED (FROM _epi_age_ranges('_epi_found_labels'))

SELECT ranges.* EXCLUDE (is_number), bands.high AS band_end, overlap, problem
FROM _epi_found_ranges AS ranges
LEFT JOIN _epi_table_bands('_epi_found_ranges') AS bands ON ranges.source = bands.source AND ranges.low = bands.low
    AND (ranges.label = bands.label OR (kind = 'number' AND bands.is_number));

-- Where a cell is, as an example shows it.
CREATE OR REPLACE MACRO _epi_cell_shown(key, has_age, label) AS
    nullif(concat_ws(', ', nullif(key, ''), CASE WHEN has_age THEN 'age ' || _epi_shown(label) END), '');

-- The cells with the kind, low and band_end of their age. A table with no ages has one band, of all of them.
CREATE OR REPLACE MACRO _epi_cells_with_ages(cells, ages) AS TABLE
SELECT
    cell.*,
    coalesce(kind, 'band') AS kind,
    if(has_age, low, 0) AS low,
    if(has_age, coalesce(band_end, high), _epi_open_end()) AS band_end
FROM query_table(cells) AS cell
LEFT JOIN query_table(ages) AS read ON cell.source = read.source AND cell.label IS NOT DISTINCT FROM read.label;
