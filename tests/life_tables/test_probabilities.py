"""Life tables from a column of probabilities of dying."""

import csv
import io

import pytest
from pytest import approx

import episql
from tests.helpers import keyed, limits, table

COLUMNS = "age, q, a"
#: The table that test_life_table.py works as fractions.
FROM_75 = [("75-79", 2 / 11, 2.5), ("80-84", 1 / 3, 2.5), ("85+", 1.0, 5.0)]


@pytest.mark.parametrize("per", [1, 1000])
def test_a_table_worked_as_fractions(per):
    data = table(COLUMNS, *((age, per * q, a) for age, q, a in FROM_75))
    result = episql.life_table(data, qx="q", ax="a", rate_per=per).to_pydict()
    assert result["estimate"] == approx([117.5 / 11, 7.5, 5])
    assert result["mx"] == approx([0.04, 0.08, 0.2])
    assert result["qx"] == approx([2 / 11, 1 / 3, 1])
    assert result["method"] == ["given_probabilities"] * 3
    assert result["note"] == result["ci_lower"] == result["unknown_age"] == [None] * 3


def test_an_open_band_that_many_reach_needs_its_ax():
    rows = episql.life_table(table(COLUMNS, *FROM_75), qx="q").to_pylist()
    for row in rows:
        assert (*limits(row), row["tx"]) == (None,) * 4
        assert row["note"].endswith("its life expectancy as ax")
    assert rows[-1]["lx"] == approx(6e5 / 11)
    assert [rows[-1][name] for name in ("mx", "ax", "person_years")] == [None] * 3


@pytest.fixture(scope="module")
def cases():
    """Single years, in which a qx of 2/3 is a rate of 1, and 0.4 a rate of 0.5."""
    probabilities = {
        "assumed": (2 / 3, 2 / 3, 1),
        "cut short": (2 / 3, 2 / 3, 0.4),
        "negligible": (0.999, 2 / 3, 1),
        "all die": (2 / 3, 1, 1),
        "missing": (None, 2 / 3, 1),
    }
    rows = [
        (case, age, q, 0.5 if q != 1 else None)
        for case, column in probabilities.items()
        for age, q in zip((98, 99, 100), column, strict=True)
    ]
    result = episql.life_table(table("case, " + COLUMNS, *rows), by="case", qx="q", ax="a")
    return keyed(result, "case", "age_from")


def test_one_that_few_reach_takes_the_last_closed_rate(cases):
    row = cases["assumed", 98]
    assert row["estimate"] == approx(2 / 3 + 2 / 9 + 1 / 9)
    assert "takes the last closed rate, so the estimate may be up to 0.12 years" in row["note"]
    assert cases["assumed", 100]["estimate"] is None
    assert cases["negligible", 98]["note"] is None


def test_a_last_qx_under_one_is_that_of_a_closed_band_and_so_is_its_ax(cases):
    row = cases["cut short", 98]
    assert row["estimate"] == approx(2 / 3 + 2 / 9 + 2 / 9)
    assert "takes the last closed rate" in row["note"]


def test_a_closed_band_with_a_qx_of_one_or_none(cases):
    assert cases["all die", 98]["estimate"] == approx(2 / 3 + 1 / 6)
    assert cases["all die", 98]["note"] is None
    assert cases["all die", 100]["note"] == "nobody survives to this age"
    assert cases["missing", 98]["note"] == "qx is missing at ages 98"


@pytest.mark.parametrize(
    ("name", "rows", "note"),
    [
        ("mx", FROM_75, "named like a death rate"),
        ("q", [(0, 0.99, 0.1), (1, 0.999, 2), (5, 0.0, 70)], "probability of surviving"),
        ("q", [(84, 0.1, 0.5), (85, 1, 0.5)], "ax looks like a fraction"),
        ("q", FROM_75[:2], "no open band"),
    ],
)
def test_doubts(name, rows, note):
    result = episql.life_table(table(f"age, {name}, a", *rows), qx=name, ax="a")
    assert note in result["note"][0].as_py()


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([(80, 333, 2), (85, 1000, 5)], {}, "rate_per := 1000"),
        ([(80, -0.1, 2), (85, 1, 5)], {}, "qx column 'q' of events holds the negative"),
        ([(80, 0.1, 2), (80, 0.2, 2), (85, 1, 5)], {}, "several values of 'q'"),
        (FROM_75, {"rate": "a"}, "qx takes the place"),
        (FROM_75, {"breaks": [75, 85]}, "qx takes the place"),
        (FROM_75, {"qx": "nqx"}, "qx names the column 'nqx'"),
    ],
)
def test_bad_input_is_refused(rows, options, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.life_table(table(COLUMNS, *rows), **{"qx": "q", **options})


def test_the_command_line(run, tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("age,q,a\n80-84,250,2\n85+,1000,5\n")
    status, text, _ = run("life-table", path, "--qx=q", "--ax=a", "--rate-per=1000")
    assert status == 0
    assert [float(row["estimate"]) for row in csv.DictReader(io.StringIO(text))] == approx([8, 5])


def test_hmd_life_expectancies_at_every_age_for_81_years(real):
    path = real / "hmd" / "USA_fltper_5x1.txt"
    rows = keyed(episql.life_table(path, by="Year", qx="qx", ax="ax"), "Year", "age_from")
    lines = [line.split() for line in path.read_text().splitlines()[3:]]
    published = {
        (int(year), int(age.rstrip("+").split("-")[0])): float(figures[-1])
        for year, age, *figures in lines
    }
    assert {key: row["estimate"] for key, row in rows.items()} == approx(published, abs=0.01)
    assert {row["note"] for row in rows.values()} == {None}
