-- From a cohort's cells to risk sets, the product-limit curve and its limits.

-- A number of people, without what is left over when fractional counts cancel.
CREATE OR REPLACE MACRO _epi_people(total) AS
    CASE WHEN abs(total) < 1e-8 THEN 0 ELSE total END;

-- The risk sets of the CTE named by `cells`: a row for each group and distinct time of entry, of exit or in `times`.
-- At a tie, events come first, then censorings, then entries.
--
-- `moment` is the time as compared, and `shown_time` as the data give it. `shown` marks the rows of a result: those
-- in `times`, or else those at which someone leaves. `survivors` is at_risk less n_events.
CREATE OR REPLACE MACRO _epi_risk_sets(cells, times := NULL) AS TABLE
WITH _epi_moves AS (
    SELECT
        group_key,
        exit_time AS shown_time,
        CASE WHEN is_event THEN n ELSE 0 END AS n_events,
        CASE WHEN is_event THEN 0 ELSE n END AS n_censored,
        0 AS n_entering,
        times IS NULL AS shown
    FROM query_table(cells)
    WHERE left_out IS NULL
    UNION ALL
    SELECT group_key, entry_time, 0, 0, n, false
    FROM query_table(cells)
    WHERE left_out IS NULL AND entry_time IS NOT NULL
    UNION ALL
    SELECT group_key, unnest(coalesce(try_cast(times AS DOUBLE[]), [try_cast(times AS DOUBLE)])), 0, 0, 0, true
    FROM (SELECT DISTINCT group_key FROM query_table(cells) WHERE times IS NOT NULL)
),

_epi_distinct_times AS (
    SELECT
        group_key,
        _epi_tied(shown_time) AS moment,
        min(shown_time) FILTER (shown) AS shown_time,
        sum(n_events) AS n_events,
        sum(n_censored) AS n_censored,
        sum(n_entering) AS n_entering,
        bool_or(shown) AS shown
    FROM _epi_moves
    GROUP BY group_key, moment
)

SELECT
    *,
    n_censored + _epi_people(coalesce(sum(n_events + n_censored - n_entering) OVER later, 0) - n_entering) AS survivors,
    survivors + n_events AS at_risk
FROM _epi_distinct_times
WINDOW later AS (PARTITION BY group_key ORDER BY moment DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING);

-- The risk sets in the CTE named by `risk_sets` with the Kaplan-Meier `survival`, Greenwood's sum, the Nelson-Aalen
-- hazard and the running totals of events and censorings.
-- `after_gap` holds from the time when the risk set, once filled, has been empty.
CREATE OR REPLACE MACRO _epi_product_limit(risk_sets) AS TABLE
SELECT
    *,
    product(CASE WHEN n_events > 0 THEN survivors / at_risk ELSE 1 END) OVER so_far AS survival,
    sum(_epi_greenwood_term(n_events, at_risk)) OVER so_far AS greenwood,
    sum(CASE WHEN n_events > 0 THEN n_events / at_risk ELSE 0 END) OVER so_far AS nelson_aalen,
    sum(n_events) OVER so_far AS events_so_far,
    sum(n_censored) OVER so_far AS censored_so_far,
    coalesce(max(moment) FILTER (at_risk = 0) OVER so_far > min(moment) FILTER (at_risk > 0) OVER so_far, false) AS after_gap
FROM query_table(risk_sets)
WINDOW so_far AS (PARTITION BY group_key ORDER BY moment ROWS UNBOUNDED PRECEDING);

-- One time's part of the variance of log survival. It is undefined when everyone at risk has the event; survival
-- is 0 from then on, so 0 serves.
CREATE OR REPLACE MACRO _epi_greenwood_term(deaths, at_risk) AS
    CASE WHEN deaths > 0 AND at_risk > deaths THEN deaths / (at_risk * (at_risk - deaths)) ELSE 0 END;

CREATE OR REPLACE MACRO _epi_survival_method_problem(method) AS
    _epi_option_problem('method', method, ['log_log', 'log', 'plain']);

-- One limit of a probability `p` with standard error `se`, kept within 0 and 1. `z` is negative for the lower one.
CREATE OR REPLACE MACRO _epi_survival_limit(p, se, z, method) AS
    CASE
        WHEN p IS NULL OR se IS NULL THEN NULL
        WHEN se = 0 OR p <= 0 OR p >= 1 THEN p
        WHEN method = 'log_log' THEN pow(p, exp(z * se / (p * ln(p))))
        WHEN method = 'log' THEN least(p * exp(z * se / p), 1)
        ELSE greatest(least(p + z * se, 1), 0)
    END;

-- The exact lower limit of survival when none of `n` people has had the event (Clopper and Pearson 1934).
CREATE OR REPLACE MACRO _epi_no_event_limit(n, level) AS CASE WHEN n > 0 THEN pow((1 - level) / 2, 1 / n) ELSE 1 END;

-- Why a row of a curve has no estimate or no limits.
CREATE OR REPLACE MACRO _epi_curve_note(survival, beyond) AS
    CASE
        WHEN survival = 0 THEN 'survival has reached 0, where it has no standard error'
        WHEN beyond THEN 'beyond the end of follow-up'
    END;
