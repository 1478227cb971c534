-- Score limits for two groups, which hold when a cell is empty.

-- The lower limit of a risk ratio (Koopman 1984), by bisection of its log. _p0 is the likeliest risk of the unexposed at
-- the ratio on trial.
CREATE OR REPLACE MACRO _epi_koopman_lower(a, b, c, d, z) AS
    CASE WHEN a = 0 THEN 0 ELSE exp(list_reduce(
        list_transform(range(54), lambda _turn: 64 / pow(2, _turn)),
        lambda _low, _step: _low + _step * invoke(
            lambda _ratio, _p0: a / (a + b) - _ratio * c / (c + d)
                > z * sqrt(greatest(_ratio * _p0 * ((1 - _ratio * _p0) / (a + b) + _ratio * (1 - _p0) / (c + d)), 0)),
            exp(_low + _step),
            invoke(
                lambda _trial: 2 * (a + c) / (
                    _trial * (a + b + c) + a + c + d + sqrt(pow(_trial * (a + b + c) - (a + c + d), 2) + 4 * _trial * b * d)
                ),
                exp(_low + _step)
            )
        )::INTEGER,
        -64e0
    )) END;

-- The score limits of one risk or, if `timed`, one rate.
CREATE OR REPLACE MACRO _epi_score_limit(cases, base, level, upper, timed) AS
    CASE
        WHEN timed THEN pow(sqrt(cases + pow(_epi_z(level), 2) / 4) + if(upper, 1, -1) * _epi_z(level) / 2, 2) / base
        ELSE _epi_wilson(cases, base, level, upper)
    END;

-- How far a difference's limit lies from it, from the limits of its two parts (Newcombe 1998, method 10).
CREATE OR REPLACE MACRO _epi_newcombe_margin(a, n1, c, n0, level, upper, timed) AS
    sqrt(
        pow(_epi_score_limit(a, n1, level, upper, timed) - a / n1, 2)
        + pow(_epi_score_limit(c, n0, level, NOT upper, timed) - c / n0, 2)
    );
