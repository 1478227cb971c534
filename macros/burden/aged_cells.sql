-- Deaths or cases with the age at which they happened.

-- The cells of a table (see _epi_cells), without its total rows. The age column may be absent if `optional` says so,
-- and the denominators if they go by their default name. Besides the roles, n, amount_sum and amount_repeated:
--
--   whole_age, age_from, age_to   the age in whole years, and those years (exclusive; _epi_open_end() when open)
--   youngest, oldest, mean_age    a number three times over, or a band's ends and midpoint; NULL when unknown
--   has_people, looks_banded      whether the table holds denominators, and whether its ages may be lower bounds
--
-- Unless `is_exact`, a whole number is an age in completed years, and stands for the middle of that year.
CREATE OR REPLACE MACRO _epi_aged_cells(relation, argument, "by", count, count_names, denominator, roles, optional, is_exact) AS TABLE
WITH _epi_unaged AS MATERIALIZED (
    FROM _epi_cells(
        relation, argument, "by", [], roles, count, count_names, amount := denominator,
        optional := list_append(optional::VARCHAR[], if(denominator = 'population', 'denominator', '')), find_totals := true
    )
),

-- Exact ages are many, so they are read as labels by their whole years.
_epi_written_ages AS MATERIALIZED (
    SELECT
        *,
        _epi_either(_epi_is_whole(written), written, coalesce(try_cast(floor(exact_age) AS UINTEGER)::VARCHAR, written::VARCHAR))
            AS age_value
    FROM (
        SELECT
            age_value AS written, total_column, n_rows,
            if(_epi_is_whole(age_value), try_cast(age_value AS DOUBLE), _epi_exact_age(age_value::VARCHAR)) AS exact_age
        FROM (SELECT age_value, total_column, sum(n_rows) AS n_rows FROM _epi_unaged GROUP BY ALL)
    )
),

_epi_unaged_labels AS (
    SELECT 'events' AS source, age_value::VARCHAR AS label, _epi_is_numeric(age_value) AS is_number, sum(n_rows) AS n_rows
    FROM _epi_written_ages
    GROUP BY age_value
),

_epi_event_ranges AS MATERIALIZED (
    FROM _epi_age_ranges('_epi_unaged_labels')
    WHERE _epi_assert(CASE WHEN kind = 'unreadable' THEN _epi_unreadable_age(argument, label, part, roles['age']) END)
),

_epi_age_habits AS (
    SELECT
        -- Beside '1-4', '0' is a band too.
        coalesce(bool_or(high - low > 1 AND high < _epi_open_end()), false) AS has_bands,
        count(*) >= if(_epi_has_name(_epi_fields((SELECT shape FROM _epi_unaged)), denominator), 2, 5)
            AND bool_and(is_number AND _epi_is_round_age(low)) AS are_round
    FROM _epi_table_bands('_epi_event_ranges')
    WHERE _epi_assert(replace(problem, ' of events ', ' of ' || argument || ' '))
),

_epi_spans AS (
    SELECT
        written AS label, total_column, kind, age_value AS whole_age, low AS age_from, high AS age_to,
        CASE
            WHEN part['end_day'] > 0 THEN part['first_day'] / 365
            WHEN kind <> 'number' OR has_bands OR low IS NULL THEN low
            WHEN exact_age > low THEN exact_age
            ELSE low + if(try_cast(is_exact AS BOOLEAN), 0, 5e-1)
        END AS youngest,
        CASE
            WHEN part['end_day'] > 0 THEN part['end_day'] / 365
            WHEN kind = 'number' AND NOT has_bands THEN youngest
            -- An open band ends at 95, and is at least ten years wide.
            WHEN high > 100 THEN least(high, greatest(low + 10, 95))
            ELSE high
        END AS oldest,
        are_round AND bool_or(exact_age > floor(exact_age)) OVER () IS NOT true AS looks_banded
    FROM _epi_written_ages
    JOIN _epi_event_ranges ON age_value::VARCHAR IS NOT DISTINCT FROM label
    CROSS JOIN _epi_age_habits
),

_epi_few_spans AS (FROM _epi_small('_epi_spans'))

SELECT * EXCLUDE (stratum_key, total_column), (youngest + oldest) / 2 AS mean_age,
    _epi_has_name(_epi_fields(shape), denominator) AS has_people
FROM _epi_banded('_epi_unaged', '_epi_few_spans', argument);

CREATE OR REPLACE MACRO _epi_banded_ages_note(looks_banded) AS
    CASE WHEN looks_banded THEN 'ages are used as given: if they are lower bounds of bands, write them as labels' END;
