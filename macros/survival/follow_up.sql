-- Reading a cohort. Every survival measure starts here.

-- The check of the arguments that say when follow-up starts and ends.
CREATE OR REPLACE MACRO _epi_follow_up_problem(duration, event, origin, exit, unit) AS
    CASE
        WHEN event IS NULL THEN 'event is needed: name the column that says how follow-up ended.'
        WHEN (origin IS NULL) <> (exit IS NULL)
            THEN 'origin and exit go together: name both columns, or name a column of durations with duration.'
        WHEN exit IS NOT NULL AND duration <> 'duration' THEN 'Give either duration, or origin and exit, not both.'
        WHEN exit IS NULL AND duration IS NULL THEN 'duration is needed: name its column, or give origin and exit.'
        ELSE _epi_option_problem('unit', unit, ['years', 'months', 'weeks', 'days'])
    END;

-- A cohort as cells, with `entry_time` and `exit_time` on the scale of follow-up. A cell is at risk on
-- entry_time < t <= exit_time; with no `entry`, entry_time is NULL and time 0 is included.
-- `left_out` is the reason why a cell cannot be used, or NULL. `roles` names further columns for _epi_cells.
CREATE OR REPLACE MACRO _epi_follow_up(
    data, duration, event, entry, origin, exit, unit, "by", count, adjust := [], roles := MAP {}
) AS TABLE
WITH _epi_cohort_cells AS (
    SELECT * EXCLUDE (event_value), cohort.event_value AS status
    FROM _epi_cells(data, 'data', "by", adjust, count := count, find_totals := true, roles := map_concat(
        MAP {
            'duration': CASE WHEN exit IS NULL THEN duration END, 'event': event, 'entry': entry, 'origin': origin, 'exit': exit
        }::MAP(VARCHAR, VARCHAR),
        roles::MAP(VARCHAR, VARCHAR)
    )) AS cohort
),

-- Only the way in which the times are given is bound.
_epi_by_duration AS (
    SELECT *, _epi_duration(duration_value, unit, _epi_column_called('duration', duration)) AS exit_time FROM _epi_cohort_cells
),

_epi_by_moments AS (
    SELECT * EXCLUDE (exit_moment), _epi_time_between(origin_moment, exit_moment, unit, 'origin and exit') AS exit_time
    FROM (
        SELECT
            *,
            _epi_moment(origin_value, _epi_column_called('origin', origin)) AS origin_moment,
            _epi_moment(exit_value, _epi_column_called('exit', exit)) AS exit_moment
        FROM _epi_cohort_cells
    )
),

_epi_exits AS (
    SELECT *, CASE
        WHEN _epi_tied(exit_time) < 0 THEN error(CASE
            WHEN origin IS NULL THEN concat(
                _epi_column_called('duration', duration), ' holds the negative value ', _epi_shown(duration_value),
                '. Correct it, or leave it empty if it is missing.'
            )
            ELSE concat(
                _epi_column_called('exit', exit), ' holds ', _epi_shown(exit_value), ', which is before the origin ',
                _epi_shown(origin_value), ': a negative duration. Correct one of them.'
            )
        END)
        WHEN exit_time IS NULL THEN 'a missing duration'
    END AS left_out
    FROM query_table(if(origin IS NULL, '_epi_by_duration', '_epi_by_moments'))
),

_epi_without_entry AS (SELECT *, NULL::DOUBLE AS entry_time FROM _epi_exits),

_epi_entry_by_duration AS (
    SELECT *, _epi_duration(entry_value, unit, _epi_column_called('entry', entry)) AS entry_time FROM _epi_exits
),

_epi_entry_by_moments AS (
    SELECT * EXCLUDE (entry_moment), _epi_time_between(origin_moment, entry_moment, unit, 'origin and entry') AS entry_time
    FROM (SELECT *, _epi_moment(entry_value, _epi_column_called('entry', entry)) AS entry_moment FROM _epi_exits)
),

_epi_with_entry AS (
    SELECT * REPLACE (CASE
        -- An entry before the origin is harmless. A negative number may be a code for a missing one.
        WHEN _epi_tied(entry_time) < 0 AND origin IS NULL THEN error(concat(
            _epi_column_called('entry', entry), ' holds the negative value ', _epi_shown(entry_value),
            '. Use 0 for people followed from the start.'
        ))
        WHEN _epi_is_after(entry_time, exit_time) THEN error(concat(
            _epi_column_called('entry', entry), ' holds ', _epi_shown(entry_value), ', which is after the end of follow-up, ',
            coalesce('''' || _epi_text(exit_value) || '''', _epi_shown(duration_value)),
            '. Both are counted from the same origin: correct one of them.'
        ))
        WHEN left_out IS NOT NULL THEN left_out
        WHEN entry_time IS NULL THEN 'a missing entry'
        WHEN NOT _epi_is_after(exit_time, entry_time) THEN 'no time between entry and exit'
    END AS left_out)
    FROM query_table(if(origin IS NULL, '_epi_entry_by_duration', '_epi_entry_by_moments'))
),

_epi_timed AS (SELECT COLUMNS(lambda c: c <> 'origin_moment') FROM query_table(if(entry IS NULL, '_epi_without_entry', '_epi_with_entry')))

FROM _epi_with_ties_kept('_epi_timed');

-- The cells of the CTE named by `cells` with `is_event`, from their `status`. A missing status leaves a cell out.
-- Cells that hold nobody are dropped, so that counts give the same rows as records.
CREATE OR REPLACE MACRO _epi_with_events(cells, event, event_value, missing_value) AS TABLE
SELECT * REPLACE (coalesce(left_out, CASE WHEN is_event IS NULL THEN 'a missing event' END) AS left_out)
FROM _epi_with_outcomes(cells, 'event', event, event_value, missing_value)
WHERE n <> 0;

-- A row for each group of the CTE named by `cells`: its size, its last time, and the note that all its rows share.
-- `usable` is false when no estimate can be given.
CREATE OR REPLACE MACRO _epi_cohort_groups(cells) AS TABLE
WITH _epi_by_reason AS (
    SELECT
        group_key,
        left_out,
        sum(n) AS n_people,
        sum(CASE WHEN is_event THEN n ELSE 0 END) AS n_events,
        _epi_tied(max(exit_time)) AS last_time,
        max(caution) AS caution
    FROM query_table(cells)
    GROUP BY group_key, left_out
)

SELECT
    group_key,
    coalesce(any_value(n_people) FILTER (left_out IS NULL), 0) AS total_people,
    coalesce(any_value(n_events) FILTER (left_out IS NULL), 0) AS total_events,
    any_value(last_time) FILTER (left_out IS NULL) AS last_time,
    total_people > 0 AND NOT isnan(total_people) AS usable,
    nullif(concat_ws(
        '; ',
        CASE WHEN isnan(total_people) THEN 'a count is missing' END,
        string_agg(_epi_tally_note(n_people, 'left out for ' || left_out), '; ' ORDER BY left_out) FILTER (left_out <> ''),
        CASE WHEN total_people = 0 AND bool_or(left_out = '') THEN 'nobody is at risk in the period, or after given' END,
        max(caution)
    ), '') AS group_note
FROM _epi_by_reason
GROUP BY group_key;
