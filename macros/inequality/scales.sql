-- The scales on which the line may be fitted, and limits for a ratio.

-- An estimate on the scale of `method`. `per` is the multiplier of a proportion.
CREATE OR REPLACE MACRO _epi_on_scale(y, method, per) AS
    CASE method WHEN 'log' THEN ln(y) WHEN 'logit' THEN ln(y / (per - y)) ELSE y END;

CREATE OR REPLACE MACRO _epi_off_scale(value, method, per) AS
    CASE method WHEN 'log' THEN exp(value) WHEN 'logit' THEN per / (1 + exp(-(value))) ELSE value END;

-- The change in the estimate y for a unit on that scale.
CREATE OR REPLACE MACRO _epi_scale_unit(y, method, per) AS
    CASE method WHEN 'log' THEN y WHEN 'logit' THEN y * (1 - y / per) ELSE 1 END;

-- Fieller's limits for a / b, as a list: the ratios r at which a − r b is `critical` standard errors from 0.
-- NULL if b itself is within so many of 0. a and b are above 0, so the lower limit is held there.
CREATE OR REPLACE MACRO _epi_fieller_limits(a, b, variance_a, variance_b, covariance, critical) AS
    invoke(
        lambda _square, _middle, _constant: CASE WHEN _square > 0 THEN [
            greatest(_middle - sqrt(greatest(_middle * _middle - _square * _constant, 0)), 0) / _square,
            (_middle + sqrt(greatest(_middle * _middle - _square * _constant, 0))) / _square
        ] END,
        b * b - critical * critical * variance_b, a * b - critical * critical * covariance, a * a - critical * critical * variance_a
    );
