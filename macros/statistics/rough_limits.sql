-- Where a method's 95% limits can miss the truth more than one time in ten, and the notes that say so.
-- The thresholds come from the simulations in benchmarks/coverage. They do not depend on `level`.

CREATE OR REPLACE MACRO _epi_no_width_note(method, total) AS
    CASE WHEN method = 'wald' AND total = 0 THEN 'Wald limits have no width without events' END;

-- `better` is the method to use instead.
CREATE OR REPLACE MACRO _epi_few_events_note(method, n_events, better := 'exact') AS
    CASE WHEN method = 'wald' AND n_events < 10 THEN 'rough limits: Wald''s need 10 events (use method ' || better || ')' END;

-- Wilson's limit on the side of such a count is too close to the estimate: where 0.17 events are expected, it misses 16% of
-- the time (Brown, Cai and DasGupta 2001).
CREATE OR REPLACE MACRO _epi_is_one_or_two(events) AS events > 0 AND events <= 2;

CREATE OR REPLACE MACRO _epi_rough_proportion_note(method, events, total) AS
    CASE
        WHEN method = 'wald' AND least(events, total - events) < 10 THEN
            'rough limits: Wald''s need 10 people with the outcome and 10 without (use method exact)'
        WHEN method = 'wilson' AND (_epi_is_one_or_two(events) OR _epi_is_one_or_two(total - events)) THEN
            'rough limits: Wilson''s are too narrow when only 1 or 2 people have the outcome, or lack it (use method exact)'
        WHEN method = 'wilson' AND total < 5 THEN 'rough limits: Wilson''s need 5 people (use method exact)'
    END;

-- The size of a plain Poisson count that is as skewed as a weighted sum of counts: (Σ w² d)³ / (Σ |w|³ d)².
-- One more event of the `heaviest` weight is added first, as a stratum with few people shows nothing until it has one.
-- With equal weights, it is the number of events plus 1.
CREATE OR REPLACE MACRO _epi_effective_events(variance, cubes, heaviest) AS
    pow(variance + pow(heaviest, 2), 3) / pow(cubes + pow(heaviest, 3), 2);

-- Whether such a sum is too far from normal for normal limits.
CREATE OR REPLACE MACRO _epi_is_skewed(n_events, effective_events) AS n_events < 10 OR effective_events < 6.5;

-- Dobson's and Tiwari's limits allow for few events, but not for a sum that is far more skewed than its events suggest.
CREATE OR REPLACE MACRO _epi_is_lopsided(method, n_events, effective_events) AS
    effective_events < 6.5 AND n_events > effective_events * CASE method WHEN 'dobson' THEN 10 WHEN 'tiwari' THEN 15 END;

-- For a standardized rate, or a contrast of two. `is_lopsided` and `is_skewed` are as above.
CREATE OR REPLACE MACRO _epi_rough_sum_note(method, is_skewed, is_lopsided) AS
    CASE
        WHEN method = 'wald' AND is_skewed THEN
            'rough limits: too few events for Wald''s, in all or in a stratum with few people for its weight (use method fay_feuer)'
        WHEN method IN ('dobson', 'tiwari') AND is_lopsided THEN
            'rough limits: a stratum has few people for its weight (use method fay_feuer, or merge bands with breaks)'
    END;

-- Spreading multiplies a stratum's count by a factor, and so its variance by up to the square, but limits allow for the factor.
CREATE OR REPLACE MACRO _epi_rough_spread_note(n_used, n_known) AS
    CASE WHEN n_used >= 10 AND n_known < 0.75 * n_used THEN
        'rough limits: over a quarter of the events were spread, and are taken as if their ages were known (unknown_age exclude leaves them out)'
    END;
