-- Doubts about a life table. Each gives its note, or NULL.

-- The open band takes its people to be stationary, but most populations have far fewer of the very old than their life
-- table has. `years` are those lived in the band by each person who starts the table. On 234 Danish and Japanese tables,
-- the bias at birth that this rule lets pass is at most 1.1 years; for an open band of 85+ it is 0.9.
CREATE OR REPLACE MACRO _epi_young_open_band_doubt(open_age, years) AS
    CASE WHEN open_age < 85 AND years > if(open_age < 80, 6, 7) THEN
        'the open band, ' || open_age || '+, starts too young, so life expectancy may be '
        || if(open_age < 75, 'years', 'a year or more') || ' too high: give ages and breaks up to 85+'
    END;

-- Deaths are taken to fall in the middle of a band. `years` is the width of the band that a person dies in, averaged over
-- those alive at the row's age, with 0 for a band that is open, at most 10 years wide or has its ax given.
CREATE OR REPLACE MACRO _epi_wide_bands_doubt(years) AS
    CASE WHEN years > 4 THEN
        'bands over 10 years wide hold many of the deaths, so life expectancy may be off by a year or more: '
        || 'give narrower ages and breaks, or ax'
    END;

-- Normal limits miss in about 10% of tables once `variance` is under 72% of the Poisson variance. That of Chiang lacks
-- `omitted`, the open band's part. Both methods take deaths to be binomial, which is too little as qx nears 1.
-- benchmarks/coverage/life_tables.py measures the rule.
CREATE OR REPLACE MACRO _epi_rough_life_limits(n_deaths, variance, poisson_variance, omitted) AS
    'rough limits: ' || CASE
        WHEN n_deaths < 15 THEN 'few deaths from this age on, so pool years or areas'
        WHEN variance > 0.72 * poisson_variance THEN NULL
        WHEN omitted > (poisson_variance - variance) / 2 THEN 'chiang leaves out the variance of the open band, so use method silcocks'
        ELSE 'too narrow where most people die within one band, so use narrower bands or open the last at 85 or 90'
    END;

-- No population has lived to 97 on average, so such a table lacks deaths. `lowest` is the lower limit, if there is one.
CREATE OR REPLACE MACRO _epi_long_life_doubt(age_from, lowest, expectancy) AS
    CASE WHEN age_from <= 70 AND age_from + coalesce(lowest, expectancy) > 97 THEN
        'people would live past 97 on average, so deaths seem to be lacking: give those of all causes, for the years of the population'
    END;
