"""Improves layouts on a small grid by moving and swapping nodes.

A node is a segment of no length. One table holds what each two segments cost together (a crossing, a narrow angle,
an edge through a node), so a whole population of layouts is judged by one look-up.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...graphmodel.arrays import Array, Indices
from ..geometry import cross, distance_to_segment, extent, unit

if TYPE_CHECKING:
    from .placement import Skeleton

_POPULATION, _ROUNDS, _KEPT = 40, 8, 3
_CROSSING = 5.0


def anneal(graph: Skeleton, cells: Array, pinned: Mapping[int, int], starts: Sequence[Array]) -> list[Array]:
    """The best few layouts on `cells`. `pinned` gives the nodes that keep their cells, which come first."""
    slot, own, shared = _tables(cells)
    ends = np.concatenate([graph.pairs, np.arange(graph.count).repeat(2).reshape(-1, 2)]).T
    first, second = np.triu_indices(ends.shape[1], 1)
    first, second = first[first < len(graph.pairs)], second[first < len(graph.pairs)]
    thickness = _exact(np.append(graph.thickness, np.ones(graph.count)))
    weights = thickness[first] * thickness[second]
    members = [np.flatnonzero(graph.group == group) for group in range(graph.group.max() + 1)]
    plane = np.stack([cells.real, cells.imag])

    def cost(layouts: Indices) -> Array:
        """Of layouts that are columns of cells."""
        slots = slot[layouts[ends[0]], layouts[ends[1]]]
        total: Array = thickness @ own[slots] + weights @ shared.take((slots * len(own))[first] + slots[second])
        xy = plane[:, layouts]
        width, height = xy.max(1) - xy.min(1) + 1
        total += 0.125 * width * height + 1.25 * height * (not graph.directed) + graph.waywardness(cells[layouts].T)
        if len(members) > 1:
            low = np.array([xy[:, nodes].min(1) for nodes in members])
            high = np.array([xy[:, nodes].max(1) for nodes in members])
            overlap = np.maximum(np.minimum(high, high[:, None]) - np.maximum(low, low[:, None]) + 1, 0).prod(2)
            area = np.einsum("iip->p", overlap)
            total += 4 * (overlap.sum((0, 1)) - area) + 0.1 * area
        return total

    random = np.random.RandomState(1)  # NumPy never changes this generator's stream
    seeds = [_nearest_cells(places, cells, pinned) for places in starts]
    layouts = np.array([seeds[i % len(seeds)] for i in range(_POPULATION)]).T.copy()
    costs, each = cost(layouts), np.arange(_POPULATION)
    best, best_costs = layouts.copy(), costs.copy()
    free = np.array([node for node in range(graph.count) if node not in pinned])
    shape = min(len(free) * len(cells) // 4, 4_000_000 // (len(first) * _POPULATION + 1), 100) + 4, _POPULATION
    for heat in np.geomspace(1.6, 0.12, _ROUNDS):
        moves = free[random.randint(len(free), size=shape)], random.randint(len(pinned), len(cells), shape)
        for nodes, targets, slack in zip(*moves, heat * random.standard_exponential(shape)):
            trial = np.where(layouts == targets, layouts[nodes, each], layouts)
            trial[nodes, each] = targets
            trial_costs = cost(trial)
            taken = trial_costs < costs + slack
            layouts, costs = np.where(taken, trial, layouts), np.where(taken, trial_costs, costs)
            better = costs < best_costs - 1e-6
            best, best_costs = np.where(better, layouts, best), np.where(better, costs, best_costs)
        order = np.argsort(best_costs.round(4), kind="stable")[: _POPULATION // 4]
        worst = np.argsort(costs.round(4), kind="stable")[-len(order) :]
        layouts[:, worst], costs[worst] = best[:, order], best_costs[order]
    distinct = np.unique(best_costs.round(3), return_index=True)[1]
    return [cells[best[:, i]] for i in distinct[:_KEPT]]


def _nearest_cells(places: Array, cells: Array, pinned: Mapping[int, int]) -> Indices:
    if not pinned:
        (centre, half), (middle, room) = extent(places), extent(cells)
        x, y = min(1, room.real / (half.real or 1)), min(1, room.imag / (half.imag or 1))
        places = middle + (places - centre).real * x + 1j * (places - centre).imag * y
    gaps = np.abs(places[:, None] - cells).round(6)
    gaps[:, : len(pinned)] = np.inf
    layout = np.zeros(len(places), np.intp)
    for node in range(len(places)):
        layout[node] = pinned.get(node, gaps[node].argmin())
        gaps[:, layout[node]] = np.inf
    return layout


def _tables(cells: Array) -> tuple[Indices, Array, Array]:
    """The number of the segment between each two cells, what each costs alone, and what each two cost together."""
    i, j = np.triu_indices(len(cells))
    slot = np.zeros((len(cells), len(cells)), np.intp)
    slot[i, j] = slot[j, i] = np.arange(len(i))
    a, b = cells[i], cells[j]
    length, angle = np.abs(b - a), np.angle(b - a)
    own = (
        length + 0.15 * length**2 + 0.15 * (np.abs(np.sin(2 * angle)) > 0.01) + 0.3 * (np.abs(np.sin(4 * angle)) > 0.01)
    )
    side = np.sign(cross((b - a)[:, None], cells - a[:, None]).round(6)).astype(np.int8)
    straddles = side[:, i] * side[:, j] < 0
    shared = (straddles & straddles.T) * _CROSSING
    headings = unit(cells - cells[:, None])
    for cell, slots in enumerate(slot):
        cosine = (headings[cell] * headings[cell, :, None].conj()).real
        shared[np.ix_(slots, slots)] += 0.5 * (cosine > 0.8) + 1.0 * (cosine > 0.93)
    gaps = distance_to_segment(cells, a[:, None], b[:, None])
    passing = (0.8 * (gaps < 0.5) + 3 * (gaps < 0.33)) * (cells != a[:, None]) * (cells != b[:, None])
    shared[:, slot.diagonal()] = passing
    return slot, _exact(own), _exact(shared.ravel())


def _exact(costs: Array) -> Array:
    """In 64ths, whose sums are the same in any order, so that no processor's rounding chooses a layout."""
    found: Array = np.round(costs * 64) / 64
    return found
