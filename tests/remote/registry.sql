-- Small synthetic tables with what trips a warehouse up: NULL keys, mixed-case and Thai names, decimals, dates, and
-- columns that are named like counts but are not.
CREATE MACRO pick(i, salt, choices) AS choices[1 + (hash(md5(concat(i, '/', salt))) % len(choices))::INTEGER];
CREATE MACRO draw(i, salt, size) AS (hash(md5(concat(i, '/', salt))) % size)::INTEGER;

CREATE TABLE deaths AS
SELECT
    i AS "PersonId",
    'name ' || i AS full_name,
    2018 + draw(i, 1, 4) AS "Year",
    pick(i, 2, ['เหนือ', 'ใต้', 'O''Hara "x"', NULL]) AS "ภาค",
    pick(i, 3, ['female', 'male']) AS sex,
    CASE WHEN i % 97 > 0 THEN draw(i, 4, 100) END AS age,
    pick(i, 5, ['I21.9', 'C34.1', 'O72.1', 'V89.2', 'R99', NULL]) AS cause,
    DATE '2018-01-01' + draw(i, 6, 1400) AS died,
    pick(i, 7, [0.25, 1.5, 2])::DECIMAL(6, 2) AS "Share"
FROM range(3000) AS _(i);

CREATE TABLE no_deaths AS FROM deaths LIMIT 0;

CREATE TABLE population AS
SELECT "Year"::INTEGER AS "Year", "ภาค", sex, age::INTEGER AS age, DATE '2024-05-01' AS loaded,
    (2000.5 + draw(concat("Year", "ภาค", sex, age), 1, 900))::DECIMAL(12, 1) AS population
FROM range(2018, 2022) AS years("Year"), (SELECT DISTINCT "ภาค" FROM deaths), (SELECT DISTINCT sex FROM deaths),
    (SELECT unnest([0, 1] || range(5, 90, 5)) AS age);

CREATE TABLE counts AS
SELECT population.*, draw(concat("Year", "ภาค", sex, age), 2, 30) AS "Deaths" FROM population;

CREATE TABLE cause_counts AS
SELECT "Year", sex, cause, count(*) AS deaths, 100 * "Year" AS population FROM deaths GROUP BY "Year", sex, cause;

CREATE TABLE births AS SELECT i AS id, 2018 + draw(i, 1, 4) AS "Year" FROM range(2500) AS _(i);
CREATE TABLE stillbirths AS
SELECT i AS id, 2018 + draw(i, 1, 4) AS "Year", 22 + draw(i, 2, 18) AS weeks, 1 + draw(i, 3, 3) AS stillbirths
FROM range(60) AS _(i);

CREATE TABLE cases AS
SELECT "PersonId", "Year", "ภาค", sex, age, cause, ("Share" / 4)::DECIMAL(6, 4) AS disability_weight, "Share" AS duration
FROM deaths WHERE "PersonId" < 900;

CREATE TABLE cohort AS
SELECT
    i % 700 AS id,
    pick(i, 1, ['เหนือ', 'ใต้', NULL]) AS "ภาค",
    pick(i, 2, ['female', 'male']) AS sex,
    draw(i, 3, 2) = 1 AS "Smoker",
    CASE WHEN i % 53 > 0 THEN draw(i, 4, 2) END AS event,
    draw(i, 5, 3) AS ending,
    ((1 + draw(i, 6, 20)) / 4)::DECIMAL(5, 2) AS duration,
    50 + draw(i, 7, 4) * 10 AS age,
    2010 + draw(i, 8, 2) AS year,
    DATE '1950-03-01' + draw(i, 9, 3) * 2000 AS birth,
    DATE '2010-01-01' + draw(i, 10, 5) * 200 AS entry,
    entry + 100 + draw(i, 11, 6) * 300 AS exit,
    draw(i, 12, 5) AS deaths,
    draw(i, 13, 4) AS people
FROM range(1000) AS _(i);

CREATE TABLE life AS
SELECT age::INTEGER AS age, year::INTEGER AS year, sex, 0.0001 * exp(0.08 * age) AS rate
FROM range(100) AS ages(age), range(2010, 2018) AS years(year), (SELECT DISTINCT sex FROM deaths);

CREATE TABLE standard AS FROM (VALUES ('0-14', 0.3), ('15-64', 0.55), ('65+', 0.15)) AS _(age, weight);
CREATE TABLE reference AS SELECT age, sum("Deaths") / sum(population)::DOUBLE AS rate FROM counts GROUP BY age;

CREATE TABLE health AS
SELECT sex, age, (0.05 + age / 200)::DECIMAL(4, 3) AS prevalence, 300 AS sample_size
FROM (SELECT DISTINCT sex FROM deaths), unnest([0, 15, 45, 65]) AS ages(age);

CREATE TABLE exposures AS
FROM (VALUES ('ก', 0.2, 1.5, 100), ('ก', 0.2, 1.5, 100), ('ข', 0.3, 4, 70), (NULL, 0.1, 2, 9))
    AS _("ภาค", share, relative_risk, cases);

CREATE TABLE moments AS
SELECT "PersonId", "ภาค", sex, age, cause, died::TIMESTAMP + to_minutes(draw("PersonId", 8, 1440)) AS died FROM deaths;

CREATE TABLE renamed AS SELECT "Year" AS "Jahr", sex AS "Gender", 'I10' AS other_cause, cause AS underlying_cause FROM deaths;

CREATE TABLE rules AS
FROM (VALUES (NULL, '0-49', 'R99', 'V89.2', 0.25), ('male', NULL, 'R99', 'I00-I99', 0.5), (NULL, NULL, 'unknown', 'A00-Q99', NULL))
    AS _(sex, age, source, target, fraction);

CREATE TABLE dated AS SELECT sex, year(died)::INTEGER AS year, died AS date_of_death FROM deaths;

CREATE TABLE months AS
SELECT "Year", month::INTEGER AS month, "ภาค", sex, 20 + draw(concat("Year", month, "ภาค", sex), 1, 9) AS "Deaths"
FROM (SELECT DISTINCT "Year", "ภาค", sex FROM deaths), range(1, 13) AS months(month)
WHERE NOT ("Year" = 2021 AND month = 3 AND sex = 'male');

CREATE TABLE long_rates AS
SELECT sex, year::INTEGER AS year, 40 + 2 * abs(year - 2008) + draw(concat(sex, year), 1, 3) AS estimate, 1.5 AS se
FROM (SELECT DISTINCT sex FROM deaths), range(2000, 2015) AS years(year);

CREATE TABLE rates AS
SELECT "ภาค", "Year", (sum("Deaths") // 60)::INTEGER AS events, 1e5 * sum("Deaths") / sum(population) AS estimate,
    estimate / sqrt(events) AS se
FROM counts GROUP BY "ภาค", "Year";

CREATE TABLE districts AS
SELECT concat('อำเภอ ', i) AS district, i::INTEGER AS deprivation, (10 + 3 * i + draw(i, 2, 25))::INTEGER AS observed, 20.5 + 2 * i AS expected,
    (1000 * expected)::INTEGER AS population, observed / expected AS estimate, sqrt(observed) / expected AS se
FROM range(1, 13) AS _(i);

CREATE TABLE borders AS SELECT concat('อำเภอ ', i) AS one, concat('อำเภอ ', i + 1) AS other FROM range(1, 12) AS _(i);

CREATE TABLE first_census AS
SELECT 2018 AS "Year", sex, age, 400 * (100 - age) * if(age = 85, 2, 1) AS population FROM (SELECT DISTINCT sex, age FROM population WHERE age <> 1);

CREATE TABLE second_census AS SELECT 2021 AS "Year", sex, age, population + draw(concat(sex, age), 1, 90) AS population FROM first_census;
