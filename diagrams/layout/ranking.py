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
    after: list[list[int]] = [[] for _ in range(count)]
    for a, b in arrows:
        after[a].append(b)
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
    depth: dict[int, int] = {}
    for root in roots:
        queue = [(root, 0)]
        for node, steps in queue:
            if node not in depth:
                depth[node] = steps
                queue += [(other, steps + 1) for other in after[node]]
    return ((a, b) for a, targets in enumerate(after) for b in targets if depth[b] > depth[a])


def _span(count: int, forward: list[Arrow], arrows: Sequence[Arrow]) -> int:
    before: dict[int, list[int]] = {node: [] for node in range(count)}
    for a, b in forward:
        before[b].append(a)
    ranks: dict[int, int] = {}
    for node in TopologicalSorter(before).static_order():
        ranks[node] = max((ranks[other] + 1 for other in before[node]), default=0)
    return sum(abs(ranks[b] - ranks[a]) for a, b in arrows)
