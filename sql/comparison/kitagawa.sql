-- Kitagawa's (1955) split of a crude difference, for each row of `pairs` (group_key, baseline_key), from a grid of
-- _epi_strata. With the rate r and the share p of the population in each stratum:
--   rate effect         Σ (r₁ − r₀) (p₁ + p₀) / 2
--   composition effect  Σ (p₁ − p₀) (r₁ + r₀) / 2
-- Both are linear in the counts, which gives their variances. So that they add up to the crude difference, whatever is
-- of unknown age is spread pro rata, and a stratum with no people on one side takes the rate of the other.
CREATE OR REPLACE MACRO _epi_kitagawa(grid, pairs) AS TABLE
WITH _epi_scaled AS (
    SELECT
        *,
        sum(person_time) FILTER (age_from IS NOT NULL) OVER whole AS known_time,
        known_time / sum(person_time) OVER whole * _epi_spread_factor(
            'spread', coalesce(sum(n_events) FILTER (age_from IS NULL) OVER whole, 0),
            sum(n_events) FILTER (age_from IS NOT NULL) OVER whole
        ) AS factor
    FROM query_table(grid)
    WINDOW whole AS (PARTITION BY group_key)
),

_epi_specific AS MATERIALIZED (
    SELECT
        group_key, stratum_key, age_from,
        person_time / known_time AS p,
        factor * n_events / person_time AS r,
        r / person_time AS v
    FROM _epi_scaled
    WHERE age_from IS NOT NULL AND person_time > 0
),

_epi_side_by_side AS (
    SELECT
        group_key,
        coalesce(own.p, 0) AS p1, coalesce(base.p, 0) AS p0,
        coalesce(own.r, base.r) AS r1, coalesce(base.r, own.r) AS r0,
        own.v + base.v AS both_variances,
        coalesce(own.v, base.v) AS lone_variance
    FROM (FROM _epi_specific SEMI JOIN query_table(pairs) USING (group_key)) AS own
    FULL JOIN (
        SELECT pair.group_key, stratum_key, age_from, p, r, v
        FROM query_table(pairs) AS pair
        JOIN _epi_specific ON pair.baseline_key = _epi_specific.group_key
    ) AS base USING (group_key, stratum_key, age_from)
)

SELECT
    group_key,
    sum((r1 - r0) * (p1 + p0) / 2) AS rate_effect,
    sum((p1 - p0) * (r1 + r0) / 2) AS composition_effect,
    sum(coalesce(both_variances, 0) * pow((p1 + p0) / 2, 2)) AS rate_effect_variance,
    sum(coalesce(both_variances / 4, lone_variance) * pow(p1 - p0, 2)) AS composition_effect_variance,
    bool_or(both_variances IS NULL) AS has_lone_stratum
FROM _epi_side_by_side
GROUP BY group_key;

-- The effective events (see _epi_effective_events) of each of Kitagawa's effects, with the arguments of _epi_kitagawa.
-- An event in a stratum with n people weighs (p₁ + p₀) / 2n in the rate effect, and |p₁ − p₀| / 2n in the composition effect.
-- Where the other side has nobody, it weighs 0 and p / n.
CREATE OR REPLACE MACRO _epi_split_events(grid, pairs) AS TABLE
WITH _epi_both_sides AS (
    SELECT
        pair.group_key, stratum_key, age_from, n_events, person_time,
        person_time / sum(person_time) OVER (PARTITION BY pair.group_key, side_key) AS p
    FROM (SELECT group_key, unnest([group_key, baseline_key]) AS side_key FROM query_table(pairs)) AS pair
    JOIN query_table(grid) AS cell ON cell.group_key = side_key
    WHERE age_from IS NOT NULL AND person_time > 0
),

_epi_event_weights AS (
    SELECT
        group_key, n_events,
        if(count(*) OVER stratum = 2, avg(p) OVER stratum, 0) / person_time AS in_rates,
        -- Equal shares may differ in their last digit.
        round(if(count(*) OVER stratum = 2, abs(p - avg(p) OVER stratum), p), 12) / person_time AS in_composition
    FROM _epi_both_sides
    WINDOW stratum AS (PARTITION BY group_key, stratum_key, age_from)
)

SELECT
    group_key,
    _epi_effective_events(sum(n_events * pow(in_rates, 2)), sum(n_events * pow(in_rates, 3)), max(in_rates)) AS rate_effect_events,
    _epi_effective_events(sum(n_events * pow(in_composition, 2)), sum(n_events * pow(in_composition, 3)), max(in_composition))
        AS composition_effect_events
FROM _epi_event_weights
GROUP BY group_key;
