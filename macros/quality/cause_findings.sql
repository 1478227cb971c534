-- Causes that are impossible for the sex or the age. The limits are in seeds/cause_limits.csv, where age_to is exclusive.

-- Whether a column may be that of the causes or the sexes. The `usual` name stands for any that is named alike, too.
CREATE OR REPLACE MACRO _epi_is_sought(name, given, usual, is_named_alike) AS
    name = '_epi_none' OR coalesce(lower(name) = lower(given::VARCHAR) OR (given::VARCHAR = usual AND is_named_alike), false);

-- The field of `fields` that has the name `given`, or else the first that is named as an underlying cause or a code, or else the first.
CREATE OR REPLACE MACRO _epi_best_field(fields, given) AS
    struct_extract(fields, coalesce(
        _epi_fields(fields)[_epi_name_position(_epi_fields(fields), given)],
        list_filter(_epi_fields(fields), lambda _name: regexp_matches(lower(_name), 'underlying.*(code|icd)'))[1],
        list_filter(_epi_fields(fields), lambda _name: regexp_matches(lower(_name), 'underlying|code|icd(.?10)?$'))[1],
        _epi_fields(fields)[1], '_epi_none'
    ));

-- The rows with events, by cause, sex and age label: text, sex_text, label, n_rows and n.
CREATE OR REPLACE MACRO _epi_cause_cells(rows, "by", count, denominator, age, cause, sex) AS TABLE
WITH _epi_sought AS (
    SELECT
        cast_to_type(NULL, _epi_row) AS _epi_shape,
        struct_pack(*COLUMNS(lambda c: _epi_is_sought(c, cause, 'cause', _epi_is_cause_name(c)))) AS _epi_causes,
        struct_pack(*COLUMNS(lambda c: _epi_is_sought(c, sex, 'sex', _epi_is_sex_name(c)))) AS _epi_sexes,
        struct_pack(*COLUMNS(lambda c: lower(c) = lower(age::VARCHAR) OR c = '_epi_none')) AS _epi_ages,
        struct_pack(*COLUMNS(lambda c:
            _epi_is_count(c, count, _epi_event_count_names(), _epi_names("by") || [denominator::VARCHAR]) OR c = '_epi_none'
        )) AS _epi_counts
    FROM _epi_padded(rows) AS _epi_row
),

_epi_grouped AS (
    SELECT
        _epi_best_field(_epi_causes, cause) AS cause_value, _epi_best_field(_epi_sexes, sex) AS sex_value, _epi_first_field(_epi_ages) AS age_value,
        if(count::VARCHAR = _epi_tally_name(), sum(size)::BIGINT, count(*)) AS n_rows, sum(size) AS n
    FROM (SELECT *, if(_epi_fields(_epi_counts) = [], 1, try_cast(_epi_first_field(_epi_counts) AS DOUBLE)) AS size FROM _epi_sought)
    WHERE CASE WHEN _epi_assert(coalesce(
        _epi_column_problem('cause', [nullif(cause::VARCHAR, 'cause')], 'events', _epi_fields(_epi_shape)),
        _epi_column_problem('sex', [nullif(sex::VARCHAR, 'sex')], 'events', _epi_fields(_epi_shape))
    )) THEN _epi_fields(_epi_causes) <> [] AND size > 0 AND isfinite(size) END
    GROUP BY ALL
)

SELECT trim(_epi_text(cause_value)) AS text, _epi_text(sex_value) AS sex_text, age_value::VARCHAR AS label, n_rows, n FROM _epi_grouped;

-- Each sex_text of the CTE `cells` that is known to be a sex, with `read_sex`. The CTE `limited` has the cells whose cause has an only_sex.
--
-- Codes mean what the causes say: of the two commonest, the men's is the one that leaves fewer of them impossible. 1 and 2 are surely
-- two sexes. One of any other pair may stand for unknown, so it must have mostly causes of its own sex, or the other's at under half
-- the other code's rate. 1 is men, as in ISO 5218, unless the causes say otherwise by 10 deaths; short of that, it is_assumed.
CREATE OR REPLACE MACRO _epi_read_sexes(cells, limited) AS TABLE
WITH _epi_sex_values AS MATERIALIZED (
    SELECT
        sex_text, size, coalesce(n_male, 0) AS n_male, coalesce(n_female, 0) AS n_female,
        -- Beside an H, M is for mujer or mulher.
        if(word = 'male' AND lower(sex_text) = 'm' AND bool_or(word = 'h') OVER (), 'm', word) AS word
    FROM (SELECT sex_text, _epi_sex(sex_text, NULL, NULL) AS word, sum(n) AS size FROM query_table(cells) GROUP BY sex_text)
    LEFT JOIN (
        SELECT sex_text, sum(n) FILTER (only_sex = 'male') AS n_male, sum(n) FILTER (only_sex = 'female') AS n_female
        FROM query_table(limited)
        GROUP BY sex_text
    ) USING (sex_text)
),

_epi_codes AS (
    FROM _epi_sex_values
    WHERE word NOT IN ('both', 'unknown') AND NOT list_contains(_epi_unknown_words(), word) AND coalesce(try_cast(word AS DOUBLE) IN (0, 1, 2), true)
        AND NOT EXISTS (FROM _epi_sex_values WHERE word IN ('male', 'female'))
    -- A code that is the other two together is for both sexes.
    QUALIFY NOT (count(*) OVER () = 3 AND size = max(size) OVER () AND abs(size / sum(size) OVER () - 0.5) <= 0.02
        AND min(size) OVER () >= 0.05 * sum(size) OVER ())
),

_epi_pair AS MATERIALIZED (FROM _epi_codes ORDER BY size DESC, sex_text LIMIT 2),

_epi_oriented AS (
    SELECT
        own.sex_text, own.n_male + other.n_female - own.n_female - other.n_male AS lead_as_male,
        try_cast(own.word AS DOUBLE) = 1 AS is_first,
        try_cast(own.word AS DOUBLE) * try_cast(other.word AS DOUBLE) = 2 AS are_both_sexes,
        if(lead_as_male > 0,
            own.n_male > own.n_female OR 2 * own.n_female / own.size < other.n_female / other.size,
            own.n_female > own.n_male OR 2 * own.n_male / own.size < other.n_male / other.size
        ) AS is_distinct
    FROM _epi_pair AS own JOIN _epi_pair AS other ON own.sex_text <> other.sex_text
)

SELECT sex_text, word AS read_sex, false AS is_assumed FROM _epi_sex_values WHERE word IN ('male', 'female')
UNION ALL
SELECT sex_text, if(if(is_assumed, is_first, lead_as_male > 0), 'male', 'female'), is_assumed
FROM (SELECT *, coalesce(are_both_sexes, false) AND if(is_first, -lead_as_male, lead_as_male) BETWEEN 0 AND 9 AS is_assumed FROM _epi_oriented)
WHERE are_both_sexes OR (lead_as_male <> 0 AND is_distinct);

-- The days of life that each age label of the events may stand for, from the rows of _epi_ages_read: label, first_day and end_day.
-- Numbers that are all round may be the lower bounds of bands. Those that look like codes say nothing.
CREATE OR REPLACE MACRO _epi_possible_days(ages) AS TABLE
WITH _epi_event_ages AS (
    SELECT
        *,
        bool_and(_epi_is_round_age(low)) FILTER (kind = 'number') OVER () AS may_be_bounds,
        min(low) OVER (ORDER BY low RANGE BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING) AS next_low
    FROM query_table(ages)
    WHERE source = 'events'
    QUALIFY NOT coalesce(
        _epi_events_look_numbered(list_sort(list(low) FILTER (kind = 'number') OVER ()))
            OR sum(size) FILTER (kind = 'unknown' AND try_cast(label AS DOUBLE) IS NOT NULL) OVER () > 0.5 * sum(size) OVER (),
        false
    )
)

SELECT
    label, coalesce(part['first_day'], 365 * low) AS first_day,
    365 * if(kind = 'number' AND may_be_bounds, coalesce(next_low, _epi_open_end()), high) AS end_day
FROM _epi_event_ages
WHERE kind IN ('number', 'band');

-- The findings for the CTE `cells` (of _epi_cause_cells). A cause and an age must both lie wholly beyond a limit.
CREATE OR REPLACE MACRO _epi_cause_findings(cells, ages) AS TABLE
WITH _epi_by_code AS MATERIALIZED (SELECT text, text AS cause_value, sum(n) AS n FROM query_table(cells) GROUP BY text),
_epi_limits AS (FROM _epi_seed_cause_limits()),

-- ICD-9's accidents, such as E894, would pass for ICD-10's E89.4.
_epi_limited_codes AS (
    SELECT text, only_sex, _epi_day_of_life(age_from, unit) AS from_day, _epi_day_of_life(age_to, unit) AS to_day
    FROM _epi_cause_spans('_epi_by_code')
    JOIN _epi_limits ON _epi_is_within(span, {low: _epi_icd10_first(icd10_from), high: _epi_icd10_last(icd10_to)})
    WHERE NOT starts_with(icd10_from, 'E8') OR (SELECT note IS NULL FROM _epi_icd9_doubt('_epi_by_code', '_epi_limits'))
),

_epi_limited AS MATERIALIZED (FROM query_table(cells) JOIN _epi_limited_codes USING (text))

SELECT
    'warning', 'impossible_for_sex', 'events',
    'Some causes are impossible for the sex. Check the cause and the sex against the certificate.',
    n_rows, concat(_epi_shown(text), ' with sex ', _epi_shown(sex_text), CASE WHEN is_assumed THEN ' if that is ' || read_sex END)
FROM _epi_limited JOIN _epi_read_sexes(cells, '_epi_limited') USING (sex_text)
WHERE read_sex <> only_sex

UNION ALL
SELECT
    'warning', 'impossible_for_age', 'events',
    'Some causes are impossible or very unlikely at the age. Check the cause and the age against the certificate.',
    n_rows, concat(_epi_shown(text), ' at age ', _epi_shown(label))
FROM _epi_limited JOIN _epi_possible_days(ages) USING (label)
WHERE end_day <= from_day OR first_day >= to_day;
