"""Empirical Bayes smoothing."""

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from scipy import stats

import episql
from tests.helpers import keyed, limits, table

COUNTS = "area, observed, expected"
#: Four areas in a row.
ROW = table(COUNTS, ("a", 2, 10), ("b", 18, 10), ("c", 10, 10), ("d", 30, 10))
PAIRS = table("one, other", ("a", "b"), ("c", "b"), ("b", "c"), ("c", "d"), ("d", "d"))


def iterated(observed, expected):
    """The shape and rate that Clayton and Kaldor's iteration settles on."""
    mean, variance = np.mean(observed / expected), np.var(observed / expected, ddof=1)
    for _ in range(3000):
        shape, rate = mean**2 / variance, mean / variance
        ratios = (observed + shape) / (expected + rate)
        mean = ratios.mean()
        variance = np.sum((1 + rate / expected) * (ratios - mean) ** 2) / (len(ratios) - 1)
        if variance < 1e-12:
            return None
    return shape, rate


def test_the_gamma_model_is_the_fixed_point_of_the_iteration():
    random = np.random.default_rng(7)
    maps = {}
    for number in range(30):
        expected = random.lognormal(random.uniform(0, 6), 1, random.integers(3, 40))
        risks = random.lognormal(random.normal(0, 0.5), number % 3 * 0.3, len(expected))
        maps[number] = random.poisson(expected * risks), expected
    rows = [(n, i, o[i], e[i]) for n, (o, e) in maps.items() for i in range(len(o))]
    data = table("map, " + COUNTS, *rows)
    found = keyed(episql.smooth(data, area="area", by="map", level=0.9), "map", "area")
    priors = {number: iterated(*counts) for number, counts in maps.items()}
    assert 3 < sum(prior is None for prior in priors.values()) < 15
    for number, area, o, e in rows:
        row = found[number, area]
        if priors[number] is None:
            common = maps[number][0].sum() / maps[number][1].sum()
            assert limits(row) == (pytest.approx(common), None, None)
            assert "no more than by chance" in row["note"]
        else:
            shape, scale = o + priors[number][0], 1 / (e + priors[number][1])
            ends = stats.gamma.ppf([0.05, 0.95], shape, scale=scale)
            assert limits(row) == pytest.approx((shape * scale, *ends), rel=1e-8)
            assert row["se"] == pytest.approx(shape**0.5 * scale, rel=1e-8)


def test_marshall_by_hand():
    # The mean is 3/2 and the scatter 1.07, of which chance makes 0.15.
    result = episql.smooth(ROW, area="area", method="marshall")
    expected = [1.5 + (r - 1.5) * 92 / 107 for r in (0.2, 1.8, 1, 3)]
    assert result["estimate"].to_pylist() == pytest.approx(expected)
    assert result["crude"].to_pylist() == [0.2, 1.8, 1, 3]
    assert result["ci_lower"].null_count == result["note"].null_count == 4


@pytest.mark.parametrize(
    ("method", "scatter_of_d"),
    [("marshall", 1), ("marshall_spdep", (1 + (1 - 58 / 30) ** 2) / 2)],
)
def test_local_marshall_by_hand(method, scatter_of_d):
    # The local means are 1, 1, 58/30 and 2. Pairs count once, whichever way they are given.
    found = keyed(episql.smooth(ROW, area="area", neighbours=PAIRS, method=method), "area")
    assert found["a"]["estimate"] == pytest.approx(1 - 0.8 * 0.54 / 0.64)
    assert found["d"]["estimate"] == pytest.approx(2 + (scatter_of_d - 0.2) / scatter_of_d)
    assert [(row["areas"], row["note"]) for row in found.values()] == [
        (count, None) for count in (2, 3, 3, 2)
    ]


def test_islands_absent_neighbours_and_no_events():
    rows = [(1, 0, 2), (2, 0, 3), (3, 9, 3), (4, None, 3), (5, 4, 2), (6, 4, 2)]
    pairs = table("a, b", ("1", 2.0), ("5", 6.0), ("5", 4.0), ("5", 77.0), ("6", None))
    result = episql.smooth(table(COUNTS, *rows), area="area", neighbours=pairs, method="marshall")
    assert result["estimate"].to_pylist() == [0, 0, 3, None, 2, 2]
    notes = result["note"].to_pylist()
    assert [("no neighbours" in note, "in data are left out (2)" in note) for note in notes] == [
        (area == 3, area == 5) for area in range(1, 7)
    ]


@pytest.mark.parametrize("place", ["nc_sids", "auckland"])
def test_the_answers_of_spdep_and_dcluster(real, place):
    theirs = pyarrow.csv.read_csv(real / f"areas/eb_{place}.csv")
    pairs = [(row["id"], n) for row in theirs.to_pylist() for n in row["neighbours"].split()]
    columns = {"area": "id", "observed": "deaths", "expected": "population"}
    for answer, method, neighbours in (
        ("global", "marshall", None),
        ("local", "marshall_spdep", table("a, b", *pairs)),
        ("local_geoda", "marshall", table("a, b", *pairs)),
    ):
        ours = episql.smooth(theirs, **columns, method=method, neighbours=neighbours)
        # Where no neighbour has a death, spdep divides 0 by 0.
        answers = theirs[answer].fill_null(0).to_pylist()
        assert ours["estimate"].to_pylist() == pytest.approx(answers, rel=1e-12, abs=0)
        assert ours["note"].null_count == len(ours)
    theirs = pyarrow.csv.read_csv(real / f"areas/small_area_{place}.csv")
    ours = episql.smooth(theirs.append_column("id", [range(len(theirs))]), area="id")
    assert ours["estimate"].to_pylist() == pytest.approx(
        theirs["clayton_kaldor"].to_pylist(), rel=1e-11
    )
    assert ours["note"].null_count == len(ours)


def test_rows_that_are_not_pooled_change_no_other():
    plain = [tuple(row.values()) for row in ROW.to_pylist()]
    pools = {
        "plain": plain,
        "total": [*plain, ("Total", 60, 40)],
        "nobody": [*plain, ("e", 0, 0), (None, 3, None)],
        "suppressed": [*plain, ("e", None, None)],
        "nation": [*plain, ("Wales", 60, 40)],
        "pair": plain[:2],
        "no events": [(area, 0, e) for area, _, e in plain],
        "vague": [("a", 6, 10), ("b", 14, 10), ("c", 9, 10), ("d", 12, 10)],
    }
    data = table("pool, " + COUNTS, *((name, *row) for name in pools for row in pools[name]))
    found = keyed(episql.smooth(data, area="area", by="pool"), "pool", "area")
    for pool in "total", "nobody", "suppressed":
        assert limits(found[pool, "a"]) == pytest.approx(limits(found["plain", "a"]))
    assert [found[pool, "a"]["note"] for pool in ("plain", "total", "nobody")] == [None] * 3
    for key, note in {
        ("total", "Total"): "a total",
        ("nobody", "e"): "no events are expected",
        ("nobody", None): "expected count is missing",
        ("suppressed", "e"): "missing or suppressed",
        ("pair", "a"): "too few areas",
    }.items():
        assert found[key]["estimate"] is None
        assert note in found[key]["note"]
    assert "left out (1), which biases" in found["suppressed", "a"]["note"]
    assert "'Wales' equals the other areas" in found["nation", "a"]["note"]
    assert limits(found["no events", "a"]) == (0, None, None)
    assert found["vague", "a"]["note"].startswith("rough limits: ")


def test_the_pools_of_a_result(con):
    con.execute("""
        CREATE TABLE counts AS
        SELECT d % 2 AS place, 'd' || d AS point, year, '0+' AS age, 10000 AS population,
            40 + 15 * d + year % 2 AS deaths
        FROM range(8) _(d), range(2020, 2022) y(year);
        CREATE TABLE ratios AS FROM epi_smr('counts', by := ['place', 'point', 'year']);
        CREATE TABLE one_year AS
        FROM ratios WHERE year = 2020 UNION ALL BY NAME
        SELECT unnest([0, 1]) AS place, 'unknown' AS point, 2020 AS year, 2 AS observed;
        CREATE TABLE namesakes AS SELECT * REPLACE (replace(point, '7', '0') AS point) FROM one_year
    """)

    def pools(arguments):
        result = con.sql(f"FROM epi_smooth({arguments})").to_arrow_table()
        rows = [row for row in result.to_pylist() if row["expected"]]
        keys = result.column_names[: result.column_names.index("observed")]
        return keys, {(row["areas"], row["note"] and row["note"][:20]) for row in rows}

    keys = ["place", "point", "year"]
    assert pools("'ratios', 'point'") == (keys, {(4, None)})
    assert pools("'ratios', 'POINT', by := ['year']") == (keys[1:], {(8, None)})
    assert pools("'one_year', 'point'") == (keys, {(8, None)})
    assert pools("'namesakes', 'point'") == (keys, {(4, "a few names of areas")})


LOCAL = {"method": "marshall"}


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (pa.concat_tables([ROW, ROW]), {}, "several rows for the area"),
        (ROW.set_column(1, "observed", [[1, 2, 3, -4]]), {}, "observed column holds the negative"),
        (ROW, {"neighbours": PAIRS}, "Set method to marshall"),
        (ROW, LOCAL | {"neighbours": ROW}, "must have two columns"),
        (ROW, LOCAL | {"neighbours": table("a, b", (1, 2))}, "such as 'a', .* such names as '1'"),
        (ROW, LOCAL | {"neighbours": PAIRS.slice(0, 0)}, "No area of data"),
        (ROW, {"method": "bym"}, "Use one of: clayton_kaldor"),
        (ROW, {"by": "area"}, "Remove it from by"),
        (ROW, {"area": "district"}, "area names the column 'district'"),
        (ROW, {"expected": None}, "must each name a column"),
    ],
)
def test_errors(data, options, message, con):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.smooth(data, **{"area": "area"} | options, con=con)


def test_the_command_line_takes_a_file_of_neighbours(run, tmp_path):
    for name, data in ("row", ROW), ("pairs", PAIRS):
        pyarrow.csv.write_csv(data, tmp_path / f"{name}.csv")
    options = ("--area", "area", "--method", "marshall", "--neighbours", tmp_path / "pairs.csv")
    status, text, _ = run("smooth", tmp_path / "row.csv", *options)
    assert status == 0
    assert ",1.6125," in text
