-- Years lost per person: a table of losses (see losses.sql) set against its population.

-- The name of the losses' ages: the user's, since a standard may use it too.
CREATE OR REPLACE MACRO _epi_loss_age_name("by", age) AS
    if(age IS NULL OR _epi_has_name(_epi_names("by"), age), '_epi_loss_age', age);

CREATE OR REPLACE MACRO _epi_loss_people_age(population, "by", population_age, age) AS
    if(population IS NULL, _epi_loss_age_name("by", age), coalesce(population_age, age, 'age'));

-- A row for each age_from and age_to of `losses`, with the label of its band as age_value. Deaths and cases may be banded
-- differently, so bands that overlap are joined.
CREATE OR REPLACE MACRO _epi_loss_bands(losses) AS TABLE
WITH _epi_loss_ranges AS (
    SELECT
        age_from, age_to,
        age_from >= coalesce(max(age_to) OVER (ORDER BY age_from, age_to ROWS UNBOUNDED PRECEDING EXCLUDE CURRENT ROW), 0) AS starts_band
    FROM (SELECT DISTINCT age_from, age_to FROM query_table(losses))
)

SELECT
    age_from AS loss_from, age_to AS loss_to, '' AS total_column, 0e0 AS n, 1 AS n_rows,
    CASE WHEN age_from IS NOT NULL THEN concat(
        '[', band_from, ',', coalesce(nullif(max(age_to) OVER (PARTITION BY band_from), _epi_open_end())::VARCHAR, 'inf'), ')'
    ) END AS age_value
FROM (SELECT *, max(age_from) FILTER (starts_band) OVER (ORDER BY age_from, age_to) AS band_from FROM _epi_loss_ranges);

-- The denominators that `losses` hold, as the cells of a population.
CREATE OR REPLACE MACRO _epi_loss_people(losses) AS TABLE
SELECT
    group_key, {_epi_none: NULL::BOOLEAN} AS stratum_key, whole_age AS age_value, sum(people) AS amount_sum, count(*) AS n_rows,
    _epi_is_repeated(people) AS amount_repeated, '' AS total_column, cast_to_type(NULL, group_key) AS shape
FROM (SELECT group_key, whole_age, amount_sum AS people FROM query_table(losses) WHERE has_people)
GROUP BY group_key, whole_age;

-- The row `ages` (see _epi_shared_ages), cut to the bands that start under `age_limit`. People with no age are not known to be
-- under it, and count only where nobody has an age.
CREATE OR REPLACE MACRO _epi_ages_under(ages, age_limit) AS TABLE
SELECT list_transform(labels, lambda _label: struct_update(_label, in_range := _label['in_range'] AND coalesce(
    _label['age_from'] < age_limit, _label['source'] <> 'population' OR population_first IS NULL
))) AS labels
FROM query_table(ages);

-- A row for each group of `losses` or of the population: person_time, the standardized `adjusted` years per person with
-- their adjusted_variance, max_weight (see _epi_standardized_totals), is_ageless and rate_note.
-- It is empty without denominators.
-- A population with no age column still gives crude rates.
CREATE OR REPLACE MACRO _epi_loss_rates(losses, population, "by", denominator, population_age, age, standard_name, age_limit) AS TABLE
WITH _epi_own_population AS MATERIALIZED (FROM _epi_loss_people(losses)),
_epi_own_losses AS NOT MATERIALIZED (FROM query_table(losses) WHERE EXISTS (FROM _epi_own_population)),

_epi_losses AS NOT MATERIALIZED (
    SELECT *, {_epi_none: NULL::BOOLEAN} AS stratum_key FROM query_table(if(population IS NULL, '_epi_own_losses', losses))
),

_epi_population AS MATERIALIZED (
    FROM _epi_population_cells(
        population, if(population IS NULL, '_epi_own_population', '_epi_losses'), "by", [], denominator,
        _epi_loss_people_age(population, "by", population_age, age), ages_optional := population_age IS NULL
    )
),

_epi_standard AS MATERIALIZED (
    FROM _epi_standard_cells(
        coalesce(standard_name, 'pooled'), '_epi_losses', "by", [], _epi_loss_age_name("by", age),
        _epi_loss_people_age(population, "by", population_age, age)
    )
),

_epi_bands AS MATERIALIZED (FROM _epi_loss_bands('_epi_losses')),
_epi_ages AS MATERIALIZED (
    FROM _epi_shared_ages('_epi_bands', '_epi_population', '_epi_standard', events_age := age, people_age := population_age)
),
_epi_cut_ages AS (FROM _epi_ages_under('_epi_ages', age_limit)),
_epi_used_ages AS NOT MATERIALIZED (FROM query_table(if(age_limit IS NULL, '_epi_ages', '_epi_cut_ages'))),

_epi_shared_bands AS (
    SELECT loss_from, loss_to, age_from AS shared_from, in_range
    FROM _epi_labels_of('_epi_used_ages', 'events') JOIN _epi_bands ON age_value IS NOT DISTINCT FROM label
),

_epi_aged_losses AS (
    SELECT
        group_key, stratum_key, shared_from AS age_from, in_range,
        if(years IS NULL OR (age_limit IS NOT NULL AND years = 0), 0, _epi_losses.n) AS n,
        if(_epi_losses.n = 0 OR years IS NULL OR isnan(years), 0, years) AS value
    FROM _epi_losses
    JOIN _epi_small('_epi_shared_bands') ON age_from IS NOT DISTINCT FROM loss_from AND age_to IS NOT DISTINCT FROM loss_to
),

_epi_aged_population AS MATERIALIZED (FROM _epi_in_bands('_epi_population', '_epi_used_ages', 'population')),
_epi_aged_standard AS (FROM _epi_other_in_bands('_epi_standard', '_epi_used_ages', 'standard')),
_epi_people AS (FROM _epi_person_time('_epi_aged_population')),
_epi_weights AS (FROM _epi_standard_weights('_epi_aged_standard', '_epi_people', "by", coalesce(standard_name, 'pooled'))),

_epi_doubts AS (FROM _epi_table_doubts('_epi_ages', '_epi_population', "by", CASE WHEN population IS NOT NULL THEN denominator END)),

-- The totals of years say what became of unknown ages and of missing counts, and an unused standard is no news.
_epi_totals AS (
    SELECT *, CASE
        WHEN fault IS NOT NULL THEN nullif(nullif(fault, _epi_rate_fault('NaN'::DOUBLE, 1)), _epi_ageless_note())
        WHEN standard_name IS NOT NULL THEN _epi_empty_strata_note(n_empty_strata, empty_weight)
    END AS note
    FROM _epi_standardized_totals('_epi_aged_losses', '_epi_people', '_epi_weights', "by")
),

_epi_people_ages AS (
    SELECT max(coalesce(age_to, _epi_open_end())) AS end_age
    FROM _epi_labels_of('_epi_used_ages', 'population')
    WHERE in_range AND age_from IS NOT NULL
)

SELECT
    group_key, person_time, max_weight,
    standard_name IS NOT NULL AND fault = _epi_ageless_note() AS is_ageless,
    CASE WHEN standard_name IS NOT NULL THEN rate END AS adjusted,
    CASE WHEN standard_name IS NOT NULL THEN variance END AS adjusted_variance,
    concat_ws('; ',
        CASE
            WHEN end_age IS NOT NULL OR NOT coalesce(person_time > 0 AND isfinite(person_time), false) THEN note
            WHEN age_limit IS NOT NULL THEN 'population has no ages: the rate is for all ages, and is not standardized'
            WHEN standard_name IS NOT NULL THEN 'population has no ages, so the rate is not standardized'
        END,
        _epi_excess_doubt(has_excess, denominator),
        CASE WHEN end_age > ceil(age_limit) THEN 'rates include all the people in the shared age band that holds the cutoff' END
    ) AS rate_note
FROM _epi_with_doubts('_epi_totals', '_epi_doubts', '_epi_aged_population')
CROSS JOIN _epi_people_ages;
