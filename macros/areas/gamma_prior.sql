-- The gamma distribution of the areas' true ratios, by Clayton and Kaldor's moment equations.

-- A row for each pool of the CTE `areas` (pool, o, e) whose ratios scatter beyond chance: its shape nu and its rate alpha.
--
-- The usual iteration takes θ = (o + ν) / (e + α), M = ν / α = mean θ, and M / α = Σ (1 + α / e)(θ − M)² / (K − 1). It crawls where
-- the scatter is slight. At its fixed point M = S1 / S0 and α (S2 − S1² / S0) = M (K − 1), with the sums below. As α grows, that
-- left side rises from 0 to M times Pearson's chi-square, so there is a root if the chi-square is over K − 1. Bisection finds it.
CREATE OR REPLACE MACRO _epi_gamma_priors(areas) AS TABLE
WITH RECURSIVE _epi_brackets(pool, halvings, log_alpha, reach) AS (
    SELECT pool, 0, ln(avg(e)), 32e0
    FROM (SELECT *, e * sum(o) OVER (PARTITION BY pool) / sum(e) OVER (PARTITION BY pool) AS common FROM query_table(areas))
    WHERE common > 0
    GROUP BY pool
    HAVING sum(pow(o - common, 2) / common) > (count(*) - 1) * (1 + 1e-9)

    UNION ALL

    SELECT pool, halvings + 1, log_alpha + if(exp(log_alpha) * (s2 - s1 * s1 / s0) < s1 / s0 * (k - 1), reach, -reach) / 2, reach / 2
    FROM (
        SELECT
            pool, halvings, log_alpha, reach, count(*) AS k,
            sum(e / (e + exp(log_alpha))) AS s0, sum(o / (e + exp(log_alpha))) AS s1, sum(o * o / e / (e + exp(log_alpha))) AS s2
        FROM _epi_brackets
        JOIN query_table(areas) USING (pool)
        WHERE halvings < 52
        GROUP BY pool, halvings, log_alpha, reach
    )
)

SELECT
    pool,
    alpha,
    alpha * sum(o / (e + alpha)) / sum(e / (e + alpha)) AS nu,
    -- The standard error of the prior's variance, as a share of it. An area tells of it as far as its own ratio is trusted.
    sqrt(2 / sum(pow(e / (e + alpha), 2))) AS prior_error
FROM (SELECT pool, exp(log_alpha) AS alpha FROM _epi_brackets WHERE halvings = 52)
JOIN query_table(areas) USING (pool)
GROUP BY pool, alpha;
