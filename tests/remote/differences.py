"""Tables on which a plain GROUP BY, or a plain translation of where, would change the result."""

import datetime

import pyarrow as pa
import pytest

import episql
from tests.faults.cover import CASES
from tests.helpers import keyed, table
from tests.remote.cases import assert_same

NAN = float("nan")
COUNTS = "area, sex, deaths, population"

#: Each is a measure, its table and its other arguments.
TRAPS = {
    "missing, NaN and repeated amounts": (
        episql.proportion,
        table(
            COUNTS,
            *[("missing count", "f", 3.0, 50), ("missing count", "m", None, 60)],
            *[("NaN", "f", 3.0, 50), ("NaN", "m", NAN, 60)],
            *[("missing people", "f", 3.0, 50), ("missing people", "m", 1.0, None)],
            *[("repeated", sex, 1.0, 50) for sex in "fmu"],
            *[("unlike", "f", 1.0, 50), ("unlike", "m", 1.0, 50), ("unlike", "u", 1.0, 100)],
        ),
        {"denominator": "population", "by": "area"},
    ),
    "a missing count alone": (
        episql.proportion,
        table("area, ill, count", ("a", 1, 2), ("a", 1, None), ("b", 1, 2), ("b", 0, 5)),
        {"outcome": "ill", "by": "area"},
    ),
    "counts as text": (
        episql.proportion,
        table(COUNTS, *[("a", "f", "3", 50)] * 2, ("b", "f", "Suppressed", 9), ("b", "m", "1", 8)),
        {"denominator": "population", "by": "area"},
    ),
    "a key named count": (
        episql.proportion,
        table("Count, ill", (2, 1), (2, 1), (2, 0), (7, 1)),
        {"outcome": "ill", "by": "count"},
    ),
    "people beside a column named deaths": (
        episql.proportion,
        table("deaths, ill", (2, 1), (2, 1), (9, 0)),
        {"outcome": "ill"},
    ),
    "no count column, which is noted": (
        episql.proportion,
        table("area, population", ("a", 10), ("a", 12)),
        {"denominator": "population"},
    ),
    "a column that looks like a count, which is noted": (
        episql.rate,
        table("area, Freq", ("a", 10), ("a", 12)),
        {"population": table("population", (100,))},
    ),
    "total rows in a column of ages that is not named": (
        episql.proportion,
        table("age, deaths, population", ("0-9", 1, 10), ("10+", 2, 30), (" All\r", 3, 40)),
        {"denominator": "population"},
    ),
    "subtotals in a column of ages that is not named": (
        episql.proportion,
        table("age, deaths, population", ("0-9", 1, 10), ("0-9 Total", 1, 10), ("جمع كل", 1, 10)),
        {"denominator": "population"},
    ),
    "records with a stratum called Total": (
        episql.two_by_two,
        table(
            "surgery, smoker, ill",
            *[(s, x, y) for s in ("Total", "Part") for x, y in [(1, 1), (1, 0), (0, 1), (0, 0)]],
            ("Total", 1, 1),
        ),
        {"exposure": "smoker", "outcome": "ill", "adjust": "surgery"},
    ),
}

#: The same, with the error that both must give.
FAULTS = {
    "a negative count that a sum would hide": (
        table(COUNTS, ("a", "f", 5, 50), ("a", "m", -2, 60), ("a", "u", None, 60)),
        {"denominator": "population"},
        "negative value '-2'",
    ),
    "a negative count alone": (
        table("ill, count", (1, 5), (1, -2)),
        {"outcome": "ill"},
        "negative value '-2'",
    ),
    "an infinite count": (
        table("ill, count", (1, 5.0), (1, float("inf"))),
        {"outcome": "ill"},
        "'inf', which is not a number",
    ),
    "total rows in a column that is not named": (
        table(COUNTS, ("a", "f", 5, 50), ("a", "m", 2, 60), ("a", "รวม", 7, 110)),
        {"denominator": "population"},
        "total rows beside their parts in the column 'sex'",
    ),
    "both sexes beside each": (
        table(COUNTS, ("a", "M", 5, 50), ("a", "F", 2, 60), ("a", "T", 7, 110)),
        {"denominator": "population"},
        "total rows beside their parts in the column 'sex'",
    ),
    "two columns that could be the count": (
        table("deaths, cases, population", (1, 2, 30)),
        {"denominator": "population"},
        "several columns that could hold the counts",
    ),
    "a column named count that is not there": (
        table("name, ill", ("x", 1)),
        {"outcome": "count"},
        "one of its columns: name, ill[.]",
    ),
}

PEOPLE = table(
    "n, age, Name, born, ill",
    *[
        (place, age, name, datetime.date(1999 + place, 1 + place, 28), place % 2)
        for place, (age, name) in enumerate(
            [(7, "a"), (6, "B"), (-7, "O'Hara"), (None, "a\\b"), (35, "ไทย"), (0, None), (8, "50%")]
        )
    ],
)

CONDITIONS = [
    "age / 2 = 3.5",
    "age % 2 = -1 OR floor(age / 10) * 10 = 30",
    "name < 'a' OR name IS NULL",
    "name IN ('O''Hara', 'a\\b', 'ไทย')",
    "name NOT LIKE '%a%' AND NOT starts_with(name, '5%')",
    "name ILIKE 'b' OR upper(left(name, 1)) = 'O' OR substr(name, 2, 2) = 'ทย'",
    "length(name) = 3",
    "coalesce(age, 0) NOT BETWEEN 1 AND 7 AND age IS DISTINCT FROM -7",
    "year(born) >= 2002 AND extract(month FROM born) <> 5 AND born < '2005-01-01'",
    "born <= TIMESTAMP '2001-03-28 12:00:00' AND abs(-age) = '7'",
]


class OnEveryEngine:
    """Tests for a module whose `upload` fixture makes an Arrow table a remote one."""

    @pytest.mark.parametrize("title", TRAPS)
    @pytest.mark.sweep
    def test_grouping_changes_nothing(self, title, upload):
        measure, rows, options = TRAPS[title]
        assert_same(measure(upload(rows), **options), measure(rows, **options))

    @pytest.mark.parametrize("title", FAULTS)
    @pytest.mark.sweep
    def test_grouping_hides_no_fault(self, title, upload):
        rows, options, message = FAULTS[title]
        for source in (rows, upload(rows)):
            with pytest.raises(episql.EpiSQLError, match=message):
                episql.proportion(source, **options)

    @pytest.mark.parametrize("title", CASES)
    @pytest.mark.sweep
    def test_tables_are_matched_and_doubted_as_local_ones_are(self, title, upload):
        CASES[title].check(upload)

    @pytest.mark.parametrize("where", CONDITIONS)
    @pytest.mark.sweep
    def test_where_keeps_the_same_rows(self, where, upload):
        source = upload(PEOPLE)
        local = episql.proportion(PEOPLE, outcome="ill", by="n", where=where)
        assert 0 < local.num_rows < PEOPLE.num_rows
        assert_same(episql.proportion(source, outcome="ill", by="n", where=where), local)

    def test_rounding_and_bands(self, upload):
        ages, times = [0, 14.9, 15, 130, 999, None], [0, 1.1, 1.11, 0.3, -0.01, None]
        rows = table(
            "age, up, down, ill", *[(a, t, t, 1) for a, t in zip(ages, times, strict=True)]
        )
        source = upload(
            rows, age_bands={"age": [0, 15]}, round_up={"UP": 0.1}, round_down={"down": 0.1}
        )
        result = episql.proportion(source, outcome="ill", by=["age", "up", "down"])
        assert set(keyed(result, "age", "up", "down")) == {
            *[("0-14", 0, 0), ("0-14", 1.1, 1.1), ("15+", 1.2, 1.1), ("15+", 0.3, 0.3)],
            *[(None, -0.01, -0.01), (None, None, None)],
        }


def assert_moments_and_singles_agree(upload):
    """The session behind `upload` should be in a zone other than UTC."""
    moments = [datetime.datetime(2019, 12, 31, hour, tzinfo=datetime.UTC) for hour in (16, 18, 22)]
    rows = pa.table({"died": moments, "bmi": pa.array([18.6] * 3, pa.float32()), "ill": [1, 1, 0]})
    source = upload(rows)
    where = "died >= TIMESTAMPTZ '2020-01-01 00:00:00+07' AND bmi <= 18.6"
    results = [episql.proportion(t, outcome="ill", by="died", where=where) for t in (source, rows)]
    assert_same(*results)
    assert results[0]["died"].to_pylist() == moments[1:]
    for where in ("year(died) = 2020", "died >= '2020-01-01'", "died > DATE '2020-01-01'"):
        with pytest.raises(episql.EpiSQLError, match="depends on each session's time zone"):
            episql.proportion(source, outcome="ill", where=where)
