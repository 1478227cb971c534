-- The sums that a table's published totals give. A *line* is the cells that one total adds up.

-- Each cell of `cells` (cell, keys: a list of name and value) with each line that it is in, and the protected column that
-- the line runs `along`. The cells of a line agree in every other key, but for those that go with the protected one, as a
-- label with its code or a district with its province. Where a list of causes shows its headings, the lines under a heading
-- are a line with it.
CREATE OR REPLACE MACRO _epi_lines(cells, protect) AS TABLE
WITH _keys AS MATERIALIZED (SELECT cell, unnest(keys, recursive := true) FROM query_table(cells)),
_protected AS (SELECT cell, name AS along, value AS own_value FROM _keys WHERE _epi_has_name(protect, name)),
_pairs AS MATERIALIZED (FROM _protected JOIN _keys USING (cell)),

_followers AS (
    SELECT along, name
    FROM (SELECT along, name, min(own_value) AS first_value, max(own_value) AS last_value FROM _pairs GROUP BY along, name, value)
    GROUP BY along, name
    HAVING name = along OR (along, name) IN (('code', 'label'), ('code', 'parent'), ('age_from', 'age_to'), ('time_from', 'time_to'))
        OR (bool_and(first_value = last_value) AND min(first_value) < max(last_value))
),

_others AS (
    SELECT cell, along, coalesce(list(value ORDER BY name) FILTER (_followers.name IS NULL), []) AS others
    FROM _pairs LEFT JOIN _followers USING (along, name)
    GROUP BY cell, along
),

_headings AS (
    SELECT DISTINCT value AS heading FROM _pairs
    WHERE along = 'code' AND name = 'parent' AND value IN (SELECT own_value FROM _protected WHERE along = 'code')
),

_under_headings AS (
    SELECT cell, along, name, heading FROM _pairs JOIN _headings ON value = heading WHERE along = 'code' AND name IN ('code', 'parent')
)

SELECT cell, along, dense_rank() OVER (ORDER BY along, others, heading) AS line
FROM (
    SELECT cell, along, others, heading FROM _others LEFT JOIN (FROM _under_headings WHERE name = 'parent') USING (cell, along)
    UNION ALL
    SELECT cell, along, others, heading FROM _others JOIN (FROM _under_headings WHERE name = 'code') USING (cell, along)
);

-- Whether a line's total leaves its blanks open: one could be higher, and another lower.
CREATE OR REPLACE MACRO _epi_is_open_line(n_blanks, any_can_rise, any_can_fall) AS
    n_blanks = 0 OR (n_blanks > 1 AND any_can_rise AND any_can_fall);

-- The blank cells, once every line that can be open is. `members` has each cell's lines, and its n, is_blank, can_rise and can_fall.
-- In each round, a line that is not open takes the cell that opens the most lines, breaks into the fewest whole ones, and is the
-- smallest. A cell that another such line passes over waits for the next round, by when it may not be needed.
CREATE OR REPLACE MACRO _epi_blanks_of_lines(members) AS TABLE
WITH RECURSIVE _epi_blanks(cell) USING KEY (cell) AS (
    SELECT DISTINCT cell FROM query_table(members) WHERE is_blank

    UNION ALL

    SELECT cell
    FROM (
        SELECT cell, preference = min(preference) OVER (PARTITION BY line) AS is_first
        FROM (
            SELECT
                cell, line, is_closed,
                bool_or(is_closed AND (would_open OR n_blanks = 1)) OVER own AS helps,
                [
                    -count_if(is_closed AND would_open) OVER own,
                    count_if(n_blanks = 0) OVER own,
                    -- So that lines which choose in the same round break into the same whole line.
                    sum(if(n_blanks = 0, round(total), 0)) OVER own,
                    n, cell
                ]::DOUBLE[] AS preference
            FROM (
                SELECT
                    *,
                    NOT _epi_is_open_line(n_blanks, any_can_rise, any_can_fall) AS is_closed,
                    _epi_is_open_line(n_blanks + 1, any_can_rise OR can_rise, any_can_fall OR can_fall) AS would_open
                FROM (
                    SELECT
                        _member.*,
                        _blank.cell IS NOT NULL AS is_taken,
                        count(_blank.cell) OVER whole AS n_blanks,
                        bool_or(can_rise AND _blank.cell IS NOT NULL) OVER whole AS any_can_rise,
                        bool_or(can_fall AND _blank.cell IS NOT NULL) OVER whole AS any_can_fall,
                        sum(n) OVER whole AS total
                    FROM query_table(members) AS _member LEFT JOIN recurring._epi_blanks AS _blank ON _member.cell = _blank.cell
                    WINDOW whole AS (PARTITION BY line)
                )
                WHERE NOT is_taken
            )
            WINDOW own AS (PARTITION BY cell)
        )
        WHERE is_closed AND helps
    )
    GROUP BY cell
    HAVING bool_and(is_first)
)

FROM _epi_blanks;
