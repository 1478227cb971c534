-- Counts whose variance is `dispersion` times their mean: negative binomial, or Poisson at a dispersion of 1.

CREATE OR REPLACE MACRO _epi_count_cdf(n, mean, dispersion) AS
    CASE
        WHEN dispersion < 1 + 1e-7 THEN epi_gamma_sf(mean, n + 1)
        ELSE _epi_beta_odds_cdf(1 / (dispersion - 1), mean / (dispersion - 1), n + 1)
    END;

-- The least count n for which P(X <= n) reaches p. It lies above `low` and at most at `high`, which starts at Cantelli's bound.
-- The search tries Cornish and Fisher's guess and its neighbours, and then halves.
CREATE OR REPLACE MACRO _epi_count_quantile(p, z, mean, dispersion) AS
    CASE WHEN mean = 0 THEN 0 WHEN _epi_is_positive(mean * dispersion) THEN list_reduce(
        range(1, 80),
        lambda _state, _turn: CASE WHEN _state['high'] - _state['low'] <= 1 THEN _state ELSE invoke(
            lambda _tried: if(
                _epi_count_cdf(_tried, mean, dispersion) >= p,
                {low: _state['low'], high: _tried, guess: _tried - 1}, {low: _tried, high: _state['high'], guess: _tried + 1}
            ),
            if(_turn <= 3, least(greatest(_state['guess'], _state['low'] + 1), _state['high'] - 1), floor((_state['low'] + _state['high']) / 2))
        ) END,
        {
            low: -1e0, high: ceil(mean + sqrt(mean * dispersion * p / (1 - p))),
            guess: round(mean + z * sqrt(mean * dispersion) + (2 * dispersion - 1) * (z * z - 1) / 6)
        }
    )['high'] END;
