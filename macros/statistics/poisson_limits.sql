-- Limits for a count of events, by the method that a measure was asked for.

-- The CTE `rows` with count_lower, count_upper and count_method, for its column n_events.
-- Byar's approximation gives way to the exact limits under 10 events, as in PHE's technical guidance.
-- The limits are worked out once for each distinct count.
CREATE OR REPLACE MACRO _epi_with_poisson_limits(rows, method, level) AS TABLE
WITH _epi_counted AS MATERIALIZED (FROM query_table(rows)),

_epi_count_limits AS (
    SELECT
        n_events,
        if(method = 'byar' AND n_events < 10, 'exact', method) AS count_method,
        CASE
            WHEN method = 'wald' THEN greatest(n_events - _epi_z(level) * sqrt(n_events), 0)
            WHEN method = 'mid_p' THEN _epi_mid_p_lower(n_events, level)
            WHEN method = 'byar' AND n_events >= 10 THEN _epi_byar_lower(n_events, level)
            ELSE _epi_poisson_lower(n_events, level)
        END AS count_lower,
        CASE
            WHEN method = 'wald' THEN n_events + _epi_z(level) * sqrt(n_events)
            WHEN method = 'mid_p' THEN _epi_mid_p_upper(n_events, level)
            WHEN method = 'byar' AND n_events >= 10 THEN _epi_byar_upper(n_events, level)
            ELSE _epi_poisson_upper(n_events, level)
        END AS count_upper
    FROM (SELECT DISTINCT n_events FROM _epi_counted)
)

FROM _epi_counted LEFT JOIN _epi_count_limits USING (n_events);

CREATE OR REPLACE MACRO _epi_wald_note(method, n_events) AS
    CASE WHEN method = 'wald' AND n_events = 0 THEN 'Wald limits have no width without events' END;
