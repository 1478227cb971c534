-- The beta, F and t distributions. NULL, NaN or a parameter out of range gives NULL.
--
-- The method is that of gamma.sql, on the log odds. With y = 1 - x, the odds x / y are passed, which lose
-- no digits at either end.

-- x^a y^b / beta(a, b), the density of the log odds.
CREATE OR REPLACE MACRO _epi_beta_kernel(odds, a, b) AS
    invoke(
        lambda _nx, _ny, _n: exp(_epi_gamma_log_kernel(_nx, a) + _epi_gamma_log_kernel(_ny, b) - _epi_gamma_log_kernel(_n, _n)),
        (a + b) / (1 + 1 / odds), (a + b) / (1 + odds), a + b
    );

-- P(X <= x) over the kernel, for an x below the mode, after one integration by parts. At u below the log odds the
-- density has fallen by (x + y exp(u))^-(a + 1) (y + x exp(-u))^-b, which keeps its digits when written in coth(u / 2).
-- That is held just above 1, where atanh is infinite.
CREATE OR REPLACE MACRO _epi_beta_ratio(odds, a, b) AS
    invoke(
        lambda _x, _y, _first, _second, _width: (1 + _x * (_first + _second) * _width * list_dot_product(
            _epi_tail_weights(),
            list_transform(
                list_transform(_epi_tail_nodes(), lambda _node: 1.000000000000001e0 / tanh(_node * _width / 2)),
                lambda _coth: exp(2 * (_second * atanh(_x / (_coth + _y)) - (_first + 1) * atanh(_y / (_coth - _x))))
            )
        )) / _first,
        odds / (1 + odds), 1 / (1 + odds), a, b,
        (1 + odds) / (a + 1 - b * odds + sqrt((a + b + 1) * odds) * CASE WHEN b < a THEN 2 ELSE 0.5 END)
    );

-- P(X / (1 - X) <= odds), for finite odds above 0. Above the mode it is 1 less the lower tail of 1 - X.
CREATE OR REPLACE MACRO _epi_beta_tail(odds, a, b, kernel) AS
    abs((odds * (b + 1) > a + 1)::INTEGER - kernel * invoke(
        lambda _near: _epi_beta_ratio(_near[1], _near[2], _near[3]),
        CASE WHEN odds * (b + 1) > a + 1 THEN [1 / odds, b, a] ELSE [odds, a, b] END
    ));

CREATE OR REPLACE MACRO _epi_beta_odds_cdf(odds, a, b) AS
    invoke(
        lambda _odds, _a, _b: CASE WHEN _epi_is_positive(_a) AND _epi_is_positive(_b) THEN CASE
            WHEN _epi_is_positive(_odds) THEN _epi_beta_tail(_odds, _a, _b, _epi_beta_kernel(_odds, _a, _b))
            WHEN NOT isnan(_odds) THEN (_odds > 0)::DOUBLE
        END END,
        odds::DOUBLE, a::DOUBLE, b::DOUBLE
    );

-- The odds at the quantile, for p up to one half, by Newton's method on the log of the tail against the log odds. That is
-- concave, so steps from below never pass the root. From above they are taken on ln(-ln(tail)), which passes it by less.
-- A step into underflow is halved.
CREATE OR REPLACE MACRO _epi_beta_root(p, a, b) AS
    list_reduce(
        range(40),
        lambda _state, _turn: CASE WHEN _epi_has_converged(_state, sqrt(1 / a + 1 / b)) THEN _state
        ELSE _epi_stepped(_state, invoke(
            lambda _tail, _kernel: CASE
                WHEN _tail > p THEN ln(ln(_tail) / ln(p)) * -ln(_tail) * _tail / _kernel
                WHEN _tail > 1e-305 THEN ln(p / _tail) * _tail / _kernel
                ELSE abs(_state['step']) / 2
            END,
            _epi_beta_tail(_state['root'], a, b, _epi_beta_kernel(_state['root'], a, b)),
            _epi_beta_kernel(_state['root'], a, b)
        )) END,
        {root: a / b / (1 + 0.8 * sqrt(-2 * ln(2 * p) * (1 / a + 1 / b))), step: 1e0}
    )['root'];

-- X / (1 - X) at the quantile. An upper tail is the lower tail of 1 - X.
CREATE OR REPLACE MACRO _epi_beta_odds_quantile(p, a, b) AS
    invoke(
        lambda _p, _a, _b, _sign: CASE WHEN _epi_is_positive(_a) AND _epi_is_positive(_b) THEN pow(
            CASE WHEN _p = 0 THEN 0 WHEN _p > 0 AND _p <= 0.5 THEN _epi_beta_root(_p, _a, _b) END, _sign
        ) END,
        least(p::DOUBLE, 1 - p::DOUBLE),
        CASE WHEN p::DOUBLE > 0.5 THEN b::DOUBLE ELSE a::DOUBLE END,
        CASE WHEN p::DOUBLE > 0.5 THEN a::DOUBLE ELSE b::DOUBLE END,
        CASE WHEN p::DOUBLE > 0.5 THEN -1 ELSE 1 END
    );

-- P(X <= x) for a beta distribution.
CREATE OR REPLACE MACRO epi_beta_cdf(x, a, b) AS
    _epi_beta_odds_cdf(
        invoke(lambda _x: CASE
            WHEN isnan(_x) THEN NULL WHEN _x > 1 THEN 'Infinity' WHEN _x < 0 THEN 0 ELSE _x / (1 - _x)
        END, x::DOUBLE),
        a, b
    );

-- The x for which P(X <= x) = p in a beta distribution.
CREATE OR REPLACE MACRO epi_beta_quantile(p, a, b) AS
    1 / (1 + 1 / _epi_beta_odds_quantile(p, a, b));

-- P(X <= x) for an F distribution.
CREATE OR REPLACE MACRO epi_f_cdf(x, df1, df2) AS
    _epi_beta_odds_cdf(x::DOUBLE * df1::DOUBLE / df2::DOUBLE, df1::DOUBLE / 2, df2::DOUBLE / 2);

-- The x for which P(X <= x) = p in an F distribution.
CREATE OR REPLACE MACRO epi_f_quantile(p, df1, df2) AS
    _epi_beta_odds_quantile(p, df1::DOUBLE / 2, df2::DOUBLE / 2) * df2::DOUBLE / df1::DOUBLE;

-- P(T <= x) for Student's t. Small values keep their relative accuracy, so take an upper tail as epi_t_cdf(-x, df).
CREATE OR REPLACE MACRO epi_t_cdf(x, df) AS
    abs((x::DOUBLE > 0)::INTEGER - _epi_beta_odds_cdf(df::DOUBLE / pow(x::DOUBLE, 2), df::DOUBLE / 2, 0.5) / 2);

-- The t for which P(T <= t) = p.
CREATE OR REPLACE MACRO epi_t_quantile(p, df) AS
    sign(p::DOUBLE - 0.5)
    * sqrt(df::DOUBLE / _epi_beta_odds_quantile(2 * least(p::DOUBLE, 1 - p::DOUBLE), df::DOUBLE / 2, 0.5));
