-- What each column of a table is to a rule for publishing: a count, a key, or a figure to blank.

-- The columns whose smallest count decides a row: both sides of a comparison, every cell of a two-by-two table,
-- both parts of a burden, or deaths before and after redistribution.
CREATE OR REPLACE MACRO _epi_judged_counts(columns, count) AS
    CASE WHEN count IS NOT NULL THEN [lower(count::VARCHAR)] ELSE coalesce(list_filter(
        [
            ['events', 'baseline_events'], ['events'], ['a', 'b', 'c', 'd'], ['observed'], ['deaths', 'cases'],
            ['deaths', 'registered'], ['deaths'], ['cases'], ['count']
        ],
        lambda _names: list_has_all(list_transform(columns, lambda _column: lower(_column)), _names)
    )[1], []) END;

-- Whether b and d of a two-by-two result are person-time. Its measure may say so. Otherwise `ratio`, that of its two risks,
-- is of a / b to c / d, and not of a / (a + b) to c / (c + d).
CREATE OR REPLACE MACRO _epi_has_person_time(measure, a, b, c, d, ratio) AS
    regexp_matches(measure, '(^|_)rate_(ratio|difference)$')
    OR (abs(ratio * (c / d) / (a / b) - 1) < 1e-12 AND abs(ratio * (c / (c + d)) / (a / (a + b)) - 1) > 1e-11);

-- The column along which the rows of a life table or a survival curve build on one another. NULL for any other table.
CREATE OR REPLACE MACRO _epi_curve_axis(columns, method) AS
    CASE
        WHEN _epi_has_name(columns, 'age_from') AND (_epi_has_name(columns, 'lx') OR method IN ('silcocks', 'chiang')) THEN 'age_from'
        -- epi_incidence has people at risk too, and a by column may be named time.
        WHEN _epi_has_any(columns, ['withdrawals', 'person_time', 'population']) THEN NULL
        WHEN _epi_has_name(columns, 'at_risk') OR method IN ('log_log', 'pohar_perme', 'ederer_2') THEN
            CASE WHEN _epi_has_name(columns, 'time_from') THEN 'time_from' WHEN _epi_has_name(columns, 'time') THEN 'time' END
    END;

-- A cell as text, if its column may tell one curve from another: it is named in `by`, comes before the `axis`, or is neither
-- a figure of ours nor of fractions. A column too many only leaves a row with fewer events.
CREATE OR REPLACE MACRO _epi_curve_key(value, columns, "by", axis) AS
    CASE WHEN axis IS NOT NULL AND lower(_epi_name_of(value)) <> axis AND (
        _epi_has_name("by", _epi_name_of(value))
        OR _epi_name_position(columns, _epi_name_of(value)) < _epi_name_position(columns, axis)
        OR NOT (
            _epi_is_figure_name(_epi_name_of(value)) OR lower(_epi_name_of(value)) IN ('age_to', 'time_to')
            OR regexp_matches(typeof(value), '^(DOUBLE|FLOAT|DECIMAL)')
        )
    ) THEN value::VARCHAR END;

-- The columns that a call names as keys. A figure is none, though `protect` names it.
CREATE OR REPLACE MACRO _epi_kept_columns("by", protect) AS
    _epi_names("by") || list_filter(_epi_names(protect), lambda _name: NOT _epi_is_figure_name(_name));

CREATE OR REPLACE MACRO _epi_is_result(columns) AS list_has_all(columns, ['estimate', 'method', 'note']);

-- Whether a column is safe beside a suppressed count: it is named in `by`, describes the row, or is a key. Keys come before
-- the first figure; in a table that is not a result of ours, a column of fractions is not trusted to be one. No result starts
-- its figures with `test` or `weight`, and one of rates starts them with its count, so columns before those are keys.
CREATE OR REPLACE MACRO _epi_is_safe_column(name, type, columns, "by", count) AS
    lower(name) IS DISTINCT FROM lower(count::VARCHAR) AND (
        _epi_has_name("by" || [
            'measure', 'age_from', 'age_to', 'population', 'standard_population', 'per', 'cutoff', 'life_table'
        ], name)
        OR (
            _epi_name_position(columns, name) < list_position(list_transform(
                columns, lambda _column: lower(_column) = lower(count::VARCHAR) OR (
                    CASE
                        WHEN NOT _epi_is_result(columns) THEN _epi_is_figure_name(_column)
                        WHEN list_has_all(columns, ['events', 'population']) THEN _column = 'events'
                        WHEN list_contains(columns, 'indirect_rate') THEN _column = 'observed'
                        ELSE _epi_is_figure_name(_column) AND lower(_column) NOT IN ('test', 'weight')
                    END
                )
            ), true)
            AND (NOT regexp_matches(type, '^(DOUBLE|FLOAT|DECIMAL)') OR _epi_is_result(columns))
        )
    );

-- A cell, or NULL. `kept` lists what an unreliable row keeps besides the safe columns, and `hidden` what any row loses.
CREATE OR REPLACE MACRO _epi_published(value, columns, "by", count, suppressed, unreliable, kept, hidden) AS
    CASE
        WHEN _epi_is_safe_column(_epi_name_of(value), typeof(value), columns, "by", count) THEN value
        WHEN suppressed OR list_contains(hidden, lower(_epi_name_of(value))) THEN NULL
        WHEN NOT unreliable OR list_contains(kept, lower(_epi_name_of(value))) THEN value
    END;
