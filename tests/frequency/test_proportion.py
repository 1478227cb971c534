import random

import numpy as np
import pytest
from pytest import approx
from statsmodels.stats.proportion import proportion_confint

import episql
from tests.helpers import keyed, limits, one, table


@pytest.mark.parametrize(
    ("method", "theirs"), [("wilson", "wilson"), ("exact", "beta"), ("wald", "normal")]
)
def test_limits_agree_with_statsmodels_from_zero_to_billions(method, theirs):
    draw = random.Random(4)
    totals = [round(10 ** draw.uniform(0, 10)) for _ in range(200)]
    events = [draw.choice([0, 1, total, draw.randint(0, total)]) for total in totals]
    data = table("g, cases, n", *zip(range(200), events, totals, strict=True))
    result = episql.proportion(data, by="g", denominator="n", method=method, level=0.9)
    k, n = np.array(events, float), np.array(totals, float)
    lower, upper = proportion_confint(k, n, 0.1, theirs)
    assert result["estimate"].to_pylist() == approx(k / n)
    assert result["se"].to_pylist() == approx(np.sqrt(k * (n - k) / n**3))
    assert result["ci_lower"].to_pylist() == approx(lower, rel=1e-7, abs=1e-15)
    assert result["ci_upper"].to_pylist() == approx(upper, rel=1e-7)


def test_13_cases_among_406245():
    data = table("ill, people", (13, 406245))
    row = one(episql.proportion(data, count="ill", denominator="people", per=100000))
    assert round(row["estimate"], 1) == 3.2


def test_records_and_counts_agree_and_missing_outcomes_are_noted():
    counts = [("a", "Y", 3), ("a", "n", 5), ("a", "NA", 2), (None, "no", 4), (None, "yes", 0)]
    records = [row[:2] for row in counts for _ in range(row[2])]
    result = episql.proportion(table("g, Died", *records), outcome="died", by="g")
    assert result == episql.proportion(table("g, died, count", *counts), outcome="died", by="g")
    rows = keyed(result, "g")
    assert (rows["a"]["estimate"], rows["a"]["note"]) == (3 / 8, "2 with no outcome left out")
    assert limits(rows[None]) == approx((0, *proportion_confint(0, 4, method="wilson")))


def test_outcome_value():
    data = table("g, status", ("a", 1), ("a", 2), ("b", 1))
    result = episql.proportion(data, outcome="status", outcome_value="2", by="g", method="exact")
    assert [(row["estimate"], row["note"]) for row in result.to_pylist()] == [
        (0.5, None),
        (0, None),
    ]
    with pytest.raises(episql.EpiSQLError, match="'dead', which no row of 'status'.*'1' or '2'"):
        episql.proportion(data, outcome="status", outcome_value="dead")
    row = one(episql.proportion(data[:1], outcome="status", outcome_value="dead", method="exact"))
    assert (row["estimate"], row["note"]) == (0, "no row holds the outcome_value 'dead'")


def test_the_margin_of_a_crosstab_is_not_taken_for_a_no():
    data = table("status, count", ("ill", 10), ("well", 30), ("Total", 40))
    with pytest.raises(episql.EpiSQLError, match="total rows beside their parts.*'status'"):
        episql.proportion(data, outcome="status", outcome_value="ill")


def test_a_fault_of_one_group_spares_the_others():
    data = table("g, cases, n", (1, 5, 4), (2, None, 9), (3, 1, None), (4, 0, 0), (5, 3, 12))
    result = episql.proportion(data, denominator="n", by="g")
    assert [limits(row) for row in result.to_pylist()[:4]] == [(None, None, None)] * 4
    assert result["estimate"][4].as_py() == 0.25
    assert result["note"].to_pylist() == [
        "more events than people",
        "a count is missing or suppressed",
        "a denominator is missing or suppressed",
        "no population",
        None,
    ]


def test_total_rows_are_never_counted_twice():
    rows = [("0-49", 1, 10), ("50+", 2, 20), ("Total", 3, 30)]
    row = one(episql.proportion(table("age, cases, n", *rows), denominator="n"))
    assert (row["events"], row["total"]) == (3, 30)
    with pytest.raises(episql.EpiSQLError, match="total rows"):
        episql.proportion(table("ward, cases, n", *rows), denominator="n")


def test_survey_weights_are_noted():
    data = table("ill, weight", (True, 1.5), (False, 4.5))
    row = one(episql.proportion(data, outcome="ill", count="weight"))
    assert row["estimate"] == 0.25
    assert "not whole" in row["note"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give either outcome"),
        ({"outcome": "ill", "denominator": "n"}, "Give either outcome"),
        ({"outcome": "ill"}, "'ill' holds '2'.*outcome_value"),
        ({"outcome": "sick"}, "outcome names the column 'sick'"),
        ({"denominator": "n", "method": "byar"}, "method cannot be 'byar'"),
    ],
)
def test_bad_calls(options, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.proportion(table("ill, n", (1, 5), (2, 5)), **options)


def test_oswego_attack_rate(real):
    row = one(episql.proportion(real / "oswego" / "oswego.csv", outcome="ill"))
    assert (row["events"], row["total"]) == (46, 75)
