-- Periods whose counts are missing, or look incomplete. Each macro reads rows like those of _epi_series_periods, and gives
-- series_id, place and `doubt` for the few that are in doubt.

-- Runs of periods with no events, in which other years steadily have 30 or more.
CREATE OR REPLACE MACRO _epi_empty_periods(periods, summary) AS TABLE
WITH _epi_zeros AS MATERIALIZED (
    SELECT *
    FROM (
        SELECT *, moment - row_number() OVER (PARTITION BY series_id ORDER BY place) AS run
        FROM query_table(periods) JOIN query_table(summary) USING (series_id)
        WHERE n = 0 AND NOT is_partial
    )
    QUALIFY count(*) OVER (PARTITION BY series_id, run) * mean_count >= 10
),

_epi_usual AS (
    SELECT series_id, season_level, median(n) AS usual, mad(n) AS spread
    FROM query_table(periods)
    WHERE series_id IN (SELECT series_id FROM _epi_zeros) AND NOT is_extra
    GROUP BY ALL
)

SELECT series_id, place, concat(
    'no events in ', _epi_period_shown(year_number, season_number, n_seasons), ', where many are usual: ',
    if(n_rows IS NULL, 'say which with absent := ''zero'' or ''missing''', 'leave the count empty if it is unknown, or give absent := ''zero''')
) AS doubt
FROM _epi_zeros JOIN _epi_usual USING (series_id, season_level)
WINDOW whole_run AS (PARTITION BY series_id, run)
QUALIFY sum(usual) OVER whole_run >= greatest(30, 2 * sum(spread) OVER whole_run);

-- A last period with far fewer events than the one before it, and than its season has ever had.
CREATE OR REPLACE MACRO _epi_short_ends(periods, summary) AS TABLE
SELECT series_id, last_period.place, concat(
    _epi_period_shown(last_period.year_number, last_period.season_number, n_seasons),
    ' is the last, and far below the usual: if it is still incomplete, leave it out with where'
) AS doubt
FROM query_table(periods) AS _epi_earlier JOIN query_table(summary) USING (series_id)
WHERE _epi_earlier.place < last_period.place AND NOT is_partial
    AND (season_level = last_period.season_level OR moment = last_period.moment - 1)
GROUP BY series_id, last_period, n_seasons
HAVING count(n) >= 3 AND last_period.n < least(0.8 * min(n), min(n) - 3.5 * sqrt(min(n))) AND last_period.n > 0;

-- Periods that lack rows, or repeat them, in a table of counts whose periods steadily add up the same number of rows.
CREATE OR REPLACE MACRO _epi_uneven_periods(periods, summary) AS TABLE
SELECT series_id, place, concat(
    _epi_period_shown(year_number, season_number, n_seasons), ' adds up ', n_rows, ' rows where most periods have ', round(usual_rows * n_days)::BIGINT,
    ': check that none is lacking or repeated, or give absent := ''zero'''
) AS doubt
FROM (
    SELECT *, (n_rows / n_days <> lag(n_rows / n_days) OVER (PARTITION BY series_id ORDER BY place))::INTEGER AS is_change,
        mode(n_rows / n_days ORDER BY n_rows / n_days DESC) OVER (PARTITION BY series_id) AS usual_rows
    FROM query_table(periods) JOIN query_table(summary) USING (series_id)
    WHERE has_uneven_rows AND n IS NOT NULL AND NOT (is_partial OR is_stub)
)
WINDOW own AS (PARTITION BY series_id)
QUALIFY n_rows / n_days <> usual_rows AND sum(is_change) OVER own <= greatest(0.2 * count(*) OVER own, 2);

-- A first year of records with a twentieth of the next one's events for each period: late registrations, as a rule.
CREATE OR REPLACE MACRO _epi_thin_start(calendar) AS TABLE
WITH _epi_years AS (
    SELECT year_number, list(place) AS places, avg(coalesce(n, 0)) AS mean_count, sum(n) AS n_in_year
    FROM query_table(calendar)
    WHERE is_kept AND NOT is_partial
    GROUP BY year_number
)

SELECT 0 AS series_id, unnest(places) AS place,
    year_number || ' has next to no events beside the later years: if they are late registrations, leave them out with where' AS doubt
FROM (
    FROM _epi_years
    QUALIFY year_number < min(year_number) FILTER (n_in_year >= 1000) OVER ()
        AND max(mean_count) OVER (ORDER BY year_number) < 0.05 * median(mean_count) FILTER (n_in_year >= 1000) OVER ()
        AND count(*) FILTER (n_in_year >= 1000) OVER () >= 3
);

-- Two or more last periods with a fiftieth of the usual events: the span rests on a few mistyped dates, as a rule.
CREATE OR REPLACE MACRO _epi_thin_end(calendar) AS TABLE
SELECT 0 AS series_id, place,
    'the events all but end with ' || last_full.shown || ': if the later ones are mistyped or incomplete, leave them out with where' AS doubt
FROM (
    SELECT *, max({place: place, shown: _epi_period_shown(year_number, season_number, n_seasons)}) FILTER (n >= usual / 50) OVER () AS last_full
    FROM (SELECT *, median(n) OVER () AS usual FROM query_table(calendar) WHERE is_kept)
)
WHERE usual >= 100 AND place > last_full.place
QUALIFY count(*) OVER () >= 2;

-- The CTE `periods` with `doubt`, a note or NULL. The whole table is judged too, as series 0, since it shows what a small
-- series cannot. A series of counts may start later than its table. Giving `absent` settles the doubts that name it.
CREATE OR REPLACE MACRO _epi_with_period_doubts(periods, calendar, rows, absent) AS TABLE
WITH _epi_judged AS NOT MATERIALIZED (
    SELECT series_id, year_number, season_number, place, moment, season_level, n_seasons, is_extra, is_stub, is_partial, n_days, n, n_rows
    FROM query_table(periods)
    WHERE is_kept
    UNION ALL
    SELECT 0, year_number, season_number, place, place, season_level, n_seasons, is_extra, is_stub, is_partial, n_days, coalesce(n, 0), CASE WHEN n IS NOT NULL THEN 1 END
    FROM query_table(calendar)
    WHERE is_kept AND _epi_absent_is_zero(rows, absent)
),

_epi_summary AS MATERIALIZED (
    SELECT
        series_id, avg(n) AS mean_count, min(place) FILTER (n_rows IS NOT NULL) AS first_place,
        min(n_rows / n_days) < max(n_rows / n_days) AND absent IS DISTINCT FROM 'zero' AND NOT _epi_holds_records(rows) AS has_uneven_rows,
        arg_max({place: place, moment: moment, year_number: year_number, season_number: season_number, season_level: season_level, n: n}, place)
            FILTER (n IS NOT NULL AND NOT is_partial) AS last_period
    FROM _epi_judged
    GROUP BY series_id
),

_epi_found AS MATERIALIZED (
    SELECT series_id, place, arg_min(doubt, precedence) AS doubt
    FROM (
        SELECT *, 1 AS precedence FROM _epi_thin_start(calendar) WHERE absent IS NULL AND _epi_holds_records(rows)
        UNION ALL SELECT *, 2 FROM _epi_thin_end(calendar) WHERE absent IS NULL AND _epi_holds_records(rows)
        UNION ALL SELECT *, 3 FROM _epi_uneven_periods('_epi_judged', '_epi_summary')
        UNION ALL SELECT *, 4 FROM _epi_empty_periods('_epi_judged', '_epi_summary') WHERE absent IS DISTINCT FROM 'zero'
        UNION ALL SELECT *, 5 FROM _epi_short_ends('_epi_judged', '_epi_summary')
    )
    GROUP BY ALL
)

SELECT
    _epi_period.*,
    CASE
        WHEN is_partial OR NOT is_kept THEN NULL
        WHEN n IS NOT NULL THEN coalesce(_epi_whole.doubt, _epi_own.doubt)
        WHEN n_rows IS NOT NULL THEN 'the count of ' || _epi_period_shown(year_number, season_number, n_seasons) || ' is missing or suppressed'
        WHEN _epi_period.place > first_place AND (absent IS NULL OR (_epi_holds_records(rows) AND mean_count < 5)) THEN
            _epi_period_shown(year_number, season_number, n_seasons) || ' has no row, and is taken as missing: if it had no events, give absent := ''zero'''
    END AS doubt
FROM query_table(periods) AS _epi_period
LEFT JOIN (SELECT series_id, first_place, mean_count FROM _epi_summary) USING (series_id)
LEFT JOIN _epi_found AS _epi_own USING (series_id, place)
LEFT JOIN (FROM _epi_found WHERE series_id = 0) AS _epi_whole USING (place);

-- Why a period of such a row cannot be set against what is expected, or NULL.
CREATE OR REPLACE MACRO _epi_period_fault(n, is_partial, doubt, year_number, season_number, n_seasons) AS
    CASE
        WHEN is_partial THEN _epi_period_shown(year_number, season_number, n_seasons) || ' is incomplete: the dates cover only part of it'
        WHEN n IS NULL THEN coalesce(doubt, _epi_period_shown(year_number, season_number, n_seasons) || ' has no count')
    END;

-- A row for each group: group_id, group_key, and the notes on its events with no period and on the table's calendar.
CREATE OR REPLACE MACRO _epi_series_groups(series, calendar) AS TABLE
SELECT DISTINCT group_id, group_key, nullif(concat_ws('; ',
    _epi_tally_note(n_undated, 'with no usable date left out'), (SELECT any_value(table_doubt) FROM query_table(calendar))
), '') AS group_note
FROM query_table(series);
