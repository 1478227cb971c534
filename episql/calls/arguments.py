"""What each argument of a measure is. Calls and the command line are derived from these types."""

from __future__ import annotations

import datetime
import enum
import functools
import inspect
import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any


class Kind(enum.Enum):
    """The part that an argument plays."""

    SOURCE = enum.auto()
    NAME_OR_SOURCE = enum.auto()
    COLUMN = enum.auto()
    COLUMNS = enum.auto()
    AMOUNT = enum.auto()
    NUMBERS = enum.auto()
    VALUE = enum.auto()
    VALUES = enum.auto()


#: A table: a path or glob, a list of paths, an Arrow table, dataset or reader, a pandas or Polars
#: frame, a DuckDB relation, the name of a table in `con`, or `episql.remote(...)`.
Source = Annotated[object, Kind.SOURCE]
#: The name of something built in, or a table of the user's.
NameOrSource = Annotated[object, Kind.NAME_OR_SOURCE]
#: The name of a column whose values tell rows apart.
Column = Annotated[str | None, Kind.COLUMN]
#: The names of any number of such columns.
Columns = Annotated[str | Sequence[str] | None, Kind.COLUMNS]
#: The name of a column that is added up: counts, denominators, person-time.
Amount = Annotated[str | None, Kind.AMOUNT]
#: A list of numbers, such as age breaks.
Numbers = Annotated[Sequence[float] | None, Kind.NUMBERS]
#: A value that a column may hold.
Value = Annotated[str | float | bool | None, Kind.VALUE]
#: The value that means yes, or a list of them. On the command line they are one text, such as 1,2.
Outcomes = Annotated[str | float | bool | Sequence[str | float | bool] | None, Kind.VALUE]
#: A date, or a year.
Moment = Annotated[str | float | datetime.date | None, Kind.VALUE]
#: One value of a column, or any number of them.
Values = Annotated[str | float | Sequence[str | float] | None, Kind.VALUES]

#: The arguments that Python adds to those of the macro.
PYTHON_ONLY = ("where", "con")


@dataclass(frozen=True)
class Argument:
    """One argument of a measure. `kind` is None for a plain option of type `annotation`."""

    name: str
    kind: Kind | None
    annotation: Any
    default: Any
    positional: bool

    @property
    def required(self) -> bool:
        """Whether it has no default."""
        return self.default is inspect.Parameter.empty


@functools.cache
def arguments_of(function: Callable[..., Any]) -> tuple[Argument, ...]:
    """The arguments that a measure shares with its macro, in order."""
    hints = typing.get_type_hints(function, include_extras=True)
    return tuple(
        Argument(
            name,
            getattr(hints[name], "__metadata__", [None])[0],
            hints[name],
            parameter.default,
            parameter.kind is not parameter.KEYWORD_ONLY,
        )
        for name, parameter in inspect.signature(function).parameters.items()
        if name not in PYTHON_ONLY
    )


def rule_of(given: object) -> dict[str, Any]:
    """The arguments of `suppress` for a rule's name, or for the least count to show."""
    if given is None:
        return {}
    return {"min_events": int(str(given))} if str(given).isdecimal() else {"rule": str(given)}
