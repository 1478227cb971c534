"""Calls give the results, notes and errors that they gave in the release.

EPISQL_RELEASE_CASES sets the number of awkward cases; a larger number keeps the earlier ones.
EPISQL_RELEASE_CACHE names a folder in which the release's answers are kept between runs.
"""

import os

import pyarrow.compute as pc
import pytest

import episql
from tests.helpers import table
from tests.release import comparison
from tests.release.answers import answer
from tests.release.awkward import cases
from tests.release.corrections import ADDED_WORDS, CORRECTIONS, NEW_FINDINGS, NEW_NOTES
from tests.release.mended import MENDED
from tests.remote.cases import CALLS, NEWER_CALLS, Table, registry

AWKWARD = cases.first(int(os.environ.get("EPISQL_RELEASE_CASES", 420)))
BY_HAND = {
    "pooled weights": ("standardized_strata", {"standard": "pooled"}),
    "pooled rates": ("smr", {}),
}
#: Their rows come in the order of a join, which varies from run to run in every version.
UNORDERED = {"classify_causes"}
STREAMED = [c for c in AWKWARD if c.measure == "standardized_rate" and "population" in c.arguments]


def require_same(title, measure, arguments, then, oddities=(), con=None):
    now = answer(measure, arguments | {"con": con})
    if measure == "check" and "table" in now:
        now["table"] = now["table"].filter(~pc.field("code").isin(NEW_FINDINGS))
    if measure in UNORDERED:
        then, now = map(comparison.in_sorted_rows, (then, now))
    new_notes = [start for start, titles in NEW_NOTES.items() if title in titles]
    now = comparison.in_released_words(now, ADDED_WORDS, new_notes)
    found = comparison.differences(then, now, "population" in arguments)
    if title in CORRECTIONS:
        assert found, f"{title} gives the release's answer. Take it out of corrections.py."
    elif found:
        heading = f"{title} has {len(found)} differences. Oddities: {', '.join(oddities) or 'none'}"
        call = comparison.shown(measure, arguments)
        pytest.fail("\n".join([heading, *found[:12], "", call]), pytrace=False)


@pytest.mark.parametrize("title", [title for title in CALLS if title not in NEWER_CALLS])
def test_a_call_of_each_measure(title, released):
    measure = title.split(":")[0]
    arguments = {
        name: registry()[value.name] if isinstance(value, Table) else value
        for name, value in CALLS[title].items()
    }
    then = released.answer(measure, arguments)
    assert then["table"].num_rows
    require_same(title, measure, arguments, then)


@pytest.mark.parametrize("case", AWKWARD, ids=lambda case: case.title)
def test_awkward_tables(case, released):
    then = released.answer(case.measure, case.arguments)
    require_same(case.title, case.measure, case.arguments, then, case.oddities)


@pytest.mark.parametrize("title", BY_HAND)
def test_a_case_that_the_seeded_ones_miss(title, released):
    measure, options = BY_HAND[title]
    arguments = {
        "events": table("cause, age, deaths", ("a", 10, 1), ("a", 60, 5), ("b", 10, 2)),
        "population": table("age, population", (0, 100), (50, 200)),
        "by": "cause",
        "adjust": "cause",
    } | options
    require_same(title, measure, arguments, released.answer(measure, arguments))


@pytest.mark.parametrize("title", MENDED)
def test_a_mended_method(title, released):
    then = released.answer(*MENDED[title])
    assert then["table"].num_rows and answer(*MENDED[title])["table"].num_rows
    require_same(title, *MENDED[title], then)


@pytest.fixture(scope="module")
def streaming():
    """A connection on which any standardized rate sends its records straight to their groups."""
    with episql.connect() as con:
        con.execute("""
            CREATE OR REPLACE MACRO _epi_may_stream(events, population, "by", adjust) AS true;
            CREATE OR REPLACE MACRO _epi_is_sparse(population, "by") AS TABLE
            SELECT true AS is_sparse;
        """)
        yield con


@pytest.mark.parametrize("case", STREAMED, ids=lambda case: case.title)
def test_awkward_tables_without_cells(case, released, streaming):
    then = released.answer(case.measure, case.arguments)
    require_same(case.title, case.measure, case.arguments, then, case.oddities, con=streaming)


def test_every_correction_names_a_case_and_a_reason():
    listed = [*CORRECTIONS, *(title for titles in NEW_NOTES.values() for title in titles)]
    unknown = [t for t in listed if t not in CALLS | BY_HAND | MENDED and not cases.exists(t)]
    assert unknown == []
    assert all(CORRECTIONS.values())


def result(*rows, columns="key, estimate, note", warnings=()):
    return {"table": table(columns, *rows), "warnings": list(warnings)}


@pytest.mark.parametrize(
    "changed",
    [
        result((1, 1.00000001, "x"), (2, 0.0, None)),
        result((1, 1.0, "x"), (2, None, None)),
        result((1, 1.0, "y"), (2, 0.0, None)),
        result((2, 0.0, None), (1, 1.0, "x")),
        result((1.0, 1.0, "x"), (2.0, 0.0, None)),
        result((1, 1.0, "x")),
        result((1, 1.0, "x"), (2, 0.0, None), columns="key, rate, note"),
        result((1, 1.0, "x"), (2, 0.0, None), warnings=["1 of 2 rows have a note"]),
        {"error": "EpiSQLError: refused"},
    ],
)
def test_the_comparison_sees_any_change_but_rounding(changed):
    original = result((1, 1.0, "x"), (2, 0.0, None))
    assert comparison.differences(original, result((1, 1 + 1e-12, "x"), (2, 0.0, None))) == []
    assert comparison.differences(original, changed)


def test_sorted_rows_hide_only_their_order():
    def differences(*rows):
        answers = result((1, 1.0, "x"), (2, 0.0, None)), result(*rows)
        return comparison.differences(*map(comparison.in_sorted_rows, answers))

    assert differences((2, 0.0, None), (1, 1.0, "x")) == []
    assert differences((2, 1.0, None), (1, 0.0, "x"))


def test_errors_may_differ_only_in_which_of_several_offenders_they_quote():
    def refusal(age, band):
        return {"error": f"Not at {age}, which lies inside the band {band}; a band is never split."}

    assert comparison.differences(refusal(18, "'15-24'"), refusal(18, "'15-19'")) == []
    assert comparison.differences(refusal(18, "'15-24'"), refusal(17, "'15-24'"))
