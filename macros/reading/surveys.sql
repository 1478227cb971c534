-- A table's rows, made ready for several summaries in one pass. DuckDB streams a MATERIALIZED CTE to each aggregate that
-- reads it, but keeps all its rows in memory for a reader that starts with a join.

-- The rows of a table, with these columns added. `names` are those in `by` and `adjust`, and `sizes` are the names under
-- which its counts or denominators are found. A `relation` that is NULL is never read.
--
--   _epi_row_period   the value of its period
--   _epi_row_size     its count or denominator: 1 for a record, and NULL where the figure is missing or bad
--   _epi_row_sized    absent in a table of records
--
-- Five more say what a row is used for. All are true, unless the table has the struct `_epi_row_use` with these fields.
-- Python adds it to keep the rows that `where` drops, and a warehouse's summaries, for what they say of the table.
--
--   figures   the measure's figures
--   span      the first and last of the table's periods
--   periods   the spread of its events over those periods
--   keys      their spread over the values of other columns
--   kept      whether those values are among the ones that are added up
--
-- `_epi_row_picked` is absent if all are true on every row.
CREATE OR REPLACE MACRO _epi_surveyed(relation, argument, sizes, names := [], period := NULL) AS TABLE
SELECT
    COLUMNS(lambda c: c NOT IN ('_epi_none', '_epi_row_use', '_epi_size', '_epi_use', '_epi_uses')),
    _epi_either(_epi_fields(_epi_uses) = [], NULL, true) AS _epi_row_picked,
    _epi_use.figures AS _epi_row_figures,
    _epi_use.span AS _epi_row_span,
    _epi_use.periods AS _epi_row_periods,
    _epi_use.keys AS _epi_row_keys,
    _epi_use.kept AS _epi_row_kept,
    CASE
        WHEN _epi_is_absent(_epi_size) THEN 1e0
        WHEN try_cast(_epi_size AS DOUBLE) BETWEEN 0 AND 1e300 THEN try_cast(_epi_size AS DOUBLE)
    END AS _epi_row_size,
    _epi_either(_epi_is_absent(_epi_size), NULL, true) AS _epi_row_sized
FROM (
    SELECT
        *,
        struct_pack(*COLUMNS('^_epi_(row_use|none)$')) AS _epi_uses,
        _epi_use_of(struct_pack(*COLUMNS('^_epi_(row_use|none)$'))) AS _epi_use,
        _epi_optional(struct_pack(*COLUMNS(lambda c: c = '_epi_none' OR _epi_has_name(sizes, c)))) AS _epi_size,
        struct_extract(_epi_row, coalesce(
            _epi_period_names(_epi_fields(_epi_row), period, _epi_year_key(names, period), argument = 'births')[1], '_epi_none'
        )) AS _epi_row_period
    FROM _epi_padded(coalesce(relation::VARCHAR, error(argument || ' is needed: give a table, a view or a path.'))) AS _epi_row
);

CREATE OR REPLACE MACRO _epi_use_of(fields) AS
    _epi_either(_epi_fields(fields) = [], {figures: true, span: true, periods: true, keys: true, kept: true}, _epi_first_field(fields));

-- _epi_surveyed for a measure with no denominator, whose rows go straight to _epi_cells.
CREATE OR REPLACE MACRO _epi_surveyed_data(relation, argument, sizes) AS TABLE
SELECT *, CASE WHEN _epi_row_figures THEN 1e0 END AS _epi_row_weight, NULL::INTEGER AS _epi_row_year
FROM _epi_surveyed(relation, argument, sizes);

-- The column of counts of a table whose rows each stand for that many records, as a report's cells do.
CREATE OR REPLACE MACRO _epi_tally_name() AS 'epi_tally';

-- Whether the CTE `rows` holds records, or their tally, from its type alone.
CREATE OR REPLACE MACRO _epi_holds_records(rows) AS
    _epi_is_absent(_epi_cast_like(NULL, (SELECT _epi_row_sized FROM query_table(rows))))
    OR list_contains(_epi_fields((SELECT _epi_row FROM _epi_padded(rows) AS _epi_row)), _epi_tally_name());

-- The names under which a table's counts are found.
CREATE OR REPLACE MACRO _epi_size_names(count, count_names) AS if(count IS NULL, count_names, [count::VARCHAR]);

-- The argument whose table a CTE holds. Surveyed rows are named `_epi_rows_of_` and that argument, and once they are
-- matched, `_epi_covered_` and that argument.
CREATE OR REPLACE MACRO _epi_source_of(cte) AS regexp_replace(cte, '^_epi_(rows_of|covered)_', '');

-- Whether a table gives the base of a rate, and so must cover every period that is used.
CREATE OR REPLACE MACRO _epi_is_base(source) AS source IN ('population', 'births');
