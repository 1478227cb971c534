-- Doubts about the columns that a call does not name. Each gives its note, or NULL.

-- Whether each row counts as one event, though a column might hold a count. One beside its own denominators must.
CREATE OR REPLACE MACRO _epi_uncounted_doubt(columns, count, has_own_denominators) AS
    CASE WHEN count IS NULL AND NOT _epi_has_any(columns, _epi_event_count_names())
        AND (has_own_denominators OR _epi_has_any(columns, _epi_count_like_names()))
        THEN 'no count column: each row is one event'
    END;

-- The `by` columns that divide people, and that a population with these `columns` lacks.
CREATE OR REPLACE MACRO _epi_spread_people("by", columns) AS
    list_filter(_epi_names("by"), lambda _name: _epi_is_people_name(_name) AND NOT _epi_has_name(columns, _name));

CREATE OR REPLACE MACRO _epi_spread_doubt("by", columns) AS
    'population has no column ''' || _epi_spread_people("by", columns)[1] || ''', so each of its values is set against all the people';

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
    FROM _epi_padded(relation) AS _epi_row
)
WHERE NOT _epi_is_absent(_epi_label) AND _epi_has_any(_epi_fields(_epi_shape), figures);

-- One row: the note if such labels overlap. It is no error, since the bands may be those of different years.
CREATE OR REPLACE MACRO _epi_overlap_doubt(labels) AS TABLE
WITH _epi_summed_ranges AS (FROM _epi_age_ranges(labels))

SELECT min(concat('the age bands ''', label, ''' and ''', next_label, ''' of ', source, ' overlap, and were added up')) AS note
FROM _epi_table_bands('_epi_summed_ranges')
WHERE overlaps_next;

-- One row: uncounted and overlap, the doubts about the columns of a call's own tables. `cells` names the events' cells.
CREATE OR REPLACE MACRO _epi_column_doubts(
    events, population, cells, "by", adjust := [], count := NULL, denominator := NULL, age := NULL, population_age := NULL
) AS TABLE
WITH _epi_summed AS (
    FROM _epi_summed_ages(events, 'events', "by", adjust, _epi_reference_count_names(count) || [denominator::VARCHAR])
    UNION ALL
    FROM _epi_summed_ages(coalesce(population, events), 'population', "by", adjust, [denominator::VARCHAR])
    WHERE population IS NOT NULL AND population_age IS NULL
),

_epi_overlap AS (FROM _epi_overlap_doubt('_epi_summed')),
_epi_no_overlap AS (SELECT NULL::VARCHAR AS note)

SELECT _epi_uncounted_doubt(_epi_fields(shape), count, population IS NULL) AS uncounted, note AS overlap
FROM (
    SELECT note, cast_to_type(NULL, (SELECT shape FROM query_table(cells))) AS shape
    FROM query_table(if(age IS NULL, '_epi_overlap', '_epi_no_overlap'))
);
