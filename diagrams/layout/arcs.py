"""Edges between circles: straight where they can be, and otherwise the flattest arc that keeps clear.

An arc is the curve of TikZ's `bend left`, so that the TikZ file needs no control points.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...graphmodel.arrays import Array
from ..geometry import Segments, distance_to_segment, extent, gap_between, gap_to_segment, near, segments_cross, unit
from ..scene import SEGMENTS, flattened

_BENDS = np.array([0, 14, -14, 24, -24, 34, -34, 45, -45, 58, -58, 72, -72, 88, -88])
_COMPASS = np.exp(1j * np.radians([-90, 90, 180, 0, -45, -135, 45, 135, *np.arange(22.5, 360, 45)]))
_SLANT = np.repeat([0, 0.3, 0.6], [4, 4, 8])  # what each of those directions costs
_CLEARANCE = 5.0
_FEW, _SOME, _MANY = 60, 130, 600  # edges
START = 14.0  # the length of the arrow into the initial state


@dataclass
class Routes:
    """`curves` has four control points for each edge, and then for the arrow into the initial state."""

    centres: Array
    radii: Array
    curves: Array
    bends: list[float | None]
    tracks: Segments
    ports: list[dict[int, complex]]  # at each node, the direction in which each of its edges leaves
    spacing: Array  # at each node, how far apart its edges should be
    crossings: dict[int, int] = field(default_factory=dict)
    blocked: dict[int, int] = field(default_factory=dict)

    @property
    def is_searched(self) -> bool:
        """Whether edges are bent to miss each other. In a large or dense graph they are bent only to miss nodes."""
        return len(self.bends) <= max(_FEW, min(_SOME, 3 * len(self.centres)))

    def lay(self, edge: int, curve: Array, source: int, target: int) -> None:
        self.curves[edge] = curve
        self.tracks.put(edge, flattened(curve))
        self.ports[source][edge] = unit(curve[0] - self.centres[source])
        self.ports[target][~edge] = unit(curve[3] - self.centres[target])

    def lift(self, edge: int, source: int, target: int) -> None:
        self.tracks.clear(edge)
        self.ports[source].pop(edge, None)
        self.ports[target].pop(~edge, None)

    def clearances(self, tracks: Array, ends: tuple[int, int]) -> Array:
        """How far each track passes from each other node nearby."""
        centre, half = extent(tracks)
        nodes = [n for n in near(self.centres, self.radii * (1 + 1j), centre, half + 12 + 12j) if n not in ends]
        if len(nodes) > 20:  # the box around a long slanting edge holds many that are far from it
            a, b = self.centres[list(ends)]
            reach = distance_to_segment(tracks, a, b).max() + self.radii.max() + 12
            nodes = np.array(nodes)[distance_to_segment(self.centres[nodes], a, b) < reach].tolist()
        gaps = distance_to_segment(self.centres[nodes], tracks[..., :-1, None], tracks[..., 1:, None])
        found: Array = gaps.min(-2) - self.radii[nodes]
        return found

    def crowding(self, node: int, points: Array) -> Array:
        """What it costs to meet a node at these points, for the edges that already meet it."""
        others = np.array(list(self.ports[node].values()), complex)
        gaps = np.abs(unit(points - self.centres[node])[..., None] - others) * self.radii[node]
        found: Array = (np.maximum(0, 1 - gaps / self.spacing[node]) ** 2).sum(-1) * 2.5
        return found

    def conflicts(self, tracks: Array) -> tuple[Array, Array]:
        """How often each track crosses those already laid, and for how much of its length it runs beside one."""
        a, b, _ = self.tracks.within(*extent(tracks))
        nudged = tracks + (0.013 + 0.007j)  # so that a crossing at a joint of two pieces counts once
        coarse = nudged[..., ::2, None]
        crossed = segments_cross(coarse[..., :-1, :], coarse[..., 1:, :], a, b).sum((-1, -2))
        return crossed, (distance_to_segment(coarse[..., 1:-1, :], a, b) < 4).any(-1).mean(-1)


def route(
    centres: Array, radii: Array, arrows: Sequence[tuple[int, int]], rooms: Sequence[complex], initial: int,
    heading: complex,
) -> Routes:  # fmt: skip
    """`rooms` are the sizes of the edges' labels, which a loop needs free beside it."""
    count = len(arrows)
    degrees = np.bincount(np.array(arrows, np.intp).ravel(), minlength=len(centres)).clip(1)
    routes = Routes(
        centres, radii, np.zeros((count + 1, 4), complex), [None] * count, Segments(count + 1, SEGMENTS),
        [{} for _ in centres], np.clip(5 * radii / degrees, 0.1, 6.5),
    )  # fmt: skip
    bundles: dict[tuple[int, int], list[int]] = {}
    for edge, (a, b) in enumerate(arrows):
        bundles.setdefault((min(a, b), max(a, b)), []).append(edge)
    waiting = sorted((p for p in bundles if p[0] != p[1]), key=lambda p: round(abs(centres[p[0]] - centres[p[1]]), 3))
    for _ in range(1 + routes.is_searched):
        for a, b in waiting:
            _lay_bundle(routes, a, b, {edge: arrows[edge][0] == a for edge in bundles[a, b]}, rooms)
        waiting = [p for p in waiting if routes.crossings[bundles[p][0]] or routes.blocked[bundles[p][0]]]
    _lay_start(routes, initial, heading)
    taken: list[tuple[complex, complex]] = []
    for edge, (a, b) in enumerate(arrows):
        if a == b:
            _lay_loop(routes, edge, a, rooms[edge], taken)
    return routes


def _arcs(routes: Routes, a: int, b: int, bends: Array) -> Array:
    heading, turn = unit(routes.centres[b] - routes.centres[a]), np.exp(-1j * np.radians(bends))
    out, back = heading * turn, -heading / turn
    start, end = routes.centres[a] + routes.radii[a] * out, routes.centres[b] + routes.radii[b] * back
    arm = 0.3915 * np.abs(end - start)
    return np.stack([start, start + arm * out, end + arm * back, end], -1)


def _lay_bundle(routes: Routes, a: int, b: int, outward: dict[int, bool], rooms: Sequence[complex]) -> None:
    """The edges between two nodes fan out around one bend, each to the left of its own direction."""
    edges = sorted(outward, key=lambda edge: not outward[edge])
    for edge in edges:
        routes.lift(edge, *((a, b) if outward[edge] else (b, a)))
    chord = routes.centres[b] - routes.centres[a]
    step = float(np.clip(1900 / abs(chord), 16, 30))
    if min(routes.spacing[a], routes.spacing[b]) < 2:  # a wide fan would push all of a hub's spokes aside
        step = min(step, 1900 / abs(chord))
    if len(edges) > 2:  # the inner edges' labels stand between the arcs
        across = max(abs(unit(chord).imag) * rooms[e].real + abs(unit(chord).real) * rooms[e].imag for e in edges)
        step = min(max(step, 170 * (across + 7) / abs(chord)), 170 / (len(edges) - 1))
    fan = np.round(step * ((len(edges) - 1) / 2 - np.arange(len(edges))))
    searching = routes.is_searched
    for choices in (_BENDS[:1], _BENDS if len(routes.bends) <= _MANY else _BENDS[:5]):
        bends = choices[:, None] + fan
        curves = _arcs(routes, a, b, bends)
        tracks = flattened(curves)
        gaps = routes.clearances(tracks, (a, b))
        cost = (6 * (gaps < 1.5) + np.clip(1 - gaps / (2 * _CLEARANCE), 0, 3) ** 2 * 1.5).sum(-1)
        crossed = np.zeros(bends.shape, int)
        if searching or len(choices) > 1:
            cost += routes.crowding(a, curves[..., 0]) + routes.crowding(b, curves[..., 3])
        if searching:
            crossed, beside = routes.conflicts(tracks)
            cost += crossed + 1.5 * beside
        outwards = ((tracks[:, 0, SEGMENTS // 2] - routes.centres.mean()) / (1 + abs(chord))).round(6)
        total = cost.sum(1) + 0.35 * (choices != 0) + (choices / 70) ** 2 - 0.02 * np.abs(outwards)
        best = int(total.round(6).argmin())
        if cost[best].sum() < 0.4:
            break
    for edge, curve, bend in zip(edges, curves[best], bends[best].tolist()):
        routes.lay(edge, *((curve, a, b) if outward[edge] else (curve[::-1], b, a)))
        routes.bends[edge] = bend if outward[edge] else -bend
    first = min(edges)  # stands for the bundle
    routes.crossings[first], routes.blocked[first] = int(crossed[best].sum()), int((gaps[best] < 1.5).sum())


def _freedom(routes: Routes, node: int, curves: Array) -> Array:
    """What each of these short curves, one for each direction from a node, would cost."""
    tracks, others = flattened(curves), np.array(list(routes.ports[node].values()), complex)
    crossed, beside = routes.conflicts(tracks)
    narrow = np.maximum(0, 1.1 - np.abs(_COMPASS[:, None] - others)).sum(1)
    found: Array = 2 * crossed + 3 * beside + narrow + 4 * (routes.clearances(tracks, (node, node)) < 4).sum(1) + _SLANT
    return found


def _lay_start(routes: Routes, node: int, heading: complex) -> None:
    curves = routes.centres[node] + _COMPASS[:, None] * (routes.radii[node] + np.linspace(START, 0, 4))
    cost = _freedom(routes, node, curves) + 0.3 * (_COMPASS / heading).real
    routes.lay(len(routes.bends), curves[cost.round(6).argmin()], node, node)


def _lay_loop(routes: Routes, edge: int, node: int, room: complex, taken: list[tuple[complex, complex]]) -> None:
    radius, centre = routes.radii[node], routes.centres[node]
    foot, arm = np.exp(1j * min(0.5, 5.5 / radius)), 22 * np.exp(0.56j)
    curves = centre + _COMPASS[:, None] * [
        radius / foot,
        radius / foot + arm.conjugate(),
        radius * foot + arm,
        radius * foot,
    ]
    half = room / 2 + (2 + 2j)
    tags = centre + _COMPASS * (radius + 14 + np.abs(_COMPASS.real) * half.real + np.abs(_COMPASS.imag) * half.imag)
    middle, reach = extent(tags)
    a, b, _ = routes.tracks.within(middle, reach + half)
    others = np.array(taken, complex).reshape(-1, 2)
    cost = _freedom(routes, node, curves) + (gap_to_segment(tags[:, None], half, a, b) < 0).any(1)
    cost += 2 * (gap_between(tags[:, None] - routes.centres, half) < routes.radii).any(1)
    cost += 2 * (gap_between(tags[:, None] - others[:, 0], half + others[:, 1]) < 0).any(1)
    best = int((cost + 0.1 * np.abs(_COMPASS.real)).round(6).argmin())
    routes.blocked[edge] = int(routes.conflicts(flattened(curves[best]))[0] > 0)
    routes.lay(edge, curves[best], node, node)
    taken.append((tags[best], half))
