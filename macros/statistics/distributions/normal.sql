-- The standard normal distribution, from polynomials that tools/fit_distributions.py fits. NULL or NaN gives NULL.

-- P(Z <= x). Small values keep their relative accuracy, so take an upper tail as epi_normal_cdf(-x).
CREATE OR REPLACE MACRO epi_normal_cdf(x) AS
    invoke(
        lambda _x: CASE WHEN NOT isnan(_x) THEN (1 + sign(_x)) / 2
            - sign(_x) * exp(-_x * _x / 2) / (abs(_x) + 4) * _epi_polynomial(_epi_normal_tail_terms(), 12, 1 - 8 / (abs(_x) + 4))
        END,
        x::DOUBLE
    );

-- The z for which P(Z <= z) = p.
CREATE OR REPLACE MACRO epi_normal_quantile(p) AS
    invoke(
        lambda _sign, _w: _sign * sqrt(_w)
            * _epi_polynomial(_epi_normal_quantile_terms(), 21, 1.2 - 2.2 / sqrt(1 + least(_w, 720) / 6)),
        sign(p::DOUBLE - 0.5),
        -- Both branches are -ln(4 p (1 - p)); the first is accurate near one half.
        invoke(lambda _p: CASE
            WHEN abs(_p - 0.5) < 0.25 THEN 2 * atanh(1 / (2 / pow(2 * _p - 1, 2) - 1))
            WHEN _p BETWEEN 0 AND 1 THEN -ln(4 * _p * (1 - _p))
        END, p::DOUBLE)
    );
