-- The faults of one group, and the doubts about its estimate. Each gives its note, or NULL.

-- Why a row of _epi_census_bands cannot be used. From 90 a census may rightly have nobody, unless the band's own growth is needed.
CREATE OR REPLACE MACRO _epi_census_band_fault(band, is_open, n_deaths, first_n, second_n, n_migrants, needs_growth) AS
    CASE
        WHEN isnan(n_deaths) THEN 'a count of deaths is missing'
        WHEN isnan(first_n) THEN 'a count of first_census is missing'
        WHEN isnan(second_n) THEN 'a count of second_census is missing'
        WHEN isnan(n_migrants) THEN 'a count of migrants is missing'
        WHEN band >= 90 AND NOT needs_growth THEN NULL
        WHEN coalesce(first_n, 0) = 0 THEN 'first_census has nobody'
        WHEN coalesce(second_n, 0) = 0 THEN 'second_census has nobody'
    END || ' at ages ' || _epi_band_label(band, CASE WHEN NOT is_open THEN band + 5 END)
    || CASE WHEN band >= 70 AND coalesce(first_n * second_n, 0) = 0 THEN ': add them, or lower open_age' ELSE '' END;

-- From a group's `tables` (see _epi_census_bands).
CREATE OR REPLACE MACRO _epi_census_group_fault(tables) AS
    CASE
        WHEN len(tables) < 3 THEN
            'this group is only in ' || _epi_joined(list_transform(tables, lambda _table: _table['source']), ' and ')
        ELSE coalesce(
            'in ' || list_filter(tables, lambda _table: _epi_is_mostly_ageless(_table['n_unknown'], _table['n_known']))[1]['source']
                || ' ' || _epi_ageless_note(),
            'a count of ' || list_filter(tables, lambda _table: isnan(_table['factor']))[1]['source'] || ' is missing, so unknown ages cannot be spread'
        )
    END;

-- Under one in a hundred moves the estimate by less than the methods' own error.
CREATE OR REPLACE MACRO _epi_unaged_doubt(tables, unknown_age) AS
    nullif(_epi_joined(list_transform(tables, lambda _table: CASE
        WHEN unknown_age = 'exclude' AND nullif(_table['n_unknown'], 'NaN'::DOUBLE) > _table['n_known'] / 99 THEN concat(
            round(100 * _table['n_unknown'] / (_table['n_unknown'] + _table['n_known']), 1), '% of ', _table['source'],
            ' is of unknown age, and left out: see unknown_age'
        )
    END), '; '), '');

CREATE OR REPLACE MACRO _epi_poor_fit_doubt(misfit, is_balance) AS
    CASE WHEN misfit > if(is_balance, 0.1, 0.2) THEN
        'poor fit: migration, misstated ages or completeness that varies with age; look at points, and try other age_from and age_to'
    END;

CREATE OR REPLACE MACRO _epi_overcomplete_doubt(share) AS
    CASE WHEN share > 1.15 THEN
        'more deaths than the censuses allow: check years, and whether the censuses are in thousands or missed many people'
    END;

CREATE OR REPLACE MACRO _epi_thin_registry_doubt(n_deaths) AS
    CASE WHEN n_deaths < 2000 THEN 'under 2,000 deaths, so chance may move the estimate by a tenth or more: pool groups or years' END;

-- The growth balance's intercept is the yearly growth that the tables do not account for. Swapping the censuses turns the growth
-- round, and so adds twice the true growth to it. Extinct generations are out by about 30 times the intercept,
-- which chance moves by about 0.07 over the root of the deaths.
CREATE OR REPLACE MACRO _epi_census_ratio_doubt(intercept, mean_growth, n_deaths, years_apart, method) AS
    CASE
        WHEN intercept * years_apart > 0.1 AND abs(intercept + 2 * mean_growth) < intercept / 3 THEN
            'the censuses look swapped: the earlier one comes first'
        WHEN abs(intercept * years_apart) > 0.2 THEN
            'census_ratio is far from 1: check years_apart, migration, and that the censuses cover the same area'
        WHEN method = 'extinct_generations' AND abs(intercept) > 0.0015 + 0.15 / sqrt(n_deaths) THEN
            'census_ratio is not 1, which biases this method: if the censuses'' coverage differs use adjusted_extinct_generations, '
            || 'and if people moved give migrants'
    END;

-- Longer than any population has lived from that age, by a good margin.
CREATE OR REPLACE MACRO _epi_open_expectancy_doubt(expectancy, open_band) AS
    CASE WHEN expectancy > greatest(0.6 * (110 - open_band), 6) THEN
        concat('open_expectancy is too long for age ', open_band, ', where the open band starts: correct it, or set open_age')
    END;
