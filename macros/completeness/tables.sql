-- Reading the deaths and the two censuses, into one row for each group and five-year band.

-- The surveyed rows of one of the three tables (see _epi_surveyed_data), whose period may be named.
CREATE OR REPLACE MACRO _epi_dated_rows(relation, argument, sizes, period) AS TABLE
SELECT *, CASE WHEN _epi_row_figures THEN 1e0 END AS _epi_row_weight, NULL::INTEGER AS _epi_row_year
FROM _epi_surveyed(relation, argument, sizes, period := period);

-- The cells of a census (see _epi_cells), with age_value, its people in `n`, n_migrants, and keys in the form of the cells
-- `model`. Net migrants may be negative, so they are not read as an amount.
CREATE OR REPLACE MACRO _epi_census_cells(rows, argument, model, "by", denominator, age, migrants := NULL) AS TABLE
WITH _epi_read_census AS (
    SELECT
        group_key, population_age_value AS age_value, amount_sum AS n, n_rows, amount_repeated, total_column,
        CASE WHEN migrants IS NULL THEN 0e0 ELSE
            n_rows * coalesce(_epi_number(migrants_value, 'The migrants column of ' || argument), 'NaN'::DOUBLE)
        END AS n_migrants
    FROM _epi_cells(
        rows, argument, "by", [], MAP {'population_age': age::VARCHAR, 'migrants': migrants::VARCHAR},
        count_names := [], amount := denominator, find_totals := true
    )
)

FROM _epi_conformed('_epi_read_census', model, "by", argument);

-- The cells of one table in the bands of `places`, from _epi_five_year_places.
CREATE OR REPLACE MACRO _epi_in_five_years(cells, places, table_argument) AS TABLE
WITH _epi_own_places AS (SELECT label, kind, total_column, band, width FROM query_table(places) WHERE source = table_argument),
_epi_few_places AS (FROM _epi_small('_epi_own_places'))

SELECT table_argument AS source, * EXCLUDE (age_value) FROM _epi_banded(cells, '_epi_few_places', table_argument);

-- A row for each group and each band from the first that the tables share to the open one. `cells` names the rows of
-- _epi_in_five_years for all three tables.
--
--   band, is_open                  its first age, and whether it is the last
--   n_deaths, first_n, second_n    with any of unknown age that are spread. People are NULL where a census has no row
--   n_migrants                     NaN, like those three, where a figure is missing
--   lacks_ages                     the census that has rows for only some of its ages, or NULL
--   tables                         the same on each row of a group: a list with the sums of each table that has the group
CREATE OR REPLACE MACRO _epi_census_bands(cells, places, unknown_age) AS TABLE
WITH _epi_band_sums AS MATERIALIZED (
    SELECT
        group_key, source, band, sum(n) AS n, sum(n_migrants) AS n_migrants, sum(width) AS n_ages,
        bool_and(amount_repeated) AS is_repeated
    FROM query_table(cells)
    GROUP BY group_key, source, band
),

-- Publishers give no people for an unknown age, and none are needed.
_epi_table_sums AS MATERIALIZED (
    SELECT
        group_key, source,
        coalesce(sum(n) FILTER (band IS NULL AND (source = 'deaths' OR NOT isnan(n))), 0) AS n_unknown,
        coalesce(sum(n) FILTER (band IS NOT NULL AND NOT isnan(n)), 0) AS n_known,
        CASE WHEN unknown_age = 'spread' AND n_unknown > 0 AND n_known > 0 THEN 1 + n_unknown / sum(n) FILTER (band IS NOT NULL) ELSE 1 END AS factor,
        count(is_repeated) >= 4 AND bool_and(is_repeated) AS is_repeated
    FROM _epi_band_sums
    GROUP BY group_key, source
),

_epi_groups AS (
    SELECT group_key, list({source: source, n_unknown: n_unknown, n_known: n_known, factor: factor, is_repeated: is_repeated} ORDER BY source) AS tables
    FROM _epi_table_sums
    GROUP BY group_key
    QUALIFY _epi_assert(CASE WHEN max(count(*)) OVER () < 3 THEN concat(
        'No group of by is in all three tables: ', _epi_key_shown(min(group_key) OVER ()), ' is only in ',
        arg_min(string_agg(source, ' and ' ORDER BY source), group_key) OVER (), '. Code them alike, and leave the year out of by.'
    ) END)
),

_epi_side_by_side AS (
    SELECT
        group_key, band,
        sum(n * factor) FILTER (source = 'deaths') AS n_deaths,
        sum(n * factor) FILTER (source = 'first_census') AS first_n,
        sum(n * factor) FILTER (source = 'second_census') AS second_n,
        sum(n_migrants) FILTER (source = 'second_census') AS n_migrants,
        min(source) FILTER (source <> 'deaths' AND n_ages < 5) AS lacks_ages
    FROM _epi_band_sums
    JOIN (SELECT group_key, source, factor FROM _epi_table_sums) USING (group_key, source)
    GROUP BY group_key, band
),

_epi_shared_bands AS (
    SELECT unnest(range(first_band, open_band + 1, 5))::INTEGER AS band, open_band
    FROM (SELECT min(first_band) AS first_band, min(open_band) AS open_band FROM query_table(places))
)

SELECT * REPLACE (coalesce(n_deaths, 0) AS n_deaths, coalesce(n_migrants, 0) AS n_migrants), band = open_band AS is_open
FROM _epi_groups
CROSS JOIN _epi_shared_bands
LEFT JOIN _epi_side_by_side USING (group_key, band);
