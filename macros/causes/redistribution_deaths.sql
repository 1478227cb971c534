-- Reading the deaths for epi_redistribute: their years, their ages, and the total rows among them.

-- The CTE `rows` (see _epi_surveyed_events) with `_epi_year`: the year of each row, or its period as written if that is several
-- years long. It is absent if the table has no period, or if `by` holds its year.
CREATE OR REPLACE MACRO _epi_with_own_year(rows, "by", period) AS TABLE
SELECT *, _epi_either(
    typeof(_epi_row_period) = 'BOOLEAN' OR _epi_year_key("by", period) IS NOT NULL, NULL, _epi_either(
        _epi_is_absent(_epi_if_text(_epi_row_period)), _epi_row_year,
        if(_epi_years_in(_epi_row_period::VARCHAR) > 1, _epi_row_period::VARCHAR, _epi_row_year::VARCHAR)
    )
) AS _epi_year
FROM query_table(rows);

-- The labels of the CTE `ranges` (see _epi_age_ranges) that are the events', each with the age that it is `shown` as, and that age's
-- days of life, `ages`. With `breaks` it is the band that holds the label. They act as a population would, so no band is split.
CREATE OR REPLACE MACRO _epi_shown_ages(ranges, cells, breaks, age) AS TABLE
WITH _epi_written_ages AS (
    SELECT label, kind, _epi_cast_like(label, (SELECT age_value FROM query_table(cells))) AS shown, _epi_days_of(low, high, part) AS ages
    FROM query_table(ranges)
    WHERE source = 'events'
),

_epi_with_breaks AS MATERIALIZED (
    SELECT source, label, kind, low, high, part FROM query_table(ranges)
    WHERE source = 'events' AND _epi_assert(CASE WHEN kind = 'unreadable' THEN _epi_unreadable_age(source, label, part, age) END)
    UNION ALL
    SELECT 'population', low::VARCHAR, 'band', low, lead(low, 1, _epi_open_end()) OVER (ORDER BY low), _epi_no_part()
    FROM (SELECT DISTINCT unnest([0] || breaks::INTEGER[]) AS low)
),

_epi_bounds_of_breaks AS (
    FROM _epi_banded_labels('_epi_with_breaks', breaks, NULL, NULL, true)
    WHERE _epi_assert(regexp_replace(problem, 'Set age_from.*', 'Give breaks at which the bands of events start, or none.'))
),

_epi_merged_ages AS (
    SELECT
        label, kind, CASE WHEN age_from IS NOT NULL THEN _epi_band_label(age_from, age_to) END AS shown,
        _epi_days_of(age_from, coalesce(age_to, _epi_open_end()), _epi_no_part()) AS ages
    FROM _epi_labels_of('_epi_bounds_of_breaks', 'events')
)

FROM query_table(if(breaks IS NULL, '_epi_written_ages', '_epi_merged_ages'));

-- An age's first day of life, and the day on which it surely has ended; NULL for an unknown age.
CREATE OR REPLACE MACRO _epi_days_of(low, high, part) AS
    CASE WHEN low IS NOT NULL THEN {low: coalesce(part['first_day'], 365 * low), high: coalesce(part['sure_end'], 365 * high)} END;

-- An aggregate: what the total rows hold beyond their parts, or NULL if either has a missing count. A total with no parts keeps all.
CREATE OR REPLACE MACRO _epi_beyond_parts(n, is_total) AS
    CASE WHEN bool_and(is_total) OR NOT isnan(sum(n)) THEN round(sum(if(is_total, n, -n)), 6) END;

-- The CTE `cells`, in the ages of the CTE `ages` (see _epi_shown_ages), with no total rows. What a total of all ages holds beyond
-- its parts is of unknown age, and what one of all causes does is 'unclassified'.
--
-- Gives a row for each stratum and cause: stratum (a number, in the order of the result), group_key, shown_age, ages, text, n and remark.
CREATE OR REPLACE MACRO _epi_registered_deaths(cells, ages) AS TABLE
WITH _epi_other_cells AS (SELECT * EXCLUDE (age_value), age_value::VARCHAR AS age_label FROM query_table(cells)),

_epi_aged_cells AS MATERIALIZED (
    SELECT group_key, shown, read.ages AS days, kind = 'total' AS is_all_ages, _epi_cause_text(cause_value) AS text, sum(n) AS n
    FROM _epi_without_totals('_epi_other_cells', 'events')
    JOIN query_table(ages) AS read ON age_label IS NOT DISTINCT FROM read.label
    GROUP BY ALL
),

_epi_cause_totals AS MATERIALIZED (
    SELECT group_key, shown, days, is_all_ages, _epi_beyond_parts(n, _epi_is_all_causes(text)) AS beyond
    FROM _epi_aged_cells
    GROUP BY ALL
    HAVING bool_or(_epi_is_all_causes(text))
),

_epi_by_cause AS MATERIALIZED (
    SELECT part.*, whole.group_key IS NOT NULL AS has_total, CASE
        WHEN NOT has_total THEN NULL
        WHEN beyond > 0 THEN 'the row for all causes has deaths beyond the causes given, which are ''unclassified'' and take no share'
        WHEN beyond < 0 THEN 'the causes add up to more than the row for all causes, which was left out: check that none holds another'
        ELSE 'the row for all causes was left out, as it repeats its parts: filter it out'
    END AS remark
    FROM (
        FROM _epi_aged_cells WHERE NOT _epi_is_all_causes(text)
        UNION ALL
        SELECT group_key, shown, days, is_all_ages, 'unclassified', beyond FROM _epi_cause_totals WHERE beyond > 0
    ) AS part
    LEFT JOIN _epi_cause_totals AS whole
        ON part.group_key = whole.group_key AND part.shown IS NOT DISTINCT FROM whole.shown AND part.is_all_ages = whole.is_all_ages
),

-- The rows for all ages may divide the same deaths among other causes than the rest do. With a row for all causes, they therefore
-- add no more than the group as a whole has beyond its ages.
_epi_age_totals AS (
    SELECT
        group_key, text, beyond * if(is_capped, least(group_beyond / sum(beyond) OVER (PARTITION BY group_key), 1), 1) AS n,
        concat_ws('; ', CASE WHEN has_ages THEN 'includes what the row for all ages has beyond the ages given' END, remark) AS remark
    FROM (
        SELECT group_key, text, _epi_beyond_parts(n, is_all_ages) AS beyond, min(remark) FILTER (is_all_ages) AS remark
        FROM _epi_by_cause
        GROUP BY group_key, text
        HAVING bool_or(is_all_ages) AND beyond > 0
    )
    JOIN (
        SELECT group_key, _epi_beyond_parts(n, is_all_ages) AS group_beyond, NOT bool_and(is_all_ages) AS has_ages, has_ages AND bool_or(has_total) AS is_capped
        FROM _epi_by_cause
        GROUP BY group_key
    ) USING (group_key)
    WHERE group_beyond > 0 OR NOT is_capped
)

SELECT
    dense_rank() OVER (ORDER BY group_key, days, shown) AS stratum, group_key, shown AS shown_age, days AS ages, text, sum(n) AS n, max(remark) AS remark
FROM (
    SELECT group_key, shown, days, text, n, remark FROM _epi_by_cause WHERE NOT is_all_ages
    UNION ALL
    SELECT group_key, NULL, NULL, text, n, remark FROM _epi_age_totals
)
GROUP BY group_key, shown, days, text;
