"""Period and conditional estimates. R's answers are recorded by tests/recorded/registry.R."""

from datetime import date

import pandas as pd
import pyarrow.compute as pc
import pytest

import episql
from tests.helpers import keyed, one, table
from tests.survival.cohorts import LIFE_TABLE, assert_agree, assert_same, column, recorded

PATIENTS = recorded("patients", "registry")
DATES = {"origin": "diagnosed", "exit": "last_seen"}
WINDOW = {"period_start": 2008, "period_end": 2013}
YEARS = [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("period", DATES | {"period_start": date(2008, 1, 1), "period_end": "2013-01-01"}),
        ("period", DATES | {"period_start": 2551, "period_end": 2556}),
        ("given", DATES | {"given": 1}),
        ("both", DATES | WINDOW | {"given": 1}),
    ],
)
def test_kaplan_meier_against_survival(name, options):
    ours = episql.kaplan_meier(PATIENTS, times=YEARS[1:], **options)
    theirs = recorded("curves", "registry").filter(pc.field("name") == name)
    for row, expected in zip(ours.to_pylist(), theirs.to_pylist(), strict=True):
        assert_agree(row, expected, ["time", "estimate", "se", "ci_lower", "ci_upper"])
        assert row["note"] is None


def test_durations_from_a_date_are_cut_as_dates_are():
    patients = PATIENTS.to_pandas()
    patients["duration"] = (
        pd.to_datetime(patients.last_seen) - pd.to_datetime(patients.diagnosed)
    ).dt.days
    assert_same(
        episql.kaplan_meier(patients, year="diagnosed", unit="days", **WINDOW),
        episql.kaplan_meier(PATIENTS, unit="days", **DATES, **WINDOW),
    )


@pytest.mark.parametrize("method", ["ederer_2", "pohar_perme"])
def test_relative_survival_against_popepi(method):
    """popEpi works on person-time in intervals, here of about a day, and we on risk sets."""
    options = WINDOW | {"adjust": "sex", "method": method}
    result = episql.relative_survival(PATIENTS, LIFE_TABLE, times=YEARS, **options)
    theirs = column(recorded("relative", "registry"), method)
    assert column(result, "estimate") == pytest.approx(theirs, abs=3e-4)
    assert column(result, "note") == [None] * 5


def test_the_published_cohort(real):
    """The answers are popEpi's by months, and survival's with ties left to rounding error."""
    sire, answers = real / "period/period_sire.csv", pd.read_csv(real / "period/period_answers.csv")
    rates = pd.read_csv(real / "period/period_popmort.csv").rename(columns={"haz": "rate"})
    options = WINDOW | {"duration": "time", "event": "dead", "times": YEARS}
    curve = episql.kaplan_meier(sire, **options)
    assert column(curve, "estimate") == pytest.approx(answers.km, abs=5e-5)
    # survfit on the same rows, with its default handling of ties.
    assert column(curve, "estimate")[::4] == pytest.approx(
        [0.819097434811, 0.588974976454], abs=1e-11
    )
    assert column(curve, "se")[::4] == pytest.approx(
        [0.00828301383899, 0.01074579199225], abs=1e-11
    )
    options |= {"adjust": "sex", "life_table_age": "agegroup"}
    for name, chosen in {"ederer2": {}, "icss1": {"standard": "icss_1"}}.items():
        result = episql.relative_survival(sire, rates, method="ederer_2", **options | chosen)
        assert column(result, "estimate") == pytest.approx(answers[name], abs=1e-4)
        assert column(result, "se") == pytest.approx(answers[f"{name}_se"], abs=1e-5)
    net = episql.relative_survival(sire, rates, **options)
    assert column(net, "estimate") == pytest.approx(answers.pohar_perme, abs=7e-4)


@pytest.mark.parametrize("method", ["ederer_2", "pohar_perme"])
def test_a_conditional_estimate_is_a_ratio_of_two_plain_ones(method):
    options = {"adjust": "sex", "method": method, "times": [1, 1.5, 5]}
    plain = column(episql.relative_survival(PATIENTS, LIFE_TABLE, **options), "estimate")
    early, *rows = episql.relative_survival(PATIENTS, LIFE_TABLE, given=1.5, **options).to_pylist()
    assert [row["estimate"] for row in rows] == pytest.approx([1, plain[2] / plain[1]])
    assert [row["note"] for row in rows] == [None, None]
    assert (early["estimate"], early["note"]) == (None, "before given: times count from the origin")


def test_a_window_that_holds_everything_changes_nothing():
    patients = table("year, duration, event", (2010.5, 0, 1), (2011, 2, 1), (2012, 3, 0))
    assert_same(episql.kaplan_meier(patients, period_start=2000), episql.kaplan_meier(patients))


def test_a_death_belongs_to_the_window_that_ends_on_its_day():
    patients = table("origin, exit, event", (date(2019, 5, 1), date(2020, 1, 1), 1))
    options = {"origin": "origin", "exit": "exit"}
    assert one(episql.kaplan_meier(patients, period_end=2020, **options))["events"] == 1
    later = one(episql.kaplan_meier(patients, period_start=2020, **options))
    assert (later["estimate"], later["note"]) == (
        None,
        "nobody is at risk in the period, or after given",
    )


def test_a_period_has_no_estimate_past_a_time_with_nobody_at_risk():
    patients = table(
        "age, year, duration, event, count",
        *[(60, 2020, 0.5, 1, 10), (60, 2020, 9, 0, 30), (60, 2017, 9, 0, 30)],
    )
    options = {"period_start": 2020, "period_end": 2021, "times": [1, 2, 3.5]}
    net = episql.relative_survival(
        patients, table("age, mx", ("0+", 0)), life_table_year=None, **options
    )
    for result in (episql.kaplan_meier(patients, **options), net):
        assert column(result, "estimate") == [pytest.approx(0.75), None, None]
        assert all("widen the period" in note for note in column(result, "note")[1:])


#: On the scale of age: one of the two who entered young dies, before the 40 others enter.
AGED = table(
    "age, entry, duration, event, count",
    *[(0, 25, 30, 1, 1), (0, 28, 60, 1, 1), (0, 50, 70, 1, 20), (0, 50, 80, 1, 20)],
)


def test_an_early_risk_set_of_few_is_noted_and_given_passes_it():
    thin, mended = (
        keyed(episql.survival_summary(AGED, entry="entry", given=given), "measure")["median"]
        for given in (None, 50)
    )
    assert thin["estimate"] == 45
    assert "among only 2 at risk, at time 30: set given" in thin["note"]
    assert mended["estimate"] == 70 and "given" not in (mended["note"] or "")


@pytest.mark.parametrize("measure", ["kaplan_meier", "competing_risks", "relative_survival"])
@pytest.mark.sweep
def test_every_curve_notes_such_a_risk_set_from_then_on(measure):
    options = {"entry": "entry", "times": [29, 75]}
    if measure == "relative_survival":
        options |= {"life_table": table("age, mx", ("0+", 0)), "life_table_year": None}
    thin, mended = (getattr(episql, measure)(AGED, given=g, **options) for g in (None, 50))
    assert ["only 2 at risk" in (note or "") for note in column(thin, "note")] == [False, True]
    assert column(mended, "estimate")[1] == pytest.approx(
        (21 if measure == "competing_risks" else 20) / 41
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period_start": 2010, "period_end": 2010}, "all of 2020 is from 2020 to 2021"),
        (
            {"period_start": "31/12/2010"},
            "period_start holds '31/12/2010', which is not a Gregorian",
        ),
        ({"period_start": 2010, "year": None}, "name year, or give origin and exit"),
        ({"period_start": 2010, "year": "dx"}, "year names the column 'dx'"),
        ({"period_end": 1392}, "in different calendars"),
        ({"given": -1}, "given must be one time of 0 or more"),
    ],
)
def test_a_bad_window_is_refused(options, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.kaplan_meier(PATIENTS, **options)


def test_on_the_command_line(run, tmp_path):
    PATIENTS.to_pandas().to_csv(tmp_path / "patients.csv", index=False)
    flags = (
        "--origin diagnosed --exit last_seen --period-start 2008 --period-end 2013-01-01 --times 5"
    )
    status, output, _ = run("kaplan-meier", str(tmp_path / "patients.csv"), *flags.split())
    expected = keyed(recorded("curves", "registry"), "name", "time")["period", 5]["estimate"]
    assert status == 0 and f"{expected:.12f}"[:9] in output
