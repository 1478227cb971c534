-- Vital statistics, from records or counts of deaths, live births and fetal deaths: those that the inputs allow.
--
-- The definitions are the list in _definitions. Maternal deaths are those flagged in `maternal`, or else those whose `cause`
-- is O00-O95, O98-O99 or A34. Under-five mortality is the life-table probability of dying before 5 (Chiang 1984), with
-- binomial limits; the others have the Poisson limits of their numerator (Garwood 1936).
-- A death that cannot be placed is left out and noted; where these outnumber the deaths counted, there is no estimate.
-- Figures: events, denominator. Keys: measure, per.
CREATE OR REPLACE MACRO epi_vital_statistics(
    deaths := NULL, births := NULL, population := NULL, fetal_deaths := NULL, "by" := [], count := NULL,
    birth_count := NULL, fetal_count := NULL, denominator := 'population', population_age := NULL, age := 'age',
    age_days := NULL, age_unit := NULL, cause := 'cause', maternal := NULL, gestation := NULL, min_gestation := 28,
    method := 'exact', level := 0.95,
    period := NULL, match := NULL, years := NULL
) AS TABLE
WITH _epi_no_table AS (SELECT NULL::BOOLEAN AS _epi_nothing WHERE false),

_epi_rows_of_population AS MATERIALIZED (FROM _epi_surveyed(population, 'population', [denominator], "by", period)),

_epi_rows_of_fetal_deaths AS MATERIALIZED (
    FROM _epi_surveyed(fetal_deaths, 'fetal_deaths', _epi_size_names(fetal_count, _epi_fetal_count_names()), "by", period)
),

-- Without deaths, the births are the events.
_epi_births_as_base AS (FROM _epi_surveyed(births, 'births', _epi_size_names(birth_count, _epi_birth_count_names()), "by", period)),

_epi_births_as_events AS (
    FROM _epi_surveyed_events(births, 'births', _epi_vital_others('rows_of', deaths, births, population, fetal_deaths), "by", [], birth_count, period, match, NULL)
),

_epi_rows_of_births AS MATERIALIZED (FROM query_table(if(deaths IS NULL, '_epi_births_as_events', '_epi_births_as_base'))),

_epi_rows_of_deaths AS MATERIALIZED (
    FROM _epi_surveyed_events(deaths, 'deaths', _epi_vital_others('rows_of', deaths, births, population, fetal_deaths), "by", [], count, period, match, NULL)
),

_epi_coverage AS MATERIALIZED (
    FROM _epi_coverage(_epi_vital_first(deaths), _epi_vital_others('rows_of', deaths, births, population, fetal_deaths), "by", [], period, match, years)
),

_epi_covered_population AS MATERIALIZED (
    FROM _epi_covered('_epi_rows_of_population', _epi_vital_first(deaths), '_epi_coverage', "by", [], period, match)
),

_epi_covered_births AS MATERIALIZED (FROM _epi_covered('_epi_rows_of_births', '_epi_rows_of_deaths', '_epi_coverage', "by", [], period, match)),

_epi_covered_fetal_deaths AS MATERIALIZED (
    FROM _epi_covered('_epi_rows_of_fetal_deaths', _epi_vital_first(deaths), '_epi_coverage', "by", [], period, match)
),

_epi_input_doubts AS (
    FROM _epi_input_doubts(
        coalesce(deaths, births), _epi_vital_first(deaths), _epi_vital_others('covered', deaths, births, population, NULL), '_epi_coverage', "by", [],
        [age, population_age, age_days, age_unit, cause, maternal, birth_count::VARCHAR], if(deaths IS NULL, birth_count::VARCHAR, count::VARCHAR),
        denominator, period, match, years
    )
),

_epi_birth_doubts AS (FROM _epi_data_doubts(births, '_epi_covered_births', _epi_names("by"), [], birth_count, 'birth_count', true)),

_epi_fetal_doubts AS (
    FROM _epi_data_doubts(fetal_deaths, '_epi_covered_fetal_deaths', _epi_names("by"), [gestation], fetal_count, 'fetal_count', true)
),

_death_cells AS MATERIALIZED (
    FROM _epi_cells(
        if(deaths IS NULL, '_epi_no_table', '_epi_rows_of_deaths'), 'deaths', "by", count := count, count_names := _epi_event_count_names(),
        roles := MAP {
            'age': age, 'age_days': age_days, 'age_unit': age_unit, 'cause': if(maternal IS NULL, cause, NULL), 'maternal': maternal
        },
        optional := [if(deaths IS NULL, 'by', ''), if(age = 'age' AND age_unit IS NULL, 'age', ''), if(cause = 'cause', 'cause', '')],
        find_totals := true
    )
),

_birth_cells AS MATERIALIZED (
    FROM _epi_vital_cells(
        CASE WHEN births IS NULL THEN '_epi_no_table' WHEN deaths IS NULL THEN '_epi_rows_of_births' ELSE '_epi_covered_births' END,
        'births', "by", MAP {}, [if(deaths IS NULL, '', 'by')], birth_count, 'birth_count',
        _epi_birth_count_names()
    )
),

_fetal_cells AS MATERIALIZED (
    FROM _epi_vital_cells(
        if(fetal_deaths IS NULL, '_epi_no_table', '_epi_covered_fetal_deaths'),
        'fetal_deaths', "by", MAP {'gestation': gestation}, ['by'], fetal_count, 'fetal_count',
        _epi_fetal_count_names()
    )
),

_death_totals AS (FROM _epi_vital_deaths('_death_cells', age, age_days, age_unit, maternal)),

-- `years` is also for the births, if they are of one year and the deaths are not, or if they are the only base.
_birth_years AS MATERIALIZED (
    SELECT CASE WHEN deaths IS NOT NULL AND count(first_year) <= 1 AND (population IS NULL OR (count(first_year) = 1 AND max(span_to) > min(span_from)))
        THEN coalesce(years::DOUBLE, 1) ELSE 1
    END AS birth_years
    FROM _epi_coverage
    WHERE source = 'births'
),

_birth_totals AS (
    SELECT group_key, sum(n * birth_years) AS n_births FROM _epi_without_totals('_birth_cells', 'births'), _birth_years GROUP BY group_key
),

_fetal_totals AS (FROM _epi_vital_fetal_deaths('_fetal_cells', gestation, min_gestation)),

_counts AS MATERIALIZED (
    FROM _epi_vital_groups(
        '_death_totals', '_birth_totals', '_fetal_totals', '_birth_cells', '_fetal_cells',
        if(deaths IS NULL, '_birth_cells', '_death_cells'), _epi_if_given(population, '_epi_covered_population'),
        "by", denominator, population_age, age
    )
),

_columns AS (
    SELECT
        _epi_fields((SELECT shape FROM _death_cells)) AS of_deaths,
        _epi_has_name(of_deaths, age) AS has_years,
        age_days IS NOT NULL OR age_unit IS NOT NULL AS has_days,
        maternal IS NOT NULL OR _epi_has_name(of_deaths, cause) AS has_maternal,
        _epi_fields((SELECT shape FROM _birth_cells)) AS of_births,
        birth_count IS NULL AND NOT _epi_has_any(of_births, _epi_birth_count_names()) AS births_are_rows,
        _epi_lacking_note('births', births, (SELECT shape FROM _birth_cells), "by") AS births_lack,
        _epi_lacking_note('fetal_deaths', fetal_deaths, (SELECT shape FROM _fetal_cells), "by") AS fetal_lack
),

_life_tables AS (
    SELECT
        *,
        _epi_people_aged(bands, 0, 1) AS infants,
        _epi_people_aged(bands, 0, 5) AS children,
        infants IS NOT NULL AND infant.undecided = 0 AS has_infant_band,
        -- Those who die live a tenth of the first band and half of the second.
        CASE
            WHEN has_infant_band THEN 1 - (1 - _epi_child_risk(infant.n, infants, 1, 0.1))
                * (1 - _epi_child_risk(under_five.n - infant.n, children - infants, 4, 0.5))
            ELSE _epi_child_risk(under_five.n, children, 5, 0.1)
        END AS risk_by_five,
        -- The cohort in which that risk would give the deaths seen. Its binomial variance is Chiang's, q^2 (1 - q) / deaths.
        CASE WHEN under_five.n > 0 THEN under_five.n / risk_by_five WHEN risk_by_five = 0 THEN children / 5 END AS cohort
    FROM _counts
),

_definitions AS (
    SELECT *, unnest(definitions, max_depth := 2), generate_subscripts(definitions, 1) AS place
    FROM (
        SELECT *, [
            _epi_statistic('crude_birth_rate', {n: n_births / birth_years, undecided: 0}, person_time / birth_years, 'population',
                births IS NOT NULL, lacking := births_lack),
            _epi_statistic('crude_death_rate', {n: n_deaths, undecided: 0}, person_time, 'population', deaths IS NOT NULL),
            _epi_statistic('infant_mortality', infant, n_births, 'births', has_years OR has_days, needs := 'age'),
            _epi_statistic('neonatal_mortality', neonatal, n_births, 'births', has_days, needs := 'age'),
            _epi_statistic('post_neonatal_mortality', post_neonatal, n_births, 'births', has_days, needs := 'age'),
            _epi_statistic('fetal_mortality', {n: n_fetal, undecided: 0}, n_births + n_fetal, 'births',
                fetal_deaths IS NOT NULL, lacking := coalesce(fetal_lack, births_lack)),
            _epi_statistic('perinatal_mortality',
                {n: late_fetal.n + first_week.n, undecided: late_fetal.undecided + first_week.undecided},
                n_births + late_fetal.n, 'births', fetal_deaths IS NOT NULL AND has_days,
                needs := 'age or gestation', lacking := coalesce(fetal_lack, births_lack)),
            _epi_statistic('maternal_mortality_ratio', of_mothers, n_births, 'births', has_maternal,
                needs := if(maternal IS NULL, 'ICD-10 code', 'maternal flag'), multiplier := 100000),
            _epi_statistic('under_five_mortality', under_five, cohort, 'children', has_years, needs := 'age'),
            _epi_statistic('under_five_death_rate', under_five, children, 'children', has_years, needs := 'age')
        ] AS definitions
        FROM _life_tables, _columns, _birth_years
    )
),

_fractions AS (
    SELECT
        group_key, place, measure, tally.n AS n_events, base, multiplier,
        measure = 'under_five_mortality' AS is_proportion,
        starts_with(needs, 'age') AS by_age,
        CASE
            WHEN lacking IS NOT NULL THEN lacking
            WHEN isnan(n_events) THEN _epi_rate_fault(n_events, base)
            WHEN by_age AND n_ageless = n_deaths AND _epi_is_positive(n_deaths) THEN 'no death has an age'
            -- Most deaths are not maternal, so only a column with nothing usable in it leaves that count in doubt.
            WHEN if(by_age, tally.undecided > n_events, tally.undecided = n_deaths AND n_deaths > 0)
                THEN 'too few deaths can be placed'
            WHEN base_from = 'births' AND n_births = 0 THEN 'no live births'
            WHEN base_from = 'births' AND n_events > base THEN 'more deaths than births: check births and birth_count'
            WHEN base_from = 'children' AND children IS NULL AND person_time IS NOT NULL THEN 'population has no bands for ages 0-4'
            ELSE _epi_rate_fault(n_events, base)
        END AS fault,
        concat_ws('; ',
            _epi_tally_note(tally.undecided, 'with no usable ' || needs || ' left out'),
            CASE WHEN by_age THEN _epi_tally_note(n_ageless, 'of unknown age left out') END,
            CASE WHEN by_age THEN age_doubt END,
            CASE WHEN base_from <> 'births' THEN population_note WHEN lacking IS NULL THEN births_lack END,
            CASE WHEN measure = 'crude_death_rate' THEN _epi_excess_events_doubt(n_events, base, denominator) END,
            CASE WHEN measure = 'perinatal_mortality' AND gestation IS NULL THEN 'no gestation given: every fetal death counts' END,
            CASE WHEN is_proportion AND fault IS NULL AND NOT has_infant_band THEN 'ages 0-4 taken as one band' END
        ) AS remark
    FROM _definitions
    WHERE allowed AND CASE base_from WHEN 'births' THEN births IS NOT NULL WHEN 'children' THEN has_ages ELSE population IS NOT NULL END
),

_statistics AS (
    SELECT
        group_key, place AS _place, measure, n_events AS events, base AS denominator, multiplier AS per,
        estimate, se, ci_lower, ci_upper, limits_method AS method, note
    FROM _epi_as_proportions_or_rates('_fractions', method, level)
    WHERE (
        SELECT _epi_assert(CASE
            WHEN population IS NULL AND births_are_rows AND _epi_has_name(of_births, denominator) THEN concat(
                'births has a column named ', denominator, ' and no count of births. The second table is births and the third ',
                'is population: give it by name or, on the command line, put none before it.'
            )
            WHEN population IS NULL AND fetal_deaths IS NULL AND NOT (has_years OR has_days OR has_maternal) THEN coalesce(
                _epi_column_problem('age', [nullif(age::VARCHAR, 'age')], 'deaths', of_deaths),
                _epi_column_problem('cause', [nullif(cause::VARCHAR, 'cause')], 'deaths', of_deaths),
                'These inputs allow no statistic. Give population, or name the age, cause or maternal column of deaths.'
            )
        END)
        FROM _columns
    )
),

_doubted AS (
    -- The span of the fetal deaths concerns only the statistics that count them.
    SELECT * REPLACE (if(
        measure IN ('fetal_mortality', 'perinatal_mortality'), note, ltrim(regexp_replace(note, '(^|; )fetal_deaths covers[^;]*', ''), '; ')
    ) AS note)
    FROM _epi_with_input_doubts('_statistics', [
        '_epi_input_doubts', _epi_if_given(deaths || births, '_epi_birth_doubts'), _epi_if_given(fetal_deaths, '_epi_fetal_doubts')
    ], "by")
)

FROM _epi_result('_doubted', [
    CASE
        WHEN coalesce(deaths, births) IS NULL OR coalesce(births, population) IS NULL THEN
            'Give deaths with births or population, or births with population or fetal_deaths.'
        WHEN fetal_deaths IS NOT NULL AND births IS NULL THEN 'fetal_deaths needs births, for its denominator.'
        WHEN age_unit IS NOT NULL AND (age_days IS NOT NULL OR age IS NULL) THEN
            'age_unit gives the unit of the age column: name that column with age, and leave out age_days.'
    END,
    _epi_positive_problem('min_gestation', min_gestation),
    _epi_option_problem('method', method, ['exact', 'byar', 'wald']),
    _epi_level_problem(level)
], '_place');

-- One definition. `source` says which table gives its base, `allowed` whether the inputs give its numerator, `needs` what
-- places a death in it, and `lacking` why its numerator cannot be had by group.
CREATE OR REPLACE MACRO _epi_statistic(measure, tally, base, source, allowed, needs := '', lacking := NULL, multiplier := 1000) AS
    {
        measure: measure, tally: tally::STRUCT(n DOUBLE, undecided DOUBLE), base: base, base_from: source, allowed: allowed,
        needs: needs, lacking: lacking::VARCHAR, multiplier: multiplier
    };

-- The probability of dying in an age band, when those who die live the share `lived` of it.
CREATE OR REPLACE MACRO _epi_child_risk(n_deaths, people, width, lived) AS
    CASE WHEN isnan(people + n_deaths) THEN 'NaN'::DOUBLE WHEN people > 0 THEN
        _epi_qx(n_deaths / people, width, lived::DOUBLE * width)
    END;
