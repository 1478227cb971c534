"""Completeness against published answers, and against populations in which it is known."""

import math

import numpy as np
import pyarrow as pa
import pytest

import episql
from tests.completeness.populations import project, registry, tables
from tests.helpers import keyed, one

pytestmark = pytest.mark.filterwarnings("ignore::episql.EpiSQLWarning")
METHODS = ["growth_balance", "extinct_generations", "adjusted_extinct_generations"]


@pytest.fixture
def workbook(real):
    import xlrd

    return xlrd.open_workbook(real / "completeness/ddm_mozambique.xls")


def mozambique(sheet, **options):
    """The result for one sheet's table, with a row for each age from 5 to 75."""
    rows = [sheet.row_values(place) for place in range(7, 24)]
    deaths, first, second = (
        pa.table({"age": [row[0] for row in rows], name: [row[place] for row in rows]})
        for name, place in (("deaths", 5), ("population", 1), ("population", 3))
    )
    apart = (39295 - 35643) / 365.25
    return episql.completeness(deaths, first, second, years_apart=apart, points=True, **options)


@pytest.mark.parametrize("sex", ["Mulheres", "Homens"])
def test_the_published_workbook_of_mozambique(workbook, sex):
    def same(found, published):
        assert found == pytest.approx(published, rel=1e-12)

    balance, plain, adjusted = (
        workbook.sheet_by_name(f"{n} {sex}") for n in ("GGB", "GE", "GE Aj.")
    )
    found = mozambique(balance).to_pydict()
    same(1 / found["estimate"][0], balance.cell_value(30, 13))
    same(found["census_ratio"][0], balance.cell_value(33, 13))
    for name, place in (("death_rate", 12), ("residual_rate", 13), ("fitted_rate", 18)):
        same(found[name], balance.col_values(place, 8, 23))
    assert set(found["note"]) == {None}

    found = mozambique(
        plain, method=METHODS[1], open_expectancy=plain.cell_value(32, 9)
    ).to_pydict()
    same(found["estimate"][0], plain.cell_value(29, 11))
    same(found["registered_share"], plain.col_values(11, 8, 23))
    assert bool(found["note"][0]) == (sex == "Homens")  # Their first census missed a tenth.

    # The workbook's adjusted figure is against the second census.
    expectancy = adjusted.cell_value(32, 9)
    found = mozambique(plain, method=METHODS[2], open_expectancy=expectancy).to_pydict()
    same(found["estimate"][0] * math.sqrt(found["census_ratio"][0]), adjusted.cell_value(29, 11))


def test_south_africa_with_migrants_as_in_r_ddm(real):
    path = real / "completeness/ddm_south_africa.csv"
    apart = (2007 + 45 / 365) - (2001 + 282 / 365)  # The dates as decimal years.
    options = {"denominator": "pop1", "second_denominator": "pop2", "migrants": "mig"}
    options |= {"years_apart": apart, "years": apart, "age_from": 5, "age_to": 85}
    row = one(episql.completeness(path, path, path, growth="linear", **options))
    assert 1 / row["estimate"] == pytest.approx(1.0900059, abs=5e-8)
    assert row["note"] is None


@pytest.mark.parametrize("growth", ["exponential", "linear"])
def test_three_bands_by_hand(growth):
    ages = ["0-4", "5-9", "10-14", "15-19", "20+"]
    first, second = [900, 800, 500, 300, 400], [1000, 841, 729, 400, 630]
    deaths, migrants = [50, 8, 12, 20, 90], [0, 30, -20, 10, 0]
    wide = pa.table({"age": ages, "a": first, "b": second, "deaths": deaths, "net": migrants})
    options = {"denominator": "a", "second_denominator": "b", "migrants": "net", "growth": growth}
    row = one(
        episql.completeness(
            wide, wide, wide, years_apart=5, years=2, age_from=5, age_to=20, **options
        )
    )
    before, after = np.array([2000, 1200, 700]), np.array([2600, 1759, 1030])
    people = np.sqrt(before * after)
    grown = (after - before) / people if growth == "linear" else np.log(after / before)
    entries = np.sqrt([900 * 841, 800 * 729, 500 * 400]) / 5
    residual = entries / people - (grown - np.array([20, -10, 10]) / people) / 5
    dying = np.array([130, 122, 110]) / 2 / people
    slope = residual.std() / dying.std()
    assert row["estimate"] == pytest.approx(1 / slope, rel=1e-12)
    intercept = residual.mean() - slope * dying.mean()
    assert row["census_ratio"] == pytest.approx(math.exp(5 * intercept), rel=1e-12)
    unexplained = 1 - np.corrcoef(residual, dying)[0, 1] ** 2
    assert row["misfit"] == pytest.approx(math.sqrt(unexplained), rel=1e-9)
    assert (row["deaths"], row["open_age"], row["se"], row["ci_lower"]) == (130, 20, None, None)


@pytest.fixture(scope="module")
def synthetic():
    rng = np.random.default_rng(70)
    groups = {
        "stable": registry(),
        "shrinking": registry(growth=-0.005),
        "not stable": registry(boom=0.2, decline=0.015),
        "emigration": registry(leaving=0.01),
        "first short": registry(coverage=(0.9, 1)),
        "second short": registry(coverage=(1, 0.95), boom=0.2),
    }
    for draw in range(30):
        demography = {"growth": rng.uniform(-0.005, 0.03), "boom": rng.uniform(0, 0.25)}
        groups[f"drawn {draw}"] = registry(size=5e5, rng=rng, **demography)
    return tables(groups)


@pytest.mark.parametrize("method", METHODS)
def test_seventy_percent_registered_gives_seventy(synthetic, method):
    options = {"by": "case", "years_apart": 10, "years": 10, "migrants": "migrants"}
    options |= {"method": method, "open_age": 85, "open_expectancy": project()[1][85]}
    rows = keyed(episql.completeness(*synthetic, **options), "case")
    for case in ("stable", "shrinking", "not stable", "emigration"):
        assert rows[case]["estimate"] == pytest.approx(0.7, abs=0.01), case
        assert rows[case]["census_ratio"] == pytest.approx(1, abs=0.005), case
        assert rows[case]["note"] is None
    for case, (first, second) in {"first short": (0.9, 1), "second short": (1, 0.95)}.items():
        row, against_mean = rows[case], 0.7 / math.sqrt(first * second)
        assert row["census_ratio"] == pytest.approx(first / second, abs=0.005)
        if method == "extinct_generations":
            assert abs(row["estimate"] - against_mean) > 0.1
            assert "use adjusted_extinct_generations" in row["note"]
        else:
            assert row["estimate"] == pytest.approx(against_mean, abs=0.01)
            assert row["note"] is None
    drawn = [row for case, row in rows.items() if case.startswith("drawn")]
    assert np.mean([row["estimate"] for row in drawn]) == pytest.approx(0.7, abs=0.01)
    assert {row["note"] for row in drawn} == {None}
