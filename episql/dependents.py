"""The user's tables, indexes and triggers that use stored macros, and so hinder an upgrade."""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import dataclass

import duckdb

from episql import guards
from episql.connection import Connection
from episql.errors import EpiSQLError
from episql.library import Macro
from episql.quoting import identifier, literal

_DEFINITIONS = """
    SELECT lower(function_name), list((parameters, parameter_types, macro_definition))::VARCHAR
    FROM duckdb_functions()
    WHERE database_name = current_database() AND schema_name = current_schema()
    GROUP BY 1
"""
_HERE = "database_name = current_database() AND schema_name = $1"


@dataclass(frozen=True)
class Cleared:
    """The macros that stay as they are, and the statements to run once the others are replaced."""

    kept: Set[str]
    afterwards: Sequence[str]


def clear(con: Connection, stored: Set[str], macros: Sequence[Macro], is_current: bool) -> Cleared:
    """Drop the indexes and triggers that use a macro which changes. Such a table is refused."""
    uses = con.execute(f"{guards.in_use(stored)} ORDER BY ALL").fetchall() if stored else []
    used = {macro for *_, macro in uses}
    kept = used if is_current or not used else _unchanged(con, used, macros)
    blocking = dict.fromkeys((kind, *name) for kind, *name, macro in uses if macro not in kept)
    if tables := [(schema, name) for kind, schema, name in blocking if kind == "table"]:
        gone = {macro for kind, *_, macro in uses if kind == "table"} - {m.name for m in macros}
        raise _refusal(con, tables, sorted(name for name in gone if name.startswith("epi_")))
    return Cleared(kept, [sql for each in blocking for sql in _dropped(con, *each)])


def _dropped(con: Connection, kind: str, schema: str, name: str) -> list[str]:
    """Drop an index, or the triggers of a name, and give the statements that make it again."""
    catalog = {"index": "indexes", "trigger": "triggers"}[kind]
    query = f"SELECT sql, comment, table_name FROM duckdb_{catalog}() WHERE {_HERE}"
    again = []
    for sql, comment, table in con.execute(
        f"{query} AND {kind}_name = $2", [schema, name]
    ).fetchall():
        if kind == "index":
            con.execute(f"DROP INDEX {_in_full(con, schema, name)}")
            again += [sql, *_commenting("INDEX", _in_full(con, schema, name), comment)]
        else:
            con.execute(f"DROP TRIGGER {identifier(name)} ON {_in_full(con, schema, table)}")
            again += _in_schema(con, schema, sql)
    return again


def _unchanged(con: Connection, used: Set[str], macros: Sequence[Macro]) -> set[str]:
    with duckdb.connect() as scratch, con.cursor() as apart:
        scratch.execute("\n".join(macro.statement(temporary=False) for macro in macros))
        new, old = (set(each.execute(_DEFINITIONS).fetchall()) for each in (scratch, con))
        same = used & {name for name, _ in new & old}
        return {name for name in same if _signature(scratch, name) == _signature(apart, name)}


def _signature(con: Connection, name: str) -> str:
    """The catalog lacks the defaults of arguments, which DuckDB shows when a call does not fit."""
    try:
        con.execute(f"SELECT {identifier(name)}(_epi_none := NULL)")
    except duckdb.Error as error:
        return str(error)
    return ""


def _refusal(
    con: Connection, tables: Sequence[tuple[str, str]], gone: Sequence[str]
) -> EpiSQLError:
    steps = [_moving(con, *table) for table in tables]
    before, after = ("\n".join(line for step in steps for line in step[n]) for n in (0, 1))
    edit = f", after editing out {', '.join(gone)}, which this version lacks" if gone else ""
    return EpiSQLError(
        f"A generated column, default or check of {', '.join(name for _, name in tables)} uses a "
        "macro that this version changes, and DuckDB cannot replace a macro that is so used. "
        "Nothing was changed. To upgrade and lose nothing, save this message and set the rows "
        f"aside:\n\nBEGIN;\n{before}\nCOMMIT;\n\nThen install again, and put them back{edit}:\n\n"
        f"BEGIN;\n{after}\nCOMMIT;"
    )


def _moving(con: Connection, schema: str, name: str) -> tuple[list[str], list[str]]:
    """The statements that set a table's rows aside, and those that make it again."""

    def listed(columns: str, catalog: str) -> list[tuple[str, ...]]:
        query = f"SELECT {columns} FROM duckdb_{catalog}() WHERE {_HERE} AND table_name = $2"
        return con.execute(query, [schema, name]).fetchall()

    table, copy = _in_full(con, schema, name), _in_full(con, schema, f"{name}_set_aside")
    [(sql, comment)] = listed("sql, comment", "tables")
    columns = listed("column_name, comment, is_generated", "columns")
    plain = ", ".join(identifier(column) for column, _, is_generated in columns if not is_generated)
    after = [sql, f"INSERT INTO {table} ({plain}) FROM {copy};"]
    after += _commenting("TABLE", table, comment)
    for column, comment, _ in columns:
        after += _commenting("COLUMN", f"{table}.{identifier(column)}", comment)
    for index, sql, comment in listed("index_name, sql, comment", "indexes"):
        after += [sql, *_commenting("INDEX", _in_full(con, schema, index), comment)]
    for (sql,) in listed("sql", "triggers"):
        after += _in_schema(con, schema, sql)
    before = [f"CREATE TABLE {copy} AS SELECT {plain} FROM {table};", f"DROP TABLE {table};"]
    return before, [*after, f"DROP TABLE {copy};"]


def _in_full(con: Connection, *names: str) -> str:
    """With its database, since a schema may be named as that is."""
    [(database,)] = con.execute("SELECT current_database()").fetchall()
    return ".".join(map(identifier, (database, *names)))


def _in_schema(con: Connection, schema: str, sql: str) -> list[str]:
    """The catalog has a trigger as it was written, which may be without its table's schema."""
    if schema == "main":
        return [sql]
    [(usual,)] = con.execute("SELECT current_setting('search_path')").fetchall()
    own = f"{_in_full(con, schema)},{_in_full(con, 'main')}"
    return [f"SET search_path = {literal(own)};", sql, f"SET search_path = {literal(usual)};"]


def _commenting(kind: str, name: str, comment: str | None) -> list[str]:
    return [f"COMMENT ON {kind} {name} IS {literal(comment)};"] if comment else []
