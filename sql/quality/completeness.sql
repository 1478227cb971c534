-- The share of adult deaths that are registered, from the deaths by age between two censuses.
--
-- Assumes no migration, unless `migrants` gives it, and one completeness at all ages from age_from up. The share is against
-- the geometric mean of the censuses' coverage, by every method. There are no limits.
-- Methods: the generalized growth balance (Hill 1987), with the slope as a ratio of standard deviations; synthetic extinct
-- generations (Bennett and Horiuchi 1981); and those after the growth balance has made the censuses' coverage alike.
-- With `points`, a row for each age, to plot.
-- Figures: deaths, unknown_age, census_ratio, misfit. Keys: age_from, age_to, open_age.
CREATE OR REPLACE MACRO epi_completeness(
    deaths, first_census, second_census, years_apart := NULL, years := 1, "by" := [], count := NULL,
    denominator := 'population', second_denominator := NULL, age := 'age', population_age := NULL, period := NULL,
    age_from := 25, age_to := 60, open_age := NULL, open_expectancy := NULL, migrants := NULL, unknown_age := 'exclude',
    growth := 'exponential', method := 'growth_balance', points := false
) AS TABLE
WITH _epi_rows_of_deaths AS MATERIALIZED (FROM _epi_dated_rows(deaths, 'deaths', _epi_size_names(count, _epi_event_count_names()), period)),
_epi_rows_of_first_census AS MATERIALIZED (FROM _epi_dated_rows(first_census, 'first_census', [denominator], 'census_year')),

_epi_rows_of_second_census AS MATERIALIZED (
    FROM _epi_dated_rows(second_census, 'second_census', [coalesce(second_denominator, denominator)], 'census_year')
),

_epi_input_doubts AS (
    FROM _epi_census_input_doubts(
        deaths, "by", [age, population_age, period]::VARCHAR[], count, [count::VARCHAR, denominator, second_denominator, migrants]::VARCHAR[]
    )
),

_epi_deaths AS MATERIALIZED (
    FROM _epi_cells('_epi_rows_of_deaths', 'deaths', "by", [], MAP {'age': age}, count, _epi_event_count_names(), find_totals := true)
),

_epi_first AS MATERIALIZED (
    FROM _epi_census_cells('_epi_rows_of_first_census', 'first_census', '_epi_deaths', "by", denominator, coalesce(population_age, age))
),

_epi_second AS MATERIALIZED (
    FROM _epi_census_cells(
        '_epi_rows_of_second_census', 'second_census', '_epi_deaths', "by", coalesce(second_denominator, denominator),
        coalesce(population_age, age), migrants
    )
),

_ranges AS MATERIALIZED (FROM _epi_census_ranges('_epi_deaths', '_epi_first', '_epi_second', age, coalesce(population_age, age))),
_places AS MATERIALIZED (FROM _epi_five_year_places('_ranges', age_from, age_to, open_age)),

_aged AS (
    SELECT source, group_key, band, n FROM _epi_in_five_years('_epi_deaths', '_places', 'deaths')
    UNION ALL BY NAME FROM _epi_in_five_years('_epi_first', '_places', 'first_census')
    UNION ALL BY NAME FROM _epi_in_five_years('_epi_second', '_places', 'second_census')
),

_bands AS (
    SELECT
        *,
        band >= age_from::INTEGER AND band < age_to::INTEGER AS is_fitted,
        n_deaths / years::DOUBLE AS yearly_deaths,
        n_migrants / years_apart::DOUBLE AS yearly_migrants,
        _epi_census_band_fault(band, is_open, n_deaths, first_n, second_n, n_migrants, method <> 'growth_balance' OR is_fitted) AS band_fault
    FROM _epi_census_bands('_aged', '_places', unknown_age)
),

-- Everyone of an age or older, and the people who reach that age in a year.
_onward AS (
    SELECT
        *,
        bool_and(band_fault IS NULL) OVER onward AS is_sound,
        CASE WHEN is_sound THEN sum(first_n) OVER onward END AS first_onward,
        CASE WHEN is_sound THEN sum(second_n) OVER onward END AS second_onward,
        nullif(sqrt(first_onward * second_onward), 0) AS people_onward,
        sum(yearly_deaths) OVER onward AS deaths_onward,
        sum(yearly_migrants) OVER onward AS migrants_onward,
        nullif(nullif(lag(first_n) OVER by_age, 'NaN'::DOUBLE), 0) AS first_younger,
        CASE WHEN is_sound AND NOT is_open THEN nullif(sqrt(first_younger * second_n), 0) / 5 END AS entries,
        n_deaths = 0 AND band < 90 AND greatest(lag(n_deaths) OVER by_age, lead(n_deaths) OVER by_age) >= 30 AS is_hole
    FROM _bands
    WINDOW
        by_age AS (PARTITION BY group_key ORDER BY band),
        onward AS (PARTITION BY group_key ORDER BY band DESC ROWS UNBOUNDED PRECEDING)
),

-- Entries less growth must have died. That residual rate is the registered death rate over the completeness.
_balance AS (
    SELECT
        *,
        CASE WHEN people_onward IS NOT NULL THEN
            if(growth = 'linear', (second_onward - first_onward) / people_onward, ln(second_onward / first_onward)) / years_apart::DOUBLE
                - migrants_onward / people_onward
        END AS growth_onward,
        CASE WHEN entries IS NOT NULL THEN deaths_onward / people_onward END AS death_rate,
        entries / people_onward - growth_onward AS residual_rate
    FROM _onward
),

_line AS (
    SELECT
        *,
        stddev_samp(residual_rate) FILTER (is_fitted) OVER whole / nullif(stddev_samp(death_rate) FILTER (is_fitted) OVER whole, 0) AS slope,
        avg(residual_rate) FILTER (is_fitted) OVER whole - slope * avg(death_rate) FILTER (is_fitted) OVER whole AS intercept,
        nullif(corr(residual_rate, death_rate) FILTER (is_fitted) OVER whole, 'NaN'::DOUBLE) AS correlation
    FROM _balance
    WINDOW whole AS (PARTITION BY group_key)
),

-- Dividing the first census by census_ratio adds the intercept to each band's growth.
_growth AS (
    SELECT
        *,
        CASE WHEN is_sound AND first_n > 0 AND second_n > 0 THEN
            ln(second_n / first_n) / years_apart::DOUBLE - yearly_migrants / sqrt(first_n * second_n)
                + if(method = 'adjusted_extinct_generations', intercept, 0)
        END AS band_growth,
        band_growth * open_expectancy::DOUBLE AS open_growth,
        yearly_deaths * if(is_open, exp(open_growth) - pow(open_growth, 2) / 6, exp(2.5 * band_growth)) AS own_entries,
        sum(if(is_open, 0, 5 * band_growth)) OVER (PARTITION BY group_key ORDER BY band DESC ROWS UNBOUNDED PRECEDING) AS growth_to_open
    FROM _line
),

-- The people who reach an age are all the deaths above it, each grown to the size of their generation:
-- N(x) = N(x + 5) exp(5 r) + D exp(2.5 r), as one sum.
_generations AS MATERIALIZED (
    SELECT
        *,
        CASE WHEN method <> 'growth_balance' THEN
            exp(growth_to_open) * sum(own_entries * exp(-growth_to_open)) OVER (PARTITION BY group_key ORDER BY band DESC ROWS UNBOUNDED PRECEDING)
        END / entries AS registered_share
    FROM _growth
),

_groups AS (
    SELECT
        group_key, any_value(tables) AS tables, any_value(open_band) AS open_band,
        any_value(slope) AS slope, any_value(intercept) AS intercept, any_value(correlation) AS correlation,
        sum(n_deaths) AS n_used,
        avg(growth_onward) FILTER (is_fitted) AS mean_growth,
        if(method = 'growth_balance', 1 / nullif(any_value(slope), 0), avg(registered_share) FILTER (is_fitted)) AS share,
        if(method = 'growth_balance',
            sqrt(greatest(1 - pow(any_value(correlation), 2), 0) / (count_if(is_fitted) - 2)),
            (max(registered_share) FILTER (is_fitted) - min(registered_share) FILTER (is_fitted)) / share
        ) AS scatter,
        coalesce(
            _epi_census_group_fault(any_value(tables)),
            arg_min(band_fault, band),
            CASE
                WHEN bool_or(band = age_from::INTEGER AND first_younger IS NULL) THEN
                    'first_census has nobody, or a missing count, at ages ' || _epi_band_label(age_from::INTEGER - 5, age_from::INTEGER)
                WHEN n_used = 0 THEN 'no deaths from age ' || age_from::INTEGER
                WHEN method <> 'extinct_generations' AND coalesce(any_value(correlation), 0) <= 0 THEN
                    'no fit: the deaths that the censuses imply do not rise with those registered; look at points'
                WHEN NOT coalesce(share > 0 AND isfinite(share), false) THEN 'no fit: check years_apart and open_expectancy'
            END
        ) AS fault,
        'no deaths at ages ' || arg_min(_epi_band_label(band, CASE WHEN NOT is_open THEN band + 5 END), band) FILTER (is_hole)
            || ', but many beside them: check the table, or lower open_age if its last age is open' AS hole_doubt,
        CASE WHEN bool_and(abs(first_n - second_n) <= 1e-9 * first_n) THEN 'the two censuses hold the same figures: check the tables' END AS twin_doubt
    FROM _generations
    WHERE band >= age_from::INTEGER
    GROUP BY group_key
),

_gaps AS (
    SELECT group_key, arg_min(lacks_ages || ' lacks some of the ages in ' || _epi_band_label(band, band + 5), band) AS gap_doubt
    FROM _generations
    WHERE band >= age_from::INTEGER - 5 AND band < 90 AND NOT is_open AND lacks_ages IS NOT NULL
    GROUP BY group_key
),

_estimates AS (
    SELECT
        group_key,
        age_from::INTEGER AS age_from,
        age_to::INTEGER AS age_to,
        open_band AS open_age,
        n_used AS deaths,
        coalesce(list_filter(tables, lambda _table: _table['source'] = 'deaths')[1]['n_unknown'], 0) AS unknown_age,
        CASE WHEN fault IS NULL AND correlation > 0 THEN exp(intercept * years_apart::DOUBLE) END AS census_ratio,
        CASE WHEN fault IS NULL THEN scatter END AS misfit,
        CASE WHEN fault IS NULL THEN share END AS estimate,
        NULL::DOUBLE AS se,
        NULL::DOUBLE AS ci_lower,
        NULL::DOUBLE AS ci_upper,
        method AS method,
        coalesce(fault, concat_ws('; ',
            _epi_poor_fit_doubt(scatter, method = 'growth_balance'),
            _epi_overcomplete_doubt(share),
            _epi_thin_registry_doubt(n_used),
            CASE WHEN correlation > 0 THEN _epi_census_ratio_doubt(intercept, mean_growth, n_used, years_apart::DOUBLE, method) END,
            CASE WHEN method <> 'growth_balance' THEN _epi_open_expectancy_doubt(open_expectancy::DOUBLE, open_band) END,
            _epi_unaged_doubt(tables, unknown_age),
            _epi_repeated_doubt(list_bool_or(list_transform(tables, lambda _table: _table['is_repeated']))),
            hole_doubt, gap_doubt, twin_doubt
        )) AS note
    FROM _groups
    LEFT JOIN _gaps USING (group_key)
),

_points AS (
    SELECT
        group_key, band AS age, is_fitted, death_rate, residual_rate,
        CASE WHEN census_ratio IS NOT NULL THEN intercept + slope * death_rate END AS fitted_rate,
        registered_share, _estimates.* EXCLUDE (group_key)
    FROM _generations
    JOIN _estimates USING (group_key)
    QUALIFY band > min(band) OVER () AND NOT is_open
),

_periods AS MATERIALIZED (
    FROM _epi_coverage('_epi_rows_of_deaths', ['_epi_rows_of_first_census', '_epi_rows_of_second_census'], [], [], NULL, [], NULL)
),

_doubts AS (
    FROM _epi_input_doubts
    UNION ALL FROM _epi_census_age_doubts('_places')
    UNION ALL FROM _epi_census_period_doubts('_periods', period, years, years_apart, is_one_table := second_denominator IS NOT NULL)
),

_doubted AS (FROM _epi_with_data_doubts(if(try_cast(points AS BOOLEAN), '_points', '_estimates'), '_doubts'))

FROM _epi_result('_doubted', [
    _epi_option_problem('method', method, ['growth_balance', 'extinct_generations', 'adjusted_extinct_generations']),
    _epi_option_problem('growth', growth, ['exponential', 'linear']),
    _epi_option_problem('unknown_age', unknown_age, ['exclude', 'spread']),
    _epi_option_problem('points', points, ['true', 'false']),
    CASE WHEN years_apart IS NULL THEN 'years_apart is needed: give the years from the first census to the second, such as 10 or 5.35.' END,
    _epi_positive_problem('years_apart', years_apart),
    CASE WHEN try_cast(years_apart AS DOUBLE) > 50 THEN 'years_apart is over 50. Give the time between the censuses in years.' END,
    _epi_positive_problem('years', years),
    CASE WHEN age IS NULL THEN 'The methods need an age column. Name it with age.' END,
    CASE WHEN denominator IS NULL THEN 'The censuses need a column of people. Name it with denominator.' END,
    _epi_five_years_problem('age_from', age_from),
    _epi_five_years_problem('age_to', age_to),
    _epi_five_years_problem('open_age', open_age),
    CASE WHEN NOT coalesce(try_cast(age_to AS DOUBLE) - try_cast(age_from AS DOUBLE) >= 15, false) THEN
        'age_from and age_to must be at least 15 years apart, to fit three bands; age_to is exclusive.'
    END,
    CASE WHEN try_cast(open_age AS DOUBLE) < try_cast(age_to AS DOUBLE) THEN 'open_age cannot be under age_to. Raise it, or lower age_to.' END,
    CASE
        WHEN open_expectancy IS NOT NULL THEN _epi_positive_problem('open_expectancy', open_expectancy)
        WHEN method <> 'growth_balance' THEN
            method || ' needs open_expectancy: the life expectancy at the start of the open band, such as 5 at age 85.'
    END
], CASE WHEN try_cast(points AS BOOLEAN) THEN 'age' END);
