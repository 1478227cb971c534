"""The forms that a 2x2 table comes in, and what is refused or noted."""

import math

import pytest

import episql
from tests.association.tables import counted, results
from tests.helpers import keyed, limits, table

SMOKING = table(
    "smoking, ill, count",
    *[("never", 1, 10), ("never", 0, 90), ("light", 1, 10), ("light", 0, 40)],
    *[("heavy", 1, 15), ("Heavy ", 1, 5), ("heavy", 0, 30), ("former", 0, 0)],
    *[(None, 1, 3), ("light", None, 4)],
)


def test_levels_against_a_baseline_and_records_like_counts():
    options = {"exposure": "Smoking", "outcome": "ill", "baseline": "Never"}
    found = episql.two_by_two(SMOKING, **options)
    rows = keyed(found, "exposure_level", "measure")
    assert list(dict.fromkeys(level.lower() for level, _ in rows)) == ["heavy", "light"]
    assert rows["Heavy", "risk_ratio"]["estimate"] == pytest.approx(4)
    assert rows["light", "risk_ratio"]["estimate"] == pytest.approx(2)
    assert rows["light", "risk_ratio"]["note"] == "7 with a missing exposure or outcome left out"
    # At the baseline's risk there would be 20 cases, not 40: the levels' fractions add up to that.
    assert rows["Heavy", "af_population"]["estimate"] == pytest.approx(15 / 40)
    assert rows["light", "af_population"]["estimate"] == pytest.approx(5 / 40)
    assert rows["light", "population_risk_difference"]["estimate"] == pytest.approx(5 / 200)
    people = [(r["smoking"], r["ill"]) for r in SMOKING.to_pylist() for _ in range(r["count"])]
    assert episql.two_by_two(table("smoking, ill", *reversed(people)), **options).equals(found)


def test_several_exposures_of_any_type_and_name(con):
    names = ["c", "a\"b'; --?", "exposure"]
    found = con.sql("""
        WITH tables("a""b'; --?", c, exposure, outcome, stratum) AS (VALUES
            ('Y', true, 1.0, 2, 1), ('Y', false, 1.0, 2, 1), ('n', true, 0.0, 2, 1),
            ('Y', true, 0.0, 1, 1), ('N', NULL, 0.0, 1, 1), ('N', false, 1.0, 1, 1),
            ('N', false, 0.0, 1, 1)
        )
        FROM epi_two_by_two(
            'tables', exposure := ['c', 'a"b''; --?', 'exposure'], outcome := 'outcome',
            outcome_value := 2, adjust := ['stratum'], measures := ['risk_ratio']
        )
    """).to_arrow_table()
    assert found["measure"].to_pylist() == ["risk_ratio", "crude_risk_ratio"] * 3
    assert found["exposure"].to_pylist()[::2] == names
    cells = [tuple(row[cell] for cell in "abcd") for row in found.to_pylist()[::2]]
    assert cells == [(2, 1, 1, 2), (2, 1, 1, 3), (2, 1, 1, 3)]
    pooled, crude = found.to_pylist()[:2]
    assert limits(pooled) == pytest.approx(limits(crude))


def test_cases_with_denominators(con):
    data = table(
        "area, vaccinated, cases, people",
        *[("a", 1, 5, 100), ("a", 0, 15, 100), ("b", 1, 12, 10), ("b", 0, 1, 50)],
        *[("c", 1, 5, 100), ("c", 1, 7, 100), ("c", 0, 15, 100), ("c", 0, 9, 100)],
    )
    found = episql.two_by_two(data, exposure="vaccinated", denominator="people", by="area", con=con)
    rows = keyed(found, "area", "measure")
    assert rows["a", "efficacy"]["estimate"] == pytest.approx(2 / 3)
    assert (rows["a", "efficacy"]["b"], rows["a", "efficacy"]["risk_unexposed"]) == (95, 0.15)
    assert limits(rows["b", "efficacy"]) == (None, None, None)
    assert rows["b", "efficacy"]["note"] == "more cases than the denominator"
    assert "denominators look repeated" in rows["c", "efficacy"]["note"]


def test_person_time_of_records(con):
    data = table(
        "site, smokes, died, years",
        *[
            (1, "y", 1, 2.0),
            (1, "y", 1, 2.0),
            (1, "y", 0, 6.0),
            (1, "n", 1, 5.0),
            (1, "n", 0, 15.0),
        ],
        *[(2, "y", 1, None), (2, "n", 1, 5.0), (3, "y", 1, 0.0), (3, "n", 1, 5.0)],
    )
    found = episql.two_by_two(
        data, exposure="smokes", outcome="died", person_time="years", by="site", con=con
    )
    rows = keyed(found, "site", "measure")
    assert [rows[1, "rate_ratio"][name] for name in [*"abcd", "estimate"]] == [2, 10, 1, 20, 4]
    assert rows[2, "rate_ratio"]["note"] == "a count or person-time is missing"
    assert rows[3, "rate_ratio"]["note"] == "cases with no person-time"
    assert {row["estimate"] for (site, _), row in rows.items() if site > 1} == {None}


def test_a_fault_of_one_group_spares_the_others():
    faults = {
        "no one is exposed": [(0, 0, 3, 4)],
        "no one is unexposed": [(3, 4, 0, 0)],
        "a count is missing": [(3, math.nan, 3, 4)],
        "no stratum has both exposed and unexposed": [(3, 4, 0, 0), (0, 0, 3, 4)],
    }
    rows = results({**faults, None: [(20, 20, 10, 30), (5, 5, 0, 0)]}, adjust="stratum")
    for (name, measure), row in rows.items():
        if name in faults and not measure.startswith("crude"):
            assert (*limits(row), row["p_value"], row["note"]) == (None, None, None, None, name)
    assert rows[None, "risk_ratio"]["estimate"] == pytest.approx(2)
    assert "1 of the strata lack exposed or unexposed" in rows[None, "risk_ratio"]["note"]


def test_measures_of_impact_with_a_zero_cell():
    rows = results({"only": (8, 12, 0, 80), "never": (0, 20, 8, 72)})
    ratio = rows["only", "risk_ratio"]
    assert (ratio["estimate"], ratio["method"]) == (math.inf, "koopman")
    excess = 0.2 * (ratio["ci_lower"] - 1)
    assert limits(rows["only", "af_population"]) == pytest.approx((1, excess / (1 + excess), 1))
    upper = rows["never", "risk_ratio"]["ci_upper"]
    assert limits(rows["never", "efficacy"]) == pytest.approx((1, 1 - upper, 1))
    assert rows["never", "attributable_cases"]["estimate"] == pytest.approx(-2)


def test_number_needed_to_treat():
    rows = results({"clear": (5, 95, 25, 75), "unclear": (10, 90, 12, 88)})
    _, lower, upper = limits(rows["clear", "risk_difference"])
    assert limits(rows["clear", "nnt"]) == pytest.approx((5, -1 / lower, -1 / upper))
    lower = rows["unclear", "risk_difference"]["ci_lower"]
    assert limits(rows["unclear", "nnt"]) == pytest.approx((50, -1 / lower, math.inf))
    assert "include 0" in rows["unclear", "nnt"]["note"]


def test_yes_and_no_in_a_csv_match_though_they_are_read_as_booleans(con, tmp_path):
    path = tmp_path / "guests.csv"
    path.write_text("area,ate,ill,count\nx,yes,yes,15\nx,yes,no,35\nx,no,yes,5\nx,no,no,45\n")
    found = con.sql(f"""
        SELECT estimate FROM epi_two_by_two(
            '{path}', exposure := 'ate', outcome := 'ill', baseline := 'no', outcome_value := 'yes',
            adjust := 'area', measures := 'crude_risk_ratio', method := 'newcombe')
    """).fetchall()
    assert found == [(pytest.approx(3),)]


PLAIN = {"data": counted({"x": (1, 2, 3, 4)}), "exposure": "exposed", "outcome": "ill"}
CODED = table("x, y, sex, count", (1, 1, "f", 2), (2, 2, "f", 3), (1, 2, "Total", 3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Give data with exposure and outcome, or four counts"),
        ({"counts": [1, 2, 3]}, "counts must be four numbers"),
        ({"counts": [1, 2, 3, -4]}, "counts must be four numbers"),
        ({**PLAIN, "counts": [1, 2, 3, 4]}, "give it without data"),
        ({**PLAIN, "exposure": None}, "exposure is needed"),
        ({**PLAIN, "outcome": None}, "outcome is needed"),
        ({**PLAIN, "exposure": ["exposed", "fish"]}, "exposure names the column 'fish'"),
        ({**PLAIN, "adjust": "agee"}, "adjust names the column 'agee'"),
        ({**PLAIN, "outcome": "sick"}, "outcome names the column 'sick'"),
        ({**PLAIN, "outcome_value": "dead"}, "outcome_value is 'dead', which no row of 'ill'"),
        ({**PLAIN, "baseline": "never"}, "baseline is 'never', which no row of 'exposed'"),
        ({**PLAIN, "design": "trial"}, "design cannot be 'trial'"),
        ({**PLAIN, "design": "case_control", "person_time": "time"}, "has no person_time"),
        ({**PLAIN, "design": "case_control", "measures": "risk_ratio"}, "cannot hold 'risk_ratio'"),
        ({**PLAIN, "correction": -1}, "correction must lie"),
        ({**PLAIN, "level": 95}, "level must lie"),
        ({"data": CODED[:2], "exposure": "x", "outcome": "y", "baseline": 1}, "'2'.*outcome_value"),
        ({"data": CODED[:2], "exposure": "x", "outcome": "y", "outcome_value": 1}, "'2'.*baseline"),
        (
            {"data": CODED, "exposure": "x", "outcome": "y", "outcome_value": 1, "baseline": 1},
            "total rows beside their parts in the column 'sex'",
        ),
        ({"data": table("x, t", (1, 2)), "exposure": "x", "person_time": "t"}, "who the cases are"),
    ],
)
@pytest.mark.sweep
def test_refusals(arguments, message, con):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.two_by_two(**arguments, con=con)
