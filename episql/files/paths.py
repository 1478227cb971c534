"""From paths, globs and folders to files, and the columns that Hive-style folders name."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from urllib.parse import unquote

from episql.errors import InputError
from episql.files import s3
from episql.files.options import Paths
from episql.hiding import hidden
from episql.quoting import literal

_PLAIN_SUFFIXES = (".parquet", ".pq", ".csv", ".tsv", ".txt")
USUAL_SUFFIXES = (*_PLAIN_SUFFIXES, ".gz", ".zst", ".xlsx", ".xlsm", ".xls")
_OTHER_SUFFIXES = (".zip", ".ods", ".dta", ".sav", ".zsav", ".sas7bdat", ".xpt", ".dbf", ".dbc")
SUFFIXES = (*USUAL_SUFFIXES, *_OTHER_SUFFIXES, ".xml")
# Files that Spark, macOS and Excel leave beside the data.
_BY_PRODUCTS = ("_", ".", "~$")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def expand(given: Paths) -> list[str]:
    """Every file that the paths stand for."""
    items = [given] if isinstance(given, str | os.PathLike) else given
    paths = [path for item in items for path in _files(os.path.expanduser(item))]
    if not paths:
        raise InputError("The list of files is empty. Give at least one path.")
    seen: set[str] = set()
    for path in paths:
        if (real := os.path.realpath(path)) in seen:
            raise InputError(f"{path} is given twice, so its rows would count twice. Give it once.")
        seen.add(real)
    return paths


def _files(pattern: str) -> list[str]:
    matches: Sequence[str]
    if s3.is_path(pattern):
        matches = s3.objects(pattern, _in_folder)
    elif os.path.isdir(pattern):
        listed = sorted(Path(pattern).rglob("*"))
        return _in_folder(pattern, [str(path) for path in listed if path.is_file()])
    elif os.path.exists(pattern):
        return [pattern]
    else:
        matches = sorted(glob.glob(pattern, recursive=True))
        if matches and all(map(os.path.isdir, matches)):
            return [path for folder in matches for path in _files(folder)]
        matches = list(filter(os.path.isfile, matches))
    found = [path for path in matches if not os.path.basename(path).startswith(("~$", "_SUCCESS"))]
    if not found:
        raise InputError(f"No file is named {hidden(pattern, pattern)!r}. Check the path.")
    return found


def _in_folder(folder: str, inside: list[str]) -> list[str]:
    """An archive or a package's file often lies beside its own export, so it is a second choice."""
    files = [
        path
        for path in inside
        if not Path(path).name.lower().startswith("readme")
        and not any(part.startswith(_BY_PRODUCTS) for part in Path(path).relative_to(folder).parts)
    ]
    for suffixes in (USUAL_SUFFIXES, _OTHER_SUFFIXES, SUFFIXES):
        if found := [path for path in files if path.lower().endswith(suffixes)]:
            break
    else:
        raise InputError(f"The folder {folder} holds no file ending in {', '.join(SUFFIXES)}.")
    kinds = sorted({Path(path).suffix.lower(): Path(path).suffix for path in found}.values())
    if suffixes is _OTHER_SUFFIXES and len(kinds) > 1:
        raise InputError(
            f"The folder {folder} holds files ending in {' and '.join(kinds)}, which may be the "
            f"same rows twice. Choose with a glob, such as {os.path.join(folder, '*' + kinds[0])}."
        )
    return found


def in_sql(paths: list[str]) -> str:
    """Paths as a list for DuckDB, which takes each for a pattern."""
    return literal([glob.escape(path) for path in paths])


def partition(path: str) -> dict[str, str]:
    """The values in a path such as year=2020/region=north/part.csv."""
    return dict(re.findall(r"(?:^|[/\\])([^/\\=]+)=([^/\\=]*)(?=[/\\])", path))


def partition_cells(path: str, own: Iterable[str]) -> dict[str, str]:
    """The cells that its folders add to each row of a file. Its `own` columns come first."""
    taken = {name.lower() for name in own}
    return {
        key: "" if value == _NO_VALUE else unquote(value)
        for key, value in partition(path).items()
        if key.lower() not in taken
    }


def partition_types(paths: list[str]) -> dict[str, str]:
    """The types of the columns that the folders of every path name. Codes keep leading zeros."""
    partitions = [partition(path) for path in paths]
    if any(one.keys() != partitions[0].keys() for one in partitions):
        return {}
    whole = re.compile(rf"0|-?[1-9][0-9]{{0,17}}|NULL|{_NO_VALUE}")
    return {
        key: "BIGINT" if all(whole.fullmatch(one[key]) for one in partitions) else "VARCHAR"
        for key in partitions[0]
    }


def partition_options(paths: list[str]) -> str:
    """DuckDB's options for the columns that the folders of every path name."""
    return folder_options(partition_types(paths))


def folder_options(types: Mapping[str, str]) -> str:
    """DuckDB's options for taking these columns from the folders of the paths that it reads."""
    if not types:
        return "hive_partitioning := false"
    listed = ", ".join(f"{literal(key)}: {literal(name)}" for key, name in types.items())
    return f"hive_partitioning := true, hive_types := {{{listed}}}"
