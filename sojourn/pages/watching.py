"""A model file that is read again whenever it, or a file that it rests on, is saved.

Files are looked at by name when a page asks, so an editor may replace them, and no thread watches.
"""

from __future__ import annotations

import glob
import os
import threading
import time
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..api.loading import load
from ..graphmodel import Model, ModelError, SojournError
from ..graphmodel.model import Value

_SMALL = 1_000_000  # bytes; such a file is also read, as some disks keep times only to two seconds
_SETTLING = 0.05  # seconds for an editor to finish writing
_RETRY = 1.0
_COMPANIONS = ("lab", "sta", "srew", "trew")

Stamp = tuple[int, ...] | None


@dataclass(frozen=True)
class Reading:
    """`model` is the last good one and `edition` counts those. `fault` is what is wrong with the file now."""

    model: Model | None = None
    edition: int = 0
    fault: SojournError | None = None


def _stamp(path: str) -> Stamp:
    try:
        info = os.stat(path)
        content = zlib.crc32(Path(path).read_bytes()) if info.st_size <= _SMALL and os.path.isfile(path) else 0
    except OSError:
        return None
    return info.st_mtime_ns, info.st_size, info.st_ino, content


def _stamps(paths: Iterable[str]) -> dict[str, Stamp]:
    return {path: _stamp(path) for path in paths}


def _first_stamp(path: str, since: int) -> Stamp:
    """A file that may have been saved while it was being read gets a stamp that matches none."""
    stamp = _stamp(path)
    return () if stamp and stamp[0] >= since else stamp


class Watched:
    """With no `path`, it holds a model that came from no file."""

    def __init__(self, path: str | None, parameters: Mapping[str, Value], model: Model | None = None) -> None:
        self.name = path or (model.name if model else "")
        self._path, self._parameters = path and os.path.abspath(path), parameters
        self._reading, self._lock = Reading(model), threading.Lock()
        self._seen = _stamps([self._path] if self._path else [])
        self._retry_at = 0.0
        if path:
            self._read()

    def current(self) -> Reading:
        with self._lock:
            now = _stamps(self._seen)
            # A faulty file may lack a base that is not yet written, and so not yet watched.
            if now != self._seen or (self._reading.fault and time.monotonic() > self._retry_at):
                for _ in range(10 * (now != self._seen)):
                    time.sleep(_SETTLING)
                    now, before = _stamps(now), now
                    if now == before and all(stamp and stamp[1] for stamp in now.values()):
                        break
                self._seen = now
                self._read()
            return self._reading

    def _read(self) -> None:
        assert self._path
        started, since, last = time.monotonic(), time.time_ns(), self._reading
        try:
            model = load(self._path, self._parameters)
        except SojournError as error:
            self._reading = Reading(last.model, last.edition, error)
            places = [m.position.file for m in error.messages if m.position] if isinstance(error, ModelError) else []
            paths = [*self._seen, *filter(os.path.isfile, places)]
        else:
            same = last.model is not None and bool(model.sources) and model.sources == last.model.sources
            self._reading = Reading(last.model, last.edition) if same else Reading(model, last.edition + 1)
            paths = [self._path, *(os.path.abspath(source.name) for source in model.sources if source.path)]
            if not model.sources:  # an imported chain keeps its labels and rewards in files beside it
                stem = os.path.splitext(self._path.removesuffix(".gz"))[0]
                paths += [path for kind in _COMPANIONS for path in glob.glob(f"{glob.escape(stem)}*.{kind}*")]
        self._seen = {path: self._seen[path] if path in self._seen else _first_stamp(path, since) for path in paths}
        self._retry_at = time.monotonic() + max(_RETRY, 10 * (time.monotonic() - started))
