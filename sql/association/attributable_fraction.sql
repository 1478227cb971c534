-- Population attributable fraction from published relative risks: the share of cases that would not occur without an exposure.
--
-- Each row is a level of exposure with its share and relative risk; those in no row are unexposed.
--     Levin (1953), from shares p of the population:  1 - 1 / (1 + sum(p (RR - 1)))
--     Miettinen (1974), from shares p of the cases:   sum(p (1 - 1 / RR))
-- Only Miettinen's is right for relative risks that were adjusted for confounding. Fractions of the `adjust` strata (areas,
-- ages) are averaged with their cases as weights. The limits are the fraction with every relative risk at its lower
-- limit, and at its upper one: they have the level of the published limits or more, and take the shares as known.
-- Figures: cases, attributable_cases.
CREATE OR REPLACE MACRO epi_attributable_fraction(
    data, share := 'share', relative_risk := 'relative_risk', cases := NULL, "by" := [], adjust := [],
    relative_risk_lower := NULL, relative_risk_upper := NULL, method := 'levin'
) AS TABLE
WITH _epi_given_levels AS MATERIALIZED (
    FROM query_table(coalesce(data::VARCHAR, error('data is needed: give a table, a view or a path.')))
),

_epi_published AS (
    SELECT
        group_key,
        stratum_key,
        n_rows,
        total_column,
        _epi_amount(share_value, concat('The share column ''', share, '''')) AS exposed,
        _epi_amount(relative_risk_value, concat('The relative_risk column ''', relative_risk, '''')) AS ratio,
        _epi_amount(relative_risk_lower_value, concat('The relative_risk_lower column ''', relative_risk_lower, '''')) AS low,
        _epi_amount(relative_risk_upper_value, concat('The relative_risk_upper column ''', relative_risk_upper, '''')) AS high,
        _epi_amount(cases_value, concat('The cases column ''', coalesce(cases, 'cases'), '''')) AS n_cases,
        _epi_has_name(_epi_fields(shape), coalesce(cases, 'cases')) AS has_cases
    FROM _epi_cells(
        '_epi_given_levels', 'data', "by", adjust,
        MAP {
            'share': share, 'relative_risk': relative_risk, 'cases': coalesce(cases, 'cases'),
            'relative_risk_lower': relative_risk_lower, 'relative_risk_upper': relative_risk_upper
        },
        count_names := [], optional := [if(cases IS NULL, 'cases', '')],
        amount := coalesce(cases, 'cases'), amount_argument := 'cases', find_totals := true
    )
),

_levels AS (
    SELECT
        *,
        -- The unexposed level is published with no limits.
        CASE WHEN ratio = 1 AND isnan(low) AND isnan(high) AND relative_risk_lower IS NOT NULL THEN [1, 1, 1]
            ELSE [ratio, low, high] END AS ratios,
        list_transform(ratios, lambda _ratio: n_rows * CASE
            WHEN exposed = 0 THEN 0 WHEN method = 'levin' THEN exposed * (_ratio - 1) ELSE exposed * (1 - 1 / _ratio)
        END) AS terms
    FROM _epi_published
    WHERE (SELECT _epi_assert(_epi_totals_problem(total_column)) FROM _epi_published) AND _epi_assert(CASE
        WHEN exposed > 1 AND NOT isnan(exposed) THEN concat(
            'The share column ''', share, ''' holds ', _epi_shown(exposed), ', which is over 1. Divide percentages by 100.'
        )
        WHEN NOT isnan(ratio) AND ((low > ratio AND NOT isnan(low)) OR high < ratio) THEN concat(
            'The relative risk ', _epi_shown(ratio), ' is not between its limits ', _epi_shown(low), ' and ', _epi_shown(high),
            '. Check relative_risk_lower and relative_risk_upper.'
        )
    END)
),

_strata AS (
    SELECT
        group_key,
        any_value(has_cases) AS has_cases,
        max(n_cases) AS stratum_cases,
        min(n_cases) <> max(n_cases) AS cases_differ,
        sum(n_rows * exposed) AS all_exposed,
        -- Rounded shares may add up to a little over 1.
        list_transform([sum(terms[1]), sum(terms[2]), sum(terms[3])], lambda _sum: _sum / greatest(all_exposed, 1)) AS sums
    FROM _levels
    GROUP BY group_key, stratum_key
),

_fractions AS (
    SELECT
        *,
        CASE WHEN count(*) OVER (PARTITION BY group_key) = 1 THEN 1 ELSE stratum_cases END AS weight,
        list_transform(sums, lambda _sum: CASE
            WHEN weight = 0 THEN 0 WHEN method = 'levin' THEN weight * _sum / (1 + _sum) ELSE weight * _sum
        END) AS weighted
    FROM _strata
),

_doubts AS (
    FROM _epi_mixed_levels('_epi_given_levels', "by", adjust, relative_risk, [
        share::VARCHAR, relative_risk, coalesce(cases, 'cases'), relative_risk_lower, relative_risk_upper
    ])
),

_groups AS (
    SELECT
        group_key,
        CASE WHEN NOT bool_or(cases_differ) THEN sum(stratum_cases) END AS all_cases,
        CASE
            WHEN bool_or(cases_differ) THEN
                'the levels of exposure differ in cases: give the total on each, and name areas or strata with adjust'
            WHEN bool_or(all_exposed > 1.02 AND NOT isnan(all_exposed)) THEN
                'the shares add up to more than 1: name areas or strata with adjust or by'
            WHEN isnan(sum(weight)) THEN if(any_value(has_cases), 'a count of cases is missing', 'strata need cases to be combined')
            WHEN isnan(sum(weighted[1])) THEN 'a share or relative risk is missing'
            WHEN sum(weight) = 0 THEN 'no cases'
        END AS fault,
        CASE WHEN fault IS NULL THEN [sum(weighted[1]), sum(weighted[2]), sum(weighted[3])] END AS totals,
        sum(weight) AS all_weight,
        coalesce(fault, concat_ws('; ',
            any_value(doubt),
            CASE WHEN bool_or(all_exposed BETWEEN 1 + 1e-9 AND 1.02) THEN 'shares that add up to just over 1 were scaled down' END,
            CASE WHEN any_value(has_cases) AND isnan(all_cases) THEN 'a count of cases is missing' END,
            CASE WHEN relative_risk_lower IS NOT NULL AND isnan(totals[2] + totals[3]) THEN 'a limit is missing' END
        )) AS note
    FROM _fractions
    LEFT JOIN _doubts USING (group_key)
    GROUP BY group_key
),

_results AS (
    SELECT
        group_key,
        all_cases AS cases,
        all_cases * totals[1] / all_weight AS attributable_cases,
        CASE WHEN relative_risk_lower IS NOT NULL THEN all_cases * totals[2] / all_weight END AS attributable_lower,
        CASE WHEN relative_risk_lower IS NOT NULL THEN all_cases * totals[3] / all_weight END AS attributable_upper,
        totals[1] / all_weight AS estimate,
        NULL::DOUBLE AS se,
        CASE WHEN relative_risk_lower IS NOT NULL THEN totals[2] / all_weight END AS ci_lower,
        CASE WHEN relative_risk_lower IS NOT NULL THEN totals[3] / all_weight END AS ci_upper,
        method AS method,
        note
    FROM _groups
)

FROM _epi_result('_results', [
    _epi_option_problem('method', method, ['levin', 'miettinen']),
    CASE WHEN share IS NULL OR relative_risk IS NULL THEN 'share and relative_risk are both needed: name their columns.' END,
    CASE WHEN (relative_risk_lower IS NULL) <> (relative_risk_upper IS NULL) THEN
        'Give both relative_risk_lower and relative_risk_upper, or neither.'
    END
]);
