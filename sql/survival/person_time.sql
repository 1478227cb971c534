-- Events and person-years by attained age and calendar period: each person's follow-up, cut at the birthdays in
-- `age_breaks`, the new years in `period_breaks` and the anniversaries of entry in `follow_up_breaks`.
--
-- Source: Breslow and Day 1987.
-- Input: a row per person, or with a count, holding birth, entry and exit as dates or as decimal years.
-- Caveats: follow-up is entry < t <= exit, so an event on a cut belongs to the band that ends there. Nothing falls
-- outside the bands: ages start at 0, time before the first period has no period, and the last bands are open.
-- Figures: events, person_time. Keys: age, age_to, period, period_to, follow_up, follow_up_to.
CREATE OR REPLACE MACRO epi_person_time(
    data, birth := 'birth', entry := 'entry', exit := 'exit', event := 'event', event_value := NULL,
    age_breaks := NULL, period_breaks := NULL, "by" := [], count := NULL, missing_value := NULL, follow_up_breaks := NULL
) AS TABLE
WITH _epi_rows_of_data AS MATERIALIZED (FROM _epi_surveyed_data(data, 'data', _epi_size_names(count, ['count']))),
_epi_data_doubts AS (FROM _epi_data_doubts(data, '_epi_rows_of_data', _epi_names("by"), [birth, entry, exit, event], count)),

_moments AS (
    SELECT
        * EXCLUDE (event_value),
        cohort.event_value AS status,
        _epi_moment(birth_value, _epi_column_called('birth', birth)) AS born,
        _epi_moment(entry_value, _epi_column_called('entry', entry)) AS entered,
        _epi_moment(exit_value, _epi_column_called('exit', exit)) AS exited
    FROM _epi_cells('_epi_rows_of_data', 'data', "by", count := count, find_totals := true, roles := MAP {
        'birth': CASE WHEN age_breaks IS NOT NULL THEN birth END, 'entry': entry, 'exit': exit, 'event': event
    }) AS cohort
),

_spans AS (
    SELECT
        *,
        _epi_time_between(entered, exited, 'years', 'entry and exit') AS exit_time,
        _epi_time_between(born, entered, 'years', 'birth and entry') AS entry_age
    FROM _moments
),

_follow_up AS (
    SELECT
        group_key, status, n, n_rows, total_column, exit_time, entry_age,
        CASE WHEN entry_age + exit_time < _epi_oldest_age() + 1 THEN born['at'] END AS born_at,
        entered['at'] AS entered_at,
        exited['at'] AS exited_at,
        exited['is_date'] AS is_date,
        CASE
            WHEN _epi_tied(exit_time) < 0 OR exit_time > _epi_oldest_age() THEN error(concat(
                _epi_column_called('exit', exit), ' holds ', _epi_shown(exit_value), ', which is ',
                if(exit_time < 0, 'before', 'more than a lifetime after'), ' the entry ', _epi_shown(entry_value),
                '. Correct one of them; both are dates, or both are years.'
            ))
            WHEN _epi_tied(entry_age) < 0 THEN error(concat(
                _epi_column_called('birth', birth), ' holds ', _epi_shown(birth_value), ', which is after the entry ',
                _epi_shown(entry_value), '. Correct one of them.'
            ))
            WHEN exit_time IS NULL THEN 'a missing entry or exit'
        END AS left_out
    FROM _spans
),

_cohort AS (FROM _epi_with_events('_follow_up', event, event_value, missing_value)),

_age_bands AS (
    FROM _epi_open_bands(list_distinct([0] || _epi_time_list(age_breaks))) WHERE age_breaks IS NOT NULL
),

_periods AS (FROM _epi_open_bands(['-infinity'::DOUBLE] || _epi_time_list(period_breaks))),

_spells AS (FROM _epi_open_bands(list_distinct([0] || _epi_time_list(follow_up_breaks)))),

-- The join picks, by approximate age, the few bands that a person can have lived in; the cuts are exact.
_by_age AS (
    SELECT
        group_key, n, is_event, is_date, entered_at, exited_at, exit_time, low AS age_from,
        _epi_birthday(born_at, low, is_date) AS age_starts,
        _epi_birthday(born_at, high, is_date) AS age_ends
    FROM _cohort
    JOIN _age_bands ON born_at IS NOT NULL AND entry_age < high + 0.01 AND entry_age + exit_time > low - 0.01
    WHERE left_out IS NULL
    UNION ALL BY NAME
    SELECT group_key, n, is_event, is_date, entered_at, exited_at, exit_time FROM _cohort WHERE left_out IS NULL AND born_at IS NULL
),

_whole_spells AS (SELECT *, 0e0 AS spell_from, NULL::DOUBLE AS spell_starts, NULL::DOUBLE AS spell_ends FROM _by_age),

_by_spell AS (
    SELECT
        _by_age.*, low AS spell_from,
        _epi_birthday(entered_at, low, is_date) AS spell_starts,
        _epi_birthday(entered_at, high, is_date) AS spell_ends
    FROM _by_age
    JOIN _spells ON exit_time > low - 0.01
),

_pieces AS (
    SELECT
        group_key, age_from, low AS period_from, spell_from, n, is_event, is_date, entered_at, exited_at,
        greatest(entered_at, age_starts, period_starts, spell_starts) AS starts,
        least(age_ends, period_ends, spell_ends) AS cell_ends,
        least(exited_at, cell_ends) AS ends
    FROM query_table(if(follow_up_breaks IS NULL, '_whole_spells', '_by_spell'))
    JOIN (
        SELECT *, _epi_new_year(low, is_date) AS period_starts, _epi_new_year(high, is_date) AS period_ends
        FROM _periods, (VALUES (true), (false)) AS _kinds (is_date)
    ) USING (is_date)
    -- A person who leaves on entering stays as a piece of no length, so that an event is not lost.
    WHERE _epi_tied(ends - starts) > 0
        OR (_epi_tied(exited_at - entered_at) = 0 AND _epi_tied(starts - entered_at) = 0 AND _epi_tied(cell_ends - starts) > 0)
),

_cells AS (
    SELECT
        group_key, age_from, period_from, spell_from,
        sum(CASE WHEN is_event AND _epi_tied(exited_at - ends) = 0 THEN n ELSE 0 END) AS events,
        sum(n * greatest(ends - starts, 0) / if(is_date, _epi_unit_days('years'), 1)) AS person_time
    FROM _pieces
    GROUP BY ALL
),

-- The rates read a lower bound as running to the next one, so the band after one in use gets a row even when empty.
_closed_cells AS (
    SELECT group_key, age_from, period_from, spell_from, sum(events) AS events, sum(person_time) AS person_time
    FROM (
        FROM _cells
        UNION ALL
        SELECT group_key, high, period_from, spell_from, 0, 0 FROM _cells JOIN _age_bands ON age_from = low WHERE isfinite(high)
    )
    GROUP BY ALL
),

_person_time AS (
    SELECT
        group_key,
        age_from AS age,
        CASE WHEN isfinite(_age_bands.high) THEN _age_bands.high END AS age_to,
        CASE WHEN isfinite(period_from) THEN period_from END AS period,
        CASE WHEN isfinite(_periods.high) THEN _periods.high END AS period_to,
        spell_from AS follow_up,
        CASE WHEN isfinite(_spells.high) THEN _spells.high END AS follow_up_to,
        coalesce(events, 0) AS events,
        coalesce(person_time, 0) AS person_time,
        concat_ws(
            '; ',
            CASE WHEN age_breaks IS NOT NULL AND age_from IS NULL AND period_from IS NOT NULL
                THEN 'age unknown: birth is missing, or more than a lifetime before exit'
            END,
            CASE WHEN period_breaks IS NOT NULL AND isinf(period_from) THEN 'before the first of period_breaks' END,
            group_note
        ) AS note,
        period_from AS _period_from
    FROM _epi_cohort_groups('_cohort')
    LEFT JOIN _closed_cells USING (group_key)
    LEFT JOIN _age_bands ON age_from = _age_bands.low
    LEFT JOIN _periods ON period_from = _periods.low
    LEFT JOIN _spells ON spell_from = _spells.low
),

_doubted AS (
    SELECT COLUMNS(lambda c: follow_up_breaks IS NOT NULL OR NOT starts_with(c, 'follow_up'))
    FROM _epi_with_data_doubts('_person_time', '_epi_data_doubts')
)

FROM _epi_result('_doubted', order_by := 'age, _period_from' || if(follow_up_breaks IS NULL, '', ', follow_up'), problems := [
    CASE WHEN entry IS NULL OR exit IS NULL OR event IS NULL THEN 'entry, exit and event are needed: name their columns.' END,
    CASE WHEN birth IS NULL AND age_breaks IS NOT NULL THEN 'age_breaks needs birth: name its column.' END,
    _epi_time_list_problem('age_breaks', age_breaks, '[0, 15, 45, 65]', longest := 200),
    _epi_time_list_problem('period_breaks', period_breaks, '[2010, 2015, 2020]', longest := 200),
    _epi_time_list_problem('follow_up_breaks', follow_up_breaks, '[0, 1, 5, 10]', longest := 200),
    CASE WHEN list_max(_epi_time_list(follow_up_breaks)) > _epi_oldest_age() THEN concat(
        'follow_up_breaks must be years since entry, up to ', _epi_oldest_age(), ', not ', _epi_shown(follow_up_breaks), '.'
    ) END,
    CASE WHEN list_max(_epi_time_list(age_breaks)) > _epi_oldest_age() THEN concat(
        'age_breaks must be ages in years, up to ', _epi_oldest_age(), ', not ', _epi_shown(age_breaks), '.'
    ) END,
    CASE WHEN list_max(_epi_time_list(period_breaks)) > 9999 THEN concat(
        'period_breaks must be calendar years, such as [2010, 2015, 2020], not ', _epi_shown(period_breaks), '.'
    ) END
]);

-- A row for each of `bounds`: the band from `low` to the next bound, `high`. The last is infinite.
CREATE OR REPLACE MACRO _epi_open_bands(bounds) AS TABLE
SELECT low, lead(low, 1, 'infinity'::DOUBLE) OVER (ORDER BY low) AS high FROM unnest(bounds::DOUBLE[]) AS _bounds (low);

-- The moment at which someone born at `born` reaches `age`. As in epi_completed_age, 29 February falls on 1 March
-- in a common year.
CREATE OR REPLACE MACRO _epi_birthday(born, age, is_date) AS
    CASE
        WHEN NOT is_date OR isinf(age) THEN born + age
        ELSE (date_trunc('month', DATE '1970-01-01' + floor(born)::INTEGER) + to_years(floor(age)::INTEGER))::DATE
            - DATE '1970-01-01' + day(DATE '1970-01-01' + floor(born)::INTEGER) - 1
            + (born - floor(born)) + (age - floor(age)) * _epi_unit_days('years')
    END;
