"""What one stretch of a clock does on a grid of times.

A clock starts either exactly on a tick of the grid, or at a time spread evenly over a cell between two ticks.
Keeping the two apart leaves the jumps of a periodic check sharp. All that follows a start is an integral of
exp(Qx) over a cell, against the duration's survival or density. The weights of those integrals are never
negative, they keep every mean, and they hold however fast Q is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from ...graphmodel.arrays import Array, Indices
from ...graphmodel.durations import Law
from .lattice import steps_in

TICK, CELL = 0, 1  # where a clock starts
REACH = 7.5  # a random duration is followed to this normal score, a chance of 3e-14

_NEAR = 256  # past so many cells, all that is left changes little within one


@cache
def _gauss(count: int) -> tuple[Array, Array]:
    points, shares = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, shares / 2


class Effect(IntEnum):
    """Of a start, so many ticks or cells later."""

    THROUGH = 0  # the chance of being in a state on both sides of a tick
    AFTER = 1  # and only after it
    BEFORE = 2  # and only before it
    TIME = 3  # the time in a state during a cell
    FIRES_ON_TICK = 4
    FIRES_IN_CELL = 5


@dataclass(frozen=True)
class Span:
    """A duration in floats: fixed, gamma, uniform, Weibull or lognormal. With `Law.NONE` it never ends."""

    law: int
    first: float
    second: float

    def quantile(self, score: Any) -> Any:
        """The duration that has this normal score."""
        a, b = self.first, self.second
        with np.errstate(over="ignore"):
            match self.law:
                case Law.GAMMA:
                    tail = special.ndtr(-np.abs(score))
                    return np.where(score < 0, special.gammaincinv(a, tail), special.gammainccinv(a, tail)) / b
                case Law.UNIFORM:
                    return a + (b - a) * special.ndtr(score)
                case Law.WEIBULL:
                    return b * (-special.log_ndtr(-score)) ** (1 / a)
                case Law.LOGNORMAL:
                    return np.exp(a + b * score)
        return a + 0.0 * score

    def survival(self, x: Array) -> Any:
        a, b = self.first, self.second
        with np.errstate(divide="ignore", over="ignore"):
            match self.law:
                case Law.GAMMA:
                    found = 1 - special.gammainc(a, b * x)  # much the quicker of the two
                    found[found < 0.01] = special.gammaincc(a, b * x[found < 0.01])
                    return found
                case Law.UNIFORM:
                    return np.clip((b - x) / (b - a), 0, 1)
                case Law.WEIBULL:
                    return np.exp(-((x / b) ** a))
                case Law.LOGNORMAL:
                    return special.ndtr((a - np.log(x)) / b)
        return 1.0 * (x < a)

    def density(self, x: Array) -> Any:
        a, b = self.first, self.second
        with np.errstate(over="ignore"):
            match self.law:
                case Law.GAMMA:
                    return np.exp(a * np.log(b * x) - b * x - math.lgamma(a)) / x
                case Law.UNIFORM:
                    return ((a < x) & (x < b)) / (b - a)
                case Law.WEIBULL:
                    return a * np.exp(a * np.log(x / b) - (x / b) ** a) / x
                case Law.LOGNORMAL:
                    return np.exp(-(((np.log(x) - a) / b) ** 2) / 2) / (x * b * math.sqrt(2 * math.pi))
        return 0.0 * x

    @property
    def corners(self) -> tuple[float, ...]:
        """The durations at which the law is not smooth."""
        ends = (self.first, self.second) if self.law in (Law.FIXED, Law.UNIFORM) else ()
        return tuple(end for end in ends if end)

    @property
    def width(self) -> float:
        return float(self.quantile(1.0) - self.quantile(-1.0)) / 2


@dataclass(frozen=True)
class Grid:
    """Ticks 0 to `last`, a `step` apart. `reach` is the normal score to which the first clock is followed."""

    step: Fraction
    last: int
    reach: float = REACH

    @property
    def h(self) -> float:
        return float(self.step)

    def ticks_in(self, duration: float) -> int:
        """How many ticks a duration lasts, or 0 if that is not a whole number."""
        (count,), (share,) = steps_in(np.array([duration]), self.step)
        return 0 if share else count


@dataclass(frozen=True)
class Rule:
    """A quadrature. A point lies in `cell`, at the share `offsets[offset]` of it.

    The rows of `weights` give a cell's integrals of survival and of density, each weighted towards the cell's
    beginning and then towards its end, and last the survival at its first tick.
    """

    span: Span
    h: float
    cells: int
    on_grid: bool
    offsets: Array
    cell: Indices
    offset: Indices
    weights: Array

    def effects(self, moments: Array) -> dict[tuple[int, Effect], tuple[int, Array]]:
        """For each kind of start and effect, the first lag and the values from it on.

        `moments[row, cell]` is the sum of the weights times exp(Qx), in whatever form the caller holds that.
        """

        def spread(early: Array, late: Array) -> Array:
            return np.concatenate([early[:1], early[1:] + late[:-1]])

        stay, on_ticks = (moments[0] + moments[1])[:-1], moments[4]
        found = {(TICK, Effect.TIME): (0, stay), (TICK, Effect.AFTER): (0, on_ticks[:1])}
        found[TICK, Effect.THROUGH] = 1, on_ticks[1 : -1 if self.on_grid else None]
        if self.on_grid:
            found[TICK, Effect.BEFORE] = found[TICK, Effect.FIRES_ON_TICK] = self.cells, on_ticks[-1:]
        if self.span.law == Law.NONE:  # with no age to keep, such a state starts afresh on every tick
            found[CELL, Effect.TIME] = 0, moments[0][:1]
            found[CELL, Effect.BEFORE] = found[CELL, Effect.FIRES_ON_TICK] = 1, stay / self.h
            return found
        found[CELL, Effect.TIME], found[CELL, Effect.THROUGH] = (0, spread(*moments[:2])), (1, stay / self.h)
        if self.on_grid:
            found[CELL, Effect.FIRES_IN_CELL] = self.cells, on_ticks[-1:]
        else:
            found[TICK, Effect.FIRES_IN_CELL] = 0, moments[2] + moments[3]
            found[CELL, Effect.FIRES_IN_CELL] = 0, spread(*moments[2:4])
        return found


def rule(span: Span, grid: Grid, fastest: float, reach: float = REACH) -> Rule:
    """Gauss points in every cell. Cells are cut further where the law or a rate up to `fastest` is sharp."""
    h = grid.h
    ticks = 1 if span.law == Law.NONE else grid.ticks_in(span.first) if span.law == Law.FIXED else 0
    on_grid, singular = 0 < ticks <= grid.last + 1, bool(span.law) and not span.corners
    cells = ticks if on_grid else int(min(float(span.quantile(reach)) / h, grid.last)) + 1
    halves = np.ldexp(1.0, -np.arange(1, max(math.frexp(fastest * h)[1] + 1, 44 * singular) + 1))
    cuts = np.r_[halves, [] if on_grid else _sharp_places(span, h) / h]
    offsets, cell, offset, stay = _points(cells, cuts[(cuts < cells) & (cuts >= (halves[-1] if singular else 0))])
    stay, fires, alive = stay * h, np.zeros(len(stay)), np.ones(cells + 1)
    if not on_grid:
        x = (cell + offsets[offset]) * h
        stay, fires, alive = stay * span.survival(x), stay * span.density(x), span.survival(np.arange(cells + 1) * h)
    if singular and (soonest := 1 - span.survival(halves[-1:] * h)[0]) > 1e-14:
        fires[:8] = soonest * _gauss(8)[1]  # a density may be infinite at 0: the first piece gets its exact chance
    offsets = np.r_[offsets, span.first / h % 1, 0]
    if span.law == Law.FIXED and not on_grid and span.first / h < cells:
        cell, offset = np.r_[cell, int(span.first / h)], np.r_[offset, len(offsets) - 2]
        stay, fires = np.r_[stay, 0], np.r_[fires, 1]
    late, weights = offsets[offset], np.zeros((5, len(cell) + cells + 1))
    weights[:4, : len(cell)] = stay * (1 - late), stay * late, fires * (1 - late), fires * late
    weights[4, len(cell) :] = alive
    cell, offset = np.r_[cell, np.arange(cells + 1)], np.r_[offset, np.full(cells + 1, len(offsets) - 1)]
    return Rule(span, h, cells, on_grid, offsets, cell, offset, weights)


def _points(cells: int, cuts: Array) -> tuple[Array, Indices, Indices, Array]:
    """The distinct offsets, and each point's cell, offset and weight. The pieces of cells that are cut come first."""
    rough = np.unique(cuts.astype(np.intp))
    edges = np.unique(np.r_[cuts, rough, rough + 1])
    own = np.isin(edges[:-1].astype(np.intp), rough)
    low, width = edges[:-1][own], np.diff(edges)[own]
    points, shares = _gauss(8)
    offsets = (low[:, None] % 1 + width[:, None] * points).ravel()
    parts = [(np.repeat(low.astype(np.intp), 8), np.arange(len(offsets)), np.outer(width, shares).ravel())]
    plain = np.delete(np.arange(cells), rough)
    for chosen, count in ((plain[plain < _NEAR], 8), (plain[plain >= _NEAR], 3)):
        points, shares = _gauss(count)
        offset = len(offsets) + np.arange(count)
        parts.append((np.repeat(chosen, count), np.tile(offset, len(chosen)), np.tile(shares, len(chosen))))
        offsets = np.r_[offsets, points]
    cell, offset, weight = map(np.concatenate, zip(*parts))
    return offsets, cell, offset, weight


def _sharp_places(span: Span, h: float) -> Array:
    if span.corners:
        return np.array(span.corners)
    quantiles: Array = span.quantile(np.arange(-9, 9.1, 0.5))
    return quantiles[np.gradient(np.minimum(quantiles, 1e300)) < 2 * h]


@dataclass(frozen=True)
class Readings:
    """A row for each tick asked for: probabilities just after and before it, time spent, and rounding's share.

    `starts` is the mean number of clocks that start inside the cell that follows the tick.
    """

    after: Array
    before: Array
    spent: Array
    noise: Array
    starts: Array
