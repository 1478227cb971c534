-- Limits for a count of events, by the method that a measure was asked for.

-- The CTE `rows` with count_lower, count_upper and count_method, for its column n_events.
-- Byar's approximation gives way to the exact limits under 10 events, as in PHE's technical guidance.
-- The limits are worked out once for each distinct count.
CREATE OR REPLACE MACRO _epi_with_poisson_limits(rows, method, level) AS TABLE
WITH _epi_counted AS MATERIALIZED (FROM query_table(rows)),

_epi_counts AS (SELECT DISTINCT n_events FROM _epi_counted),

-- Only the method in use is bound.
_epi_by_exact AS (SELECT *, _epi_poisson_limits(n_events, level) AS limits FROM _epi_counts),
_epi_by_wald AS (SELECT *, _epi_wald_limits(level, n_events, n_events) AS limits FROM _epi_counts),
_epi_by_mid_p AS (SELECT *, [_epi_mid_p_lower(n_events, level), _epi_mid_p_upper(n_events, level)] AS limits FROM _epi_counts),

_epi_by_byar AS (
    SELECT n_events, if(n_events >= 10, [_epi_byar_lower(n_events, level), _epi_byar_upper(n_events, level)], limits) AS limits
    FROM _epi_by_exact
),

_epi_count_limits AS (
    SELECT n_events, if(method = 'byar' AND n_events < 10, 'exact', method) AS count_method,
        limits[1] AS count_lower, limits[2] AS count_upper
    FROM query_table('_epi_by_' || if(method IN ('wald', 'mid_p', 'byar'), method, 'exact'))
)

FROM _epi_counted LEFT JOIN _epi_count_limits USING (n_events);
