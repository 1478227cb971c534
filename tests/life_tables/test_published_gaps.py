"""Published decompositions, cause-deleted tables and health expectancies."""

import csv

import pytest
import xlrd
from pytest import approx

import episql
from tests.helpers import keyed, table


def read(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def infant_years(sex, m):
    """Andreev and Kingkade's a0 for a rate under 0.017, which R's LEdecomp uses."""
    return 0.14929 - 1.99545 * m if sex == "Male" else 0.14903 - 2.05527 * m


@pytest.mark.parametrize("method", ["arriaga", "symmetric"])
def test_american_men_and_women_in_2019(real, method):
    answers = read(real / "life/arriaga_us2019_answers.csv")
    infants = {sex: infant_years(sex, float(answers[0][sex.lower()])) for sex in ("Male", "Female")}
    rows = [
        (sex, int(age), cause, float(m), infants[sex] if age == "0" else 0.5)
        for sex, age, cause, m in map(dict.values, read(real / "life/arriaga_us2019_rates.csv"))
    ]
    rows = [(*row[:4], None if row[1] == 100 else row[4]) for row in rows]
    result = episql.life_expectancy_gap(
        table("sex, age, cause, m, a", *rows), compare="sex", baseline="Male", rate="m", ax="a",
        cause_list="as_written", method=method,
    )  # fmt: skip
    assert result["gap"][0].as_py() == approx(5.0329839, abs=5e-8)
    assert result["note"].null_count == result.num_rows
    by_age = result.group_by("age_from", use_threads=False).aggregate([("estimate", "sum")])
    published = [float(row[method]) for row in answers]
    assert by_age.sort_by("age_from")["estimate_sum"].to_pylist() == approx(published, abs=1e-12)


def test_india_and_china_by_cause(real):
    """The source shares out a rounded 5.6 years by shares that add up to 1.001."""
    causes = ("CD", "NCD", "Injuries")
    rows = [
        (place, row["Age"], cause, float(row[f"{place}_nmx"]) * float(row[f"{place}_{cause}"]))
        for row in read(real / "life/arriaga_india_china.csv")
        for place in ("India", "China")
        for cause in causes
    ]
    result = episql.life_expectancy_gap(
        table("place, age, cause, m", *rows), compare="place", baseline="India", rate="m",
        cause_list="as_written", method="arriaga",
    )  # fmt: skip
    parts = [keyed(result, "age_from", "code")[0, cause]["estimate"] for cause in causes]
    published = [5.4661508, 0.1491803, -0.0071607]
    assert [part * sum(published) / sum(parts) for part in parts] == approx(published, abs=1e-7)


def test_american_women_in_1991_without_cancer(real):
    """Preston, Heuveline and Guillot's box 4.1 gives lx and ax, from which the rates follow."""
    lines = (real / "life/preston_box41.dat").read_text().splitlines()
    bands = [[float(cell) for cell in line.split()] for line in lines]
    rows = []
    for (age, deaths, cancer, alive, a), after in zip(bands, [*bands[1:], None], strict=True):
        died = alive - after[3] if after else alive
        m = died / (a * died + (after[3] * (after[0] - age) if after else 0))
        rows += [(age, "C80", m * cancer / deaths, a), (age, "All causes", m, a)]
    result = episql.cause_deleted(table("age, cause, m, a", *rows), rate="m", ax="a")
    row = keyed(result, "code")["II"]
    assert row["lifetime_risk"] == approx(0.21204543, abs=5e-9)
    # The book smooths ax in the bands from 10 to 79, and gets 82.457.
    assert row["life_expectancy"] == approx(82.454, abs=5e-4)
    assert row["note"] is None


def test_the_guide_to_sullivans_method(real):
    sheet = xlrd.open_workbook(real / "life/sullivan_guide.xls").sheet_by_name("Ex 4")
    guide = [sheet.row_values(row) for row in range(5, 24)]
    health = table("age, prevalence, sample_size", *[(row[1], row[12], row[17]) for row in guide])
    # The guide's infant qx does not follow from its rate, so its probabilities are given.
    rows = [(row[1], row[7], 0.2 if row[1] == "0" else row[2] / 2) for row in guide[:-1]]
    events = table("age, q, a", *rows, ("85+", 1, guide[-1][11]))
    result = episql.healthy_life_expectancy(events, health=health, qx="q", ax="a")
    assert result["estimate"].to_pylist() == approx([row[15] for row in guide], rel=1e-12)
    assert result["se"].to_pylist() == approx([row[22] for row in guide], rel=1e-12)
    assert result["estimate"][0].as_py() == approx(66.542309, abs=5e-7)

    counts = table("age, population, deaths", *[(row[1], row[3], row[4]) for row in guide])
    at_65 = keyed(episql.healthy_life_expectancy(counts, health=health), "age_from")[65]
    assert at_65["estimate"] == approx(12.269493, abs=5e-7)
    # For the variance alone, the guide closes the open band at 95.
    assert at_65["se"] ** 2 == approx(guide[14][28], rel=0.003)
