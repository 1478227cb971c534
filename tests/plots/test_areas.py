"""Figures of smoothed ratios, overdispersed limits and indices of inequality."""

import numpy as np
import pytest

import episql
from episql.plots import kinds, results
from tests.areas.test_funnel_limits import ROOTS
from tests.helpers import table
from tests.plots.test_plots import assert_legible, said

AREAS = "area, observed, expected, estimate"


def ratios(counts):
    return table(AREAS, *((f"a{i}", n, 400, n / 400) for i, n in enumerate(counts)))


SCATTERED = ratios([root**2 for root in ROOTS])


def test_the_funnel_of_an_smr_gains_overdispersed_limits():
    chart = episql.plot(SCATTERED, width=3.9)
    lower, upper = (line for line in chart.axes[0].lines if line.get_linestyle() == "-.")
    tau2 = (368 / 0.678655 - 10) / 16000  # As in the test of the limits by hand.
    reach = 3.090232 * np.sqrt(1 / 4 / np.array(upper.get_xdata()) + tau2)
    assert upper.get_ydata() == pytest.approx((1 + reach) ** 2, rel=1e-5)
    assert lower.get_ydata()[-1] == pytest.approx((1 - reach[-1]) ** 2, rel=1e-5)
    assert "overdispersed" in said(chart)
    assert_legible(chart)


@pytest.mark.parametrize("data", [SCATTERED.slice(0, 9), ratios(range(395, 407))])
def test_few_areas_or_no_overdispersion_leave_the_funnel_as_it_is(data):
    assert "overdispersed" not in said(episql.plot(data))


def test_a_result_of_funnel_limits_is_drawn_with_its_own_limits_and_outliers():
    result = episql.funnel_limits(SCATTERED, area="area")
    chart = episql.plot(result.replace_schema_metadata(None))
    _, lower, upper, _, outside = chart.axes[0].lines
    assert list(lower.get_ydata()) == result["control_lower"].to_pylist()
    assert list(upper.get_ydata()) == result["control_upper"].to_pylist()
    assert sorted(outside.get_ydata()) == [0.01, 4]
    assert "Poisson" not in said(chart)


def test_an_area_without_limits_is_not_said_to_be_within_them():
    columns = f"{AREAS}, control_lower, control_upper, outlier"
    chart = episql.plot(table(columns, ("a", 5, 4, 1.25, None, None, None)))
    assert [name for _, name in chart.key] == ["Without limits"]


def test_a_point_past_its_limits_that_is_no_outlier_is_explained():
    columns = f"{AREAS}, control_lower, control_upper, outlier"
    assert "few events" in said(episql.plot(table(columns, ("a", 0, 1.5, 0.0, 0.1, 3.0, False))))


@pytest.mark.parametrize("method", ["clayton_kaldor", "marshall"])
def test_smoothed_ratios_stand_beside_the_crude_ones(method):
    result = episql.smooth(SCATTERED, area="area", method=method)
    chart = episql.plot(result.replace_schema_metadata(None), width=3.9)
    points = {line.get_marker(): sorted(line.get_xdata()) for line in chart.axes[0].lines}
    assert points["o"] == sorted(result["estimate"].to_pylist())
    assert points["D"] == SCATTERED["estimate"].to_pylist()
    assert ("credible limits" in said(chart)) == (method == "clayton_kaldor")
    assert_legible(chart)


@pytest.mark.parametrize(
    ("key", "kind"), [("ward", "forest"), ("year", "time"), ("age_from", "age")]
)
def test_a_negative_slope_index_is_drawn_and_the_relative_one_is_about_1(key, kind):
    rows = [(k, q, 100, 50 - q * k, 1) for k in (1, 2, 3) for q in (1, 2, 3)]
    data = table(f"{key}, quintile, population, estimate, se", *rows)
    if key == "age_from":
        data = data.append_column("age_to", [[row[0] + 1 for row in rows]])
    result = episql.inequality(data, rank="quintile").replace_schema_metadata(None)
    assert kinds.usual(results.read(result)) == kind
    for measure, inside in (None, (-9, 0)), ("relative_index", (0.82, 1)):
        chart = episql.plot(result, measure=measure)
        axes = chart.axes[0]
        low, high = axes.get_xlim() if kind == "forest" else axes.get_ylim()
        assert low < inside[0] < inside[1] <= high
        assert (low > 0) == (measure is not None)
        assert "index of inequality" in said(chart)
        assert chart.heading.endswith("by ward") == (kind == "forest")
        assert_legible(chart)
