-- The rules of epi_redistribute, built in or the user's, and those that apply to each cause of a stratum.

CREATE OR REPLACE MACRO _epi_is_built_in_rules(name) AS _epi_has_name(_epi_columns_redistribution_rules()['rules'], name);

-- A key's name and value, as a rule is matched with a group. An empty cell has none.
CREATE OR REPLACE MACRO _epi_rule_mark(value) AS lower(_epi_name_of(value)) || '=' || nullif(_epi_loosely(value), '');

CREATE OR REPLACE MACRO _epi_is_rule_column(name, age) AS
    regexp_full_match(lower(name), 'source|target|fraction|age|(.*[ _])?(label|note)s?') OR lower(name) IS NOT DISTINCT FROM lower(age::VARCHAR);

-- A user's table of rules. A column that was not heeded could change their meaning, so any but a label or a key of the CTE `cells`
-- is refused.
CREATE OR REPLACE MACRO _epi_own_rules(relation, cells, age) AS TABLE
WITH _epi_rule_rows AS (
    SELECT
        _epi_fields(_epi_row) AS own_columns,
        _epi_fields((SELECT group_key FROM query_table(cells))) AS group_columns,
        _epi_cause_text(_epi_field(_epi_row, 'source')) AS source_text,
        _epi_cause_text(_epi_field(_epi_row, 'target')) AS target_text,
        _epi_number(_epi_field(_epi_row, 'fraction'), 'The fraction column of rules') AS fraction,
        _epi_first_field(struct_pack(*COLUMNS(lambda c: lower(c) IN ('age', lower(age::VARCHAR), '_epi_none')))) AS rule_age,
        list_distinct(list_value(UNPACK(_epi_rule_mark(COLUMNS(lambda c: NOT _epi_is_rule_column(c, age)))))) AS marks
    FROM _epi_padded(relation) AS _epi_row
)

SELECT source_text, target_text, fraction, nullif(trim(rule_age::VARCHAR), '') AS age_label, _epi_is_numeric(rule_age) AS is_number, marks
FROM _epi_rule_rows
WHERE _epi_assert(coalesce(
    CASE WHEN NOT _epi_has_all(own_columns, ['source', 'target']) THEN
        'rules needs the columns source and target, and may have fraction. Its columns are: ' || _epi_joined(own_columns) || '.'
    END,
    'rules has the column '''
        || list_filter(own_columns, lambda _name: NOT (_epi_is_rule_column(_name, age) OR _epi_has_name(group_columns, _name)))[1]
        || ''', which is not in by. Add it to by, or remove it. Its other columns are source, target, fraction, age, label and note.',
    CASE
        WHEN source_text IS NULL OR target_text IS NULL THEN
            'rules needs a source and a target on every row. For deaths with no cause, write the source ''unknown''.'
        WHEN fraction NOT BETWEEN 0 AND 1.01 THEN
            'rules has the fraction ' || _epi_text(fraction) || '. Give fractions from 0 to 1, such as 0.25 for 25%.'
        WHEN age IS NULL AND rule_age IS NOT NULL THEN 'rules has ages, but age is NULL. Name the column of ages of events with age.'
    END
));

-- The rows of the `rules` argument: rule (a number), source_text, target_text, fraction, age_label, is_number, and the `marks` of the
-- groups that it is for.
CREATE OR REPLACE MACRO _epi_rules(name, cells, age) AS TABLE
WITH _epi_built_in_rules AS (
    SELECT source AS source_text, target AS target_text, NULL::DOUBLE AS fraction, NULL::VARCHAR AS age_label, false AS is_number, []::VARCHAR[] AS marks
    FROM _epi_seed_redistribution_rules()
    WHERE rules = lower(name::VARCHAR)
),

_epi_given_rules AS (FROM _epi_own_rules(name, cells, age)),
_epi_named_rules AS (FROM _epi_from_named_table('_epi_given_rules', '_epi_built_in_rules', name, 'rules', ['ill_defined']))

SELECT row_number() OVER () AS rule, *
FROM query_table(if(name IS NULL OR _epi_is_built_in_rules(name), '_epi_built_in_rules', '_epi_named_rules'));

-- The CTE `rules` with its causes read by the CTE `spans` (see _epi_cause_spans), and its ages by the CTE `ranges`: source, target,
-- is_single (the target is no range), is_for_all_ages and rule_ages.
CREATE OR REPLACE MACRO _epi_read_rules(rules, spans, ranges) AS TABLE
SELECT
    rule, source_text, target_text, fraction, marks, age_label, giver.span AS source, taker.span AS target, NOT taker.is_range AS is_single,
    giver.is_icd10 AS is_icd10_source, taker.is_icd10 AS is_icd10_target,
    age_label IS NULL OR kind = 'total' AS is_for_all_ages, _epi_days_of(low, high, part) AS rule_ages
FROM query_table(rules)
JOIN query_table(spans) AS giver ON source_text = giver.text
JOIN query_table(spans) AS taker ON target_text = taker.text
LEFT JOIN (SELECT label, kind, low, high, part FROM query_table(ranges) AS read WHERE read.source = 'rules') ON age_label = label
WHERE _epi_assert(CASE
    WHEN kind = 'unreadable' THEN _epi_unreadable_age('rules', label, part, NULL)
    WHEN giver.span['low'] > giver.span['high'] OR taker.span['low'] > taker.span['high'] THEN concat(
        'rules has the range ', _epi_shown(if(giver.span['low'] > giver.span['high'], source_text, target_text)),
        '. Give two ICD-10 codes, the lower one first.'
    )
END);

-- Each cause of the CTE `deaths` with the rows of the CTE `rules` that move it: those for its group and age, of the narrowest source
-- that holds it. `stated` is the sum of their fractions.
CREATE OR REPLACE MACRO _epi_applying_rules(deaths, rules) AS TABLE
WITH _epi_held AS (
    SELECT stratum, text, span, n, shown_age, ages, group_marks, _epi_rule.*
    FROM query_table(deaths)
    JOIN query_table(rules) AS _epi_rule ON _epi_is_within(span, source)
),

_epi_applying AS MATERIALIZED (
    FROM _epi_held
    WHERE CASE
        WHEN NOT list_has_all(group_marks, marks) THEN false
        WHEN is_for_all_ages OR ages IS NOT DISTINCT FROM rule_ages THEN true
        WHEN ages IS NULL OR rule_ages IS NULL THEN false
        WHEN _epi_is_within(ages, rule_ages) THEN true
        WHEN ages['low'] >= rule_ages['high'] OR ages['high'] <= rule_ages['low'] THEN false
        ELSE error(concat(
            'rules has the ages ', _epi_shown(age_label), ', which cut the band ', _epi_shown(shown_age),
            ' of the deaths; a band is never split. Give rules and breaks bounds that the ages of events share.'
        ))
    END
),

_epi_narrowest AS (
    FROM (SELECT *, {low: max(source['low']) OVER cause, high: min(source['high']) OVER cause} AS core FROM _epi_applying WINDOW cause AS (PARTITION BY stratum, text))
    QUALIFY CASE WHEN bool_or(source = core) OVER (PARTITION BY stratum, text) THEN source = core ELSE error(concat(
        'rules puts ', _epi_shown(text), ' in the source ', _epi_shown(source_text), ' and in another, and neither holds the other. Remove the overlap.'
    )) END
)

SELECT *, coalesce(sum(fraction) OVER cause, 0) AS stated
FROM _epi_narrowest
WINDOW cause AS (PARTITION BY stratum, text)
QUALIFY _epi_assert(CASE
    WHEN stated > 1.01 + 1e-9 THEN concat(
        'The fractions of the source ', _epi_shown(source_text), ' in rules add up to ', _epi_text(round(stated, 4)),
        ' for ' || nullif(concat_ws(', ', nullif(_epi_joined(list_sort(group_marks)), ''), 'age ' || shown_age), ''),
        '. They may add up to 1 at most, and every row that fits a group and age counts.'
    )
    WHEN count(fraction) OVER (PARTITION BY stratum, text, target) > 1 THEN concat(
        'rules gives two fractions from ', _epi_shown(source_text), ' to ', _epi_shown(target_text),
        ' for one group and age. Remove one, or give each its own groups or ages.'
    )
END);
