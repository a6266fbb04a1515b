"""Lays out circles joined by arrows: each candidate placing is routed and labelled, and the best is kept."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...graphmodel.arrays import Array
from ..geometry import unit
from ..lettering import Block
from ..scene import COLUMN, PAGE, RULE, Line, Pen, Scene, Shape
from .arcs import route
from .enclosures import settle
from .labelling import Room, Wish, beside_circle, beside_curve, tie_end
from .placement import Candidate, Skeleton, candidates, roughness, shape_cost

DIRECTIONS = {"right": 1, "down": 1j, "left": -1, "up": -1j}
GROUP = Pen("group", 0.5, colour="#666666")
_SHORTEST = 30.0  # the length of the shortest arrow
# By the count of nodes and edges: how many candidates are finished, and how far each may be spread to fit its labels.
_GROWTHS = 1, 1.18, 1.4, 1.7, 2.1, 2.7, 3.5, 5
_EFFORTS = (
    (60, 4, _GROWTHS),
    (130, 3, _GROWTHS),
    (250, 2, _GROWTHS),
    (1000, 1, (1.15, 1.6, 2.4, 3.6)),
    (math.inf, 1, (1.15, 3)),
)


@dataclass(frozen=True)
class Node:
    """`aside` is set beside the circle. `upright` replaces the shape where its neighbours are above and below."""

    shape: Shape
    aside: Block | None = None
    upright: Shape | None = None


@dataclass(frozen=True)
class Edge:
    """The `referent` is a box to be tied to the arrow."""

    source: int
    target: int
    pen: Pen
    label: Block | None = None
    referent: Shape | None = None
    remark: str = ""


@dataclass(frozen=True)
class Network:
    """`pins` and `lattice` are places in steps of the grid."""

    nodes: Sequence[Node]
    edges: Sequence[Edge]
    initial: int
    groups: Sequence[tuple[Block, Sequence[int]]] = ()
    pins: Mapping[int, complex] = field(default_factory=dict)
    lattice: Mapping[int, complex] = field(default_factory=dict)
    is_layered: bool = False


@dataclass(frozen=True)
class Layout:
    """`overlaps` counts labels on shapes or labels, and `touches` labels on lines and edges through nodes.

    `doubts` counts labels that could be taken for another line's. `tangle` is the part of the cost that more
    room would not mend.
    """

    scene: Scene
    places: Array
    overlaps: int
    touches: int
    cost: float
    steps: complex = 0
    doubts: int = 0
    tangle: float = 0


def lay_out(network: Network, direction: str | None, width: float | None) -> Layout:
    """A figure narrower than the `width` that was asked for is spread out, so that its lettering grows less."""
    heading, load = complex(DIRECTIONS[direction or "right"]), len(network.nodes) + len(network.edges)
    has_referents = any(edge.referent for edge in network.edges)
    step = max(node.shape.size.real for node in network.nodes) + _SHORTEST
    step += 12 * (len(network.groups) > 1) + 22 * has_referents
    is_row = 5 <= 1 + max((place.real for place in network.lattice.values()), default=0) < 1.08 * PAGE / step
    room = width or (PAGE if len(network.nodes) > 12 or is_row or has_referents else COLUMN)
    graph = _skeleton(network, heading, direction is not None, round(room / (step + 2) + 0.4))
    most, growths = next(effort[1:] for effort in _EFFORTS if load <= effort[0])
    best: Layout | None = None
    for candidate in candidates(graph, most):
        places, plain = candidate.places, shape_cost(graph, candidate.places)
        tangle = 0.7 * (roughness(graph, places) - plain)
        if heading in (-1, -1j) and not network.pins:
            places = -places.conj() if heading == -1 else places.conj()
        first = _steps(network, replace(candidate, places=places), step)
        is_hopeless = most == 1 and tangle > 2 * load  # no room would clear it, so it is finished once
        for growth in (1.6,) if is_hopeless else growths:
            cost = (
                plain
                - candidate.bonus
                + 0.09
                * max(min(load, 40), min(load, 250) / 1.5)
                * (growth * math.sqrt(first.real * first.imag) / step - 1)
            )
            if best and cost + tangle >= best.cost:
                break
            layout = _finish(network, places, first * growth, heading)
            wide = max(0, layout.scene.bounds.size.real / room - 1.05) * (not graph.directed)
            cost += min(3 * wide, 1.5 + wide) * max(1, len(network.nodes) / 10 - 1)
            layout, tangle = replace(layout, cost=layout.cost + cost), layout.tangle
            best = layout if best is None or layout.cost < best.cost else best
            enough = not layout.touches and (not layout.doubts or growth > 1.3)
            if not layout.overlaps and (enough or growth > 2 or most == 1):
                break
    assert best is not None
    if width and most > 1 and (spare := width / best.scene.bounds.size.real) > 1.15:
        spread = _finish(network, best.places, best.steps * min(spare, 1.45), heading)
        return spread if (spread.overlaps, spread.touches) <= (best.overlaps, best.touches) else best
    return best


def _skeleton(network: Network, heading: complex, directed: bool, columns: int) -> Skeleton:
    count = len(network.nodes)
    group = np.full(count, -1)
    for i, (_, members) in enumerate(network.groups):
        group[list(members)] = i
    return Skeleton(
        count, [(edge.source, edge.target) for edge in network.edges], network.initial, group, network.pins,
        network.lattice, heading if heading in (1, 1j) else -heading, directed,
        max(3, columns, round(math.sqrt(count))), network.is_layered,
    )  # fmt: skip


def _steps(network: Network, candidate: Candidate, least: float) -> complex:
    """The grid's steps across and down that leave most labels room along their edges."""
    across, down, diameter = [least], [least], max(node.shape.size.real for node in network.nodes)
    for edge in network.edges:
        chord = candidate.places[edge.target] - candidate.places[edge.source]
        size = edge.referent.size * 1.1 if edge.referent else edge.label.size if edge.label else 0j
        if abs(chord.real) > 2 * abs(chord.imag):
            across.append((size.real + diameter + 15) / abs(chord))
        elif abs(chord.imag) > 2 * abs(chord.real):
            down.append((size.imag + diameter + 8) / abs(chord))
    x, y = (sorted(needs)[len(needs) * 9 // 10] for needs in (across, down))
    x, y = max(x, least), max(y, least)
    return complex(x, y) if candidate.on_grid else max(x, y) * (1 + 1j)


def _turned(network: Network, i: int, centres: Array) -> Shape:
    node = network.nodes[i]
    if not node.upright:
        return node.shape
    ends = (edge.source + edge.target - i for edge in network.edges if i in (edge.source, edge.target))
    chords = centres[[end for end in ends if not network.nodes[end].upright]] - centres[i]
    return node.upright if (unit(chords) ** 2).real.sum() < 0 else node.shape


def _finish(network: Network, places: Array, steps: complex, heading: complex) -> Layout:
    centres = places.real * steps.real + 1j * places.imag * steps.imag
    edges, middle = network.edges, complex(centres.mean())
    shapes = [replace(_turned(network, i, centres), centre=centre) for i, centre in enumerate(centres.tolist())]
    radii = np.array([shape.size.real / 2 + shape.pen.width / 2 for shape in shapes])
    rooms = [edge.label.size if edge.label else 0j for edge in edges]
    arrows = [(edge.source, edge.target) for edge in edges]
    routes = route(centres, radii, arrows, rooms, network.initial, heading)
    wishes: dict[tuple[str, int], Wish] = {}
    for i, edge in enumerate(edges):
        if edge.referent:
            wishes["referent", i] = beside_curve(edge.referent.size, routes.curves[i], i, middle, tied=True)
        if edge.label:
            wishes["edge", i] = beside_curve(edge.label.size, routes.curves[i], i, middle)
    for i, node in enumerate(network.nodes):
        if node.aside:
            wishes["node", i] = beside_circle(node.aside.size, centres, radii, i)
    room = Room(shapes, routes.tracks)
    spots, outlines, clashes = settle(network.groups, arrows, room, routes, wishes)
    lines = [
        Line(tuple(routes.curves[-1, ::3].tolist()), Pen("start"), arrow=True, ends=("", shapes[network.initial].name))
    ]
    for i, edge in enumerate(edges):
        ends = shapes[edge.source].name, shapes[edge.target].name
        line = Line(tuple(routes.curves[i].tolist()), edge.pen, True, True, ends, routes.bends[i], remark=edge.remark)
        if edge.label:
            spot = spots["edge", i]
            line = replace(line, label=spot.label(edge.label, edge.pen.colour), along=spot.along)
        lines.append(line)
        if edge.referent:
            spot = spots["referent", i]
            shapes.append(replace(edge.referent, centre=spot.centre))
            end = tie_end(edge.referent.size, np.array(spot.centre), np.array(spot.foot))
            lines.append(Line((spot.foot, complex(end)), RULE))
    labels = [spots["node", i].label(node.aside) for i, node in enumerate(network.nodes) if node.aside]
    labels += [spots["group", i].label(block) for i, (block, _) in enumerate(outlines)]
    frames = [Shape(box.centre, box.size, GROUP, corner=6) for _, box in outlines]
    groups = tuple((block.plain, tuple(shapes[i].name for i in members)) for block, members in network.groups)
    overlaps = sum(spot.on_shape for spot in spots.values())
    touches = sum(spot.on_line for spot in spots.values()) + sum(routes.blocked.values()) + clashes
    doubts = sum(spot.is_doubtful for spot in spots.values())
    tangle = sum(routes.crossings.values()) + sum((bend / 70) ** 2 for bend in routes.bends if bend)
    cost = tangle + 25 * overlaps + 5 * touches + 0.6 * doubts + 3 * (len(outlines) - len(network.groups))
    cost += 0.25 * sum(min(spot.cost, 3) for spot in spots.values())
    return Layout(
        Scene((*frames, *shapes), tuple(lines), tuple(labels), groups),
        places,
        overlaps,
        touches,
        cost,
        steps,
        doubts,
        tangle,
    )
