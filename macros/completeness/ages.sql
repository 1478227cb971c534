-- The five-year bands of the deaths and two censuses. Bands are merged, and never split.

-- The labels of the three CTEs of cells, with their ranges (see _epi_age_ranges).
--
-- Deaths have the source 'events', in which a number is a completed age, unless their numbers from 5 up are all round: each
-- is then the lower bound of a band, as in a census.
CREATE OR REPLACE MACRO _epi_census_ranges(deaths, first_census, second_census, age, population_age) AS TABLE
WITH _epi_three_tables AS (
    FROM _epi_event_labels(deaths, 'events')
    UNION ALL FROM _epi_event_labels(first_census, 'first_census')
    UNION ALL FROM _epi_event_labels(second_census, 'second_census')
)

SELECT * REPLACE (
    if(source = 'events' AND count(*) FILTER (kind = 'number' AND low >= 5) OVER own >= 4
        AND bool_and(_epi_is_round_age(low)) FILTER (kind = 'number' AND low >= 5) OVER own, 'deaths', source) AS source
)
FROM _epi_age_ranges('_epi_three_tables')
WHERE _epi_assert(CASE WHEN kind = 'unreadable' THEN
    _epi_unreadable_age(_epi_census_source(source), label, part, if(source = 'events', age::VARCHAR, population_age::VARCHAR))
END)
WINDOW own AS (PARTITION BY source);

CREATE OR REPLACE MACRO _epi_census_source(source) AS if(source = 'events', 'deaths', source);

-- The rows of `ranges` with their place. The fit needs the five years before age_from, and every band from there up.
--
--   first_band, open_band   the first age of the youngest band that the tables share, and of the open one
--   band                    -1 before first_band, and NULL for an unknown age or a total
--   width                   the years of age that the label covers
--   is_bound                whether it is a number that stands for a band
CREATE OR REPLACE MACRO _epi_five_year_places(ranges, age_from, age_to, open_age) AS TABLE
WITH _epi_own_bands AS MATERIALIZED (
    SELECT
        * REPLACE (_epi_census_source(source) AS source, replace(problem, ' of events ', ' of deaths ') AS problem),
        low // 5 <> (high - 1) // 5 AS is_wide,
        concat('The band ''', label, ''' (', _epi_band_label(low, high), ') of ', _epi_census_source(source)) AS named
    FROM _epi_table_bands(ranges)
),

_epi_extents AS (
    SELECT source, min(low) AS youngest, max(high) AS oldest, arg_max(named, low) AS last_named FROM _epi_own_bands GROUP BY source
),

_epi_limits AS (
    SELECT
        min(problem) FILTER (overlap IS NOT NULL OR next_low > age_from::INTEGER - 5) AS label_problem,
        coalesce(max(high) FILTER (is_wide AND high <= age_from::INTEGER - 5), 0) AS after_wide,
        min(low) FILTER (is_wide AND high > age_from::INTEGER - 5) // 5 * 5 AS oldest_open,
        arg_min(named, (low, source)) FILTER (is_wide AND high > age_from::INTEGER - 5) AS wide_named
    FROM _epi_own_bands
),

_epi_rule AS (
    SELECT
        least(age_from::INTEGER - 5, (greatest(after_wide, latest_start) + 4) // 5 * 5) AS first_band,
        coalesce(open_age::INTEGER, least(oldest_open, greatest(100, age_to::INTEGER))) AS open_band
    FROM _epi_limits, (
        SELECT
            list_filter(['deaths', 'first_census', 'second_census'], lambda _table: NOT list_contains(sources, _table))[1] AS ageless, *
        FROM (
            SELECT
                coalesce(list(source), []) AS sources,
                max(youngest) AS latest_start,
                min(source || ' starts at age ' || youngest) FILTER (source <> 'deaths' AND youngest > age_from::INTEGER - 5) AS late,
                -- Too few live past 100 for an end there to matter.
                min(last_named) FILTER (source <> 'deaths' AND oldest < 100) AS closed
            FROM _epi_extents
        )
    )
    WHERE _epi_assert(CASE
        WHEN ageless IS NOT NULL THEN ageless || ' has no rows with a known age. Check the table, its age column and any filter.'
        WHEN label_problem IS NOT NULL THEN label_problem
        WHEN late IS NOT NULL THEN late || ', but the fit needs the five years before age_from. Add those ages, or raise age_from.'
        WHEN closed IS NOT NULL THEN
            closed || ' is its last, but the methods need everyone above each age. Add the open band, such as ''85+''.'
        WHEN oldest_open < age_to::INTEGER THEN concat(
            wide_named, ' does not lie within one five-year band, and a band is never split. The fit needs such bands for ages ',
            _epi_band_label(age_from::INTEGER - 5, age_to::INTEGER), ': supply them, with 0 where there are none, or change age_from and age_to.',
            CASE WHEN oldest_open <= 20 AND ends_with(wide_named[:strpos(wide_named, ') of ')], '+)') THEN
                ' If the ages are the numbers of age groups, ' || _epi_recoding_advice() || '.'
            END
        )
        WHEN oldest_open < open_age::INTEGER THEN concat(
            wide_named, ' does not lie within one five-year band, and a band is never split. Set open_age to ', oldest_open, ' or less.'
        )
    END)
)

SELECT
    _epi_census_source(_epi_range.source) AS source, _epi_range.label, kind, total_column, amount, first_band, open_band,
    CASE WHEN _epi_range.low < first_band THEN -1 WHEN _epi_range.low IS NOT NULL THEN least(_epi_range.low // 5 * 5, open_band) END AS band,
    own_high - _epi_range.low AS width,
    kind = 'number' AND _epi_range.source = 'deaths' AS is_bound
FROM query_table(ranges) AS _epi_range
CROSS JOIN _epi_rule
LEFT JOIN (SELECT source, low, max(high) AS own_high FROM _epi_own_bands GROUP BY source, low) AS _epi_own
    ON _epi_own.source = _epi_census_source(_epi_range.source) AND _epi_own.low = _epi_range.low;

-- The check of an age that must be the bound of a five-year band. NULL passes.
CREATE OR REPLACE MACRO _epi_five_years_problem(argument, value) AS
    CASE WHEN value IS NOT NULL AND NOT coalesce(try_cast(value AS DOUBLE) % 5 = 0 AND try_cast(value AS DOUBLE) BETWEEN 5 AND 120, false) THEN
        concat(argument, ' must be a multiple of 5 from 5 to 120, not ', _epi_shown(value), '.')
    END;
