"""Writing a file whole or not at all."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from episql.errors import EpiSQLError


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete.

    It gets the owner and permissions of the old one, and a link to that then leads to it.
    """
    with _drafted(path) as draft, _explained(path), _opened(draft) as file:
        yield file


@contextlib.contextmanager
def held_back(path: Path, content: bytes) -> Iterator[None]:
    """Write such a file at once, but put it in its place only if the block succeeds."""
    with _drafted(path) as draft:
        with _explained(path), _opened(draft) as file:
            file.write(content)
        yield


@contextlib.contextmanager
def _drafted(path: Path) -> Iterator[Path]:
    with contextlib.ExitStack() as cleanup:
        with _explained(path):
            target = Path(os.path.realpath(path))
            is_special = path.exists() and not path.is_file()  # A pipe or a device is not replaced.
            beside = None if is_special else target.parent
            folder = tempfile.TemporaryDirectory(dir=beside, prefix=".episql-")
            draft = Path(cleanup.enter_context(folder), target.name)
        yield draft
        with _explained(path):
            if is_special:
                with draft.open("rb") as file, path.open("wb") as sink:
                    shutil.copyfileobj(file, sink)
            else:
                _inherit(target, draft)
                os.replace(draft, target)


@contextlib.contextmanager
def _opened(draft: Path) -> Iterator[BinaryIO]:
    with draft.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())  # Some disks say only now that they are full.


def _inherit(old: Path, new: Path) -> None:
    try:
        was = old.stat()
    except FileNotFoundError:
        return
    for owner in ((-1, was.st_gid), (was.st_uid, -1)) if hasattr(os, "chown") else ():
        with contextlib.suppress(OSError):  # Not everyone may give a file away.
            os.chown(new, *owner)
    with contextlib.suppress(PermissionError):  # Nor does every disk keep permissions.
        shutil.copystat(old, new)
        os.utime(new)
        if new.stat().st_gid != was.st_gid:  # The rights of one group do not pass to another.
            new.chmod(was.st_mode & 0o7707 | (was.st_mode & 0o007) << 3)


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise EpiSQLError(f"Cannot write {path}: {error.strerror or error}.") from None
