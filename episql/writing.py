"""Writing a file whole or not at all."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from episql.errors import EpiSQLError


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".episql-") as folder:
            draft = Path(folder, path.name)
            with draft.open("wb") as file:
                yield file
            os.replace(draft, path)
    except OSError as error:
        raise EpiSQLError(f"Cannot write {path}: {error.strerror or error}.") from None
