-- Signs that the ages of a whole table do not mean what they are taken to mean. Each gives a note, not an error.

-- A cohort's person-time rightly has no rows for the ages that nobody was at.
CREATE OR REPLACE MACRO _epi_is_cohort_time(denominator) AS coalesce(lower(denominator) = 'person_time', false);

-- One row: what is doubtful about the sums of each age label in the CTE `sums`, or NULL.
CREATE OR REPLACE MACRO _epi_label_note(sums, expect_even_rows) AS TABLE
WITH _epi_sources AS (
    SELECT
        source,
        -- Total rows are left out, so what they alone hold would be lost. A little is rounding.
        sum(amount) FILTER (is_total AND NOT isnan(amount)) > 1.001 * sum(amount) FILTER (NOT is_total AND NOT isnan(amount))
            AS has_excess,
        source = 'population' AND count(age_from) > 0 AND bool_or(kind = 'unknown' AND amount > 0 AND NOT isnan(amount)) AS has_ageless,
        -- Numbers do not say where a band ends, but a bound that only some of a group's years have is in fewer rows than
        -- the first. A table that merely leaves out its zeros has many different numbers of rows.
        list_sort(list({age: age_from, fewest: fewest_rows, most: most_rows})
            FILTER (try_cast(label AS DOUBLE) = age_from AND in_range AND NOT is_total)) AS bounds,
        CASE WHEN expect_even_rows AND len(list_distinct(list_transform(bounds, lambda _bound: _bound['most']))) <= 3 THEN
            list_filter(bounds, lambda _bound: _bound['fewest'] < bounds[1]['fewest'] OR _bound['most'] < bounds[1]['most'])[1]['age']
        END AS rare_bound
    FROM (SELECT *, kind = 'total' OR _epi_is_age_name(total_column) AS is_total FROM query_table(sums))
    GROUP BY source
)

SELECT nullif(concat_ws('; ',
    min('the total rows of ' || source || ' hold more than their parts') FILTER (has_excess),
    CASE WHEN bool_or(has_ageless) THEN 'some of the population has no age' END,
    'age ' || min(rare_bound) || ' is in fewer population rows than other ages: if some years or places have wider bands, '
        || 'merge the rest to match'
), '')
FROM _epi_sources;

-- The labels in a text column of ages that a table is added up over, as _epi_age_ranges takes them. A table with no such
-- column, or with none of the columns `figures`, is not read.
CREATE OR REPLACE MACRO _epi_summed_ages(relation, argument, "by", adjust, figures) AS TABLE
SELECT DISTINCT argument AS source, _epi_label::VARCHAR AS label, false AS is_number
FROM (
    SELECT
        coalesce(UNPACK(_epi_if_text(COLUMNS(
            lambda c: (_epi_is_age_name(c) AND NOT _epi_has_name(_epi_names("by") || _epi_names(adjust), c)) OR c = '_epi_none'
        )))) AS _epi_label,
        cast_to_type(NULL, _epi_row) AS _epi_shape
    FROM (SELECT *, NULL::BOOLEAN AS _epi_none FROM query_table(relation)) AS _epi_row
)
WHERE NOT _epi_is_absent(_epi_label) AND _epi_has_any(_epi_fields(_epi_shape), figures);

-- One row: a `note` if such labels overlap. It is no error, since the bands may be those of different years.
CREATE OR REPLACE MACRO _epi_overlap_note(labels) AS TABLE
WITH _epi_summed_ranges AS (FROM _epi_age_ranges(labels))

SELECT min(concat('the age bands ''', label, ''' and ''', next_label, ''' of ', source, ' overlap, and were added up')) AS note
FROM _epi_table_bands('_epi_summed_ranges')
WHERE overlaps_next;
