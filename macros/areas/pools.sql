-- Reading a table of observed and expected events by area, and finding the areas that are taken together.

-- A row for each row of data: `place`, row_key, pool (a number for the areas that are taken together), area_name (text), o and e,
-- is_pooled, n_areas (those pooled), the `fault` for which it has no figure, and `remarks` for its note.
-- With `by` NULL the pools are told apart by a result's other keys, unless no area comes twice: such keys only describe it.
CREATE OR REPLACE MACRO _epi_pooled_areas(data, area, "by", observed, expected) AS TABLE
WITH _epi_read AS (
    FROM _epi_result_rows(data, MAP {'area': area::VARCHAR, 'observed': observed::VARCHAR, 'expected': expected::VARCHAR, 'note': 'note'})
    WHERE _epi_assert(_epi_input_problem(
        'data', _epi_fields(whole_row), [], "by", [],
        MAP {'area': area::VARCHAR, 'observed': observed::VARCHAR, 'expected': expected::VARCHAR}, []
    ))
),

_epi_counts AS (
    SELECT
        point.place,
        row_key,
        group_key,
        _epi_fields(own_key) AS key_names,
        _epi_text(point.area_value) AS area_name,
        _epi_defined(_epi_amount(point.observed_value, 'The observed column')) AS o,
        _epi_defined(_epi_amount(point.expected_value, 'The expected column')) AS e,
        nullif(point.note_value::VARCHAR, '') AS given_note,
        coalesce(_epi_is_word(point.area_value, true, _epi_total_words()), false) AS is_total
    FROM _epi_keyed_results('_epi_read', "by", area, [observed::VARCHAR, expected::VARCHAR])
),

_epi_pools AS (
    SELECT
        *,
        -- Each region may have its total, and its events of unknown district, which have no population.
        NOT is_total AND area_name IS NOT NULL AND (o IS NULL OR coalesce(e > 0, false)) AS is_named,
        count(DISTINCT area_name) FILTER (is_named) OVER () / nullif(count(*) FILTER (is_named) OVER (), 0) AS distinct_share,
        if("by" IS NULL AND distinct_share = 1, 1, dense_rank() OVER (ORDER BY group_key)) AS pool,
        CASE
            WHEN is_total THEN 'a total, which is not pooled with its parts'
            WHEN o IS NULL THEN 'the observed count is missing or suppressed'
            WHEN e IS NULL THEN 'the expected count is missing'
            WHEN e = 0 THEN 'no events are expected'
        END AS own_fault,
        own_fault IS NULL AS is_pooled
    FROM _epi_counts
    QUALIFY _epi_assert(CASE WHEN NOT is_total AND count(*) OVER (PARTITION BY row_key) > 1 THEN concat(
        'data has several rows for the area ', _epi_shown(area_name), '. Name in by every column that tells them apart',
        ' (' || nullif(_epi_joined(key_names), '') || ')', ', or give each area a code of its own.'
    ) END)
),

_epi_pool_summaries AS (
    SELECT
        pool,
        count(*) FILTER (is_pooled) AS n_areas,
        -- Suppression takes the lowest counts, so those that are left are too high and too alike.
        count(*) FILTER (o IS NULL AND NOT is_total) AS n_suppressed,
        CASE WHEN n_areas > 3 AND max(o) FILTER (is_pooled) >= 10
            AND abs(2 * max(o) FILTER (is_pooled) / sum(o) FILTER (is_pooled) - 1) < 1e-9
            AND abs(2 * arg_max(e, o) FILTER (is_pooled) / sum(e) FILTER (is_pooled) - 1) < 1e-3
        THEN arg_max(area_name, o) FILTER (is_pooled) END AS likely_total
    FROM _epi_pools
    GROUP BY pool
)

SELECT
    place, row_key, pool, area_name, o, e, is_pooled, n_areas,
    coalesce(own_fault, CASE WHEN n_areas < 3 THEN 'too few areas: pooling needs 3' END) AS fault,
    concat_ws('; ',
        CASE WHEN fault IS NULL AND n_suppressed > 0 THEN
            'areas with a missing or suppressed count are left out (' || n_suppressed || '), which biases the rest: suppress afterwards'
        END,
        CASE WHEN fault IS NULL THEN '''' || likely_total || ''' equals the other areas together, and looks like a total: filter it out' END,
        CASE WHEN "by" IS NULL AND distinct_share > 0.75 AND distinct_share < 1 THEN
            'a few names of areas repeat, so they are pooled by ' || _epi_joined(key_names) || ': set by, or give each area a code of its own'
        END,
        nullif(given_note, own_fault)
    ) AS remarks
FROM _epi_pools
JOIN _epi_pool_summaries USING (pool);

CREATE OR REPLACE MACRO _epi_areas_problem(area, "by", observed, expected) AS
    CASE
        WHEN area IS NULL OR observed IS NULL OR expected IS NULL THEN 'area, observed and expected must each name a column.'
        WHEN _epi_has_name(_epi_names("by"), area) THEN
            'by names ''' || area || ''', the area column, so each area would stand alone. Remove it from by.'
    END;
