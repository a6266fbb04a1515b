"""Components and reachability of a graph given as arrays of edges.

Small graphs go to networkx, which is loaded anyway, and large ones to SciPy, which is slow to import.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .arrays import Array, Indices, Mask


def _use_scipy(size: int, source: Indices) -> bool:
    return (
        size + len(source) > (200 if "scipy.sparse.csgraph" in sys.modules else 4000) or "networkx" not in sys.modules
    )


def adjacency(size: int, source: Indices, target: Indices, values: Array | None = None) -> Any:
    from scipy.sparse import csr_array

    values = np.ones(len(source)) if values is None else values
    return csr_array((values, (source.astype(np.int32), target.astype(np.int32))), shape=(size, size))


def _digraph(size: int, source: Indices, target: Indices) -> Any:
    import networkx as nx

    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(range(size))
    graph.add_edges_from(zip(source.tolist(), target.tolist()))
    return graph


def components(size: int, source: Indices, target: Indices, *, strong: bool = True) -> Indices:
    """A label for each node. Components are numbered in the order of their first nodes."""
    if not len(source):
        return np.arange(size)
    if _use_scipy(size, source):
        from scipy.sparse.csgraph import connected_components

        labels = connected_components(adjacency(size, source, target), connection="strong" if strong else "weak")[1]
    else:
        import networkx as nx

        find = nx.strongly_connected_components if strong else nx.weakly_connected_components
        labels = np.empty(size, np.int32)
        for label, members in enumerate(find(_digraph(size, source, target))):
            labels[list(members)] = label
    first = np.unique(labels, return_index=True)[1]
    return np.argsort(np.argsort(first))[labels]


def reachable(size: int, source: Indices, target: Indices, starts: Indices) -> Mask:
    """The nodes that a path leads to from any of `starts`, those included."""
    source, target = np.concatenate([source, np.full(len(starts), size)]), np.concatenate([target, starts])
    found = np.zeros(size + 1, bool)
    if _use_scipy(size, source):
        from scipy.sparse.csgraph import breadth_first_order

        found[breadth_first_order(adjacency(size + 1, source, target), size, return_predecessors=False)] = True
    else:
        import networkx as nx

        found[list(nx.descendants(_digraph(size + 1, source, target), size))] = True
    return found[:size]


def closed(labels: Indices, source: Indices, target: Indices) -> Mask:
    """For each component, whether no edge leaves it."""
    found = np.ones(labels.max(initial=-1) + 1, bool)
    start = labels[source]
    found[start[start != labels[target]]] = False
    return found
