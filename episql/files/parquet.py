"""Parquet files as one query, with the columns that their folders name."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping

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
    if not clashes and all(paths.partition(f.path) == paths.partition(f.name) for f in files):
        return _reader(files, from_folders=True)

    def added(file: Stored) -> str:
        own = con.sql(_reader([file])).columns if clashes else []
        return folder_cells(file.name, own, types)

    return " UNION ALL BY NAME ".join(
        f"SELECT *{cells} {_reader(list(group))}"
        for cells, group in itertools.groupby(files, added)
    )


def folder_cells(path: str, own: Iterable[str], types: Mapping[str, str]) -> str:
    """What its folders add to a SELECT from a file that has these `own` columns."""
    return "".join(
        f", {literal(None if cell in ('', 'NULL') else cell)}::{types[key]} AS {identifier(key)}"
        for key, cell in paths.partition_cells(path, own).items()
        if key in types
    )


def _reader(files: list[Stored], *, from_folders: bool = False) -> str:
    listed = [file.path for file in files]
    folders = paths.partition_options(listed) if from_folders else paths.folder_options({})
    return f"FROM read_parquet({paths.in_sql(listed)}, union_by_name := true, {folders})"
