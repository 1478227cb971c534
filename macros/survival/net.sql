-- Observed, expected and net survival, from the population hazard H of each person at risk.

-- Two totals over each risk set: of H (`total_hazard`) and of the weight exp(H) (`total_weight`).
--
-- Adding them up person by person at every time would cost people times times. Within one piece of follow-up, though,
-- H is a line in time and exp(H) a power series, so running sums of their coefficients give both totals at any time.
-- The series is taken about the middle of each year of follow-up. Ten terms are exact to 1e-11 at a death rate of 0.7.
--
-- `pieces` names a CTE like _epi_population_hazard with group_key and n, and `moments` one with group_key and moment.
CREATE OR REPLACE MACRO _epi_risk_set_totals(pieces, moments, units_in_year) AS TABLE
WITH _epi_changes AS (
    SELECT
        group_key, block, death_rate,
        unnest([_epi_tied(starts * units_in_year), _epi_tied(ends * units_in_year)]) AS moment,
        unnest([n, -n]) AS change,
        hazard_before + death_rate * (block + 0.5 - starts) AS mid_hazard
    FROM query_table(pieces)
),

_epi_coefficients AS (
    SELECT
        group_key, block, moment,
        sum(change * mid_hazard) AS line_0,
        sum(change * death_rate) AS line_1,
        sum(weight) AS series_0,
        sum(weight * death_rate) AS series_1,
        sum(weight * squared) / 2 AS series_2,
        sum(weight * cubed) / 6 AS series_3,
        sum(weight * squared * squared) / 24 AS series_4,
        sum(weight * squared * cubed) / 120 AS series_5,
        sum(weight * cubed * cubed) / 720 AS series_6,
        sum(weight * cubed * cubed * death_rate) / 5040 AS series_7,
        sum(weight * cubed * cubed * squared) / 40320 AS series_8,
        sum(weight * cubed * cubed * cubed) / 362880 AS series_9
    FROM (
        SELECT *, change * exp(mid_hazard) AS weight, death_rate * death_rate AS squared, squared * death_rate AS cubed
        FROM _epi_changes
    )
    GROUP BY group_key, block, moment
),

-- A piece counts on starts < t <= ends, so a time that is asked for comes before the changes at that time.
_epi_running AS (
    SELECT
        group_key, moment, asked,
        moment / units_in_year - block - 0.5 AS from_middle,
        sum(COLUMNS('^(line|series)_')) OVER (
            PARTITION BY group_key, block ORDER BY moment, asked NULLS LAST ROWS UNBOUNDED PRECEDING
        ) AS '\0'
    FROM (
        FROM _epi_coefficients
        UNION ALL BY NAME
        SELECT group_key, whole - (moment <= _epi_tied(whole * units_in_year))::INTEGER AS block, moment, true AS asked
        FROM (SELECT *, floor(moment / units_in_year) AS whole FROM query_table(moments))
    )
)

SELECT
    group_key,
    moment,
    line_0 + line_1 * from_middle AS total_hazard,
    list_reduce(list_reverse(list_value(*COLUMNS('^series_'))), lambda _sum, _term: _sum * from_middle + _term) AS total_weight
FROM _epi_running
WHERE asked;

-- The curves of each group_key at each of its times: at_risk, events_so_far, `observed` survival with Greenwood's sum,
-- `expected` survival by Ederer II, and Pohar Perme's `net` survival with the variance of its log.
--
-- `curves` names the _epi_product_limit of the cohort `cells`, whose `hazard` and `entry_hazard` are their H at exit and at
-- entry. `pieces` names their pieces from entry on. H counts from diagnosis, however late the entry.
CREATE OR REPLACE MACRO _epi_net_curves(curves, cells, pieces, units_in_year) AS TABLE
WITH _epi_movers AS (
    SELECT group_key, exit_time AS moved, n, hazard, is_event FROM query_table(cells)
    UNION ALL
    SELECT group_key, entry_time, -n, entry_hazard, false FROM query_table(cells) WHERE entry_time IS NOT NULL
),

-- Those who enter count as negative leavers.
_epi_leavers AS (
    SELECT
        group_key,
        _epi_tied(moved) AS moment,
        sum(n * hazard) AS leaving_hazard,
        sum(n * exp(hazard)) AS leaving_weight,
        sum(n * exp(hazard)) FILTER (is_event) AS dying_weight,
        sum(n * exp(2 * hazard)) FILTER (is_event) AS dying_weight_squared
    FROM _epi_movers
    GROUP BY ALL
),

-- Between two times the risk set is fixed, so the integral of its mean population hazard is the rise in its mean H,
-- and that of its weighted mean hazard is the log of the growth in its total weight.
_epi_net_steps AS (
    SELECT
        *,
        if(moment = 0 OR at_risk = 0, 0, total_hazard) AS hazard_now,
        if(moment = 0 OR at_risk = 0, at_risk, total_weight) AS weight_now,
        if(at_risk = 0, 0, (hazard_now - lag(hazard_now - coalesce(leaving_hazard, 0), 1, 0) OVER in_time) / at_risk) AS mean_hazard,
        if(at_risk = 0, 1, weight_now / lag(weight_now - coalesce(leaving_weight, 0), 1, at_risk) OVER in_time) AS weight_growth,
        CASE WHEN n_events = 0 THEN 1 WHEN survivors = 0 THEN 0 ELSE 1 - dying_weight / weight_now END AS weighted_survival
    FROM query_table(curves)
    LEFT JOIN _epi_risk_set_totals(pieces, curves, units_in_year) USING (group_key, moment)
    LEFT JOIN _epi_leavers USING (group_key, moment)
    WINDOW in_time AS (PARTITION BY group_key ORDER BY moment)
)

SELECT
    group_key, moment, shown_time, shown, at_risk, events_so_far, greenwood, entry_note, thin_note,
    NOT is_undefined AND (at_risk > 0 OR n_entering > 0) AS is_followed,
    CASE WHEN is_followed OR (survival = 0 AND NOT is_undefined) THEN survival END AS observed,
    CASE WHEN is_followed THEN exp(-sum(mean_hazard) OVER so_far) END AS expected,
    CASE WHEN observed > 0 THEN product(weight_growth * weighted_survival) OVER so_far ELSE observed END AS net,
    coalesce(sum(dying_weight_squared / weight_now ** 2) OVER so_far, 0) AS net_log_variance
FROM _epi_net_steps
WINDOW so_far AS (PARTITION BY group_key ORDER BY moment ROWS UNBOUNDED PRECEDING);
