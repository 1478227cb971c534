"""Joinpoints, against NCI's program and a plain search with NumPy."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pytest
from scipy import stats

import episql
from benchmarks.series_peers import hinges, placings, residuals, searched
from tests.helpers import keyed, limits, one


def rows_of(result, measure="apc"):
    return result.filter(pc.field("measure") == measure).to_pandas()


def test_the_opioid_ratio_as_version_4_5_printed_it(real):
    result = episql.joinpoint(
        real / "series/joinpoint_opioid_input.csv",
        estimate="opioid_rr",
        se="opioid_rr_sd",
        joinpoints=2,
    )
    apc, aapc, model = (
        pd.read_csv(real / f"series/joinpoint_opioid_{name}.txt", sep=";")
        for name in ("apc", "aapc", "modelestimates")
    )
    columns = ["period_from", "period_to", "estimate", "ci_lower", "ci_upper", "p_value"]
    for measure, printed in ("apc", apc), ("aapc", aapc):
        found = rows_of(result, measure)[columns].round(3)
        assert found.values.tolist() == printed.iloc[:, [2, 3, 4, 5, 6, 9]].values.tolist()
    found = rows_of(result)
    assert np.log1p(found.estimate / 100).round(6).tolist() == model["Slope Estimate"].tolist()
    assert (found.se / (100 + found.estimate)).round(6).tolist() == model[
        "Slope Std Error"
    ].tolist()
    assert result["note"].null_count == 4


@pytest.mark.parametrize(
    "name, key, options, places",
    [("nci_sample", "sex", {"joinpoints": 3}, 2), ("uk", "series", {"se": None}, 4)],
)
def test_published_places_and_changes(real, name, key, options, places):
    path = real / f"series/joinpoint_{name}_input.csv"
    result = rows_of(episql.joinpoint(path, by=key, estimate="rate", **options))
    answers = pd.read_csv(real / f"series/joinpoint_{name}_answers.csv", dtype=str).fillna("")
    assert set(result[key]) == set(answers[key])
    for answer in answers.to_dict("records"):
        found = result[result[key] == answer[key]]
        assert found.period_from.tolist()[1:] == list(map(float, answer["joinpoints"].split()))
        assert found.estimate.round(places).tolist() == list(map(float, answer["apcs"].split()))
        if "significant" in answer:
            assert (found.p_value < 0.05).tolist() == [
                s == "1" for s in answer["significant"].split()
            ]


def series(seed, n):
    """Uneven years and weights, with a few turns."""
    random = np.random.default_rng(seed)
    years = 1980 + np.sort(random.choice(n + 4, n, replace=False))
    slopes = random.normal(0, 0.04, 4)[np.sort(random.integers(4, size=n))]
    errors = random.uniform(0.01, 0.04, n)
    rates = 30 * np.exp(np.cumsum(slopes) + random.normal(0, errors))
    return pd.DataFrame({"id": seed, "year": years, "estimate": rates, "se": rates * errors})


def answer(rows, sets):
    """Each segment's start, change and limits, and then those of their average."""
    x, y, root = (
        rows.year.values * 1.0,
        np.log(rows.estimate.values),
        (rows.estimate / rows.se).values,
    )
    places, slopes = searched(x, y, root, sets)
    ends = [-1, *places, len(x)]
    pieces = [slice(a + 1, b) for a, b in zip(ends, ends[1:], strict=False)]
    df = len(x) - 3 * len(places) - 2
    variance = sum(np.sum(residuals(hinges(x[p], []), y[p], root[p]) ** 2) for p in pieces) / df
    errors = np.sqrt(
        [
            variance / np.cov(x[p], aweights=root[p] ** 2, ddof=0) / np.sum(root[p] ** 2)
            for p in pieces
        ]
    )
    shares = np.diff([x[0], *x[places], x[-1]]) / (x[-1] - x[0])
    t = stats.t.ppf(0.975, df)
    reach = [
        *(t * errors),
        np.linalg.norm(shares * errors) * (stats.norm.ppf(0.975) if len(places) else t),
    ]
    changes = np.array([*slopes, shares @ slopes])[:, None] + np.outer(reach, [0, -1, 1])
    return np.column_stack([[x[0], *x[places], x[0]], 100 * np.expm1(changes)])


def assert_agrees(data, sets_for, **options):
    found = episql.joinpoint(data, **options).to_pandas()
    for seed, rows in data.groupby("id"):
        figures = found[found.id == seed][["period_from", "estimate", "ci_lower", "ci_upper"]]
        assert figures.values == pytest.approx(
            answer(rows, sets_for(len(rows))), rel=1e-8, abs=1e-9
        )
    return found


def test_the_choice_by_weighted_bic_is_that_of_a_plain_search():
    data = pd.concat(series(seed, 5 + seed % 19) for seed in range(60))
    found = assert_agrees(data, lambda n: [placings(n, k) for k in range((n - 2) // 5 + 1)])
    assert set(found.joinpoints) >= {0, 1, 2, 3}


@pytest.mark.parametrize("k", range(8))
@pytest.mark.sweep
def test_a_fixed_number_is_placed_as_a_plain_search_places_it(k):
    data = pd.concat(series(seed, 3 * k + 3 + seed) for seed in range(5))
    assert_agrees(data, lambda n: [placings(n, k)], joinpoints=k)


@pytest.mark.parametrize("criterion, penalty", [("bic", 2), ("bic3", 3)])
def test_the_plain_criteria(criterion, penalty):
    data = pd.concat(series(seed, 14) for seed in range(25))
    found = rows_of(episql.joinpoint(data, criterion=criterion, max_joinpoints=3), "aapc")
    chosen = []
    for _, rows in data.groupby("id"):
        x, y, root = (
            rows.year.values * 1.0,
            np.log(rows.estimate.values),
            (rows.estimate / rows.se).values,
        )
        least = [
            min(np.sum(residuals(hinges(x, p), y, root) ** 2) for p in placings(14, k))
            for k in range(4)
        ]
        chosen.append(np.argmin(np.log(least) + penalty * np.arange(4) * np.log(14) / 14))
    assert found.joinpoints.tolist() == chosen


def test_no_joinpoint_is_the_trend():
    data = series(1, 12)
    trend = one(episql.trend(data))
    for row in episql.joinpoint(data, max_joinpoints=0).to_pylist():
        assert (*limits(row), row["p_value"]) == pytest.approx((*limits(trend), trend["p_value"]))


def exact(n, turn):
    years = np.arange(n)
    rates = 50 * 1.05 ** np.minimum(years, turn) * 0.9 ** np.maximum(years - turn, 0)
    return pd.DataFrame({"id": turn, "year": 1970 + years, "estimate": rates})


def test_exact_lines_get_no_needless_joinpoint_and_their_own_rates_back():
    data = pd.concat([exact(30, 11), exact(30, 99), exact(30, 0).assign(estimate=7.0)])
    result = episql.joinpoint(data, se=None, fitted=True)
    segments = rows_of(result)
    assert segments[["id", "period_from", "estimate"]].values == pytest.approx(
        np.array([[0, 1970, 0], [11, 1970, 5], [11, 1981, -10], [99, 1970, 5]])
    )
    assert segments.fitted_from.tolist() == pytest.approx([7, 50, 50 * 1.05**11, 50])
    assert segments.note.str.startswith("the rates lie exactly on the lines").all()
    points, rates = rows_of(result, "fitted"), data.sort_values(["id", "year"]).estimate.tolist()
    assert points.estimate.tolist() == pytest.approx(rates)
    assert points.observed_rate.tolist() == pytest.approx(rates)


def test_a_series_that_cannot_be_fitted_keeps_its_rows_and_says_why():
    zero = series(2, 12).assign(estimate=lambda rows: rows.estimate * (rows.index != 3))
    data = pd.concat([series(0, 7), series(1, 8), zero, series(3, 12)])
    rows = keyed(episql.joinpoint(data, joinpoints=2).filter(pc.field("measure") == "aapc"), "id")
    assert [(row["estimate"] is not None, row["se"] is not None) for row in rows.values()] == [
        (False, False),
        (True, False),
        (False, False),
        (True, True),
    ]
    said = ["joinpoints := 2 needs 8", "no limits", "a rate is zero"]
    assert [words in rows[place]["note"] for place, words in enumerate(said)] == [True] * 3


def test_fifty_years_are_searched_and_a_larger_search_is_refused():
    assert rows_of(episql.joinpoint(exact(50, 20), se=None)).period_from.tolist() == [1970, 1990]
    for n, options, said in (
        (
            60,
            {},
            "60 periods has 49,653,579 ways to place 7 joinpoints",
        ),
        (900, {"joinpoints": 7}, "the limit is 10 million"),
        (1001, {"joinpoints": 1}, "the limit is 1,000"),
    ):
        with pytest.raises(episql.EpiSQLError, match=said):
            episql.joinpoint(exact(n, 20), se=None, **options)
    many = pd.concat(exact(50, turn) for turn in range(300))
    with pytest.raises(episql.EpiSQLError, match="the limit for a call is 2 billion"):
        episql.joinpoint(many, se=None)


@pytest.mark.parametrize(
    "options, said",
    [
        ({"joinpoints": 8}, "joinpoints must be a whole number from 0 to 7"),
        ({"max_joinpoints": 1.5}, "max_joinpoints must be a whole number"),
        ({"joinpoints": 1, "max_joinpoints": 2}, "but not both"),
        ({"criterion": "permutation"}, "Use one of: weighted_bic, bic, bic3"),
        ({"by": "year"}, "Remove it from by"),
    ],
)
def test_a_mistyped_call_is_refused(options, said):
    with pytest.raises(episql.EpiSQLError, match=said):
        episql.joinpoint(series(0, 12), **options)


@pytest.mark.parametrize("measure", [episql.joinpoint, episql.trend])
def test_years_of_two_calendars_get_a_note(measure):
    data = exact(12, 5).assign(year=lambda rows: rows.year + 543 * (rows.year > 1975))
    assert "its periods leap from 1975 to 2519" in measure(data, se=None)["note"][0].as_py()


def test_an_exactly_flat_segment_is_not_significant():
    data = exact(20, 0).assign(estimate=100 * 0.97 ** np.maximum(np.arange(20) - 10, 0))
    assert episql.joinpoint(data, se=None)["p_value"].to_pylist()[:2] == [None, 0]
