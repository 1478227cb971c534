"""The temporary files that are made of one input, and the limit on what it unpacks to."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable

from episql.errors import InputError
from episql.files import limits, streams
from episql.files.streams import Stored


class Copies:
    """One limit covers all that is unpacked from a file, at any depth."""

    def __init__(self, file: Stored, cleanup: contextlib.ExitStack) -> None:
        self.name, self._piped, self._cleanup = file.name, file.piped, cleanup
        self._most, self._size = limits.unpacked_bytes(file), 0

    def scratch(self) -> str:
        """A path for a private file."""
        return streams.scratch(self._cleanup)

    def new(self, name: str, form: str) -> Stored:
        """A file yet to be written."""
        return Stored(name, self.scratch(), form, self._piped)

    def unpacked(self, name: str, chunks: Iterable[bytes]) -> Stored:
        """A file of these bytes."""
        path = self.scratch()
        with open(path, "w+b") as copy:
            for chunk in chunks:
                self.count(len(chunk))
                copy.write(chunk)
            copy.seek(0)
            return Stored(name, path, streams.form_of(copy.read(streams.START_BYTES)), self._piped)

    def count(self, size: int) -> None:
        """Allow for this many more unpacked bytes."""
        self._size += size
        if self._size > self._most:
            raise InputError(
                f"{self.name} unpacks to more than the limit of {self._most:,} bytes. If you trust "
                "it, unpack it first."
            )
