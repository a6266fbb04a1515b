"""Adds the `degradation`, `process` and `frame` blocks to a model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ..graphmodel.declarations import Source
from ..graphmodel.errors import Faults, Position
from ..graphmodel.expressions import Name, names, remainder
from ..graphmodel.model import Model
from ..graphmodel.names import suggestion
from ..graphmodel.process import JUNCTIONS, STATUSES, Element, Frame, Link, Process, check_process
from .syntax import Block, Setting
from .variants import once_each

FRAME_FIELDS = (
    "used_at", "author", "project", "date", "rev", "notes", "status", "reader", "reader_date", "context",
    "node", "title", "number",
)  # fmt: skip


def with_blocks(model: Model, files: list[list[Block]], tables: Mapping[Position, Source], faults: Faults) -> Model:
    """A variant's block replaces its base's; processes are told apart by their titles."""
    blocks: dict[tuple[str, str], Block] = {}
    for file in files:
        own: dict[tuple[str, str], Block] = {}
        for block in file:
            if own.setdefault((block.name, block.title * (block.name == "process")), block) is not block:
                hint = "give each its own title" if block.name == "process" else "keep one"
                faults.error(f"this is a second `{block.name}` block", block.position, hint)
        blocks |= own
    for block in blocks.values():
        if block.name == "process":
            process = _process(block)
            check_process(process, model.values, faults)
            used = {node.name for link in process.links if link.probability for node in names(link.probability)}
            structural = model.structural | (used & model.values.keys())
            model = replace(model, processes=(*model.processes, process), structural=structural)
            continue
        settings = once_each([line for line in block.body if isinstance(line, Setting)], "the line", faults)
        if block.name == "frame":
            model = replace(model, frame=_frame(block, settings, faults))
        else:
            from .degradation import with_degradation

            model = with_degradation(model, block.position, settings, tables, faults)
    return model


def _process(block: Block) -> Process:
    """Units and junctions without a number are numbered in their order."""
    elements = [line for line in block.body if isinstance(line, Element)]
    taken = {element.number for element in elements}
    units = (str(i) for i in range(1, 2 * len(elements) + 1) if str(i) not in taken)
    junctions = (f"J{i}" for i in range(1, len(elements) + 1))
    for i, element in enumerate(elements):
        if not element.number and element.kind in ("uob", *JUNCTIONS):
            elements[i] = replace(element, number=next(units if element.kind == "uob" else junctions))
    links = [line for line in block.body if isinstance(line, Link)]
    for i, link in enumerate(links):
        if link.probability == Name("rest"):
            others = [other.probability for other in links if other.source == link.source and other is not link]
            if Name("rest") not in others:  # two of them are reported, as any other misuse of the word
                links[i] = replace(link, probability=remainder([other for other in others if other]))
    return Process(block.title, tuple(elements), tuple(links), block.position)


def _frame(block: Block, settings: Mapping[str, Setting], faults: Faults) -> Frame:
    for name, setting in settings.items():
        if name not in FRAME_FIELDS:
            hint = suggestion(name, FRAME_FIELDS, f"its fields are {', '.join(FRAME_FIELDS)}")
            faults.error(f"the frame has no field named {name}", setting.position, hint)
        elif name == "status" and setting.text.lower() not in STATUSES:
            faults.error(f"the status cannot be {setting.text}", setting.position, f"choose from {', '.join(STATUSES)}")
        elif name == "notes" and setting.text not in map(str, range(11)):
            faults.error(f"`notes` cannot be {setting.text}", setting.position, "it counts the notes, from 0 to 10")
    return Frame({name: setting.text for name, setting in settings.items()}, block.position)
