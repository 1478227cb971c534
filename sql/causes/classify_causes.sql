-- A registry with the cause group of each row added, so that any measure can group by it: cause_group, cause_label and
-- ill_defined. The groups are those of epi_causes. Only the distinct codes are classified.
-- Keys: cause_group, cause_label, ill_defined.
CREATE OR REPLACE MACRO epi_classify_causes(data, cause := 'cause', cause_list := 'icd10_chapters', detail := 'leading') AS TABLE
WITH _epi_entries_given AS MATERIALIZED (FROM _epi_cause_entries(cause_list)),
_epi_lines_given AS MATERIALIZED (FROM _epi_cause_lines('_epi_entries_given')),
_epi_causes_seen AS (FROM _epi_cells(data, 'data', roles := MAP {'cause': cause}, count_names := [])),

_epi_cause_groups AS (
    SELECT
        cause_value AS _epi_cause,
        -- A total keeps its own row apart from its parts.
        if(is_total, 'total', code) AS cause_group,
        if(is_total, 'Total', label) AS cause_label,
        ill_defined
    FROM _epi_cause_map('_epi_causes_seen', '_epi_entries_given', '_epi_lines_given', cause_list, detail)
),

_epi_registry AS (
    SELECT *, struct_extract_at(struct_pack(*COLUMNS(lambda c: lower(c) = lower(cause) OR c = '_epi_none')), 1) AS _epi_cause
    FROM _epi_padded(data)
)

SELECT _epi_registry.* EXCLUDE (_epi_cause, _epi_none), _epi_cause_groups.* EXCLUDE (_epi_cause)
FROM _epi_registry
LEFT JOIN _epi_cause_groups ON _epi_registry._epi_cause IS NOT DISTINCT FROM _epi_cause_groups._epi_cause
WHERE _epi_assert(invoke(
    lambda _columns: coalesce(
        _epi_column_problem('cause', [coalesce(cause, 'NULL')], 'data', _columns),
        _epi_option_problem('detail', detail, ['leading', 'finest', 'broadest']),
        'data already has the column '''
            || list_filter(_columns, lambda _name: lower(_name) IN ('cause_group', 'cause_label', 'ill_defined'))[1]
            || ''', which the result adds. Rename it in the input.'
    ),
    _epi_fields((SELECT shape FROM _epi_causes_seen))
));
