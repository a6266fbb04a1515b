"""Links made of level and upright pieces, found as the cheapest paths along the lanes between boxes."""

from __future__ import annotations

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from ..scene import Box

Cell = tuple[int, int]
Port = tuple[complex, complex, float]  # a point on a box, the way out from it, and the cost of using it

_BEND, _CROSSING, _OVERLAP = 22.0, 45.0, 40.0  # in points of length; the last is for each point of it
_CLEAR = 4.0
_WAYS = ((1, 0), (0, 1), (-1, 0), (0, -1))
_MOST_STEPS = 150_000  # of the search, for all links together


class TangleError(Exception):
    """The links cannot be wired with a bounded amount of work."""


@dataclass
class Wiring:
    """Two links may run together only if they have a `net` in common: they leave, or enter, the same junction."""

    xs: list[float]
    ys: list[float]
    haste: float = 0.9  # the weight of the distance still to go; above 1 the search is quicker, and may miss the best
    steps: int = 0
    blocked: set[Cell] = field(default_factory=set)
    nets: dict[Cell, set[frozenset[object]]] = field(default_factory=dict)
    runs: dict[tuple[Cell, Cell], set[frozenset[object]]] = field(default_factory=dict)

    def block(self, box: Box) -> None:
        columns = range(bisect_left(self.xs, box.low.real - _CLEAR), bisect_right(self.xs, box.high.real + _CLEAR))
        rows = range(bisect_left(self.ys, box.low.imag - _CLEAR), bisect_right(self.ys, box.high.imag + _CLEAR))
        self.blocked.update((i, j) for i in columns for j in rows)

    def _point(self, cell: Cell) -> complex:
        return complex(self.xs[cell[0]], self.ys[cell[1]])

    def _door(self, port: Port) -> tuple[Cell, int] | None:
        """The first free cell out from a port, with room for an arrowhead, and the number of that way."""
        point, way = port[0], _WAYS.index((round(port[1].real), round(port[1].imag)))
        i, j = (
            min(bisect_left(lanes, x - 0.01), len(lanes) - 1)
            for lanes, x in ((self.xs, point.real), (self.ys, point.imag))
        )
        while 0 <= i < len(self.xs) and 0 <= j < len(self.ys):
            if ((self._point((i, j)) - point) / port[1]).real > 6.5:
                return None if (i, j) in self.blocked else ((i, j), way)
            i, j = i + _WAYS[way][0], j + _WAYS[way][1]
        return None

    def connect(self, starts: Iterable[Port], ends: Sequence[Port], net: frozenset[object]) -> tuple[complex, ...]:
        """The corners of the cheapest path, by A*."""
        goals = {door[0]: (door[1], port) for port in ends if (door := self._door(port))}
        aim = sum(port[0] for port in ends) / len(ends)
        queue: list[tuple[float, float, Cell, int, tuple[Cell, int] | None]] = []
        origins, before = {}, {}
        for port in starts:
            if door := self._door(port):
                origins[door] = port[0]
                cost = port[2] + abs(self._point(door[0]) - port[0]) + 8 * self._meeting(door[0], net)
                heapq.heappush(queue, (cost, cost, *door, None))
        while queue:
            _, cost, cell, way, previous = heapq.heappop(queue)
            if (cell, way) in before:
                continue
            before[cell, way] = previous
            self.steps += 1
            if self.steps > _MOST_STEPS:
                raise TangleError
            if way < 0:
                return self._lay((cell, way), before, origins, goals[cell][1][0], net)
            if cell in goals and way != goals[cell][0]:
                out, port = goals[cell]
                last = (
                    _BEND * (way != out ^ 2) + port[2] + abs(self._point(cell) - port[0]) + 8 * self._meeting(cell, net)
                )
                heapq.heappush(queue, (cost + last, cost + last, cell, -1, (cell, way)))
            for turn in (way, (way + 1) % 4, (way - 1) % 4):
                step = cell[0] + _WAYS[turn][0], cell[1] + _WAYS[turn][1]
                if not (0 <= step[0] < len(self.xs) and 0 <= step[1] < len(self.ys)) or step in self.blocked:
                    continue
                point = self._point(step)
                length = abs(point - self._point(cell))
                along = self.runs.get((cell, step))
                if (step, cell) in self.runs or (along and any(map(net.isdisjoint, along))):
                    length *= _OVERLAP
                total = cost + length * (0.9 if along else 1) + _BEND * (turn != way) + self._meeting(step, net)
                total += 2 * _CROSSING * (turn != way and self._meeting(cell, net) > 0)
                left = abs(point.real - aim.real) + abs(point.imag - aim.imag)
                heapq.heappush(queue, (total + self.haste * max(0, left - 40), total, step, turn, (cell, way)))
        return next(iter(origins.values()), ends[0][0]), ends[0][0]

    def _meeting(self, cell: Cell, net: frozenset[object]) -> float:
        return _CROSSING if cell in self.nets and any(map(net.isdisjoint, self.nets[cell])) else 0

    def _lay(
        self, last: tuple[Cell, int], before: dict[tuple[Cell, int], tuple[Cell, int] | None],
        origins: dict[tuple[Cell, int], complex], end: complex, net: frozenset[object],
    ) -> tuple[complex, ...]:  # fmt: skip
        path = [last]
        while previous := before[path[-1]]:
            path.append(previous)
        cells = [cell for cell, _ in path[:0:-1]]
        for cell in cells:
            self.nets.setdefault(cell, set()).add(net)
        for run in pairwise(cells):
            self.runs.setdefault(run, set()).add(net)
        points = [origins[path[-1]], *map(self._point, cells), end]
        turns = (
            b for a, b, c in zip(points, points[1:], points[2:]) if abs(((b - a).conjugate() * (c - b)).imag) > 0.5
        )
        return points[0], *turns, end
