-- The years of a baseline: those that a call names, and those that its series turn out to have.

-- `baseline_years` as a list of numbers, or NULL.
CREATE OR REPLACE MACRO _epi_years_given(years) AS try_cast(years::VARCHAR AS DOUBLE[]);

-- The problem with the years that a call of epi_excess_deaths names, as far as it shows without the data.
CREATE OR REPLACE MACRO _epi_baseline_problem(years, year_from, season_from, trend_until) AS
    CASE
        WHEN NOT coalesce(len(years) = 2 AND years[1] % 1 = 0 AND years[2] % 1 = 0 AND years[1] BETWEEN 0 AND years[2] AND years[2] < 9998, false) THEN concat(
            'baseline_years must be the first and the last year of the baseline, such as [2015, 2019], not ',
            coalesce(replace(years::VARCHAR, '.0', ''), 'what was given'), '.'
        )
        WHEN season_from IS NOT NULL AND year_from IS NULL THEN 'season_from is a season of year_from. Give that too.'
        ELSE coalesce(
            _epi_whole_problem('year_from', year_from, years[2]::INTEGER + 1, years[2]::INTEGER + 100),
            _epi_whole_problem('season_from', season_from, 1, 366),
            _epi_whole_problem('trend_until', trend_until, years[2]::INTEGER, years[2]::INTEGER + 100)
        )
    END;

-- The `calendar` from the start of the baseline, with is_baseline, is_wanted, and `years_held` and `places_held`: how far
-- a period lies past `trend_until`. A span that the table cannot bear out is an error.
CREATE OR REPLACE MACRO _epi_baseline_calendar(calendar, years, year_from, season_from, trend_until) AS TABLE
SELECT
    place, year_number <= years[2] AS is_baseline,
    (year_number, season_number) >= (coalesce(year_from::INTEGER, years[2] + 1), coalesce(season_from::INTEGER, 1)) AS is_wanted,
    greatest(year_number - trend_until::INTEGER, 0) AS years_held,
    (count(*) FILTER (year_number >= trend_until::INTEGER) OVER (ORDER BY year_number RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING))::INTEGER AS places_held
FROM query_table(calendar)
QUALIFY _epi_assert(CASE
    WHEN years[1] <= min(year_number) OVER () - 10 OR years[2] < min(year_number) OVER () THEN 'baseline_years starts in ' || years[1]
    WHEN years[2] >= max(year_number) OVER () THEN 'baseline_years ends in ' || years[2] || ' and must leave a later period'
    WHEN NOT bool_or(is_wanted AND (season_from IS NULL OR (year_number, season_number) = (year_from::INTEGER, season_from::INTEGER))) OVER () THEN
        'year_from and season_from must name a period after the baseline'
END || concat(', but data has the years ', min(year_number) OVER (), ' to ', max(year_number) OVER (), '. Correct the span.'))
    AND year_number >= years[1] AND (is_baseline OR is_wanted);

-- A row for each group, with its baseline_deaths and baseline_note. `fits` has a row for each series, and `periods` their doubts.
CREATE OR REPLACE MACRO _epi_baseline_notes(fits, periods, years, method) AS TABLE
WITH _epi_lengths AS (
    SELECT
        group_id, sum(n_deaths) AS baseline_deaths,
        CASE
            WHEN baseline_deaths = 0 THEN 'no deaths in the baseline'
            WHEN bool_or(lacks_trend) THEN NULL
            WHEN max(n_years) < 2.5 THEN concat('too short a baseline: it has counts for ', _epi_text(round(max(n_years), 1)), ' years, and needs 3')
            WHEN min(first_year) > years[1] OR max(last_year) < years[2] THEN
                concat('only ', min(first_year), ' to ', max(last_year), ' of baseline_years have counts')
        END AS length_note,
        CASE WHEN method <> 'mean' AND sum(n_deaths) FILTER (slope IS NULL AND NOT lacks_trend) > 0.05 * baseline_deaths THEN
            'the deaths of the baseline all lie in its first or last year, so no trend was fitted'
        END AS trend_note
    FROM query_table(fits)
    GROUP BY group_id
),

_epi_doubted AS (
    SELECT group_id, 'in the baseline, ' || arg_min(doubt, moment) FILTER (is_baseline) AS period_note, any_value(people_doubt) AS people_note
    FROM query_table(periods)
    WHERE (is_baseline AND doubt IS NOT NULL) OR people_doubt IS NOT NULL
    GROUP BY group_id
)

SELECT group_id, baseline_deaths, nullif(concat_ws('; ', length_note, trend_note, period_note, people_note), '') AS baseline_note
FROM _epi_lengths FULL JOIN _epi_doubted USING (group_id);
