-- In a table with totals along two columns, a blank is open only if it lies on a cycle of blanks that can rise and fall in turn,
-- which leaves every total as it is (Gusfield 1988, SIAM Journal on Computing 17:552). No blank alone in a line is not enough.

-- For each cell of the rule that is on no short cycle, the cells of its cheapest one: fewest further blanks, then fewest events.
-- They are NULL if it has none. `members` is as for _epi_blanks_of_lines, and `blanks` is its result. There are no rows unless
-- every cell is in one line along each of two columns.
CREATE OR REPLACE MACRO _epi_cheapest_cycles(members, blanks) AS TABLE
WITH RECURSIVE _directions AS (
    SELECT along, row_number() OVER (ORDER BY count(DISTINCT line), along) AS direction
    FROM query_table(members)
    GROUP BY along
    QUALIFY count(*) OVER () = 2 AND bool_and(count(*) = count(DISTINCT cell)) OVER ()
),

-- The search goes from column to column, so the columns are the lines of which there are fewer.
_grid AS MATERIALIZED (
    SELECT
        cell, is_blank AS is_of_rule, can_rise, can_fall,
        min(line) FILTER (direction = 1) AS in_column,
        min(line) FILTER (direction = 2) AS in_row,
        if(cell IN (FROM query_table(blanks)), 0, 1e12::HUGEINT + round(n)::HUGEINT) AS price
    FROM query_table(members) JOIN _directions USING (along)
    GROUP BY cell, is_blank, can_rise, can_fall, n
),

-- Most are on a rectangle of blanks: two rows can move an event between the same columns, in opposite ways.
_free_moves AS MATERIALIZED (
    SELECT in_row, _falling.in_column AS source, _rising.in_column AS target, _falling.cell AS falling, _rising.cell AS rising
    FROM (FROM _grid WHERE price = 0 AND can_fall) AS _falling JOIN (FROM _grid WHERE price = 0 AND can_rise) AS _rising USING (in_row)
    WHERE _falling.cell <> _rising.cell
),

_doubtful AS MATERIALIZED (
    FROM _grid
    WHERE is_of_rule AND cell NOT IN (
        SELECT unnest([falling, rising])
        FROM _free_moves
        JOIN (SELECT target AS source, source AS target, min(in_row) AS first_row, max(in_row) AS last_row FROM _free_moves GROUP BY ALL)
            USING (source, target)
        WHERE first_row <> in_row OR last_row <> in_row
    )
),

-- A move takes a column's surplus, or its shortfall, along a row to another column.
_moves AS NOT MATERIALIZED (
    SELECT
        in_row, is_surplus, _source.in_column AS source, _target.in_column AS target, _target.cell AS target_cell,
        {price: _source.price + _target.price, cells: [_source.cell, _target.cell], in_row: in_row} AS move
    FROM (FROM _grid WHERE EXISTS (FROM _doubtful)) AS _source JOIN _grid AS _target USING (in_row), unnest([true, false]) AS _ways(is_surplus)
    WHERE _source.cell <> _target.cell AND if(is_surplus, _source.can_fall AND _target.can_rise, _source.can_rise AND _target.can_fall)
),

-- The two cheapest, since a cell's own row is kept for closing its cycle.
_best_moves AS MATERIALIZED (SELECT is_surplus, source, target, min(move, 2) AS best FROM _moves WHERE source <> target GROUP BY ALL),

_epi_paths(cell, is_surplus, reached, own_row, path) USING KEY (cell, is_surplus, reached) AS (
    SELECT cell, is_surplus, in_column, in_row, {price: 0::HUGEINT, cells: []::BIGINT[]}
    FROM _doubtful, unnest([true, false]) AS _ways(is_surplus)

    UNION ALL

    SELECT _longer.*
    FROM (
        SELECT cell, is_surplus, target, own_row, min({price: path.price + move.price, cells: path.cells || move.cells}) AS path
        FROM (
            SELECT cell, _epi_paths.is_surplus, target, own_row, path, if(best[1].in_row = own_row, best[2], best[1]) AS move
            FROM _epi_paths JOIN _best_moves ON _epi_paths.is_surplus = _best_moves.is_surplus AND reached = source
        )
        WHERE move IS NOT NULL
        GROUP BY cell, is_surplus, target, own_row
    ) AS _longer
    LEFT JOIN recurring._epi_paths AS _known
        ON _known.cell = _longer.cell AND _known.is_surplus = _longer.is_surplus AND _known.reached = _longer.target
    WHERE coalesce(_longer.path.price < _known.path.price, true)
),

_cycles AS (
    SELECT cell, min({price: path.price + move.price, cells: path.cells || move.cells}).cells AS cells
    FROM _epi_paths JOIN _moves ON cell = target_cell AND _epi_paths.is_surplus = _moves.is_surplus AND reached = source
    GROUP BY cell
)

SELECT cell, cells FROM _doubtful LEFT JOIN _cycles USING (cell);
