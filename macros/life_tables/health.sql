-- A table of the prevalence of ill health by age, and its bands beside those of a life table.

-- A row for each health_key and band of `health`: health_from, health_to (999 or more if open), `share` in ill health, and
-- `surveyed`, which is NULL if the table has no sample sizes. A missing figure is NaN. `tables` names the life tables.
CREATE OR REPLACE MACRO _epi_health_bands(health, tables, "by", age, prevalence, prevalence_per, sample_size) AS TABLE
WITH _epi_health_cells AS MATERIALIZED (
    SELECT *, health_age_value AS age_value
    FROM _epi_cells(
        health, 'health', "by", roles := MAP {'health_age': age, 'prevalence': prevalence, 'sample_size': sample_size}, count_names := [],
        optional := ['by', if(sample_size = 'sample_size', 'sample_size', '')]
    )
),

_epi_health_shares AS (
    SELECT
        *,
        _epi_amount(prevalence_value, concat('The prevalence column ''', prevalence, ''' of health')) AS figure,
        CASE WHEN _epi_has_name(_epi_fields(shape), sample_size) THEN
            _epi_amount(sample_size_value, concat('The sample_size column ''', sample_size, ''' of health'))
        END AS surveyed
    FROM _epi_conformed('_epi_health_cells', tables, "by", 'health')
    JOIN _epi_written_bands('_epi_health_cells', 'health', age) ON age_value::VARCHAR IS NOT DISTINCT FROM label
    WHERE age_from IS NOT NULL
)

SELECT
    group_key AS health_key, age_from AS health_from, coalesce(age_to, _epi_open_end()) AS health_to,
    figure / prevalence_per::DOUBLE AS share, surveyed, shape
FROM _epi_health_shares
QUALIFY _epi_assert(CASE
    WHEN sum(n_rows) OVER (PARTITION BY group_key, age_from) > 1 THEN concat(
        'health has several rows for ages ', _epi_band_label(age_from, age_to), ', and prevalences cannot be added up. ',
        'Name the columns that tell its rows apart in by, or give one row for each band.'
    )
    WHEN share > 1 AND NOT isnan(share) THEN concat(
        'The prevalence column ''', prevalence, ''' of health holds ', _epi_text(figure), ', which is more than everybody. ',
        'Give the share in ill health; for percentages, give prevalence_per := 100.'
    )
END);

-- The rows of the CTE `tables`, each with the columns of the band of the CTE `health` that holds it whole, or NULLs.
CREATE OR REPLACE MACRO _epi_with_health(tables, health, "by") AS TABLE
WITH _epi_overlapping AS (
    SELECT _epi_table.*, _epi_band
    FROM _epi_with_key(tables, 'health_key', "by", health) AS _epi_table
    LEFT JOIN query_table(health) AS _epi_band ON _epi_table.health_key = _epi_band.health_key
        AND health_from < coalesce(age_to, _epi_open_end()) AND health_to > age_from
    QUALIFY _epi_assert(CASE
        WHEN count(health_from) OVER (PARTITION BY group_key, age_from) > 1 AND health_from > age_from THEN concat(
            'A band of health starts at ', health_from, ', inside the band ', _epi_band_label(age_from, age_to), ' of the life table. ',
            'Merge those bands of health, or give the life table that bound, with finer ages or breaks.',
            ' The life table has the note: ' || nullif(note, '') || '.'
        )
    END)
)

SELECT * EXCLUDE (_epi_band, is_whole), if(is_whole, _epi_band, NULL) AS health_band
FROM (
    -- An end at 100 or later is as good as none, as it is in the life table.
    SELECT *, _epi_band.health_from <= age_from AND _epi_band.health_to >= coalesce(age_to, greatest(age_from + 1, 100)) AS is_whole
    FROM _epi_overlapping
);

-- A row for each health_key of the CTE `health`, with health_note, its doubts.
CREATE OR REPLACE MACRO _epi_health_doubts(health, prevalence_per) AS TABLE
SELECT health_key, nullif(concat_ws('; ',
    CASE WHEN arg_min(share, health_from) > greatest(0.5, arg_max(share, health_from)) THEN
        'the prevalence is over half in the youngest and falls with age, like that of good health: give the share in ill health'
    END,
    CASE WHEN prevalence_per::DOUBLE >= 100 AND max(share) > 0 AND max(share) * prevalence_per::DOUBLE <= 1 THEN
        'no prevalence is over 1, so they look like proportions: leave out prevalence_per'
    END,
    CASE WHEN max(health_from) < 65 AND max(health_to) = _epi_open_end() AND max(share) > 0 THEN concat(
        'the last band of health is ', max(health_from), '+, and ill health rises with age: give bands up to 65+ at least'
    ) END
), '') AS health_note
FROM query_table(health)
WHERE NOT isnan(share)
GROUP BY health_key;

-- The values of a table's columns of sex or place that are not in `by`, but for totals: column_name and column_value.
CREATE OR REPLACE MACRO _epi_ungrouped_people(rows, "by") AS TABLE
SELECT DISTINCT entry['name'] AS column_name, entry['value'] AS column_value
FROM (
    SELECT unnest(list_value(UNPACK(_epi_loose_entry(COLUMNS(*))))) AS entry
    FROM (SELECT DISTINCT COLUMNS(lambda c: c = '_epi_none' OR (_epi_is_people_name(c) AND NOT _epi_has_name(_epi_names("by"), c))) FROM _epi_padded(rows))
)
WHERE column_value <> '' AND NOT regexp_full_match(column_value, _epi_loose_total_words());

CREATE OR REPLACE MACRO _epi_loose_entry(value) AS {name: lower(_epi_name_of(value)), value: _epi_loosely(value)};

-- The doubt about a table of `health` that is of one sex or place, where the rows of `people` have others too.
CREATE OR REPLACE MACRO _epi_partial_health_doubt(health, people, "by") AS TABLE
SELECT NULL AS blanks, concat(
    'health is only of ', column_name, ' ', _epi_shown(surveyed_value), ', but stands for the others too: add ', column_name, ' to by'
) AS note, NULL AS marks
FROM (SELECT column_name, min(column_value) AS surveyed_value FROM _epi_ungrouped_people(health, "by") GROUP BY column_name HAVING count(*) = 1)
JOIN _epi_ungrouped_people(people, "by") USING (column_name)
GROUP BY column_name, surveyed_value
HAVING bool_or(column_value = surveyed_value) AND count(*) > 1;
