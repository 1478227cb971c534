"""`where`: a SQL condition whose AND-ed parts each apply to every input that has their columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from episql.errors import EpiSQLError
from episql.files.names import AGE_NAME, PEOPLE_NAME

if TYPE_CHECKING:
    from sqlglot import exp


@dataclass(frozen=True)
class Condition:
    """One AND-ed part, in DuckDB's dialect, with the lower-case names of its columns.

    One that `is_local` cannot be sent to a warehouse, and is applied to its answer.
    """

    sql: str
    columns: frozenset[str]
    is_local: bool = False

    def fits(self, columns: Iterable[str]) -> bool:
        """Whether a table with these columns has all that the condition needs."""
        return self.columns <= {column.lower() for column in columns}


def split(where: str | None) -> list[Condition]:
    """The AND-ed parts of a condition."""
    if where is None or not where.strip():
        return []
    # Imported here: it takes longer to load than a small call takes to run.
    import sqlglot
    from sqlglot import exp

    def parts(node: exp.Expr) -> list[exp.Expr]:
        node = node.unnest() if isinstance(node, exp.Paren) else node
        return parts(node.left) + parts(node.right) if isinstance(node, exp.And) else [node]

    advice = "Write one SQL condition, such as year >= 2020 AND sex = 'female'."
    try:
        statements = [node for node in sqlglot.parse(where, dialect="duckdb") if node]
    except sqlglot.errors.SqlglotError:
        raise EpiSQLError(f"where cannot be read: {where!r}. {advice}") from None
    if len(statements) != 1 or not isinstance(statements[0], exp.Condition):
        raise EpiSQLError(f"where is not a condition: {where!r}. {advice}")
    return [
        Condition(part.sql(dialect="duckdb", comments=False), columns_in(part))
        for part in parts(statements[0])
    ]


def parsed(condition: Condition) -> exp.Expr:
    """A condition as a tree."""
    import sqlglot

    return sqlglot.parse_one(condition.sql, dialect="duckdb")


def columns_in(tree: exp.Expr) -> frozenset[str]:
    """The columns of a condition, without those of its subqueries."""
    from sqlglot import exp

    found = tree.find_all(exp.Column)
    return frozenset(each.name.lower() for each in found if not each.find_ancestor(exp.Select))


def taken_for_dates(conditions: Iterable[Condition]) -> set[str]:
    """The columns whose year, month or day is asked for, or that are compared with a typed date."""
    from sqlglot import exp

    uses: list[exp.Expr] = []
    for tree in map(parsed, conditions):
        uses += tree.find_all(exp.Year, exp.Month, exp.Day, exp.Extract)
        typed = (cast for cast in tree.find_all(exp.Cast) if cast.this.is_string)
        uses += [c.parent for c in typed if c.parent and c.to.this in exp.DataType.TEMPORAL_TYPES]
    operands = (each for use in uses for each in use.iter_expressions())
    return {each.name.lower() for each in operands if isinstance(each, exp.Column)}


def renamed(condition: Condition, name: str) -> Condition:
    """A condition on one column, as the same on another."""
    from sqlglot import exp

    tree = parsed(condition).transform(
        lambda node: (
            exp.column(name, quoted=True)
            if isinstance(node, exp.Column) and not node.find_ancestor(exp.Select)
            else node
        )
    )
    return Condition(tree.sql(dialect="duckdb"), frozenset([name]))


def cuts_ages(condition: Condition, age_columns: Iterable[str | None]) -> bool:
    """Whether it keeps a range of ages."""
    ages = {name.lower() for name in age_columns if name}
    return bool(condition.columns & ages and re.search(r" [<>]=? |BETWEEN", condition.sql))


def doubts(
    conditions: Sequence[Condition],
    values: Mapping[str, Any],
    population: list[str] | None,
    filtered: Set[str] = frozenset(),
) -> Iterator[str]:
    """Warnings of parts that cut the events of a call, but not what they are set against.

    `population` lists that table's columns, and `filtered` those by which it is cut.
    """
    for condition in conditions:
        start = f"where has the part {condition.sql}"
        if cuts_ages(condition, [values.get("age"), values.get("population_age")]):
            if "age_to" in values:
                yield (
                    f"{start}. To cut the ages of a standardized rate use age_from and age_to, "
                    "which cut the events, population and standard alike."
                    if "standard" in values
                    else f"{start}. To choose the ages of this measure, use age_from and age_to."
                )
            elif "ax" in values and re.search(r" <=? |BETWEEN", condition.sql):
                yield f"{start}. A life table needs the oldest ages: filter its result instead."
        divides_people = any(map(PEOPLE_NAME.fullmatch, condition.columns - filtered)) or (
            _names_age(condition)
            and str(values.get("population_age")).lower() not in filtered
            and not any(_names_age(part) and part.fits(population or ()) for part in conditions)
        )
        if population and divides_people and not condition.fits(population):
            yield f"{start}, but population lacks its columns, so rates are over all its people."


def _names_age(condition: Condition) -> bool:
    return cuts_ages(condition, [name for name in condition.columns if AGE_NAME.fullmatch(name)])


def require_used(conditions: Sequence[Condition], inputs: Mapping[str, list[str]]) -> None:
    """Refuse a part that would filter nothing: `inputs` holds the columns of each input."""
    for condition in conditions:
        if not any(condition.fits(columns) for columns in inputs.values()):
            known = "; ".join(f"{name} has {', '.join(cols)}" for name, cols in inputs.items())
            raise EpiSQLError(
                f"where has the part {condition.sql}, but no input has all of its columns "
                f"({', '.join(sorted(condition.columns))}). Check their spelling, and put text "
                f"values in single quotes. {known}."
            )
