"""What must hold for any cohort."""

import functools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import episql
from tests.helpers import keyed
from tests.survival.cohorts import LIFE_TABLE, assert_same, column, random_cohort

pytestmark = pytest.mark.slow

WITH_ENTRY = {
    "kaplan_meier": functools.partial(episql.kaplan_meier, entry="entry"),
    "summary": functools.partial(episql.survival_summary, entry="entry", horizon=6),
    "log_rank": functools.partial(episql.log_rank, entry="entry", compare="arm", adjust="sex"),
    "competing_risks": functools.partial(episql.competing_risks, entry="entry", event="cause"),
    "person_time": functools.partial(
        episql.person_time, exit="duration", period_breaks=[0, 2.5, 4]
    ),
}
MEASURES = WITH_ENTRY | {
    "actuarial_table": functools.partial(episql.actuarial_table, width=2),
    "relative_survival": functools.partial(
        episql.relative_survival, life_table=LIFE_TABLE, adjust="sex"
    ),
}


@pytest.mark.parametrize("name", MEASURES)
def test_counts_equal_repeated_rows_read_once_from_a_stream(name):
    counts = random_cohort(1)
    places = np.repeat(np.arange(counts.num_rows), counts["count"])
    records = counts.take(np.random.default_rng(1).permutation(places)).drop_columns("count")
    assert_same(MEASURES[name](counts, by="area"), MEASURES[name](records.to_reader(), by="area"))


@pytest.mark.parametrize("name", WITH_ENTRY)
def test_split_follow_up_equals_unsplit(name, con):
    whole = random_cohort(2)
    split = con.sql("""
        SELECT * REPLACE (least(duration, 3) AS duration, event AND duration <= 3 AS event,
                          if(duration <= 3, cause, 0) AS cause) FROM whole
        UNION ALL SELECT * REPLACE (3 AS entry) FROM whole WHERE duration > 3""").to_arrow_table()
    times = {"times": [1, 3, 4, 7]} if name in ("kaplan_meier", "competing_risks") else {}

    def result(data):
        rows = WITH_ENTRY[name](data, by="area", **times)
        if name == "summary":  # The end of a piece looks like a censoring.
            rows = rows.filter(pc.field("measure") != "median_follow_up")
        return rows.select([c for c in rows.column_names if c not in ("people", "censored")])

    assert_same(result(whole), result(split))


@pytest.mark.parametrize("entry", [None, "entry"])
def test_incidences_add_up_to_one_minus_survival(entry):
    data = random_cohort(3)
    causes = episql.competing_risks(data, event="cause", entry=entry, by="area")
    totals = keyed(
        causes.group_by(["area", "time"]).aggregate([("estimate", "sum")]), "area", "time"
    )
    survival = keyed(episql.kaplan_meier(data, entry=entry, by="area"), "area", "time")
    assert {key: row["estimate_sum"] for key, row in totals.items()} == pytest.approx(
        {key: 1 - row["estimate"] for key, row in survival.items()}, abs=1e-12
    )


def test_a_single_cause_has_greenwoods_error_with_late_entry():
    data = random_cohort(4)
    incidence = episql.competing_risks(data, entry="entry", by="area")
    survival = episql.kaplan_meier(data, entry="entry", by="area")
    assert_same(incidence.select(["area", "time", "se"]), survival.select(["area", "time", "se"]))


def test_fractional_counts_leave_nothing_behind():
    data = random_cohort(5)
    tenths = data.drop_columns("count").append_column("count", pc.multiply(data["count"], 0.1))
    whole, parts = (episql.kaplan_meier(d, entry="entry", by="area") for d in (data, tenths))
    assert_same(whole.select(["estimate"]), parts.select(["estimate"]))
    # Other notes are about how few the people are.
    gaps = [["nobody" in (note or "") for note in column(r, "note")] for r in (whole, parts)]
    assert gaps[0] == gaps[1]


@pytest.mark.parametrize("name", MEASURES)
def test_a_missing_count_spares_the_other_groups(name):
    data = random_cohort(6)
    spoilt = pa.Table.from_pylist(
        [data.to_pylist()[0] | {"area": None, "count": None}], schema=data.schema
    )
    result = MEASURES[name](pa.concat_tables([data, spoilt]), by="area")
    assert_same(result.filter(pc.field("area").is_valid()), MEASURES[name](data, by="area"))
    figure = {"log_rank": "statistic", "person_time": "person_time"}.get(name, "estimate")
    rows = result.filter(pc.field("area").is_null()).to_pylist()
    assert {(row[figure], row["note"]) for row in rows} == {(None, "a count is missing")}


@pytest.mark.parametrize("name", MEASURES)
def test_no_rows_give_no_rows(name):
    assert MEASURES[name](random_cohort(7).slice(0, 0), by="area").num_rows == 0
