-- The age bands of one table, as its labels give them.

-- The bands of each table in `ranges` (from _epi_age_ranges), with the `problem` of any that overlaps the next or
-- leaves a gap before it. In a population or a standard a number is the lower bound of a band that runs to the next
-- number. In events it is a completed age, since the next may be missing only because nobody died.
--
-- The parts of a year are one band. `overlap` quotes two labels that overlap, and `is_partial` says that parts are missing.
CREATE OR REPLACE MACRO _epi_table_bands(ranges) AS TABLE
WITH _epi_distinct_ranges AS (
    SELECT
        source, low, high, min(label) AS label, bool_and(kind = 'number') AS is_number,
        list_sort(list({
            first_day: coalesce(part['first_day'], 365 * low), end_day: coalesce(part['end_day'], 365 * high),
            sure_end: coalesce(part['sure_end'], 365 * high), slack: coalesce(part['slack'], 0), label: label
        })) AS pieces,
        bool_and(part['is_single']) AS are_single,
        lead(low) OVER in_order AS next_low,
        lead(min(label)) OVER in_order AS next_label
    FROM query_table(ranges)
    WHERE kind IN ('number', 'band')
    GROUP BY source, low, high
    WINDOW in_order AS (PARTITION BY source ORDER BY low, high)
),

_epi_joined_parts AS (
    SELECT
        *,
        CASE WHEN next_low < high THEN concat('''', label, ''' and ''', next_label, '''')
            ELSE '''' || clash[1]['label'] || ''' and ''' || clash[2]['label'] || ''''
        END AS overlap,
        _epi_lacks_days(pieces, low, high) AND NOT (source = 'events' AND are_single) AS is_partial
    FROM (SELECT *, _epi_overlapping_parts(pieces) AS clash FROM _epi_distinct_ranges)
)

SELECT
    source, label, low, is_number, next_low, overlap, is_partial,
    CASE
        WHEN NOT is_number OR source = 'events' THEN high
        -- In a table of single years, a year that nobody has reached does not widen the one before it.
        WHEN avg((is_number AND next_low = low + 1)::INTEGER) FILTER (low >= 5) OVER (PARTITION BY source) > 0.5
            AND next_low IS NOT NULL AND (low % 5 <> 0 OR next_low % 5 <> 0) THEN high
        ELSE coalesce(next_low, _epi_open_end())
    END AS high,
    CASE
        WHEN overlap IS NOT NULL THEN concat(
            'The age bands ', overlap, ' of ', source, ' overlap. Correct the label, or ',
            'remove the rows of a band that repeats others. If some years or places have wider bands, relabel the rest alike.',
            if(label = '1', ' If this is a column of codes, where 1 means under one, use the column of labels.', '')
        )
        WHEN is_partial AND source <> 'events' THEN concat(
            'The age bands of ', source, ', such as ''', label, ''', cover only part of age ', low, ', and ages are matched in ',
            'whole years. Add the rest of that year. For a rate in each part, name the column in by, not in age.'
        )
        WHEN next_low > high AND NOT is_number AND source <> 'events' THEN concat(
            'The age bands of ', source, ' leave a gap between ''', label, ''' and ''', next_label, '''. ',
            'Correct the label, or add the missing band.'
        )
    END AS problem
FROM _epi_joined_parts;

-- Events at 0, 10, 20, 30 ... and at no other age are not single years: four or more evenly spaced ages, from the
-- population's first age up, are the lower bounds of bands. The last is open if it is an old age. Gives those bands, or NULL.
CREATE OR REPLACE MACRO _epi_ladder(ages, rungs, population_first) AS
    CASE
        WHEN len(ages) >= 4 AND ages[1] = population_first AND rungs[1] <= population_first + rungs[2] - rungs[1]
            AND rungs = range(rungs[1], rungs[-1] + 1, rungs[2] - rungs[1])
        THEN list_transform(ages, lambda _age, _place: {
            source: 'events', label: _age::VARCHAR, low: _age,
            high: coalesce(ages[_place + 1], CASE WHEN _age >= 65 THEN _epi_open_end() ELSE _age + rungs[2] - rungs[1] END)
        })
    END;

-- Whether an age of events could be the lower bound of a band. 99 is often a code for an unknown age.
CREATE OR REPLACE MACRO _epi_is_round_age(age) AS age % 5 = 0 OR age IN (1, 99);
