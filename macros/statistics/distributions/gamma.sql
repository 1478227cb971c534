-- The gamma and chi-square distributions. NULL, NaN or a parameter out of range gives NULL.
--
-- A tail is the integral of the density of ln(x), which is log-concave, by one fixed quadrature rule that is scaled to
-- the density's slope and curvature at x. Unlike a series, it costs the same at every shape.

-- The tail that leads away from the mode, over the kernel: the lower tail if x < shape + 1, otherwise the upper one.
-- The lower is first integrated by parts, which raises the shape by 1, so that it dies away quickly at any shape.
-- tanh(u / 2) (exp(u) + 1) is exp(u) - 1 with no loss of digits.
CREATE OR REPLACE MACRO _epi_gamma_ratio(x, shape) AS
    invoke(
        lambda _area: CASE WHEN x < shape + 1 THEN (1 - x * _area) / shape ELSE _area END,
        invoke(
            lambda _raised, _width: _width * list_dot_product(_epi_tail_weights(), list_transform(
                list_transform(_epi_tail_nodes(), lambda _node: _node * _width),
                lambda _u: exp(_raised * _u - x * tanh(_u / 2) * (exp(_u) + 1))
            )),
            CASE WHEN x < shape + 1 THEN shape + 1 ELSE shape END,
            CASE WHEN x < shape + 1 THEN -1 / (shape + 1 - x + sqrt(x) / 2) ELSE 1 / (x - shape + 2 * sqrt(x)) END
        )
    );

-- P(X > x) if `upper`, otherwise P(X <= x), for a finite x above 0. `kernel` is exp(_epi_gamma_log_kernel(x, shape)).
CREATE OR REPLACE MACRO _epi_gamma_tail(x, shape, upper, kernel) AS
    abs(((x < shape + 1) = upper)::INTEGER - kernel * _epi_gamma_ratio(x, shape));

CREATE OR REPLACE MACRO _epi_gamma_probability(x, shape, scale, upper) AS
    invoke(
        lambda _x, _shape: CASE WHEN _epi_is_positive(_shape) THEN CASE
            WHEN _epi_is_positive(_x) THEN _epi_gamma_tail(_x, _shape, upper, exp(_epi_gamma_log_kernel(_x, _shape)))
            WHEN NOT isnan(_x) THEN ((_x > 0) <> upper)::DOUBLE
        END END,
        x::DOUBLE / CASE WHEN _epi_is_positive(scale::DOUBLE) THEN scale::DOUBLE END, shape::DOUBLE
    );

-- P(X <= x) for a gamma distribution.
CREATE OR REPLACE MACRO epi_gamma_cdf(x, shape, scale := 1) AS
    _epi_gamma_probability(x, shape, scale, false);

-- P(X > x) for a gamma distribution, accurate however small.
CREATE OR REPLACE MACRO epi_gamma_sf(x, shape, scale := 1) AS
    _epi_gamma_probability(x, shape, scale, true);

-- The quantile by Newton's method on the log of the smaller tail against ln(x), which is concave.
CREATE OR REPLACE MACRO _epi_gamma_root(p, shape) AS
    list_reduce(
        range(30),
        lambda _state, _turn: CASE WHEN _epi_has_converged(_state, 1 / sqrt(shape)) THEN _state ELSE _epi_stepped(_state, invoke(
            lambda _tail, _kernel: CASE WHEN p > 0.5 THEN ln(_tail / (1 - p)) ELSE ln(p / _tail) END * _tail / _kernel,
            invoke(lambda _at: _epi_gamma_tail(_at, shape, p > 0.5, exp(_epi_gamma_log_kernel(_at, shape))), _state['root']),
            invoke(lambda _at: exp(_epi_gamma_log_kernel(_at, shape)), _state['root'])
        )) END,
        invoke(
            -- The start is a bound on the root: from the first term of the series, or from Chernoff's inequality.
            lambda _series, _log: {root: CASE
                WHEN p <= 0.5 OR _series < 0.1 THEN greatest(_series, shape - sqrt(2 * shape * _log))
                ELSE shape + sqrt(2 * shape * _log) + _log
            END, step: 1e0},
            exp((ln(p) + lgamma(shape + 1)) / shape), -ln(least(p, 1 - p))
        )
    )['root'];

-- The quantile's polynomial in 2 / sqrt(shape) - 1 at this p. With a constant p it is worked out once for the query.
CREATE OR REPLACE MACRO _epi_gamma_quantile_polynomial(p) AS
    invoke(lambda _all: [_all[:13], _all[14:]], invoke(
        lambda _chebyshev: list_transform(_epi_gamma_quantile_terms(), lambda _terms: list_dot_product(_terms, _chebyshev)),
        invoke(
            lambda _angle: list_transform(range(34), lambda _degree: cos(_degree * _angle)),
            acos(greatest(least(epi_normal_quantile(p) / 4, 1), -1))
        )
    ));

-- Confidence limits need no iteration: from a shape of 1, and within four normal deviates, the cube root of the quantile is
-- a fitted polynomial. Elsewhere this is NULL.
CREATE OR REPLACE MACRO _epi_gamma_fitted(p, shape) AS
    invoke(
        lambda _p, _shape, _terms: CASE WHEN _shape >= 1 AND isfinite(_shape) AND abs(_p - 0.5e0) < 0.499968e0
            THEN _shape * pow(1 + _epi_polynomial(_terms, 13, 2 / sqrt(_shape) - 1) / sqrt(_shape), 3)
        END,
        p::DOUBLE, shape::DOUBLE, _epi_gamma_quantile_polynomial(p)
    );

CREATE OR REPLACE MACRO _epi_gamma_iterated(p, shape) AS
    CASE WHEN _epi_is_positive(shape) THEN CASE
        WHEN p > 0 AND p < 1 THEN _epi_gamma_root(p, shape)
        WHEN p IN (0, 1) THEN p / (1 - p)
    END END;

-- The x for which P(X <= x) = p in a gamma distribution.
CREATE OR REPLACE MACRO epi_gamma_quantile(p, shape, scale := 1) AS
    invoke(
        lambda _p, _shape, _scale, _fitted: CASE WHEN _epi_is_positive(_scale) THEN
            _scale * coalesce(_fitted, _epi_gamma_iterated(_p, _shape))
        END,
        p::DOUBLE, shape::DOUBLE, scale::DOUBLE, _epi_gamma_fitted(p, shape)
    );

-- P(X <= x) for a chi-square distribution.
CREATE OR REPLACE MACRO epi_chi2_cdf(x, df) AS
    epi_gamma_cdf(x, df::DOUBLE / 2, 2);

-- P(X > x) for a chi-square distribution: the p-value of a chi-square test.
CREATE OR REPLACE MACRO epi_chi2_sf(x, df) AS
    epi_gamma_sf(x, df::DOUBLE / 2, 2);

-- The x for which P(X <= x) = p in a chi-square distribution.
CREATE OR REPLACE MACRO epi_chi2_quantile(p, df) AS
    epi_gamma_quantile(p, df::DOUBLE / 2, 2);
