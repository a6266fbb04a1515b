"""State diagrams, and IDEF3's object state transition networks, which are drawn the same way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..graphmodel.arrays import Array
from ..graphmodel.declarations import ROLES, Kind
from ..graphmodel.expressions import names
from .idef3 import activity_numbers, referent
from .key import Key, Vocabulary
from .layout.network import Edge, Network, Node
from .layout.pinning import is_solid, lattice_of, pins_of
from .lettering import Block
from .notation import MARKS, POINTS, SMALL, Notation, full_name, inscription, line_style, marked_pen, outline
from .phrases import EQUALS, Phrase, quantity, sign, symbol, words
from .scene import Label, Pen, Shape
from .sketch import Sketch, Vertex

_SMALLEST, _LARGEST = 10.5, 24.0  # radii
_DOTS = ("⋯", r"\cdots"), ("⋮", r"\vdots")
_KINDS = {Kind.RATE: "rate", Kind.AT: "clock", Kind.PROB: "probability"}


@dataclass
class StateFigure:
    """`naming` is `auto`, `names` or `numbers`; `grouping` is `uv`, `classes` or None; `shares` are by state."""

    sketch: Sketch
    notation: Notation
    say: Vocabulary
    is_ostn: bool = False
    naming: str = "auto"
    grouping: str | None = None
    shares: Sequence[float] | None = None
    colour: bool = False
    _numbered: bool = False
    _stems: dict[str, str] = field(default_factory=dict)

    def network(self) -> Network:
        return Network(
            self._nodes(),
            self._edges(),
            self.sketch.initial,
            self._groups(),
            pins_of(self.sketch),
            lattice_of(self.sketch),
            is_solid(self.sketch),
        )

    def _outline(self, role: str | None) -> Pen:
        return outline(role, bool(self.sketch.model.role("up").any()), self.colour)

    def _below(self, vertex: Vertex) -> list[Phrase]:
        return [quantity(self.shares[vertex.members[0]], 3)] if self.shares is not None and vertex.members else []

    def _radius(self, vertex: Vertex, block: Block) -> float:
        pen = self._outline(vertex.state.role)
        return block.reach + 1.2 + pen.width / 2 + 1.9 * pen.double

    def _inscriptions(self, states: Sequence[Vertex]) -> list[Block]:
        """Names if all fit a circle of fair size, with long families cut to their initials; else numbers."""
        setter, largest = self.notation.setter, _LARGEST + 3 * (self.shares is not None) + 6 * self.is_ostn
        if self.sketch.model.degradation and self.naming == "auto":  # ten or more levels must fit in a row
            self._stems = {name: name[0] for name in (vertex.family or vertex.state.name for vertex in states)}
            return [
                inscription(setter, v, SMALL, self._below(v), self._stems[v.family or v.state.name]) for v in states
            ]
        if self.naming != "numbers":
            for points, limit in ((SMALL, largest - 3), (SMALL - 1, largest)):
                blocks = [inscription(setter, vertex, points, self._below(vertex)) for vertex in states]
                long = [vertex for vertex, block in zip(states, blocks) if self._radius(vertex, block) > limit]
                if not long:
                    return blocks
            stems = {vertex.family: vertex.family.strip("_")[:1] for vertex in long if vertex.family}
            others = {vertex.family or vertex.state.name for vertex in states} - stems.keys()
            if len({*stems.values()} - others) == len(stems):
                blocks = [inscription(setter, v, SMALL, self._below(v), stems.get(v.family, "")) for v in states]
                blocks = [new if self._radius(v, new) <= limit else inscription(setter, v, points, self._below(v))
                          for v, new in zip(states, blocks)]  # fmt: skip
                if all(self._radius(vertex, block) <= limit for vertex, block in zip(states, blocks)):
                    self._stems = stems
                    return blocks
        self._numbered = True
        points = POINTS + 0.5 if self.shares is None else SMALL
        return [setter.block([self._number(vertex), *self._below(vertex)], points) for vertex in states]

    def _number(self, vertex: Vertex) -> Phrase:
        """The state's place in the model. One that is drawn as removed comes after all of those."""
        return sign(str(1 + (vertex.members[0] if vertex.members else self.sketch.vertices.index(vertex))))

    def _busiest(self) -> float:
        """The radius on whose circle there is room for the loops of any state, beside its other arrows."""
        needs, moves = np.zeros(len(self.sketch.vertices)), self.sketch.moves
        for move in moves:
            np.add.at(needs, [move.source, move.target], 11 if move.source == move.target else 7)
        looped = [move.source for move in moves if move.source == move.target]
        return min(float(needs[looped].max(initial=0)) / (2 * np.pi), 16)

    def _nodes(self) -> list[Node]:
        setter, states = self.notation.setter, [vertex for vertex in self.sketch.vertices if not vertex.is_dots]
        blocks = self._inscriptions(states)
        size = (2 + 2j) * max(_SMALLEST + 5 * self.is_ostn, self._busiest(), *map(self._radius, states, blocks))
        nodes, waiting = [], iter(blocks)
        for vertex in self.sketch.vertices:
            state = vertex.state
            if vertex.is_dots:
                gap = Shape(0, size * max(0.6, 21 / size.real), Pen("dots", 0), True, name=state.name)
                level, upright = (replace(gap, labels=(Label(setter.block(sign(*d), POINTS + 2)),)) for d in _DOTS)
                nodes.append(Node(level, None, upright))
                continue
            aside: list[Phrase] = []
            if self._numbered and self.naming == "names":
                name = full_name(vertex)
                aside += [name] if name.is_math else setter.paragraph(name.plain, SMALL, 60).phrases
            if state.lasts and self.notation.edges != "none":
                aside.append(self.notation.stay(state.lasts))
            if vertex.mark:
                aside.append(sign(MARKS[vertex.mark]))
            pen = marked_pen(self._outline(state.role), vertex.mark, False)
            label = Label(next(waiting), colour=pen.colour) if vertex.mark == "removed" else Label(next(waiting))
            shape = Shape(0, size, pen, True, (label,), name=state.name, remark=" ".join(p.plain for p in aside))
            nodes.append(Node(shape, setter.block(aside, SMALL) if aside else None))
        return nodes

    def _line_styles(self) -> dict[Kind, Pen]:
        kinds = sorted({move.transition.kind for move in self.sketch.moves})
        return {kind: line_style(kind, len(kinds) == 1, self.colour) for kind in kinds}

    def _edges(self) -> list[Edge]:
        setter, pens, edges = self.notation.setter, self._line_styles(), []
        numbers = activity_numbers(self.sketch)
        for move in self.sketch.moves:
            phrase, via = self.notation.transition(move), move.transition.via * self.is_ostn
            if move.mark:
                phrase = phrase + words(" ") + sign(MARKS[move.mark]) if phrase else sign(MARKS[move.mark])
            pen = marked_pen(pens[move.transition.kind], move.mark, True)
            box = referent(setter, via, "UOB", numbers[via], self.colour) if via else None
            edges.append(
                Edge(move.source, move.target, pen, setter.block(phrase, POINTS) if phrase else None, box, via)
            )
        return edges

    def _groups(self) -> list[tuple[Block, list[int]]]:
        model, setter = self.sketch.model, self.notation.setter
        if not self.grouping:
            return []
        label: Array = model.restoring if self.grouping == "uv" else model.chain.classes
        found: dict[int, list[int]] = {}
        for i, vertex in enumerate(self.sketch.vertices):
            if len(kinds := np.unique(label[list(vertex.members)])) == 1:
                found.setdefault(int(kinds[0]), []).append(i)
        groups = []
        for kind, members in sorted(found.items()):
            if self.grouping == "uv":
                groups.append((setter.block(symbol("UV"[kind]), POINTS + 1), members))
            else:
                fate = "closed" if model.chain.recurrent[self.sketch.vertices[members[0]].members[0]] else "transient"
                groups.append((setter.block(symbol(f"C_{kind + 1}") + words(f", {self.say(fate)}"), SMALL), members))
        return groups

    def key(self, legend: bool) -> Key:
        """What the figure cannot be read without, and with `legend` all that the model describes."""
        sketch, notation, say = self.sketch, self.notation, self.say
        entries = [(symbol(stem), family) for family, stem in self._stems.items()]
        for vertex in sketch.vertices:
            description = vertex.state.description * legend
            if self._numbered and not vertex.is_dots and self.naming != "names":
                name = vertex.state.label or vertex.state.name
                entries.append((self._number(vertex), f"{name}: {description}" if description else name))
            elif description:
                entries.append((self._number(vertex) if self._numbered else full_name(vertex), description))
        samples, remarks = [], []
        if legend:
            roles = [
                role for role in (*ROLES, None) if any(v.state.role == role and not v.is_dots for v in sketch.vertices)
            ]
            samples.append([(self._outline(role), say(role or "other")) for role in roles if roles != [None]])
            samples.append([(pen, say(_KINDS[kind])) for kind, pen in self._line_styles().items()])
            entries += self._parameters()
            if any(vertex.state.lasts for vertex in sketch.vertices) and notation.edges != "none":
                entries.append((notation.stay_symbol, say("time in the state")))
            if self.shares is not None:
                remarks.append(words(say("The last line in a state is its long-run share of time.")))
        for clock in dict.fromkeys(move.transition.clock for move in sketch.moves if notation.edges != "none"):
            if clock and not notation.is_plain_clock(clock):
                remarks.append(symbol(clock) + notation.law(sketch.model.clocks[clock].duration))
        used = {item.mark for items in (sketch.vertices, sketch.moves) for item in items}
        entries += [(sign(text), say(mark)) for mark, text in MARKS.items() if mark in used]
        return Key(samples, entries, [*remarks, *closing_remarks(sketch, notation, say)])

    def _parameters(self) -> list[tuple[Phrase, str]]:
        """The described parameters that the figure shows."""
        model, moves = self.sketch.model, [move.transition for move in self.sketch.moves]
        durations = [model.clocks[move.clock].duration for move in moves if move.clock]
        durations += [vertex.state.lasts for vertex in self.sketch.vertices if vertex.state.lasts]
        shown = [*(move.expression for move in moves if move.expression), *(d.expression for d in durations)]
        used = {node.name for expr in shown for node in names(expr)} if self.notation.edges == "symbols" else set()
        described = ((name, p.description) for name, p in model.declared.items() if p.description and name in used)
        return [(self.notation.symbols[name], description) for name, description in described]


def closing_remarks(sketch: Sketch, notation: Notation, say: Vocabulary) -> list[Phrase]:
    """The formulas that were too long for their arrows, and the warning that transitions are hidden."""
    remarks = [name + EQUALS + meaning for meaning, name in notation.definitions.items()]
    if sketch.hidden:
        most = any(move.value < sketch.least for move in sketch.moves)
        before, after = say(("Most transitions" if most else "Transitions") + " below {} are not drawn.").split("{}")
        remarks.append(words(before) + quantity(sketch.least) + words(after))
    return remarks
