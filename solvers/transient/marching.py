"""The renewal equation of a large model on a grid, one tick at a time and with no dense matrix.

exp(Qx) is a Poisson mixture of the powers of the uniformised matrix. So the effect of all past starts is a
polynomial in that matrix, whose coefficients are weighted sums of the history, and Horner's rule evaluates it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse, special

from ...graphmodel.arrays import Array, Indices, groups
from ...graphmodel.durations import Law
from ..uniformisation import uniformise
from .cells import CELL, TICK, Effect, Grid, Readings, Rule, Span, rule
from .propagation import PATIENCE, product_cost, scaled
from .settling import TooSlow, Walk, march
from .timed import TimedChain

FLOOR = 1e-40  # what a step may leave out
MOST_POWERS = 20_000
_MOST_ROUNDS = 400
_SPREAD = (Effect.TIME, Effect.FIRES_IN_CELL)


@dataclass(frozen=True)
class _Clock:
    """The nodes that share one law. `weights[effect, power, lag, origin]`."""

    nodes: Indices
    step: Any
    weights: Array


def power_count(jumps: float) -> int:
    return int(jumps + 14 * math.sqrt(jumps)) + 30 if jumps > 1e-60 else 1


def by_powers(quadrature: Rule, rate: float, count: int) -> Array:
    """The rule's moments, as weights for so many powers of a matrix that is uniformised at this rate."""
    k, found = np.arange(count), np.zeros((5, quadrature.cells + 1, count))
    for points in np.array_split(np.argsort(quadrature.cell, kind="stable"), 1 + len(quadrature.cell) * count // 2**21):
        cell = quadrature.cell[points]
        jumps = (cell + quadrature.offsets[quadrature.offset[points]])[:, None] * (quadrature.h * rate)
        chances = np.exp(special.xlogy(k, jumps) - jumps - special.gammaln(k + 1))
        chances[chances < 1e-200] = 0  # subnormal numbers are slow
        for moment, weights in zip(found, quadrature.weights):
            summed = sparse.coo_array((weights[points], (cell - cell[0], np.arange(len(cell)))))
            moment[cell[0] : cell[-1] + 1] += summed @ chances
    return found


def cut_noise(ticks: Indices, view: Any) -> Array:
    """A bound on what the powers that were left out would have added."""
    return np.outer(FLOOR * np.minimum(ticks, 1e6).astype(float), view.sum(axis=0))


def _clock(chain: TimedChain, nodes: Indices, grid: Grid) -> _Clock:
    rates = uniformise(chain.keeping[nodes][:, nodes], chain.restarting[nodes].sum(axis=1))
    quadrature = rule(Span(chain.law[nodes[0]], *chain.arguments[nodes[0]]), grid, rates.rate)
    count = power_count(rates.rate * grid.h * quadrature.cells)
    if count >= MOST_POWERS or count * len(quadrature.cell) > 5e7:
        raise TooSlow
    weights = np.zeros((len(Effect), count, quadrature.cells + 1, 2))
    for (origin, effect), (first, values) in quadrature.effects(by_powers(quadrature, rates.rate, count)).items():
        weights[effect, :, first : first + len(values), origin] = values.T
    return _Clock(nodes, rates.step, weights[:, : _needed(weights)])


def _needed(weights: Array) -> int:
    """How many powers, along the second axis, matter."""
    size = np.moveaxis(weights, 1, 0).reshape(weights.shape[1], -1).max(axis=1)
    return int(np.flatnonzero(size >= FLOOR * size.max())[-1]) + 1


class _Marcher:
    """The vector that is carried is the history of starts, by lag, origin and node, and then what is absorbed."""

    def __init__(self, chain: TimedChain, grid: Grid) -> None:
        laws = np.column_stack([chain.law, chain.arguments * (chain.law != Law.NONE)[:, None]])
        kinds = groups(np.unique(laws, axis=0, return_inverse=True)[1].ravel())
        self.chain, self.h, self.clocks = chain, grid.h, [_clock(chain, nodes, grid) for nodes in kinds]
        back = np.argsort(np.concatenate(kinds))
        self.step = sparse.block_diag([clock.step for clock in self.clocks], format="csr")[back][:, back]
        self.powers, self.lags = (max(clock.weights.shape[axis] for clock in self.clocks) for axis in (1, 2))
        self.restarting = chain.restarting.T.tocsr()
        self.firing = chain.ticking.T.tocsr()
        at_once = [clock.weights[list(_SPREAD), :, 0, CELL] for clock in self.clocks]
        self.at_once = np.zeros((max(map(_needed, at_once)), chain.size, len(_SPREAD)))
        for clock, weights in zip(self.clocks, at_once):
            self.at_once[: weights.shape[1], clock.nodes] = weights.T[: len(self.at_once), None]
        weighing = sum(clock.weights[0].size * len(clock.nodes) / 3 + 30_000 for clock in self.clocks)
        self.price = weighing + 2 * product_cost(self.step) * (2 * self.powers + 8 * len(self.at_once))

    def parts(self, vector: Array) -> tuple[Array, Array]:
        """The history, and what is absorbed."""
        size = self.chain.size
        return vector[:-size].reshape(self.lags, 2, size), vector[-size:]

    def _horner(self, coefficients: Array) -> Array:
        total = coefficients[-1]
        for coefficient in coefficients[-2::-1]:
            total = self.step @ total + coefficient
        found: Array = total.T
        return found

    def effects(self, history: Array, chosen: Sequence[Effect]) -> Array:
        coefficients = np.zeros((self.powers, self.chain.size, len(chosen)))
        for clock in self.clocks:
            _, powers, lags, _ = clock.weights.shape
            past = history[:lags].reshape(2 * lags, -1)[:, clock.nodes]
            for i, effect in enumerate(chosen):
                coefficients[:powers, clock.nodes, i] = clock.weights[effect].reshape(powers, -1) @ past
        return self._horner(coefficients)

    def in_cell(self, history: Array) -> Array:
        """The starts in the coming cell, with those that follow one another inside it."""
        (time, fires), total = self.effects(history, _SPREAD), np.zeros(self.chain.size)
        for _ in range(_MOST_ROUNDS):
            more = self.restarting @ time + self.firing @ fires
            total += more
            if (more <= 1e-14 * total + FLOOR).all():
                return total
            time, fires = self._horner(self.at_once * more[:, None])
        raise TooSlow

    def advance(self, vector: Array, ticks: int) -> tuple[Array, Array]:
        vector, summed, ends = vector.copy(), np.zeros_like(vector), self.chain.absorbing
        (history, absorbed), (all_starts, spent) = self.parts(vector), self.parts(summed)
        for _ in range(ticks):
            starts = self.in_cell(history)
            history[0, CELL] = starts * ~ends
            all_starts += history
            spent += (absorbed + starts * ends / 2) * self.h
            history[1:], history[0] = history[:-1].copy(), 0
            ticked = self.firing @ self.effects(history, [Effect.FIRES_ON_TICK])[0]
            history[0, TICK] = ticked * ~ends
            absorbed += (starts + ticked) * ends
        return vector, summed

    def chances(self, vector: Array) -> Array:
        history, absorbed = self.parts(vector)
        found: Array = self.effects(history, [Effect.THROUGH, Effect.AFTER]).sum(axis=0) + absorbed
        return found


def marching_cost(chain: TimedChain, grid: Grid) -> float:
    """Of going all the way, should nothing settle."""
    try:
        return float(_Marcher(chain, grid).price * grid.last)
    except TooSlow:
        return math.inf


def marched(chain: TimedChain, grid: Grid, ticks: Indices, view: Any, patience: float = PATIENCE) -> Readings:
    """The readings at the ascending `ticks`."""
    marcher, ends = _Marcher(chain, grid), chain.absorbing
    start, sinks = np.zeros((2, (2 * marcher.lags + 1) * chain.size))
    history, absorbed = marcher.parts(start)
    history[0, TICK], absorbed[:], marcher.parts(sinks)[1][:] = chain.start * ~ends, chain.start * ends, 1
    read = scaled(view)
    walk = Walk(
        marcher.advance, sinks > 0, 2 * marcher.lags, 1, grid.h, lambda v: marcher.chances(v).sum(),
        lambda v: read @ marcher.chances(v),
    )  # fmt: skip
    rows, starts = [], []
    for vector, summed in march(walk, start, ticks.tolist(), patience / marcher.price):
        (history, absorbed), (all_starts, spent) = marcher.parts(vector), marcher.parts(summed)
        through, after, before, fired = marcher.effects(
            history, [Effect.THROUGH, Effect.AFTER, Effect.BEFORE, Effect.FIRES_ON_TICK]
        )
        earlier = np.maximum(absorbed - ends * (marcher.firing @ fired), 0)
        spent = spent + marcher.effects(all_starts, [Effect.TIME])[0]
        rows.append(np.array([through + after + absorbed, through + before + earlier, spent]) @ view)
        starts.append(history[1, CELL][chain.law != Law.NONE].sum())
    after, before, spent = np.array(rows).swapaxes(0, 1)
    return Readings(after, before, spent, cut_noise(ticks, view), np.array(starts))
