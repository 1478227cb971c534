-- Control limits about a ratio of 1, when true ratios have the variance tau2 on the scale of `method`: the log for shmi, or else
-- the square root.

-- The inverse of the variance that chance gives a ratio on that scale.
CREATE OR REPLACE MACRO _epi_funnel_precision(expected, method) AS expected * if(method = 'shmi', 1, 4);

-- The ratio that lies z standard deviations from 1.
CREATE OR REPLACE MACRO _epi_control_limit(expected, tau2, z, method) AS
    invoke(
        lambda _distance: CASE WHEN method = 'shmi' THEN exp(_distance) WHEN _distance > -1 THEN pow(1 + _distance, 2) WHEN _distance <= -1 THEN 0 END,
        z * sqrt(1 / _epi_funnel_precision(expected, method) + tau2)
    );
