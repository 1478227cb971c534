-- The inputs of epi_vital_statistics, each counted by group.

-- The cells of a table whose counts are named by the argument `count_argument`.
CREATE OR REPLACE MACRO _epi_vital_cells(relation, argument, "by", roles, optional, count, count_argument, count_names) AS TABLE
SELECT * REPLACE (if(nullif(count::VARCHAR, '1') IS NULL, n, amount_sum) AS n)
FROM _epi_cells(
    relation, argument, "by", roles := roles, count_names := if(count IS NULL, count_names, []),
    amount := nullif(count::VARCHAR, '1'), amount_argument := count_argument, optional := optional, find_totals := true
);

-- The age bands of the CTE `cells` of deaths, as _epi_banded takes them. Ages of 0, 5, 10 ... and no others are the lower
-- bounds of bands, so that 0 does not mean an infant. A few round ages, unevenly spaced, only get an age_doubt.
CREATE OR REPLACE MACRO _epi_death_bands(cells, age) AS TABLE
WITH _epi_death_labels AS (FROM _epi_event_labels(cells, 'deaths')),

_epi_death_ranges AS MATERIALIZED (
    FROM _epi_age_ranges('_epi_death_labels')
    WHERE _epi_assert(CASE WHEN kind = 'unreadable' THEN
        _epi_unreadable_age(
            source, label, part, age, advice := _epi_strata_advice() || ' For ages in days or months, use age_days or age_unit.'
        )
    END)
),

_epi_spacing AS (
    SELECT
        list_sort(list_distinct(list(low))) AS lows,
        bool_and(kind = 'number') AS are_numbers,
        bool_and(kind = 'number' AND low % 5 = 0) AND len(lows) >= 3 AS are_round,
        CASE
            WHEN are_round AND len(lows) >= 4 AND lows = range(0, lows[-1] + 1, greatest(lows[2], 1)) THEN lows[2]
            WHEN are_round AND len(lows) >= 8 THEN 5
        END AS width
    FROM _epi_death_ranges
    WHERE low <> 99  -- Often a code for an unknown age.
)

SELECT
    label, kind, total_column, low AS age_from, coalesce(low + width, high) AS age_to,
    CASE
        WHEN partial_age < 5 THEN _epi_partial_age_doubt(partial_age)
        WHEN are_round AND width IS NULL THEN 'ages are read as single years; if they are bands, write them as labels'
        WHEN are_numbers AND _epi_events_look_numbered(lows) THEN _epi_numbered_bands_note()
    END AS age_doubt
FROM _epi_death_ranges, _epi_spacing, (
    SELECT min(problem) FILTER (overlap IS NOT NULL) AS problem, min(low) FILTER (is_partial) AS partial_age
    FROM _epi_table_bands('_epi_death_ranges')
)
WHERE _epi_assert(problem);

-- Maternal deaths as US vital statistics code them: O00-O95, O98-O99 and obstetric tetanus.
-- Late deaths (O96) and sequelae (O97) are not among them.
CREATE OR REPLACE MACRO _epi_is_maternal(icd10) AS
    icd10[:3] BETWEEN 'O00' AND 'O95' OR icd10[:3] IN ('O98', 'O99', 'A34');

-- An aggregate: {n, undecided} for a condition that is NULL where the data cannot tell. The undecided are counted only
-- where `matters`.
CREATE OR REPLACE MACRO _epi_tally(n, condition, matters := true) AS
    {n: _epi_sum_where(n, condition), undecided: _epi_sum_where(n, condition IS NULL AND matters)};

-- The deaths in the CTE `cells`, by group: n_deaths, n_ageless, age_doubt, and tallies of the young and the maternal.
CREATE OR REPLACE MACRO _epi_vital_deaths(cells, age, age_days, age_unit, maternal) AS TABLE
WITH _epi_aged AS MATERIALIZED (
    SELECT
        * REPLACE (struct_extract(
            {written: age_value, converted: CASE WHEN age_unit IS NOT NULL THEN epi_age_in_years(age_value, age_unit_value) END},
            if(age_unit IS NULL, 'written', 'converted')
        ) AS age_value),
        CASE
            WHEN age_unit IS NOT NULL THEN epi_age_in_days(age_value, age_unit_value)
            ELSE nullif(_epi_amount(age_days_value, 'The age_days column ''' || age_days || ''''), 'NaN'::DOUBLE)
        END AS days
    FROM query_table(cells)
),

_epi_all_bands AS (FROM _epi_death_bands('_epi_aged', age)),
_epi_bands_of_deaths AS (FROM _epi_small('_epi_all_bands')),

_epi_codes_of_deaths AS (
    SELECT cause_value AS written, epi_icd10(cause_value) AS icd10
    FROM (SELECT DISTINCT cause_value FROM _epi_aged)
    QUALIFY _epi_assert(CASE WHEN _epi_is_all_causes(cause_value) AND count(*) OVER () > 1 THEN concat(
        'The cause column of deaths holds ', _epi_shown(cause_value), ', so its deaths would be counted twice. Filter those rows out.'
    ) END)
),

-- The age in years decides where it can, so the days need be right only for infants.
_epi_classed AS (
    SELECT
        *,
        age_from IS NOT NULL OR days IS NOT NULL AS has_age,
        CASE WHEN age_from >= 1 THEN false WHEN age_to <= 1 THEN true ELSE days < 365 END AS is_infant,
        -- An infant's 999 days is a code for unknown.
        CASE WHEN days <= 366 THEN days END AS infant_days,
        CASE WHEN age_from >= 5 THEN false WHEN age_to <= 5 THEN true ELSE days < 1826 END AS is_under_five,
        CASE
            WHEN maternal IS NULL THEN _epi_is_maternal(icd10)
            ELSE _epi_yes_no(maternal_value, NULL, 'The maternal column ''' || maternal || '''', 'cause instead')
        END AS is_maternal
    FROM _epi_banded('_epi_aged', '_epi_bands_of_deaths', 'deaths') AS _epi_death
    LEFT JOIN _epi_codes_of_deaths ON cause_value = written
)

SELECT
    group_key,
    sum(n) AS n_deaths,
    _epi_sum_where(n, NOT has_age) AS n_ageless,
    CASE WHEN count(days) = 0 THEN any_value(age_doubt) END AS age_doubt,
    _epi_tally(n, is_infant, has_age) AS infant,
    _epi_tally(n, is_infant AND infant_days < 7, has_age) AS first_week,
    _epi_tally(n, is_infant AND infant_days < 28, has_age) AS neonatal,
    _epi_tally(n, is_infant AND infant_days >= 28, has_age) AS post_neonatal,
    _epi_tally(n, is_under_five, has_age) AS under_five,
    _epi_tally(n, is_maternal) AS of_mothers
FROM _epi_classed
GROUP BY group_key;

-- The fetal deaths in the CTE `cells`, by group: n_fetal, and a tally of those from `min_gestation` weeks.
-- Over 50 weeks is a code for unknown, such as 99.
CREATE OR REPLACE MACRO _epi_vital_fetal_deaths(cells, gestation, min_gestation) AS TABLE
WITH _epi_gestations AS (
    SELECT group_key, n, _epi_amount(gestation_value, 'The gestation column ''' || gestation || '''') AS weeks
    FROM _epi_without_totals(cells, 'fetal_deaths')
)

SELECT
    group_key,
    sum(n) AS n_fetal,
    _epi_tally(n, gestation IS NULL OR CASE WHEN weeks <= 50 THEN weeks >= min_gestation::DOUBLE END) AS late_fetal
FROM _epi_gestations
GROUP BY group_key;

-- The people aged from `low` up to `high` in a list of bands; NULL when the bands do not start and end there.
CREATE OR REPLACE MACRO _epi_people_aged(bands, low, high) AS
    invoke(
        lambda _inside: CASE WHEN list_sum(list_transform(_inside, lambda _band: _band.age_to - _band.age_from)) = high - low
            THEN list_sum(list_transform(_inside, lambda _band: _band.person_time))
        END,
        list_filter(bands, lambda _band: _band.age_from >= low AND _band.age_to <= high)
    );
