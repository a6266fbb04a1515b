"""Candidate places for the nodes of a graph, on a scale where neighbours stand about 1 apart.

The candidates are Graphviz's layouts, the same moved onto a square grid, and the lattice that families' indices
make. On a small graph, those on the grid are then improved by annealing, and on a larger one by packing.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...graphmodel.arrays import Array, Indices
from ..geometry import distance_to_segment, extent, segments_cross
from .annealing import anneal
from .engines import graphviz_places
from .packing import pack
from .ranking import depths, successors

MOST_ANNEALED, _MOST_PACKED = 26, 110


@dataclass(frozen=True)
class Skeleton:
    """A graph as numbers. `lattice` holds the places that indices suggest, and `group` is -1 outside all groups.

    The flow from the initial node runs along `heading`, 1 or 1j; strictly if `directed`. `columns` nodes fit abreast.
    """

    count: int
    arrows: Sequence[tuple[int, int]]
    initial: int
    group: Indices
    pins: Mapping[int, complex]
    lattice: Mapping[int, complex]
    heading: complex
    directed: bool
    columns: int
    is_layered: bool = False  # the lattice is a solid, whose crossings the eye reads as depth

    @cached_property
    def pairs(self) -> Indices:
        """Each two joined nodes, once."""
        return np.array(list(self._bundles), np.intp).reshape(-1, 2)

    @cached_property
    def thickness(self) -> Array:
        """How much more it matters than for a single edge that each pair's edges cross nothing."""
        return np.array([count**0.75 for count in self._bundles.values()])

    @cached_property
    def _bundles(self) -> Counter[tuple[int, int]]:
        return Counter((min(a, b), max(a, b)) for a, b in self.arrows if a != b)

    @cached_property
    def depth(self) -> Indices:
        """The fewest steps from the initial node, or from the first node of a part that it does not reach."""
        return np.array(depths(successors(self.count, self.arrows), (self.initial, *range(self.count))))

    @cached_property
    def forward(self) -> Indices:
        """The arrows that lead away from the initial node."""
        depth = self.depth.tolist()
        return np.array(sorted({(a, b) for a, b in self.arrows if depth[b] > depth[a]}), np.intp).reshape(-1, 2)

    def waywardness(self, places: Array) -> Array:
        """How much layouts, along the last axis, go against the direction of flow."""
        along = (places / self.heading).real
        advance = along[..., self.forward[:, 1]] - along[..., self.forward[:, 0]]
        against = np.clip(1 - advance, 0, 2).sum(-1) * (3.0 if self.directed else 0.1)
        first = places[..., self.initial]
        inset = along[..., self.initial] - along.min(-1)
        total = against + inset * (3 if self.directed else 0.6)
        found: Array = total + 0.05 * (first.real - places.real.min(-1) + first.imag - places.imag.min(-1))
        return found


@dataclass(frozen=True)
class Candidate:
    """On a grid, the steps across and down may differ. `bonus` is in units of one crossing."""

    places: Array
    on_grid: bool
    bonus: float = 0


def candidates(graph: Skeleton, most: int) -> list[Candidate]:
    """At most `most` layouts, the most promising first."""
    if graph.pins:
        return _pinned(graph, graph.pins, 0)[:most]
    if graph.count == 1:
        return [Candidate(np.zeros(1, complex), True)]
    found = list(_lattices(graph))
    for lattice in found if graph.count > MOST_ANNEALED and graph.group.max() < 0 else ():
        if (np.abs(np.diff(lattice.places[graph.pairs])) < 1.01).all():  # no layout could have shorter edges
            return [lattice]
    layouts = [(_facing(graph, places), program) for places, program in _graphviz_layouts(graph)]
    free, untidy = [places for places, _ in layouts], 0.6 + 0.08 * graph.count  # neato lines nothing up
    found += [Candidate(_spread(places), False, -untidy * (by == "neato")) for places, by in layouts]
    if graph.count <= MOST_ANNEALED and len(graph.pairs) <= 3 * MOST_ANNEALED:
        found += [Candidate(places, True) for places in anneal(graph, _grid(graph), {}, free)]
    else:
        found += [Candidate(_snapped(places * scale, {}), True) for places in free for scale in (0.8, 1.1)]
        found += _packed(graph, free)
    return sorted(found, key=lambda candidate: roughness(graph, candidate.places) - candidate.bonus)[:most]


def _packed(graph: Skeleton, free: list[Array]) -> list[Candidate]:
    """The best of the free layouts, packed; but not a tangle, which needs all the room that it has."""
    if graph.directed or graph.group.max() >= 0 or graph.count > _MOST_PACKED or len(graph.pairs) > 3 * graph.count:
        return []
    ranked = sorted((round(roughness(graph, places), 6), i) for i, places in enumerate(free))
    starts = [free[i] for cost, i in ranked[: 1 + (graph.count <= 70)] if cost < 2 * len(graph.pairs) + graph.count]
    return [Candidate(places, True) for places in pack(graph, starts)] if starts else []


def shape_cost(graph: Skeleton, places: Array) -> float:
    """What long and slanting edges, a sprawling figure and a wrong direction cost, in units of one crossing."""
    edges = places[graph.pairs[:, 1]] - places[graph.pairs[:, 0]]
    size = 2 * extent(places)[1] + 1 + 1j
    slant = np.minimum(np.abs(np.sin(2 * np.angle(edges))) * 3, 1).sum()
    tall = max(0, size.imag - 1.4 * max(size.real, graph.columns)) * (not graph.directed)
    sprawl = 0.03 * size.real * size.imag + 0.3 * tall + 0.25 * size.imag * (not graph.directed)
    return float(0.2 * np.abs(edges).sum() + 0.06 * slant + sprawl + 0.2 * graph.waywardness(places))


def roughness(graph: Skeleton, places: Array) -> float:
    """The cost of a layout with straight edges. On a large graph, it is judged from a sample of them."""
    a, b = places[graph.pairs.T]
    step = 1 + len(a) ** 2 // 90_000
    c, d = a[::step, None], b[::step, None]
    crossings = graph.thickness[::step] @ segments_cross(a, b, c, d) @ graph.thickness / 2
    blocked = graph.thickness[::step] ** 2 @ ((distance_to_segment(places, c, d) < 0.3).sum(1) - 2)
    wide = max(0, np.ptp(places.real) + 1 - graph.columns) * (not graph.directed)
    mixed = 0
    for group in range(graph.group.max() + 1):
        centre, half = extent(places[graph.group == group])
        apart = places[graph.group != group] - centre
        mixed += ((np.abs(apart.real) < half.real + 0.7) & (np.abs(apart.imag) < half.imag + 0.7)).sum()
    return float(step * (crossings + 0.9 * blocked) + 0.5 * wide + 3 * mixed + shape_cost(graph, places))


def _graphviz_layouts(graph: Skeleton) -> Iterator[tuple[Array, str]]:
    count, depth = graph.count, graph.depth
    edges = [f"{a}->{b}" if depth[a] <= depth[b] else f"{b}->{a}" for a, b in graph.pairs.tolist()]
    # dot's work grows with the ranks that edges span, so on a large graph it gets only the shortest paths.
    ranked = edges if len(edges) <= 150 else [f"{a}->{b}" for b, a in dict(graph.forward[:, ::-1].tolist()).items()]
    clusters = [
        f"subgraph cluster{group}{{{' '.join(map(str, np.flatnonzero(graph.group == group)))}}}"
        for group in range(graph.group.max() + 1)
    ]
    rows = f"rankdir={'LR' if graph.heading == 1 else 'TB'};nodesep=.5;ranksep=.6;nslimit=4;mclimit=.5"
    if graph.directed or clusters or len(edges) <= max(150, 4 * count):  # a dense graph has few, endless ranks
        yield graphviz_places("dot", count, [rows, *ranked, *clusters]), "dot"
    lengths = [f"[len={1 + (graph.group[a] != graph.group[b])}]" for a, b in graph.pairs]
    for start in ("1", "2", "3", "4") if count <= 40 else ("self", "1") if count <= 150 else ("self",):
        places = graphviz_places(
            "neato", count, [f"start={start};maxiter={200 if count <= 150 else 20}", *map(str.__add__, edges, lengths)]
        )
        turns = np.exp(4j * np.angle(np.diff(places[graph.pairs]))).sum()
        yield places * np.exp(-0.25j * np.angle(turns)), "neato"  # with as many edges as possible upright or level
    if 2 < count <= 16:
        places = graphviz_places("circo", count, edges)
        places -= places.mean()
        yield places * -np.exp(-1j * np.angle(places[graph.initial])) * graph.heading / _closest(places), "circo"


def _closest(places: Array) -> float:
    """The least distance between two places."""
    gaps = np.abs(places - places[:, None])[np.triu_indices(len(places), 1)]
    return max(float(gaps.min()), 1e-9) if len(gaps) else 1.0


def _facing(graph: Skeleton, places: Array) -> Array:
    """The one of the eight mirror images and quarter turns that flows best."""
    images = np.array([image * 1j**turn for image in (places, places.conj()) for turn in range(4)])
    wide = np.maximum(0, np.ptp(images.real, axis=1) + 1 - graph.columns) * (not graph.directed)
    best: Array = images[np.round(graph.waywardness(images) + 2 * wide, 6).argmin()]
    return best


def _spread(places: Array) -> Array:
    """The layout with crowded nodes pushed apart, on the scale where the closest two are 1 apart."""
    places = places + 1e-4 * np.exp(2.4j * np.arange(len(places))) * (_closest(places) < 1e-3)
    for _ in range(60):
        apart = places[:, None] - places
        gaps = np.abs(apart) + np.eye(len(places))
        if gaps.min() > 0.8:
            break
        places = places + (apart * (np.maximum(0.95 - gaps, 0) / gaps)).sum(1) / 3
    return np.asarray(places / _closest(places))


def _snapped(places: Array, pins: Mapping[int, complex]) -> Array:
    """Each free node on the nearest vacant point of the grid."""
    places = places - (0 if pins else places[0])
    centre, half = extent(places)
    reach = half + (1 + math.sqrt(len(places))) * (1 + 1j)
    x, y = (
        np.arange(round(c - r), round(c + r) + 1) for c, r in ((centre.real, reach.real), (centre.imag, reach.imag))
    )
    vacant = (x + 1j * y[:, None]).ravel()
    for node in (*pins, *(node for node in range(len(places)) if node not in pins)):
        places[node] = pins[node] if node in pins else vacant[np.abs(vacant - places[node]).argmin()]
        vacant = vacant[np.abs(vacant - places[node]) > 0.999]
    return places


def _grid(graph: Skeleton) -> Array:
    room = graph.count * (1.7 if graph.count < 16 else 1.5) + 2 * (graph.group.max() > 0)
    if graph.directed:
        along = min(max(int(graph.depth.max()) + 1, 3), 12)
        across = max(3, math.ceil(room / along))
        columns, rows = (along, across) if graph.heading == 1 else (across, along)
    else:
        columns = min(graph.columns, max(4, math.ceil(math.sqrt(room))))
        rows = max(3, math.ceil(room / columns))
    return (np.arange(columns) + 1j * np.arange(rows)[:, None]).ravel()


def _lattices(graph: Skeleton) -> Iterator[Candidate]:
    width = graph.columns
    if graph.lattice:
        bonus = 0.25 * len(graph.lattice) + 3 * graph.is_layered * len(graph.lattice)
        turned = {node: 1j * place.conjugate() for node, place in graph.lattice.items()}
        for lattice in (graph.lattice,) if not graph.directed or graph.heading == 1 else (turned,):
            if graph.directed or max(place.real for place in lattice.values()) < max(10, 1.6 * math.sqrt(graph.count)):
                yield from _pinned(graph, lattice, bonus)[:1]
            elif max(place.imag for place in lattice.values()) > 0:
                yield from _pinned(graph, turned, bonus)[:1]
    is_chain = len(graph.pairs) > 0 and (np.diff(graph.pairs) == 1).mean() > 0.45 + 0.3 * (graph.count <= MOST_ANNEALED)
    if is_chain and graph.count > width and not graph.directed:  # folded like a ploughed field
        rows, bonus = math.ceil(graph.count / max(width, math.sqrt(graph.count))), 0.2 * len(graph.lattice)
        yield Candidate(_ploughed(graph.count, rows), True, bonus)
        if (0, graph.count - 1) in map(tuple, graph.pairs.tolist()):
            yield Candidate(_circuit(graph.count, rows + rows % 2), True, bonus)
    yield from _wheel(graph)


def _ploughed(count: int, rows: int) -> Array:
    width = math.ceil(count / rows)
    row, column = np.divmod(np.arange(count), width)
    return np.where(row % 2, width - 1 - column, column) + 1j * row


def _circuit(count: int, rows: int) -> Array:
    """Ploughed in an even number of rows, and back up the first column to the start."""
    field = _ploughed((math.ceil(count / rows) - 1) * rows, rows) + 1
    return np.concatenate([[0], field, 1j * np.arange(rows - 1, 0, -1)])[:count]


def _wheel(graph: Skeleton) -> Iterator[Candidate]:
    """A node that most others are joined to, as by a reset, in the middle of a ring of them."""
    degrees = np.bincount(graph.pairs.ravel(), minlength=graph.count)
    if graph.count > 12 and degrees.max() > 0.6 * graph.count and not graph.directed:
        ring = -np.exp(2j * np.pi * np.linspace(0.07, 0.93, graph.count - 1))  # with a gap for the arrow from nowhere
        places = np.insert(ring / abs(ring[1] - ring[0]), degrees.argmax(), 0)
        yield Candidate(places, False, 0.25 * len(graph.lattice))


def _pinned(graph: Skeleton, pins: Mapping[int, complex], bonus: float) -> list[Candidate]:
    fixed = np.array(list(pins.values()), complex)
    fixed -= fixed[0]
    whole = np.abs(fixed - fixed.round()).max() < 1e-9
    if len(pins) == graph.count or not whole or _closest(fixed) > 4:  # else the gaps are left for the free nodes
        fixed /= _closest(fixed)
    on_grid = bool(np.abs(fixed - fixed.round()).max() < 1e-9)
    pins = dict(zip(pins, fixed.tolist()))
    if len(pins) == graph.count:
        return [Candidate(np.array([pins[node] for node in range(graph.count)]), on_grid, bonus)]
    held = [f'{node}[pos="{place.real:f},{-place.imag:f}!"]' for node, place in pins.items()]
    places = graphviz_places("neato", graph.count, ["start=1", *held, *(f"{a}->{b}" for a, b in graph.pairs.tolist())])
    places = _snapped(places + fixed.mean() - places[list(pins)].mean(), pins)
    found = [places]
    if graph.count <= MOST_ANNEALED and len(graph.pairs) <= 3 * MOST_ANNEALED:
        nearby = np.unique((places.round()[:, None] + [0, 1, -1, 1j, -1j, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]).ravel())
        nearby = nearby[np.abs(nearby[:, None] - fixed).min(1) > 0.999]
        nearby = nearby[np.argsort(np.abs(nearby[:, None] - places).min(1), kind="stable")[: 50 - len(pins)]]
        cells = np.concatenate([fixed, nearby])
        found = anneal(graph, cells, {node: cell for cell, node in enumerate(pins)}, [places])
    return [Candidate(places, on_grid, bonus) for places in found]
