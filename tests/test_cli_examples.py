"""Every example in the help runs, on the demo's files and on small synthetic ones."""

import csv
import io
import math
import random
import shlex
import shutil

import pytest

from episql.cli.guide import catalogue
from episql.demo import write_registry

pytestmark = pytest.mark.slow


def stationary_country():
    """Ages, their people, and seven in ten of their deaths in ten years."""
    alive = [100_000 * math.exp(-0.001 * math.expm1(0.085 * age)) for age in range(121)]
    for start in range(0, 90, 5):
        end = 120 if start == 85 else start + 5
        people = sum(alive[age] + alive[age + 1] for age in range(start, end)) / 2
        yield start, round(people), round(7 * (alive[start] - alive[end]))


def patients(draw):
    for stage in [1, 2, 3] * 100:
        death, last_seen = draw.expovariate(0.12 * stage), draw.uniform(1, 8)
        outcome = draw.choice(["cancer", "heart"]) if death < last_seen else "alive"
        at_diagnosis = round(draw.uniform(50, 80), 1), round(draw.uniform(2012, 2015), 1)
        yield stage, *at_diagnosis, round(min(death, last_seen), 3), int(death < last_seen), outcome


def guests(draw):
    for salad in [True, False] * 60:
        answers = draw.random() < (0.7 if salad else 0.2), draw.random() < 0.5, salad
        yield ["yes" if answer else "no" for answer in answers]


def small_files(draw):
    """The header and the rows of each file that an example names."""
    country = list(stationary_country())
    return {
        "wide": ("region,sex,age,2022,2023", [("north", "male", "0-4", 510, 505)]),
        "registered": ("age,deaths", [(age, deaths) for age, _, deaths in country]),
        "census_2010": ("age,population", [row[:2] for row in country]),
        "census_2020": ("age,population", [row[:2] for row in country]),
        "births": ("year,births", [(year, 180_000) for year in range(2014, 2024)]),
        "guests": ("ill,rice,salad", guests(draw)),
        "episodes": (
            "id,onset,resolved",
            [(1, "2019-11-01", "2020-02-01"), (2, "2020-06-01", None)],
        ),
        "patients": ("stage,age,year,duration,event,outcome", patients(draw)),
        "national": (
            "age,year,mx",
            [(age, year, 3e-5 * 1.1**age) for age in range(100) for year in range(2012, 2024)],
        ),
        "workers": (
            "birth,entry,exit,event",
            [(f"{1945 + n}-06-01", "2000-01-01", "2012-03-01", n % 2) for n in range(12)],
        ),
        "quintiles": (
            "quintile,population,estimate,se",
            [(n, 200_000, 1300 - 100 * n, 22) for n in range(1, 6)],
        ),
        "survey": (
            "age,prevalence,sample_size",
            [("0-14", 0.03, 900), ("15-64", 0.12, 2400), ("65+", 0.4, 800)],
        ),
        "cases": (
            "cause,age,cases,disability_weight",
            [("I63.9", 68, 9000, 0.3), ("J44.9", 72, 8000, 0.2)],
        ),
        "smoking": ("share,relative_risk", [(0.2, 1.5), (0.1, 2.5)]),
    }


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    write_registry(folder)
    for name, (header, rows) in small_files(random.Random(1)).items():
        with open(folder / f"{name}.csv", "w", newline="") as file:
            csv.writer(file).writerows([header.split(","), *rows])
    return folder


@pytest.mark.parametrize("name", catalogue.entries())
def test_the_example_runs_and_gives_figures(name, files, run, tmp_path, monkeypatch):
    shutil.copytree(files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    entry = catalogue.entries()[name]
    for line in entry.example:
        program, *arguments = shlex.split(line.partition(" > ")[0])
        status, output, messages = run(*arguments)
        assert (program, status) == ("episql", 0), messages
        if "-o" in arguments:
            assert (tmp_path / arguments[arguments.index("-o") + 1]).stat().st_size
        elif "estimate" in output.partition("\n")[0].split(","):
            assert any(row["estimate"] for row in csv.DictReader(io.StringIO(output))), messages
        else:
            assert output or messages
