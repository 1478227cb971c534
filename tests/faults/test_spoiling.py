"""A spoilt registry gives no silent answer, and a right one gives no false alarm.

EPISQL_SPOILT_CASES sets the number of cases of each test. A larger number keeps the earlier ones.
"""

import inspect
import math
import os
import re

import numpy as np
import pytest

import episql
from tests.faults.registries import MEASURES, OF_ALL_CAUSES, call, synthetic
from tests.faults.spoilers import SPOILERS

pytestmark = pytest.mark.slow

#: The counts of measures and of spoilers have no common factor, so 136 cases have each pair once.
N_CASES = int(os.environ.get("EPISQL_SPOILT_CASES", 52))
KEYS = ("year", "province", "sex", "age_from", "measure", "code")
FIGURES = ("estimate", "rate", "standardized_rate")
#: A row that has nobody to divide by has no figure, and says so.
NO_BASE = "no population|no live births|no people"

#: Notes that state what a group holds. Any other note beside an estimate is a doubt.
STATEMENTS = re.compile(
    r"of unknown age|no population|no events|without events|on one side only|^rough (limits|test): "
    r"|^few deaths of other causes"
)


def measure_of(seed):
    return list(MEASURES)[seed % len(MEASURES)]


def spoiler_of(seed):
    return list(SPOILERS)[seed % len(SPOILERS)]


def rows_of(measure, registry):
    rows = call(measure, registry).to_pylist()
    # Earlier episodes are rightly part of a lifetime.
    return {tuple(map(row.get, KEYS)): row for row in rows if row.get("measure") != "lifetime"}


def is_silently_wrong(row, right, cause):
    note = row["note"] or ""
    changed = [name for name in FIGURES if name in row and not is_same(row[name], right.get(name))]
    if re.search(NO_BASE, note):
        # Years of life lost are a sum, which needs no people.
        changed = [name for name in changed if row[name] is not None and right]
    return bool(changed) and not re.search(cause, note)


def is_same(found, right):
    return found == right or (None not in (found, right) and math.isclose(found, right))


@pytest.mark.parametrize(
    "seed",
    range(N_CASES),
    ids=lambda seed: f"{seed}-{measure_of(seed)}-{spoiler_of(seed).__name__}",
)
def test_a_spoilt_registry_gives_the_right_answer_or_the_cause(seed):
    rng, measure, spoil = np.random.default_rng(seed), measure_of(seed), spoiler_of(seed)
    registry = synthetic(rng, people=300_000, as_counts=SPOILERS[spoil])
    spoilt, cause = spoil(rng, registry)
    try:
        found = rows_of(measure, spoilt)
    except episql.EpiSQLError as error:
        assert re.search(cause, str(error))
        return
    if all(re.search(cause, row["note"] or "") for row in found.values()):
        assert found
        return
    right = rows_of(measure, registry)
    wrong = [row for key, row in found.items() if is_silently_wrong(row, right.get(key, {}), cause)]
    assert not wrong, wrong[0]
    assert right.keys() <= found.keys() or any(row["note"] for row in found.values())


def doubts_of(seed):
    """From a thousand people to a million, in places of which some are hamlets."""
    rng = np.random.default_rng([1, seed])
    registry = synthetic(
        rng, 10 ** rng.uniform(3, 6), 10 ** -rng.uniform(0, 3), unknown=rng.choice([0, 0.002, 0.01])
    )
    rare = registry.events[registry.events.cause == "B50.9"]
    options = {}
    if len(rare) and (way := rng.random()) < 0.4 and measure_of(seed) not in OF_ALL_CAUSES:
        options = {"where": "cause = 'B50.9'"} if way < 0.2 else {}
        registry = registry if options else registry.with_(events=rare)
    return {
        part
        for row in call(measure_of(seed), registry, **options).to_pylist()
        if row["note"] and row["estimate"] is not None
        for part in row["note"].split("; ")
        if not STATEMENTS.search(part)
    }


def test_fewer_than_one_right_call_in_a_hundred_has_a_doubt():
    doubted = {seed: doubts for seed in range(N_CASES) if (doubts := doubts_of(seed))}
    print(f"{len(doubted)} of {N_CASES} right calls have a doubt: {doubted}")
    assert 100 * len(doubted) < N_CASES


def test_every_measure_that_matches_tables_is_tried():
    matching = {
        name
        for name, measure in episql.calls.MEASURES.items()
        if "match" in inspect.signature(measure).parameters
    }
    assert matching == MEASURES.keys()
    assert math.gcd(len(MEASURES), len(SPOILERS)) == 1
