"""The opening sentences claim what the limits bear out, and nothing that the rule hides."""

import itertools

import numpy as np
import pytest
from scipy import stats

from episql.reports.sections import cautions
from tests.helpers import table
from tests.reports.pages import computed

pytestmark = pytest.mark.slow

AGES = (0, 60)
STANDARD = table("age, weight", (0, 3), (60, 1))


def report(columns, rows, **options):
    """Of counts with their own people, which are the same at both ages."""
    data = table(f"{columns}, deaths, population, age", *((*r, a) for r in rows for a in AGES))
    return computed(data, standard=STANDARD, **options)


def test_a_rise_and_differences_that_are_beyond_chance():
    risks = {"female": 1, "male": 2}, {"North": 3, "South": 1, "West": 2}
    rows = [
        (sex, region, 2020 + n, risks[0][sex] * risks[1][region] * 100 * 1.1**n, 20_000)
        for sex, region, n in itertools.product(*risks, range(3))
    ]
    text = report("sex, region, year", rows, by="region").text
    # 2 ages x 3 x 6 x 100 x 3.31 deaths, in 36 x 20,000 person-years.
    assert "11,916 deaths in 2020 to 2022. The age-standardized rate was 1,655.0 per" in text
    assert "By sex it was 2,206.7 (male) and 1,103.3 (female), a clear difference." in text
    assert "rose by 10.0% a year on average, and in 2022 it was 1,815.0." in text
    assert "North (2,482.5) and South (827.5): the first is 3.00 times the second." in text


def test_nothing_is_claimed_of_chance():
    counts = {("f", 2020): 50, ("f", 2021): 58, ("f", 2022): 53}
    counts |= {("m", 2020): 55, ("m", 2021): 52, ("m", 2022): 59}
    text = report("sex, year", [(*key, n, 4000) for key, n in counts.items()]).text
    assert "the rate shows no clear rise or fall" in text
    assert text.count("which the limits do not tell apart") == 2
    assert "clear difference" not in text


def test_the_ends_of_77_like_groups_are_no_gap_though_their_own_limits_do_not_overlap():
    counts = np.round(stats.poisson.ppf((np.arange(77) + 0.5) / 77, 400) / 2)
    found = report("area", [(n, count, 10_000) for n, count in enumerate(counts)], by="area")
    rates = found.parts["rates"].table
    assert max(rates["ci_lower"].to_pylist()) > min(rates["ci_upper"].to_pylist())
    assert "the limits bear out no difference" in found.text


def test_the_widest_gap_passes_over_a_tiny_group_and_one_that_reported_nothing():
    rows = [("big", 900, 30_000), ("large", 300, 30_000), ("tiny", 1, 10), ("silent", 0, 30_000)]
    text = report("area", rows, by="area").text
    assert "big (3,000.0) and large (1,000.0): the first is 3.00 times" in text


def test_a_hidden_group_is_not_named_and_is_hidden_in_every_table():
    rows = [("A", 4, 10), ("B", 500, 5000), ("C", 900, 30_000), ("D", 1000, 20_000)]
    found = report("area", rows, by="area", suppress="wonder")
    assert "the rates that are shown is that of D (5,000.0) and C (3,000.0)" in found.text
    for anchor in ("rates", "smr", "life", "years"):
        shown = found.parts[anchor].table.drop_columns("note").to_pylist()
        assert [row["area"] for row in shown if row["estimate"] is None] == ["A", "B"]


@pytest.mark.parametrize(
    ("counts", "claim"),
    [
        ((600, 200, 150, 50), "cause of death was Neoplasms (60.0%). Next by number: Diseases of"),
        ((390, 380, 180, 50), "No cause clearly leads. By number, the commonest were Neoplasms"),
    ],
)
def test_a_cause_leads_only_if_its_limits_are_clear_of_the_next(counts, claim):
    deaths = table("cause, deaths", *zip(("C34", "I21", "J18", "R99"), counts, strict=True))
    text = computed(deaths).text
    assert claim in text
    assert "ill defined in 5.0% of deaths" in text


def series(counts, first, **options):
    rows = [(first + n, count, 100_000) for n, count in enumerate(counts)]
    return computed(table("year, deaths, population", *rows), **options)


def test_excess_deaths_are_against_the_years_before_the_pandemic_in_any_calendar():
    counts = [1000, 1030, 970, 1010, 990, 1000, 1500, 1000]
    for first in (2015, 2558):
        text = series(counts, first).text
        assert f"Against what {first} to {first + 4} would lead one to expect" in text
        assert f"more deaths in {first + 6} (5" in text
        assert f"deaths in {first + 5}" not in text


def test_a_pandemic_is_no_baseline_unless_it_is_named():
    counts = [1000, 1030, 1500, 1010, 990, 1000]
    assert "outside 2020 to 2022" in series(counts, 2019).parts["excess"].reason
    named = series(counts, 2019, baseline_years=(2019, 2023))
    assert named.parts["excess"].table["year"].to_pylist() == [2024]


def test_a_turn_is_told_with_the_trend_after_it():
    counts = [5000 * 1.1 ** min(n, 6) * 0.95 ** max(n - 6, 0) + (-1) ** n for n in range(13)]
    assert "changed around 2006: from then on it fell by 5.0% a year" in series(counts, 2000).text


def test_sexes_that_the_population_names_otherwise_are_not_shown_as_rates_of_zero():
    deaths = table("sex, deaths", ("M", 50), ("F", 40))
    found = computed(deaths, table("sex, population", ("male", 900), ("female", 800)))
    assert "sexes are not shown apart" in found.parts["rates"].summary
    assert found.parts["rates"].table["events"].to_pylist() == [90]
    assert (found.parts["rates"].more, "By sex" in found.text) == ([], False)


def test_a_doubt_about_a_figure_stands_beside_it():
    deaths = table("region, deaths", ("North", 500), ("South", 400))
    people = table("region, population", ("North", 9000), ("South", 8000), ("West", 8000))
    assert "West" in " ".join(computed(deaths, people).doubts)


@pytest.mark.parametrize(
    ("years", "options", "span"),
    [
        ((2019, 2020), {"match": "year"}, "200 deaths in 2019 to 2020."),
        ((2019, 2021), {}, "200 deaths in 2019 and 2021."),
        ((2019, 2020, 2021), {"where": "year <> 2020"}, "200 deaths in 2019 and 2021."),
    ],
)
def test_the_years_that_are_named_are_those_that_are_used(years, options, span):
    deaths = table("year, deaths", (2019, 100), (2020, 100), (2021, 100))
    people = table("year, population", *((year, 9000) for year in years))
    assert span in computed(deaths, people, **options).text


def test_a_fall_that_comes_from_unknown_ages_is_not_claimed():
    years = range(2020, 2024)
    rows = [(year, age, 1000 - 100 * (year - 2020)) for year in years for age in AGES]
    deaths = table("year, age, deaths", *rows, *((y, None, 200 * (y - 2020)) for y in years))
    people = table("year, age, population", *((*row[:2], 50_000) for row in rows))
    found = computed(deaths, people, standard=STANDARD)
    assert found.parts["trends"].table["ci_upper"][0].as_py() < 0
    assert "No trend is claimed" in found.text
    assert "over 2% of the deaths have no age" in " ".join(found.doubts)


def test_a_last_year_that_looks_short_is_no_fall():
    text = series([10_000, 10_030, 9970, 10_010, 9990, 10_000, 10_020, 7000], 2015).text
    assert ("No trend is claimed" in text, "fell" in text, "fewer" in text) == (True, False, False)


def test_deaths_with_no_cause_are_told_and_a_filter_on_causes_has_no_leader():
    deaths = table("cause, deaths", ("C34", 300), ("I21", 100), (None, 600))
    text = computed(deaths).text
    assert "Among the causes that are known" in text
    assert "missing or not in the list of causes in 60.0%" in text
    assert "cause" not in computed(deaths, where="cause = 'C34'").text


def test_a_rate_of_some_ages_names_them():
    data = table("age, deaths, population", ("25-64", 50, 9000), ("65+", 80, 2000))
    assert "per 100,000 people aged 25+ a year" in computed(data).text


def test_a_note_does_not_count_what_the_rule_hides_and_only_a_rule_assures():
    deaths = table("year, deaths", (2019, 100), (2020, 120), (2021, 110), (2022, 3))
    people = table("year, population", *((year, 9000) for year in range(2017, 2022)))
    found = computed(deaths, people, by="year", suppress="10")
    assert any(doubt.startswith("some of the events left out") for doubt in found.doubts)
    found = computed(deaths, people, by="year")
    assert any(doubt.startswith("3 of the events left out") for doubt in found.doubts)
    assert "protected" not in str(cautions(found.registry, list(found.parts.values())))


def test_sections_that_would_undo_protection_or_matching_are_left_out():
    deaths = table("cause, deaths", ("C34", 300), ("C50", 3), ("P22", 20), ("I21", 100))
    assert computed(deaths, by="cause", suppress="10").parts["causes"].table is None
    rows = [(year, region, 500) for year in range(2015, 2021) for region in "NS"]
    people = table("year, region, population", *((*row[:2], 90_000) for row in rows[::2]))
    found = computed(table("year, region, deaths", *rows), people, match=["year", "region"])
    assert "matching on 'region'" in found.parts["excess"].reason
