-- From cells to series with a row for every period. A series is one stratum of one group.

-- The CTE `cells`, which has age_from, with the year_number and season_number of its `labels`. Rows of totals are left out.
CREATE OR REPLACE MACRO _epi_numbered_cells(cells, labels) AS TABLE
WITH _epi_distinct AS (SELECT DISTINCT year_value, season_value, year_number, season_number FROM query_table(labels) WHERE NOT is_total)

SELECT group_key, stratum_key, age_from, year_number, season_number, n, n_rows, amount_sum
FROM query_table(cells) AS _epi_cell
JOIN _epi_small('_epi_distinct') AS _epi_label
    ON _epi_cell.year_value IS NOT DISTINCT FROM _epi_label.year_value AND _epi_cell.season_value IS NOT DISTINCT FROM _epi_label.season_value;

-- A row for each series of those cells: its keys, series_id, group_id, and n_undated, the events of its group that have no period.
--
-- Publishers put weeks, months and quarters in one column. A series of counts whose seasons end at 12 or 4 has those
-- `own_seasons`, unless the column's name says what they are.
CREATE OR REPLACE MACRO _epi_series_of(cells, rows, season, date, unit, absent) AS TABLE
SELECT
    group_key, stratum_key, age_from,
    (row_number() OVER ())::INTEGER AS series_id, (dense_rank() OVER (ORDER BY group_key))::INTEGER AS group_id,
    sum(sum(n) FILTER (year_number IS NULL)) OVER own AS n_undated,
    sum(n) FILTER (NOT isnan(n)) AS n_events,
    CASE WHEN _epi_unit_of(season, date, unit) IS NULL AND NOT _epi_absent_is_zero(rows, absent)
        AND max(max(season_number)) OVER own IN (4, 12) THEN max(max(season_number)) OVER own END AS own_seasons
FROM query_table(cells)
GROUP BY group_key, stratum_key, age_from
WINDOW own AS (PARTITION BY group_key);

-- A row for each series and each period of the `calendar`, with the columns of both, and these:
--
--   n            its events: NULL if missing, and in a season that is not kept
--   n_rows       NULL if the table has no row for it
--   amount_sum   its denominators, if the table has them
--   moment       its place among the series' own periods
CREATE OR REPLACE MACRO _epi_series_periods(cells, series, calendar, rows, absent) AS TABLE
WITH _epi_counts AS (
    SELECT series_id, year_number, season_number, sum(n) AS events, sum(n_rows)::BIGINT AS n_rows, sum(amount_sum) AS amount_sum
    FROM query_table(cells) AS _epi_cell
    JOIN _epi_small(series) AS _epi_one ON _epi_cell.group_key = _epi_one.group_key AND _epi_cell.stratum_key = _epi_one.stratum_key
        AND _epi_cell.age_from IS NOT DISTINCT FROM _epi_one.age_from
    GROUP BY ALL
),

_epi_grid AS (
    SELECT
        series_id, group_id, year_number, season_number, place, season_level, is_extra, is_stub, is_partial, n_days,
        coalesce(own_seasons, _epi_period.n_seasons) AS n_seasons,
        _epi_period.is_kept AND coalesce(season_number <= own_seasons, true) AS is_kept,
        coalesce(year_number * own_seasons + season_number, place) AS moment
    FROM query_table(series), query_table(calendar) AS _epi_period
)

SELECT
    _epi_grid.*, n_rows, amount_sum,
    CASE WHEN is_kept THEN nullif(coalesce(events, CASE WHEN _epi_absent_is_zero(rows, absent) THEN 0 END), 'NaN') END AS n
FROM _epi_grid LEFT JOIN _epi_counts USING (series_id, year_number, season_number);
