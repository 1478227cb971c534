"""Tables that live in a warehouse, which groups them to counts before DuckDB sees them.

`plans` decides what a call needs of a table, `queries` and `conditions` write that as one SELECT,
`drivers` runs it, and `aggregates` hands its answer to the macros. `glances` asks about the columns
that stay behind, and `requests` joins them up.
"""

from episql.remote.errors import RemoteError, WarehouseUnreachable
from episql.remote.tables import Remote, remote

__all__ = ["Remote", "RemoteError", "WarehouseUnreachable", "remote"]
