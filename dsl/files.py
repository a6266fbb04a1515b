"""Finds and reads a model's files: the one named, the bases it extends, and the tables they cite."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from ..graphmodel.declarations import Source
from ..graphmodel.decoding import decode, read_bytes
from ..graphmodel.errors import Faults, ModelError, Position, UsageError, fault
from ..graphmodel.model import Model, Value, overriding
from ..graphmodel.names import suggestion
from ..graphmodel.sets import MAX_NESTING
from .parser import parse_file
from .program import Program, collector_paused
from .syntax import Block, File, Header, Setting

MAX_TEXT = 20_000_000


def read_source(path: Path, cited_at: Position | None = None) -> Source:
    return Source(str(path), decode(read_bytes(path, MAX_TEXT, cited_at), str(path)), os.path.realpath(path))


def bundled(name: str, library: Path) -> Path | None:
    """The example of this name, with or without its extension."""
    return next((path for path in library.glob("*.sjn") if name in (path.name, path.stem)), None)


def _beside(source: Source, cited: str, position: Position | None, library: Path) -> Path:
    """A file named inside another. Windows' backslashes work on every system."""
    folder = Path(source.name).parent if source.path else Path()
    for path in (folder / cited, folder / cited.replace("\\", "/"), folder / f"{cited}.sjn"):
        if os.path.isfile(path):
            return path
    if example := bundled(cited, library):
        return example
    near = [path.name for place in (folder, library) for path in place.glob("*.sjn")]
    raise fault(
        f"there is no file {cited}", position, suggestion(cited, near, f"it is looked for in {folder.absolute()}")
    )


def _chain(source: Source, library: Path, faults: Faults) -> list[File]:
    files = [parse_file(source, faults)]
    while header := next((s for s in files[0].statements if isinstance(s, Header) and s.name == "extends"), None):
        base = read_source(_beside(files[0].source, header.value, header.position, library), header.position)
        if any(file.source.path == base.path for file in files):
            hint = "a variant needs a name other than its base's"
            raise fault(f"{header.value} extends itself (a circular `extends`)", header.position, hint)
        if len(files) > MAX_NESTING:
            raise fault(f"`extends` is nested deeper than the limit of {MAX_NESTING}", header.position)
        files.insert(0, parse_file(base, faults))
    return files


def read_model(source: Source, library: Path, values: Mapping[str, Value]) -> Model:
    """The model in `source`, with `values` in place of its parameters' own. `library` holds the examples."""
    if len(source.text) > MAX_TEXT:
        raise fault(f"the text is past the limit of {MAX_TEXT // 10**6} MB", Position(source.name))
    faults = Faults()
    try:
        with collector_paused():
            files = _chain(source, library, faults)
        tables = {
            line.position: read_source(_beside(file.source, line.text, line.position, library), line.position)
            for file in files
            for block in file.statements
            if isinstance(block, Block) and block.name == "degradation"
            for line in block.body
            if isinstance(line, Setting) and line.name == "steps"
        }
        program = Program(tuple(files), tables)
        try:
            overrides = overriding(program.parameters(faults), values, program)
        except UsageError:
            faults.raise_if_failed()  # the parameter may be on a faulty line
            raise
        return program.expand(overrides, faults)
    except ModelError as error:
        faults.absorb(error)
        raise ModelError(faults.ordered()) from None
