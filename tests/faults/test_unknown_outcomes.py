"""Values of an outcome that mean unknown, and flags that mean censored."""

import duckdb
import pytest

import episql
from tests.helpers import keyed, one, table

ANSWERS = table("ill, count", ("Yes", 20), ("No", 80), ("Unknown", 100))
NOTE = "counted as no: 'Unknown', 'No' (give any that mean unknown as missing_value)"


def proportion(values, **options):
    data = table("ill", *[(value,) for value in values])
    return one(episql.proportion(data, outcome="ill", outcome_value=values[0], **options))


def test_an_unknown_counts_as_no_with_a_note():
    row = one(episql.proportion(ANSWERS, outcome="ill", outcome_value="Yes"))
    assert (row["estimate"], row["note"]) == (0.1, NOTE)


@pytest.mark.parametrize("missing", ["Unknown", ["unknown ", "Refused"], ["Unknown", 9]])
@pytest.mark.parametrize("yes", ["Yes", None])
def test_missing_value_leaves_it_out(missing, yes):
    row = one(episql.proportion(ANSWERS, outcome="ill", outcome_value=yes, missing_value=missing))
    assert (row["estimate"], row["note"]) == (0.2, "100 with no outcome left out")


def test_an_empty_list_settles_the_note():
    row = one(episql.proportion(ANSWERS, outcome="ill", outcome_value="Yes", missing_value=[]))
    assert (row["estimate"], row["note"]) == (0.1, None)


@pytest.mark.parametrize("values", [[1, 2, 9], [1.0, 2.0, 9.0], ["1", "2", "9"]])
@pytest.mark.parametrize("missing", [9, 9.0, "9", [9, 99]])
@pytest.mark.sweep
def test_a_code_matches_in_any_type(values, missing):
    assert proportion(values, missing_value=missing)["estimate"] == 0.5


@pytest.mark.parametrize(
    "values",
    [
        *(["ill", "well", word] for word in ("Don't know/Not sure", "REFUSED", "?", "U")),
        *(["ill", "well", word] for word in ("ไม่ทราบ", "نامشخص", "Não informado", "9-Ignorado")),
        *([1, 2, code] for code in (7, 9, 99, 999, -1)),
        ["yes", "no", "maybe"],
        ["Não", "Sim", "talvez"],
    ],
)
@pytest.mark.sweep
def test_what_looks_like_an_unknown(values):
    assert proportion(values)["note"].startswith(f"counted as no: '{values[2]}', ")


@pytest.mark.parametrize(
    "values",
    [
        [1, 0, 2],
        [1, -1],
        list(range(1, 12)),
        ["cancer", "alive", "other"],
        ["Yes", "No", "NA", None],
        ["Unknown", "Yes", "No"],
    ],
)
def test_what_does_not(values):
    assert "counted as no" not in (proportion(values)["note"] or "")


def test_only_a_group_with_unknowns_has_the_note():
    rows = [(g, v, 10) for g in "abc" for v in ("Yes", "No")]
    data = table("g, ill, count", *rows, ("a", "Unknown", 1), ("b", "Unknown", 0))
    result = episql.proportion(data, outcome="ill", outcome_value="Yes", by="g")
    assert result["note"].to_pylist() == [NOTE, None, None]


def test_a_value_cannot_be_both():
    with pytest.raises(episql.EpiSQLError, match="'Yes', which is also in missing_value"):
        episql.proportion(ANSWERS, outcome="ill", outcome_value="Yes", missing_value="yes")


@pytest.mark.parametrize("adjust", [[], ["site"]])
def test_two_by_two(adjust):
    exposed = [(1, "Yes", 20, 1), (1, "No", 80, 1), (1, "Unknown", 100, 1)]
    data = table("ate, ill, count, site", *exposed, (0, "Yes", 10, 1), (0, "No", 90, 1))
    options = {"exposure": "ate", "outcome": "ill", "outcome_value": "Yes", "adjust": adjust}
    row = keyed(episql.two_by_two(data, **options), "measure")["risk_ratio"]
    assert (row["estimate"], row["note"]) == (pytest.approx(1), NOTE)
    row = keyed(episql.two_by_two(data, **options, missing_value="Unknown"), "measure")
    assert row["risk_ratio"]["estimate"] == pytest.approx(2)
    assert row["risk_ratio"]["note"] == "100 with a missing exposure or outcome left out"


COHORT_MEASURES = {
    "kaplan_meier": {"times": [3]},
    "survival_summary": {},
    "actuarial_table": {},
    "log_rank": {"compare": "arm"},
    "person_time": {"entry": "year", "exit": "left"},
    "incidence": {},
    "relative_survival": {"life_table": table("age, rate", (0, 0.01)), "life_table_year": None},
}


def cohort(statuses, name="event"):
    rows = [(1 + i, s, i % 2, 60, 2000, 2001 + i) for i, s in enumerate(statuses)]
    return table(f"duration, {name}, arm, age, year, left", *rows)


def notes(name, data, **options):
    result = getattr(episql, name)(data, **COHORT_MEASURES[name], **options)
    return " | ".join(result["note"].drop_null().to_pylist())


@pytest.mark.parametrize("name", COHORT_MEASURES)
@pytest.mark.sweep
def test_a_cohort_leaves_unknowns_out_as_it_does_nulls(name):
    measure, options = getattr(episql, name), {**COHORT_MEASURES[name], "event_value": 1}
    coded, blank = cohort([1, 9, 0, 1, 2, 0]), cohort([1, None, 0, 1, 2, 0])
    assert measure(coded, **options, missing_value=9).equals(measure(blank, **options))
    assert "counted as no: '9', '0', '2'" in notes(name, coded, event_value=1)
    assert "counted as no" not in notes(name, blank, event_value=1)


def test_competing_risks():
    coded, blank = cohort([1, 9, 0, 1, 2, 0]), cohort([1, None, 0, 1, 2, 0])
    assert episql.competing_risks(coded, missing_value=9).equals(episql.competing_risks(blank))


@pytest.mark.parametrize("name", COHORT_MEASURES)
@pytest.mark.sweep
def test_a_flag_of_censoring_has_a_note_until_event_value_is_given(name):
    data = cohort([0, 1, 0, 1], "CNSR")
    assert "1 or yes in 'CNSR' is read as the event" in notes(name, data, event="CNSR")
    assert "event_value" not in notes(name, data, event="CNSR", event_value=0)


@pytest.mark.parametrize(
    ("column", "doubted"),
    [
        *((name, True) for name in ("censored", "cens", "alive", "os_cnsr", "isCensored")),
        *((name, False) for name in ("died", "uncensored", "not_alive", "census", "dead_or_alive")),
    ],
)
@pytest.mark.sweep
def test_names_of_flags(column, doubted):
    row = one(episql.kaplan_meier(cohort([1, 0, 0, 0], column), event=column, times=[2]))
    assert (row["estimate"], row["note"] is not None) == (0.75, doubted)


def test_on_the_command_line(run, tmp_path):
    path = tmp_path / "answers.csv"
    path.write_text("ill,count\nYes,20\nNo,80\nUnknown,60\n-1,40\n")
    call = ("proportion", path, "--outcome", "ill", "--outcome-value", "Yes", "--missing-value")
    assert "\n20,100,0.2," in run(*call, "-1,Unknown")[1].replace(".0,", ",")
    status, output, messages = run(*call, "")
    assert (status, messages) == (0, "")
    assert "\n20,200,0.1," in output.replace(".0,", ",")


def test_on_a_remote_table():
    with duckdb.connect() as warehouse:
        warehouse.from_arrow(ANSWERS).create("answers")
        remote = episql.remote(warehouse, "answers")
        assert one(episql.proportion(remote, outcome="ill", outcome_value="Yes"))["note"] == NOTE
        row = one(episql.proportion(remote, outcome="ill", missing_value="Unknown"))
    assert row["estimate"] == 0.2
