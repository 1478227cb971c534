"""Calendars, absent periods and incomplete ones, which both measures on counts read alike."""

import numpy as np
import pandas as pd
import pytest

import episql
from tests.helpers import keyed, one
from tests.remote.cases import assert_same
from tests.surveillance.series import (
    BASELINE,
    glm,
    iso_weeks,
    monthly,
    notes,
    records,
    weekly,
    without,
)


def excess(data, **options):
    return episql.excess_deaths(data, **{"baseline_years": BASELINE} | options)


def total(data, **options):
    return one(excess(data, total="all", **options))


def figures(row):
    return pytest.approx((row["expected"], row["se"]), rel=1e-9)


def test_records_and_counts_with_dates_give_what_counts_by_week_do():
    counts = weekly(3)
    assert (counts.deaths == 0).sum() > 10
    answer = excess(counts)
    assert_same(excess(records(counts), date="died"), answer)
    stamped = counts.merge(iso_weeks())[["monday", "deaths"]]
    assert_same(excess(stamped, date="monday"), answer)
    assert_same(excess(counts[counts.deaths > 0], absent="zero"), answer)


@pytest.mark.parametrize("unit", ["month", "quarter", "year"])
@pytest.mark.sweep
def test_dates_go_to_months_quarters_and_years(unit):
    days = pd.Series(pd.date_range("2015-01-01", "2020-12-31 23:00", freq="7h"), name="died")
    counts = days.groupby([days.dt.year.rename("y"), getattr(days.dt, unit).rename("s")]).size()
    season = None if unit == "year" else "s"
    answer = excess(counts.reset_index(name="deaths"), year="y", season=season)
    assert_same(excess(days.to_frame(), date="died", unit=unit), answer)


THAI = "ม.ค. ก.พ. มี.ค. เม.ย. พ.ค. มิ.ย. ก.ค. ส.ค. ก.ย. ต.ค. พ.ย. ธ.ค.".split()  # noqa: SIM905
PERSIAN_DIGITS = str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")


@pytest.mark.parametrize(
    "shift, year, month",
    [
        (543, int, lambda n: THAI[n - 1]),
        (-621, lambda n: str(n).translate(PERSIAN_DIGITS), lambda n: f"{n:02}"),
        (0, float, lambda n: f"2020-M{n:02}"),
        (-2014, int, lambda n: pd.Timestamp(2020, n, 1).month_name()),
    ],
)
@pytest.mark.sweep
def test_any_calendar_and_any_spelling_gives_the_same(shift, year, month):
    counts = monthly()
    written = counts.assign(year=(counts.year + shift).map(year), month=counts.month.map(month))
    row = total(written, season="month", baseline_years=[each + shift for each in BASELINE])
    assert (glm(counts, "month"), row["note"]) == (figures(row), None)


def test_totals_are_left_out_and_events_with_no_period_are_counted():
    counts = monthly().astype({"month": str})
    sums = counts.groupby("year", as_index=False).deaths.sum().assign(month="Total")
    strays = [
        (2020, "99", 1),
        (9999, "3", 2),
        (1900, "1", 4),
        (2020, None, 8),
        (2020, "ไม่ทราบ", 16),
    ]
    untidy = pd.concat([counts, sums, pd.DataFrame(strays, columns=counts.columns)])
    row = total(untidy, season="month")
    assert (glm(monthly(), "month"), row["note"]) == (
        figures(row),
        "31 with no usable date left out",
    )


def test_an_absent_period_is_missing_in_counts():
    counts = without(without(weekly(), year=2017, week=9), year=2020, week=30)
    week = keyed(excess(counts), "season")[30]
    assert (week["observed"], week["estimate"]) == (None, None)
    assert week["note"].startswith("week 30 of 2020 has no row")
    row = total(counts)
    assert (glm(counts), row["periods"]) == (figures(row), 52)
    assert "leaves out 1 of 53 periods" in row["note"]
    assert "in the baseline, week 9 of 2017 has no row" in row["note"]


def test_a_suppressed_count_in_one_stratum_takes_its_period_out_of_the_sum():
    strata = [monthly(seed=seed).assign(sex=seed) for seed in (1, 2)]
    both = pd.concat(strata, ignore_index=True).astype({"deaths": str})
    both.loc[65, "deaths"] = "Suppressed"
    row = total(both, season="month", adjust="sex")
    kept = [rows.drop(65) for rows in strata]
    assert row["observed"] == sum(rows[rows.year == 2020].deaths.sum() for rows in kept)
    assert row["expected"] == pytest.approx(sum(glm(rows, "month")[0] for rows in kept))
    assert "month 6 of 2020 is missing or suppressed" in row["note"]


def test_an_absent_period_is_zero_in_records_with_a_note_where_that_is_unlikely():
    counts = weekly()
    counts.loc[100, "deaths"] = 0
    row = total(records(counts), date="died")
    assert glm(counts) == figures(row)
    assert row["note"].startswith("in the baseline, no events in week 48 of 2016")
    assert total(records(counts), date="died", absent="zero")["note"] is None
    row = total(records(counts), date="died", absent="missing")
    assert (glm(counts.drop(100)), row["note"]) == (figures(row), None)


def test_a_rare_cause_keeps_the_span_of_its_table():
    rare = weekly(0.3).assign(deaths=lambda rows: rows.deaths * rows.index.isin(range(30, 280)))
    deaths = pd.concat([records(weekly(20)).assign(cause="a"), records(rare).assign(cause="b")])
    row = total(deaths, date="died", where="cause = 'b'")
    assert (row["periods"], row["observed"]) == (53, rare[rare.year == 2020].deaths.sum())
    assert row == pytest.approx(total(rare))
    assert total(deaths, date="died", where="cause = 'b' AND died < '2020-03-30'")["periods"] == 13


def test_periods_that_the_dates_cover_in_part_are_left_out():
    counts = weekly()
    deaths = records(counts).query("'2015-01-01' <= died <= '2020-12-31'")
    last = excess(deaths, date="died").to_pylist()[-1]
    assert (last["season"], last["estimate"]) == (53, None)
    assert last["note"] == "week 53 of 2020 is incomplete: the dates cover only part of it"
    row = total(deaths, date="died")
    assert (glm(counts[1:-1]), row["periods"]) == (figures(row), 52)
    assert "leaves out 1 of 53 periods" in row["note"]


def test_days_that_never_have_events_are_not_missed():
    assert notes(excess(records(weekly()).query("died.dt.weekday < 5"), date="died")) == set()
    counts = monthly()
    for offset in pd.offsets.Day(0), pd.offsets.MonthEnd(0):
        days = pd.to_datetime(counts[["year", "month"]].assign(day=1)) + offset
        stamped = pd.DataFrame({"day": days, "deaths": counts.deaths})[:-8]
        row = total(stamped, date="day", unit="month")
        assert (glm(counts[:-8], "month"), row["note"]) == (figures(row), None)
    assert "the dates stand for whole months" in total(stamped, date="day")["note"]


def test_a_year_that_is_filtered_out_takes_the_weeks_that_it_cuts_with_it():
    counts = weekly()
    row = total(records(counts), date="died", where="year(died) <> 2019", absent="missing")
    # 2019 starts on a Tuesday, in its week 1, and ends in week 1 of 2020.
    assert glm(without(counts.query("year != 2019"), year=2020, week=1)) == figures(row)
    assert "only 2015 to 2018 of baseline_years" in row["note"]


def test_a_month_out_of_season_is_not_taken_for_a_cut_one():
    summers = daily().query("day.dt.month in (6, 7, 8)").assign(n=5)
    cases = pd.concat([summers, pd.DataFrame({"day": [pd.Timestamp("2020-12-15")], "n": 1})])
    result = episql.epidemic_threshold(
        cases, date="day", unit="month", count="n", absent="zero", method="median"
    )
    assert notes(result) == set()


def daily():
    days = pd.date_range("2015-01-01", "2020-12-31")
    return pd.DataFrame({"day": days, "n": np.random.default_rng(0).poisson(60, len(days))})


def test_a_month_that_lacks_days_is_left_out():
    call = {"date": "day", "count": "n"}
    assert [total(daily(), **call, unit=unit)["note"] for unit in ("month", "year")] == [None] * 2
    row = total(without(daily(), day=pd.Timestamp("2020-07-10")), **call, unit="month")
    assert (row["periods"], "month 7 of 2020 is incomplete" in row["note"]) == (11, True)


@pytest.mark.parametrize(
    "finer, season", [("date", None), ("month", None), ("week", None), ("date", "month")]
)
@pytest.mark.sweep
def test_a_column_that_the_call_does_not_name_shows_that_the_last_period_is_cut(finer, season):
    days = daily().rename(columns={"day": "date"})
    days = days.assign(year=days.date.dt.year, month=days.date.dt.month)
    days = days.assign(week=(days.date.dt.dayofyear + 6) // 7)
    columns = list(dict.fromkeys(["year", finer, season or finer]))

    def last(rows):
        counts = rows.groupby(columns, as_index=False).n.sum()
        return excess(counts, season=season, count="n").to_pylist()[-1]

    assert last(days)["note"] is None
    cut = last(days[days.date <= "2020-11-26"])
    assert (cut["estimate"], "is incomplete" in cut["note"]) == (None, True)


def test_sparse_records_whose_zeros_are_taken_as_missing_get_a_note():
    assert "if it had no events" in total(records(weekly(1)), date="died", absent="missing")["note"]


def test_a_mistyped_date_at_the_end_is_named():
    deaths = pd.concat([records(weekly(150)), pd.DataFrame({"died": [pd.Timestamp("2025-06-01")]})])
    assert "the events all but end with week 53 of 2020" in total(deaths, date="died")["note"]


def test_a_year_that_is_not_over_says_so():
    row = one(excess(weekly()[:-20], total="year"))
    assert row["note"] == "the year is incomplete: it ends with week 33 of 2020"


def test_summers_alone_are_a_series():
    counts = monthly().query("month in (6, 7, 8)")
    row = one(
        excess(
            counts.loc[counts.index.repeat(counts.deaths), ["year", "month"]],
            season="month",
            total="year",
        )
    )
    assert (glm(counts, "month"), row["periods"], row["note"]) == (figures(row), 3, None)


def spoilt(place, factor):
    counts = weekly(400)
    counts.loc[counts.index[place], "deaths"] = (counts.deaths.iloc[place] * factor).round()
    return counts


def provinces():
    return pd.concat([weekly(50, seed).assign(province=seed) for seed in range(12)])


def late_registrations():
    counts = weekly(30).assign(deaths=lambda rows: np.where(rows.year == 2015, 1, rows.deaths))
    return counts.loc[counts.index.repeat(counts.deaths), ["year", "week"]]


def with_total_as_month_13():
    counts = monthly().rename(columns={"month": "week"})
    return pd.concat([counts, counts.groupby("year", as_index=False).deaths.sum().assign(week=13)])


def from_new_years_day():
    days = daily().day
    first_weekday = (days - pd.to_timedelta(days.dt.dayofyear - 1, "D")).dt.weekday
    week = 1 + (days.dt.dayofyear - 1 + first_weekday) // 7
    counts = pd.DataFrame({"year": days.dt.year, "week": week, "deaths": daily().n})
    return counts.groupby(["year", "week"], as_index=False).sum()


def mispaired():
    died = records(weekly(40)).died
    return pd.DataFrame({"year": died.dt.year, "week": died.dt.isocalendar().week})


@pytest.mark.parametrize(
    "data, said",
    [
        (lambda: spoilt([-1], 0.5), "week 53 of 2020 is the last, and far below the usual"),
        (lambda: spoilt([-3, -2, -1], 0), "no events in week 51 of 2020, where many are usual"),
        (
            lambda: without(provinces(), province=3, year=2020),
            "adds up 11 rows where most periods have 12",
        ),
        (lambda: pd.concat([weekly(), weekly()[-5:]]), "adds up 2 rows where most periods have 1"),
        (late_registrations, "2015 has next to no events beside the later years"),
        (mispaired, "pair ISO weeks with ISO years"),
        (with_total_as_month_13, "season 13 equals the others together"),
        (from_new_years_day, "week 1 looks shorter than the others"),
        (lambda: weekly().rename(columns={"deaths": "n"}), "'n' may hold counts"),
    ],
)
@pytest.mark.sweep
def test_counts_that_look_incomplete_get_a_note(data, said):
    assert said in total(data())["note"]


def test_a_week_53_that_every_year_has_is_a_season_of_its_own():
    days = pd.Series(pd.date_range("2015-01-01", "2020-12-31"))
    counts = pd.DataFrame(
        {"year": days.dt.year, "week": (days.dt.dayofyear + 6) // 7, "deaths": 10}
    )
    counts = counts.groupby(["year", "week"], as_index=False).sum()
    # Of the baseline's years, 2016 has two days in that week, and the others one.
    assert keyed(excess(counts, method="mean"), "season")[53]["expected"] == pytest.approx(12)
    last = episql.epidemic_threshold(counts).to_pylist()[-2:]
    assert [row["expected"] for row in last] == [pytest.approx(70), None]


def test_a_week_53_that_only_fills_out_a_table_is_dropped():
    filler = pd.DataFrame({"year": [2016, 2017, 2018, 2019], "week": 53, "deaths": 0})
    assert_same(excess(pd.concat([weekly(), filler])), excess(weekly()))


def test_ordinary_series_have_no_doubts():
    means = np.geomspace(0.05, 3000, 150)
    counts = pd.concat(weekly(mean, seed).assign(area=seed) for seed, mean in enumerate(means))
    found = notes(excess(counts, by="area", total="year"))
    found |= notes(episql.epidemic_threshold(counts, by="area", method="quartiles"))
    assert {note for note in found if not note.startswith("rough limits: too few deaths")} == set()


@pytest.mark.parametrize(
    "change, options, said",
    [
        ({}, {"season": "month"}, "Or name a column of dates with date, or set season to NULL"),
        ({}, {"date": "died"}, "date names the column 'died'"),
        ({}, {"date": "year"}, "not a Gregorian date"),
        ({}, {"unit": "month"}, "unit is for a column of dates"),
        ({}, {"date": "year", "season": "month"}, "the periods are set by unit"),
        ({"year": lambda rows: (rows.year - 618) % 100}, {}, "written in full"),
        ({}, {"by": "week"}, "Remove it from by"),
        ({}, {"absent": "none"}, "Use one of: zero, missing"),
        ({"week": lambda rows: rows.week - 1}, {}, "Number the seasons of a year from 1"),
        ({"week": lambda rows: rows.index + 1}, {}, "a year has at most 53"),
        ({"week": "spring"}, {}, "The season column holds 'spring'"),
        ({"year": "last"}, {}, "which is not a year"),
        ({"year": lambda rows: rows.year + 543 * (rows.year > 2017)}, {}, "not of one calendar"),
    ],
)
@pytest.mark.sweep
def test_periods_that_cannot_be_read_are_refused(change, options, said):
    with pytest.raises(episql.EpiSQLError, match=said):
        episql.epidemic_threshold(weekly().assign(**change), method="median", **options)
