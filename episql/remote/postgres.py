"""Reading from PostgreSQL in UTF-8, and leaving the session as it was found."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

#: They last until the read is rolled back. ADBC takes all text for UTF-8, whatever it is sent.
_SETTINGS = {
    "client_encoding": "UTF8",
    "standard_conforming_strings": "on",
    "extra_float_digits": "3",
}
_STATUS = "adbc.postgresql.transaction_status"
_SAVEPOINT = "SAVEPOINT episql"


def is_idle(driver: Any) -> bool | None:
    """Whether a connection is outside any transaction. None unless it is psycopg's or ADBC's."""
    if hasattr(driver, "adbc_connection"):
        with contextlib.suppress(Exception):  # Another database's driver.
            if driver.adbc_connection.get_option(_STATUS) == "active":
                _run(driver, ["SELECT 1"])  # Before 1.13, it says so after any read.
            return bool(driver.adbc_connection.get_option(_STATUS) == "idle")
    status = getattr(getattr(driver, "info", None), "transaction_status", None)
    return None if status is None else bool(status == 0)


@contextlib.contextmanager
def reading(driver: Any, dialect: str) -> Iterator[None]:
    """Undo all that a read does: its settings, locks and errors, and a transaction it opened."""
    was_idle = is_idle(driver)
    is_postgres = was_idle is not None and dialect == "postgres"
    opening, closing = [], []
    if is_postgres and not was_idle:
        opening, closing = [_SAVEPOINT], [f"ROLLBACK TO {_SAVEPOINT}", f"RELEASE {_SAVEPOINT}"]
    elif is_postgres and _autocommits(driver):
        opening, closing = ["BEGIN"], ["ROLLBACK"]
    _run(driver, opening)
    try:
        _run(driver, [_setting(driver)] if is_postgres else [])
        yield
    finally:
        with contextlib.suppress(Exception):  # On a lost connection, this would hide the cause.
            _run(driver, closing)
            if was_idle and not closing:
                driver.rollback()


def _autocommits(driver: Any) -> bool:
    if hasattr(driver, "adbc_connection"):
        return bool(driver.adbc_connection.get_option("adbc.connection.autocommit") == "true")
    return bool(driver.autocommit)


def _setting(driver: Any) -> str:
    # psycopg2 would not learn of a new encoding. It converts for the session's own.
    kept = "client_encoding" if hasattr(driver, "set_client_encoding") else ""
    calls = (f"set_config('{k}', '{value}', true)" for k, value in _SETTINGS.items() if k != kept)
    return f"SELECT {', '.join(calls)}"


def _run(driver: Any, statements: list[str]) -> None:
    for statement in statements:
        with contextlib.closing(driver.cursor()) as cursor:
            if hasattr(cursor, "adbc_statement"):  # This way leaves no result open.
                cursor.adbc_statement.set_sql_query(statement)
                cursor.adbc_statement.execute_update()
            else:
                cursor.execute(statement)
