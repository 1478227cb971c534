"""epi_redistribute. A call has many groups, each a case worked by hand."""

import collections
import datetime
import warnings

import numpy as np
import pyarrow as pa
import pytest

import episql
from tests.helpers import keyed, one, table

pytestmark = pytest.mark.filterwarnings("ignore::episql.EpiSQLWarning")

RULES = "source, target, fraction"


def groups(cases):
    """{group: {cause: deaths}} as a table with no ages."""
    rows = [(name, cause, n) for name, deaths in cases.items() for cause, n in deaths.items()]
    return table("area, cause, deaths", *rows)


def of_area(result, area, column="deaths"):
    rows = [row for row in result.to_pylist() if row["area"] == area]
    found = {row["cause"]: row[column] for row in rows}
    assert len(found) == len(rows)
    return {k: v for k, v in found.items() if v} if column == "note" else found


def assert_case(result, area, deaths, notes):
    near = {cause: n and pytest.approx(n, rel=1e-12) for cause, n in deaths.items()}
    assert of_area(result, area) == near
    found = of_area(result, area, "note")
    assert set(found) == set(notes)
    assert [cause for cause, words in notes.items() if words not in found[cause]] == []


#: The deaths registered, the deaths afterwards, and words of the notes.
BUILT_IN = {
    "natural causes and injuries apart": (
        {"I21.9": 60, "c349": 20, "R99": 12, "R54": 8, "V89": 6, "X70": 3, "Y20": 2, "Y87.2": 1},
        {"I21.9": 75, "c349": 25, "R99": 0, "R54": 0, "V89": 8, "X70": 4, "Y20": 0, "Y87.2": 0},
        {},
    ),
    "the ends of the ranges": (
        {"A00": 1, "Q99.9": 1, "R95": 1, "U07.1": 1, "R00": 2, "R94.8": 1, "R96.0": 1, "S06": 5}
        | {"V01": 1, "Y09": 1, "Y35": 1, "Y87": 1, "U01": 1, "U12.9": 1, "Y10": 2, "Y34.9": 1},
        {"A00": 2, "Q99.9": 2, "R95": 2, "U07.1": 2, "R00": 0, "R94.8": 0, "R96.0": 0, "S06": 5}
        | dict.fromkeys(["V01", "Y09", "Y35", "Y87", "U01", "U12.9"], 1.5)
        | {"Y10": 0, "Y34.9": 0},
        {},
    ),
    "no target": (
        {"R99": 4, "I21": 0, "W19": 1, "Y34": 1},
        {"R99": 4, "I21": 0, "W19": 2, "Y34": 0},
        {"R99": "no deaths from their targets"},
    ),
    "two sources are not each other's targets": (
        {"Y34": 1, "Y87.2": 2},
        {"Y34": 1, "Y87.2": 2},
        {"Y34": "stay", "Y87.2": "stay"},
    ),
    "a missing source": (
        {"R99": None, "I21": 5, "W19": 2, "Y34": 1},
        {"R99": 0, "I21": None, "W19": 3, "Y34": 0},
        {"R99": "missing", "I21": "share is unknown"},
    ),
    "a missing target": (
        {"R99": 3, "I21": 5, "C34": None, "W19": 2, "X70": None, "Y34": 0},
        {"R99": 0, "I21": None, "C34": None, "W19": 2, "X70": None, "Y34": 0},
        {"I21": "share is unknown", "C34": "missing", "X70": "missing"},
    ),
    "causes that are no codes": (
        {"I21": 4, "R99": 2, None: 3, "stroke": 1},
        {"I21": 6, "R99": 0, None: 3, "stroke": 1},
        {None: "no ICD-10 code", "stroke": "no ICD-10 code"},
    ),
    "ranges": (
        {"A00-B99": 1, "I00-I99": 3, "R00-R94": 4, "R00-R99": 2},
        {"A00-B99": 2, "I00-I99": 6, "R00-R94": 0, "R00-R99": 2},
        {"R00-R99": "only a part of it is a source"},
    ),
    "a total beside its parts": (
        {"I21": 4, "R99": 2, "All causes": 6},
        {"I21": 6, "R99": 0},
        dict.fromkeys(["I21", "R99"], "repeats its parts"),
    ),
    "a total beyond its parts": (
        {"I21": 4, "R99": 2, "Total": 10},
        {"I21": 6, "R99": 0, "unclassified": 4},
        dict.fromkeys(["I21", "R99", "unclassified"], "beyond the causes given"),
    ),
    "a total short of its parts": (
        {"I21": 4, "I00-I99": 4, "Total": 4},
        {"I21": 4, "I00-I99": 4},
        dict.fromkeys(["I21", "I00-I99"], "more than the row for all causes"),
    ),
}


@pytest.fixture(scope="module")
def built_in():
    cases = {name: case[0] for name, case in BUILT_IN.items()}
    return episql.redistribute(groups(cases), by="area", age=None)


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_built_in_rules(name, built_in):
    given, expected, notes = BUILT_IN[name]
    assert built_in.column_names == ["area", "cause", "deaths", "registered", "note"]
    assert_case(built_in, name, expected, notes)
    registered = of_area(built_in, name, "registered")
    assert {c: registered[c] for c in given if c in registered} == {
        c: n for c, n in given.items() if c not in ("Total", "All causes")
    }


#: The rules of one group, and then as above.
OWN = {
    "fractions, of which the rest stays": (
        [("R99", "I21", 0.5), ("R99", "I60-I69", 0.3)],
        {"R99": 20, "I21.9": 1, "I61": 1, "I64": 2},
        {"R99": 4, "I21.9": 11, "I61": 3, "I64": 6},
        {},
    ),
    "the rest goes to the rows with no fraction": (
        [("R99", "I21", 0.25), ("R99", "C00-C97", None), ("R99", "J18", None)],
        {"R99": 16, "I21": 1, "C34": 2, "J18": 1},
        {"R99": 0, "I21": 5, "C34": 10, "J18": 5},
        {},
    ),
    "fractions that were rounded up": (
        [("R99", "I21", 0.51), ("R99", "C34", 0.5)],
        {"R99": 101, "I21": 1, "C34": 1},
        {"R99": 0, "I21": 52, "C34": 51},
        {},
    ),
    "the narrowest source wins": (
        [("R00-R99", "I21", None), ("R50-R69", "C34", None), ("R57.2", "A41", None)],
        {"R99": 1, "R54": 2, "R572": 4, "I21": 1, "C34": 1, "A41": 1},
        {"R99": 0, "R54": 0, "R572": 0, "I21": 2, "C34": 3, "A41": 5},
        {},
    ),
    "a single target is created, and a range is not": (
        [("R99", "i219", 0.5), ("R99", "C00-C97", 0.25), ("R54", "G30", None)],
        {"R99": 8, "R54": 1},
        {"R99": 4, "R54": 0, "I21.9": 4, "G30": 1},
        {"R99": "stay"},
    ),
    "nor is one of two": (
        [("C55", "C53", None), ("C55", "C54", None)],
        {"C55": 3},
        {"C55": 3},
        {"C55": "stay"},
    ),
    "deaths move once": (
        [("K74", "K70", 0.2), ("K74", "K74", 0.8), ("K70", "K74", 0.1), ("R99", "K00-K93", None)],
        {"K74": 10, "K70": 30, "R99": 4},
        {"K74": 8 + 3 + 1, "K70": 27 + 2 + 3, "R99": 0},
        {},
    ),
    "a range passes over its source and over an emptied cause": (
        [("I50", "I00-I99", 0.5), ("I46", "I21", None), ("R99", "I00-I99", None)],
        {"I50": 4, "I46": 5, "I21": 2, "R99": 3},
        {"I50": 2 + 2, "I46": 0, "I21": 2 + 2 + 5 + 1, "R99": 0},
        {},
    ),
    "values as written": (
        [
            ("Old age", "STROKE", 0.5),
            ("old age", "Strokes", 0.25),
            ("old age", "Alzheimer's", 0.25),
            ("unknown", "stroke", None),
        ],
        {"old age ": 4, "Stroke": 1, None: 1},
        {"old age": 0, "Stroke": 4, None: 0, "Strokes": 1, "Alzheimer's": 1},
        {"Strokes": "events has 'Stroke': check its spelling"},
    ),
    "a code that is coarser than a source": (
        [("I51.4", "I21", None)],
        {"I51": 2, "I21": 1},
        {"I51": 2, "I21": 1},
        {"I51": "only a part of it"},
    ),
    "a group with no rule": ([], {"R99": 2, "I21": 1}, {"R99": 2, "I21": 1}, {"R99": "no rule"}),
    "a fraction of 0 keeps them": ([("R99", "I21", 0)], {"R99": 2}, {"R99": 2}, {}),
}


@pytest.fixture(scope="module")
def own():
    rules = [(name.upper(), *rule) for name, case in OWN.items() for rule in case[0]]
    deaths = groups({name: case[1] for name, case in OWN.items()})
    return episql.redistribute(deaths, by="area", age=None, rules=table("Area, " + RULES, *rules))


@pytest.mark.parametrize("name", OWN)
def test_a_table_of_rules(name, own):
    assert_case(own, name, *OWN[name][2:])


def test_rules_by_age_and_year_which_where_does_not_filter():
    deaths = table(
        "year, sex, age, cause",
        *[(2020, "f", age, "R99") for age in (3, 49, 50, None)],
        *[(2021, "f", 50, "R99"), (2021, "m", 50, "R99")],
    )
    rules = table(
        "year, sex, age, label, " + RULES,
        (None, None, "0-49", "young", "R99", "B24", 0.5),
        (None, "f", "50+", "old", "R99", "I21", 0.25),
        (2021, None, "All ages", "epidemic", "R99", "U07.1", 0.5),
    )
    result = episql.redistribute(deaths, by="sex", rules=rules, where="sex = 'f'")
    rows = keyed(result, "year", "age", "cause")
    assert {key: row["deaths"] for key, row in rows.items()} == {
        **{(2020, age, cause): 0.5 for age in (3, 49) for cause in ("R99", "B24")},
        (2020, 50, "I21"): 0.25,
        (2020, 50, "R99"): 0.75,
        (2020, None, "R99"): 1,
        (2021, 50, "I21"): 0.25,
        (2021, 50, "U07.1"): 0.5,
        (2021, 50, "R99"): 0.25,
    }
    assert [key for key, row in rows.items() if row["note"]] == [(2020, None, "R99")]


def test_rows_for_all_ages_are_counted_once():
    cases = {
        "beside": [("0-4", "I21", 2), ("5-9", "C34", 1), ("Total", "I21", 2), ("Total", "C34", 1)],
        "beyond": [("0-4", "I21", 2), ("Total", "I21", 5), ("Total", "R99", 1)],
        "grand": [("0-4", "I21", 2), ("5-9", "R99", 1), ("Total", "Total", 3)],
        "margins": [("0-4", "Total", 3), ("Total", "I21", 2), ("Total", "R99", 1)],
        "alone": [("Total", "I21", 2), ("Total", "R99", 1)],
    }
    rows = [(name, *row) for name, listed in cases.items() for row in listed]
    result = episql.redistribute(table("area, age, cause, deaths", *rows), by="area", breaks=[10])
    found = keyed(result, "area", "age", "cause")
    assert {key: row["deaths"] for key, row in found.items() if row["deaths"]} == {
        ("beside", "0-9", "I21"): 2,
        ("beside", "0-9", "C34"): 1,
        ("beyond", "0-9", "I21"): 2,
        ("beyond", None, "I21"): 4,
        ("grand", "0-9", "I21"): 3,
        ("margins", "0-9", "unclassified"): 3,
        ("alone", None, "I21"): 3,
    }
    assert {key[0] for key, row in found.items() if row["note"]} == {"beyond", "margins"}


NATURAL, INJURIES = ["A09", "C34.9", "I21.9", "R95", "U07.1"], ["V89.2", "W19", "X70"]
MOVED = {("R99", "R54"): NATURAL, ("Y34", "Y87.2"): INJURIES}
BOUNDS = [0, 1, *range(5, 90, 5)]


def band(age):
    low = max(bound for bound in BOUNDS if bound <= age)
    return {0: "0", 1: "1-4", 85: "85+"}.get(low, f"{low}-{low + 4}")


def records(size, seed):
    random = np.random.default_rng(seed)
    causes = [cause for sources, targets in MOVED.items() for cause in (*sources, *targets)]
    days = random.integers(0, 3 * 365, size).tolist()
    return pa.table(
        {
            "date_of_death": [datetime.date(2021, 1, 1) + datetime.timedelta(d) for d in days],
            "sex": random.choice(["female", "male"], size),
            "age": random.integers(0, 100, size),
            "cause": random.choice(causes, size),
        }
    )


def by_hand(deaths):
    """{(year, sex, band): {cause: deaths}}, before and after."""
    before = collections.defaultdict(collections.Counter)
    for row in deaths.to_pylist():
        before[row["date_of_death"].year, row["sex"], band(row["age"])][row["cause"]] += 1
    after = {key: dict(counts) for key, counts in before.items()}
    for key, counts in before.items():
        for sources, targets in MOVED.items():
            if base := sum(counts[cause] for cause in targets):
                factor = 1 + sum(counts[cause] for cause in sources) / base
                after[key] |= {cause: counts[cause] * factor for cause in targets if counts[cause]}
                after[key] |= {cause: 0 for cause in sources if counts[cause]}
    return before, after


def by_stratum(result, column):
    found = collections.defaultdict(dict)
    for (*key, cause), row in keyed(result, "year", "sex", "age", "cause").items():
        found[tuple(key)][cause] = row[column]
    return found


def test_thin_strata_agree_with_a_plain_loop():
    deaths = records(700, seed=1)
    result = episql.redistribute(deaths, by="sex", breaks=BOUNDS)
    before, after = by_hand(deaths)
    assert by_stratum(result, "registered") == before
    assert by_stratum(result, "deaths") == {
        key: pytest.approx(counts, rel=1e-12) for key, counts in after.items()
    }
    stayed = [row for row in result.to_pylist() if row["note"]]
    sources = {cause for listed in MOVED for cause in listed}
    assert stayed == [r for r in result.to_pylist() if r["cause"] in sources and r["deaths"]] != []


def test_random_rules_keep_every_total():
    random, deaths = np.random.default_rng(2), records(1500, seed=3)
    sources = ["R00-R99", "R54", "A00-Q99", "I21", "Y10-Y34", "X70"]
    targets = [*sources, "V01-Y89", "C34", "K70", "J00-J99"]
    rules = [
        (sex, year, source, str(target), None if random.random() < 0.3 else random.random() / 3)
        for sex in ("female", "male")
        for year in (2021, 2022, 2023)
        for source in sources
        for target in random.choice(targets, random.integers(4), replace=False)
    ]
    result = episql.redistribute(
        deaths, by="sex", breaks=BOUNDS, rules=table("sex, year, " + RULES, *rules)
    )
    before, after = by_hand(deaths)[0], by_stratum(result, "deaths")
    assert {key: sum(counts.values()) for key, counts in after.items()} == pytest.approx(
        {key: counts.total() for key, counts in before.items()}, rel=1e-12
    )
    assert min(result["deaths"].to_pylist()) == 0
    assert sum(after[key] != before[key] for key in before) > 0.9 * len(before)


def test_measures_take_the_file_that_the_command_line_writes(run, tmp_path):
    from pyarrow import parquet

    deaths, path = records(40000, seed=4), tmp_path / "redistributed.csv"
    parquet.write_table(deaths, tmp_path / "deaths.parquet")
    breaks = ",".join(map(str, BOUNDS))
    flags = ["--by", "sex", "--breaks", breaks, "--fail-on-note", "-o", path]
    assert run("redistribute", tmp_path / "deaths.parquet", *flags)[0] == 0

    after = by_hand(deaths)[1]
    people = table("year, sex, age, population", *[(*key, 50000) for key in after])
    rows = [(*key, cause, n) for key, counts in after.items() for cause, n in counts.items()]
    expected = table("year, sex, age, cause, deaths", *rows)
    with warnings.catch_warnings():
        warnings.simplefilter("error", episql.EpiSQLWarning)
        found, wanted = (
            episql.standardized_rate(events, people, by="cause", where="cause = 'I21.9'")
            for events in (path, expected)
        )
    assert one(found)["estimate"] == pytest.approx(one(wanted)["estimate"], rel=1e-12)
    one_year = people.slice(0, 1).select(["population"])
    assert "covers 3 years" in one(episql.rate(path, one_year))["note"]


def test_periods_of_several_years_stay_as_written():
    deaths = table(
        "spell, cause", ("2010-2014", "I21"), ("2010-2014", "R99"), ("2015-03-01", "C34")
    )
    result = episql.redistribute(deaths, age=None, period="spell")
    assert [tuple(row.values()) for row in result.to_pylist()] == [
        ("2010-2014", "I21", 2, 1, None),
        ("2010-2014", "R99", 0, 1, None),
        ("2015", "C34", 1, 1, None),
    ]


CAUSES = ["I21", "C34", "R99"]
HALF_YEAR = [datetime.date(2020, 1, 1) + datetime.timedelta(day) for day in range(180)]


@pytest.mark.parametrize(
    ("deaths", "options", "words"),
    [
        (table("cause", (410,), (162,), (799,)), {}, ["ICD-9"]),
        (table("cause", ("Stroke",), ("Ill-defined",)), {}, ["most causes are not ICD-10"]),
        (table("cause", ("I21",), ("I64",), ("R99",)), {}, ["of chapter IX"]),
        (table("cause", ("C34",), ("C00-C97",), ("I21",)), {}, ["'C34' lies within 'C00-C97'"]),
        (
            table("Jahr, cause, n", *[(y, c, 9 + y % 3) for y in (2020, 2021) for c in CAUSES]),
            {},
            ["'Jahr' of events looks like the years 2020-2021", "'n' may hold counts"],
        ),
        (table("date, cause", *[("31/12/20", c) for c in CAUSES]), {}, ["no years in full"]),
        (table("date, cause", *[(d, c) for d in HALF_YEAR for c in CAUSES]), {}, ["49% of 2020"]),
        (
            table("cause", ("R99",), ("I21",)),
            {"rules": table(RULES, ("R00-R94, R96-R99", "I21", 1))},
            ["nothing was moved", "give each code or range its own row"],
        ),
    ],
)
@pytest.mark.sweep
def test_doubts_about_a_whole_table(deaths, options, words):
    notes = episql.redistribute(deaths, age=None, **options)["note"].to_pylist()
    assert [part for part in words for note in notes if part not in (note or "")] == []


def test_injuries_may_be_a_table_of_their_own():
    deaths = table("age, cause", (30, "X70"), (30, "Y20"), (31, "F10"))
    assert episql.redistribute(deaths)["note"].to_pylist() == [None] * 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": table(RULES, ("R99", "I21", 0.6), ("R99", "C34", 0.42))}, "add up to 1.02"),
        ({"rules": table(RULES, ("R99", "I21", 0.2), ("R99", "i21", 0.3))}, "two fractions"),
        ({"rules": table(RULES, ("R99", "I21", 25))}, "0.25 for 25%"),
        ({"rules": table(RULES, ("R99", "Q99-A00", 1))}, "'Q99-A00'.*lower one first"),
        ({"rules": table(RULES, ("R99", None, 1))}, "a source and a target on every row"),
        ({"rules": table(RULES, ("R50-R60", "I21", 1), ("R54-R69", "I21", 1))}, "overlap"),
        ({"rules": table("source, target, share", ("R99", "I21", 0.2))}, "column 'share'"),
        ({"rules": table("sex, " + RULES, ("f", "R99", "I21", 0.2))}, "'sex', which is not in by"),
        ({"rules": table("age, " + RULES, ("0-49", "R99", "I21", 0.2))}, "cut the band '45-54'"),
        ({"rules": table("cause, to", ("R99", "I21"))}, "needs the columns source and target"),
        ({"rules": "garbage"}, "built-in ones are: ill_defined"),
        ({"breaks": [0, 50]}, "cannot be cut at 50.*'45-54'.*Give breaks"),
        ({"by": "cause"}, "Leave it out of by"),
        ({"period": "died"}, "period names the column 'died'"),
    ],
)
@pytest.mark.sweep
def test_faults_of_the_call(options, message):
    deaths = table("sex, age, cause", *[("f", "45-54", cause) for cause in [*CAUSES, "R54"]])
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.redistribute(deaths, **options)


def test_suppression_judges_the_count_that_was_registered_too():
    deaths = table("cause, deaths", ("I21", 4), ("C34", 12), ("R99", 16))
    shown = episql.suppress(episql.redistribute(deaths, age=None), min_events=5)
    assert {row["cause"]: (row["deaths"], row["registered"]) for row in shown.to_pylist()} == {
        "C34": (24, 12),
        "I21": (None, None),
        "R99": (None, None),
    }


def test_a_filter_on_sex_cannot_part_the_deaths_from_their_population():
    deaths = table("sex, cause, deaths", ("m", "I21", 150), ("m", "R99", 50), ("f", "C34", 90))
    people = table("sex, population", ("m", 10000), ("f", 11000))
    men = episql.redistribute(deaths, age=None, where="sex = 'm'")
    assert one(episql.rate(men, people, where="sex = 'm'", per=100))["estimate"] == 2
    assert "'sex' that events lacks" in one(episql.rate(men, people))["note"]
    with pytest.warns(episql.EpiSQLWarning, match="the result will lack 'sex'"):
        everyone = episql.redistribute(deaths, age=None, where="sex IN ('m', 'f')")
    with pytest.raises(episql.EpiSQLError, match="would filter the population alone"):
        episql.rate(everyone, people, where="sex = 'm'")
