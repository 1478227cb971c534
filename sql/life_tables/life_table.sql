-- Period life table, abridged or by single years, with the life expectancy at the start of every band.
--
-- Input: deaths and population by age, or a column of death rates (`rate`) or of probabilities of dying (`qx`). `ax` names a
-- column of the years lived in a band by those who die in it; without it they live half the band, or a tenth of one from
-- birth to age 5 or less.
-- Method: Chiang 1984. Limits are normal, and need counts; Silcocks, Jenner and Reza 2001 add the open band's variance.
-- A band with a fault leaves no life expectancy at or below its age, and no lx above it.
-- The formulas are in macros/life_tables/columns.sql.
-- Figures: events, unknown_age, population, mx, qx, ax, lx, dx, person_years, tx. Keys: age_from, age_to.
CREATE OR REPLACE MACRO epi_life_table(
    events, population := NULL, "by" := [], count := NULL, denominator := 'population', population_age := NULL,
    age := 'age', breaks := NULL, rate := NULL, rate_per := 1, ax := NULL, unknown_age := 'exclude', radix := 100000,
    method := 'silcocks', level := 0.95, empty_groups := true,
    period := NULL, match := NULL, years := NULL, qx := NULL
) AS TABLE
WITH _tables AS (
    FROM _epi_life_tables(
        events, population, "by", count, denominator, population_age, age, breaks, rate, rate_per, ax, unknown_age, empty_groups,
        period, match, years, qx, radix := radix, method := method, level := level, shows_table := true
    )
)

FROM _epi_result('_tables', [
    _epi_option_problem('method', method, ['silcocks', 'chiang']),
    _epi_positive_problem('radix', radix)
] || _epi_life_problems(population, count, age, breaks, rate, rate_per, ax, unknown_age, level, period, match, years, qx), 'age_from');
