"""Which links of a flow run forwards, so that the others, which close loops, are as short as is easily found."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from graphlib import TopologicalSorter

Arrow = tuple[int, int]


def onward(count: int, arrows: Sequence[Arrow]) -> tuple[list[Arrow], int]:
    """The forward arrows, and about how many ranks all arrows then run past.

    A walk in depth keeps every branch before its join. But in a mesh it strings all nodes into one line, and there
    the shortest paths do better.
    """
    after = successors(count, arrows)
    entered = {b for _, b in arrows}
    roots = sorted(range(count), key=entered.__contains__)
    deep, broad = (
        (found, _span(count, found, arrows))
        for found in (list(_in_depth(after, roots)), list(_in_breadth(after, roots)))
    )
    return broad if deep[1] > max(3 * len(arrows), 1.5 * broad[1]) else deep


def _in_depth(after: list[list[int]], roots: list[int]) -> Iterator[Arrow]:
    seen: set[int] = set()
    for root in roots:
        path = {} if root in seen else {root: iter(after[root])}
        seen.add(root)
        while path:
            source = next(reversed(path))
            target = next(path[source], None)
            if target is None:
                path.popitem()
            elif target not in path:
                yield source, target
                if target not in seen:
                    seen.add(target)
                    path[target] = iter(after[target])


def _in_breadth(after: list[list[int]], roots: list[int]) -> Iterator[Arrow]:
    depth = depths(after, roots)
    return ((a, b) for a, targets in enumerate(after) for b in targets if depth[b] > depth[a])


def successors(count: int, arrows: Sequence[Arrow]) -> list[list[int]]:
    after: list[list[int]] = [[] for _ in range(count)]
    for a, b in arrows:
        after[a].append(b)
    return after


def depths(after: list[list[int]], roots: Sequence[int]) -> list[int]:
    """The fewest steps to each node from the first of the `roots` that reaches it."""
    depth = [-1] * len(after)
    for root in roots:
        queue = [(root, 0)]
        for node, steps in queue:
            if depth[node] < 0:
                depth[node] = steps
                queue += [(other, steps + 1) for other in after[node]]
    return depth


def _span(count: int, forward: list[Arrow], arrows: Sequence[Arrow]) -> int:
    before: dict[int, list[int]] = {node: [] for node in range(count)}
    for a, b in forward:
        before[b].append(a)
    ranks: dict[int, int] = {}
    for node in TopologicalSorter(before).static_order():
        ranks[node] = max((ranks[other] + 1 for other in before[node]), default=0)
    return sum(abs(ranks[b] - ranks[a]) for a, b in arrows)
