"""Packs a graph that is too large for `annealing` into a grid about as wide as the page.

One node at a time is lifted and put down on a vacant cell, most likely where its edges are short, cross little and
miss other nodes. Tables over triples of cells price all cells at once. Costs are whole numbers, so that no
processor's rounding chooses a layout.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...graphmodel.arrays import Array, Indices

if TYPE_CHECKING:
    from .placement import Skeleton

_ROOM = 2.0  # cells for each node
_MOVES = 2400
_STEP, _CROSSING, _GRAZE, _THROUGH = 10, 50, 10, 60
_HEATS = 40, 3


def pack(graph: Skeleton, starts: Sequence[Array]) -> Iterator[Array]:
    """A layout from each start."""
    columns = max(min(graph.columns - 1, round(math.sqrt(_ROOM * graph.count))), round(math.sqrt(1.2 * graph.count)))
    rows = math.ceil(_ROOM * graph.count / columns)
    cells = (np.arange(columns) + 1j * np.arange(rows)[:, None]).ravel()
    side, passing = _tables(cells)
    steps = cells - cells[:, None]
    own = np.rint(_STEP * (np.abs(steps) + 0.15 * np.abs(steps) ** 2 + 0.3 * (steps.real * steps.imag != 0)))
    inward = np.rint(1.5 * np.abs(cells - cells.mean()))
    cornerward = np.rint(4 * (cells.real + cells.imag))
    weights = np.rint(graph.thickness * 2).astype(np.float32) / 2
    views = []
    for node in range(graph.count):
        mine = (graph.pairs == node).any(1)
        views.append((graph.pairs[mine].sum(1) - node, weights[mine], graph.pairs[~mine].T, weights[~mine]))
    random = np.random.RandomState(1)  # NumPy never changes this generator's stream
    for start in starts:
        at = _filled(start, columns, rows)
        for heat in np.geomspace(*_HEATS, _MOVES // graph.count):
            luck = np.rint(heat * random.gumbel(size=(graph.count, len(cells))))
            for node, (neighbours, near_weights, ends, far_weights) in enumerate(views):
                u, (p, q), others = at[neighbours], at[ends], np.delete(at, node)
                lines, fans = side[p, q], side[u]
                crossed = (lines * lines.T[u][..., None] < 0) & (fans[:, p] * fans[:, q] < 0)
                costs = near_weights @ (own[u] + _CROSSING * (far_weights @ crossed))
                costs += near_weights @ passing[u[:, None], others].sum(1) + far_weights @ passing[p, :, q]
                costs += cornerward if node == graph.initial else inward
                costs[others] = np.inf
                at[node] = (costs - luck[node]).argmin()
        yield cells[at]


def _tables(cells: Array) -> tuple[Array, Array]:
    """For cells a, b and c: the side of ab that c is on, and what it costs that the edge ac passes a node at b."""
    steps = cells - cells[:, None]
    x, y = steps.real.astype(np.int16), steps.imag.astype(np.int16)
    turn = x[:, :, None] * y[:, None] - y[:, :, None] * x[:, None]
    along, square = x[:, :, None] * x[:, None] + y[:, :, None] * y[:, None], (x**2 + y**2)[:, None]
    off = np.minimum(np.abs(turn), 30) ** 2
    passing = np.int8(_GRAZE) * (4 * off < square) + np.int8(_THROUGH) * (9 * off < square)
    return np.sign(turn).astype(np.int8), passing * ((along > 0) & (along < square))


def _filled(places: Array, columns: int, rows: int) -> Indices:
    """The nodes spread evenly over the cells, in the same order down and across."""
    at = np.zeros(len(places), np.intp)
    for row, nodes in enumerate(np.array_split(np.argsort(places.imag.round(4), kind="stable"), rows)):
        across = nodes[np.argsort(places[nodes].real.round(4), kind="stable")]
        at[across] = row * columns + (2 * np.arange(len(nodes)) + 1) * columns // (2 * len(nodes))
    return at
