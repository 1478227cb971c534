"""The dbt-duckdb plugin. In a profile: `plugins: [{module: episql.dbt}]`."""

from __future__ import annotations

from typing import Any

from dbt.adapters.duckdb.plugins import BasePlugin

from episql import script
from episql.connection import Connection, load
from episql.errors import EpiSQLError

_TRUTHS = {"true": True, "yes": True, "on": True, "1": True}
_TRUTHS |= {"false": False, "no": False, "off": False, "0": False, "none": False, "": False}


class Plugin(BasePlugin):  # type: ignore[misc, unused-ignore]
    """Gives every model the macros.

    They are stored in the database, where all threads find them and where views need them after
    the run. That is done only when they are missing or out of date. With `persistent: false`, or
    in a read-only database, each thread gets temporary ones instead.
    """

    def initialize(self, plugin_config: dict[str, Any]) -> None:
        self._persistent = _is_true(plugin_config.get("persistent", True))
        self._is_stored = False

    def configure_connection(self, conn: Connection) -> None:
        self._is_stored = script.is_current(conn)
        if self._persistent and not self._is_stored and not _is_read_only(conn):
            script.store(conn)
            self._is_stored = True

    def configure_cursor(self, cursor: Connection) -> None:
        if not self._is_stored:
            load(cursor)


def _is_true(setting: object) -> bool:
    """What comes from env_var() in a profile is text."""
    if (truth := _TRUTHS.get(str(setting).strip().lower())) is None:
        raise EpiSQLError(f"persistent cannot be {setting!r} for episql.dbt. Give true or false.")
    return truth


def _is_read_only(con: Connection) -> bool:
    query = "SELECT readonly FROM duckdb_databases() WHERE database_name = current_database()"
    return con.execute(query).fetchall() == [(True,)]
