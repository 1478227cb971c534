-- Doubts about the denominators of some groups.

CREATE OR REPLACE MACRO _epi_repeated_doubt(repeated) AS
    CASE WHEN repeated THEN 'denominators look repeated, and were added up' END;

CREATE OR REPLACE MACRO _epi_repeated_reference_doubt(repeated) AS
    'the reference''s ' || _epi_repeated_doubt(repeated);

CREATE OR REPLACE MACRO _epi_incomplete_doubt(incomplete) AS
    CASE WHEN incomplete THEN 'population lacks some of the ages in a band' END;

-- The strata of a population in its bands (see _epi_in_bands) about which there is something to say: `repeated`, which is
-- NULL unless a cell has several rows, and `incomplete`. A population with a row for each stratum has none.
CREATE OR REPLACE MACRO _epi_stratum_doubts(population, is_cohort) AS TABLE
SELECT
    group_key AS population_key, stratum_key, age_from,
    bool_and(amount_repeated) AS repeated,
    NOT is_cohort AND count(*) < max(n_ages) AS incomplete
FROM query_table(population)
WHERE in_range AND (amount_repeated IS NOT NULL OR n_labels > 1)
GROUP BY group_key, stratum_key, age_from
HAVING repeated IS NOT NULL OR incomplete;
