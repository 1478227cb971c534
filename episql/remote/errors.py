"""A driver's errors as ours, with no password in them."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator

from episql.errors import EpiSQLError, is_interruption
from episql.errors import RemoteError as RemoteError
from episql.errors import WarehouseUnreachable as WarehouseUnreachable
from episql.hiding import hidden as hidden

_LOST = re.compile(
    r"(?i)connection.{0,40}(closed|lost|refused|reset|terminat)|(closed|terminating|no) "
    r"(the )?connection|could not (receive|send) data|SparkContext.{0,20}(shut ?down|stopped)"
    r"|stopped SparkContext|answer from Java side is empty|error while (sending|receiving)"
    r"|socket.{0,20}closed|closed database|unexpected EOF|EOF detected"
    # py4j gives no cause when Java did not answer.
    r"|^An error occurred while calling \w+\.\w+$"
)
_LONGEST_MESSAGE = 600


@contextlib.contextmanager
def reported(table: str) -> Iterator[None]:
    """Turn what a driver raises while it reads a table into a RemoteError."""
    try:
        yield
    except (EpiSQLError, MemoryError):
        raise
    except Exception as error:  # Drivers share no base class.
        if is_interruption(error):
            raise KeyboardInterrupt from None
        said = hidden(str(error).strip() or type(error).__name__)
        # What follows is a query plan, an excerpt of SQL or a Java stack.
        cause = re.split(r"\n(?:LINE \d+:|\tat |JVM stacktrace|')|\nQuery was:", said)[0]
        cause = " ".join(cause.split())[:_LONGEST_MESSAGE]
        if isinstance(error, ConnectionError | EOFError) or _LOST.search(said):
            raise WarehouseUnreachable(
                f"The connection was lost while reading {table}, so nothing was computed. "
                f"Connect again and repeat the call. The driver said: {cause}"
            ) from None
        raise RemoteError(f"The warehouse could not read {table}: {cause}") from None
