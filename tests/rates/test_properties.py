"""What must hold on any table. The registries are synthetic and seeded."""

import collections
import math
import random

import pytest

import episql
from tests.helpers import table

pytestmark = pytest.mark.slow

MEASURES = [episql.rate, episql.standardized_rate, episql.smr]


@pytest.fixture(params=[1, 2])
def registry(request):
    """(records, people): some areas have no people, some no deaths, and some ages are unknown."""
    draw = random.Random(request.param)
    records = [
        (draw.choice([None, *range(1, 25)]), draw.choice("xyz"), draw.choice([None, *range(100)]))
        for _ in range(400)
    ]
    people = [
        (area, age, draw.choice([0, *range(1, 999)]))
        for area in [None, *range(3, 30)]
        for age in range(100)
    ]
    return records, people


def run(measure, records, people, columns="area, cause, age", **options):
    events, population = table(columns, *records), table("area, age, population", *people)
    return measure(events, population, by=["area", "cause"], **options).to_pylist()


def close(rows):
    def near(value):
        return pytest.approx(value, rel=1e-12) if isinstance(value, float) else value

    return [{name: near(value) for name, value in row.items()} for row in rows]


@pytest.mark.parametrize("measure", MEASURES)
def test_order_and_counting_change_nothing_and_no_event_is_lost(measure, registry):
    records, people = registry
    rows = run(measure, records, people)
    counted = [(*key, n) for key, n in collections.Counter(records).items()]
    assert run(measure, counted[::-1], people[::-1], "area, cause, age, deaths") == close(rows)
    assert sum(row.get("events", row.get("observed")) for row in rows) == len(records)
    assert not [
        v for row in rows for v in row.values() if isinstance(v, float) and not math.isfinite(v)
    ]
    assert all(row["note"] for row in rows if row["estimate"] is None)
    assert all(
        r["ci_lower"] <= r["estimate"] < r["ci_upper"] for r in rows if r["estimate"] is not None
    )


def test_finer_bands_merged_equal_coarse_ones(registry):
    records, people = registry

    def band(age):
        return None if age is None else ["0-19", "20-39", "40-59", "60-79", "80+"][age // 20]

    coarse = collections.Counter()
    for area, age, size in people:
        coarse[area, band(age)] += size
    labelled = [(area, cause, band(age)) for area, cause, age in records]
    people_by_band = [(*key, size) for key, size in coarse.items()]
    answers = [
        [{**row, "note": None} for row in run(episql.standardized_rate, *inputs)]
        for inputs in [(labelled, people_by_band), (records, people_by_band), (labelled, people)]
    ]
    assert answers[1:] == [close(answers[0])] * 2


def test_a_population_standardized_to_itself_gives_its_crude_rate(registry):
    records, people = registry
    events = table("area, cause, age", *[record for record in records if record[2] is not None])
    population = table("area, age, population", *people)
    rows = episql.standardized_rate(events, population, by="cause", standard="pooled").to_pylist()
    assert [row["estimate"] for row in rows] == pytest.approx([row["crude_rate"] for row in rows])


def test_pooled_expectations_add_up_to_the_observed(registry):
    rows = [row for row in run(episql.smr, *registry) if row["estimate"] is not None]
    assert sum(row["expected"] for row in rows) == pytest.approx(
        sum(row["observed"] for row in rows)
    )


@pytest.mark.parametrize(
    "measure, width", [(episql.standardized_rate, 1), (episql.smr, 1), (episql.smr, 5)]
)
def test_banding_ages_as_they_are_read_changes_nothing(registry, measure, width):
    """Three `by` columns switch it on."""
    records, people = registry
    population = table("area, age, population", *people[::width])
    events = table(
        "area, cause, age, year",
        *[(*row, 2020) for row in [*records, (5, "x", 130), (5, "x", 131)]],
    )
    early, late = (
        measure(events, population, by=by).to_pylist()
        for by in (["area", "cause", "year"], ["area", "cause"])
    )
    assert early == close([{**row, "year": 2020} for row in late])
