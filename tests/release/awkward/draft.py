"""A call under construction, on synthetic tables, and the list of what can be odd about one."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field

import pyarrow as pa

FIVE_YEARS = list(range(0, 90, 5))

#: The options that name a column, with their defaults where those name one too.
_COLUMN_OPTIONS = {"age": "age", "population_age": None, "compare": None, "count": None}


class Unsuited(Exception):
    """An oddity cannot be had in this draft."""


def need(condition):
    """An oddity states its needs with this, before it changes anything."""
    if not condition:
        raise Unsuited


@dataclass
class Draft:
    """The layout comes first. The tables, lists of dicts by argument, are drawn from it."""

    rng: random.Random
    recipe: str
    #: The `by` columns that divide people, and whether `cause` is one more.
    keys: list[str]
    by_cause: bool = False
    adjust: list[str] = field(default_factory=list)
    records: bool = False
    own_denominators: bool = False
    #: The population's lower bounds, and how it writes them: as "labels" or "numbers".
    bounds: list[int] = field(default_factory=lambda: FIVE_YEARS)
    people_style: str = "labels"
    #: The events may also have "years" or "fractions", and bounds of their own.
    event_style: str = "years"
    event_bounds: list[int] | None = None
    #: The columns of a standard, reference or life table besides its ages, and its bounds.
    other_keys: list[str] = field(default_factory=list)
    other_bounds: list[int] | None = None

    tables: dict[str, list[dict]] = field(default_factory=dict)
    options: dict[str, object] = field(default_factory=dict)
    types: dict[tuple[str, str], pa.DataType] = field(default_factory=dict)
    emptied: set[str] = field(default_factory=set)

    @property
    def measure(self):
        return self.recipe.split(":")[0]

    @property
    def by(self):
        return self.keys + ["cause"] * self.by_cause

    def one_of(self, *choices):
        return self.rng.choice(choices)

    def chance(self, probability):
        return self.rng.random() < probability

    def rows(self, name, *columns):
        """A table, which must be there and have these columns."""
        rows = self.tables.get(name)
        need(rows and all(column in rows[0] for column in columns))
        return rows

    def people(self, *columns):
        """The table that holds the denominators."""
        return self.rows("events" if self.own_denominators else "population", *columns)

    def counts(self, *columns):
        """Either of the tables that hold a figure in each row, and that figure's column."""
        if self.records or (self.chance(0.5) and "population" in self.tables):
            return self.rows("population", "population", *columns), "population"
        return self.rows("events", "deaths", *columns), "deaths"

    def some(self, rows, most=2):
        need(rows)
        return self.rng.sample(rows, min(len(rows), self.rng.randint(1, most)))

    def group(self, rows):
        """The rows of one of a table's groups."""
        model = self.rng.choice(rows)
        return [row for row in rows if all(row.get(key) == model.get(key) for key in self.by)]

    def recode(self, column, change, names=None):
        """Change a column's values in the named tables, by default all."""
        for name in names or self.tables:
            for row in self.rows(name):
                if column in row:
                    row[column] = change(row[column])

    def rename(self, old, new, names=None):
        """Rename a column in the named tables; by default in all, and in the options too."""
        for name in names or self.tables:
            self.tables[name] = [
                {new if column == old else column: value for column, value in row.items()}
                for row in self.tables[name]
            ]
        if names is None:
            for option in ("by", "adjust"):
                if self.options.get(option):
                    self.options[option] = [new if n == old else n for n in self.options[option]]
            for option, default in _COLUMN_OPTIONS.items():
                if self.options.get(option, default) == old:
                    self.options[option] = new

    def arrow(self, name):
        rows = self.tables[name]
        need(rows and rows[0])
        columns = {}
        for column in dict.fromkeys(column for row in rows for column in row):
            values = [row.get(column) for row in rows]
            if any(isinstance(value, str) for value in values):
                values = [None if value is None else str(value) for value in values]
            columns[column] = pa.array(values)
            wanted = self.types.get((name, column))
            if wanted and pa.types.is_string(columns[column].type):
                if pa.types.is_dictionary(wanted):
                    columns[column] = columns[column].dictionary_encode()
            elif wanted and not pa.types.is_dictionary(wanted):
                columns[column] = columns[column].cast(wanted, safe=False)
        return pa.table(columns).slice(0, 0 if name in self.emptied else None)


def remove(rows, unwanted):
    """Take rows out of a table, which must keep some."""
    kept = [row for row in rows if not any(row is other for other in unwanted)]
    need(kept)
    rows[:] = kept


def drop_column(rows, column):
    for row in rows:
        row.pop(column, None)


#: The stages at which oddities are applied: before the tables are drawn, to their rows, and last
#: to their names and types.
LAYOUT, ROWS, SPELLING = range(3)


@dataclass(frozen=True)
class Oddity:
    """`fault` marks one that episql may refuse. A case has no more than one of those."""

    apply: Callable[[Draft], None]
    recipes: tuple[str, ...]
    stage: int
    fault: bool

    @property
    def name(self):
        return self.apply.__name__


ODDITIES: list[Oddity] = []


def oddity(recipes, stage=ROWS, fault=False):
    """List a function as an oddity of these recipes. One listed twice is drawn twice as often."""

    def listed(function):
        ODDITIES.append(Oddity(function, tuple(recipes), stage, fault))
        return function

    return listed
