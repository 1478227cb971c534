-- Tables that do not cover the same periods or people. This stage comes before any table is grouped into cells, and gives
-- each row the weight that _epi_checked_rows heeds. docs/matching.md has the rules.
--
-- `others` lists the CTEs of the other tables' rows (see _epi_surveyed), with NULL for one that was not given. First is the
-- population, then births or a reference, then a second table of events, such as the cases of a DALY.

-- The test of _epi_with_matches for the columns in `match`. A table that lacks a column has no say.
CREATE OR REPLACE MACRO _epi_match_template() AS
    'NOT _epi_has_name(_epi_fields(_epi_row), {0}) OR NOT _epi_has_name(_epi_columns_of({1}), {0})
    OR _epi_loosely(_epi_field(_epi_row, {0})) IN (FROM _epi_values_of({1}, {0}))';

CREATE OR REPLACE MACRO _epi_values_of(rows, name) AS TABLE
SELECT _epi_loosely(_epi_value)
FROM (SELECT DISTINCT _epi_field(_epi_row, name) AS _epi_value FROM _epi_padded(rows) AS _epi_row WHERE _epi_row_keys);

-- Years that can be compared: Solar Hijri ones, or the others.
CREATE OR REPLACE MACRO _epi_is_solar(year) AS year < 1500;

-- The distinct periods of a table, if it is a base.
CREATE OR REPLACE MACRO _epi_base_periods(rows) AS TABLE
SELECT DISTINCT _epi_source_of(rows) AS source, _epi_text(_epi_row_period) AS label
FROM (SELECT DISTINCT _epi_row_period FROM query_table(rows) WHERE _epi_is_base(_epi_source_of(rows)) AND _epi_row_span);

-- One row: `lacked`, a bit for each year in any calendar, set if a base of several periods lacks it; and whether those
-- periods are in the Buddhist era.
CREATE OR REPLACE MACRO _epi_lacked_years(others) AS TABLE
WITH _epi_bases AS (
    SELECT list_distinct(flatten(list(range(first_year, first_year + _epi_years_in(label))))) AS covered,
        count(DISTINCT first_year) > 1 AS has_several, bool_and(written <> first_year) AS is_buddhist
    FROM (
        SELECT *, _epi_gregorian_year(written) AS first_year
        FROM (SELECT *, _epi_year_in(_epi_ascii_digits(label)) AS written FROM _epi_stacked('FROM _epi_base_periods({1})', others))
    )
    WHERE first_year IS NOT NULL
    GROUP BY source
)

SELECT
    bitstring_agg(_year, 0, 9999) FILTER (
        has_several AND _epi_is_solar(_year) = _epi_is_solar(covered[1]) AND NOT list_contains(covered, _gregorian)
    ) AS _epi_lacked,
    bool_and(is_buddhist) AS _epi_is_buddhist
FROM _epi_bases, (SELECT range::INTEGER AS _year, _epi_gregorian_year(_year) AS _gregorian FROM range(1200, 2743))
WHERE _gregorian IS NOT NULL;

-- The rows of the events (see _epi_surveyed), with:
--
--   _epi_row_weight     NULL for a row that is left out; else `years`, for denominators that the events hold themselves
--   _epi_row_year       the year of its period. That of a date is in the calendar of the population
--   _epi_row_in_fives   whether the column `population_age` of the first of `others` has only five-year bands
--
-- They gain a column `year` if the call groups by one.
CREATE OR REPLACE MACRO _epi_surveyed_events(
    events, argument, others, "by", adjust, count, period, match, years, population_age := NULL
) AS TABLE
WITH _epi_given_events AS (
    SELECT COLUMNS(lambda c: NOT (lower(c) = 'year' AND coalesce(lower(period::VARCHAR) <> 'year', false)
        AND lower(_epi_year_key(_epi_names("by") || _epi_names(adjust), period)) IS NOT DISTINCT FROM 'year'))
    FROM _epi_surveyed(
        events, argument, _epi_size_names(count, if(argument = 'births', _epi_birth_count_names(), _epi_event_count_names())),
        _epi_names("by") || _epi_names(adjust), period
    )
),

_epi_alone AS (SELECT NULL::BIT AS _epi_lacked, false AS _epi_is_buddhist),
_epi_beside_others AS (FROM _epi_lacked_years(others)),

_epi_any_bands AS (SELECT false AS _epi_row_in_fives),
_epi_population_bands AS (
    SELECT coalesce(bool_and(regexp_full_match(label::VARCHAR, '(1|\d*[05])(-\d*[49]|\+)?|<1')), false) AS _epi_row_in_fives
    FROM (SELECT DISTINCT _epi_field(_epi_row, population_age) AS label FROM _epi_padded(others[1]) AS _epi_row WHERE _epi_row_figures)
),

_epi_dated_events AS (
    SELECT
        * EXCLUDE (_epi_lacked, _epi_is_buddhist, _epi_written, _epi_row_matches) REPLACE (
            _epi_either(len(_epi_matched_names(match, period)) = 0, _epi_row_picked, true) AS _epi_row_picked,
            _epi_row_figures AND _epi_row_matches AS _epi_row_figures,
            _epi_row_periods AND _epi_row_matches AS _epi_row_periods,
            _epi_row_keys AND _epi_row_matches AND _epi_is_covered AS _epi_row_keys
        ),
        _epi_written + if(_epi_is_moment(_epi_row_period) AND _epi_is_buddhist AND _epi_written < 2200, 543, 0) AS _epi_row_year,
        CASE WHEN _epi_row_figures AND _epi_row_matches AND _epi_is_covered THEN
            if(others[1] IS NULL, coalesce(years::DOUBLE, 1), 1)
        END AS _epi_row_weight
    FROM (
        SELECT
            *,
            _epi_is_unmatched(match) OR _epi_year_key("by", period) IS NOT NULL
                OR CASE WHEN _epi_written >= 0 THEN get_bit(_epi_lacked, _epi_written) END IS DISTINCT FROM 1 AS _epi_is_covered
        FROM (
            SELECT *, _epi_year_of(_epi_row_period) AS _epi_written
            FROM _epi_with_matches('_epi_given_events', others[:2], _epi_matched_names(match, period), _epi_match_template())
        ),
            query_table(if(_epi_joined(others::VARCHAR[]) = '', '_epi_alone', '_epi_beside_others')),
            query_table(if(others[1] IS NULL OR population_age IS NULL, '_epi_any_bands', '_epi_population_bands'))
    )
)

SELECT * EXCLUDE (_epi_is_covered) FROM _epi_with_lent_column(
    '_epi_dated_events', CASE WHEN lower(_epi_year_key(_epi_names("by") || _epi_names(adjust), period)) = 'year' THEN 'year' END,
    '_epi_row_year', _epi_lending_pattern(period, argument)
);

CREATE OR REPLACE MACRO _epi_lending_pattern(period, source) AS
    concat(_epi_period_pattern(source = 'births'), '|' || regexp_escape(period::VARCHAR));

-- A row for each period of a table, as text, and each use of its rows. In the `events`, each day or other part of a year has
-- its own, with `part` a date, 'M1', 'W1' or 'Q1'.
CREATE OR REPLACE MACRO _epi_period_sums(rows, events) AS TABLE
SELECT
    _epi_source_of(rows) AS source, _epi_text(_epi_period) AS label, _epi_is_moment(_epi_period) AS is_moment,
    concat(_epi_season_of(part_name), _epi_text(_epi_part)) AS part,
    size, lacks_size, lists_zeros, unnest(_epi_uses)
FROM (
    SELECT
        _epi_without_time(_epi_row_period) AS _epi_period,
        -- A repeated key costs nothing, where a constant one is slow.
        _epi_without_time(_epi_either(_epi_is_absent(_epi_row_part), _epi_row_period, _epi_row_part)) AS _epi_part,
        _epi_either(_epi_is_absent(_epi_row_picked), _epi_without_time(_epi_row_period),
            _epi_row_span::TINYINT + 2 * _epi_row_periods::TINYINT + 4 * _epi_row_figures::TINYINT) AS _epi_key,
        _epi_either(_epi_is_absent(any_value(_epi_row_picked)), {spans: true, reports: true, counts: true},
            {spans: any_value(_epi_row_span), reports: any_value(_epi_row_periods), counts: any_value(_epi_row_figures)}) AS _epi_uses,
        if(_epi_is_absent(any_value(_epi_row_sized)), count(*), sum(_epi_row_size)) AS size,
        -- A table that lists its zeros, or its suppressed counts, shows where it has none.
        NOT _epi_is_absent(any_value(_epi_row_sized)) AND count(_epi_row_size) < count(*) AS lacks_size,
        NOT _epi_is_absent(any_value(_epi_row_sized)) AND min(_epi_row_size) = 0 AS lists_zeros,
        _epi_fields(any_value(_epi_parts))[1] AS part_name
    FROM (
        SELECT *, _epi_optional(_epi_parts) AS _epi_row_part
        FROM (
            SELECT *, _epi_either(_epi_fields(_epi_finer) = [], _epi_quarters, _epi_finer) AS _epi_parts
            FROM (
                SELECT
                    *, struct_pack(*COLUMNS(lambda c: c = '_epi_none' OR (rows = events AND _epi_is_quarter_name(c)))) AS _epi_quarters,
                    struct_pack(*COLUMNS(lambda c: c = '_epi_none' OR (rows = events AND _epi_is_part_name(c) AND NOT _epi_is_quarter_name(c))))
                        AS _epi_finer
                FROM _epi_padded(rows)
            )
        )
    )
    GROUP BY ALL
);

-- The rule: a row for each table and year, which is NULL for an unknown period.
--
--   source, is_events, first_year, last_year   in Gregorian or Solar Hijri years; a period may be several years long
--   era            what its table adds to such a year: 543 or 0
--   labels         the periods as they are written, with `counted`, the events or people that the call would use in them
--   year_parts     the days, months, weeks or quarters in which it has rows, with their events
--   is_outside     whether it is before or after the events, by more than chance
--   is_lacked      whether a base of several periods lacks it
--   weight         for the rows of another table: NULL to leave them out, NaN where there can be no estimate, or `years`
CREATE OR REPLACE MACRO _epi_coverage(events, others, "by", adjust, period, match, years) AS TABLE
WITH _epi_periods AS (
    SELECT *, _epi_gregorian_year(written) AS first_year
    FROM (
        SELECT *, _epi_year_in(_epi_ascii_digits(label)) AS written
        FROM _epi_stacked('FROM _epi_period_sums({1}, ''' || if(_epi_joined(others::VARCHAR[]) = '', '', events) || ''')', list_prepend(events, others::VARCHAR[]))
    )
),

_epi_years AS (
    SELECT
        source, source = _epi_source_of(events) AS is_events, first_year,
        first_year + max(_epi_years_in(label)) - 1 AS last_year,
        coalesce(max(written) - first_year, 0) AS era,
        list_distinct(list(label) FILTER (spans)) AS labels,
        list({label: if(length(label) > 4 AND _epi_month_and_day(label)[2] IS NOT NULL, label, part), n_events: size})
            FILTER (spans AND is_events) AS year_parts,
        coalesce(sum(size) FILTER (spans), 0) AS spanning,
        coalesce(sum(size) FILTER (reports), 0) AS reported,
        coalesce(sum(size) FILTER (counts), 0) AS counted,
        bool_or(spans) AS spans, bool_or(counts) AS counts, bool_or(lacks_size) AS lacks_size, bool_or(lists_zeros) AS lists_zeros,
        bool_or(is_moment) AS is_moment
    FROM _epi_periods
    GROUP BY source, first_year
),

_epi_spanned AS (
    SELECT
        *,
        bool_or(is_events AND (lists_zeros OR lacks_size)) OVER () AS is_span_stated,
        count(first_year) OVER (PARTITION BY source) > 1 AND NOT is_events AND NOT _epi_is_unmatched(match)
            AND _epi_is_solar(first_year) = _epi_is_solar(span_from) AS is_matched,
        last_year >= span_from AND first_year <= span_to AS is_inside
    FROM (
        -- Events with no period take the population's, to which a reference is then matched.
        SELECT
            *,
            coalesce(min(first_year) FILTER (is_events AND spans) OVER (), min(first_year) FILTER (source = 'population') OVER ()) AS span_from,
            coalesce(max(last_year) FILTER (is_events AND spans) OVER (), max(last_year) FILTER (source = 'population') OVER ()) AS span_to,
            sum(spanning) FILTER (is_events AND first_year IS NOT NULL) OVER () AS n_dated,
            _epi_year_key("by", period) IS NOT NULL AS is_grouped,
            _epi_names_period(match, period) AS is_asked
        FROM _epi_years
    )
),

-- The chance that all the events would fall inside a span as short as theirs, wherever it lay.
_epi_judged AS (
    SELECT
        *,
        is_matched AND NOT is_inside AND (
            is_asked OR is_span_stated OR NOT _epi_is_base(source)
            OR pow(coalesce(sum(spanning) FILTER (is_inside) OVER own, 0) / sum(spanning) FILTER (first_year IS NOT NULL) OVER own, n_dated)
                * (1 + count(*) FILTER (NOT is_inside) OVER own) < 0.01
        ) AS is_beyond,
        bool_or(is_inside) OVER own AS meets_events,
        list((source, first_year, last_year)) FILTER (is_matched AND _epi_is_base(source)) OVER () AS base_years
    FROM _epi_spanned
    WINDOW own AS (PARTITION BY source)
),

_epi_used AS (
    SELECT
        *,
        coalesce(first_year IS NOT NULL AND list_unique(list_transform(base_years, lambda _base: _base[1])) > list_unique(list_transform(
            base_years, lambda _base: CASE WHEN first_year BETWEEN _base[2] AND _base[3] THEN _base[1] END
        )), false) AS is_lacked,
        -- Rare events are set against all the population's years, and so are the other tables.
        coalesce(CASE
            WHEN _epi_is_base(source) THEN is_beyond
            WHEN source = 'reference' AND (NOT meets_events OR is_grouped OR _epi_year_key(adjust, period) IS NOT NULL) THEN false
            ELSE is_beyond AND NOT coalesce(bool_or(_epi_is_base(source) AND is_matched AND NOT is_beyond) OVER (PARTITION BY first_year), false)
        END, false) AS is_outside
    FROM _epi_judged
)

SELECT
    * EXCLUDE (n_dated, base_years, is_beyond, is_span_stated),
    CASE
        WHEN is_outside THEN CASE WHEN is_grouped AND NOT is_asked THEN 'NaN'::DOUBLE END
        WHEN is_lacked AND is_matched AND NOT is_grouped AND source <> 'reference' THEN NULL
        WHEN source = 'population' THEN coalesce(years::DOUBLE, 1)
        ELSE 1
    END AS weight
FROM _epi_used;

-- Whether `match` names the period, which leaves nothing about it to chance and nothing to note.
CREATE OR REPLACE MACRO _epi_names_period(match, period) AS len(_epi_matched_names(match, period)) < len(_epi_names(match));

-- The CTE `rows` of another table with its _epi_row_weight, and with the events' name for the year if the call groups by it.
CREATE OR REPLACE MACRO _epi_covered(rows, events, coverage, "by", adjust, period, match) AS TABLE
WITH _epi_year_weights AS (
    SELECT coalesce(written, 0) AS _epi_year, weight AS _epi_weight, first_year + event_era AS _epi_row_year
    FROM (
        -- The year of an event's date is in the population's calendar already.
        SELECT
            *, if(bool_or(is_events AND is_moment) OVER (), era, coalesce(max(era) FILTER (is_events) OVER (), era)) AS event_era,
            unnest(if(first_year >= 1800, [first_year, first_year + 543], [first_year])) AS written
        FROM query_table(coverage)
    )
    WHERE source = _epi_source_of(rows)
),

_epi_weighted AS (
    SELECT
        * EXCLUDE (_epi_year, _epi_written, _epi_weight, _epi_row_matches) REPLACE (
            _epi_row_keys AND _epi_row_matches AND coalesce(NOT isnan(_epi_weight), false) AS _epi_row_keys
        ),
        CASE WHEN _epi_row_figures AND _epi_row_matches THEN _epi_weight END AS _epi_row_weight
    FROM (
        SELECT *, _epi_year_of(_epi_row_period) AS _epi_written
        FROM _epi_with_matches(rows, [events], _epi_matched_names(match, period), _epi_match_template())
    )
    LEFT JOIN _epi_small('_epi_year_weights') ON _epi_year = if(_epi_calendar_of(_epi_written) IS NULL, 0, _epi_written)
)

FROM _epi_with_lent_column(
    '_epi_weighted', _epi_year_key(_epi_names("by") || _epi_names(adjust), period), '_epi_row_year',
    _epi_lending_pattern(period, _epi_source_of(rows))
);
