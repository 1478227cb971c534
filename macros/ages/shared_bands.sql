-- The finest age bands that several tables share. Nothing is split, and nothing is matched by position.

-- The bands of each table in `ranges` (from _epi_age_ranges), with the `problem` of any that overlaps the next or
-- leaves a gap before it. In a population or a standard a number is the lower bound of a band that runs to the next
-- number. In events it is a completed age, since the next may be missing only because nobody died.
CREATE OR REPLACE MACRO _epi_table_bands(ranges) AS TABLE
WITH _epi_distinct_ranges AS (
    SELECT
        source, low, high, min(label) AS label, bool_and(kind = 'number') AS is_number,
        lead(low) OVER in_order AS next_low,
        lead(min(label)) OVER in_order AS next_label
    FROM query_table(ranges)
    WHERE kind IN ('number', 'band')
    GROUP BY source, low, high
    WINDOW in_order AS (PARTITION BY source ORDER BY low, high)
)

SELECT
    source, label, low, is_number, next_low, next_label, next_low < high AS overlaps_next,
    CASE
        WHEN NOT is_number OR source = 'events' THEN high
        -- In a table of single years, a year that nobody has reached does not widen the one before it.
        WHEN avg((is_number AND next_low = low + 1)::INTEGER) FILTER (low >= 5) OVER (PARTITION BY source) > 0.5
            AND next_low IS NOT NULL AND (low % 5 <> 0 OR next_low % 5 <> 0) THEN high
        ELSE coalesce(next_low, _epi_open_end())
    END AS high,
    CASE
        WHEN next_low < high THEN concat(
            'The age bands ''', label, ''' and ''', next_label, ''' of ', source, ' overlap. Correct the label, or ',
            'remove the rows of a band that repeats others. If some years or places have wider bands, relabel the rest alike.',
            if(label = '1', ' If this is a column of codes, where 1 means under one, use the column of labels.', '')
        )
        WHEN next_low > high AND NOT is_number AND source <> 'events' THEN concat(
            'The age bands of ', source, ' leave a gap between ''', label, ''' and ''', next_label, '''. ',
            'Correct the label, or add the missing band.'
        )
    END AS problem
FROM _epi_distinct_ranges;

-- The band that an age would cut in two, or NULL.
CREATE OR REPLACE MACRO _epi_band_around(bands, age) AS
    list_filter(bands, lambda _band: _band.low < age AND age < _band.high)[1];

-- One row: `bounds`, the lower bounds of the shared bands, from 0 up; `first_age` and `end_age`, the ages that the
-- population covers within age_from and age_to; and a `note`. `ranges` holds the sources 'events', 'population' and,
-- optionally, a standard or reference. With `merge_to_events` false, the events' own bands are not heeded.
CREATE OR REPLACE MACRO _epi_shared_bounds(ranges, breaks, age_from, age_to, merge_to_events) AS TABLE
WITH _epi_tables AS (
    SELECT
        coalesce(list({source: source, label: label, low: low, high: high})
            FILTER (source <> 'events' OR merge_to_events), []) AS written,
        list({label: label, low: low, high: high}) FILTER (source = 'events' AND NOT merge_to_events) AS unmerged,
        coalesce(list(DISTINCT low) FILTER (source <> 'events'), []) AS candidates,
        greatest(min(low) FILTER (source = 'population'), age_from::INTEGER) AS first_age,
        least(max(high) FILTER (source = 'population'), age_to::INTEGER) AS last_end,
        max(low) FILTER (source = 'population' AND is_number AND next_low IS NULL) AS open_number,
        max(low) FILTER (source = 'population' AND next_low IS NOT NULL) AS last_closed,
        any_value(source) FILTER (source NOT IN ('events', 'population')) AS other,
        min(low) FILTER (source NOT IN ('events', 'population')) AS other_first,
        max(high) FILTER (source NOT IN ('events', 'population')) AS other_end,
        -- 99 is often a code for an unknown age.
        CASE WHEN merge_to_events AND bool_and(is_number AND (low % 5 = 0 OR low IN (1, 99))) FILTER (source = 'events')
            THEN list(low ORDER BY low) FILTER (source = 'events' AND low <> 99)
        END AS round_ages,
        min(low) FILTER (source = 'population') AS population_first,
        arg_min(problem, [(source = 'events')::INTEGER, low]) FILTER (
            next_low < high OR (next_low > coalesce(age_from, 0) AND high < coalesce(age_to, _epi_open_end()))
        ) AS label_problem
    FROM _epi_table_bands(ranges)
),

-- Events at 0, 10, 20, 30 ... and at no other age are not single years: four or more evenly spaced ages, from the
-- population's first age up, are the lower bounds of bands. The last is open if it is an old age.
_epi_ladder AS (
    SELECT
        *,
        list_filter(round_ages, lambda _age: _age >= 5) AS rungs,
        rungs[2] - rungs[1] AS step,
        CASE
            WHEN len(round_ages) >= 4 AND round_ages[1] = population_first AND rungs[1] <= population_first + step
                AND rungs = range(rungs[1], rungs[-1] + 1, step)
            THEN list_transform(round_ages, lambda _age, _place: {
                source: 'events', label: _age::VARCHAR, low: _age,
                high: coalesce(round_ages[_place + 1], if(_age >= 65, _epi_open_end(), _age + step))
            })
        END AS ladder,
        written || coalesce(ladder, []) AS bands,
        -- '85-120' is as good as open.
        if(age_to IS NULL AND last_end >= 100 AND _epi_band_around(written, last_end) IS NOT NULL,
            _epi_open_end(), last_end) AS end_age
    FROM _epi_tables
),

_epi_cuts AS (
    SELECT
        first_age, end_age, other, other_first, other_end, written, bands, ladder, round_ages, open_number, candidates,
        last_closed, label_problem, unmerged,
        list_filter(
            coalesce(breaks::INTEGER[], candidates), lambda _age: _age > first_age AND _age < end_age
        ) AS wanted,
        list_sort(list_distinct(
            [0, first_age, end_age] || list_filter(wanted, lambda _age: _epi_band_around(bands, _age) IS NULL)
        )) AS bounds,
        list_filter(
            [first_age, end_age] || if(breaks IS NULL, [], wanted),
            lambda _age: _epi_band_around(bands, _age) IS NOT NULL
        )[1] AS bad_cut,
        _epi_band_around(bands, bad_cut) AS cut_band
    FROM _epi_ladder
)

SELECT
    list_filter(bounds, lambda _age: _age < _epi_open_end()) AS bounds,
    first_age,
    end_age,
    concat_ws('; ',
        CASE WHEN other = 'standard' AND (first_age > other_first OR end_age < other_end) THEN
            'standard cut to ages ' || _epi_band_label(first_age, end_age)
        END,
        'the events'' band ''' || list_filter(unmerged, lambda _band:
            (_band.low < first_age AND first_age < _band.high) OR (_band.low < end_age AND end_age < least(_band.high, 100))
        )[1]['label'] || ''' reaches beyond the ages of the population',
        CASE WHEN age_to IS NULL AND open_number BETWEEN 6 AND 79 AND open_number - last_closed <= 5
            AND list_max(candidates) > open_number THEN
            'the population''s last age, ' || open_number || ', is read as ' || open_number || '+; if it is not, give age_to'
        END,
        CASE
            WHEN ladder IS NOT NULL THEN CASE WHEN len(list_filter(wanted, lambda _age:
                _epi_band_around(ladder, _age) IS NOT NULL AND _epi_band_around(written, _age) IS NULL
            )) > 0 THEN 'the events'' ages are read as lower bounds of bands' END
            WHEN len(round_ages) >= 8 AND round_ages[-1] >= 65 AND list_max(wanted) > round_ages[-1] THEN concat(
                'no events are above age ', round_ages[-1], '; if that means ', round_ages[-1], '+, write labels or give breaks'
            )
            WHEN len(round_ages) >= 3 AND (len(round_ages) > 3 OR round_ages[1] = first_age) AND len(list_filter(round_ages[:-2], lambda _age, _place:
                _age >= 15 AND list_position(bounds, round_ages[_place + 1]) <= list_position(bounds, _age) + 1
            )) = 0 AND list_has_all(bounds, round_ages) AND round_ages[-2] >= 15
            THEN 'the events'' ages are read as single years; if they are bands, write them as labels or give breaks'
        END,
        -- Bands that are out of step merge into one that no table has, which weakens the adjustment.
        CASE WHEN breaks IS NULL THEN list_filter(list_transform(bounds[:-2], lambda _age, _place:
            CASE WHEN _age >= first_age AND len(list_filter(bands, lambda _band:
                _band.low = _age AND (_band.high = bounds[_place + 1] OR _band.high = _age + 1 AND _band.source <> 'events'
                    AND NOT list_has_any(candidates, range(_age + 1, bounds[_place + 1])))
            )) = 0 THEN 'ages ' || _epi_band_label(_age, bounds[_place + 1]) || ' merged, as the tables'' bands differ' END
        ), lambda _note: _note IS NOT NULL)[1] END
    ) AS note
FROM _epi_cuts
WHERE _epi_assert(CASE
    WHEN label_problem IS NOT NULL THEN label_problem
    WHEN first_age >= end_age THEN
        'age_from and age_to leave none of the ages that population covers. Widen them; age_to is exclusive.'
    WHEN first_age < other_first OR end_age > other_end THEN concat(
        other, ' covers ages ', _epi_band_label(other_first, other_end), ', but population covers ',
        _epi_band_label(first_age, end_age), '. Add the missing ages to ', other, ', or leave them out with ',
        if(other = 'standard', 'age_from and age_to.', 'a filter.')
    )
    WHEN bad_cut IS NOT NULL THEN concat(
        'The ages cannot be cut at ', bad_cut, ', which lies inside the band ''', cut_band.label, ''' (',
        _epi_band_label(cut_band.low, cut_band.high), ') of ', cut_band.source, '; a band is never split. ',
        'Set age_from, age_to or breaks to bounds that all the tables share, or supply finer bands.'
    )
END);

CREATE OR REPLACE MACRO _epi_whole_ages_problem(argument, ages) AS
    argument || ' must be in whole years from 0 to ' || _epi_oldest_age() || ', not ' || _epi_text(list_filter(
        ages::DOUBLE[], lambda _age: _age <> floor(_age) OR _age < 0 OR _age > _epi_oldest_age() + 1
    )[1]) || '.';

-- The shared band of every label in `labels` (see _epi_age_labels): source, label, kind, age_from, age_to, in_range,
-- n_ages (how many of its table's ages or bands went into that band) and the `note` of _epi_shared_bounds.
-- Without `by_age` there is one band, from 0.
CREATE OR REPLACE MACRO _epi_age_map(labels, by_age, breaks, lowest_age, age_limit, merge_to_events) AS TABLE
WITH _epi_read_ages AS MATERIALIZED (
    SELECT * REPLACE (if(by_age, kind, 'number') AS kind, if(by_age, low, 0) AS low, if(by_age, high, 1) AS high)
    FROM _epi_age_ranges(labels)
    WHERE _epi_assert(CASE WHEN kind = 'unreadable' THEN _epi_unreadable_age(source, label) END)
),

_epi_placed_ages AS (
    SELECT
        source, label, kind, low, note,
        list_max(list_filter(bounds, lambda _bound: _bound <= low)) AS age_from,
        list_min(list_filter(bounds, lambda _bound: _bound > low)) AS age_to,
        -- Events beyond the population's ages stay in range, to be reported; a standard is cut to those ages.
        coalesce(if(
            source IN ('events', 'population'),
            low >= coalesce(lowest_age, 0) AND low < coalesce(age_limit, _epi_open_end()),
            low >= first_age AND low < end_age
        ), true) AS in_range
    FROM _epi_read_ages, _epi_shared_bounds('_epi_read_ages', breaks, lowest_age, age_limit, merge_to_events)
),

_epi_counted_ages AS (
    -- In the open band only the ages up to its own are counted, and none past 90, as nobody need have reached the rest.
    SELECT * EXCLUDE (low), count(DISTINCT if(age_to IS NULL AND low > 90, 90, low)) OVER (
        PARTITION BY source, age_from ORDER BY if(age_to IS NULL, low, 0)
    ) AS n_ages
    FROM _epi_placed_ages
)

FROM _epi_small('_epi_counted_ages');
