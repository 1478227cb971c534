"""Finding Parquet files in S3, through pyarrow's filesystem and the environment's keys."""

from __future__ import annotations

import fnmatch
import functools
import glob
import itertools
import os
import re
import threading
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING

from episql.errors import EpiSQLError, InputError, RemoteError, WarehouseUnreachable
from episql.hiding import hidden

if TYPE_CHECKING:
    from pyarrow import fs

SCHEME = "s3://"

_BUCKET = re.compile(r"[\w.-]+(/|$)")
_PASSING = re.compile(
    r"NETWORK_CONNECTION|REQUEST_TIMEOUT|SLOW_DOWN|THROTTLING|SERVICE_UNAVAILABLE|INTERNAL_FAILURE"
    r"|HTTP status 5\d\d"
)
_DENIED = re.compile(r"ACCESS_DENIED|INVALID_ACCESS_KEY|SIGNATURE_DOES_NOT|Token|HTTP status 403")
#: A store's own words may repeat a key. Its code stays, and so does pyarrow's hint at the region.
_STORES_WORDS = re.compile(
    r"(?s)(?<=operation): (?!curlCode)(?:Unable to parse ExceptionName: (\w+))?.*?(?=Looks like|$)"
)
_SECONDS_TO_CONNECT, _SECONDS_OF_SILENCE = 5, 30

_lock = threading.Lock()


class Object(str):
    """The s3:// path of one file, with the filesystem that reads it and what was listed of it."""

    store: fs.S3FileSystem
    info: fs.FileInfo


def is_path(path: object) -> bool:
    """Whether it is text that starts with s3://."""
    return isinstance(path, str) and path.lower().startswith(SCHEME)


def objects(pattern: str, in_folder: Callable[[str, list[str]], list[str]]) -> list[Object]:
    """The files that a path, glob or folder stands for, by the rules for a disk.

    `in_folder` picks a folder's data from all the paths under it.
    """
    if isinstance(pattern, Object):
        return [pattern]
    path = pattern[len(SCHEME) :].rstrip("/")
    if not _BUCKET.match(path):
        raise InputError(
            "A path in S3 starts with the name of one bucket, as in s3://registry/*.parquet. Keys "
            "go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and an address in AWS_ENDPOINT_URL."
        )
    try:
        settings = frozenset(item for item in os.environ.items() if item[0].startswith("AWS_"))
        with _lock:
            store = _filesystem(path.partition("/")[0], settings, os.getpid())
        listed = _listed(store, path)
    except (OSError, ValueError) as error:
        raise failure(pattern, error) from None
    found = []
    for name in _matching(path, sorted(listed), in_folder, only_folders=pattern.endswith("/")):
        found.append(file := Object(name))
        file.store, file.info = store, listed[name[len(SCHEME) :]]
    return found


def failure(name: str, error: Exception) -> EpiSQLError:
    """What pyarrow raised for a path, as our error."""
    name, said = hidden(name, name), hidden(_STORES_WORDS.sub(r" \1 ", str(error)), name)
    said = " ".join(said.split())
    if _PASSING.search(said):
        return WarehouseUnreachable(
            f"The store of {name} could not be reached, so nothing was computed. Check "
            f"AWS_ENDPOINT_URL and the network, and repeat the call. It said: {said}"
        )
    if _DENIED.search(said):
        return WarehouseUnreachable(
            f"The store refused to give {name}. Check the keys in AWS_ACCESS_KEY_ID and "
            f"AWS_SECRET_ACCESS_KEY or AWS_PROFILE, and that they may list and read it: {said}"
        )
    return RemoteError(f"Cannot read {name}. Check the path, and AWS_REGION: {said}")


@functools.lru_cache(maxsize=16)
def _filesystem(bucket: str, settings: Hashable, process: int) -> fs.S3FileSystem:
    """One is kept while the settings stay, since making one waits for the reads of all others.

    Its keys come from AWS's usual places, but pyarrow heeds no variable for the address.
    """
    from pyarrow import fs

    if not hasattr(fs, "S3FileSystem"):
        raise InputError("This pyarrow was built without S3. Install it again with pip.")
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
    region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
    return fs.S3FileSystem(
        endpoint_override=endpoint.rstrip("/") if endpoint else None,
        region=region or (None if endpoint else fs.resolve_s3_region(bucket)),
        connect_timeout=_SECONDS_TO_CONNECT,
        request_timeout=_SECONDS_OF_SILENCE,
    )


def _listed(store: fs.S3FileSystem, path: str) -> dict[str, fs.FileInfo]:
    """The file of this very name, or all under the folders that stand before any wildcard."""
    from pyarrow import fs

    info = store.get_file_info(path)
    if info.is_file:
        return {path: info}
    plain = itertools.takewhile(lambda part: not glob.has_magic(part), path.split("/"))
    folder = path if info.type == fs.FileType.Directory else "/".join(plain)
    found = store.get_file_info(fs.FileSelector(folder, allow_not_found=True, recursive=True))
    return {each.path: each for each in found if each.is_file}


def _matching(
    path: str,
    files: list[str],
    in_folder: Callable[[str, list[str]], list[str]],
    only_folders: bool,
) -> list[str]:
    def data_in(folder: str) -> list[str]:
        inside = [SCHEME + name for name in files if name.startswith(f"{folder}/")]
        return in_folder(SCHEME + folder, inside)

    if path in files and not only_folders:
        return [SCHEME + path]
    folders = {name[: slash.start()] for name in files for slash in re.finditer("/", name)}
    if path in folders:
        return data_in(path)
    parts = path.split("/")
    found = [SCHEME + name for name in files if _fits(name.split("/"), parts)]
    if found and not only_folders:
        return found
    fitting = sorted(folder for folder in folders if _fits(folder.split("/"), parts))
    return [name for folder in fitting for name in data_in(folder)]


def _fits(names: Sequence[str], parts: Sequence[str]) -> bool:
    """As in a shell, ** stands for any folders, and no wildcard for a dot that starts a name."""
    if not names or not parts:
        return not names and not parts
    if names[0].startswith(".") and not parts[0].startswith("."):
        return parts[0] == "**" and _fits(names, parts[1:])
    if parts[0] == "**":
        return _fits(names, parts[1:]) or _fits(names[1:], parts) or _fits(names[1:], parts[1:])
    return fnmatch.fnmatchcase(names[0], parts[0]) and _fits(names[1:], parts[1:])
