-- A synthetic registry of $deaths deaths, and its population. Every figure here is made up.
-- The regions that have the oldest people have the lowest mortality at each age. More die in winter. An epidemic (U07.1)
-- comes in the summer of 2021, and deaths from overdoses (X42) rise until 2019 and then fall.

CREATE TEMPORARY MACRO uniform(seed, stream) AS (hash(seed * 8 + stream) >> 11) / 2 ** 53;

CREATE TEMPORARY TABLE people AS
WITH regions (region, size, median_age, relative_risk) AS (
    VALUES
        ('Capital', 3.0, 37, 0.95), ('Coast', 1.7, 47, 0.80), ('Delta', 2.2, 31, 1.20),
        ('Highlands', 0.9, 26, 1.45), ('Islands', 0.3, 43, 0.88), ('Lakes', 1.2, 41, 1.05),
        ('Plains', 1.9, 34, 1.10), ('Valley', 1.3, 45, 0.92)
),

shapes AS (
    SELECT
        year, region, sex, age, size,
        1 / (1 + exp((age - 1.9 * median_age - (year - 2014) * 0.4 - if(sex = 'female', 3, 0)) / 11))
            * exp(-pow(age / 92, 9)) AS shape,
        relative_risk * if(sex = 'female', 0.75, 1.25) * pow(0.985, year - 2014)
            * (0.008 * exp(-2.2 * age) + 0.0004 + 0.00003 * exp(0.095 * age)) AS mortality
    FROM regions, range(2014, 2024) AS years (year), unnest(['female', 'male']) AS sexes (sex), range(105) AS ages (age)
)

SELECT
    year::INTEGER AS year, region, sex, age::INTEGER AS age, mortality,
    size * shape / sum(shape) OVER (PARTITION BY year, region) AS millions
FROM shapes;

CREATE TEMPORARY TABLE risks AS
SELECT year, region, sex, age, kind, millions * CASE kind
    WHEN 'usual' THEN mortality - overdoses
    WHEN 'epidemic' THEN if(year = 2021, 0.08 * mortality, 0)
    WHEN 'overdose' THEN overdoses
END AS risk
FROM (SELECT *, if(age BETWEEN 15 AND 54, 0.00012 * pow(if(year < 2019, 1.14, 0.91), year - 2019), 0) AS overdoses FROM people),
    unnest(['usual', 'epidemic', 'overdose']) AS kinds (kind);

CREATE TEMPORARY VIEW population AS
SELECT
    year, region, sex,
    CASE
        WHEN age = 0 THEN '0'
        WHEN age < 5 THEN '1-4'
        WHEN age < 85 THEN (age - age % 5) || '-' || (age - age % 5 + 4)
        ELSE '85+'
    END AS age,
    round(sum(millions) * $deaths / (SELECT sum(risk) FROM risks))::INTEGER AS population
FROM people
GROUP BY 1, 2, 3, 4
ORDER BY 1, 2, 3, min(people.age);

CREATE TEMPORARY VIEW deaths AS
WITH cells AS (
    SELECT *, (sum(risk) OVER (ORDER BY year, region, sex, age, kind) - risk) / sum(risk) OVER () AS share_before
    FROM risks
    WHERE risk > 0
),

draws AS (SELECT id, uniform(id, 3) AS place, uniform(id, 1) AS pick, uniform(id, 2) AS moment FROM range($deaths) AS ids (id)),

records AS (
    SELECT
        id, year, region, sex, age, pick,
        CASE kind
            WHEN 'epidemic' THEN 0.6 + 0.15 * asin(2 * moment - 1) / (pi() / 2)
            ELSE moment - 0.14 * sin(2 * pi() * moment) / (2 * pi())
        END AS share_of_year,
        CASE
            WHEN kind = 'epidemic' THEN ['U07.1']
            WHEN kind = 'overdose' THEN ['X42']
            WHEN age = 0 THEN ['P07.3', 'P22.0', 'Q24.9', 'J18.9', 'A09.9']
            WHEN age < 5 THEN ['V89.2', 'W74', 'C91.0', 'W74', 'B24', 'I21.9', 'R99']
            WHEN age < 45 THEN ['V89.2', 'X70', 'C91.0', 'W74', 'B24', 'I21.9', 'R99']
            ELSE ['I21.9', 'I63.9', 'C34.9', 'J44.9', 'J18.9', 'E11.9', 'C22.0', 'N18.9', 'C18.9', 'G30.9', 'W19', 'R99']
        END AS causes
    FROM draws ASOF JOIN cells ON place >= share_before
)

SELECT
    year, region, sex, age, causes[1 + floor(len(causes) * pick ** 1.6)::INTEGER] AS cause,
    make_date(year, 1, 1) + floor(share_of_year * dayofyear(make_date(year, 12, 31)))::INTEGER AS date_of_death
FROM records
ORDER BY id;
