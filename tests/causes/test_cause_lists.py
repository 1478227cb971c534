import collections
import csv
import string

import pyarrow as pa
import pytest

import episql
from episql.library import ROOT
from tests.helpers import keyed, table

LINES = {
    "eurostat_2012": 86,
    "icd10_chapters": 22,
    "ill_defined": 1,
    "nchs_113": 137,
    "sdg_3_4_1": 5,
    "who_broad_groups": 26,
    "who_mortality_list_1": 103,
}
CODES = [f"{letter}{number:03}" for letter in string.ascii_uppercase for number in range(1000)]


def test_every_list_has_its_published_size_and_a_source():
    lists = keyed(episql.cause_lists(), "cause_list")
    assert {name: row["lines"] for name, row in lists.items()} == LINES
    assert all(row["source"] for row in lists.values())


@pytest.mark.parametrize("name", LINES)
@pytest.mark.sweep
def test_every_four_character_code_lands_where_a_plain_prefix_search_puts_it(name):
    members = collections.defaultdict(set)
    with (ROOT / "seeds" / "cause_ranges.csv").open(encoding="utf-8") as file:
        for listed, line, low, high in csv.reader(file):
            if listed == name:
                members[line] |= {c for c in CODES if low <= c and c[: len(high)] <= high}
    members["unclassified"] = set(CODES).difference(*members.values())
    # Unequal counts, so that two codes cannot swap lines unseen.
    deaths = {code: place + 1 for place, code in enumerate(CODES)}
    data = pa.table({"cause": CODES, "deaths": list(deaths.values())})
    result = episql.causes(data, cause_list=name, detail="all")
    assert {code: row["events"] for code, row in keyed(result, "code").items()} == {
        line: sum(deaths[code] for code in codes) for line, codes in members.items()
    }


def test_the_finest_lines_of_the_us_list_are_its_113_causes():
    data = pa.table({"cause": CODES})
    result = episql.causes(data, cause_list="nchs_113", detail="finest")
    assert result.num_rows - result["rank"].null_count == 113
    assert sum(result["events"].to_pylist()) == len(CODES)


def test_a_built_in_list_works_as_a_users_own():
    data = pa.table({"cause": CODES[::7]})
    own = episql.cause_list(name="nchs_113")
    assert episql.causes(data, cause_list=own).equals(episql.causes(data, cause_list="nchs_113"))
    with pytest.raises(episql.EpiSQLError, match="Use one of: icd10_chapters"):
        episql.cause_list(name="gbd")


def test_a_classified_registry_keeps_its_rows_and_feeds_other_measures(con):
    registry = table("id, ICD, count", (1, "I21.9", 2), (2, "I469", 1), (3, None, 1), (4, "C50", 4))
    result = episql.classify_causes(registry, cause="icd").sort_by("id")
    assert result.select(range(3)).equals(registry)
    assert result["cause_group"].to_pylist() == ["IX", "IX", "unclassified", "II"]
    assert result["ill_defined"].to_pylist() == [False, True, None, False]
    con.register("registry", registry)
    assert con.execute(
        """WITH classified AS (FROM epi_classify_causes('registry', 'icd')),
            people AS (SELECT 100000 AS population)
        SELECT cause_group, estimate FROM epi_rate('classified', 'people', by := ['cause_group'])"""
    ).fetchall() == [("II", 4), ("IX", 3), ("unclassified", 1)]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ("icd, x", {}, "cause names the column 'cause'"),
        ("cause, cause_group", {}, "already has the column 'cause_group'"),
        ("cause, x", {"detail": "all"}, "detail cannot be 'all'"),
    ],
)
def test_bad_calls_to_classify(columns, options, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.classify_causes(table(columns, ("I21", "a")), **options)
