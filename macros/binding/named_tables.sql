-- An argument that takes the name of something built in, or of a table.

-- The CTE `rows`, which reads the table `name`; or, if there is surely no such table, an error that lists the `built_in` names.
-- `stand_in` names a CTE with the same columns.
--
-- Only json_serialize_plan can look a table up while a query is bound, and it cannot see CTEs. So it is asked only about a
-- name that starts like a built-in one, which the statement gives to `argument` and has nowhere else. Any other is left to
-- DuckDB, and the text that needs the json extension is then never bound. A relation is first bound with no statement, for
-- its types alone; so the error waits until the query runs.
CREATE OR REPLACE MACRO _epi_from_named_table(rows, stand_in, name, argument, built_in) AS TABLE
FROM query(CASE WHEN _epi_may_be_misspelt(lower(name::VARCHAR), argument, built_in) THEN format(
    'FROM query(CASE WHEN contains(json_serialize_plan({}), {}) THEN {} ELSE {} END)',
    _epi_string('FROM ' || _epi_quoted(name::VARCHAR)),
    _epi_string('"Table with name ' || name::VARCHAR || ' does not exist'),
    _epi_string(format('SELECT {0}.* FROM range(1) LEFT JOIN {0} ON true WHERE error({1})', stand_in, _epi_string(concat(
        argument, ' is ''', name, ''', which is not built in, a file or a table. The built-in ones are: ', _epi_joined(built_in), '.'
    )))),
    _epi_string('FROM ' || rows)
) ELSE 'FROM ' || rows END);

CREATE OR REPLACE MACRO _epi_may_be_misspelt(name, argument, built_in) AS
    CASE
        WHEN NOT regexp_full_match(name, '[a-z][\w -]*') THEN false
        WHEN list_min(list_transform(built_in, lambda _known:
            damerau_levenshtein(regexp_extract(name, '^[a-z]{1,4}'), regexp_extract(_known, '^[a-z]{1,4}'))
        )) > 1 THEN false
        -- These clients have json built in.
        WHEN NOT regexp_matches(current_setting('duckdb_api'), '^(python|cli)') THEN false
        -- Outside a statement, current_query() is an internal error of DuckDB.
        WHEN coalesce(current_query_id(), 18446744073709551615) = 18446744073709551615 THEN true
        ELSE invoke(
            lambda _statement, _given: regexp_matches(_statement, '(?s)\bepi_\w+\s*\(.*' || _given)
                AND NOT regexp_matches(regexp_replace(_statement, _given, '', 'g'), '\b' || name || '\b'),
            lower(current_query()), '\b' || argument || '"?\s*(:=|=>|=)\s*''' || name || ''''
        )
    END;
