import random
from datetime import date, timedelta

import pytest
from pytest import approx
from statsmodels.stats.proportion import proportion_confint

import episql
from tests.helpers import keyed, limits, table

YEAR = {"period_start": "2020-01-01", "period_end": date(2020, 12, 31)}
PEOPLE = table("population", (100,))


def test_150_people_25_ill_at_the_start_and_15_new_cases():
    episodes = table("onset, resolved, count", ("2019-06-01", None, 25), ("2020-06-01", None, 15))
    result = episql.prevalence(episodes, table("population", (150,)), **YEAR, id=None)
    rows = keyed(result, "measure")
    assert limits(rows["point"]) == approx((25 / 150, *proportion_confint(25, 150, 0.05, "wilson")))
    assert rows["period"]["estimate"] == approx(40 / 150)


@pytest.mark.parametrize(("day", "point"), [(None, 0.03), ("2020-12-30", 0.04)])
def test_100_people_3_ill_in_january_and_4_in_december(day, point):
    episodes = table(
        "id, onset, resolved",
        (1, "2019-03-01", "2020-04-01"),
        (2, "2019-05-01", ""),
        (3, "2019-07-01", "9999-12-31"),
        (4, "2020-07-01", None),
        (5, "2020-12-01", "2021-02-01"),
        (6, "2015-01-01", "2015-02-01"),
    )
    result = episql.prevalence(episodes, PEOPLE, **YEAR, point_date=day)
    assert result["measure"].to_pylist() == ["point", "period", "lifetime"]
    assert result["estimate"].to_pylist() == approx([point, 0.05, 0.06])


def test_agrees_with_a_count_of_sick_days():
    draw = random.Random(1)
    days = [date(2020, 2, 20) + timedelta(offset) for offset in range(30)]
    episodes = []
    for _ in range(400):
        first = draw.randrange(25)
        last = draw.choice([None, *days[first : first + 5]])
        episodes.append((draw.choice("abcd"), draw.randrange(60), days[first], last))
    result = episql.prevalence(
        table("disease, id, onset, resolved", *episodes),
        PEOPLE,
        period_start=days[8],
        period_end=days[14],
        by="disease",
    )
    windows = {"point": days[8:9], "period": days[8:15], "lifetime": days[:15]}
    expected = {
        (disease, measure): len(
            {
                person
                for kind, person, first, last in episodes
                for day in window
                if kind == disease and first <= day <= (last or date.max)
            }
        )
        for disease in "abcd"
        for measure, window in windows.items()
    }
    assert {k: row["events"] for k, row in keyed(result, "disease", "measure").items()} == expected


def test_a_steady_state_has_incidence_times_duration():
    # One new case a day among 1,000 people, each ill for 20 days.
    onsets = [date(2019, 1, 1) + timedelta(offset) for offset in range(700)]
    episodes = table("onset, resolved", *[(day, day + timedelta(19)) for day in onsets])
    result = episql.prevalence(episodes, table("population", (1000,)), **YEAR, id=None)
    assert result["estimate"][0].as_py() == approx(1 / 1000 * 20)


def test_groups_are_matched_and_faults_noted():
    episodes = table(
        "area, id, onset, resolved, count",
        *[(1, "p", "2019-01-01", None, 2), (1, "q", "2019-01-01", None, 0)],
        *[(1, None, "2019-01-01", None, 2), (1, "r", None, None, 1)],
        *[(3, "s", "2019-01-01", None, 1), (4, "t", "2019-01-01", None, None)],
    )
    people = table("area, population", ("1", 10), ("2", 20), ("4", 40))
    rows = keyed(episql.prevalence(episodes, people, **YEAR, by="area"), "area", "measure")
    assert [
        (rows[area, "point"]["estimate"], rows[area, "point"]["note"]) for area in range(1, 5)
    ] == [
        (0.3, "1 episodes with no onset left out; 2 episodes with no id counted as a person each"),
        (0, None),
        (None, "events with no population"),
        (None, "a count is missing or suppressed"),
    ]
    result = episql.prevalence(episodes, people, **YEAR, by="area", empty_groups=False)
    assert set(result["area"].to_pylist()) == {1, 3, 4}


def test_of_several_years_of_population_only_that_of_the_period_is_used():
    episodes = table("id, onset, resolved", (1, "2019-01-01", None))
    people = table("year, population", (2019, 99), (2020, 100))
    row = episql.prevalence(episodes, people, **YEAR, method="exact").to_pylist()[0]
    assert row["estimate"] == 1 / 100
    assert row["note"] is None


@pytest.mark.parametrize(
    ("episode", "options", "message"),
    [
        (("2020-02-01", "2020-01-01"), {}, "'resolved' holds 2020-01-01 for an episode"),
        (("2563-02-01", None), {}, "'onset' holds '2563-02-01'.*epi_date"),
        (("2020-02-01", None), {"period_end": "2019-01-01"}, "is before period_start"),
        (("2020-02-01", None), {"period_start": "1/2/2020"}, "period_start holds '1/2/2020'"),
    ],
)
def test_bad_input(episode, options, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.prevalence(table("id, onset, resolved", (1, *episode)), PEOPLE, **YEAR | options)


def point_cases(*ids):
    episodes = table("id, onset, resolved", *[(each, "2020-01-01", None) for each in ids])
    result = episql.prevalence(episodes, table("population", (100,)), period_start="2020-01-01")
    return result["events"][0].as_py()


def test_a_placeholder_is_no_id():
    assert point_cases("-", "-", "0000000000000", "0000000000000", "0", "0") == 5


@pytest.mark.parametrize("damaged", ["1.10199E+12", 1.10199e12])
def test_ids_that_a_spreadsheet_has_rounded_are_refused(damaged):
    with pytest.raises(episql.EpiSQLError, match="cut long numbers to six digits"):
        point_cases(damaged, damaged)
