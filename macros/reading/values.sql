-- Checks of arguments and values. A `_problem` macro gives a message, or NULL when all is well.

-- True when there is no problem; otherwise stops the query with its message.
CREATE OR REPLACE MACRO _epi_assert(problem) AS
    CASE WHEN problem IS NULL THEN true ELSE error(problem) END;

-- A value as text. Whole numbers lose their decimals, so that 2020.0 reads like 2020.
CREATE OR REPLACE MACRO _epi_text(value) AS
    CASE
        WHEN typeof(value) IN ('DOUBLE', 'FLOAT') OR starts_with(typeof(value), 'DECIMAL')
            THEN regexp_replace(value::VARCHAR, '\.0*$|(\.\d*[1-9])0+$', '\1')
        ELSE value::VARCHAR
    END;

-- A value as a message shows it.
CREATE OR REPLACE MACRO _epi_shown(value) AS
    coalesce('''' || _epi_text(value) || '''', 'NULL');

CREATE OR REPLACE MACRO _epi_option_problem(argument, value, options) AS
    CASE WHEN NOT coalesce(list_contains(options, value::VARCHAR), false) THEN
        concat(argument, ' cannot be ', _epi_shown(value), '. Use one of: ', list_reduce(options, lambda a, b: a || ', ' || b), '.')
    END;

CREATE OR REPLACE MACRO _epi_level_problem(level) AS
    CASE WHEN NOT coalesce(try_cast(level AS DOUBLE) > 0 AND try_cast(level AS DOUBLE) < 1, false) THEN
        concat('level must lie between 0 and 1, not ', _epi_shown(level), '. For 95% limits use 0.95.')
    END;

CREATE OR REPLACE MACRO _epi_positive_problem(argument, value) AS
    CASE WHEN NOT coalesce(try_cast(value AS DOUBLE) > 0 AND isfinite(try_cast(value AS DOUBLE)), false) THEN
        concat(argument, ' must be a number above 0, not ', _epi_shown(value), '.')
    END;

-- Whether a text is one of the markers that publishers print in place of a figure.
CREATE OR REPLACE MACRO _epi_is_missing(value) AS
    value IS NULL OR _epi_is_missing_marker(lower(trim(value::VARCHAR)));

-- A column's value as a DOUBLE, NULL when missing. `what` names the column in the error for any other text.
CREATE OR REPLACE MACRO _epi_number(value, what) AS
    CASE
        WHEN isfinite(try_cast(value AS DOUBLE)) THEN try_cast(value AS DOUBLE)
        WHEN NOT _epi_is_missing(value) THEN error(concat(
            what, ' holds ', _epi_shown(value), ', which is not a number. Correct it, or leave it empty if it is missing.'
        ))
    END;

-- A count or a denominator. A missing one is NaN, so that every sum it enters is missing too
-- (NULL would be skipped, as if it were zero). _epi_result turns NaN into NULL.
CREATE OR REPLACE MACRO _epi_amount(value, what) AS
    CASE
        WHEN try_cast(value AS DOUBLE) < 0 THEN error(concat(
            what, ' holds the negative value ', _epi_shown(value), '. Correct it, or leave it empty if it is missing.'
        ))
        ELSE coalesce(_epi_number(value, what), 'NaN'::DOUBLE)
    END;

-- A value as it is matched with an argument: in any case, and with Persian letters for their Arabic twins.
CREATE OR REPLACE MACRO _epi_folded(value) AS translate(lower(trim(_epi_text(value))), 'يك', 'یک');

-- A yes/no column as a BOOLEAN, NULL when missing. With `yes_value`, every other value is a no.
-- `value_argument` is the argument that the error for any other coding tells the user to give.
CREATE OR REPLACE MACRO _epi_yes_no(value, yes_value, what, value_argument) AS
    CASE
        WHEN _epi_is_missing(value) THEN NULL
        WHEN yes_value IS NOT NULL THEN _epi_folded(value) = _epi_folded(yes_value)
        WHEN lower(trim(_epi_text(value))) IN ('1', 'true', 'yes', 'y') THEN true
        WHEN lower(trim(_epi_text(value))) IN ('0', 'false', 'no', 'n') THEN false
        ELSE error(concat(
            what, ' holds ', _epi_shown(value), ', which is not a yes or a no. Code it as 0/1, yes/no or true/false, ',
            'or give ', value_argument, '.'
        ))
    END;

-- Whether a column's type is one of whole numbers.
CREATE OR REPLACE MACRO _epi_is_whole(value) AS regexp_matches(typeof([value]), '^U?[A-Z]*INT(EGER)?\[\]$');

-- cast_to_type, also for a `model` that has no type because no such column was named.
CREATE OR REPLACE MACRO _epi_cast_like(value, model) AS struct_extract(cast_to_type({v: value}, {v: model}), 'v');
