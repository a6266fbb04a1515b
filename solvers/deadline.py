"""A time limit for work in pure Python, on any system and from any thread.

The work runs in a thread of its own, so the caller is free on time whatever it does. That thread is then
sent an exception, which it meets at its next Python instruction.
"""

from __future__ import annotations

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

Outcome = TypeVar("Outcome")


class _Stop(BaseException):
    """Not an `Exception`, so that no library takes it for a failure of its own."""


def within(seconds: float, work: Callable[[], Outcome]) -> Outcome:
    """What `work` returns or raises, or `TimeoutError` once `seconds` have passed."""
    results: list[Outcome] = []
    errors: list[Exception] = []
    finished, running = threading.Event(), threading.Lock()

    def run() -> None:
        try:
            try:
                results.append(work())
            except Exception as error:
                errors.append(error)
            with running:
                finished.set()
        except _Stop:
            pass

    worker = threading.Thread(target=run, name="sojourn-formulas", daemon=True)
    end = time.monotonic() + seconds
    worker.start()
    try:
        # In short waits, because Windows does not let Ctrl-C into a long one.
        while (left := end - time.monotonic()) > 0 and not finished.wait(min(left, 0.25)):
            pass
    finally:
        with running:
            late = not finished.is_set()
            if late:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(worker.ident or 0), ctypes.py_object(_Stop))
        worker.join(0.5)
    if late:
        raise TimeoutError
    if errors:
        raise errors[0]
    return results[0]
