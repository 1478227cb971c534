-- The ratio and difference of directly standardized rates, and the crude difference with Kitagawa's split of it.
--
-- The ratio of the rates y, with variances v, has F limits (Fay 1999; Tiwari, Clegg and Zou 2006). With ν = 2 y² / v, and
-- a star for the figures behind a rate's upper gamma limit, they are y₁ / y₀* F(α/2; ν₁, ν₀*) and
-- y₁* / y₀ F(1 − α/2; ν₁*, ν₀). Differences have normal limits. Where they are too skewed for those, the difference of the rates
-- y₁ and y₀, with gamma limits l and u, has the limits − √((y₁ − l₁)² + (u₀ − y₀)²) and + √((u₁ − y₁)² + (y₀ − l₀)²) about it
-- (MOVER: Zou and Donner 2008). The two sides must be independent: not a part and its whole.
-- Figures: events, baseline_events, rate, standard. Keys: baseline, measure.
CREATE OR REPLACE MACRO epi_compare_rates(
    events, population := NULL, compare := NULL, baseline := NULL, "by" := [], count := NULL, denominator := 'population',
    population_age := NULL, per := 100000, standard := 'who_2000_2025', age := 'age', adjust := [], age_from := NULL,
    age_to := NULL, unknown_age := 'exclude', breaks := NULL, method := 'fay_feuer', level := 0.95, empty_groups := true,
    period := NULL, match := NULL, years := NULL
) AS TABLE
WITH _epi_rows_of_population AS MATERIALIZED (
    FROM _epi_surveyed(population, 'population', [denominator], _epi_compared_by("by", compare) || _epi_names(adjust), period)
),

_epi_rows_of_events AS MATERIALIZED (
    FROM _epi_surveyed_events(
        events, 'events', [_epi_if_given(population, '_epi_rows_of_population')],
        _epi_compared_by("by", compare), adjust, count, period, match, years, coalesce(population_age, age)
    )
),

_epi_coverage AS MATERIALIZED (
    FROM _epi_coverage(
        '_epi_rows_of_events', [_epi_if_given(population, '_epi_rows_of_population')],
        _epi_compared_by("by", compare), adjust, period, match, years
    )
),

_epi_covered_population AS MATERIALIZED (
    FROM _epi_covered('_epi_rows_of_population', '_epi_rows_of_events', '_epi_coverage', _epi_compared_by("by", compare), adjust, period, match)
),

_epi_input_doubts AS (
    FROM _epi_input_doubts(
        events, '_epi_rows_of_events', [_epi_if_given(population, '_epi_covered_population')],
        '_epi_coverage', _epi_compared_by("by", compare), adjust, [age, population_age], count, denominator, period, match, years,
        has_ages := age IS NOT NULL, has_own_denominators := population IS NULL
    )
),

_epi_compared_events AS NOT MATERIALIZED (FROM _epi_having_compare('_epi_rows_of_events', compare)),

_epi_events AS MATERIALIZED (
    FROM _epi_event_cells(
        '_epi_compared_events', population, _epi_compared_by("by", compare), adjust, count, denominator, age,
        cuts := [age_from, age_to]
    )
),

_epi_population AS MATERIALIZED (
    FROM _epi_population_cells(
        _epi_if_given(population, '_epi_covered_population'),
        '_epi_events', _epi_compared_by("by", compare), adjust, denominator, coalesce(population_age, age)
    )
),

_epi_standard AS MATERIALIZED (
    FROM _epi_standard_cells(standard, '_epi_events', _epi_compared_by("by", compare), adjust, age, population_age)
    WHERE _epi_assert(CASE WHEN _epi_has_name(_epi_fields(shape), compare) THEN concat(
        'standard differs by ''', compare, ''', the compare column, so the rates could not be compared. ',
        'Give every level the same standard.'
    ) END)
),

_ages AS MATERIALIZED (
    FROM _epi_shared_ages(
        '_epi_events', '_epi_population', '_epi_standard',
        by_age := age IS NOT NULL, breaks := breaks, lowest_age := age_from, age_limit := age_to,
        events_age := age, people_age := population_age
    )
),

_aged_events AS (SELECT *, 1e0 AS value FROM _epi_in_bands('_epi_events', '_ages', 'events')),
_aged_population AS MATERIALIZED (FROM _epi_in_bands('_epi_population', '_ages', 'population')),
_aged_standard AS (FROM _epi_other_in_bands('_epi_standard', '_ages', 'standard')),
_people AS (FROM _epi_person_time('_aged_population')),
_weights AS (FROM _epi_standard_weights('_aged_standard', '_people', _epi_compared_by("by", compare), standard, adjust)),

_doubts AS (
    FROM _epi_table_doubts('_ages', '_epi_population', _epi_compared_by("by", compare), denominator, breaks, age_to)
),

_sums AS (
    SELECT *, _epi_standardized_note(fault, n_unknown, unknown_age, n_empty_strata, empty_weight, has_excess, denominator) AS note
    FROM _epi_standardized_totals(
        '_aged_events', '_people', '_weights', _epi_compared_by("by", compare), _epi_pooled_apart(standard, adjust), unknown_age
    )
),

_totals AS (
    SELECT
        group_key, n_events, n_unknown, note, cubes, max_weight,
        rate AS y,
        variance AS v,
        rate + _epi_added_rate(method, max_weight, mean_weight) AS y_star,
        variance + _epi_added_variance(method, max_weight, mean_square_weight) AS v_star,
        CASE WHEN person_time > 0 THEN n_events / person_time END AS crude,
        crude / person_time AS crude_variance,
        1 / person_time AS crude_weight,
        _epi_is_lopsided(method, n_used, _epi_effective_events(variance, cubes, max_weight)) AS is_lopsided
    FROM _epi_with_doubts('_sums', '_doubts', '_aged_population', is_cohort := population IS NULL AND _epi_is_cohort_time(denominator))
),

_ageless AS (FROM _epi_ageless_doubt('_ages')),
_doubted AS (FROM _epi_with_input_doubts('_totals', ['_epi_input_doubts', '_ageless'], _epi_compared_by("by", compare))),

_keyed AS (FROM _epi_with_subkey('_doubted', 'by_key', "by")),
_levels AS (SELECT *, _epi_text(compared_value) AS compared_level FROM _epi_with_field('_keyed', 'compared_value', compare)),

_sides AS MATERIALIZED (
    SELECT *, count(*) OVER (PARTITION BY by_key) AS n_levels FROM _epi_with_baseline('_levels', baseline)
),

_pairs AS MATERIALIZED (
    SELECT
        own.group_key,
        base.group_key AS baseline_key,
        own,
        base,
        _epi_pair_note(own, base, NOT _epi_has_name(_epi_fields((SELECT shape FROM _epi_population)), compare)) AS pair_note
    FROM _sides AS own
    LEFT JOIN _sides AS base ON own.by_key = base.by_key AND base.is_baseline AND NOT own.is_baseline
    WHERE (NOT own.is_baseline OR own.n_levels = 1) AND (empty_groups OR own.n_events > 0)
),

-- The upper limit of a ratio is the inverse of the lower limit of its inverse, so one formula gives both.
_f_limits AS (
    SELECT group_key, max(lower_limit) FILTER (NOT inverse) AS f_lower, 1 / max(lower_limit) FILTER (inverse) AS f_upper
    FROM (
        SELECT
            group_key, inverse,
            CASE WHEN y = 0 THEN 0e0 ELSE
                y / y_star * epi_f_quantile((1 - level::DOUBLE) / 2, 2 * y * y / v, 2 * y_star * y_star / v_star)
            END AS lower_limit
        FROM (
            SELECT group_key, false AS inverse, own.y, own.v, base.y_star, base.v_star FROM _pairs
            UNION ALL
            SELECT group_key, true, base.y, base.v, own.y_star, own.v_star FROM _pairs
        )
    )
    GROUP BY group_key
),

_grid AS (FROM _epi_strata('_aged_events', '_people', _epi_compared_by("by", compare), true)),

-- How far each side's gamma limits lie from its standardized and its crude rate.
_reaches AS MATERIALIZED (
    SELECT group_key, place, mean - limits[1] AS below, limits[2] - mean AS above
    FROM (
        SELECT *, _epi_gamma_limits(level, mean, variance, raised, raised_variance) AS limits
        FROM (
            SELECT group_key, 2 AS place, y AS mean, v AS variance, y_star AS raised, v_star AS raised_variance FROM _sides
            UNION ALL
            SELECT group_key, 3, crude, crude_variance, crude + crude_weight, crude_variance + pow(crude_weight, 2) FROM _sides
        )
        WHERE isfinite(raised)
    )
),

_mover_margins AS (
    SELECT
        _pairs.group_key, _own.place,
        sqrt(pow(_own.below, 2) + pow(_base.above, 2)) AS mover_below,
        sqrt(pow(_own.above, 2) + pow(_base.below, 2)) AS mover_above
    FROM _pairs
    JOIN _reaches AS _own ON _own.group_key = _pairs.group_key
    JOIN _reaches AS _base ON _base.group_key = _pairs.baseline_key AND _base.place = _own.place
),

_measures AS (
    SELECT
        *,
        own.y / base.y AS ratio,
        isfinite(own.y + base.y + own.crude + base.crude + rate_effect + composition_effect) AS can_split,
        concat_ws('; ',
            CASE WHEN own.n_unknown + base.n_unknown > 0 AND isfinite(own.crude + base.crude + own.y + base.y) THEN if(
                can_split, 'the split spreads events of unknown age pro rata', 'no events of known age to split'
            ) END,
            CASE WHEN can_split AND has_lone_stratum THEN 'a stratum with people on one side only counts as composition' END
        ) AS split_note,
        unnest([
            {
                place: 1, measure: 'rate_ratio', value: ratio,
                value_variance: (own.v + ratio * ratio * base.v) / (base.y * base.y),
                -- That of its log, in which each weight is divided by its side's rate.
                effective_events: _epi_effective_events(
                    own.v / pow(own.y, 2) + base.v / pow(base.y, 2), own.cubes / pow(own.y, 3) + base.cubes / pow(base.y, 3),
                    greatest(own.max_weight / own.y, base.max_weight / base.y)
                )
            },
            {
                place: 2, measure: 'rate_difference', value: own.y - base.y, value_variance: own.v + base.v,
                effective_events: _epi_effective_events(own.v + base.v, own.cubes + base.cubes, greatest(own.max_weight, base.max_weight))
            },
            {
                place: 3, measure: 'crude_difference', value: own.crude - base.crude,
                value_variance: own.crude_variance + base.crude_variance,
                effective_events: _epi_effective_events(
                    own.crude_variance + base.crude_variance,
                    own.crude_variance * own.crude_weight + base.crude_variance * base.crude_weight,
                    greatest(own.crude_weight, base.crude_weight)
                )
            },
            {
                place: 4, measure: 'rate_effect', value: if(can_split, rate_effect, NULL),
                value_variance: rate_effect_variance, effective_events: rate_effect_events
            },
            {
                place: 5, measure: 'composition_effect', value: if(can_split, composition_effect, NULL),
                value_variance: composition_effect_variance, effective_events: composition_effect_events
            }
        ], recursive := true)
    FROM _pairs
    JOIN _f_limits USING (group_key)
    LEFT JOIN _epi_kitagawa('_grid', '_pairs') USING (group_key)
    LEFT JOIN _epi_split_events('_grid', '_pairs') USING (group_key)
),

_scaled AS (
    SELECT
        *,
        measure = 'rate_ratio' AS is_ratio,
        if(is_ratio, 1, per) * value AS figure,
        CASE WHEN isfinite(value) THEN if(is_ratio, 1, per) * sqrt(value_variance) END AS figure_se,
        _epi_z(level) * figure_se AS margin,
        -- A composition effect has no error, and no effective events, where the two sides have the same make-up.
        isfinite(figure + effective_events) AND _epi_is_skewed(own.n_events + base.n_events, effective_events) AS is_skewed,
        CASE WHEN is_ratio THEN method WHEN place <= 3 AND method <> 'wald' AND is_skewed THEN 'mover' ELSE 'wald' END AS limits_method
    FROM _measures
    LEFT JOIN _mover_margins USING (group_key, place)
),

_comparisons AS (
    SELECT
        group_key,
        place AS _place,
        own.baseline_level AS baseline,
        measure,
        own.n_events AS events,
        base.n_events AS baseline_events,
        per * if(place <= 2, own.y, own.crude) AS rate,
        per * if(place <= 2, base.y, base.crude) AS baseline_rate,
        _epi_standard_name(standard) AS standard,
        figure AS estimate,
        figure_se AS se,
        CASE
            WHEN limits_method = 'mover' THEN figure - per * mover_below
            WHEN NOT is_ratio THEN figure - margin
            WHEN method = 'wald' THEN figure * exp(-margin / figure)
            WHEN NOT isnan(figure) THEN f_lower
        END AS ci_lower,
        CASE
            WHEN limits_method = 'mover' THEN figure + per * mover_above
            WHEN NOT is_ratio THEN figure + margin
            WHEN method = 'wald' THEN figure * exp(margin / figure)
            WHEN NOT isnan(figure) THEN f_upper
        END AS ci_upper,
        limits_method AS method,
        concat_ws('; ',
            CASE
                WHEN is_ratio AND isnan(figure) THEN 'no events on either side'
                WHEN is_ratio AND isinf(figure) THEN 'the baseline has no events'
                WHEN figure IS NOT NULL THEN _epi_no_width_note(limits_method, if(is_ratio, own.y, own.y + base.y))
            END,
            CASE WHEN place >= 4 THEN nullif(split_note, '') END,
            nullif(pair_note, ''),
            CASE
                WHEN NOT coalesce(isfinite(ci_lower), false) THEN NULL
                WHEN place >= 4 AND is_skewed THEN
                    'rough limits: too few events for the split, in all or in a stratum with few people (merge bands with breaks, or groups with by)'
                ELSE _epi_rough_sum_note(method, is_skewed, (own.is_lopsided OR base.is_lopsided) AND (is_ratio OR (place = 2 AND is_skewed)))
            END
        ) AS note
    FROM _scaled
)

FROM _epi_result('_comparisons', [
    _epi_compare_problem(compare, _epi_names("by") || _epi_names(adjust), 'by or adjust'),
    _epi_option_problem('method', method, ['fay_feuer', 'tiwari', 'wald']),
    _epi_level_problem(level),
    _epi_positive_problem('per', per)
] || _epi_standardization_problems(age, population_age, age_from, age_to, unknown_age, breaks), '_place');
