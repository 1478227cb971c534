-- What the rows of _epi_period_labels show of periods that the table covers only in part.

-- Whether the part of a period that has no rows is missed: it would have held 4 events, both at the table's pace and at the
-- period's own. That part of every period holds `n_in_part` of the table's `n_in_all`.
CREATE OR REPLACE MACRO _epi_is_missed(n_in_part, n_in_all, n_periods, n_in_period) AS
    coalesce(n_in_part >= 4 * n_periods AND n_in_period * n_in_part >= 4 * (n_in_all - n_in_part), false);

-- The days with events: `step` is how far the next one lies, and `daily_share` how often that is 1.
CREATE OR REPLACE MACRO _epi_event_days(labels) AS TABLE
SELECT *, avg((step = 1)::INTEGER) OVER () AS daily_share
FROM (
    SELECT day, n, lead(day) OVER (ORDER BY day) - day AS step, lead(n) OVER (ORDER BY day) AS n_next
    FROM query_table(labels)
    WHERE day IS NOT NULL AND year_number IS NOT NULL
);

-- One row about the `days`, if there are any: first_start; whether they start late in the first period or stop early in the
-- last; whether there is a row for nearly every day; and a doubt if they are stamps that do not suit the unit. Days on which
-- the table never has events, such as Sundays, are not missed.
CREATE OR REPLACE MACRO _epi_date_ends(days, unit) AS TABLE
WITH _epi_placed AS (
    SELECT *, date_trunc(unit, day)::DATE AS start, day - start AS days_before, (start + ('1 ' || unit)::INTERVAL)::DATE - day AS days_after
    FROM query_table(days)
),

_epi_ends AS (
    SELECT
        min(start) AS first_start, max(start) AS last_start, 1 + date_sub(unit, min(start), max(start)) AS n_periods, any_value(daily_share) >= 0.95 AS is_daily,
        arg_min({before: days_before, after: days_after}, day) AS first_day, arg_max({before: days_before, after: days_after}, day) AS last_day,
        CASE
            WHEN count(*) >= 4 AND (count(DISTINCT dayofmonth(day)) = 1 OR bool_and(day = last_day(day))) THEN
                CASE WHEN min(step) >= 365 THEN 'year' WHEN min(step) >= 89 THEN 'quarter' ELSE 'month' END
            WHEN count(*) >= 12 AND count(DISTINCT isodow(day)) = 1 THEN 'week'
        END AS stamp
    FROM _epi_placed
)

SELECT
    first_start, is_daily,
    CASE WHEN stamp <> unit AND NOT (stamp || ' ' || unit) IN ('month quarter', 'month year', 'quarter year') THEN
        concat('the dates stand for whole ', stamp, 's: give unit := ''', stamp, '''')
    END AS stamp_doubt,
    _epi_is_missed(
        sum(n) FILTER (days_before < first_day.before AND days_after > first_day.after), sum(n), n_periods, sum(n) FILTER (start = first_start)
    ) AS starts_late,
    _epi_is_missed(
        sum(n) FILTER (days_before > last_day.before AND days_after < last_day.after), sum(n), n_periods, sum(n) FILTER (start = last_start)
    ) AS stops_early
FROM _epi_ends LEFT JOIN _epi_placed ON true
GROUP BY first_start, is_daily, stamp, n_periods;

-- The `start` of each period that has both days with events and part of a hole: a run of days without any, between days
-- that have plenty. Where many days are empty, as weekends and holidays may be, a hole is 5 days or more.
CREATE OR REPLACE MACRO _epi_holed_periods(days, unit) AS TABLE
SELECT DISTINCT start
FROM (
    SELECT unnest([date_trunc(unit, day + 1), date_trunc(unit, day + step::INTEGER - 1)])::DATE AS start
    FROM query_table(days)
    WHERE daily_share >= 0.5 AND step - 1 >= if(daily_share >= 0.95, 1, 5) AND least(n, n_next) >= 4 AND least(n, n_next) * (step - 1) >= 40
)
WHERE start IN (SELECT date_trunc(unit, day)::DATE FROM query_table(days));

-- Without `date`: a first period whose rows start later in it than those of any other do, and a last one whose rows stop earlier.
CREATE OR REPLACE MACRO _epi_cut_periods(labels) AS TABLE
WITH _epi_timed AS (FROM query_table(labels) WHERE lateness IS NOT NULL AND year_number IS NOT NULL AND n > 0),

_epi_reaches AS (
    SELECT
        year_number, season_number, min(lateness) AS earliest, max(lateness) AS latest, count(*) OVER () AS n_periods,
        sum(n) AS n_in_period, sum(sum(n)) OVER () AS n_in_all,
        (year_number, season_number) = min((year_number, season_number)) OVER () AND rank() OVER (ORDER BY earliest) = n_periods AS is_first,
        (year_number, season_number) = max((year_number, season_number)) OVER () AND rank() OVER (ORDER BY latest DESC) = n_periods AS is_last
    FROM _epi_timed
    GROUP BY year_number, season_number
)

SELECT _epi_end.year_number, _epi_end.season_number
FROM _epi_reaches AS _epi_end JOIN _epi_timed ON (is_first AND lateness < earliest) OR (is_last AND lateness > latest)
WHERE n_periods >= 4
GROUP BY _epi_end.year_number, _epi_end.season_number, n_periods, n_in_period, n_in_all
HAVING _epi_is_missed(sum(n), n_in_all, n_periods, n_in_period);
