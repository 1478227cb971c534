-- Years of potential life lost: the sum, over deaths before the cutoff, of the cutoff less the age at death
-- (Romeder and McWhinnie 1977).
--
-- A number is used as given; with exact_age := false a whole one is the middle of that year. The deaths of a band are spread
-- evenly over it, which puts them at its midpoint unless it straddles the cutoff.
-- Rates are for the population under the cutoff, and the standard is cut to those ages.
-- Figures: events, unknown_age, population, rate, standard. Keys: cutoff.
CREATE OR REPLACE MACRO epi_ypll(
    events, population := NULL, "by" := [], count := NULL, denominator := 'population', population_age := NULL,
    per := 100000, age := 'age', cutoff := 75, standard := 'who_2000_2025', method := 'fay_feuer', level := 0.95,
    empty_groups := true,
    period := NULL, match := NULL, years := NULL, exact_age := true
) AS TABLE
WITH _epi_rows_of_population AS MATERIALIZED (
    FROM _epi_surveyed(population, 'population', [denominator], "by", period)
),

_epi_rows_of_events AS MATERIALIZED (
    FROM _epi_surveyed_events(
        events, 'events', [_epi_if_given(population, '_epi_rows_of_population')],
        "by", [], count, period, match, years
    )
),

_epi_coverage AS MATERIALIZED (
    FROM _epi_coverage(
        '_epi_rows_of_events', [_epi_if_given(population, '_epi_rows_of_population')],
        "by", [], period, match, years
    )
),

_epi_covered_population AS MATERIALIZED (
    FROM _epi_covered('_epi_rows_of_population', '_epi_rows_of_events', '_epi_coverage', "by", [], period, match)
),

_epi_input_doubts AS (
    FROM _epi_input_doubts(
        events, '_epi_rows_of_events', [_epi_if_given(population, '_epi_covered_population')],
        '_epi_coverage', "by", [], [age, population_age], count, denominator, period, match, years,
        has_ages := true
    )
),

_epi_deaths AS MATERIALIZED (
    FROM _epi_aged_cells(
        '_epi_rows_of_events', 'events', "by", count, _epi_event_count_names(), CASE WHEN population IS NULL THEN denominator END,
        MAP {'age': age}, [], exact_age
    )
),

_early_deaths AS NOT MATERIALIZED (
    SELECT
        group_key, whole_age, age_from, age_to, n, amount_sum, amount_repeated, has_people,
        'deaths' AS part,
        CASE
            WHEN youngest >= cutoff::DOUBLE THEN 0
            WHEN oldest <= cutoff::DOUBLE THEN cutoff::DOUBLE - mean_age
            ELSE pow(cutoff::DOUBLE - youngest, 2) / (2 * (oldest - youngest))
        END AS years,
        NULL::VARCHAR AS fault,
        concat_ws('; ', CASE WHEN cutoff::DOUBLE > youngest AND (cutoff::DOUBLE < oldest OR age_to = _epi_open_end()) THEN
            'deaths at ages ' || _epi_band_label(age_from, age_to) || ' are spread evenly from ' || age_from || ' to ' || _epi_text(oldest)
        END, _epi_banded_ages_note(looks_banded)) AS remark
    FROM _epi_deaths
),

_losses AS NOT MATERIALIZED (
    SELECT *, if(_epi_has_name(_epi_names("by"), age), _death.years, cutoff::DOUBLE) AS heaviest FROM _early_deaths AS _death
),

_years AS (
    SELECT group_key, cutoff::DOUBLE AS cutoff, * EXCLUDE (group_key, n_deaths, n_cases, death_years, case_years)
    FROM _epi_years_lost(
        '_losses', _epi_if_given(population, '_epi_covered_population'),
        "by", denominator, population_age, age, standard, per, method, level, empty_groups, age_limit := cutoff::DOUBLE
    )
),

_doubted AS (FROM _epi_with_input_doubts('_years', '_epi_input_doubts', "by"))

FROM _epi_result('_doubted', [_epi_positive_problem('cutoff', cutoff)]
    || _epi_years_problems(per, method, level, exact_age) || _epi_death_problems(age, NULL, NULL));
