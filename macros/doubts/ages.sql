-- Signs that the ages of a whole table do not mean what they are taken to mean. Each gives its note, or NULL, from the one
-- row of _epi_banded_labels.

CREATE OR REPLACE MACRO _epi_cut_standard_doubt(other, other_first, other_end, first_age, end_age) AS
    CASE WHEN other = 'standard' AND (first_age > other_first OR end_age < other_end) THEN
        'standard cut to ages ' || _epi_band_label(first_age, end_age)
    END;

CREATE OR REPLACE MACRO _epi_overhang_doubt(event_bands, first_age, end_age) AS
    'the events'' band ''' || list_filter(event_bands, lambda _band:
        (_band['low'] < first_age AND first_age < _band['high']) OR (_band['low'] < end_age AND end_age < least(_band['high'], 100))
    )[1]['label'] || ''' reaches beyond the ages of the population';

CREATE OR REPLACE MACRO _epi_early_open_band_doubt(open_number, last_closed, candidates) AS
    CASE WHEN open_number BETWEEN 6 AND 79 AND open_number - last_closed <= 5 AND list_max(candidates) > open_number THEN
        concat('the population''s last age, ', open_number, ', is read as ', open_number, '+; if it is not, give age_to')
    END;

-- A ladder matters only if it has kept out a bound that the tables' labels allow.
CREATE OR REPLACE MACRO _epi_ladder_doubt(ladder, written, splitting) AS
    CASE WHEN ladder IS NOT NULL AND len(list_filter(splitting, lambda _age: _epi_band_around(written, _age) IS NULL)) > 0 THEN
        'the events'' ages are read as lower bounds of bands'
    END;

-- Round ages that are no ladder may still be bands, if they stop early.
CREATE OR REPLACE MACRO _epi_early_last_age_doubt(ages, wanted) AS
    CASE WHEN len(ages) >= 8 AND ages[-1] >= 65 AND list_max(wanted) > ages[-1] THEN
        concat('no events are above age ', ages[-1], '; if that means ', ages[-1], '+, write labels or give breaks')
    END;

-- They may also be bands if each adult one skips a shared band. Under 20 events may do so by chance, and must also
-- fall on the shared bounds, at more than three ages or from the first.
CREATE OR REPLACE MACRO _epi_round_ages_doubt(ages, n_events, bounds, first_age) AS
    CASE WHEN len(ages) >= 3 AND ages[-2] >= 15
        AND (n_events >= 20 OR ((len(ages) > 3 OR ages[1] = first_age) AND list_has_all(bounds, ages)))
        AND len(list_filter(ages[:-2], lambda _age, _place: _age >= 15 AND NOT list_has_any(bounds, range(_age + 1, ages[_place + 1])))) = 0
        THEN 'the events'' ages are read as single years; if they are bands, write them as labels or give breaks'
    END;

-- Bands that are out of step merge into one that no table has, which weakens the adjustment. `spans` lists every table's
-- bands as [low, high]. One of `single_years` stands for all the ages up to the next of `candidates`.
CREATE OR REPLACE MACRO _epi_merged_bands_doubt(bounds, spans, single_years, candidates, first_age) AS
    invoke(
        lambda _merged: 'ages ' || _epi_band_label(_merged[1], _merged[2]) || ' merged, as the tables'' bands differ',
        list_filter(list_transform(bounds[:-2], lambda _age, _place: [_age, bounds[_place + 1]]), lambda _shared:
            _shared[1] >= first_age AND NOT list_contains(spans, _shared)
            AND NOT (list_contains(single_years, _shared[1]) AND NOT list_has_any(candidates, range(_shared[1] + 1, _shared[2])))
        )[1]
    );

-- Numbers do not say where a band ends, but a bound that only some of a group's years have is in fewer rows than the first.
-- A table that merely leaves out its zeros has many different numbers of rows. `bounds` is sorted by age, and stops
-- at 100, past which there may be nobody.
CREATE OR REPLACE MACRO _epi_rare_bound_doubt(bounds) AS
    CASE WHEN list_unique(list_transform(bounds, lambda _bound: _bound['most'])) <= 3 THEN
        'age ' || list_filter(bounds, lambda _bound: _bound['fewest'] < bounds[1]['fewest'] OR _bound['most'] < bounds[1]['most'])[1]['age']
        || ' is in fewer population rows than other ages: if some years or places have wider bands, merge the rest to match'
    END;

-- An aggregate. Total rows are left out, so what they alone hold would be lost. A little is rounding,
-- and a total rightly holds the parts that are suppressed.
CREATE OR REPLACE MACRO _epi_excess_total_doubt(table_argument, source, is_total, amount) AS
    CASE WHEN sum(amount) FILTER (source = table_argument AND is_total)
        > 1.001e0 * sum(amount) FILTER (source = table_argument AND NOT is_total)
        AND count(*) FILTER (source = table_argument AND amount IS NULL) = 0
        THEN 'the total rows of ' || table_argument || ' hold more than their parts'
    END;

-- Whether most events have no age, so that neither leaving them out nor spreading them can be trusted.
CREATE OR REPLACE MACRO _epi_is_mostly_ageless(n_unknown, n_known, at_least := 10) AS
    n_unknown >= at_least AND n_unknown > n_known AND NOT isnan(n_unknown);

CREATE OR REPLACE MACRO _epi_ageless_note() AS
    'most ages are unknown: if they are codes, such as 467 or 4067 for 67, convert them with a file''s option recode '
    || '(''idade'' or ''inegi'') or with epi_age_in_years';

-- That doubt for a whole table, as doubts/inputs.sql takes one. Codes spoil every group, however few its events.
-- Other unknown ages, and one code for them such as 999, concern only their own.
CREATE OR REPLACE MACRO _epi_ageless_doubt(ages) AS TABLE
SELECT 'estimates' AS blanks, _epi_ageless_note() AS note, NULL AS marks
FROM _epi_labels_of(ages, 'events')
WHERE NOT _epi_is_total(kind, total_column) AND NOT isnan(amount)
HAVING _epi_is_mostly_ageless(sum(amount) FILTER (kind = 'unknown'), coalesce(sum(amount) FILTER (kind <> 'unknown'), 0), 4)
    AND count(try_cast(label AS DOUBLE)) FILTER (kind = 'unknown') >= 2;

-- The numbers of bands in a table of events start at 1, since infants are seldom spared. `ages` is sorted.
CREATE OR REPLACE MACRO _epi_events_look_numbered(ages) AS ages[1] BETWEEN 1 AND 3 AND ages[-1] BETWEEN 17 AND 19 AND len(ages) >= 12;

CREATE OR REPLACE MACRO _epi_numbered_bands_note() AS
    'the ages look like the numbers of age groups, but were read as years: ' || _epi_recoding_advice();

CREATE OR REPLACE MACRO _epi_numbered_bands_doubt(population_ages, event_ages, end_age, open_number) AS
    CASE WHEN _epi_people_look_numbered(population_ages, open_number)
        OR (_epi_events_look_numbered(event_ages) AND coalesce(open_number, 65) >= 65 AND end_age > 65)
        THEN _epi_numbered_bands_note() || ', or give age_to'
    END;

CREATE OR REPLACE MACRO _epi_partial_age_doubt(age) AS
    'the events'' bands cover only part of age ' || age || ', and the rest is taken to have none: add its rows, with 0 if that is so';

-- An aggregate over the parts of a population's first year. People are spread over a year about evenly, so a week that has as
-- many as months do is the year's births, given again for each part.
CREATE OR REPLACE MACRO _epi_repeated_parts_doubt(days, people) AS
    CASE WHEN (count(people) > 2 AND min(people) = max(people)) OR (max(people) < 1.2 * min(people) AND max(days) > 2 * min(days)) THEN
        'each part of age 0 has about the same population, and they were added up: if it is that of the whole year, give it once, '
        || 'with 0 for the other parts'
    END;

-- A cohort's person-time rightly has no rows for the ages that nobody was at.
CREATE OR REPLACE MACRO _epi_is_cohort_time(denominator) AS coalesce(lower(denominator) = 'person_time', false);

-- One row, with a column for each doubt about the row `ages`. A call's `breaks` and `age_to` settle some.
CREATE OR REPLACE MACRO _epi_age_doubts(ages, denominator, breaks := NULL, age_to := NULL) AS TABLE
WITH _epi_label_sums AS (
    SELECT
        _epi_excess_total_doubt('events', source, is_total, figure) AS excess_events,
        _epi_excess_total_doubt('population', source, is_total, figure) AS excess_people,
        _epi_repeated_parts_doubt(CASE WHEN infants > 0 THEN part['end_day'] - part['first_day'] END, nullif(infants, 0)) AS repeated_parts,
        sum(figure) FILTER (source = 'events' AND kind = 'number' AND NOT is_total) AS n_aged_events,
        count(age_from) FILTER (source = 'population') > 0
            AND bool_or(source = 'population' AND kind = 'unknown' AND figure > 0) AS has_ageless,
        list_sort(list({age: age_from, fewest: fewest_rows, most: most_rows}) FILTER (
            source = 'population' AND try_cast(label AS DOUBLE) = age_from AND in_range AND NOT is_total AND age_from <= 100
        )) AS population_bounds,
        list_sort(list(low) FILTER (source = 'events' AND kind = 'number' AND figure > 0)) AS event_ages
    FROM (
        SELECT
            *, _epi_is_total(kind, total_column) AS is_total, nullif(amount, 'NaN'::DOUBLE) AS figure,
            CASE WHEN source = 'population' AND in_range AND part['end_day'] <= 365 THEN figure END AS infants
        FROM (SELECT unnest(labels, max_depth := 2) FROM query_table(ages))
    )
)

SELECT
    _epi_cut_standard_doubt(other, other_first, other_end, first_age, end_age) AS cut_standard,
    _epi_overhang_doubt(unmerged, first_age, end_age) AS overhanging_band,
    CASE WHEN age_to IS NULL THEN _epi_numbered_bands_doubt(population_starts, event_ages, end_age, open_number) END AS numbered_bands,
    CASE WHEN age_to IS NULL THEN _epi_early_open_band_doubt(open_number, last_closed, candidates) END AS early_open_band,
    _epi_ladder_doubt(ladder, written, splitting) AS ladder_of_ages,
    CASE WHEN ladder IS NULL THEN _epi_early_last_age_doubt(round_ages, wanted) END AS early_last_age,
    CASE WHEN ladder IS NULL THEN _epi_round_ages_doubt(round_ages, n_aged_events, bounds, first_age) END AS coarse_ages,
    CASE WHEN breaks IS NULL THEN _epi_merged_bands_doubt(bounds, spans, single_years, candidates, first_age) END AS merged_bands,
    _epi_partial_age_doubt(partial_age) AS partial_year,
    repeated_parts,
    excess_events,
    excess_people,
    CASE WHEN has_ageless THEN 'some of the population has no age' END AS population_without_age,
    CASE WHEN NOT _epi_is_cohort_time(denominator) THEN _epi_rare_bound_doubt(population_bounds) END AS rare_bound
FROM _epi_label_sums, (
    SELECT
        *,
        list_transform(bands, lambda _band: [_band['low'], _band['high']]) AS spans,
        list_transform(bands, lambda _band: CASE WHEN _band['high'] = _band['low'] + 1 AND _band['source'] <> 'events' THEN _band['low'] END)
            AS single_years
    FROM query_table(ages)
);
