"""A time limit for work in pure Python, on any system and from any thread.

The work runs in a thread of its own, so the caller is free on time whatever it does. That thread is then
sent `SystemExit`, which it meets at its next Python instruction.
"""

from __future__ import annotations

import ctypes
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from types import CodeType
from typing import TypeVar

Outcome = TypeVar("Outcome")


def within(seconds: float, work: Callable[[], Outcome], *, stop: threading.Event | None = None) -> Outcome:
    """What `work` returns or raises, or `TimeoutError` once `seconds` have passed or `stop` is set."""
    results: list[Outcome] = []
    errors: list[Exception] = []
    ended = threading.Event()  # not `join`: interrupted, that takes a running thread for ended

    def attempt() -> None:
        try:
            results.append(work())
        except Exception as error:
            errors.append(error)

    def run() -> None:
        with suppress(SystemExit):
            attempt()
        ended.set()

    worker = threading.Thread(target=run, name="sojourn-limited", daemon=True)
    end = time.monotonic() + seconds
    worker.start()
    try:
        # In short waits, because Windows does not let Ctrl-C into a long one.
        while (left := end - time.monotonic()) > 0 and not (stop and stop.is_set()) and not ended.wait(min(left, 0.05)):
            pass
    finally:
        if not ended.is_set():
            threading.Thread(target=_interrupt, args=(worker.ident, attempt.__code__, ended), daemon=True).start()
    if errors:
        raise errors[0]
    if not results:
        raise TimeoutError
    return results[0]


def _must_finish(code: CodeType) -> bool:
    """An exception in a finaliser would only be printed."""
    return code.co_name == "__del__" or any(name in code.co_filename for name in ("importlib", "matplotlib", "weakref"))


def _interrupt(thread: int, inside: CodeType, ended: threading.Event) -> None:
    """Until it ends; but only within its work, and never in an import or a plot, which would stay half done."""
    while not ended.is_set() and (top := sys._current_frames().get(thread)):
        running = [frame.f_code for frame, _ in traceback.walk_stack(top)]
        if inside in running and not any(map(_must_finish, running)):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(SystemExit))
        ended.wait(0.03)
