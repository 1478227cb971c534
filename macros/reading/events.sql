-- Reading the events of a rate. Their cells (see _epi_cells) have age_value, value_value and a stratum_key of text.

-- The cells of the events, with their denominators if there is no population. `value_column` names a figure to carry,
-- and `cause` a column that becomes cause_value.
-- With `totals_suffice`, the table may lack the age and `adjust` columns. With `may_stream`, there are no cells where
-- _epi_is_sparse holds, and _epi_cells_or_records gives the records in their place.
--
-- With three or more columns to group by, single years would make too many cells. They are then banded as they are read
-- if no shared bound can fall inside five years: not one of `cuts`, and none of the population or else of `standard_name`.
CREATE OR REPLACE MACRO _epi_event_cells(
    events, population, "by", adjust := [], count := NULL, denominator := NULL, age := NULL,
    cuts := [], standard_name := NULL, value_column := NULL, totals_suffice := false, may_stream := false, cause := NULL
) AS TABLE
WITH _epi_dense_events AS (
    SELECT _epi_event.* FROM query_table(events) AS _epi_event, (FROM _epi_is_sparse(population, "by") WHERE NOT is_sparse)
),

_epi_by_fives AS (
    SELECT * EXCLUDE (age_value), oldest_age AS age_value
    FROM _epi_cells(
        if(may_stream, '_epi_dense_events', events), 'events', "by", adjust, MAP {'age': age, 'value': NULL, 'cause': cause}, count,
        _epi_event_count_names(), optional := if(totals_suffice, ['age', 'adjust'], []), find_totals := true, banded := age,
        in_fives := _epi_is_five_year_standard(standard_name)
    )
),

_epi_as_written AS (
    FROM _epi_cells(
        if(may_stream, '_epi_dense_events', events), 'events', "by", adjust, MAP {'age': age, 'value': value_column, 'cause': cause}, count,
        _epi_event_count_names(), CASE WHEN population IS NULL THEN denominator END,
        optional := if(totals_suffice, ['age', 'adjust'], []), find_totals := true
    )
)

FROM _epi_with_text_strata(CASE
    WHEN population IS NULL OR age IS NULL OR value_column IS NOT NULL OR len(_epi_names("by") || _epi_names(adjust)) < if(cause IS NULL, 3, 2)
        OR _epi_has_name(_epi_names("by") || _epi_names(adjust), age) OR len(list_filter(cuts::DOUBLE[], lambda _cut: _cut % 5 <> 0)) > 0
    THEN '_epi_as_written' ELSE '_epi_by_fives'
END, "by", adjust);

-- Whether a call can take the plan that sends records straight to their groups. It reads both tables twice, so it is only
-- for events in Parquet, and for a population known to bear it: a name alone may be that of a stream. Python gives its
-- inputs names that say what they are.
CREATE OR REPLACE MACRO _epi_may_stream(events, population, "by", adjust) AS
    len(_epi_names("by") || _epi_names(adjust)) >= 4 AND regexp_matches(events::VARCHAR, '(?i)^_epi_parquet_|\.parquet$')
    AND coalesce(regexp_matches(population::VARCHAR, '(?i)^_epi_(parquet|input|stream)_|\.(parquet|csv)$'), false);

-- One row: is_sparse, whether cells would be nearly as many as records. They are when a population of many groups is
-- spread over a column that it lacks, such as cause.
CREATE OR REPLACE MACRO _epi_is_sparse(population, "by") AS TABLE
SELECT len(_epi_fields(any_value(group_key))) < len(_epi_names("by")) AND approx_count_distinct(hash(group_key)) >= 25000 AS is_sparse
FROM (
    SELECT struct_pack(*COLUMNS(lambda c: _epi_has_name(_epi_names("by"), c) OR c = '_epi_none')) AS group_key
    FROM _epi_padded(population)
);

-- The CTE `cells`, from _epi_event_cells with `may_stream`, or if it is empty the records, each as a cell of its own.
CREATE OR REPLACE MACRO _epi_cells_or_records(cells, events, "by", adjust := [], count := NULL, age := NULL) AS TABLE
WITH _epi_record_rows AS (
    SELECT
        *,
        CASE WHEN _epi_fields(_epi_counts) = [] THEN 1e0 ELSE _epi_count END AS _epi_cell_n,
        if(_epi_is_absent(_epi_has_totals), '', _epi_marks) AS _epi_cell_total_column,
        _epi_shape AS _epi_cell_shape
    FROM _epi_checked_rows(events, 'events', "by", adjust, MAP {'age': age}, count, _epi_event_count_names(), NULL, 'denominator', [], true)
),

_epi_records AS (FROM _epi_named('_epi_record_rows', "by", adjust, MAP {'age': age}))

SELECT group_key, stratum_key, age_value, n, n_rows, total_column, shape FROM query_table(cells)
UNION ALL
SELECT group_key, stratum_key, age_value, n, 1, total_column, shape
FROM _epi_with_text_strata('_epi_records', "by", adjust), (SELECT true FROM query_table(cells) HAVING count(*) = 0);
