-- The column that says who had the outcome, in a table whose rows are people.

-- Whether a column's value is the one that an argument gives; NULL when it is missing. A boolean matches any spelling of
-- itself, since a CSV column of yes and no is read as one.
CREATE OR REPLACE MACRO _epi_is_value(value, wanted) AS
    CASE
        WHEN 'BOOLEAN' IN (typeof(value), typeof(wanted))
            AND try_cast(_epi_text(value) AS BOOLEAN) = try_cast(_epi_text(wanted) AS BOOLEAN) THEN true
        ELSE _epi_yes_no(value, wanted, '', '')
    END;

-- One value or a list of them, as a list of their type.
CREATE OR REPLACE MACRO _epi_listed(given) AS _epi_either(ends_with(typeof([given]), '][]'), given, [given]);

-- The values that an argument gives, a row each: `wanted`. A text such as '1,2', which is how the command line gives a
-- list, is one unless a `status` of the CTE `statuses` is that very text.
CREATE OR REPLACE MACRO _epi_yes_values(statuses, yes_value) AS TABLE
WITH _epi_as_given AS (SELECT unnest(_epi_listed(yes_value)) AS wanted),

_epi_at_commas AS (
    SELECT unnest(if(bool_or(_epi_is_value(status, yes_value)), [yes_value::VARCHAR], string_split(yes_value::VARCHAR, ','))) AS wanted
    FROM query_table(statuses)
)

FROM query_table(if(typeof(yes_value) = 'VARCHAR' AND regexp_matches(yes_value::VARCHAR, '^[^,]+(,[^, ][^,]*)+$'), '_epi_at_commas', '_epi_as_given'));

-- The note on a listed word that no row holds, beside a status that is nearly that word. A list may well have codes to spare.
CREATE OR REPLACE MACRO _epi_misspelt_doubt(argument, listed, yeses, noes) AS
    argument || '_value lists ''' || list_min(list_filter(listed, lambda _word: NOT list_contains(yeses, _word) AND regexp_full_match(_word, '[\pL\pM _-]{4,}')
        AND list_min(list_transform(noes, lambda _no: damerau_levenshtein(_word, _no))) <= if(length(_word) > 6, 2, 1)
    )) || ''', which no row holds, though one holds a word like it: check its spelling';

CREATE OR REPLACE MACRO _epi_column_called(argument, name) AS
    concat('The ', argument, ' column ''', name, '''');

-- An aggregate: the message when no row holds the value that an argument gives. `matches` is NULL for a missing value.
CREATE OR REPLACE MACRO _epi_unmatched_problem(argument, wanted, column_name, value, matches) AS
    CASE WHEN wanted IS NOT NULL AND NOT bool_or(matches) THEN concat(
        argument, ' is ', _epi_shown(wanted), ', which no row of ''', column_name, ''' holds. Use one of its values, such as ',
        _epi_joined(list_sort(list_distinct(list(_epi_shown(value)) FILTER (NOT matches)))[:5], ' or '), '.'
    ) END;

-- A cell's total_column, or `column_name` where a table of counts has a word for a total in that column, `value`.
CREATE OR REPLACE MACRO _epi_with_total_mark(total_column, value, column_name, n, n_rows) AS
    CASE WHEN n = n_rows THEN total_column WHEN _epi_total_mark(value) IS NULL THEN total_column ELSE column_name END;

-- An aggregate: the message when some cells are totals and others are not.
CREATE OR REPLACE MACRO _epi_totals_problem(total_column) AS
    CASE WHEN min(total_column) <> max(total_column) THEN concat(
        'data has total rows beside their parts in the column ''', arg_max(total_column, len(total_column)),
        ''', so they would be counted twice. Filter them out.'
    ) END;

-- Whether a column's value is one of those that `missing_value` gives: NULL, one value or a list.
CREATE OR REPLACE MACRO _epi_is_declared_missing(value, missing_value) AS
    len(list_filter(_epi_names(missing_value), lambda _code:
        _epi_folded(_code) = _epi_folded(value) OR try_cast(_code AS DOUBLE) = try_cast(value::VARCHAR AS DOUBLE)
    )) > 0;

CREATE OR REPLACE MACRO _epi_missing_value_problem(argument, wanted, missing_value) AS
    CASE WHEN _epi_is_declared_missing(wanted, missing_value) THEN
        concat(argument, ' is ', _epi_shown(wanted), ', which is also in missing_value. Take it out of there.')
    END;

-- The note on a column of events whose name says that it marks those who had none, as CDISC's CNSR does.
CREATE OR REPLACE MACRO _epi_censoring_doubt(name) AS
    CASE
        WHEN regexp_matches(lower(name), '(^|[^a-z])(not?|non|un)[^a-z]|dead|death.*alive|alive.*death') THEN NULL
        WHEN regexp_matches(lower(name), '(^|[^a-z])(is)?(cnsr|cens|censor(ed|ing)?|censur(e|a|ad[oa])|alive|living|'
            || 'surviv(ed|or)|event.?free|viv[oa]|vivant)(fl|flag)?($|[^a-z])')
        THEN concat('1 or yes in ''', name, ''' is read as the event, not as censoring: give the value of an event as event_value')
    END;

-- The statuses in the CTE named by `statuses` that count as no but may mean unknown, each with the note, `doubt`.
-- These are words and codes for an unknown, and whatever stands beside both a yes and a no. Other causes of death are neither.
CREATE OR REPLACE MACRO _epi_doubtful_noes(statuses) AS TABLE
WITH _epi_answers AS (
    SELECT
        status,
        is_event,
        -- Without its code, as in '9 - Unknown'.
        regexp_replace(strip_accents(translate(_epi_folded(status), '_’', ' ''')), '^\d+ ?[-.:=)] ?(\pL)', '\1') AS answer,
        try_cast(status::VARCHAR AS DOUBLE) AS code,
        regexp_full_match(answer, strip_accents('y|yes|true|si|sim|oui|ใช่|بله|بلی')) AS says_yes,
        regexp_full_match(answer, strip_accents('n|no|false|nao|non|ไม่ใช่|ไม่|خیر|نه')) AS says_no
    FROM query_table(statuses)
    WHERE is_event IS NOT NULL AND is_held
),

_epi_column AS (
    SELECT
        list(code) AS codes,
        bool_or(says_yes) AND bool_or(says_no) AND bool_or(is_event AND (says_yes OR says_no)) AS is_yes_no
    FROM _epi_answers
),

_epi_noes AS (
    SELECT status, CASE
        WHEN is_yes_no THEN NOT (says_yes OR says_no)
        WHEN code IS NULL THEN list_has_any(regexp_split_to_array(answer, ' ?[/,] ?'), _epi_unknown_answers())
        -- Many codes are those of causes, and -1 beside 1 is a plain no.
        WHEN len(codes) > 8 OR (code = -1 AND len(codes) = 2) THEN false
        WHEN code IN (7, 8) THEN NOT list_has_any(codes, [3, 4, 5, 6])
        ELSE code < 0 OR regexp_full_match(answer, '9+|9+[78]|77+|88+')
    END AS is_doubtful
    FROM _epi_answers, _epi_column
    WHERE NOT is_event
)

SELECT status, concat(
    'counted as no: ', replace(_epi_joined(shown[:5]), '; ', ', '), CASE WHEN len(shown) > 5 THEN ' and others' END,
    ' (give any that mean unknown as missing_value)'
) AS doubt
FROM _epi_noes, (SELECT list(_epi_shown(status) ORDER BY is_doubtful DESC, status) AS shown FROM _epi_noes)
WHERE is_doubtful;

-- The words for an unknown age, and those that only a question has, without accents.
CREATE OR REPLACE MACRO _epi_unknown_answers() AS (
    SELECT list(strip_accents(word)) || string_split(strip_accents(
        'u|uk|dk|nk|??|-|don''t know|dont know|do not know|not sure|unsure|refused|refusal|declined|prefer not to say|'
        || 'prefer not to answer|no answer|not answered|no response|no data|not asked|undetermined|indeterminate|'
        || 'no sabe|no responde|nao sabe|ne sait pas|nsp|refus|ไม่รู้|ไม่แน่ใจ|ไม่ตอบ|نمی دانم|نمیدانم'
    ), '|')
    FROM _epi_seed_age_words()
    WHERE symbol = 'unknown'
);

-- The cells of the CTE named by `cells` with `is_event`, from their `status`, and `caution`. `argument` is 'outcome' or
-- 'event', and `advice` ends the message for a column that is not one of yes and no.
--
-- `yes_value` is one value or several. If no row holds any, that is a slip if the column has several values. With one value there may have been no
-- events, and `caution` says so. The caution of a doubtful no is added at the end, so a group's is the max() of its cells'.
CREATE OR REPLACE MACRO _epi_with_outcomes(cells, argument, column_name, yes_value, missing_value, advice := '') AS TABLE
WITH _epi_distinct_statuses AS (
    SELECT status, list(DISTINCT marks) AS totals, bool_or(is_held) AS is_held
    FROM (
        SELECT DISTINCT status, _epi_with_total_mark(total_column, status, column_name, n, n_rows) AS marks, n <> 0 AS is_held
        FROM query_table(cells)
    )
    GROUP BY status
),

_epi_yes_or_no AS (
    SELECT *, _epi_yes_no(
        CASE WHEN NOT _epi_is_declared_missing(status, missing_value) THEN status END, NULL,
        _epi_column_called(argument, column_name), argument || '_value' || advice
    ) AS says_yes, []::VARCHAR[] AS listed
    FROM _epi_distinct_statuses
),

_epi_wanted_values AS (
    SELECT list(wanted) AS wanted
    FROM _epi_yes_values('_epi_distinct_statuses', yes_value)
    HAVING _epi_assert(coalesce(
        min(_epi_missing_value_problem(argument || '_value', wanted, missing_value)),
        CASE WHEN count(wanted) = 0 THEN argument || '_value lists no value. List those that mean yes, or leave it out.' END
    ))
),

_epi_by_value AS (
    SELECT
        * EXCLUDE (wanted),
        list_bool_or(list_transform(wanted, lambda _wanted: _epi_is_value(status, _wanted))) AS says_yes,
        list_transform(wanted, lambda _wanted: _epi_folded(_wanted)) AS listed
    FROM _epi_distinct_statuses, _epi_wanted_values
),

_epi_statuses AS MATERIALIZED (
    SELECT * EXCLUDE (says_yes), CASE WHEN NOT _epi_is_declared_missing(status, missing_value) THEN says_yes END AS is_event
    FROM query_table(if(yes_value IS NULL, '_epi_yes_or_no', '_epi_by_value'))
),

_epi_caution AS (
    SELECT
        CASE
            WHEN yes_value IS NULL THEN CASE WHEN argument = 'event' THEN _epi_censoring_doubt(column_name::VARCHAR) END
            WHEN NOT coalesce(bool_or(is_event), false) THEN concat('no row holds the ', argument, '_value ', _epi_shown(yes_value))
            ELSE _epi_misspelt_doubt(
                argument, any_value(listed), list(_epi_folded(status)) FILTER (is_event), list(_epi_folded(status)) FILTER (NOT is_event)
            )
        END AS column_caution
    FROM (SELECT status, is_event, listed, unnest(totals) AS marks FROM _epi_statuses)
    HAVING _epi_assert(coalesce(
        _epi_totals_problem(marks),
        CASE WHEN count(DISTINCT status) FILTER (NOT is_event) > 1 THEN
            _epi_unmatched_problem(argument || '_value', yes_value, column_name, status, is_event)
        END
    ))
),

_epi_settled AS (SELECT status, is_event, NULL::VARCHAR AS doubt FROM _epi_statuses),

_epi_unsettled AS (SELECT status, is_event, doubt FROM _epi_statuses LEFT JOIN _epi_doubtful_noes('_epi_statuses') USING (status))

SELECT
    _epi_cell.*,
    is_event,
    CASE WHEN doubt IS NULL OR n = 0 THEN column_caution ELSE concat_ws('; ', column_caution, doubt) END AS caution
FROM query_table(cells) AS _epi_cell
LEFT JOIN query_table(if(yes_value IS NULL OR missing_value IS NOT NULL, '_epi_settled', '_epi_unsettled')) USING (status)
CROSS JOIN _epi_caution;
