-- The parts of Farrington's method. A week's `history` is a list of its 10 seasonal levels, the windows first. Each is a
-- struct of three lists: xs, the weeks back as negative numbers; ys, their counts; and ws, their weights.

-- How many weeks back the same week lies, so many years ago. With dates it is the nearest on the same weekday.
CREATE OR REPLACE MACRO _epi_weeks_back(n_years, start, n_seasons) AS
    coalesce(round((start - (start - to_years(n_years::INTEGER))::DATE) / 7)::INTEGER, n_years * n_seasons);

-- A row for each place in the `calendar`, with `lags`: for each level, its weeks back. The windows reach 3 weeks to either
-- side of each earlier year's week. Between two windows lie 9 blocks, of which the earliest take any weeks that are left
-- over. The last 26 weeks are left out.
CREATE OR REPLACE MACRO _epi_farrington_design(calendar, years_back) AS TABLE
WITH _epi_years AS (
    SELECT
        place, _epi_weeks_back(n_years, start, n_seasons) AS anchor,
        anchor - _epi_weeks_back(n_years - 1, start, n_seasons) - 7 AS n_between
    FROM query_table(calendar), (SELECT unnest(range(1, years_back::INTEGER + 1)) AS n_years)
    WHERE n_seasons >= 52
),

_epi_weeks AS (
    SELECT
        place, anchor - 4 - step AS weeks_back,
        CASE WHEN step < 0 THEN 0 ELSE 1 + greatest(step // (n_between // 9 + 1), (step - n_between % 9) // (n_between // 9)) END AS block
    FROM (SELECT *, unnest(range(-7, n_between)) AS step FROM _epi_years)
)

SELECT place, list(lags ORDER BY block) AS lags
FROM (SELECT place, block, list_sort(list(weeks_back::INTEGER)) AS lags FROM _epi_weeks WHERE weeks_back > 26 GROUP BY ALL)
GROUP BY place;

-- The history of the week at `place` in a list of `counts`, without the weeks that have none.
CREATE OR REPLACE MACRO _epi_history(counts, place, lags) AS
    lags
        .list_transform(lambda _lags: list_filter(_lags, lambda _lag: _lag < place AND counts[place - _lag] IS NOT NULL))
        .list_transform(lambda _lags: {
            xs: list_transform(_lags, lambda _lag: -_lag::DOUBLE), ys: list_transform(_lags, lambda _lag: counts[place - _lag]),
            ws: list_transform(_lags, lambda _lag: 1e0)
        });

-- The CTE `rows`, which has `history` and a `slope` to start from, with the fit: its slope, has_slope, `fitted` (as
-- _epi_level_at gives for each level), the `means` of each level, and the dispersion. Weights count as if their mean were 1.
CREATE OR REPLACE MACRO _epi_history_fit(rows, with_trend) AS TABLE
WITH _epi_summed AS (
    SELECT
        *,
        list_transform(history, lambda _level: _epi_level_of(list_dot_product(_level['ys'], _level['ws']), _level['xs'], _level['ws'])) AS levels,
        list_sum(list_transform(history, lambda _level: len(_level['xs']))) AS n_weeks
    FROM query_table(rows)
),

_epi_moments AS (
    SELECT *, list_sum(list_transform(levels, lambda _level, _place: list_dot_product(_level['wx'], history[_place]['ys']))) AS moment
    FROM _epi_summed
),

_epi_tested AS (SELECT *, _epi_has_slope(levels, moment) AS has_slope FROM _epi_moments),

_epi_sloped AS (
    SELECT * REPLACE (CASE WHEN has_slope THEN _epi_fitted_slope(levels, moment, n_weeks, slope) ELSE 0 END AS slope) FROM _epi_tested
),

_epi_flat AS (SELECT * REPLACE (0e0 AS slope), false AS has_slope FROM _epi_moments),

_epi_levelled AS (
    SELECT *, list_transform(levels, lambda _level: _epi_level_at(_level, slope)) AS fitted
    FROM query_table(if(with_trend, '_epi_sloped', '_epi_flat'))
),

_epi_means AS (
    SELECT *, list_transform(history, lambda _level, _place: list_transform(_level['xs'], lambda _x: fitted[_place]['scale'] * exp(slope * _x))) AS means
    FROM _epi_levelled
)

SELECT
    * EXCLUDE (levels, moment, n_weeks),
    greatest(1, list_sum(list_transform(history, lambda _level, _place: CASE WHEN fitted[_place]['total'] > 0 THEN list_dot_product(
        _level['ws'], list_transform(means[_place], lambda _mean, _week: pow(_level['ys'][_week] - _mean, 2) / _mean)
    ) END)) * n_weeks / list_sum(list_transform(history, lambda _level: list_sum(_level['ws'])))
        / (n_weeks - len(history) - with_trend::INTEGER)) AS dispersion
FROM _epi_means;

-- A week's weight: 1, or where Anscombe's residual is over 2.58, the inverse of its square.
CREATE OR REPLACE MACRO _epi_outbreak_weight(y, mean, dispersion, leverage) AS
    CASE WHEN y > mean + sqrt(mean) THEN invoke(
        lambda _residual: if(_residual > 2.58, pow(_residual, -2), 1),
        1.5 * (pow(y, 2 / 3) * pow(mean, -1 / 6) - sqrt(mean)) / sqrt(dispersion * greatest(1 - leverage, 1e-12))
    ) ELSE 1 END;

-- The CTE `rows`, which has `history`, with `model`: the mean that is expected now, the dispersion and has_slope, from a
-- fit that is repeated with past outbreaks weighed down.
CREATE OR REPLACE MACRO _epi_reweighted_fit(rows, with_trend) AS TABLE
WITH _epi_unfitted AS (SELECT *, 0e0 AS slope FROM query_table(rows)),

_epi_first_fit AS (
    SELECT *, if(has_slope, list_sum(list_transform(fitted, lambda _level: _level['information'])), 'Infinity') AS information
    FROM _epi_history_fit('_epi_unfitted', with_trend)
),

_epi_reweighted AS (
    SELECT * EXCLUDE (has_slope, fitted, means, dispersion, information) REPLACE (list_transform(history, lambda _level, _place: {
        xs: _level['xs'], ys: _level['ys'],
        ws: list_transform(means[_place], lambda _mean, _week: _epi_outbreak_weight(
            _level['ys'][_week], _mean, dispersion,
            _mean * (1 / fitted[_place]['total'] + pow(_level['xs'][_week] - fitted[_place]['centre'], 2) / information)
        ))
    }) AS history)
    FROM _epi_first_fit
)

SELECT * EXCLUDE (slope, has_slope, fitted, means, dispersion), {expected: fitted[1]['scale'], dispersion: dispersion, has_slope: has_slope} AS model
FROM _epi_history_fit('_epi_reweighted', with_trend);
