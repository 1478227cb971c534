import csv
import io

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet
import pytest

import episql
from tests.helpers import keyed, one, table

COUNTS = [0, 1, 9, 10, 19, 20, None]
FIGURES = ("estimate", "se", "ci_lower", "ci_upper")


@pytest.fixture(scope="module")
def rates():
    data = table("place, deaths, population", *((str(n), n, 5000) for n in COUNTS))
    return episql.rate(data, by="place")


@pytest.mark.parametrize(
    ("options", "least_count", "least_for_rate"),
    [
        ({"rule": "wonder"}, 10, 20),
        ({"rule": "nchs_2023"}, 0, 10),
        ({"rule": "phe"}, 0, 10),
        ({"min_events": 19}, 19, 19),
        ({"rule": "phe", "min_events": 5}, 5, 10),
    ],
)
def test_each_rule_at_its_thresholds(rates, options, least_count, least_for_rate):
    published = episql.suppress(rates, **options)
    assert published.schema.equals(rates.schema)
    assert published["place"] == rates["place"]
    for before, after in zip(rates.to_pylist(), published.to_pylist(), strict=True):
        count = before["events"]
        if count is not None and count >= least_for_rate:
            assert after == before
            continue
        assert [after[name] for name in FIGURES] == [None] * 4
        assert after["population"] == 5000
        if count is None:
            assert "the count is missing" in after["note"]
        elif count < least_count:
            assert (after["events"], after["note"]) == (
                None,
                f"suppressed: under {least_count} events",
            )
        else:
            assert (after["events"], after["note"]) == (
                count,
                f"unreliable: under {least_for_rate} events",
            )


def test_nchs_judges_width_and_population_too():
    data = table(
        "events, unknown_age, population, estimate, ci_lower, ci_upper",
        (740, 0, 1e6, 75.529, 67.702, 188.300),  # Michigan, Down syndrome: 159.7% wide
        (740, 0, 1e6, 75.529, 67.702, 188.600),
        (740, 0, 1e6, 75.529, None, None),
        (12, 0, 9, 1.33, 0.69, 2.33),
        (12, 3, 1e6, 1.0, 0.9, 1.1),
    )
    published = episql.suppress(data, rule="nchs_2023")
    assert published["estimate"].to_pylist() == [75.529, None, None, None, None]
    reasons = ["160%", "160%", "population under 10", "known age"]
    for reason, note in zip(reasons, published["note"].to_pylist()[1:], strict=True):
        assert reason in note


# Every place has the same people, so that its rows can differ only through its count.
SMALL = table(
    "place, age, deaths, population",
    *(
        (f"p{n}", age, deaths, people)
        for n in [*range(10), 400]
        for age, deaths, people in (
            ("0-49", n // 2, 900),
            ("50+", n - n // 2 - n % 2, 300),
            ("NS", n % 2, 0),
        )
    ),
)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (episql.rate, {"method": "wald"}),
        (episql.standardized_rate, {"method": "dobson"}),
        (episql.standardized_strata, {"unknown_age": "spread", "age_from": 50}),
        (episql.smr, {}),
        (episql.causes, {}),
        (episql.ypll, {"cutoff": 50}),
        (episql.compare_rates, {"by": (), "compare": "place", "baseline": "p400"}),
    ],
)
@pytest.mark.sweep
def test_suppressed_rows_look_alike_whatever_their_count(function, options):
    data = SMALL.append_column("cause", [["I21"] * SMALL.num_rows])
    result = function(data, **{"by": "place", **options})
    rows = episql.suppress(result, min_events=10).to_pylist()
    looks = {}
    for row in rows:
        if row.pop("place") != "p400":
            kind = (row.get("measure"), row.get("age_from"))
            looks.setdefault(kind, set()).add(tuple(row.items()))
    assert {len(alike) for alike in looks.values()} == {1}


def test_a_small_baseline_or_cell_suppresses_the_row():
    comparison = table("events, baseline_events, estimate", (50, 3, 9.0), (50, 30, 2.0))
    cells = table("a, b, c, d, estimate", (50, 40, 30, 2, 9.0), (50, None, 30, None, 2.0))
    burden = table("deaths, cases, estimate", (50, 3, 9.0), (50, 30, 2.0))
    for data in (comparison, cells, burden):
        assert episql.suppress(data, min_events=5)["estimate"].to_pylist() == [None, 2.0]


def test_unknown_columns_are_blanked_unless_named():
    data = table(
        "Region, percent, N, text, name, Note",
        ("N", 1.5, 3, "3 (1.5%)", "North", "three"),
        ("S", 98.5, 197, "197 (98.5%)", "South", "kept"),
    )
    hidden, shown = episql.suppress(data, min_events=5, count="n", by="name").to_pylist()
    assert [value for value in hidden.values() if value] == [
        "N",
        "North",
        "suppressed: under 5 events",
    ]
    assert list(shown.values()) == list(data.to_pylist()[1].values())


def test_a_key_named_like_a_figure_stays_and_the_size_of_a_cohort_goes():
    data = table(
        "test, region, people, events, estimate, method, note", ("pcr", "N", 3, 3, 1.0, "log", None)
    )
    row = one(episql.suppress(data, min_events=5))
    assert [name for name in row if row[name]] == ["test", "region", "note"]


def test_the_order_of_a_ranking_does_not_tell():
    data = table(
        "code, events, share, rank", ("Z", 90, 0.9, 1), ("C", 7, 0.07, 2), ("A", 3, 0.03, 3)
    )
    published = episql.suppress(data, min_events=10)
    assert published["code"].to_pylist() == ["Z", "A", "C"]
    assert published["rank"].to_pylist() == [1, None, None]
    assert published["share"].to_pylist() == [0.9, None, None]


def test_linked_rows_say_that_they_are_not_safe():
    life = episql.life_table(table("age, deaths, population", (0, 3, 900), (50, 40, 900)))
    assert "rows around it" in episql.suppress(life, min_events=5)["note"][0].as_py()


def test_a_small_count_of_unknown_age_or_cause_is_a_count_too():
    data = table(
        "events, unknown_age, share, ill_defined_share",
        *[(50, 0, 0.5, 0.03), (50, 2, 0.5, 0.05), (50, 20, 0.5, 0), (50, 48, 0.25, 0.03)],
    )
    published = episql.suppress(data, min_events=5)
    assert published["unknown_age"].to_pylist() == [0, None, 20, None]
    # 3, 5 and 0 ill-defined deaths; the last row has 2 deaths of known age.
    assert published["ill_defined_share"].to_pylist() == [None, 0.05, 0, None]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give a rule"),
        ({"rule": "cdc"}, "nchs_2023, wonder, phe"),
        ({"min_events": 0}, "min_events must be"),
        ({"rule": "phe"}, "no column of counts.*place, n"),
        ({"rule": "phe", "count": "m"}, "count names the column 'm'"),
        ({"rule": "phe", "count": "place"}, "'x', which is not a number"),
        ({"rule": "nchs_2023", "count": "n"}, "needs the columns estimate"),
        ({"rule": "nchs_2023", "level": 0.9}, "judges 95% limits"),
    ],
)
def test_faults_of_the_call(options, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.suppress(table("place, n", ("x", 3)), **options)


@pytest.fixture
def counts(tmp_path):
    path = tmp_path / "counts.parquet"
    data = table("place, deaths, population", ("a", 0, 900), ("b", 15, 900), ("c", 40, 900))
    pyarrow.parquet.write_table(data, path)
    return path


def test_the_flag_suppresses_the_output_and_the_messages(run, counts):
    status, text, messages = run("rate", counts, "--by=place", "--method=wald", "--suppress=wonder")
    assert status == 0
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["events"] and float(row["events"]) for row in rows] == ["", 15, 40]
    assert [bool(row["estimate"]) for row in rows] == [False, False, True]
    assert "suppressed: under 10 events" in messages
    assert "without events" not in text + messages


def test_the_flag_takes_a_least_count(run, counts, tmp_path):
    saved = tmp_path / "rates.parquet"
    assert run("rate", counts, "--by", "place", "--suppress", "16", "-o", saved)[0] == 0
    rows = keyed(pyarrow.parquet.read_table(saved), "place")
    assert [row["events"] for row in rows.values()] == [None, None, 40]


def test_the_flag_refuses_a_bad_rule_first_and_limits_at_another_level(run, counts):
    status, text, messages = run("rate", "no-such-file.csv", "--suppress", "cdc")
    assert (status, text) == (2, "")
    assert "nchs_2023, wonder, phe" in messages
    status, text, messages = run("rate", counts, "--level", "0.9", "--suppress", "nchs_2023")
    assert (status, text) == (1, "")
    assert "judges 95% limits" in messages


def test_many_rows_keep_their_order():
    data = pa.table({"place": range(300_000, 0, -1), "events": [3, 30] * 150_000})
    published = episql.suppress(data, min_events=5)
    assert published["place"] == data["place"]
    assert one(published.slice(299_999))["events"] == 30


def test_one_stratum_does_not_give_away_the_unknown_ages():
    data = table("age, deaths, population", ("0-64", 100, 9000), ("65+", 60, 1000), (None, 2, None))
    (row,) = episql.suppress(episql.standardized_rate(data, age_from=65), rule="wonder").to_pylist()
    assert (row["events"], row["unknown_age"], row["crude_rate"]) == (None, None, None)
    assert row["estimate"] == pytest.approx(6000)


def test_few_events_of_known_age_are_suppressed():
    years = episql.ypll(table("age, deaths", (23, 1), (None, 9)))
    assert episql.suppress(years, min_events=5)["estimate"].to_pylist() == [None]


def test_keys_named_like_figures_are_kept():
    data = table("rank, year, deaths, population", ("x", 2018, 3, 1000))
    rates = episql.rate(data, by=["rank", "year"]).replace_schema_metadata(None)
    (row,) = episql.suppress(rates, rule="wonder").to_pylist()
    assert (row["rank"], row["year"], row["events"]) == ("x", 2018, None)


def shown(result, **options):
    return [
        value is not None for value in episql.suppress(result, **options)["estimate"].to_pylist()
    ]


@pytest.fixture(scope="module")
def lives():
    """From each age on, the town has 877, 874, 12 and 4 deaths, and the village 9, 8, 6 and 3."""
    deaths = {"town": (3, 862, 8, 4), "village": (1, 2, 3, 3)}
    rows = [
        (place, age, n, people)
        for place, counts in deaths.items()
        for age, n, people in zip((80, 85, 90, 95), counts, (900, 9000, 90, 20), strict=True)
    ]
    data = table("test, age, deaths, population", *rows, ("town", None, 5, None))
    return episql.life_table(data, by="test")


LIVES_SHOWN = [True, True, True, False, *[False] * 4]


@pytest.mark.parametrize("options", [{}, {"by": "test"}, {"count": "events"}])
def test_life_expectancy_is_judged_by_the_deaths_from_its_age_on(lives, options):
    assert shown(lives, rule="phe", **options) == LIVES_SHOWN


def test_the_rows_of_a_life_table_may_be_reordered_or_cut_to_a_few_columns(lives):
    assert shown(lives.take(list(range(7, -1, -1))), rule="phe") == LIVES_SHOWN[::-1]
    few = lives.rename_columns({"test": "place"})
    few = few.select(["age_from", "events", "estimate", "method", "place"])
    assert shown(few, rule="phe") == LIVES_SHOWN


def test_groups_that_cannot_be_told_apart_lend_each_other_no_events(lives):
    assert shown(lives.drop_columns("test"), rule="phe") == [False, True, *[False] * 6]


def test_a_row_picked_from_a_life_table_says_why_it_is_blank(lives):
    row = one(episql.suppress(lives.slice(0, 1), rule="phe"))
    assert row["estimate"] is None
    assert "suppress the whole life table before picking ages" in row["note"]


def test_a_band_keeps_its_own_count_for_disclosure_and_for_its_own_rate(lives):
    assert shown(lives, rule="phe", min_events=5) == [False, True, True, *[False] * 5]
    first, second, *_ = episql.suppress(lives, rule="nchs_2023").to_pylist()
    assert (first["estimate"], first["mx"], first["qx"]) == (
        lives["estimate"][0].as_py(),
        None,
        None,
    )
    assert first["note"].startswith("mx and qx left out, as this row alone has under 10 events")
    assert second == lives.to_pylist()[1]


#: By times 1, 2 and 3, arm a has had 6, 11 and 12 events, and arm b 4, 8 and 9.
TRIAL = table(
    "arm, duration, event, count, age, year",
    *(
        (arm, time, int(time < 3), n, 60, 2020)
        for arm, counts in {"a": (6, 5, 1, 80), "b": (4, 4, 1, 80)}.items()
        for time, n in zip((0.5, 1.5, 2.5, 4), counts, strict=True)
    ),
)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (episql.kaplan_meier, {"times": [1, 2, 3]}),
        (episql.actuarial_table, {"breaks": [0, 1, 2, 3]}),
        (episql.competing_risks, {"times": [1, 2, 3]}),
        (
            episql.relative_survival,
            {"times": [1, 2, 3], "life_table": table("age, year, rate", (60, 2020, 0.01))},
        ),
    ],
)
@pytest.mark.sweep
def test_survival_is_judged_by_the_events_so_far(function, options):
    curves = function(TRIAL, by="arm", **options)
    assert shown(curves, rule="phe") == [False, True, True, False, False, False]
    assert shown(curves, min_events=5) == [True, True, False, False, False, False]


def test_each_cause_is_judged_by_its_own_events():
    cohort = table("duration, event, count", (1, 1, 8), (1, 2, 7), (2, 1, 2), (2, 2, 2), (3, 0, 50))
    risks = episql.competing_risks(cohort, times=[1, 2])
    assert shown(risks, rule="phe") == [False, True, False, False]


def test_rates_by_age_or_time_are_not_a_curve():
    data = table("time, age, deaths, population", (1, 0, 8, 90), (1, 50, 8, 90), (2, 50, 8, 90))
    assert not any(shown(episql.rate(data, by="time", age="age"), rule="phe"))


@pytest.mark.parametrize("options", [{"min_events": 5}, {"rule": "wonder"}])
def test_person_time_is_not_a_count(options):
    rates = episql.two_by_two(counts=[41, 2.8, 25, 3], design="person_time", per=1000)
    assert episql.suppress(rates, **options).to_pylist() == rates.to_pylist()
    assert shown(rates.filter(pc.field("measure") == "af_exposed"), **options) == [True]


def test_cases_and_people_without_the_outcome_still_are():
    few_cases = episql.two_by_two(counts=[41, 280, 4, 300], design="person_time")
    few_others = episql.two_by_two(counts=[41, 3, 25, 30])
    equal_risks = episql.two_by_two(counts=[40, 2, 400, 20])
    assert not any(shown(pa.concat_tables([few_cases, few_others, equal_risks]), min_events=5))
