"""Seeded synthetic inputs for the benchmarks. Each is written on first use, and then kept."""

from __future__ import annotations

import csv
import os
from pathlib import Path

import duckdb

from episql.quoting import literal

#: Below 1, a trial run on that share of the rows and areas.
SCALE = float(os.environ.get("EPISQL_BENCH_SCALE", "1"))
FOLDER = Path(os.environ.get("EPISQL_BENCH_DATA", Path(__file__).parent / "data")) / f"{SCALE:g}"
DEATHS = round(50_000_000 * SCALE)
AREAS = round(3000 * SCALE)
REGISTERED = round(3_000_000 * SCALE)


def _deaths(rows: int) -> str:
    """20 years, 3,000 areas of uneven size, 2 sexes, 10 causes, 2,000 ICD-10 codes."""
    return f"""
        SELECT
            (2000 + floor(20 * uniform(id, 0)))::SMALLINT AS year,
            floor({AREAS} * uniform(id, 1) ** 1.5)::INTEGER AS area,
            if(uniform(id, 2) < 0.5, 'female', 'male') AS sex,
            'cause ' || floor(10 * uniform(id, 3) ** 1.5)::INTEGER AS cause,
            floor(101 * uniform(id, 4) ** 0.35)::INTEGER AS age,
            'ICJEKGNFAX'[1 + code % 10] || (10 + code // 10 % 40) || (code // 400) AS icd10
        FROM (
            SELECT range AS id, floor(2000 * uniform(range, 5) ** 3)::INTEGER AS code
            FROM range({rows})
        )"""


def _tables(groups: int) -> str:
    return f"""
        SELECT
            id,
            age::INTEGER AS age,
            (2000 + 8000 * uniform(id * 99 + age, 0))::INTEGER AS population,
            (population * (0.5 + uniform(id * 99 + age, 1)) * 0.0004 * exp(age / 15))::INTEGER
                AS deaths
        FROM range({round(groups * SCALE)}) AS ids (id), range(0, 90, 5) AS ages (age)"""


_PROVINCES = "['เชียงใหม่', 'น่าน', 'ตาก', 'ขอนแก่น', 'ภูเก็ต', 'สงขลา', 'กรุงเทพมหานคร', 'อุบลราชธานี']"
#: Sorted by date, so the first 13th, which proves that the day comes first, is far down.
_REGISTRY = f"""
    SELECT
        range + 1 AS id,
        DATE '2020-01-01' + (range * 1461 // {REGISTERED})::INTEGER AS died,
        {_PROVINCES}[1 + floor(8 * uniform(range, 0))::INTEGER] AS province,
        if(uniform(range, 1) < 0.5, 'ชาย', 'หญิง') AS sex,
        floor(101 * uniform(range, 2) ** 0.35)::INTEGER AS age,
        'ICJEKGNFAX'[1 + floor(10 * uniform(range, 3))::INTEGER] || (10 + range % 80) AS icd10,
        round(0.5 + uniform(range, 4), 2) AS weight
    FROM range({REGISTERED})"""

_QUERIES = {
    "registry.csv": _REGISTRY,
    "registry_cells.csv": f"""
        SELECT * REPLACE (
            strftime(died, '%d/%m/%Y') AS died, replace(weight::VARCHAR, '.', ',') AS weight
        )
        FROM ({_REGISTRY})""",
    "registry_population.parquet": f"""
        SELECT year, province, sex, age::INTEGER AS age, 100000 AS population
        FROM range(2020, 2024) AS years (year), unnest({_PROVINCES}) AS provinces (province),
            unnest(['ชาย', 'หญิง']) AS sexes (sex), range(0, 90, 5) AS ages (age)""",
    "deaths.parquet": _deaths(DEATHS),
    "dated_deaths.parquet": f"""
        SELECT
            make_date(year, 1, 1)
                + (hash(area, age, icd10) % dayofyear(make_date(year, 12, 31)))::INTEGER
                AS date_of_death,
            'province ' || area % 77 AS province, sex, age, icd10 AS cause
        FROM ({_deaths(DEATHS)})""",
    "provinces.parquet": f"""
        SELECT
            year::SMALLINT AS year, 'province ' || province AS province, sex, age::INTEGER AS age,
            ({SCALE} * (80000 + hash(year, province, sex, age) % 8000))::INTEGER AS population
        FROM range(2000, 2020) AS years (year), range(77) AS provinces (province),
            unnest(['female', 'male']) AS sexes (sex), range(0, 90, 5) AS ages (age)
        ORDER BY ALL""",
    "deaths.csv": f"SELECT * EXCLUDE (icd10) FROM ({_deaths(DEATHS)})",
    "deaths_tenfold.parquet": f"SELECT * EXCLUDE (icd10) FROM ({_deaths(10 * DEATHS)})",
    "population.parquet": f"""
        SELECT
            year::SMALLINT AS year, area::INTEGER AS area, sex, age::INTEGER AS age,
            (500 + hash(year, area, sex, age) % 5000)::INTEGER AS population
        FROM range(2000, 2020) AS years (year), range({AREAS}) AS areas (area),
            unnest(['female', 'male']) AS sexes (sex), range(0, 90, 5) AS ages (age)
        ORDER BY ALL""",
    "cohort.parquet": f"""
        SELECT
            (range % 100)::INTEGER AS arm,
            least(ceil(-1500 * ln(1 - uniform(range, 0))), 3650)::INTEGER AS duration,
            (uniform(range, 1) < 0.7 AND duration < 3650)::TINYINT AS event
        FROM range({DEATHS // 5})""",
    "two_by_two.parquet": f"""
        SELECT range // 4 AS id, range % 4 < 2 AS exposed, range % 2 = 0 AS ill,
            (1 + 200 * uniform(range, 0))::INTEGER AS count
        FROM range({4 * round(100_000 * SCALE)})""",
    "few_deaths.parquet": f"SELECT * REPLACE (2000 + year % 3 AS year) FROM ({_deaths(2000)})",
    "few_people.parquet": """
        SELECT year, sex, age || if(age < 85, '-' || age + 4, '+') AS age, 2000 AS population
        FROM range(2000, 2003) AS years (year), unnest(['female', 'male']) AS sexes (sex),
            range(0, 90, 5) AS ages (age)""",
    "few_patients.parquet": """
        SELECT range % 2 AS arm, ceil(100 * uniform(range, 0)) AS duration,
            uniform(range, 1) < 0.7 AS event
        FROM range(2000)""",
    "weeks.parquet": f"""
        SELECT
            area::INTEGER AS area, (2015 + place // 52)::INTEGER AS year,
            (1 + place % 52)::INTEGER AS week,
            round(mean + sqrt(18 * mean) * (
                uniform(area * 999 + place, 0) + uniform(area * 999 + place, 1) - 1
            ))::INTEGER AS deaths
        FROM range({AREAS}) AS areas (area), range(312) AS places (place), (
            SELECT (25 + 400 * uniform(area, 2) ** 3)
                * exp(0.12 * cos(2 * pi() * place / 52) + place / 5000) AS mean
        )
        ORDER BY ALL""",
    "trends.parquet": f"""
        SELECT area, year, 50 * exp(
            0.08 * uniform(area * 99 + year, 0) - 0.02 * (year - 2000)
                + 0.1 * (uniform(area, 1) - 0.5) * greatest(year - 2005 - area % 12, 0)
        ) AS estimate, sqrt(estimate) / 6 AS se
        FROM range({round(1000 * SCALE)}) AS areas (area), range(2000, 2022) AS years (year)
        ORDER BY ALL""",
    "tables_100000.parquet": _tables(100_000),
    "tables_25000.parquet": _tables(25_000),
    "small.csv": "SELECT age, deaths, population FROM (FROM ("
    + _tables(10_000)
    + ") ORDER BY id, age LIMIT 20)",
}


def path(name: str) -> str:
    """The file of that name, made if need be."""
    target = FOLDER / name
    if not target.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        draft = target.with_name("draft_" + name)
        with duckdb.connect() as con:
            con.execute("SET enable_progress_bar = false")
            con.execute(
                "CREATE MACRO uniform(id, stream) AS (hash(id * 8 + stream) >> 11) / 2 ** 53"
            )
            con.execute(f"COPY ({_QUERIES[name]}) TO {literal(str(draft))}")
        draft.rename(target)
    return str(target)


def untidy_registry() -> str:
    """registry.csv in cp874, with a title, a footnote, semicolons, decimal commas and d/m/y."""
    target = FOLDER / "registry_untidy.csv"
    if not target.exists():
        draft = target.with_name("draft_" + target.name)
        with (
            open(path("registry_cells.csv"), encoding="utf-8", newline="") as cells,
            open(draft, "w", encoding="cp874", newline="") as file,
        ):
            file.write("ทะเบียนการตาย\r\n\r\n")
            csv.writer(file, delimiter=";").writerows(csv.reader(cells))
            file.write("\r\nหมายเหตุ: ข้อมูลสมมติ\r\n")
        draft.rename(target)
    return str(target)
