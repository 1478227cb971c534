-- Whether the rows that epi_attributable_fraction adds up are the levels of one exposure in one population.

-- A column of years, places, sexes or ages. The age at which something happened, or a parent's, is an exposure.
CREATE OR REPLACE MACRO _epi_is_stratum_name(name) AS
    _epi_is_year_name(name) OR _epi_is_people_name(name) OR (
        _epi_is_age_name(name) AND NOT regexp_matches(lower(name), '[ _]at[ _]|first|start|mother|father|[mp]atern|gestat')
    );

CREATE OR REPLACE MACRO _epi_is_level_name(name) AS
    regexp_matches(lower(name), '(^|[^a-z])(level|exposure|category|factor|nivel|niveau)($|[^a-z])');

-- A bare alias() would give the name of the field.
CREATE OR REPLACE MACRO _epi_labelled(value) AS
    {label_column: concat(alias(value)), label: value::VARCHAR, is_text: _epi_is_text(value)};

-- group_key and `doubt`, for each group of the CTE `rows` with a stratum whose rows differ in such a column, or repeat a level.
-- `figures` lists the columns that arguments other than `by` and `adjust` name.
CREATE OR REPLACE MACRO _epi_mixed_levels(rows, "by", adjust, relative_risk, figures) AS TABLE
WITH _epi_with_labels AS (
    SELECT *, list_value(UNPACK(_epi_labelled(
        COLUMNS(lambda c: NOT _epi_has_name(list_concat(_epi_names("by"), _epi_names(adjust), figures), c))
    ))) AS _epi_cell_labels
    FROM _epi_padded(rows)
),

_epi_level_rows AS MATERIALIZED (
    SELECT
        group_key, stratum_key, labels,
        try_cast(relative_risk_value AS DOUBLE) AS ratio,
        -- A level is told by the columns that are named so, or else by all those of text.
        coalesce(
            nullif(list_filter(labels, lambda _label: _epi_is_level_name(_label['label_column'])), []),
            list_filter(labels, lambda _label: _label['is_text'])
        ) AS level_labels
    FROM _epi_named('_epi_with_labels', "by", adjust, MAP {'relative_risk': relative_risk})
),

_epi_differing AS (
    SELECT group_key, concat(
        'rows that differ in ''', label_column, ''' were added up as levels of one exposure: name it with by or adjust'
    ) AS doubt
    FROM (SELECT group_key, stratum_key, ratio, unnest(labels, recursive := true) FROM _epi_level_rows)
    WHERE _epi_is_stratum_name(label_column)
    GROUP BY group_key, stratum_key, label_column
    -- With a row for each of its values, and one of them the baseline, the column is the exposure itself.
    HAVING count(DISTINCT label) > 1 AND NOT (count(DISTINCT label) = count(*) AND count(*) FILTER (ratio = 1) = 1)
),

_epi_repeated_levels AS (
    SELECT group_key, concat(
        'a level in ''', level_labels[1]['label_column'], ''' is repeated, and was added up: name what tells its rows apart with by or adjust'
    ) AS doubt
    FROM _epi_level_rows
    WHERE len(level_labels) > 0
    GROUP BY group_key, stratum_key, level_labels, ratio
    HAVING count(*) > 1
)

SELECT group_key, arg_min(doubt, (place, doubt)) AS doubt
FROM (SELECT *, 1 AS place FROM _epi_differing UNION ALL SELECT *, 2 FROM _epi_repeated_levels)
GROUP BY group_key;
