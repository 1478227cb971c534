"""What a call needs of a remote table, from the kind of each argument and its name."""

from __future__ import annotations

import dataclasses
import enum
import re
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from episql.calls.arguments import Argument, Kind
from episql.files.names import CAUSE_NAME, SEX_NAME
from episql.remote.drivers import NUMERIC, Field, Sort
from episql.seed_files import column_names

#: The inputs that can be grouped, with the names under which the macros pick up their counts.
#: Any other input is a small table of reference, and is read whole.
_EVENT_COUNTS = frozenset(column_names("event_count"))
_COUNT_NAMES = {
    "events": _EVENT_COUNTS,
    "deaths": _EVENT_COUNTS,
    "cases": _EVENT_COUNTS,
    "births": frozenset(column_names("birth_count")),
    "fetal_deaths": _EVENT_COUNTS | frozenset(column_names("fetal_count")),
    "data": frozenset({"count"}),
    "episodes": frozenset({"count"}),
    "population": frozenset(),
}

#: Columns of the population that a measure looks for though no argument names them.
_FOUND_IN_POPULATION = {"yld": {"age"}}

#: The names under which `check` finds causes and sexes, and the signs of the best among several.
_NAMED_ALIKE = {"cause": CAUSE_NAME, "sex": SEX_NAME}
_SIGNS_OF_CODES = ("underlying.*(code|icd)", "underlying|code|icd(.?10)?$")


class Summed(enum.Enum):
    """What a summary adds a table up by."""

    PERIODS = enum.auto()  # each day, or year
    VALUES = enum.auto()  # each value of a column
    TOTAL = enum.auto()  # the one value of a column that may be the total of the others


@dataclass(frozen=True)
class Summary:
    """A sum of the table that serves only the doubts."""

    of: Summed
    field: Field | None = None


@dataclass(frozen=True)
class Plan:
    """What the warehouse does with each column of a table. Those not listed stay there.

    With `whole`, nothing is grouped, and every column is a key. With `rows_matter` the measure may
    depend on how many rows a group had, and not only on its count. `glanced_at` says that it
    touches the columns that stay, though it makes no use of their values; `blank` names
    some that it does touch.
    """

    keys: tuple[Field, ...]
    sums: tuple[Field, ...] = ()
    searched: tuple[Field, ...] = ()  # for words such as 'Total'
    whole: bool = False
    rows_matter: bool = True
    glanced_at: bool = False
    amounts: tuple[Field, ...] = ()  # the sums, and any that are text and so among the keys
    size: Field | None = None  # the one of them that the doubts add up
    period: Field | None = None  # a date, of which cells have the year
    by_day: bool = False  # or else the day
    summaries: tuple[Summary, ...] = ()
    beside: tuple[Field, ...] = ()  # the keys that the summaries have too
    blank: frozenset[str] = frozenset()
    like_counts: frozenset[str] = frozenset()  # columns that stay, and are named as counts are
    likely_counts: frozenset[Field] = frozenset()  # those whose figures look like counts
    part: Field | None = None  # a date, month or week beside the year, for the summary of periods

    def with_keys(self, fields: Iterable[Field]) -> Plan:
        """With these among its keys."""
        keys = tuple(dict.fromkeys([*self.keys, *fields]))
        return dataclasses.replace(
            self,
            keys=keys,
            sums=tuple(field for field in self.sums if field not in keys),
            searched=tuple(field for field in self.searched if field not in keys),
            rows_matter=self.rows_matter or any(field in keys for field in self.sums),
        )


@dataclass(frozen=True)
class Call:
    """A measure's name, its arguments, their values, and the columns of each of its inputs."""

    measure: str
    arguments: Sequence[Argument]
    values: Mapping[str, Any]
    columns: Mapping[str, Sequence[str]]

    def named(self, *kinds: Kind, skipping: Iterable[str] = ()) -> set[str]:
        """The columns that arguments of these kinds name, in lower case."""
        chosen = [a.name for a in self.arguments if a.kind in kinds and a.name not in skipping]
        return {name for argument in chosen for name in names(self.values[argument])}


def plan(call: Call, argument: str, fields: Sequence[Field]) -> Plan:
    """The least that gives the same result as the table itself."""
    if call.measure == "check":
        return _for_check(call, argument, fields)
    if argument not in _COUNT_NAMES or all(a.kind is not Kind.AMOUNT for a in call.arguments):
        return Plan(tuple(fields), whole=True)

    keys = call.named(Kind.COLUMN, Kind.COLUMNS, skipping=_unused(call))
    if argument == "population":
        keys |= _FOUND_IN_POPULATION.get(call.measure, set())
    if call.measure == "smr" and ("year" in keys or _among(fields, {"period_to"})):
        # A cohort's periods are matched to those of the reference.
        keys |= {"period", "period_to"}
    # Without an outcome to mark the cases, rows of people are rows of events.
    is_series = argument == "data" and "season" in call.values
    lacks_outcome = call.values.get("outcome", "") is None or is_series
    count_names = _EVENT_COUNTS if lacks_outcome else _COUNT_NAMES[argument]
    has_people = argument == "population" or call.values.get("population") is None
    named_amounts = call.named(Kind.AMOUNT, skipping=() if has_people else ["denominator"])
    amounts = _among(fields, named_amounts | count_names)

    # Text such as 'Suppressed' cannot be added up, and is left for the macros to judge.
    sums = tuple(f for f in amounts if f.sort in NUMERIC and f.name.lower() not in keys)
    kept = tuple(f for f in fields if (f.name.lower() in keys or f in amounts) and f not in sums)
    if not amounts:
        # A column of counts is added, unless it would hide a fault of the call or a note.
        would_hide = argument == "population" or lacks_outcome or "count" in keys | named_amounts
        return Plan(kept, rows_matter=would_hide or "1" in named_amounts)
    counts = _counts(call, argument, count_names - named_amounts)
    is_counted = amounts == sums and len(sums) == 1 and sums[0].name.lower() in counts
    is_counted &= not is_series  # A period with fewer rows than the others is in doubt.
    people = names(call.values.get("denominator")) | names(call.values.get("person_time"))
    sizes = (f for f in amounts if (f.name.lower() in people) == (argument == "population"))
    size = None if "1" in named_amounts and argument != "population" else next(sizes, None)
    texts = _texts(fields, kept)
    return Plan(kept, sums, texts, rows_matter=not is_counted, amounts=amounts, size=size)


def as_read(values: Mapping[str, Any], argument: str) -> Mapping[str, Any]:
    """The values of a call, as they bear on the columns of one input."""
    if values.get("cause_list") is not None and values.get("cause", "") is None:
        return {**values, "cause": "cause"}  # See _epi_cause_column.
    if "years_apart" in values and argument == "deaths":
        return {**values, **dict.fromkeys(["denominator", "second_denominator", "migrants"])}
    if "season" not in values:
        return values
    read = dict(values)
    if argument == "population":
        read["denominator"] = values["denominator"] or "population"
    if values["date"]:
        read |= {"year": None, "season": values["unit"] if argument == "population" else None}
    return read


def _unused(call: Call) -> list[str]:
    """The arguments that name a column which is no key of the cells."""
    ends = (call.values.get("period_start"), call.values.get("period_end"))
    needs_year = ends != (None, None) and call.values.get("origin") is None
    return ["period", "year"] if call.measure == "kaplan_meier" and not needs_year else ["period"]


def _counts(call: Call, argument: str, count_names: Iterable[str]) -> set[str]:
    """The names of which any one, if the table has it, is sure to be taken for its counts."""
    if not any(call.named(Kind.AMOUNT, skipping=["denominator"])):
        return set(count_names)
    return names(call.values.get("count")) if argument == call.arguments[0].name else set()


def _for_check(call: Call, argument: str, fields: Sequence[Field]) -> Plan:
    """`check` matches tables on the columns they share, and looks for repeats in all of a
    population's."""
    alone = call.values["population"] is None
    if argument == "population" or (alone and _among(fields, names(call.values["denominator"]))):
        return Plan(tuple(fields), whole=True)
    counts = _EVENT_COUNTS | names(call.values["count"])
    shared = names(call.columns.get("population"))
    named = call.named(Kind.COLUMN, Kind.COLUMNS, skipping=["sex"])
    own = [field.name.lower() for field in fields]
    if causes := sought(call.values["cause"], "cause", own):
        named |= causes | sought(call.values["sex"], "sex", own)
    kept = _among(fields, named | counts | shared)
    searched = _texts(fields, kept) if _among(fields, counts) else ()
    return Plan(kept, searched=searched, glanced_at=True)


def sought(given: str | None, argument: str, own: Sequence[str]) -> set[str]:
    """The column of causes or sexes that `check` reads, if any. See _epi_best_field."""
    if given != argument or argument in own:
        return names(given) & set(own)
    alike = [name for name in own if _NAMED_ALIKE[argument].fullmatch(name)]
    best = [name for sign in _SIGNS_OF_CODES for name in alike if re.search(sign, name)]
    return set((best or alike)[:1])


def names(value: Any) -> set[str]:
    """No name, one or several, in lower case."""
    listed = () if value is None else [value] if isinstance(value, str | int) else value
    return {str(name).lower() for name in listed}


def _among(fields: Sequence[Field], wanted: Container[str]) -> tuple[Field, ...]:
    return tuple(field for field in fields if field.name.lower() in wanted)


def _texts(fields: Sequence[Field], kept: Sequence[Field]) -> tuple[Field, ...]:
    return tuple(f for f in fields if f.sort in (Sort.TEXT, Sort.UNKNOWN) and f not in kept)
