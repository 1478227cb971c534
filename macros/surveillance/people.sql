-- The strata of a series of deaths, and the people behind them.

-- The cells of a population, with the keys of the CTE `events` and their year_number. season_number is NULL unless it has
-- the column of seasons too.
CREATE OR REPLACE MACRO _epi_yearly_people(
    population, events, "by", adjust, denominator, age, year, season, date, unit
) AS TABLE
WITH _epi_rows_of_population AS (
    SELECT *, _epi_row_period AS _epi_start
    FROM _epi_surveyed(population, 'population', [denominator], [], CASE WHEN date IS NULL THEN year END)
),

_epi_read_people AS (
    SELECT *, population_age_value AS age_value, _epi_year_of(year_value) AS year_number
    FROM _epi_cells(
        '_epi_rows_of_population', 'population', "by", adjust,
        MAP {'population_age': age::VARCHAR, 'year': '_epi_start', 'season': if(date IS NULL, season::VARCHAR, unit)},
        count_names := [], amount := denominator, optional := ['by', 'adjust', 'season'], find_totals := true
    )
    WHERE _epi_assert(CASE WHEN NOT list_bool_or(list_transform(_epi_lowered(_epi_fields(shape)), lambda _name:
        _epi_period_rank(_name, CASE WHEN date IS NULL THEN year END, NULL, false) IS NOT NULL
    )) THEN 'population has no column of years, so it cannot show how the people changed. Add one named year, or leave population out.' END)
),

_epi_keyed_people AS (
    SELECT *, _epi_season_number(_epi_date_text(season_value)) AS season_number
    FROM _epi_conformed('_epi_read_people', events, "by", 'population')
)

FROM _epi_with_text_strata('_epi_keyed_people', "by", adjust);

-- In place of a population's cells, one of every age, so that `breaks` may cut the events' ages anywhere.
CREATE OR REPLACE MACRO _epi_every_age() AS TABLE
SELECT unnest(range(_epi_oldest_age() + 1)) AS age_value, '' AS total_column, 1e0 AS amount_sum, 1 AS n_rows;

-- The CTE `periods` with the `people` of each, from the CTE `banded`: the rows of _epi_yearly_people with their age_from.
--
-- A stratum that has no people in any year, such as an unknown age, has 1 throughout, so that it is fitted on its counts
-- alone. `people_doubt` says so if it matters, and also where the people of a group leap from one year to the next: by 15%, or,
-- if their rows change in number too, by 0.3% more than they usually change.
CREATE OR REPLACE MACRO _epi_with_people(periods, series, banded, "by", adjust) AS TABLE
WITH _epi_people AS MATERIALIZED (
    SELECT
        group_key AS population_key, stratum_key AS people_stratum, age_from AS people_age,
        coalesce(_epi_gregorian_year(year_number), year_number) AS people_year, season_number AS people_season,
        sum(amount_sum) AS people, sum(n_rows) AS people_rows
    FROM query_table(banded)
    GROUP BY ALL
),

_epi_grouped AS (FROM _epi_with_key(series, 'population_key', "by", banded)),

_epi_own AS MATERIALIZED (
    SELECT series_id, group_id, people_year, people_season, people, people_rows
    FROM _epi_with_key('_epi_grouped', 'people_stratum', _epi_strata_names("by", adjust), banded, source := 'stratum_key')
    JOIN _epi_people USING (population_key, people_stratum)
    WHERE age_from IS NOT DISTINCT FROM people_age AND people > 0 AND NOT isnan(people)
),

_epi_yearly AS (
    SELECT
        group_id, people_year, sum(people) / greatest(count(DISTINCT people_season), 1) AS people,
        sum(people_rows) / greatest(count(DISTINCT people_season), 1) AS people_rows
    FROM _epi_own
    WHERE (group_id, people_year) IN (SELECT group_id, coalesce(_epi_gregorian_year(year_number), year_number) FROM query_table(periods))
    GROUP BY group_id, people_year
),

_epi_changes AS (
    SELECT
        *, ln(people / lag(people) OVER in_time) / (people_year - lag(people_year) OVER in_time) AS growth,
        lag(people_rows) OVER in_time AS rows_before, people_rows <> rows_before AS has_other_rows
    FROM _epi_yearly
    WINDOW in_time AS (PARTITION BY group_id ORDER BY people_year)
),

_epi_leaps AS (
    SELECT group_id, arg_min(concat(
        'the population changes by ', round(100 * (exp(growth) - 1), 1), '% in ', people_year,
        CASE WHEN has_other_rows THEN ', and has ' || if(people_rows < rows_before, 'fewer', 'more') || ' rows' END,
        ': check that its years cover the same people'
    ), people_year) AS leap_doubt
    FROM (
        FROM _epi_changes
        QUALIFY abs(growth) > ln(1.15) OR (has_other_rows AND abs(growth - coalesce(median(growth) FILTER (NOT has_other_rows) OVER (PARTITION BY group_id), 0)) > 0.003)
    )
    GROUP BY group_id
),

_epi_matched AS (
    SELECT
        series_id, NOT is_peopled AND bool_or(is_peopled) OVER own AS stands_alone,
        sum(n_events) FILTER (NOT is_peopled) OVER own / sum(n_events) OVER own AS lone_share,
        nullif(concat_ws('; ',
            CASE WHEN lone_share > 0.05 AND bool_or(is_peopled) OVER own THEN concat(
                'strata with ', round(100 * lone_share)::INTEGER, '% of the deaths have no population, and were fitted on their counts alone: ',
                'code adjust alike in both tables, and name a column of ages with age'
            ) END,
            CASE WHEN NOT bool_or(is_peopled) OVER own THEN 'population has no people for this group: code by and adjust alike in both tables' END,
            leap_doubt
        ), '') AS people_doubt
    FROM (SELECT *, series_id IN (SELECT series_id FROM _epi_own) AS is_peopled FROM query_table(series))
    LEFT JOIN _epi_leaps USING (group_id)
    WINDOW own AS (PARTITION BY group_id)
)

SELECT _epi_period.*, people_doubt, if(stands_alone, 1, coalesce(_epi_in_season.people, _epi_in_year.people)) AS people
FROM (SELECT *, coalesce(_epi_gregorian_year(year_number), year_number) AS own_year FROM query_table(periods)) AS _epi_period
JOIN _epi_matched USING (series_id)
LEFT JOIN (FROM _epi_own WHERE people_season IS NULL) AS _epi_in_year
    ON _epi_in_year.series_id = _epi_period.series_id AND _epi_in_year.people_year = own_year
LEFT JOIN _epi_own AS _epi_in_season
    ON _epi_in_season.series_id = _epi_period.series_id AND _epi_in_season.people_year = own_year AND _epi_in_season.people_season = season_number;
