"""Sparse GTH elimination by nested dissection, for chains that iteration cannot settle.

A level of a breadth-first search cuts the graph in two. Each half is eliminated onto the nodes around it,
then the cut itself, all as dense blocks. The work depends on the size of the cuts, not on the rates.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from ...graphmodel.arrays import Array, Indices, groups
from ..elimination import fundamental

_LEAF = 96
_LEAK = 1e-250  # keeps a pivot above 0 where the way out of a region is too unlikely for a float
_TRAPPED = 1e200


@dataclass(frozen=True)
class Front:
    """Nodes that are eliminated together, after those of the `parts` that they separate."""

    nodes: Indices
    parts: list[Front]


class _TooWide(Exception):
    pass


def plan(jumps: Any, widest: int) -> Front | None:
    """The order of elimination, or None if it needs a cut of more than `widest` nodes."""
    graph = (jumps + jumps.T).tocsr()
    degree = np.diff(graph.indptr)
    hubs = degree > max(50, 20 * np.median(degree))  # they would put every node within two steps of every other
    try:
        return _front(graph, np.arange(len(degree)), hubs, widest)
    except _TooWide:
        return None


def _front(graph: Any, nodes: Indices, cut: Array, widest: int) -> Front:
    if cut.sum() > widest:
        raise _TooWide
    rest = np.flatnonzero(~cut)
    graph = graph[rest][:, rest]
    parts, small = [], []
    for piece in groups(csgraph.connected_components(graph, directed=False)[1].astype(np.intp)):
        if len(piece) <= _LEAF:
            small.append(nodes[rest[piece]])
        else:
            inner = graph[piece][:, piece]
            parts.append(_front(inner, nodes[rest[piece]], _middle_level(inner), widest))
    for group in groups(np.cumsum([len(piece) for piece in small], dtype=np.intp) // _LEAF):
        parts.append(Front(np.concatenate([small[i] for i in group]), []))
    return Front(nodes[cut], parts)


def _middle_level(graph: Any) -> Array:
    far = csgraph.breadth_first_order(graph, 0, return_predecessors=False)[-1]
    level = csgraph.dijkstra(graph, indices=far, unweighted=True).astype(np.intp)
    width = np.bincount(level)
    before = np.cumsum(width) - width
    return level == np.argmax(np.minimum(before, len(level) - before - width) / width)  # type: ignore[no-any-return]


def dissect(jumps: Any, order: Front, anchor: int) -> Array | None:
    """The stationary weights of a jump matrix, or None if they do not fit the range of floats.

    The anchor is eliminated last. It must be a likely state, so a first try may serve only to find one.
    """
    for _ in range(3):
        weights, longest = _solve(jumps, order, anchor)
        if longest < _TRAPPED:
            return weights
        anchor = int(np.argmax(np.nan_to_num(weights)))
    return None


def _solve(jumps: Any, order: Front, anchor: int) -> tuple[Array, float]:
    size = jumps.shape[0]
    leaving, entering = jumps.tocsr(), jumps.T.tocsr()
    done, place = np.zeros(size, bool), np.zeros(size, np.intp)
    steps: list[tuple[Indices, Indices, Array]] = []
    longest = [0.0]

    def eliminate(front: Front) -> tuple[Indices, Array]:
        """The nodes around the front's region, and the flows among them that pass through it."""
        updates = [eliminate(part) for part in front.parts]
        own = front.nodes[front.nodes != anchor]
        out, into = leaving[own].tocoo(), entering[own].tocoo()
        open_out = ~done[out.col]
        done[own] = True
        open_into = ~done[into.col]
        around = np.unique(np.concatenate([[anchor], out.col, into.col, *(nodes for nodes, _ in updates)]))
        around, n = around[~done[around]], len(own)
        place[own], place[around] = np.arange(n), n + np.arange(len(around))
        block = np.zeros((n + len(around),) * 2)
        block[out.row[open_out], place[out.col[open_out]]] = out.data[open_out]
        block[place[into.col[open_into]], into.row[open_into]] = into.data[open_into]
        for nodes, update in updates:
            block[np.ix_(place[nodes], place[nodes])] += update
        block[:n, place[anchor]] += _LEAK
        visits = fundamental(block[:n, :n], block[:n, n:].sum(axis=1))
        longest.append(float(visits.max(initial=0)))
        feed = block[n:, :n] @ visits
        steps.append((own, around, feed))
        return around, block[n:, n:] + feed @ block[:n, n:]

    eliminate(order)
    weights = np.zeros(size)
    weights[anchor] = 1
    for own, around, feed in reversed(steps):
        weights[own] = weights[around] @ feed
    return weights, float(np.max(longest))
