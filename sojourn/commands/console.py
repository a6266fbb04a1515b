"""Standard output and error: results, notes and progress, on any console and through any pipe."""

from __future__ import annotations

import codecs
import io
import os
import sys
import threading
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..output.result import Result

_PLAIN = {"−": "-", "–": "-", "×": "*", "·": "*", "→": "->", "≈": "~", "≤": "<=", "≥": ">=", "…": "...", "±": "+-"}
_QUIET_SECONDS = 1.5
_PATIENT_SECONDS = 15.0


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """What the console's encoding lacks: Greek by name, signs in ASCII, and the rest as \\u escapes."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    words = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
    if len(words) == 4 and words[0] == "GREEK" and words[2] == "LETTER":
        return words[3].lower() if words[1] == "SMALL" else words[3].title(), error.start + 1
    return _PLAIN.get(character) or character.encode("ascii", "backslashreplace").decode(), error.start + 1


def prepare_streams() -> None:
    codecs.register_error("sojourn", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A redirected stream on Windows has a legacy code page that nobody asked for.
            redirected = os.name == "nt" and not stream.isatty() and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if redirected else None, errors="sojourn")


def drop_output() -> None:
    """After the reader of a pipe has gone, send what is still buffered nowhere."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def say(text: str) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:  # `sojourn solve ... | head` is no fault
        drop_output()


def note(notes: Iterable[str]) -> None:
    for text in notes:
        print(f"note: {text}", file=sys.stderr)


def emit(result: Result, as_json: bool = False, output: Path | None = None) -> None:
    """Save the result if a file is named; print it as JSON if asked, or else as text unless it was saved."""
    if output:
        with reassuring(f"writing {output.name}"):  # a plot solves for many more times than its table
            result.save(output)
    if as_json:
        text = result.to_json()
        if not text.isascii() and codecs.lookup(sys.stdout.encoding or "utf-8").name != "utf-8":
            import json

            text = json.dumps(json.loads(text), indent=2)
        say(text)
    elif not output:
        say(result._text())
    note(result._notes())


@contextmanager
def reassuring(what: str) -> Iterator[None]:
    """For work of unknown length: a line that says it goes on, each time that the wait has doubled."""
    ended = threading.Event()

    def remind() -> None:
        waited = 0.0
        while not ended.wait(pause := max(waited, _PATIENT_SECONDS)):
            waited += pause
            print(f"{what}: still working after {waited:g} s; Ctrl-C stops it", file=sys.stderr, flush=True)

    threading.Thread(target=remind, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


@contextmanager
def progress(what: str) -> Iterator[Callable[[float], None]]:
    """A callback for the fraction done. A long run gets a bar on a terminal, and a line now and then elsewhere."""
    shown, bar = time.monotonic(), list[Any]()

    def update(done: float) -> None:
        nonlocal shown
        if bar:
            bar[0].update(bar[1], completed=done)
        elif time.monotonic() - shown > _QUIET_SECONDS and done < 1:
            if sys.stderr.isatty():
                from rich.console import Console
                from rich.progress import Progress

                display = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
                bar.extend((display, display.add_task(what, total=1)))
            else:
                print(f"{what}: {done:.0%}", file=sys.stderr, flush=True)
                shown = time.monotonic() + 2 * _QUIET_SECONDS

    with ExitStack() as stack:
        yield update
