"""Writing files so that a failure leaves what was there."""

from __future__ import annotations

import os
import shutil
from collections.abc import Collection, Iterable
from pathlib import Path

from ..graphmodel import Model, SojournError, UsageError


def format_of(path: str | os.PathLike[str], allowed: Collection[str]) -> str:
    """The format that the file's extension picks."""
    found = Path(path).suffix.lower().lstrip(".")
    if found not in allowed:
        choices = ", ".join(f".{name}" for name in allowed)
        raise UsageError(f"the extension of {os.fspath(path)} picks no format here; use one of {choices}")
    return found


def spare_sources(path: str | os.PathLike[str], models: Iterable[Model]) -> None:
    """Refuse to write over a file that one of the models was read from."""
    for model in models:
        read = [source.path for source in model.sources] if model.origin else [os.path.realpath(model.name)]
        if os.path.normcase(os.path.realpath(path)) in map(os.path.normcase, filter(None, read)):
            raise UsageError(f"{os.fspath(path)} is a file that the model was read from; choose another name")


def write_file(path: str | os.PathLike[str], content: bytes | str | Iterable[str]) -> None:
    """Write beside `path`, then take its place in one step. Text is saved as UTF-8."""
    target = Path(os.path.realpath(path))
    special = target.exists() and not target.is_file()  # a device or a pipe cannot be replaced
    draft = target if special else target.with_name(f".sojourn-{os.urandom(6).hex()}.part")
    try:
        with draft.open("wb") as file:
            for piece in [content] if isinstance(content, bytes | str) else content:
                file.write(piece if isinstance(piece, bytes) else piece.encode("utf-8", "replace"))
        if not special:
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        reason = "its folder does not exist" if not target.parent.is_dir() else error.strerror or error
        raise SojournError(f"cannot write {os.fspath(path)}: {reason}") from None
    finally:
        if not special and os.path.exists(draft):
            draft.unlink()
