-- Poisson regression on a trend and a level for each season, with no matrix: ln mean = ln weight + level + slope x.
-- At any slope each level follows from its own total, which leaves one unknown.
--
-- A level is a struct of `total`, the sum of its counts, and lists of x and of the weight times 1, x and x².

CREATE OR REPLACE MACRO _epi_level_of(total, xs, weights) AS
    {
        total: total, xs: xs, w: weights,
        wx: list_transform(xs, lambda _x, _place: weights[_place] * _x), wxx: list_transform(xs, lambda _x, _place: weights[_place] * _x * _x)
    };

-- At a slope: `scale`, so that a mean is weight × scale × exp(slope x); the level's `centre`, the mean of x; and what it
-- adds to the information on the slope.
CREATE OR REPLACE MACRO _epi_level_at(one_level, slope) AS
    invoke(
        lambda _sums: {
            scale: one_level['total'] / _sums[1], centre: _sums[2] / _sums[1], total: one_level['total'],
            information: one_level['total'] * (_sums[3] / _sums[1] - pow(_sums[2] / _sums[1], 2))
        },
        invoke(
            lambda _growth: [list_dot_product(_growth, one_level['w']), list_dot_product(_growth, one_level['wx']), list_dot_product(_growth, one_level['wxx'])],
            list_transform(one_level['xs'], lambda _x: exp(slope * _x))
        )
    );

-- Whether there is a slope: there is none if every event lies at the same end of its level. `moment` is the sum of count × x.
CREATE OR REPLACE MACRO _epi_has_slope(levels, moment) AS
    coalesce(least(
        moment - list_sum(list_transform(levels, lambda _level: _level['total'] * list_min(_level['xs']))),
        list_sum(list_transform(levels, lambda _level: _level['total'] * list_max(_level['xs']))) - moment
    ) > 1e-11 * (1 + abs(moment)), false);

-- The slope of greatest likelihood, by Newton's method from `start`. `width` is the range of x. A long step is shortened to one that
-- cannot pass the root, and a step under 1e-7 leaves an error near its square.
CREATE OR REPLACE MACRO _epi_fitted_slope(levels, moment, width, start := 0e0) AS
    list_reduce(
        range(100),
        lambda _state, _turn: CASE WHEN abs(_state['step']) < 1e-7 THEN _state ELSE invoke(
            lambda _step: {slope: _state['slope'] + if(abs(_step) > 1, sign(_step) * (1 + ln(abs(_step))), _step) / width, step: _step},
            invoke(
                lambda _at: width * (moment - list_sum(list_transform(_at, lambda _level: _level['total'] * _level['centre'])))
                    / list_sum(list_transform(_at, lambda _level: _level['information'])),
                list_transform(levels, lambda _level: _epi_level_at(_level, _state['slope']))
            )
        ) END,
        {slope: start, step: 1e0}
    )['slope'];
