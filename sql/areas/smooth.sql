-- Empirical Bayes smoothing of small areas' ratios: each is drawn towards the common one, the more so the fewer events it expects.
--
--   clayton_kaldor  the true ratios have a gamma distribution (Clayton and Kaldor 1987). Limits are those of an area's posterior,
--                   and take that distribution as known.
--   marshall        by the mean and variance of the ratios alone (Marshall 1991), with no limits. With `neighbours`, those of each
--                   area and its neighbours, as in GeoDa.
--   marshall_spdep  the same, but a neighbour's scatter is taken about its own local mean, as by default in R's spdep.
-- Figures: observed, expected, crude, areas.
CREATE OR REPLACE MACRO epi_smooth(
    data, area, "by" := NULL, observed := 'observed', expected := 'expected', neighbours := NULL,
    method := 'clayton_kaldor', level := 0.95
) AS TABLE
WITH _epi_areas AS MATERIALIZED (FROM _epi_pooled_areas(data, area, "by", observed, expected)),
_epi_pairs AS MATERIALIZED (FROM _epi_neighbour_pairs(neighbours, '_epi_areas')),
_pooled AS MATERIALIZED (SELECT place, pool, area_name, o, e FROM _epi_areas WHERE fault IS NULL),

_common AS (
    SELECT *, count(*) OVER whole AS k, sum(e) OVER whole AS all_e, sum(o) OVER whole / all_e AS mean
    FROM _pooled
    WINDOW whole AS (PARTITION BY pool)
),

_posteriors AS (
    SELECT
        *,
        coalesce((o + nu) / (e + alpha), mean) AS smoothed,
        smoothed / (e + alpha) AS variance
    FROM _common
    LEFT JOIN _epi_gamma_priors('_pooled') USING (pool)
),

_by_gamma AS (
    SELECT
        place, k, smoothed,
        sqrt(variance) AS error,
        CASE WHEN alpha IS NOT NULL THEN _epi_gamma_limits(level, smoothed, variance, smoothed, variance) END AS limits,
        CASE
            WHEN alpha IS NULL THEN 'the ratios scatter no more than by chance, so each area has the common one, and no limits'
            -- The prior's share in the estimate, times the doubt about it. Past 1, limits miss in over a tenth of draws.
            WHEN prior_error * alpha / (e + alpha) > 1 THEN 'rough limits: too few areas or events to tell how much the true ratios differ'
        END AS own_note
    FROM _posteriors
),

-- Marshall's estimator needs, of each area's set of k areas, the mean ratio and the weighted scatter about it.
_global_sets AS (
    SELECT
        place, o, e, k, all_e, mean,
        sum(e * pow(o / e - mean, 2)) OVER (PARTITION BY pool) / all_e AS scatter,
        CASE WHEN scatter <= mean * k / all_e THEN 'the ratios scatter no more than by chance, so each area has the common one' END AS own_note
    FROM _common
),

-- Each area with itself, and with each of its neighbours. `member` is NULL for one that has no figures in its pool.
_members AS MATERIALIZED (
    SELECT place, place AS member, o, e FROM _pooled
    UNION ALL
    SELECT _area.place, _neighbour.place, _neighbour.o, _neighbour.e
    FROM _pooled AS _area
    JOIN _epi_pairs USING (area_name)
    LEFT JOIN _pooled AS _neighbour ON _neighbour.pool = _area.pool AND _neighbour.area_name = neighbour_name
),

_local_means AS MATERIALIZED (
    SELECT place, count(member) AS k, count(*) - k AS n_absent, sum(e) AS all_e, sum(o) / all_e AS mean FROM _members GROUP BY place
),

_local_scatter AS (
    SELECT _members.place, sum(e * pow(o / e - mean, 2)) / sum(e) AS scatter
    FROM _members
    JOIN _local_means ON _local_means.place = if(method = 'marshall_spdep', member, _members.place)
    GROUP BY _members.place
),

_local_sets AS (
    SELECT place, o, e, k, all_e, mean, scatter, concat_ws('; ',
        CASE WHEN k = 1 THEN 'no neighbours, so the ratio is not smoothed' END,
        CASE WHEN n_absent > 0 THEN 'neighbours with no figures in data are left out (' || n_absent || ')' END
    ) AS own_note
    FROM _pooled
    JOIN _local_means USING (place)
    JOIN _local_scatter USING (place)
),

_by_moments AS (
    SELECT
        place, k, own_note,
        greatest(scatter - mean * k / all_e, 0) AS variance,
        CASE WHEN variance > 0 AND mean > 0 THEN mean + (o / e - mean) * variance / (variance + mean / e) ELSE mean END AS smoothed,
        NULL::DOUBLE AS error,
        NULL::DOUBLE[] AS limits
    FROM query_table(if(neighbours IS NULL, '_global_sets', '_local_sets'))
),

_smoothed AS (
    SELECT
        row_key AS group_key,
        o AS observed,
        e AS expected,
        o / nullif(e, 0) AS crude,
        k AS areas,
        smoothed AS estimate,
        error AS se,
        limits[1] AS ci_lower,
        limits[2] AS ci_upper,
        if(neighbours IS NULL, '', 'local_') || method AS method,
        concat_ws('; ', fault, nullif(own_note, ''), nullif(remarks, '')) AS note
    FROM _epi_areas
    LEFT JOIN query_table(if(method = 'clayton_kaldor', '_by_gamma', '_by_moments')) USING (place)
)

FROM _epi_result('_smoothed', [
    _epi_option_problem('method', method, ['clayton_kaldor', 'marshall', 'marshall_spdep']),
    _epi_level_problem(level),
    CASE WHEN neighbours IS NOT NULL AND method = 'clayton_kaldor' THEN
        'The method clayton_kaldor draws every area towards one mean, and takes no neighbours. Set method to marshall.'
    END,
    _epi_areas_problem(area, "by", observed, expected)
]);
