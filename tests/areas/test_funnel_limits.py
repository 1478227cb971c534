"""Control limits that allow for overdispersion."""

import math

import numpy as np
import pyarrow.csv
import pytest
from scipy import stats

import episql
from tests.helpers import keyed, table

Z = stats.norm.ppf(0.975)
COUNTS = "pool, area, observed, expected"
#: The square roots of eleven counts, where 400 are expected. Their z-scores are twice the distance
#: from 20.
ROOTS = (2, 16, 17, 18, 19, 20, 21, 22, 23, 24, 40)
ELEVEN = [("eleven", area, root**2, 400) for area, root in enumerate(ROOTS)]


def test_winsorised_by_hand():
    # The two ends are pulled in to -8 and 8. Each weighs 1,600, so the weights come to 16,000.
    squares = 2 * (64 + 64 + 36 + 16 + 4)
    edge = stats.norm.ppf(0.9)
    kept = 0.8 * stats.truncnorm.var(-edge, edge) + 0.2 * edge**2
    for method, total in ("spiegelhalter", squares), ("corrected", squares / kept):
        result = episql.funnel_limits(table(COUNTS, *ELEVEN), area="area", method=method)
        row, tau2 = result.to_pylist()[0], (total - 10) / 16000
        reach = Z * math.sqrt(1 / 1600 + tau2)
        assert (row["dispersion"], row["tau2"]) == pytest.approx((total / 11, tau2), rel=1e-12)
        assert (row["control_lower"], row["control_upper"]) == pytest.approx(
            ((1 - reach) ** 2, (1 + reach) ** 2)
        )
        assert result["outlier"].to_pylist() == [root in (2, 40) for root in ROOTS]
        assert row["note"] is None if method == "corrected" else "too narrow" in row["note"]


def test_trimmed_by_hand():
    empty = [("empty", area, 9 * (area > 2), 6) for area in range(11)]
    data = table(COUNTS, *ELEVEN, *empty)
    result = episql.funnel_limits(data, area="area", by="pool", method="shmi", level=0.998)
    found = keyed(result, "pool", "area")
    # The two ends are dropped, which leaves nine of weight 400.
    tau2 = (sum(400 * math.log(root**2 / 400) ** 2 for root in ROOTS[1:-1]) - 8) / 3200
    upper = math.exp(stats.norm.ppf(0.999) * math.sqrt(1 / 400 + tau2))
    row = found["eleven", 3]
    assert (row["tau2"], row["control_lower"], row["control_upper"]) == pytest.approx(
        (tau2, 1 / upper, upper)
    )
    row = found["empty", 5]
    assert (row["estimate"], row["control_upper"], row["outlier"]) == (1.5, None, None)
    assert "no logarithm" in row["note"]


def test_the_default_finds_the_true_variance_and_says_what_is_in_doubt():
    random = np.random.default_rng(5)
    expected = random.uniform(100, 900, 4000)
    counts = random.poisson(expected * random.normal(1, 0.1, 4000) ** 2)
    pools = {
        "wide": zip(counts, expected, strict=True),
        "even": [(100, 100)] * 12 + [(None, 100)],
        "small": [(0, 0.5)] + [(100, 100)] * 12,
        "shifted": [(150 + n, 100) for n in range(12)],
        "few": [(100, 100)] * 3,
        "pair": [(100, 100)] * 2,
    }
    rows = [(name, area, *row) for name, part in pools.items() for area, row in enumerate(part)]
    result = episql.funnel_limits(table(COUNTS, *rows), area="area", by="pool")
    found = keyed(result, "pool", "area")
    assert found["wide", 0]["tau2"] == pytest.approx(0.01, rel=0.08)
    assert found["wide", 0]["note"] is found["small", 1]["note"] is None
    assert found["even", 0]["tau2"] == 0
    assert found["even", 0]["control_upper"] == pytest.approx((1 + Z / 20) ** 2)
    assert found["even", 12]["control_upper"] is found["pair", 0]["control_upper"] is None
    assert (found["small", 0]["control_lower"], found["small", 0]["outlier"]) == (0, False)
    for pool, note in {
        "even": "suppressed count are left out",
        "small": "rough limits: under 5",
        "shifted": "together have a ratio of 1.5",
        "few": "under 10 areas",
        "pair": "too few areas",
    }.items():
        assert note in found[pool, 0]["note"]


@pytest.mark.parametrize("place", ["nc_sids", "auckland"])
@pytest.mark.parametrize(("method", "name"), [("shmi", "SHMI"), ("spiegelhalter", "CQC")])
def test_the_answers_of_funnelplotr(real, place, method, name):
    theirs = pyarrow.csv.read_csv(real / f"areas/small_area_{place}.csv")
    data = theirs.append_column("id", [range(len(theirs))])
    # It rounds the normal deviate.
    level = 2 * stats.norm.cdf(1.959964) - 1
    ours = episql.funnel_limits(data, area="id", method=method, level=level)
    columns = {"dispersion": "phi", "tau2": "tau2"}
    columns |= {"control_lower": "lower95", "control_upper": "upper95"}
    for column, answer in columns.items():
        values = theirs[f"{name}_{answer}"].to_numpy()
        if name == "CQC" and column.startswith("control"):  # It leaves them as square roots.
            values = np.maximum(values, 0) ** 2
        assert ours[column].to_numpy() == pytest.approx(values, rel=1e-11)


def test_the_published_limits_of_the_shmi(real):
    theirs = pyarrow.csv.read_csv(real / "areas/shmi.csv")
    result = episql.funnel_limits(theirs, area="provider", by="date", method="shmi")
    found = keyed(result, "DATE", "PROVIDER")
    for published in theirs.to_pylist():
        row = found[published["DATE"], published["PROVIDER"]]
        assert (row["control_lower"], row["control_upper"]) == pytest.approx(
            (published["OD_LL"], published["OD_UL"]), abs=0.51e-4
        )
        assert row["outlier"] == (published["OD_BANDING"] != 2)


def test_an_unknown_method_lists_the_known_ones():
    with pytest.raises(episql.EpiSQLError, match="corrected, spiegelhalter, shmi"):
        episql.funnel_limits(table(COUNTS, *ELEVEN), area="area", method="cqc")


def test_a_small_area_is_no_outlier_by_what_chance_often_gives():
    """None against 1.5 has a chance of 22%, and none against 4.5 one of 1.1%."""
    rows = [(0, 0, 1.5), (1, 0, 4.5), *[(area, 10, 10) for area in range(2, 30)]]
    result = episql.funnel_limits(table("area, observed, expected", *rows), area="area")
    assert result["outlier"].to_pylist()[:3] == [False, True, False]
