"""What must hold before the macros are created. The script asks in SQL what Python asks too."""

from __future__ import annotations

import re
from collections.abc import Iterable

import duckdb

from episql.errors import EpiSQLError
from episql.quoting import literal

LEAST_DUCKDB = "2.0.1"
#: Ends the comment of every stored macro. It tells ours from a user's, whatever their names.
MARK = "[episql]"

_NEEDS = f"episql needs DuckDB {LEAST_DUCKDB} or later"
_LEAST = [int(part) for part in LEAST_DUCKDB.split(".")]


def require_duckdb() -> None:
    """Refuse an engine that cannot run the measures."""
    if [int(part) for part in re.findall(r"\d+", duckdb.__version__)[:3]] < _LEAST:
        raise EpiSQLError(
            f"{_NEEDS}, not {duckdb.__version__}. Upgrade it: pip install --upgrade duckdb"
        )


def old_engine() -> str:
    """A query of the same complaint, which any version of DuckDB can run."""
    return (
        f"SELECT '{_NEEDS}, not ' || version() || '.'\n"
        rf"    WHERE regexp_extract_all(version(), '\d+')[1:3]::INTEGER[] < {_LEAST}"
    )


def own_macro(names: Iterable[str], *, temporary: bool) -> str:
    """A query of the complaint, if any, that a user's macro has one of our names.

    `register` and a measure's call leave the library with no marks, and it is then known by its
    internal names.
    """
    place = "('temp', 'main')" if temporary else "(current_database(), current_schema())"
    return f"""SELECT 'The database has a macro of its own named ' || min(name)
        || ', which episql would replace. Rename it or drop it first.'
    FROM (
        SELECT lower(function_name) AS name FROM duckdb_functions()
        WHERE (database_name, schema_name) = {place}
            AND NOT ends_with(coalesce(comment, ''), {literal(MARK)})
    )
    WHERE list_contains({literal(sorted(names))}, name)
    HAVING NOT bool_or(starts_with(name, '_epi_'))"""


def in_use(names: Iterable[str]) -> str:
    """A query of the tables, indexes and triggers that use our macros, and of those macros.

    DuckDB replaces no such macro. A table uses one in a generated column, a default or a check.
    """
    return f"""SELECT DISTINCT kind, owner.schema_name, owner.name, lower(function_name) AS macro
        FROM duckdb_dependencies() AS link, duckdb_functions() AS used, (
            SELECT 'table' AS kind, table_oid AS oid, schema_name, table_name AS name
            FROM duckdb_tables()
            UNION ALL SELECT 'index', index_oid, schema_name, index_name FROM duckdb_indexes()
            UNION ALL SELECT 'trigger', trigger_oid, schema_name, trigger_name
            FROM duckdb_triggers()
        ) AS owner
        WHERE link.objid = function_oid AND link.refobjid = owner.oid
            AND database_name = current_database() AND used.schema_name = current_schema()
            AND list_contains({literal(sorted(names))}, lower(function_name))"""


def refuse(complaint: str, con: duckdb.DuckDBPyConnection) -> None:
    """Raise what one of these queries finds."""
    for (message,) in con.execute(complaint).fetchall():
        raise EpiSQLError(message)


def statements(names: Iterable[str], *, temporary: bool) -> str:
    """The checks for a script. An error ends its transaction, even in a client that runs on."""
    names = list(names)
    held = f"""SELECT 'The ' || kind || ' ' || name || ' uses ' || macro
        || ', so this script cannot replace it, and has changed nothing. Run episql install on the'
        || ' database. Or drop it, run this script and create it again, having first'
        || ' copied the rows of a table to a plain one.'
    FROM ({in_use(names)}) ORDER BY starts_with(macro, '_'), 1 LIMIT 1"""
    complaints = [old_engine(), own_macro(names, temporary=temporary), *[held] * (not temporary)]
    first, *rest = (
        f"SET VARIABLE _epi_check = (SELECT error(fault) FROM (\n    {each}\n) AS found (fault));"
        for each in complaints
    )
    # A client may parse the whole script before it runs any. DuckDB 1 stops at this comma, and
    # shows the line.
    unreadable = f"SET VARIABLE _epi_check = upper('{_NEEDS}',);"
    return "\n".join([first, unreadable, *rest, "RESET VARIABLE _epi_check;"])
