"""A call with the answer that it must give, which is the same from local and remote tables."""

import dataclasses
import re
import warnings
from collections.abc import Callable

import pyarrow as pa
import pytest

import episql


@dataclasses.dataclass
class Case:
    """`gives` lists the first estimates, or is the pattern of an error.

    `note` is a pattern for every row's note or a list of one for each, with None for no note.
    `warns` is the pattern of a warning other than the one that sums up the notes.
    """

    measure: Callable
    arguments: dict
    gives: list | str
    note: str | list | None = None
    warns: str | None = None

    def check(self, source=lambda rows: rows):
        arguments = {
            name: source(value) if isinstance(value, pa.Table) else value
            for name, value in self.arguments.items()
        }
        if isinstance(self.gives, str):
            with pytest.raises(episql.EpiSQLError, match=self.gives):
                self.measure(**arguments)
            return
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", episql.EpiSQLWarning)
            rows = self.measure(**arguments).to_pylist()[: len(self.gives)]
        assert [row["estimate"] for row in rows] == [
            None if value is None else pytest.approx(value, rel=1e-9) for value in self.gives
        ]
        notes = self.note if isinstance(self.note, list) else [self.note] * len(rows)
        for row, note in zip(rows, notes, strict=True):
            assert _matches(note, row["note"]), row["note"]
        warned = [str(w.message) for w in caught if str(w.message).startswith("where")]
        assert _matches(self.warns, "\n".join(warned)), warned


def _matches(pattern, text):
    return bool(re.search(pattern, text or "")) if pattern else not text


def case(measure, events, population, gives, note=None, warns=None, **options):
    """A call of a measure on its first two tables."""
    first = {"vital_statistics": "deaths", "daly": "deaths", "yld": "cases"}
    name = first.get(measure.__name__, "events" if population else "data")
    tables = {name: events} | ({"population": population} if population else {})
    return Case(measure, tables | options, gives, note, warns)
