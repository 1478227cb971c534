-- Arithmetic that the distributions share.
--
-- Throughout this folder `invoke` names a value, so that each argument is bound and computed once. The internal macros
-- repeat their arguments and trust them: give them names of DOUBLE values that have been checked.
-- The time to bind a lambda doubles with each lambda around it, so `invoke` is chained through its arguments, not nested.

-- A polynomial in x. `terms` is two lists of n coefficients: of the even powers, and of the odd ones.
CREATE OR REPLACE MACRO _epi_polynomial(terms, n, x) AS
    invoke(
        lambda _powers, _base: list_dot_product(terms[1], _powers) + _base * list_dot_product(terms[2], _powers),
        invoke(lambda _log: list_transform(range(n)::DOUBLE[], lambda _half: exp(_half * _log)), 2 * ln(abs(x) + 1e-300)),
        x
    );

-- Whether a number can be a shape, a scale or degrees of freedom.
CREATE OR REPLACE MACRO _epi_is_positive(x) AS
    x > 0 AND isfinite(x);

-- ln(x^shape exp(-x) / gamma(shape)), the log density of ln(x) under a gamma distribution.
-- For a large shape its terms nearly cancel, so Stirling's series takes the place of lgamma.
CREATE OR REPLACE MACRO _epi_gamma_log_kernel(x, shape) AS
    CASE
        WHEN shape < 100 THEN shape * ln(x) - x - lgamma(shape)
        ELSE shape * (ln(x / shape) - (x / shape - 1)) + ln(shape / (2 * pi())) / 2
            - (1 - 1 / (30 * shape * shape)) / (12 * shape)
    END;

-- The state of Newton's method is a root and the last step in its log. A step this small, in standard deviations, leaves
-- an error near its square. A root that leaves the range of a DOUBLE is final too.
CREATE OR REPLACE MACRO _epi_has_converged(state, spread) AS
    abs(state['step']) < 1e-6 * least(spread, 1) OR state['root'] NOT BETWEEN 1e-300 AND 1e300;

CREATE OR REPLACE MACRO _epi_stepped(state, step) AS
    invoke(lambda _step: {root: state['root'] * exp(_step), step: _step}, step);
