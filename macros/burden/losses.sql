-- The years that each death or case loses. A table of losses is that of _epi_aged_cells, with:
--
--   part      'deaths' or 'cases'
--   years     lost by each of the cell's n events; NULL when that needs an age which is unknown, NaN on a `fault`
--   heaviest  the most that one more event could lose, for the upper limit
--   remark    a caveat
--
-- It is not kept, but joined anew for each use, so that only the few cells with a fault or a remark ever carry its text.

CREATE OR REPLACE MACRO _epi_death_cells(deaths, argument, "by", count, denominator, age, sex, is_exact) AS TABLE
FROM _epi_aged_cells(
    deaths, argument, "by", count, _epi_event_count_names(), denominator, MAP {'age': age, 'sex': sex},
    [if(sex = 'sex', 'sex', '')], is_exact
);

-- What a death loses, for each table_key, sex and age among the cells `deaths`.
CREATE OR REPLACE MACRO _epi_death_tariff(
    deaths, "by", age, life_table, sex, male_value, female_value, discount, age_weighting
) AS TABLE
WITH _epi_lives AS MATERIALIZED (
    FROM _epi_life_expectancies(life_table, deaths, _epi_life_table_keys("by", age, sex), age, sex, male_value, female_value)
),

_epi_kinds_of_death AS MATERIALIZED (
    SELECT DISTINCT table_key, sex_value, mean_age, looks_banded, cast_to_type(NULL, shape) AS shape
    FROM _epi_with_key(deaths, 'table_key', _epi_life_table_keys("by", age, sex), '_epi_lives')
),

_epi_peaks AS (
    SELECT group_key AS table_key, max(epi_weighted_years(table_age, expectancy, discount, age_weighting)) AS peak
    FROM _epi_lives
    WHERE NOT isnan(expectancy)
    GROUP BY group_key
),

_epi_tariff AS (
    SELECT
        table_key AS tariff_key, sex_value AS tariff_sex, mean_age AS tariff_age, years,
        if(_epi_has_name(_epi_names("by"), age), years, greatest(peak, years)) AS heaviest,
        CASE WHEN isnan(years) THEN 'life_table has no life expectancy for some of these deaths' END AS fault,
        concat_ws('; ',
            CASE WHEN sex_unknown THEN 'deaths of unknown sex take the life expectancy of both sexes' END,
            _epi_banded_ages_note(looks_banded)
        ) AS remark
    FROM (
        SELECT *, CASE WHEN mean_age IS NOT NULL THEN epi_weighted_years(mean_age, expectancy, discount, age_weighting) END AS years
        FROM _epi_with_expectancy('_epi_kinds_of_death', '_epi_lives', "by", sex, male_value, female_value)
    )
    LEFT JOIN _epi_peaks USING (table_key)
)

SELECT *, cast_to_type(NULL, (SELECT shape FROM _epi_lives)) AS shape FROM _epi_small('_epi_tariff');

CREATE OR REPLACE MACRO _epi_death_losses(deaths, tariff, "by", age, sex) AS TABLE
SELECT group_key, whole_age, age_from, age_to, n, amount_sum, amount_repeated, has_people, 'deaths' AS part, years, heaviest, fault, remark
FROM _epi_with_key(deaths, 'table_key', _epi_life_table_keys("by", age, sex), tariff)
JOIN query_table(tariff)
    ON table_key = tariff_key AND sex_value IS NOT DISTINCT FROM tariff_sex AND mean_age IS NOT DISTINCT FROM tariff_age;

CREATE OR REPLACE MACRO _epi_death_problems(age, male_value, female_value) AS [
    CASE WHEN age IS NULL THEN 'Years of life lost need the ages at death. Name their column with age.' END,
    CASE WHEN (male_value IS NULL) <> (female_value IS NULL) OR _epi_text(male_value) = _epi_text(female_value) THEN
        'Give both male_value and female_value, each with a code of its own.'
    END
];

-- With no `duration` the cases are prevalent, and each lives one year with its disability.
CREATE OR REPLACE MACRO _epi_case_losses(
    cases, "by", count, count_names, denominator, age, disability_weight, duration, discount, age_weighting, is_exact
) AS TABLE
WITH _epi_cases AS (
    SELECT
        *,
        _epi_amount(disability_weight_value, concat('The disability_weight column ''', disability_weight, ''' of cases')) AS severity,
        _epi_amount(duration_value, concat('The duration column ''', duration, ''' of cases')) AS span
    FROM _epi_aged_cells(
        cases, 'cases', "by", count, count_names, denominator,
        MAP {'age': age, 'disability_weight': disability_weight, 'duration': duration},
        [if(age = 'age' AND age_weighting = 0, 'age', '')], is_exact
    )
)

SELECT
    group_key, whole_age, age_from, age_to, n, amount_sum, amount_repeated, has_people,
    'cases' AS part,
    CASE
        WHEN duration IS NULL THEN severity * epi_age_weight(mean_age, age_weighting)
        ELSE severity * epi_weighted_years(mean_age, span, discount, age_weighting)
    END AS years,
    years AS heaviest,
    CASE WHEN isnan(years) THEN if(isnan(severity), 'a disability weight is missing', 'a duration is missing') END AS fault,
    concat_ws('; ',
        CASE WHEN duration IS NULL AND _epi_has_name(_epi_fields(shape), 'duration') THEN
            'cases are read as prevalent: for new cases, name their duration'
        END,
        CASE WHEN duration IS NULL AND discount > 0 THEN 'prevalent cases are not discounted' END,
        CASE WHEN age_weighting > 0 THEN _epi_banded_ages_note(looks_banded) END
    ) AS remark
FROM _epi_cases
WHERE _epi_assert(CASE WHEN severity > 1 AND NOT isnan(severity) THEN concat(
    'The disability_weight column ''', disability_weight, ''' of cases holds ', _epi_shown(severity),
    '. Give weights from 0 to 1, not percentages or class numbers.'
) END);

CREATE OR REPLACE MACRO _epi_case_problems(age, disability_weight, age_weighting) AS [
    CASE WHEN disability_weight IS NULL THEN 'Name the column of disability weights with disability_weight.' END,
    CASE WHEN age IS NULL AND age_weighting > 0 THEN 'Age weights need an age column. Name it with age.' END
];
