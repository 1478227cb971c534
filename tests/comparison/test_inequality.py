"""The slope and relative index of inequality, and the concentration index."""

import math

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from scipy import optimize, special, stats

import episql
from tests.helpers import keyed, limits, table

Z = stats.norm.ppf(0.975)
MEASURES = ("slope_index", "relative_index", "concentration_index")
COLUMNS = "series, quintile, population, estimate, se"


def series(name, estimates, ranks=None, people=None, errors=None):
    count = len(estimates)
    columns = ranks or range(1, count + 1), people or [100] * count, estimates
    return [(name, *row) for row in zip(*columns, errors or [1] * count, strict=True)]


def indices(rows, **options):
    result = episql.inequality(table(COLUMNS, *rows), rank="quintile", **options)
    return keyed(result, "series", "measure")


def test_by_hand():
    # Shares of 1/2, 1/4 and 1/4 stand at 1/4, 5/8 and 7/8. Their variance is 9/128, so the slope
    # is (-16 y1 + 4 y2 + 12 y3) / 9 = -16, about a mean of 24: the line runs from 32 to 16.
    found = indices(series("a", [27, 27, 15], people=[200, 100, 100], errors=[1, 2, 3]))
    slope, ratio, concentration = (found["a", measure] for measure in MEASURES)
    error = math.sqrt(16**2 + 8**2 + 36**2) / 9
    assert limits(slope) == pytest.approx((-16, -16 - Z * error, -16 + Z * error))
    assert (slope["fitted_from"], slope["fitted_to"]) == pytest.approx((32, 16))
    assert (slope["groups"], slope["population"], slope["note"]) == (3, 400, None)

    # The ends are (25 y1 + y2 / 2 - 7.5 y3) / 18 and (-7 y1 + 8.5 y2 + 16.5 y3) / 18.
    def error_of(r):
        return math.hypot(-7 - 25 * r, 2 * (8.5 - r / 2), 3 * (16.5 + 7.5 * r)) / 18

    roots = [
        optimize.brentq(lambda r: abs(16 - 32 * r) - Z * error_of(r), *side)
        for side in ((0, 0.5), (0.5, 5))
    ]
    assert limits(ratio) == pytest.approx((0.5, *roots))
    assert ratio["se"] == pytest.approx(error_of(0.5) / 32)

    # One less twice the area under the curve through (1/2, 9/16) and (3/4, 27/32).
    area = 9 / 16 / 4 + (9 / 16 + 27 / 32) / 8 + (27 / 32 + 1) / 8
    assert concentration["estimate"] == pytest.approx(1 - 2 * area)
    # Its derivative in each y is p (2 r - 1 - C) / mean.
    error = math.hypot(-13 / 64, 2 * 11 / 128, 3 * 27 / 128) / 24
    assert limits(concentration)[1:] == pytest.approx((-3 / 32 - Z * error, -3 / 32 + Z * error))


@pytest.mark.parametrize(
    ("method", "onto", "back", "per"),
    [
        ("linear", lambda y: y, lambda f: f, 1),
        ("log", np.log, np.exp, 1),
        ("logit", lambda y: special.logit(y / 100), lambda f: 100 * special.expit(f), 100),
    ],
)
def test_limits_from_the_scatter_are_those_of_weighted_least_squares(method, onto, back, per):
    random = np.random.default_rng(4)
    drawn = {n: (random.integers(50, 900, n), random.uniform(20, 60, n)) for n in range(3, 12)}
    rows = [row for n, (w, y) in drawn.items() for row in series(n, y, people=w.tolist())]
    found = indices(rows[::-1], se=None, method=method, per=per, level=0.9)
    for n, (people, y) in drawn.items():
        places = (np.cumsum(people) - people / 2) / people.sum()
        (slope, middle), cov = np.polyfit(places - 0.5, onto(y), 1, w=np.sqrt(people), cov=True)
        slopes = slope + np.array([0, -1, 1]) * stats.t.ppf(0.95, n - 2) * math.sqrt(cov[0, 0])
        first, last = back(middle - slopes / 2), back(middle + slopes / 2)
        assert limits(found[n, "slope_index"]) == pytest.approx(last - first)
        assert found[n, "relative_index"]["estimate"] == pytest.approx(last[0] / first[0])
        if method != "linear":
            assert limits(found[n, "relative_index"]) == pytest.approx(last / first)
        covariance = np.cov(places, y, aweights=people, ddof=0)[0, 1]
        assert found[n, "concentration_index"]["estimate"] == pytest.approx(
            2 * covariance / np.average(y, weights=people)
        )


@pytest.mark.parametrize(
    ("method", "unit"), [("log", lambda y: y), ("logit", lambda y: y * (1 - y))]
)
def test_errors_are_carried_to_the_scale_and_back(method, unit):
    # Two halves stand at 1/4 and 3/4, so the slope is twice their difference.
    onto, back = (np.log, np.exp) if method == "log" else (special.logit, special.expit)
    found = indices(series("a", [0.4, 0.2], errors=[0.02, 0.01]), method=method)
    slope, middle = 2 * (onto(0.2) - onto(0.4)), (onto(0.2) + onto(0.4)) / 2
    error = 2 * math.hypot(0.02 / unit(0.4), 0.01 / unit(0.2))
    for measure, combine in ("slope_index", np.subtract), ("relative_index", np.divide):
        slopes = slope + error * np.array([0, -Z, Z, -1e-5, 1e-5])
        values = combine(back(middle + slopes / 2), back(middle - slopes / 2))
        assert limits(found["a", measure]) == pytest.approx(values[:3])
        assert found["a", measure]["se"] == pytest.approx((values[4] - values[3]) / 2e-5)


@pytest.mark.parametrize(
    ("method", "records"),
    [("linear", (1, 11, 61, 71, 81, 91, 101)), ("log", (306, 316)), ("logit", (326, 336))],
)
@pytest.mark.parametrize("level", [0.95, 0.99])
def test_public_health_englands_cases(real, method, records, level):
    if level == 0.99:
        level, records = {
            "linear": (0.99, (21, 31)),
            "log": (0.98, (406, 416)),
            "logit": (0.98, (466, 476)),
        }[method]
    sheet = openpyxl.load_workbook(real / "phe/testdata_SII.xlsx", data_only=True).active
    names, *values = sheet.values
    cases = [dict(zip(names, row, strict=True)) for row in values]
    rows = []
    for record in records:
        for case in cases[record - 1 :][: 5 if record == 61 else 10]:
            y = case["Value"]
            # Its errors are those of the log of a rate, and of the logit of a proportion.
            error = case["StandardError"] * (1, y, y * (1 - y))[case["ValueType"]]
            rows.append((record, case["Quantile"], case["Population"], y, error))
    found = indices(rows, method=method, level=level)
    for record in records:
        for name, measure in ("sii", "slope_index"), ("rii", "relative_index"):
            case, row = cases[record - 1], found[record, measure]
            assert row["estimate"] == pytest.approx(case[name], rel=1e-12)
            if record != 61:  # It has five of the ten ranks, and no limits. The rest are simulated.
                assert row["note"] is None
                theirs = case[f"{name}_lowercl_1"], case[f"{name}_uppercl_1"]
                assert limits(row)[1:] == pytest.approx(theirs, abs=0.01 * (theirs[1] - theirs[0]))


def test_faults_and_doubts_stay_in_their_series():
    falling = [50, 45, 38, 36, 30]
    cases = {
        "plain": (series("", falling), None),
        "with a total": (series("", [*falling, 40], [1, 2, 3, 4, 5, "Total"]), None),
        "labelled": (series("", falling, ["Q1", "Q2", "quintile 3", "๔", "5 (least)"]), None),
        "unranked": (series("", [*falling, 90], [1, 2, 3, 4, 5, None]), "no rank left out"),
        "gap": (series("", falling[:4], [1, 2, 4, 5]), "lacks a rank"),
        "empty": (series("", [None, *falling[1:]], people=[0, 9, 9, 9, 9]), "nobody in it"),
        "reversed": (series("", falling, ["1 least deprived", 2, 3, 4, 5]), "against its label"),
        "suppressed": (series("", [None, *falling[1:]]), "missing or suppressed"),
        "infinite": (series("", [math.inf, *falling[1:]]), "infinite"),
        "unweighed": (series("", falling, people=[None, 9, 9, 9, 9]), "denominator is missing"),
        "alone": (series("", [5]), "too few ranks"),
        "no error": (series("", falling, errors=[None, 1, 1, 1, 1]), "set se to NULL"),
        "exact": (series("", falling, errors=[0] * 5), "no width"),
        "sparse": (series("", [2, 1, 1, 0, 1], errors=[2**0.5, 1, 1, 0, 1]), "rough limits"),
    }
    others = series("steep", [90, 20, 5, 2, 1]) + series("negative", [-3, 1, 2, 3, 4])
    others += series("unsure", [1, 4, 9, 9, 12], errors=[2] * 5) + series("zero", [0] * 5)
    rows = [(name, *row[1:]) for name, (part, _) in cases.items() for row in part] + others
    found = indices([(name, rank and str(rank), *rest) for name, rank, *rest in rows])
    for name, (_, note) in cases.items():
        for measure in MEASURES:
            row = found[name, measure]
            if (name, measure) != ("sparse", "relative_index"):
                assert note in row["note"] if note else row["note"] is None, name
            is_blank = name in ("suppressed", "infinite", "unweighed", "alone")
            assert (row["estimate"] is None) == is_blank, name
    for name in "plain", "with a total", "labelled", "unranked":
        assert found[name, "slope_index"]["estimate"] == pytest.approx(-24.5)
    assert limits(found["no error", "slope_index"]) == (pytest.approx(-24.5), None, None)
    assert limits(found["steep", "relative_index"]) == (None, None, None)
    assert "not above 0" in found["steep", "relative_index"]["note"]
    assert found["steep", "slope_index"]["note"] is None
    assert limits(found["unsure", "relative_index"])[1:] == (None, None)
    assert "could be 0" in found["unsure", "relative_index"]["note"]
    for name, note in ("negative", "is negative"), ("zero", "every estimate is 0"):
        assert found[name, "concentration_index"]["estimate"] is None
        assert note in found[name, "concentration_index"]["note"]


def test_a_zero_has_no_logarithm_but_a_concentration_index():
    found = indices(series("a", [30, 10, 0]), method="log")
    assert found["a", "slope_index"]["estimate"] is None
    assert "no logarithm" in found["a", "relative_index"]["note"]
    assert found["a", "concentration_index"]["estimate"] == pytest.approx(-0.5)


def test_a_code_among_the_ranks_is_noted_and_scores_are_not():
    coded = indices(series("a", [50, 45, 38, 36], [1, 2, 3, 99]))
    assert "skip from 3 to 99" in coded["a", "slope_index"]["note"]
    scores = [series(n, range(50, 44, -1), [n + 1.7 * k**2 for k in range(6)]) for n in (0, 1)]
    assert {row["note"] for row in indices(scores[0] + scores[1]).values()} == {None}


def test_levels_give_the_order():
    rows = series("a", [30, 10, 20, 99], ["None", "Tertiary", "primary", "All"])
    rows += series("b", [30, 20], ["None", "Primary"])
    found = indices(rows, levels=["none", "Primary", "Tertiary"])
    assert found["a", "slope_index"]["estimate"] == pytest.approx(-30)
    assert found["a", "slope_index"]["note"] is None
    assert found["b", "slope_index"]["note"] == "lacks a rank that is in levels"
    turned = indices(series("a", [30, 20, 10]), levels=[3.0, 2.0, 1.0])
    assert turned["a", "slope_index"]["estimate"] == pytest.approx(30)


@pytest.mark.parametrize("estimate", ["estimate", "value"])
def test_areas_nested_in_a_rank_give_the_slope_of_their_pooled_rate(estimate):
    # The first two make the first group of test_by_hand. Names of the macro's own do no harm.
    rows = [("w", 1, 150, 25, 1), ("x", 1, 50, 33, 1), ("y", 2, 100, 27, 1), ("z", 3, 100, 15, 1)]
    data = table(f"place, Rank, people, {estimate}, se", *rows)
    result = episql.inequality(data, rank="rank", by=[], estimate=estimate, denominator="people")
    assert result["estimate"].to_pylist() == pytest.approx([-16, 0.5, -3 / 32])


def test_the_results_of_other_measures(con):
    con.execute("""
        CREATE TABLE counts AS
        SELECT quintile, sex, age, 1000 * (quintile + age / 10 * (6 - quintile)) AS population,
            round(population * (8 - quintile) * (1 + age / 8) / 1500) AS deaths
        FROM range(1, 6) q(quintile), unnest(['f', 'm']) s(sex), range(0, 91, 10) a(age);
        CREATE TABLE episodes AS
        SELECT i AS id, 1 + i % 7 % 5 AS quintile, DATE '2019-06-01' + i::INTEGER AS onset,
            NULL::DATE AS resolved
        FROM range(500) _(i);
        CREATE TABLE people AS SELECT quintile, sum(population) AS population FROM counts GROUP BY 1
    """)
    by = "by := ['sex', 'quintile']"
    calls = {
        "rate": f"'counts', {by}, age := 'age'",
        "standardized_rate": f"'counts', {by}",
        "proportion": f"'counts', {by}, denominator := 'population'",
        "smr": f"'counts', {by}",
        "prevalence": "'episodes', 'people', '2020-01-01', '2020-12-31', by := ['quintile']",
        "life_table": f"'counts', {by}",
    }
    for name, arguments in calls.items():
        con.execute(f"CREATE TABLE {name} AS FROM epi_{name}({arguments})")
        given = con.table(name).to_arrow_table().to_pylist()
        found = con.sql(f"FROM epi_inequality('{name}', 'quintile')").to_arrow_table().to_pylist()
        assert len(found) == len(given) * 3 / 5
        for row in found[::3]:
            key = {k: row[k] for k in ("sex", "age_from") if k in row}
            key |= {"measure": row["input_measure"]} if name == "prevalence" else {}
            groups = [each for each in given if key.items() <= each.items()]
            weight = {"proportion": "total", "smr": "expected"}.get(name, "population")
            people = np.array([each[weight] for each in groups])
            if name == "life_table":
                ages = np.arange(row["age_from"], 91, 10)
                people = np.array([sum(1000 * (q + ages / 10 * (6 - q))) for q in range(1, 6)])
            places = (np.cumsum(people) - people / 2) / people.sum()
            line = np.polyfit(places, [each["estimate"] for each in groups], 1, w=np.sqrt(people))
            assert row["estimate"] == pytest.approx(line[0]), name
            if name == "smr":
                assert row["note"].startswith("weighted by expected events")
            else:
                assert row["note"] is None, name
    con.execute("CREATE TABLE cut AS FROM life_table WHERE age_from IN (0, 90) AND sex = 'f'")
    notes = dict(con.sql("SELECT age_from, note FROM epi_inequality('cut', 'quintile')").fetchall())
    assert "lacks older rows" in notes[0]
    assert notes[90] is None


def test_notes_are_carried_and_a_forgotten_multiplier_is_noted():
    rows = [(q, 9000 - 1000 * q, 10**6, 0.9 - q / 10, 0.01, "odd" * (q == 2)) for q in (1, 2, 3)]
    data = table("quintile, events, total, estimate, se, note", *rows)
    carried = "its groups have notes, such as: odd"
    for per, note in (100, carried), (1, "the counts show another multiplier"):
        result = episql.inequality(data, rank="quintile", method="logit", per=per)
        assert result["note"][0].as_py().startswith(note)


PLAIN = table(COLUMNS, *series("a", [30, 20, 10]))
BY_SEX = table(COLUMNS, *series("f", [30, 20, 10]), *series("m", [30, 20, 10]))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (BY_SEX, {"by": []}, r"several rows for the rank .* \(series\)"),
        (pa.concat_tables([PLAIN, PLAIN]), {}, "several rows for the rank"),
        (PLAIN.set_column(0, "area", [["x", "y", "z"]]), {}, "told apart by: area"),
        (PLAIN.set_column(1, "quintile", [["low", "mid", "top"]]), {}, "List its values in levels"),
        (PLAIN.set_column(1, "quintile", [["Top 20%", "2", "3"]]), {}, "'Top 20%'"),
        (PLAIN.set_column(1, "quintile", [["under 9", "over 9", "3"]]), {}, "the same number"),
        (PLAIN.set_column(2, "population", [[-1, 1, 1]]), {}, "negative value"),
        (PLAIN.drop_columns("population"), {}, "denominator names the column 'population'"),
        (PLAIN.drop_columns("se"), {}, "For limits from the scatter"),
        (PLAIN.append_column("crude_rate", [[1, 2, 3]]), {"estimate": "crude_rate"}, "belongs"),
        (PLAIN, {"levels": [1, 2]}, "'3', which is not in levels"),
        (PLAIN, {"levels": [1, 2, 2, 3]}, "each value of the rank column once"),
        (PLAIN, {"method": "logit"}, "Set per"),
        (PLAIN, {"per": 100}, "leave per out"),
        (PLAIN, {"method": "poisson"}, "Use one of: linear, log, logit"),
        (PLAIN, {"by": "quintile"}, "Remove it from by"),
        (PLAIN, {"rank": "decile"}, "rank names the column 'decile'"),
        (PLAIN, {"rank": None}, "must each name a column"),
    ],
)
@pytest.mark.sweep
def test_errors(data, options, message, con):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.inequality(data, **{"rank": "quintile"} | options, con=con)


def test_a_number_for_the_total_or_for_unknown_is_noted():
    rates, uneven = [50, 40, 35, 30, 20], [100, 300, 200, 500, 400]
    found = indices(
        series("total", [35, *rates], range(6), [1500, *uneven])
        + series("unknown", [*rates, 90], range(1, 7), [*[100] * 5, 30])
    )
    assert "'0' equals the others together" in found["total", "slope_index"]["note"]
    assert "'6' stands beside 5 even groups" in found["unknown", "slope_index"]["note"]
    right = series("schooling", [60, *rates], range(6), [30, *uneven])
    right += series("half", [60, *rates], range(6), [1500, *uneven])
    assert {row["note"] for row in indices(right).values()} == {None}
