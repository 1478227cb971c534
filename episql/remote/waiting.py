"""Waiting for a driver in a way that Ctrl-C and other signals can end."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Sequence
from concurrent import futures
from typing import TypeVar

_Result = TypeVar("_Result")

_SECONDS_BETWEEN_LOOKS = 0.1
_TRIES_TO_CANCEL = 50


def interruptibly(
    work: Callable[[], _Result], cancels: Sequence[Callable[[], object]] = ()
) -> _Result:
    """Do the work in a thread of its own, since Python handles no signal within a call to C.

    When the wait is interrupted, each of `cancels` is called until the work has stopped.
    """
    outcome: futures.Future[_Result] = futures.Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    def is_done() -> bool:
        return bool(futures.wait([outcome], _SECONDS_BETWEEN_LOOKS).done)

    try:
        threading.Thread(target=run, daemon=True).start()
        while not is_done():
            pass
    except BaseException:
        for _ in range(_TRIES_TO_CANCEL if cancels else 0):
            for cancel in cancels:
                with contextlib.suppress(Exception):  # A driver need not have every way.
                    cancel()
            if is_done():
                break
        raise
    return outcome.result()
