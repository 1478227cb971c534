-- A reference whose periods are longer or shorter than those of the people, or are under another name.
--
-- Each of its rows is shared out among the people's periods that it overlaps. So a year takes the rate of the five that
-- hold it, five years take the sum of theirs, and the reference's totals stay as they were.

-- The name in `adjust`, or else in `by`, that stands for a year or a period; or NULL.
CREATE OR REPLACE MACRO _epi_period_key("by", adjust, period) AS
    coalesce(
        _epi_year_key(adjust, period), list_filter(_epi_names(adjust), lambda _name: lower(_name) = 'period')[1],
        _epi_year_key("by", period), list_filter(_epi_names("by"), lambda _name: lower(_name) = 'period')[1]
    );

-- The rows of the CTE `rows` with `_epi_row_label`, the text of its column `key` or, with `may_borrow`, of its period; and with
-- `_epi_row_label_end`, from the column period_to: infinite if that is empty, and NULL if there is none.
CREATE OR REPLACE MACRO _epi_with_period_labels(rows, key, may_borrow) AS TABLE
SELECT
    * EXCLUDE (_epi_none),
    CASE
        WHEN _epi_has_name(_epi_fields(_epi_row), key) THEN _epi_text(_epi_field(_epi_row, key))
        WHEN may_borrow THEN coalesce(_epi_text(_epi_row_period), _epi_text(_epi_field(_epi_row, 'period')))
    END AS _epi_row_label,
    CASE WHEN _epi_has_name(_epi_fields(_epi_row), 'period_to') THEN
        coalesce(try_cast(_epi_field(_epi_row, 'period_to')::VARCHAR AS DOUBLE), 'infinity')
    END AS _epi_row_label_end
FROM _epi_padded(rows) AS _epi_row;

-- A row for each period of such rows that is a year or a span of years: `label`, `starts` and `ends` in Gregorian years,
-- and `is_open`. A bare year is one year, unless `holds_on` and no two are in a row: each then holds until the next, for
-- up to ten years. A period with no end is as long as the one before it.
CREATE OR REPLACE MACRO _epi_period_spans(rows, key, may_borrow := false, holds_on := false) AS TABLE
WITH _epi_labels AS (
    SELECT _epi_row_label AS label, _epi_ascii_digits(label) AS digits, max(_epi_row_label_end) AS written_end
    FROM _epi_with_period_labels(rows, key, may_borrow)
    WHERE _epi_row_weight IS NOT NULL
    GROUP BY label
),

_epi_starts AS (
    SELECT
        label, written_end,
        -- '2005-09' is a month, unless it is the only label of its year.
        CASE WHEN holds_on AND count(*) OVER (PARTITION BY _epi_year_in(digits)) = 1
            THEN _epi_years_in(regexp_replace(digits, '^(20)(0\d)-(0\d|1[0-2])$', '\1\2-\1\3')) ELSE _epi_years_in(digits)
        END AS n_years,
        coalesce(try_cast(digits AS DOUBLE), CASE WHEN n_years > 1 THEN _epi_year_in(digits) END) AS written,
        _epi_gregorian_year(written) AS starts
    FROM _epi_labels
    QUALIFY starts IS NOT NULL
),

_epi_steps AS (
    SELECT *, lead(starts) OVER in_time - starts AS to_next, starts - lag(starts) OVER in_time AS from_last
    FROM _epi_starts
    WINDOW in_time AS (ORDER BY starts)
)

SELECT
    label, starts, coalesce(isinf(written_end), false) AS is_open,
    starts + CASE
        WHEN isfinite(written_end) AND written_end > written THEN written_end - written
        WHEN n_years > 1 THEN n_years
        WHEN is_open THEN coalesce(lag(written_end - written) OVER (ORDER BY starts), 1)
        WHEN holds_on AND min(to_next) OVER () > 1 AND coalesce(to_next, from_last) <= 10 THEN coalesce(to_next, from_last)
        ELSE 1
    END AS ends
FROM _epi_steps;

-- A row for each period of the CTE `reference` and each of the CTE `people` that it overlaps, with the `share` of it that
-- lies there. What is left of it has no people_label. `cut_short` marks an open period that leaves later ones unused.
CREATE OR REPLACE MACRO _epi_period_map(people, reference, key, adjust) AS TABLE
WITH _epi_own_spans AS (FROM _epi_period_spans(people, key)),

_epi_their_spans AS (FROM _epi_period_spans(reference, key, may_borrow := _epi_has_name(_epi_names(adjust), key), holds_on := true)),

_epi_overlaps AS (
    SELECT
        theirs.label AS reference_label, own.label AS people_label,
        (least(own.ends, theirs.ends) - greatest(own.starts, theirs.starts)) / (theirs.ends - theirs.starts) AS share,
        own.is_open AND max(theirs.ends) OVER (PARTITION BY own.label) < last_end AS cut_short
    FROM (SELECT *, max(ends) OVER () AS last_end FROM _epi_their_spans) AS theirs
    JOIN _epi_own_spans AS own ON own.starts < theirs.ends AND theirs.starts < own.ends
)

FROM _epi_overlaps
UNION ALL
SELECT label, NULL, 1 - coalesce(sum(share), 0) AS rest, false
FROM _epi_their_spans
LEFT JOIN _epi_overlaps ON label = reference_label
WHERE EXISTS (FROM _epi_own_spans)
GROUP BY label
HAVING rest > 1e-9;

-- The CTE `reference` with the people's periods in its column `key`, which `adjust` gives it if it has years under
-- another name. Its columns `figures` are shared out by the CTE `period_map`.
CREATE OR REPLACE MACRO _epi_in_mapped_periods(reference, period_map, key, "by", adjust, figures) AS TABLE
WITH _epi_shares AS (
    SELECT
        _epi_shared_out(COLUMNS(lambda c: NOT starts_with(c, '_epi_map_')), figures, _epi_map_share) AS '\0',
        if(_epi_map_from IS NULL, _epi_row_label, coalesce(_epi_map_to, 'unused ' || _epi_row_label)) AS _epi_row_new_label
    FROM _epi_with_period_labels(reference, key, _epi_has_name(_epi_names(adjust), key))
    LEFT JOIN (SELECT reference_label AS _epi_map_from, people_label AS _epi_map_to, share AS _epi_map_share FROM query_table(period_map))
        ON _epi_row_label = _epi_map_from
    -- A key in `by` must be of the events' type, and one that no group has is not needed.
    WHERE NOT (_epi_has_name(_epi_names("by"), key) AND _epi_map_from IS NOT NULL AND _epi_map_to IS NULL)
),

_epi_lent AS (
    FROM _epi_with_lent_column(
        '_epi_shares', CASE WHEN _epi_has_name(_epi_names(adjust), key) THEN key END, '_epi_row_new_label', 'period|' || _epi_period_pattern(false)
    )
)

SELECT _epi_replaced(COLUMNS(*), [key], _epi_row_new_label) AS '\0' FROM _epi_lent;

-- A column, or a share of it if it is one of `figures`: as text, so that a word in place of a figure is judged later.
CREATE OR REPLACE MACRO _epi_shared_out(value, figures, share) AS
    _epi_replaced(value, figures, coalesce((try_cast(value::VARCHAR AS DOUBLE) * nullif(share, 1))::VARCHAR, value::VARCHAR));
