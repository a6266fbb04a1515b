"""Parameter values as a variant file that extends the model they belong to."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..dsl.program import Program
from ..graphmodel import Model, UsageError
from ..graphmodel.errors import Faults
from ..graphmodel.expressions import text


def _quoted(words: str) -> str:
    return '"' + words.rstrip("\\").replace('"', '\\"') + '"'


def comment(words: str) -> str:
    return "# " + "".join(c if c.isprintable() else " " for c in words)


def _base(model: Model, target: Path | None, library: Path) -> str:
    """How a file at `target` names the model: a bundled example by its name, and else by a relative path."""
    files = model.origin.files if isinstance(model.origin, Program) else ()
    if not files or files[-1].source.path is None:
        raise UsageError("this model came from no file, so a variant cannot extend it; use `Fit.model` as it is")
    base = Path(files[-1].source.path)
    if target is None:
        return base.name if base.parent == library.resolve() else base.as_posix()
    if os.path.realpath(target) in (source.path for source in model.sources):
        raise UsageError(f"{target} is part of the model itself; a variant needs a name other than its base's")
    folder = Path(os.path.realpath(target.parent))
    if base.parent == library.resolve():
        is_hidden = target.name.lower() == base.name or (folder / base.name).exists()
        return base.as_posix() if is_hidden else base.name
    try:
        return Path(os.path.relpath(base, folder)).as_posix()
    except ValueError:  # on Windows, another drive
        return base.as_posix()


def variant_text(
    model: Model, remarks: Mapping[str, str], preface: Iterable[str], target: Path | None, library: Path
) -> str:
    """Every parameter that differs from the files' own or has a remark is declared again, with its description."""
    lines = [*map(comment, preface), "", f"extends {_quoted(_base(model, target, library))}", ""]
    written = model.origin.parameters(Faults()) if isinstance(model.origin, Program) else {}
    for name, parameter in model.declared.items():
        if name in remarks or name not in written or parameter.expression != written[name].expression:
            line = f"param {name} = {text(parameter.expression)}"
            line += f"  {_quoted(parameter.description)}" * bool(parameter.description)
            line += f" as {_quoted(parameter.label)}" * bool(parameter.label)
            lines.append(f"{line}  {comment(remarks.get(name, 'set, not fitted'))}")
    return "\n".join(lines) + "\n"
