-- Whether the years of the events are whole, from the rows of _epi_coverage.

-- The month of a label such as 'M6' or '2020-06'. '2009-10' may be a fiscal year.
CREATE OR REPLACE MACRO _epi_month_in(label, year) AS
    nullif(try_cast(regexp_extract(label, '^(?:M|\d{4}[-/M]?)(0?\d|1[0-2])$', 1) AS INTEGER), if(label LIKE 'M%', -1, (year + 1) % 100));

-- The share of the events' first year that passed before their first date or season, and that of the last year after
-- their last. Dates that are only stamped on each month or year say nothing of this, and nor do a few. Where such parts are
-- `keys`, no row is that of a whole year.
--
-- `holes` lists the months, weeks or quarters in between that have no events, though those on both sides have many.
CREATE OR REPLACE MACRO _epi_unreported_ends(coverage, keys) AS TABLE
WITH _epi_dates AS (
    SELECT
        first_year, n_events, spanning / len(year_parts) AS size, _epi_month_and_day(label) AS parts, _epi_month_in(label, first_year) AS month,
        try_cast(regexp_extract(label, 'W(\d\d?)$', 1) AS INTEGER) AS week, try_cast(regexp_extract(label, 'Q(\d+)$', 1) AS INTEGER) AS quarter
    FROM (SELECT *, unnest(year_parts, max_depth := 2) FROM query_table(coverage) WHERE is_events AND first_year IS NOT NULL)
    WHERE coalesce(parts[2], month, week, quarter) IS NOT NULL AND len(list_filter(keys, lambda _name: _epi_is_season_name(_name))) = 0
),

_epi_moments AS MATERIALIZED (
    SELECT
        size, n_events, month, quarter,
        CASE WHEN month IS NOT NULL THEN 1 / 12 WHEN week IS NOT NULL THEN 1 / 52 WHEN quarter IS NOT NULL THEN 1 / 4 ELSE 1 / 372 END AS length,
        first_year + coalesce(
            (month - 1) / 12, (quarter - 1) / 4, CASE WHEN week IS NOT NULL THEN (least(greatest(week, 1), 52) - 1) / 52 END,
            if(max(parts[1]) OVER () > 12, parts[2] - 1 + (parts[1] - 1) / 31, parts[1] - 1 + (parts[2] - 1) / 31) / 12
        ) AS moment
    FROM _epi_dates
),

-- Days are taken by the month.
_epi_steps AS (
    SELECT *, lag(step) OVER in_time AS step_before, least(n_in_step, lag(n_in_step, 1, 0) OVER in_time) >= 30 AS are_full
    FROM (
        SELECT if(length < 0.01, 12, round(1 / length))::INTEGER AS per_year, floor(moment * per_year + 1e-6)::INTEGER AS step,
            coalesce(sum(n_events), 0) AS n_in_step
        FROM _epi_moments
        WHERE n_events IS DISTINCT FROM 0
        GROUP BY ALL
    )
    WINDOW in_time AS (PARTITION BY per_year ORDER BY step)
),

-- Whole years have a doubt of their own. Dates that are stamped on each quarter have holes and no neighbours.
_epi_holes AS (
    SELECT CASE WHEN count_if(step = step_before + 1) >= count_if(is_hole) THEN flatten(list(list_transform(
        range(step_before + 1, step), lambda _step: {year: _step // per_year, part: _step % per_year + 1, per_year: per_year}
    )) FILTER (is_hole)) END AS holes
    FROM (SELECT *, step > step_before + 1 AND (step % per_year > 0 OR (step_before + 1) % per_year > 0) AS is_hole FROM _epi_steps WHERE are_full)
),

_epi_ends AS (
    SELECT
        [min(moment) % 1, 1 - max(moment) % 1 - max(length)] AS gaps, sum(size) AS n_events, floor(max(moment)) - floor(min(moment)) + 1 AS n_years,
        (max(moment) - min(moment)) / (count(DISTINCT moment) - 1) - max(length) AS spacing
    FROM _epi_moments
    -- Months from 0 are ages, and quarters past 4 are those of a town.
    HAVING count(DISTINCT moment) >= if(count(quarter) > 0, 2, 3) AND coalesce(min(month), min(quarter), 1) > 0 AND coalesce(max(quarter), 4) <= 4
)

SELECT coalesce(any_value(list_transform(gaps, lambda _gap:
    if(_gap > greatest(0.04, 1.5 * spacing) AND pow(1 - _gap / n_years, n_events) < 0.001, _gap, 0)
)), [0, 0]) AS unreported, any_value(holes) AS holes
FROM _epi_ends, _epi_holes;
