"""Parquet files as one query, with the columns that their folders name."""

from __future__ import annotations

import itertools

from episql.connection import Connection
from episql.files import paths
from episql.files.streams import Stored
from episql.quoting import identifier, literal


def query(files: list[Stored], con: Connection) -> str:
    """The rows of the files. A file's own column comes before a folder's of the same name."""
    types = paths.partition_types([file.name for file in files])
    if not types:
        return _reader(files)
    held = {name.lower() for name in con.sql(_reader(files)).columns}
    clashes = not held.isdisjoint(key.lower() for key in types)
    # DuckDB would put the folder's value over the file's, and sees only the folders of a copy.
    if not clashes and all(file.path == file.name for file in files):
        return _reader(files, from_folders=True)

    def added(file: Stored) -> str:
        own = con.sql(_reader([file])).columns if clashes else []
        return "".join(
            f", {literal(None if cell in ('', 'NULL') else cell)}::{types[key]} "
            f"AS {identifier(key)}"
            for key, cell in paths.partition_cells(file.name, own).items()
        )

    return " UNION ALL BY NAME ".join(
        f"SELECT *{cells} {_reader(list(group))}"
        for cells, group in itertools.groupby(files, added)
    )


def _reader(files: list[Stored], *, from_folders: bool = False) -> str:
    listed = [file.path for file in files]
    folders = paths.partition_options(listed) if from_folders else paths.folder_options({})
    return f"FROM read_parquet({paths.in_sql(listed)}, union_by_name := true, {folders})"
