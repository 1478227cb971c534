-- What `protect` adds to the verdicts of a rule.

-- The `verdicts` of epi_suppress, with further rows suppressed, so that the totals along `protect` give no blank away.
-- A reader knows from its reason that a blank of the rule is under `least_count`, and that a further blank is not.
CREATE OR REPLACE MACRO _epi_protected(verdicts, protect) AS TABLE
WITH _epi_protected_cells AS MATERIALIZED (
    SELECT
        *,
        row_number() OVER (ORDER BY keys) AS cell,
        suppressed IS NOT NULL OR hides_total AS is_blank,
        n IS DISTINCT FROM ceil(least_count) - 1 OR least_count <= 1 AS can_rise,
        -- A table that has no 0 may list only what occurred, and then a blank is at least 1.
        coalesce(n > CASE
            WHEN n >= least_count THEN ceil(least_count) WHEN least_count > 2 AND min(n) OVER () >= 1 THEN 1 ELSE 0
        END, true) AS can_fall
    FROM query_table(verdicts)
    QUALIFY _epi_assert(coalesce(
        _epi_protected_key_problem(list_transform(keys, lambda _key: _key['name']), protect),
        CASE WHEN count(*) OVER (PARTITION BY keys) > 1 THEN
            'protect needs one row for each cell of the table, but several rows agree in '
            || _epi_joined(list_transform(keys, lambda _key: _key['name'])) || '. Name what tells them apart in by, or add them up.'
        END
    ))
),

_epi_members AS MATERIALIZED (
    SELECT cell, along, line, n, is_blank, can_rise, can_fall, least_count
    FROM _epi_lines('_epi_protected_cells', protect) JOIN _epi_protected_cells USING (cell)
),

_epi_line_blanks AS MATERIALIZED (FROM _epi_blanks_of_lines('_epi_members')),
_epi_cycles AS MATERIALIZED (FROM _epi_cheapest_cycles('_epi_members', '_epi_line_blanks')),
_all_blanks AS (FROM _epi_line_blanks UNION SELECT unnest(cells) FROM _epi_cycles),

-- A small total gets the same words as one that fixes its blanks, or the words would tell that they are all 0.
_totals AS (
    SELECT
        cell,
        list(DISTINCT along ORDER BY along) AS directions,
        list(DISTINCT along ORDER BY along) FILTER (is_telling) AS telling
    FROM (
        SELECT
            cell, along,
            is_small_line OR NOT _epi_is_open_line(count(*) OVER whole, bool_or(can_rise) OVER whole, bool_or(can_fall) OVER whole)
                AS is_telling
        FROM (
            SELECT *, sum(coalesce(n, least_count)) OVER (PARTITION BY line) < least_count AS is_small_line FROM _epi_members
        )
        SEMI JOIN _all_blanks USING (cell)
        WINDOW whole AS (PARTITION BY line)
    )
    GROUP BY cell
),

_reasons AS (
    SELECT
        _epi_protected_cells.*,
        _totals.cell IS NOT NULL AND NOT is_blank AS is_further,
        directions,
        CASE WHEN is_blank THEN coalesce(telling, CASE WHEN _epi_cycles.cell IS NOT NULL AND cells IS NULL THEN directions END) END AS telling,
        list_filter(keys, lambda _key: _key['name'] NOT IN ('code', 'label', 'parent')) AS ranking
    FROM _epi_protected_cells
    LEFT JOIN _totals ON _totals.cell = _epi_protected_cells.cell
    LEFT JOIN _epi_cycles ON _epi_cycles.cell = _epi_protected_cells.cell
),

-- A rank tells between which counts a further blank lies, and the ill-defined deaths are a total of their own.
_rankings AS (
    SELECT
        *,
        bool_or(is_further) OVER own AS has_further,
        bool_or(is_further OR is_blank) OVER own AS has_blank,
        min(rank) FILTER (is_further) OVER own < max(rank) FILTER (NOT is_further AND suppressed IS NULL) OVER own AS ranks_tell,
        max(place) OVER own AS last_place,
        bool_or(hides_unknown AND suppressed IS NULL) OVER () AS any_hides_unknown
    FROM (SELECT *, try_cast(rank_value AS DOUBLE) AS rank FROM _reasons)
    WINDOW own AS (PARTITION BY ranking)
)

SELECT
    * REPLACE (
        if(is_further, 'suppressed: to protect another cell from the total along ' || _epi_joined(directions, ' or '), suppressed) AS suppressed,
        list_filter(['unknown_age', 'events', 'crude_rate', 'ill_defined_share', 'rank'], lambda _name:
            list_contains(hidden, _name) OR CASE _name
                WHEN 'unknown_age' THEN any_hides_unknown
                WHEN 'ill_defined_share' THEN has_blank AND ill_defined_share_value IS NOT NULL
                WHEN 'rank' THEN ranks_tell
            END
        ) AS hidden,
        'withhold its total along ' || nullif(_epi_joined(telling, ' and '), '') || ', which no further blank can make safe' AS exposure,
        CASE WHEN has_further THEN last_place END AS place_of_blank
    )
FROM _rankings;

CREATE OR REPLACE MACRO _epi_protected_key_problem(keys, protect) AS
    'protect names the column ''' || list_filter(protect, lambda _name: NOT _epi_has_name(keys, _name))[1]
    || ''', which is not one of the keys of data: ' || coalesce(nullif(_epi_joined(keys), ''), 'it has none')
    || '. Name those whose totals are published.';

-- A cell's name and value, if its column tells one row of a table from another.
CREATE OR REPLACE MACRO _epi_table_key(value, columns, "by", count) AS
    CASE
        WHEN _epi_is_safe_column(_epi_name_of(value), typeof(value), columns, "by", count)
            AND (NOT _epi_is_people_column(_epi_name_of(value)) OR _epi_has_name("by", _epi_name_of(value)))
        THEN {name: lower(_epi_name_of(value)), value: coalesce('=' || value::VARCHAR, '')}
    END;

CREATE OR REPLACE MACRO _epi_is_people_column(name) AS
    regexp_matches(lower(name), '(^|_)(pop|population)($|_?\d{4}$)|ประชากร|جمع[یي]ت') OR _epi_is_person_time_name(name);
