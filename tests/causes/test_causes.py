import pytest
from pytest import approx
from scipy.stats import chi2
from statsmodels.stats.proportion import proportion_confint

import episql
from tests.helpers import keyed, limits, table


def column(result, name="events"):
    return {code: row[name] for code, row in keyed(result, "code").items()}


def test_500_deaths_among_200000():
    deaths = table("cause, deaths", ("I21.9", 100), ("c50", 80), ("V892", 50), (None, 270))
    result = episql.causes(deaths, table("population", (200000,)))
    assert result["code"].to_pylist() == ["IX", "II", "XX", "unclassified"]
    assert result["rank"].to_pylist() == [1, 2, 3, None]
    assert result["estimate"].to_pylist()[:3] == approx([50, 40, 25])
    assert sum(result["estimate"].to_pylist()) == approx(250)
    assert result["share"].to_pylist() == approx([0.2, 0.16, 0.1, 0.54])
    first = result.to_pylist()[0]
    assert limits(first)[1:] == approx(chi2.ppf([0.025, 0.975], [200, 202]) / 4)
    assert (first["share_lower"], first["share_upper"]) == approx(
        proportion_confint(100, 500, method="wilson")
    )


def test_shares_are_of_the_row_for_all_causes_when_only_some_causes_are_given():
    deaths = table("cause, deaths", ("All causes", 500), ("I21", 100), ("C50", 80), ("V892", 50))
    result = episql.causes(deaths)
    assert column(result, "share") == approx(
        {"IX": 0.2, "II": 0.16, "XX": 0.1, "unclassified": 0.54}
    )
    assert "beyond the causes given" in column(result, "note")["unclassified"]


def test_records_and_counts_agree_and_rates_need_denominators():
    counts = [("f", "R99", 2), ("f", "I46.9", 1), ("f", "R95", 1), ("m", "I64", 3), ("m", "C16", 0)]
    records = [row[:2] for row in counts for _ in range(row[2])]
    result = episql.causes(table("sex, cause", *records), by="sex")
    assert result == episql.causes(table("sex, cause, deaths", *counts), by="sex")
    assert result["events"].to_pylist() == [3, 1, 3, 0]
    assert result["ill_defined_share"].to_pylist() == [0.75, 0.75, 0, 0]
    assert result["estimate"].null_count == result["note"].null_count == 4


US = table(
    "cause, deaths",
    *[("I219", 50), ("I25", 20), ("C34", 40), ("C86", 5), ("U071", 30), ("A047", 3), ("A09", 2)],
    *[("A15", 7), ("R99", 60)],
)


@pytest.mark.parametrize(
    ("detail", "events", "ranked"),
    [
        (
            "leading",
            {"054": 70, "019": 45, "137": 30, "136": 3, "110": 60, "003": 2},
            ["054", "019", "137", "136"],
        ),
        (
            "finest",
            {"059": 50, "061": 20, "027": 40, "037": 5, "018": 30, "003": 5, "110": 60},
            ["110", "059", "027", "018", "003"],
        ),
        (
            "broadest",
            {"053": 70, "019": 45, "018": 30, "003": 5, "110": 60},
            ["053", "110", "019", "018", "003"],
        ),
        (
            "all",
            {"053": 70, "054": 70, "058": 70, "059": 50, "061": 20, "019": 45, "027": 40}
            | {"037": 5, "018": 30, "137": 30, "003": 5, "136": 3, "110": 60},
            ["054", "019", "137", "136"],
        ),
    ],
)
@pytest.mark.sweep
def test_each_detail_of_a_nested_list(detail, events, ranked):
    result = episql.causes(US, cause_list="nchs_113", detail=detail)
    assert column(result) == events | {"unclassified": 7}
    assert [code for code, rank in column(result, "rank").items() if rank] == ranked
    assert column(result, "note")["unclassified"] == "in no line of the list, such as 'A15'"
    assert column(result, "label")["003"].endswith("(rest)") == (detail == "leading")


def test_top_keeps_ties_and_loses_no_death():
    deaths = table(
        "cause, deaths", ("I21", 9), ("C50", 5), ("J18", 5), ("A09", 2), ("K70", 1), ("?", 8)
    )
    result = episql.causes(deaths, top=2)
    assert [(row["code"], row["events"], row["rank"]) for row in result.to_pylist()] == [
        ("IX", 9, 1),
        ("II", 5, 2),
        ("X", 5, 2),
        ("other", 3, None),
        ("unclassified", 8, None),
    ]


def test_groups_without_deaths_people_or_a_count():
    deaths = table(
        "area, cause, deaths", (1, "I21", 4), (3, "I21", 1), (4, "I21", None), (4, "C50", 2)
    )
    people = table("area, population", ("1", 1000), ("2", 2000), ("4", 1000))
    rows = keyed(episql.causes(deaths, people, by="area"), "area", "code")
    assert limits(rows[2, "IX"]) == approx((0, 0, 184.44), abs=0.005)
    assert (rows[2, "IX"]["share"], rows[1, "II"]["share"]) == (None, 0)
    assert (rows[3, "IX"]["share"], rows[3, "IX"]["note"]) == (1, "events with no population")
    assert [rows[4, "II"][name] for name in ("estimate", "share", "rank")] == [200, None, None]
    assert rows[4, "IX"]["events"] is None
    assert episql.causes(deaths, people, by="area", empty_groups=False).num_rows == 4


def test_denominators_beside_the_counts_are_not_added_over_causes():
    deaths = table(
        "g, age, cause, deaths, population",
        *[
            (1, age, code, 1, size)
            for age, size in [(0, 400), (50, 600)]
            for code in ("I21", "I64")
        ],
        *[(1, 0, "All causes", 2, 400), (2, 0, "I21", 1, 400), (2, 50, "I64", 1, 600)],
    )
    first, second = episql.causes(deaths, by="g", per=1000).to_pylist()
    assert (first["estimate"], first["share"], first["note"]) == (4, 1, None)
    assert second["estimate"] is None
    assert second["note"].startswith("denominators differ between causes")


def test_a_users_own_other_is_not_a_leading_cause():
    deaths = table("cause, deaths", ("heart", 100), ("cancer", 80), ("injury", 50), ("other", 270))
    result = episql.causes(deaths, cause_list=None, top=2)
    assert column(result) == {"heart": 100, "cancer": 80, "other": 320}


def test_a_users_ranges_with_headings():
    own = table(
        "Code, Label, parent, icd10_from, icd10_to",
        (1, "Vascular", None, None, None),
        (2, "Heart", 1, "I20", "I25.9"),
        (3, "Stroke", 1, "i64", None),
    )
    deaths = table("cause", ("I25",), ("I640",), ("I64X",), ("I26",))
    result = episql.causes(deaths, cause_list=own, detail="all")
    assert column(result) == {"3": 2, "2": 1, "1": 3, "unclassified": 1}


def test_a_concordance_of_codes_ranges_and_other_values():
    own = table(
        "cause, label",
        *[("I25", "heart"), ("I25.0", "vague"), ("C00-C97", "cancer"), ("410", "heart")],
        *[("มะเร็ง", "cancer"), ("Old Age", "vague")],
    )
    deaths = table(
        "cause", *[(c,) for c in ("I251", "I250", "C509", "410", "มะเร็ง", "old age", "4100")]
    )
    result = episql.causes(deaths, cause_list=own)
    assert column(result) == {"cancer": 2, "heart": 2, "vague": 2, "unclassified": 1}


def test_causes_as_written():
    deaths = table("cause", ("stroke",), ("I21.9",), ("i219",), ("",))
    result = episql.causes(deaths, cause_list="as_written")
    assert column(result) == {"I219": 2, "stroke": 1, "unclassified": 1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cause": "icd"}, "cause names the column 'icd'"),
        ({"denominator": "people"}, "denominator names the column 'people'"),
        ({"top": 0}, "top must be a whole number"),
        ({"top": 3, "detail": "all"}, "top needs rows that do not overlap"),
        ({"detail": "fine"}, "detail cannot be 'fine'"),
        ({"cause_list": "nchs"}, "nchs"),
        ({"cause_list": table("name, icd", ("a", "I21"))}, "cause_list needs a code or a label"),
        (
            {"cause_list": table("code, icd10_from, icd10_to", ("a", "I25", "I20"))},
            "lower one first",
        ),
        ({"cause_list": table("code, icd10_from", ("a", "410"))}, "Give two ICD-10 codes"),
        ({"cause_list": table("code, cause", ("a", "I20-I25"), ("b", "I00-I99"))}, "'I21' in both"),
        ({"cause_list": table("code, parent, cause", ("a", "a", "I21"))}, "leads to no top line"),
        (
            {"cause_list": table("code, label, cause", ("a", "x", "I21"), ("a", "y", "I22"))},
            "one label",
        ),
    ],
)
@pytest.mark.sweep
def test_bad_calls(options, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.causes(table("cause", ("I21",)), **options)


def test_real_brazilian_records(real):
    path = real / "brazil" / "sim_do_sample.derived.csv"
    codes = [line.split(";")[-1].strip('"') for line in path.read_text().splitlines()[1:]]
    events = column(episql.causes(path, cause="CAUSABAS"))
    assert sum(events.values()) == 100
    assert events["IX"] == sum(code[0] == "I" for code in codes)
    assert events["XX"] == sum(code[0] in "VWXY" for code in codes)
