-- Findings on ages, from the rows of _epi_ages_read.

-- Labels that are unreadable, unknown, impossible or totals, and bands that overlap or leave gaps.
CREATE OR REPLACE MACRO _epi_age_findings(ages, alone) AS TABLE
WITH _epi_judged_labels AS (
    SELECT
        *,
        CASE
            WHEN kind = 'unreadable' AND try_cast(label AS DOUBLE) < 0 THEN 'negative'
            WHEN kind = 'unknown' AND isfinite(try_cast(_epi_ascii_digits(label) AS DOUBLE)) THEN 'impossible'
            WHEN kind = 'total' AND NOT bool_or(kind IN ('number', 'band')) OVER whole THEN 'all ages'
            ELSE kind
        END AS verdict,
        coalesce(sum(size) FILTER (kind = 'unknown') OVER whole, 0) AS unknown_size,
        sum(size) FILTER (kind <> 'total') OVER whole AS whole_size
    FROM query_table(ages)
    WHERE source = 'events' OR NOT alone
    WINDOW whole AS (PARTITION BY source)
)

SELECT
    CASE
        WHEN verdict IN ('unreadable', 'negative') THEN 'error'
        WHEN verdict = 'unknown' AND unknown_size <= 0.01 * whole_size THEN 'info'
        ELSE 'warning'
    END,
    if(verdict = 'total', 'total_rows', verdict || '_age'),
    source,
    CASE verdict
        WHEN 'unreadable' THEN
            source || ' has age labels that cannot be read. Write a number of years, a band such as ''5-9'' or ''85+'', or ''unknown''.'
            || ' A file''s option recode gives a label another.'
        WHEN 'negative' THEN source || ' has impossible ages, below 0. Correct them, or leave them empty.'
        WHEN 'impossible' THEN concat(
            source, ' has impossible ages, over ', _epi_oldest_age(), ', which count as unknown. ',
            'If they are codes with a unit, convert them to years. A file''s option recode does so with ''idade'' or ''inegi''.'
        )
        WHEN 'unknown' THEN concat(
            source, ' has unknown ages', CASE WHEN unknown_size > 0 THEN format(' ({:.2f}%)', 100 * unknown_size / whole_size) END,
            ', which count in crude rates and are left out of standardized ones.'
        )
        WHEN 'total' THEN source || ' has total rows beside their parts in its age column. Measures by age leave them out; sums do not.'
    END,
    n_rows, _epi_shown(label)
FROM _epi_judged_labels

-- Events may lack a band only because it had none.
UNION ALL
SELECT
    'error', if(overlap IS NOT NULL, 'overlapping_bands', 'gap_in_bands'), if(alone, 'events', source),
    if(alone, replace(problem, ' of population ', ' of events '), problem), n_rows, _epi_shown(label)
FROM query_table(ages)
WHERE source = 'population' OR NOT alone OR NOT EXISTS (FROM query_table(ages) WHERE source = 'population');

-- Ages that can be read, but whose pattern says that they are not what they seem.
CREATE OR REPLACE MACRO _epi_age_pattern_findings(ages, alone) AS TABLE
WITH _epi_known AS MATERIALIZED (
    SELECT source, low, max(high) AS high, bool_and(kind = 'number') AS is_number, sum(size) AS size, sum(n_rows) AS n_rows
    FROM query_table(ages)
    WHERE kind IN ('number', 'band') AND if(source = 'events', size > 0, NOT alone)
    GROUP BY source, low
),

_epi_in_context AS MATERIALIZED (
    SELECT
        *,
        sum(size) OVER (by_age RANGE BETWEEN 3 PRECEDING AND 1 PRECEDING) / 3 AS size_before,
        count(*) OVER (by_age RANGE BETWEEN 4 PRECEDING AND 1 PRECEDING) AS ages_before,
        min(low) OVER (PARTITION BY source) AS first_age,
        max(low) OVER (PARTITION BY source) AS last_age,
        (SELECT coalesce(list(low), []) FROM _epi_known WHERE source = 'population') AS population_starts
    FROM _epi_known
    WINDOW by_age AS (PARTITION BY source ORDER BY low)
),

-- Whipple's index: 500 times the share of ages 23 to 62 that end in 0 or 5. Only whole runs of five ages count.
_epi_heaping AS (
    SELECT
        source,
        sum(size) AS everyone,
        coalesce(sum(size) FILTER (low % 5 = 0), 0) AS heaped,
        500 * heaped / everyone AS whipple,
        sum(n_rows) FILTER (low % 5 = 0) AS n_rows
    FROM _epi_in_context
    WHERE low BETWEEN 23 AND 62 AND (low + 2) // 5 * 5 BETWEEN first_age + 2 AND last_age - 2
    GROUP BY source
    HAVING bool_and(is_number) AND count(*) FILTER (low % 5 <> 0) >= 4
)

SELECT
    'info', 'coarse_bands', 'events', 'Age bands of events are coarser than the population''s, which will be merged to fit.',
    n_rows, _epi_band_label(low, high)
FROM _epi_in_context
WHERE source = 'events' AND len(list_filter(population_starts, lambda _start: _start > low AND _start < high)) > 0

-- Four standard errors keep chance from raising it in a small table.
UNION ALL
SELECT
    if(whipple >= 125, 'warning', 'info'), 'digit_preference', source,
    'The ages of ' || source || ' show digit preference, heaping on 0 and 5. Wide bands lessen its effect.',
    n_rows, format('Whipple''s index {:.0f}, where 100 is none', whipple)
FROM _epi_heaping
WHERE whipple >= 110 AND heaped - everyone / 5 > 4 * sqrt(everyone * 0.16)

UNION ALL
SELECT
    if(low = 99 OR list_max(population_starts) > low, 'warning', 'info'), 'top_coded_age', 'events',
    concat(
        'The ages of events pile up at ', low, ', which looks top-coded', if(low = 99, ' or like a code for unknown', ''),
        '. If it means ', low, ' and over, write it as ''', low, '+''.'
    ),
    n_rows, format('{:.0f} events, against {:.0f} at each of the three ages before', size, size_before)
FROM _epi_in_context
WHERE source = 'events' AND is_number AND low >= 60 AND (low = last_age OR low = 99) AND ages_before >= 2
    AND size > 2 * size_before AND size - size_before > 5 * sqrt(size_before + 2);
