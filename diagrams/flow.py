"""IDEF3 process flow diagrams. `dot` gives each box its column and row, and the links are wired between them."""

from __future__ import annotations

from bisect import bisect
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..graphmodel.arrays import Array
from .geometry import Segments, segments_cross, unit
from .layout.engines import graphviz_places
from .layout.labelling import Room, Wish, beside_points
from .layout.network import DIRECTIONS, Layout
from .layout.ranking import Arrow, onward
from .layout.wiring import Port, TangleError, Wiring
from .lettering import Block
from .scene import PAGE, Line, Pen, Scene, Shape

PRECEDENCE, RELATIONAL = Pen("precedence"), Pen("relational", dash=(3.8, 2))
_GAP, _LANE = 18.0, 7.0
_FEW = 50  # links, up to which the wiring is done with care
_MOST_SPAN = 4000
_PATIENCE = 40_000  # steps of the search, after which no roomier try is made


@dataclass(frozen=True)
class Wire:
    source: int
    target: int
    pen: Pen
    label: Block | None = None


@dataclass(frozen=True)
class Flow:
    """`tags` are the junctions' numbers."""

    shapes: list[Shape]
    tags: dict[int, Block]
    wires: list[Wire]

    @cached_property
    def ranking(self) -> tuple[list[Arrow], int]:
        """The precedence links that run forwards, and the span of all, with which the work of a layout grows."""
        return onward(len(self.shapes), [(wire.source, wire.target) for wire in self.wires if wire.pen is PRECEDENCE])


def lay_out_flow(flow: Flow, direction: str | None, width: float | None) -> Layout:
    """From left to right, as IDEF3 prefers; downwards if that is too wide for the page and this is not."""
    if flow.ranking[1] > _MOST_SPAN:
        raise TangleError
    ranks, rows = _grid(flow)
    if direction is None and len(flow.wires) >= _FEW:
        direction = "down" if ranks.max() > rows.max() else "right"
    layout = _oriented(flow, ranks, rows, complex(DIRECTIONS[direction or "right"]))
    wide = layout.scene.bounds.size.real
    if direction is None and wide > 1.2 * (width or PAGE):
        other = _oriented(flow, ranks, rows, 1j)
        return other if other.scene.bounds.size.real < wide else layout
    return layout


def _oriented(flow: Flow, ranks: Array, rows: Array, heading: complex) -> Layout:
    tries, spent = [], 0
    extras = (0, 7, 16, 30) if len(flow.wires) < _FEW else (10, 30)
    for extra, roomy in (*((extra, False) for extra in extras), (31, True)):
        layout, steps = _wired(flow, ranks, rows, heading, extra, roomy)
        tries.append(layout)
        spent += steps + 60 * len(flow.wires)  # for their labels
        if spent > _PATIENCE or not (layout.overlaps or layout.touches):
            break
    return min(tries, key=lambda layout: layout.cost)


def _grid(flow: Flow) -> tuple[Array, Array]:
    """Each box's rank along the flow, and its row across it, in whole and half steps."""
    forward, _ = flow.ranking
    ranked = {end for arrow in forward for end in arrow}
    statements = ["rankdir=TB;nodesep=.5;ranksep=.5;nslimit=8"]
    statements += [f"{a}->{b}[weight={1 if a in flow.tags else 3}]" for a, b in forward]
    for wire in flow.wires:
        if wire.pen is not PRECEDENCE and wire.source != wire.target and not {wire.source, wire.target} <= ranked:
            statements.append(f"{{rank=same;{wire.source}->{wire.target}[weight=4]}}")
            ranked |= {wire.source, wire.target}
    places = graphviz_places("dot", len(flow.shapes), statements)
    ranks = np.unique(places.imag.round(2), return_inverse=True)[1]
    rows = np.round(2 * (places.real - places[0].real) + 0.01) / 2
    for rank in range(ranks.max() + 1):  # rounding must not bring two boxes together
        members = sorted(np.flatnonzero(ranks == rank), key=lambda i: places[i].real)
        for above, below in pairwise(members):
            rows[below] = max(rows[below], rows[above] + 1)
    return ranks, rows - rows.min()


def _wired(flow: Flow, ranks: Array, rows: Array, heading: complex, extra: float, roomy: bool) -> tuple[Layout, int]:
    """With the number of steps that the search for paths took. If `roomy`, any label fits between two lanes."""
    level = heading.imag == 0

    def sizes(size: complex) -> tuple[float, float]:
        """Along the flow and across it."""
        return (size.real, size.imag) if level else (size.imag, size.real)

    lengths, gaps = np.zeros(ranks.max() + 1), np.full(ranks.max() + 2, _GAP + extra)
    np.maximum.at(lengths, ranks, [sizes(shape.size)[0] for shape in flow.shapes])
    for wire in flow.wires:
        if wire.label and ranks[wire.target] == ranks[wire.source] + 1:
            bent = rows[wire.source] != rows[wire.target]
            need = (
                sizes(wire.label.size)[0]
                + 9
                + extra
                - bent * lengths[ranks[wire.source]] / 2 * (wire.source in flow.tags)
            )
            gaps[ranks[wire.target]] = max(gaps[ranks[wire.target]], need)
    breadth = max(sizes(shape.size)[1] for shape in flow.shapes)
    widest = max((sizes(wire.label.size)[1] for wire in flow.wires if wire.label), default=0)
    pitch = max(breadth + _GAP, widest + 26, (2 * widest - 10) * roomy) + extra
    starts = np.cumsum(gaps[:-1] + np.append(0, lengths[:-1]))
    along = [*(starts + lengths / 2), *(starts - 8.5), *(starts + lengths + 8.5)]
    along += [x for start, gap in zip(starts, gaps) for x in np.arange(start - gap + 8.5, start - 14, _LANE)]
    across = list(np.arange(-1, 2 * rows.max() + 2) * pitch / 2)
    outer = _LANE * np.arange(1, 3 + len(flow.wires) // 8)
    across += [*(across[0] - outer), *(across[-1] + outer)]
    along += [*(min(along) - outer[:2]), *(max(along) + outer[:2])]
    sign = heading.real + heading.imag
    forward, sideways = sign * (starts + lengths / 2)[ranks], rows * pitch
    centres = forward + 1j * sideways if level else sideways + 1j * forward
    shapes = [replace(shape, centre=centre) for shape, centre in zip(flow.shapes, centres.tolist())]
    lanes = _lanes([sign * x for x in along]), _lanes(across)
    wiring = Wiring(*(lanes if level else lanes[::-1]), 0.9 if len(flow.wires) < _FEW else 2.5 + len(flow.wires) / 60)
    for shape in shapes:
        wiring.block(shape.box)
    paths = {}
    for i in sorted(range(len(flow.wires)), key=lambda i: _urgency(flow.wires[i], ranks, rows)):
        wire = flow.wires[i]
        net = {("out", wire.source)} if wire.source in flow.tags else set()
        net |= {("in", wire.target)} if wire.target in flow.tags else set()
        leaving, entering = (
            _ports(shapes[end], way, wire.pen, end in flow.tags)
            for end, way in ((wire.source, heading), (wire.target, -heading))
        )
        paths[i] = wiring.connect(leaving, entering, frozenset(net if wire.pen is PRECEDENCE else ()))
    return _labelled(flow, shapes, [paths[i] for i in range(len(paths))], extra), wiring.steps


def _lanes(wanted: list[float]) -> list[float]:
    """Those that come first are kept, and no two are closer than 5 points."""
    kept: list[float] = []
    for x in wanted:
        at = bisect(kept, x)
        if all(abs(x - other) >= 5 for other in kept[max(at - 1, 0) : at + 1]):
            kept.insert(at, float(x))
    return kept


def _urgency(wire: Wire, ranks: Array, rows: Array) -> tuple[bool, bool, float]:
    span = ranks[wire.target] - ranks[wire.source]
    return span < 0, wire.pen is RELATIONAL, abs(span) + abs(rows[wire.target] - rows[wire.source])


def _ports(shape: Shape, best: complex, pen: Pen, is_junction: bool) -> list[Port]:
    """A precedence link keeps to the front and back of a unit; other links keep to its sides."""
    ahead, aside, behind = (0, 6 if is_junction else 70, 400) if pen is PRECEDENCE else (60, 0, 60)
    ways = (best, ahead), (best * 1j, aside), (best * -1j, aside), (-best, behind)
    half = shape.size / 2 + (0.35 + 0.35j)
    return [(shape.centre + complex(w.real * half.real, w.imag * half.imag), w, cost) for w, cost in ways]


def _labelled(flow: Flow, shapes: list[Shape], paths: list[tuple[complex, ...]], extra: float) -> Layout:
    tracks = Segments(len(paths), max(map(len, paths), default=2) - 1)
    for i, path in enumerate(paths):
        tracks.put(i, np.array([*path, *path[-1:] * tracks.tracks.shape[1]][: tracks.tracks.shape[1]]))
    labelled = [(i, wire.label) for i, wire in enumerate(flow.wires) if wire.label]
    wishes = [_beside_path(block.size, paths[i], i, tracks) for i, block in labelled]
    for i, block in flow.tags.items():
        half = shapes[i].size / 2
        normals = np.array([1j, -1j, 1, -1, 1j, 1j, -1j, -1j, 1, -1, 1, -1])
        sides = np.array([0, 0, 0, 0, 1, -1, 1, -1, 1j, 1j, -1j, -1j])
        feet = shapes[i].centre + (normals + sides).real * half.real + 1j * (normals + sides).imag * half.imag
        wishes.append(beside_points(block.size, feet, normals, 0.1 * np.arange(len(feet)), -1))
    spots = Room(shapes, tracks, 20_000).settle(wishes)
    labels = [spot.label(b) for b, spot in zip([*dict(labelled).values(), *flow.tags.values()], spots)]
    own = dict(zip(dict(labelled), labels))
    lines = []
    for i, (wire, path) in enumerate(zip(flow.wires, paths)):
        ends = shapes[wire.source].name, shapes[wire.target].name
        lines.append(Line(path, wire.pen, arrow=wire.pen is PRECEDENCE, ends=ends, label=own.get(i)))
    overlaps, touches = sum(spot.on_shape for spot in spots), sum(spot.on_line for spot in spots)
    scene = Scene(tuple(shapes), tuple(lines), tuple(labels[len(own) :]))
    return Layout(scene, np.zeros(0), overlaps, touches, 25 * overlaps + 3 * touches + extra / 20)


def _beside_path(size: complex, path: tuple[complex, ...], slot: int, tracks: Segments) -> Wish:
    """Early on the path, above it or to its right, and on a stretch that no other link shares."""
    points, shares = np.array(path), np.array([0.5, 0.4, 0.6, 0.25, 0.75, 0.1, 0.9])
    pieces = np.diff(points)
    feet = (points[:-1, None] + pieces[:, None] * shares).ravel()
    normals = np.where(np.abs(pieces.real) > np.abs(pieces.imag), -1j, 1).repeat(len(shares))
    travelled = ((np.cumsum(np.abs(pieces)) - np.abs(pieces))[:, None] + np.abs(pieces)[:, None] * shares).ravel()
    a, b, slots = tracks.within(tracks.centres[slot], tracks.halves[slot] + (1 + 1j))
    probes = feet + 0.01 * unit(pieces).repeat(len(shares))
    shared = segments_cross(
        (probes - normals)[:, None], (probes + normals)[:, None], a[slots != slot], b[slots != slot]
    )
    costs = 5 * shared.any(1) + np.tile(np.abs(shares - 0.5), len(pieces)) + np.minimum(travelled / 90, 2.5)
    return beside_points(
        size, np.tile(feet, 2), np.concatenate([normals, -normals]), np.concatenate([costs, costs + 0.3]), slot
    )
