-- Confidence limits and tests for one count. Counts may be fractional. NULL, NaN or an impossible count gives NULL.

-- The normal deviate of two-sided limits: 1.96 at a level of 0.95.
CREATE OR REPLACE MACRO _epi_z(level) AS
    -epi_normal_quantile((1 - level::DOUBLE) / 2);

-- Normal limits for a figure that cannot be negative, as a list.
CREATE OR REPLACE MACRO _epi_wald_limits(level, mean, variance) AS
    invoke(lambda _margin: [CASE WHEN mean < _margin THEN 0 ELSE mean - _margin END, mean + _margin], _epi_z(level) * sqrt(variance));

-- Gamma limits for a weighted sum of Poisson counts (Fay and Feuer 1997), as a list: the lower from its mean and variance,
-- and the upper from those figures `raised` by one more event. A limit is 0 where its mean is.
-- The iteration, which is slow to bind and seldom needed, is bound once for both.
CREATE OR REPLACE MACRO _epi_gamma_limits(level, mean, variance, raised, raised_variance) AS
    list_transform(
        [_epi_gamma_side((1 - level::DOUBLE) / 2, mean, variance), _epi_gamma_side((1 + level::DOUBLE) / 2, raised, raised_variance)],
        lambda _side: coalesce(_side[1], _epi_gamma_iterated(_side[2], _side[3]) * _side[4])
    );

-- The limit, if it needs no iteration; and its probability, shape and scale.
CREATE OR REPLACE MACRO _epi_gamma_side(p, mean, variance) AS [
    CASE WHEN mean = 0 THEN 0e0 ELSE _epi_gamma_fitted(p, mean / variance * mean) * (variance / mean) END,
    p, mean / variance * mean, variance / mean
];

-- Exact limits for a Poisson count (Garwood 1936), as a list.
CREATE OR REPLACE MACRO _epi_poisson_limits(events, level) AS
    CASE WHEN events >= 0 THEN _epi_gamma_limits(level, events, events, events + 1, events + 1) END;

-- Byar's approximation to exact Poisson limits (Breslow and Day 1987, section 2.3).
CREATE OR REPLACE MACRO _epi_byar(events, z) AS
    invoke(
        lambda _n, _z: CASE
            WHEN _z IS NULL THEN NULL
            WHEN _n = 0 THEN 0
            WHEN _epi_is_positive(_n) THEN _n * pow(greatest(1 - 1 / (9 * _n) + _z / (3 * sqrt(_n)), 0), 3)
        END,
        events::DOUBLE, z
    );

CREATE OR REPLACE MACRO _epi_byar_lower(events, level) AS
    _epi_byar(events, -_epi_z(level));

CREATE OR REPLACE MACRO _epi_byar_upper(events, level) AS
    CASE WHEN events >= 0 THEN _epi_byar(events::DOUBLE + 1, _epi_z(level)) END;

-- P(N = next - 1) for a Poisson count N with this mean.
CREATE OR REPLACE MACRO _epi_poisson_mass(next, mean) AS
    exp(_epi_gamma_log_kernel(mean, next)) / mean;

-- The tail of counts below next - 1 if `fewer`, otherwise above it, with `share` of the probability of that count itself:
-- 1 for an exact test, 0.5 for mid-p. `ratio` is _epi_gamma_ratio(mean, next).
CREATE OR REPLACE MACRO _epi_poisson_tail(next, mean, fewer, share, mass, ratio) AS
    abs(((mean < next + 1) = fewer)::INTEGER - mass * mean * ratio) + (share - fewer::INTEGER) * mass;

-- Twice the smaller tail, and at most 1.
CREATE OR REPLACE MACRO _epi_poisson_test(observed, expected, share) AS
    invoke(
        lambda _next, _mean: CASE WHEN _next >= 1 AND isfinite(_next) THEN CASE
            WHEN _mean = 0 THEN (_next = 1)::DOUBLE
            WHEN _epi_is_positive(_mean) THEN invoke(
                lambda _mass, _ratio: least(1, 2 * least(
                    _epi_poisson_tail(_next, _mean, true, share, _mass, _ratio),
                    _epi_poisson_tail(_next, _mean, false, share, _mass, _ratio)
                )),
                _epi_poisson_mass(_next, _mean), _epi_gamma_ratio(_mean, _next)
            )
        END END,
        observed::DOUBLE + 1, expected::DOUBLE
    );

-- The mean at which a mid-p tail is (1 - level) / 2 (Berry and Armitage 1995), by Newton's method on the logs of both.
CREATE OR REPLACE MACRO _epi_mid_p_limit(events, level, upper) AS
    invoke(
        lambda _next, _alpha, _start: CASE
            WHEN _next = 1 AND NOT upper THEN 0
            WHEN _next >= 1 AND isfinite(_next) AND _alpha > 0 AND _alpha < 0.5 THEN list_reduce(
                range(30),
                lambda _state, _turn: CASE WHEN _epi_has_converged(_state, 1 / sqrt(_next)) THEN _state ELSE _epi_stepped(
                    _state,
                    invoke(
                        lambda _at, _mass, _ratio: invoke(
                            lambda _tail: if(upper, 2, -2) * ln(_tail / _alpha) * _tail / (_mass * (_next - 1 + _at)),
                            _epi_poisson_tail(_next, _at, upper, 0.5, _mass, _ratio)
                        ),
                        _state['root'], _epi_poisson_mass(_next, _state['root']), _epi_gamma_ratio(_state['root'], _next)
                    )
                ) END,
                {root: greatest(_start, 0.01), step: 1e0}
            )['root']
        END,
        events::DOUBLE + 1, (1 - level::DOUBLE) / 2, _epi_byar(events::DOUBLE + 0.5, if(upper, 1, -1) * _epi_z(level))
    );

CREATE OR REPLACE MACRO _epi_mid_p_lower(events, level) AS
    _epi_mid_p_limit(events, level, false);

CREATE OR REPLACE MACRO _epi_mid_p_upper(events, level) AS
    _epi_mid_p_limit(events, level, true);

-- Whether `events` out of `total` is a proportion.
CREATE OR REPLACE MACRO _epi_is_proportion(events, total) AS
    _epi_is_positive(total) AND events BETWEEN 0 AND total;

-- Score limits for a proportion (Wilson 1927). The lower root is taken from the product of the two, to keep its digits.
CREATE OR REPLACE MACRO _epi_wilson(events, total, level, upper) AS
    invoke(
        lambda _k, _n, _z: CASE WHEN _epi_is_proportion(_k, _n) THEN invoke(
            lambda _sum: CASE WHEN NOT upper THEN _k * _k / (_n * _sum) WHEN _k = _n THEN 1 ELSE _sum / (_n + _z * _z) END,
            _k + _z * _z / 2 + _z * sqrt(_k * (_n - _k) / _n + _z * _z / 4)
        ) END,
        events::DOUBLE, total::DOUBLE, _epi_z(level)
    );

CREATE OR REPLACE MACRO _epi_wilson_lower(events, total, level) AS
    _epi_wilson(events, total, level, false);

CREATE OR REPLACE MACRO _epi_wilson_upper(events, total, level) AS
    _epi_wilson(events, total, level, true);

-- Wilson's limits as a list, but for 1 or 2 events the lower is the one-sided Poisson limit over the total, and likewise the
-- upper for all but 1 or 2 (after Brown, Cai and DasGupta 2001).
CREATE OR REPLACE MACRO _epi_modified_wilson_limits(events, total, level) AS [
    least(_epi_wilson_lower(events, total, level), _epi_rare_share(events, total, level)),
    greatest(_epi_wilson_upper(events, total, level), 1 - _epi_rare_share(total - events, total, level))
];

CREATE OR REPLACE MACRO _epi_rare_share(events, total, level) AS
    CASE WHEN _epi_is_one_or_two(events) AND _epi_is_proportion(events, total) THEN
        epi_gamma_quantile(1 - level::DOUBLE, events) / total
    END;

-- Exact limits for a proportion (Clopper and Pearson 1934).
CREATE OR REPLACE MACRO _epi_binomial_lower(events, total, level) AS
    CASE WHEN _epi_is_proportion(events::DOUBLE, total::DOUBLE) THEN CASE
        WHEN events = 0 THEN 0
        ELSE epi_beta_quantile((1 - level::DOUBLE) / 2, events, total::DOUBLE - events::DOUBLE + 1)
    END END;

CREATE OR REPLACE MACRO _epi_binomial_upper(events, total, level) AS
    CASE WHEN _epi_is_proportion(events::DOUBLE, total::DOUBLE) THEN CASE
        WHEN events = total THEN 1
        ELSE epi_beta_quantile((1 + level::DOUBLE) / 2, events::DOUBLE + 1, total::DOUBLE - events::DOUBLE)
    END END;
