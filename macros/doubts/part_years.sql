-- Whether the first and last years of the events are whole, from the rows of _epi_coverage.

-- The month of a label such as 'M6' or '2020-06'. '2009-10' may be a fiscal year.
CREATE OR REPLACE MACRO _epi_month_in(label, year) AS
    nullif(try_cast(regexp_extract(label, '^(?:M|\d{4}[-/M]?)(0?\d|1[0-2])$', 1) AS INTEGER), if(label LIKE 'M%', -1, (year + 1) % 100));

-- The share of the events' first year that passed before their first date or season, and that of the last year after
-- their last. Dates that are only stamped on each month or year say nothing of this, and nor do a few. Where such parts are
-- `keys`, no row is that of a whole year.
CREATE OR REPLACE MACRO _epi_unreported_ends(coverage, keys) AS TABLE
WITH _epi_dates AS (
    SELECT
        first_year, spanning / len(year_parts) AS size, _epi_month_and_day(label) AS parts, _epi_month_in(label, first_year) AS month,
        try_cast(regexp_extract(label, 'W(\d\d?)$', 1) AS INTEGER) AS week, try_cast(regexp_extract(label, 'Q(\d+)$', 1) AS INTEGER) AS quarter
    FROM (SELECT *, unnest(year_parts) AS label FROM query_table(coverage) WHERE is_events AND first_year IS NOT NULL)
    WHERE coalesce(parts[2], month, week, quarter) IS NOT NULL AND len(list_filter(keys, lambda _name: _epi_is_season_name(_name))) = 0
),

_epi_moments AS (
    SELECT
        size, month, quarter,
        CASE WHEN month IS NOT NULL THEN 1 / 12 WHEN week IS NOT NULL THEN 1 / 52 WHEN quarter IS NOT NULL THEN 1 / 4 ELSE 1 / 372 END AS length,
        first_year + coalesce(
            (month - 1) / 12, (quarter - 1) / 4, CASE WHEN week IS NOT NULL THEN (least(greatest(week, 1), 52) - 1) / 52 END,
            if(max(parts[1]) OVER () > 12, parts[2] - 1 + (parts[1] - 1) / 31, parts[1] - 1 + (parts[2] - 1) / 31) / 12
        ) AS moment
    FROM _epi_dates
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
)), [0, 0]) AS unreported
FROM _epi_ends;
