import csv
import math

import pytest
from pytest import approx
from scipy import stats

import episql
from tests.helpers import keyed, one, table

AGES = range(0, 90, 5)
POPULATION = table("age, population", *[(age, 10_000 - 100 * age) for age in AGES])


def test_iarcs_risk_to_75_by_hand():
    cases = table("age, cases", (2, 3), (41, 12), (44, 6), (74, 30), (75, 500), (None, 29))
    row = one(episql.cumulative_risk(cases, POPULATION))
    rate, variance = 5 * (3 / 10_000 + 18 / 6000 + 30 / 3000), 25 * (3e-8 + 5e-7 + 30 / 9e6)
    assert (row["events"], row["unknown_age"], row["population"]) == (51, 29, 97_500)
    assert row["cumulative_rate"] == approx(100 * rate)
    assert row["estimate"] == approx(100 * (1 - math.exp(-rate)))
    assert row["se"] == approx(100 * math.exp(-rate) * math.sqrt(variance))
    raised, spread = rate + 5 / 3000, variance + (5 / 3000) ** 2
    lower = stats.gamma.ppf(0.025, rate**2 / variance, scale=variance / rate)
    upper = stats.gamma.ppf(0.975, raised**2 / spread, scale=spread / raised)
    assert [row["ci_lower"], row["ci_upper"]] == approx(
        [-100 * math.expm1(-h) for h in (lower, upper)]
    )
    assert row["note"] == "events of unknown age left out"
    spread = one(episql.cumulative_risk(cases, POPULATION, unknown_age="spread"))
    assert spread["cumulative_rate"] == approx(100 * rate * 580 / 551)


def test_the_risk_of_dying_between_30_and_70_of_the_sdgs_causes():
    counted = ["I00", "I219", "C97", "E10", "E149", "J30", "J989"]
    others = ["D00", "E15", "J22", "J99", "X70", "All causes"]
    rows = [(age + 1, cause, age // 5) for age in AGES for cause in counted + others]
    result = episql.cumulative_risk(
        table("age, cause, deaths", *rows), POPULATION, age_from=30, age_to=70,
        cause_list="sdg_3_4_1", method="life_table",
    )  # fmt: skip
    deaths = {age: 7 * (age // 5) for age in range(30, 70, 5)}
    rates = {age: n / (10_000 - 100 * age) for age, n in deaths.items()}
    dying = {age: 5 * m / (1 + 2.5 * m) for age, m in rates.items()}
    surviving = math.prod(1 - q for q in dying.values())
    variance = sum(q**2 / (deaths[age] * (1 - q)) for age, q in dying.items())
    row = one(result)
    assert (row["code"], row["events"], row["note"]) == ("ncd", sum(deaths.values()), None)
    assert row["estimate"] == approx(100 * (1 - surviving))
    assert row["se"] == approx(100 * surviving * math.sqrt(variance))


def test_groups_with_faults():
    cases = {
        "plain": {"C34": (2, 4), "I21": (1, 1)},
        "none": {"C34": (0, 0)},
        "suppressed": {"C34": (None, 4), "I21": (1, 1)},
        "ill-defined": {"C34": (20, 40), "R99": (20, 20)},
    }
    rows = [
        (case, cause, age, n, 1000)
        for case, causes in cases.items()
        for cause, deaths in causes.items()
        for age, n in zip(("60-64", "65-69"), deaths, strict=True)
    ]
    rows += [("short", "C34", "60-64", 1, 1000), ("nobody", "C34", "60-64", 0, 0)]
    rows += [("ageless", "C34", None, 3, None), *[("ageless", "C34", r[2], 0, 9) for r in rows[:2]]]
    events = table("case, cause, age, deaths, population", *rows)
    result = episql.cumulative_risk(events, by="case", cause="cause", age_from=60, age_to=70, per=1)
    found = keyed(result, "case", "code")
    assert found["plain", "II"]["estimate"] == approx(1 - math.exp(-0.03))
    assert found["suppressed", "IX"]["estimate"] == approx(1 - math.exp(-0.01))
    assert found["none", "IX"]["estimate"] == 0
    assert found["none", "IX"]["ci_upper"] == approx(1 - 0.025 ** (5 / 1000))
    assert [found[case, "IX"]["note"] for case in ("plain", "none", "suppressed")] == [None] * 3
    assert "40% of the events have an ill-defined" in found["ill-defined", "II"]["note"]
    faults = {
        "suppressed": "a count is missing",
        "short": "no population at some of the ages",
        "nobody": "no population at ages 60-64",
        "ageless": "no event has a known age",
    }
    for case, fault in faults.items():
        assert found[case, "II"]["estimate"] is None and fault in found[case, "II"]["note"]


@pytest.mark.parametrize(
    "ages, message",
    [
        (["0-64", "65+"], "cannot be cut at 75"),
        (["15-44", "45-74"], "set age_from := 15 and age_to := 75"),
        (["0-44", "45-69"], "set age_from := 0 and age_to := 70"),
    ],
)
def test_the_population_must_have_all_the_ages(ages, message):
    events = table("age, deaths, population", *[(age, 5, 1000) for age in ages])
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.cumulative_risk(events)


def test_iarcs_published_risks(real):
    """R's Rcan numbers the bands from 1, with 19 for an unknown age."""
    with (real / "life/cumrisk_rcan_answers.csv").open(encoding="utf-8") as file:
        published = {row["registry_label"]: float(row["cumrisk"]) for row in csv.DictReader(file)}
    cases = episql.File(real / "life/cumrisk_rcan_input.csv", recode={"age": "ci5"})
    result = episql.cumulative_risk(cases, by="registry_label", denominator="py")
    rows = keyed(result, "registry_label")
    assert {label: round(row["estimate"], 2) for label, row in rows.items()} == published


def test_any_list_implies_the_column_of_causes():
    events = table("age, cause, deaths, population", ("0-74", "C34", 1, 75), ("0-74", "I21", 2, 75))
    result = episql.cumulative_risk(events, cause_list="icd10_chapters", per=1)
    assert result.select(["code", "cumulative_rate"]).to_pydict() == {
        "code": ["II", "IX"],
        "cumulative_rate": pytest.approx([1, 2]),
    }


def test_a_total_is_not_taken_for_ill_defined_deaths():
    causes = {"C34": 100, "I21": 200, "A00-Y89": 300}
    events = table("age, cause, deaths, population", *[("0-74", *c, 1e6) for c in causes.items()])
    (note,) = set(episql.cumulative_risk(events, cause="cause")["note"].to_pylist())
    assert "lies within 'A00-Y89'" in note and "ill-defined" not in note
