"""The errors and the warning that episql raises."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator

import duckdb


class EpiSQLError(Exception):
    """A call that cannot give a right answer. The message names the cause and the mend."""


class InputError(EpiSQLError):
    """An input that cannot be found or read."""


class RemoteError(InputError):
    """A warehouse refused a query, or an object store a read."""


class WarehouseUnreachable(RemoteError):
    """A connection could not be made, or was lost. Trying again may help."""


class EpiSQLWarning(UserWarning):
    """Some rows of a result carry a note."""


def from_duckdb(error: duckdb.Error) -> EpiSQLError:
    """DuckDB's error as ours, without its class prefix or its excerpt of generated SQL."""
    message = re.split(r"\n+LINE \d+:", str(error))[0]
    message = re.sub(r"^(Invalid Input Error: )+", "", message).strip()
    kind = InputError if isinstance(error, duckdb.IOException) else EpiSQLError
    return kind(message)


def is_interruption(error: BaseException) -> bool:
    """Whether it is DuckDB's word for Ctrl-C."""
    return isinstance(error, RuntimeError) and str(error) == "Query interrupted"


@contextlib.contextmanager
def as_ours() -> Iterator[None]:
    """Turn what DuckDB raises into our error, or into the interruption that it stands for."""
    try:
        yield
    except duckdb.Error as error:
        raise from_duckdb(error) from None
    except RuntimeError as error:
        if is_interruption(error):
            raise KeyboardInterrupt from None
        raise
