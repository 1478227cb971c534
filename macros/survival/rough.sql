-- Where the limits of survival hold the truth in under 90% of samples. benchmarks/coverage/survival.py sets the thresholds.

-- The note on a row of a curve, from its `events` so far and those `at_risk`. Every curve starts with few events and ends
-- with few people, so a whole curve is judged by its total of events, with NULL for those at risk.
CREATE OR REPLACE MACRO _epi_rough_curve_note(events, at_risk, method) AS
    'rough limits: ' || CASE
        WHEN events = 0 THEN 'with no events they have no width, so join groups or take a later time'
        WHEN method = 'log_log' THEN NULL
        WHEN events < 5 THEN 'under 5 events, so set method to log_log'
        WHEN at_risk < 5 THEN 'under 5 at risk, so set method to log_log'
    END;

-- The same for net survival, whose limits are exact with no deaths. `at_risk` is the least of any age band of a standard.
CREATE OR REPLACE MACRO _epi_rough_net_note(deaths, at_risk, is_standardized) AS
    'rough limits: ' || CASE
        WHEN deaths > 0 AND deaths < if(is_standardized, 10, 5)
            THEN concat('under ', if(is_standardized, 10, 5), ' deaths, so join groups or take a later time')
        WHEN deaths > 0 AND at_risk < 5 THEN concat(
            'under 5 at risk', CASE WHEN is_standardized THEN ' in an age band of standard' END, ', so join groups or take an earlier time'
        )
    END;

-- The same for a quantile or the restricted mean, from the `events` up to it or to the horizon. `was_thin` is as
-- in _epi_with_entry_notes.
CREATE OR REPLACE MACRO _epi_rough_summary_note(measure, events, method, was_thin) AS
    'rough limits: ' || CASE
        WHEN measure <> 'restricted_mean' THEN
            CASE WHEN events < 10 AND method <> 'log_log' THEN 'under 10 events up to this time, so set method to log_log' END
        WHEN events < 10 THEN 'under 10 events up to the horizon, so join groups or set a later horizon'
        WHEN was_thin THEN 'under 10 are at risk at the start, so set given to a time when more have entered'
    END;
