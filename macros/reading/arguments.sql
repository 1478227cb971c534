-- Checks of a call's arguments. A `_problem` macro gives a message, or NULL when all is well.

-- True when there is no problem; otherwise stops the query with its message.
CREATE OR REPLACE MACRO _epi_assert(problem) AS
    coalesce(error(problem), true);

CREATE OR REPLACE MACRO _epi_option_problem(argument, value, options) AS
    CASE WHEN NOT coalesce(list_contains(options, value::VARCHAR), false) THEN
        concat(argument, ' cannot be ', _epi_shown(value), '. Use one of: ', _epi_joined(options), '.')
    END;

CREATE OR REPLACE MACRO _epi_level_problem(level) AS
    CASE WHEN NOT coalesce(try_cast(level AS DOUBLE) > 0 AND try_cast(level AS DOUBLE) < 1, false) THEN
        concat('level must lie between 0 and 1, not ', _epi_shown(level), '. For 95% limits use 0.95.')
    END;

CREATE OR REPLACE MACRO _epi_positive_problem(argument, value) AS
    CASE WHEN NOT coalesce(try_cast(value AS DOUBLE) > 0 AND isfinite(try_cast(value AS DOUBLE)), false) THEN
        concat(argument, ' must be a number above 0, not ', _epi_shown(value), '.')
    END;

-- An argument that is NULL passes.
CREATE OR REPLACE MACRO _epi_whole_problem(argument, value, lowest, highest) AS
    CASE WHEN value IS NOT NULL AND NOT coalesce(try_cast(value AS DOUBLE) % 1 = 0 AND try_cast(value AS DOUBLE) BETWEEN lowest AND highest, false) THEN
        concat(argument, ' must be a whole number from ', lowest, ' to ', highest, ', not ', _epi_shown(value), '.')
    END;

-- A list of columns as text, followed by the option that makes their table long if two neighbours head a wide one.
CREATE OR REPLACE MACRO _epi_with_wide_advice(listed) AS
    regexp_replace(
        regexp_replace(regexp_replace(listed, _epi_wide_by_year(), _epi_advise_wide('year')), _epi_wide_by_sex(), _epi_advise_wide('sex')),
        _epi_wide_by_age(), _epi_advise_wide('age')
    );

CREATE OR REPLACE MACRO _epi_advise_wide(kind) AS
    concat('\0; the table looks wide: read its file with wide=''', kind, ''' (--wide ', kind, '), and name its figures with value');

-- That advice alone for a list of names, or ''.
CREATE OR REPLACE MACRO _epi_wide_advice(columns) AS regexp_extract(_epi_with_wide_advice(_epi_joined(columns)), 'the table looks wide.*');

-- A table's columns as a message lists them, without those that a stage has added.
CREATE OR REPLACE MACRO _epi_columns_shown(columns) AS _epi_with_wide_advice(regexp_replace(_epi_joined(columns), ', _epi_\w+', '', 'g'));

CREATE OR REPLACE MACRO _epi_lacked_column(argument, name, table_argument, columns) AS
    argument || ' names the column ''' || name || ''', which ' || table_argument || ' does not have. Set ' || argument
    || ' to one of its columns: ' || _epi_columns_shown(columns) || '.';

-- The message for the first of `names` that is not among a table's `columns`.
CREATE OR REPLACE MACRO _epi_column_problem(argument, names, table_argument, columns) AS
    _epi_lacked_column(
        argument, list_filter(names, lambda _wanted: _wanted IS NOT NULL AND NOT _epi_has_name(columns, _wanted))[1],
        table_argument, columns
    );

-- The first argument that names a column which the table lacks, or a count column that is in doubt.
CREATE OR REPLACE MACRO _epi_input_problem(argument, columns, counts, "by", adjust, roles, optional) AS
    coalesce(
        invoke(
            lambda _lacked: _epi_lacked_column(_lacked['key'], _lacked['value'], argument, columns) || CASE
                WHEN _lacked['key'] <> 'denominator' THEN ''
                WHEN argument = 'events' THEN ' Or give a population table after the events.'
                ELSE ' Or check the order of the tables: the events come first.'
            END,
            list_filter(
                list_concat(
                    list_transform(_epi_names("by"), lambda _name: {key: 'by', value: _name}),
                    list_transform(_epi_names(adjust), lambda _name:
                        {key: if(_epi_has_name(_epi_names("by"), _name), 'by', 'adjust'), value: _name}),
                    map_entries(roles)
                ),
                lambda _given: _given['value'] IS NOT NULL AND NOT list_contains(optional::VARCHAR[], _given['key'])
                    AND NOT _epi_has_name(columns, _given['value'])
            )[1]
        ),
        CASE WHEN len(counts) > 1 THEN concat(
            argument, ' has several columns that could hold the counts: ', _epi_joined(counts), '. Name one with ',
            CASE argument WHEN 'births' THEN 'birth_count' WHEN 'fetal_deaths' THEN 'fetal_count' ELSE 'count' END, '.'
        ) END
    );

CREATE OR REPLACE MACRO _epi_exact_age_problem(is_exact) AS
    CASE WHEN try_cast(is_exact AS BOOLEAN) IS NULL THEN
        concat('exact_age must be true or false, not ', _epi_shown(is_exact), '. Name the column of ages with age.')
    END;
