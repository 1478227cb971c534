-- Tests that an effect is the same in every stratum.
--
-- Each stratum gives a score u with variance v. The statistic is sum(u^2 / v) - sum(u)^2 / sum(v), over the strata in which v
-- is finite. For risk and rate ratios, u and v come from the observed cells (Woolf 1955). For the others the stratum is
-- fitted by maximum likelihood, with its effect held at the Mantel-Haenszel estimate: a score test with Tarone's (1985)
-- correction, which for odds ratios is Breslow and Day's (1980).

-- What must be added to a and d, and taken from b and c, to give a table this odds ratio.
CREATE OR REPLACE MACRO _epi_shift_to_odds_ratio(a, b, c, d, ratio) AS
    invoke(
        lambda _linear, _constant: 2 * _constant / (_linear + sqrt(_linear * _linear + 4 * (1 - ratio) * _constant)),
        a + d + ratio * (b + c), ratio * b * c - a * d
    );

-- The likeliest value of the lower of two risks that lie `gap` apart, by bisection. a and b are the side with the higher.
-- The cubic's closed form loses the digits of a rare disease.
CREATE OR REPLACE MACRO _epi_lower_risk_at_gap(a, b, c, d, gap) AS
    (1 - gap) * list_reduce(
        list_transform(range(1, 70), lambda _turn: pow(0.5, _turn)),
        lambda _low, _step: _low + _step * invoke(
            lambda _risk: a / (_risk + gap) + c / _risk > b / (1 - gap - _risk) + d / (1 - _risk), (1 - gap) * (_low + _step)
        )::INTEGER,
        0e0
    );

-- The same for two rates, with `cases` on the side of the lower.
CREATE OR REPLACE MACRO _epi_lower_rate_at_gap(cases, all_cases, all_time, gap) AS
    (all_cases - all_time * gap + sqrt(pow(all_cases - all_time * gap, 2) + 4 * all_time * cases * gap)) / (2 * all_time);

-- The variance of a risk or rate. That of a fitted 0 or 1 is kept above 0, so that its stratum stays in the test.
CREATE OR REPLACE MACRO _epi_fitted_variance(risk, base, timed) AS
    greatest(risk * if(timed, 1, 1 - risk), 1e-20) / base;

-- A row for each pooled table and `contrast`, with the p-value and the number of strata that were tested.
CREATE OR REPLACE MACRO _epi_homogeneity(strata, estimates, timed) AS TABLE
WITH _epi_pooled AS (
    SELECT
        _epi_stratum.*, odds_ratio, difference,
        _epi_pool.a + _epi_pool.c > 0 AND _epi_pool.b + _epi_pool.d > 0 AS has_both_outcomes
    FROM query_table(strata) AS _epi_stratum
    JOIN query_table(estimates) AS _epi_pool ON _epi_stratum.group_key = _epi_pool.group_key
        AND _epi_stratum.exposure_place = _epi_pool.exposure_place AND _epi_stratum.level_label = _epi_pool.level_label
    WHERE _epi_stratum.pooled AND _epi_pool.pooled AND comparable AND NOT _epi_pool.overfull AND isfinite(difference)
),

_epi_fitted AS (
    SELECT
        *,
        _epi_shift_to_odds_ratio(ak, bk, ck, dk, odds_ratio) AS shift,
        if(timed, _epi_lower_rate_at_gap(if(difference > 0, c, a), a + c, n, abs(difference)), _epi_lower_risk_at_gap(
            if(difference > 0, a, c), if(difference > 0, b, d), if(difference > 0, c, a), if(difference > 0, d, b),
            least(abs(difference), 1)
        )) AS lower_risk
    FROM _epi_pooled
    WHERE has_both_outcomes
),

_epi_variances AS (
    SELECT
        *,
        if(timed, 1 / ak + 1 / ck, bk / (ak * n1k) + dk / (ck * n0k)) AS ratio_variance,
        _epi_fitted_variance(lower_risk + greatest(difference, 0), n1, timed)
            + _epi_fitted_variance(lower_risk + greatest(-difference, 0), n0, timed) AS difference_variance
    FROM _epi_fitted
),

_epi_scores AS (
    SELECT
        group_key, exposure_place, level_label, n, (b < 3 AND a > b) OR (d < 3 AND c > d) AS mostly_cases,
        unnest(['ratio', 'difference', 'odds']) AS contrast,
        unnest([ln(ak * n0k / (ck * n1k)) / ratio_variance, (a / n1 - c / n0 - difference) / difference_variance, shift]) AS score,
        unnest([
            1 / ratio_variance,
            1 / difference_variance,
            CASE WHEN a + c > 0 AND b + d > 0 THEN
                1 / (1 / (ak + shift) + 1 / (bk - shift) + 1 / (ck - shift) + 1 / (dk + shift))
            END
        ]) AS information
    FROM _epi_variances
),

_epi_statistics AS (
    SELECT
        group_key, exposure_place, level_label, contrast,
        count(*) AS n_tested,
        sum(score * score / information) - pow(sum(score), 2) / sum(information) AS statistic,
        -- Fitting a stratum of n people inflates its term by n / (n - 1).
        if(timed, 0, sum(1 / greatest(n - 1, 1))) AS inflation,
        bool_or(contrast = 'ratio' AND NOT timed AND mostly_cases) AS has_full_side
    FROM _epi_scores
    WHERE _epi_is_positive(information)
    GROUP BY ALL
)

SELECT
    * EXCLUDE (statistic, inflation, has_full_side),
    epi_chi2_sf(statistic, n_tested - 1) AS homogeneity_p,
    CASE
        WHEN n_tested < 2 THEN NULL
        WHEN inflation > 0.3 * sqrt(2 * (n_tested - 1)) THEN
            'rough test: the strata are too small for homogeneity_p, so merge them in adjust to test it'
        WHEN has_full_side THEN 'rough test: nearly all on one side of a stratum are cases, so take homogeneity_p from the odds ratio'
    END AS homogeneity_note
FROM _epi_statistics;
