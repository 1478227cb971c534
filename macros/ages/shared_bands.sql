-- The finest age bands that several tables share. Nothing is split, and nothing is matched by position.

-- The check of an argument that gives bounds, such as `breaks`.
CREATE OR REPLACE MACRO _epi_whole_ages_problem(argument, ages) AS
    argument || ' must be in whole years from 0 to ' || _epi_oldest_age() || ', not ' || regexp_replace(list_filter(
        ages::DOUBLE[], lambda _age: _age <> floor(_age) OR _age NOT BETWEEN 0 AND _epi_oldest_age() + 1
    )[1]::VARCHAR, '\.0$', '') || '.';

-- The band that an age would cut in two, or NULL.
CREATE OR REPLACE MACRO _epi_band_around(bands, age) AS
    list_filter(bands, lambda _band: _band['low'] < age AND age < _band['high'])[1];

-- The rule, in one row. `ranges` (from _epi_age_ranges) holds the sources 'events', 'population' and, optionally, a
-- standard or reference. With `merge_to_events` false, the events' own bands are not heeded. With `is_cohort`, nor are
-- the population's empty ones, and it may start or end inside a band of the reference.
--
--   first_age, end_age   the ages that the population covers, within age_from and age_to
--   wanted               the ages between them at which a band should start: `breaks`, or else every table's
--   bounds               the lower bounds of the shared bands, from 0 up: those wanted that split no table's band
--   problem              why there are no such bands, or NULL
--
-- The other columns sum up the tables' own bands, for doubts/ages.sql.
CREATE OR REPLACE MACRO _epi_shared_bounds(ranges, breaks, age_from, age_to, merge_to_events, is_cohort := false) AS TABLE
WITH _epi_all_bands AS (SELECT *, false AS is_vacant FROM _epi_table_bands(ranges)),

_epi_cohort_bands AS (
    SELECT *, source = 'population' AND low NOT IN (
        SELECT low FROM query_table(ranges) WHERE source = 'population' AND low IS NOT NULL AND amount <> 0
    ) AS is_vacant
    FROM _epi_table_bands(ranges)
),

_epi_tables AS (
    SELECT
        coalesce(list(band) FILTER ((source <> 'events' OR merge_to_events) AND NOT is_vacant), []) AS written,
        list(band) FILTER (source = 'events' AND NOT merge_to_events) AS unmerged,
        coalesce(list_distinct(list(low) FILTER (source <> 'events')), []) AS candidates,
        list(low) FILTER (source = 'population') AS population_starts,
        min(low) FILTER (source = 'population') AS population_first,
        least(
            max(high) FILTER (source = 'population'), age_to::INTEGER,
            CASE WHEN is_cohort THEN greatest(max(high) FILTER (is_other), max(high) FILTER (source = 'population' AND NOT is_vacant)) END
        ) AS last_end,
        max(low) FILTER (source = 'population' AND is_number AND next_low IS NULL AND NOT is_vacant) AS open_number,
        max(low) FILTER (source = 'population' AND next_low IS NOT NULL) AS last_closed,
        any_value(source) FILTER (is_other) AS other,
        min(low) FILTER (is_other) AS other_first,
        max(high) FILTER (is_other) AS other_end,
        CASE WHEN merge_to_events AND bool_and(is_number AND _epi_is_round_age(low)) FILTER (source = 'events')
            THEN list_sort(list(low) FILTER (source = 'events' AND low <> 99))
        END AS round_ages,
        list_sort(list(low) FILTER (source = 'events' AND low >= 5 AND low <> 99)) AS rungs,
        min(low) FILTER (is_partial AND low >= coalesce(age_from, 0) AND low < coalesce(age_to, _epi_open_end())) AS partial_age,
        arg_min(problem, low + CASE WHEN source = 'events' THEN _epi_open_end() ELSE 0 END) FILTER (
            overlap IS NOT NULL OR (next_low > coalesce(age_from, 0) AND high < coalesce(age_to, _epi_open_end()))
            OR (is_partial AND low >= coalesce(age_from, 0) AND low < coalesce(age_to, _epi_open_end()))
        ) AS label_problem
    FROM (
        SELECT *, {source: source, label: label, low: low, high: high} AS band, source NOT IN ('events', 'population') AS is_other
        FROM query_table(if(is_cohort, '_epi_cohort_bands', '_epi_all_bands'))
    )
),

_epi_covered AS (
    SELECT
        *,
        _epi_ladder(round_ages, rungs, population_first) AS ladder,
        greatest(
            coalesce(CASE WHEN is_cohort THEN _epi_band_around(written, population_first)['low'] END, population_first), age_from::INTEGER
        ) AS first_age,
        -- '85-120' is as good as open.
        CASE WHEN age_to IS NULL AND last_end >= 100 AND _epi_band_around(written, last_end) IS NOT NULL
            THEN _epi_open_end() ELSE last_end
        END AS end_age
    FROM _epi_tables
),

_epi_wanted AS (
    SELECT
        *,
        list_concat(written, ladder) AS bands,
        list_filter(coalesce(breaks::INTEGER[], candidates), lambda _age: _age > first_age AND _age < end_age) AS wanted
    FROM _epi_covered
),

_epi_cuts AS (
    SELECT *, list_filter([first_age, end_age] || wanted, lambda _age: _epi_band_around(bands, _age) IS NOT NULL) AS splitting
    FROM _epi_wanted
),

_epi_bounds AS (
    SELECT
        *,
        list_sort(list_distinct([0, first_age, end_age] || list_filter(wanted, lambda _age: NOT list_contains(splitting, _age))))
            AS bounds,
        CASE WHEN breaks IS NOT NULL OR splitting[1] IN (first_age, end_age) THEN _epi_band_around(bands, splitting[1]) END AS cut_band
    FROM _epi_cuts
)

SELECT
    * EXCLUDE (label_problem, cut_band),
    CASE
        WHEN label_problem IS NOT NULL THEN label_problem
        WHEN first_age >= end_age THEN
            'age_from and age_to leave none of the ages that population covers. Widen them; age_to is exclusive.'
        WHEN first_age < other_first OR end_age > other_end THEN concat(
            other, ' covers ages ', _epi_band_label(other_first, other_end), ', but population covers ',
            _epi_band_label(first_age, end_age), '. Add the missing ages to ', other, ', or leave them out with ',
            CASE other WHEN 'standard' THEN 'age_from and age_to.' ELSE 'a filter.' END
        )
        WHEN cut_band IS NOT NULL THEN concat(
            'The ages cannot be cut at ', splitting[1], ', which lies inside the band ''', cut_band.label, ''' (',
            _epi_band_label(cut_band.low, cut_band.high), ') of ', cut_band.source, '; a band is never split. ',
            if(_epi_people_look_numbered(population_starts, open_number),
                'The ages of population look like the numbers of age groups: ' || _epi_recoding_advice() || '.',
                'Set age_from, age_to or breaks to bounds that all the tables share, or supply finer bands.')
        )
    END AS problem
FROM _epi_bounds;

-- Ages from 0 or 1 to about 18, and no others, may be the numbers of five-year bands. A population has them all.
CREATE OR REPLACE MACRO _epi_people_look_numbered(ages, open_number) AS
    open_number BETWEEN 17 AND 21 AND list_min(ages) <= 1 AND len(ages) > open_number - 2;

CREATE OR REPLACE MACRO _epi_recoding_advice() AS
    'recode them as labels, as a file''s option recode does with ''ci5'' (1 is 0-4) or ''seer'' (0 is under 1)';

-- The one row of _epi_shared_bounds, with `labels`: the rows of `ranges` as a list, each with its shared band.
--
--   age_from, age_to   age_to is exclusive, and NULL when open; age_from is NULL for an unknown age or a total
--   in_range           false outside lowest_age and age_limit
--   n_labels, n_ages   how many of its table's labels went into that band, and for the population how many ages, bands or parts
CREATE OR REPLACE MACRO _epi_banded_labels(ranges, breaks, lowest_age, age_limit, merge_to_events, is_cohort := false) AS TABLE
WITH _epi_rule AS MATERIALIZED (FROM _epi_shared_bounds(ranges, breaks, lowest_age, age_limit, merge_to_events, is_cohort)),

_epi_placed AS (
    SELECT
        _epi_range.*,
        CASE WHEN source = 'population' THEN population_starts END AS population_starts,
        list_filter(bounds, lambda _bound: _bound <= low)[-1] AS age_from,
        nullif(list_filter(bounds, lambda _bound: _bound > low)[1], _epi_open_end()) AS age_to,
        -- Events beyond the population's ages stay in range, to be reported; a standard is cut to those ages.
        coalesce(CASE
            WHEN source IN ('events', 'population') THEN low >= coalesce(lowest_age, 0) AND low < coalesce(age_limit, _epi_open_end())
            ELSE low >= first_age AND low < end_age
        END, true) AS in_range
    FROM query_table(ranges) AS _epi_range, _epi_rule
),

_epi_counted AS (
    SELECT
        * EXCLUDE (population_starts),
        count(*) OVER (PARTITION BY source, age_from) AS n_labels,
        -- In the open band only the ages up to its own are counted, and none past 90, as nobody need have reached the rest.
        CASE WHEN source = 'population' THEN list_unique(list_transform(population_starts, lambda _start: CASE
            WHEN _start >= age_from AND _start < coalesce(age_to, low + 1)
                THEN CASE WHEN age_to IS NULL THEN least(_start, 90) ELSE _start END
        END)) + count(DISTINCT part['first_day']) FILTER (part['first_day'] > 365 * low) OVER (PARTITION BY source, age_from) END AS n_ages
    FROM _epi_placed
)

FROM _epi_rule, (SELECT list(_epi_counted) AS labels FROM _epi_counted);

-- The stage that reads the ages: the row of _epi_banded_labels for the cells of the events, the population and `other`,
-- a standard or reference. It is all that later stages know of ages. Without `by_age` there is one band, from 0.
-- `events_age` and `people_age` name the columns, for messages.
CREATE OR REPLACE MACRO _epi_shared_ages(
    events, population, other := NULL, other_argument := 'standard', by_age := true, breaks := NULL, lowest_age := NULL,
    age_limit := NULL, merge_to_events := true, is_cohort := false, events_age := NULL, people_age := NULL
) AS TABLE
WITH _epi_two_tables AS (
    FROM _epi_event_labels(events, 'events')
    UNION ALL BY NAME
    SELECT
        'population' AS source, age_value::VARCHAR AS label, _epi_is_numeric(age_value) AS is_number, total_column,
        sum(amount_sum) AS amount, min(n_rows) AS fewest_rows, max(n_rows) AS most_rows, sum(n_rows)::BIGINT AS n_rows
    FROM query_table(population)
    GROUP BY age_value, total_column
),

_epi_three_tables AS (FROM _epi_two_tables UNION ALL BY NAME FROM _epi_age_labels(other, other_argument)),

_epi_aged AS (
    FROM _epi_read_ages(
        if(other IS NULL, '_epi_two_tables', '_epi_three_tables'), coalesce(people_age::VARCHAR, events_age), events_age, add_up := true
    )
),

_epi_ageless AS (
    SELECT *, 'number' AS kind, 0 AS low, 1 AS high, _epi_no_part() AS part
    FROM query_table(if(other IS NULL, '_epi_two_tables', '_epi_three_tables'))
),

_epi_label_ranges AS MATERIALIZED (FROM query_table(if(by_age, '_epi_aged', '_epi_ageless')))

FROM _epi_banded_labels('_epi_label_ranges', breaks, lowest_age, age_limit, merge_to_events, is_cohort) WHERE _epi_assert(problem);

-- The labels of one table in such a row, a row for each.
CREATE OR REPLACE MACRO _epi_labels_of(ages, table_argument) AS TABLE
SELECT unnest(entry)
FROM (SELECT unnest(list_filter(labels, lambda _label: _label['source'] = table_argument)) AS entry FROM query_table(ages));
