"""Standard input and output, the same whatever the code page and however Python was started."""

from __future__ import annotations

import codecs
import contextlib
import io
import os
import sys
from collections.abc import Iterator
from typing import TextIO

from episql.errors import EpiSQLError


@contextlib.contextmanager
def whole_output() -> Iterator[None]:
    """Make standard output take all that is written or fail, and a pipe get UTF-8.

    Without a buffer, as under PYTHONUNBUFFERED, Python lets a write stop short in silence.
    """
    if sys.stdout is None:  # It was closed, and click would print nothing and say nothing.
        target = os.open(os.devnull, os.O_RDONLY)
    elif _is_pipe_or_file(sys.stdout):
        sys.stdout.flush()
        target = os.dup(sys.stdout.fileno())
    else:
        yield
        return
    with (
        open(target, "w", encoding="utf-8", errors="replace") as file,
        contextlib.redirect_stdout(file),
    ):
        yield


def _is_pipe_or_file(stream: TextIO) -> bool:
    """And neither a terminal, nor a stream that a caller of `main` has put there."""
    buffer = getattr(stream, "buffer", None)
    return isinstance(buffer, io.RawIOBase | io.BufferedWriter) and not stream.isatty()


def standard_input() -> TextIO:
    """Python has none if it was closed."""
    if sys.stdin is None:
        raise EpiSQLError("Standard input is closed. Give the file or the query as an argument.")
    return sys.stdin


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
    if standard_input().isatty() or not hasattr(sys.stdin, "buffer"):
        return sys.stdin.read()
    data = sys.stdin.buffer.read()
    is_marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ["utf-16"] if is_marked else ["utf-8-sig", sys.stdin.encoding]:
        with contextlib.suppress(UnicodeError):
            return data.decode(encoding)
    raise EpiSQLError("Standard input is not text in UTF-8. Save the query in that encoding.")
