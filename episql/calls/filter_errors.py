"""Which part of `where` a failed call could not apply, and to which input."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence

import duckdb

from episql.calls import age_filters
from episql.calls.filters import Condition, parsed
from episql.calls.tables import Table
from episql.connection import Connection
from episql.errors import EpiSQLError
from episql.quoting import identifier, literal

_FAULTS = (duckdb.BinderException, duckdb.ConversionException, duckdb.CatalogException)
_VALUES_SHOWN = 4


@contextlib.contextmanager
def explained(
    conditions: Sequence[Condition], tables: Mapping[str, Table], con: Connection
) -> Iterator[None]:
    """If the work fails on a type or a name, try each part by itself to find the one at fault."""
    try:
        yield
    except _FAULTS:
        with contextlib.suppress(duckdb.Error):  # The failure may have ended a transaction.
            for table in tables.values():
                for part in conditions:
                    if table.sql and part.fits(table.types):
                        _try(part, table, con)
        raise


def require_comparable(conditions: Sequence[Condition], tables: Mapping[str, Table]) -> None:
    """Refuse a word that is compared with a column of numbers, before anything is read."""
    from sqlglot import exp

    for part in conditions:
        for node in parsed(part).find_all(exp.EQ, exp.NEQ, exp.In):
            column = node.this.name.lower() if isinstance(node.this, exp.Column) else ""
            words = [each.name for each in node.iter_expressions() if each.is_string]
            if not any(re.search(r"[^\d\s.eE+_-]", word) for word in words):
                continue
            for table in tables.values():
                if column in table.types and part.fits(table.types) and table.holds_numbers(column):
                    raise _refusal(part, table, f"its column {column!r} holds numbers")


def _try(part: Condition, table: Table, con: Connection) -> None:
    if age_filters.compares_labels(part, table, {}):
        return
    try:
        con.execute(f"SELECT count(*) FROM {table.sql} WHERE {part.sql}").fetchall()
    except duckdb.CatalogException as error:
        name = re.search(r"with name (\S+) does not exist", str(error))
        if not name:
            raise
        raise EpiSQLError(
            f"where has the part {part.sql}, but there is no {name[1]!r} in DuckDB. "
            "Check its spelling."
        ) from None
    except (duckdb.BinderException, duckdb.ConversionException) as error:
        if "CSV" in str(error):  # A fault of the file, which its reader mends or explains.
            raise
        held = [_holdings(column, table, con) for column in sorted(part.columns)]
        raise _refusal(part, table, " and ".join(held) or "it is no condition") from None


def _holdings(column: str, table: Table, con: Connection) -> str:
    name = identifier(column)
    kind = "text" if table.holds_text(column) else "dates" if table.holds_dates(column) else ""
    kind = kind or ("numbers" if table.holds_numbers(column) else table.types[column])
    rows = con.execute(f"""
        SELECT DISTINCT {name}::VARCHAR FROM (FROM {table.sql} WHERE {name} IS NOT NULL LIMIT 1000)
        ORDER BY 1 LIMIT {_VALUES_SHOWN}
    """).fetchall()
    shown = ", ".join(value if kind == "numbers" else literal(value) for (value,) in rows)
    return f"its column {column!r} holds {kind}, such as {shown}"


def _refusal(part: Condition, table: Table, reason: str) -> EpiSQLError:
    return EpiSQLError(
        f"where has the part {part.sql}, which cannot be applied to {table.argument}: {reason}. "
        "Compare a column with values of its own kind, and code it alike in every input."
    )
