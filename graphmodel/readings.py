"""The chance that a reading falls past a boundary, when the true value lies in a given level.

The error's distribution is averaged over the level by adaptive Lobatto-Kronrod quadrature. Its nodes include
the ends, so an error much narrower than a level is not missed. Of a chance and its complement, the smaller is
the one integrated, so both keep their relative accuracy.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from .arithmetic import Floats, evaluate, lookup_in, value_of
from .arrays import Array, Indices
from .errors import Position, fault
from .expressions import ZERO, Expr, names, text

VALUE = "x"

_NODES = (1 + np.array([-1, -((2 / 3) ** 0.5), -(5**-0.5), 0, 5**-0.5, (2 / 3) ** 0.5, 1])) / 2
_KRONROD = np.array([77, 432, 625, 672, 625, 432, 77]) / 2940
_LOBATTO = np.array([1, 0, 5, 0, 5, 0, 1]) / 12
_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Profile:
    """A line's expression as a function of the value x."""

    what: str
    expression: Expr
    values: Mapping[str, Decimal]
    position: Position | None = None
    signed: bool = True

    @property
    def varies(self) -> bool:
        return any(node.name == VALUE for node in names(self.expression))

    def at(self, x: Array) -> Array:
        if self.varies:
            known = {name: np.float64(value) for name, value in self.values.items()} | {VALUE: x}
            with np.errstate(all="ignore"):
                found = np.broadcast_to(evaluate(self.expression, lookup_in(known), Floats()), x.shape)
        else:
            found = np.broadcast_to(float(value_of(self.expression, self.values)), x.shape)
        bad = ~np.isfinite(found) if self.signed else ~(np.isfinite(found) & (found >= 0))
        if bad.any():
            value, where = found[bad][0], f" at x = {x[bad][0]:.6g}" * self.varies
            if not np.isfinite(value):
                raise fault(f"{self.what} is not a finite number{where}", self.position)
            hint = f"write abs({text(self.expression)}) if its size is meant" if self.varies else "it must be 0 or more"
            raise fault(f"{self.what} is negative{where}: {value:.6g}", self.position, hint)
        return found


_NOTHING = Profile("", ZERO, {})


@dataclass(frozen=True, eq=False)
class Instrument:
    """A reading is the true value plus an error: `normal(first, second)` or `uniform(first, second)`."""

    law: str = "normal"
    first: Profile = _NOTHING
    second: Profile = _NOTHING
    midpoint: bool = False

    def is_exact(self, edges: Array) -> bool:
        x = edges[:-1, None] + np.diff(edges)[:, None] * (0.5 if self.midpoint else _NODES[1:-1])
        return not any(part.any() for part in self._arguments(x))

    def _arguments(self, x: Array) -> tuple[Array, Array]:
        first, second = self.first.at(x), self.second.at(x)
        if self.law == "uniform" and (wrong := first > second).any():
            where = f" at x = {x[wrong][0]:.6g}" * (self.first.varies or self.second.varies)
            shown = f"uniform({first[wrong][0]:.6g}, {second[wrong][0]:.6g})"
            raise fault(f"the error is {shown}{where}", self.first.position, "it needs low <= high")
        return first, second

    def _beyond(self, x: Array, distance: Array, side: Array) -> Array:
        """The chance that the error is above `distance` where `side` is 1, and below it where that is -1."""
        from scipy.special import ndtr

        first, second = self._arguments(x)
        if self.law == "normal":
            end, width = first, second
        else:
            end, width = np.where(side > 0, second, first), second - first
        room = side * (end - distance)
        room[np.abs(room) < 1e-14 * np.abs(distance)] = 0  # rounding must not open a way past the error's end
        with np.errstate(all="ignore"):
            chance = ndtr(room / width) if self.law == "normal" else np.clip(room / width, 0, 1)
        if not width.all():  # an error with no scatter; a tie has no weight in an integral
            chance = np.where(width > 0, chance, (room > 0) | ((room == 0) & (side > 0) & self.midpoint))
        return np.asarray(chance)

    def tails(self, edges: Array, boundaries: Indices) -> tuple[Array, Array]:
        """The chances of a reading below and above each of these boundaries (rows), from each level (columns)."""
        size = len(edges) - 1
        offset = boundaries[:, None] - np.arange(size)
        if self.is_exact(edges):
            return (offset > 0).astype(float), (offset <= 0).astype(float)
        if self.first.varies or self.second.varies:
            level, flat = np.tile(np.arange(size), len(boundaries)), offset.ravel()
            parts = [slice(i, i + _AT_ONCE) for i in range(0, len(flat), _AT_ONCE)]
            found = np.hstack([self._pairs(edges, level[part], flat[part]) for part in parts])
            below, above = found.reshape(2, *offset.shape)
        else:  # only the distance matters
            distances = np.arange(-size, size + 1)
            below, above = self._pairs(edges, 0 * distances, distances)[:, offset + size]
        return below, above

    def _pairs(self, edges: Array, level: Indices, offset: Indices) -> Array:
        """Below and above, for boundaries `offset` levels past the lower end of `level`."""
        step = (edges[-1] - edges[0]) / (len(edges) - 1)
        inner = edges[0] + 1e-9 * step, edges[-1] - 1e-9 * step  # a formula may have a pole at the very end

        def chance(pairs: Indices, u: Array) -> Array:
            x = np.clip(edges[level[pairs]] + u * step, *inner)
            return self._beyond(x, (offset[pairs] - u) * step, side[pairs])

        side, middle = np.ones(len(level)), np.full((1, 1), 0.5)
        side[chance(np.arange(len(level)), middle)[0] > 0.5] = -1
        small = chance(np.arange(len(level)), middle)[0] if self.midpoint else _means(chance, len(level))
        return np.where(side > 0, [1 - small, small], [small, 1 - small])


def _means(function: Callable[[Indices, Array], Array], count: int) -> Array:
    """The means of `count` functions from 0 to 1. `function` gives a column for each of those named."""
    total, owner, left, width = np.zeros(count), np.arange(count), np.zeros(count), 1.0
    while len(owner):
        values = function(owner, width * _NODES[:, None] + (left if width < 1 else 0))
        part = width * (_KRONROD @ values)
        estimate = (total + np.bincount(owner, part, count))[owner]
        # Only a kink or a jump is halved this often, and there the higher rule is no better than the lower.
        allowed = (1e-10 if width > 0.002 else 1e-13) * estimate + 1e-15 * np.ptp(values, axis=0) + 1e-60
        done = np.abs(part - width * (_LOBATTO @ values)) <= allowed
        if len(owner) > 100 * _AT_ONCE:
            raise fault("the error changes too wildly with x to be averaged over a level", hint="use a smaller step")
        total += np.bincount(owner[done], part[done], count)
        width /= 2
        owner, left = np.repeat(owner[~done], 2), (left[~done, None] + [0, width]).ravel()
    return np.minimum(total, 1)
