"""Limits of one count: a short run of the simulation, and where their notes come."""

import numpy as np
import pyarrow as pa
import pytest
from pytest import approx
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

import episql
from benchmarks.coverage import counts
from benchmarks.coverage.scores import BAR
from tests.helpers import keyed, table

pytestmark = pytest.mark.slow

FEW = "rough limits: Wald's need 10 events (use method exact)"


def test_the_simulation():
    scores = list(counts.scores(200))
    assert [score for score in scores if not score.passes] == []
    large = [score for score in scores if score.setting == "1,000 expected"]
    assert {score.method for score in large if score.noted or score.blank} == {
        "`epi_standardized_strata`, 40% spread"
    }


@pytest.mark.parametrize("method", ["exact", "byar", "wald"])
def test_no_mean_is_silently_missed_over_the_bar(method):
    """By summing Poisson probabilities, with no simulation."""
    events = np.arange(150)
    data = pa.table({"g": events, "deaths": events, "population": np.full(150, 1e5)})
    rows = episql.rate(data, by="g", method=method)
    means = np.geomspace(0.01, 80, 4000)[:, None]
    missed = (rows["ci_lower"].to_numpy() > means) | (rows["ci_upper"].to_numpy() < means)
    silent = rows["note"].is_null().to_numpy()
    assert (stats.poisson.pmf(events, means) * (missed & silent)).sum(axis=1).max() < BAR
    assert list(events[~silent]) == (list(range(10)) if method == "wald" else [])


def test_the_note_stands_beside_that_on_no_width_and_only_on_rows_with_limits():
    data = table("g, deaths, population", (0, 0, 100), (1, 9, 100), (2, 10, 100), (3, 3, None))
    assert episql.rate(data, by="g", method="wald")["note"].to_pylist() == [
        f"Wald limits have no width without events; {FEW}",
        FEW,
        None,
        "a denominator is missing or suppressed",
    ]


def test_a_stratum_is_told_a_method_that_its_measure_has():
    data = table("age, deaths, population", ("0-49", 9, 900), ("50+", 10, 900))
    result = episql.standardized_strata(data, standard="pooled", method="wald")
    assert result["note"].to_pylist() == [FEW.replace("exact", "fay_feuer"), None]


def test_strata_are_rough_when_over_a_quarter_of_their_events_were_spread():
    cells = [("0-49", 3, 900), ("50+", 72, 900)]
    data = table(
        "g, age, deaths, population",
        *((unknown, *cell) for unknown in (24, 26) for cell in [*cells, ("unknown", unknown, 0)]),
    )
    result = episql.standardized_strata(data, by="g", standard="pooled", unknown_age="spread")
    rows = keyed(result, "g", "age_from")
    assert [key for key, row in rows.items() if "rough limits: " in row["note"]] == [(26, 50)]


@pytest.mark.parametrize("level", [0.95, 0.8])
def test_the_share_of_a_cause_with_one_or_two_deaths(level):
    deaths = [("a", "x", 1), ("a", "y", 2), ("a", "z", 3), ("a", "rest", 94)]
    deaths += [("b", "x", 1), ("b", "rest", 99)]
    result = episql.causes(
        table("g, cause, deaths", *deaths), by="g", cause_list="as_written", level=level
    )
    rows = keyed(result, "g", "code")
    for group, code, n in [*deaths, ("b", "y", 0)]:
        lower, upper = proportion_confint(n, 100, 1 - level, "wilson")
        if n in (1, 2):
            lower = stats.chi2.ppf(1 - level, 2 * n) / 200
        if n == 99:
            upper = 1 + np.log(level) / 100
        row = rows[group, code]
        assert (row["share_lower"], row["share_upper"]) == approx((lower, upper), rel=1e-9)
        assert row["note"] is None
