-- The values of a column, checked.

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
        WHEN try_cast(value AS DOUBLE) BETWEEN 0 AND 1.7976931348623157e308 THEN try_cast(value AS DOUBLE)
        WHEN _epi_is_missing(value) THEN 'NaN'::DOUBLE
        ELSE error(concat(what, format(
            CASE WHEN try_cast(value AS DOUBLE) < 0 THEN ' holds the negative value {}. ' ELSE ' holds {}, which is not a number. ' END,
            _epi_shown(value)
        ), 'Correct it, or leave it empty if it is missing.'))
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
