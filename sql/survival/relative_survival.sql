-- Survival of patients against that of the general population of their age, year and `adjust` columns.
-- ederer_2 divides observed survival by that expected of those still at risk. pohar_perme estimates net survival:
-- it weights each patient by the inverse of their expected survival.
--
-- Source: Ederer and Heise 1959; Pohar Perme, Stare and Estève 2012; Corazziari, Quinn and Capocaccia 2004 for
-- standardization, which is the weighted mean of the estimates in bands of age at diagnosis.
-- Input: as for epi_kaplan_meier, with age and year at diagnosis; a life table with `rate`, `mx` or `qx`.
-- Caveats: the estimate can rise, and can pass 1. Years are exact, so 2015 is 1 January, and so are ages unless
-- exact_age is false. Outside the life table its nearest age and year serve.
-- Figures: at_risk, events, observed, expected. Keys: time.
CREATE OR REPLACE MACRO epi_relative_survival(
    data, life_table, duration := 'duration', event := 'event', event_value := NULL, age := 'age', year := 'year',
    adjust := [], times := NULL, standard := NULL, life_table_age := 'age', life_table_year := 'year',
    origin := NULL, exit := NULL, unit := 'years', "by" := [], count := NULL, method := 'pohar_perme', level := 0.95,
    missing_value := NULL, period_start := NULL, period_end := NULL, given := NULL, entry := NULL, exact_age := true
) AS TABLE
WITH _epi_rows_of_data AS MATERIALIZED (FROM _epi_surveyed_data(data, 'data', _epi_size_names(count, ['count']))),
_epi_data_doubts AS (FROM _epi_data_doubts(data, '_epi_rows_of_data', _epi_names("by") || _epi_names(adjust), [duration, event, entry, origin, exit, age, year], count)),

_rates AS MATERIALIZED (
    FROM _epi_population_rates(life_table, _epi_names("by") || _epi_names(adjust), adjust, life_table_age, life_table_year)
),

_age_weights AS MATERIALIZED (FROM _epi_survival_weights(standard, "by")),

_patients AS (
    SELECT
        *,
        _epi_age_at_diagnosis(age_value, _epi_column_called('age', age), exact_age) AS first_age,
        if(life_table_year IS NULL, 0, _epi_decimal_year(year_value, _epi_column_called('year', year))) AS first_year,
        (SELECT any_value(matched) FROM _rates) AS matched
    FROM _epi_follow_up(
        '_epi_rows_of_data', duration, event, entry, origin, exit, unit, "by", count, _epi_names("by") || _epi_names(adjust),
        MAP {'age': age, 'year': if(life_table_year IS NULL, _epi_window_year(period_start, period_end, origin, year), year)}
    )
),

_follow_up AS (
    SELECT
        group_key, table_key, status, n, n_rows, total_column, exit_time, entry_time, first_age, first_year, band,
        origin_value, year_value,
        CASE
            WHEN exit_time / _epi_units_in_year(unit) > _epi_oldest_age() THEN error(concat(
                'A duration of ', _epi_text(exit_time), ' ', unit, ' is more than a lifetime. ',
                'Set unit to days, weeks or months, or correct it.'
            ))
            WHEN abs(first_year - (SELECT max(latest) FROM _rates)) > 300 THEN error(concat(
                _epi_column_called('year', year), ' holds ', _epi_shown(year_value), ', but life_table ends in ',
                (SELECT max(latest) FROM _rates), '. Use one calendar in both.'
            ))
            WHEN left_out IS NOT NULL THEN left_out
            WHEN first_age IS NULL THEN 'an unknown age'
            WHEN first_year IS NULL THEN 'a missing year'
            WHEN band IS NULL THEN 'an age outside the standard'
        END AS left_out
    FROM _epi_with_table_key('_patients', _epi_names("by") || _epi_names(adjust))
    LEFT JOIN _age_weights ON first_age >= band AND first_age < band_end
),

_people AS (FROM _epi_with_events('_follow_up', event, event_value, missing_value)),

_cohort AS MATERIALIZED (
    SELECT
        *,
        row_number() OVER () AS person,
        -- Hazards are not needed after the last of the times.
        _epi_tied(least(exit_time, list_max(_epi_time_list(times)))) / _epi_units_in_year(unit) AS years
    FROM _epi_in_window('_people', given, period_start, period_end, origin, year, unit)
),

_included AS (FROM _cohort WHERE left_out IS NULL),

-- A person is at risk in a piece from `entered` on. Only Pohar Perme's weights use the time before.
_hazards AS MATERIALIZED (
    SELECT
        *,
        greatest(starts, least(ends, entry_years)) AS entered,
        entered < ends OR method = 'pohar_perme' AS is_used
    FROM _epi_population_hazard('_included', '_rates')
    JOIN (SELECT person, coalesce(_epi_tied(entry_time), 0) / _epi_units_in_year(unit) AS entry_years FROM _included) USING (person)
),

_exits AS MATERIALIZED (
    SELECT *, coalesce(summed_hazard, 0) AS hazard, coalesce(unseen_hazard, 0) AS entry_hazard
    FROM _included
    LEFT JOIN (
        SELECT
            person,
            sum(death_rate * (ends - starts)) AS summed_hazard,
            sum(death_rate * (entered - starts)) AS unseen_hazard,
            bool_or(outside AND is_used) AS outside,
            bool_or(death_rate IS NULL AND is_used) AS unrated,
            min(entered) FILTER (is_capped AND is_used) AS capped_from
        FROM _hazards
        GROUP BY person
    ) USING (person)
),

_coverage AS (
    SELECT
        group_key,
        sum(n) FILTER (outside) AS n_outside,
        sum(n * (hazard - entry_hazard)) AS expected_deaths,
        min(capped_from) * _epi_units_in_year(unit) AS capped_from,
        _epi_sum_where(n, is_event AND _epi_tied(exit_time / _epi_units_in_year(unit)) <= _epi_tied(years) + 1e-6) AS seen_deaths,
        sum(n) FILTER (unrated) AS n_unrated,
        min(table_key) FILTER (unrated) AS unrated_key
    FROM _exits
    WHERE (
        SELECT _epi_assert(CASE
            WHEN NOT EXISTS (FROM _rates) THEN 'life_table has no rates to use. Check the table and any filter.'
            WHEN count(*) > 0 AND NOT bool_or(table_key IN (SELECT table_key FROM _rates)) THEN concat(
                'data and life_table have no key in common: one has ', _epi_key_shown(min(table_key)),
                ' where the other has ', (SELECT _epi_key_shown(min(table_key)) FROM _rates), '. Code them alike.'
            )
        END)
        FROM (SELECT DISTINCT table_key FROM _exits)
    )
    GROUP BY group_key
),

_unit_doubts AS (
    SELECT nullif(concat_ws('; ', _lives.doubt, _low.doubt), '') AS unit_doubt
    FROM _epi_long_lives_doubt('_exits', unit) AS _lives, _epi_low_rates_doubt('_rates') AS _low
),

-- Each age band of the standard has a curve of its own. With no standard there is one band.
_band_cells AS (SELECT * REPLACE ({whole: group_key, band: band} AS group_key) FROM _exits),

_band_pieces AS (
    SELECT group_key, n, block, entered AS starts, ends, death_rate, hazard_before + death_rate * (entered - _hazards.starts) AS hazard_before
    FROM _hazards
    JOIN _band_cells USING (person)
    WHERE entered < ends
),

_band_risk_sets AS (FROM _epi_risk_sets('_band_cells', times)),

_band_steps AS (FROM _epi_product_limit('_band_risk_sets')),

_band_observed AS (FROM _epi_with_entry_notes('_band_steps', entry IS NOT NULL, given, _epi_is_period(period_start, period_end))),

_band_curves AS (
    SELECT
        *,
        CASE WHEN method = 'pohar_perme' THEN net WHEN observed = 0 THEN 0 ELSE observed / expected END AS relative,
        relative ** 2 * if(method = 'pohar_perme', net_log_variance, greenwood) AS variance
    FROM _epi_net_curves('_band_observed', '_band_cells', '_band_pieces', _epi_units_in_year(unit))
    WHERE shown
),

_curves AS (
    SELECT
        group_key['whole'] AS group_key,
        moment,
        min(shown_time) AS shown_time,
        sum(at_risk) AS at_risk,
        min(at_risk) AS fewest_at_risk,
        sum(events_so_far) AS events_so_far,
        any_value(all_bands) AS bands,
        list(band) FILTER (relative IS NOT NULL) || [] AS followed_bands,
        sum(weight * observed) AS mean_observed,
        CASE WHEN count(expected) = count(*) THEN sum(weight * expected) END AS mean_expected,
        sum(weight * relative) AS mean_relative,
        sum(weight ** 2 * variance) AS variance,
        sum(weight * relative * if(moment > 0, _epi_no_event_limit(at_risk, level), 1)) AS no_event_lower,
        bool_or(relative = 0) AS band_at_zero,
        min(entry_note) AS entry_note,
        min(thin_note) AS thin_note
    FROM _band_curves
    JOIN (SELECT *, list(band) OVER () AS all_bands FROM _age_weights) ON band = group_key['band']
    GROUP BY ALL
),

_estimates AS (
    SELECT
        *,
        list_min(list_filter(bands, lambda _band: NOT list_contains(followed_bands, _band))) AS empty_band,
        usable AND empty_band IS NULL AS complete,
        CASE WHEN complete AND n_unrated IS NULL THEN mean_relative END AS estimate,
        CASE WHEN estimate > 0 THEN sqrt(variance) END AS se
    FROM _epi_cohort_groups('_cohort')
    LEFT JOIN _coverage USING (group_key)
    LEFT JOIN _curves USING (group_key)
),

_relative AS (
    SELECT
        group_key,
        shown_time AS "time",
        at_risk,
        events_so_far - lag(events_so_far, 1, 0) OVER (PARTITION BY group_key ORDER BY moment) AS events,
        CASE WHEN complete THEN mean_observed END AS observed,
        CASE WHEN estimate IS NOT NULL THEN mean_expected END AS expected,
        estimate,
        se,
        if(se = 0 AND events_so_far = 0, no_event_lower, estimate * exp(-z * se / estimate)) AS ci_lower,
        estimate * exp(z * se / estimate) AS ci_upper,
        method::VARCHAR AS "method",
        concat_ws(
            '; ',
            _epi_curve_note(estimate, moment > last_time),
            CASE WHEN estimate > 0 AND band_at_zero THEN 'an age band has reached 0 and adds no variance' END,
            CASE WHEN usable AND moment <= last_time THEN
                coalesce(entry_note, 'nobody in the standard''s age band from ' || empty_band || ' is followed this long')
            END,
            CASE WHEN estimate IS NOT NULL THEN thin_note END,
            CASE WHEN se IS NOT NULL THEN _epi_rough_net_note(
                if(times IS NULL AND events_so_far > 0, total_events, events_so_far),
                CASE WHEN times IS NOT NULL THEN fewest_at_risk END, standard IS NOT NULL
            ) END,
            CASE WHEN estimate > 0 AND _epi_is_after(moment, capped_from) THEN concat(
                'rests on a rate of life_table over ', _epi_highest_rate(), ' a year, used as ', _epi_highest_rate(),
                ': smooth its oldest ages, or leave out the oldest patients'
            ) END,
            CASE WHEN usable THEN
                'life_table has no rate for ' || _epi_text(n_unrated) || ' of the group'
                || coalesce(', such as ' || nullif(_epi_key_shown(unrated_key), '''_epi_none'': NULL}'), '')
            END,
            CASE WHEN usable THEN
                _epi_text(n_outside) || ' followed outside the ages or years of life_table, at its nearest rates'
            END,
            CASE WHEN usable THEN coalesce(unit_doubt, _epi_few_deaths_doubt(estimate, seen_deaths, expected_deaths)) END,
            group_note
        ) AS note
    FROM _estimates, _unit_doubts, (SELECT _epi_z(level) AS z)
),

_doubted AS (FROM _epi_with_data_doubts('_relative', '_epi_data_doubts'))

FROM _epi_result('_doubted', order_by := '"time"', problems := [
    _epi_follow_up_problem(duration, event, origin, exit, unit),
    CASE
        WHEN age IS NULL OR life_table_age IS NULL THEN 'age and life_table_age are needed: name their columns.'
        WHEN year IS NULL AND life_table_year IS NOT NULL
            THEN 'year is needed. For a life table that has no years, set life_table_year to NULL.'
        WHEN standard IS NOT NULL AND times IS NULL THEN 'standard needs times, such as [1, 5].'
        WHEN _epi_is_pooled(standard) THEN 'standard cannot be ''pooled'' here. Use icss_1, icss_2, icss_3 or a table.'
    END,
    _epi_time_list_problem('times', times, '[1, 5]'),
    _epi_period_problem(period_start, period_end, origin, year),
    _epi_given_problem(given),
    _epi_exact_age_problem(exact_age),
    _epi_option_problem('method', method, ['pohar_perme', 'ederer_2']),
    _epi_level_problem(level)
]);

-- The age bands of a standard, from `band` to `band_end`, with weights that add up to 1. No standard is one band.
CREATE OR REPLACE MACRO _epi_survival_weights(standard_name, "by") AS TABLE
WITH _epi_no_keys AS (SELECT {_epi_none: NULL::BOOLEAN} AS group_key, group_key AS stratum_key),

_epi_weight_cells AS (
    FROM _epi_standard_cells(coalesce(standard_name, 'pooled'), '_epi_no_keys', [], age := 'age')
    WHERE _epi_assert(CASE
        WHEN _epi_has_any(list_filter(_epi_fields(shape), lambda _name: lower(_name) <> 'age'), _epi_names("by"))
            THEN 'standard has a by column, but one set of weights serves all groups here. Call once for each set.'
        WHEN isnan(amount_sum) THEN concat('standard has a missing weight for age ', _epi_shown(age_value), '. Fill it in.')
    END)
)

SELECT low AS band, high AS band_end, sum(amount_sum) / sum(sum(amount_sum)) OVER () AS weight
FROM _epi_weight_cells
JOIN _epi_checked_bands('_epi_weight_cells', 'standard') ON age_value::VARCHAR = label
WHERE amount_sum > 0
GROUP BY low, high
UNION ALL
SELECT 0, _epi_open_end(), 1 WHERE standard_name IS NULL;

-- An exact age, NULL when it is missing or past belief. Unless `is_exact`, a whole number is the middle of that year.
CREATE OR REPLACE MACRO _epi_age_at_diagnosis(value, what, is_exact) AS
    CASE WHEN _epi_amount(value, what) < _epi_oldest_age() + 1 THEN
        _epi_tied(_epi_time_number(value)) + if(try_cast(is_exact AS BOOLEAN) OR _epi_time_number(value) % 1 <> 0, 0, 0.5)
    END;
