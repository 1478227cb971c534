"""Kaplan-Meier curves, their summaries, actuarial tables, the log-rank test and competing risks."""

from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from statsmodels.duration.survfunc import survdiff

import episql
from tests.helpers import keyed, limits, one, table
from tests.survival.cohorts import TWENTY, assert_same, column


def test_kaplan_meier_of_the_teaching_example():
    deaths = episql.kaplan_meier(TWENTY).filter(pc.field("events") > 0)
    assert column(deaths, "at_risk") == [20, 17, 15, 14, 13, 11]
    assert column(deaths, "estimate") == pytest.approx(
        [0.95, 0.894118, 0.834510, 0.774902, 0.715294, 0.650267], abs=1e-6
    )


def test_actuarial_table_of_the_teaching_example():
    result = episql.actuarial_table(TWENTY, breaks=[6, 12, 18, 24])
    assert column(result, "entered") == [20, 18, 16, 13]
    assert column(result, "at_risk") == [19.5, 17.5, 15.5, 12.5]
    assert column(result, "estimate") == pytest.approx(
        [0.948718, 0.894505, 0.779085, 0.654432], abs=1e-6
    )
    assert_same(result, episql.actuarial_table(TWENTY, width=6).slice(0, 4))


def test_actuarial_intervals_that_are_empty_or_beyond_follow_up():
    data = table("duration, event", (0.1, 1), (0.3, 0), (0.3, 1))
    result = episql.actuarial_table(data, width=0.1)
    assert column(result, "time_from") == [0, 0.1, 0.2, 0.3]
    assert column(result, "estimate") == pytest.approx([1, 2 / 3, 2 / 3, 2 / 9])
    last = episql.actuarial_table(data, breaks=[0, 1, 2]).to_pylist()[-1]
    assert (last["estimate"], last["note"]) == (None, "beyond the end of follow-up")


def test_an_entry_at_the_time_of_a_death_is_not_at_risk():
    data = table("entry, duration, event", (0, 2, 1), (0, 4, 1), (2, 5, 0))
    assert column(episql.kaplan_meier(data, entry="entry", times=[2, 4]), "estimate") == [0.5, 0.25]


def test_times_before_within_and_beyond_follow_up():
    result = episql.kaplan_meier(TWENTY, times=[0, 12, 25, 26])
    assert column(result, "at_risk") == [20, 16, 10, 0]
    assert column(result, "events") == [0, 2, 4, 0]
    assert column(result, "censored") == [0, 3, 11, 0]
    assert column(result, "estimate") == pytest.approx([1, 0.894118, 0.650267, None], abs=1e-6)
    assert column(result, "note") == [None, None, None, "beyond the end of follow-up"]


def test_a_curve_that_has_reached_zero_stays_there():
    row = one(episql.kaplan_meier(table("duration, event", (1, 1), (2, 1)), times=[5]))
    assert limits(row) == (0, None, None)
    assert "reached 0" in row["note"]


def test_an_empty_risk_set_is_noted():
    data = table("entry, duration, event", (1, 2, 1), (1, 3, 0), (5, 6, 1), (5, 7, 0))
    first, second, third = column(episql.kaplan_meier(data, entry="entry", times=[0, 3, 6]), "note")
    assert (first, second) == ("nobody has entered yet", None)
    assert "nobody was at risk" in third


@pytest.mark.parametrize("kind", [pa.float64(), pa.float32()])
def test_near_ties_are_ties(kind):
    durations = pa.array([0.1 + 0.2, 0.3, 2020.3 - 2020, 1], kind)
    data = pa.table({"duration": durations, "event": [1, 0, 1, 0]})
    row = one(episql.kaplan_meier(data, times=[0.3]))
    assert (row["at_risk"], row["events"], row["censored"], row["estimate"]) == (4, 2, 1, 0.5)


def test_dates_and_intervals_give_the_same_curve_as_numbers():
    start = date(2020, 2, 27)
    spans = [timedelta(days) for days in column(TWENTY, "duration")]
    data = (
        TWENTY.append_column("Start", [[start] * len(spans)])
        .append_column("end", [[str(start + span) for span in spans]])
        .append_column("span", [spans])
        .append_column("seen", [[start - timedelta(9)] * len(spans)])
    )
    expected = episql.kaplan_meier(TWENTY)
    dates = {"origin": "start", "exit": "end"}
    assert_same(episql.kaplan_meier(data, **dates, entry="seen", unit="days"), expected)
    assert_same(episql.kaplan_meier(data, duration="span", unit="days"), expected)
    assert column(episql.kaplan_meier(data, **dates), "time")[0] == pytest.approx(2 / 365.25)


def test_people_who_are_left_out_are_counted():
    data = table(
        "area, entry, duration, event, count",
        ("a", 0, 1, "yes", 1),
        ("a", 0, None, "yes", 2),
        ("a", 0, 3, "", 3),
        ("a", None, 3, "no", 4),
        ("a", 2, 2, "yes", 5),
        ("b", 0, None, "no", 1),
    )
    rows = keyed(episql.kaplan_meier(data, entry="entry", by="area"), "area")
    assert rows["a"]["at_risk"] == 1
    assert rows["a"]["note"].endswith(
        "2 left out for a missing duration; 4 left out for a missing entry; "
        "3 left out for a missing event; 5 left out for no time between entry and exit"
    )
    assert (rows["b"]["estimate"], rows["b"]["note"]) == (None, "1 left out for a missing duration")


def test_an_event_value_that_no_row_holds():
    data = table("duration, event", (1, "dead"), (2, "alive"))
    assert column(episql.kaplan_meier(data, event_value="Dead"), "estimate") == [0.5, 0.5]
    with pytest.raises(episql.EpiSQLError, match="'died', which no row.*'alive' or 'dead'"):
        episql.kaplan_meier(data, event_value="died")
    assert "no row holds" in one(episql.kaplan_meier(data.slice(1), event_value="dead"))["note"]


@pytest.mark.parametrize(
    ("function", "options"),
    [(episql.competing_risks, {}), (episql.log_rank, {"compare": "region"})],
)
def test_total_rows_are_not_counted_as_more_people(function, options):
    data = table("region, duration, event, count", ("north", 1, 1, 5), ("Total", 1, 1, 5))
    with pytest.raises(episql.EpiSQLError, match="total rows beside their parts.*'region'"):
        function(data, **options)


def test_small_summaries():
    data = table(
        "case, duration, event",
        *[("four", time, 1) for time in (1, 2, 3, 4)],
        *[("half", time, 1) for time in range(1, 25)],
        ("few", 1, 1),
        *[("few", 2, 0)] * 3,
    )
    rows = keyed(episql.survival_summary(data, by="case", horizon=5), "case", "measure")
    assert rows["four", "median"]["estimate"] == 2.5
    assert rows["half", "median"]["estimate"] == 12.5
    assert (rows["few", "median"]["estimate"], rows["few", "median"]["note"]) == (
        None,
        "not reached",
    )
    assert rows["four", "restricted_mean"]["estimate"] == 2.5
    assert rows["few", "restricted_mean"]["estimate"] is None
    assert "beyond" in rows["few", "restricted_mean"]["note"]
    mean = keyed(episql.survival_summary(data, by="case"), "case", "measure")[
        "few", "restricted_mean"
    ]
    assert (mean["horizon"], mean["estimate"]) == (2, 1.75)


def test_log_rank_of_many_groups():
    random = np.random.default_rng(1)
    arm, event = random.integers(0, 30, 900), random.integers(0, 2, 900)
    duration = random.integers(1, 20 + arm)
    data = pa.table({"arm": arm, "event": event, "duration": duration})
    row = one(episql.log_rank(data, compare="arm"))
    assert row["df"] == 29
    assert (row["statistic"], row["p_value"]) == pytest.approx(
        survdiff(duration, event, arm), rel=1e-8
    )


def test_log_rank_with_groups_that_cannot_be_compared():
    """One death among two, in arm b: O - E is 1/2 and its variance 1/4."""
    data = table(
        "case, arm, duration, event",
        ("early", "a", 1, 0),
        ("early", "b", 2, 1),
        ("early", "c", 3, 0),
        ("alone", "a", 1, 1),
        ("alone", None, 2, 0),
        ("tied", "a", 1, 1),
        ("tied", "b", 1, 1),
    )
    rows = keyed(episql.log_rank(data, compare="arm", by="case"), "case")
    assert (rows["early"]["statistic"], rows["early"]["df"], rows["early"]["groups"]) == (1, 1, 3)
    assert "share no risk set" in rows["early"]["note"]
    assert (
        rows["alone"]["note"]
        == "compare has only one value; 1 left out for a missing value of compare"
    )
    assert rows["alone"]["p_value"] is rows["tied"]["p_value"] is None


def test_causes_as_text_with_missing_for_the_living():
    data = table(
        "area, duration, event",
        (1, 1, "C34"),
        (1, 2, None),
        (1, 3, "I21"),
        (1, 4, None),
        (2, 5, None),
    )
    result = episql.competing_risks(data, censored_value=None, by="area", times=[3, 5])
    assert column(result, "cause") == ["C34", "C34", "I21", "I21"] * 2
    assert column(result, "estimate") == [1 / 4, None, 3 / 8, None, 0, 0, 0, 0]
    unmatched = episql.competing_risks(data, times=[1])
    assert "no row holds the censored_value '0'" in column(unmatched, "note")[0]


@pytest.mark.parametrize(
    ("command", "estimate"),
    [("kaplan-meier --event-value 2", 0.375), ("competing-risks --censored-value 1", 0.625)],
)
def test_command_line(command, estimate, run, tmp_path):
    path, out = tmp_path / "cohort.csv", tmp_path / "out.csv"
    path.write_text("months,event\n1,2\n2,1\n3,2\n4,1\n")
    assert run(*command.split(), path, "--duration", "months", "--times", 3, "-o", out)[0] == 0
    assert f",{estimate}," in out.read_text()


FAULTY = table(
    "duration, event, minus, late, coded, day, earlier, buddhist, packed",
    (1, 1, -2, 5, 2, date(2020, 1, 2), date(2020, 1, 1), "2563-01-01", 20200131),
)


@pytest.mark.parametrize(
    ("measure", "options", "message"),
    [
        ("kaplan_meier", {"duration": "minus"}, "'minus' holds the negative value '-2'"),
        ("kaplan_meier", {"duration": "day"}, "not a length of time.*origin and exit"),
        ("kaplan_meier", {"duration": "dur"}, "duration names the column 'dur'"),
        ("kaplan_meier", {"entry": "late"}, "'5', which is after the end"),
        ("kaplan_meier", {"entry": "minus"}, "negative value"),
        ("kaplan_meier", {"event": "coded"}, "give event_value"),
        ("kaplan_meier", {"event": None}, "event is needed"),
        ("kaplan_meier", {"origin": "day"}, "go together"),
        ("kaplan_meier", {"origin": "day", "exit": "earlier"}, "negative duration"),
        ("kaplan_meier", {"origin": "day", "exit": "late"}, "mix dates and numbers"),
        ("kaplan_meier", {"origin": "day", "exit": "buddhist"}, "epi_date"),
        ("kaplan_meier", {"origin": "packed", "exit": "packed"}, "date written as a number"),
        ("kaplan_meier", {"times": [1, -1]}, "times must list numbers"),
        ("kaplan_meier", {"times": []}, "times must list numbers"),
        ("kaplan_meier", {"method": "logit"}, "log_log, log, plain"),
        ("kaplan_meier", {"unit": "hours"}, "years, months"),
        ("kaplan_meier", {"level": 95}, "use 0.95"),
        ("survival_summary", {"horizon": 0}, "horizon must be"),
        ("actuarial_table", {"width": 1, "breaks": [1]}, "not both"),
        ("actuarial_table", {"width": 1e-6}, "greater width"),
        ("log_rank", {"compare": "late", "by": "late"}, "also in by"),
        ("competing_risks", {"duration": "minus"}, "negative value"),
    ],
)
@pytest.mark.sweep
def test_faults(measure, options, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        getattr(episql, measure)(FAULTY, **options)


@pytest.mark.parametrize(
    "origin, exit, message",
    [
        ("01012560", "01022561", "date written as a number"),
        (15032017, 20032019, "date written as a number"),
        (950101, 950701, "date written as a number"),
        (42736, 42900, "day numbers of a spreadsheet"),
    ],
)
def test_dates_as_numbers_are_not_subtracted(origin, exit, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.kaplan_meier(table("a, b, event", (origin, exit, 1)), origin="a", exit="b")


def test_day_numbers_count_in_days():
    cohort = table("a, b, event", (42736, 42900, 1))
    assert episql.kaplan_meier(cohort, origin="a", exit="b", unit="days")["time"][0].as_py() == 164


def test_an_event_value_matches_either_yeh():
    cohort = table("duration, event", (1, "فوتی"), (2, "فوتي"), (3, "زنده"))
    curve = episql.kaplan_meier(cohort, event_value="فوتی", times=[3])
    assert curve["estimate"].to_pylist() == pytest.approx([1 / 3])
