-- What an analyst looks for before trusting a rate: a row for each finding, and none for clean tables.
--
-- An 'error' stops a rate, blanks it or makes it wrong; a 'warning' may; 'info' says how the tables will be read. `rows`
-- counts the input rows concerned, and `example` shows up to five cases. Bad data is reported and never raised.
-- With `by` NULL the tables are matched on all the columns that they share.
-- Keys: severity, finding, rows, example, code, source.
CREATE OR REPLACE MACRO epi_check(
    events, population := NULL, "by" := NULL, count := NULL, denominator := 'population', population_age := NULL,
    age := 'age', period := 'year', cause := 'cause', sex := 'sex'
) AS TABLE
WITH _epi_events_to_check AS MATERIALIZED (FROM query_table(events))

FROM _epi_findings(
    '_epi_events_to_check', '_epi_events_to_check', population := population, "by" := "by", count := count, denominator := denominator,
    population_age := population_age, age := age, period := period, cause := cause, sex := sex
);
