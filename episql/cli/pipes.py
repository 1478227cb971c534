"""Standard input and output, the same whatever the code page and however Python was started."""

from __future__ import annotations

import codecs
import contextlib
import io
import os
import sys
from collections.abc import Iterator

from episql.errors import EpiSQLError


@contextlib.contextmanager
def whole_output() -> Iterator[None]:
    """Make standard output take all that is written or fail, and a pipe get UTF-8.

    Without a buffer, as under PYTHONUNBUFFERED, Python lets a write stop short in silence.
    """
    given = sys.stdout
    if not isinstance(getattr(given, "buffer", None), io.RawIOBase | io.BufferedWriter):
        yield  # A program that calls `main` has put a stream of its own there.
        return
    given.flush()
    if given.isatty():
        yield
        return
    with (
        open(given.fileno(), "w", encoding="utf-8", errors="replace", closefd=False) as file,
        contextlib.redirect_stdout(file),
    ):
        yield


def forget_output() -> None:
    """Drop what could not be written, or Python would try again as it ends, and exit with 120."""
    for stream in (sys.stdout, sys.stderr):
        try:
            if stream:
                stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def text() -> str:
    """All of standard input: UTF-8, UTF-16 with its mark, or failing those the code page's."""
    if sys.stdin.isatty() or not hasattr(sys.stdin, "buffer"):
        return sys.stdin.read()
    data = sys.stdin.buffer.read()
    is_marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ["utf-16"] if is_marked else ["utf-8-sig", sys.stdin.encoding]:
        with contextlib.suppress(UnicodeError):
            return data.decode(encoding)
    raise EpiSQLError("Standard input is not text in UTF-8. Save the query in that encoding.")
