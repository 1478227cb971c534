-- Doubts about the denominators of some groups.

CREATE OR REPLACE MACRO _epi_repeated_doubt(repeated) AS
    CASE WHEN repeated THEN
        'denominators look repeated, and were added up: add what tells the rows apart to by, or give each population once'
    END;

CREATE OR REPLACE MACRO _epi_repeated_reference_doubt(repeated) AS
    'the reference''s ' || _epi_repeated_doubt(repeated);

CREATE OR REPLACE MACRO _epi_incomplete_doubt(incomplete) AS
    CASE WHEN incomplete THEN 'population lacks some of the ages in a band' END;

-- Whether there are more events than people, beyond chance. At the oldest ages a death rate can pass 1.
CREATE OR REPLACE MACRO _epi_is_excess(n_events, people, age_from) AS
    n_events >= 10 AND n_events > people * if(age_from >= 90, 4, 1) AND people > 0 AND NOT isnan(n_events);

-- Person-time may rightly be less than its events.
CREATE OR REPLACE MACRO _epi_excess_doubt(has_excess, denominator) AS
    CASE WHEN has_excess AND NOT _epi_is_person_time_name(denominator) THEN
        'more events than people: check for a code among the counts or people in thousands, or name the denominator person_time'
    END;

CREATE OR REPLACE MACRO _epi_excess_events_doubt(n_events, people, denominator, age_from := NULL) AS
    _epi_excess_doubt(_epi_is_excess(n_events, people, age_from), denominator);

-- The strata of a population in its bands (see _epi_in_bands) about which there is something to say: `repeated`, which is
-- NULL unless a cell has several rows, and `incomplete`. A population with a row for each stratum has none.
CREATE OR REPLACE MACRO _epi_stratum_doubts(population, is_cohort) AS TABLE
SELECT * REPLACE (
    _epi_is_usual(repeated) OR (repeated AND bool_and(repeated) OVER own AND count(repeated) OVER own >= 4) AS repeated
)
FROM (
    SELECT
        group_key AS population_key, stratum_key, age_from,
        bool_and(amount_repeated) AS repeated,
        NOT is_cohort AND count(*) < max(n_ages) AS incomplete
    FROM query_table(population)
    WHERE in_range AND (amount_repeated IS NOT NULL OR n_labels > 1)
    GROUP BY group_key, stratum_key, age_from
    HAVING repeated IS NOT NULL OR incomplete
)
WINDOW own AS (PARTITION BY population_key);

-- A flag, if half of those that are known are set. Where most cells add up different figures, a few hold equal ones by chance.
CREATE OR REPLACE MACRO _epi_is_usual(flag) AS CASE WHEN flag IS NOT NULL THEN flag AND avg(flag::INTEGER) OVER () >= 0.5 END;
