"""Ages as pandas and R cut them."""

import pytest

import episql
from tests.helpers import one, table


def read(con, label):
    query = "WITH l AS (SELECT 'events' AS source, ? AS label, false AS is_number, 1 AS n_rows) "
    return con.execute(
        query + "SELECT kind, low, high FROM _epi_age_ranges('l')", [label]
    ).fetchone()


@pytest.mark.parametrize(
    ("label", "low", "high"),
    [
        ("(4,9]", 5, 10),
        ("(10,Inf]", 11, 999),
        ("(0, 5]", 1, 6),
        ("(-1, 4]", 0, 5),
        ("(-0.001, 5.0]", 0, 6),
        ("[0,10]", 0, 11),
        ("[0, 5)", 0, 5),
        ("[0.0, 5.0)", 0, 5),
        ("[85.0, inf)", 85, 999),
        ("[85, Inf]", 85, 999),
        ("(-Inf,4]", 0, 5),
        ("(80,1e+02]", 81, 101),
        ("(4.5, 9.5]", 5, 10),
        ("(84, 200]", 85, 999),
    ],
)
def test_an_interval_holds_the_completed_ages_in_it(con, label, low, high):
    assert read(con, label) == ("band", low, high)


@pytest.mark.parametrize("label", ["(9,4]", "(4,4]", "(-5,-1]", "(0.2,0.7]", "(e,f]", "(1,2,3]"])
def test_one_that_holds_none_is_unreadable(con, label):
    assert read(con, label)[0] == "unreadable"


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.sweep
def test_a_frame_that_pandas_cut(plain):
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"years": [3, 49, 50, 80], "deaths": [1, 1, 4, 4], "population": 500})
    frame["age"] = pd.cut(frame.pop("years"), [-1, 49, float("inf")])
    if plain:
        frame["age"] = frame["age"].astype("interval")
    frame["year"] = pd.Period("2020", "Y")
    before = frame.copy()
    standard = table("age, weight", ("0-49", 3), ("50+", 1))
    for given in (frame, frame.groupby(["age", "year"], observed=True).sum()):
        row = one(episql.standardized_rate(given, standard=standard, by="year"))
        assert (row["year"], row["estimate"]) == ("2020", pytest.approx(350))
    assert row["note"] is None
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("ages", [[3, 200], [200, 200]])
@pytest.mark.parametrize("dtype", ["category", "interval"])
def test_an_age_outside_the_cuts_stays_missing(ages, dtype):
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"ill": [True, False], "band": pd.cut(ages, [0.0, 5.0]).astype(dtype)})
    assert one(episql.proportion(frame, outcome="ill"))["estimate"] == 0.5
    assert episql.proportion(frame, outcome="ill", by="band")["band"].to_pylist()[-1] is None
