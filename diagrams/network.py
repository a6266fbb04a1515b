"""Lays out circles joined by arrows: each candidate placing is routed and labelled, and the best is kept."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..graphmodel.arrays import Array
from .arcs import Routes, route
from .geometry import unit
from .labelling import Room, Spot, Wish, beside_circle, beside_curve, beside_points, tie_end
from .lettering import Block
from .placement import Candidate, Skeleton, candidates, shape_cost
from .scene import COLUMN, PAGE, RULE, Box, Label, Line, Pen, Scene, Shape, around

DIRECTIONS = {"right": 1, "down": 1j, "left": -1, "up": -1j}
GROUP = Pen("group", 0.5, colour="#666666")
_SHORTEST = 25.0  # the length of the shortest arrow
_PADDING = 6.0  # inside a group's outline


@dataclass(frozen=True)
class Node:
    """`aside` is set beside the circle."""

    shape: Shape
    aside: Block | None = None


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


@dataclass(frozen=True)
class Layout:
    """`overlaps` counts labels on shapes or labels, and `touches` labels on lines and edges through nodes."""

    scene: Scene
    places: Array
    overlaps: int
    touches: int
    cost: float


def lay_out(network: Network, direction: str | None, width: float | None) -> Layout:
    count, load = len(network.nodes), len(network.nodes) + len(network.edges)
    heading = complex(DIRECTIONS[direction or "right"])
    step = max(node.shape.size.real for node in network.nodes) + _SHORTEST + 12 * (len(network.groups) > 1)
    roomy = count > 12 or any(edge.referent for edge in network.edges)
    width = width or (PAGE if roomy else COLUMN)
    group = np.full(count, -1)
    for i, (_, members) in enumerate(network.groups):
        group[list(members)] = i
    graph = Skeleton(
        count, [(edge.source, edge.target) for edge in network.edges], network.initial, group, network.pins,
        network.lattice, heading if heading in (1, 1j) else -heading, direction is not None,
        max(3, round(width / (step + 6) + 0.3), round(math.sqrt(count))),
    )  # fmt: skip
    best: Layout | None = None
    for candidate in candidates(graph, 4 if load <= 60 else 2 if load <= 250 else 1):
        plain = shape_cost(graph, candidate.places) - candidate.bonus
        places = candidate.places
        if heading in (-1, -1j) and not network.pins:
            places = -places.conj() if heading == -1 else places.conj()
        first = _steps(network, replace(candidate, places=places), step)
        for growth in (1, 1.12, 1.27, 1.45, 1.7, 2.1, 2.7, 3.5, 5) if load <= 250 else (1.15, 1.6, 2.4, 3.6):
            cost = plain + 0.12 * count * (growth * math.sqrt(first.real * first.imag) / step - 1)
            if best and cost >= best.cost:
                break
            layout = _finish(network, places, first * growth, heading)
            wide = max(0, layout.scene.bounds.size.real / width - 1.05) * (not graph.directed)
            layout = replace(layout, cost=layout.cost + cost + min(3 * wide, 1.5 + wide))
            best = layout if best is None or layout.cost < best.cost else best
            if not layout.overlaps and (not layout.touches or growth > 2 or load > 250):
                break
    assert best is not None
    return best


def _steps(network: Network, candidate: Candidate, least: float) -> complex:
    """The grid's steps across and down that leave most labels room along their edges."""
    across, down, diameter = [least], [least], max(node.shape.size.real for node in network.nodes)
    for edge in network.edges:
        chord = candidate.places[edge.target] - candidate.places[edge.source]
        size = edge.referent.size * 0.75 if edge.referent else edge.label.size if edge.label else 0j
        if abs(chord.real) > 2 * abs(chord.imag):
            across.append((size.real + diameter + 4) / abs(chord))
        elif abs(chord.imag) > 2 * abs(chord.real):
            down.append((size.imag + diameter + 8) / abs(chord))
    x, y = (sorted(needs)[len(needs) * 9 // 10] for needs in (across, down))
    x, y = max(x, least), max(y, least)
    return complex(x, y) if candidate.on_grid else max(x, y) * (1 + 1j)


def _finish(network: Network, places: Array, steps: complex, heading: complex) -> Layout:
    centres = places.real * steps.real + 1j * places.imag * steps.imag
    edges, middle = network.edges, complex(centres.mean())
    shapes = [replace(node.shape, centre=centre) for node, centre in zip(network.nodes, centres.tolist())]
    radii = np.array([shape.size.real / 2 + shape.pen.width / 2 for shape in shapes])
    rooms = [edge.label.size if edge.label else 0j for edge in edges]
    routes = route(centres, radii, [(e.source, e.target) for e in edges], rooms, network.initial, heading)
    wishes: dict[tuple[str, int], Wish] = {}
    for i, edge in enumerate(edges):
        if edge.referent:
            wishes["referent", i] = beside_curve(edge.referent.size, routes.curves[i], i, middle, tied=True)
        if edge.label:
            wishes["edge", i] = beside_curve(edge.label.size, routes.curves[i], i, middle)
    for i, node in enumerate(network.nodes):
        if node.aside:
            wishes["node", i] = beside_circle(node.aside.size, centres[i], radii[i], middle)
    room = Room(shapes, routes.tracks)
    spots, outlines, clashes = _settle(network, room, routes, wishes)

    def label(kind: str, i: int, block: Block, colour: str = RULE.colour) -> Label:
        return Label(block, spots[kind, i].centre, spots[kind, i].on_line, colour)

    lines = [
        Line(tuple(routes.curves[-1, ::3].tolist()), Pen("start"), arrow=True, ends=("", shapes[network.initial].name))
    ]
    for i, edge in enumerate(edges):
        lines.append(
            Line(
                tuple(routes.curves[i].tolist()), edge.pen, True, True,
                (shapes[edge.source].name, shapes[edge.target].name), routes.bends[i],
                edge.label and label("edge", i, edge.label, edge.pen.colour),
                spots["edge", i].along if edge.label else 0.5, edge.remark,
            )
        )  # fmt: skip
        if edge.referent:
            spot = spots["referent", i]
            shapes.append(replace(edge.referent, centre=spot.centre))
            end = tie_end(edge.referent.size, np.array(spot.centre), np.array(spot.foot))
            lines.append(Line((spot.foot, complex(end)), RULE))
    labels = [label("node", i, node.aside) for i, node in enumerate(network.nodes) if node.aside]
    labels += [label("group", i, block) for i, (block, _) in enumerate(outlines)]
    frames = [Shape(box.centre, box.size, GROUP, corner=6) for _, box in outlines]
    groups = tuple((block.plain, tuple(shapes[i].name for i in members)) for block, members in network.groups)
    overlaps = sum(spot.on_shape for spot in spots.values())
    touches = sum(spot.on_line for spot in spots.values()) + sum(routes.blocked.values()) + clashes
    cost = 25 * overlaps + 3 * touches + sum(routes.crossings.values()) + 3 * (len(outlines) - len(network.groups))
    cost += 0.25 * sum(min(spot.cost, 3) for spot in spots.values())
    cost += sum((bend / 70) ** 2 for bend in routes.bends if bend)
    return Layout(Scene((*frames, *shapes), tuple(lines), tuple(labels), groups), places, overlaps, touches, cost)


def _settle(
    network: Network, room: Room, routes: Routes, wishes: dict[tuple[str, int], Wish]
) -> tuple[dict[tuple[str, int], Spot], list[tuple[Block, Box]], int]:
    """Labels inside a group are placed before its outline is drawn, and all others after."""
    parts = _parts(network, routes.centres, routes.radii)
    part_of = {node: i for i, (_, members) in enumerate(parts) for node in members}
    home = {("node", node): part for node, part in part_of.items()}
    content: list[list[complex]] = [[] for _ in parts]
    for node, part in part_of.items():
        content[part] += [routes.centres[node] + side * routes.radii[node] * (1 + 1j) for side in (1, -1)]
    for i, edge in enumerate(network.edges):
        if edge.source in part_of and part_of[edge.source] == part_of.get(edge.target):
            home["edge", i] = home["referent", i] = part_of[edge.source]
            content[part_of[edge.source]] += routes.tracks.tracks[i].tolist()
    inner = [key for key in wishes if key in home]
    spots = dict(zip(inner, room.settle([wishes[key] for key in inner])))
    for key, spot in spots.items():
        content[home[key]] += [spot.centre + side * (wishes[key].size / 2 - (2 + 2j)) for side in (1, -1)]
    outlines = [(block, around(points, _PADDING)) for (block, _), points in zip(parts, content)]
    outer = {key: wish for key, wish in wishes.items() if key not in home}
    for i, (block, box) in enumerate(outlines):
        corners = np.array(
            [box.low, complex(box.high.real, box.low.imag), box.high, complex(box.low.real, box.high.imag)]
        )
        sides = np.stack([corners, np.roll(corners, -1)], 1)
        room.add_rules(sides)
        headings, inset = unit(sides[:, 1] - sides[:, 0]), block.size.real / 2 + 5
        feet = np.concatenate([sides[:, 0] + inset * headings, sides[:, 1] - inset * headings, sides.mean(1)])
        costs = np.array([0, 0.7, 0.4, 0.7, 0.1, 0.7, 0.3, 0.6, 0.5, 0.8, 0.5, 0.8])
        outer["group", i] = beside_points(block.size, feet, np.tile(headings, 3) * -1j, costs, -1)
    spots |= zip(outer, room.settle(list(outer.values())))
    boxes = [box for _, box in outlines]
    return spots, outlines, sum(box.meets(other, 3) for i, box in enumerate(boxes) for other in boxes[:i])


def _parts(network: Network, centres: Array, radii: Array) -> list[tuple[Block, list[int]]]:
    """Each group whole if a box around it holds no other node, and else in as few parts as are easily found."""

    def is_clean(members: list[int], own: Sequence[int]) -> bool:
        box = around(centres[members], radii.max())
        apart = np.delete(centres, list(own)) - box.centre
        reach = box.size / 2 + (radii.max() + _PADDING) * (1 + 1j)
        return not ((np.abs(apart.real) < reach.real) & (np.abs(apart.imag) < reach.imag)).any()

    found = []
    for block, members in network.groups:
        parts = [list(members)] if is_clean(list(members), members) else []
        for node in () if parts else sorted(members, key=lambda n: (round(centres[n].real), centres[n].imag)):
            part = next((part for part in parts if is_clean([*part, node], [*part, node])), None)
            if part is None:
                parts.append(part := [])
            part.append(node)
        found += [(block, part) for part in parts]
    return found
