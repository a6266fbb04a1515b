"""A process description as the boxes and links of an IDEF3 process flow diagram."""

from __future__ import annotations

from dataclasses import replace
from itertools import count

from ..graphmodel.errors import Position, fault
from ..graphmodel.expressions import Number
from ..graphmodel.process import JUNCTIONS, Link, Process
from . import idef3
from .flow import PRECEDENCE, RELATIONAL, Flow, Wire, lay_out_flow
from .layout.network import Layout
from .layout.wiring import TangleError
from .lettering import Block
from .notation import SMALL, Notation
from .phrases import Phrase, quantity, words
from .scene import RULE
from .sketch import MOST_STATES

_MOST_LINKS = 600


def _probability(link: Link, notation: Notation) -> list[Phrase]:
    if link.probability is None or notation.edges == "none":
        return []
    if isinstance(link.probability, Number) and link.position is None:  # computed, so it has too many digits
        return [quantity(link.probability.value)]
    return [notation.amount(link.probability)]


def lay_out_process(
    process: Process, notation: Notation, colour: bool, direction: str | None, width: float | None
) -> Layout:
    try:
        return lay_out_flow(_flow_of(process, notation, colour), direction, width)
    except TangleError:
        hint = "split the process into several" if process.position else "use --style state, --hide-below or --elide"
        text = f"the {len(process.links)} links of this flow are too tangled for one picture"
        raise fault(text, process.position or Position(notation.model.name), hint) from None


def _flow_of(process: Process, notation: Notation, colour: bool) -> Flow:
    elements, setter = process.elements, notation.setter
    if len(elements) > MOST_STATES:
        hint = (
            "split the process into several" if process.position else "use --elide 2, or draw a smaller case with --set"
        )
        text = f"a flow of {len(elements)} boxes is past the limit of {MOST_STATES} in one picture"
        raise fault(text, process.position or Position(notation.model.name), hint)
    if len(process.links) > _MOST_LINKS:
        text = f"a flow of {len(process.links)} links is past the limit of {_MOST_LINKS} in one picture"
        raise fault(text, process.position or Position(notation.model.name), "split it, or use --hide-below or --elide")
    sizes = [idef3.unit_size(setter, e.label, e.number, e.reference) for e in elements if e.kind == "uob"]
    size = complex(max(s.real for s in sizes), max(s.imag for s in sizes))
    index = {element.name: i for i, element in enumerate(elements)}
    tags: dict[int, Block] = {}
    shapes, wires, notes = [], [], count(1)
    for link in process.links:
        lines = _probability(link, notation)
        lines += setter.paragraph(link.label, SMALL, 48).phrases if link.label else ()
        pen = RELATIONAL if link.relational else PRECEDENCE
        wires.append(Wire(index[link.source], index[link.target], pen, setter.block(lines, SMALL) if lines else None))
    for i, element in enumerate(elements):
        if element.kind == "uob":
            shape = idef3.unit_box(setter, element.label, element.number, element.reference, size, colour)
        elif element.kind in JUNCTIONS:
            shape = idef3.junction_box(setter, element.kind, element.synchronous, colour)
            tags[i] = setter.block(words(element.number or f"J{len(tags) + 1}"), SMALL - 1)
            shape = replace(shape, remark=tags[i].plain + ", synchronous" * element.synchronous)
        elif element.kind == "referent":
            locator = next((e.number for e in elements if e.kind == "uob" and e.label == element.label), "")
            shape = idef3.referent(setter, element.label, element.reference, locator, colour)
        else:
            owner = elements[index[element.attached_to]].number
            shape = idef3.note_box(setter, element.label, f"{owner}/N{next(notes)}".lstrip("/"), colour)
        shapes.append(replace(shape, name=element.name if element.kind != "note" else f"note {i + 1}"))
        if element.attached_to:
            wires.append(Wire(index[element.attached_to], i, RULE))
    return Flow(shapes, tags, wires)
