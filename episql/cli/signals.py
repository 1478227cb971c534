"""Ending on a signal as on Ctrl-C, so that every temporary file is removed."""

from __future__ import annotations

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator

_ENDING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


@contextlib.contextmanager
def as_interruptions() -> Iterator[list[int]]:
    """The signals that have come. A library may report an interruption as any error of its own."""
    received: list[int] = []

    def interrupt(number: int, frame: object) -> None:
        is_cleaning_up = bool(received) and sys.exception() is not None
        received.append(number)
        if number == signal.SIGINT or not is_cleaning_up:
            raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    usual = (signal.SIG_DFL, signal.default_int_handler)  # Under nohup, SIGHUP stays ignored.
    taken = [number for number in _ENDING if is_main and signal.getsignal(number) in usual]
    before = {number: signal.signal(number, interrupt) for number in taken}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
